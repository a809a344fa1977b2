"""Formulas in a sample's percentiles and order statistics."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from skcensor._models.matching.formulas import Estimates
from skcensor._models.matching.frequency_table import FrequencyTable
from skcensor._models.matching.rank_regression import line
from skcensor._utils import Array

_ZANAKIS_LEVELS = np.array([0.16731, 0.63, 0.97366])
_ROUND_UP = 1 + 1e-14  # a product that should be a whole number must not fall just short of it
_JOHNSON_Z = 0.524  # the percentiles are at the normal scores -3z, -z, z and 3z
_CAUCHY_LEVEL = 0.4435
_MOST_SUBSETS = 5000
# They add up to 16, where sinh is over four million, and end at the precision of a double.
_BISECTION_STEPS = 16 * 0.5 ** np.arange(1, 52)


def weibull_3p(table: FrequencyTable, loc: float | None = None) -> Estimates:
    """Zanakis's estimates."""
    if loc is None:
        second = table.at_rank(2) - table.smallest
        last = table.values[-1] - table.smallest
        gap = second * (second / (last - 2 * second)) if last > 2 * second else np.nan
        loc = table.smallest - gap
    ranks = np.floor(table.n * _ZANAKIS_LEVELS * _ROUND_UP) + 1
    low, scale, high = table.at_rank(ranks) - loc
    # 2.989 is the log of the ratio of the cumulative hazards at the two outer levels.
    return 2.989 / np.log(high / low), loc, scale


def weibull(table: FrequencyTable) -> Estimates:
    shape, _, scale = weibull_3p(table, loc=0.0)
    return shape, scale


def rayleigh_2p(table: FrequencyTable, loc: Any = None, scale: Any = None) -> Estimates:
    values, ranks, weights = table.ranked()
    standard_quantiles = np.sqrt(-2 * np.log1p(-ranks / (table.n + 1)))
    return line(standard_quantiles, values, weights, loc, scale)


class _JohnsonGaps(NamedTuple):
    """The three gaps between four percentiles. The outer two are in units of the middle one."""

    centre: float
    middle: float
    upper: float
    lower: float


def _johnson_gaps(table: FrequencyTable) -> _JohnsonGaps:
    percentiles = table.quantiles(special.ndtr(_JOHNSON_Z * np.array([-3, -1, 1, 3])))
    lower, middle, upper = np.diff(percentiles)
    return _JohnsonGaps(percentiles[1] + middle / 2, middle, upper / middle, lower / middle)


def johnson_su(table: FrequencyTable) -> Estimates:
    """Slifker and Shapiro's estimates for the unbounded family."""
    centre, middle, upper, lower = _johnson_gaps(table)
    outer = upper + lower
    root = np.sqrt(upper * lower - 1)
    b = 2 * _JOHNSON_Z / np.arccosh(outer / 2)
    a = b * np.arcsinh((lower - upper) / (2 * root))
    loc = centre + middle * (lower - upper) / (2 * (outer - 2))
    scale = 2 * middle * root / ((outer - 2) * np.sqrt(outer + 2))
    return a, b, loc, scale


def johnson_sb(table: FrequencyTable) -> Estimates:
    """Slifker and Shapiro's estimates for the bounded family."""
    centre, middle, upper, lower = _johnson_gaps(table)
    product = (1 + 1 / upper) * (1 + 1 / lower)
    excess = 1 / (upper * lower) - 1
    tilt = 1 / lower - 1 / upper
    b = _JOHNSON_Z / np.arccosh(np.sqrt(product) / 2)
    a = b * np.arcsinh(tilt * np.sqrt(product - 4) / (2 * excess))
    scale = middle * np.sqrt(product * (product - 4)) / excess
    loc = centre - scale / 2 + middle * tilt / (2 * excess)
    return a, b, loc, scale


def _subsets(table: FrequencyTable, size: int) -> tuple[Array, Array]:
    """Untied order statistics and their levels i / (n + 1), each of shape (size, subsets).

    These are all the subsets if they are few, and otherwise an even spread of them.
    """
    n = int(table.n)
    if special.comb(n, size) <= _MOST_SUBSETS:
        ranks = np.reshape(list(itertools.combinations(range(1, n + 1), size)), (-1, size))
    else:
        levels = stats.qmc.Halton(size, scramble=False).random(_MOST_SUBSETS)
        ranks = np.sort(np.floor(n * levels)) + 1
    values = table.at_rank(ranks)
    untied = (np.diff(values) > 0).all(axis=1)
    return values[untied].T, ranks[untied].T / (table.n + 1)


def _curve(k: Array, t: Array) -> Array:
    """expm1(k t) / k, which is t at k = 0."""
    return t * special.exprel(k * t)


def _solve_shape(share: Array, gaps: Array) -> Array:
    """The k at which _curve(k, gaps[0]) / _curve(k, gaps[1]), which falls with k, is ``share``.

    This is bisection in asinh(k). The function is so cheap that ``find_roots`` would be slower.
    """
    asinh_k = np.zeros(len(share))
    for step in _BISECTION_STEPS:
        near, far = _curve(np.sinh(asinh_k), gaps)
        asinh_k += np.where(near / far > share, step, -step)
    return np.sinh(asinh_k)


def _median(values: Array) -> float:
    """``np.nanmedian``, without its warning if no value is left."""
    values = values[~np.isnan(values)]
    return np.median(values) if len(values) else np.float64(np.nan)


def _elemental(x: Array, t: Array) -> Estimates:
    """The medians of k, loc and scale in x = loc + scale * _curve(k, t), over triples of points.

    ``x`` and ``t`` have shape (3, triples), and increase along the first axis.
    """
    gaps = t[1:] - t[0]
    # Where the middle point lies between the other two depends on k alone.
    k = _solve_shape((x[1] - x[0]) / (x[2] - x[0]), gaps)
    scale = (x[2] - x[0]) * np.exp(-k * t[0]) / _curve(k, gaps[1])
    loc = x[0] - scale * _curve(k, t[0])
    return _median(k), _median(loc), _median(scale)


def generalized_pareto_elemental(table: FrequencyTable, loc: float | None = None) -> Estimates:
    if loc is None:
        loc = table.smallest
    x, levels = _subsets(table.above(loc), 2)
    # The start of the support makes a triple of each pair.
    origin = np.zeros(x.shape[1])
    shape, _, scale = _elemental(
        np.vstack([origin, x - loc]), np.vstack([origin, -np.log1p(-levels)])
    )
    return shape, loc, scale


def extreme_value_elemental(table: FrequencyTable) -> Estimates:
    x, levels = _subsets(table, 3)
    k, loc, scale = _elemental(x, -np.log(-np.log(levels)))
    return -k, loc, scale


def weibull_elemental(table: FrequencyTable) -> Estimates:
    """Minus a Weibull variable has a generalized extreme value law."""
    c, loc, scale = extreme_value_elemental(table.mirrored())
    return 1 / c, -loc - scale / c, scale / c


def cauchy(table: FrequencyTable) -> Estimates:
    low, high = table.quantiles([_CAUCHY_LEVEL, 1 - _CAUCHY_LEVEL])
    return (low + high) / 2, (high - low) * np.tan(np.pi * _CAUCHY_LEVEL) / 2


def cauchy_weighted(table: FrequencyTable) -> Estimates:
    values, ranks, counts = table.ranked()
    angle = np.pi * (ranks / (table.n + 1) - 0.5)
    weights = counts * np.cos(angle) ** 2
    loc = np.average(values, weights=weights * np.cos(2 * angle))
    scale = 4 / table.n * (weights * np.sin(2 * angle)) @ (values - loc)
    return loc, scale
