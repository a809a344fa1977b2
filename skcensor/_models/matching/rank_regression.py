"""Straight lines on probability plots: PPCC and rank regression."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from skcensor._models.catalogue.coordinates import Axis
from skcensor._models.matching.frequency_table import Tally
from skcensor._models.matching.solve import Axes, best_fit
from skcensor._models.nonparametric.positions import Positions
from skcensor._utils import Array
from skcensor.distributions._catalogue.family import CatalogueFamily

#: The laws that are straight against log time, with the power of the shape that is the slope.
LOG_PAPERS = {"weibull_min": -1, "invweibull": -1, "fisk": -1, "pareto": -1, "lognorm": 1}


def line(
    x: Array, y: Array, weights: Array, intercept: Any = None, slope: Any = None
) -> tuple[Any, Any]:
    """The intercept and slope of y on x by least squares. Either may be known."""
    free = intercept is None
    x0, y0 = (np.average(v, weights=weights) for v in (x, y)) if free else (0.0, intercept)
    if slope is None:
        slope = weights @ ((x - x0) * (y - y0)) / (weights @ (x - x0) ** 2)
    return y0 - slope * x0, slope


def filliben_positions(tally: Tally) -> Positions:
    """Filliben's approximation to the medians of the uniform order statistics."""
    values, ranks, weights = tally.ranked()
    top, inner = 0.5 ** (1 / tally.n), (ranks - 0.3175) / (tally.n + 0.365)
    levels = np.select([ranks == 1, ranks == tally.n], [1 - top, top], inner)
    return Positions(values, levels, weights)


def ppcc(family: CatalogueFamily, points: Positions, held: Mapping[str, float]) -> dict[str, float]:
    """The shapes that make the values straightest against the standard quantiles."""
    known = {name: held[name] for name in family.shapes if name in held}

    def plot(shapes: Mapping[str, Any]) -> tuple[Array, Array]:
        standard = {**known, **shapes, "loc": 0.0, "scale": 1.0}
        return family.call("ppf", standard, points.probabilities), points.times

    axes = {name: Axis(*family.ranges[name]) for name in family.shapes if name not in held}
    given = held.get("loc"), held.get("scale")
    shapes, loc, scale = _straighten(plot, points.weights, given, axes, family.starts(known))
    return shapes | {"loc": loc, "scale": scale}


def rank_regression(
    family: CatalogueFamily, points: Positions, held: Mapping[str, float]
) -> dict[str, float]:
    """Regress time, or log time beyond the straightest threshold, on the paper's own axis."""
    if not family.shapes:
        return ppcc(family, points, held)
    power, (times, levels, weights) = LOG_PAPERS[family.law.name], points
    axis = np.log(family.call("ppf", {"shape": 1.0, "loc": 0.0, "scale": 1.0}, levels))

    def plot(threshold: Mapping[str, Any]) -> tuple[Array, Array]:
        return axis, np.log(times - {**held, **threshold}["loc"])

    axes = {} if "loc" in held else {"loc": Axis(-np.inf, times[0], np.ptp(times))}
    starts = {"loc": times[0] - np.ptp(times) * np.logspace(-4, 1, 6)}
    given = (
        np.log(held["scale"]) if "scale" in held else None,
        held["shape"] ** power if "shape" in held else None,
    )
    threshold, intercept, slope = _straighten(plot, weights, given, axes, starts)
    return threshold | {"shape": slope**power, "scale": np.exp(intercept)}


def _straighten(
    plot: Callable[[Mapping[str, Any]], tuple[Array, Array]],
    weights: Array,
    given: tuple[Any, Any],
    axes: Axes,
    starts: Mapping[str, Array],
) -> tuple[dict[str, float], float, float]:
    """The parameters that leave the least variance unexplained, and the line that they give."""
    shares = weights / weights.sum()

    def residuals(values: Mapping[str, Any]) -> Array:
        x, y = plot(values)
        intercept, slope = line(x, y, shares, *given)
        width = np.ptp(y) or 1.0
        variance = shares @ ((y - shares @ y) / width) ** 2 or 1.0
        return np.sqrt(shares / variance) * (y - intercept - slope * x) / width

    best = best_fit(residuals, axes, starts) if axes else {}
    return best, *line(*plot(best), shares, *given)
