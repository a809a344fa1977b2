"""The layout of *terms*: a log-likelihood with its derivatives in K predictors, for each row.

Terms are one array of shape (n_terms(K), rows), so that they are weighted, subtracted and summed
in one operation. The value comes first. Each predictor then appends its second derivatives with
those up to itself, and its first derivative. So the layout for K starts with that for K - 1::

    value | 00, 0 | 01, 11, 1 | 02, 12, 22, 2 | ...
"""

from functools import cache

import numpy as np

from skcensor._utils import Array

VALUE = 0


def n_terms(n_predictors: int) -> int:
    return 1 + n_predictors * (n_predictors + 3) // 2


@cache
def first(k: int) -> int:
    """The place of the derivative in predictor k."""
    return n_terms(k + 1) - 1


@cache
def second(j: int, k: int) -> int:
    """The place of the second derivative in predictors j and k."""
    return n_terms(max(j, k)) + min(j, k)


@cache
def pairs(n_predictors: int) -> list[tuple[int, int, int]]:
    """For each j <= k, the places of the derivatives in both, in j, and in k."""
    return [(second(j, k), first(j), first(k)) for k in range(n_predictors) for j in range(k + 1)]


def blank_terms(n_predictors: int, n_rows: int) -> Array:
    return np.empty((n_terms(n_predictors), n_rows))
