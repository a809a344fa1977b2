"""What an interval can be for: the parameters, or a prediction."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from skcensor._ranges import POSITIVE, UNIT, Range
from skcensor._records.record import FitRecord
from skcensor._utils import Array
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.remaining import RemainingLaws
from skcensor.estimators._fitted import FittedModel
from skcensor.target._weights import take_rows

# A vector of parameters; or, for a model that has none, its laws from (features, n_rows).
Fit = Array | Callable[[Any, int], RowLaws]

# Positions on the whole line at which a parameter is as good as on its limit.
_FAR_LOG = 500.0
_FAR_VALUE = 1e200
_HUGE = 1e150  # an end of the support beyond this is infinite, and below its inverse zero
_JUST_BELOW_ONE = 1 - 1e-9


class Quantity(ABC):
    """Some numbers that each fit gives.

    Methods work with ``values``, which lie in ``range``, and show the user their increasing
    function ``report``.
    """

    kind: str
    range: Range

    @abstractmethod
    def values(self, fit: Any) -> Array: ...

    @abstractmethod
    def single(self, at: int) -> tuple[Callable[[Array], float], Range]:
        """One of the values as a function of the parameters, and its range."""

    def report(self, values: Array) -> Array:
        return values

    def report_slope(self, values: Array) -> Any:
        """The derivative of ``report``."""
        return 1.0

    @abstractmethod
    def undetermined(self) -> Array:
        """Which values the data do not identify."""


class Parameters(Quantity):
    """The parameters themselves."""

    kind = "parameters"

    def __init__(self, record: FitRecord) -> None:
        self.range = record.ranges
        self._record = record

    def undetermined(self) -> Array:
        return self._record.uncertainty.unidentified()

    def values(self, fit: Array) -> Array:
        return fit

    def single(self, at: int) -> tuple[Callable[[Array], float], Range]:
        return lambda params: params[at], Range(self.range.low[at], self.range.high[at])


class Prediction(Quantity):
    """A prediction of each row at each argument, row by row.

    ``kind`` is "quantile", "survival", "hazard", "mean" or "restricted_mean". With ``ages``, one
    for each row, it is of the life that is left. Without features there is a row for each age.

    Survival is held as its log, which keeps both tails. A discrete quantile is held as that of
    the interpolated distribution function, which moves smoothly with the parameters.
    """

    def __init__(
        self,
        model: FittedModel,
        kind: str,
        arguments: Array,
        features: Any,
        ages: Array | None = None,
    ) -> None:
        self.kind = kind
        self.arguments = arguments
        self.ages = ages
        self._model = model
        self._features = features
        first_row = take_rows(features, slice(1))
        laws = model.laws(first_row, 1)
        self._n_rows = _count_rows(features, ages)
        self.size = len(arguments) * self._n_rows
        self.end_may_move = end_may_move(laws, features)
        self._interpolated = kind == "quantile" and model.record is not None and not laws.continuous
        if kind == "survival":
            self.range = Range(-np.inf, 0.0)
        elif kind == "hazard":
            self.range = POSITIVE if laws.continuous else UNIT
        else:
            low, high = _widest_support(laws, model.record, first_row) if ages is None else POSITIVE
            self.range = Range(low - 1 if self._interpolated else low, high)

    def another(self, kind: str, arguments: Array) -> "Prediction":
        """Another prediction for the same rows."""
        return Prediction(self._model, kind, arguments, self._features, self.ages)

    def undetermined(self) -> Array:
        record = self._model.record
        if record is None or self._features is None:
            return np.zeros(self.size, dtype=bool)
        return record.undetermined_rows(self._features).repeat(len(self.arguments))

    def values(self, fit: Fit) -> Array:
        return self._evaluate(fit, self._features, self.ages, self.arguments)

    def single(self, at: int) -> tuple[Callable[[Array], float], Range]:
        row, column = divmod(at, len(self.arguments))
        features = take_rows(self._features, slice(row, row + 1))
        age = take_rows(self.ages, slice(row, row + 1))
        argument = self.arguments[column : column + 1]
        return lambda params: self._evaluate(params, features, age, argument)[0], self.range

    def _evaluate(self, fit: Fit, features: Any, ages: Array | None, arguments: Array) -> Array:
        n_rows = _count_rows(features, ages)
        if isinstance(fit, np.ndarray):
            assert self._model.record is not None
            laws = self._model.record.distribution(fit, features, n_rows)
        else:
            laws = fit(features, n_rows)
        grid = arguments[None]
        found = self._ask(laws, grid) if ages is None else self._ask_at(laws, ages[:, None], grid)
        return (found + np.zeros((n_rows, len(arguments)))).ravel()

    def _ask(self, laws: RowLaws, grid: Array) -> Array:
        if self.kind == "mean":
            return laws.mean()
        if self.kind == "restricted_mean":
            return laws.restricted_mean(grid)
        if self.kind == "survival":
            return laws.log_sf(grid)
        if self.kind == "hazard":
            return laws.hazard(grid)
        return _interpolated_quantile(laws, grid) if self._interpolated else laws.quantile(grid)

    def _ask_at(self, laws: RowLaws, ages: Array, grid: Array) -> Array:
        """A resample or a trial may give no chance of reaching an age. No life is then left."""
        ended = laws.log_above(ages) == -np.inf
        if not ended.any():
            return self._ask(RemainingLaws(laws, ages), grid)
        early = 0.0 if laws.positive else laws.quantile(np.full((1, 1), 0.5)) - 1
        found = self._ask(RemainingLaws(laws, np.where(ended, early, ages)), grid)
        at_end = {"survival": -np.inf, "hazard": self.range.high}.get(self.kind, 0.0)
        return np.where(ended, at_end, found)

    def report(self, values: Array) -> Array:
        if self.kind == "survival":
            return np.exp(values)
        if self.kind == "restricted_mean":  # a limit may pass the horizon, which the truth cannot
            return np.minimum(values, np.tile(self.arguments, self._n_rows))
        if self._interpolated:
            return np.maximum(np.ceil(values), self.range.low + 1) + 0.0  # never -0.0
        return values

    def report_slope(self, values: Array) -> Any:
        return np.exp(values) if self.kind == "survival" else 1.0


def end_may_move(laws: RowLaws, features: Any) -> bool:
    """Whether the fit may have placed an end of the support."""
    return laws.continuous and not laws.positive and features is None


def _count_rows(features: Any, ages: Array | None) -> int:
    if features is not None:
        return features.shape[0]
    return 1 if ages is None else len(ages)


def _interpolated_quantile(laws: RowLaws, q: Array) -> Array:
    """The quantile if the mass of each whole number k were spread over (k - 1, k]."""
    whole = laws.quantile(q)
    excess = (np.exp(laws.log_cdf(whole)) - q) / np.exp(laws.log_pdf(whole))
    return whole - np.clip(np.nan_to_num(excess), 0, _JUST_BELOW_ONE)


def _widest_support(laws: RowLaws, record: FitRecord | None, features: Any) -> tuple[float, float]:
    """The widest support that the model can have, found by moving each parameter to its limits."""
    if laws.positive:
        return 0.0, np.inf
    if record is None:
        return -np.inf, np.inf
    trials = [laws]
    if features is None:
        far = np.where(record.ranges.bounded, _FAR_LOG, _FAR_VALUE)
        one_at_a_time = np.eye(len(far), dtype=bool)
        for limits in record.ranges.from_line(-far), record.ranges.from_line(far):
            for moved in np.where(one_at_a_time, limits, record.params):
                trials.append(record.distribution(moved, None, 1))
    starts, ends = np.transpose([trial.quantile(np.array([[0.0, 1.0]]))[0] for trial in trials])
    # SciPy puts a discrete law's zero quantile one below its support.
    start = np.nanmin(starts) + (0 if laws.continuous else 1)
    return _rounded_to_limit(start), _rounded_to_limit(np.nanmax(ends))


def _rounded_to_limit(end: float) -> float:
    if abs(end) > _HUGE:
        return end * np.inf
    return 0.0 if abs(end) < 1 / _HUGE else end
