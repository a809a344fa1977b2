"""The statistics of a family at loc 0 and scale 1, for many values of its shapes at once.

Most are integrals of the quantile function over (0, 1), since SciPy's formulas cancel at extreme
shapes. Values at the nodes have shape (trial shapes, 2, nodes): the lower half of (0, 1) and then
the upper, each running from its tail to the median. A statistic that does not exist is NaN.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special, stats

from skcensor._models.matching.frequency_table import l_moments_from_minima
from skcensor._numerics.roots import find_roots
from skcensor._numerics.tanh_sinh import tanh_sinh
from skcensor._utils import Array
from skcensor.distributions._catalogue.family import CatalogueFamily

Shapes = Mapping[str, Any]

_RULE = tanh_sinh(-73, 38, gap=1 / 12)  # it reaches a tail probability of 1e-299
_TAIL = _RULE.nodes / 2
_WEIGHTS = _RULE.weights / 2
_LOG_SF = np.array([np.log1p(-_TAIL), np.log(_TAIL)])
_BULK_NODE = np.searchsorted(_TAIL, 0.001)  # a law's width is measured between these quantiles
_LEAST_WIDTH = 1e-8  # relative to the median; in a narrower law, rounding would pass for skewness
_SETTLED = 1e-7  # the most that the outermost nodes may add to an integral that exists
_SKEWED_INVERSE_GAUSSIAN = 20.0  # above this shape, SciPy's search for a quantile can give up


def standard_quantiles(family: CatalogueFamily, shapes: Shapes, levels: Any) -> Array:
    """The law's ``ppf``, by another route where that would fail with a warning.

    A trial shape is no concern of the user's, and a warning cannot be filtered safely in threads.
    """
    values = _standard({**family.held, **shapes})
    if family.known_name == "beta":
        a, b = (values[name] if isinstance(name, str) else name for name in family.arguments)
        return special.betaincinv(a, b, levels)
    if family.known_name == "invgauss":
        shape = values[family.shapes[0]]
        if shape > _SKEWED_INVERSE_GAUSSIAN:
            return _inverse_gaussian_quantiles(shape, levels)
    return family.call("ppf", values, levels)


def _inverse_gaussian_quantiles(shape: float, levels: Array) -> Array:
    def excess(log_x: Array) -> Array:
        return stats.invgauss.cdf(np.exp(log_x), shape) - levels

    # Levy's law is the limit of large shapes. Its cdf is below this one's, by a factor of at most
    # exp(1 / shape). The bracket is a little wider, so that rounding cannot spoil it.
    low, high = np.log(stats.levy.ppf([0.9 * levels * np.exp(-1 / shape), 0.99 * levels + 0.01]))
    return np.exp(find_roots(excess, low, high))


def moments(family: CatalogueFamily, shapes: Shapes) -> list[Array]:
    """The mean and deviation; then the skewness and excess kurtosis, as far as they are needed."""
    if family.discrete or family.known_name == "foldnorm":
        mean, variance = family.call("stats", _standard(shapes))
        return [mean, np.sqrt(variance)]
    if family.known_name == "invgauss":
        mean = np.ravel(shapes["shape"])
        return [mean, mean**1.5, 3 * np.sqrt(mean)]
    x = _quantiles(family, shapes)
    mean = _average(x)
    centred = x - mean[:, None, None]
    second, third, fourth = (_average(centred**power) for power in (2, 3, 4))
    return [mean, np.sqrt(second), third / second**1.5, fourth / second**2 - 3]


def l_moments(family: CatalogueFamily, shapes: Shapes) -> list[Array]:
    """l1, l2, t3 and t4. The least of n values has the density n S^(n - 1) over (0, 1)."""
    x = _quantiles(family, shapes)
    minima = [_average(x * n * np.exp((n - 1) * _LOG_SF)) for n in (1, 2, 3, 4)]
    return l_moments_from_minima(minima)


def least_value(family: CatalogueFamily, shapes: Shapes, n: float) -> Array:
    """Where the least of n values should be: its mean, its mean log, or the 1 / (n + 1) point."""
    if family.known_name in ("gamma", "invgauss"):
        return family.call("ppf", _standard(shapes), 1 / (n + 1))
    levels = -np.expm1(_LOG_SF / n)
    if family.known_name == "lognorm":
        return np.exp(shapes["shape"] * _average(special.ndtri(levels)))
    return _average(family.call("ppf", _standard_at_nodes(shapes), levels))


def _standard(shapes: Shapes) -> dict[str, Any]:
    return {**shapes, "loc": 0.0, "scale": 1.0}


def _standard_at_nodes(shapes: Shapes) -> dict[str, Any]:
    return _standard({name: np.reshape(value, (-1, 1, 1)) for name, value in shapes.items()})


def _quantiles(family: CatalogueFamily, shapes: Shapes) -> Array:
    """The standard quantiles at the nodes; NaN for a law that is all but one point."""
    values = _standard_at_nodes(shapes)
    lower_half = standard_quantiles(family, values, _TAIL[None, None])
    upper_half = family.call("isf", values, _TAIL[None, None])
    width = upper_half[..., [_BULK_NODE]] - lower_half[..., [_BULK_NODE]]
    median = lower_half[..., -1:]
    x = np.concatenate([lower_half, upper_half], axis=1)
    return np.where(width > _LEAST_WIDTH * np.abs(median), x, np.nan)


def _average(values: Array) -> Array:
    """The integral over (0, 1) of values at the nodes; NaN if it has not settled in a tail."""
    both_halves = (-2, -1)
    finite = np.isfinite(values)
    terms = np.where(finite, values * _WEIGHTS, 0.0)
    sizes = np.abs(terms)
    outermost = np.take_along_axis(sizes, finite.argmax(axis=-1, keepdims=True), axis=-1)
    settled = outermost.sum(axis=both_halves) < _SETTLED * sizes.sum(axis=both_halves)
    return np.where(settled, terms.sum(axis=both_halves), np.nan)


def _truncated_normal(shapes: Shapes) -> list[Array]:
    """The mean and deviation of a unit normal centred at the shape, given that it is positive."""
    centre = shapes["shape"]
    shift = stats.norm.pdf(centre) / special.ndtr(centre)
    return [centre + shift, np.sqrt(1 - shift * (centre + shift))]


def _gamma(shapes: Shapes) -> list[Array]:
    return [shapes["shape"], np.sqrt(shapes["shape"])]


#: The mean and deviation of 1 / X, for laws whose own may not exist.
RECIPROCAL_MOMENTS: dict[str | None, Callable[[Shapes], list[Array]]] = {
    "alpha": _truncated_normal,
    "invgamma": _gamma,
}
