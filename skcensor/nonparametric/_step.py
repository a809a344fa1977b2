"""What the estimators of a survival curve in steps share."""

from typing import Any

from skcensor._utils import Array
from skcensor.distributions._laws.step import StepLaws
from skcensor.estimators._base import CensoredEstimator


class StepEstimator(CensoredEstimator):
    """A subclass's ``fit`` sets ``times_``, and the ``survival_`` just after each."""

    _empirical = True
    times_: Array
    survival_: Array

    def _predict_laws(self, features: Any, n_rows: int) -> StepLaws:
        return StepLaws(self.times_, self.survival_, n_rows)
