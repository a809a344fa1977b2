"""New samples from a fitted model, censored and truncated as the data were.

The censoring is estimated from the data alone, never from the model under test, and it does not
depend on where inside a set the value lies. Each resample is thus a sample of the null hypothesis
that holds about as much information as the data.
"""

from typing import NamedTuple

import numpy as np

from skcensor._utils import Array, dense
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.tails import log_between
from skcensor.inference._goodness.censoring import Censoring
from skcensor.inference._goodness.censoring_limits import CensoringLimits, SingleInspections
from skcensor.inference._goodness.counted import CountedRows
from skcensor.inference._goodness.possible_rows import possible_rows
from skcensor.inference._goodness.reported_sets import ReportedSets
from skcensor.inference._model_data import ModelData
from skcensor.target._bounds import EXACT, INTERVAL, Bounds
from skcensor.target._weights import take_rows, weights_or_ones

# Features with more levels than this, or fewer units to a level, are not those of a designed test.
_MOST_STRATA = 50
_LEAST_MEAN_SIZE = 5
_HIGHEST_LOG_SF = -1e-300  # at zero, a value would be on the very start of the support
# Counts are written out as rows if that adds no more than so many, or as many as there are.
_FEW_UNITS = 2000
_MOST_ADDED_ROWS = 250_000  # to a resample, beyond the rows of the data
_MOST_OUTCOMES = 1_000_000  # for all the counted rows of a stratum


class Resamples(NamedTuple):
    """A batch of resamples. Each column has the features and the window of one row of the data."""

    rows: Array  # (columns,)
    y: Array  # (resamples, columns)
    weights: Array | None


class _Piece(NamedTuple):
    """Some columns of a batch."""

    rows: Array
    lower: Array
    upper: Array
    weights: Array


class _Stratum:
    """Rows that share one way of being censored. ``size`` counts their rows in a resample."""

    def __init__(self, whole: ModelData, rows: Array, bounds: Bounds, censoring: Censoring) -> None:
        self._rows = rows
        self._data = whole.select(rows)
        self._bounds = bounds.select(rows)
        self._censoring = censoring
        self._counts = weights_or_ones(self._data.weights, len(rows))
        self._counted: CountedRows | None = None
        self._own = np.arange(len(rows))  # the rows that ``_counted`` holds
        self.size = float(self._counts.sum())

    def keep_counts(self) -> None:
        """Resample counts in place of units, unless that would take too long a table."""
        own = self._own
        counts = self._counts
        if not self._censoring.by_row:
            own, counts = _merge_alike(self._data.features, self._bounds, counts)
        outcomes = self._censoring.outcomes()
        if len(own) * outcomes.lower.shape[-1] > max(_MOST_OUTCOMES, 2 * len(own)):
            return
        self._own = own
        self._counted = CountedRows(self._laws(own), self._bounds.select(own), counts, outcomes)
        self.size = self._counted.expected_size()

    def draw(self, size: int, rng: np.random.Generator) -> _Piece:
        if self._counted is None:
            own = self._own.repeat(self._counts.astype(int))
            values = _draw_values(self._laws(own), self._bounds.select(own), size, rng)
            lower, upper = self._censoring.censor(values, own, rng)
            return _Piece(self._rows[own], lower, upper, np.ones(values.shape))

        columns = self._counted.allot(size, rng)
        own = self._own[columns.rows]
        lower = np.tile(columns.lower, (size, 1))
        upper = np.tile(columns.upper, (size, 1))
        drawn = columns.drawn
        if drawn.any():
            ranges = self._bounds.select(own[drawn])
            ranges = ranges._replace(entry=columns.lower[drawn], cutoff=columns.upper[drawn])
            values = _draw_values(self._laws(own[drawn]), ranges, size, rng)
            lower[:, drawn], upper[:, drawn] = self._censoring.censor_drawn(values, own[drawn], rng)
        return _Piece(self._rows[own], lower, upper, columns.weights)

    def _laws(self, own: Array) -> RowLaws:
        return self._data.model.laws(take_rows(self._data.features, own), len(own))


