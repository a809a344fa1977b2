"""Moments, modified moments and L-moments: one mechanism, with three lists of statistics.

Each list is a centre, a spread, and ratios that depend on neither loc nor scale.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from skcensor._models.catalogue.coordinates import Axis
from skcensor._models.matching.frequency_table import Tally, l_moments_from_minima
from skcensor._models.matching.solve import common_root, roots
from skcensor._ranges import Range
from skcensor._utils import Array, join_names
from skcensor.distributions._catalogue.family import CatalogueFamily
from skcensor.exceptions import NoFiniteEstimateError

Held = Mapping[str, float]
Shapes = Mapping[str, Any]

# The tanh-sinh rule on each half of (0, 1), from a tail probability of 1e-299 to the median.
_STEPS = np.arange(-73, 39) / 12
_TAIL = special.expit(np.pi * np.sinh(_STEPS)) / 2
_WEIGHTS = np.pi / 12 * np.cosh(_STEPS) * _TAIL * special.expit(-np.pi * np.sinh(_STEPS))
_LOG_SF = np.array([np.log1p(-_TAIL), np.log(_TAIL)])

_MOMENTS = ("mean", "standard deviation", "skewness", "excess kurtosis")
_L_MOMENTS = ("mean", "L-scale", "L-skewness", "L-kurtosis")
_MODIFIED = ("mean", "gap from minimum to mean", "standard deviation over gap from minimum to mean")


def match_moments(family: CatalogueFamily, tally: Tally, held: Held) -> dict[str, float]:
    if family.law.name in _RECIPROCAL_MOMENTS and "loc" in family.held:
        inverse = tally.moved(held["loc"]).reciprocal()
        known = {**held, "loc": 0.0} | ({"scale": 1 / held["scale"]} if "scale" in held else {})
        population = _RECIPROCAL_MOMENTS[family.law.name]
        found = _match(family, known, population, inverse.moments[:2], _MOMENTS, inverse.label)
        return found | {"scale": 1 / found["scale"]}
    # A shape that starts the support takes the smallest value.
    held = dict.fromkeys(family.end_shapes, tally.first) | dict(held)
    return _match(family, held, partial(_moments, family), tally.moments, _MOMENTS, tally.label)


def match_l_moments(family: CatalogueFamily, tally: Tally, held: Held) -> dict[str, float]:
    if family.law.name == "kappa" and "h" in family.ranges:
        # Below h = -1, a second member has the same L-moments.
        family = replace(family, ranges={**family.ranges, "h": Range(-1.0, np.inf)})

    def population(shapes: Shapes) -> list[Array]:
        x = _quantiles(family, shapes)
        return l_moments_from_minima(
            [_average(x * size * np.exp((size - 1) * _LOG_SF)) for size in (1, 2, 3, 4)]
        )

    return _match(family, held, population, tally.l_moments, _L_MOMENTS, tally.label)


def match_modified_moments(family: CatalogueFamily, tally: Tally, held: Held) -> dict[str, float]:
    """Cohen and Whitten's method: the smallest value stands in for the highest moment."""

    def population(shapes: Shapes) -> list[Array]:
        mean, sd = _moments(family, shapes)[:2]
        gap = mean - _least(family, shapes, tally.n)
        return [mean, gap, sd / gap]

    gap = tally.mean - tally.first
    observed = [tally.mean, gap, tally.sd / gap]
    return _match(family, held, population, observed, _MODIFIED, tally.label)


def _match(
    family: CatalogueFamily,
    held: Held,
    population: Callable[[Shapes], Sequence[Any]],
    observed: Sequence[float],
    names: Sequence[str],
    label: str,
) -> dict[str, float]:
    """The shapes from the first statistics that only they can move; then scale, then loc.

    ``population`` gives the statistics at loc 0 and scale 1, for columns of shapes.
    """
    known = {name: held[name] for name in family.shapes if name in held}
    free = [name for name in family.shapes if name not in held]
    scale = held.get("scale", 1.0)
    sample = [(observed[0] - held.get("loc", 0.0)) / scale, observed[1] / scale, *observed[2:]]
    # Only a known loc that pins an end of the support leaves information in the centre.
    anchored = "loc" in held and (family.discrete or any(np.isfinite(family.ends)))
    # Two shapes can share a spread and a skewness with another two, so then the ratios serve.
    scaled = family.discrete or ("scale" in held and (anchored or len(free) == 1))

    def invariants(statistics: Sequence[Any]) -> Array:
        centre, spread, *ratios = statistics
        leading = [centre] * anchored + [spread] if scaled else [spread / centre] * anchored
        return np.array(np.broadcast_arrays(*leading, *ratios))

    if free:
        ratio = [f"{names[1]} over {names[0]}"] * anchored
        words = [*(names[1 - anchored : 2] if scaled else ratio), *names[2:]]
        known |= _solve_shapes(
            {name: Axis(*family.ranges[name]) for name in free},
            family.starts(known),
            lambda shapes: invariants(population(known | dict(shapes))),
            invariants(sample),
            [f"{word} of {label}" for word in words],
        )
    if family.discrete:
        return known
    centre, spread = (np.ravel(statistic)[0] for statistic in population(known)[:2])
    if "scale" not in held:
        scale = sample[0] / centre if anchored else sample[1] / spread
    return known | {"loc": observed[0] - scale * centre, "scale": scale}


