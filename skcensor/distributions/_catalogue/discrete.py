"""The discrete laws of the catalogue that SciPy lacks, each accurate in both tails."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from skcensor._utils import Array, public, warn

_public = public("skcensor.distributions")

# A tail is summed from a table of masses, which doubles in length until it is enough.
_SHORTEST = 64
_LONGEST = 2**21
_NEARLY_ALL = 1e-6  # a table that lacks less mass than this has passed the bulk of the law
_NEGLIGIBLE_TERM = 1e-18  # relative to the smallest tail that is needed
_LARGE_REMAINDER = 1e-4  # a tail this large loses no accuracy by subtraction from one
_LEAST_REMAINDER = 1e-7  # a smaller one keeps too few digits to be given at all
_NEGLIGIBLE_REST = 1e-9  # the share of a summed tail that may lie beyond the table
_ROUNDING_OF_ONE = 1e-16
_NEGLIGIBLE_RATE = 1e-150  # of a Poisson count that is then never above one

_LONGEST_RECURRENCE = 256
_LATER_BLOCK = 4096  # counts at a time, which bounds the memory
_HERMITE_TERMS = np.arange(-32, 33)  # strides from the largest term: 11 deviations or more
_HERMITE_STRIDE = 0.7  # in deviations; a bell's sum at this stride is its sum to 17 digits

# A level that rounding has moved just past a step of the cdf or sf still belongs to that step.
_CDF_ROUNDING = 1e-14
_SF_ROUNDING = 1e-11
_RATIO_ROUNDING = 1e-14  # keeps a ratio that should be whole from rounding up to the next


def _by_parameters(function: Callable[..., Array], x: Array, *shapes: Array) -> Array:
    """Apply a function of values and scalar shapes to each distinct set of shapes."""
    x, *columns = np.broadcast_arrays(x, *shapes)
    rows = np.stack([column.ravel() for column in columns], axis=1)
    order = np.lexsort(rows.T)
    result = np.empty(x.size)
    shapes_change = np.diff(rows[order], axis=0).any(axis=1)
    for group in np.split(order, np.flatnonzero(shapes_change) + 1):
        if group.size:
            result[group] = function(x.ravel()[group], *rows[group[0]])
    return result.reshape(x.shape)


def _log_choose(n: Array, r: Array) -> Array:
    return -np.log1p(n) - special.betaln(n - r + 1, r + 1)


def _log_ruin(count: Array, a: Array, p: Array) -> Array:
    """The log of the chance of winning ``count`` games before a stake of ``a`` is lost."""
    paths = np.log(a / (2 * count + a)) + _log_choose(2 * count + a, count)
    return paths + (count + a) * np.log(p) + special.xlog1py(count, -p)


def _whole(value: Array, least: int) -> Array:
    return (value >= least) & (value == np.floor(value))


class _TailTable(NamedTuple):
    """The cdf and sf at first, first + 1, and so on.

    The last element of each stands for all later values. It is NaN if they are out of reach.
    """

    first: float
    cdf: Array
    sf: Array

    def position(self, k: Array) -> Array:
        return np.minimum(k - self.first, len(self.cdf) - 1).astype(int)


class _Summed(stats.rv_discrete):
    """A law given by ``_logpmf``, whose tails are each summed from their own end."""

    def _pmf(self, k: Array, *shapes: Array) -> Array:
        return np.exp(self._logpmf(k, *shapes))

    def _tail_table(
        self, shapes: tuple[Any, ...], last: float = -np.inf, least_sf: float = 1.0
    ) -> _TailTable:
        """A table that goes beyond the value ``last``, and on until sf is below ``least_sf``."""
        first, _ = self._get_support(*shapes)
        size = _SHORTEST
        while True:
            mass = self._pmf(first + np.arange(size), *shapes)
            cdf = mass.cumsum()
            summed_sf = np.append(mass[:0:-1].cumsum()[::-1], 0)  # of the later masses in the table
            remainder = 1 - cdf[-1]
            sf_at_last = summed_sf[int(np.clip(last - first, 0, size - 1))]
            if remainder < _NEARLY_ALL and mass[-1] <= _NEGLIGIBLE_TERM * min(least_sf, sf_at_last):
                return _TailTable(first, np.where(cdf < 0.5, cdf, 1 - summed_sf), summed_sf)
            # A table that is to reach a value need not go on to any mass that lies far beyond it.
            long_enough = first + size > last if np.isfinite(last) else remainder < least_sf
            if (long_enough and remainder > _LARGE_REMAINDER) or size >= _LONGEST:
                break
            size *= 2

        # Mass is left beyond the table. Past the bulk of the law, the last term gives its size.
        left_out = size * mass[-1] if remainder < _NEARLY_ALL else 1.0
        subtracted_sf = summed_sf + remainder
        subtracted_sf = np.where(subtracted_sf > _LEAST_REMAINDER, subtracted_sf, np.nan)
        sf = np.where(left_out < _NEGLIGIBLE_REST * summed_sf, summed_sf, subtracted_sf)
        later_cdf = 1 if left_out < _ROUNDING_OF_ONE else np.nan
        return _TailTable(first, np.append(np.minimum(cdf, 1), later_cdf), np.append(sf, np.nan))

    def _warn_if_out_of_reach(self, values: Array) -> Array:
        if np.isnan(values).any():
            warn(
                f"Some tails or quantiles of {self.name!r} are NaN: they need a sum of over "
                f"{_LONGEST:,} terms. For counts this large, use a continuous distribution.",
                RuntimeWarning,
            )
        return values

    def _count_below(self, rising: Array, levels: Array) -> Array:
        """How many elements of a table's column lie below each level; NaN beyond its reach."""
        count = np.searchsorted(rising, levels)
        known = np.isfinite(rising[np.minimum(count, len(rising) - 1)]) & (count < _LONGEST)
        return self._warn_if_out_of_reach(np.where(known, count, np.nan))

    def _cdf(self, k: Array, *shapes: Array) -> Array:
        def look_up(k: Array, *shapes: float) -> Array:
            table = self._tail_table(shapes, last=k.max())
            return self._warn_if_out_of_reach(table.cdf[table.position(k)])

        return _by_parameters(look_up, k, *shapes)

    def _sf(self, k: Array, *shapes: Array) -> Array:
        def look_up(k: Array, *shapes: float) -> Array:
            table = self._tail_table(shapes, last=k.max())
            return self._warn_if_out_of_reach(table.sf[table.position(k)])

        return _by_parameters(look_up, k, *shapes)

    def _ppf(self, q: Array, *shapes: Array) -> Array:
        def search(q: Array, *shapes: float) -> Array:
            table = self._tail_table(shapes, least_sf=1 - q.max())
            return table.first + self._count_below(table.cdf, q * (1 - _CDF_ROUNDING))

        return _by_parameters(search, q, *shapes)

    def _isf(self, q: Array, *shapes: Array) -> Array:
        def search(q: Array, *shapes: float) -> Array:
            table = self._tail_table(shapes, least_sf=q.min())
            return table.first + self._count_below(-table.sf, -q * (1 + _SF_ROUNDING))

        return _by_parameters(search, q, *shapes)


