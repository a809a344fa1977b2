"""Which columns are linearly dependent, to within the precision of their values.

Everything works on a Gram matrix of the rows [1, x, -u], in which each column of x has a reach of
one. Its indexes are therefore the positions of (c0, c, tau) in theta.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from skcensor._likelihood.blocks import Block, Data
from skcensor._likelihood.matrices import join_columns
from skcensor._likelihood.scaling import NO_COLUMNS
from skcensor._solvers.elimination import eliminate, submatrix
from skcensor._utils import Array, dense

_NULL_EIGENVALUE = 5e-14  # as a share of the largest: the rounding of the Gram matrix itself
_ROUNDINGS = 2  # a combination that strays from zero by no more of its columns' rounding is zero
_NULL_ENTRY = 1e-6  # a column with more of a unit null vector is part of the dependence ...
_NOISE_MARGIN = 10  # ... if that is also so many times what rounding could put there
# Factors on a column's claim to be the one that is dropped.
_LATER_COLUMN = 1e-6
_NOT_FAVOURED = 1e-3


class Dependence(NamedTuple):
    """Positions in theta whose columns are dependent, and enough of them to drop."""

    involved: Array
    dropped: Array


class ColumnAlgebra:
    """Null spaces of the columns of some data. ``rounding`` is as a share of each one's reach.

    The positions in ``known`` have fixed coefficients, so they are no part of the location.
    """

    def __init__(self, data: Data, known: Array = NO_COLUMNS) -> None:
        self.scaling = data.scaling
        self.tau = 1 + self.scaling.n_features
        self.location = np.delete(np.arange(self.tau), known)
        rounding = np.max(data.map(Block.single_precision_rounding), axis=0)
        self.rounding = np.pad(rounding / (self.scaling.scale * self.scaling.reach), 1)

    def null_space(self, gram: Any, columns: Array) -> Array:
        """An orthonormal basis of the null space of some columns, with zeros for the others."""
        is_empty = gram.diagonal()[columns] == 0
        empty = columns[is_empty]
        filled = columns[~is_empty]
        null = self._null_vectors(gram, filled) if len(filled) else np.empty((0, 0))
        basis = np.zeros((gram.shape[0], len(empty) + null.shape[1]))
        basis[empty, np.arange(len(empty))] = 1.0
        basis[filled, len(empty) :] = null
        return basis

    def _null_vectors(self, gram: Any, columns: Array) -> Array:
        own = submatrix(gram, columns)
        scale = np.sqrt(own.diagonal())
        if isinstance(own, np.ndarray):
            values, vectors = np.linalg.eigh(own / scale / scale[:, None])
            noise = _NULL_EIGENVALUE * values[-1]
        else:
            unit = sparse.diags_array(1 / scale)
            split = eliminate(unit @ own @ unit)
            values, vectors = np.linalg.eigh(split.complement)
            vectors = split.extend(vectors)
            noise = _NULL_EIGENVALUE * (1 + values[-1]) * (vectors**2).sum(axis=0)
        vectors /= scale[:, None]
        # An eigenvalue is the sum over the rows of the square of a combination of the columns.
        n_rows = gram[0, 0]
        from_rounding = n_rows * (_ROUNDINGS * self.rounding[columns]) ** 2 @ vectors**2
        return np.linalg.qr(vectors[:, values <= noise + from_rounding]).Q

    def dependence(
        self, gram: Any, held: Any = (), intercept: bool = False, favoured: Array | None = None
    ) -> Dependence:
        """The dependences among the columns of the location, and among those of the spread.

        Positions in ``held`` are left out, ``intercept`` tells whether an intercept can be listed,
        and ``favoured`` marks the columns to drop first.
        """
        involved: list[int] = []
        dropped: list[int] = []
        for columns, positions in self._predictors():
            in_play = ~np.isin(positions, held) | (columns == 0)
            columns = columns[in_play]
            positions = positions[in_play]
            null = self.null_space(gram, columns)
            if not null.shape[1]:
                continue
            tolerance = self._tolerance(null)
            loose = np.linalg.norm(null[columns], axis=1) > tolerance
            loose[0] = intercept and self._moves_intercept(null, tolerance)
            involved += positions[loose].tolist()
            dropped += positions[_choose_to_drop(null, columns, favoured)].tolist()
        return Dependence(np.array(involved, dtype=np.intp), np.array(dropped, dtype=np.intp))

    def open_steps(self, gram: Any, size: int) -> Array:
        """Local steps that move none of the Gram matrix's rows, of shape (size, steps).

        They are so long that they move any other row's predictor by more than one.
        """
        reach = np.pad(self.scaling.reach, 1, constant_values=1)
        found = []
        for columns, positions in self._predictors():
            null = self.null_space(gram, columns)
            steps = np.zeros((size, null.shape[1]))
            steps[positions] = null[columns] / reach[columns, None] / self._tolerance(null)
            found.append(steps)
        return np.hstack(found)

    def _predictors(self) -> list[tuple[Array, Array]]:
        """The columns of the location and of the spread, each with their positions in theta."""
        of_location = self.location
        of_spread = np.append(0, 1 + self.scaling.shape_columns)
        return [(of_location, of_location), (of_spread, self.tau + np.arange(len(of_spread)))]

    def _tolerance(self, null: Array) -> float:
        """The most that a unit null vector, or its product with a row, can owe to rounding."""
        return max(_NULL_ENTRY, _NOISE_MARGIN * (self.rounding @ np.abs(null)).max(initial=0))

    def _moves_intercept(self, null: Array, tolerance: float) -> bool:
        """Whether null vectors move the public intercept: the value at X = 0, not at the centre."""
        offset = self.scaling.centre / self.scaling.scale / self.scaling.reach
        slopes = null[1:-1]
        change = np.abs(null[0] - offset @ slopes).max()
        return change > tolerance * (1 + (np.abs(offset) @ np.abs(slopes)).max())


def gram_without_time(data: Data) -> Array:
    """The Gram matrix of all the rows, with zeros for the time, which no column can depend on."""

    def of_block(block: Block) -> Array:
        X = block.design()
        lines = join_columns([np.ones((X.shape[0], 1)), X])
        return dense(lines.T @ lines)

    return np.pad(data.sum(of_block), (0, 1))


def _choose_to_drop(null: Array, columns: Array, favoured: Array | None) -> Array:
    """One of ``columns`` for each null vector: never the constant, and the later of two equals."""
    preference = np.where(columns == 0, 0.0, 1 + _LATER_COLUMN * np.arange(len(columns)))
    if favoured is not None:
        preference *= np.where(favoured[columns], 1, _NOT_FAVOURED)
    _, pivots = linalg.qr(null[columns].T * preference, mode="r", pivoting=True)
    return pivots[: null.shape[1]]
