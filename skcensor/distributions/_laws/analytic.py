"""The laws of an analytic family: ``log T = location + sigma * W``, or T itself."""

from typing import Any

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.distributions._analytic.noise import LOG_HALF, Jet
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.means import mean_from_quantiles

_NEARLY_ZERO = 1e-300  # the time at which the density's limit at zero is taken
_LEVEL_POWER = 1e-9  # a density that goes as a smaller power of t has a finite limit


def _column(values: Any) -> Any:
    return np.reshape(values, (-1, 1)) if np.ndim(values) else values


class AnalyticLaws(RowLaws):
    """Rows of one family. Location, sigma and q are scalars, or hold a value for each row."""

    def __init__(
        self, family: AnalyticFamily, n_rows: int, location: Any, sigma: Any, q: Any
    ) -> None:
        super().__init__(n_rows)
        self.positive = family.log_time
        self._family = family
        self._location = _column(location)
        self._sigma = _column(sigma)
        self._q = _column(q)

    def standardised(self, t: Array) -> Array:
        value = np.log(np.maximum(t, 0)) if self.positive else t
        return (value - self._location) / self._sigma

    def shifted(self, shift: Array) -> "AnalyticLaws":
        location = self._location + self._sigma * shift
        return AnalyticLaws(self._family, self.n_rows, location, self._sigma, self._q)

    def _density_parts(self, t: Array) -> tuple[Array, Jet, Array]:
        """z, the noise's log density there, and log dz/dt, which carries the limit at t = 0."""
        near = np.where(t == 0, _NEARLY_ZERO, t) if self.positive else t
        z = self.standardised(near)
        density = self._family.noise.log_pdf(z, self._q)
        log_jacobian = -np.log(self._sigma)
        if self.positive:
            log_jacobian = log_jacobian - np.log(near)
            power = density[1] / self._sigma - 1  # the density goes as t**power
            zero_or_infinite = (t == 0) & (np.abs(power) > _LEVEL_POWER)
            log_jacobian = np.where(zero_or_infinite, -np.inf * power, log_jacobian)
        return z, density, log_jacobian

    def log_pdf(self, t: Array) -> Array:
        _, density, log_jacobian = self._density_parts(t)
        value = density[0] + log_jacobian
        return np.where(np.isnan(value), -np.inf, value)

    @np.errstate(all="ignore")
    def has_density_at_zero(self) -> bool:
        return bool(np.isfinite(self.log_pdf(np.zeros((1, 1)))).all())

    def hazard(self, t: Array) -> Array:
        z, density, log_jacobian = self._density_parts(t)
        survival, slope = self._family.noise.log_sf(np.nan_to_num(z), self._q)[:2]
        # Far out, the slope of the log survival keeps digits that the ratio would lose.
        log_hazard = np.where(survival < LOG_HALF, np.log(-slope), density[0] - survival)
        log_hazard = log_hazard + log_jacobian
        return np.where(np.isnan(log_hazard) & (t <= 0), 0.0, np.exp(log_hazard))

    def log_sf(self, t: Array) -> Array:
        return self._family.noise.log_tail(self.standardised(t), self._q, upper=True)

    def log_cdf(self, t: Array) -> Array:
        return self._family.noise.log_tail(self.standardised(t), self._q, upper=False)

    def time_at(self, log_sf: Array) -> Array:
        value = self._location + self._sigma * self._family.noise.inverse_log_sf(log_sf, self._q)
        return np.exp(value) if self.positive else value

    def mean(self) -> Array:
        noise = self._family.noise
        if self.positive:
            return np.exp(self._location + noise.log_mgf(self._sigma, self._q))
        return self._location + self._sigma * noise.mean(self._q)

    def mean_between(self, lower: Array, upper: Array) -> Array:
        return mean_from_quantiles(self, lower, upper)
