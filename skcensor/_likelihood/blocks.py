"""The data of a fit, in blocks of rows.

Blocks stay in cache and bound the memory. Everything that touches the data is a function of one
block, which ``Data`` maps over all of them, in memory here and as tasks under Dask.
"""

from collections.abc import Callable
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from skcensor._likelihood.rows import Rows
from skcensor._likelihood.scaling import (
    NO_COLUMNS,
    NO_OFFSET,
    Offset,
    Scaling,
    single_precision_rounding,
    survey,
)
from skcensor._likelihood.sets import part
from skcensor._solvers.elimination import LEAST_SPARSE_SIZE
from skcensor._solvers.newton import Derivatives
from skcensor._solvers.working_set import WorkingSet
from skcensor._utils import Array, dense
from skcensor.target._bounds import BLANK, EXACT, Bounds

_BLOCK_ROWS = 8192
# Each block yields a whole Hessian, so a wide X takes longer blocks.
_ROWS_PER_DENSE_COLUMN = 4
_ROWS_PER_SPARSE_COLUMN = 64
_SAMPLED_ROWS = 256  # enough to tell how X is rounded, or how full it is
_MOST_FILLED = 0.03  # the share of its cells up to which a wide array is quicker as a sparse one
_COPIED_CELLS = 2**19  # an X up to this size is standardised once and kept


class Block:
    """Some rows of the data, sorted by kind. Rows without weight or information are left out.

    With ``keep``, the block holds its own standardised copy of X.
    """

    def __init__(
        self, scaling: Scaling, X: Any, bounds: Bounds, weights: Array | None, keep: bool
    ) -> None:
        kinds = bounds.kinds()
        if weights is not None:
            kinds[weights == 0] = BLANK
        log_time = bounds.floor == 0
        self.scaling = scaling
        self.n_rows = len(kinds)
        origins = scaling.origins(X)
        self.rows = Rows(bounds, kinds, log_time, origins)
        self.sets = self.rows.sets
        order = self.sets.order
        self.weights = None if weights is None else weights.take(order)

        # The density of a time is that of its log, divided by the time.
        self.log_jacobian = 0.0
        if log_time:
            exact = self.sets.spans[EXACT]
            log_times = self.sets.u[exact] + part(origins, order[exact])
            self.log_jacobian = -float(self.total(log_times, exact))

        has_many_columns = scaling.n_features >= LEAST_SPARSE_SIZE
        self.has_many_sparse_columns = has_many_columns and sparse.issparse(X)
        self._X = X
        self._kept_design = None
        self._unsort = None  # set if products use X as it lies
        if X is None:
            return
        if keep:
            self._kept_design = self.design()
        elif scaling.in_place and len(order) == self.n_rows:
            self._unsort = np.empty_like(order)
            self._unsort[order] = np.arange(len(order))

    def weigh(self, values: Array) -> Array:
        """Multiply the sorted rows' values by their weights, in place along the last axis."""
        if self.weights is not None:
            values *= self.weights
        return values

    def total(self, values: Array, span: slice = slice(None)) -> Any:
        """The weighted sum of values that belong to the sorted rows in ``span``."""
        return values.sum(axis=-1) if self.weights is None else values @ self.weights[span]

    def design(self) -> Any:
        """The standardised X of the sorted rows."""
        if self._X is None:
            return np.empty((len(self.sets.u), 0))
        if self._kept_design is not None:
            return self._kept_design
        return self.scaling.standardise(self._X[self.sets.order])

    def single_precision_rounding(self) -> Array:
        """Each column's float32 rounding, in X as given, judged from the first rows that count."""
        rows = np.sort(self.sets.order)[:_SAMPLED_ROWS]
        return single_precision_rounding(dense(self._X[rows]))

    def quick_design(self) -> Any:
        """The standardised X without a copy where possible, so its rows may not be sorted."""
        return self.design() if self._unsort is None else np.asarray(self._X, dtype=float)

    def to_quick_order(self, values: Array) -> Array:
        """Values of the sorted rows, along the last axis, in the order of ``quick_design``."""
        return values if self._unsort is None else values.take(self._unsort, axis=-1)

    def from_quick_order(self, values: Array) -> Array:
        return values if self._unsort is None else values.take(self.sets.order)


