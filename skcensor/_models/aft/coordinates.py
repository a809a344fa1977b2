"""The working coordinates of an AFT fit, and their translation to the parameters that users see.

The solver works on ``theta = (c0, c, tau, d, q)``, where a row's standardised value is
``z = (tau * u - c0 - x @ c) * exp(x[shape_columns] @ d)``, with u and x as ``Scaling`` gives them.
So tau is 1 / sigma and c is coef / sigma, in which the likelihood is usually concave. Only
families with a free q have the last entry.

The *linear* parameters are the public ones before any exponential, in the same order: intercept,
coefficients, the log of the spread (shape, or scale on the whole line) at X = 0, its coefficients,
and q.
"""

import numpy as np

from skcensor._likelihood.scaling import Scaling
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily


class AFTCoordinates:
    """The positions of the parts of theta, and the map to the linear parameters."""

    def __init__(self, scaling: Scaling, family: AnalyticFamily) -> None:
        self.scaling = scaling
        self.family = family
        self.tau = 1 + scaling.n_features
        self.location = slice(0, self.tau)  # c0 and c
        self.coef = slice(1, self.tau)
        self.shape_slopes = slice(self.tau + 1, self.tau + 1 + len(scaling.shape_columns))
        self.size = self.shape_slopes.stop + int(family.free_q)

    def to_linear(self, theta: Array) -> Array:
        tau = theta[self.tau]
        values = theta.copy()
        values[self.location] /= tau
        values[0] += self.scaling.origin
        values[self.tau] = np.log(tau)
        linear = self._unscale(values)
        self._add_offset(linear, 1.0)
        return linear

    def _add_offset(self, linear: Array, sign: float) -> None:
        """Known coefficients act through u, and their entries of c stay at zero."""
        columns, values = self.scaling.offset
        if len(columns):
            linear[0] -= sign * self.scaling.centre[columns] @ values
            linear[1 + columns] += sign * values

    def linear_change(self, theta: Array, steps: Array) -> Array:
        """The change in the linear parameters for each column of small local steps."""
        steps = steps.copy()
        steps[self.location] /= theta[self.tau]
        return self._unscale(steps)

    def _unscale(self, values: Array) -> Array:
        """Turn (c0 / tau, c / tau, log tau, d, q) into linear parameters, in place on axis 0."""
        scaling = self.scaling
        columns = scaling.shape_columns
        power = self.family.power
        coef = values[self.coef]
        slopes = values[self.shape_slopes]
        values[self.tau] *= -power  # the spread is sigma**power
        if scaling.n_features:
            np.divide(coef.T, scaling.scale, out=coef.T)
            values[0] -= scaling.centre @ coef
        if len(columns):
            np.multiply(slopes.T, -power / scaling.scale[columns], out=slopes.T)
            values[self.tau] -= scaling.centre[columns] @ slopes
        if self.family.tied_q:
            # The gamma's working location is its log mean: log scale + log shape.
            values[0] -= values[self.tau]
            coef[columns] -= slopes
        return values

    def from_linear(self, linear: Array) -> Array:
        """The inverse of ``to_linear``."""
        scaling = self.scaling
        columns = scaling.shape_columns
        power = self.family.power or 1
        theta = linear.copy()
        self._add_offset(theta, -1.0)
        coef = theta[self.coef]
        slopes = theta[self.shape_slopes]
        if self.family.tied_q:
            theta[0] += theta[self.tau]
            coef[columns] += slopes
        theta[0] += scaling.centre @ coef - scaling.origin
        coef *= scaling.scale
        log_spread = theta[self.tau] + scaling.centre[columns] @ slopes
        theta[self.tau] = np.exp(-log_spread / power)
        slopes *= -scaling.scale[columns] / power
        theta[self.location] *= theta[self.tau]
        return theta
