"""Straight lines on probability plots: PPCC and rank regression.

Here x is the standard quantile and y the time, as in a Q-Q plot. Probability paper has them the
other way round, so its "X on Y" is y on x here, and its "Y on X" is the ``reverse`` line.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from skcensor._models.catalogue.coordinates import Axis
from skcensor._models.matching.frequency_table import FrequencyTable
from skcensor._models.matching.population import standard_quantiles
from skcensor._models.matching.solve import Axes, best_fit
from skcensor._models.nonparametric.positions import Positions, median_ranks
from skcensor._utils import Array
from skcensor.distributions._catalogue.family import CatalogueFamily

#: The laws that are straight against log time, with the power of the shape that is the slope.
LOG_PAPERS: dict[str | None, int] = {
    "weibull_min": -1,
    "invweibull": -1,
    "fisk": -1,
    "pareto": -1,
    "lognorm": 1,
}
_THRESHOLD_GAPS = np.logspace(-4, 1, 6)  # trial gaps before the first time, in ranges of the times


class StraightLine(NamedTuple):
    """y = intercept + slope * x. Where a line is partly known, the rest is None."""

    intercept: Any
    slope: Any


def line(
    x: Array,
    y: Array,
    weights: Array,
    intercept: Any = None,
    slope: Any = None,
    reverse: bool = False,
) -> StraightLine:
    """The line with the least squares in y, or in x if reversed. Its coefficients may be known."""
    # The line turns about the point (x0, y0): the centroid, or a known intercept.
    if intercept is None:
        x0 = np.average(x, weights=weights)
        y0 = np.average(y, weights=weights)
    else:
        x0 = 0.0
        y0 = intercept
    if slope is None:
        slope = weights @ ((x - x0) * (y - y0)) / (weights @ (x - x0) ** 2)
        if reverse:
            slope /= _cosine(x - x0, y - y0, weights) ** 2
    return StraightLine(y0 - slope * x0, slope)


def _cosine(x: Array, y: Array, weights: Array) -> float:
    """The correlation about zero."""
    x = x / np.abs(x).max()  # in these units, no square overflows
    y = y / np.abs(y).max()
    return weights @ (x * y) / np.sqrt(weights @ x**2) / np.sqrt(weights @ y**2)


def order_statistic_medians(table: FrequencyTable, exact: bool) -> Positions:
    """The medians of the uniform order statistics, or Filliben's approximation to them."""
    values, ranks, weights = table.ranked()
    if exact:
        return Positions(values, median_ranks(ranks, table.n, exact=True), weights)
    last = 0.5 ** (1 / table.n)
    inner = (ranks - 0.3175) / (table.n + 0.365)
    levels = np.select([ranks == 1, ranks == table.n], [1 - last, last], inner)
    return Positions(values, levels, weights)


def correlation(
    family: CatalogueFamily, points: Positions, values: Mapping[str, float], on_own_paper: bool
) -> float:
    """That of the plot at these parameters, or NaN if it has fewer than two points.

    Rank regression plots ``on_own_paper``, which is logarithmic for a family with a shape.
    """
    if len(np.unique(points.times)) < 2:
        return np.nan
    if on_own_paper and family.shapes:
        x = _log_paper_axis(family, points)
        y = np.log(points.times - values["loc"])
    else:
        shapes = {name: values[name] for name in family.shapes}
        x = standard_quantiles(family, shapes, points.probabilities)
        y = points.times
    shares = points.weights / points.weights.sum()
    return float(np.minimum(_cosine(x - shares @ x, y - shares @ y, shares), 1.0))


def _log_paper_axis(family: CatalogueFamily, points: Positions) -> Array:
    return np.log(standard_quantiles(family, {"shape": 1.0}, points.probabilities))


def ppcc(
    family: CatalogueFamily, points: Positions, held: Mapping[str, float], reverse: bool = False
) -> dict[str, float]:
    """The shapes that make the values straightest against the standard quantiles."""
    held_shapes = {name: held[name] for name in family.shapes if name in held}

    def plot(shapes: Mapping[str, Any]) -> tuple[Array, Array]:
        x = standard_quantiles(family, {**held_shapes, **shapes}, points.probabilities)
        return x, points.times

    axes = {name: Axis(*family.ranges[name]) for name in family.shapes if name not in held}
    known = StraightLine(held.get("loc"), held.get("scale"))
    starts = family.starts(held_shapes)
    shapes, fitted = _straighten(plot, points.weights, known, axes, starts, reverse)
    return shapes | {"loc": fitted.intercept, "scale": fitted.slope}


def rank_regression(
    family: CatalogueFamily, points: Positions, held: Mapping[str, float], reverse: bool = False
) -> dict[str, float]:
    """The line of time, or log time beyond the straightest threshold, and the paper's own axis."""
    if not family.shapes:
        return ppcc(family, points, held, reverse)
    power = LOG_PAPERS[family.known_name]
    times = points.times
    x = _log_paper_axis(family, points)

    def plot(threshold: Mapping[str, Any]) -> tuple[Array, Array]:
        loc = held["loc"] if "loc" in held else threshold["loc"]
        return x, np.log(times - loc)

    axes = {} if "loc" in held else {"loc": Axis(-np.inf, times[0], np.ptp(times))}
    starts = {"loc": times[0] - np.ptp(times) * _THRESHOLD_GAPS}
    known = StraightLine(
        intercept=np.log(held["scale"]) if "scale" in held else None,
        slope=held["shape"] ** power if "shape" in held else None,
    )
    threshold, fitted = _straighten(plot, points.weights, known, axes, starts, reverse)
    return threshold | {"shape": fitted.slope**power, "scale": np.exp(fitted.intercept)}


def _straighten(
    plot: Callable[[Mapping[str, Any]], tuple[Array, Array]],
    weights: Array,
    known: StraightLine,
    axes: Axes,
    starts: Mapping[str, Array],
    reverse: bool,
) -> tuple[dict[str, float], StraightLine]:
    """The parameters whose ``plot`` (x, y) leaves the least variance unexplained, and its line."""
    shares = weights / weights.sum()

    def residuals(values: Mapping[str, Any]) -> Array:
        """Their squares add up to the share of the response's variance that is not explained."""
        x, y = plot(values)
        intercept, slope = line(x, y, shares, *known, reverse=reverse)
        response = slope * x if reverse else y  # both in the units of y
        width = np.ptp(response) or 1.0  # in this unit, no square overflows
        centred = (response - shares @ response) / width
        variance = (shares @ centred**2) or 1.0
        return np.sqrt(shares / variance) * (y - intercept - slope * x) / width

    best = best_fit(residuals, axes, starts) if axes else {}
    x, y = plot(best)
    return best, line(x, y, shares, *known, reverse=reverse)
