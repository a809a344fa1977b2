"""The pointwise confidence bands of fitted curves.

The rows are already transformed, so the intervals are those of a pipeline's last step.
"""

from typing import Any

import numpy as np
import pandas as pd

from skcensor._utils import Array, collect_warnings
from skcensor.estimators._fitted import FittedModel
from skcensor.inference._intervals.confidence_intervals import ConfidenceIntervals
from skcensor.inference._intervals.model_based import FROM_COVARIANCE
from skcensor.inference._model_data import ModelData


def survival_band(
    model: FittedModel,
    features: Any,
    times: Array,
    level: float | None,
    *,
    method: str = "wald",
    data: ModelData | None = None,
    random_state: Any = None,
) -> Array | None:
    """Lower and upper limits, of shape (2, rows, times); or None if there are none.

    ``features`` are checked rows, or None for the one curve of a model without covariates.
    ``data`` are the training data, for the methods that refit.
    """
    if level is None or model.record is None:
        return None
    has_errors = np.isfinite(model.record.uncertainty.standard_errors).all()
    if method in FROM_COVARIANCE and not has_errors:
        return None

    options = {"level": level, "method": method, "random_state": random_state}
    if data is not None:
        options |= {"X": data.X, "y": data.y, "sample_weight": data.weights}
    intervals = ConfidenceIntervals(model.estimator, **options)
    return _limits(intervals.survival(times, _with_names(model, features)), times)


def incidence_band(
    model: FittedModel, features: Any, times: Array, age: float | None, level: float | None
) -> Array | None:
    """One row's lower and upper limits, of shape (2, causes, times); or None if there are none."""
    if level is None:
        return None
    with collect_warnings():  # limits that are missing are only left undrawn
        intervals = ConfidenceIntervals(model.estimator, level=level)
        table = intervals.incidence(times, _with_names(model, features), age=age)
    limits = _limits(table, times)
    return None if np.isnan(limits).all() else limits


def _with_names(model: FittedModel, features: Any) -> Any:
    """Checked rows under the column names that the estimator was fitted with, if any."""
    if features is None or not hasattr(model.estimator, "feature_names_in_"):
        return features
    return pd.DataFrame(features, columns=model.estimator.feature_names_in_)


def _limits(table: pd.DataFrame, times: Array) -> Array:
    return table[["lower", "upper"]].to_numpy().T.reshape(2, -1, len(times))
