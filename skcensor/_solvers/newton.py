"""Newton's method with a line search, which says whether it can certify the maximum."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import isfinite
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.linalg import lapack

from skcensor._solvers.elimination import eliminate, submatrix
from skcensor._utils import Array

# At a maximum the last step is tiny. On a slope that flattens out towards infinity the gain
# vanishes too, but each step still moves some row's predictor by much more than this.
SETTLED = 1e-4
ROUNDING = 1e-12  # the relative noise in a log-likelihood
SINGULAR = 1e-10  # the least share of a diagonal entry that a Cholesky pivot keeps
ENOUGH_RISE = 1e-4  # the share of the gain that a step must achieve (Armijo's rule)
LEAST_TOL = 1e-20  # rounding leaves a gain below this
TRUSTED_STEPS = 20  # a well-posed fit seldom needs more, so the data are then examined
FAIR_TRY = 50  # fewer iterations than this say nothing about the data
_MOST_FLAT_STEPS = 2  # taken in the hope of settling, once the gain has vanished
# A step crawls if it achieves less than this share of its gain, as against a wall of overflow.
_CRAWL = 1e-5
_MOST_CRAWLS = 4  # in a row
_MOST_TRIALS = 45  # in a line search
_HALVED_TRIALS = 5  # after these, the step is cut to a fifth each time
_LONGEST_RETRY = 1e3  # in a row's predictor
_USABLE_PIVOT = 1e-14  # below this, the Cholesky factor is mostly rounding
_LEAST_EIGENVALUE = 1e-13  # of a matrix with a unit diagonal
_LEAST_SCALE = 1e-150  # its square would be close to underflow

Solve = Callable[[Array], Array]  # gives inv(matrix) @ b


@dataclass(slots=True)
class Derivatives:
    """A function of k parameters at one point. Those of blocks of rows add up."""

    value: float
    gradient: Array  # (k,)
    hessian: Any  # (k, k); an array, unless the model has asked for a large one to stay sparse

    def __add__(self, other: "Derivatives") -> "Derivatives":
        return Derivatives(
            self.value + other.value, self.gradient + other.gradient, self.hessian + other.hessian
        )

    def is_finite(self) -> bool:
        return isfinite(self.value + self.gradient.sum() + self.hessian.sum())


Point = tuple[Array, Derivatives]  # theta, and the derivatives there


class Geometry:
    """How a step changes theta. Here it is simply added.

    A model may take its derivatives in *local* coordinates around theta, in which its likelihood
    is better behaved. It then overrides these methods.
    """

    def move(self, theta: Array, local: Array) -> Array:
        """What a local step adds to theta. It must be linear in the step."""
        return local

    def restrain(self, local: Array, solve: Solve) -> Array:
        """Newton's step, or the best one that is allowed. ``solve`` inverts the information."""
        return local

    def safe_length(self, theta: Array, local: Array) -> float:
        """The share of the step at which a line search starts."""
        return 1.0

    def to_direct(self, theta: Array, derivatives: Derivatives) -> Derivatives:
        """The derivatives for *direct* steps, which add to the penalised entries as they are."""
        return derivatives

    def from_direct(self, theta: Array, direct: Array) -> Array:
        """The local step that equals a direct one."""
        return direct

    def stretch_position(self) -> int | None:
        """The entry of a local step that also multiplies the penalised ones, if there is one."""
        return None


ADDING = Geometry()


class Step(NamedTuple):
    local: Array  # in the coordinates of the derivatives
    move: Array  # the same step, to add to theta
    gain: float  # the squared Newton decrement: twice the rise that is predicted
    least_pivot: float  # negative if the Hessian is not definite
    rise: float | None = None  # of the likelihood itself, where a penalty has worked it out

    @property
    def singular(self) -> bool:
        """Whether the Hessian has a flat direction, as collinear columns give it."""
        return abs(self.least_pivot) < SINGULAR


