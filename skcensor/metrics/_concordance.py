"""Concordance indices: Harrell's for any censoring, and Uno's for right censoring."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skcensor._models.nonparametric.ties import merge_round_off
from skcensor._utils import Array, public
from skcensor.distributions._predicted import PredictedDistribution, as_numbers
from skcensor.metrics._censoring import estimate_censoring, inverse_chance_seen, read_follow_up
from skcensor.metrics._observations import read_observations
from skcensor.target._bounds import Bounds, read_bounds

_UNO_NAME = "Uno's concordance"


@public("skcensor.metrics")
def concordance_index(
    y: Any, predicted_time: ArrayLike | PredictedDistribution, *, sample_weight: Any = None
) -> float:
    """The share of comparable pairs of rows whose predictions are in the right order.

    A pair is comparable when its order is certain: an event at 5 comes before a unit censored at
    5, but two events at 5 have no order. Tied predictions count one half. Truncation is not
    corrected for.

    Parameters
    ----------
    y : censored target of shape (rows,)
        Anything that ``as_censored`` accepts.
    predicted_time : array-like of shape (rows,), or PredictedDistribution
        Any score for which larger means longer. Negate a risk. A distribution is ranked by its
        median, and where that is infinite by its mean up to the last time in ``y``.
    sample_weight : array-like of shape (rows,), optional
        Frequencies, so a pair counts by the product of its weights.

    Returns
    -------
    float
        1 for a perfect order, and 0.5 for a constant or random one.

    Examples
    --------
    >>> from skcensor import right_censored
    >>> concordance_index(right_censored([1, 2, 3, 4], [1, 0, 1, 1]), [2, 3, 1, 4])
    0.75
    """
    y, weights = read_observations(y, sample_weight, "predicted_time", predicted_time)
    ranks = _rank_times(predicted_time, y, weights)
    return _share_in_order(merge_round_off(read_bounds(y)), ranks, weights, 1.0)


@public("skcensor.metrics")
def ipcw_concordance_index(
    y: Any,
    predicted_time: ArrayLike | PredictedDistribution,
    *,
    y_train: Any = None,
    horizon: float | None = None,
    sample_weight: Any = None,
) -> float:
    """Uno's concordance: ``concordance_index``, corrected for the pairs that censoring hides.

    A pair whose earlier row fails at T is weighted by 1 / G(T-)^2, where G is the chance of
    staying uncensored, as in ``brier_score``. That assumes that censoring does not depend on the
    features.

    Parameters
    ----------
    y : censored target of shape (rows,)
        Exact and right-censored rows, without truncation.
    predicted_time : array-like of shape (rows,), or PredictedDistribution
        Any score for which larger means longer. Negate a risk. A distribution is ranked by its
        median, and where that is infinite by its mean up to the last time in ``y``.
    y_train : censored target, optional
        The rows, unweighted, from which to estimate the censoring. By default those of ``y``.
    horizon : float, optional
        Only pairs whose earlier row fails before this time count. By default all do, and a few
        late events can then carry much of the weight.
    sample_weight : array-like of shape (rows,), optional
        Frequencies of the rows of ``y``.

    Returns
    -------
    float
        1 for a perfect order, and 0.5 for a constant or random one.

    Examples
    --------
    >>> from skcensor import right_censored
    >>> y = right_censored([1, 2, 3, 4], [1, 0, 1, 1])
    >>> round(ipcw_concordance_index(y, [2, 3, 1, 4]), 3)
    0.81
    """
    y, weights = read_observations(y, sample_weight, "predicted_time", predicted_time)
    ranks = _rank_times(predicted_time, y, weights)
    rows = read_follow_up(y, weights, _UNO_NAME)
    end = as_numbers(np.inf if horizon is None else horizon, "horizon")
    if end.ndim:
        raise ValueError(f"horizon must be one time; got {horizon!r}.")
    event_times = rows.time[rows.event & (weights > 0)]
    if len(event_times) and event_times.min() >= end:
        raise ValueError(
            f"y has no event before horizon={end:g}: the first is at {event_times.min():g}. Give "
            "a later horizon, in the units of y."
        )
    censoring = estimate_censoring(rows, y_train, _UNO_NAME)
    inverse_chance = inverse_chance_seen(rows, censoring, rows.time < end)
    bounds = Bounds(rows.time, np.where(rows.event, rows.time, np.inf), None, None, -np.inf)
    return _share_in_order(bounds, ranks, weights, inverse_chance**2)


def rank_predictions(predicted: ArrayLike, name: str) -> Array:
    """Whole numbers from 0, in the order of the predictions and equal where they tie."""
    return np.unique(as_numbers(predicted, name), return_inverse=True)[1]


def rank_medians(distribution: PredictedDistribution, y: Array, weights: Array) -> Array:
    """Ranks by the median. Infinite ones, as a cure gives, go by the mean life within follow-up."""
    medians = distribution.median()
    means = np.zeros(len(medians))
    if (medians == np.inf).any():
        bounds = np.concatenate([y["lower"][weights > 0], y["upper"][weights > 0]])
        end = bounds[np.isfinite(bounds)].max(initial=0.0)
        means = np.where(medians == np.inf, distribution.restricted_mean(end), 0.0)
    ranks = np.unique(np.column_stack([medians, means]), axis=0, return_inverse=True)[1]
    return np.broadcast_to(ranks.ravel(), len(y))


def _rank_times(predicted: Any, y: Array, weights: Array) -> Array:
    if isinstance(predicted, PredictedDistribution):
        return rank_medians(predicted, y, weights)
    return rank_predictions(predicted, "predicted_time")


def _share_in_order(bounds: Bounds, ranks: Array, weights: Array, factor: Array | float) -> float:
    """The concordance, in which a pair counts by its weights and its earlier row's ``factor``."""
    weights = weights / weights.max()  # so that their products cannot overflow

    # A row is certainly before another if its upper bound is a time that the other outlives.
    # In order of upper bound, the rows before any one row are therefore the first so many.
    earlier = bounds.upper.argsort()[: np.count_nonzero(bounds.upper < np.inf)]
    outlived = np.where(bounds.exact, np.nextafter(bounds.lower, -np.inf), bounds.lower)
    later = outlived.argsort()  # sorted queries stay in cache
    n_before = bounds.upper[earlier].searchsorted(outlived[later], side="right")
    earlier_weights = (weights * factor)[earlier]
    pairs = weights[later] @ _running_total(earlier_weights)[n_before]
    if pairs == 0:
        raise ValueError(
            "y has no comparable pairs: no row is certainly before another. In cross-validation, "
            "use fewer folds, or CensoredKFold, which shares the events among them."
        )
    agreeing = _weight_below(ranks[earlier], earlier_weights, n_before, ranks[later])
    return float(np.clip(weights[later] @ agreeing / pairs, 0, 1))


