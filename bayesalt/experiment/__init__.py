"""A test's layout and censoring scheme: simulate it, and give its expected information."""
