"""Estimates that assume no family of distributions."""
