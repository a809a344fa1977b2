"""The working coordinates of a fit, and their translation to the parameters that users see.

The solver works on ``theta = (c0, c, tau, d, q)``, where a row's standardised value is
``z = (tau * u - c0 - x @ c) * exp(x[shape_columns] @ d)``, u is the (log) time less an origin,
and x is X centred and scaled. Only families with a free q have the last entry.

The *linear* parameters are the public ones before any exponential: intercept, coefficients, the
log of the spread (shape, or scale on the whole line) at X = 0, its coefficients, and q.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from skcensor._utils import Array, dense
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.target._bounds import Bounds

NO_COLUMNS = np.empty(0, dtype=np.intp)
_SURVEYED_ROWS = 128


class Survey(NamedTuple):
    """Typical values of the data: rough ones serve, since Newton's method is affine invariant."""

    origin: float
    centre: Array
    reach: Array  # how far each column strays from its centre


def survey(X: Any, bounds: Bounds, weights: Array | None, shape_columns: Array) -> Survey:
    """Look at a few evenly spaced rows that have weight."""
    rows: Any = slice(None, None, len(bounds.lower) // _SURVEYED_ROWS + 1)
    if weights is not None:
        (rows,) = weights.nonzero()
        rows = rows[:: len(rows) // _SURVEYED_ROWS + 1]
    times = np.concatenate([bounds.lower[rows], bounds.upper[rows]])
    times = np.sort(times[(times > bounds.floor) & (times < np.inf)])
    middle = times[len(times) // 2] if len(times) else 1.0
    origin = float(np.log(middle) if bounds.floor == 0 else middle)
    if X is None:
        return Survey(origin, np.empty(0), np.empty(0))
    sample = np.sort(np.asarray(dense(X[rows]), dtype=float), axis=0)
    centre = sample[len(sample) // 2].copy()
    if len(shape_columns):
        # The penalty takes sigma at this centre, so it must not depend on the order of the rows.
        centre[shape_columns] = np.average(dense(X[:, shape_columns]), axis=0, weights=weights)
    reach = np.maximum(sample[-1] - centre, centre - sample[0])
    rounding = 4 * np.finfo(X.dtype).eps * np.abs(centre)
    reach[shape_columns] = 0.0
    if (unsure := reach <= rounding).any():
        top, bottom = (dense(end(axis=0)).ravel() for end in (X.max, X.min))
        reach = np.where(unsure, np.maximum(top - centre, centre - bottom), reach)
        reach[reach <= rounding] = 0.0  # a constant, such as shares summed to one
    return Survey(origin, centre, reach)


class Frame:
    """How the times and the columns of X are shifted and scaled."""

    def __init__(self, found: Survey, shape_columns: Array, in_place: bool) -> None:
        self.origin, self.shape_columns = found.origin, shape_columns
        self.n_features = len(found.centre)
        self.spread = self.n_features + 1  # the position of tau in theta
        self.shape_slopes = slice(self.spread + 1, self.spread + 1 + len(shape_columns))
        reach = np.where(found.reach > 0, found.reach, 1.0)
        # A large X is used as it lies, unless its offsets or units would cost digits.
        self.in_place = (
            in_place
            and not len(shape_columns)
            and bool((np.abs(found.centre) <= 4 * found.reach).all())
            and bool((np.abs(np.log10(reach)) < 50).all())
        )
        self.centre = np.zeros(self.n_features) if self.in_place else found.centre
        self.scale = np.ones(self.n_features) if self.in_place else reach
        self.reach = reach / self.scale
        self._factor = (found.reach > 0) / self.scale

    def size(self, family: AnalyticFamily) -> int:
        """The length of theta."""
        return self.shape_slopes.stop + family.free_q

    def standardise(self, X: Any) -> Any:
        if not sparse.issparse(X):
            return (X - self.centre) * self._factor
        # A column with a centre other than zero is mostly filled already.
        ones = sparse.csr_array(np.ones((X.shape[0], 1)))
        shifted = sparse.csr_array(X) - ones @ sparse.csr_array(self.centre[None])
        return shifted @ sparse.diags_array(self._factor)

    def to_linear(self, family: AnalyticFamily, theta: Array) -> Array:
        tau = theta[self.spread]
        values = theta.copy()
        values[: self.spread] /= tau
        values[0] += self.origin
        values[self.spread] = np.log(tau)
        return self._publish(family, values)

    def linear_change(self, family: AnalyticFamily, theta: Array, steps: Array) -> Array:
        """The change in the linear parameters for each column of small solver steps."""
        steps = steps.copy()
        steps[: self.spread] /= theta[self.spread]
        return self._publish(family, steps)

    def _publish(self, family: AnalyticFamily, values: Array) -> Array:
        """Undo the centring and scaling in place, along the first axis."""
        spread, columns = self.spread, self.shape_columns
        coef, slopes = values[1:spread], values[self.shape_slopes]
        values[spread] *= -family.power
        if self.n_features:
            np.divide(coef.T, self.scale, out=coef.T)
            values[0] -= self.centre @ coef
        if len(columns):
            np.multiply(slopes.T, -family.power / self.scale[columns], out=slopes.T)
            values[spread] -= self.centre[columns] @ slopes
        if family.tied_q:
            values[0] -= values[spread]
            coef[columns] -= slopes
        return values

    def from_linear(self, family: AnalyticFamily, linear: Array) -> Array:
        theta, spread, columns = linear.copy(), self.spread, self.shape_columns
        coef, slopes = theta[1:spread], theta[self.shape_slopes]
        if family.tied_q:
            theta[0] += theta[spread]
            coef[columns] += slopes
        theta[0] += self.centre @ coef - self.origin
        coef *= self.scale
        power = family.power or 1
        theta[spread] = np.exp(-(theta[spread] + self.centre[columns] @ slopes) / power)
        slopes *= -self.scale[columns] / power
        theta[:spread] *= theta[spread]
        return theta
