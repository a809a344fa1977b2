"""Methods that belong to the Weibull alone."""
