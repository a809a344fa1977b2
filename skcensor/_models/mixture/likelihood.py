"""The mixture's likelihood, P = sum of weight * P_k, and its working coordinates.

Each entry of theta is a predictor. Every component has its location less the origin, and its log
sigma unless the family has none. Then come the logs of the weights over that of the last.
"""

from typing import NamedTuple

import numpy as np

from skcensor._likelihood.blocks import Block
from skcensor._likelihood.chain_rule import BlockModel, Design
from skcensor._likelihood.combine import Piece, log_of_sum, sum_of_logs
from skcensor._likelihood.rows import Predictors
from skcensor._likelihood.sets import Sets
from skcensor._likelihood.terms import VALUE, first, n_terms, second
from skcensor._models.component import ComponentRowModel
from skcensor._models.subpopulations import SummedRowModel
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily


class Components(NamedTuple):
    """Three arrays of shape (components,), or (mixtures, components)."""

    weights: Array
    locations: Array
    log_sigmas: Array  # zero for the exponential


class MixtureRowModel(SummedRowModel):
    def __init__(self, family: AnalyticFamily, n_components: int) -> None:
        self._component = ComponentRowModel(family)
        width = self._component.n_predictors
        self.n_predictors = (width + 1) * n_components - 1
        # The positions of each component's own predictors, and of the log weights.
        self.own = np.arange(width * n_components).reshape(n_components, width)
        self.logits = np.arange(self.own.size, self.n_predictors)
        # Where the entries of the gradient, and those of the Hessian, lie among the terms.
        each = range(self.n_predictors)
        self.in_gradient = np.array([first(k) for k in each])
        self.in_hessian = np.array([[second(j, k) for j in each] for k in each])

    def set_terms(self, sets: Sets, predictors: Predictors) -> Array:
        pieces: list[Piece] = []
        for own in self.own.tolist():
            terms = self._component.set_terms(sets, [predictors[at] for at in own])
            pieces.append((terms, tuple(own)))
        if len(pieces) == 1:
            return pieces[0][0]

        # The weights are exp(logit) over their sum, and the last logit is zero.
        odds: list[Piece] = [(np.zeros((n_terms(0), 1)), ())]
        for k, at in enumerate(self.logits.tolist()):
            pieces[k] = _times_odds(pieces[k], predictors[at], at)
            odds.append(_times_odds(odds[0], predictors[at], k))
        total = log_of_sum(pieces, self.n_predictors)
        divisor = -log_of_sum(odds, len(self.logits)), tuple(self.logits.tolist())
        return sum_of_logs([(total, tuple(range(self.n_predictors))), divisor], self.n_predictors)

    def to_theta(self, components: Components) -> Array:
        """The theta of one mixture, or a row for each of many."""
        weights, *own = components
        theta = np.empty((*weights.shape[:-1], self.n_predictors))
        for positions, values in zip(self.own.T, own, strict=False):
            theta[..., positions] = values
        theta[..., self.logits] = np.log(weights[..., :-1] / weights[..., -1:])
        return theta

    def to_components(self, theta: Array) -> Components:
        """The inverse of ``to_theta``."""
        locations = theta[..., self.own[:, 0]]
        log_sigmas = theta[..., self.own[:, 1]] if self.own.shape[1] > 1 else 0 * locations
        logits = np.zeros(locations.shape)
        logits[..., :-1] = theta[..., self.logits]
        odds = np.exp(logits - logits.max(axis=-1, keepdims=True))
        return Components(odds / odds.sum(axis=-1, keepdims=True), locations, log_sigmas)


def _times_odds(piece: Piece, logit: Array, at: int) -> Piece:
    """The piece times exp(logit), where the logit is a further predictor."""
    terms, predictors = piece
    value = terms[VALUE] + logit
    longer = np.zeros((n_terms(len(predictors) + 1), len(value)))
    longer[: len(terms)] = terms
    longer[VALUE] = value
    longer[-1] = 1.0
    return longer, (*predictors, at)


class MixtureLikelihood(BlockModel):
    row_model: MixtureRowModel

    def __init__(self, family: AnalyticFamily, n_components: int) -> None:
        self.row_model = MixtureRowModel(family, n_components)

    def designs(self, block: Block) -> list[Design]:
        return [[None]] * self.row_model.n_predictors
