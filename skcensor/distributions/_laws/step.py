"""Laws whose survival curves fall in steps."""

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._analytic.noise import JUST_BELOW_ZERO, log1mexp
from skcensor.distributions._laws.base import RowLaws

# A curve that should stand at exactly one half must still reach the median after rounding.
_ROUNDING = 1e-9
# Times that agree to half their digits are one time, as in R: a subtraction can lose the rest.
ROUND_OFF = float(np.sqrt(np.finfo(float).eps))


class StepLaws(RowLaws):
    """Rows whose survival falls to ``survival`` at each of the increasing ``times``.

    ``survival`` has shape (rows, steps), or (steps,) for a curve that all rows share. It stays
    level after the last step. What is left there lies beyond every finite time, so a quantile or
    mean that depends on it is infinite. It is held as a last step at infinity, so ``log_sf(inf)``
    is -inf. With ``in_logs``, ``survival`` is given as its log.
    """

    continuous = False
    positive = False
    steps: Array

    def __init__(
        self, times: Array, survival: Array, n_rows: int, *, in_logs: bool = False
    ) -> None:
        super().__init__(n_rows)
        finite = times < np.inf
        self.steps = times[finite]
        # Column k holds the log survival after k steps, of which the last is at infinity.
        self._times = np.append(self.steps, np.inf)
        curves = np.atleast_2d(survival)[:, finite]
        with np.errstate(divide="ignore"):
            logs = curves if in_logs else np.log(curves)
        self._logs = np.pad(logs, [(0, 0), (1, 1)], constant_values=(0, -np.inf))
        self._rows = np.arange(len(curves))[:, None]

    def _steps_by(self, t: Array) -> Array:
        return self._times.searchsorted(t, side="right")

    def log_sf(self, t: Array) -> Array:
        return self._logs[self._rows, self._steps_by(t)]

    def log_pdf(self, t: Array) -> Array:
        # A step stands at the least of the times that were merged into it.
        passed = self._steps_by(t)
        last = np.maximum(passed - 1, 0)
        on_step = np.isclose(self._times[last], t, rtol=ROUND_OFF, atol=0) & (t < np.inf)
        log_mass = _log_difference(self._logs[self._rows, last], self._logs[self._rows, passed])
        return np.where(on_step, log_mass, -np.inf)

    def time_at(self, log_sf: Array) -> Array:
        # The zero quantile is the first step that falls.
        level = np.minimum(log_sf * (1 - _ROUNDING), JUST_BELOW_ZERO)
        # Bisect every curve at once for the number of steps that leave it above the level.
        last = len(self._times)
        steps = np.zeros((1, 1), dtype=np.intp)
        for bit in reversed(range(last.bit_length())):
            trial = np.minimum(steps + (1 << bit), last)
            steps = np.where(self._logs[self._rows, trial] > level, trial, steps)
        return self._times[steps]

    def mean_between(self, lower: Array, upper: Array) -> Array:
        rows = self._rows
        logs = self._logs
        origin = self.steps.min(initial=0.0)
        log_moments = _log_difference(logs[:, :-2], logs[:, 1:-1]) + np.log(self.steps - origin)
        beyond = _log_sums_beyond(log_moments)
        first = self._steps_by(lower)
        last = self._steps_by(upper)
        log_mass = _log_difference(logs[rows, first], logs[rows, last])
        log_moment = _log_difference(beyond[rows, first], beyond[rows, last])
        stops_short = logs[:, [-2]] > -np.inf
        mean = origin + np.exp(log_moment - log_mass)
        return np.where((upper == np.inf) & stops_short, np.inf, mean)

    def std_above(self, lower: Array) -> Array:
        logs = self._logs
        log_masses = _log_difference(logs[:, :-2], logs[:, 1:-1])
        # Distances from the last step are small wherever few steps are left.
        log_distances = np.log(self.steps.max(initial=-np.inf) - self.steps)
        first = self._steps_by(lower)

        def moment(order: int) -> Array:
            beyond = _log_sums_beyond(log_masses + order * log_distances)
            return beyond[self._rows, first] - logs[self._rows, first]

        std = np.exp(_log_difference(moment(2), 2 * moment(1)) / 2)
        return np.where(logs[:, [-2]] > -np.inf, np.inf, std)


def _log_sums_beyond(log_terms: Array) -> Array:
    """From a term for each finite step, column k sums those after the kth step."""
    log_terms = np.pad(log_terms, [(0, 0), (0, 2)], constant_values=-np.inf)
    return np.logaddexp.accumulate(log_terms[:, ::-1], axis=1)[:, ::-1]


def _log_difference(larger: Array, smaller: Array) -> Array:
    """log(exp(larger) - exp(smaller))."""
    return np.where(larger > smaller, larger + log1mexp(smaller - larger), -np.inf)
