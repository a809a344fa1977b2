"""Where the knots go by default: at even quantiles of the log failure times."""

import numpy as np

from skcensor._utils import Array
from skcensor.target._bounds import EXACT, INTERVAL, LEFT, Bounds
from skcensor.target._weights import weights_or_ones

_LEAST_GAP = 1e-3  # between two knots, as a share of their range; closer ones count as one
_ROUND_OFF = 1e-9  # log times that are this close are one time


def default_knots(
    bounds: Bounds, weights: Array | None, most_knots: int, span: tuple[float, float] = (0, 1)
) -> Array:
    """The logs of so many interior knots and both ends; of fewer if the times are too few.

    ``span`` gives the quantiles at which the two ends go.
    """
    times, counts = _log_failure_times(bounds, weights)
    if len(times) < 2:
        return times.sum() + np.array([-1.0, 1.0])  # a straight line is the same with any ends
    levels = np.linspace(*span, min(most_knots + 2, len(times)))
    return distinct_quantiles(times, counts, levels)


def distinct_quantiles(values: Array, counts: Array, levels: Array) -> Array:
    """Quantiles of two or more increasing values with their counts, no two of them the same."""
    knots = _quantiles(values, counts, levels)
    if (np.diff(knots) > _LEAST_GAP * np.ptp(knots)).all():
        return knots
    return np.quantile(values, levels)  # heavy ties would put two knots on one value


def _log_failure_times(bounds: Bounds, weights: Array | None) -> tuple[Array, Array]:
    """The distinct times and their weights: an interval's middle, a left-censored row's bound."""
    weights = weights_or_ones(weights, len(bounds.lower))
    kinds = bounds._replace(entry=None, cutoff=None).kinds()
    failed = np.isin(kinds, (EXACT, LEFT, INTERVAL)) & (weights > 0)
    times = np.where(kinds == LEFT, bounds.upper, bounds.lower / 2 + bounds.upper / 2)[failed]
    order = times.argsort()
    logs = np.log(times[order])
    is_new = np.diff(logs, prepend=-np.inf) > _ROUND_OFF
    return logs[is_new], np.bincount(is_new.cumsum() - 1, weights[failed][order])


def _quantiles(values: Array, counts: Array, levels: Array) -> Array:
    """``np.quantile`` of the values repeated by their counts, which need not be whole."""
    # Counts that add up to less than one a value are only proportions.
    counts = counts * max(len(counts) / counts.sum(), 1)
    ends = counts.cumsum()
    # Each value holds from its first rank to its last, and a fraction of a row at its middle.
    half_span = np.maximum(counts - 1, 0) / 2
    middles = ends - counts / 2
    ranks = np.column_stack([middles - half_span, middles + half_span]).ravel()
    return np.interp(ranks[0] + levels * np.ptp(ranks), ranks, values.repeat(2))
