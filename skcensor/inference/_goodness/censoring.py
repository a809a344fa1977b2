"""What a way of censoring must do for a test of fit."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from skcensor._utils import Array


class Outcomes(NamedTuple):
    """What can become of a unit. Each field broadcasts to the shape (rows, outcomes).

    A value in (lower, upper] has this outcome with the given chance. It is then either ``drawn``
    within that range, or reported as the range itself.
    """

    lower: Array
    upper: Array
    chance: Array
    drawn: Array


class Censoring(ABC):
    """The censoring of some rows, estimated from those rows."""

    by_row = True  # whether each row has outcomes of its own

    @abstractmethod
    def censor(self, values: Array, rows: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The lower and upper bounds for values of shape (resamples, units of these rows)."""

    @abstractmethod
    def outcomes(self) -> Outcomes:
        """The same censoring as a table, for resampling counts in place of units."""

    def censor_drawn(
        self, values: Array, rows: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """As ``censor``, for values that are known to have an outcome that is drawn."""
        return self.censor(values, rows, rng)
