"""The families that have analytic derivatives."""
