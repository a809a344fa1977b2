"""The Brier score, weighted by the inverse probability of censoring."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skcensor._utils import Array, name_rows, public
from skcensor.distributions._predicted import PredictedDistribution, as_numbers
from skcensor.metrics._censoring import estimate_censoring, inverse_chance_seen, read_follow_up
from skcensor.metrics._observations import read_observations

BRIER_NAME = "The Brier score"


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
    censoring does not depend on the features. An event that ties with a censoring comes first,
    as in R's survival; scikit-survival gives such an event too much weight.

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
    rows = read_follow_up(y, weights, BRIER_NAME)
    censoring = estimate_censoring(rows, y_train, BRIER_NAME)
    uncensored_on_grid = censoring.survival_at(grid)
    if (uncensored_on_grid == 0).any():
        raise ValueError(
            f"times reach {grid.max():g}, but follow-up ends at {censoring.times[-1]:g}, where "
            "every unit that is left is censored. Give times before that."
        )
    # Once its time has passed, a censored row has no weight, and a failed row has 1 / G(T-).
    exits_by_last = rows.time <= grid.max(initial=-np.inf)
    weight_after_exit = weights * inverse_chance_seen(rows, censoring, exits_by_last)
    scores = []
    columns = survival_columns(survival, grid)
    for t, uncensored, predicted in zip(grid, uncensored_on_grid, columns, strict=True):
        error_if_alive = weights * (1 - predicted) ** 2 / uncensored
        error_after_exit = weight_after_exit * predicted**2
        scores.append(np.where(rows.time > t, error_if_alive, error_after_exit).sum())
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


def survival_columns(survival: Any, times: Array) -> Iterable[Array]:
    """The rows' survival at each time in turn, so that a distribution needs no large table."""
    if isinstance(survival, PredictedDistribution):
        return map(survival.sf, times)
    table = np.asarray(survival, dtype=float)
    if table.ndim == 1:
        table = table[:, None]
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
