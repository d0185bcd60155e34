"""The batched optimiser, and one file for each interval method."""
