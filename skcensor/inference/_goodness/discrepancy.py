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


class Excess(NamedTuple):
    """G(u) - u at both ends of each straight piece, with log u and log(1 - u) at the knots."""

    knots: Array
    start: Array
    end: Array
    slope: Array
    logs: Tails
    total: float


def excess(logs: Tails, weights: Array | None, windows: Tails | None = None) -> Excess:
    """Trace G(u) less its mean, for rows of positive weight.

    That mean is u, unless the rows have truncation ``windows`` of their own: then it is the
    distribution function of their weights spread over those.
    """
    weights = np.ones(logs.below.shape[1]) if weights is None else weights
    total = float(weights.sum())
    if windows is not None:
        logs, weights = Tails(*np.concatenate([logs, windows], axis=2)), np.r_[weights, -weights]
    u = np.exp(logs.below)
    point = u[1] - u[0] < _NARROWEST
    rise = np.where(point, 0.0, weights / total / (u[1] - u[0]))
    jump = point * weights / total
    below, above = (np.where(point, np.logaddexp(*side) - np.log(2), side).ravel() for side in logs)
    order = (below - above).argsort(kind="stable")
    below = np.concatenate([[-np.inf], below[order], [0.0]])
    above = np.concatenate([[0.0], above[order], [-np.inf]])
    knots = np.exp(below)
    slope = np.concatenate([[0.0], np.concatenate([rise, -rise])[order].cumsum()]) - (
        windows is None
    )
    change = slope * np.diff(knots)
    end = (change + np.concatenate([[0.0], np.concatenate([jump, 0 * jump])[order]])).cumsum()
    return Excess(knots, end - change, end, slope, Tails(below, above), total)


def kolmogorov_smirnov(path: Excess) -> float:
    return max(np.abs(path.start).max(), np.abs(path.end).max())


def cramer_von_mises(path: Excess) -> float:
    squares = path.start**2 + path.start * path.end + path.end**2
    return path.total * (squares @ np.diff(path.knots)) / 3


def anderson_darling(path: Excess) -> float:
    # Each piece is a (1 - u) + b u, whose square over u (1 - u) has an elementary integral.
    a = path.start - path.slope * path.knots[:-1]
    b = a + path.slope
    spans = np.array([np.diff(path.logs.below), -np.diff(path.logs.above)])
    factors = np.array([a, b]) ** 2
    # The path starts and ends at zero, which cancels the infinite logs there, unless the model
    # holds some row impossible.
    impossible = (np.isinf(spans) & (factors > (0.5 / path.total) ** 2 + 1e-14)).any()
    integral = np.vdot(factors, np.where(np.isfinite(spans), spans, 0.0))
    return np.inf if impossible else path.total * (integral - path.slope**2 @ np.diff(path.knots))


def chi_square(path: Excess, cuts: Array) -> float:
    """Pearson's statistic for the classes between increasing probabilities."""
    piece = np.minimum(path.knots.searchsorted(cuts, side="right") - 1, len(path.start) - 1)
    at_cuts = path.start[piece] + path.slope[piece] * (cuts - path.knots[piece])
    surplus = np.diff(np.concatenate([[0.0], at_cuts, [-0.0]]))
    expected = np.diff(np.concatenate([[0.0], cuts, [1.0]]))
    return path.total * (surplus**2 / np.maximum(expected, 1e-15)).sum()
