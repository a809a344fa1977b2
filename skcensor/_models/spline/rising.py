"""The constraint that the spline rises everywhere, so that survival never does.

On each segment the slope is positive exactly if three *margins* are: a, c and b + sqrt(a c), as
``slope_controls`` defines them. Each is concave in theta, so the sum of their logs is a barrier
that keeps a concave likelihood concave.
"""

import numpy as np

from skcensor._models.spline.likelihood import SplineCoordinates
from skcensor._solvers.newton import Derivatives
from skcensor._utils import Array
from skcensor.distributions._analytic.spline import slope_controls


class RisingConstraint:
    def __init__(self, coordinates: SplineCoordinates) -> None:
        self._heights = coordinates.heights
        self._controls = slope_controls(coordinates.knots) @ coordinates.heights_to_gamma

    def margins(self, theta: Array) -> Array:
        """Of shape (3, segments). The third is NaN where the others differ in sign."""
        a, b, c = self._controls @ theta[self._heights]
        return np.array([a, c, b + np.sqrt(a * c)])

    def holds(self, theta: Array) -> bool:
        return bool((self.margins(theta) > 0).all())

    def slack(self, theta: Array) -> float:
        """The least margin, as a share of the greatest."""
        margins = self.margins(theta)
        return float(margins.min() / margins.max())

    def add_barrier(self, derivatives: Derivatives, theta: Array, strength: float) -> None:
        """Add ``strength`` times the sum of the log margins, in place."""
        margins = self.margins(theta)
        a, c, inner = margins[..., None]
        by_a, by_b, by_c = self._controls
        mean = np.sqrt(a * c)
        # The gradients of the log margins, and the one direction in which sqrt(a c) bends.
        of_a = by_a / a
        of_c = by_c / c
        of_inner = (by_b + mean * (of_a + of_c) / 2) / inner
        bend = np.sqrt(mean / inner) * (of_a - of_c) / 2
        factors = np.vstack([of_a, of_c, of_inner, bend])
        own = self._heights
        derivatives.value += strength * np.log(margins).sum()
        derivatives.gradient[own] += strength * (of_a + of_c + of_inner).sum(axis=0)
        derivatives.hessian[own, own] -= strength * factors.T @ factors
