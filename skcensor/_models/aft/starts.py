"""Starting values, found from the data at any scale.

A *census* holds, for each kind of row, the weighted sums of 1, u and u**2. It has shape (3, 4) for
one sample, and a last axis more for many.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.target._bounds import EXACT, INTERVAL, LEFT, RIGHT


def rough_spread(census: Array) -> Any:
    """The spread of the working times.

    Under heavy censoring most times are equal, so the events' distance from the mean also counts.
    """
    weight, total, squares = census
    mean = total.sum(axis=0) / weight.sum(axis=0)
    squares = squares - mean * (2 * total - mean * weight)
    events = (squares[EXACT] + squares[INTERVAL]) / (weight[EXACT] + weight[INTERVAL])
    return np.sqrt(np.fmax(events, squares.sum(axis=0) / weight.sum(axis=0)))


def informative_weight(census: Array) -> Any:
    """The weight that gains are judged against. One-sided rows count as far as they oppose."""
    weight = census[0]
    return weight[EXACT] + weight[INTERVAL] + np.minimum(weight[LEFT], weight[RIGHT])


def plain_start(
    family: AnalyticFamily, census: Array, sigma: float | None, log_exposure: Callable[[Any], Any]
) -> tuple[Any, Any]:
    """c0 and tau from the times alone. ``log_exposure(s)`` is log sum(weight * exp(s u)).

    This c0 is the Weibull's best. It bounds every z from above, so it serves other families too.
    """
    if sigma is not None:
        tau: Any = 1 / sigma
    elif family.tied_q:
        # The variance of a log gamma is roughly 1 / shape + 3 / (4 shape**2).
        variance = rough_spread(census) ** 2
        tau = np.sqrt((1 + np.sqrt(1 + 3 * variance)) / (2 * variance))
    else:
        tau = family.noise_sd / rough_spread(census)
    weight = census[0].sum(axis=0)
    slope = 1.0 if family.tied_q else tau  # the gamma's tail is exp(-exp(u)) whatever its shape
    as_if_all_failed = (log_exposure(slope) - np.log(weight)) * tau / slope
    return as_if_all_failed + np.log(weight / (weight - census[0, RIGHT])), tau
