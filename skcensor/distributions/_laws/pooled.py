"""The laws of several models, each for its own rows, as one."""

from collections.abc import Sequence

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._laws.base import RowLaws
from skcensor.target._weights import has_weight


class PooledLaws(RowLaws):
    """Row ``rows[k][i]`` has the ith law of ``parts[k]``. Each row belongs to just one part.

    The parts may be of different families, but are all continuous or all discrete. Every figure
    is the part's own, so none of its formulas is replaced by a numerical one.
    """

    def __init__(self, parts: Sequence[RowLaws], rows: Sequence[Array]) -> None:
        super().__init__(sum(map(len, rows)))
        self._parts = list(zip(parts, rows, strict=True))
        self.continuous = all(part.continuous for part in parts)
        self.positive = all(part.positive for part in parts)
        self.circular = all(part.circular for part in parts)
        steps = [part.steps for part in parts if part.steps is not None]
        self.steps = np.unique(np.concatenate(steps)) if steps else None

    def _gather(self, method: str, *arguments: Array) -> Array:
        """Call a method of each part on its own rows of the arguments; shape (rows, values)."""
        pooled = np.empty(np.broadcast_shapes((self.n_rows, 1), *map(np.shape, arguments)))
        tables = [np.atleast_2d(argument) for argument in arguments]
        for part, rows in self._parts:
            own = (table if len(table) == 1 else table[rows] for table in tables)
            pooled[rows] = getattr(part, method)(*own)
        return pooled

    def log_pdf(self, t: Array) -> Array:
        return self._gather("log_pdf", t)

    def log_sf(self, t: Array) -> Array:
        return self._gather("log_sf", t)

    def log_cdf(self, t: Array) -> Array:
        return self._gather("log_cdf", t)

    def cumulative_hazard(self, t: Array) -> Array:
        return self._gather("cumulative_hazard", t)

    def hazard(self, t: Array) -> Array:
        return self._gather("hazard", t)

    def final_hazard(self) -> Array:
        return self._gather("final_hazard")

    def last_time(self) -> Array:
        return self._gather("last_time")

    def time_at(self, log_sf: Array) -> Array:
        return self._gather("time_at", log_sf)

    def quantile(self, q: Array) -> Array:
        return self._gather("quantile", q)

    def mean(self) -> Array:
        return self._gather("mean")

    def mean_between(self, lower: Array, upper: Array) -> Array:
        return self._gather("mean_between", lower, upper)

    def std(self) -> Array:
        return self._gather("std")

    def std_above(self, lower: Array) -> Array:
        return self._gather("std_above", lower)

    def partial_mean(self, t: Array) -> Array:
        return self._gather("partial_mean", t)

    def restricted_mean(self, t: Array) -> Array:
        return self._gather("restricted_mean", t)

    def log_probability(self, lower: Array, upper: Array) -> Array:
        return self._gather("log_probability", lower, upper)

    def whole_turns(self, angles: Array) -> Array:
        return self._gather("whole_turns", angles[:, None])[:, 0]

    def log_likelihood(self, y: Array) -> Array:
        pooled = np.empty((self.n_rows, 1))
        for part, rows in self._parts:
            pooled[rows] = part.log_likelihood(y[rows])
        return pooled

    def check_times(self, y: Array, weights: Array | None = None) -> None:
        if y.shape != (self.n_rows,):
            return  # the caller refuses that
        counted = has_weight(weights, self.n_rows)
        for part, rows in self._parts:
            # Weights pick the part's rows, so that an error names them by their place in y.
            own = np.zeros(self.n_rows)
            own[rows] = counted[rows]
            part.check_times(y, own)
