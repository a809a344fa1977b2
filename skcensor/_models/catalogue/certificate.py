"""The test that a point is a smooth maximum: two sizes of difference must agree on it."""

import numpy as np

from skcensor._models.catalogue.coordinates import Coordinates
from skcensor._models.catalogue.finite_differences import Climb, derivatives, rounding_noise
from skcensor._utils import Array

# Multiples of the differences that the climb ended with.
_SHORTER = 0.04  # to stay clear of a change of curvature close by
_LONGER = 40.0  # to rise above a law's rounding noise
_NOISY = 1e-12  # jitter of the objective that spoils differences of the usual length
_MOST_NOISE = 1e-5  # the most gain that noise can excuse

_RESOLUTION = 1e-11  # a curvature or a gain below this cannot be told from zero
_AGREEMENT = 0.02  # relative, between the two estimates of the information
_LONGEST_LAST_STEP = 0.02  # a longer Newton step that gains nothing is on a plateau


def information_at(space: Coordinates, top: Climb, moving: Array, tol: float) -> Array | None:
    """The mean observed information (m, m) at the one point of ``top``, if that is a maximum."""
    if not moving.any():
        return np.empty((0, 0))
    for length in (1.0, _SHORTER):
        information = _agreed_information(space, top, moving, tol, length)
        if information is not None:
            return information
    noise = rounding_noise(space, top.point[0])
    if noise > _NOISY:
        return _agreed_information(space, top, moving, max(tol, min(noise, _MOST_NOISE)), _LONGER)
    return None


def _agreed_information(
    space: Coordinates, top: Climb, moving: Array, tol: float, length: float
) -> Array | None:
    """The information by differences of this length, if those of half the length confirm it."""
    bases = top.basis * length * np.array([1, 0.5])[:, None, None]
    found = derivatives(space, top.point.repeat(2, axis=0), top.value.repeat(2), moving, bases)
    if not np.isfinite(found.information).all():
        return None
    information, by_halves = found.information
    curvature, directions = np.linalg.eigh(information)
    if curvature.min() <= _RESOLUTION:
        return None

    # In these units the information is the identity, and the Newton step is the slope.
    whiten = directions / np.sqrt(curvature)
    disagreement = np.abs(whiten.T @ by_halves @ whiten - np.eye(len(whiten))).max()
    slope = found.gradient[0] @ whiten
    expected_gain = slope @ slope / 2
    step = np.abs(whiten @ slope).max()
    arrived = expected_gain < max(tol, _RESOLUTION) and step < _LONGEST_LAST_STEP
    return information if arrived and disagreement < _AGREEMENT else None
