"""Natural cubic splines in y = log t, in Royston and Parmar's basis.

With m knots, both ends included, the basis is 1, y and a function for each interior knot k::

    v(y) = (y - k)+**3 - r (y - first)+**3 - (1 - r) (y - last)+**3
    r = (last - k) / (last - first)

Every spline in it is a straight line before the first knot and after the last.
"""

from typing import NamedTuple

import numpy as np

from skcensor._utils import Array

_MOST_STEPS = 100
_STEP_TOL = 1e-9  # of a segment's length; Newton's method leaves an error of about its square


class Basis(NamedTuple):
    """The functions and their slopes, each of shape (m, *y.shape)."""

    values: Array
    slopes: Array


def basis_at(knots: Array, y: Array) -> Basis:
    """The basis at finite y."""
    first = knots[0]
    last = knots[-1]
    # Going on from the last knot along the slope avoids a difference of large cubes.
    inside = np.clip(y, first, last)
    values = np.empty((len(knots), *inside.shape))
    slopes = np.empty_like(values)
    values[0] = 1.0
    slopes[0] = 0.0
    values[1] = y
    slopes[1] = 1.0
    past_first = inside - first
    for j, knot in enumerate(knots[1:-1], start=2):
        past_knot = np.maximum(inside - knot, 0)
        own_square = past_knot * past_knot
        first_square = (last - knot) / (last - first) * past_first * past_first
        slopes[j] = 3 * (own_square - first_square)
        values[j] = own_square * past_knot - first_square * past_first + slopes[j] * (y - inside)
    return Basis(values, slopes)


def slope_controls(knots: Array) -> Array:
    """The matrices that take coefficients to (a, b, c) on each segment: shape (3, segments, m).

    A share s of the way along a segment, the slope is a (1 - s)**2 + 2 b s (1 - s) + c s**2. It is
    positive throughout exactly if a, c and b + sqrt(a c) all are.
    """
    at_knots = basis_at(knots, knots).slopes.T
    at_middles = basis_at(knots, (knots[:-1] + knots[1:]) / 2).slopes.T
    starts = at_knots[:-1]
    ends = at_knots[1:]
    return np.array([starts, 2 * at_middles - (starts + ends) / 2, ends])


class Spline(NamedTuple):
    """One rising spline, h(y) = gamma @ basis(y)."""

    knots: Array
    gamma: Array

    def value_and_slope(self, y: Array) -> tuple[Array, Array]:
        """Both have the shape of y, which may be infinite."""
        inside = np.clip(y, self.knots[0], self.knots[-1])
        value, slope = (np.tensordot(self.gamma, part, 1) for part in basis_at(self.knots, inside))
        # Parameters near a fit, as a search for a confidence limit tries, may make it fall.
        slope = np.maximum(slope, np.finfo(float).tiny)
        return value + slope * (y - inside), slope

    def inverse(self, level: Array) -> Array:
        """The y at which the spline reaches each level."""
        knots = self.knots
        heights, slopes = self.value_and_slope(knots)
        heights = np.maximum.accumulate(heights)
        inside = np.clip(level, heights[0], heights[-1])
        segment = np.clip(heights.searchsorted(inside), 1, len(knots) - 1)
        low = knots[segment - 1]
        high = knots[segment]
        tolerance = _STEP_TOL * (high - low)

        # Newton's method, which falls back on halving the bracket.
        y = np.interp(inside, heights, knots)
        for _ in range(_MOST_STEPS):
            value, slope = self.value_and_slope(y)
            low = np.where(value < inside, y, low)
            high = np.where(value < inside, high, y)
            step = (inside - value) / slope
            usable = (low <= y + step) & (y + step <= high)
            step = np.where(usable, step, (low + high) / 2 - y)
            y = y + step
            if not (np.abs(step) > tolerance).any():
                break
        return y + (level - inside) / np.where(level < inside, slopes[0], slopes[-1])