def split_blocks(
    scaling: Scaling, X: Any, bounds: Bounds, weights: Array | None, keep: bool
) -> list[Block]:
    n_rows = len(bounds.lower)
    per_column = _ROWS_PER_SPARSE_COLUMN if sparse.issparse(X) else _ROWS_PER_DENSE_COLUMN
    count = ceil(n_rows / max(_BLOCK_ROWS, per_column * scaling.n_features))
    if count == 1:
        return [Block(scaling, X, bounds, weights, keep)]
    spans = [slice(n_rows * i // count, n_rows * (i + 1) // count) for i in range(count)]
    return [Block(scaling, *_select(X, bounds, weights, span), keep=keep) for span in spans]


def _select(X: Any, bounds: Bounds, weights: Array | None, rows: slice) -> tuple[Any, Bounds, Any]:
    return (
        None if X is None else X[rows],
        bounds.select(rows),
        None if weights is None else weights[rows],
    )


class Extent(NamedTuple):
    """What is known of some rows without a pass over their blocks."""

    n_rows: int
    total_weight: float
    truncated: bool


def measure(bounds: Bounds, weights: Array | None) -> Extent:
    n_rows = len(bounds.lower)
    return Extent(n_rows, n_rows if weights is None else float(weights.sum()), bounds.truncated)


class Data:
    """All the blocks of a fit."""

    working: WorkingSet | None = None  # the columns of data that are too wide for a Hessian

    def __init__(self, scaling: Scaling, blocks: list[Any], extent: Extent) -> None:
        self.scaling = scaling
        self.blocks = blocks
        self.n_rows, self.total_weight, self.truncated = extent

    def map(self, function: Callable[..., Any], *args: Any) -> list[Any]:
        """``function(block, *args)`` for each block."""
        return [function(block, *args) for block in self.blocks]

    def sum(self, function: Callable[..., Any], *args: Any) -> Any:
        """The sum of ``function(block, *args)`` over the blocks."""
        total = function(self.blocks[0], *args)
        for block in self.blocks[1:]:
            total += function(block, *args)
        return total

    def derivatives(self, model: Any, theta: Array) -> Derivatives:
        """Those of a ``BlockModel``'s log-likelihood on all the rows."""
        return self.sum(model.derivatives, theta)

    def thinned(self, step: int) -> "Data | None":
        """Every ``step``-th row, if that can be had cheaply."""
        return None


def _is_mostly_zero(X: Array) -> bool:
    """As dummy columns are, judged from a few rows."""
    sample = X[:: len(X) // _SAMPLED_ROWS + 1]
    return int(np.count_nonzero(sample)) < _MOST_FILLED * sample.size


class MemoryData(Data):
    """The blocks of arrays in memory. ``X`` is None, a float array or a CSR matrix."""

    def __init__(
        self,
        X: Any,
        bounds: Bounds,
        weights: Array | None,
        shape_columns: Array = NO_COLUMNS,
        scaling: Scaling | None = None,
        offset: Offset = NO_OFFSET,
    ) -> None:
        if isinstance(X, np.ndarray) and X.shape[1] >= LEAST_SPARSE_SIZE and _is_mostly_zero(X):
            X = sparse.csr_array(X)
        small = X is None or sparse.issparse(X) or X.size <= _COPIED_CELLS
        with np.errstate(all="ignore"):
            if scaling is None:
                typical = survey(X, bounds, weights, shape_columns)
                scaling = Scaling(typical, shape_columns, avoid_copies=not small, offset=offset)
            blocks = split_blocks(scaling, X, bounds, weights, keep=small)
        super().__init__(scaling, blocks, measure(bounds, weights))
        self._arrays = (X, bounds, weights)

    def thinned(self, step: int) -> Data:
        return MemoryData(*_select(*self._arrays, slice(None, None, step)), scaling=self.scaling)
