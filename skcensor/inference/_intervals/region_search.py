"""The highest point of a function over the likelihood-ratio region, by an augmented Lagrangian.

A point's *radius* is ``sqrt(deviance) / z``, so the region is where it is at most 1. Each round
minimises

    cost = stiffness / 2 * max(radius - aim, 0)**2 - gain,

where the *gain* rises with the function's height. It then moves ``aim`` so that the next minimum
has a radius nearer to 1. The Lagrange multiplier is ``stiffness * (radius - aim)``.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from skcensor._utils import Array
from skcensor.inference._intervals.region import Region, with_gradient

Height = Callable[[Array], float]

_IMPOSSIBLE = 1e6  # the cost of a point without a finite height or likelihood
_WALL = 1e3  # the steepness of the wall that the radius has at the region's reach

_MAX_ROUNDS = 25
_FIRST_STIFFNESS = 20.0
_FIRST_AIM = 0.965  # 1 - 1 / (sqrt(2) * stiffness): right for a linear height in an ellipsoid
_STIFFENING = 10
_MAX_STIFFNESS = 1e6
_RADIUS_TOL = 1e-4  # the multiplier corrects for this much, which leaves an error of its square
_STRANDED_RADIUS = 1.001  # a round that stalls beyond this is on a plateau outside the region

_MAX_STEPS = 300
_GRADIENT_TOL = 1e-5  # of the cost, over a distance of z
_LEVEL_GRADIENT = 1e-4  # accepted where forward differences are too rough to descend further
_SUFFICIENT_FALL = 1e-4  # Armijo's share of the fall that the gradient promises
_MAX_SHORTENINGS = 20
_SHORTENING = 3

_MAX_SIMPLEX_PARAMS = 6  # the most that a search without derivatives can handle
_SIMPLEX_EDGE = 0.1  # in units of z
_SIMPLEX_TOLERANCES = {"xatol": 1e-5, "fatol": 1e-8}


class Summit(NamedTuple):
    """The greatest height, which is NaN if the search failed, and where the search ended."""

    height: float
    point: Array


class _Trial(NamedTuple):
    point: Array
    cost: float
    gradient: Array


class _InfiniteHeight(Exception):
    """The height is infinite at a point inside the region."""


class RegionSearch:
    """One search from ``start``, which keeps within a ``share`` of the region's reach.

    Points have shape (parameters,), in the coordinates of ``Region``. ``unit`` is the rise in
    height over a distance of z from the start, to first order.
    """

    def __init__(
        self, region: Region, height: Height, z: float, start: Array, share: float = 1.0
    ) -> None:
        self._region = region
        self._height = height
        self._z = z
        self._start = start
        self._share = share
        self._base, slope = with_gradient(height, start)
        self.unit = z * float(np.linalg.norm(slope)) or 1.0
        self._aim = _FIRST_AIM
        self._stiffness = _FIRST_STIFFNESS
        self._forget_curvature()

    def run(self) -> Summit:
        """Minimise the cost in rounds, until the minimum is on the boundary or free inside it."""
        point = self._start
        last_miss = np.inf
        for _ in range(_MAX_ROUNDS):
            try:
                point, settled = self._minimise(point)
            except _InfiniteHeight:
                return Summit(np.inf, point)
            radius = self._radius(point, self._region.deviance(point))
            multiplier = self._stiffness * max(radius - self._aim, 0)
            constrained = multiplier != 0 or radius > 1
            miss = abs(radius - 1) if constrained else 0.0
            if settled and miss < _RADIUS_TOL:
                gain = self._gain(self._height(point)) + multiplier * (1 - radius)
                return Summit(self._base + self.unit * np.sinh(gain), point)

            # Both tests are false of NaN.
            closing_in = miss < max(last_miss / 2, _RADIUS_TOL)
            near_region = radius < _STRANDED_RADIUS
            if not closing_in:
                self._stiffness = min(_STIFFENING * self._stiffness, _MAX_STIFFNESS)
            if closing_in or near_region:
                self._aim = 1 - multiplier / self._stiffness
                last_miss = miss
            else:  # start again, with the stiffer penalty
                point = self._start
                self._aim = 1.0
                last_miss = np.inf
                self._forget_curvature()
        return Summit(np.nan, point)

    def overreach(self, point: Array, share: float) -> Array:
        """How far each coordinate of the chart lies beyond a share of its reach, in reaches."""
        moved = point @ self._region.axes / self._region.reach
        return moved - np.clip(moved, -share, share)

    # The cost

    def _radius(self, point: Array, deviance: float) -> float:
        beyond = self.overreach(point, self._share)
        return np.sqrt(np.maximum(deviance, 0) / self._z**2 + _WALL * beyond @ beyond)

    def _gain(self, height: float) -> float:
        # The arcsinh keeps a height that runs away from outweighing the penalty.
        return np.arcsinh((height - self._base) / self.unit)

    def _cost(self, height: float, radius: float) -> float:
        if height == np.inf and radius <= 1:
            raise _InfiniteHeight
        penalty = self._stiffness / 2 * np.maximum(radius - self._aim, 0) ** 2
        cost = penalty - self._gain(height)
        return cost if np.isfinite(cost) else _IMPOSSIBLE

    def _cost_at(self, point: Array) -> float:
        return self._cost(self._height(point), self._radius(point, self._region.deviance(point)))

    def _try(self, point: Array) -> _Trial:
        """The cost at a point, with its gradient."""
        region = self._region
        deviance, deviance_slope = region.deviance_and_gradient(point)
        height, height_slope = with_gradient(self._height, point)
        radius = self._radius(point, deviance)
        cost = self._cost(height, radius)
        if cost == _IMPOSSIBLE:
            return _Trial(point, cost, np.zeros(len(point)))
        gradient = -height_slope / np.hypot(self.unit, height - self._base)
        if radius > max(self._aim, 0):
            wall_slope = region.axes @ (self.overreach(point, self._share) / region.reach)
            # The radius takes a negative deviance as zero, so that has no slope.
            square_slope = (deviance > 0) * deviance_slope / self._z**2 + 2 * _WALL * wall_slope
            multiplier = self._stiffness * (radius - self._aim)
            gradient = gradient + multiplier * square_slope / (2 * radius)
        return _Trial(point, cost, np.nan_to_num(gradient))

    # One round's minimum

    def _minimise(self, point: Array) -> tuple[Array, bool]:
        """The point of least cost, and whether the search for it converged."""
        found = self._descend(point)
        level = found.cost < _IMPOSSIBLE and self._steepness(found) < _LEVEL_GRADIENT
        if level or len(point) > _MAX_SIMPLEX_PARAMS:
            return found.point, level
        # A descent stalls where the likelihood has corners, and a simplex does not.
        corners = np.vstack([np.zeros(len(point)), np.eye(len(point))])
        simplex = found.point + _SIMPLEX_EDGE * self._z * corners
        options = {"initial_simplex": simplex, **_SIMPLEX_TOLERANCES}
        best = optimize.minimize(self._cost_at, found.point, method="Nelder-Mead", options=options)
        return best.x, best.success and best.fun < _IMPOSSIBLE

    def _descend(self, point: Array) -> _Trial:
        """BFGS with a limit on the step. SciPy's has none, and leaps onto plateaus."""
        here = self._try(point)
        for _ in range(_MAX_STEPS):
            if self._steepness(here) < _GRADIENT_TOL:
                break
            step = -self._inverse_hessian @ here.gradient
            longest = (self._z + np.linalg.norm(here.point)) / 2
            step /= max(1, np.linalg.norm(step) / longest)
            for _ in range(_MAX_SHORTENINGS):
                there = self._try(here.point + step)
                if there.cost < here.cost + _SUFFICIENT_FALL * here.gradient @ step:
                    break
                step /= _SHORTENING
            else:
                self._forget_curvature()
                break
            self._learn_curvature(step, there.gradient - here.gradient)
            here = there
        return here

    def _steepness(self, trial: _Trial) -> float:
        return np.abs(trial.gradient).max() * self._z

    def _forget_curvature(self) -> None:
        self._inverse_hessian = self._z**2 * np.eye(len(self._start))

    def _learn_curvature(self, step: Array, gradient_change: Array) -> None:
        """The BFGS update, or a longer next step where the cost is not convex."""
        curvature = step @ gradient_change
        if curvature > 0:
            turn = np.eye(len(step)) - np.outer(step, gradient_change) / curvature
            self._inverse_hessian = turn @ self._inverse_hessian @ turn.T
            self._inverse_hessian += np.outer(step, step) / curvature
        else:
            self._inverse_hessian *= 2
