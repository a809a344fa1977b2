"""Confidence intervals, tests and residuals for fitted models."""

from skcensor.inference._goodness.bootstrap_test import GoodnessOfFitResult, goodness_of_fit
from skcensor.inference._information import expected_information
from skcensor.inference._intervals.confidence_intervals import ConfidenceIntervals
from skcensor.inference._likelihood_ratio import LikelihoodRatioResult, likelihood_ratio_test
from skcensor.inference._residuals import residuals

__all__ = [
    "ConfidenceIntervals",
    "GoodnessOfFitResult",
    "LikelihoodRatioResult",
    "expected_information",
    "goodness_of_fit",
    "likelihood_ratio_test",
    "residuals",
]
