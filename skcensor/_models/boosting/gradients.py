"""Each row's log-likelihood with its slopes and curvatures in location and log spread."""

from typing import NamedTuple

import numpy as np

from skcensor._likelihood.rows import Rows
from skcensor._likelihood.terms import VALUE
from skcensor._models.aft.row_model import AA, BB, A, AFTRowModel, B
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.distributions._analytic.spline import Spline
from skcensor.target._bounds import Bounds

LOCATION, LOG_SPREAD = PREDICTORS = (0, 1)


class Gradients(NamedTuple):
    """The last two have the shape (2, rows): in the location, then in the log spread."""

    value: Array  # (rows,), on the time scale
    slopes: Array
    curvatures: Array  # positive


class Heights:
    """The rows with each time replaced by the spline's height there."""

    def __init__(self, bounds: Bounds, spline: Spline, family: AnalyticFamily) -> None:
        # One height for each distinct time keeps ties and order exactly as they were.
        edges = [bounds.lower, bounds.upper, *(bounds.window() if bounds.truncated else ())]
        times, at = np.unique(edges, return_inverse=True)
        at = at.reshape(len(edges), -1)
        log_times = np.log(np.maximum(times, 0))
        heights, slopes = spline.value_and_slope(log_times)
        lower, upper, *window = np.maximum.accumulate(heights)[at]
        entry, cutoff = window or (None, None)
        moved = Bounds(lower, upper, entry, cutoff, floor=-np.inf)

        self._rows = Rows(moved, moved.kinds(), log_time=False, origin=0.0)
        self._model = AFTRowModel(family)
        self._log_jacobian = np.where(bounds.exact, (np.log(slopes) - log_times)[at[0]], 0.0)
        order = self._rows.sets.order
        self._order = slice(None) if np.array_equal(order, np.arange(len(moved.lower))) else order

    def gradients(self, predictors: Array) -> Gradients:
        """At a location and a log spread for each row: shape (2, rows)."""
        location, log_spread = predictors[:, self._order]
        tau = np.exp(-log_spread)
        terms = self._rows.terms(self._model, self._model.at(location * tau, tau))
        value = np.zeros(predictors.shape[1])
        slopes = np.zeros(predictors.shape)
        curvatures = np.zeros(predictors.shape)
        value[self._order] = terms[VALUE]
        slopes[LOCATION, self._order] = -tau * terms[A]
        slopes[LOG_SPREAD, self._order] = -terms[B]
        # Truncation can turn a curvature over, and its size still gives a step that leads uphill.
        curvatures[LOCATION, self._order] = tau * tau * np.abs(terms[AA])
        # The spread takes its curvature in 1 / spread, in which the likelihood is concave.
        curvatures[LOG_SPREAD, self._order] = np.abs(terms[BB])
        return Gradients(value + self._log_jacobian, slopes, curvatures)
