"""The search for the highest proper maximum, and the diagnosis when there is none."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from skcensor._models.catalogue.coordinates import Coordinates
from skcensor._models.catalogue.finite_differences import (
    Climb,
    at_wall,
    climb,
    derivatives,
    rounding_noise,
)
from skcensor._utils import Array

#: How a search can end, best first. A rough maximum has no usable second derivatives.
SMOOTH, ROUGH, SHORT, RUNAWAY, UNBOUNDED = range(5)
_ROUND = 25
_LEVEL = 1e-9


class Outcome(NamedTuple):
    """Where a search ended; the way it was going if it ran away, or which end met the data."""

    status: int
    top: Climb
    n_iter: int
    heading: Array | None = None
    side: int | None = None


def search(space: Coordinates, starts: Array, tol: float, max_iter: int) -> Outcome:
    """Climb from the best start, and from others if that fails or the family has many modes."""
    outcomes = [_ascend(space, _over_knots(space, starts[0]), tol, max_iter)]
    first = outcomes[0]
    proper = first.status == SMOOTH and not _on_threshold_minimum(space, first.top.point[0])
    if first.status == SHORT and max_iter < _ROUND:
        return first
    others = []
    if not proper:
        others += _profile_peaks(space, starts[0])
    if space.smooth.all() and len(starts) > 1 and (len(space.names) > 3 or first.status >= SHORT):
        # Before a fit is said to run away, starts of quite other shapes get their chance too.
        remote = starts[5 :: len(starts) // 4 + 1] if first.status == RUNAWAY else starts[:0]
        rivals = climb(space, np.r_[starts[1:5], remote], space.smooth, 1e-7, _ROUND)
        _, distinct = np.unique(-rivals.value.round(5), return_index=True)
        promising = rivals.value > first.top.value - 1e-7
        promising[:4] |= first.status >= SHORT
        promising &= np.abs(rivals.value - first.top.value) > 1e-6
        others += [rivals.point[at] for at in distinct if promising[at]]
    outcomes += [_ascend(space, start, tol, max_iter) for start in others]
    return min(outcomes, key=lambda outcome: (max(outcome.status, ROUGH), -outcome.top.value[0]))


def _on_threshold_minimum(space: Coordinates, point: Array) -> bool:
    return space.family.threshold and bool(np.isinf(point).any())


def _ascend(space: Coordinates, start: Array, tol: float, max_iter: int) -> Outcome:
    """Climb until a maximum is certain, following a long ridge by its profile."""
    point, n_iter, moving = start, 0, space.smooth
    while True:
        top = climb(space, point[None], moving, tol, min(_ROUND, max_iter - n_iter))
        n_iter += max(top.n_iter, 1)
        point = top.point[0]
        if (side := _infinite_end(space, point)) is not None:
            return Outcome(UNBOUNDED, top, n_iter, side=side)
        if information_at(space, top, moving, tol) is not None:
            return Outcome(SMOOTH, top, n_iter)
        if n_iter >= max_iter and max_iter < _ROUND and not top.settled[0]:
            return Outcome(SHORT, top, n_iter)
        further, heading = _follow(space, top, start)
        if heading is not None:
            if (landed := _land(space, further, heading)) is None:
                side = _infinite_end(space, further.point[0])
                status = RUNAWAY if side is None else UNBOUNDED
                return Outcome(status, further, n_iter, heading, side)
            further = further._replace(point=landed[None])
        elif top.settled[0] and further.value[0] < top.value[0] + _LEVEL:
            # Failed derivatives mean either a corner or lost digits.
            moderate = np.abs(np.nan_to_num(point, posinf=0, neginf=0)[moving]).max(initial=0) < 16
            if moderate and rounding_noise(space, point) < 1e-11:
                top = _polish(space, top)
                return Outcome(SHORT if _overflows(space, top.point[0]) else ROUGH, top, n_iter)
            return Outcome(SHORT, top, n_iter)
        if n_iter >= max_iter:
            return Outcome(SHORT, further, n_iter)
        point = further.point[0]


def _infinite_end(space: Coordinates, point: Array) -> int | None:
    """The end of the support, if any, that is closing on an observation without reaching it."""
    for at in np.flatnonzero(at_wall(space, point)):
        return space.axes[at].ends[int(point[at] > 0)]
    values, sample = space.values(point), space.sample
    for side, nearest in enumerate((sample.first, sample.last)):
        if space.tail_power(values, side) < 0.999:
            end = space.family.call(("ppf", "isf")[side], values, 1e-15)
            if abs(nearest - end) < 1e-6 * sample.spread:
                return side
    return None


def _land(space: Coordinates, top: Climb, heading: Array) -> Array | None:
    """The point on the limit that a fit is heading for, if the family allows it at no loss."""
    for at in np.flatnonzero(np.abs(heading) > 0.2):
        point = top.point[0].copy()
        point[at] = np.sign(heading[at]) * np.inf
        if point[at] in space.near[:, at]:  # there is no limit on that side
            continue
        across = space.smooth & (np.arange(len(point)) != at)
        landed = climb(space, point[None], across, _LEVEL / 100, _ROUND)
        if landed.value[0] > top.value[0] - _LEVEL:
            return landed.point[0]
    return None


def _polish(space: Coordinates, top: Climb) -> Climb:
    """Close in on a corner without derivatives."""
    point = top.point.copy()
    inside = space.smooth & np.isfinite(point[0])

    def loss(u: Array) -> float:
        point[0, inside] = u
        return -space.objective(point)[0]

    for size in (0.03, 1e-4):  # a simplex can collapse early, so it starts twice
        start = point[0, inside]
        simplex = start + size * np.eye(len(start) + 1, len(start))[::-1]
        options = {"initial_simplex": simplex, "xatol": 1e-9, "fatol": 1e-13}
        value = -loss(optimize.minimize(loss, start, method="Nelder-Mead", options=options).x)
    return top._replace(point=point, value=np.array([value]))


def _overflows(space: Coordinates, point: Array) -> bool:
    """Whether the likelihood fails close by, although the support there covers the data."""
    beside = point + 1e-3 * np.r_[np.diag(space.smooth), -1.0 * np.diag(space.smooth)]
    low, high = space.family.call("support", space.values(beside))
    covered = (low < space.sample.first) & (high > space.sample.last) & (not space.family.hides_end)
    return bool((covered & np.isinf(space.objective(beside))).any())


def information_at(space: Coordinates, top: Climb, moving: Array, tol: float) -> Array | None:
    """The mean observed information, if two sizes of difference agree that this is a maximum."""
    if not moving.any():
        return np.empty((0, 0))
    found = _agreed_information(space, top, moving, tol, 1.0)
    if found is None:  # shorter differences may clear a change of curvature close by
        found = _agreed_information(space, top, moving, tol, 0.04)
    if found is None and (noise := rounding_noise(space, top.point[0])) > 1e-12:
        found = _agreed_information(space, top, moving, max(tol, min(noise, 1e-5)), 40.0)
    return found


def _agreed_information(
    space: Coordinates, top: Climb, moving: Array, tol: float, length: float
) -> Array | None:
    bases = top.basis * length * np.array([1, 0.5])[:, None, None]
    gradient, information = derivatives(
        space, top.point.repeat(2, axis=0), top.value.repeat(2), moving, bases
    )
    if not np.isfinite(information).all():
        return None
    curvature, axes = np.linalg.eigh(information[0])
    if curvature[0] <= 1e-11:
        return None
    whiten = axes / np.sqrt(curvature)
    agree = np.abs(whiten.T @ information[1] @ whiten - np.eye(len(axes))).max() < 0.02
    slope = gradient[0] @ whiten
    arrived = slope @ slope / 2 < max(tol, 1e-11) and np.abs(whiten @ slope).max() < 0.02
    return information[0] if agree and arrived else None


def _follow(space: Coordinates, top: Climb, start: Array) -> tuple[Climb, Array | None]:
    """Push on along the flattest direction, maximising across it, for as long as nothing is lost.

    Returns the best point, and the heading if the likelihood never fell.
    """
    point = top.point[0]
    inside = space.smooth & np.isfinite(point)
    if not inside.any():
        return top, None
    travel = np.where(inside, point + np.where(np.isfinite(start), point - start, 0), 0)
    information = derivatives(space, top.point, top.value, space.smooth, top.basis)[1][0]
    heading = np.where(inside, travel + 1e-9, 0)
    if np.isfinite(information).all():
        curvature, axes = np.linalg.eigh(information[np.ix_(*[inside[space.smooth]] * 2)])
        flattest = axes[:, np.abs(curvature).argmin()]
        heading[inside] = flattest * (1 if flattest @ travel[inside] >= 0 else -1)
    lead = np.abs(heading).argmax()
    heading /= abs(heading[lead])
    across = space.smooth & (np.arange(len(point)) != lead)

    def advance(point: Array, move: Array) -> Climb:
        guesses = point + np.array([move, move * ~across])
        guess = guesses[space.objective(guesses).argmax()]
        return climb(space, guess[None], across, _LEVEL / 100, _ROUND)

    best = top
    for _ in range(5):
        step = advance(best.point[0], heading)
        level = _LEVEL + 10 * rounding_noise(space, step.point[0])
        if not step.value[0] > best.value[0] - level:
            # This far out SciPy's digits may be what fell. A true peak would fall behind as well.
            far = abs(best.point[0, lead]) > 10
            flat = far and advance(best.point[0], -heading).value[0] > best.value[0] - 1e-5
            return best, heading if flat else None
        heading, best = np.nan_to_num(step.point[0] - best.point[0], posinf=0, neginf=0), step
        if at_wall(space, best.point[0]).any():
            break
    return best, heading


def _profile_peaks(space: Coordinates, start: Array) -> list[Array]:
    """Lawless's profile: the peaks over a grid of distances from an end of the support to the data.

    The rise at the shortest distances is no peak, since it can be without bound.
    """
    peaks = []
    for at, axis in enumerate(space.axes):
        for side in (side for side in (0, 1) if axis.ends[side] is not None):
            gaps = min(50 * axis.unit, 0.98 * (axis.high - axis.low)) * np.geomspace(1, 1e-6, 20)
            grid = np.tile(start, (len(gaps), 1))
            grid[:, at] = axis.position(axis.high - gaps if side else axis.low + gaps)
            across = space.smooth & (np.arange(len(start)) != at)
            profile = climb(space, grid, across, 1e-8, _ROUND)
            rise = np.diff(profile.value, prepend=-np.inf)
            peak = (
                (rise[:-1] > 0) & (rise[1:] < 0) & ~at_wall(space, profile.point[:-1]).any(axis=1)
            )
            peaks += list(profile.point[:-1][peak][np.argsort(-profile.value[:-1][peak])[:2]])
    return peaks


def _over_knots(space: Coordinates, start: Array) -> Array:
    """The best point of the profile over a whole number, or over a corner at the observations."""
    if space.smooth.all():
        return start
    at = int(space.smooth.argmin())
    knots = space.axes[at].position(space.axes[at].knots)
    points, values = np.tile(start, (len(knots), 1)), np.full(len(knots), np.nan)
    points[:, at] = knots
    fresh = np.unique(np.linspace(0, len(knots) - 1, 16).astype(int))
    while len(fresh):
        profile = climb(space, points[fresh], space.smooth, 1e-3 / space.sample.size, _ROUND)
        points[fresh], values[fresh] = profile.point, profile.value
        values[fresh[at_wall(space, profile.point, 14).any(axis=1)]] = -np.inf
        seen = np.flatnonzero(~np.isnan(values))
        # The profile is jagged, so a long gap may hide a peak beside any high point.
        gaps = np.diff(seen)
        hope = np.maximum(values[seen[:-1]], values[seen[1:]]) + (gaps / len(knots)) ** 1.5 / 4
        split = np.flatnonzero((gaps > 1) & (hope >= values[seen].max()))
        split = split[np.argsort(-hope[split])[:8]].repeat(2)
        thirds = np.tile([1 / 3, 2 / 3], len(split) // 2)
        fresh, first = np.unique(np.rint(seen[split] + gaps[split] * thirds), return_index=True)
        fresh, left, right = fresh.astype(int), seen[split[first]], seen[split[first] + 1]
        beside = np.where(values[left] > values[right], left, right)
        points[np.ix_(fresh, space.smooth)] = np.clip(points[np.ix_(beside, space.smooth)], -30, 30)
    best = int(np.nanargmax(values))
    if space.family.discrete:
        return points[best]
    return _between_knots(space, points[best], knots[max(best - 1, 0) : best + 2])


def _between_knots(space: Coordinates, point: Array, knots: Array) -> Array:
    """A better point beside the best knot, which censored rows can make; on a tie, halfway."""
    at = int(space.smooth.argmin())
    trials = np.tile(point, (len(knots), 1))
    trials[1:, at] = (knots[1:] + knots[:-1]) / 2
    held = climb(space, trials, space.smooth, 1e-14, _ROUND)
    best = (held.value + 1e-13 * np.arange(len(knots))).argmax()
    if space.sample.sets.size:
        free = climb(space, held.point, np.ones_like(space.smooth), 1e-14, 8, fine=0.1)
        if free.value.max() > held.value[best] + 1e-11:
            return free.point[free.value.argmax()]
    return held.point[best]
