"""Starting points: trial shapes, each placed over the data in a few ways, best first."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special, stats

from skcensor._models.catalogue.coordinates import Coordinates
from skcensor._models.catalogue.sample import Sample
from skcensor._utils import Array
from skcensor.distributions._catalogue.family import CatalogueFamily

_MOST_SHAPES = 150


def starting_points(space: Coordinates, initial: Mapping[str, float]) -> Array:
    """The best placing of each trial shape that makes the data possible."""
    sample, family = space.sample, space.family
    known = {**initial, **space.held}
    shapes = family.starts({name: known[name] for name in known if name not in family.units})
    count = max(map(len, shapes.values()), default=1)
    # An odd stride through the grid varies every shape.
    chosen = np.arange(min(count, _MOST_SHAPES)) * 151 % count
    shapes = {name: column[chosen] for name, column in shapes.items()}
    if family.discrete:
        placings = [shapes | dict.fromkeys(family.limits, sample.first)]
    else:
        placings = _placings(sample, shapes, known)
    points = np.stack(
        [
            np.broadcast_to(space.position(placing | known), (len(chosen), len(space.names)))
            for placing in placings
        ]
    )
    # An end that touches the data could win by a spike in the density.
    points = np.clip(points, *space.walls(1))
    values = space.values(points.reshape(-1, len(space.names)))
    scores = sample.thinned(100).mean_log_likelihood(values).reshape(points.shape[:2])
    best = points[scores.argmax(axis=0), np.arange(len(chosen))]
    scores = scores.max(axis=0)
    return best[np.argsort(-scores, kind="stable")[: np.isfinite(scores).sum()]]


def _placings(
    sample: Sample, shapes: dict[str, Array], known: Mapping[str, float]
) -> list[dict[str, Any]]:
    """Locations and scales that match two quantiles of the trial shapes to those of the data."""
    family = sample.family
    if family.circular:
        return [shapes | {"loc": _mean_direction(sample)}]
    levels, targets = _rough_quantiles(sample)
    standard = _standard_quantiles(family, shapes, levels)
    placings = []
    for (low, high), (z_low, z_high) in zip(targets, standard, strict=True):
        if "loc" in known:
            scale = (abs(low - known["loc"]) + abs(high - known["loc"])) / (
                abs(z_low) + abs(z_high)
            )
        else:
            scale = (high - low or sample.spread) / (z_high - z_low)
        scale = known.get(family.units[0], scale) if family.units == ("scale",) else scale
        placing = shapes | {"loc": (low + high - scale * (z_low + z_high)) / 2, "scale": 1.0}
        placings.append(placing | {name: placing[name] * scale for name in family.units})
    if "scale" in known and "loc" not in known:
        # With its scale held, the likelihood can peak at any cluster of the data.
        centres = sample.quantiles(np.linspace(0, 1, 25), np.isfinite(sample.points))
        placings += [placings[0] | {"loc": centre} for centre in centres]
    return placings


def _standard_quantiles(family: CatalogueFamily, shapes: dict[str, Array], levels: Array) -> Array:
    """Quantiles at loc 0 and scale 1, with a last axis for the trial shapes."""
    standard = shapes | {"loc": 0.0, "scale": 1.0}
    if type(family.law)._ppf is not stats.rv_continuous._ppf:
        return family.call("ppf", standard, levels[..., None])
    # SciPy would find each by a root search, often over an integral. A summed density will do.
    t = np.linspace(-12, 12, 241)[:, None]
    low, high = family.call("support", standard)
    one_sided = np.where(np.isinf(low), high - np.exp(-t), low + np.exp(t))
    x = np.where(np.isfinite(high - low), low + (high - low) * special.expit(t), one_sided)
    x = np.where(np.isinf(low) & np.isinf(high), np.sinh(t), x)
    x, density = np.broadcast_arrays(x, family.call("pdf", standard, x))
    cdf = np.nancumsum(density * np.gradient(x, axis=0), axis=0)
    found = [np.interp(levels * F[-1], F, at) for F, at in zip(cdf.T, x.T, strict=True)]
    return np.stack(found, axis=-1)


def _rough_quantiles(sample: Sample) -> tuple[Array, Array]:
    """Pairs of probabilities, and values near the data's quantiles there."""
    seen = np.isfinite(sample.points)
    left, right = np.isinf(sample.rows[:2]) & seen
    quartiles, edge = np.array([0.25, 0.75]), 0.5 / (len(seen) + 1)
    extremes = sample.quantiles([0, 1], seen)
    margin = np.array([-1, 1]) * (np.ptp(extremes) or sample.spread)
    pairs = [
        (quartiles, sample.quantiles(quartiles, seen)),
        ([edge, 1 - edge], extremes),
        (quartiles, extremes),
        (quartiles, extremes + margin),
    ]
    if (left | right).any() and (closed := seen & ~left & ~right).any():
        # Here the open-ended rows count as lying beyond all others.
        below, within = (np.average(rows, weights=sample.weights) for rows in (left, closed))
        pairs.append((below + within * quartiles, sample.quantiles(quartiles, closed)))
    levels, targets = zip(*pairs, strict=True)
    return np.array(levels), np.array(targets)


def _mean_direction(sample: Sample) -> float:
    """The circular mean, on the turn that is nearest to the data."""
    seen = np.isfinite(sample.points)
    turns = np.exp(1j * (sample.points[seen] - sample.middle))
    return sample.middle + np.angle(sample.weights[seen] @ turns)
