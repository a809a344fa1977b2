"""How far a censored sample lies from a fitted model.

Each row is mapped to probabilities through its own fitted distribution, and a censored row's
weight is spread evenly over its range. If the model is right, the resulting distribution function
G(u) has the mean u under any censoring. The statistics measure G(u) - u, which is piecewise
linear, so they are the classical ones where all rows are exact.
"""

from typing import NamedTuple

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._laws.tails import Tails

_NARROWEST = 1e-8  # a narrower range counts as a point, since its slope would swamp the others
_SQUARED_ROUNDING = 1e-14  # the most that rounding leaves in the square of the path's ends
_LEAST_CLASS_SHARE = 1e-15  # keeps a class that a refit holds impossible from giving 0 / 0


class Excess(NamedTuple):
    """G(u) - u, as straight pieces between knots that run from 0 to 1.

    ``start``, ``end`` and ``slope`` have shape (pieces,). ``knots`` has shape (pieces + 1,), as
    have its log u and log(1 - u) in ``logs``. ``total`` is the weight of the sample.
    """

    knots: Array
    start: Array
    end: Array
    slope: Array
    logs: Tails
    total: float


def excess(logs: Tails, weights: Array | None, windows: Tails | None = None) -> Excess:
    """Trace G(u) less its mean, for rows with any weights but negative ones.

    That mean is u, unless the rows have truncation ``windows`` of their own: then it is the
    distribution function of their weights spread over those.
    """
    weights = np.ones(logs.below.shape[1]) if weights is None else weights
    total = float(weights.sum())
    if windows is not None:  # subtract each window as a row of negative weight
        logs = Tails(*np.concatenate([logs, windows], axis=2))
        weights = np.concatenate([weights, -weights])

    # A range adds to the slope between its two ends. A point is a jump at its middle.
    low, high = np.exp(logs.below)
    point = high - low < _NARROWEST
    rise = np.where(point, 0.0, weights / total / (high - low))
    jump = np.where(point, weights / total, 0.0)
    below = np.where(point, np.logaddexp(*logs.below) - np.log(2), logs.below).ravel()
    above = np.where(point, np.logaddexp(*logs.above) - np.log(2), logs.above).ravel()

    # Every end is a knot. Sorting by log odds tells them apart in both tails.
    order = (below - above).argsort(kind="stable")
    below = np.concatenate([[-np.inf], below[order], [0.0]])
    above = np.concatenate([[0.0], above[order], [-np.inf]])
    knots = np.exp(below)
    slope_changes = np.concatenate([rise, -rise])[order]
    jumps = np.concatenate([jump, np.zeros(len(jump))])[order]

    slope = np.concatenate([[0.0], slope_changes.cumsum()])
    if windows is None:
        slope -= 1
    change = slope * np.diff(knots)
    end = (change + np.concatenate([[0.0], jumps])).cumsum()
    return Excess(knots, end - change, end, slope, Tails(below, above), total)


def at_knots(path: Excess) -> Array:
    """G(u) - u on each side of each knot, which is where its extremes lie."""
    return np.concatenate([path.start, path.end])


def kolmogorov_smirnov(path: Excess) -> float:
    """The largest |G(u) - u|."""
    return np.abs(at_knots(path)).max()


def cramer_von_mises(path: Excess) -> float:
    """n times the integral of (G(u) - u)**2."""
    squares = path.start**2 + path.start * path.end + path.end**2
    return path.total * (squares @ np.diff(path.knots)) / 3


def anderson_darling(path: Excess) -> float:
    """n times the integral of (G(u) - u)**2 / (u (1 - u)).

    On a piece whose line is a at 0 and b at 1, the integrand is
    ``a**2 / u + b**2 / (1 - u) - (b - a)**2``.
    """
    at_zero = path.start - path.slope * path.knots[:-1]
    at_one = at_zero + path.slope
    squares = np.array([at_zero, at_one]) ** 2
    log_spans = np.array([np.diff(path.logs.below), -np.diff(path.logs.above)])
    # The path starts and ends at zero, which cancels the infinite logs there. A row that the
    # model holds impossible leaves it at least one unit's share from zero.
    away_from_zero = squares > (0.5 / path.total) ** 2 + _SQUARED_ROUNDING
    if (np.isinf(log_spans) & away_from_zero).any():
        return np.inf
    log_terms = np.vdot(squares, np.where(np.isfinite(log_spans), log_spans, 0.0))
    return path.total * (log_terms - path.slope**2 @ np.diff(path.knots))


def chi_square(path: Excess, cuts: Array) -> float:
    """Pearson's statistic for the classes between increasing probabilities."""
    piece = np.minimum(path.knots.searchsorted(cuts, side="right") - 1, len(path.start) - 1)
    at_cuts = path.start[piece] + path.slope[piece] * (cuts - path.knots[piece])
    surplus = np.diff(np.concatenate([[0.0], at_cuts, [0.0]]))
    expected = np.diff(np.concatenate([[0.0], cuts, [1.0]]))
    return path.total * (pearson_residuals(surplus, expected) ** 2).sum()


def pearson_residuals(surplus: Array, expected: Array) -> Array:
    """From each class's observed less expected share. Their squares add up to chi-square / n."""
    return surplus / np.sqrt(np.maximum(expected, _LEAST_CLASS_SHARE))


def n_classes(total: float) -> int:
    """The number of classes into which so many exact values are divided."""
    return max(round(2 * total**0.4), 2)


def pool_small_classes(units_below: Array, total: float, least: float) -> Array:
    """Which cuts to keep, given the units below each, so that every class has ``least`` units."""
    kept = np.zeros(len(units_below), dtype=bool)
    below_last_kept = 0.0
    for at, below in enumerate(units_below):
        if below - below_last_kept >= least and total - below >= least:
            kept[at] = True
            below_last_kept = below
    return kept
