"""The search for the highest proper maximum, and the diagnosis when there is none."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy import optimize

from skcensor._models.catalogue.certificate import information_at
from skcensor._models.catalogue.coordinates import Coordinates
from skcensor._models.catalogue.finite_differences import (
    ROUND,
    Climb,
    climb,
    rounding_noise,
)
from skcensor._models.catalogue.flat_direction import (
    FAR_ALONG,
    LEVEL,
    follow,
    land_on_limit,
    running_axes,
)
from skcensor._models.catalogue.profile_starts import best_over_knots, peaks_over_gaps
from skcensor._models.catalogue.spikes import (
    has_pole_on_data,
    side_closing_on_data,
    side_drawn_to_data,
)
from skcensor._utils import Array

# Rival starts, which climb roughly before any of them is taken further.
_MANY_PARAMETERS = 4  # with so many, a family often has several modes
_N_RIVALS = 4
_RIVAL_TOL = 1e-7
_SAME_MODE = 1e-6  # a rival whose objective is this close to the first maximum has found it again
_RIVAL_DECIMALS = 5  # rivals whose objectives agree so far have found the same mode

# A maximum at a corner.
_MODERATE_COORDINATE = 16  # beyond this, failed derivatives mean lost digits
_MODERATE_NOISE = 1e-11  # and so they do with more jitter than this
_SIMPLEX_SIZES = (0.03, 1e-4)  # a simplex can collapse early, so it starts twice
_SIMPLEX_TOLERANCES = {"xatol": 1e-9, "fatol": 1e-13}
_OVERFLOW_DISTANCE = 1e-3  # how far from a corner the law's formulas must still work


class Ending(IntEnum):
    """How a search ended, best first."""

    SMOOTH = 0  # at a maximum with second derivatives
    ROUGH = 1  # at a maximum without them
    SHORT = 2  # before it reached a maximum
    RUNAWAY = 3  # with a parameter on its way to infinity, or to a limit that is not allowed
    UNBOUNDED = 4  # with an end of the support, or a pole, closing on an observation


class Outcome(NamedTuple):
    """The end of a search."""

    ending: Ending
    top: Climb  # of one point
    n_iter: int
    heading: Array | None = None  # (k,), the way that it was running
    side: int | None = None  # the end of the support that was closing on the data
    information: Array | None = None  # in the smooth axes, at a smooth maximum


def search(space: Coordinates, starts: Array, tol: float, max_iter: int) -> Outcome:
    """Climb from the best start, and from others if that fails or the family has many modes.

    ``starts`` has shape (n, k), best first.
    """
    first = ascend(space, best_over_knots(space, starts[0]), tol, max_iter)
    if first.ending == Ending.SHORT and max_iter < ROUND:
        return first
    other_starts = []
    on_min_threshold = space.family.threshold and np.isinf(first.top.point[0]).any()
    if first.ending != Ending.SMOOTH or on_min_threshold:
        other_starts += peaks_over_gaps(space, starts[0])
    in_doubt = len(space.names) >= _MANY_PARAMETERS or first.ending >= Ending.SHORT
    if in_doubt and space.smooth.all() and len(starts) > 1:
        other_starts += _promising_rivals(space, starts, first)
    outcomes = [first]
    for start in other_starts:
        on_same_spike = first.side is not None and first.side == side_drawn_to_data(space, start)
        if not (on_same_spike or _lags_behind(space, start, outcomes)):
            outcomes.append(ascend(space, start, tol, max_iter, outcomes))
    # Far along a ridge the derivatives fail, which can pass for a corner.
    credible = [
        outcome
        for outcome in outcomes
        if outcome.ending not in (Ending.ROUGH, Ending.SHORT)
        or not _lags_behind(space, outcome.top.point[0], outcomes)
    ]
    return min(credible, key=_preference)


def _lags_behind(space: Coordinates, point: Array, outcomes: Sequence[Outcome]) -> bool:
    """Whether a point is far along the way that some outcome ran off, and no higher than it."""
    for outcome in outcomes:
        if outcome.ending != Ending.RUNAWAY or outcome.heading is None:
            continue
        onward = (point * np.sign(outcome.heading))[running_axes(outcome.heading)]
        far_along = len(onward) > 0 and (onward > FAR_ALONG).all()
        if far_along and space.objective(point[None])[0] < outcome.top.value[0] + _SAME_MODE:
            return True
    return False


def _preference(outcome: Outcome) -> tuple[Ending, float]:
    """Sort maxima first, smooth and rough ones alike, and the highest first among equals."""
    return max(outcome.ending, Ending.ROUGH), -outcome.top.value[0]


def _promising_rivals(space: Coordinates, starts: Array, first: Outcome) -> list[Array]:
    """Points that the next best starts climb to, if they may beat the first outcome."""
    chosen = starts[1 : 1 + _N_RIVALS]
    if first.ending == Ending.RUNAWAY:
        # Before a fit is said to run away, starts of quite other shapes get their chance too.
        spacing = len(starts) // _N_RIVALS + 1
        chosen = np.concatenate([chosen, starts[1 + _N_RIVALS :: spacing]])
    rivals = climb(space, chosen, space.smooth, _RIVAL_TOL)
    promising = rivals.value > first.top.value - _RIVAL_TOL
    if first.ending >= Ending.SHORT:  # even a lower maximum is better than none
        promising[:_N_RIVALS] = True
    promising &= np.abs(rivals.value - first.top.value) > _SAME_MODE
    _, distinct = np.unique(-rivals.value.round(_RIVAL_DECIMALS), return_index=True)
    return [rivals.point[at] for at in distinct if promising[at]]


def ascend(
    space: Coordinates, start: Array, tol: float, max_iter: int, earlier: Sequence[Outcome] = ()
) -> Outcome:
    """Climb in rounds until a maximum is certain, following the flattest direction in between.

    The climb is cut short if it only follows one of the ``earlier`` outcomes away.
    """
    point = start
    n_iter = 0
    while True:
        top = climb(space, point[None], space.smooth, tol, min(ROUND, max_iter - n_iter))
        n_iter += max(top.n_iter, 1)
        side = side_closing_on_data(space, top.point[0])
        if side is not None:
            return Outcome(Ending.UNBOUNDED, top, n_iter, side=side)
        information = information_at(space, top, space.smooth, tol)
        if information is not None:
            return Outcome(Ending.SMOOTH, top, n_iter, information=information)
        if n_iter >= max_iter and max_iter < ROUND and not top.settled[0]:
            return Outcome(Ending.SHORT, top, n_iter)
        if _lags_behind(space, top.point[0], earlier):
            return Outcome(Ending.SHORT, top, n_iter)
        side = side_drawn_to_data(space, top.point[0])
        if side is not None:
            return Outcome(Ending.UNBOUNDED, top, n_iter, side=side)

        further, heading = follow(space, top, start)
        if heading is not None:
            landed = land_on_limit(space, further, heading)
            if landed is None:
                side = side_closing_on_data(space, further.point[0])
                ending = Ending.RUNAWAY if side is None else Ending.UNBOUNDED
                return Outcome(ending, further, n_iter, heading, side)
            further = further._replace(point=landed[None])
        elif top.settled[0] and further.value[0] < top.value[0] + LEVEL:
            return _unless_on_spike(space, _finish_without_derivatives(space, top, n_iter))
        if n_iter >= max_iter:
            return _unless_on_spike(space, Outcome(Ending.SHORT, further, n_iter))
        point = further.point[0]


def _unless_on_spike(space: Coordinates, outcome: Outcome) -> Outcome:
    """The outcome of a search that ended without derivatives, as it does at an infinite density."""
    point = outcome.top.point[0]
    side = side_closing_on_data(space, point)
    if side is not None or has_pole_on_data(space, point):
        return outcome._replace(ending=Ending.UNBOUNDED, side=side)
    return outcome


def _finish_without_derivatives(space: Coordinates, top: Climb, n_iter: int) -> Outcome:
    """End at a point whose derivatives fail: either it is a corner, or the law has lost digits."""
    point = top.point[0]
    inside = space.smooth & np.isfinite(point)
    moderate = np.abs(point[inside]).max(initial=0) < _MODERATE_COORDINATE
    if not (moderate and rounding_noise(space, point) < _MODERATE_NOISE):
        return Outcome(Ending.SHORT, top, n_iter)
    top = _close_in_on_corner(space, top, inside)
    ending = Ending.SHORT if _overflows_nearby(space, top.point[0]) else Ending.ROUGH
    return Outcome(ending, top, n_iter)


def _close_in_on_corner(space: Coordinates, top: Climb, moving: Array) -> Climb:
    """Raise the objective by Nelder and Mead's simplex."""
    point = top.point.copy()

    def loss(u: Array) -> float:
        trial = point.copy()
        trial[0, moving] = u
        return -space.objective(trial)[0]

    for size in _SIMPLEX_SIZES:
        start = point[0, moving]
        simplex = start + size * np.eye(len(start) + 1, len(start))[::-1]
        options = {"initial_simplex": simplex, **_SIMPLEX_TOLERANCES}
        point[0, moving] = optimize.minimize(loss, start, method="Nelder-Mead", options=options).x
    return top._replace(point=point, value=space.objective(point))


def _overflows_nearby(space: Coordinates, point: Array) -> bool:
    """Whether the likelihood fails close by, although the support there covers the data."""
    if space.family.hides_end:
        return False
    steps = _OVERFLOW_DISTANCE * np.diag(space.smooth)
    nearby = point + np.concatenate([steps, -steps])
    low, high = space.family.call("support", space.values(nearby))
    covered = (low < space.sample.first) & (high > space.sample.last)
    return bool((covered & np.isinf(space.objective(nearby))).any())
