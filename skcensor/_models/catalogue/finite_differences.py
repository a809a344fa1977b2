"""Newton's method by finite differences, from many points at once.

SciPy's distributions cost much the same for one set of parameters as for dozens, so each
iteration makes two calls: one for all derivatives and one for all trial steps.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from skcensor._models.catalogue.coordinates import Coordinates
from skcensor._utils import Array

_LONGEST_DIFFERENCE = 0.008
_LONGEST_STEP = 2.0
_NEWTON_LENGTHS = np.array([1, 2, 0.4, 0.1])
_TRUST_RADII = np.array([2, 0.2, 1e-2, 1e-4])
#: So far beyond ``near``, an axis is within rounding of its limit.
_WALL = 26.0


class Climb(NamedTuple):
    """For each start: the point reached, its value, whether it stopped by itself, and a basis
    of differences that suits the curvature there."""

    point: Array
    value: Array
    settled: Array
    basis: Array
    n_iter: int


@cache
def _stencil(size: int) -> tuple[Array, Array, Array]:
    unit = np.eye(size)
    first, second = np.triu_indices(size, 1)
    directions = np.r_[unit, unit[first] + unit[second]]
    return np.concatenate([step * directions for step in (1, -1, 2, -2)]), first, second


def derivatives(
    space: Coordinates, point: Array, value: Array, moving: Array, basis: Array
) -> tuple[Array, Array]:
    """Gradients and negated Hessians in the ``moving`` axes, to fourth order; NaN on failure.

    The differences follow the columns of ``basis``. An axis on its limit gets unit curvature.
    """
    size = basis.shape[-1]
    offsets, first, second = _stencil(size)
    points = np.repeat(point[:, None], len(offsets), axis=1)
    points[..., moving] += offsets @ basis.mT
    rise = (space.objective(points) - value[:, None]).reshape(len(point), 4, -1)
    slope = np.array([8, -8, -1, 1]) / 12 @ rise[..., :size]
    bend = np.array([-16, -16, 1, 1]) / 12 @ rise
    curvature = bend[:, :size, None] * np.eye(size)
    mixed = (bend[:, size:] - bend[:, first] - bend[:, second]) / 2
    curvature[:, first, second] = curvature[:, second, first] = mixed
    inverse = np.linalg.inv(basis)
    inside = np.isfinite(point[:, moving])
    information = np.where(
        inside[:, None] & inside[..., None], inverse.mT @ curvature @ inverse, np.eye(size)
    )
    return np.where(inside, (slope[:, None] @ inverse)[:, 0], 0), information


def climb(
    space: Coordinates, start: Array, moving: Array, tol: float, max_iter: int, fine: float = 1.0
) -> Climb:
    """Raise the objective from each row of ``start``, along the ``moving`` axes.

    ``fine`` scales the differences, which blur any corner that they straddle.
    """
    point, value = start.copy(), space.objective(start)
    size = int(moving.sum())
    axes, lengths = np.tile(np.eye(size), (len(point), 1, 1)), np.full((len(point), size), 1e-3)
    active = np.isfinite(value) & (size > 0)
    # One extreme row can bend the likelihood within about a standard error.
    stride = fine * min(3e-3, 0.05 / np.sqrt(space.sample.size))
    n_iter = 0
    while n_iter < max_iter and len(at := np.flatnonzero(active)):
        n_iter += 1
        basis = axes[at] * lengths[at, None]
        gradient, information = derivatives(space, point[at], value[at], moving, basis)
        failed = ~np.isfinite(information).all(axis=(1, 2))
        lengths[at[failed]] /= 30
        active[at[failed]] = lengths[at[failed]].max(axis=1) > 1e-11
        if failed.all():
            continue
        at, gradient, basis = at[~failed], gradient[~failed], basis[~failed]
        curvature, axes[at] = np.linalg.eigh(information[~failed])
        curvature = np.abs(curvature) + 1e-300
        used = np.linalg.norm(basis.mT @ axes[at], axis=1)
        lengths[at] = np.minimum(stride / np.sqrt(curvature), _LONGEST_DIFFERENCE)
        lengths[at] = np.clip(lengths[at], 1e-14, 8 * used)
        slope = (gradient[:, None] @ axes[at])[:, 0]
        trials = _trials(space, point[at], moving, slope, curvature, axes[at])
        reached = space.objective(trials)
        # Rounding must not decide against the Newton step, or against a limit.
        noise = 1e-15 * (1 + np.abs(value[at]))
        reached[:, 0] += noise
        landed = np.isinf(trials).sum(axis=2) > np.isinf(point[at]).sum(axis=1, keepdims=True)
        landed &= reached > (np.maximum(reached[:, 0], value[at]) - 4 * noise)[:, None]
        best = np.where(landed | ~landed.any(axis=1, keepdims=True), reached, -np.inf).argmax(
            axis=1
        )
        reached[:, 0] -= noise
        gain = reached[np.arange(len(at)), best] - value[at]
        better = gain > -4 * noise
        point[at[better]], value[at[better]] = (
            trials[better, best[better]],
            (value[at] + gain)[better],
        )
        expected = (slope**2 / curvature).sum(axis=1) / 2
        fitting = (used < 4 * lengths[at]).all(axis=1)
        done = fitting & ((np.maximum(expected, gain) <= tol) | (gain <= noise))
        active[at] = ~done & ~at_wall(space, point[at]).any(axis=1)
    return Climb(point, value, ~active, axes * lengths[:, None], n_iter)


def rounding_noise(space: Coordinates, point: Array) -> float:
    """How much the objective jitters near a point. SciPy loses digits at extreme parameters."""
    line = point + 1e-9 * np.arange(16)[:, None] * space.smooth
    return float(np.nan_to_num(np.median(np.abs(np.diff(space.objective(line), 4))), posinf=0))


def at_wall(space: Coordinates, point: Array, depth: float = _WALL) -> Array:
    """Which axes have all but met the data, without being allowed onto that limit."""
    low, high = space.walls(depth)
    return np.isfinite(point) & ((point < low) | (point > high))


def _trials(
    space: Coordinates, point: Array, moving: Array, slope: Array, curvature: Array, axes: Array
) -> Array:
    """Points to try: along the Newton step, within trust regions, and on or off near limits."""
    newton = slope / curvature
    newton /= np.maximum(np.abs(newton).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
    damping = np.linalg.norm(slope, axis=1)[:, None] / _TRUST_RADII
    steps = np.concatenate(
        [
            _NEWTON_LENGTHS[:, None] * newton[:, None],
            slope[:, None] / (curvature[:, None] + damping[..., None]),
        ],
        axis=1,
    )
    trials = np.repeat(point[:, None], steps.shape[1], axis=1)
    trials[..., moving] += steps @ axes.mT
    extra, full = [], trials[:, 0]
    close = moving & ((full < space.near[0]) | (full > space.near[1]))
    for axis in np.flatnonzero(close.any(axis=0)):
        side = np.sign(full[:, axis])
        on_limit = np.isinf(point[:, axis])
        # In a log coordinate, a step that stays long is how a maximum on the limit shows.
        deep = np.abs(full[:, axis]) > np.abs(space.near[:, axis]).min() + _WALL / 2
        arriving = close[:, axis] & (deep | (side * (full[:, axis] - point[:, axis]) > 0.2))
        for depth in (1, 7) if on_limit.any() else (1,) if arriving.any() else ():
            inside = space.near[(side > 0).astype(int), axis] + side * depth
            extra.append(full.copy())
            extra[-1][:, axis] = np.select(
                [on_limit, arriving], [inside, side * np.inf], full[:, axis]
            )
    return np.concatenate([trials, *(trial[:, None] for trial in extra)], axis=1)
