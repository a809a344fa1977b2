"""The search of a large sample: on a condensed one first, and then on every row."""

import numpy as np

from skcensor._models.catalogue.condensed import condense
from skcensor._models.catalogue.coordinates import Coordinates
from skcensor._models.catalogue.profile_starts import best_near_knot, best_over_knots
from skcensor._models.catalogue.search import Ending, Outcome, ascend, search
from skcensor._utils import Array

_LEAST_TERMS = 400  # with fewer, SciPy's cost for each call outweighs that of the terms
_LEAST_SAVING = 2  # a condensed sample is worth a search if it is so many times smaller
_FINENESSES = (1, 4)
_MOST_MISFIT = 1e-4  # of the mean log-likelihood; the usual misfit is a hundredth of this


def search_any_size(space: Coordinates, starts: Array, tol: float, max_iter: int) -> Outcome:
    """As ``search``. A maximum is always that of all the rows.

    The lack of one is taken from a condensed sample, if its likelihood agrees with the true one
    where the search ended.
    """
    if not _is_large(space):
        return search(space, starts, tol, max_iter)
    for fineness in _FINENESSES:
        rough = _condensed_space(space, starts[0], fineness)
        if rough is None:
            break
        outcome = search(rough, starts, tol, max_iter)
        value = space.objective(outcome.top.point)
        if not np.abs(value - outcome.top.value)[0] < _MOST_MISFIT:
            continue
        if outcome.ending >= Ending.SHORT:
            return outcome._replace(top=outcome.top._replace(value=value))
        polished = ascend(space, best_near_knot(space, outcome.top.point[0]), tol, max_iter)
        if polished.ending < Ending.SHORT:
            return polished._replace(n_iter=outcome.n_iter + polished.n_iter)
    return search(space, starts, tol, max_iter)


def condensed_if_large(space: Coordinates) -> Coordinates:
    """The same coordinates, with a quicker objective where a rough one will do."""
    return space.on(condense(space.sample, _FINENESSES[0])) if _is_large(space) else space


def _is_large(space: Coordinates) -> bool:
    # The nodes of a Gauss rule are not whole numbers.
    return space.sample.n_terms > _LEAST_TERMS and not space.family.discrete


def _condensed_space(space: Coordinates, start: Array, fineness: float) -> Coordinates | None:
    """The same coordinates on a condensed sample, or None if that would save little."""
    sample = space.sample
    rough = space.on(condense(sample, fineness))
    at = space.knot_axis
    if at is not None:
        corner = space.axes[at].value(best_over_knots(rough, start)[at])
        rough = space.on(condense(sample, fineness, float(corner)))
    return rough if _LEAST_SAVING * rough.sample.n_terms < sample.n_terms else None