def _solve_shapes(
    axes: Mapping[str, Axis],
    starts: Mapping[str, Array],
    statistics: Callable[[Shapes], Array],
    targets: Array,
    words: list[str],
) -> dict[str, float]:
    trials = statistics(starts)
    # A statistic that no shape moves, such as a symmetric law's skewness, says nothing.
    moving = np.flatnonzero(np.fmax.reduce(trials, 1) - np.fmin.reduce(trials, 1) > 1e-9)
    if len(moving) < len(axes):
        raise NoFiniteEstimateError("too few of the family's moments exist and vary")
    if len(axes) > 1:
        used = moving[: len(axes)]
        stated = join_names(f"the {words[at]} is {targets[at]:.4g}" for at in used)
        aims = np.arcsinh(10 * targets[used])  # so that large statistics count by their ratio
        return common_root(
            lambda shapes: np.arcsinh(10 * statistics(shapes).ravel()[used]) - aims,
            axes,
            starts,
            f"{stated}, which together are beyond the family's range, or at its very edge",
        )
    # One that turns back, such as a Weibull's mean at a known scale, is the last choice.
    steps = np.diff(trials[moving])
    order = moving[np.argsort((steps > 0).any(axis=1) & (steps < 0).any(axis=1), kind="stable")]
    ((name, axis),), at = axes.items(), order[0]
    found = roots(lambda shape: statistics({name: shape})[at], axis, targets[at], words[at])
    if len(found) > 1:
        misses = np.abs(statistics({name: np.array(found)})[order[1:2]].T - targets[order[1:2]])
        found = [found[np.argsort(misses.sum(axis=1))[0]]]
    return {name: found[0]}


def _standard(shapes: Shapes) -> dict[str, Any]:
    return {**shapes, "loc": 0.0, "scale": 1.0}


def _stacked(shapes: Shapes) -> dict[str, Any]:
    return _standard({name: np.reshape(value, (-1, 1, 1)) for name, value in shapes.items()})


def _quantiles(family: CatalogueFamily, shapes: Shapes) -> Array:
    """The standard quantiles at the nodes, with axes for the shapes, the half and the node."""
    shapes = _stacked(shapes)
    x = np.hstack([family.call(half, shapes, _TAIL[None, None]) for half in ("ppf", "isf")])
    width = (x[:, 1:] - x[:, :1])[..., [np.searchsorted(_TAIL, 0.001)]]
    # In a law that is all but one point, rounding would pass for skewness.
    return np.where(width > 1e-8 * np.abs(x[:, :1, -1:]), x, np.nan)


def _average(values: Array) -> Array:
    """The integral over (0, 1) of values at the nodes; NaN if it has not settled in a tail."""
    finite = np.isfinite(values)
    terms = np.where(finite, values * _WEIGHTS, 0.0)
    outermost = np.take_along_axis(np.abs(terms), finite.argmax(axis=-1)[..., None], axis=-1)
    settled = outermost.sum(axis=(-2, -1)) < 1e-7 * np.abs(terms).sum(axis=(-2, -1))
    return np.where(settled, terms.sum(axis=(-2, -1)), np.nan)


def _moments(family: CatalogueFamily, shapes: Shapes) -> list[Array]:
    """By quadrature where it can be, since SciPy's formulas cancel at extreme shapes."""
    if family.discrete or family.law.name == "foldnorm":
        mean, variance = family.call("stats", _standard(shapes))
        return [mean, np.sqrt(variance)]
    if family.law.name == "invgauss":
        mean = np.ravel(shapes["shape"])
        return [mean, mean**1.5, 3 * np.sqrt(mean)]
    x = _quantiles(family, shapes)
    mean = _average(x)
    second, third, fourth = (_average((x - mean[:, None, None]) ** power) for power in (2, 3, 4))
    return [mean, np.sqrt(second), third / second**1.5, fourth / second**2 - 3]


def _least(family: CatalogueFamily, shapes: Shapes, n: float) -> Array:
    """Where the least of n values should be: its mean, its mean log, or the 1 / (n + 1) point."""
    if family.law.name in ("gamma", "invgauss"):
        return family.call("ppf", _standard(shapes), 1 / (n + 1))
    levels = -np.expm1(_LOG_SF / n)
    if family.law.name == "lognorm":
        return np.exp(shapes["shape"] * _average(special.ndtri(levels)))
    return _average(family.call("ppf", _stacked(shapes), levels))


def _truncated_normal(shapes: Shapes) -> list[Array]:
    centre = shapes["shape"]
    push = stats.norm.pdf(centre) / special.ndtr(centre)
    return [centre + push, np.sqrt(1 - push * (centre + push))]


#: The mean and deviation of 1 / X, for laws whose own may not exist.
_RECIPROCAL_MOMENTS: dict[str, Callable[[Shapes], list[Array]]] = {
    "alpha": _truncated_normal,
    "invgamma": lambda shapes: [shapes["shape"], np.sqrt(shapes["shape"])],
}
