"""The public functions and their thin results."""
