"""Fitting one estimator to many samples."""
