"""New samples from a fitted model, censored and truncated as the data were.

The censoring is estimated from the data alone, never from the model under test, and it does not
depend on where inside a set the value lies. Each resample is thus a sample of the null hypothesis
that holds about as much information as the data.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from skcensor._models.nonparametric.product_limit import covering_sum, risk_table
from skcensor._models.nonparametric.turnbull import turnbull
from skcensor._utils import Array, dense
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.tails import log_between
from skcensor.inference._model_data import ModelData
from skcensor.target._bounds import EXACT, INTERVAL, LEFT, RIGHT, Bounds

_TABLE_LENGTHS = (32, 256, 2048, 16384)
_MOST_STRATA, _LEAST_MEAN_SIZE = 50, 5
_PULL = 0.6  # the share of the way, chosen by simulation, that `_narrow_gaps` moves an end
_Censor = Callable[[Array, np.random.Generator], tuple[Array, Array]]


class ModelResampler:
    """Draws resamples of informative rows that have whole, positive weights."""

    @np.errstate(all="ignore")
    def __init__(self, data: ModelData) -> None:
        bounds, distribution = data.bounds(), data.laws()
        counts = np.ones(len(data.y)) if data.weights is None else data.weights
        kinds = set(bounds.kinds().tolist())
        self.total, self.chances = int(counts.sum()), None
        if share_one_distribution(data) and (table := _table(distribution, bounds, counts)):
            lower, upper, self.chances = table
            self.data = data.select(np.zeros(len(lower), dtype=int))
            self.data.y["lower"], self.data.y["upper"] = lower, upper
            return
        self.data = data.select(np.arange(len(counts)).repeat(counts.astype(int)))
        units, self._schemes = self.data.bounds(), []
        for rows in _strata(self.data.features, self.total):
            own = units.select(rows)
            if INTERVAL in kinds:
                censor: _Censor = _ReportedSets(own, np.ones(len(rows))).censor
            elif EXACT in kinds:
                censor = _Limits(own, distribution.continuous).censor
            else:
                censor = partial(_inspect_once, own)
            self._schemes.append((rows, censor))

    @np.errstate(all="ignore")
    def draw(self, size: int, rng: np.random.Generator) -> tuple[Array, Array | None]:
        """A target of shape (size, rows) for the rows of ``self.data``, and its weights."""
        y = np.tile(self.data.y, (size, 1))
        if self.chances is not None:
            return y, rng.multinomial(self.total, self.chances, size).astype(float)
        bounds = self.data.bounds()
        times, (entry, cutoff) = (
            _draw_values(self.data.laws(), bounds, size, rng),
            bounds.window(),
        )
        lower, upper = np.empty((2, *y.shape))
        for rows, censor in self._schemes:
            lower[:, rows], upper[:, rows] = censor(times[:, rows], rng)
        # A unit that never fails, and met no limit, was watched for as long as any other.
        lower[lower == np.inf] = bounds.lower.max()
        y["lower"], y["upper"] = np.maximum(lower, entry), np.minimum(upper, cutoff)
        return y, None


def _draw_values(
    distribution: RowLaws, bounds: Bounds, size: int, rng: np.random.Generator
) -> Array:
    """Uncensored values of shape (size, rows), each inside its row's window."""
    entry, cutoff = (edge[:, None] for edge in bounds.window())
    values = None if bounds.truncated else distribution.draw(size, rng)
    if values is None:
        share = rng.random((size, len(entry))).T
        window = np.broadcast_arrays(distribution.log_sf(entry), distribution.log_above(cutoff))
        log_sf = log_between(np.array(window), share)
        values = distribution.time_at(np.minimum(log_sf, -1e-300))
    return np.clip(values, np.nextafter(np.maximum(entry, bounds.floor), np.inf), cutoff).T


def share_one_distribution(data: ModelData) -> bool:
    """Whether the rows have no covariates and the same truncation."""
    return data.features is None and all((edge == edge[0]).all() for edge in data.bounds().window())


