"""The information of a ridge problem on many columns, kept as a few numbers for each row.

The unknowns are (e, d): m *other* parameters, and the coefficients of the columns X. With a
weight w for each row, a border B of shape (rows, m) and a corner R::

    matrix = [[R,       B.T @ X                                      ],
              [X.T @ B, X.T @ diag(w) @ X + diag(ridge / X.scale**2)]]

Systems are solved by conjugate gradients. Where the rows or the columns are few, a factorisation
of that smaller size is the preconditioner, and one iteration is usually enough.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from skcensor._solvers.columns import LazyColumns
from skcensor._solvers.newton import Solve, factorise
from skcensor._utils import Array

# The sizes up to which a factorisation is quicker than iterating, and up to which it is affordable.
QUICK_SIZE = 1500
QUICK_SPARSE_SIZE = 400
_AFFORDABLE_SIZE = 2000
_AFFORDABLE_COLUMNS = 5000
_RESIDUAL = 1e-6  # as a share of the right-hand side, in the preconditioner's norm
_MOST_ITERATIONS = 1000
_PROBES = 16  # they leave an error of at most sqrt(trace / 8) in a trace


class Curvature(NamedTuple):
    weights: Array  # w
    border: Array  # B
    corner: Array  # R


@dataclass(frozen=True)
class RowInformation:
    columns: LazyColumns
    curvature: Curvature
    ridge: float

    def times(self, step: Array) -> Array:
        weights, border, corner = self.curvature
        others, own = np.split(step, [len(corner)])
        shift = self.columns.times(own)
        of_columns = self.columns.sums(weights * shift + border @ others) + self._l2() * own
        return np.concatenate([shift @ border + corner @ others, of_columns])

    def damped(self, share: float) -> Self:
        weights, _, corner = self.curvature
        typical = np.abs(weights).sum() * np.median(self.columns.scale) ** 2
        corner = corner + share * np.diag(np.abs(corner.diagonal()))
        curvature = self.curvature._replace(corner=corner)
        return replace(self, curvature=curvature, ridge=self.ridge + share * typical)

    def solve(self, active: Array, pull: Array) -> Array | None:
        """Solve on the ``active`` unknowns, which start with all the others."""
        n_others = len(self.curvature.corner)
        face = replace(self, columns=self.columns.take(active[n_others:] - n_others))
        quick = QUICK_SPARSE_SIZE if self.columns.is_sparse else QUICK_SIZE
        if min(face.columns.shape) > quick:
            step, converged = face._iterate(pull, face._by_diagonal())
            if converged or not face._is_affordable():
                return step
        by_factors = face._by_factors()
        return None if by_factors is None else face._iterate(pull, by_factors)[0]

    def degrees_of_freedom(self) -> float:
        """The trace of ``inv(matrix) @ (matrix without the ridge)``."""
        if self._is_affordable():
            matrix, l2 = self._reduced()
            solve, _ = factorise(matrix)
            return len(l2) - float(np.trace(solve(np.diag(l2))))
        # Hutchinson's estimate, with the same random signs each time.
        rng = np.random.default_rng(0)
        root = np.pad(np.sqrt(self._l2()), (len(self.curvature.corner), 0))
        by_diagonal = self._by_diagonal()
        shrunk = 0.0
        for _ in range(_PROBES):
            probe = root * rng.choice([-1.0, 1.0], len(root))
            solved, _ = self._iterate(probe, by_diagonal)
            shrunk += np.nan if solved is None else float(probe @ solved) / _PROBES
        return len(root) - shrunk

    def _l2(self) -> Array:
        return self.ridge / self.columns.scale**2

    def _is_affordable(self) -> bool:
        n_rows, n_columns = self.columns.shape
        return n_rows <= _AFFORDABLE_SIZE or n_columns <= _AFFORDABLE_COLUMNS

    def _is_wide(self) -> bool:
        n_rows, n_columns = self.columns.shape
        return n_columns > n_rows

    def _iterate(self, pull: Array, precondition: Solve) -> tuple[Array | None, bool]:
        """Conjugate gradients: the solution, or None at negative curvature; and if they ended."""
        step = np.zeros(len(pull))
        residual = pull.copy()
        direction = precondition(residual)
        size = residual @ direction
        enough = _RESIDUAL**2 * size
        for _ in range(_MOST_ITERATIONS):
            if abs(size) <= enough:
                return step, True
            response = self.times(direction)
            bend = direction @ response
            if not bend > 0:
                return None, True
            step += size / bend * direction
            residual -= size / bend * response
            preconditioned = precondition(residual)
            last_size = size
            size = residual @ preconditioned
            direction = preconditioned + size / last_size * direction
        return step, False

    def _by_diagonal(self) -> Solve:
        weights, _, corner = self.curvature
        of_columns = self.columns.squares(np.abs(weights)) + self._l2()
        diagonal = np.abs(np.concatenate([corner.diagonal(), of_columns]))
        diagonal[diagonal == 0] = 1.0
        return lambda residual: residual / diagonal

    def _reduced(self) -> tuple[Array, Array]:
        """The matrix in the smaller of the two spaces, and the ridge's part of its diagonal.

        In that of the rows, its unknowns are the others, the large columns' and the basis's.
        """
        weights, border, corner = self.curvature
        l2 = self._l2()
        if self._is_wide():
            basis, _, large = self.columns.row_space
            design = np.hstack([self.columns.filled(large), basis])
            l2 = np.concatenate([l2[large], np.full(basis.shape[1], self.ridge)])
            cross = border.T @ design
            gram = design.T @ (design * weights[:, None])
        else:
            cross = np.array([self.columns.sums(values) for values in border.T])
            gram = self.columns.gram(weights)
        np.fill_diagonal(gram, gram.diagonal() + l2)
        return np.block([[corner, cross], [cross.T, gram]]), np.pad(l2, (len(corner), 0))

    def _by_factors(self) -> Solve | None:
        """The inverse, but for rounding; None if the matrix is not definite."""
        factor, failed = lapack.dpotrf(self._reduced()[0], lower=True, clean=False)
        if failed:
            return None

        def solve(pull: Array) -> Array:
            return lapack.dpotrs(factor, pull, lower=True)[0]

        return self._through_row_space(solve) if self._is_wide() else solve

    def _through_row_space(self, solve: Solve) -> Solve:
        """Outside the span of the rows, the matrix is the ridge alone."""
        columns = self.columns
        basis, pivots, large = columns.row_space
        triangle = basis[pivots]
        n_others = len(self.curvature.corner)
        kept = np.concatenate([np.arange(n_others), n_others + large])
        units = columns.scale.copy()
        units[large] = 0.0

        def solve_all(pull: Array) -> Array:
            in_units = pull[n_others:] * units
            of_rows = columns.times(in_units * units)[pivots]
            within = linalg.solve_triangular(triangle, of_rows, lower=True, check_finite=False)
            solved = solve(np.concatenate([pull[kept], within]))
            excess = solved[len(kept) :] - within / self.ridge
            dual = np.zeros(len(basis))
            dual[pivots] = linalg.solve_triangular(triangle.T, excess, check_finite=False)
            step = np.empty(len(pull))
            step[n_others:] = (in_units / self.ridge + columns.sums(dual) * units) * units
            step[kept] = solved[: len(kept)]
            return step

        return solve_all
