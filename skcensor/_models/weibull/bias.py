"""Dataplot's small-sample correction of the Weibull shape."""

from dataclasses import replace

import numpy as np

from skcensor._models.estimate import LinearEstimate
from skcensor._utils import Array
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.distributions._laws.analytic import AnalyticLaws
from skcensor.target._weights import weights_or_ones


def bias_factor(y: Array, weights: Array | None) -> float:
    """How many times too large the shape is: ``1 + 2.2 / failures**1.13``."""
    failures = weights_or_ones(weights, len(y)) @ (y["upper"] < np.inf)
    return 1 + 2.2 / float(failures) ** 1.13


def correct_shape(estimate: LinearEstimate, y: Array, weights: Array | None) -> LinearEstimate:
    """Divide a Weibull fit's shape, and so its error, by the bias factor."""
    log_scale, log_shape = estimate.linear
    log_shape -= np.log(bias_factor(y, weights))
    laws = AnalyticLaws(ANALYTIC_FAMILIES["weibull"], len(y), log_scale, np.exp(-log_shape), None)
    return replace(
        estimate,
        linear=np.array([log_scale, log_shape]),
        log_likelihood=laws.total_log_likelihood(y, weights),
    )
