"""The covariance of the estimates, and the reason for each standard error that does not apply."""

from typing import NamedTuple

import numpy as np

from skcensor._likelihood.sandwich import score_products
from skcensor._models.catalogue.certificate import information_at
from skcensor._models.catalogue.coordinates import Coordinates
from skcensor._models.catalogue.finite_differences import Climb, climb, derivatives
from skcensor._models.catalogue.large_samples import condensed_if_large
from skcensor._models.catalogue.pinned import widen
from skcensor._models.catalogue.search import Outcome
from skcensor._utils import Array
from skcensor.distributions._catalogue.family import LOWER, UPPER

_SIDE_NAMES = {LOWER: "start", UPPER: "end"}
ON_DATA = "the {} of the support lies on an observation"
ON_LIMIT = "the estimate is on the limit of its range"
ON_MINIMUM = "the threshold is held up by min_threshold"
STEEP = "the density falls too steeply at the {} of the support for Wald theory"
WHOLE = "it is a whole number that starts the support"
UNCONFINED = "it depends on {}, which has no standard error and may be far from its estimate"
ROUGH = "the likelihood is not smooth at the estimate"
NOT_CONVERGED = "the search did not converge"

_REGULAR_POWER = 2.005  # just above 2, so that a tail power of exactly 2 counts as irregular
_SCORE_STEP = 1e-6  # over the root of the curvature; short, since the differences are one-sided
_CENTRAL_STEP = 1e-5  # about the cube root of the machine's precision
_REFIT_TOL = 1e-14
_REFIT_ITERATIONS = 10

# A corner shows as a curvature that grows as the step shrinks.
_LONG_STEP = 1e-3
_SHORT_STEP = 1e-5
_STEADY_SHARE = 0.02  # by which the two curvatures may differ
_STEADY_ROUNDING = 1e-10  # the objective's rounding, once scaled up to the long step


class NotedCovariance(NamedTuple):
    """A covariance (k, k), with NaN for each parameter that ``reasons`` names."""

    matrix: Array
    reasons: dict[str, str]


def without_errors(names: list[str], reason: str) -> NotedCovariance:
    """No standard errors at all, for one reason."""
    return NotedCovariance(np.full((len(names), len(names)), np.nan), dict.fromkeys(names, reason))


def covariance(
    space: Coordinates, outcome: Outcome, tol: float, robust: bool, clusters: Array | None
) -> NotedCovariance:
    """The covariance of the free parameters at the maximum that a search found: J V J'.

    V is the inverse information of the coordinates, or their sandwich, and J is the derivative
    of the parameters in the coordinates.
    """
    top = outcome.top
    point = top.point[0]
    reasons = _irregular_axes(space, point)
    varying = np.isfinite(point)
    for at, reason in reasons.items():
        if reason in (WHOLE, ON_LIMIT):
            varying[at] = False

    if outcome.information is not None and space.smooth.all():
        information: Array | None = outcome.information[np.ix_(varying, varying)]
    else:
        information = _information(space, top, varying, tol)
    if information is None:
        # An irregular estimate converges faster than the rest, which can take it as known.
        for at in [*reasons, *_axes_with_corners(space, top)]:
            reasons.setdefault(at, ROUGH)
            varying[at] = False
            information = _information(space, top, varying, tol)
            if information is not None:
                break
    if information is None:
        return without_errors(space.names, ROUGH)

    variance = np.linalg.inv(information) / space.sample.effective_size
    if robust and varying.any():
        scores = _one_sided_scores(space, point, varying, np.diag(information)).mean(axis=0)
        variance = variance @ score_products(scores, space.sample.weights, clusters) @ variance
    jacobian = _jacobian(space, point)[:, varying]
    matrix = jacobian @ variance @ jacobian.T
    irregular = sorted(reasons)
    matrix[irregular, :] = np.nan
    matrix[:, irregular] = np.nan
    named_reasons = {space.names[at]: reasons[at] for at in irregular}
    errors = NotedCovariance((matrix + matrix.T) / 2, named_reasons)
    return _allow_for_pinned(space, point, errors)


def _allow_for_pinned(space: Coordinates, point: Array, errors: NotedCovariance) -> NotedCovariance:
    """Widen the errors that take a pinned parameter as known, or else withdraw them."""
    if len(errors.reasons) == len(space.names):
        return errors
    matrix = errors.matrix
    for name, reason in errors.reasons.items():
        if reason not in (ON_MINIMUM, ON_LIMIT, WHOLE):
            continue
        widened = widen(condensed_if_large(space), point, space.names.index(name), matrix)
        if widened is None:
            withdrawn = without_errors(space.names, UNCONFINED.format(name))
            return withdrawn._replace(reasons=withdrawn.reasons | errors.reasons)
        matrix = widened
    return errors._replace(matrix=matrix)


