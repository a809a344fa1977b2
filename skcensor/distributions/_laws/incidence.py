"""Cumulative incidence: from any laws that have causes, and as curves of steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skcensor._utils import Array
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.step import StepLaws
from skcensor.distributions._predicted import as_distribution, as_numbers


class IncidenceSteps(StepLaws):
    """One survival curve of steps, with the incidence and its errors as (causes, steps)."""

    def __init__(
        self,
        times: Array,
        survival: Array,
        n_rows: int,
        causes: Sequence[str],
        incidence: Array,
        errors: Array,
    ) -> None:
        super().__init__(times, survival, n_rows)
        self.causes = tuple(causes)
        self._incidence = np.pad(incidence, [(0, 0), (1, 0)])
        self._errors = np.pad(errors, [(0, 0), (1, 0)])

    def log_incidence(self, lower: Array, upper: Array) -> Array:
        first, last = self.steps.searchsorted(np.broadcast_arrays(lower, upper), "right")
        return np.log(self._incidence[:, last] - self._incidence[:, first])

    def incidence_levels(self) -> tuple[Array, Array]:
        return self._incidence, self._errors


def log_incidence_after(laws: RowLaws, times: Array, ages: Array | None) -> Array:
    """log P(failing of each cause within each time | T > age), of shape (causes, rows, times).

    ``times`` has the shape (times,), and ``ages`` is None or has the shape (rows, 1).
    """
    order = times.argsort()
    start = np.full((1, 1), -np.inf) if ages is None else ages
    ends = times[None, order] if ages is None else ages + np.maximum(times[order], 0)
    edges = np.hstack([start, ends])
    # Adding up the stretches between the times is quick, and the curve cannot fall.
    logs = np.logaddexp.accumulate(laws.log_incidence(edges[:, :-1], edges[:, 1:]), axis=-1)
    if ages is not None:
        logs = np.where(logs == -np.inf, logs, logs - laws.log_sf(ages))
    return np.minimum(logs[..., order.argsort()], 0.0)


@np.errstate(all="ignore")
def incidence_at(laws: RowLaws, times: ArrayLike, age: Any) -> Array:
    """The incidence of shape (rows, causes, times), from a user's arguments."""
    times = np.atleast_1d(as_numbers(times, "times"))
    n_rows = laws.n_rows
    ages = None
    if age is not None:
        n_rows = len(as_distribution(laws).remaining(age))  # which refuses an impossible age
        ages = as_numbers(age, "age").reshape(-1, 1)
    logs = log_incidence_after(laws, times, ages)
    return np.exp(logs).swapaxes(0, 1) + np.zeros((n_rows, 1, 1))
