"""lifelines' spline models, whose log cumulative hazard is a natural cubic spline in log time.

lifelines multiplies an exponential for each basis function, which overflows beyond the data. So
the spline is rebuilt here from its values at the knots. Nothing in the fit makes it rise, either.
"""

import numpy as np
from scipy.interpolate import CubicSpline

from skcensor._utils import Array
from skcensor.distributions._laws.base import RowLaws

_FAR = 1e300  # stands for an infinite log time, so that a slope of zero gives no NaN


class LevelledSpline:
    """A natural cubic spline, straight beyond its knots, and held level wherever it would fall."""

    def __init__(self, knots: Array, values: Array) -> None:
        self._spline = CubicSpline(knots, values, bc_type="natural")
        self._ends = knots[[0, -1]]
        turns = self._spline.derivative().roots(extrapolate=False)
        self._turns = np.sort(turns[np.isfinite(turns)])
        rises_at_first = self._spline(knots[0], 1) > 0
        self.ever_falls = bool(len(self._turns)) or not rises_at_first
        # One that comes down from infinity is level until its first trough.
        self._start = -_FAR if rises_at_first else self._turns.min(initial=knots[-1])
        first = -np.inf if rises_at_first else self._spline(self._start)
        self._highest = np.maximum.accumulate(np.append(first, self._spline(self._turns)))

    def __call__(self, u: Array) -> tuple[Array, Array]:
        """The value and the slope at u."""
        moved = np.clip(u, self._start, _FAR)
        within_knots = np.clip(moved, *self._ends)
        slope = self._spline(within_knots, 1)
        value = self._spline(within_knots) + slope * (moved - within_knots)
        earlier_peak = self._highest[self._turns.searchsorted(moved, side="right")]
        level = (value < earlier_peak) | (np.maximum(u, -_FAR) < self._start)
        return np.maximum(value, earlier_peak), np.where(level, 0.0, np.maximum(slope, 0))


class LevelledSplineLaws(RowLaws):
    """log H(t) = spline(log t - log_scale) + log_risk, where both are scalars or (rows, 1)."""

    def __init__(
        self, spline: LevelledSpline, n_rows: int, log_scale: Array | float, log_risk: Array | float
    ) -> None:
        super().__init__(n_rows)
        self._spline = spline
        self._log_scale = log_scale
        self._log_risk = log_risk

    def _parts(self, t: Array) -> tuple[Array, Array, Array]:
        """log t, log H, and the slope of one in the other."""
        log_time = np.clip(np.log(np.maximum(t, 0)), -_FAR, _FAR)
        value, slope = self._spline(log_time - self._log_scale)
        return log_time, value + self._log_risk, slope

    def log_sf(self, t: Array) -> Array:
        _, log_total, _ = self._parts(t)
        return np.where(t <= 0, 0.0, -np.exp(log_total))

    def _log_hazard(self, t: Array) -> Array:
        log_time, log_total, slope = self._parts(t)
        return np.where(t < 0, -np.inf, log_total - log_time + np.log(slope))

    def hazard(self, t: Array) -> Array:
        return np.exp(self._log_hazard(t))

    def log_pdf(self, t: Array) -> Array:
        log_sf = self.log_sf(t)
        return np.where(log_sf == -np.inf, -np.inf, self._log_hazard(t) + log_sf)
