"""Breslow's estimate of the baseline hazard of a Cox model, with delayed entry and strata."""

import numpy as np

from skcensor._models.nonparametric.product_limit import covering_sum, risk_sets
from skcensor._models.nonparametric.ties import merge_round_off
from skcensor._utils import Array
from skcensor.target._bounds import Bounds


def breslow(bounds: Bounds, weights: Array, risk: Array, strata: Array) -> tuple[Array, Array]:
    """The event times, and the cumulative hazard just after them, of shape (strata, times).

    ``risk`` is each row's hazard as a multiple of the baseline's, and ``strata`` its stratum,
    counted from 0. The hazard jumps by the weight that fails, over the sum of weight * risk among
    the rows at risk.
    """
    bounds = merge_round_off(bounds)
    event = bounds.exact
    times, start, stop = risk_sets(bounds.lower, event, bounds.entry)
    at_risk_stop = np.where(event, stop + 1, stop)  # a row is at risk when it fails
    exposure = weights * risk
    jumps = np.zeros((strata.max() + 1, len(times)))
    for stratum, jump in enumerate(jumps):
        own = strata == stratum
        failed = np.bincount(stop[own & event], weights[own & event], len(times))
        at_risk = covering_sum(start[own], at_risk_stop[own], exposure[own], len(times))
        np.divide(failed, at_risk, out=jump, where=failed > 0)
    return times, jumps.cumsum(axis=1)