class _Recurrent(_Summed):
    """A law on 0, 1, ... whose ``_table(size, *shapes)`` gives the first log probabilities.

    ``_later(k, *shapes)`` gives any of the others, without those before it.
    """

    def _logpmf(self, k: Array, *shapes: Array) -> Array:
        def look_up(k: Array, *shapes: float) -> Array:
            early = k < _LONGEST_RECURRENCE
            counts = k[early].astype(int)
            value = np.empty(len(k))
            value[early] = self._table(counts.max(initial=0) + 1, *shapes)[counts]
            for first in range(0, len(k), _LATER_BLOCK):
                later = first + np.flatnonzero(~early[first : first + _LATER_BLOCK])
                if len(later):
                    value[later] = self._later(k[later], *shapes)
            return value

        with np.errstate(all="ignore"):
            return _by_parameters(look_up, k, *shapes)


@_public
class borel_tanner_gen(_Summed):
    """The number served in a busy period that starts with k customers, at traffic ``lam`` < 1."""

    def _argcheck(self, lam: Array, k: Array) -> Array:
        return (lam >= 0) & (lam < 1) & _whole(k, 1)

    def _get_support(self, lam: Array, k: Array) -> tuple[Array, float]:
        return k, np.inf

    def _logpmf(self, x: Array, lam: Array, k: Array) -> Array:
        return np.log(k / x) - lam * x + special.xlogy(x - k, lam * x) - special.gammaln(x - k + 1)

    def _stats(self, lam: Array, k: Array) -> tuple[Any, ...]:
        return k / (1 - lam), k * lam / (1 - lam) ** 3, None, None


