"""Following the flattest direction of the likelihood, to a higher point, a limit or infinity.

A *heading* is a step in all k coordinates, along which the profile likelihood has not fallen.
"""

import numpy as np

from skcensor._models.catalogue.coordinates import Coordinates
from skcensor._models.catalogue.finite_differences import (
    Climb,
    climb,
    derivatives,
    rounding_noise,
    touches_data,
)
from skcensor._utils import Array

#: A change of the objective that counts as none.
LEVEL = 1e-9
#: A coordinate that is over thirty units out, or as near to its limit.
FAR_ALONG = 3.5
_PROFILE_TOL = LEVEL / 100
_NOISE_MARGIN = 10  # a fall counts only if it is this many times the rounding noise
_N_STEPS = 5  # each of about one in a log coordinate, so together a factor of over a hundred
_NUDGE = 1e-9  # gives a heading to a point that has not moved
_FAR_OUT = 10  # beyond this coordinate, SciPy may have lost digits
_LEVEL_FAR_OUT = 1e-5  # what counts as no change there
_RUNNING = 0.2  # an axis that moves less in a step is only adjusting to the others


def follow(space: Coordinates, top: Climb, start: Array) -> tuple[Climb, Array | None]:
    """Push on from ``top``, maximising across the heading, for as long as nothing is lost.

    Returns the best point, and the heading if the likelihood never fell. ``start`` (k,) is where
    the climb began, and says which way is onward.
    """
    inside = space.smooth & np.isfinite(top.point[0])
    if not inside.any():
        return top, None
    heading = _first_heading(space, top, start, inside)
    lead = np.abs(heading).argmax()
    heading /= abs(heading[lead])
    across = space.smooth_except(lead)

    def advance(point: Array, move: Array) -> Climb:
        """The profile after the leading axis has moved, from the best of three guesses."""
        # Towards a limiting family, the parameters that are far out often grow in proportion.
        far = inside & (np.abs(point) > FAR_ALONG)
        in_proportion = np.where(far, np.sign(point * point[lead]) * move[lead], 0)
        guesses = point + np.array([move, move * ~across, np.where(across, in_proportion, move)])
        guess = guesses[space.objective(guesses).argmax()]
        return climb(space, guess[None], across, _PROFILE_TOL)

    best = top
    for _ in range(_N_STEPS):
        onward = advance(best.point[0], heading)
        allowed_fall = LEVEL + _NOISE_MARGIN * rounding_noise(space, onward.point[0])
        if not onward.value[0] > best.value[0] - allowed_fall:
            if abs(best.point[0, lead]) > _FAR_OUT:
                # The fall may be only lost digits. From a true peak it falls backward as well.
                backward = advance(best.point[0], -heading)
                if backward.value[0] > best.value[0] - _LEVEL_FAR_OUT:
                    return best, heading
            return best, None
        heading = np.nan_to_num(onward.point[0] - best.point[0], posinf=0, neginf=0)
        best = onward
        if touches_data(space, best.point[0]).any():
            break
    return best, heading


def _first_heading(space: Coordinates, top: Climb, start: Array, inside: Array) -> Array:
    """The direction of least curvature, turned away from both the origin and the start."""
    point = top.point[0]
    travelled = np.where(np.isfinite(start), point - start, 0)
    onward = np.where(inside, point + travelled, 0)
    heading = np.where(inside, onward + _NUDGE, 0)
    information = derivatives(space, top.point, top.value, space.smooth, top.basis).information[0]
    if np.isfinite(information).all():
        kept = inside[space.smooth]
        curvature, directions = np.linalg.eigh(information[np.ix_(kept, kept)])
        flattest = directions[:, np.abs(curvature).argmin()]
        heading[inside] = flattest if flattest @ onward[inside] >= 0 else -flattest
    return heading


def running_axes(heading: Array) -> Array:
    """The positions of the axes that a heading takes towards a limit or infinity."""
    return np.flatnonzero(np.abs(heading) > _RUNNING)


def land_on_limit(space: Coordinates, top: Climb, heading: Array) -> Array | None:
    """The point on the limit that a fit is heading for, if the family allows it at no loss."""
    for at in running_axes(heading):
        point = top.point[0].copy()
        point[at] = np.sign(heading[at]) * np.inf
        if point[at] in space.near_limits[:, at]:  # there is no limit on that side
            continue
        landed = climb(space, point[None], space.smooth_except(at), _PROFILE_TOL)
        if landed.value[0] > top.value[0] - LEVEL:
            return landed.point[0]
    return None
