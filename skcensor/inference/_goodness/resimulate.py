"""New samples from a fitted model, censored and truncated as the data were.

The censoring is estimated from the data alone, never from the model under test, and it does not
depend on where inside a set the value lies. Each resample is thus a sample of the null hypothesis
that holds about as much information as the data.
"""

from typing import Any, NamedTuple

import numpy as np

from skcensor._utils import Array, dense
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.tails import log_between
from skcensor.inference._goodness.censoring_limits import CensoringLimits, SingleInspections
from skcensor.inference._goodness.possible_rows import possible_rows
from skcensor.inference._goodness.reported_sets import ReportedSets
from skcensor.inference._model_data import ModelData
from skcensor.target._bounds import EXACT, INTERVAL, Bounds

# Features with more levels than this, or fewer rows to a level, are not those of a designed test.
_MOST_STRATA = 50
_LEAST_MEAN_SIZE = 5
_HIGHEST_LOG_SF = -1e-300  # at zero, a value would be on the very start of the support


class _Stratum(NamedTuple):
    """Rows that share one way of being censored."""

    rows: Array
    censoring: ReportedSets | CensoringLimits | SingleInspections


class ModelResampler:
    """Draws resamples of informative rows that have whole, positive weights.

    ``data`` holds the rows of a resample: one for each unit, or, for grouped and discrete data,
    one for each row that could occur.
    """

    @np.errstate(all="ignore")
    def __init__(self, data: ModelData) -> None:
        bounds = data.bounds()
        laws = data.laws()
        counts = np.ones(len(data.y)) if data.weights is None else data.weights
        self._n_units = int(counts.sum())
        self._table = possible_rows(laws, bounds, counts) if share_one_distribution(data) else None
        if self._table is not None:
            self.data = data.select(np.zeros(len(self._table.lower), dtype=int))
            self.data.y["lower"] = self._table.lower
            self.data.y["upper"] = self._table.upper
        else:
            self.data = data.select(np.arange(len(counts)).repeat(counts.astype(int)))
            self._strata = _estimate_censoring(self.data, laws.continuous)

    @np.errstate(all="ignore")
    def draw(self, size: int, rng: np.random.Generator) -> tuple[Array, Array | None]:
        """A target of shape (size, rows) for the rows of ``self.data``, and its weights."""
        y = np.tile(self.data.y, (size, 1))
        if self._table is not None:
            return y, rng.multinomial(self._n_units, self._table.probabilities, size).astype(float)
        bounds = self.data.bounds()
        values = _draw_values(self.data.laws(), bounds, size, rng)
        lower = np.empty(y.shape)
        upper = np.empty(y.shape)
        for rows, censoring in self._strata:
            lower[:, rows], upper[:, rows] = censoring.censor(values[:, rows], rng)
        # A unit that never fails, and met no limit, was watched for as long as any other.
        lower[lower == np.inf] = bounds.lower.max()
        entry, cutoff = bounds.window()
        y["lower"] = np.maximum(lower, entry)
        y["upper"] = np.minimum(upper, cutoff)
        return y, None


def share_one_distribution(data: ModelData) -> bool:
    """Whether the rows have no covariates and the same truncation."""
    return data.features is None and all((edge == edge[0]).all() for edge in data.bounds().window())


def _estimate_censoring(units: ModelData, continuous: bool) -> list[_Stratum]:
    """The censoring of each stratum. The whole sample decides which kind all of them have."""
    bounds = units.bounds()
    kinds = bounds.kinds()
    strata = _split_by_level(units.features, len(kinds))
    if INTERVAL in kinds:
        return [
            _Stratum(rows, ReportedSets(bounds.select(rows), np.ones(len(rows)))) for rows in strata
        ]
    if EXACT in kinds:
        return [_Stratum(rows, CensoringLimits(bounds.select(rows), continuous)) for rows in strata]
    return [_Stratum(rows, SingleInspections(bounds.select(rows))) for rows in strata]


def _split_by_level(features: Any, n_rows: int) -> list[Array]:
    """The rows of each level of a designed test, which often has its own censoring; or all rows."""
    if features is not None and features.shape[1] <= _MOST_STRATA:
        levels, level_of_row = np.unique(dense(features), axis=0, return_inverse=True)
        if len(levels) <= min(_MOST_STRATA, n_rows // _LEAST_MEAN_SIZE):
            return [np.flatnonzero(level_of_row == level) for level in range(len(levels))]
    return [np.arange(n_rows)]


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
