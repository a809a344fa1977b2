"""What the data leave open in a cure model: dependent columns, and estimates at infinity."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from skcensor._likelihood.blocks import Block
from skcensor._likelihood.chain_rule import linear_predictors
from skcensor._likelihood.scaling import NO_COLUMNS
from skcensor._models.aft.dependence import ColumnAlgebra, gram_without_time
from skcensor._models.cure.likelihood import CureLikelihood
from skcensor._solvers.newton import Objective, Solution
from skcensor._utils import Array

ZERO_LOGIT = -50.0  # stands for a cure of zero, where the logit must be finite
_FLAT = 1e-9  # for each event: the most curvature that a direction has once its gain is spent
_MOVED = 1e-4  # by a flat direction of length one; a smaller entry is rounding
_DEEP_LOGIT = -8.0  # a flat direction that moves only logits below this leads to a cure of zero


class OpenDirections(NamedTuple):
    involved: Array  # positions of the linear parameters that they move
    held: Array  # enough positions in theta that the rest have one maximum
    steps: Array  # (len(theta), directions), long enough to move an open predictor by over one

    @classmethod
    def none(cls, size: int) -> "OpenDirections":
        return cls(NO_COLUMNS, NO_COLUMNS, np.empty((size, 0)))


class _CureColumns(ColumnAlgebra):
    def __init__(self, model: CureLikelihood) -> None:
        super().__init__(model.data)
        self._layout = model.layout

    def _predictors(self) -> list[tuple[Array, Array]]:
        return [(np.append(0, 1 + columns), at) for columns, at in self._layout.parts]


def dependent_columns(model: CureLikelihood) -> OpenDirections:
    """Columns that are constant or collinear within either part."""
    size = model.layout.size
    if not model.data.scaling.n_features:
        return OpenDirections.none(size)
    gram = gram_without_time(model.data)
    algebra = _CureColumns(model)
    involved, dropped = algebra.dependence(gram)
    if not len(dropped):
        return OpenDirections.none(size)
    return OpenDirections(involved, dropped, algebra.open_steps(gram, size))


def flat_directions(model: CureLikelihood, objective: Objective, top: Solution) -> OpenDirections:
    """The directions in which the likelihood has no curvature left where a climb has ended."""
    if top.certified or not top.converged:
        return OpenDirections.none(len(top.theta))
    curvatures, axes = np.linalg.eigh(objective.information(top.derivatives))
    flat = curvatures < _FLAT * objective.weight
    if not flat.any():
        return OpenDirections.none(len(top.theta))
    basis = np.zeros((len(top.theta), flat.sum()))
    basis[objective.free] = axes[:, flat]
    moved = np.linalg.norm(model.matrix @ basis, axis=1) / np.abs(model.matrix).sum(axis=1)
    _, pivots = linalg.qr(basis.T, mode="r", pivoting=True)
    return OpenDirections(np.flatnonzero(moved > _MOVED), pivots[: flat.sum()], basis / _MOVED)


class WayToZero(NamedTuple):
    step: Array  # in theta: it lowers some rows' logits by up to one, and leaves the others alone
    end: Array  # the theta at which all of those logits are down to ZERO_LOGIT


def way_to_zero(model: CureLikelihood, theta: Array, flat: OpenDirections) -> WayToZero | None:
    """How some rows' cure goes to zero, if that is all that the flat directions do."""
    cure = model.layout.cure
    if not (len(flat.held) and np.isin(flat.involved, cure).all()):
        return None
    basis = flat.steps[cure] * _MOVED
    step = np.zeros(len(theta))
    step[cure] = basis @ (basis.T @ theta[cure])  # the part of theta that has run off
    fall = -cure_logits(model, step)
    moved = np.abs(fall) > _MOVED * np.abs(fall).max()
    logits = cure_logits(model, theta)[moved]
    if not moved.any() or logits.max() > _DEEP_LOGIT or fall[moved].min() < 0:
        return None
    length = ((logits - ZERO_LOGIT) / fall[moved]).max()
    return WayToZero(step / fall.max(), theta + length * step)


def cure_logits(model: CureLikelihood, theta: Array) -> Array:
    """The logit of each informative row's cure fraction."""

    def of_block(block: Block) -> Array:
        logits = linear_predictors(model.designs(block), theta)[-1]
        return np.broadcast_to(logits, block.sets.u.shape)

    return np.concatenate(model.data.map(of_block))
