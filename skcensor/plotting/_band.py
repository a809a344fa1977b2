"""The pointwise confidence band of a fitted survival function."""

from typing import Any

import numpy as np
import pandas as pd

from skcensor._utils import Array
from skcensor.estimators._fitted import FittedModel
from skcensor.inference._intervals.confidence_intervals import ConfidenceIntervals
from skcensor.inference._model_data import ModelData

COVARIANCE_METHODS = ("wald", "normal")  # the intervals that need standard errors, and no data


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
    if method in COVARIANCE_METHODS and not has_errors:
        return None

    # The rows are already transformed, so the intervals are those of the last step.
    estimator = model.estimator
    options = {"level": level, "method": method, "random_state": random_state}
    if data is not None:
        options |= {"X": data.X, "y": data.y, "sample_weight": data.weights}
    intervals = ConfidenceIntervals(estimator, **options)
    if features is not None and hasattr(estimator, "feature_names_in_"):
        features = pd.DataFrame(features, columns=estimator.feature_names_in_)
    limits = intervals.survival(times, features)[["lower", "upper"]].to_numpy()
    return limits.T.reshape(2, -1, len(times))