class ModelResampler:
    """Draws resamples of informative rows that have whole, positive weights.

    ``n_rows`` is about the length of a resample.
    """

    @np.errstate(all="ignore")
    def __init__(self, data: ModelData) -> None:
        self.data = data
        bounds = data.bounds()
        laws = data.laws()
        counts = weights_or_ones(data.weights, len(data.y))
        self._n_units = int(counts.sum())
        self._table = possible_rows(laws, bounds, counts) if share_one_distribution(data) else None
        if self._table is not None:
            self.n_rows = len(self._table.lower)
            return

        self._strata = [
            _Stratum(data, rows, bounds, _estimate_censoring(bounds, counts, rows, laws.continuous))
            for rows in _split_by_level(data)
        ]
        self._weighted = self._n_units - len(counts) > max(_FEW_UNITS, len(counts))
        if self._weighted:
            for stratum in self._strata:
                stratum.keep_counts()
        self.n_rows = int(np.ceil(sum(stratum.size for stratum in self._strata)))
        if self.n_rows > 2 * len(counts) + _MOST_ADDED_ROWS:
            raise ValueError(
                f"sample_weight would make each resample about {self.n_rows:,} rows long, and "
                f"counts may add at most {_MOST_ADDED_ROWS:,}. Censored units cost nothing, but "
                "each exact value is drawn by itself. If many units share a value because it is "
                "rounded, give them as an interval."
            )

    @np.errstate(all="ignore")
    def draw(self, size: int, rng: np.random.Generator) -> Resamples:
        if self._table is not None:
            rows = np.zeros(self.n_rows, dtype=int)
            y = np.tile(self.data.y[rows], (size, 1))
            y["lower"] = self._table.lower
            y["upper"] = self._table.upper
            counts = rng.multinomial(self._n_units, self._table.probabilities, size)
            return Resamples(rows, y, counts.astype(float))

        pieces = [stratum.draw(size, rng) for stratum in self._strata]
        rows, lower, upper, weights = (np.hstack(parts) for parts in zip(*pieces, strict=True))
        bounds = self.data.bounds()
        # A unit that never fails, and met no limit, was watched for as long as any other.
        lower[lower == np.inf] = bounds.lower.max()
        entry, cutoff = bounds.select(rows).window()
        y = np.tile(self.data.y[rows], (size, 1))
        y["lower"] = np.maximum(lower, entry)
        y["upper"] = np.minimum(upper, cutoff)
        return Resamples(rows, y, weights if self._weighted else None)


def share_one_distribution(data: ModelData) -> bool:
    """Whether the rows have no covariates and the same truncation."""
    return data.features is None and all((edge == edge[0]).all() for edge in data.bounds().window())


def _estimate_censoring(bounds: Bounds, counts: Array, rows: Array, continuous: bool) -> Censoring:
    """The censoring of some rows. The whole sample decides which kind it is."""
    kinds = bounds.kinds()
    if INTERVAL in kinds:
        return ReportedSets(bounds.select(rows), counts[rows])
    if EXACT in kinds:
        return CensoringLimits(bounds.select(rows), counts[rows], continuous)
    return SingleInspections(bounds.select(rows))


def _split_by_level(data: ModelData) -> list[Array]:
    """The rows of each level of a designed test, which often has its own censoring; or all rows."""
    features = data.features
    if features is not None and features.shape[1] <= _MOST_STRATA:
        levels, level_of_row = np.unique(dense(features), axis=0, return_inverse=True)
        n_units = weights_or_ones(data.weights, len(data.y)).sum()
        if len(levels) <= min(_MOST_STRATA, n_units // _LEAST_MEAN_SIZE):
            return [np.flatnonzero(level_of_row == level) for level in range(len(levels))]
    return [np.arange(len(data.y))]


def _merge_alike(features: Array | None, bounds: Bounds, counts: Array) -> tuple[Array, Array]:
    """One row for each distinct law and window, and the total count of the rows like it."""
    keys = [*bounds.window()] if features is None else [*bounds.window(), dense(features)]
    _, first, group = np.unique(
        np.column_stack(keys), axis=0, return_index=True, return_inverse=True
    )
    return first, np.bincount(group.ravel(), counts)


def _draw_values(laws: RowLaws, bounds: Bounds, size: int, rng: np.random.Generator) -> Array:
    """Uncensored values of shape (size, rows), each inside its row's window."""
    entry, cutoff = (edge[:, None] for edge in bounds.window())
    values = None if bounds.truncated else laws.draw(size, rng)
    if values is None:  # invert a survival probability that is uniform over the window
        shares = rng.random((size, len(entry))).T
        window = np.broadcast_arrays(laws.log_sf(entry), laws.log_above(cutoff))
        log_sf = log_between(np.array(window), shares)
        values = laws.time_at(np.minimum(log_sf, _HIGHEST_LOG_SF))
    least = np.nextafter(np.maximum(entry, bounds.floor), np.inf)
    return np.clip(values, least, cutoff).T
