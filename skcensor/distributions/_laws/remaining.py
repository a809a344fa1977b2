"""The law of the life that is left after some age."""

import numpy as np
from scipy import special

from skcensor._utils import Array, name_rows
from skcensor.distributions._laws.base import RowLaws

# A step from the age is short if its difference would lose this share of the digits.
_SHORT_IN_HAZARD = 1e-4  # of the cumulative hazard at the age
_SHORT_IN_TIME = 1e-6  # of the age
_FLAT_HAZARD = 0.02  # the most that the hazard may change for Simpson's rule to keep ten digits
_REFINEMENTS = 4  # of a short quantile, each of which gains two digits or more

_OLD = 1e3  # the cumulative hazard from which a mean may be taken from the hazard alone
_MEAN_LIVES = 40.0  # nothing is left after so many
_LEVEL_HAZARD = 1e-3  # the most that the hazard may change over them, for nine digits of the mean

_RESOLVED = 1e-13  # of the age: a shorter difference of times has under three digits
_OLDEST_COUNT = 1e9  # in cumulative hazard; beyond it, a difference has under six digits


class RemainingLaws(RowLaws):
    """T - age, given T > age. ``age`` has the shape (rows, 1) or (1, 1).

    Each figure is a difference of the whole law's. Where that would cancel, the step from the
    age is so short that the hazard hardly changes, and the figure comes from the hazard.
    """

    positive = False

    def __init__(self, whole: RowLaws, age: Array) -> None:
        super().__init__(len(age) if whole.n_rows == 1 else whole.n_rows)
        self.continuous = whole.continuous
        self._whole = whole
        self._age = age
        if whole.positive and (age < 0).any():
            raise ValueError(f"age is negative in {name_rows(age[:, 0] < 0)}. Check the dates.")
        with np.errstate(all="ignore"):
            self._start = np.broadcast_to(whole.log_above(age), (self.n_rows, 1))
            self._check_survival()

    def _check_survival(self) -> None:
        oldest = np.inf if self.continuous else _OLDEST_COUNT
        unusable = self._start <= -oldest
        if not unusable.any():
            return
        impossible = (unusable & (self._age >= self._whole.last_time()))[:, 0]
        if impossible.any():
            raise ValueError(
                f"The model gives no chance of surviving to the age in {name_rows(impossible)}, "
                "so there is no remaining life. Check the units of age, or use another model."
            )
        raise ValueError(
            f"The remaining life cannot be computed in {name_rows(unusable[:, 0])}: the chance of "
            "surviving to that age is too small for floating point. Check the units of age."
        )

    def _mean_hazard(self, t: Array) -> tuple[Array, Array]:
        """The mean hazard over (0, t) by Simpson's rule, and its relative change there."""
        first = self._whole.hazard(self._age)
        middle = self._whole.hazard(self._age + t / 2)
        last = self._whole.hazard(self._age + t)
        change = (np.abs(middle - first) + np.abs(last - middle)) / first
        return first / 6 + middle / 1.5 + last / 6, change

    def _is_short(self, t: Array, log_sf: Array) -> Array:
        in_hazard = log_sf > _SHORT_IN_HAZARD * self._start
        in_time = t < _SHORT_IN_TIME * np.abs(self._age)
        return (in_hazard | in_time) & self.continuous

    def _unless_lost(self, t: Array) -> Array:
        """A difference of times, or NaN if it is mostly the rounding of the age."""
        return np.where((t < _RESOLVED * np.abs(self._age)) & self.continuous, np.nan, t)

    def log_pdf(self, t: Array) -> Array:
        inside = t >= 0 if self.continuous else t > 0
        value = self._whole.log_pdf(self._age + t) - self._start
        old = (self._start < -_OLD) & np.isfinite(value) & self.continuous
        if old.any():
            value = np.where(old, np.log(self.hazard(t)) + self.log_sf(t), value)
        return np.where(inside, value, -np.inf)

    def _log_sf_from(self, whole_log_sf: Array, t: Array) -> Array:
        value = np.minimum(whole_log_sf - self._start, 0.0)
        short = self._is_short(t, value) & (t > 0)
        if short.any():
            hazard, change = self._mean_hazard(np.where(short, t, 0.0))
            value = np.where(short & (change < _FLAT_HAZARD), -hazard * t, value)
            unresolved = np.isnan(hazard) & (t < _RESOLVED * np.abs(self._age))
            value = np.where(short & unresolved, np.nan, value)
        return np.where(t <= 0, 0.0, value)

    def log_sf(self, t: Array) -> Array:
        return self._log_sf_from(self._whole.log_sf(self._age + np.maximum(t, 0)), t)

    def cumulative_hazard(self, t: Array) -> Array:
        return -self._log_sf_from(-self._whole.cumulative_hazard(self._age + np.maximum(t, 0)), t)

    def hazard(self, t: Array) -> Array:
        inside = t >= 0 if self.continuous else t > 0
        return np.where(inside, self._whole.hazard(self._age + t), 0.0)

    def final_hazard(self) -> Array:
        return self._whole.final_hazard()

    def last_time(self) -> Array:
        return self._whole.last_time() - self._age

    def time_at(self, log_sf: Array) -> Array:
        times = np.maximum(self._whole.time_at(self._start + log_sf) - self._age, 0.0)
        short = self._is_short(times, log_sf) & np.isfinite(log_sf)
        if not short.any():
            return times
        wanted = np.where(short, -log_sf, 0.0)
        first_hazard = self._whole.hazard(self._age)
        step = np.where(first_hazard > 0, wanted / first_hazard, 0.0)
        for _ in range(_REFINEMENTS):
            hazard, change = self._mean_hazard(step)
            step = np.where(change < _FLAT_HAZARD, wanted / hazard, step)
        times = np.where(wanted > 0, self._unless_lost(times), times)
        return np.where(short & (change < _FLAT_HAZARD), step, times)

    def mean_between(self, lower: Array, upper: Array) -> Array:
        age = self._age
        lower = np.maximum(lower, 0)
        mean = self._unless_lost(self._whole.mean_between(age + lower, age + upper) - age)
        brief = (upper < _SHORT_IN_TIME * np.abs(age)) & self.continuous
        old = (self._start < -_OLD) & self.continuous
        if not (brief | old).any():
            return mean
        from_hazard, change = self._mean_at_level_hazard(lower, upper)
        return np.where((brief | old) & (change < _LEVEL_HAZARD), from_hazard, mean)

    def std_above(self, lower: Array) -> Array:
        lower = np.maximum(lower, 0)
        std = self._unless_lost(self._whole.std_above(self._age + lower))
        old = (self._start < -_OLD) & self.continuous
        if not old.any():
            return std
        # Where the mean is 1 / h - 2 c, the standard deviation is 1 / h - 4 c.
        mean, change = self._mean_at_level_hazard(lower, np.full((1, 1), np.inf))
        from_hazard = 2 * (mean - lower) - 1 / self._whole.hazard(self._age + lower)
        return np.where(old & (change < _LEVEL_HAZARD), from_hazard, std)

    def _mean_at_level_hazard(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """The mean to first order in the hazard's change, and that change.

        The time to a cumulative hazard H is H / h - c H**2, for the hazard h at ``lower``.
        """
        hazard = self._whole.hazard(self._age + lower)
        reach = np.minimum(upper - lower, _MEAN_LIVES / hazard)
        reach = np.where(np.isfinite(reach), reach, 0.0)
        change = self._whole.hazard(self._age + lower + reach) / hazard - 1
        span = hazard * reach * (1 + change / 2)
        chance = -np.expm1(-span)
        first_moment = special.gammainc(2, span) / chance
        second_moment = 2 * special.gammainc(3, span) / chance
        distance = (first_moment - second_moment * change / (2 * hazard * reach)) / hazard
        return lower + distance, np.abs(change)
