"""The likelihood summed over blocks of rows: the chain rule from each row's terms through X.

Blocks stay in cache and bound the memory. Everything that touches the data is a function of one
block, which ``Data`` maps over all of them, in memory here and as tasks under Dask.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from skcensor._likelihood.rows import (
    AA,
    AB,
    AQ,
    BB,
    BQ,
    QQ,
    VALUE,
    A,
    B,
    Q,
    Rows,
    row_moments,
    row_slopes,
)
from skcensor._likelihood.scaling import NO_COLUMNS, Frame, survey
from skcensor._utils import Array, dense
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.target._bounds import BLANK, EXACT, Bounds

_BLOCK_ROWS = 8192
_COPIED_CELLS = 2**19  # an X up to this size is standardised once and kept


class Block:
    """Some rows of the data, sorted by kind. Rows without weight or information are left out."""

    def __init__(
        self, frame: Frame, X: Any, bounds: Bounds, weights: Array | None, keep: bool
    ) -> None:
        kinds = bounds.kinds()
        if weights is not None:
            kinds[weights == 0] = BLANK
        self.frame, self.n_rows = frame, len(kinds)
        self.rows = Rows(bounds, kinds, bounds.floor == 0, frame.origin)
        self.sets = self.rows.sets
        order = self.sets.order
        self.weights = None if weights is None else weights.take(order)
        self.total_weight = self.n_rows if weights is None else float(weights.sum())
        # The density of a time is that of its log, divided by the time.
        self.jacobian = 0.0
        if bounds.floor == 0:
            exact = self.sets.spans[EXACT]
            self.jacobian = -self.total(self.sets.u[exact] + frame.origin, exact)
        self._X, self._sorted_X, self._unsort = X, None, None
        if X is None:
            return
        if keep:
            self._sorted_X = self.design()
        elif frame.in_place and len(order) == self.n_rows:
            self._unsort = np.empty_like(order)
            self._unsort[order] = np.arange(len(order))

    def total(self, values: Array, span: slice = slice(None)) -> Any:
        """The weighted sum of values that belong to the sorted rows in ``span``."""
        return values.sum(axis=-1) if self.weights is None else values @ self.weights[span]

    def design(self) -> Any:
        """The standardised X of the sorted rows."""
        if self._X is None:
            return np.empty((len(self.sets.u), 0))
        if self._sorted_X is not None:
            return self._sorted_X
        return self.frame.standardise(self._X[self.sets.order])

    def _working_design(self) -> Any:
        """X for products: None, the rows as they lie if ``_unsort`` is set, or the sorted rows."""
        if self._X is None:
            return None
        return self.design() if self._unsort is None else np.asarray(self._X, dtype=float)

    def predictors(self, theta: Array, X: Any = None) -> tuple[Any, Any, Any]:
        """eta and tau of the sorted rows, and their standardised shape features, if any."""
        frame = self.frame
        eta, tau = theta[0], theta[frame.spread]
        if self._X is None:
            return eta, tau, None
        X = self._working_design() if X is None else X
        eta = eta + X @ theta[1 : frame.spread]
        if self._unsort is not None:
            eta = eta.take(self.sets.order)
        if not len(frame.shape_columns):
            return eta, tau, None
        Z = dense(X[:, frame.shape_columns])
        stretch = np.exp(Z @ theta[frame.shape_slopes])
        return eta * stretch, tau * stretch, Z

    def terms(self, family: AnalyticFamily, theta: Array, eta: Any, tau: Any) -> Array:
        q = theta[-1] if family.free_q else 1 / tau if family.tied_q else None
        return self.rows.terms(family, eta, tau, q)

    def sums(
        self,
        family: AnalyticFamily,
        theta: Array,
        expected: Callable[[Any, Any], Array] | None = None,
    ) -> Array:
        """The log-likelihood with its derivatives, packed so that blocks add.

        With k parameters, ``[k, k]`` is the value, ``[k, :k]`` the gradient and ``[:k, :k]`` the
        Hessian, in the solver's coordinates. ``expected`` replaces
        the rows' terms, as a function of eta and tau.
        """
        X = self._working_design()
        eta, tau, Z = self.predictors(theta, X)
        terms = self.terms(family, theta, eta, tau) if expected is None else expected(eta, tau)
        if self.weights is not None:
            terms *= self.weights
        s, k = self.frame.spread, len(theta)
        out = np.zeros((k + 1, k + 1))
        if Z is not None:
            self._add_shape_features(terms, tau / theta[s], X, Z, out)
        total = terms.sum(axis=1).tolist()
        out[k, k], out[k, 0], out[k, s] = total[VALUE] + self.jacobian, -total[A], total[B]
        out[0, 0], out[s, s] = total[AA], total[BB]
        out[s, 0] = out[0, s] = -total[AB]
        if family.free_q:
            out[k, k - 1], out[k - 1, k - 1] = total[Q], total[QQ]
            out[k - 1, s] = out[s, k - 1] = total[BQ]
            out[k - 1, 0] = out[0, k - 1] = -total[AQ]
            if X is not None:
                out[k - 1, 1:s] = out[1:s, k - 1] = -(self._aligned(terms[AQ]) @ X)
        if X is None:
            return out
        by_row = self._aligned(terms[: AB + 1])
        cross = by_row @ X
        out[k, 1:s] = -cross[A]
        out[0, 1:s] = out[1:s, 0] = cross[AA]
        out[s, 1:s] = out[1:s, s] = -cross[AB]
        out[1:s, 1:s] = weighted_gram(X, by_row[AA])
        return out

    def gradient(self, family: AnalyticFamily, theta: Array) -> Array:
        """The gradient alone, for rows that are not truncated and have no shape features."""
        X = self._working_design()
        eta, tau, _ = self.predictors(theta, X)
        shift, stretch = row_slopes(self.sets, family, eta, tau)
        if self.weights is not None:
            shift *= self.weights
        return np.concatenate([[-shift.sum()], -(self._aligned(shift) @ X), [self.total(stretch)]])

    def _aligned(self, values: Array) -> Array:
        """Values of the sorted rows, in the order of the working design."""
        return values if self._unsort is None else values.take(self._unsort, axis=-1)

    def _add_shape_features(
        self, terms: Array, stretch: Array, X: Any, Z: Array, out: Array
    ) -> None:
        """Fill in the shape features' entries, and rescale the terms in ``a`` to suit them."""
        s, own = self.frame.spread, self.frame.shape_slopes
        terms[[A, AB, AQ] if len(terms) > Q else [A, AB]] *= stretch
        terms[AA] *= stretch * stretch
        by_shift, by_stretch = Z.T * -(terms[AB] + terms[A]), Z.T * (terms[BB] + terms[B])
        out[own, 0], out[own, 1:s] = by_shift.sum(axis=1), by_shift @ X
        out[own, s], out[own, own] = by_stretch.sum(axis=1), by_stretch @ Z
        if len(terms) > Q:
            out[own, -2] = terms[BQ] @ Z
        out[:, own] = out[own].T.copy()
        out[-1, own] = terms[B] @ Z

    def scores(self, family: AnalyticFamily, theta: Array) -> Any:
        """The gradient of each sorted row, unweighted; sparse if X is."""
        eta, tau, Z = self.predictors(theta)
        terms = self.terms(family, theta, eta, tau)
        shift = -(terms[A] * tau / theta[self.frame.spread])[:, None]
        columns = [shift, scale_rows(self.design(), shift[:, 0]), terms[B][:, None]]
        if Z is not None:
            columns.append(Z * terms[B][:, None])
        if family.free_q:
            columns.append(terms[Q][:, None])
        return join_columns(columns)

    def census(self) -> Array:
        """The sums that ``starts`` describes."""
        sums, (u, square) = np.zeros((3, 4)), row_moments(self.sets)
        for kind, span in enumerate(self.sets.spans):
            if count := span.stop - span.start:
                weight = count if self.weights is None else self.weights[span].sum()
                sums[:, kind] = weight, self.total(u[span], span), self.total(square[span], span)
        return sums

    def log_exposure(self, slope: float) -> float:
        if not len(z := slope * self.sets.u):
            return -np.inf
        top = z.max()
        return top + np.log(self.total(np.exp(z - top)))


