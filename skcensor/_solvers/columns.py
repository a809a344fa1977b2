"""The standardised columns of a wide X, as products that never copy or fill it."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from skcensor._utils import Array, dense

_CHUNK_CELLS = 2**17  # that are standardised at a time
_LEAST_CHUNK = 64  # columns, so that a chunk's products keep BLAS busy
# Columns in far larger units than the rest would swamp them in a sum of products of rows.
_LARGE_UNITS = 1e2


class RowSpace(NamedTuple):
    """The centred columns in their own units, but for the ``large`` ones, as ``basis @ Q.T``.

    Q has orthonormal columns and is not formed: ``Q.T = inv(basis[pivots]) @ X[pivots]``.
    """

    basis: Array  # (rows, rank); its rows at the pivots are a lower triangle
    pivots: Array  # (rank,)
    large: Array  # positions of columns


class LazyColumns:
    """The matrix ``(X[order] - centre) * factor``, for X an array or a CSC matrix.

    ``scale`` has the columns' units, and ``factor`` is its inverse, or zero for a constant.
    """

    def __init__(self, X: Any, order: Array, centre: Array, factor: Array, scale: Array) -> None:
        self._X = X
        self._order = order
        self._centre = centre
        self._factor = factor
        self._taken: tuple[Array, LazyColumns] | None = None
        self.scale = scale
        self.shape = (len(order), X.shape[1])
        self.is_sparse = sparse.issparse(X)
        self.n_stored = X.size

    def take(self, columns: Array) -> "LazyColumns":
        """Some of the columns. The last choice is kept, with all that it has worked out."""
        if np.array_equal(columns, np.arange(self.shape[1])):
            return self
        if self._taken is None or not np.array_equal(columns, self._taken[0]):
            self._taken = None  # frees its copy first
            own = (values[columns] for values in (self._centre, self._factor, self.scale))
            self._taken = columns, LazyColumns(self._X[:, columns], self._order, *own)
        return self._taken[1]

    def filled(self, columns: Array | slice) -> Array:
        """Some of the columns as an array."""
        values = dense(self._X[:, columns])[self._order].astype(float, copy=False)
        values -= self._centre[columns]
        values *= self._factor[columns]
        return values

    def times(self, coefficients: Array) -> Array:
        """The matrix times a vector: a value for each row."""
        scaled = coefficients * self._factor
        if self._X.dtype == float:
            total = self._X @ scaled
        else:  # NumPy would convert the whole of a float32 X
            total = sum(self._X[:, span] @ scaled[span] for span in self._spans())
        return total[self._order] - self._centre @ scaled

    def sums(self, values: Array) -> Array:
        """A vector times the matrix: a value for each column."""
        unsorted = self._unsort(values)
        if self._X.dtype == float:
            total = unsorted @ self._X
        else:
            total = np.concatenate([unsorted @ self._X[:, span] for span in self._spans()])
        return (total - values.sum() * self._centre) * self._factor

    def squares(self, weights: Array) -> Array:
        """Each column's weighted sum of squares."""
        if not self.is_sparse:
            return np.concatenate([weights @ self.filled(span) ** 2 for span in self._spans()])
        centre = self._centre * self._factor
        squared = self._with_values(self._X.data**2)
        about_zero = self._unsort(weights) @ squared * self._factor**2
        return about_zero - centre * (2 * self.sums(weights) + centre * weights.sum())

    def gram(self, weights: Array) -> Array:
        """``matrix.T @ diag(weights) @ matrix``, as an array."""
        if not self.is_sparse:
            values = self.filled(slice(None))
            return values.T @ (values * weights[:, None])
        scaled = self._scaled()
        gram = dense(scaled.T @ (sparse.diags_array(self._unsort(weights)) @ scaled))
        centre = self._centre * self._factor
        shift = np.outer(centre, self.sums(weights) + centre * weights.sum() / 2)
        return gram - shift - shift.T

    @cached_property
    def row_space(self) -> RowSpace:
        """By a pivoted Cholesky factor of the rows' products. It needs more columns than rows."""
        n_rows = self.shape[0]
        units = self.scale * (self._factor > 0)
        typical = np.partition(units, -n_rows)[-n_rows]
        is_large = units > _LARGE_UNITS * typical
        products = self._row_products(np.where(is_large, 0.0, units))
        factor, pivots, rank, _ = lapack.dpstrf(products, lower=True)
        basis = np.empty((n_rows, rank))
        basis[pivots - 1] = np.tril(factor[:, :rank])
        return RowSpace(basis, pivots[:rank] - 1, np.flatnonzero(is_large))

    def _row_products(self, units: Array) -> Array:
        """``matrix @ diag(units**2) @ matrix.T``."""
        if self.is_sparse:
            rows = (self._scaled() @ sparse.diags_array(units)).tocsr()[self._order]
            centre = self._centre * self._factor * units
            shift = rows @ centre - centre @ centre / 2
            return dense(rows @ rows.T) - shift - shift[:, None]
        products = np.zeros((self.shape[0], self.shape[0]))
        for span in self._spans():
            chunk = self.filled(span) * units[span]
            products += chunk @ chunk.T
        return products

    def _scaled(self) -> Any:
        return self._with_values(self._X.data * self._factor.repeat(np.diff(self._X.indptr)))

    def _with_values(self, values: Array) -> Any:
        return sparse.csc_array((values, self._X.indices, self._X.indptr), shape=self._X.shape)

    def _unsort(self, values: Array) -> Array:
        unsorted = np.zeros(self._X.shape[0])
        unsorted[self._order] = values
        return unsorted

    def _spans(self) -> Iterator[slice]:
        width = max(_CHUNK_CELLS // self._X.shape[0], _LEAST_CHUNK)
        return (slice(start, start + width) for start in range(0, self.shape[1], width))
