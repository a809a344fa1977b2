"""What the cure model and the mixture share: both add up the probabilities of subpopulations."""

from abc import abstractmethod

import numpy as np

from skcensor._likelihood.rows import Predictors, RowModel
from skcensor._likelihood.sets import Sets
from skcensor._solvers.newton import Geometry
from skcensor._utils import Array
from skcensor.target._bounds import EXACT, LEFT, RIGHT

LEAST_LOG_SIGMA = -18.0  # below it a spread is shrinking to zero
_LONGEST_STEP = 2.0


class SummedRowModel(RowModel):
    """A row model that works on whole sets, since a difference of its tails would lose digits."""

    @abstractmethod
    def set_terms(self, sets: Sets, predictors: Predictors) -> Array: ...

    def log_pdf(self, u: Array, predictors: Predictors, out: Array) -> None:
        out[:] = self.set_terms(_all_of_kind(u, EXACT), predictors)

    def log_sf(self, u: Array, predictors: Predictors, out: Array) -> None:
        out[:] = self.set_terms(_all_of_kind(u, RIGHT), predictors)

    def log_cdf(self, u: Array, predictors: Predictors, out: Array) -> None:
        out[:] = self.set_terms(_all_of_kind(u, LEFT), predictors)


def _all_of_kind(u: Array, kind: int) -> Sets:
    return Sets(u, u, np.full(len(u), kind), log_time=False, origin=0.0)


class ShortSteps(Geometry):
    """A long step can land where a share is nearly zero, and has no slope to bring it back.

    Steps may grow with theta, so that an estimate that is truly infinite soon shows itself.
    """

    def safe_length(self, theta: Array, local: Array) -> float:
        longest = max(_LONGEST_STEP, np.abs(theta).max() / 2)
        return float(longest / max(np.abs(local).max(), longest))
