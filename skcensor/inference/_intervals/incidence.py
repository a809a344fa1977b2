"""Cumulative incidence as a quantity, and its limits from an Aalen-Johansen fit's own errors."""

from typing import Any

import numpy as np

from skcensor._models.nonparametric.aalen_johansen import incidence_limit
from skcensor._models.nonparametric.curve import ProductLimit
from skcensor._ranges import Range
from skcensor._utils import Array, warn
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.incidence import log_incidence_after
from skcensor.estimators._fitted import FittedModel
from skcensor.exceptions import IdentifiabilityWarning
from skcensor.inference._intervals.quantities import Prediction
from skcensor.target._causes import codes_among


class IncidencePrediction(Prediction):
    """Each row's incidence at pairs of a cause and a time. It is held as its log.

    ``arguments`` numbers the pairs, cause by cause.
    """

    def __init__(
        self, model: FittedModel, laws: RowLaws, times: Array, features: Any, ages: Array | None
    ) -> None:
        super().__init__(
            model, "incidence", np.arange(len(laws.causes) * len(times)), features, ages
        )
        self.range = Range(-np.inf, 0.0)
        self.times = times
        self._causes = laws.causes

    def _ask(self, laws: RowLaws, grid: Array) -> Array:
        return self._ask_at(laws, None, grid)

    def _ask_at(self, laws: RowLaws, ages: Array | None, grid: Array) -> Array:
        causes, times = np.divmod(grid[0], len(self.times))
        needed, places = np.unique(times, return_inverse=True)
        logs = log_incidence_after(laws, self.times[needed], ages)
        # A resample's curves may lack a cause, whose code then picks the last line: nothing.
        logs = np.concatenate([logs, np.full_like(logs[:1], -np.inf)])
        return logs[codes_among(self._causes, list(laws.causes))[causes], :, places].T

    def report(self, values: Array) -> Array:
        return np.exp(values)

    def report_slope(self, values: Array) -> Array:
        return np.exp(values)


def step_columns(
    prediction: IncidencePrediction,
    laws: RowLaws,
    curve: ProductLimit,
    multiples: dict[str, float],
    symmetric: bool,
) -> dict[str, Array]:
    """The four columns of a result, for curves of steps that have their own standard errors."""
    if prediction.ages is not None:
        raise ValueError(
            "These curves keep their standard errors only from the start. For those from an age, "
            "use method='bootstrap'; or fit the rows that outlive it, with no entry before it."
        )
    values, errors = laws.incidence_levels()
    passed = curve.table.times.searchsorted(prediction.times, "right")
    unseen = (prediction.times > curve.end) & curve.stops_short
    if unseen.any():
        warn(
            f"Nobody was watched beyond {curve.end:g}, so an incidence there has no standard error "
            "and no upper limit. Ask within the data, or fit CompetingRisks.",
            IdentifiabilityWarning,
        )
    columns = {
        "estimate": values[:, passed],
        "std_error": np.where(unseen, np.nan, errors[:, passed]),
        "lower": np.zeros_like(values[:, passed]),
        "upper": np.ones_like(values[:, passed]),
    }
    for side, z in multiples.items():
        limits = values + z * errors if symmetric else incidence_limit(values, errors, z)
        columns[side] = np.where(unseen & (side == "upper"), 1.0, limits[:, passed])
    return {name: column.ravel() for name, column in columns.items()}