def _strata(features: Any, n_rows: int) -> list[Array]:
    """The rows of each level of a designed test, which often has its own censoring; or all rows."""
    if features is not None and features.shape[1] <= _MOST_STRATA:
        level = np.unique(dense(features), axis=0, return_inverse=True)[1].ravel()
        if level.max() < min(_MOST_STRATA, n_rows // _LEAST_MEAN_SIZE):
            return [np.flatnonzero(level == each) for each in range(level.max() + 1)]
    return [np.arange(n_rows)]


def _inspect_once(bounds: Bounds, times: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Current-status data: each row keeps its own time of inspection."""
    seen = np.where(bounds.kinds() == LEFT, bounds.upper, bounds.lower)
    return np.where(times > seen, seen, -np.inf), np.where(times > seen, np.inf, seen)


class _Limits:
    """Exact values between a left and a right limit, by the conditional bootstrap.

    A censored row keeps its limit. A limit that a row did not reach is drawn from the
    Kaplan-Meier estimate of the limits, given that it lies beyond the row's value.
    """

    def __init__(self, bounds: Bounds, continuous: bool) -> None:
        kinds, (entry, cutoff) = bounds.kinds(), bounds.window()
        value = np.where(kinds == LEFT, bounds.upper, bounds.lower)
        # A count equal to a left limit would have been censored, so its own limit is lower.
        least = value - 0.5 * (kinds == EXACT) * (not continuous)
        self._right = _Limit(value, kinds == RIGHT, entry)
        self._left = _Limit(-least, kinds == LEFT, -np.nextafter(cutoff, np.inf))

    def censor(self, times: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        right, left = self._right.draw(times.shape, rng), -self._left.draw(times.shape, rng)
        lower = np.where(times <= left, -np.inf, np.minimum(times, right))
        return lower, np.where(times > right, np.inf, np.maximum(times, left))


class _Limit:
    """The upper limit of each row: its value if it reached it, and otherwise at least that."""

    def __init__(self, value: Array, reached: Array, entry: Array) -> None:
        # A failure that ties with a limit came first, so it was no longer at risk of that limit.
        until = np.where(reached, value, np.nextafter(value, -np.inf))
        table = risk_table(until, reached, np.ones(len(value)), entry)
        # The cap stands for certainty, yet lets rows that enter later start afresh.
        steps = np.minimum(np.log1p(table.n_event / table.n_beyond), 50.0)
        self._hazard, self._limits = steps.cumsum(), np.append(table.times, np.inf)
        self._spent = np.append(0.0, self._hazard)[table.times.searchsorted(value)]
        self._value, self._reached = value, reached

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        step = self._hazard.searchsorted(self._spent + rng.standard_exponential(shape), "right")
        return np.where(self._reached, self._value, self._limits[step])


class _ReportedSets:
    """Any censoring, as the chance that a value is reported as each set that holds it.

    The estimate of that chance is the set's share of the rows, over its probability under
    Turnbull's estimate. Where that has mass, the chances add up to at most one, and the rest is
    the chance of an exact value. Elsewhere the data do not fix them, so the ends of the sets that
    fall between the same two masses are drawn together, and what is left is reported as its cell.
    """

    def __init__(self, bounds: Bounds, counts: Array) -> None:
        lower, upper = np.where(bounds.lower > bounds.floor, bounds.lower, -np.inf), bounds.upper
        fit = turnbull(Bounds(lower, upper, None, None, -np.inf), counts)
        censored = lower < upper
        self._exact = not censored.all()
        sets, row = np.unique([lower[censored], upper[censored]], axis=1, return_inverse=True)
        gaps = fit.upper.searchsorted(sets, side="right")
        mass = np.diff(np.append(0.0, fit.mass.cumsum())[gaps], axis=0)[0]
        self.chances = np.bincount(row.ravel(), counts[censored]) / counts.sum() / mass
        self.sets = _narrow_gaps(sets, gaps, self.chances)
        # Cell k is (edges[k], edges[k + 1]], and a set is a run of cells.
        self.edges = np.unique(np.append(self.sets, [-np.inf, np.inf]))
        first, last = self.edges.searchsorted(self.sets)
        self.covered = covering_sum(first, last, self.chances, len(self.edges) - 1)
        self._index_runs(first, last)

    def _index_runs(self, first: Array, last: Array) -> None:
        """File the sets in a segment tree: those over a cell lie on its path to the root."""
        low, high = first + len(self.covered), last + len(self.covered)
        nodes, owners = [np.zeros(0, int)], [np.zeros(0, int)]
        while (unfiled := low < high).any():
            for end, shift in (low, 0), (high, 1):
                owners.append(np.flatnonzero(unfiled & (end % 2 == 1)))
                nodes.append(end[owners[-1]] - shift)
            low, high = (low + 1) // 2, high // 2
        node = np.concatenate(nodes)
        order = node.argsort(kind="stable")
        self._owners = np.concatenate(owners)[order]
        self._running = np.append(0.0, self.chances[self._owners].cumsum())
        self._starts = self._running[node[order].searchsorted(np.arange(2 * len(self.edges)))]

    def censor(self, times: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        cell = self.edges.searchsorted(times) - 1
        # A value that no set takes is exact, or else known by its cell, such as an empty class.
        ends = np.array([times, times]) if self._exact else self.edges[[cell, cell + 1]]
        node, spare = cell + len(self.covered), rng.random(times.shape)
        while node.any():
            place = self._starts[node] + spare
            here = (spare >= 0) & (place < self._starts[node + 1])
            chosen = self._owners[self._running.searchsorted(place[here], side="right") - 1]
            ends[:, here] = self.sets[:, chosen]
            spare, node = place - self._starts[node + 1], node // 2
        return ends[0], ends[1]


def _narrow_gaps(sets: Array, gaps: Array, chances: Array) -> Array:
    """Move the ends that share a gap towards their mean, unless no set spans the gap.

    Left where they are, they leave narrow cells that tell too much, and the test rejects too
    seldom. Moved all the way, they tell too little, and small samples are rejected too often.
    """
    values = np.unique(sets)
    first, last = values.searchsorted(sets)
    bare = np.append(0, (covering_sum(first, last, None, len(values) - 1) == 0).cumsum())
    finite, moved = np.isfinite(sets), sets.copy()
    group, ends = (gaps + bare[[first, last]])[finite], sets[finite]
    weights = np.broadcast_to(chances, sets.shape)[finite]
    # Measure from one of each group's ends, so that ends which agree stay exactly as they are.
    origin = np.zeros(group.max(initial=0) + 1)
    origin[group] = ends
    shift = np.bincount(group, weights * (ends - origin[group])) / np.bincount(group, weights)
    moved[finite] = ends + _PULL * (origin[group] + shift[group] - ends)
    return moved


def _likely_values(distribution: RowLaws, entry: float, cutoff: float, rare: float) -> Array | None:
    """The whole numbers that hold all but a share ``rare`` of a window, unless they are many."""
    start = max(distribution.quantile(np.full((1, 1), rare)).item(), np.floor(entry) + 1)
    for length in _TABLE_LENGTHS:
        last = min(start + length, cutoff)
        rest, whole = distribution.log_probability(np.array([[last, entry]]), np.array([[cutoff]]))[
            0
        ]
        if start <= last and rest - whole < np.log(rare):
            return np.arange(start, np.floor(last) + 1)
    return None


def _table(
    distribution: RowLaws, bounds: Bounds, counts: Array
) -> tuple[Array, Array, Array] | None:
    """Every possible row and its probability, if they are few: a resample is then their counts."""
    exact, rare = (bounds.lower == bounds.upper).any(), 1e-6 / counts.sum()
    entry, cutoff = (edge[0] for edge in bounds.window())
    listed = exact and not distribution.continuous
    values = _likely_values(distribution, entry, cutoff, rare) if listed else None
    if values is None and (exact or INTERVAL not in bounds.kinds()):
        return None
    scheme = _ReportedSets(bounds, counts)
    others = np.array([values, values] if exact else [scheme.edges[:-1], scheme.edges[1:]])
    uncovered = 1 - scheme.covered[scheme.edges.searchsorted(others[1]) - 1]
    lower, upper = np.clip(np.hstack([scheme.sets, others]), entry, cutoff)
    step = exact * (np.arange(len(lower)) >= len(scheme.chances))  # the value k is (k - 1, k]
    mass = np.exp(distribution.log_probability((lower - step)[:, None], upper[:, None]))[:, 0]
    chances = np.append(scheme.chances, uncovered * (uncovered > 1e-6)) * mass
    kept = chances > rare / len(chances) * chances.sum()
    return lower[kept], upper[kept], chances[kept] / chances[kept].sum()
