"""The discrete laws of the catalogue that SciPy lacks, each accurate in both tails."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

from skcensor._utils import Array, public, warn

_public = public("skcensor.distributions")
_LONGEST = 2**21


def _by_parameters(function: Callable[..., Array], x: Array, *shapes: Array) -> Array:
    """Apply a function of values and scalar shapes to each distinct set of shapes."""
    x, *columns = np.broadcast_arrays(x, *shapes)
    rows = np.stack([column.ravel() for column in columns], axis=1)
    order = np.lexsort(rows.T)
    result = np.empty(x.size)
    for group in np.split(order, np.flatnonzero(np.diff(rows[order], axis=0).any(axis=1)) + 1):
        if group.size:
            result[group] = function(x.ravel()[group], *rows[group[0]])
    return result.reshape(x.shape)


def _log_choose(n: Array, r: Array) -> Array:
    return -np.log1p(n) - special.betaln(n - r + 1, r + 1)


def _log_ruin(count: Array, a: Array, p: Array) -> Array:
    """The chance of winning ``count`` games before a stake of ``a`` is lost."""
    paths = np.log(a / (2 * count + a)) + _log_choose(2 * count + a, count)
    return paths + (count + a) * np.log(p) + special.xlog1py(count, -p)


def _whole(value: Array, least: int) -> Array:
    return (value >= least) & (value == np.floor(value))


class _Summed(stats.rv_discrete):
    """A law given by ``_logpmf``, whose tails are each summed from their own end."""

    def _pmf(self, k: Array, *shapes: Array) -> Array:
        return np.exp(self._logpmf(k, *shapes))

    def _tails(
        self, shapes: tuple[Any, ...], last: float = -np.inf, least: float = 1.0
    ) -> tuple[float, Array, Array]:
        """The first value, and cdf and sf from there to beyond ``last`` and to sf < ``least``.

        The last element of each stands for all later values. It is NaN if they are out of reach.
        """
        first, size = self._get_support(*shapes)[0], 64
        while True:
            mass = self._pmf(first + np.arange(size), *shapes)
            cdf, beyond = mass.cumsum(), np.append(mass[:0:-1].cumsum()[::-1], 0)
            rest = 1 - cdf[-1]
            needed = min(least, beyond[int(np.clip(last - first, 0, size - 1))])
            if rest < 1e-6 and mass[-1] <= 1e-18 * needed:
                return first, np.where(cdf < 0.5, cdf, 1 - beyond), beyond
            # A remainder this large loses no accuracy by subtraction.
            if (1e-4 < rest < least and first + size > last) or size >= _LONGEST:
                break
            size *= 2
        left_out = size * mass[-1] if rest < 1e-6 else 1.0
        subtracted = np.where(beyond + rest > 1e-7, beyond + rest, np.nan)
        sf = np.where(left_out < 1e-9 * beyond, beyond, subtracted)
        cdf = np.append(np.minimum(cdf, 1), 1 if left_out < 1e-16 else np.nan)
        return first, cdf, np.append(sf, np.nan)

    def _reached(self, values: Array) -> Array:
        if np.isnan(values).any():
            warn(
                f"Some tails or quantiles of {self.name!r} are NaN: they need a sum of over "
                f"{_LONGEST:,} terms. For counts this large, use a continuous distribution.",
                RuntimeWarning,
            )
        return values

    def _tail(self, side: int, k: Array, *shapes: float) -> Array:
        first, *tails = self._tails(shapes, last=k.max())
        return self._reached(tails[side][np.minimum(k - first, len(tails[side]) - 1).astype(int)])

    def _count_below(self, rising: Array, levels: Array) -> Array:
        count = np.searchsorted(rising, levels)
        known = np.isfinite(rising[np.minimum(count, len(rising) - 1)]) & (count < _LONGEST)
        return self._reached(np.where(known, count, np.nan))

    def _cdf(self, k: Array, *shapes: Array) -> Array:
        return _by_parameters(lambda *args: self._tail(0, *args), k, *shapes)

    def _sf(self, k: Array, *shapes: Array) -> Array:
        return _by_parameters(lambda *args: self._tail(1, *args), k, *shapes)

    def _ppf(self, q: Array, *shapes: Array) -> Array:
        def search(q: Array, *shapes: float) -> Array:
            first, cdf, _ = self._tails(shapes, least=1 - q.max())
            return first + self._count_below(cdf, q * (1 - 1e-14))

        return _by_parameters(search, q, *shapes)

    def _isf(self, q: Array, *shapes: Array) -> Array:
        def search(q: Array, *shapes: float) -> Array:
            first, _, sf = self._tails(shapes, least=q.min())
            return first + self._count_below(-sf, -q * (1 + 1e-11))

        return _by_parameters(search, q, *shapes)


class _Recurrent(_Summed):
    """A law on 0, 1, ... whose ``_table(size, *shapes)`` gives the first log probabilities."""

    def _logpmf(self, k: Array, *shapes: Array) -> Array:
        def look_up(k: Array, *shapes: float) -> Array:
            return self._table(int(k.max()) + 1, *shapes)[k.astype(int)]

        with np.errstate(divide="ignore"):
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
        table, once, twice = [-np.inf, -a - b], np.log(a), np.log(2 * b)
        for log_count in np.log(np.arange(1, size)):
            table.append(np.logaddexp(once + table[-1], twice + table[-2]) - log_count)
        return np.array(table[1:])

    def _stats(self, a: Array, b: Array) -> tuple[Any, ...]:
        return a + 2 * b, a + 4 * b, None, None


@_public
class katz_gen(_Recurrent):
    """P(x + 1) / P(x) = (alpha + beta x) / (x + 1), until that ratio is no longer positive."""

    def _argcheck(self, alpha: Array, beta: Array) -> Array:
        return (alpha > 0) & (beta < 1)

    def _get_support(self, alpha: Array, beta: Array) -> tuple[int, Array]:
        with np.errstate(divide="ignore"):
            return 0, np.where(beta < 0, np.ceil(np.divide(alpha, -beta) * (1 - 1e-14)), np.inf)

    def _table(self, size: int, alpha: Any, beta: Any) -> Array:
        count = np.arange(size - 1)
        steps = np.log(np.maximum(alpha + beta * count, 0) / (count + 1))
        first = alpha / beta * np.log1p(-beta) if beta else -alpha
        if beta < 0:
            # The series is a binomial one, cut short unless -alpha / beta is whole.
            trials, last, p = -alpha / beta, self._get_support(alpha, beta)[1], beta / (beta - 1)
            final = _log_choose(trials, last) + last * np.log(p) + (trials - last) * np.log1p(-p)
            first -= np.log(special.betaincc(last, trials - last + 1, p) + np.exp(final))
        return first + np.append(0, steps.cumsum())

    def _stats(self, alpha: Array, beta: Array) -> tuple[Any, ...]:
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
