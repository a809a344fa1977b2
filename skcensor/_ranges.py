"""The range in which a number must lie, its map to the whole line, and Wald limits inside it."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from skcensor._utils import Array


class Range(NamedTuple):
    """The interval (low, high). Each end is a number or an array, and may be infinite.

    The map to the whole line is ``log(x - low) - log(high - x)``, without the term of an infinite
    end: a logit, a log, or for the whole line x itself.
    """

    low: Any
    high: Any

    @property
    def bounded(self) -> Array:
        """Whether either end is finite."""
        return np.isfinite(self.low) | np.isfinite(self.high)

    @np.errstate(all="ignore")
    def to_line(self, x: Array | float) -> Array:
        """The position of x on the whole line. It is infinite at or beyond an end."""
        above = np.where(np.isfinite(self.low), np.maximum(x - self.low, 0), 1.0)
        below = np.where(np.isfinite(self.high), np.maximum(self.high - x, 0), 1.0)
        return np.where(self.bounded, np.log(above) - np.log(below), x)

    @np.errstate(all="ignore")
    def from_line(self, position: Array) -> Array:
        """The inverse of ``to_line``."""
        low, high = self
        # Measuring from the nearer end keeps the digits of a value close to it.
        gap = (high - low) * special.expit(-np.abs(position))
        between = np.where(position < 0, low + gap, high - gap)
        with_low = np.where(np.isfinite(high), between, low + np.exp(position))
        without_low = np.where(np.isfinite(high), high - np.exp(-position), position)
        return np.where(np.isfinite(low), with_low, without_low)

    @np.errstate(divide="ignore")
    def slope(self, x: Array) -> Array:
        """The derivative of ``from_line`` where it gives x."""
        return np.where(self.bounded, 1 / (1 / (x - self.low) + 1 / (self.high - x)), 1.0)

    @np.errstate(all="ignore")
    def wald_limit(self, estimate: Array, std_error: Array, z: float) -> Array:
        """The limit ``z`` standard errors from the estimate, with the step taken on the line."""
        step = z * std_error
        limit = self.from_line(self.to_line(estimate) + step / self.slope(estimate))
        return np.where(step == 0, estimate, limit)


REAL = Range(-np.inf, np.inf)
POSITIVE = Range(0.0, np.inf)
UNIT = Range(0.0, 1.0)
