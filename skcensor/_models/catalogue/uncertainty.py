"""The covariance of the estimates, and the reason for each standard error that does not apply."""

import numpy as np

from skcensor._models.catalogue.coordinates import Coordinates
from skcensor._models.catalogue.finite_differences import Climb, climb, derivatives
from skcensor._models.catalogue.search import information_at
from skcensor._utils import Array

_SIDES = ("start", "end")
_STEP = 1e-6
ON_DATA = "the {} of the support lies on an observation"
ON_LIMIT = "the estimate is on the limit of its range"
ON_MINIMUM = "the threshold is held up by min_threshold"
STEEP = "the density falls too steeply at the {} of the support for Wald theory"
WHOLE = "it is a whole number that starts the support"
ROUGH = "the likelihood is not smooth at the estimate"
SHORT = "the search did not converge"


def covariance(
    space: Coordinates, top: Climb, tol: float, robust: bool, clusters: Array | None
) -> tuple[Array, dict[str, str]]:
    """The covariance of the free parameters, with NaN for those that the dictionary explains."""
    point, size = top.point[0], len(space.names)
    faults = _faults(space, point)
    varying = np.isfinite(point) & [faults.get(at) not in (WHOLE, ON_LIMIT) for at in range(size)]
    information = _information(space, top, varying, tol)
    # An estimate that is not regular converges faster than the rest, which can take it as known.
    suspects = [*faults, *_corners(space, top)] if information is None else []
    while information is None and suspects:
        at = suspects.pop(0)
        faults.setdefault(at, ROUGH)
        varying[at] = False
        information = _information(space, top, varying, tol)
    if information is None:
        return np.full((size, size), np.nan), dict.fromkeys(space.names, ROUGH)
    inverse = np.linalg.inv(information) / space.sample.total
    if robust and varying.any():
        scores = _scores(space, point, varying, np.diag(information)).mean(axis=0)
        inverse = inverse @ _score_products(scores, space.sample.weights, clusters) @ inverse
    jacobian = _jacobian(space, point)[:, varying]
    matrix = jacobian @ inverse @ jacobian.T
    matrix[list(faults)] = matrix[:, list(faults)] = np.nan
    return (matrix + matrix.T) / 2, {space.names[at]: faults[at] for at in sorted(faults)}


def _faults(space: Coordinates, point: Array) -> dict[int, str]:
    """The axes along which the estimate is not regular."""
    family, values, faults = space.family, space.values(point), {}
    for at, (name, axis) in enumerate(zip(space.names, space.axes, strict=True)):
        if name in family.integers:
            faults[at] = WHOLE
        elif np.isinf(point[at]) and (side := axis.ends[int(point[at] > 0)]) is not None:
            faults[at] = ON_DATA.format(_SIDES[side])
        elif np.isinf(point[at]) or values[name] in family.ranges[name]:
            faults[at] = ON_MINIMUM if name == "loc" else ON_LIMIT
    for side in (0, 1):
        carriers = [at for at, axis in enumerate(space.axes) if side in axis.ends]
        movers = [at for at, name in enumerate(space.names) if name in family.moving(side)]
        if space.tail_power(values, side) < 2.005:
            for at in carriers or movers:
                faults.setdefault(at, STEEP.format(_SIDES[side]))
    return faults


def _corners(space: Coordinates, top: Climb) -> list[int]:
    """The axes along which the curvature is not steady as the step shrinks."""
    steps = np.array([1e-3, -1e-3, 1e-5, -1e-5])[:, None, None]
    rise = space.objective(top.point + steps * np.eye(len(space.names))) - top.value
    long, short = rise[0] + rise[1], 1e4 * (rise[2] + rise[3])
    steady = np.abs(short - long) < 0.02 * np.abs(long) + 1e-10
    return np.flatnonzero(space.smooth & ~steady).tolist()


def _information(space: Coordinates, top: Climb, varying: Array, tol: float) -> Array | None:
    """Minus the mean Hessian. Across a corner it is no use, and the score's variance stands in."""
    smooth = varying & space.smooth
    if smooth.any() and (smooth != space.smooth).any():
        top = climb(space, top.point, smooth, 1e-14, 10)
    inner = information_at(space, top, smooth, tol)
    if inner is None or not (corner := varying & ~smooth).any():
        return inner
    sample, at = space.sample, np.flatnonzero(corner[varying])[0]
    scores = _scores(space, top.point[0], corner, np.ones(1))[..., 0]
    own = (scores**2).mean(axis=0) @ sample.weights / sample.total
    mixed = np.empty(0)
    if smooth.any():
        beside = top.point + 1e-5 * np.array([[1], [-1]]) * corner
        bases = top.basis.repeat(2, axis=0)
        slopes = derivatives(space, beside, space.objective(beside), smooth, bases)[0]
        mixed = (slopes[1] - slopes[0]) / 2e-5
    information = np.insert(np.insert(inner, at, mixed, 0), at, np.insert(mixed, at, own), 1)
    usable = np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 0
    return information if usable else None


def _scores(space: Coordinates, point: Array, varying: Array, curvature: Array) -> Array:
    """Each row's forward and backward derivatives along some axes: (2, rows, axes)."""
    steps = _STEP / np.sqrt(np.maximum(curvature, 1))
    offsets = np.eye(len(point))[varying] * steps[:, None]
    points = np.r_[point[None], point + offsets, point - offsets]
    rows = space.sample.by_row(space.sample.terms(space.values(points)))
    forward, backward = np.split(rows[1:] - rows[0], 2)
    return np.array([forward.T, -backward.T]) / steps


def _score_products(scores: Array, weights: Array, clusters: Array | None) -> Array:
    """The middle of the sandwich. Without clusters, a row of weight w is w independent rows."""
    weighted = scores * weights[:, None]
    if clusters is None:
        return weighted.T @ scores
    sums = np.zeros((clusters.max() + 1, scores.shape[1]))
    np.add.at(sums, clusters, weighted)
    return sums.T @ sums


def _jacobian(space: Coordinates, point: Array) -> Array:
    """The derivative of each free parameter (rows) along each axis (columns)."""
    offsets = 1e-5 * np.eye(len(point))
    above, below = space.values(point + offsets), space.values(point - offsets)
    return np.array([above[name] - below[name] for name in space.names]) / 2e-5
