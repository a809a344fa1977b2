"""Censoring new values at limits like those of the data, which have no two-sided intervals.

Each ``censor`` takes values of shape (resamples, rows), and gives their lower and upper bounds.
"""

import numpy as np

from skcensor._models.nonparametric.product_limit import censoring_table
from skcensor._utils import Array
from skcensor.target._bounds import EXACT, LEFT, RIGHT, Bounds

# A step of cumulative hazard that stands for certainty, yet lets later entrants start afresh.
_CERTAIN_STEP = 50.0


def _recorded_values(bounds: Bounds) -> Array:
    """Each row's exact value, or the limit at which it was censored."""
    return np.where(bounds.kinds() == LEFT, bounds.upper, bounds.lower)


class SingleInspections:
    """Current-status data: each row keeps its own time of inspection."""

    def __init__(self, bounds: Bounds) -> None:
        self._inspections = _recorded_values(bounds)

    def censor(self, values: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        survived = values > self._inspections
        lower = np.where(survived, self._inspections, -np.inf)
        upper = np.where(survived, np.inf, self._inspections)
        return lower, upper


class CensoringLimits:
    """Exact values between a left and a right limit, by the conditional bootstrap.

    A censored row keeps its limit. A limit that a row did not reach is drawn from the
    Kaplan-Meier estimate of the limits, given that it lies beyond the row's value.
    """

    def __init__(self, bounds: Bounds, continuous: bool) -> None:
        kinds = bounds.kinds()
        entry, cutoff = bounds.window()
        recorded = _recorded_values(bounds)
        self._right = _UpperLimit(recorded, kinds == RIGHT, entry)
        if not continuous:
            # A count equal to a left limit would have been censored, so its own limit is lower.
            recorded = np.where(kinds == EXACT, recorded - 0.5, recorded)
        # A left limit is an upper limit of the negated values.
        self._negated_left = _UpperLimit(-recorded, kinds == LEFT, -np.nextafter(cutoff, np.inf))

    def censor(self, values: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        right = self._right.draw(values.shape, rng)
        left = -self._negated_left.draw(values.shape, rng)
        lower = np.where(values <= left, -np.inf, np.minimum(values, right))
        upper = np.where(values > right, np.inf, np.maximum(values, left))
        return lower, upper


class _UpperLimit:
    """The upper limit of each row: its value if it ``reached`` it, and otherwise at least that."""

    def __init__(self, recorded: Array, reached: Array, entry: Array) -> None:
        self._recorded = recorded
        self._reached = reached
        table = censoring_table(recorded, reached, np.ones(len(recorded)), entry)
        steps = np.minimum(np.log1p(table.n_event / table.n_beyond), _CERTAIN_STEP)
        self._cumulative_hazard = steps.cumsum()
        self._limits = np.append(table.times, np.inf)
        limits_passed = table.times.searchsorted(recorded)
        self._hazard_passed = np.append(0.0, self._cumulative_hazard)[limits_passed]

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        # The hazard that a row has yet to pass before its limit is a standard exponential.
        hazard = self._hazard_passed + rng.standard_exponential(shape)
        drawn = self._limits[self._cumulative_hazard.searchsorted(hazard, side="right")]
        return np.where(self._reached, self._recorded, drawn)
