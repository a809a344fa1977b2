"""The profile deviance of two parameters, on a mesh that follows their confidence region.

Under heavy censoring the region is a thin crescent, which no straight grid resolves. So the mesh
follows its ridge along the first parameter, and crosses the ridge along the second. Distances
are *radii*, roots of the deviance, which rise by one for each standard error.
"""

from typing import NamedTuple

import numpy as np
from scipy import interpolate, optimize

from skcensor._utils import Array
from skcensor.inference._intervals.region import Region

_STEPS_ALONG = 8  # on each side of the estimate
_STEPS_ACROSS = 6  # on each side of the ridge
_REFINEMENT = 4  # a spline divides each step into this many
_OVERREACH = 1.15  # the mesh passes the outermost contour, so that the contour closes

_MOST_TRIES = 8  # at the length of one step
_LONGEST_STEP = 12.0  # in standard errors; a region that outlasts such steps is left open
_STEP_FACTORS = (0.25, 2)  # the most that one try shortens or lengthens a step
_SETTLED_FACTORS = (0.8, 1.25)  # a step that would change by less is kept
_LEAST_RISE = 1e-9  # stands for none, as a divisor

_GRADIENT_TOL = 0.02  # per standard error; it leaves the deviance too high by about its square
_IMPOSSIBLE = 1e300  # BFGS backs away from this, but not from infinity
_CEILING = 100.0  # stands for the deviance of impossible parameters in the mesh


class _Node(NamedTuple):
    point: Array  # in the region's coordinates
    deviance: float


@np.errstate(all="ignore")
def deviance_mesh(region: Region, pair: list[int], radius: float) -> tuple[Array, Array]:
    """A mesh that covers the deviances up to ``radius**2``.

    Returns the two parameters, of shape (2, along, across), and the deviance with all the others
    refitted, of shape (along, across).
    """
    # Of these directions, only the first moves pair[0], and only the first two move pair[1].
    orthogonal, _ = np.linalg.qr(region.axes[:, pair], mode="complete")
    directions = orthogonal.T

    ridge = _walk(region, np.zeros(len(directions)), directions, radius, _STEPS_ALONG)
    ribs = [_walk(region, node.point, directions[1:], radius, _STEPS_ACROSS) for node in ridge]
    points = _refine(np.array([[node.point for node in rib] for rib in ribs]))
    deviance = _refine(np.array([[node.deviance for node in rib] for rib in ribs]))

    params = np.apply_along_axis(region.params, -1, points)
    return np.moveaxis(params[..., pair], -1, 0), np.maximum(deviance, 0.0)


def _refine(values: Array) -> Array:
    """Interpolate along the first two axes."""
    for axis, count in enumerate(values.shape[:2]):
        spline = interpolate.make_interp_spline(np.arange(count), values, axis=axis)
        values = spline(np.linspace(0, count - 1, _REFINEMENT * (count - 1) + 1))
    return values


def _walk(
    region: Region, start: Array, directions: Array, radius: float, n_steps: int
) -> list[_Node]:
    """Go ``n_steps`` each way along the first direction, refitting along the rest."""
    heading = directions[0]
    free = directions[1:]
    centre = _refit(region, start, free)
    rise = _OVERREACH * radius / n_steps
    backward = _walk_one_way(region, centre, -heading, free, rise, n_steps)
    forward = _walk_one_way(region, centre, heading, free, rise, n_steps)
    return [*reversed(backward), centre, *forward]


def _walk_one_way(
    region: Region, centre: _Node, heading: Array, free: Array, rise: float, n_steps: int
) -> list[_Node]:
    """Nodes beyond the centre, whose radii from it grow by about ``rise`` each."""
    nodes = []
    last = centre
    reached = 0.0
    next_step = rise
    for aim in rise * np.arange(1, n_steps + 1):
        wanted = max(aim - reached, rise / 3)  # go on even after an overshoot
        for _ in range(_MOST_TRIES):
            step = next_step
            node = _refit(region, last.point + step * heading, free)
            gained = np.sqrt(max(node.deviance - centre.deviance, 0.0)) - reached
            factor = np.clip(wanted / max(gained, _LEAST_RISE), *_STEP_FACTORS)
            next_step = min(step * factor, _LONGEST_STEP)
            if _SETTLED_FACTORS[0] < next_step / step < _SETTLED_FACTORS[1]:
                break
        reached += gained
        heading = (node.point - last.point) / step  # follow the bend of the ridge
        last = node
        nodes.append(node)
    return nodes


def _refit(region: Region, start: Array, free: Array) -> _Node:
    """The likeliest point that the directions ``free``, a row each, reach from the start."""

    def half_deviance(shift: Array) -> tuple[float, Array]:
        # Its Hessian is near the identity, which is where BFGS starts.
        deviance, gradient = region.deviance_and_gradient(start + shift @ free)
        if deviance < np.inf:
            return deviance / 2, free @ gradient / 2
        return _IMPOSSIBLE, np.zeros_like(shift)

    shift = np.zeros(len(free))
    if len(free):
        best = optimize.minimize(half_deviance, shift, jac=True, method="BFGS", tol=_GRADIENT_TOL)
        shift = best.x
        half = best.fun
    else:
        half, _ = half_deviance(shift)
    return _Node(start + shift @ free, min(2 * half, _CEILING))
