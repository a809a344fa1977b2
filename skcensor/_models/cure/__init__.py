"""The cure model: a share of the units never fails, and the rest follow an AFT model."""