def scale_rows(X: Any, factors: Array) -> Any:
    return sparse.diags_array(factors) @ X if sparse.issparse(X) else X * factors[:, None]


def join_columns(parts: list[Any]) -> Any:
    if any(sparse.issparse(piece) for piece in parts):
        return sparse.hstack([sparse.csr_array(piece) for piece in parts], format="csr")
    return np.hstack(parts)


def weighted_gram(X: Any, weights: Array) -> Array:
    """X.T @ diag(weights) @ X as a dense array."""
    if isinstance(X, np.ndarray) and X.size > 20_000 and weights.max() <= 0:
        root = X * np.sqrt(-weights)[:, None]
        return -(root.T @ root)  # BLAS does half the work on a symmetric product
    return dense(X.T @ scale_rows(X, weights))


def split_blocks(
    frame: Frame, X: Any, bounds: Bounds, weights: Array | None, keep: bool
) -> list[Block]:
    n_rows = len(bounds.lower)
    # Each block yields a Hessian, so a wide X takes longer blocks.
    count = -(-n_rows // max(_BLOCK_ROWS, frame.n_features * (64 if sparse.issparse(X) else 4)))
    if count == 1:
        return [Block(frame, X, bounds, weights, keep)]
    spans = [slice(n_rows * i // count, n_rows * (i + 1) // count) for i in range(count)]
    return [Block(frame, *_select(X, bounds, weights, span), keep=keep) for span in spans]


def _select(X: Any, bounds: Bounds, weights: Array | None, rows: slice) -> tuple[Any, Bounds, Any]:
    return (
        None if X is None else X[rows],
        bounds.select(rows),
        None if weights is None else weights[rows],
    )


class Data:
    """All the blocks of a fit."""

    def __init__(self, frame: Frame, blocks: list[Any], n_rows: int, truncated: bool) -> None:
        self.frame, self.blocks, self.n_rows, self.truncated = frame, blocks, n_rows, truncated

    def map(self, function: Callable[..., Any], *args: Any) -> list[Any]:
        return [function(block, *args) for block in self.blocks]

    def sum(self, function: Callable[..., Any], *args: Any) -> Any:
        total = function(self.blocks[0], *args)
        for block in self.blocks[1:]:
            total += function(block, *args)
        return total

    def thinned(self, step: int) -> "Data | None":
        """Every ``step``-th row, if that can be had cheaply."""
        return None


class MemoryData(Data):
    """The blocks of arrays in memory. ``X`` is None, a float array or a CSR matrix."""

    def __init__(
        self,
        X: Any,
        bounds: Bounds,
        weights: Array | None,
        shape_columns: Array = NO_COLUMNS,
        frame: Frame | None = None,
    ) -> None:
        small = X is None or sparse.issparse(X) or X.size <= _COPIED_CELLS
        with np.errstate(all="ignore"):
            if frame is None:
                frame = Frame(survey(X, bounds, weights, shape_columns), shape_columns, not small)
            blocks = split_blocks(frame, X, bounds, weights, keep=small)
        super().__init__(frame, blocks, len(bounds.lower), bounds.truncated)
        self._arrays = X, bounds, weights

    def thinned(self, step: int) -> Data:
        return MemoryData(*_select(*self._arrays, slice(None, None, step)), frame=self.frame)
