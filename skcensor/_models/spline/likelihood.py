"""The spline model's likelihood, and its working coordinates.

The solver works on ``theta = (c0, c, g)``, with ``z = g @ W(u) - c0 - x @ c`` as in an AFT model.
The functions W span the splines that are zero at the middle knot, and g holds the heights at the
other knots. That basis is well conditioned wherever the knots lie. The predictors are
``eta = c0 + x @ c`` and each entry of g.

The public parameters are (gamma, coef), with ``z = gamma @ basis(log t) + X @ coef``.
"""

import numpy as np

from skcensor._likelihood.blocks import Block
from skcensor._likelihood.chain_rule import BlockModel, Design
from skcensor._likelihood.rows import Predictors, RowModel
from skcensor._likelihood.scaling import Scaling
from skcensor._likelihood.terms import VALUE, first, second
from skcensor._utils import Array
from skcensor.distributions._analytic.noise import Jet, Noise
from skcensor.distributions._analytic.spline import Basis, basis_at


class SplineCoordinates:
    """The positions of the parts of theta, and the linear map to the public parameters."""

    def __init__(self, scaling: Scaling, knots: Array) -> None:
        self.scaling = scaling
        self.knots = knots
        self.coef = slice(1, 1 + scaling.n_features)
        # Counted from the end, the heights have the same place in derivatives that leave c out.
        self.heights = slice(1 - len(knots), None)
        self.size = scaling.n_features + len(knots)
        self.middle = len(knots) // 2
        self._at_knots = basis_at(knots, knots).values.T
        self.heights_to_gamma = np.delete(np.linalg.inv(self._at_knots), self.middle, axis=1)

    def working_basis(self, u: Array) -> Basis:
        """W and its slope, each of shape (knots - 1, rows)."""
        values, slopes = basis_at(self.knots, u + self.scaling.origin)
        return Basis(self.heights_to_gamma.T @ values, self.heights_to_gamma.T @ slopes)

    def straight_line(self, c0: float, tau: float) -> Array:
        """The theta at which z = tau * u - c0."""
        params = np.zeros(self.size)
        params[:2] = -c0 - tau * self.scaling.origin, tau
        return self.from_public(params)

    def to_public(self, theta: Array) -> Array:
        """The map, along the first axis. It serves steps as well as points."""
        coef = -(theta[self.coef].T / self.scaling.scale).T
        gamma = self.heights_to_gamma @ theta[self.heights]
        gamma[0] -= theta[0] + self.scaling.centre @ coef
        return np.concatenate([gamma, coef])

    def from_public(self, params: Array) -> Array:
        gamma, coef = np.split(params, [len(self.knots)])
        heights = self._at_knots @ gamma
        at_middle = heights[self.middle]
        c0 = -at_middle - self.scaling.centre @ coef
        c = -(coef.T * self.scaling.scale).T
        return np.concatenate([[c0], c, np.delete(heights - at_middle, self.middle, axis=0)])


def _combine(heights: Predictors, functions: Array) -> Array:
    """The sum of heights times functions. The heights are all scalars, or all vary by row."""
    stacked = np.asarray(heights)
    return stacked @ functions if stacked.ndim == 1 else (stacked * functions).sum(axis=0)


class SplineRowModel(RowModel):
    def __init__(self, noise: Noise, coordinates: SplineCoordinates) -> None:
        self.noise = noise
        self.coordinates = coordinates
        self.n_predictors = len(coordinates.knots)

    def log_pdf(self, u: Array, predictors: Predictors, out: Array) -> None:
        basis, z = self._standardise(u, predictors)
        self._fill(self.noise.log_pdf(z, None), basis, out)
        # The density of u is that of z, times the slope of the spline.
        slope = _combine(predictors[1:], basis.slopes)
        shares = basis.slopes / slope
        out[VALUE] += np.log(slope)
        for k, share in enumerate(shares, start=1):
            out[first(k)] += share
            out[second(1, k) : second(k, k) + 1] -= shares[:k] * share

    def log_sf(self, u: Array, predictors: Predictors, out: Array) -> None:
        basis, z = self._standardise(u, predictors)
        self._fill(self.noise.log_sf(z, None), basis, out)

    def log_cdf(self, u: Array, predictors: Predictors, out: Array) -> None:
        basis, z = self._standardise(u, predictors)
        self._fill(self.noise.log_cdf(z, None), basis, out)

    def _standardise(self, u: Array, predictors: Predictors) -> tuple[Basis, Array]:
        eta, *heights = predictors
        basis = self.coordinates.working_basis(u)
        return basis, _combine(heights, basis.values) - eta

    def _fill(self, jet: Jet, basis: Basis, out: Array) -> None:
        """Turn derivatives in z into terms. z falls one for one with eta, and rises by W with g."""
        value, slope, curvature = jet
        out[VALUE] = value
        out[first(0)] = -slope
        out[second(0, 0)] = curvature
        for k, function in enumerate(basis.values, start=1):
            bend = curvature * function
            out[first(k)] = slope * function
            out[second(0, k)] = -bend
            out[second(1, k) : second(k, k) + 1] = basis.values[:k] * bend


class SplineLikelihood(BlockModel):
    def __init__(self, noise: Noise, coordinates: SplineCoordinates) -> None:
        self.row_model = SplineRowModel(noise, coordinates)

    def designs(self, block: Block) -> list[Design]:
        X = block.design()
        eta: Design = [None, X] if X.shape[1] else [None]
        return [eta, *[[None]] * (self.row_model.n_predictors - 1)]
