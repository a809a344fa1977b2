"""Accelerated failure time models, fitted with analytic derivatives."""
