"""What the times say by themselves, without X: enough for starting values and the plainest causes.

Everything here serves one sample, or many along a last axis.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from skcensor._likelihood.blocks import Block, Data
from skcensor._likelihood.sets import Sets
from skcensor._utils import Array
from skcensor.target._bounds import EXACT, INTERVAL, LEFT, RIGHT


@dataclass
class Census:
    """Summaries of u. The three sums have shape (4,), with an entry for each kind of row."""

    weight: Array  # the weighted sum of 1
    total: Array  # of u
    squares: Array  # of u**2
    latest_lower: Any  # the largest lower bound
    earliest_upper: Any  # the smallest upper bound

    @cached_property
    def rough_spread(self) -> Any:
        """The standard deviation of u, roughly.

        Under heavy censoring most times are equal, so the events' distance from the mean also
        counts.
        """
        weight = self.weight
        whole_weight = weight.sum(axis=0)
        mean = self.total.sum(axis=0) / whole_weight
        about_mean = self.squares - mean * (2 * self.total - mean * weight)
        of_events = (about_mean[EXACT] + about_mean[INTERVAL]) / (weight[EXACT] + weight[INTERVAL])
        of_all = about_mean.sum(axis=0) / whole_weight
        return np.sqrt(np.fmax(of_events, of_all))

    @property
    def unit(self) -> float:
        """A unit for the u of one sample: its rough spread, or 1 if it has none."""
        return float(self.rough_spread) or 1.0

    @property
    def informative_weight(self) -> Any:
        """The weight that gains are judged against. One-sided rows count as far as they oppose."""
        weight = self.weight
        return weight[EXACT] + weight[INTERVAL] + np.minimum(weight[LEFT], weight[RIGHT])


def take_census(data: Data) -> Census:
    sums, latest, earliest = zip(*data.map(_count_block), strict=True)
    weight, total, squares = sum(sums[1:], sums[0])
    return Census(weight, total, squares, max(latest), min(earliest))


def row_moments(sets: Sets) -> tuple[Array, Array]:
    """Each sorted row's u and u**2, an interval counting as uniform."""
    if not len(sets.width):
        return sets.u, sets.u * sets.u
    intervals = sets.spans[INTERVAL]
    u = sets.u.copy()
    u[intervals] += sets.width / 2
    square = u * u
    square[intervals] += sets.width**2 / 12
    return u, square


def _count_block(block: Block) -> tuple[Array, float, float]:
    """The three sums as one array of shape (3, 4), and the two extreme bounds."""
    sets = block.sets
    u, square = row_moments(sets)
    sums = np.zeros((3, 4))
    latest_lower = -np.inf
    earliest_upper = np.inf
    for kind, span in enumerate(sets.spans):
        count = span.stop - span.start
        if not count:
            continue
        weight = count if block.weights is None else block.weights[span].sum()
        sums[:, kind] = weight, block.total(u[span], span), block.total(square[span], span)
        if kind != LEFT:
            latest_lower = max(latest_lower, sets.u[span].max())
        if kind != RIGHT:
            upper = sets.u_upper if kind == INTERVAL else sets.u[span]
            earliest_upper = min(earliest_upper, upper.min())
    return sums, latest_lower, earliest_upper


def log_exposure(data: Data, slope: float) -> float:
    """log sum(weight * exp(slope * u))."""
    return np.logaddexp.reduce(data.map(_block_log_exposure, slope))


def _block_log_exposure(block: Block, slope: float) -> float:
    powers = slope * block.sets.u
    if not len(powers):
        return -np.inf
    top = powers.max()
    return top + np.log(block.total(np.exp(powers - top)))
