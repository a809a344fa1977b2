"""The elastic net on a wide X, whose Hessian is never formed.

Each step is taken on a *working set*: the columns in use, and those that break the Kuhn-Tucker
condition ``abs(slope) <= l1`` most. Every step checks that condition for all the other columns, so
a step that settles certifies the maximum of the whole problem.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from skcensor._solvers.columns import LazyColumns
from skcensor._solvers.elastic_net import DenseInformation, ElasticNet, Quadratic
from skcensor._solvers.newton import Derivatives
from skcensor._solvers.row_information import (
    QUICK_SIZE,
    QUICK_SPARSE_SIZE,
    Curvature,
    RowInformation,
)
from skcensor._utils import Array

_LEAST_ENTRANTS = 32  # that a step may admit; or as many as are in use
_SPARE_COLUMNS = 64  # the unused ones are let go when they outnumber those in use by this
_SMALL_CELLS = 2**22  # a copy of this size is no burden
_CHEAP_CELLS = 2**18  # a product with all of an X this small costs less than avoiding it
_GATHER_COST = 40  # of picking a column out of X, over that of its part in a product
_DEAR_GRAM = 1e7  # rows times columns squared, from which an old Hessian is worth keeping
_NONE = np.empty(0, dtype=np.intp)


@dataclass(slots=True)
class RowDerivatives(Derivatives):
    """Derivatives in theta = (c0, c, rest), where each row sees c through its ``effect``, x @ c.

    ``gradient`` and ``hessian`` leave c out: they are in the m *others*, (c0, rest).
    """

    effect: Array  # (rows,)
    first: Array  # (rows,), the weighted derivative in the effect
    second: Array  # (rows,)
    mixed: Array  # (m, rows), in the effect and each of the others


class WorkingSet:
    """All the columns of a design, with a contiguous copy of the ``members``.

    It outlives a fit, so that the next one along a path finds its columns ready.
    """

    def __init__(self, columns: LazyColumns) -> None:
        self.columns = columns
        self.shape = columns.shape
        self.members = _NONE
        self.is_member = np.zeros(columns.shape[1], dtype=bool)
        # The last step's positions, gradient and information, if it was taken on the members.
        self.last_model: tuple[Array, Array, Array] | None = None
        self._copies = np.empty((0, columns.shape[0]))  # a row for each member, and spare rows
        self._checked: tuple[Array, Array] | None = None  # the rows' slopes, and all the columns'
        self._formed: tuple[Curvature, Array] | None = None  # the last information, and its source

    def __getitem__(self, index: tuple[slice, Array]) -> Array:
        """``design[:, columns]``, as a model takes them for another predictor."""
        return self.columns.filled(index[1])

    @property
    def copies(self) -> Array:
        return self._copies[: len(self.members)]

    def effect(self, coefficients: Array) -> Array:
        own = coefficients[self.members]
        if np.count_nonzero(own) == np.count_nonzero(coefficients):
            return own @ self.copies
        return self.columns.times(coefficients)

    def release(self) -> None:
        self.members = _NONE
        self.is_member[:] = False
        self._formed = None

    def admit(self, new: Array) -> None:
        if not len(new):
            return
        count = len(self.members) + len(new)
        if count > len(self._copies):
            larger = np.empty((min(2 * count, self.shape[1]), self.shape[0]))
            larger[: len(self.members)] = self.copies
            self._copies = larger
        self._copies[len(self.members) : count] = self.columns.filled(new).T
        self.members = np.concatenate([self.members, new])
        self.is_member[new] = True

    def violators(self, first: Array, l1: Array, outside: Array, most: int) -> Array:
        """The ``most`` columns in the mask ``outside`` whose slopes beat ``l1`` by most."""
        suspects = self._suspects(first, l1, outside)
        if suspects is None:
            slopes = np.abs(self.columns.sums(first))
            self._checked = first, slopes
            (suspects,) = ((slopes > l1) & outside).nonzero()
            slopes = slopes[suspects]
        elif len(suspects):
            slopes = np.abs(first @ self.columns.filled(suspects))
        if not len(suspects):
            return suspects
        ratios = slopes / l1[suspects]
        return suspects[np.argsort(-ratios)[: min(most, np.count_nonzero(ratios > 1))]]

    def _suspects(self, first: Array, l1: Array, outside: Array) -> Array | None:
        """The columns that the last full check cannot clear, or None if they are many.

        By Cauchy's inequality, no slope has since moved by more than its column's length times
        that of the change in the rows' slopes.
        """
        if self._checked is None or self.columns.n_stored <= _CHEAP_CELLS or self.columns.is_sparse:
            return None
        earlier, slopes = self._checked
        bounds = slopes + self._lengths * np.linalg.norm(first - earlier)
        (suspects,) = ((bounds > l1) & outside).nonzero()
        return suspects if len(suspects) * _GATHER_COST < self.shape[1] else None

    @cached_property
    def _lengths(self) -> Array:
        return np.sqrt(self.columns.squares(np.ones(self.shape[0])))

    def information(self, curvature: Curvature, drift: float) -> Array:
        """The information in the others and the members, without any ridge. Do not change it.

        One that is dear to form is kept until the curvature has changed by the share ``drift``.
        It is then only extended to new members, with the old curvature.
        """
        copies = self.copies
        matrix = curvature.corner
        if self._formed is not None:
            old, formed = self._formed
            is_dear = copies.size * len(copies) > _DEAR_GRAM
            if drift and is_dear and _change(old, curvature) < drift:
                curvature = old
                matrix = formed
        self._formed = curvature, _extend(matrix, curvature, copies)
        return self._formed[1]


def _change(old: Curvature, new: Curvature) -> float:
    """By what share the rows' weights have changed, or the others' curvature if that is more."""
    of_rows = np.abs(new.weights - old.weights).sum() / old.weights.sum()
    return max(of_rows, np.abs(new.corner.diagonal() / old.corner.diagonal() - 1).max())


def _extend(matrix: Array, curvature: Curvature, copies: Array) -> Array:
    """The information in the others and all the copies, from that in the first few of them."""
    weights, border, corner = curvature
    known = len(matrix)
    n_others = len(corner)
    new = copies[known - n_others :]
    if not len(new):
        return matrix
    whole = np.empty((known + len(new), known + len(new)))
    whole[:known, :known] = matrix
    whole[known:, :n_others] = new @ border
    if known == n_others and weights.min() >= 0:
        root = new * np.sqrt(weights)
        whole[known:, known:] = root @ root.T  # which BLAS knows to be symmetric
    else:
        whole[known:, n_others:] = (new * weights) @ copies.T
    whole[:known, known:] = whole[known:, :known].T
    return whole


@dataclass(frozen=True)
class WideElasticNet(ElasticNet):
    """The elastic net for ``RowDerivatives``. On c, ``l2`` is ``ridge / scale**2``."""

    working: WorkingSet = field(kw_only=True)
    ridge: float = field(kw_only=True)
    drift: float = 0.0  # as in ``WorkingSet.information``
    threshold: float = 1.0  # the share of its penalty at which a slope earns a column its place
    repeating: bool = False  # whether the derivatives are those of the last step

    def times(self, factor: float, drift: float = 0.0, threshold: float = 1.0) -> "WideElasticNet":
        """The penalty at a multiple of this strength."""
        l1 = factor * self.l1
        l2 = factor * self.l2
        ridge = factor * self.ridge
        return WideElasticNet(
            l1, l2, self.geometry, drift, threshold, working=self.working, ridge=ridge
        )

    def quadratic(self, theta: Array, derivatives: Any, free: Array) -> Quadratic:
        working = self.working
        if self.repeating and working.last_model is not None:
            return self._with_ridge(*working.last_model)
        others, allowed, gradient, curvature = self._direct(derivatives, free)
        in_use = self._in_use(theta, allowed)
        count = int(np.count_nonzero(in_use))
        if not self._is_few(count):
            working.last_model = None
            in_use[self._entrants(derivatives, allowed & ~in_use, count)] = True
            (chosen,) = in_use.nonzero()
            columns = working.columns.take(chosen)
            gradient = np.concatenate([gradient, columns.sums(derivatives.first)])
            information = RowInformation(columns, curvature, self.ridge)
            return Quadratic(np.concatenate([others, 1 + chosen]), gradient, information)

        too_many = len(working.members) > 2 * count + _SPARE_COLUMNS
        if too_many or np.count_nonzero(working.is_member & ~allowed):
            working.release()
        working.admit((in_use & ~working.is_member).nonzero()[0])
        working.admit(self._entrants(derivatives, allowed & ~working.is_member, count))
        working.last_model = (
            np.concatenate([others, 1 + working.members]),
            np.concatenate([gradient, working.copies @ derivatives.first]),
            working.information(curvature, self.drift),
        )
        return self._with_ridge(*working.last_model)

    def _with_ridge(self, positions: Array, gradient: Array, matrix: Array) -> Quadratic:
        if self.ridge:
            matrix = matrix + np.diag(self.l2[positions])
        return Quadratic(positions, gradient, DenseInformation(matrix))

    def _entrants(self, derivatives: RowDerivatives, outside: Array, n_in_use: int) -> Array:
        if not np.count_nonzero(outside):
            return _NONE
        l1 = self.threshold * self.l1[1 : 1 + len(outside)]
        most = max(_LEAST_ENTRANTS, n_in_use)
        return self.working.violators(derivatives.first, l1, outside, most)

    def degrees_of_freedom(self, theta: Array, derivatives: Any, free: Array) -> float:
        others, allowed, _, curvature = self._direct(derivatives, free)
        (active,) = self._in_use(theta, allowed).nonzero()
        if not (self.ridge and len(active)):
            return len(others) + len(active)
        columns = self.working.columns.take(active)
        return RowInformation(columns, curvature, self.ridge).degrees_of_freedom()

    def _in_use(self, theta: Array, allowed: Array) -> Array:
        coef = slice(1, 1 + len(allowed))
        return ((theta[coef] != 0) | (self.l1[coef] == 0)) & allowed

    def _is_few(self, count: int) -> bool:
        """Whether so many columns are best copied, and their Hessian formed."""
        columns = self.working.columns
        n_rows = columns.shape[0]
        if columns.is_sparse:
            return count <= QUICK_SPARSE_SIZE and count * n_rows <= _SMALL_CELLS
        # The space of the rows repays its cost only if they are far fewer, or no column leaves.
        is_ridge = not np.count_nonzero(self.l1)
        return count <= min(QUICK_SIZE, n_rows if is_ridge else 3 * n_rows)

    def _direct(
        self, derivatives: RowDerivatives, free: Array
    ) -> tuple[Array, Array, Array, Curvature]:
        """The free others, a mask of the free columns, and the derivatives for direct steps."""
        n_columns = self.working.shape[1]
        gradient = derivatives.gradient.copy()
        corner = -derivatives.hessian
        border = -derivatives.mixed
        weights = -derivatives.second
        stretch = self.geometry.stretch_position()
        if stretch is not None:
            # A direct step takes back what the stretch does to the effect.
            at = stretch - n_columns
            effect = derivatives.effect
            gradient[at] -= effect @ derivatives.first
            corner[at] -= border @ effect
            border[at] -= weights * effect
            corner[:, at] -= border @ effect

        others = np.arange(n_columns, len(self.l1))
        others[0] = 0
        if len(free) == len(self.l1):
            return others, np.ones(n_columns, bool), gradient, Curvature(weights, border.T, corner)
        is_free = np.zeros(len(self.l1), dtype=bool)
        is_free[free] = True
        own = is_free[others]
        curvature = Curvature(weights, border[own].T, corner[own][:, own])
        return others[own], is_free[1 : 1 + n_columns], gradient[own], curvature
