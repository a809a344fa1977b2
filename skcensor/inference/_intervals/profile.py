"""Profile-likelihood limits: the extremes of a quantity over the likelihood-ratio region.

Maximising the quantity subject to ``deviance <= z**2`` gives the same limit as profiling it, and
needs no model to be rewritten in terms of the quantity. The search is an augmented Lagrangian.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize
from sklearn.exceptions import ConvergenceWarning

from skcensor._models.catalogue.sample import quietly
from skcensor._records.objective import NEAR_REACH
from skcensor._utils import Array, name_rows, warn
from skcensor.inference._intervals.quantities import Quantity
from skcensor.inference._intervals.region import Region, with_gradient
from skcensor.inference._model_data import ModelData

_IMPOSSIBLE = 1e6
_WALL = 1e3  # the steepness of the wall at the region's reach
_MAX_ROUNDS, _MAX_STEPS = 25, 300
_SIMPLEX_SIZE = 6  # the most parameters that a search without derivatives can handle


class _Extreme(NamedTuple):
    value: float
    point: Array


class _Edge(Exception):
    """The quantity reaches the edge of its range inside the region."""


def profile_limits(data: ModelData, quantity: Quantity, z: float) -> Array:
    """Each value's limit where the signed root of the deviance is ``z``."""
    estimates, sign = quantity.values(data.record.params), np.sign(z)
    if z == 0 or not len(data.record.params):
        return estimates
    with quietly():
        region = Region(data)
        found = [
            np.nan if np.isnan(estimate) else _limit(region, quantity, at, z)
            for at, estimate in enumerate(estimates)
        ]
    if (failed := np.isnan(found) & ~np.isnan(estimates)).any():
        warn(
            f"The search for a profile limit did not converge in {name_rows(failed)} of the "
            "result, which is NaN there. Use method='bootstrap'.",
            ConvergenceWarning,
        )
    return sign * np.maximum(sign * np.array(found), sign * estimates)


def _limit(region: Region, quantity: Quantity, at: int, z: float) -> float:
    function, valid = quantity.single(at)
    sign, origin = np.sign(z), np.zeros(len(region.axes))

    def height(point: Array) -> float:
        return float(sign * valid.to_line(function(region.params(point))))

    start = origin if height(origin) > -np.inf else _leave_edge(region, height, abs(z))
    value = height(start)
    if np.isfinite(value):
        search = _Search(region, height, abs(z), start)
        value, point = search.run(start)
        if np.isfinite(value) and (endless := search.overreach(point, 0.9) != 0).any():
            # The region has no end this way, so the limit exists only if the quantity levels off.
            rise = value - _Search(region, height, abs(z), start, share=0.5).run(start).value
            if not abs(rise) < 0.3 * (1 if valid.bounded else search.unit):
                value += np.inf * abs(rise)
            elif region.reach[endless].max() > NEAR_REACH:
                value += rise  # what is left to gain falls as one over the reach
    return float(valid.from_line(sign * value))


def _leave_edge(region: Region, height: Callable[[Array], float], z: float) -> Array:
    """A point where the quantity is off the edge, such as an infinite mean, that it starts on."""
    origin = np.zeros(len(region.axes))
    points = [
        _Search(region, axis.dot, z, origin).run(origin).point
        for axis in np.r_[region.axes.T, -region.axes.T]
    ]
    return max(points, key=lambda point: np.nan_to_num(height(point), nan=-np.inf))


