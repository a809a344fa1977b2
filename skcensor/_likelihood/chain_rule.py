"""The chain rule, from each row's terms in K predictors to the parameters.

Predictor k is ``D_k @ theta_k``, for a design D_k and its own stretch of theta. With the rows'
weighted first derivatives g_k and second derivatives h_jk::

    gradient_k = D_k.T @ g_k
    hessian_jk = D_j.T @ diag(h_jk) @ D_k
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import sparse

from skcensor._likelihood.blocks import Block
from skcensor._likelihood.matrices import join_columns, scale_rows, weighted_gram
from skcensor._likelihood.rows import RowModel
from skcensor._likelihood.terms import VALUE, first, second
from skcensor._solvers.newton import Derivatives
from skcensor._utils import Array, dense

# A matrix of shape (sorted rows, columns), dense or sparse. None stands for a column of ones.
Columns = Any
# One predictor's matrices, side by side: [None] is a constant, and [None, X] a linear model.
Design = list[Columns]
# One matrix of a design, between the number of its predictor and its slice of theta.
Placed = tuple[int, Columns, slice]


class BlockModel(ABC):
    """A model's likelihood on a block of rows. A subclass gives a row model and its designs.

    theta holds the coefficients of all the designs' columns, in order.
    """

    row_model: RowModel
    sparse_hessian = False  # whether that of many sparse columns may be a sparse matrix

    @abstractmethod
    def designs(self, block: Block) -> list[Design]:
        """The design of each of the K predictors."""

    def terms(self, block: Block, designs: list[Design], theta: Array) -> Array:
        """The terms of the sorted rows, unweighted."""
        return block.rows.terms(self.row_model, linear_predictors(designs, theta))

    def derivatives(self, block: Block, theta: Array) -> Derivatives:
        """The block's log-likelihood, with its gradient and Hessian in theta."""
        designs = self.designs(block)
        terms = block.weigh(self.terms(block, designs, theta))
        gradient, hessian = chain(place_columns(designs), terms, self.sparse_hessian)
        return Derivatives(float(terms[VALUE].sum()) + block.log_jacobian, gradient, hessian)

    def scores(self, block: Block, theta: Array) -> Any:
        """Each sorted row's own gradient, unweighted: (rows, len(theta)), and sparse if X is."""
        designs = self.designs(block)
        terms = self.terms(block, designs, theta)
        scores = []
        for k, columns, _ in place_columns(designs):
            slopes = terms[first(k)]
            scores.append(slopes[:, None] if columns is None else scale_rows(columns, slopes))
        return join_columns(scores)


def chain(placed: list[Placed], terms: Array, keep_sparse: bool = False) -> tuple[Array, Any]:
    """The gradient and the Hessian in the matrices' coefficients, from weighted terms."""
    totals = terms.sum(axis=1)
    _, _, last_span = placed[-1]
    size = last_span.stop
    gradient = np.empty(size)
    blocks = []  # of the Hessian, down to its diagonal
    for count, (k, columns, span) in enumerate(placed, start=1):
        gradient[span] = totals[first(k)] if columns is None else terms[first(k)] @ columns
        for j, others, other_span in placed[:count]:
            if columns is None and others is None:
                cross = totals[second(j, k)]
            else:
                cross = _product(others, terms[second(j, k)], columns, keep_sparse)
            blocks.append((other_span, span, cross))
    if keep_sparse and any(sparse.issparse(cross) for _, _, cross in blocks):
        return gradient, _sparse_symmetric(blocks, size)
    hessian = np.empty((size, size))
    for rows, span, cross in blocks:
        hessian[rows, span] = cross
        hessian[span, rows] = cross.T
    return gradient, hessian


def _sparse_symmetric(blocks: list[tuple[slice, slice, Any]], size: int) -> Any:
    entries = []
    for rows, span, cross in blocks:
        cells = sparse.coo_array(cross if sparse.issparse(cross) else np.atleast_2d(cross))
        entries.append((cells.data, rows.start + cells.row, span.start + cells.col))
        if rows != span:
            entries.append((cells.data, span.start + cells.col, rows.start + cells.row))
    values, *places = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((values, tuple(places)), shape=(size, size))


def linear_predictors(designs: list[Design], theta: Array) -> list[Any]:
    """Each ``D_k @ theta_k``: a value for each row, or a scalar if the design is a constant."""
    predictors: list[Any] = [0.0] * len(designs)
    for k, columns, span in place_columns(designs):
        effect = theta[span.start] if columns is None else columns @ theta[span]
        predictors[k] = predictors[k] + effect
    return predictors


def place_columns(designs: list[Design]) -> list[Placed]:
    """All the matrices of the designs, in the order of theta."""
    placed = []
    start = 0
    for k, design in enumerate(designs):
        for columns in design:
            width = 1 if columns is None else columns.shape[1]
            placed.append((k, columns, slice(start, start + width)))
            start += width
    return placed


def _product(left: Columns, weights: Array, right: Columns, keep_sparse: bool) -> Any:
    """left.T @ diag(weights) @ right, dense unless ``weighted_gram`` keeps it sparse."""
    if left is None:
        return (weights @ right)[None]
    if right is None:
        return (weights @ left)[:, None]
    if left is right:
        return weighted_gram(left, weights, keep_sparse)
    return dense(left.T @ scale_rows(right, weights))
