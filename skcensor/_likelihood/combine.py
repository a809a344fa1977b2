"""The terms of a product or a sum of probabilities, from the terms of each.

A *piece* is the terms of one log probability (or density), with the numbers of the predictors that
they are in, among those of the whole model. Pieces may share predictors. Their terms have one
column for each row, or a single column for all.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from skcensor._likelihood.terms import VALUE, first, n_terms, pairs, second
from skcensor._utils import Array

Piece = tuple[Array, tuple[int, ...]]


def sum_of_logs(pieces: Sequence[Piece], n_predictors: int) -> Array:
    """The terms of log(P_1 * P_2 * ...)."""
    total = _zero_terms(pieces, n_predictors)
    for terms, predictors in pieces:
        for place, term in zip(_places(predictors), terms, strict=True):
            total[place] += term
    return total


def log_of_sum(pieces: Sequence[Piece], n_predictors: int) -> Array:
    """The terms of log(P_1 + P_2 + ...).

    With each piece's share w = P / sum(P), first derivatives g and second derivatives h::

        first = sum(w g)
        second = sum(w (h + g g')) - first first'
    """
    total = _zero_terms(pieces, n_predictors)
    value = pieces[0][0][VALUE]
    for terms, _ in pieces[1:]:
        value = np.logaddexp(value, terms[VALUE])

    for terms, predictors in pieces:
        share = np.exp(terms[VALUE] - value)
        if not share.all():
            terms = np.where(share == 0, 0.0, terms)  # an empty piece's derivatives may be infinite
        weighted = terms * share
        for both, one, other in pairs(len(predictors)):
            weighted[both] += weighted[one] * terms[other]
        for place, term in zip(_places(predictors), weighted, strict=True):
            total[place] += term

    for both, one, other in pairs(n_predictors):
        total[both] -= total[one] * total[other]
    total[VALUE] = value
    return total


def _zero_terms(pieces: Sequence[Piece], n_predictors: int) -> Array:
    (n_rows,) = np.broadcast_shapes(*(terms.shape[1:] for terms, _ in pieces))
    return np.zeros((n_terms(n_predictors), n_rows))


@cache
def _places(predictors: tuple[int, ...]) -> list[int]:
    """Where each of a piece's terms lies among those of the whole model."""
    places = [VALUE]
    for count, k in enumerate(predictors, start=1):
        places += [second(j, k) for j in predictors[:count]]
        places.append(first(k))
    return places
