"""The same blocks as in memory, built and summed in Dask tasks. Only the sums come back."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np

from skcensor._likelihood.blocks import Data, Extent, measure, split_blocks
from skcensor._likelihood.scaling import Scaling, Survey, is_only_rounding, survey
from skcensor._utils import Array, import_optional

_FAN_IN = 16  # sums that one task adds up


class DaskData(Data):
    """Partitions that each yield (X, bounds, weights), or None if they hold nothing.

    They are not persisted: every pass reads them again, so memory stays bounded and a lost
    worker costs only its current tasks.
    """

    def __init__(self, partitions: list[Any], shape_columns: Array) -> None:
        self._dask = import_optional("dask", "dask")
        results = self._dask.compute(*self._tasks(partial(_summarise, shape_columns), partitions))
        kept = [part for part, found in zip(partitions, results, strict=True) if found]
        if not kept:
            raise ValueError("The Dask data are empty, or their weights are all zero.")
        extents, surveys = zip(*filter(None, results), strict=True)
        weights = [extent.total_weight for extent in extents]
        whole = Extent(
            n_rows=sum(extent.n_rows for extent in extents),
            total_weight=sum(weights),
            truncated=any(extent.truncated for extent in extents),
        )
        typical = _pool(surveys, weights, shape_columns)
        super().__init__(Scaling(typical, shape_columns, avoid_copies=True), kept, whole)

    def _tasks(self, function: Callable[[Any], Any], inputs: list[Any]) -> list[Any]:
        task = self._dask.delayed(function, name="skcensor-pass", traverse=False)
        return [task(each) for each in inputs]

    def map(self, function: Callable[..., Any], *args: Any) -> list[Any]:
        tasks = self._tasks(partial(_run, Data.map, self.scaling, function, args), self.blocks)
        return [result for results in self._dask.compute(*tasks) for result in results]

    def sum(self, function: Callable[..., Any], *args: Any) -> Any:
        tasks = self._tasks(partial(_run, Data.sum, self.scaling, function, args), self.blocks)
        while len(tasks) > 1:
            groups = [tasks[i : i + _FAN_IN] for i in range(0, len(tasks), _FAN_IN)]
            tasks = self._tasks(_add_up, groups)
        return deepcopy(tasks[0].compute())  # arrays from a worker can be read-only


@np.errstate(all="ignore")
def _summarise(shape_columns: Array, partition: Any) -> tuple[Extent, Survey] | None:
    if partition is None:
        return None
    X, bounds, weights = partition
    return measure(bounds, weights), survey(X, bounds, weights, shape_columns)


def _pool(surveys: Sequence[Survey], weights: list[float], shape_columns: Array) -> Survey:
    """One survey from those of the partitions."""
    origins = [typical.origin for typical in surveys]
    centres = np.array([typical.centre for typical in surveys])
    reaches = np.array([typical.reach for typical in surveys])
    centre = np.median(centres, axis=0)
    centre[shape_columns] = np.average(centres[:, shape_columns], axis=0, weights=weights)
    reach = (reaches + np.abs(centres - centre)).max(axis=0)
    # A constant may have been rounded differently in each partition.
    constant_within = ~reaches.any(axis=0)
    reach[constant_within & is_only_rounding(reach, centre, centres)] = 0.0
    return Survey(float(np.median(origins)), centre, reach)


@np.errstate(all="ignore")
def _run(
    method: Callable[..., Any],
    scaling: Scaling,
    function: Callable[..., Any],
    args: Any,
    partition: Any,
) -> Any:
    """Apply ``Data.map`` or ``Data.sum`` to the blocks of one partition."""
    X, bounds, weights = partition
    blocks = split_blocks(scaling, X, bounds, weights, keep=False)
    return method(Data(scaling, blocks, measure(bounds, weights)), function, *args)


def _add_up(results: list[Any]) -> Any:
    return sum(results[1:], results[0])