def _irregular_axes(space: Coordinates, point: Array) -> dict[int, str]:
    """By position, the axes along which Wald theory fails, and why."""
    family = space.family
    values = space.values(point)
    reasons = {}
    for at, (name, axis) in enumerate(zip(space.names, space.axes, strict=True)):
        on_limit = np.isinf(point[at])
        side = axis.contact_towards(point[at])
        if name in family.integers:
            reasons[at] = WHOLE
        elif on_limit and side is not None:
            reasons[at] = ON_DATA.format(_SIDE_NAMES[side])
        elif on_limit or values[name] in family.ranges[name]:
            reasons[at] = ON_MINIMUM if name == "loc" else ON_LIMIT
    for side in (LOWER, UPPER):
        if space.tail_power(values, side) < _REGULAR_POWER:
            for at in _axes_of_end(space, side):
                reasons.setdefault(at, STEEP.format(_SIDE_NAMES[side]))
    return reasons


def _axes_of_end(space: Coordinates, side: int) -> list[int]:
    """The axes that can bring this end into contact with the data, or else all that move it."""
    with_contact = [at for at, axis in enumerate(space.axes) if side in axis.contacts]
    movers = space.family.moving(side)
    return with_contact or [at for at, name in enumerate(space.names) if name in movers]


def _axes_with_corners(space: Coordinates, top: Climb) -> list[int]:
    """The smooth axes along which the curvature is not steady as the step shrinks."""

    def second_difference(step: float) -> Array:
        offsets = np.array([step, -step])[:, None, None] * np.eye(len(space.names))
        return (space.objective(top.point + offsets) - top.value).sum(axis=0)

    long = second_difference(_LONG_STEP)
    short = second_difference(_SHORT_STEP) * (_LONG_STEP / _SHORT_STEP) ** 2
    steady = np.abs(short - long) < _STEADY_SHARE * np.abs(long) + _STEADY_ROUNDING
    return np.flatnonzero(space.smooth & ~steady).tolist()


def _information(space: Coordinates, top: Climb, varying: Array, tol: float) -> Array | None:
    """The mean information in the ``varying`` axes, or None if it is not that of a maximum."""
    smooth = varying & space.smooth
    if smooth.any() and (smooth != space.smooth).any():
        # The differences must be suited afresh to the axes that are left.
        top = climb(space, top.point, smooth, _REFIT_TOL, _REFIT_ITERATIONS)
    information = information_at(space, top, smooth, tol)
    corner = varying & ~smooth
    if information is None or not corner.any():
        return information

    at = np.flatnonzero(corner[varying])[0]
    own, mixed = _corner_information(space, top, corner, smooth)
    information = np.insert(information, at, mixed, axis=0)
    information = np.insert(information, at, np.insert(mixed, at, own), axis=1)
    usable = np.isfinite(information).all() and np.linalg.eigvalsh(information).min() > 0
    return information if usable else None


def _corner_information(
    space: Coordinates, top: Climb, corner: Array, smooth: Array
) -> tuple[float, Array]:
    """The information of the one axis with a corner, and its mixed terms with the smooth axes.

    There is no second derivative across a corner, so the variance of the score stands in.
    """
    sample = space.sample
    scores = _one_sided_scores(space, top.point[0], corner, np.ones(1))[..., 0]
    own = (scores**2).mean(axis=0) @ sample.weights / sample.effective_size
    if not smooth.any():
        return own, np.empty(0)
    either_side = top.point + _CENTRAL_STEP * np.array([[1], [-1]]) * corner
    values = space.objective(either_side)
    bases = top.basis.repeat(2, axis=0)
    above, below = derivatives(space, either_side, values, smooth, bases).gradient
    return own, (below - above) / (2 * _CENTRAL_STEP)


def _one_sided_scores(space: Coordinates, point: Array, varying: Array, curvature: Array) -> Array:
    """Each row's forward and backward derivatives along some axes: shape (2, rows, axes)."""
    steps = _SCORE_STEP / np.sqrt(np.maximum(curvature, 1))
    offsets = np.eye(len(point))[varying] * steps[:, None]
    points = np.concatenate([point[None], point + offsets, point - offsets])
    rows = space.sample.row_log_likelihoods(space.values(points))
    forward, backward = np.split(rows[1:] - rows[0], 2)
    return np.array([forward.T, -backward.T]) / steps


def _jacobian(space: Coordinates, point: Array) -> Array:
    """The derivative of each free parameter (rows) along each axis (columns)."""
    offsets = _CENTRAL_STEP * np.eye(len(point))
    above = space.values(point + offsets)
    below = space.values(point - offsets)
    return np.array([above[name] - below[name] for name in space.names]) / (2 * _CENTRAL_STEP)
