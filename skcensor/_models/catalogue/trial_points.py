"""Starting points: trial shapes, each placed over the data in a few ways, best first.

A *placing* gives every trial shape a loc and a scale. It maps the name of each parameter to a
number, or to an array with an element for each trial shape.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special, stats

from skcensor._models.catalogue.coordinates import Axis, Coordinates
from skcensor._models.catalogue.sample import Sample
from skcensor._utils import Array
from skcensor.distributions._catalogue.family import CatalogueFamily

Placing = dict[str, Any]

_MOST_SHAPES = 150
_GRID_STRIDE = 151  # a prime, so that stepping through a larger grid varies every shape
_CONTACT_DEPTH = 1  # a start keeps this far from contact, where a spike of the density could win
_SCORING_ROWS = 100  # enough to rank the starts
_LARGE_COUNT = 100  # the usual trial shapes reach counts up to this
_SUMMED_SHAPES = 12  # a summed tail is slow at shapes that are far from the data's
_N_CENTRES = 25
_QUARTILES = np.array([0.25, 0.75])
_DENSITY_GRID = np.linspace(-12, 12, 241)[:, None]  # on the whole line, and mapped to each support


def starting_points(space: Coordinates, initial: Mapping[str, float]) -> Array:
    """The best placing of each trial shape that makes the data possible: shape (n, k)."""
    sample = space.sample
    known = {**initial, **space.held}
    shapes, n_shapes = _trial_shapes(_suited_to_counts(sample), known)
    size = (n_shapes, len(space.names))
    positions = [space.position(placing | known) for placing in _placings(sample, shapes, known)]
    points = np.stack([np.broadcast_to(position, size) for position in positions])
    points = np.clip(points, *space.contact_bounds(_CONTACT_DEPTH))  # (placings, shapes, k)
    if space.family.summed and sample.sets.size and n_shapes > _SUMMED_SHAPES:
        points = points[:, _likeliest_if_exact(space, points[0])]
        n_shapes = _SUMMED_SHAPES

    values = space.values(points.reshape(-1, len(space.names)))
    scores = sample.thinned(_SCORING_ROWS).mean_log_likelihood(values).reshape(-1, n_shapes)
    best_points = points[scores.argmax(axis=0), np.arange(n_shapes)]
    best_scores = scores.max(axis=0)
    best_first = np.argsort(-best_scores, kind="stable")
    return best_points[best_first[: np.isfinite(best_scores).sum()]]


def _likeliest_if_exact(space: Coordinates, points: Array) -> Array:
    """The positions of the best few points (n, k), if each row were one count from its set."""
    sample = space.sample
    informative = np.isfinite(sample.midpoints)
    counts = np.maximum(np.ceil(sample.midpoints[informative]), sample.first)
    no_limit = np.full(len(counts), np.inf)
    rows = np.array([counts, counts, -no_limit, no_limit])
    scores = space.on(Sample(space.family, rows, sample.weights[informative])).objective(points)
    return np.argsort(-scores, kind="stable")[:_SUMMED_SHAPES]


def _suited_to_counts(sample: Sample) -> CatalogueFamily:
    """The family, with trial shapes of the size of the counts if those are large.

    A discrete law has no scale, so a shape must be as large as the counts, or as near its limit.
    """
    family = sample.family
    size = np.abs(sample.finite_bounds()).max()
    if not family.discrete or size <= _LARGE_COUNT:
        return family
    sizes = np.array([max(abs(sample.middle), 2), size])
    grid = {}
    for name, usual in family.starts().items():
        if name not in family.integers:
            axis = Axis(*family.ranges[name])
            extreme = axis.value(np.concatenate([np.log(sizes), -np.log(sizes)]))
            grid[name] = tuple(np.union1d(usual, extreme))
    return replace(family, grid=grid)


def _trial_shapes(
    family: CatalogueFamily, known: Mapping[str, float]
) -> tuple[dict[str, Array], int]:
    """Some of the family's grid of shapes, and how many. A family without shapes has one."""
    # The grid is for unit scale, so a known shape in the units of the data is of no use to it.
    grid = family.starts({name: known[name] for name in known if name not in family.units})
    size = max(map(len, grid.values()), default=1)
    chosen = np.arange(min(size, _MOST_SHAPES)) * _GRID_STRIDE % size
    return {name: column[chosen] for name, column in grid.items()}, len(chosen)


