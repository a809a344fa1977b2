"""Confidence intervals, tests and residuals for fitted models."""

from skcensor.inference._demonstration import demonstration_plan
from skcensor.inference._forecast import forecast_failures
from skcensor.inference._goodness.bootstrap_test import GoodnessOfFitResult, goodness_of_fit
from skcensor.inference._information import expected_information
from skcensor.inference._intervals.confidence_intervals import ConfidenceIntervals
from skcensor.inference._likelihood_ratio import LikelihoodRatioResult, likelihood_ratio_test
from skcensor.inference._rank_test import RankTestResult, rank_test
from skcensor.inference._residuals import residuals
from skcensor.inference._weibayes import weibayes

__all__ = [
    "ConfidenceIntervals",
    "GoodnessOfFitResult",
    "LikelihoodRatioResult",
    "RankTestResult",
    "demonstration_plan",
    "expected_information",
    "forecast_failures",
    "goodness_of_fit",
    "likelihood_ratio_test",
    "rank_test",
    "residuals",
    "weibayes",
]
