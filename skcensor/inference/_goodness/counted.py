"""Resampling rows that stand for very many units, without a row for each unit.

Each unit has one of a few *outcomes*, so a row's units are shared among them by one multinomial
draw. Those that end in a censored set stay together as one weighted row. Only those that have a
value of their own are drawn one by one.
"""

from typing import NamedTuple

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._laws.base import RowLaws
from skcensor.inference._goodness.censoring import Outcomes
from skcensor.target._bounds import Bounds


class Allotment(NamedTuple):
    """The columns of a batch of resamples. Each is a range for one of the rows."""

    rows: Array
    lower: Array
    upper: Array
    drawn: Array
    weights: Array  # (resamples, columns); zero where a resample has no use for a column


class CountedRows:
    """Rows with their counts, and the probability of each outcome for each."""

    def __init__(self, laws: RowLaws, bounds: Bounds, counts: Array, outcomes: Outcomes) -> None:
        entry, cutoff = (edge[:, None] for edge in bounds.window())
        lower = np.clip(outcomes.lower, entry, cutoff)
        upper = np.clip(outcomes.upper, entry, cutoff)
        log_masses = laws.log_probability(lower, upper)
        # The outcomes add up to the window, so dividing by their sum allows for truncation.
        masses = outcomes.chance * np.exp(log_masses - log_masses.max(axis=1, keepdims=True))
        masses = np.nan_to_num(masses)
        self._probabilities = masses / masses.sum(axis=1, keepdims=True)
        self._counts = counts.astype(np.int64)
        self._lower = lower.ravel()
        self._upper = upper.ravel()
        self._drawn = np.broadcast_to(outcomes.drawn, lower.shape).ravel()

    def expected_size(self) -> float:
        """The rows of one resample, on average."""
        units = (self._counts[:, None] * self._probabilities).ravel()
        return float(np.where(self._drawn, units, np.minimum(units, 1)).sum())

    def allot(self, size: int, rng: np.random.Generator) -> Allotment:
        """Share out the units of ``size`` resamples."""
        n_rows, n_outcomes = self._probabilities.shape
        units = rng.multinomial(self._counts, self._probabilities, (size, n_rows)).reshape(size, -1)
        most = units.max(axis=0)
        n_columns = np.where(self._drawn, most, np.minimum(most, 1))
        outcome = np.arange(len(most)).repeat(n_columns)
        place = np.arange(len(outcome)) - (n_columns.cumsum() - n_columns)[outcome]
        drawn = self._drawn[outcome]
        weights = np.where(drawn, place < units[:, outcome], units[:, outcome]).astype(float)
        rows = outcome // n_outcomes
        return Allotment(rows, self._lower[outcome], self._upper[outcome], drawn, weights)
