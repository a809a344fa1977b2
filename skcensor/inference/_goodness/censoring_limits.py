"""Censoring new values at limits like those of the data, which have no two-sided intervals."""

import numpy as np

from skcensor._models.nonparametric.product_limit import censoring_table
from skcensor._utils import Array
from skcensor.inference._goodness.censoring import Censoring, Outcomes
from skcensor.target._bounds import EXACT, LEFT, RIGHT, Bounds

# A step of cumulative hazard that stands for certainty, yet lets later entrants start afresh.
_CERTAIN_STEP = 50.0


def _recorded_values(bounds: Bounds) -> Array:
    """Each row's exact value, or the limit at which it was censored."""
    return np.where(bounds.kinds() == LEFT, bounds.upper, bounds.lower)


def _either_side(recorded: Array, drawn: Array) -> Outcomes:
    """Two outcomes for each row: a value up to the recorded one, and a value beyond it."""
    open_end = np.full(len(recorded), np.inf)
    lower = np.column_stack([-open_end, recorded])
    upper = np.column_stack([recorded, open_end])
    return Outcomes(lower, upper, np.ones(1), drawn)


class SingleInspections(Censoring):
    """Current-status data: each row keeps its own time of inspection."""

    def __init__(self, bounds: Bounds) -> None:
        self._inspections = _recorded_values(bounds)

    def censor(self, values: Array, rows: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        inspections = self._inspections[rows]
        survived = values > inspections
        lower = np.where(survived, inspections, -np.inf)
        upper = np.where(survived, np.inf, inspections)
        return lower, upper

    def outcomes(self) -> Outcomes:
        return _either_side(self._inspections, drawn=np.zeros(1, dtype=bool))


class CensoringLimits(Censoring):
    """Exact values between a left and a right limit, by the conditional bootstrap.

    A censored row keeps its limit. A limit that a row did not reach is drawn from the
    Kaplan-Meier estimate of the limits, given that it lies beyond the row's value.
    """

    def __init__(self, bounds: Bounds, counts: Array, continuous: bool) -> None:
        kinds = bounds.kinds()
        entry, cutoff = bounds.window()
        recorded = _recorded_values(bounds)
        # A censored row's own set is the one outcome that needs no value.
        self._outcomes = _either_side(recorded, np.column_stack([kinds != LEFT, kinds != RIGHT]))
        self._right = _UpperLimit(recorded, kinds == RIGHT, counts, entry)
        if not continuous:
            # A count equal to a left limit would have been censored, so its own limit is lower.
            recorded = np.where(kinds == EXACT, recorded - 0.5, recorded)
        # A left limit is an upper limit of the negated values.
        negated_entry = -np.nextafter(cutoff, np.inf)
        self._negated_left = _UpperLimit(-recorded, kinds == LEFT, counts, negated_entry)

    def outcomes(self) -> Outcomes:
        return self._outcomes

    def censor(self, values: Array, rows: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        right = self._right.draw(len(values), rows, rng)
        left = -self._negated_left.draw(len(values), rows, rng)
        lower = np.where(values <= left, -np.inf, np.minimum(values, right))
        upper = np.where(values > right, np.inf, np.maximum(values, left))
        return lower, upper


class _UpperLimit:
    """The upper limit of each row: its value if it ``reached`` it, and otherwise at least that."""

    def __init__(self, recorded: Array, reached: Array, counts: Array, entry: Array) -> None:
        self._recorded = recorded
        self._reached = reached
        table = censoring_table(recorded, reached, counts, entry)
        steps = np.minimum(np.log1p(table.n_event / table.n_beyond), _CERTAIN_STEP)
        self._cumulative_hazard = steps.cumsum()
        self._limits = np.append(table.times, np.inf)
        limits_passed = table.times.searchsorted(recorded)
        self._hazard_passed = np.append(0.0, self._cumulative_hazard)[limits_passed]

    def draw(self, size: int, rows: Array, rng: np.random.Generator) -> Array:
        # The hazard that a row has yet to pass before its limit is a standard exponential.
        hazard = self._hazard_passed[rows] + rng.standard_exponential((size, len(rows)))
        drawn = self._limits[self._cumulative_hazard.searchsorted(hazard, side="right")]
        return np.where(self._reached[rows], self._recorded[rows], drawn)
