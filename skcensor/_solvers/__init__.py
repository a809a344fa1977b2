"""Maximising a function from its derivatives. Nothing here knows of censoring or of a model."""