@_public
class lagrange_poisson_gen(_Summed):
    """Consul's generalized Poisson law, with rate ``theta`` and dispersion ``lam`` in [0, 1)."""

    def _argcheck(self, theta: Array, lam: Array) -> Array:
        return (theta > 0) & (lam >= 0) & (lam < 1)

    def _logpmf(self, x: Array, theta: Array, lam: Array) -> Array:
        rate = theta + lam * x
        return np.log(theta) + (x - 1) * np.log(rate) - rate - special.gammaln(x + 1)

    def _stats(self, theta: Array, lam: Array) -> tuple[Any, ...]:
        return theta / (1 - lam), theta / (1 - lam) ** 3, None, None


@_public
class consul_gen(_Summed):
    """Consul's law on 1, 2, ... with mean ``mu``. It is geometric at m = 1."""

    def _argcheck(self, mu: Array, m: Array) -> Array:
        return (mu >= 1) & (m >= 1)

    def _logpmf(self, x: Array, mu: Array, m: Array) -> Array:
        theta = (mu - 1) / (m * mu)
        odds = special.xlogy(x - 1, theta) + special.xlog1py(m * x - x + 1, -theta)
        return _log_choose(m * x, x - 1) + odds - np.log(x)

    def _stats(self, mu: Array, m: Array) -> tuple[Any, ...]:
        return mu, mu * (mu - 1) * (m * mu - mu + 1) / m, None, None


@_public
class geeta_gen(_Summed):
    """The Geeta law on 1, 2, ... with mean ``mu`` and ``beta`` > 1."""

    def _argcheck(self, mu: Array, beta: Array) -> Array:
        return (mu >= 1) & (beta > 1)

    def _logpmf(self, x: Array, mu: Array, beta: Array) -> Array:
        theta = (mu - 1) / (beta * mu - 1)
        odds = special.xlogy(x - 1, theta) + special.xlog1py(beta * x - x, -theta)
        return _log_choose(beta * x - 1, x) + odds - np.log(beta * x - 1)

    def _stats(self, mu: Array, beta: Array) -> tuple[Any, ...]:
        return mu, mu * (mu - 1) * (beta * mu - 1) / (beta - 1), None, None


@_public
class generalized_lost_games_gen(_Summed):
    """j plus the games won before a stake of ``a`` is lost, each game lost with chance p > 1/2."""

    def _argcheck(self, p: Array, a: Array, j: Array) -> Array:
        return (p > 0.5) & (p <= 1) & (a > 0) & _whole(j, 0)

    def _get_support(self, p: Array, a: Array, j: Array) -> tuple[Array, float]:
        return j, np.inf

    def _logpmf(self, x: Array, p: Array, a: Array, j: Array) -> Array:
        return _log_ruin(x - j, a, p)

    def _stats(self, p: Array, a: Array, j: Array) -> tuple[Any, ...]:
        return j + a * (1 - p) / (2 * p - 1), a * p * (1 - p) / (2 * p - 1) ** 3, None, None


@_public
class lost_games_gen(_Summed):
    """The games lost before a stake of r is gone, each game lost with chance p > 1/2."""

    def _argcheck(self, p: Array, r: Array) -> Array:
        return (p > 0.5) & (p <= 1) & _whole(r, 1)

    def _get_support(self, p: Array, r: Array) -> tuple[Array, float]:
        return r, np.inf

    def _logpmf(self, x: Array, p: Array, r: Array) -> Array:
        return _log_ruin(x - r, r, p)

    def _stats(self, p: Array, r: Array) -> tuple[Any, ...]:
        return r * p / (2 * p - 1), r * p * (1 - p) / (2 * p - 1) ** 3, None, None


