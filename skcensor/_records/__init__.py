"""The fit record: all that a parametric estimator keeps, and all that inference may ask of it."""