class _Search:
    """The largest ``height`` at a deviance of at most z squared, within a share of the reach."""

    def __init__(
        self,
        region: Region,
        height: Callable[[Array], float],
        z: float,
        start: Array,
        share: float = 1.0,
    ) -> None:
        self.region, self.height, self.z, self.share = region, height, z, share
        self.base, slope = with_gradient(height, start)
        self.unit = z * float(np.linalg.norm(slope)) or 1.0
        # Beyond the radius ``aim``, in units of z, a point pays a quadratic penalty.
        self.aim, self.stiffness = 0.965, 20.0
        self.inverse_hessian = z**2 * np.eye(len(start))

    def overreach(self, point: Array, share: float) -> Array:
        moved = point @ self.region.axes / self.region.reach
        return moved - np.clip(moved, -share, share)

    def _radius(self, point: Array, deviance: float) -> float:
        beyond = self.overreach(point, self.share)
        return np.sqrt(np.maximum(deviance, 0) / self.z**2 + _WALL * beyond @ beyond)

    def _gain(self, height: float) -> float:
        # The arcsinh keeps a height that runs away from outweighing the penalty.
        return np.arcsinh((height - self.base) / self.unit)

    def _cost(self, height: float, radius: float) -> float:
        if height == np.inf and radius <= 1:
            raise _Edge
        cost = self.stiffness / 2 * np.maximum(radius - self.aim, 0) ** 2 - self._gain(height)
        return cost if np.isfinite(cost) else _IMPOSSIBLE

    def cost(self, point: Array) -> float:
        return self._cost(self.height(point), self._radius(point, self.region.deviance(point)))

    def cost_and_gradient(self, point: Array) -> tuple[float, Array]:
        deviance, by_deviance = self.region.deviance_and_gradient(point)
        height, by_height = with_gradient(self.height, point)
        radius = self._radius(point, deviance)
        gradient = -by_height / np.hypot(self.unit, height - self.base)
        if radius > max(self.aim, 0):
            by_wall = self.region.axes @ (self.overreach(point, self.share) / self.region.reach)
            by_square = (deviance > 0) * by_deviance / self.z**2 + 2 * _WALL * by_wall
            gradient = gradient + self.stiffness * (radius - self.aim) * by_square / (2 * radius)
        cost = self._cost(height, radius)
        return cost, np.nan_to_num(gradient) * (cost != _IMPOSSIBLE)

    def _descend(self, point: Array) -> tuple[Array, bool]:
        """BFGS, and whether it found level ground.

        SciPy's has no limit on the step, and leaps onto plateaus of the likelihood.
        """
        cost, gradient = self.cost_and_gradient(point)
        for _ in range(_MAX_STEPS):
            if np.abs(gradient).max() * self.z < 1e-5:
                break
            step = -self.inverse_hessian @ gradient
            step /= max(1, 2 * np.linalg.norm(step) / (self.z + np.linalg.norm(point)))
            for _ in range(20):
                found, slope = self.cost_and_gradient(point + step)
                if found < cost + 1e-4 * gradient @ step:
                    break
                step /= 3
            else:
                self.inverse_hessian = self.z**2 * np.eye(len(point))
                break
            if (curvature := step @ (slope - gradient)) > 0:
                turn = np.eye(len(point)) - np.outer(step, slope - gradient) / curvature
                self.inverse_hessian = turn @ self.inverse_hessian @ turn.T
                self.inverse_hessian += np.outer(step, step) / curvature
            else:
                self.inverse_hessian *= 2
            point, cost, gradient = point + step, found, slope
        return point, cost < _IMPOSSIBLE and np.abs(gradient).max() * self.z < 1e-4

    def _minimise(self, point: Array) -> tuple[Array, bool]:
        """Descend, and go on by a simplex where the likelihood has corners."""
        point, level = self._descend(point)
        if level or len(point) > _SIMPLEX_SIZE:
            return point, level
        simplex = point + 0.1 * self.z * np.eye(len(point) + 1, len(point), -1)
        options = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": 1e-8}
        found = optimize.minimize(self.cost, point, method="Nelder-Mead", options=options)
        return found.x, found.success and found.fun < _IMPOSSIBLE

    def run(self, start: Array) -> _Extreme:
        point, last = start, np.inf
        for _ in range(_MAX_ROUNDS):
            try:
                point, settled = self._minimise(point)
            except _Edge:
                return _Extreme(np.inf, point)
            radius = self._radius(point, self.region.deviance(point))
            multiplier = self.stiffness * max(radius - self.aim, 0)
            miss = abs(radius - 1) if multiplier or radius > 1 else 0.0
            if miss < 1e-4 and settled:
                gain = self._gain(self.height(point)) + multiplier * (1 - radius)
                return _Extreme(self.base + self.unit * np.sinh(gain), point)
            if not miss < max(last / 2, 1e-4):
                self.stiffness = min(10 * self.stiffness, 1e6)
                if not radius < 1.001:  # stranded on a plateau outside the region
                    point, multiplier, miss = start, 0.0, np.inf
                    self.inverse_hessian = self.z**2 * np.eye(len(point))
            self.aim, last = 1 - multiplier / self.stiffness, miss
        return _Extreme(np.nan, point)
