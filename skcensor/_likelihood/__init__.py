"""The censored log-likelihood: of each row, and summed over rows. It knows no particular model."""
