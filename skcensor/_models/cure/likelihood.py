"""The cure model's likelihood, S = c + (1 - c) S0, and its working coordinates.

The predictors are the life's location and log sigma, and g = logit(c). theta holds (intercept,
coefficients) of the location, then log sigma unless the family has none, then (intercept,
coefficients) of g, all in the units of ``Scaling``.

The *linear* parameters are the public ones in the same order, with the log of the shape.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from skcensor._likelihood.blocks import Block, MemoryData
from skcensor._likelihood.chain_rule import BlockModel, Design
from skcensor._likelihood.combine import log_of_sum
from skcensor._likelihood.rows import Predictors
from skcensor._likelihood.scaling import NO_COLUMNS, Scaling, survey
from skcensor._likelihood.sets import Sets, part
from skcensor._likelihood.terms import VALUE, first, n_terms, second
from skcensor._models.component import ComponentRowModel
from skcensor._models.subpopulations import SummedRowModel
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.target._bounds import RIGHT, Bounds


class CureLayout(NamedTuple):
    """Which columns of X each part takes, and where its entries lie in theta."""

    family: AnalyticFamily
    life_columns: Array
    cure_columns: Array

    @property
    def life(self) -> Array:
        """The positions of the location's intercept and coefficients."""
        return np.arange(1 + len(self.life_columns))

    @property
    def spread(self) -> Array:
        """The position of log sigma; none for the exponential."""
        return len(self.life) + np.arange(int(self.family.power != 0))

    @property
    def cure(self) -> Array:
        """The positions of the logit's intercept and coefficients."""
        return len(self.life) + len(self.spread) + np.arange(1 + len(self.cure_columns))

    @property
    def size(self) -> int:
        return int(self.cure[-1]) + 1

    @property
    def parts(self) -> list[tuple[Array, Array]]:
        """The columns and the positions of the life, and of the cure."""
        return [(self.life_columns, self.life), (self.cure_columns, self.cure)]


class CureRowModel(SummedRowModel):
    """P = (1 - c) P0, or for a set that is open above, (1 - c) (P0 + exp(g))."""

    def __init__(self, family: AnalyticFamily) -> None:
        self._life = ComponentRowModel(family)
        self.n_predictors = self._life.n_predictors + 1

    def set_terms(self, sets: Sets, predictors: Predictors) -> Array:
        *of_life, logit = predictors
        g = len(of_life)
        life = self._life.set_terms(sets, of_life)
        terms = np.zeros((n_terms(self.n_predictors), len(sets.u)))
        terms[: len(life)] = life

        survivors = sets.spans[RIGHT]
        own_logit = part(logit, survivors)
        odds = np.zeros((n_terms(1), np.size(own_logit)))
        odds[VALUE] = own_logit
        odds[first(0)] = 1.0
        pieces = [(life[:, survivors], tuple(range(g))), (odds, (g,))]
        terms[:, survivors] = log_of_sum(pieces, self.n_predictors)

        cure = special.expit(logit)
        terms[VALUE] -= np.logaddexp(0, logit)
        terms[first(g)] -= cure
        terms[second(g, g)] -= cure * (1 - cure)
        return terms


class CureLikelihood(BlockModel):
    """The likelihood of some data, with the map ``linear = matrix @ theta + offset``."""

    def __init__(self, layout: CureLayout, X: Any, bounds: Bounds, weights: Array | None) -> None:
        self.layout = layout
        self.row_model = CureRowModel(layout.family)
        # Every column gets a reach of one, so that steps and curvatures compare.
        scaling = Scaling(survey(X, bounds, weights, NO_COLUMNS), NO_COLUMNS, avoid_copies=False)
        self.data = MemoryData(X, bounds, weights, scaling=scaling)

        self.offset = np.zeros(layout.size)
        self.offset[0] = scaling.origin
        self.matrix = np.eye(layout.size)
        for columns, positions in layout.parts:
            intercept, coef = positions[0], positions[1:]
            self.matrix[coef, coef] = 1 / scaling.scale[columns]
            self.matrix[intercept, coef] = -scaling.centre[columns] / scaling.scale[columns]
        self.matrix[layout.spread, layout.spread] = layout.family.power
        if layout.family.tied_q:  # the gamma's location is its log scale plus its log shape
            self.matrix[0, layout.spread] = -layout.family.power

    def designs(self, block: Block) -> list[Design]:
        X = block.design()
        life = _design(X, self.layout.life_columns)
        cure = _design(X, self.layout.cure_columns)
        return [life, [None], cure] if self.layout.family.power else [life, cure]

    def from_linear(self, linear: Array) -> Array:
        return np.linalg.solve(self.matrix, linear - self.offset)


def _design(X: Any, columns: Array) -> Design:
    if not len(columns):
        return [None]
    is_whole = len(columns) == X.shape[1] and (columns == np.arange(len(columns))).all()
    return [None, X if is_whole else X[:, columns]]
