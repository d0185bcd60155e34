"""Relations, exposure, likelihood, priors and quantities."""