def _placings(
    sample: Sample, shapes: dict[str, Array], known: Mapping[str, float]
) -> list[Placing]:
    """Locations and scales that match two quantiles of the trial shapes to those of the data."""
    family = sample.family
    if family.discrete:
        return [shapes | dict.fromkeys(family.end_shapes, sample.first - known["loc"])]
    if family.circular:
        return [shapes | {"loc": _mean_direction(sample)}]
    levels, targets = _rough_quantiles(sample)
    standard = _standard_quantiles(family, shapes, levels)
    placings = []
    for (low, high), (z_low, z_high) in zip(targets, standard, strict=True):
        scale: Any
        if family.units == ("scale",) and "scale" in known:
            scale = known["scale"]
        elif "loc" in known:
            distances = abs(low - known["loc"]) + abs(high - known["loc"])
            scale = distances / (abs(z_low) + abs(z_high))
        else:
            scale = ((high - low) or sample.width) / (z_high - z_low)
        loc = (low + high - scale * (z_low + z_high)) / 2
        placing = shapes | {"loc": loc, "scale": 1.0}
        placings.append(placing | {name: placing[name] * scale for name in family.units})
    if "scale" in known and "loc" not in known:
        # With its scale held, the likelihood can peak at any cluster of the data.
        centres = sample.quantiles(np.linspace(0, 1, _N_CENTRES), np.isfinite(sample.midpoints))
        placings += [placings[0] | {"loc": centre} for centre in centres]
    return placings


def _rough_quantiles(sample: Sample) -> tuple[Array, Array]:
    """Pairs of probabilities, and values near the data's quantiles there: each (pairs, 2)."""
    informative = np.isfinite(sample.midpoints)
    extremes = sample.quantiles([0, 1], informative)
    margin = np.array([-1, 1]) * (np.ptp(extremes) or sample.width)
    outermost = 0.5 / (len(informative) + 1)
    # The later pairs are wider than the data, so that a bounded support can cover them.
    pairs = [
        (_QUARTILES, sample.quantiles(_QUARTILES, informative)),
        ([outermost, 1 - outermost], extremes),
        (_QUARTILES, extremes),
        (_QUARTILES, extremes + margin),
    ]
    left_censored = np.isinf(sample.lower) & informative
    right_censored = np.isinf(sample.upper) & informative
    closed = informative & ~left_censored & ~right_censored
    if closed.any() and (left_censored | right_censored).any():
        # In this pair, the open-ended rows count as lying beyond all others.
        share_below = np.average(left_censored, weights=sample.weights)
        share_closed = np.average(closed, weights=sample.weights)
        closed_levels = share_below + share_closed * _QUARTILES
        pairs.append((closed_levels, sample.quantiles(_QUARTILES, closed)))
    levels, targets = zip(*pairs, strict=True)
    return np.array(levels), np.array(targets)


def _standard_quantiles(family: CatalogueFamily, shapes: dict[str, Array], levels: Array) -> Array:
    """Quantiles at loc 0 and scale 1, of shape (pairs, 2, trial shapes)."""
    standard = shapes | {"loc": 0.0, "scale": 1.0}
    has_formula = type(family.law)._ppf is not stats.rv_continuous._ppf
    if has_formula:
        return family.call("ppf", standard, levels[..., None])
    # SciPy would find each by a root search, often over an integral. A summed density will do.
    x = _grid_over_support(*family.call("support", standard))
    x, density = np.broadcast_arrays(x, family.call("pdf", standard, x))
    cdfs = np.nancumsum(density * np.gradient(x, axis=0), axis=0)
    quantiles = [
        np.interp(levels * cdf[-1], cdf, grid) for cdf, grid in zip(cdfs.T, x.T, strict=True)
    ]
    return np.stack(quantiles, axis=-1)


def _grid_over_support(low: Array, high: Array) -> Array:
    """Values that crowd towards each finite end: shape (grid, trial shapes)."""
    t = _DENSITY_GRID
    one_end = np.where(np.isinf(low), high - np.exp(-t), low + np.exp(t))
    two_ends = low + (high - low) * special.expit(t)
    bounded = np.where(np.isfinite(high - low), two_ends, one_end)
    return np.where(np.isinf(low) & np.isinf(high), np.sinh(t), bounded)


def _mean_direction(sample: Sample) -> float:
    """The circular mean, on the turn that is nearest to the data."""
    informative = np.isfinite(sample.midpoints)
    directions = np.exp(1j * (sample.midpoints[informative] - sample.middle))
    return sample.middle + np.angle(sample.weights[informative] @ directions)
