"""A fitted model with its checked data: where intervals, tests, residuals and plots start."""

from typing import Any, NamedTuple

import numpy as np

from skcensor._inputs.arguments import read_target, split_arguments
from skcensor._records.objective import FitObjective, Observations
from skcensor._records.record import FitRecord
from skcensor._utils import Array, collect_warnings, name_rows
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.open_arcs import on_one_turn
from skcensor.estimators._fitted import FittedModel
from skcensor.target._bounds import Bounds, read_bounds
from skcensor.target._weights import take_rows

_SAME_LIKELIHOOD = 1e-6  # relative and absolute


class ModelData(NamedTuple):
    """``X`` is as it reaches the final estimator. Without features in use, both are None."""

    model: FittedModel
    X: Any
    features: Any
    y: Array
    weights: Array | None

    @property
    def record(self) -> FitRecord:
        """The record of a model that is known to have one."""
        assert self.model.record is not None
        return self.model.record

    def laws(self) -> RowLaws:
        return self.model.laws(self.features, len(self.y))

    def objective(self) -> FitObjective:
        return self.record.objective(Observations(self.features, self.y, self.weights))

    @np.errstate(all="ignore")
    def bounds(self) -> Bounds:
        """The rows' sets, in which zero is an open end if the model has no mass up to it."""
        laws = self.laws()
        laws.check_times(self.y, self.weights)
        starts_at_zero = (laws.log_cdf(np.zeros((1, 1))) == -np.inf).all()
        return read_bounds(self.y)._replace(floor=0.0 if starts_at_zero else -np.inf)

    def select(self, rows: Array) -> "ModelData":
        """Some of the rows. Their features stand for X."""
        features = take_rows(self.features, rows)
        return ModelData(
            self.model, features, features, self.y[rows], take_rows(self.weights, rows)
        )

    def on_one_turn(self) -> "ModelData":
        """The same data, with any angles on the turn where the model has its cdf."""
        return self._replace(y=on_one_turn(self.laws(), self.y))

    def whole_counts(self) -> Array:
        """The weights as the number of units that each row stands for."""
        if self.weights is None:
            return np.ones(len(self.y), dtype=int)
        counts = self.weights.round()
        fractional = ~np.isclose(self.weights, counts, rtol=1e-12, atol=0)
        if fractional.any():
            raise ValueError(
                f"sample_weight is not a whole number in {name_rows(fractional)}, but each row is "
                "simulated as that many units. Give counts."
            )
        return counts.astype(int)

    def refitted(self, *, bias_correction: bool = True) -> "ModelData":
        """The same data, with a copy of the final estimator fitted to them."""
        copy = self.model.unfitted(bias_correction=bias_correction)
        return self._replace(model=FittedModel(copy.fit(self.X, self.y, self.weights)))

    def require_parametric(self, purpose: str) -> None:
        if not self.model.is_parametric:
            raise ValueError(
                f"{purpose} needs a parametric skcensor model, but {self.model.class_name} is not "
                "one. Fit CensoredMLE or AFTRegressor, or give a frozen scipy distribution."
            )

    def log_likelihoods(self) -> tuple[float, float]:
        """That which these data give, and that which the fit reported."""
        with np.errstate(all="ignore"), collect_warnings():
            if self.model.record is not None:
                return self.objective().value(self.record.params), self.record.log_likelihood
            refit = self.refitted().model
        return refit.maximised_log_likelihood(), self.model.maximised_log_likelihood()

    def is_training_data(self) -> bool:
        return _agree(*self.log_likelihoods())

    def require_training_data(self) -> None:
        found, reported = self.log_likelihoods()
        if not _agree(found, reported):
            raise ValueError(
                "These are not the data that the model was fitted to: they give a log-likelihood "
                f"of {found:.8g}, and the fit had {reported:.8g}. Pass the same X, y and "
                "sample_weight as to fit."
            )


def _agree(found: float, reported: float) -> bool:
    tolerance = _SAME_LIKELIHOOD
    return bool(np.isclose(found, reported, rtol=tolerance, atol=tolerance, equal_nan=True))


def read_model_data(
    model: FittedModel, X: Any, y: Any, sample_weight: Any = None, missing_y: str | None = None
) -> ModelData:
    """Check the data, and take X through the model's wrappers."""
    X, y = split_arguments(X, y)
    if y is None:
        raise ValueError(
            missing_y or "This needs the observations: pass y, or X and y if there are covariates."
        )
    target, weights = read_target(X, y, sample_weight)
    X = model.transform(X)
    features = model.read_features(X, y)
    return ModelData(model, None if features is None else X, features, target, weights)
