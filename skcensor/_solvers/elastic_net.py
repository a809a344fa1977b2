"""The elastic net, by proximal Newton steps with an exact inner solver."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from skcensor._solvers.newton import ADDING, Derivatives, Geometry, Step, factorise
from skcensor._utils import Array

# Shares of the diagonal that are added to it, in turn, until the matrix is definite. A trace lets
# duplicate columns through; more than that cures negative curvature.
_TRACE_OF_DAMPING = 1e-8
_DAMPINGS = (1e-12, _TRACE_OF_DAMPING, 1e-5, *4.0 ** np.arange(-5, 30))
_LEAST_DIAGONAL = 1e-30  # as a share of the largest, so that damping reaches every entry
_LEAST_EXCESS = 1e-10  # the share by which a slope must beat its penalty for an entry to enter
_TRIED_LENGTHS = 6
_LEAST_LENGTH = 1e-300


@dataclass(frozen=True)
class ElasticNet:
    """``l1 @ abs(theta) + l2 @ theta**2 / 2``, with zeros for the entries that are left alone."""

    l1: Array
    l2: Array
    geometry: Geometry = ADDING

    def value(self, theta: Array) -> float:
        return float(self.l1 @ np.abs(theta) + self.l2 @ (theta * theta) / 2)

    def step(self, theta: Array, derivatives: Derivatives, free: Array) -> Step:
        """The step to the top of the likelihood's quadratic model, less the penalty."""
        penalised = (self.l1 > 0) | (self.l2 > 0)
        start = np.where(penalised, theta, 0.0)
        model = self.geometry.to_direct(theta, derivatives)
        gradient = model.gradient - self.l2 * start
        information = -model.hessian[free[:, None], free]
        np.fill_diagonal(information, information.diagonal() + self.l2[free])
        best, definite = _solve_damped(information, gradient[free], start[free], self.l1[free])

        direct = np.zeros(len(theta))
        direct[free] = best - start[free]
        gain = gradient @ direct - self.l1 @ (np.abs(start + direct) - np.abs(start))
        local = self.geometry.from_direct(theta, direct)
        # The direct step lands on zero exactly, where the same step by way of ``local`` rounds.
        move = np.where(penalised, direct, self.geometry.move(theta, local))
        return Step(local, move, float(gain), least_pivot=1.0 if definite else -1.0)

    def degrees_of_freedom(self, theta: Array, derivatives: Derivatives, free: Array) -> float:
        """The effective number of parameters: the trace of the fit's smoothing matrix."""
        active = free[(theta[free] != 0) | (self.l1[free] == 0)]
        if not self.l2.any():
            return len(active)
        ridge = np.diag(self.l2[active])
        hessian = self.geometry.to_direct(theta, derivatives).hessian
        solve, _ = factorise(ridge - hessian[active[:, None], active])
        return len(active) - float(np.trace(solve(ridge)))


def _solve_damped(matrix: Array, gradient: Array, start: Array, l1: Array) -> tuple[Array, bool]:
    """``solve_lasso`` with the least damping that works, and whether that was a mere trace.

    The matrix is overwritten.
    """
    diagonal = matrix.diagonal().copy()
    size = np.maximum(np.abs(diagonal), _LEAST_DIAGONAL * np.abs(diagonal).max())
    for damping in _DAMPINGS:
        np.fill_diagonal(matrix, diagonal + damping * size)
        best = solve_lasso(matrix, gradient, start, l1)
        if best is not None:
            return best, damping <= _TRACE_OF_DAMPING
    return start, False


def solve_lasso(matrix: Array, gradient: Array, start: Array, l1: Array) -> Array | None:
    """Minimise ``d @ matrix @ d / 2 - gradient @ d + l1 @ abs(x)`` over x = start + d.

    An active-set method: solve exactly for the nonzero entries with their signs held, drop those
    that reach zero, then admit those whose slope beats their penalty. It gives None if the matrix
    is not definite on an active set.
    """
    x = start.copy()
    settled = False  # whether x is the best point with its present zeros
    for _ in range(100 + 10 * len(x)):
        slope = gradient - matrix @ (x - start)
        sign = np.sign(x) * (l1 > 0)
        in_use = (x != 0) | (l1 == 0)
        entering = _most_eager(slope, l1, in_use) if settled else np.empty(0, dtype=np.intp)
        sign[entering] = np.sign(slope[entering])
        # An entry may enter only if the joint step moves it the way that its slope points.
        while True:
            if settled and not len(entering):
                return x
            active = np.concatenate([in_use.nonzero()[0], entering])
            pull = (slope - l1 * sign)[active]
            face = matrix[active[:, None], active]
            _, step, failed = lapack.dposv(face, pull)
            if failed:
                return None
            agrees = step[len(active) - len(entering) :] * sign[entering] > 0
            if agrees.all():
                break
            entering = entering[agrees]
        x[active], settled = _advance(x[active], step, sign[active], face, pull)
    return x


def _most_eager(slope: Array, l1: Array, in_use: Array) -> Array:
    """The zeros whose slopes beat their penalties most: a few, or half as many as are in use."""
    excess = np.where(in_use, 0.0, np.abs(slope) / l1 - 1)
    count = min((excess > _LEAST_EXCESS).sum(), 5 + in_use.sum() // 2)
    return np.argsort(-excess)[:count]


def _advance(x: Array, step: Array, sign: Array, matrix: Array, pull: Array) -> tuple[Array, bool]:
    """Move along ``step`` without any entry changing sign; tell whether all of it was taken."""
    room = np.where((x + step) * sign < 0, -x / step, np.inf)
    first_zero = room.min()
    if first_zero == np.inf:
        return x + step, True

    def stopped_at(length: float) -> Array:
        return np.where(room <= length, 0.0, x + length * step)

    def loss(point: Array) -> float:
        return float((point - x) @ (matrix @ (point - x) / 2 - pull))

    # Going past the first zero may drop several entries for one factorisation.
    longer = np.geomspace(max(first_zero, _LEAST_LENGTH), 1, _TRIED_LENGTHS)[1:]
    return min(map(stopped_at, [first_zero, *longer]), key=loss), False