class Penalty(Protocol):
    def value(self, theta: Array) -> float: ...

    def step(self, theta: Array, derivatives: Derivatives, free: Array) -> Step: ...

    def degrees_of_freedom(self, theta: Array, derivatives: Derivatives, free: Array) -> float: ...


@dataclass(frozen=True)
class Objective:
    """A log-likelihood, less any penalty, to maximise over the ``free`` entries of theta."""

    derivatives: Callable[[Array], Derivatives]  # of the log-likelihood alone
    free: Array  # positions in theta
    reach: Array  # how far a unit step in each coordinate moves a row's predictor
    weight: float  # of the rows that inform the fit; gains are judged against it
    geometry: Geometry = ADDING
    penalty: Penalty | None = None

    def holding(self, *positions: int) -> "Objective":
        return replace(self, free=np.setdiff1d(self.free, positions))

    def value(self, theta: Array, derivatives: Derivatives) -> float:
        if self.penalty is None:
            return derivatives.value
        return derivatives.value - self.penalty.value(theta)

    def information(self, derivatives: Derivatives) -> Array:
        """Minus the Hessian in the free entries."""
        if len(self.free) == len(derivatives.gradient):
            return -derivatives.hessian
        return -submatrix(derivatives.hessian, self.free)

    def step(self, theta: Array, derivatives: Derivatives) -> Step:
        """The step to the top of the quadratic model: inv(information) @ gradient."""
        if self.penalty is not None:
            return self.penalty.step(theta, derivatives, self.free)
        solve, least_pivot = factorise(self.information(derivatives))
        if len(self.free) < len(theta):
            solve = _with_zeros_for_held(solve, self.free)
        local = self.geometry.restrain(solve(derivatives.gradient), solve)
        gain = float(derivatives.gradient @ local)
        return Step(local, self.geometry.move(theta, local), gain, least_pivot)

    def farthest(self, step: Step) -> float:
        """The most that any one entry of the step moves a row's predictor."""
        return (np.abs(step.local) * self.reach).max()

    def is_flat(self, step: Step, tol: float) -> bool:
        """Whether the rise that is left is within the tolerance."""
        return step.gain <= max(tol, LEAST_TOL) * self.weight

    def settles(self, step: Step, derivatives: Derivatives) -> bool:
        """Whether the step is that of a strict maximum close by, in curvature that is not noise."""
        if not (step.least_pivot > 0 and self.farthest(step) <= SETTLED):
            return False
        if self.penalty is not None:
            return True
        curved = -derivatives.hessian.diagonal() > ROUNDING * self.weight * self.reach**2
        return bool(curved[self.free].all())

    def rounding(self, value: float) -> float:
        return ROUNDING * (abs(value) + self.weight)


class Solution(NamedTuple):
    theta: Array
    derivatives: Derivatives  # at theta
    step: Step  # the last one computed
    n_iter: int
    converged: bool  # the likelihood can rise no further
    certified: bool  # and the point is a strict, finite maximum
    stalled: bool = False  # it could make no headway, so more iterations would not help


def maximise(
    objective: Objective,
    theta: Array,
    *,
    tol: float,
    max_iter: int,
    derivatives: Derivatives | None = None,
    stop: Callable[[Array, Step], bool] | None = None,
) -> Solution:
    """Climb from theta until the maximum is certified, the slope is flat, or ``stop`` says so.

    ``derivatives`` are those at theta, if the caller has them already.
    """
    if derivatives is None:
        derivatives = objective.derivatives(theta)
    n_iter = 0
    flat_steps = 0
    crawls = 0
    stalled = False
    while True:
        step = objective.step(theta, derivatives)
        flat = objective.is_flat(step, tol)
        if flat and objective.settles(step, derivatives):
            return _take_last_step(theta, derivatives, step, min(n_iter + 1, max_iter))
        if flat:
            flat_steps += 1
        if flat_steps > _MOST_FLAT_STEPS or n_iter >= max_iter:
            break
        if stop is not None and stop(theta, step):
            break
        found = line_search(objective, theta, derivatives, step)
        if found is not None and n_iter >= _MOST_CRAWLS:  # an ordinary fit is spared the check
            crawls = crawls + 1 if _is_crawl(objective, (theta, derivatives), found, step) else 0
        if found is None or crawls > _MOST_CRAWLS:
            stalled = True
            break
        theta, derivatives = found
        n_iter += 1
    return Solution(theta, derivatives, step, n_iter, flat, certified=False, stalled=stalled)


