"""The AFT likelihood on a block of rows, in the local coordinates of ``geometry``.

A step has up to four predictors: a shift of eta, a stretch of z, the shape features' log stretch
of z, and q. The first two alone have a fast path, in ``fast_sums``.
"""

from typing import Any

import numpy as np

from skcensor._likelihood.blocks import Block
from skcensor._likelihood.chain_rule import BlockModel, Design, linear_predictors
from skcensor._likelihood.terms import VALUE, blank_terms, first, second
from skcensor._models.aft import fast_sums
from skcensor._models.aft.row_model import AA, AB, AQ, BB, BQ, QQ, A, AFTRowModel, B, Q
from skcensor._solvers.newton import Derivatives
from skcensor._utils import Array, dense
from skcensor.distributions._analytic.families import AnalyticFamily

_SHIFT = 0
_STRETCH = 1
_LOG_STRETCH = 2


class AFTLikelihood(BlockModel):
    row_model: AFTRowModel
    sparse_hessian = True

    def __init__(self, family: AnalyticFamily, shape_columns: Array) -> None:
        self.row_model = AFTRowModel(family)
        self.shape_columns = shape_columns
        self.has_shape_features = len(shape_columns) > 0
        self.free_q = family.free_q

    def derivatives(self, block: Block, theta: Array) -> Derivatives:
        if self.has_shape_features or self.free_q or block.has_many_sparse_columns:
            return super().derivatives(block, theta)

        def terms_at(eta: Any, tau: float) -> Array:
            return block.rows.terms(self.row_model, self.row_model.at(eta, tau))

        return fast_sums.derivatives(block, theta, terms_at)

    def designs(self, block: Block) -> list[Design]:
        X = block.design()
        eta: Design = [None, X] if X.shape[1] else [None]
        designs = [eta, [None]]
        if self.has_shape_features:
            designs.append([dense(X[:, self.shape_columns])])
        if self.free_q:
            designs.append([None])
        return designs

    def terms(self, block: Block, designs: list[Design], theta: Array) -> Array:
        predictors = linear_predictors(designs, theta)
        factor = np.exp(predictors[_LOG_STRETCH]) if self.has_shape_features else 1.0
        eta = predictors[_SHIFT] * factor
        tau = predictors[_STRETCH] * factor
        q = predictors[-1] if self.free_q else None
        terms = block.rows.terms(self.row_model, self.row_model.at(eta, tau, q))
        return self._for_step(terms, factor, len(designs))

    def _for_step(self, terms: Array, factor: Any, n_predictors: int) -> Array:
        """Turn terms in (a, b, q) into terms in the predictors of a step.

        A shift h, a stretch s and a log stretch g give ``a = -factor * h * exp(g)`` and
        ``b = (1 + s) * exp(g)``.
        """
        out = blank_terms(n_predictors, terms.shape[1])
        out[VALUE] = terms[VALUE]
        out[first(_SHIFT)] = -factor * terms[A]
        out[first(_STRETCH)] = terms[B]
        out[second(_SHIFT, _SHIFT)] = factor * factor * terms[AA]
        out[second(_SHIFT, _STRETCH)] = -factor * terms[AB]
        out[second(_STRETCH, _STRETCH)] = terms[BB]
        if self.has_shape_features:
            out[first(_LOG_STRETCH)] = terms[B]
            out[second(_SHIFT, _LOG_STRETCH)] = -factor * (terms[AB] + terms[A])
            out[second(_STRETCH, _LOG_STRETCH)] = terms[BB] + terms[B]
            out[second(_LOG_STRETCH, _LOG_STRETCH)] = terms[BB] + terms[B]
        if self.free_q:
            shape = n_predictors - 1
            out[first(shape)] = terms[Q]
            out[second(_SHIFT, shape)] = -factor * terms[AQ]
            for stretch in range(_STRETCH, shape):
                out[second(stretch, shape)] = terms[BQ]
            out[second(shape, shape)] = terms[QQ]
        return out
