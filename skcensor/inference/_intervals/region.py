"""The likelihood around its maximum, in coordinates that suit a search."""

from collections.abc import Callable

import numpy as np

from skcensor._utils import Array
from skcensor.inference._model_data import ModelData

_STEP = 1e-6  # of a forward difference, in standard errors


def with_gradient(function: Callable[[Array], float], point: Array) -> tuple[float, Array]:
    """A function's value and its forward differences."""
    value = function(point)
    if not np.isfinite(value):
        return value, np.zeros(len(point))
    ahead = np.array([function(point + step) for step in _STEP * np.eye(len(point))])
    return value, np.where(np.isfinite(ahead), ahead - value, 0.0) / _STEP


class Region:
    """The deviance, twice the fall in log-likelihood from its maximum, as a function of a point.

    A point's unit is about one standard error: it stands for ``centre + point @ axes`` in the
    record's chart. A search follows each coordinate of the chart no further than its ``reach``.
    """

    def __init__(self, data: ModelData) -> None:
        self._objective = data.objective()
        self._chart = self._objective.chart()
        self.axes = self._chart.axes
        self.reach = self._chart.reach
        if self._objective.has_gradient:
            self._peak, _ = self._objective.value_and_gradient(data.record.params)
        else:
            self._peak = self._objective.value(data.record.params)

    def params(self, point: Array) -> Array:
        return self._chart.params_at(self._chart.centre + point @ self.axes)

    def deviance(self, point: Array) -> float:
        return 2 * (self._peak - self._objective.value(self.params(point)))

    def deviance_and_gradient(self, point: Array) -> tuple[float, Array]:
        if not self._objective.has_gradient:
            return with_gradient(self.deviance, point)
        value, gradient = self._objective.value_and_gradient(self.params(point))
        return 2 * (self._peak - value), -2 * self.axes @ gradient
