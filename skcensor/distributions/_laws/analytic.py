"""The laws of an analytic family: ``log T = location + sigma * W``, or T itself."""

from typing import Any

import numpy as np

from skcensor._numerics.panels import PanelSums, log_integrate_panels, refine_panels
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.distributions._analytic.noise import (
    JUST_BELOW_ZERO,
    LOG_HALF,
    LOG_PURE_GROWTH,
    Jet,
    log1mexp,
)
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.means import mean_from_quantiles

_NEARLY_ZERO = 1e-300  # the time at which the density's limit at zero is taken
_LEVEL_POWER = 1e-9  # a density that goes as a smaller power of t has a finite limit
# Panels of cumulative hazard, out to where a tail that has a mean at all has given it.
_HAZARD_EDGES = np.append(0.0, 4.0 ** np.arange(16))
_MEAN_TOL = 1e-10
_NARROW_SIGMA = 1e-3  # below it, the difference of two moments has under ten digits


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
        rate = self._family.noise.growth_rate(self._q)
        log_hazard = np.where(rate * z > LOG_PURE_GROWTH, rate * z - np.log(rate), log_hazard)
        log_hazard = log_hazard + log_jacobian
        before_start = (t <= 0) & np.isnan(log_hazard) | (t == -np.inf)
        return np.where(before_start, 0.0, np.exp(log_hazard))

    def final_hazard(self) -> Array:
        noise = self._family.noise
        if not self.positive:
            return -noise.log_sf(np.full((1, 1), np.inf), self._q)[1] / self._sigma
        rate = noise.growth_rate(self._q)
        power = rate / self._sigma - 1  # the hazard goes as t**power
        level = np.exp(-self._location) / self._sigma**2
        return np.where(np.abs(power) <= _LEVEL_POWER, level, np.where(power > 0, np.inf, 0.0))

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

    def std(self) -> Array:
        if not self.positive:
            return self._sigma * self._at_origin(1.0).std_above(np.full((1, 1), -np.inf))
        first = self._family.noise.log_mgf(self._sigma, self._q)
        second = self._family.noise.log_mgf(2 * self._sigma, self._q)
        log_std = (second + log1mexp(2 * first - second)) / 2
        narrow = self._sigma < _NARROW_SIGMA
        if np.any(narrow):
            by_quadrature = self._at_origin(self._sigma).std_above(np.zeros((1, 1)))
            log_std = np.where(narrow, np.log(by_quadrature), log_std)
        return np.where(second == np.inf, np.inf, np.exp(self._location + log_std))

    def _at_origin(self, sigma: Any) -> "AnalyticLaws":
        """Laws without the rows' locations, so that one integral may serve them all."""
        return AnalyticLaws(self._family, self.n_rows, 0.0, sigma, self._q)

    def mean_between(self, lower: Array, upper: Array) -> Array:
        mean, settled = mean_from_quantiles(self, lower, upper)
        if settled.all() or not self.positive:
            return mean
        endless = (upper == np.inf) & (self._family.noise.log_mgf(self._sigma, self._q) == np.inf)
        mean = np.where(endless, np.inf, mean)
        heavy = ~settled & ~endless
        if heavy.any():
            start = self.log_sf(lower)
            mean[heavy] = self._heavy_mean(heavy, start, start - self.log_above(upper))
        return mean

    def _heavy_mean(self, wanted: Array, start: Array, span: Array) -> Array:
        """The same integral in logs, for the ``wanted`` cells, whose quantiles may overflow."""

        def at_wanted(values: Any) -> Array:
            return np.broadcast_to(values, wanted.shape)[wanted][:, None]

        start = at_wanted(start)
        span = at_wanted(span)
        location = at_wanted(self._location)
        sigma = at_wanted(self._sigma)
        q = at_wanted(0.0 if self._q is None else self._q)

        def rule(cells: Array, low: Array, high: Array) -> PanelSums:
            def log_integrand(hazard: Array) -> Array:
                log_sf = np.minimum(start[cells] - hazard, JUST_BELOW_ZERO)
                z = self._family.noise.inverse_log_sf(log_sf, q[cells])
                return (location[cells] + sigma[cells] * z - hazard)[None]

            return log_integrate_panels(log_integrand, low, high)

        edges = np.minimum(_HAZARD_EDGES, span)
        used = edges[:, 1:] > edges[:, :-1]
        nothing = np.full((1, len(span)), -np.inf)
        tolerance = np.full(len(span), _MEAN_TOL)
        panels = used.nonzero()[0], edges[:, :-1][used], edges[:, 1:][used]
        log_area = refine_panels(rule, *panels, nothing, tolerance)[0]
        return np.exp(log_area) / np.where(used[:, 0], -np.expm1(-span[:, 0]), np.nan)
