"""The Brier score, weighted by the inverse probability of censoring."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skcensor._inputs.arguments import read_target
from skcensor._models.nonparametric.product_limit import (
    counted_rows,
    risk_table,
)
from skcensor._utils import Array, name_rows, public
from skcensor.distributions._predicted import PredictedDistribution, as_numbers
from skcensor.metrics._observations import read_observations
from skcensor.target._bounds import read_bounds


@public("skcensor.metrics")
def brier_score(
    y: Any,
    survival: ArrayLike | PredictedDistribution,
    times: ArrayLike,
    *,
    y_train: Any = None,
    sample_weight: Any = None,
) -> Any:
    """The mean squared error of predicted survival probabilities: lower is better.

    Rows whose state at a time is known stand in for those censored before it, weighted by the
    inverse of a Kaplan-Meier estimate of the chance of staying uncensored. That assumes that
    censoring does not depend on the features.

    Parameters
    ----------
    y : censored target of shape (rows,)
        Exact and right-censored rows, without truncation.
    survival : array-like of shape (rows, times), or PredictedDistribution
        Each row's predicted probability of outliving each time.
    times : float or array-like of shape (times,)
        The times at which to score, before the end of follow-up.
    y_train : censored target, optional
        The rows, unweighted, from which to estimate the censoring. By default those of ``y``.
    sample_weight : array-like of shape (rows,), optional
        Frequencies of the rows of ``y``.

    Returns
    -------
    ndarray of shape (times,), or a float for a single number as ``times``
    """
    y, weights = read_observations(y, sample_weight, "survival", survival)
    times = as_numbers(times, "times")
    grid = np.atleast_1d(times)
    time, event = read_follow_up(y, weights)
    if y_train is None:
        censoring = _censoring_curve(time, event, weights)
    else:
        y_train, _ = read_target(None, y_train, None)
        ones = np.ones(len(y_train))
        censoring = _censoring_curve(*read_follow_up(y_train, ones, "y_train"), ones)
    at_grid, at_row = (censoring[1][censoring[0].searchsorted(t, "right")] for t in (grid, time))
    if (at_grid == 0).any():
        raise ValueError(
            f"times reach {grid.max():g}, but follow-up ends at {censoring[0][-1]:g}, where every "
            "unit that is left is censored. Give times before that."
        )
    if_failed = np.divide(weights, at_row, out=np.zeros(len(y)), where=event & (at_row > 0))
    scores = [
        np.where(time > t, weights * (1 - alive) ** 2 / watched, if_failed * alive**2).sum()
        for t, watched, alive in zip(grid, at_grid, _columns(survival, grid), strict=True)
    ]
    return (np.reshape(scores, times.shape) / weights.sum())[()]


@public("skcensor.metrics")
def integrated_brier_score(
    y: Any,
    survival: ArrayLike | PredictedDistribution,
    times: ArrayLike,
    *,
    y_train: Any = None,
    sample_weight: Any = None,
) -> float:
    """The mean of ``brier_score`` over a range of time, by the trapezoidal rule.

    Parameters
    ----------
    y, survival, y_train, sample_weight
        As for ``brier_score``.
    times : array-like of shape (times,)
        Two or more increasing times, before the end of follow-up.

    Returns
    -------
    float
    """
    times = as_numbers(times, "times")
    if times.size < 2 or not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise ValueError("times must be at least two finite times, in increasing order.")
    scores = brier_score(y, survival, times, y_train=y_train, sample_weight=sample_weight)
    return float(np.trapezoid(scores, times) / (times[-1] - times[0]))


def read_follow_up(y: Array, weights: Array, name: str = "y") -> tuple[Array, Array]:
    """The times and event flags of a target that has only right censoring."""
    other = read_bounds(y).beyond_right_censoring()
    if "entry" in (y.dtype.names or ()):
        other |= y["entry"] > counted_rows(y, weights)[0].floor
    if (other := other & (weights > 0)).any():
        raise ValueError(
            f"The Brier score needs exact or right-censored rows, but {name} is left-censored, "
            f"interval-censored or truncated in {name_rows(other)}. Use the log-likelihood "
            "(model.score or log_likelihood_scorer), which is proper under any censoring."
        )
    return y["lower"], y["lower"] == y["upper"]


def _censoring_curve(time: Array, event: Array, weights: Array) -> tuple[Array, Array]:
    """The censoring times, and the chance of staying uncensored through 0, 1, ... of them."""
    counted = weights > 0
    # An event comes before a censoring at the same time, so it was not at risk of that censoring.
    time = np.where(event, np.nextafter(time, -np.inf), time)
    table = risk_table(time[counted], ~event[counted], weights[counted])
    return table.times, np.append(1.0, table.survival())


def _columns(survival: Any, times: Array) -> Iterable[Array]:
    """The rows' survival at each time in turn, so that a distribution needs no large table."""
    if isinstance(survival, PredictedDistribution):
        return map(survival.sf, times)
    table = np.asarray(survival, dtype=float)
    table = table[:, None] if table.ndim == 1 else table
    if table.shape[1:] != times.shape:
        raise ValueError(
            f"survival must have a column for each of the {len(times)} times; got shape "
            f"{np.shape(survival)}."
        )
    outside: Any = ~((table >= 0) & (table <= 1)).all(axis=1)
    if outside.any():
        raise ValueError(
            f"survival is NaN or outside [0, 1] in {name_rows(outside)}. Give probabilities, such "
            "as predict_distribution(model, X).sf(times), not times or risks."
        )
    return table.T
