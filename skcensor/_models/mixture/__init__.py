"""Finite mixtures of one family, without covariates."""
