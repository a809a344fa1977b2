"""A log-rank test of each column on its own, for scikit-learn's univariate selectors.

Each row has a residual r, of mean zero if no column matters. With d a column less its mean, the
statistic is (sum of r d)^2 / V. V is the larger of two variances:

- over permutations of the rows, sum(r^2) sum(d^2) / (n - 1). It holds however rare a column's
  values are, but assumes that the column has no bearing on the censoring either;
- the sandwich, sum(r^2 d^2). It needs no such assumption, but is far too small for a rare value
  whose rows happen to be all censored.
"""

from typing import Any

import numpy as np
from scipy import sparse, special
from sklearn.utils import gen_batches

from skcensor._inputs.arguments import read_target, require_row_order
from skcensor._inputs.features import read_features
from skcensor._models.nonparametric.product_limit import counted_rows
from skcensor._utils import Array, public
from skcensor.model_selection._log_rank_residuals import log_rank_residuals
from skcensor.target._weights import has_weight

_BLOCK_CELLS = 2**18  # of dense X, centred at a time
_LEAST_RESIDUAL = 1e-9  # if all are smaller, they are the rounding of zero


@public("skcensor.model_selection")
def univariate_scores(X: Any, y: Any, *, sample_weight: Any = None) -> tuple[Array, Array]:
    """Test each column for a trend in survival: a ``score_func`` for ``SelectKBest``.

    The test is of the log-rank kind, so it assumes no distribution and depends only on the order
    of the times. It finds monotone effects, of either sign.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (rows, features)
        The features, as numbers. Their units do not matter.
    y : censored target of shape (rows,)
        Anything that ``as_censored`` accepts, with any censoring and truncation.
    sample_weight : array-like of shape (rows,), optional
        Frequencies. scikit-learn's selectors pass none.

    Returns
    -------
    scores : ndarray of shape (features,)
        Chi-squared statistics with one degree of freedom. A constant column has 0.
    pvalues : ndarray of shape (features,)
        Two-sided, and not corrected for the number of columns.

    Examples
    --------
    >>> from sklearn.feature_selection import SelectKBest
    >>> from skcensor.datasets import load_rossi
    >>> X, y = load_rossi(return_X_y=True, as_frame=True)
    >>> SelectKBest(univariate_scores, k=3).fit(X, y).get_feature_names_out().tolist()
    ['age', 'wexp', 'prio']
    """
    require_row_order(y, "X")
    target, given_weights = read_target(X, y, sample_weight)
    X = read_features(X, at_fit=True)
    bounds, weights = counted_rows(target, given_weights)
    if len(weights) < len(target):
        X = X[has_weight(given_weights, len(target))]
    n_units = weights.sum()
    if n_units <= 1:
        raise ValueError(
            f"A test needs more than 1 sample, but the rows count as {n_units:g}. Weights are "
            "frequencies: do not scale them to sum to one."
        )
    shares = weights / n_units
    residuals = log_rank_residuals(bounds, weights)
    residuals -= shares @ residuals
    if np.abs(residuals).max() < _LEAST_RESIDUAL:
        raise ValueError(
            "y does not show any row to be longer than another, as when all are censored, so no "
            "column can be scored. In cross-validation, use CensoredKFold."
        )

    centred_sums = _sparse_sums if sparse.issparse(X) else _dense_sums
    square_weights = np.array([weights, weights * residuals**2])
    trend, (spread, sandwich) = centred_sums(X, shares, weights * residuals, square_weights)
    permutation = spread * (weights @ residuals**2) / (n_units - 1)
    variance = np.maximum(permutation, sandwich)
    scores = np.divide(trend**2, variance, out=np.zeros_like(trend), where=variance > 0)
    return scores, special.chdtrc(1, scores)


def _dense_sums(X: Array, shares: Array, linear: Array, square: Array) -> tuple[Array, Array]:
    """``linear @ d`` and ``square @ d**2``, where d is X less its mean, ``shares @ X``.

    ``shares`` and ``linear`` have shape (rows,), and ``square`` has shape (2, rows).
    """
    n_rows, n_columns = X.shape
    sums = np.empty(n_columns)
    square_sums = np.empty((2, n_columns))
    for columns in gen_batches(n_columns, max(_BLOCK_CELLS // n_rows, 1)):
        # Taking away the first row makes a constant column exactly zero.
        block = np.subtract(X[:, columns], X[0, columns], dtype=float)
        block -= shares @ block
        sums[columns] = linear @ block
        square_sums[:, columns] = square @ np.square(block, out=block)
    return sums, square_sums


def _sparse_sums(X: Any, shares: Array, linear: Array, square: Array) -> tuple[Array, Array]:
    """``_dense_sums`` of a CSR matrix, in time that follows its stored cells."""
    cells = sparse.csr_array(X, dtype=float, copy=True)
    cells.sum_duplicates()
    n_rows, n_columns = cells.shape
    # Only a full column can lie far from zero for its spread, and so lose digits below.
    is_full = np.bincount(cells.indices, minlength=n_columns) == n_rows
    origin = np.where(is_full, cells[[0]].toarray()[0], 0.0)
    cells.data -= origin[cells.indices]

    means = shares @ cells
    sums = linear @ cells - means * linear.sum()
    totals = square.sum(axis=1, keepdims=True)
    cross_sums = square @ cells
    cells.data **= 2
    return sums, square @ cells - 2 * means * cross_sums + means**2 * totals
