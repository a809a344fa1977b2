"""Estimates that belong to one family. Each returns its parameters in the catalogue's order.

An optional argument is a parameter that the user may fix.
"""

import itertools
from typing import Any

import numpy as np
from scipy import special, stats

from skcensor._models.catalogue.coordinates import Axis
from skcensor._models.matching.frequency_table import Tally
from skcensor._models.matching.rank_regression import line
from skcensor._models.matching.solve import common_root, roots
from skcensor._utils import Array
from skcensor.distributions._catalogue.table import CATALOGUE

Estimates = tuple[Any, ...]
_SUBSETS = 5000
_JOHNSON_Z = 0.524


def beta_moments(s: Tally) -> Estimates:
    total = s.mean * (1 - s.mean) / s.var - 1
    return s.mean * total, (1 - s.mean) * total


def beta_4p_moments(s: Tally) -> Estimates:
    """Pearson's solution, by way of the sum of the shapes."""
    mean, sd, skew, kurtosis = s.moments
    total = 3 * (kurtosis - skew**2 + 2) / (1.5 * skew**2 - kurtosis)
    width = np.sqrt((skew * (total + 2)) ** 2 + 16 * (total + 1))
    share = (1 - skew * (total + 2) / width) / 2
    return total * share, total * (1 - share), mean - share * sd * width / 2, sd * width / 2


def pareto_moments(s: Tally, loc: float | None = None) -> Estimates:
    loc = s.first if loc is None else loc
    ratio = ((s.mean - loc) / s.sd) ** 2
    return (1 - ratio) / 2, loc, (s.mean - loc) * (1 + ratio) / 2


def lost_games_moments(s: Tally, j: float | None = None) -> Estimates:
    j = s.first if j is None else j
    won = s.mean - j
    p = 0.5 + (won + np.sqrt(won * (won + 8 * s.var))) / (8 * s.var)
    return p, won * (2 * p - 1) / (1 - p), j


def wakeby_l_moments(s: Tally, loc: float | None = None) -> Estimates:
    """The mean least of j values is loc + alpha / (j + beta) + gamma / (j - delta).

    Times (j + beta) (j - delta) that is a polynomial in j, so its high differences vanish.
    """
    j = np.arange(1.0, 6 if loc is None else 5)
    least = (s.minima(len(j)) + (0 if loc is None else s.mean - loc)) / s.sd
    square, linear, constant = np.diff([j * j * least, j * least, least], len(j) - 2)
    try:
        total, product = np.linalg.solve(np.transpose([linear, constant]), -square)
        beta, delta = np.sqrt(total**2 / 4 - product) + np.array([total, -total]) / 2
        terms = np.transpose([1 / (j + beta), 1 / (j - delta), j**0])[:-2, : len(j) - 2]
        alpha, gamma, *start = np.linalg.solve(terms, least[:-2]) * s.sd
    except np.linalg.LinAlgError:
        return (np.nan,) * 5
    return alpha, beta, gamma, delta if delta < 1 else np.nan, s.mean + sum(start)


def weibull_percentiles(s: Tally, loc: float | None = None) -> Estimates:
    """Zanakis's estimates."""
    if loc is None:
        second, last = s.at_rank(2) - s.first, s.values[-1] - s.first
        loc = s.first - second * (second / (last - 2 * second)) if last > 2 * second else np.nan
    ranks = np.floor(s.n * np.array([0.16731, 0.63, 0.97366]) * (1 + 1e-14)) + 1
    low, scale, high = s.at_rank(ranks) - loc
    return 2.989 / np.log(high / low), loc, scale


def rayleigh_percentiles(s: Tally, loc: Any = None, scale: Any = None) -> Estimates:
    values, ranks, weights = s.ranked()
    return line(np.sqrt(-2 * np.log1p(-ranks / (s.n + 1))), values, weights, loc, scale)


def _johnson_gaps(s: Tally) -> Estimates:
    """Slifker and Shapiro's centre and middle gap, and the outer gaps in units of that."""
    q = s.quantiles(special.ndtr(_JOHNSON_Z * np.array([-3, -1, 1, 3])))
    lower, middle, upper = np.diff(q)
    return q[1] + middle / 2, middle, upper / middle, lower / middle


def johnson_su_percentiles(s: Tally) -> Estimates:
    centre, p, m, n = _johnson_gaps(s)
    b, root = 2 * _JOHNSON_Z / np.arccosh((m + n) / 2), np.sqrt(m * n - 1)
    scale = 2 * p * root / ((m + n - 2) * np.sqrt(m + n + 2))
    return b * np.arcsinh((n - m) / (2 * root)), b, centre + p * (n - m) / (2 * (m + n - 2)), scale


