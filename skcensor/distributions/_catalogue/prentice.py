"""Prentice's generalized gamma as a scipy distribution."""

from typing import Any

import numpy as np
from scipy import stats

from skcensor._utils import Array, public
from skcensor.distributions._analytic.log_gamma import LogGamma
from skcensor.distributions._analytic.noise import log1mexp

_NOISE = LogGamma()


@public("skcensor.distributions")
class generalized_gamma_gen(stats.rv_continuous):
    """The generalized gamma distribution in Prentice's parametrisation.

    ``log(x / scale) / sigma`` has the law of ``log(q**2 * G) / q``, for a gamma variable G of
    shape ``1 / q**2``. It is the Weibull at q = 1, the gamma at q = sigma and the lognormal at
    q = 0; q may be negative.
    """

    def _argcheck(self, sigma: Array, q: Array) -> Array:
        return (sigma > 0) & np.isfinite(q)

    @np.errstate(all="ignore")
    def _logpdf(self, x: Array, sigma: Array, q: Array) -> Array:
        value = _NOISE.log_pdf(np.log(x) / sigma, q)[0] - np.log(sigma * x)
        return np.where(np.isnan(value), -np.inf, value)

    @np.errstate(all="ignore")
    def _logsf(self, x: Array, sigma: Array, q: Array) -> Array:
        return _NOISE.log_tail(np.log(x) / sigma, q, upper=True)

    @np.errstate(all="ignore")
    def _logcdf(self, x: Array, sigma: Array, q: Array) -> Array:
        return _NOISE.log_tail(np.log(x) / sigma, q, upper=False)

    def _pdf(self, x: Array, sigma: Array, q: Array) -> Array:
        return np.exp(self._logpdf(x, sigma, q))

    def _sf(self, x: Array, sigma: Array, q: Array) -> Array:
        return np.exp(self._logsf(x, sigma, q))

    def _cdf(self, x: Array, sigma: Array, q: Array) -> Array:
        return np.exp(self._logcdf(x, sigma, q))

    @np.errstate(all="ignore")
    def _isf(self, p: Array, sigma: Array, q: Array) -> Array:
        return np.exp(sigma * _NOISE.inverse_log_sf(np.log(p), q))

    @np.errstate(all="ignore")
    def _ppf(self, p: Array, sigma: Array, q: Array) -> Array:
        return np.exp(sigma * _NOISE.inverse_log_sf(log1mexp(np.log(p)), q))

    @np.errstate(all="ignore")
    def _munp(self, n: Any, sigma: Array, q: Array) -> Array:
        return np.exp(_NOISE.log_mgf(n * sigma, q))


generalized_gamma = generalized_gamma_gen(a=0.0, name="generalized_gamma", shapes="sigma, q")
