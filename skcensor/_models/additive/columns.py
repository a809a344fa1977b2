"""The penalised columns of each feature, as combinations of its functions.

A number has a *trend*, whose B-spline coefficients rise in equal steps. As the knots are at
quantiles, the trend is a straight line for an evenly spread feature, and bends as a logarithm does
for a skewed one. Its *curves* are the second differences of the coefficients, less any trend.

Columns have mean zero where the feature is known. A feature's trend has variance one, and so have
its curves together, so that 1 / ridge is the prior variance of either part of an effect.
"""

from typing import NamedTuple

import numpy as np

from skcensor._models.additive.expansion import Expansion
from skcensor._utils import Array

_MOST_CURVED = 200  # with more numeric features than this, each has only its trend
_GAP_HEIGHT = 2.0  # a dummy of this height has variance one if half the rows have it
_LEAST_VARIANCE = 1e-11  # less is rounding


class Columns(NamedTuple):
    """Feature j's columns are its functions times ``maps[j]``."""

    maps: list[Array]  # of shape (the feature's functions, its columns)
    curved: Array  # for all the columns in order: whether it is one of a number's curves

    def spans(self) -> list[slice]:
        """Each feature's place among the columns."""
        ends = np.cumsum([0, *(matrix.shape[1] for matrix in self.maps)]).tolist()
        return list(map(slice, ends[:-1], ends[1:]))


def choose_columns(expansion: Expansion, X: Array, weights: Array) -> Columns:
    """From rows of positive weight. A feature that does not vary gets no columns."""
    may_curve = np.count_nonzero(~expansion.categorical) <= _MOST_CURVED
    maps = []
    curved = []
    for j, functions in enumerate(expansion.functions(X)):
        gram = (functions.T * weights) @ functions
        plain, curves = _where_known(gram[:-1, :-1], expansion.categorical[j])
        curves = curves if may_curve else curves[:, :0]
        matrix = np.pad(np.hstack([plain, curves]), [(0, 1), (0, 0)])
        curved += [False] * plain.shape[1] + [True] * curves.shape[1]
        if gram[-1, -1] > 0 and gram[:-1].any():
            matrix = np.hstack([matrix, _GAP_HEIGHT * np.eye(len(gram))[:, -1:]])
            curved.append(False)
        maps.append(matrix)
    return Columns(maps, np.array(curved, dtype=bool))


def _where_known(gram: Array, is_categorical: bool) -> tuple[Array, Array]:
    """The plain columns and the curves, in the functions other than the mark of a gap."""
    size = len(gram)
    none = np.empty((size, 0))
    if not gram.any():
        return none, none
    # In each row these functions sum to one, which gives their means, and the way to take them off.
    means = gram.sum(axis=0) / gram.sum()
    centre = np.eye(size) - means
    covariance = gram / gram.sum() - np.outer(means, means)

    def standardised(matrix: Array) -> Array:
        variance = np.trace(matrix.T @ covariance @ matrix)
        return centre @ matrix / np.sqrt(variance) if variance > _LEAST_VARIANCE else none

    if is_categorical:
        return (centre if size > 1 else none), none
    trend = standardised(np.linspace(-1, 1, size)[:, None])
    curves = np.linalg.pinv(np.diff(np.eye(size), n=2, axis=0))
    return trend, standardised(curves - trend @ (trend.T @ covariance @ curves))
