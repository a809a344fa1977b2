"""The laws of a population in which some units never fail: S = c + (1 - c) S0."""

from typing import Any

import numpy as np
from scipy import special

from skcensor._utils import Array
from skcensor.distributions._analytic.noise import LOG_HALF, log1mexp
from skcensor.distributions._laws.base import RowLaws


class CureLaws(RowLaws):
    """``life`` is S0. ``logit`` is that of c, a scalar or a value for each row, and may be -inf."""

    def __init__(self, life: RowLaws, logit: Any) -> None:
        super().__init__(life.n_rows)
        self.life = life
        self._logit = np.reshape(logit, (-1, 1))
        self._log_cured = special.log_expit(self._logit)
        self._log_failing = special.log_expit(-self._logit)
        self._any_cured = self._logit > -np.inf

    def log_pdf(self, t: Array) -> Array:
        return self._log_failing + self.life.log_pdf(t)

    def log_cdf(self, t: Array) -> Array:
        return self._log_failing + self.life.log_cdf(t)

    def log_sf(self, t: Array) -> Array:
        of_life = self.life.log_sf(t)
        failed = -np.exp(self._log_failing) * np.expm1(of_life)
        late = np.logaddexp(self._log_cured, self._log_failing + of_life)
        return np.where(failed < 0.5, np.log1p(-failed), late)

    def log_probability(self, lower: Array, upper: Array) -> Array:
        of_failing = self._log_failing + self.life.log_probability(lower, upper)
        return np.where(upper == np.inf, self.log_above(lower), of_failing)

    def hazard(self, t: Array) -> Array:
        with_cured = np.exp(self.log_pdf(t) - self.log_sf(t))
        return np.where(self._any_cured, with_cured, self.life.hazard(t))

    def final_hazard(self) -> Array:
        return np.where(self._any_cured, 0.0, self.life.final_hazard())

    def time_at(self, log_sf: Array) -> Array:
        # S0 = (S - c) / (1 - c), taken from whichever of its tails is the smaller.
        log_failed = log1mexp(log_sf) - self._log_failing
        late = log_sf + log1mexp(self._log_cured - log_sf) - self._log_failing
        of_life = np.where(log_failed < LOG_HALF, log1mexp(log_failed), late)
        never = (log_sf <= self._log_cured) & (log_sf < 0)
        return self.life.time_at(np.where(never, -np.inf, of_life))

    def mean(self) -> Array:
        return np.where(self._any_cured, np.inf, self.life.mean())

    def mean_between(self, lower: Array, upper: Array) -> Array:
        endless = self._any_cured & (upper == np.inf)
        return np.where(endless, np.inf, self.life.mean_between(lower, upper))

    def std(self) -> Array:
        return np.where(self._any_cured, np.inf, self.life.std())

    def std_above(self, lower: Array) -> Array:
        if self._any_cured.all():
            return np.full((self.n_rows, 1), np.inf)
        return np.where(self._any_cured, np.inf, self.life.std_above(lower))

    def has_density_at_zero(self) -> bool:
        return self.life.has_density_at_zero()

    def standardised(self, t: Array) -> Array | None:
        return self.life.standardised(t)

    def shifted(self, shift: Array) -> "CureLaws | None":
        life = self.life.shifted(shift)
        return None if life is None else CureLaws(life, self._logit)

    def paper_law(self) -> RowLaws:
        return self.life
