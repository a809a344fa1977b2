"""Newton's method by finite differences, from many points at once.

SciPy's distributions cost much the same for one set of parameters as for dozens, so each
iteration makes two calls: one for all derivatives and one for all trial steps.

There are n points of k coordinates. The mask ``moving`` marks the m axes that may change. The
*information* is minus the Hessian of the objective, which is the mean log-likelihood.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from skcensor._models.catalogue.coordinates import Coordinates
from skcensor._utils import Array
from skcensor.distributions._catalogue.family import LOWER, UPPER

#: The iterations in one climb, after which the search looks at where it has come to.
ROUND = 25
#: So far beyond near, a coordinate is within rounding of its limit.
_ROUNDING_DEPTH = 26.0

# Central differences of fourth order: the multiples of a difference, and the weight of each.
_MULTIPLES = (1, -1, 2, -2)
_SLOPE_WEIGHTS = np.array([8, -8, -1, 1]) / 12
_BEND_WEIGHTS = np.array([-16, -16, 1, 1]) / 12

# A difference is `stride / sqrt(curvature)` long, which balances truncation against rounding.
_LONGEST_STRIDE = 3e-3
_STRIDE_IN_ERRORS = 0.05  # one extreme row can bend the likelihood within about a standard error
_FIRST_DIFFERENCE = 1e-3  # before any curvature is known
_LONGEST_DIFFERENCE = 0.008  # where the likelihood is flat
_SHORTEST_DIFFERENCE = 1e-14  # a coordinate of order one has no more digits
_MOST_GROWTH = 8  # of a difference in one iteration
_MOST_EXCESS = 4  # a difference this many times too long is not trusted to end a climb
_SHRINK_ON_FAILURE = 30  # for differences that reached impossible parameters
_HOPELESS_DIFFERENCE = 1e-11  # a climb stops if even this one fails
_LEAST_CURVATURE = 1e-300  # only keeps a division from zero
_RELATIVE_ROUNDING = 1e-15  # of the objective

_LONGEST_STEP = 2.0
_NEWTON_LENGTHS = np.array([1, 2, 0.4, 0.1])  # in Newton steps; the whole one must be first
_NEWTON = 0  # the position of that step among the trials
_TRUST_RADII = np.array([2, 0.2, 1e-2, 1e-4])
_LONG_STEP = 0.2  # towards a limit; near an interior maximum, steps are shorter
_DEPTHS_OFF_LIMIT = (1, 7)  # beyond near; where a point on a limit tries stepping back to

_NOISE_SPACING = 1e-9  # over so short a line, the true fourth differences vanish
_NOISE_POINTS = 16


class Climb(NamedTuple):
    """Where Newton's method came to, from each of n starts."""

    point: Array  # (n, k)
    value: Array  # (n,), the objective
    settled: Array  # (n,), whether it stopped before the iterations ran out
    basis: Array  # (n, m, m), whose columns are differences that suit the curvature there
    n_iter: int


class FiniteDifferences(NamedTuple):
    """The derivatives of the objective at n points. They are not finite where a trial failed."""

    gradient: Array  # (n, m)
    information: Array  # (n, m, m)


@cache
def _stencil(size: int) -> tuple[Array, Array, Array]:
    """Offsets along each axis and each sum of two axes, and the two axes of each sum."""
    unit = np.eye(size)
    first, second = np.triu_indices(size, 1)
    directions = np.concatenate([unit, unit[first] + unit[second]])
    return np.concatenate([multiple * directions for multiple in _MULTIPLES]), first, second


def derivatives(
    space: Coordinates, point: Array, value: Array, moving: Array, basis: Array
) -> FiniteDifferences:
    """Differentiate at ``point`` (n, k), where the objective is ``value`` (n,).

    The differences follow the columns of ``basis`` (n, m, m). An axis on its limit gets no slope
    and unit curvature, so that Newton's method leaves it there.
    """
    size = basis.shape[-1]
    offsets, first, second = _stencil(size)
    points = np.repeat(point[:, None], len(offsets), axis=1)
    points[..., moving] += offsets @ basis.mT
    rise = (space.objective(points) - value[:, None]).reshape(len(point), len(_MULTIPLES), -1)

    slope = _SLOPE_WEIGHTS @ rise[..., :size]
    bend = _BEND_WEIGHTS @ rise
    # Along the sum of two directions, the bend is that along each plus twice the mixed term.
    mixed = (bend[:, size:] - bend[:, first] - bend[:, second]) / 2
    curvature = bend[:, :size, None] * np.eye(size)
    curvature[:, first, second] = mixed
    curvature[:, second, first] = mixed

    inverse = np.linalg.inv(basis)
    gradient = (slope[:, None] @ inverse)[:, 0]
    information = inverse.mT @ curvature @ inverse
    inside = np.isfinite(point[:, moving])
    both_inside = inside[:, None] & inside[..., None]
    return FiniteDifferences(
        np.where(inside, gradient, 0), np.where(both_inside, information, np.eye(size))
    )


