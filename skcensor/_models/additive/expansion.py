"""The functions of each feature that its effect is a weighted sum of.

X is a float array with NaN for gaps, in which a categorical feature holds its levels' numbers. A
number gets cubic B-splines, which are level beyond their end knots, and a category an indicator
for each common level. The last function of either marks a gap, where the others are zero.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline
from sklearn.preprocessing import SplineTransformer

from skcensor._models.spline.knots import distinct_quantiles
from skcensor._utils import Array

_N_KNOTS = 5
_TRIM = 0.01  # the share of the rows beyond each end knot, so that no wild value has a wild effect
FEW_VALUES = 10  # a feature with no more is a grade or a count, and is not trimmed
_MOST_LEVELS = 100  # rarer ones get the mean effect


@dataclass(eq=False)
class Expansion:
    """``points[j]`` holds feature j's knots, or the numbers of its levels if it is categorical."""

    points: list[Array]
    categorical: Array  # (features,)

    def functions(self, X: Array) -> Iterator[Array]:
        """For each feature in turn, an array of shape (rows, its functions)."""
        for j, x in enumerate(X.T):
            size = len(self.points[j]) if self.categorical[j] else self._splines[j].c.shape[1]
            yield self._times(j, x, np.eye(size + 1))

    def combine(self, X: Array, maps: list[Array]) -> Array:
        """Each feature's functions times its matrix, side by side: (rows, the maps' columns)."""
        result = np.empty((len(X), sum(matrix.shape[1] for matrix in maps)))
        start = 0
        for j, matrix in enumerate(maps):
            if matrix.size:
                result[:, start : start + matrix.shape[1]] = self._times(j, X[:, j], matrix)
            start += matrix.shape[1]
        return result

    def _times(self, feature: int, x: Array, matrix: Array) -> Array:
        """The functions times a matrix, without forming them: shape (rows, its columns)."""
        points = self.points[feature]
        if self.categorical[feature]:
            at = np.minimum(points.searchsorted(x), len(points) - 1)
            is_common = points[at] == x if len(points) else np.zeros(len(x), dtype=bool)
            product = matrix[at] * is_common[:, None]
        else:
            basis = self._splines[feature]
            product = BSpline(basis.t, matrix[:-1], basis.k)(np.clip(x, points[0], points[-1]))
        product[np.isnan(x)] = matrix[-1]
        return product

    def of_one(self, feature: int) -> "Expansion":
        return Expansion([self.points[feature]], self.categorical[[feature]])

    @cached_property
    def _splines(self) -> dict[int, BSpline]:
        """Each number's B-splines. They are rebuilt from the knots, so no pickle holds them."""
        (numbers,) = np.nonzero(~self.categorical)
        knots = np.transpose([self.points[j] for j in numbers])
        transformer = SplineTransformer(knots=knots).fit(knots)
        return dict(zip(numbers.tolist(), transformer.bsplines_, strict=True))


def expand(X: Array, weights: Array, categorical: Array) -> Expansion:
    """Place the knots and pick the levels, from rows of positive weight."""
    points = []
    for x, is_categorical in zip(X.T, categorical, strict=True):
        known = ~np.isnan(x)
        values, at = np.unique(x[known], return_inverse=True)
        counts = np.bincount(at, weights[known])
        points.append(_common(values, counts) if is_categorical else _knots(values, counts))
    return Expansion(points, categorical)


def _common(levels: Array, counts: Array) -> Array:
    return np.sort(levels[np.argsort(-counts, kind="stable")[:_MOST_LEVELS]])


def _knots(values: Array, counts: Array) -> Array:
    if len(values) > FEW_VALUES:
        knots = distinct_quantiles(values, counts, np.linspace(_TRIM, 1 - _TRIM, _N_KNOTS))
    else:
        knots = np.quantile(values if len(values) else 0.0, np.linspace(0, 1, _N_KNOTS))
    if (np.diff(knots) > 0).all():
        return knots
    # The feature is constant but for rounding. Any knots will do, since its effect is zero.
    return knots[0] + max(abs(knots[0]), 1) * np.arange(_N_KNOTS)
