"""Laws whose survival curves fall in steps."""

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._laws.base import RowLaws

# A curve that should stand at exactly one half must still reach the median after rounding.
_ROUNDING = 1e-9
# Times that agree to half their digits are one time, as in R: a subtraction can lose the rest.
ROUND_OFF = float(np.sqrt(np.finfo(float).eps))


class StepLaws(RowLaws):
    """Rows whose survival falls to ``survival`` at each of the increasing ``times``.

    ``survival`` has shape (rows, steps), or (steps,) for a curve that all rows share. It stays
    level after the last step. What is left there lies beyond every finite time, so a quantile or
    mean that depends on it is infinite.
    """

    continuous = False
    positive = False

    def __init__(self, times: Array, survival: Array, n_rows: int) -> None:
        super().__init__(n_rows)
        finite = times < np.inf
        self.steps = times[finite]
        # Column k holds the survival after k steps, of which the last is at infinity.
        self._times = np.append(self.steps, np.inf)
        curves = np.atleast_2d(survival)[:, finite]
        self._survival = np.pad(curves, [(0, 0), (1, 1)], constant_values=(1, 0))
        self._rows = np.arange(len(curves))[:, None]

    def _steps_by(self, t: Array) -> Array:
        return self._times.searchsorted(t, side="right")

    def log_sf(self, t: Array) -> Array:
        return np.log(self._survival[self._rows, self._steps_by(t)])

    def log_pdf(self, t: Array) -> Array:
        # A step stands at the least of the times that were merged into it.
        passed = self._steps_by(t)
        last = np.maximum(passed - 1, 0)
        on_step = np.isclose(self._times[last], t, rtol=ROUND_OFF, atol=0) & (t < np.inf)
        mass = self._survival[self._rows, last] - self._survival[self._rows, passed]
        return np.log(np.where(on_step, mass, 0.0))

    def time_at(self, log_sf: Array) -> Array:
        level = np.minimum(np.exp(log_sf * (1 - _ROUNDING)), np.nextafter(1, 0))
        # Bisect every curve at once for the number of steps that leave it above the level.
        last = len(self._times)
        steps = np.zeros((1, 1), dtype=np.intp)
        for bit in reversed(range(last.bit_length())):
            trial = np.minimum(steps + (1 << bit), last)
            steps = np.where(self._survival[self._rows, trial] > level, trial, steps)
        return self._times[steps]

    def mean_between(self, lower: Array, upper: Array) -> Array:
        rows = self._rows
        survival = self._survival
        moments = -np.diff(survival[:, :-1]) * self._times[:-1]
        # Column k sums mass times time over the finite steps after the kth.
        beyond = np.pad(moments, [(0, 0), (0, 2)])[:, ::-1].cumsum(axis=1)[:, ::-1]
        first = self._steps_by(lower)
        last = self._steps_by(upper)
        mass = survival[rows, first] - survival[rows, last]
        mean = (beyond[rows, first] - beyond[rows, last]) / mass
        stops_short = survival[:, [-2]] > 0
        return np.where((upper == np.inf) & stops_short, np.inf, mean)
