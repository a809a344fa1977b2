"""The maximum likelihood fit of one family of the catalogue to one censored sample."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from skcensor._models.catalogue import uncertainty
from skcensor._models.catalogue.circular import check_open_ends
from skcensor._models.catalogue.coordinates import Coordinates
from skcensor._models.catalogue.flat_direction import running_axes
from skcensor._models.catalogue.large_samples import search_any_size
from skcensor._models.catalogue.sample import Sample, quietly, read_sample
from skcensor._models.catalogue.search import Ending, Outcome
from skcensor._models.catalogue.trial_points import starting_points
from skcensor._models.obstacles import Obstacle
from skcensor._models.settings import Settings
from skcensor._utils import Array, join_names
from skcensor.distributions._catalogue.family import UPPER, CatalogueFamily
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.target._weights import has_weight, take_rows

_FAR_FROM_ZERO = 100  # in widths of the sample; from there, loc has too few digits for differences
_FEWER_PARAMETERS = "with fixed={...}, or fit a distribution with fewer parameters."


class CatalogueEstimate(NamedTuple):
    """The estimates of k free parameters."""

    names: list[str]
    params: Array  # (k,)
    limits: Array  # (2, k), the lower and upper limits of each, given the data
    covariance: Array  # (k, k), NaN for a parameter without a standard error
    reasons: dict[str, str]  # by name, why a parameter has no standard error
    log_likelihood: float
    n_observations: float
    n_iter: int
    converged: bool


def fit_catalogue(
    family: CatalogueFamily,
    y: Array,
    weights: Array | None,
    held: Mapping[str, float],
    initial: Mapping[str, float],
    min_threshold: float,
    settings: Settings,
) -> CatalogueEstimate:
    """Maximise the likelihood of a checked target over the parameters that are not ``held``."""
    estimate = _maximise(family, y, weights, held, initial, min_threshold, settings)
    if family.circular and estimate.names:
        values = {**held, **dict(zip(estimate.names, estimate.params, strict=True))}
        errors = dict(zip(estimate.names, np.sqrt(estimate.covariance.diagonal()), strict=True))
        # A search that stopped short has no errors, and warns of that itself.
        loc_error = errors.get("loc", 0.0) if estimate.converged else 0.0
        check_open_ends(read_sample(family, held, y, weights), values, loc_error)
    return estimate


@quietly()
def _maximise(
    family: CatalogueFamily,
    y: Array,
    weights: Array | None,
    held: Mapping[str, float],
    initial: Mapping[str, float],
    min_threshold: float,
    settings: Settings,
) -> CatalogueEstimate:
    shapes_are_held = all(name in held for name in family.shapes)
    if shapes_are_held and not family.allows({"loc": 0, "scale": 1, **held}):
        raise ValueError(f"{family.name!r} does not allow the fixed values {dict(held)} together.")
    sample = read_sample(family, held, y, weights)
    if len(held) == len(family.ranges):
        return _evaluate_only(sample, held)
    _require_information(sample, held, min_threshold)

    space = Coordinates(sample, held, min_threshold)
    initial = {name: value for name, value in initial.items() if name not in held}
    centred, initial = _centre_on_data(space, initial, min_threshold)
    starts = starting_points(centred, initial)
    if not len(starts):
        raise ValueError(
            f"Found no parameters of {family.name!r} that make every row of y possible. Check the "
            "data against the support, and any values in fixed and initial."
        )
    tol = settings.tol / 2  # the setting bounds twice the gain that a Newton step promises
    outcome = search_any_size(centred, starts, tol, settings.max_iter)
    if outcome.ending in (Ending.RUNAWAY, Ending.UNBOUNDED):
        raise NoFiniteEstimateError(_explain(space, outcome))

    converged = outcome.ending != Ending.SHORT
    if converged:
        clusters = take_rows(settings.clusters, has_weight(weights, len(y)))
        errors = uncertainty.covariance(centred, outcome, tol, settings.robust, clusters)
    else:
        errors = uncertainty.without_errors(space.names, uncertainty.NOT_CONVERGED)
    values = space.values(outcome.top.point[0])
    return CatalogueEstimate(
        names=space.names,
        params=np.array([values[name] for name in space.names], dtype=float),
        limits=space.limits(),
        covariance=errors.matrix,
        reasons=errors.reasons,
        log_likelihood=sample.log_likelihood(values),
        n_observations=sample.n_observations,
        n_iter=outcome.n_iter,
        converged=converged,
    )


def _evaluate_only(sample: Sample, held: Mapping[str, float]) -> CatalogueEstimate:
    """The fit in which every parameter is held."""
    return CatalogueEstimate(
        names=[],
        params=np.empty(0),
        limits=np.empty((2, 0)),
        covariance=np.empty((0, 0)),
        reasons={},
        log_likelihood=sample.log_likelihood(held),
        n_observations=sample.n_observations,
        n_iter=0,
        converged=True,
    )


def _centre_on_data(
    space: Coordinates, initial: dict[str, float], min_threshold: float
) -> tuple[Coordinates, dict[str, float]]:
    """The coordinates and initial values for data moved to zero, if they are far from it.

    The axes move with the data, so a point means the same fit in both sets of coordinates.
    """
    sample = space.sample
    origin = sample.extreme(min(space.finite_ends)) if space.finite_ends else sample.middle
    if not ("loc" in space.names and abs(origin) > _FAR_FROM_ZERO * sample.width):
        return space, initial
    shifted = Sample(sample.family, sample.rows - origin, sample.weights)
    if "loc" in initial:
        initial = initial | {"loc": initial["loc"] - origin}
    return Coordinates(shifted, space.held, min_threshold - origin), initial


def _require_information(sample: Sample, held: Mapping[str, float], min_threshold: float) -> None:
    """Refuse the samples that plainly have no estimate."""
    family = sample.family
    if sample.first == np.inf:
        raise Obstacle.NO_EVENTS.error()
    if sample.last == -np.inf and not family.discrete:
        raise Obstacle.ALL_LEFT_CENSORED.error()
    if "loc" not in held and sample.first <= min_threshold:
        raise ValueError(
            f"The threshold must lie below the smallest value of y, {sample.first:g}, but "
            f"min_threshold is {min_threshold:g}. Lower min_threshold; -np.inf removes it."
        )
    n_free = len(family.ranges) - len(held)
    can_shrink = n_free > 1 and not family.discrete and not sample.truncated.any()
    has_closed_row = (np.isfinite(sample.lower) & np.isfinite(sample.upper)).any()
    if can_shrink and has_closed_row and sample.last <= sample.first:
        subject = "y has only 1 sample, at" if len(sample.weights) == 1 else "That value is"
        raise Obstacle.ONE_VALUE.error(
            f"{subject} {sample.first:g}. Any parameter can be held with fixed={{...}}."
        )


def _explain(space: Coordinates, outcome: Outcome) -> str:
    """Say which way a fit ran, and what to do about it."""
    name = space.family.name
    if outcome.side is not None:
        if outcome.side == UPPER:
            approach = "the end of the support approaches the largest value"
        else:
            approach = "the threshold approaches the smallest value"
        return (
            f"The likelihood of {name!r} has no interior maximum for these data: it keeps rising "
            f"as {approach}. Hold the support {_FEWER_PARAMETERS}"
        )
    if outcome.heading is None:
        return (
            f"The likelihood of {name!r} has no finite maximum for these data: it keeps rising as "
            f"a point of infinite density approaches a value. Hold loc {_FEWER_PARAMETERS}"
        )
    trends = []
    for at in running_axes(outcome.heading):
        axis = space.axes[at]
        limit = axis.high if outcome.heading[at] > 0 else axis.low
        trends.append(f"{space.names[at]} tends to {limit:g}")
    return (
        f"The likelihood of {name!r} has no finite maximum for these data: it keeps rising, or "
        f"stays level, as {join_names(trends)}. Hold a parameter {_FEWER_PARAMETERS}"
    )
