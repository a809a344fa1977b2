"""Dask inputs: lining their partitions up, and reading each."""

from functools import partial
from typing import Any
from uuid import uuid4

import numpy as np
import pandas as pd

from skcensor._inputs.arguments import read_target
from skcensor._inputs.features import read_features
from skcensor._likelihood.dask_blocks import DaskData
from skcensor._likelihood.scaling import NO_COLUMNS
from skcensor._utils import Array, import_optional, is_dask
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.target._bounds import read_bounds
from skcensor.target._lazy import array_of, delayed_partitions, in_partition
from skcensor.target._read import as_censored
from skcensor.target._row_order import require_same_order


def any_dask(X: Any, y: Any, sample_weight: Any) -> bool:
    return is_dask(X) or is_dask(y) or is_dask(sample_weight)


def not_distributed(what: str) -> ValueError:
    """The error for work that needs its data in memory."""
    return ValueError(
        f"{what} cannot run distributed, and Dask data are never collected unasked. Call "
        ".compute() on the inputs if they fit in memory."
    )


def stand_in(X: Any) -> Any:
    """One row of zeros with the columns of X."""
    if not is_dask(X):
        return X
    if hasattr(X, "columns"):
        return pd.DataFrame(np.zeros((1, len(X.columns))), columns=X.columns)
    return np.zeros((1, *X.shape[1:]))


def split(X: Any, y: Any, sample_weight: Any) -> list[tuple[Any, ...]]:
    """Matching partitions of X, y and the weights, as delayed objects or None."""
    if sample_weight is not None and not is_dask(sample_weight) and not np.ndim(sample_weight):
        raise ValueError("With Dask data, sample_weight must hold a value for each row.")
    target = as_censored(y)
    # A frame's own partitions keep its index, which each task then compares with that of X.
    inputs = [X, y if hasattr(y, "map_partitions") else target, sample_weight]
    require_same_order(X=X, y=inputs[1], sample_weight=sample_weight)
    if _share_partitions([value for value in inputs if value is not None]):
        columns = [None if value is None else delayed_partitions(value) for value in inputs]
    elif sum(map(_has_index, (X, y, sample_weight))) > 1:
        raise ValueError(
            "X, y and the weights have indexes but not the same partitions, so their rows "
            "cannot be matched. Take them from one Dask frame."
        )
    else:
        columns = _line_up([X, target, sample_weight])
    absent = [None] * len(columns[1] or [])
    return list(zip(*(column or absent for column in columns), strict=True))


def _share_partitions(inputs: list[Any]) -> bool:
    """Whether all are lazy, with as many partitions, which are as long where that is known."""
    if not all(map(is_dask, inputs)) or len(set(map(_count, inputs))) > 1:
        return False
    return len({lengths for lengths in map(_known_lengths, inputs) if lengths}) <= 1


def _has_index(value: Any) -> bool:
    return hasattr(value, "iloc") or hasattr(value, "divisions")


def _count(collection: Any) -> int:
    return collection.numblocks[0] if hasattr(collection, "numblocks") else collection.npartitions


def _known_lengths(collection: Any) -> tuple[int, ...] | None:
    if hasattr(collection, "numblocks") and not np.isnan(collection.shape[0]):
        return collection.chunks[0]
    return None


def _lengths(collection: Any) -> tuple[int, ...]:
    """The number of rows in each partition, which may take a pass over the data."""
    dask = import_optional("dask", "dask")
    known = _known_lengths(collection)
    return known or dask.compute(*map(dask.delayed(_n_rows), delayed_partitions(collection)))


def _n_rows(partition: Any) -> int:
    return partition.shape[0]


def _line_up(inputs: list[Any]) -> list[list[Any] | None]:
    """Cut all inputs where the first lazy one is cut, computing only their lengths."""
    lengths = {at: _lengths(value) for at, value in enumerate(inputs) if is_dask(value)}
    leader = min(lengths)
    arrays = {
        at: _as_array(value, lengths.get(at))
        for at, value in enumerate(inputs)
        if value is not None and at != leader
    }
    totals = {sum(lengths[leader]), *map(len, arrays.values())}
    if len(totals) > 1:
        raise ValueError(f"X, y and the weights must have the same length; got {sorted(totals)}.")
    recut = {at: array.rechunk({0: lengths[leader]}) for at, array in arrays.items()}
    recut[leader] = inputs[leader]
    return [delayed_partitions(recut[at]) if at in recut else None for at in range(len(inputs))]


def _as_array(value: Any, lengths: tuple[int, ...] | None) -> Any:
    """A Dask array with known chunks, of data in memory or of partitions of these lengths."""
    dask = import_optional("dask", "dask")
    da = import_optional("dask.array", "dask")
    if lengths is None:
        return da.from_array(np.asarray(value), name=False)
    if _known_lengths(value):
        return value
    # Only a target or weights can follow another lazy input, and both have one dimension.
    dtype = value.dtype if hasattr(value, "numblocks") else float
    blocks = [dask.delayed(np.asarray)(part, dtype) for part in delayed_partitions(value)]
    return array_of(f"column-{uuid4().hex}", blocks, dtype, (lengths,))


def is_void(y: Any, sample_weight: Any) -> bool:
    """Whether a partition has nothing to add, which is an error only of the data as a whole."""
    if sample_weight is None or len(sample_weight) != len(y):
        return len(y) == 0 and sample_weight is None
    return bool((np.asarray(sample_weight) == 0).all())


def _read_partition(positive: bool, number: int, X: Any, y: Any, sample_weight: Any) -> Any:
    if is_void(y, sample_weight) and (X is None or X.shape[0] == len(y)):
        return None
    with in_partition(number):
        y, weights = read_target(X, y, sample_weight)
        bounds = read_bounds(y, positive=positive, weights=weights)
        return None if X is None else read_features(X), bounds, weights


def as_data(
    parts: list[Any], family: AnalyticFamily, shape_columns: Array = NO_COLUMNS
) -> DaskData:
    """The partitions as data whose every pass reads and checks them in tasks."""
    read = import_optional("dask", "dask").delayed(partial(_read_partition, family.log_time))
    return DaskData([read(number, *part) for number, part in enumerate(parts)], shape_columns)
