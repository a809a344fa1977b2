"""A first location and spread, from the times alone at any scale; for one sample or many."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skcensor._likelihood.census import Census
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.target._bounds import RIGHT


def plain_start(
    family: AnalyticFamily,
    census: Census,
    held_sigma: float | None,
    log_exposure: Callable[[Any], Any],
) -> tuple[Any, Any]:
    """c0 and tau. ``log_exposure(s)`` is log sum(weight * exp(s u)).

    This c0 is the Weibull's best. It bounds every z from above, so it serves other families too.
    """
    if held_sigma is not None:
        tau: Any = 1 / held_sigma
    elif family.tied_q:
        # The variance of a log gamma is roughly 1 / shape + 3 / (4 shape**2).
        variance = census.rough_spread**2
        tau = np.sqrt((1 + np.sqrt(1 + 3 * variance)) / (2 * variance))
    else:
        tau = family.noise_sd / census.rough_spread
    weight = census.weight.sum(axis=0)
    slope = 1.0 if family.tied_q else tau  # the gamma's tail is exp(-exp(u)) whatever its shape
    as_if_all_failed = (log_exposure(slope) - np.log(weight)) * tau / slope
    share_failed = (weight - census.weight[RIGHT]) / weight
    return as_if_all_failed - np.log(share_failed), tau