def climb(
    space: Coordinates,
    start: Array,
    moving: Array,
    tol: float,
    max_iter: int = ROUND,
    stride_factor: float = 1.0,
) -> Climb:
    """Raise the objective from each row of ``start`` (n, k), until it gains less than ``tol``.

    Differences blur any corner that they straddle, and ``stride_factor`` can shorten them.
    """
    stride = min(_LONGEST_STRIDE, _STRIDE_IN_ERRORS / np.sqrt(space.sample.n_distinct))
    state = _Climbers(space, start, moving, stride_factor * stride)
    n_iter = 0
    while n_iter < max_iter and state.active.any():
        n_iter += 1
        state.iterate(tol)
    basis = state.directions * state.lengths[:, None]
    return Climb(state.point, state.value, ~state.active, basis, n_iter)


class _Climbers:
    """The points of a climb. ``at`` always holds the positions of those that are being moved."""

    def __init__(self, space: Coordinates, start: Array, moving: Array, stride: float) -> None:
        self.space = space
        self.moving = moving
        self.stride = stride
        self.point = start.copy()
        self.value = space.objective(start)
        size = int(moving.sum())
        self.active = np.isfinite(self.value) & (size > 0)
        # The differences follow the information's eigenvectors, which are the columns here.
        self.directions = np.tile(np.eye(size), (len(start), 1, 1))
        self.lengths = np.full((len(start), size), _FIRST_DIFFERENCE)

    def iterate(self, tol: float) -> None:
        """Take one step from each active point, and retire those that have arrived."""
        at = np.flatnonzero(self.active)
        basis = self.directions[at] * self.lengths[at, None]
        found = derivatives(self.space, self.point[at], self.value[at], self.moving, basis)
        usable = np.isfinite(found.information).all(axis=(1, 2))
        self._shorten_differences(at[~usable])
        if not usable.any():
            return
        at = at[usable]

        eigenvalues, directions = np.linalg.eigh(found.information[usable])
        # With the signs dropped, a step goes uphill even where the objective is not concave.
        curvature = np.abs(eigenvalues) + _LEAST_CURVATURE
        slope = (found.gradient[usable][:, None] @ directions)[:, 0]
        trusted = self._adapt_differences(at, basis[usable], directions, curvature)

        steps = _trial_steps(slope, curvature) @ directions.mT
        rounding = _RELATIVE_ROUNDING * (1 + np.abs(self.value[at]))
        gain = self._move_to_best(at, self._trial_points(at, steps), rounding)

        expected_gain = (slope**2 / curvature).sum(axis=1) / 2
        level = (np.maximum(expected_gain, gain) <= tol) | (gain <= rounding)
        in_contact = touches_data(self.space, self.point[at]).any(axis=1)
        self.active[at] = ~(trusted & level) & ~in_contact

    def _shorten_differences(self, at: Array) -> None:
        self.lengths[at] /= _SHRINK_ON_FAILURE
        self.active[at] = self.lengths[at].max(axis=1) > _HOPELESS_DIFFERENCE

    def _adapt_differences(
        self, at: Array, basis: Array, directions: Array, curvature: Array
    ) -> Array:
        """Suit the next differences to the curvature, and tell whether ``basis`` suited it."""
        used = np.linalg.norm(basis.mT @ directions, axis=1)
        wanted = np.minimum(self.stride / np.sqrt(curvature), _LONGEST_DIFFERENCE)
        self.directions[at] = directions
        self.lengths[at] = np.clip(wanted, _SHORTEST_DIFFERENCE, _MOST_GROWTH * used)
        return (used < _MOST_EXCESS * self.lengths[at]).all(axis=1)

    def _trial_points(self, at: Array, steps: Array) -> Array:
        """The points after each of ``steps``, and some on or off a limit: (n, trials, k)."""
        point = self.point[at]
        trials = np.repeat(point[:, None], steps.shape[1], axis=1)
        trials[..., self.moving] += steps
        extra = _limit_trials(self.space, point, trials[:, _NEWTON], self.moving)
        return np.concatenate([trials, *(trial[:, None] for trial in extra)], axis=1)

    def _move_to_best(self, at: Array, trials: Array, rounding: Array) -> Array:
        """Move each point to its best trial unless that is worse, and return the trial's gain.

        Among trials that tie within rounding, one that lands on a limit is preferred, and
        then the Newton step.
        """
        value = self.value[at]
        tie = 4 * rounding
        reached = self.space.objective(trials)
        reached[:, _NEWTON] += rounding
        limits_before = np.isinf(self.point[at]).sum(axis=1, keepdims=True)
        lands = np.isinf(trials).sum(axis=2) > limits_before
        lands &= reached > (np.maximum(reached[:, _NEWTON], value) - tie)[:, None]
        eligible = lands | ~lands.any(axis=1, keepdims=True)
        best = np.where(eligible, reached, -np.inf).argmax(axis=1)
        reached[:, _NEWTON] -= rounding

        gain = reached[np.arange(len(at)), best] - value
        accepted = gain > -tie
        self.point[at[accepted]] = trials[accepted, best[accepted]]
        self.value[at[accepted]] += gain[accepted]
        return gain


