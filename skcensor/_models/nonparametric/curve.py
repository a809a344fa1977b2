"""A Kaplan-Meier curve with what its confidence limits need, for lifetimes or non-detects.

Non-detects are right-censored once the values are negated, and their curve is estimated in that
mirror. There, a row that is censored at a time outlives an event at that time: so a non-detect
lies below a detect at its limit.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcensor._models.nonparametric.beta_product import beta_product_limit, exits_from
from skcensor._models.nonparametric.product_limit import (
    RiskTable,
    SurvivalLimits,
    greenwood,
    kaplan_meier,
)
from skcensor._utils import Array
from skcensor.target._bounds import BLANK, INTERVAL, LEFT, RIGHT, Bounds


def are_non_detects(bounds: Bounds) -> bool:
    """Whether some rows are left-censored, and none is otherwise censored or truncated."""
    kinds = bounds.kinds()
    otherwise = (kinds == RIGHT) | (kinds == INTERVAL)
    return bool((kinds == LEFT).any() and not otherwise.any() and not bounds.truncated)


def mirror(bounds: Bounds) -> Bounds:
    """Exact values and non-detects, negated. A row that says nothing is never at risk."""
    lower = -bounds.upper
    return Bounds(lower, np.where(bounds.exact, lower, np.inf), None, None, -np.inf)


class ProductLimit(NamedTuple):
    """The curve of a risk table. Its k steps cut the line into k + 1 *levels*.

    If it is ``mirrored``, the table and ``end`` are of the negated values, but all results are of
    the values themselves. The mass below the lowest detect is then put at the lowest limit.
    """

    table: RiskTable
    end: float  # the last time at which any row is at risk
    n_observations: float
    mirrored: bool
    exits: Array | None = None  # as ``exits_from`` gives them, where Greenwood's limits fall short

    @property
    def stops_short(self) -> bool:
        """Whether some mass lies beyond the ``end``, where the data do not place it."""
        return bool((self.table.n_beyond > 0).all())

    @property
    def _has_step_at_limit(self) -> bool:
        return self.mirrored and bool(self.end > self.table.times[-1])

    def steps(self) -> RiskTable:
        """The table with a line for each step, in the order of the values."""
        if not self.mirrored:
            return self.table
        times, n_event, n_beyond = self.table
        if self._has_step_at_limit:
            times = np.append(times, self.end)
            n_event = np.append(n_event, 0.0)
            n_beyond = np.append(n_beyond, n_beyond[-1])
        return RiskTable(0.0 - times[::-1], n_event[::-1], n_beyond[::-1])

    def _levels(self, first: float, after_events: Array) -> Array:
        """A figure of the table at each level, in the order of the values."""
        levels = np.append(first, after_events)
        if self._has_step_at_limit:
            levels = np.append(levels, levels[-1])
        return levels[::-1] if self.mirrored else levels

    def survival(self) -> Array:
        """The survival at each level."""
        levels = self._levels(1.0, self.table.survival())
        return np.append(1.0, 1 - levels[1:]) if self.mirrored else levels

    def limits(self, level: float, simultaneous: bool = False) -> SurvivalLimits:
        """Greenwood's error and the log-log limits at each level."""
        found = greenwood(self.table, level, simultaneous)
        errors = self._levels(0.0, found.standard_error)
        lower = self._levels(1.0, found.lower)
        upper = self._levels(1.0, found.upper)
        if not self.mirrored:
            return SurvivalLimits(errors, lower, upper)
        lower[0] = 0.0  # of the share below the first step, which may be nothing
        lower[-1] = lower[-2]  # as in ``greenwood``, where the survival reaches zero
        return SurvivalLimits(errors, 1 - upper, 1 - lower)

    def earliest_fall(self, levels: Array, miss: float) -> Array:
        """The first exit after which so few are at risk that the survival may be at each level.

        Times and levels are the table's, even if it is mirrored. Without such an exit, it is inf.
        """
        if self.exits is None:
            return np.full(len(levels), np.inf)
        lowest_yet = np.minimum.accumulate(beta_product_limit(self.table, self.exits, miss))
        return np.append(self.exits[0], np.inf)[np.searchsorted(-lowest_yet, -levels)]

    def remaining(self, age: float) -> "ProductLimit":
        """The curve of the life left at an age, for a curve that is not mirrored."""
        later = self.table.times > age
        times, n_event, n_beyond = (column[later] for column in self.table)
        table = RiskTable(times - age, n_event, n_beyond)
        exits = None if self.exits is None else self.exits[:, self.exits[0] > age] - [[age], [0]]
        return self._replace(table=table, end=self.end - age, exits=exits)

    def restricted_mean_error(self, horizon: float) -> float:
        """The standard error of the mean of min(T, horizon), for a horizon within the data.

        The variance is the sum of A**2 d / (n (n - d)), where A is the area that an event's factor
        multiplies: under the table's curve, after that event, and on the near side of the horizon.
        """
        times, n_event, n_beyond = self.table
        edges = np.append(times, self.end)
        edges = np.maximum(edges, -horizon) if self.mirrored else np.minimum(edges, horizon)
        pieces = np.where(edges[1:] > edges[:-1], self.table.survival() * np.diff(edges), 0.0)
        areas = pieces[::-1].cumsum()[::-1]
        alive = n_beyond > 0
        factor_errors = np.sqrt(n_event[alive] / self.table.n_risk[alive] / n_beyond[alive])
        return float(np.hypot.reduce(areas[alive] * factor_errors, initial=0.0))


def product_limit(bounds: Bounds, weights: Array) -> ProductLimit:
    """Fit rows of positive weight: exact values with right-censored ones, or with non-detects."""
    mirrored = are_non_detects(bounds)
    n_observations = float(weights[bounds.kinds() != BLANK].sum())
    if mirrored:
        bounds = mirror(bounds)
    entry, _ = bounds.window()
    end = float(bounds.lower[bounds.lower > entry].max(initial=bounds.floor))
    table = kaplan_meier(bounds, weights)
    if mirrored:  # from the highest detection limit down
        start = bounds.lower[~bounds.exact & (bounds.lower > -np.inf)].min()
    else:  # up to the last event, limits stay the conventional ones
        start = table.times.max(initial=-np.inf)
    return ProductLimit(table, end, n_observations, mirrored, exits_from(start, bounds, weights))


def nelson_aalen(table: RiskTable, split_ties: bool) -> tuple[Array, Array]:
    """The cumulative hazard and its standard error, before any event and just after each."""
    if split_ties:  # 1 / n + ... + 1 / (n - d + 1), and the sum of their squares
        jumps = special.digamma(table.n_risk + 1) - special.digamma(table.n_beyond + 1)
        variances = special.zeta(2, table.n_beyond + 1) - special.zeta(2, table.n_risk + 1)
    else:
        jumps = table.n_event / table.n_risk
        variances = jumps / table.n_risk
    return np.append(0.0, jumps.cumsum()), np.sqrt(np.append(0.0, variances.cumsum()))
