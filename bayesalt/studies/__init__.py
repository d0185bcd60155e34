"""Monte Carlo studies of the interval methods."""
