"""One tail of a SciPy law: SciPy's own figures as far as they hold, and the density's beyond."""

from functools import cached_property

import numpy as np

from skcensor._numerics.roots import positive_root
from skcensor._utils import Array
from skcensor.distributions._analytic.noise import log1mexp
from skcensor.distributions._laws.base import limit_of_rates
from skcensor.distributions._laws.standard_law import LOG_DENORMAL, LOG_STEEP, LOG_UNDERFLOW, Side
from skcensor.distributions._laws.tail_integrals import LARGEST, SMALLEST, log_moments

LOG_BULK = -12.0  # down to this, a tail that is found as 1 - cdf keeps eleven digits
LOG_SOUND = -600.0  # a sound formula holds down to this, with room for its factors
# Far past its bulk, a law may list every count up to a value, or integrate and miss its own mode.
_BULK_WIDTHS = 30.0
_LISTED_COUNTS = 1024.0  # so many more are quick to list
_SUBTRACTED = 2.0**56  # a tail found by subtraction from one is a multiple of one over this

_FOUND = 1e-13  # the relative error in a log tail at which a search ends
_ACCEPTED = 1e-7  # the largest that may be left when a search has to end
_STEP_ROUNDING = 1e-12  # a level that rounding has moved just past a step belongs to that step
_END_ULPS = 4  # nearer to an end than this, a law's own rounding may put a value outside

_RUNGS = 2.0 ** np.arange(333)  # up to 1e100, whose cube is still a float
_FINE_RUNGS = np.linspace(0, 1, 257)
_LOG_OVERFLOWING = -1e15  # a log density that gets below this ends by overflow, not underflow
_PLAIN_DISTANCE = 1e15  # in widths; a formula that fails only beyond it has overflowed inside
_CLEAR_TREND = 0.2  # a rate that changes this much in a doubling is not about to level off


