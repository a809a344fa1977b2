"""The elastic net, by proximal Newton steps with an exact inner solver."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import lapack

from skcensor._solvers.newton import ADDING, Derivatives, Geometry, Step, factorise
from skcensor._utils import Array, dense

# Shares of the diagonal that are added to it, in turn, until the matrix is definite. A trace lets
# duplicate columns through; more than that cures negative curvature.
_TRACE_OF_DAMPING = 1e-8
_DAMPINGS = (1e-12, _TRACE_OF_DAMPING, 1e-5, *4.0 ** np.arange(-5, 30))
_LEAST_DIAGONAL = 1e-30  # as a share of the largest, so that damping reaches every entry
_LEAST_EXCESS = 1e-10  # the share by which a slope must beat its penalty for an entry to enter
_TRIED_POWERS = np.linspace(0.8, 0, 5)  # of the length to the first zero
_LEAST_LENGTH = 1e-300
_NONE = np.empty(0, dtype=np.intp)


class Information(Protocol):
    """Minus a Hessian with its ridge, however it is kept."""

    def times(self, step: Array) -> Array: ...

    def solve(self, active: Array, pull: Array) -> Array | None:
        """Solve on the ``active`` rows and columns; None if they are not definite."""

    def damped(self, share: float) -> "Information":
        """With about this share of its diagonal added."""


class DenseInformation(NamedTuple):
    matrix: Array

    def times(self, step: Array) -> Array:
        return self.matrix @ step

    def solve(self, active: Array, pull: Array) -> Array | None:
        face = self.matrix.take(active, axis=0).take(active, axis=1)
        _, step, failed = lapack.dposv(face.T, pull, lower=True, overwrite_a=True)
        return None if failed else step

    def damped(self, share: float) -> "DenseInformation":
        matrix = self.matrix.copy()
        diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
        size = np.abs(diagonal)
        diagonal += share * np.maximum(size, _LEAST_DIAGONAL * size.max())
        return DenseInformation(matrix)


class Quadratic(NamedTuple):
    """A model of the likelihood, for direct steps in some entries of theta."""

    positions: Array
    gradient: Array  # of the likelihood alone
    information: Information


@dataclass(frozen=True)
class ElasticNet:
    """``l1 @ abs(theta) + l2 @ theta**2 / 2``, with zeros for the entries that are left alone."""

    l1: Array
    l2: Array
    geometry: Geometry = ADDING

    def value(self, theta: Array) -> float:
        return float(self.l1 @ np.abs(theta) + self.l2 @ (theta * theta) / 2)

    def quadratic(self, theta: Array, derivatives: Derivatives, free: Array) -> Quadratic:
        model = self._dense_direct(theta, derivatives)
        matrix = -model.hessian[free[:, None], free]
        np.fill_diagonal(matrix, matrix.diagonal() + self.l2[free])
        return Quadratic(free, model.gradient[free], DenseInformation(matrix))

    def step(self, theta: Array, derivatives: Derivatives, free: Array) -> Step:
        """The step to the top of the likelihood's quadratic model, less the penalty."""
        positions, of_likelihood, information = self.quadratic(theta, derivatives, free)
        l1 = self.l1[positions]
        l2 = self.l2[positions]
        penalised = l1 + l2 > 0
        start = theta[positions] * penalised
        gradient = of_likelihood - l2 * start
        best, definite = _solve_damped(information, gradient, start, l1)
        change = best - start
        gain = gradient @ change - l1 @ (np.abs(best) - np.abs(start))

        direct = np.zeros(len(theta))
        direct[positions] = change
        local = self.geometry.from_direct(theta, direct)
        move = self.geometry.move(theta, local)
        # The direct step lands on zero exactly, where the same step by way of ``local`` rounds.
        move[positions[penalised]] = change[penalised]
        # The rise is used only for a last step, in which the curvature's part is within tolerance.
        rise = float(of_likelihood @ change)
        return Step(local, move, float(gain), 1.0 if definite else -1.0, rise)

    def degrees_of_freedom(self, theta: Array, derivatives: Derivatives, free: Array) -> float:
        """The effective number of parameters: the trace of the fit's smoothing matrix."""
        active = free[(theta[free] != 0) | (self.l1[free] == 0)]
        if not self.l2.any():
            return len(active)
        ridge = np.diag(self.l2[active])
        hessian = self._dense_direct(theta, derivatives).hessian
        solve, _ = factorise(ridge - hessian[active[:, None], active])
        return len(active) - float(np.trace(solve(ridge)))

    def _dense_direct(self, theta: Array, derivatives: Derivatives) -> Derivatives:
        filled = Derivatives(derivatives.value, derivatives.gradient, dense(derivatives.hessian))
        return self.geometry.to_direct(theta, filled)


