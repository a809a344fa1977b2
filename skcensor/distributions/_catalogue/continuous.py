"""The continuous laws of the catalogue that SciPy lacks, each accurate in both tails.

``xlogy(1, x)`` and ``xlog1py(1, x)`` are logarithms that do not warn at the end of a support.
"""

from typing import Any

import numpy as np
from scipy import special, stats

from skcensor._numerics.roots import positive_root
from skcensor._utils import Array, public
from skcensor.distributions._analytic.noise import log1mexp

_public = public("skcensor.distributions")
_complement = np.errstate(all="ignore")(log1mexp)  # log(1 - p), from log(p)

_NORMAL_PEAK = 1 / np.sqrt(2 * np.pi)
_NORMAL_VANISHES = 40  # beyond this, the normal density underflows
_UNDERFLOW = 1e-290  # below this, a probability is about to run out of digits
_NEARLY_ONE = 0.999  # above this, subtracting from one loses three digits or more


class LogTails(stats.rv_continuous):
    """A law given by ``_logpdf``, ``_logcdf`` or ``_logsf``, and ``_quantile(log F, log S)``."""

    def _pdf(self, x: Array, *shapes: Array) -> Array:
        return np.exp(self._logpdf(x, *shapes))

    def _cdf(self, x: Array, *shapes: Array) -> Array:
        return np.exp(self._logcdf(x, *shapes))

    def _sf(self, x: Array, *shapes: Array) -> Array:
        return np.exp(self._logsf(x, *shapes))

    def _logcdf(self, x: Array, *shapes: Any, **_: Any) -> Array:
        return _complement(self._logsf(x, *shapes))

    def _logsf(self, x: Array, *shapes: Any, **_: Any) -> Array:
        return _complement(self._logcdf(x, *shapes))

    def _ppf(self, q: Array, *shapes: Array) -> Array:
        return self._quantile(np.log(q), np.log1p(-q), *shapes)

    def _isf(self, q: Array, *shapes: Array) -> Array:
        return self._quantile(np.log1p(-q), np.log(q), *shapes)


@_public
class slash_gen(LogTails):
    """A standard normal variable divided by an independent uniform one."""

    def _logpdf(self, x: Array) -> Array:
        # The density is (phi(0) - phi(x)) / x**2. Far out, only the divisor still changes.
        near = np.minimum(np.abs(x), _NORMAL_VANISHES)
        far = np.maximum(np.abs(x), _NORMAL_VANISHES)
        density_near = _NORMAL_PEAK / 2 * special.exprel(-(near**2) / 2)
        return np.log(density_near) - 2 * np.log(far / _NORMAL_VANISHES)

    def _logsf(self, x: Array) -> Array:
        size = np.abs(x)
        tail = special.ndtr(-size) + np.exp(special.xlogy(1, size) + self._logpdf(x))
        return np.where(x > 0, np.log(tail), np.log1p(-tail))

    def _logcdf(self, x: Array) -> Array:
        return self._logsf(-x)

    def _quantile(self, log_f: Array, log_s: Array) -> Array:
        log_tail = np.minimum(log_f, log_s)

        def excess(x: Array) -> tuple[Array, Array]:
            reached = self._logsf(x)
            return log_tail - reached, np.exp(self._logpdf(x) - reached)

        start = _NORMAL_PEAK * np.exp(-log_tail)  # far out, the tail is phi(0) / x
        return np.sign(log_f - log_s) * positive_root(excess, start)

    def _stats(self) -> tuple[float, ...]:
        return np.nan, np.nan, np.nan, np.nan


@_public
class topp_leone_gen(LogTails):
    """F(z) = (z (2 - z))^beta on (0, 1)."""

    def _logpdf(self, x: Array, beta: Array) -> Array:
        return np.log(2 * beta) + special.xlog1py(1, -x) + special.xlogy(beta - 1, x * (2 - x))

    def _logcdf(self, x: Array, beta: Array) -> Array:
        return beta * np.where(x < 0.5, np.log(x * (2 - x)), special.xlog1py(1, -((1 - x) ** 2)))

    def _quantile(self, log_f: Array, log_s: Array, beta: Array) -> Array:
        return np.exp(log_f / beta) / (1 + np.sqrt(-np.expm1(log_f / beta)))


