"""Predicting and scoring on each partition of Dask data."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skcensor._inputs.partitions import is_void, split, stand_in
from skcensor._utils import Array, import_optional
from skcensor.target._weights import total_weight


def predict_lazily(estimator: Any, X: Any) -> Any:
    """The medians as a lazy Dask array."""
    estimator._read_features(stand_in(X))  # refuses the wrong columns now, not in a task
    function = partial(_predict_partition, estimator)
    meta = np.empty(0)
    if hasattr(X, "map_partitions"):
        return X.map_partitions(function, meta=meta)
    if X.ndim == 1:
        return X.map_blocks(function, meta=meta)
    return X.rechunk({1: -1}).map_blocks(function, drop_axis=1, meta=meta)


def _predict_partition(estimator: Any, X: Any) -> Array:
    return estimator.predict(X) if X.shape[0] else np.empty(0)


def score_partitions(estimator: Any, X: Any, y: Any, sample_weight: Any) -> float:
    """The mean log-likelihood over all partitions."""
    dask = import_optional("dask", "dask")
    uses_columns = estimator._read_features(stand_in(X)) is not None
    task = dask.delayed(partial(_score_partition, estimator, getattr(X, "columns", None)))
    parts = split(X if uses_columns else None, y, sample_weight)
    total, weight = np.sum(dask.compute(*(task(*part) for part in parts)), axis=0)
    return float(total / weight)


def _score_partition(estimator: Any, names: Any, X: Any, y: Any, sample_weight: Any) -> Array:
    """The partition's total log-likelihood, and its weight."""
    if is_void(y, sample_weight):
        return np.zeros(2)
    if names is not None and isinstance(X, np.ndarray):
        X = pd.DataFrame(X, columns=names)
    weight = total_weight(sample_weight, len(y))
    return np.array([estimator.score(X, y, sample_weight) * weight, weight])
