"""The maximum likelihood fit of one entry of the catalogue to one censored sample."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from skcensor._models.catalogue import uncertainty
from skcensor._models.catalogue.coordinates import Coordinates
from skcensor._models.catalogue.sample import Sample, quietly, read_sample
from skcensor._models.catalogue.search import RUNAWAY, SHORT, UNBOUNDED, Outcome, search
from skcensor._models.catalogue.trial_points import starting_points
from skcensor._models.settings import Settings
from skcensor._utils import Array, join_names
from skcensor.distributions._catalogue.family import CatalogueFamily
from skcensor.exceptions import NoFiniteEstimateError


class CatalogueEstimate(NamedTuple):
    """The free parameters, their limits given the data, and the reason for each NaN error."""

    names: list[str]
    params: Array
    limits: Array
    covariance: Array
    reasons: dict[str, str]
    log_likelihood: float
    n_observations: float
    n_iter: int
    converged: bool


@quietly()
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
    if all(name in held for name in family.shapes) and not family.allows(
        {"loc": 0, "scale": 1, **held}
    ):
        raise ValueError(f"{family.name!r} does not allow the fixed values {dict(held)} together.")
    sample, tol = read_sample(family, held, y, weights), settings.tol / 2
    if len(held) == len(family.ranges):
        totals = sample.log_likelihood(held), sample.n_observations
        return CatalogueEstimate(
            [], np.empty(0), np.empty((2, 0)), np.empty((0, 0)), {}, *totals, 0, True
        )
    _require_information(sample, held, min_threshold)
    original = space = Coordinates(sample, held, min_threshold)
    initial = {name: value for name, value in initial.items() if name not in held}
    if "loc" in space.names and abs(origin := _origin(space)) > 100 * sample.spread:
        # Far from zero, loc has too few digits left for differences. The axes stay the same.
        shifted = Sample(family, sample.rows - origin, sample.weights)
        space = Coordinates(shifted, held, min_threshold - origin)
        initial |= {"loc": initial["loc"] - origin} if "loc" in initial else {}
    starts = starting_points(space, initial)
    if not len(starts):
        raise ValueError(
            f"Found no parameters of {family.name!r} that make every row of y possible. Check the "
            "data against the support, and any values in fixed and initial."
        )
    outcome = search(space, starts, tol, settings.max_iter)
    if outcome.status in (RUNAWAY, UNBOUNDED):
        raise NoFiniteEstimateError(_explain(original, outcome))
    values = original.values(outcome.top.point[0])
    params = np.array([values[name] for name in space.names], dtype=float)
    if converged := outcome.status != SHORT:
        clusters = settings.clusters
        if clusters is not None and weights is not None:
            clusters = clusters[weights > 0]
        matrix, reasons = uncertainty.covariance(space, outcome.top, tol, settings.robust, clusters)
    else:
        matrix = np.full((len(params), len(params)), np.nan)
        reasons = dict.fromkeys(space.names, uncertainty.SHORT)
    totals, limits = (sample.log_likelihood(values), sample.n_observations), original.limits()
    return CatalogueEstimate(
        space.names, params, limits, matrix, reasons, *totals, outcome.n_iter, converged
    )


def _origin(space: Coordinates) -> float:
    sample = space.sample
    return (sample.first, sample.last)[min(space.ends)] if space.ends else sample.middle


def _require_information(sample: Sample, held: Mapping[str, float], min_threshold: float) -> None:
    """Name the samples that plainly have no estimate."""
    family = sample.family
    if sample.first == np.inf:
        raise NoFiniteEstimateError(
            "y has no events: every row is right-censored, so the likelihood rises for ever as "
            "the distribution moves up. Collect at least one event."
        )
    if sample.last == -np.inf and not family.discrete:
        raise NoFiniteEstimateError(
            "Every row of y is left-censored, so the likelihood rises for ever as the "
            "distribution moves down. At least one value must be known to exceed something."
        )
    if "loc" not in held and sample.first <= min_threshold:
        raise ValueError(
            f"The threshold must lie below the smallest value of y, {sample.first:g}, but "
            f"min_threshold is {min_threshold:g}. Lower min_threshold; -np.inf removes it."
        )
    closed = len(sample.values) or np.isfinite(sample.sets).all(axis=0).any()
    shrinks = len(family.ranges) - len(held) > 1 and not (family.discrete or sample.truncated.any())
    if closed and shrinks and sample.last <= sample.first:
        rows = "y has only 1 sample, which" if len(sample.weights) == 1 else "Every row of y"
        raise NoFiniteEstimateError(
            f"{rows} is consistent with the one value {sample.first:g}, so the spread shrinks "
            "to zero. Collect more varied data, or hold a parameter with fixed={...}."
        )


def _explain(space: Coordinates, outcome: Outcome) -> str:
    """Say which way a fit ran, and what to do about it."""
    name, heading, side = space.family.name, outcome.heading, outcome.side
    if side is not None or heading is None:
        return (
            f"The likelihood of {name!r} has no interior maximum for these data: it keeps rising "
            f"as the {'end of the support' if side else 'threshold'} approaches the "
            f"{'largest' if side else 'smallest'} value. Hold the support with fixed={{...}}, or "
            "fit a distribution with fewer parameters."
        )
    trends = [
        f"{parameter} tends to {(axis.low, axis.high)[int(speed > 0)]:g}"
        for parameter, axis, speed in zip(space.names, space.axes, heading, strict=True)
        if abs(speed) > 0.2
    ]
    return (
        f"The likelihood of {name!r} has no finite maximum for these data: it keeps rising, or "
        f"stays level, as {join_names(trends)}. Hold a parameter with fixed={{...}}, or fit a "
        "distribution with fewer parameters."
    )
