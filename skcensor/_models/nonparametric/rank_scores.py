"""The sums behind a rank test, for one stratum. Rows have positive weight.

Each group gets a score, which is positive if it fails early. The scores add up to zero, so the
variance of one is minus the sum of its covariances with the others.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from skcensor._models.nonparametric.product_limit import (
    RiskTable,
    covering_sum,
    risk_sets,
    risk_table,
)
from skcensor._models.nonparametric.turnbull import turnbull
from skcensor._utils import Array
from skcensor.target._bounds import BLANK, Bounds


class Weighting(NamedTuple):
    emphasis: Callable[[RiskTable], Array]  # of each event time
    power: float  # of the survival, which the emphasis follows if nothing is censored


WEIGHTINGS = {
    "log_rank": Weighting(lambda table: np.ones(len(table.times)), 0),
    "peto": Weighting(lambda table: np.append(1.0, table.survival())[:-1], 1),
    "prentice": Weighting(lambda table: np.cumprod((table.n_beyond + 1) / (table.n_risk + 1)), 1),
    "gehan": Weighting(lambda table: table.n_risk, 1),
    "tarone_ware": Weighting(lambda table: np.sqrt(table.n_risk), 0.5),
}
_CELLS = 2**20  # groups by times that may be held at once, however few the rows
_NO_SPREAD = 1e-8  # scores that differ by less differ by the error of Turnbull's search


class GroupScores(NamedTuple):
    """The score of each group is ``observed - expected``."""

    observed: Array  # (groups,)
    expected: Array  # (groups,)
    links: Array  # (groups, groups); off the diagonal, minus the covariance of two scores


def scores_from_risk_sets(
    bounds: Bounds, weights: Array, groups: Array, n_groups: int, weighting: str
) -> GroupScores:
    """Weighted counts of events with their hypergeometric covariance, under right censoring."""
    event = bounds.exact
    table = risk_table(bounds.lower, event, weights, bounds.entry)
    emphasis = WEIGHTINGS[weighting].emphasis(table)
    # (n - d) / (n - 1) allows for ties. Less than one unit of weight is no tie.
    divisor = np.maximum(table.n_risk - 1, table.n_beyond)
    untied = table.n_beyond / np.where(table.n_beyond > 0, divisor, 1.0)
    variances = emphasis**2 * table.n_event * untied

    _, start, stop = risk_sets(bounds.lower, event, bounds.entry)
    observed = np.bincount(groups[event], weights[event] * emphasis[stop[event]], n_groups)
    stop = stop + event  # a row is at risk when it fails
    members = [np.flatnonzero(groups == group) for group in range(n_groups)]
    expected = np.zeros(n_groups)
    links = np.zeros((n_groups, n_groups))
    block_size = max(len(weights), _CELLS) // n_groups
    for first in range(0, len(table.times), block_size):
        block = slice(first, first + block_size)
        size = len(table.times[block])
        runs = np.clip([start - first, stop - first], 0, size)
        at_risk = np.array([_at_risk(runs[:, own], weights[own], size) for own in members])
        shares = at_risk / table.n_risk[block]
        expected += shares @ (emphasis * table.n_event)[block]
        links += (shares * variances[block]) @ shares.T
    return GroupScores(observed, expected, links)


def _at_risk(runs: Array, weights: Array, size: int) -> Array:
    """The weight whose run (start, stop) holds each time. It is exactly zero where none does."""
    start, stop = runs
    return covering_sum(start, stop, weights, size) * (covering_sum(start, stop, None, size) > 0)


def scores_from_turnbull(
    bounds: Bounds, weights: Array, groups: Array, n_groups: int, weighting: str
) -> GroupScores:
    """Sums of the rows' scores with their covariance over permutations, under any censoring."""
    known = bounds.kinds() != BLANK
    weights = weights[known]
    groups = groups[known]
    total = weights.sum()
    if total <= 1:
        return GroupScores(np.zeros(n_groups), np.zeros(n_groups), np.zeros((n_groups, n_groups)))
    # Intervals have no risk sets, so the survival stands in for the share at risk.
    scores = _row_scores(bounds.select(known), weights, WEIGHTINGS[weighting].power)
    mean = weights @ scores / total
    variance = weights @ (scores - mean) ** 2 / (total - 1) if np.ptp(scores) > _NO_SPREAD else 0.0
    sizes = np.bincount(groups, weights, n_groups)
    observed = np.bincount(groups, weights * scores, n_groups)
    return GroupScores(observed, sizes * mean, variance * np.outer(sizes, sizes / total))


def _row_scores(bounds: Bounds, weights: Array, power: float) -> Array:
    """The mean score of each row's set under the pooled curve, less that of its window."""
    fit = turnbull(bounds, weights)
    levels = np.append(1.0, fit.survival())
    # The integral from 0 to S of the score of an exact value. At power 0 it is S log S.
    totals = (levels ** (power + 1) - levels) / power if power else special.xlogy(levels, levels)

    def mean_score(lower: Array, upper: Array) -> Array:
        first = fit.upper.searchsorted(lower, side="right")
        last = fit.upper.searchsorted(upper, side="right")
        mass = levels[first] - levels[last]
        if not mass.all():
            raise ValueError(
                "The pooled curve ends before some rows enter, so they have no rank. Test the "
                "rows on each side of that gap as separate strata."
            )
        return (totals[first] - totals[last]) / mass

    lower = np.where(bounds.exact, np.nextafter(bounds.lower, -np.inf), bounds.lower)
    return mean_score(lower, bounds.upper) - mean_score(*bounds.window())
