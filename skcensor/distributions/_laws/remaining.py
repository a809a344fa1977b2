"""The law of the life that is left after some age."""

import numpy as np

from skcensor._utils import Array, name_rows
from skcensor.distributions._laws.base import RowLaws


class RemainingLaws(RowLaws):
    """T - age, given T > age. ``age`` has the shape (rows, 1) or (1, 1)."""

    positive = False

    def __init__(self, whole: RowLaws, age: Array) -> None:
        super().__init__(len(age) if whole.n_rows == 1 else whole.n_rows)
        self.continuous = whole.continuous
        self._whole = whole
        self._age = age
        if whole.positive and (age < 0).any():
            raise ValueError(f"age is negative in {name_rows(age[:, 0] < 0)}. Check the dates.")
        with np.errstate(all="ignore"):
            self._start = np.broadcast_to(whole.log_above(age), (self.n_rows, 1))
        impossible = self._start[:, 0] == -np.inf
        if impossible.any():
            raise ValueError(
                f"The model gives no chance of surviving to the age in {name_rows(impossible)}, "
                "so there is no remaining life. Check the units of age, or use another model."
            )

    def log_pdf(self, t: Array) -> Array:
        inside = t >= 0 if self.continuous else t > 0
        return np.where(inside, self._whole.log_pdf(self._age + t) - self._start, -np.inf)

    def log_sf(self, t: Array) -> Array:
        return np.minimum(self._whole.log_sf(self._age + np.maximum(t, 0)) - self._start, 0.0)

    def hazard(self, t: Array) -> Array:
        return np.where(t >= 0, self._whole.hazard(self._age + t), 0.0)

    def time_at(self, log_sf: Array) -> Array:
        return np.maximum(self._whole.time_at(self._start + log_sf) - self._age, 0.0)

    def mean_between(self, lower: Array, upper: Array) -> Array:
        age = self._age
        return self._whole.mean_between(age + np.maximum(lower, 0), age + upper) - age