@_public
class reflected_generalized_topp_leone_gen(LogTails):
    """S(z) = (u (alpha - (alpha - 1) u))^beta on (0, 1), with u = 1 - z and alpha up to 2."""

    def _argcheck(self, alpha: Array, beta: Array) -> Array:
        return (alpha > 0) & (alpha <= 2) & (beta > 0)

    def _logpdf(self, x: Array, alpha: Array, beta: Array) -> Array:
        slope = (2 - alpha) * (1 - x) + alpha * x
        base = (1 - x) * (1 - x + alpha * x)
        return special.xlogy(1, beta * slope) + special.xlogy(beta - 1, base)

    def _logsf(self, x: Array, alpha: Array, beta: Array) -> Array:
        near = special.xlog1py(beta, -x * (2 - alpha + (alpha - 1) * x))
        return np.where(x < 0.5, near, special.xlogy(beta, (1 - x) * (1 - x + alpha * x)))

    def _quantile(self, log_f: Array, log_s: Array, alpha: Array, beta: Array) -> Array:
        drop = -np.expm1(log_s / beta)
        root = np.sqrt((2 - alpha) ** 2 * np.exp(log_s / beta) + alpha**2 * drop)
        return 2 * drop / (2 - alpha + root)


@_public
class two_sided_power_gen(LogTails):
    """A power law of exponent nu on each side of the mode theta, on (0, 1)."""

    def _argcheck(self, theta: Array, nu: Array) -> Array:
        return (theta >= 0) & (theta <= 1) & (nu > 0)

    def _logpdf(self, x: Array, theta: Array, nu: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            height = np.fmin(x / theta, (1 - x) / (1 - theta))
        return np.log(nu) + special.xlogy(nu - 1, height)

    def _outer(self, x: Array, theta: Array, nu: Array) -> Array:
        """The log probability of the tail that leads away from the mode."""
        with np.errstate(divide="ignore", invalid="ignore"):
            left = nu * np.log(x) + (1 - nu) * np.log(theta)
            return np.where(x < theta, left, nu * np.log1p(-x) + (1 - nu) * np.log1p(-theta))

    def _logcdf(self, x: Array, theta: Array, nu: Array) -> Array:
        outer = self._outer(x, theta, nu)
        return np.where(x < theta, outer, _complement(outer))

    def _logsf(self, x: Array, theta: Array, nu: Array) -> Array:
        outer = self._outer(x, theta, nu)
        return np.where(x < theta, _complement(outer), outer)

    def _quantile(self, log_f: Array, log_s: Array, theta: Array, nu: Array) -> Array:
        with np.errstate(all="ignore"):
            left = np.exp((log_f + (nu - 1) * np.log(theta)) / nu)
            right = -np.expm1((log_s + (nu - 1) * np.log1p(-theta)) / nu)
            return np.where(log_f < np.log(theta), left, right)


class _LogOdds(LogTails):
    """A law on (0, inf) whose log odds are a straight line in log(exp(z) - 1).

    A subclass gives its intercept and slope by ``_line(shape)``.
    """

    def _log_odds(self, x: Array, shape: Array) -> Array:
        intercept, slope = self._line(shape)
        return intercept + slope * x + special.xlogy(slope, -np.expm1(-x))

    def _logpdf(self, x: Array, shape: Array) -> Array:
        intercept, slope = self._line(shape)
        rise = np.log(slope) + intercept + slope * x + special.xlogy(slope - 1, -np.expm1(-x))
        return rise + 2 * self._logsf(x, shape)

    def _logcdf(self, x: Array, shape: Array) -> Array:
        return special.log_expit(self._log_odds(x, shape))

    def _logsf(self, x: Array, shape: Array) -> Array:
        return special.log_expit(-self._log_odds(x, shape))

    def _quantile(self, log_f: Array, log_s: Array, shape: Array) -> Array:
        intercept, slope = self._line(shape)
        return np.logaddexp(0, (log_f - log_s - intercept) / slope)


@_public
class logistic_exponential_gen(_LogOdds):
    """S(z) = 1 / (1 + (exp(z) - 1)^beta) for z > 0."""

    def _line(self, beta: Array) -> tuple[Any, Any]:
        return 0.0, beta


@_public
class geometric_extreme_exponential_gen(_LogOdds):
    """S(z) = gamma / (exp(z) + gamma - 1) for z > 0: the Marshall-Olkin exponential."""

    def _line(self, gamma: Array) -> tuple[Any, Any]:
        return -np.log(gamma), 1.0


@_public
class log_beta_gen(stats.rv_continuous):
    """The law on (c, d) whose logarithm is beta(alpha, beta) on (log c, log d)."""

    def _argcheck(self, alpha: Array, beta: Array, c: Array, d: Array) -> Array:
        return (alpha > 0) & (beta > 0) & (c > 0) & (d > c)

    def _get_support(self, alpha: Array, beta: Array, c: Array, d: Array) -> tuple[Array, Array]:
        return c, d

    def _logpdf(self, x: Array, alpha: Array, beta: Array, c: Array, d: Array) -> Array:
        width = np.log(d / c)
        return (
            special.xlogy(alpha - 1, np.log(x / c) / width)
            + special.xlogy(beta - 1, np.log(d / x) / width)
            - special.betaln(alpha, beta)
            - np.log(x * width)
        )

    def _pdf(self, x: Array, *shapes: Array) -> Array:
        return np.exp(self._logpdf(x, *shapes))

    def _cdf(self, x: Array, alpha: Array, beta: Array, c: Array, d: Array) -> Array:
        return special.betainc(alpha, beta, np.log(x / c) / np.log(d / c))

    def _sf(self, x: Array, alpha: Array, beta: Array, c: Array, d: Array) -> Array:
        return special.betainc(beta, alpha, np.log(d / x) / np.log(d / c))

    def _ppf(self, q: Array, alpha: Array, beta: Array, c: Array, d: Array) -> Array:
        return c * (d / c) ** special.betaincinv(alpha, beta, q)

    def _isf(self, q: Array, alpha: Array, beta: Array, c: Array, d: Array) -> Array:
        return d * (c / d) ** special.betaincinv(beta, alpha, q)


@_public
class beta_normal_gen(LogTails):
    """The law whose normal probability Phi(z) is beta(alpha, beta)."""

    def _logpdf(self, x: Array, alpha: Array, beta: Array) -> Array:
        tails = (alpha - 1) * special.log_ndtr(x) + (beta - 1) * special.log_ndtr(-x)
        return tails - x**2 / 2 + np.log(_NORMAL_PEAK) - special.betaln(alpha, beta)

    def _logcdf(self, x: Array, alpha: Array, beta: Array) -> Array:
        x, alpha, beta = np.broadcast_arrays(x, alpha, beta)
        # Phi(z) rounds to 1 above zero, so there the mirror image gives the upper tail.
        mirrored = x > 0
        a = np.where(mirrored, beta, alpha)
        b = np.where(mirrored, alpha, beta)
        log_p = special.log_ndtr(-np.abs(x))
        p = np.exp(log_p)
        tail = special.betainc(a, b, p)
        leading_term = a * log_p + b * np.log1p(-p) - np.log(a) - special.betaln(a, b)
        tiny = np.minimum(tail, p) <= _UNDERFLOW
        series = special.hyp2f1(a + b, 1, a + 1, np.where(tiny, p, 0))
        with np.errstate(divide="ignore"):
            log_tail = np.where(tiny, leading_term + np.log(series), np.log(tail))
        result = np.where(mirrored, _complement(log_tail), log_tail)
        # Where that tail is nearly everything, its complement has to be found directly.
        small = mirrored & (tail > _NEARLY_ONE)
        result[small] = special.xlogy(1, special.betainc(b[small], a[small], 1 - p[small]))
        return result

    def _logsf(self, x: Array, alpha: Array, beta: Array) -> Array:
        return self._logcdf(-x, beta, alpha)

    def _quantile(self, log_f: Array, log_s: Array, alpha: Array, beta: Array) -> Array:
        # Work in the smaller tail, which for the upper one is the mirror image's lower tail.
        lower = log_f < log_s
        a = np.where(lower, alpha, beta)
        b = np.where(lower, beta, alpha)
        log_tail = np.minimum(log_f, log_s)
        p, z = self._from_below(log_tail, a, b)
        _, mirrored = self._from_below(np.maximum(log_f, log_s), b, a)
        z = np.where(p > _NEARLY_ONE, -mirrored, z)
        return np.where(lower, z, -z)

    def _from_below(self, log_f: Array, a: Array, b: Array) -> tuple[Array, Array]:
        """The beta quantile p, and the z of which it is Phi(z), even where p underflows."""
        p = special.betaincinv(a, b, np.exp(log_f))
        by_leading_term = special.ndtri_exp((log_f + np.log(a) + special.betaln(a, b)) / a)
        return p, np.where(p > _UNDERFLOW, special.ndtri(p), by_leading_term)


@_public
class reflected_gen(stats.rv_continuous):
    """The minimum form of an extreme-value law: that of -X, where X is the maximum form."""

    @property
    def _base(self) -> Any:
        return getattr(stats, _MIRRORS[self.name])

    def _argcheck(self, c: Array) -> Array:
        return ~np.isnan(self._base.support(c)[0])

    def _get_support(self, c: Array) -> tuple[Array, Array]:
        low, high = self._base.support(c)
        return -high, 0 - low  # unlike -low, this is never a negative zero

    def _pdf(self, x: Array, c: Array) -> Array:
        return self._base.pdf(-x, c)

    def _logpdf(self, x: Array, c: Array) -> Array:
        return self._base.logpdf(-x, c)

    def _cdf(self, x: Array, c: Array) -> Array:
        return self._base.sf(-x, c)

    def _logcdf(self, x: Array, c: Array) -> Array:
        return self._base.logsf(-x, c)

    def _sf(self, x: Array, c: Array) -> Array:
        return self._base.cdf(-x, c)

    def _logsf(self, x: Array, c: Array) -> Array:
        return self._base.logcdf(-x, c)

    def _ppf(self, q: Array, c: Array) -> Array:
        return -self._base.isf(q, c)

    def _isf(self, q: Array, c: Array) -> Array:
        return -self._base.ppf(q, c)

    def _stats(self, c: Array) -> tuple[Array, ...]:
        mean, variance, skew, kurtosis = self._base.stats(c, moments="mvsk")
        return -mean, variance, -skew, kurtosis


# SciPy's name for the maximum form of each.
_MIRRORS = {
    "frechet_min": "invweibull",
    "generalized_extreme_value_min": "genextreme",
    "generalized_pareto_min": "genpareto",
}

LAWS: list[Any] = [
    slash_gen(name="slash"),
    topp_leone_gen(a=0, b=1, name="topp_leone", shapes="beta"),
    reflected_generalized_topp_leone_gen(
        a=0, b=1, name="reflected_generalized_topp_leone", shapes="alpha, beta"
    ),
    two_sided_power_gen(a=0, b=1, name="two_sided_power", shapes="theta, nu"),
    logistic_exponential_gen(a=0, name="logistic_exponential", shapes="beta"),
    geometric_extreme_exponential_gen(a=0, name="geometric_extreme_exponential", shapes="gamma"),
    log_beta_gen(a=0, name="log_beta", shapes="alpha, beta, c, d"),
    beta_normal_gen(name="beta_normal", shapes="alpha, beta"),
    *(reflected_gen(name=name, shapes="c") for name in _MIRRORS),
]
