"""Products and joins that take dense and sparse matrices alike."""

from typing import Any

import numpy as np
from scipy import sparse

from skcensor._solvers.elimination import is_worth_sparse
from skcensor._utils import Array, dense

_SYMMETRIC_CELLS = 20_000  # from this size, BLAS's symmetric product repays the square roots


def scale_rows(X: Any, factors: Array) -> Any:
    """diag(factors) @ X."""
    return sparse.diags_array(factors) @ X if sparse.issparse(X) else X * factors[:, None]


def join_columns(pieces: list[Any]) -> Any:
    """The matrices side by side; sparse if any of them is."""
    if any(sparse.issparse(piece) for piece in pieces):
        return sparse.hstack([sparse.csr_array(piece) for piece in pieces], format="csr")
    return np.hstack(pieces)


def weighted_gram(X: Any, weights: Array, keep_sparse: bool = False) -> Any:
    """X.T @ diag(weights) @ X. It is quickest with no positive weight.

    It is a dense array, unless ``keep_sparse`` and it is large and mostly zero.
    """
    if isinstance(X, np.ndarray) and X.size > _SYMMETRIC_CELLS and weights.max() <= 0:
        root = X * np.sqrt(-weights)[:, None]
        return -(root.T @ root)
    gram = X.T @ scale_rows(X, weights)
    return gram if keep_sparse and is_worth_sparse(gram) else dense(gram)
