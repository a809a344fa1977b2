"""Dask inputs: lining their partitions up, and reading each."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skcensor._inputs.arguments import read_target
from skcensor._inputs.features import read_features
from skcensor._likelihood.dask_blocks import DaskData
from skcensor._likelihood.scaling import NO_COLUMNS
from skcensor._utils import Array, import_optional, is_dask
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.target._bounds import read_bounds
from skcensor.target._lazy import in_partition
from skcensor.target._read import as_censored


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
    da = import_optional("dask.array", "dask")
    if sample_weight is not None and not is_dask(sample_weight) and not np.ndim(sample_weight):
        raise ValueError("With Dask data, sample_weight must hold a value for each row.")
    # A frame's own partitions keep its index, which each task then compares with that of X.
    target = as_censored(y)
    inputs = [X, y if hasattr(y, "map_partitions") else target, sample_weight]
    given = [value for value in inputs if value is not None]
    sizes = {value.chunks[0] for value in given if isinstance(value, da.Array)}
    lined_up = all(map(is_dask, given)) and len({_count(value) for value in given}) == 1
    known_sizes = {size for size in sizes if not np.isnan(size[0])}
    if not lined_up or len(known_sizes) > 1:
        if sum(map(_has_index, (X, y, sample_weight))) > 1:
            raise ValueError(
                "X, y and the weights have indexes but not the same partitions, so their rows "
                "cannot be matched. Take them from one Dask frame."
            )
        inputs = _line_up([X, target, sample_weight])
    count = _count(inputs[1])
    columns = [[None] * count if value is None else _delayed(value) for value in inputs]
    return list(zip(*columns, strict=True))


def _has_index(value: Any) -> bool:
    return hasattr(value, "iloc") or hasattr(value, "divisions")


def _count(collection: Any) -> int:
    return collection.numblocks[0] if hasattr(collection, "numblocks") else collection.npartitions


def _delayed(collection: Any) -> list[Any]:
    # Dask's optimiser merges Parquet partitions, differently for each selection of columns.
    if hasattr(collection, "numblocks"):
        whole_rows = collection.rechunk({1: -1}) if collection.ndim > 1 else collection
        return whole_rows.to_delayed(optimize_graph=False).ravel().tolist()
    return collection.to_delayed(optimize_graph=False)


def _line_up(inputs: list[Any]) -> list[Any]:
    """Give all inputs the row chunks of the first lazy one, computing only their lengths."""
    da = import_optional("dask.array", "dask")
    arrays = {}
    for position, value in enumerate(inputs):
        if hasattr(value, "to_dask_array"):
            arrays[position] = value.to_dask_array(lengths=True)
        elif is_dask(value):
            arrays[position] = value.copy().compute_chunk_sizes() if np.isnan(value.size) else value
        elif value is not None:
            arrays[position] = da.from_array(np.asarray(value), name=False)
    lengths = {len(array) for array in arrays.values()}
    if len(lengths) > 1:
        raise ValueError(f"X, y and the weights must have the same length; got {sorted(lengths)}.")
    chunks = next(arrays[position].chunks[0] for position in arrays if is_dask(inputs[position]))
    return [arrays[i].rechunk({0: chunks}) if i in arrays else None for i in range(len(inputs))]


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
