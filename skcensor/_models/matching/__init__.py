"""Estimates that match statistics of a sample: its moments, quantiles, frequencies or plot."""
