"""The laws in which ``(spline(log T) + effect) / spread`` follows a family's noise."""

from typing import Any

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.distributions._analytic.noise import LOG_HALF
from skcensor.distributions._analytic.spline import Spline
from skcensor.distributions._laws.analytic import AnalyticLaws
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.means import mean_in_pieces

_FIRST = 0
_LAST = -1


class SplineLaws(RowLaws):
    """Rows that share a spline. ``effect`` and ``spread`` are scalars, or have a value a row.

    Beyond its end knots the spline is straight, so each tail is that of a member of the family.
    Those give the limits at zero and at infinity, and the mean of a heavy tail.
    """

    def __init__(
        self, family: AnalyticFamily, n_rows: int, spline: Spline, effect: Any, spread: Any = 1.0
    ) -> None:
        super().__init__(n_rows)
        self._family = family
        self._spline = spline
        self._effect = np.reshape(effect, (-1, 1))
        self._spread = np.reshape(spread, (-1, 1))

    def _tail(self, end: int) -> AnalyticLaws:
        knot = self._spline.knots[end]
        height, slope = self._spline.value_and_slope(np.asarray(knot))
        location = knot - (height + self._effect) / slope
        return AnalyticLaws(self._family, self.n_rows, location, self._spread / slope, None)

    def _z_and_log_rate(self, t: Array) -> tuple[Array, Array]:
        """z, and log dz/dt."""
        log_time = np.log(np.maximum(t, 0))
        height, slope = self._spline.value_and_slope(log_time)
        z = (height + self._effect) / self._spread
        return z, np.log(slope) - np.log(self._spread) - log_time

    def standardised(self, t: Array) -> Array:
        return self._z_and_log_rate(t)[0]

    def shifted(self, shift: Array) -> "SplineLaws":
        effect = self._effect - shift * self._spread
        return SplineLaws(self._family, self.n_rows, self._spline, effect, self._spread)

    def log_sf(self, t: Array) -> Array:
        return self._family.noise.log_tail(self.standardised(t), None, upper=True)

    def log_cdf(self, t: Array) -> Array:
        return self._family.noise.log_tail(self.standardised(t), None, upper=False)

    def log_pdf(self, t: Array) -> Array:
        z, log_rate = self._z_and_log_rate(t)
        value = self._family.noise.log_pdf(z, None)[0] + log_rate
        if (t == 0).any():
            value = np.where(t == 0, self._tail(_FIRST).log_pdf(t), value)
        return np.where(np.isnan(value), -np.inf, value)

    def hazard(self, t: Array) -> Array:
        z, log_rate = self._z_and_log_rate(t)
        survival, slope, _ = self._family.noise.log_sf(z, None)
        # Far out, the slope of the log survival keeps digits that the ratio would lose.
        far = np.log(-slope) + log_rate
        return np.exp(np.where(survival < LOG_HALF, far, self.log_pdf(t) - survival))

    def final_hazard(self) -> Array:
        return self._tail(_LAST).final_hazard()

    def time_at(self, log_sf: Array) -> Array:
        z = self._family.noise.inverse_log_sf(log_sf, None)
        return np.exp(self._spline.inverse(z * self._spread - self._effect))

    def mean_between(self, lower: Array, upper: Array) -> Array:
        last_knot = np.exp(self._spline.knots[_LAST:])
        means = [super().mean_between, self._tail(_LAST).mean_between]
        return mean_in_pieces(self, lower, upper, last_knot, means)