def _is_crawl(objective: Objective, before: Point, after: Point, step: Step) -> bool:
    value = objective.value(*before)
    rise = objective.value(*after) - value
    promised = min(step.gain, objective.weight)
    return promised > objective.rounding(value) and rise < _CRAWL * promised


def _take_last_step(theta: Array, derivatives: Derivatives, step: Step, n_iter: int) -> Solution:
    """A step that settles is too small to need a check, and it squares the error."""
    if step.rise is None:
        rise = step.local @ (derivatives.gradient + derivatives.hessian @ step.local / 2)
        at_top = Derivatives(derivatives.value + rise, derivatives.gradient, derivatives.hessian)
    else:
        at_top = replace(derivatives, value=derivatives.value + step.rise)
    return Solution(theta + step.move, at_top, step, n_iter, converged=True, certified=True)


def line_search(
    objective: Objective, theta: Array, derivatives: Derivatives, step: Step
) -> Point | None:
    """The first point along a shrinking step that rises enough, with its derivatives."""
    value = objective.value(theta, derivatives)
    rounding = objective.rounding(value)
    length = objective.geometry.safe_length(theta, step.local)
    for attempt in range(_MOST_TRIALS):
        trial = theta + length * step.move
        found = objective.derivatives(trial)
        rise = objective.value(trial, found) - value
        if rise >= ENOUGH_RISE * length * step.gain - rounding and found.is_finite():
            return trial, found
        length *= 0.5 if attempt < _HALVED_TRIALS else 0.2
        # Where the curvature has underflowed, the step can be too long by any factor.
        length = min(length, _LONGEST_RETRY / objective.farthest(step))
    return None


def factorise(matrix: Any, diagonal: Array | None = None) -> tuple[Solve, float]:
    """A solver for a symmetric matrix, made definite if need be, and its least relative pivot.

    Pivots are relative to ``diagonal``, which by default is the matrix's own.
    """
    if not isinstance(matrix, np.ndarray):
        return _factorise_sparse(matrix)
    if diagonal is None:
        diagonal = matrix.diagonal()
    factor, failed = lapack.dpotrf(matrix, lower=True, clean=False)
    if not failed:
        least_pivot = float((factor.diagonal() ** 2 / diagonal).min())
        if least_pivot > _USABLE_PIVOT:
            return lambda b: lapack.dpotrs(factor, b, lower=True)[0], least_pivot
    scale = np.sqrt(np.abs(diagonal))
    scale[scale < _LEAST_SCALE] = 1.0
    values, vectors = np.linalg.eigh(matrix / scale / scale[:, None])
    vectors /= scale[:, None]
    # Turning negative curvature over leads uphill and away from a saddle.
    divided = vectors / np.maximum(np.abs(values), _LEAST_EIGENVALUE)
    return lambda b: divided @ (vectors.T @ b), min(float(values[0]), 0.0)


def _factorise_sparse(matrix: Any) -> tuple[Solve, float]:
    split = eliminate(matrix)
    solve_rest, least_pivot = factorise(split.complement, matrix.diagonal()[split.rest])

    def solve(b: Array) -> Array:
        solution = split.extend(solve_rest(b[split.rest] - b[split.lone] @ split.multipliers))
        solution[split.lone] += b[split.lone] / split.pivots
        return solution

    return solve, least_pivot


def _with_zeros_for_held(solve: Solve, free: Array) -> Solve:
    def solve_all(b: Array) -> Array:
        solution = np.zeros(len(b))
        solution[free] = solve(b[free])
        return solution

    return solve_all