class FarTail(Side):
    """The tail P(Y > y). Arguments are 1-D, and whole numbers for a discrete law."""

    @property
    def _margin(self) -> float:
        return _LISTED_COUNTS if self.discrete else _BULK_WIDTHS

    @property
    def last_asked(self) -> float:
        """The last value at which a law that is not known to be sound is asked for its tails."""
        return self.middle + _BULK_WIDTHS * self.width + self._margin

    def is_remote(self, y: Array) -> Array:
        """Whether y is inside the support, but beyond ``last_asked``."""
        if self.standard.has_sound_tails:
            return np.zeros(len(y), dtype=bool)
        remote = (y > self._margin) & (y < self.end)
        return remote & (y > self.last_asked) if remote.any() else remote

    def _scipys(self, y: Array) -> Array:
        standard = self.standard
        method = "logsf" if self.sign > 0 else "logcdf"
        z = self.mirror(y)
        formula = getattr(standard.formulas, method)
        if formula is None:
            return np.array(getattr(standard.law, method)(z, *standard.shapes), dtype=float)
        low, high = standard.support
        before = z < low if self.discrete else z <= low
        outside = (-np.inf, 0.0) if self.sign < 0 else (0.0, -np.inf)
        return np.select([before, z >= high], outside, formula(z, *standard.shapes))

    def log_beyond(self, y: Array) -> Array:
        """log P(Y > y), or NaN where floating point cannot give it."""
        asked = ~self.is_remote(y)
        value = np.full(len(y), np.nan)
        if asked.any():
            value[asked] = self._scipys(y[asked])
        trusted = value > (LOG_SOUND if self.standard.has_sound_tails else LOG_BULK)
        trusted |= (value < LOG_UNDERFLOW) & (value > -np.inf)
        if trusted.all():
            return value
        value[y >= self.end] = -np.inf
        doubtful = ~trusted & (y < self.end)
        if doubtful.any():
            value[doubtful] = self._from_density(y[doubtful], value[doubtful])
        return value

    def _from_density(self, y: Array, scipys: Array) -> Array:
        value = log_moments(self, y, np.full(len(y), np.inf), orders=1)[0]
        failed = np.isnan(value)
        if not failed.any():
            return value
        scaled = np.exp(scipys) * _SUBTRACTED
        usable = (scipys > LOG_DENORMAL) & (scaled != np.round(scaled))
        value = np.where(failed & usable, scipys, value)
        last, log_last = self._last_density
        ends_plainly = log_last > LOG_SOUND and last < self.middle + _PLAIN_DISTANCE * self.width
        if log_last < _LOG_OVERFLOWING or ends_plainly:
            value[failed & (y >= last) & ~(self.log_density(y) > -np.inf)] = -np.inf
        if ends_plainly and self.discrete:
            value[failed & (y == last)] = -np.inf
        return value

    @cached_property
    def _last_density(self) -> tuple[float, float]:
        """About the last value at which the log density is finite, and the log density there."""
        if self.end < np.inf and not self.discrete:
            rungs = self.end - (self.end - self.middle) / _RUNGS
        else:
            rungs = self.middle + self.width * (_RUNGS - 1)
        last = self._last_finite(rungs)
        if last < len(rungs) - 1:
            rungs = rungs[last] + (rungs[last + 1] - rungs[last]) * _FINE_RUNGS
            rungs = np.floor(rungs) if self.discrete else rungs
            last = self._last_finite(rungs)
        return rungs[last], self.log_density(rungs[[last]])[0]

    def _last_finite(self, values: Array) -> int:
        (finite,) = np.isfinite(self.log_density(values)).nonzero()
        return finite[-1] if len(finite) else 0

    def final_rate(self) -> float:
        """The limit of the density's decay rate, or NaN if the density underflows too soon."""
        if self.end < np.inf:
            return np.inf
        last, log_last = self._last_density
        reach = last - self.middle
        is_far = reach > _PLAIN_DISTANCE * self.width
        if not is_far and not _LOG_OVERFLOWING < log_last < LOG_SOUND:
            return np.inf
        # The last stretch is left out, where the density may have lost its digits.
        values = self.middle + reach * np.array([0.2, 0.4, 0.8])
        values = np.floor(values) if self.discrete else values
        earlier, later = -np.diff(self.log_density(values)) / np.diff(values)
        limit = float(limit_of_rates(earlier, later))
        is_clear = is_far or limit == later or abs(later / earlier - 1) > _CLEAR_TREND
        return limit if is_clear else np.nan

    # Quantiles

    def _along(self, v: Array) -> tuple[Array, Array, Array]:
        """The value at v > 0, its slope in v, and whether it is the last that can be tried."""
        if self.discrete or self.end == np.inf:
            # Counts start one back, so that the middle itself can be the answer.
            origin = self.middle - 1 if self.discrete else self.middle
            y = np.minimum(origin + self.width * np.expm1(v), min(LARGEST, self.end))
            slope = y - origin + self.width
            return (np.ceil(y) if self.discrete else y), slope, y >= LARGEST
        least_gap = max(_END_ULPS * np.spacing(abs(self.end)), SMALLEST)
        gap = np.maximum((self.end - self.middle) * np.exp(-v), least_gap)
        return self.end - gap, gap, gap == least_gap

    def _overshoot(self, y: Array, log_tail: Array) -> tuple[Array, Array]:
        """log(H(y) / wanted H) for H = -log P(Y > y), and its slope. It is 0 at the answer."""
        reached = self.log_beyond(y)
        log_density = self.log_density(y)
        rate = np.exp(log_density - reached)
        steep = (reached < LOG_STEEP) & (reached > -np.inf)
        if steep.any():
            rate[steep] = self.decay_rate(y[steep])
        overshoot = np.log(reached / log_tail)
        if self.discrete:
            rate = np.where(steep, rate, np.logaddexp(0, log_density - reached))
            before = np.where(steep, reached + rate, np.logaddexp(reached, log_density))
            found = (reached <= log_tail) & ((before > log_tail) | (y <= self.middle))
            found |= (np.abs(overshoot) < _FOUND) & (rate < _FOUND * -reached)
        else:
            found = np.abs(overshoot) < _FOUND
            found |= np.abs(reached - log_tail) < rate * np.spacing(np.abs(y))
            found &= np.isfinite(reached)
        return np.where(found, 0.0, overshoot), rate / -reached

    def value_at(self, log_tail: Array) -> Array:
        """The first y beyond the middle at which the log tail falls to a finite ``log_tail``."""
        if self.discrete:
            log_tail = log_tail * (1 - self.sign * _STEP_ROUNDING)
        latest = np.full(len(log_tail), np.nan)
        overshoot = np.empty(len(log_tail))
        steepness = np.empty(len(log_tail))

        def excess(v: Array) -> tuple[Array, Array]:
            y, slope, is_last = self._along(v)
            moved = y != latest
            if moved.any():
                latest[moved] = y[moved]
                overshoot[moved], steepness[moved] = self._overshoot(y[moved], log_tail[moved])
            value = np.where(is_last & (overshoot < 0), 0.0, overshoot)
            return np.where(np.isnan(value), np.inf, value), steepness * slope

        v = positive_root(excess, np.log1p(-log_tail))
        error = np.abs(excess(v)[0])
        y, _, is_last = self._along(v)
        y = np.where(is_last & (overshoot < 0), self.end, y)
        # This near to the end, a search that cannot settle has still found the value.
        at_end = (self.end < np.inf) & (self.end - y <= _FOUND * abs(self.end))
        return np.where((error < _ACCEPTED) | at_end, y, np.nan)


def log_tail(own: FarTail, other: FarTail, z: Array) -> Array:
    """The log tail of one side at bounds on Z. Near 1, the other tail gives its digits."""
    flat = np.ravel(z)
    value = np.zeros(len(flat))
    direct = ~other.is_remote(other.mirror(flat))
    value[direct] = own.log_beyond(own.mirror(flat[direct]))
    nearly_all = value > -np.exp(LOG_BULK)
    if nearly_all.any():
        nearly_all &= other.mirror(flat) < other.end
    if nearly_all.any():
        complement = log1mexp(other.log_beyond(other.mirror(flat[nearly_all])))
        value[nearly_all] = np.where(np.isnan(complement), value[nearly_all], complement)
    return value.reshape(np.shape(z))