def _trial_steps(slope: Array, curvature: Array) -> Array:
    """Multiples of the Newton step, and steps damped to within each trust radius.

    The arguments (n, m) and the result (n, steps, m) are along the information's eigenvectors.
    """
    newton = slope / curvature
    newton /= np.maximum(np.abs(newton).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
    damping = np.linalg.norm(slope, axis=1)[:, None] / _TRUST_RADII
    damped = slope[:, None] / (curvature[:, None] + damping[..., None])
    return np.concatenate([_NEWTON_LENGTHS[:, None] * newton[:, None], damped], axis=1)


def _limit_trials(space: Coordinates, point: Array, newton: Array, moving: Array) -> list[Array]:
    """Copies of ``newton`` (n, k), the points after a Newton step, with one axis changed.

    An axis that is heading for a limit is put on it, and one that is on a limit is taken off it.
    """
    near = moving & ((newton < space.near_limits[LOWER]) | (newton > space.near_limits[UPPER]))
    trials = []
    for axis in np.flatnonzero(near.any(axis=0)):
        before = point[:, axis]
        after = newton[:, axis]
        near_limits = space.near_limits[:, axis]
        sign = np.sign(after)
        # In a log coordinate, a maximum on the limit shows as steps that do not get shorter.
        striding = sign * (after - before) > _LONG_STEP
        deep = np.abs(after) > np.abs(near_limits).min() + _ROUNDING_DEPTH / 2
        arriving = near[:, axis] & (deep | striding)
        on_limit = np.isinf(before)
        if not (on_limit | arriving).any():
            continue
        # The depths differ only for a point on a limit, so without one a single trial will do.
        depths = _DEPTHS_OFF_LIMIT if on_limit.any() else _DEPTHS_OFF_LIMIT[:1]
        for depth in depths:
            off_limit = np.where(sign > 0, near_limits[UPPER], near_limits[LOWER]) + sign * depth
            trial = newton.copy()
            trial[:, axis] = np.select([on_limit, arriving], [off_limit, sign * np.inf], after)
            trials.append(trial)
    return trials


def touches_data(space: Coordinates, point: Array, depth: float = _ROUNDING_DEPTH) -> Array:
    """Which axes have brought the support all but into contact, without landing on that limit."""
    low, high = space.contact_bounds(depth)
    return np.isfinite(point) & ((point < low) | (point > high))


def rounding_noise(space: Coordinates, point: Array) -> float:
    """How much the objective jitters near a point. SciPy loses digits at extreme parameters."""
    line = point + _NOISE_SPACING * np.arange(_NOISE_POINTS)[:, None] * space.smooth
    jitter = np.median(np.abs(np.diff(space.objective(line), n=4)))
    return float(jitter) if np.isfinite(jitter) else 0.0
