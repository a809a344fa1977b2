"""The area under the ROC curve for failing by a time."""

from collections.abc import Iterable
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skcensor._utils import Array, public
from skcensor.distributions._predicted import PredictedDistribution, as_numbers
from skcensor.metrics._censoring import estimate_censoring, inverse_chance_seen, read_follow_up
from skcensor.metrics._concordance import rank_predictions
from skcensor.metrics._observations import read_observations

AUC_NAME = "The time-dependent AUC"


@public("skcensor.metrics")
def time_dependent_auc(
    y: Any,
    predicted: ArrayLike | PredictedDistribution,
    times: ArrayLike,
    *,
    y_train: Any = None,
    sample_weight: Any = None,
) -> Any:
    """The chance that a row that fails by a time is predicted shorter than one that outlives it.

    This is the cumulative/dynamic AUC. Failures are weighted by the inverse of their chance of
    being seen, as in ``brier_score``. Tied predictions count one half.

    Parameters
    ----------
    y : censored target of shape (rows,)
        Exact and right-censored rows, without truncation.
    predicted : array-like of shape (rows,) or (rows, times), or PredictedDistribution
        Any score for which larger means longer, such as a median or a survival probability.
        Negate a risk. A distribution is ranked by its survival at each time.
    times : float or array-like of shape (times,)
        The times at which to score, from the first event to before the end of follow-up.
    y_train : censored target, optional
        The rows, unweighted, from which to estimate the censoring. By default those of ``y``.
    sample_weight : array-like of shape (rows,), optional
        Frequencies of the rows of ``y``.

    Returns
    -------
    ndarray of shape (times,), or a float for a single number as ``times``
        1 for a perfect order, and 0.5 for a constant or random one.

    Examples
    --------
    >>> from skcensor import right_censored
    >>> time_dependent_auc(right_censored([1, 2, 3, 4], [1, 1, 1, 0]), [1, 3, 2, 4], [1, 2])
    array([1.  , 0.75])
    """
    y, weights = read_observations(y, sample_weight, "predicted", predicted)
    times = as_numbers(times, "times")
    grid = np.atleast_1d(times)
    rows = read_follow_up(y, weights, AUC_NAME)
    _check_times(grid, rows.time[weights > 0], rows.event[weights > 0])
    censoring = estimate_censoring(rows, y_train, AUC_NAME)
    failed_by_last = rows.time <= grid.max(initial=-np.inf)
    failure_weights = weights * inverse_chance_seen(rows, censoring, failed_by_last)

    areas = []
    for t, ranks in zip(grid, _ranks_at(predicted, grid, len(y)), strict=True):
        # The survivors' weights would all be divided by G(t), which cancels.
        failed = np.bincount(ranks, failure_weights * (rows.time <= t))
        alive = np.bincount(ranks, weights * (rows.time > t))
        share_below = (failed.cumsum() - failed / 2) / failed.sum()
        areas.append(alive @ share_below / alive.sum())
    return np.clip(np.reshape(areas, times.shape), 0, 1)[()]


def _check_times(grid: Array, time: Array, event: Array) -> None:
    """Refuse the times that lack either failures or survivors."""
    first = time[event].min(initial=np.inf)
    last = time.max()
    if first >= last:
        raise ValueError(
            "y has no event before the end of follow-up, so there is no time with both failures "
            "and survivors to compare. Score more rows."
        )
    outside = (grid < first) | (grid >= last)
    if outside.any():
        raise ValueError(
            f"times include {grid[outside][0]:g}, but the AUC needs both failures and survivors. "
            f"Give times from the first event, {first:g}, to before the last time, {last:g}."
        )


def _ranks_at(predicted: Any, times: Array, n_rows: int) -> Iterable[Array]:
    """The rows' ranks at each time in turn, so that a distribution needs no large table."""
    if isinstance(predicted, PredictedDistribution):
        # The cumulative hazard keeps the order where survival rounds to 0 or 1.
        columns = (np.broadcast_to(-predicted.cumulative_hazard(t), n_rows) for t in times)
        return (rank_predictions(column, "predicted") for column in columns)
    table = np.asarray(predicted)
    if table.ndim == 1:
        return repeat(rank_predictions(table, "predicted"), len(times))
    if table.shape[1:] != times.shape:
        raise ValueError(
            f"predicted must be one score for each row, or have a column for each of the "
            f"{len(times)} times; got shape {table.shape}."
        )
    return (rank_predictions(column, "predicted") for column in table.T)
