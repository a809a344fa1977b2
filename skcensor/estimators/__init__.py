"""The estimators and their base classes. Import the estimators from ``skcensor``."""
