"""The same blocks as in memory, built and summed in Dask tasks. Only the sums come back."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from skcensor._likelihood.blocks import Data, split_blocks
from skcensor._likelihood.scaling import Frame, Survey, survey
from skcensor._utils import Array, import_optional

_FAN_IN = 16


class DaskData(Data):
    """Partitions that each yield (X, bounds, weights), or None if they hold nothing.

    They are not persisted: every pass reads them again, so memory stays bounded and a lost
    worker costs only its current tasks.
    """

    def __init__(self, partitions: list[Any], shape_columns: Array) -> None:
        self._dask = import_optional("dask", "dask")
        results = self._dask.compute(*self._tasks(partial(_survey, shape_columns), partitions))
        kept = [part for part, found in zip(partitions, results, strict=True) if found]
        if not kept:
            raise ValueError("The Dask data are empty, or their weights are all zero.")
        sizes, weights, truncated, surveys = zip(*filter(None, results), strict=True)
        origins, centres, reaches = map(np.array, zip(*surveys, strict=True))
        centre = np.median(centres, axis=0)
        centre[shape_columns] = np.average(centres[:, shape_columns], axis=0, weights=weights)
        reach = (reaches + np.abs(centres - centre)).max(axis=0)
        frame = Frame(Survey(float(np.median(origins)), centre, reach), shape_columns, True)
        super().__init__(frame, kept, sum(sizes), any(truncated))

    def _tasks(self, function: Callable[[Any], Any], inputs: list[Any]) -> list[Any]:
        task = self._dask.delayed(function, name="skcensor-pass", traverse=False)
        return [task(each) for each in inputs]

    def map(self, function: Callable[..., Any], *args: Any) -> list[Any]:
        tasks = self._tasks(partial(_run, Data.map, self.frame, function, args), self.blocks)
        return [result for results in self._dask.compute(*tasks) for result in results]

    def sum(self, function: Callable[..., Any], *args: Any) -> Any:
        tasks = self._tasks(partial(_run, Data.sum, self.frame, function, args), self.blocks)
        while len(tasks) > 1:
            tasks = self._tasks(
                sum, [tasks[i : i + _FAN_IN] for i in range(0, len(tasks), _FAN_IN)]
            )
        return tasks[0].compute().copy()


@np.errstate(all="ignore")
def _survey(shape_columns: Array, partition: Any) -> tuple[int, float, bool, Survey] | None:
    if partition is None:
        return None
    X, bounds, weights = partition
    n_rows = len(bounds.lower)
    weight = n_rows if weights is None else weights.sum()
    return n_rows, weight, bounds.truncated, survey(X, bounds, weights, shape_columns)


@np.errstate(all="ignore")
def _run(
    method: Callable[..., Any],
    frame: Frame,
    function: Callable[..., Any],
    args: Any,
    partition: Any,
) -> Any:
    X, bounds, weights = partition
    blocks = split_blocks(frame, X, bounds, weights, keep=False)
    return method(Data(frame, blocks, 0, False), function, *args)
