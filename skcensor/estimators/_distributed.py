"""Predicting and scoring on each partition of Dask data."""

from copy import deepcopy
from functools import partial
from typing import Any
from uuid import uuid4

import numpy as np
import pandas as pd

from skcensor._inputs.partitions import is_void, split, stand_in
from skcensor._utils import Array, import_optional
from skcensor.target._lazy import array_of, delayed_partitions
from skcensor.target._weights import total_weight


def predict_lazily(estimator: Any, X: Any) -> Any:
    """The medians as a lazy Dask array, with a block for each partition of X."""
    dask = import_optional("dask", "dask")
    estimator._read_features(stand_in(X))  # refuses the wrong columns now, not in a task
    # The tasks hold a copy under a name of its own, so that no later fit can reach them.
    task = dask.delayed(partial(_predict_partition, deepcopy(estimator)), pure=False)
    blocks = [task(partition, pure=False) for partition in delayed_partitions(X)]
    chunks = X.chunks[:1] if hasattr(X, "numblocks") else None
    return array_of(f"predict-{uuid4().hex}", blocks, float, chunks)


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
    if is_void(y, sample_weight) and (X is None or X.shape[0] == len(y)):
        return np.zeros(2)
    if names is not None and isinstance(X, np.ndarray):
        X = pd.DataFrame(X, columns=names)
    weight = total_weight(sample_weight, len(y))
    return np.array([estimator.score(X, y, sample_weight) * weight, weight])
