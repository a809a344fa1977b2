"""Newton's method with a line search, which says whether it can certify the maximum."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import lapack

from skcensor._utils import Array

# At a maximum the last step is tiny. On a slope that flattens out towards infinity the gain
# vanishes too, but each step still moves z by much more than this.
SETTLED = 1e-4
ROUNDING = 1e-12  # the relative noise in a log-likelihood
_LONGEST_RETRY = 1e3  # in z
_LEAST_TOL = 1e-20  # rounding leaves a gain below this
SINGULAR = 1e-10  # the least share of a diagonal entry that a Cholesky pivot keeps
MOST_SHRINK = 0.8  # the largest share of tau that one step takes away


class Step(NamedTuple):
    local: Array  # in the coordinates of the derivatives
    move: Array  # the same step, to add to theta
    gain: float  # the squared Newton decrement: twice the rise that is predicted
    least_pivot: float  # negative if the Hessian is not definite


class Penalty(Protocol):
    def value(self, theta: Array) -> float: ...

    def step(self, theta: Array, sums: Array, free: Array) -> Step: ...


@dataclass(frozen=True)
class Objective:
    """A log-likelihood to maximise over the ``free`` entries of theta."""

    sums: Callable[[Array], Array]  # value, gradient and Hessian, packed as by Block.sums
    free: Array
    spread: int  # the position of tau in theta
    reach: Array  # how far a unit step in each coordinate moves a row's z
    weight: float  # of the rows that inform the fit; gains are judged against it
    penalty: Penalty | None = None

    def holding(self, *positions: int) -> "Objective":
        return replace(self, free=np.setdiff1d(self.free, positions))

    def value(self, theta: Array, sums: Array) -> float:
        value = float(sums[-1, -1])
        return value if self.penalty is None else value - self.penalty.value(theta)

    def information(self, sums: Array) -> Array:
        everything = len(self.free) == len(sums) - 1
        return -(sums[:-1, :-1] if everything else sums[self.free[:, None], self.free])

    def step(self, theta: Array, sums: Array) -> Step:
        if self.penalty is not None:
            return self.penalty.step(theta, sums, self.free)
        solve, least_pivot = factorise(self.information(sums))
        gradient, s = sums[-1, :-1], self.spread
        local = np.zeros(len(theta))
        local[self.free] = solve(gradient[self.free])
        if local[s] < -MOST_SHRINK:
            # Take the best step that keeps tau positive; a shortened one could jam there.
            along = np.zeros(len(theta))
            along[self.free] = solve((self.free == s).astype(float))
            local -= along * (local[s] + MOST_SHRINK) / along[s]
        move = local.copy()
        move[s] = 0.0
        move[: s + 1] += local[s] * theta[: s + 1]
        return Step(local, move, float(gradient @ local), least_pivot)

    def is_flat(self, step: Step, tol: float) -> bool:
        """Whether the rise that is left is within the tolerance."""
        return step.gain <= max(tol, _LEAST_TOL) * self.weight

    def settles(self, step: Step, sums: Array) -> bool:
        """Whether the step is that of a strict maximum close by, in curvature that is not noise."""
        curved = -sums.diagonal()[self.free] > ROUNDING * self.weight * self.reach[self.free] ** 2
        close = (np.abs(step.local) * self.reach).max() <= SETTLED
        return step.least_pivot > 0 and close and (self.penalty is not None or curved.all())

    def rounding(self, value: float) -> float:
        return ROUNDING * (abs(value) + self.weight)


class Solution(NamedTuple):
    theta: Array
    sums: Array  # at theta
    step: Step  # the last one computed
    n_iter: int
    converged: bool  # the likelihood can rise no further
    certified: bool  # and the point is a strict, finite maximum


def factorise(matrix: Array) -> tuple[Callable[[Array], Array], float]:
    """A solver for a symmetric matrix, made definite if need be, and its least relative pivot."""
    factor, failed = lapack.dpotrf(matrix, lower=True, clean=False)
    if not failed:
        least = float((factor.diagonal() ** 2 / matrix.diagonal()).min())
        if least > 1e-14:
            return lambda b: lapack.dpotrs(factor, b, lower=True)[0], least
    scale = np.sqrt(np.abs(matrix.diagonal()))
    scale[scale < 1e-150] = 1.0
    values, vectors = np.linalg.eigh(matrix / scale / scale[:, None])
    vectors /= scale[:, None]
    # Turning negative curvature over leads uphill and away from a saddle.
    scaled = vectors / np.maximum(np.abs(values), 1e-13)
    return lambda b: scaled @ (vectors.T @ b), min(float(values[0]), 0.0)


def line_search(
    objective: Objective, theta: Array, sums: Array, step: Step
) -> tuple[Array, Array] | None:
    """The first point along a halving step that rises enough, with its sums."""
    value, s = objective.value(theta, sums), objective.spread
    rounding = objective.rounding(value)
    length = MOST_SHRINK / max(-step.local[s], MOST_SHRINK)
    if len(theta) > s + 1:
        # The likelihood is not concave in these shapes, so its quadratic model is only local.
        length = min(
            length, 1 / max(1, *np.abs(step.local[s + 1 :]) / (1 + np.abs(theta[s + 1 :])))
        )
    for attempt in range(45):
        trial = theta + length * step.move
        found = objective.sums(trial)
        rise = objective.value(trial, found) - value
        if rise >= 1e-4 * length * step.gain - rounding and np.isfinite(found.sum()):
            return trial, found
        # Where the curvature has underflowed, the step can be too long by any factor.
        farthest = (np.abs(step.local) * objective.reach).max()
        length = min(length * (0.5 if attempt < 5 else 0.2), _LONGEST_RETRY / farthest)
    return None


def maximise(
    objective: Objective,
    theta: Array,
    *,
    tol: float,
    max_iter: int,
    sums: Array | None = None,
    stop: Callable[[Array, Step], bool] | None = None,
) -> Solution:
    """Climb from theta until the maximum is certified, the slope is flat, or ``stop`` says so."""
    sums = objective.sums(theta) if sums is None else sums
    n_iter, flat_steps = 0, 0
    while True:
        step = objective.step(theta, sums)
        if objective.is_flat(step, tol):
            flat_steps += 1
            if objective.settles(step, sums):
                # So small a step needs no check, and it squares the error.
                theta, sums = theta + step.move, sums.copy()
                sums[-1, -1] += step.local @ (sums[-1, :-1] + sums[:-1, :-1] @ step.local / 2)
                return Solution(theta, sums, step, min(n_iter + 1, max_iter), True, True)
        if flat_steps > 2 or n_iter >= max_iter or (stop is not None and stop(theta, step)):
            break
        if (found := line_search(objective, theta, sums, step)) is None:
            break
        theta, sums = found
        n_iter += 1
    return Solution(theta, sums, step, n_iter, objective.is_flat(step, tol), False)


def is_singular(step: Step) -> bool:
    """Whether the Hessian has a flat direction, as collinear columns give it."""
    return abs(step.least_pivot) < SINGULAR
