"""The data and the chain rule for a penalised fit to many columns, which never copy X.

They serve any ``BlockModel`` whose first design is ``[None, block.design()]``.
"""

from typing import Any

import numpy as np
from scipy import sparse

from skcensor._likelihood.blocks import Block, Data, measure
from skcensor._likelihood.chain_rule import BlockModel, chain, place_columns
from skcensor._likelihood.scaling import NO_COLUMNS, NO_OFFSET, Offset, Scaling, survey_all_rows
from skcensor._likelihood.terms import VALUE, first, second
from skcensor._solvers.columns import LazyColumns
from skcensor._solvers.working_set import RowDerivatives, WorkingSet
from skcensor._utils import Array
from skcensor.target._bounds import Bounds

MAX_PENALISED_COLUMNS = 2_000_000
_FEW_COLUMNS = 100
_HARMFUL_OFFSET = 1e3  # in reaches: centring such a column after a product would cost digits


def is_wide(X: Any) -> bool:
    """Whether a penalised fit is quicker without the Hessian of all the columns."""
    if X is None:
        return False
    n_rows, n_columns = X.shape
    return n_columns > _FEW_COLUMNS and n_columns**2 > min(n_rows, _FEW_COLUMNS**3)


class WideBlock(Block):
    """All the rows, with a ``WorkingSet`` for their design."""

    def __init__(self, scaling: Scaling, X: Any, bounds: Bounds, weights: Array | None) -> None:
        super().__init__(scaling, X, bounds, weights, keep=False)
        far = np.abs(scaling.centre) * scaling.factor > _HARMFUL_OFFSET
        shift = np.where(far, scaling.centre, 0.0)
        if far.any() and sparse.issparse(X):  # those columns are filled already
            X = X - sparse.csc_array(np.ones((X.shape[0], 1))) @ sparse.csc_array(shift[None])
        elif far.any():
            X = X - shift
        centre = scaling.centre - shift
        columns = LazyColumns(X, self.sets.order, centre, scaling.factor, scaling.scale)
        self.working = WorkingSet(columns)

    def design(self) -> WorkingSet:
        return self.working


class WideData(Data):
    """Arrays in memory as one block. Only a penalised fit can use them."""

    def __init__(
        self,
        X: Any,
        bounds: Bounds,
        weights: Array | None,
        shape_columns: Array = NO_COLUMNS,
        offset: Offset = NO_OFFSET,
    ) -> None:
        if sparse.issparse(X):
            X = sparse.csc_array(X, dtype=float, copy=True)
            X.sum_duplicates()
        with np.errstate(all="ignore"):
            typical = survey_all_rows(X, bounds, weights)
            scaling = Scaling(typical, shape_columns, avoid_copies=False, offset=offset)
            block = WideBlock(scaling, X, bounds, weights)
        super().__init__(scaling, [block], measure(bounds, weights))
        self.working = block.working

    def derivatives(self, model: BlockModel, theta: Array) -> RowDerivatives:
        (block,) = self.blocks
        after_coef = 1 + self.scaling.n_features
        effect = block.working.effect(theta[1:after_coef])
        # The model sees the effect as its one column, with a coefficient of 1.
        _, *designs = model.designs(block)
        narrow = np.concatenate([[theta[0], 1.0], theta[after_coef:]])
        terms = block.weigh(model.terms(block, [[None, effect[:, None]], *designs], narrow))

        placed = place_columns([[None], *designs])
        gradient, hessian = chain(placed, terms)
        mixed = np.empty((len(gradient), len(effect)))
        for k, columns, span in placed:
            mixed[span] = (
                terms[second(0, k)] if columns is None else columns.T * terms[second(0, k)]
            )
        value = float(terms[VALUE].sum()) + block.log_jacobian
        of_effect = terms[first(0)], terms[second(0, 0)]
        return RowDerivatives(value, gradient, hessian, effect, *of_effect, mixed)