@_public
class hermite_gen(_Recurrent):
    """Poisson(a) plus twice an independent Poisson(b)."""

    def _argcheck(self, a: Array, b: Array) -> Array:
        return (a >= 0) & (b >= 0)

    def _table(self, size: int, a: float, b: float) -> Array:
        """By x P(x) = a P(x - 1) + 2 b P(x - 2), as the ratio of each mass to the one before."""
        if a < _NEGLIGIBLE_RATE:
            pairs, odd = np.divmod(np.arange(size), 2)
            return special.xlogy(odd, a) + stats.poisson.logpmf(pairs, b)
        rate = float(a)  # Python's own floats are many times faster in a loop
        twice_b = float(2 * b)
        ratios = [np.inf]
        for x in range(1, size):
            ratios.append((rate + twice_b / ratios[-1]) / x)
        return -a - b + np.append(0, np.log(ratios[1:]).cumsum())

    def _later(self, k: Array, a: float, b: float) -> Array:
        """The sum over the number of singles, whose terms form a bell that can be sampled."""
        k = k[:, None]
        peak = 2 * k / (1 + np.hypot(1, np.sqrt(8 * b * k) / a)) if a else np.zeros(k.shape)
        deviation = (4 / (peak + 1) + 2 / (k - peak + 2)) ** -0.5  # of the number of pairs
        stride = np.maximum(np.floor(_HERMITE_STRIDE * deviation), 1)
        singles = k % 2 + 2 * (np.round((peak - k % 2) / 2) + stride * _HERMITE_TERMS)
        pairs = (k - singles) / 2
        terms = special.xlogy(singles, a) - special.gammaln(singles + 1)
        terms += special.xlogy(pairs, b) - special.gammaln(pairs + 1)
        terms = np.where((singles >= 0) & (pairs >= 0), terms, -np.inf)
        return special.logsumexp(terms, axis=1) + np.log(stride[:, 0]) - a - b

    def _stats(self, a: Array, b: Array) -> tuple[Any, ...]:
        return a + 2 * b, a + 4 * b, None, None


@_public
class katz_gen(_Recurrent):
    """P(x + 1) / P(x) = (alpha + beta x) / (x + 1), until that ratio is no longer positive."""

    def _argcheck(self, alpha: Array, beta: Array) -> Array:
        return (alpha > 0) & (beta < 1)

    def _get_support(self, alpha: Array, beta: Array) -> tuple[int, Array]:
        with np.errstate(divide="ignore"):
            last = np.ceil(np.divide(alpha, -beta) * (1 - _RATIO_ROUNDING))
        return 0, np.where(beta < 0, last, np.inf)

    def _table(self, size: int, alpha: Any, beta: Any) -> Array:
        x = np.arange(size - 1)
        log_ratios = np.log(np.maximum(alpha + beta * x, 0) / (x + 1))
        log_at_zero = alpha / beta * np.log1p(-beta) if beta else -alpha
        if beta < 0:
            # The series is a binomial one, cut short unless -alpha / beta is whole.
            trials = -alpha / beta
            p = beta / (beta - 1)
            _, last = self._get_support(alpha, beta)
            log_last = _log_choose(trials, last) + last * np.log(p) + (trials - last) * np.log1p(-p)
            before_last = special.betaincc(last, trials - last + 1, p)
            log_at_zero -= np.log(before_last + np.exp(log_last))
        return log_at_zero + np.append(0, log_ratios.cumsum())

    def _later(self, k: Array, alpha: float, beta: float) -> Array:
        """The product of the ratios: a negative binomial, binomial or Poisson term."""
        if beta > 0:
            log_product = k * np.log(beta) - np.log(k) - special.betaln(k, alpha / beta)
        elif beta < 0:
            log_product = k * np.log(-beta) + _log_choose(np.asarray(-alpha / beta), k)
        else:
            log_product = k * np.log(alpha) - special.gammaln(k + 1)
        return self._table(1, alpha, beta)[0] + log_product

    def _stats(self, alpha: Array, beta: Array) -> tuple[Any, ...]:
        # These follow from summing the recurrence, less the term at which it is cut short.
        last = np.where(beta < 0, self._get_support(alpha, beta)[1], 0)
        cut = np.where(beta < 0, (alpha + beta * last) * self.pmf(last, alpha, beta), 0)
        mean = (alpha - cut) / (1 - beta)
        square = (alpha + (alpha + beta) * mean - (last + 1) * cut) / (1 - beta)
        return mean, square - mean**2, None, None


LAWS: list[Any] = [
    borel_tanner_gen(a=1, name="borel_tanner", shapes="lam, k"),
    lagrange_poisson_gen(name="lagrange_poisson", shapes="theta, lam"),
    consul_gen(a=1, name="consul", shapes="mu, m"),
    geeta_gen(a=1, name="geeta", shapes="mu, beta"),
    generalized_lost_games_gen(name="generalized_lost_games", shapes="p, a, j"),
    lost_games_gen(a=1, name="lost_games", shapes="p, r"),
    hermite_gen(name="hermite", shapes="a, b"),
    katz_gen(name="katz", shapes="alpha, beta"),
]
