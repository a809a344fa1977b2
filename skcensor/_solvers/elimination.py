"""Large sparse symmetric matrices, such as the Hessian of one-hot columns.

The levels of a category share no row, so their block D is diagonal. Eliminating it leaves the
small Schur complement ``S = A - B.T @ inv(D) @ B`` of the other entries' block A.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from skcensor._utils import Array, dense

LEAST_SPARSE_SIZE = 150  # a smaller matrix is quicker dense
_MOST_SPARSE_SHARE = 0.1  # a matrix with more of its entries filled is quicker dense too


def is_worth_sparse(matrix: Any) -> bool:
    """Whether this is a sparse square matrix that is best kept so."""
    if isinstance(matrix, np.ndarray):
        return False
    size = matrix.shape[0]
    return size >= LEAST_SPARSE_SIZE and matrix.nnz <= _MOST_SPARSE_SHARE * size**2


def submatrix(matrix: Any, kept: Array) -> Any:
    """The ``kept`` rows and columns of a dense or sparse matrix."""
    if isinstance(matrix, np.ndarray):
        return matrix[kept[:, None], kept]
    return matrix[kept][:, kept]


class Elimination(NamedTuple):
    lone: Array  # the positions in D
    rest: Array  # the others
    pivots: Array  # D's diagonal, which is positive
    multipliers: Array  # inv(D) @ B, of shape (lone, rest)
    complement: Array  # S

    def extend(self, of_rest: Array) -> Array:
        """Whole vectors, on the first axis, whose product with the matrix is zero in D's rows."""
        whole = np.empty((len(self.lone) + len(self.rest), *of_rest.shape[1:]))
        whole[self.rest] = of_rest
        whole[self.lone] = -self.multipliers @ of_rest
        return whole


def eliminate(matrix: Any) -> Elimination:
    """Split off the entries that have fewer neighbours than each of their neighbours."""
    matrix = sparse.csr_array(matrix)
    diagonal = matrix.diagonal()
    counts = np.diff(matrix.indptr)
    rank = counts.argsort(kind="stable").argsort()
    rows = np.arange(len(counts)).repeat(counts)
    is_lone = diagonal > 0
    is_lone[rows[rank[matrix.indices] < rank[rows]]] = False
    is_lone[rank.argmax()] = False  # so that S is never empty
    (lone,) = is_lone.nonzero()
    (rest,) = (~is_lone).nonzero()
    others = dense(matrix[rest])
    border = others[:, lone]
    multipliers = border.T / diagonal[lone, None]
    complement = others[:, rest] - border @ multipliers
    return Elimination(lone, rest, diagonal[lone], multipliers, complement)
