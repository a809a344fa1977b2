"""The kappa and Wakeby laws of flood frequency analysis, which are defined by their quantiles."""

from typing import Any

import numpy as np
from scipy import integrate, special

from skcensor._numerics.roots import positive_root
from skcensor._utils import Array, public
from skcensor.distributions._analytic.noise import log1mexp
from skcensor.distributions._catalogue.continuous import LogTails

_NEGLIGIBLE_LOG = -100  # below exp of this, the kappa's sf is y itself to every digit
_LEAST_LOG_SF = -1e300  # stands for -inf, whose product with a zero shape would be NaN


def _log_power(x: Array, c: Array) -> Array:
    """The log of (1 - c x)^(1 / c), which is -x at c = 0."""
    return np.where(c == 0, -x, np.log1p(np.maximum(-c * x, -1)) / c)


@public("skcensor.distributions")
class kappa_gen(LogTails):
    """F(z) = (1 - h y)^(1 / h), with y = (1 - k z)^(1 / k).

    This is SciPy's ``kappa4``, whose formulas fail where h or k is at or near zero.
    """

    def _argcheck(self, h: Array, k: Array) -> Array:
        return np.isfinite(h) & np.isfinite(k)

    @np.errstate(all="ignore")
    def _get_support(self, h: Array, k: Array) -> tuple[Array, Array]:
        pole = np.divide(1, k)  # where y is zero or infinite
        start = np.where(h > 0, special.boxcox(h, -k), np.where(k < 0, pole, -np.inf))
        return start, np.where(k > 0, pole, np.inf)

    @np.errstate(all="ignore")
    def _logcdf(self, x: Array, h: Array, k: Array) -> Array:
        log_y = _log_power(x, k)
        return np.where(
            h < 0, np.logaddexp(0, np.log(-h) + log_y) / h, _log_power(np.exp(log_y), h)
        )

    @np.errstate(all="ignore")
    def _logsf(self, x: Array, h: Array, k: Array) -> Array:
        log_y = _log_power(x, k)
        return np.where(log_y < _NEGLIGIBLE_LOG, log_y, log1mexp(self._logcdf(x, h, k)))

    @np.errstate(all="ignore")
    def _logpdf(self, x: Array, h: Array, k: Array) -> Array:
        """The density is y^(1 - k) F^(1 - h)."""
        of_y = np.where(k == 1, 0, (1 - k) * _log_power(x, k))
        of_cdf = np.where(h == 1, 0, (1 - h) * self._logcdf(x, h, k))
        value = of_y + of_cdf
        return np.where(np.isnan(value), -np.inf, value)

    @np.errstate(all="ignore")
    def _quantile(self, log_f: Array, log_s: Array, h: Array, k: Array) -> Array:
        return -special.boxcox(-log_f * special.exprel(h * log_f), k)

    def _munp(self, n: int, h: Array, k: Array) -> Array:
        def moment(h: float, k: float) -> float:
            # In each tail x^n grows as a power of the tail's probability, and may have no integral.
            upper_tail = np.inf if n * k <= -1 else 0.0
            lower_tail = (-1) ** n * np.inf if n * k * min(h, 0) <= -1 else 0.0
            if upper_tail or lower_tail:
                return upper_tail + lower_tail
            return sum(
                integrate.quad(lambda u, half=half: half(u, h, k) ** n, 0, 0.5)[0]
                for half in (self._ppf, self._isf)
            )

        return np.vectorize(moment, otypes=[float])(h, k)


@public("skcensor.distributions")
class wakeby_gen(LogTails):
    """Hosking's Wakeby law, defined by its quantile at the survival probability s.

    That is alpha / beta (1 - s^beta) - gamma / delta (1 - s^-delta).
    """

    def _argcheck(self, alpha: Array, beta: Array, gamma: Array, delta: Array) -> Array:
        exponential = (beta == 0) & (gamma == 0) & (delta == 0)
        rising = (gamma >= 0) & (alpha + gamma >= 0) & ((alpha != 0) | (gamma != 0))
        return rising & ((beta + delta > 0) | exponential)

    def _get_support(
        self, alpha: Array, beta: Array, gamma: Array, delta: Array
    ) -> tuple[float, Array]:
        with np.errstate(divide="ignore", invalid="ignore"):
            first = np.where(beta > 0, np.divide(alpha, beta), np.inf)
            second = np.where(delta < 0, -np.divide(gamma, delta), np.inf)
        # The end is the sum of the limits of the quantile's two terms, where they are present.
        return 0.0, np.where(alpha == 0, 0, first) + np.where(gamma == 0, 0, second)

    def _quantile(self, log_f: Any, log_s: Array, *shapes: Array) -> Array:
        alpha, beta, gamma, delta = shapes
        first = alpha * special.exprel(beta * log_s)
        return -log_s * (first + gamma * special.exprel(-delta * log_s))

    def _slope(self, log_s: Array, *shapes: Array) -> Array:
        """The derivative of the quantile in -log S."""
        alpha, beta, gamma, delta = shapes
        return alpha * np.exp(beta * log_s) + gamma * np.exp(-delta * log_s)

    def _logsf(self, x: Array, *shapes: Array) -> Array:
        x, *shapes = np.broadcast_arrays(x, *shapes)  # type: ignore[assignment]
        inside = (x > 0) & (x < self._get_support(*shapes)[1])
        log_s = np.where(x > 0, -np.inf, 0.0)
        x = x[inside]
        shapes = tuple(shape[inside] for shape in shapes)

        def excess(cumulative_hazard: Array) -> tuple[Array, Array]:
            reached = self._quantile(None, -cumulative_hazard, *shapes)
            return np.log(reached / x), self._slope(-cumulative_hazard, *shapes) / reached

        alpha, _, gamma, _ = shapes
        log_s[inside] = -positive_root(excess, np.log1p(x / (np.abs(alpha) + gamma)))
        return log_s

    def _logpdf(self, x: Array, *shapes: Array) -> Array:
        log_s = np.maximum(self._logsf(x, *shapes), _LEAST_LOG_SF)
        with np.errstate(all="ignore"):
            return log_s - np.log(self._slope(log_s, *shapes))

    def _stats(self, alpha: Array, beta: Array, gamma: Array, delta: Array) -> tuple[Any, ...]:
        delta = np.where(gamma == 0, -beta, delta)  # without its second term, beta rules the tail
        with np.errstate(divide="ignore", invalid="ignore"):
            first = alpha / (1 + beta)
            second = gamma / (1 - delta)
            cross = 2 * first * second / (1 + beta - delta)
            variance = first**2 / (1 + 2 * beta) + cross + second**2 / (1 - 2 * delta)
        mean = np.where(delta < 1, first + second, np.inf)
        return mean, np.where(delta < 0.5, variance, np.inf), None, None


LAWS: list[Any] = [
    kappa_gen(name="kappa", shapes="h, k"),
    wakeby_gen(a=0, name="wakeby", shapes="alpha, beta, gamma, delta"),
]