def johnson_sb_percentiles(s: Tally) -> Estimates:
    centre, p, m, n = _johnson_gaps(s)
    both, excess, tilt = (1 + 1 / m) * (1 + 1 / n), 1 / (m * n) - 1, 1 / n - 1 / m
    b, scale = _JOHNSON_Z / np.arccosh(np.sqrt(both) / 2), p * np.sqrt(both * (both - 4)) / excess
    a = b * np.arcsinh(tilt * np.sqrt(both - 4) / (2 * excess))
    return a, b, centre - scale / 2 + p * tilt / (2 * excess), scale


def _subsets(s: Tally, size: int) -> tuple[Array, Array]:
    """Untied order statistics and their i / (n + 1): all subsets, or an even spread of them."""
    n = int(s.n)
    if special.comb(n, size) <= _SUBSETS:
        ranks = np.reshape(list(itertools.combinations(range(1, n + 1), size)), (-1, size))
    else:
        ranks = np.sort(np.floor(n * stats.qmc.Halton(size, scramble=False).random(_SUBSETS))) + 1
    values = s.at_rank(ranks)
    untied = (np.diff(values) > 0).all(axis=1)
    return values[untied].T, ranks[untied].T / (s.n + 1)


def _elemental(x: Array, t: Array) -> Array:
    """The medians of k, loc and scale in x = loc + scale expm1(k t) / k, through each triple."""

    def curve(k: Array, t: Array) -> Array:
        return t * special.exprel(k * t)

    ratio, k = (x[1] - x[0]) / (x[2] - x[0]), np.zeros(x.shape[1])
    for step in 16 * 0.5 ** np.arange(1, 52):  # bisection in asinh(k): the ratio falls with k
        near, far = curve(np.sinh(k), t[1:] - t[0])
        k += np.where(near / far > ratio, step, -step)
    k = np.sinh(k)
    scale = (x[2] - x[0]) * np.exp(-k * t[0]) / curve(k, t[2] - t[0])
    return np.nanmedian([k, x[0] - scale * curve(k, t[0]), scale], axis=1)


def pareto_elemental(s: Tally, loc: float | None = None) -> Estimates:
    loc = s.first if loc is None else loc
    x, levels = _subsets(Tally(s.values[s.values > loc], s.counts[s.values > loc]), 2)
    with_origin = (np.insert(rows, 0, 0.0, axis=0) for rows in (x - loc, -np.log1p(-levels)))
    shape, _, scale = _elemental(*with_origin)
    return shape, loc, scale


def extreme_value_elemental(s: Tally) -> Estimates:
    x, levels = _subsets(s, 3)
    k, loc, scale = _elemental(x, -np.log(-np.log(levels)))
    return -k, loc, scale


def weibull_elemental(s: Tally) -> Estimates:
    c, loc, scale = extreme_value_elemental(s.mirrored())
    return 1 / c, -loc - scale / c, scale / c


def cauchy_order_statistics(s: Tally) -> Estimates:
    low, high = s.quantiles([0.4435, 1 - 0.4435])
    return (low + high) / 2, (high - low) * np.tan(np.pi * 0.4435) / 2


def cauchy_weighted_order_statistics(s: Tally) -> Estimates:
    values, ranks, weights = s.ranked()
    angle = np.pi * (ranks / (s.n + 1) - 0.5)
    weights = weights * np.cos(angle) ** 2
    loc = np.average(values, weights=weights * np.cos(2 * angle))
    return loc, 4 / s.n * (weights * np.sin(2 * angle)) @ (values - loc)


def hermite_even_points(s: Tally) -> Estimates:
    a = -np.log(s.counts @ (-1) ** (s.values % 2) / s.n) / 2
    return a, (s.mean - a) / 2


def first_frequency(name: str, s: Tally, mu: float | None = None) -> Estimates:
    family, mu = CATALOGUE[name], s.mean if mu is None else mu
    shape = family.shapes[1]

    def share_of_ones(value: Array) -> Array:
        # Beyond this the law is its Borel limit, but for rounding.
        return np.where(value < 1e7, family.call("pmf", {"mu": mu, shape: value}, 1), np.nan)

    return mu, roots(share_of_ones, Axis(*family.ranges[shape]), s.share(1), "share of ones")[0]


def weighted_discrepancies(s: Tally) -> Estimates:
    """Famoye and Lee's Lagrange-Poisson equations, over every class up to the largest value."""
    family, x = CATALOGUE["lagrange_poisson"], np.arange(s.values[-1] + 1)
    shares = np.bincount(s.values.astype(int), s.counts) / s.n

    def equations(values: dict[str, Array]) -> Array:
        theta, lam = values["theta"], values["lam"]
        excess = (x - 1) / (theta + lam * x) - 1
        return np.array([1 + theta * excess, x * excess]) @ (shares - family.call("pmf", values, x))

    lam = np.array([0.05, 0.3, 0.6, 0.9, 1 - min(np.sqrt(s.mean / s.var), 0.99)])
    found = common_root(
        equations,
        {name: Axis(*family.ranges[name]) for name in family.shapes},
        {"theta": s.mean * (1 - lam), "lam": lam},
        "its equations have no root with lam in (0, 1), as when y varies less than a Poisson count",
    )
    return tuple(found.values())
