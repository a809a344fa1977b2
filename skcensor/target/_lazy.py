"""Targets from Dask columns: an ordinary constructor, run later on each block."""

from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from skcensor._utils import Array, import_optional, is_dask, join_names
from skcensor.target._columns import refuse
from skcensor.target._layout import CAUSE, dtype_for, label_width
from skcensor.target._row_order import target_prefix


def map_blocks(
    constructor: Callable[..., Array], columns: dict[str, Any], fields: Container[str]
) -> Any:
    """A Dask array with a block of ``constructor(**columns)`` for each block of the columns."""
    dask = import_optional("dask", "dask")
    da = import_optional("dask.array", "dask")
    for name, value in columns.items():
        suits = getattr(value, "ndim", 0) == 1 if is_dask(value) else np.ndim(value) == 0
        if not suits:
            raise ValueError(
                f"With Dask, {name} must be a Dask Series, a one-dimensional Dask array or a "
                "plain scalar. Take the columns from one Dask frame."
            )
    split = {name: column for name, column in columns.items() if is_dask(column)}
    shared = {name: value for name, value in columns.items() if name not in split}

    sized = {n: c for n, c in split.items() if isinstance(c, da.Array) and not np.isnan(c.size)}
    if len({column.size for column in sized.values()}) > 1:
        found = join_names(f"{name} has {column.size}" for name, column in sized.items())
        raise ValueError(f"The columns must have the same length, but {found} rows.")
    chunks = next((column.chunks for column in sized.values()), None)
    if len(sized) == len(split):
        split = {name: column.rechunk(chunks) for name, column in split.items()}

    blocks = {name: delayed_partitions(column) for name, column in split.items()}
    if len({len(parts) for parts in blocks.values()}) > 1:
        found = join_names(f"{name} has {len(parts)}" for name, parts in blocks.items())
        raise ValueError(
            f"Dask columns must have the same partitions, but {found}. Take them from one frame."
        )
    dtype = dtype_for(fields)
    task = dask.delayed(partial(_run_block, constructor, dtype), pure=True)
    results = [
        task(number, dict(zip(blocks, parts, strict=True)), shared)
        for number, parts in enumerate(zip(*blocks.values(), strict=True))
    ]
    name = f"{target_prefix(split)}-{dask.base.tokenize([result.key for result in results])}"
    return array_of(name, results, dtype, chunks)


def delayed_partitions(collection: Any) -> list[Any]:
    """A Dask frame's partitions, or an array's blocks of whole rows, as delayed objects.

    They are not optimised. For each selection of columns, Dask's optimiser would merge Parquet
    partitions differently, and would run a join of its own.
    """
    if hasattr(collection, "numblocks"):
        whole_rows = collection.rechunk({1: -1}) if collection.ndim > 1 else collection
        return whole_rows.to_delayed(optimize_graph=False).ravel().tolist()
    return collection.to_delayed(optimize_graph=False)


def array_of(name: str, blocks: list[Any], dtype: Any, chunks: Any = None) -> Any:
    """A one-dimensional Dask array of delayed blocks, whose lengths need not be known."""
    da = import_optional("dask.array", "dask")
    graphs = import_optional("dask.highlevelgraph", "dask")
    layer = {(name, number): block.key for number, block in enumerate(blocks)}
    graph = graphs.HighLevelGraph.from_collections(name, layer, dependencies=blocks)
    return da.Array(graph, name, chunks or ((np.nan,) * len(blocks),), meta=np.empty(0, dtype))


def _run_block(
    constructor: Callable[..., Array],
    dtype: np.dtype,
    number: int,
    parts: dict[str, Any],
    shared: dict[str, Any],
) -> Array:
    if not any(map(len, parts.values())):
        return np.empty(0, dtype)
    with in_partition(number):
        block = constructor(**parts, **shared)
        if block.dtype != dtype:  # its causes have a width of their own
            width = label_width(dtype[CAUSE])
            refuse(
                np.strings.str_len(block[CAUSE]) > width,
                f"cause is longer than {width} characters in {{rows}}, which is the most that a "
                "Dask target holds. Shorten the labels.",
            )
        return block.astype(dtype, copy=False)


@contextmanager
def in_partition(number: int) -> Iterator[None]:
    """Add the partition to any error about its rows."""
    try:
        yield
    except ValueError as error:
        raise ValueError(
            f"{error} (This is partition {number}; row numbers count within the partition.)"
        ) from None
