"""Confidence intervals, by each method."""
