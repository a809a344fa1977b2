"""The point at which the largest of some smooth residuals is least in size."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from skcensor._utils import Array

_MOST_RUNS = 10
_LEAST_RADIUS = 0.01
_RUN_TOL = 1e-12
_LEAST_GAIN = 1e-7  # a share of the largest residual
_ZERO = 1e-7  # a residual this small cannot usefully be lowered
_LEAST_CHANGE = 0.01  # in a residual; steps that change less would be lost in rounding
_LEAST_STEP = 1e-6
_LEVEL_RTOL = 1e-12  # a residual that changes by less has not moved
_BACK_STEPS = np.logspace(-4, 0, 25)  # shares of the way back to the start


def least_largest(
    residuals: Callable[[Array], Array], start: Array, reach: float
) -> optimize.OptimizeResult:
    """A run can stall, so it is repeated until one gains nothing or leaves +-``reach``.

    A run that lands on a plateau is taken back, and the next ones are kept shorter.
    """

    def size(point: Array) -> float:
        return np.abs(residuals(point)).max()

    best = start
    origin = start
    radius = np.inf
    for _ in range(_MOST_RUNS):
        if size(best) < _ZERO or np.abs(best).max() > reach or radius < _LEAST_RADIUS:
            break
        end = _lower_the_ceiling(residuals, origin, radius)
        best = min(best, end, key=size)
        retreat = _off_the_plateau(residuals, start, end)
        if retreat is not None:
            origin = retreat
            radius = min(radius, 1.0) / 4
        elif size(end) < size(origin) * (1 - _LEAST_GAIN):
            origin = end
            if best is end:  # it is below any plateau so far
                radius = np.inf
        else:
            break
    else:
        # Runs of any length that still gain are following a ridge.
        return optimize.OptimizeResult(x=best, success=radius < np.inf)
    return optimize.OptimizeResult(x=best, success=True)


def _off_the_plateau(residuals: Callable[[Array], Array], start: Array, end: Array) -> Array | None:
    """If a largest residual is level at a run's end, a point farther back where it is not.

    That of a row outside the support is level, so it would give the next run no way down.
    """
    at_end = residuals(end)
    largest = np.abs(at_end) >= np.abs(at_end).max() * (1 - _LEAST_GAIN)
    for index, share in enumerate(_BACK_STEPS):
        point = end + share * (start - end)
        level = np.isclose(residuals(point), at_end, rtol=_LEVEL_RTOL, atol=0)
        if not (level & largest).any():
            return point if index else None
    return None


def _lower_the_ceiling(residuals: Callable[[Array], Array], start: Array, radius: float) -> Array:
    """Minimise t subject to |residuals| <= t, within ``radius`` natural steps on each axis."""
    unit = np.abs(residuals(start)).max()
    steps = _natural_steps(residuals, start, max(unit, _LEAST_CHANGE))

    def room(point: Array) -> Array:
        scaled = residuals(start + steps * point[:-1]) / unit
        # Given as bounds, the radius would make SciPy 1.15 warn of its own rounding.
        inside = [radius - point[:-1], radius + point[:-1]] if radius < np.inf else []
        return np.concatenate([point[-1] - scaled, point[-1] + scaled, *inside])

    gradient = np.append(np.zeros(len(start)), 1.0)
    result = optimize.minimize(
        lambda point: point[-1],
        np.append(np.zeros(len(start)), 1.0),
        jac=lambda _: gradient.copy(),
        method="SLSQP",
        constraints={"type": "ineq", "fun": room},
        options={"ftol": _RUN_TOL},
    )
    return start + steps * result.x[:-1]


def _natural_steps(residuals: Callable[[Array], Array], start: Array, change: float) -> Array:
    """For each axis, a step of at most one that moves no residual by more than ``change``."""
    at_start = residuals(start)
    steps = np.eye(len(start))
    for step in steps:
        while step.max() > _LEAST_STEP:
            if np.abs(residuals(start + step) - at_start).max() <= change:
                break
            step /= 4
    return steps.diagonal()
