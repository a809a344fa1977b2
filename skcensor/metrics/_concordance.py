"""Harrell's concordance index, for any censoring."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skcensor._utils import Array, public
from skcensor.distributions._predicted import as_numbers
from skcensor.metrics._observations import read_observations
from skcensor.target._bounds import read_bounds


@public("skcensor.metrics")
def concordance_index(y: Any, predicted_time: ArrayLike, *, sample_weight: Any = None) -> float:
    """The share of comparable pairs of rows whose predictions are in the right order.

    A pair is comparable when its order is certain: an event at 5 comes before a unit censored at
    5, but two events at 5 have no order. Tied predictions count one half. Truncation is not
    corrected for.

    Parameters
    ----------
    y : censored target of shape (rows,)
        Anything that ``as_censored`` accepts.
    predicted_time : array-like of shape (rows,)
        Any score for which larger means longer. Negate a risk.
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
    _, ranks = np.unique(as_numbers(predicted_time, "predicted_time"), return_inverse=True)
    lower, upper = read_bounds(y)[:2]
    weights = weights / weights.max()

    # In order of upper bound, the rows certainly before any one row are the first so many.
    order = upper.argsort()[: np.count_nonzero(upper < np.inf)]
    reach = np.where(lower == upper, np.nextafter(lower, -np.inf), lower)
    later = reach.argsort()  # sorted queries stay in cache
    n_before = upper[order].searchsorted(reach[later], side="right")
    pairs = weights[later] @ np.append(0.0, weights[order].cumsum())[n_before]
    if pairs == 0:
        raise ValueError(
            "y has no comparable pairs: no row is certainly before another. In cross-validation, "
            "use fewer folds, or CensoredKFold, which shares the events among them."
        )
    agreeing = weights[later] @ _weight_below(ranks[order], weights[order], n_before, ranks[later])
    return float(np.clip(agreeing / pairs, 0, 1))


def _weight_below(ranks: Array, weights: Array, stop: Array, limit: Array) -> Array:
    """For each query, the weight in ``ranks[:stop]`` below its limit, plus half that equal to it.

    This is a wavelet matrix. Each pass moves the ranks whose next bit is 0 to the front, so the
    ranks that agree with a query's limit so far stay together in one range, [start, stop).
    """
    start, below = np.zeros_like(stop), np.zeros(len(stop))
    for bit in reversed(range(int(limit.max()).bit_length())):
        is_low, wants_high = ranks & (1 << bit) == 0, limit & (1 << bit) != 0
        n_low = np.append(0, is_low.cumsum())
        low_weight = np.append(0.0, (weights * is_low).cumsum())
        below += wants_high * (low_weight[stop] - low_weight[start])
        start, stop = (
            np.where(wants_high, n_low[-1] + end - lows, lows)
            for end, lows in [(start, n_low[start]), (stop, n_low[stop])]
        )
        order = np.argsort(~is_low, kind="stable")
        ranks, weights = ranks[order], weights[order]
    total = np.append(0.0, weights.cumsum())
    return below + (total[stop] - total[start]) / 2
