"""The joint likelihood of competing risks, and its working coordinates.

For each cause in turn, theta holds (m, c, s): its location is ``m + x @ c`` and s is its log sigma,
which the exponential lacks. The *linear* parameters are each cause's AFT ones: intercept,
coefficients and log shape. The map between the two is affine.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from skcensor._likelihood.blocks import Block, Data, MemoryData, measure
from skcensor._likelihood.chain_rule import BlockModel, Design, linear_predictors
from skcensor._likelihood.rows import RowModel
from skcensor._likelihood.scaling import NO_COLUMNS, Scaling, survey
from skcensor._models.aft.coordinates import AFTCoordinates
from skcensor._models.competing.row_model import AnyCauseRowModel, OneCauseRowModel
from skcensor._solvers.newton import Derivatives
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.target._bounds import Bounds
from skcensor.target._causes import UNKNOWN
from skcensor.target._weights import take_rows


class CausedRows(NamedTuple):
    """Checked data, with the position of each row's cause among the families, or ``UNKNOWN``."""

    X: Any
    bounds: Bounds
    weights: Array | None
    codes: Array

    @property
    def n_features(self) -> int:
        return 0 if self.X is None else self.X.shape[1]

    def select(self, rows: Array) -> "CausedRows":
        weights = take_rows(self.weights, rows)
        return CausedRows(
            take_rows(self.X, rows), self.bounds.select(rows), weights, self.codes[rows]
        )

    def merge_ties(self) -> "CausedRows":
        """The distinct rows with their total weights, if there is no X and few rows are exact.

        Each interval costs an integral, and inspections give few distinct ones.
        """
        if self.X is not None or self.bounds.exact.mean() > 0.5:
            return self
        keys = np.array([self.codes, self.bounds.lower, self.bounds.upper, *self.bounds.window()])
        order = np.lexsort(keys)
        is_new = np.append(True, (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0))
        weights = np.bincount(is_new.cumsum() - 1, take_rows(self.weights, order))
        return self.select(order[is_new])._replace(weights=weights.astype(float))


def cause_spans(families: Sequence[AnalyticFamily], n_features: int) -> list[slice]:
    """Each cause's stretch of theta, and of the parameters."""
    edges = np.cumsum([0, *(1 + n_features + bool(family.power) for family in families)])
    return [slice(start, stop) for start, stop in pairwise(edges.tolist())]


class CompetingLikelihood(BlockModel):
    """The likelihood of some rows, which it holds as ``data``: in blocks of one cause each.

    ``order`` gives the place among the rows of each row of the blocks.
    """

    def __init__(self, rows: CausedRows, families: Sequence[AnalyticFamily]) -> None:
        X, bounds, weights, codes = rows
        scaling = Scaling(survey(X, bounds, weights, NO_COLUMNS), NO_COLUMNS, avoid_copies=False)
        self.families = families
        self.row_model = AnyCauseRowModel(families)
        self.order = codes.argsort(kind="stable")
        self._row_models: dict[Block, RowModel] = {}
        for code in np.unique(codes).tolist():
            own = rows.select(np.flatnonzero(codes == code))
            known = code != UNKNOWN
            model = OneCauseRowModel(families, code) if known else self.row_model
            own_bounds = _inside_windows(own.bounds) if known else own.bounds
            blocks = MemoryData(own.X, own_bounds, own.weights, scaling=scaling).blocks
            self._row_models |= dict.fromkeys(blocks, model)
        self.data = Data(scaling, list(self._row_models), measure(bounds, weights))

        self.spans = cause_spans(families, scaling.n_features)
        self.change = block_diag(*(_linear_change(scaling, family) for family in families))
        self._offset = np.zeros(len(self.change))
        self._offset[[span.start for span in self.spans]] = scaling.origin

    def to_linear(self, theta: Array) -> Array:
        return self.change @ theta + self._offset

    def from_linear(self, linear: Array) -> Array:
        return np.linalg.solve(self.change, linear - self._offset)

    def designs(self, block: Block) -> list[Design]:
        X = block.design()
        designs: list[Design] = []
        for family in self.families:
            designs.append([None, X] if X.shape[1] else [None])
            if family.power:
                designs.append([None])
        return designs

    def terms(self, block: Block, designs: list[Design], theta: Array) -> Array:
        return block.rows.terms(self._row_models[block], linear_predictors(designs, theta))

    def total(self, theta: Array) -> Derivatives:
        return self.data.sum(self.derivatives, theta)


def _linear_change(scaling: Scaling, family: AnalyticFamily) -> Array:
    """The matrix that takes a step in one cause's (m, c, s) to its linear parameters."""
    coordinates = AFTCoordinates(scaling, family)
    change = coordinates.linear_change(np.ones(coordinates.size), np.eye(coordinates.size))
    change[:, -1] *= -1  # AFT's step is in -s
    return change if family.power else change[:-1, :-1]


def _inside_windows(bounds: Bounds) -> Bounds:
    """End each set just below its cutoff, or one that fills its window would be left out.

    Such a row says nothing of the time, but its cause tells something.
    """
    if bounds.cutoff is None:
        return bounds
    fills = (bounds.upper == bounds.cutoff) & ~bounds.exact
    return bounds._replace(upper=np.where(fills, np.nextafter(bounds.upper, 0), bounds.upper))