def _running_total(values: Array) -> Array:
    """The sums of the first 0, 1, 2 ... values."""
    return np.append(0, values.cumsum())


def _weight_below(ranks: Array, weights: Array, stop: Array, limit: Array) -> Array:
    """For each query, the weight in ``ranks[:stop]`` below its limit, plus half that equal to it.

    ``ranks`` and ``weights`` have shape (rows,); ``stop`` and ``limit`` have shape (queries,).

    This is a wavelet matrix, which takes one pass for each bit, from the highest. A pass moves the
    ranks whose bit is 0 to the front, keeping their order, so the ranks that agree with a query's
    limit so far stay together in one range, [start, stop).
    """
    start = np.zeros_like(stop)
    below = np.zeros(len(stop))
    for bit in reversed(range(int(limit.max()).bit_length())):
        rank_is_low = (ranks & (1 << bit)) == 0
        limit_is_high = (limit & (1 << bit)) != 0
        # Where the limit's bit is 1, the ranks in range whose bit is 0 are below it.
        low_weight = _running_total(weights * rank_is_low)
        below += limit_is_high * (low_weight[stop] - low_weight[start])

        n_low = _running_total(rank_is_low)
        start = _position_after_pass(start, n_low, limit_is_high)
        stop = _position_after_pass(stop, n_low, limit_is_high)
        order = np.argsort(~rank_is_low, kind="stable")
        ranks = ranks[order]
        weights = weights[order]
    # What is left in each range equals the limit.
    total = _running_total(weights)
    return below + (total[stop] - total[start]) / 2


def _position_after_pass(position: Array, n_low: Array, among_high: Array) -> Array:
    """Where the end of a range goes, among the low ranks in front or the high ranks behind them."""
    lows_before = n_low[position]
    highs_before = position - lows_before
    return np.where(among_high, n_low[-1] + highs_before, lows_before)
