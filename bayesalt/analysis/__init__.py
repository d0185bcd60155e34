"""All methods on one data set; model checks and comparison; saving and loading."""
