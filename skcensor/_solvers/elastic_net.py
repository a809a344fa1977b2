"""The elastic net on c = coef / sigma, by proximal Newton steps with an exact inner solver."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from skcensor._solvers.newton import Step, factorise
from skcensor._utils import Array


@dataclass(frozen=True)
class ElasticNet:
    """``l1 @ abs(theta) + l2 @ theta**2 / 2``, with zeros for the entries that are left alone."""

    l1: Array
    l2: Array
    spread: int

    def value(self, theta: Array) -> float:
        return float(self.l1 @ np.abs(theta) + self.l2 @ (theta * theta) / 2)

    def _model(self, theta: Array, sums: Array) -> tuple[Array, Array, Array]:
        """c, and the gradient and information for steps that change c directly.

        A local step changes c by its own entries plus c times its entry for tau.
        """
        s, c = self.spread, np.zeros(len(theta))
        c[1:s] = theta[1:s]
        gradient, information = sums[-1, :-1].copy(), -sums[:-1, :-1]
        gradient[s] -= c @ gradient
        information[:, s] -= information @ c
        information[s] -= c @ information
        return c, gradient, information

    def step(self, theta: Array, sums: Array, free: Array) -> Step:
        c, gradient, information = self._model(theta, sums)
        s, smooth = self.spread, gradient - self.l2 * c
        matrix = information[free[:, None], free]
        diagonal = matrix.diagonal() + self.l2[free]
        size = np.maximum(np.abs(diagonal), 1e-30 * np.abs(diagonal).max())
        # A trace of damping lets duplicate columns through; more cures negative curvature.
        for damping in (1e-12, 1e-8, 1e-5, *4.0 ** np.arange(-5, 30)):
            np.fill_diagonal(matrix, diagonal + damping * size)
            if (best := solve_lasso(matrix, smooth[free], c[free], self.l1[free])) is not None:
                break
        else:
            best = c[free]
        move = np.zeros(len(theta))
        move[free] = best - c[free]
        gain = smooth @ move - self.l1 @ (np.abs(c + move) - np.abs(c))
        local = move - c * move[s]
        move[0], move[s] = move[0] + theta[0] * move[s], theta[s] * move[s]
        return Step(local, move, float(gain), 1.0 if damping <= 1e-8 else -1.0)

    def degrees_of_freedom(self, theta: Array, sums: Array, free: Array) -> float:
        """The effective number of parameters: the trace of the fit's smoothing matrix."""
        active = free[(theta[free] != 0) | (self.l1[free] == 0)]
        if not self.l2.any():
            return len(active)
        ridge = np.diag(self.l2[active])
        solve, _ = factorise(self._model(theta, sums)[2][active[:, None], active] + ridge)
        return len(active) - float(np.trace(solve(ridge)))


def solve_lasso(matrix: Array, gradient: Array, start: Array, l1: Array) -> Array | None:
    """Minimise ``d @ matrix @ d / 2 - gradient @ d + l1 @ abs(x)`` over x = start + d.

    An active-set method: solve exactly for the nonzero entries with their signs held, drop those
    that reach zero, then admit those whose slope beats their penalty. It gives None if the matrix
    is not definite on an active set.
    """
    x, settled = start.copy(), False
    for _ in range(100 + 10 * len(x)):
        slope = gradient - matrix @ (x - start)
        sign = np.sign(x) * (l1 > 0)
        held = (x != 0) | (l1 == 0)
        entering = np.empty(0, dtype=np.intp)
        if settled:
            excess = np.where(held, 0.0, np.abs(slope) / l1 - 1)
            entering = np.argsort(-excess)[: min((excess > 1e-10).sum(), 5 + held.sum() // 2)]
            sign[entering] = np.sign(slope[entering])
        while True:
            if settled and not len(entering):
                return x
            active = np.concatenate([held.nonzero()[0], entering])
            pull = (slope - l1 * sign)[active]
            face = matrix[active[:, None], active]
            _, step, failed = lapack.dposv(face, pull)
            if failed:
                return None
            agrees = (step * sign[active])[len(active) - len(entering) :] > 0
            if agrees.all():
                break
            entering = entering[agrees]
        x[active], settled = _advance(x[active], step, sign[active], face, pull)
    return x


def _advance(x: Array, step: Array, sign: Array, matrix: Array, pull: Array) -> tuple[Array, bool]:
    """Move along ``step`` without any entry changing sign; tell whether all of it was taken."""
    room = np.where((x + step) * sign < 0, -x / step, np.inf)
    first = room.min()
    if first == np.inf:
        return x + step, True

    def stopped_at(length: float) -> Array:
        return np.where(room <= length, 0.0, x + length * step)

    def loss(point: Array) -> float:
        return float((point - x) @ (matrix @ (point - x) / 2 - pull))

    # Going past the first zero may drop several entries for one factorisation.
    lengths = np.geomspace(max(first, 1e-300), 1, 6)
    return min(map(stopped_at, [first, *lengths[1:]]), key=loss), False