def _solve_damped(
    information: Information, gradient: Array, start: Array, l1: Array
) -> tuple[Array, bool]:
    """``solve_lasso`` with the least damping that works, and whether that was a mere trace."""
    for damping in _DAMPINGS:
        best = solve_lasso(information.damped(damping), gradient, start, l1)
        if best is not None:
            return best, damping <= _TRACE_OF_DAMPING
    return start, False


def solve_lasso(information: Information, gradient: Array, start: Array, l1: Array) -> Array | None:
    """Minimise ``d @ information @ d / 2 - gradient @ d + l1 @ abs(x)`` over x = start + d.

    An active-set method: solve exactly for the nonzero entries with their signs held, drop those
    that reach zero, then admit those whose slope beats their penalty. It gives None if the
    information is not definite on an active set.
    """
    smooth = l1 == 0
    if not np.count_nonzero(l1):
        step = information.solve(np.arange(len(start)), gradient)
        return None if step is None else start + step
    x = start
    slope = gradient
    settled = False  # whether x is the best point with its present zeros
    for count in range(100 + 10 * len(x)):
        in_use = (x != 0) | smooth
        # Admitting at once saves a factorisation where the start is close, as along a path.
        entering = _most_eager(slope, l1, in_use) if settled or not count else _NONE
        if settled and not len(entering):
            return x
        sign = np.sign(x)
        sign[smooth] = 0.0
        sign[entering] = np.sign(slope[entering])
        pull = slope - l1 * sign
        # An entry may enter only if the joint step moves it the way that its slope points.
        while True:
            active = np.concatenate([in_use.nonzero()[0], entering])
            solved = information.solve(active, pull[active])
            if solved is None:
                return None
            agrees = solved[len(active) - len(entering) :] * sign[entering] > 0
            if np.count_nonzero(agrees) == len(entering):
                break
            entering = entering[agrees]
            if settled and not len(entering):
                return x
        step = np.zeros(len(x))
        step[active] = solved
        x, settled = _advance(x, step, sign, information, pull)
        slope = gradient - information.times(x - start)
    return x


def _most_eager(slope: Array, l1: Array, in_use: Array) -> Array:
    """The zeros whose slopes beat their penalties most: a few, or half as many as are in use."""
    (eager,) = ((np.abs(slope) > l1 * (1 + _LEAST_EXCESS)) & ~in_use).nonzero()
    most = 5 + np.count_nonzero(in_use) // 2
    if len(eager) <= most:
        return eager
    return eager[np.argsort(-np.abs(slope[eager]) / l1[eager])[:most]]


def _advance(
    x: Array, step: Array, sign: Array, information: Information, pull: Array
) -> tuple[Array, bool]:
    """Move along ``step`` without any entry changing sign; tell whether all of it was taken."""
    end = x + step
    crosses = end * sign < 0
    if not np.count_nonzero(crosses):
        return end, True
    room = np.where(crosses, -x / step, np.inf)
    first_zero = room.min()

    def stopped_at(length: float) -> Array:
        return np.where(room <= length, 0.0, x + length * step)

    def loss(point: Array) -> float:
        return float((point - x) @ (information.times(point - x) / 2 - pull))

    # Going past the first zero may drop several entries for one factorisation.
    longer = max(first_zero, _LEAST_LENGTH) ** _TRIED_POWERS
    return min(map(stopped_at, [first_zero, *longer]), key=loss), False
