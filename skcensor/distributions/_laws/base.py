"""What every model predicts: a probability law for each row."""

from abc import ABC, abstractmethod

import numpy as np

from skcensor._numerics.roots import find_roots
from skcensor._utils import Array
from skcensor.distributions._analytic.noise import log1mexp
from skcensor.distributions._laws.deviations import std_from_survival
from skcensor.distributions._laws.interval_probability import log_interval_probability
from skcensor.distributions._laws.means import mean_from_survival
from skcensor.target._bounds import impossible_times, read_bounds, refuse_times

LOG_TIME_LIMIT = 230.0  # quantiles are sought from 1e-100 to 1e100
_LEAST_LOG_HAZARD = -800.0  # below the log of any positive float
_FAR_TIMES = np.exp([[LOG_TIME_LIMIT / 2, LOG_TIME_LIMIT]])
_STEEP_HAZARD = 1e6  # from this cumulative hazard on, its slope has more digits than pdf / sf
_SLOPE_STEP = 1e-5  # of the time: it balances rounding against curvature
_SAME_RATE = 1e-9  # far out, rates that differ by less have reached their limit


def limit_of_rates(earlier: Array, later: Array) -> Array:
    """The limit of a rate that was measured twice, very far out: itself, 0 or inf."""
    settled = np.abs(later - earlier) <= _SAME_RATE * later
    rises = (later > earlier) | ~(later < np.inf)
    return np.select([settled, rises], [later, np.inf], 0.0)


class RowLaws(ABC):
    """The laws of ``n_rows`` rows. ``PredictedDistribution`` shows them to users.

    A law of lifetimes needs only ``log_pdf`` and ``log_sf``: the rest follows numerically, and is
    overridden where a formula exists. A law on the whole line also needs ``time_at``, ``mean``
    and ``mean_between``.

    Arguments and results broadcast to the shape (rows, values). Callers turn floating-point
    warnings off.

    A law may have mass at infinity, as a cure model has. ``log_sf(inf)`` is then the log of that
    mass, quantiles beyond it are infinite, and a set without an upper bound includes it.
    """

    continuous = True  # if false, log_pdf is a log probability mass
    positive = True  # if true, the values are lifetimes and a negative one in y is an error
    circular = False  # if true, the values are angles
    steps: Array | None = None  # the times at which a survival curve of steps can fall
    causes: tuple[str, ...] = ()  # the labels of the causes of failure, if the law tells them apart

    def __init__(self, n_rows: int) -> None:
        self.n_rows = n_rows

    @abstractmethod
    def log_pdf(self, t: Array) -> Array: ...

    @abstractmethod
    def log_sf(self, t: Array) -> Array:
        """log P(T > t)."""

    def log_cdf(self, t: Array) -> Array:
        """log P(T <= t)."""
        return log1mexp(self.log_sf(t))

    def cumulative_hazard(self, t: Array) -> Array:
        """Minus ``log_sf``, but NaN where that is infinite only for want of digits."""
        return -self.log_sf(t)

    def hazard(self, t: Array) -> Array:
        """The hazard at finite t. Once nothing is left it is inf, or 1 for a discrete law."""
        density = self.log_pdf(t)
        survival = self.log_sf(t)
        if not self.continuous:
            at_risk = np.logaddexp(density, survival)
            return np.where(at_risk == -np.inf, 1.0, np.exp(density - at_risk))
        hazard = np.exp(density - survival)
        steep = survival < -_STEEP_HAZARD
        if steep.any():
            step = _SLOPE_STEP * np.abs(t)
            growth = np.log(self.log_sf(t + step) / self.log_sf(t - step)) / (2 * step)
            hazard = np.where(steep, -survival * growth, hazard)
        return np.where(survival == -np.inf, np.inf, hazard)

    def final_hazard(self) -> Array:
        """The limit of the hazard, which is that of the cumulative hazard over the time."""
        rates = -self.log_sf(_FAR_TIMES) / _FAR_TIMES
        limit = limit_of_rates(rates[:, :1], rates[:, 1:])
        return limit if self.continuous else -np.expm1(-limit)

    def last_time(self) -> Array:
        """The end of the support."""
        return self.time_at(np.full((1, 1), -np.inf))

    def time_at(self, log_sf: Array) -> Array:
        """The time at which the log survival probability falls to ``log_sf``."""
        wanted = np.log(-log_sf)

        def overshoot(log_time: Array) -> Array:
            # The log cumulative hazard is nearly straight in log time, which suits the search.
            reached = np.log(np.maximum(-self.log_sf(np.exp(log_time)), 0))
            return np.arcsinh(np.maximum(reached, _LEAST_LOG_HAZARD) - wanted)

        at_first = overshoot(np.full((1, 1), -LOG_TIME_LIMIT))
        latest = np.full(at_first.shape, LOG_TIME_LIMIT)
        never = (overshoot(latest) < 0) | (log_sf == -np.inf)
        times = np.exp(find_roots(overshoot, -latest, latest))
        return np.select([never, at_first >= 0], [np.inf, 0.0], times)

    def quantile(self, q: Array) -> Array:
        return self.time_at(np.log1p(-q))

    def mean(self) -> Array:
        return self.mean_between(np.full((1, 1), -np.inf), np.full((1, 1), np.inf))

    def mean_between(self, lower: Array, upper: Array) -> Array:
        """E[T | lower < T <= upper]."""
        return mean_from_survival(self, lower, upper)

    def partial_mean(self, t: Array) -> Array:
        """E[T; T <= t] for finite t."""
        share = np.exp(self.log_cdf(t))
        return np.where(share > 0, share * self.mean_between(np.full((1, 1), -np.inf), t), 0.0)

    def restricted_mean(self, t: Array) -> Array:
        """E[min(T, t)]."""
        unlimited = t == np.inf
        finite = np.where(unlimited, 0.0, t)
        mean = self.partial_mean(finite) + finite * np.exp(self.log_sf(finite))
        return np.where(unlimited, self.mean(), mean) if unlimited.any() else mean

    def std(self) -> Array:
        return self.std_above(np.full((1, 1), -np.inf))

    def std_above(self, lower: Array) -> Array:
        """The standard deviation given T > lower, which has the shape (rows, 1) or (1, 1)."""
        return std_from_survival(self, lower)

    def draw(self, size: int, rng: np.random.Generator) -> Array | None:
        """Values of shape (rows, size), if there is a quicker way to them than ``time_at``."""
        return None

    # Sets of values

    def log_above(self, bound: Array) -> Array:
        """``log_sf`` at the bound of a set. Nothing lies above an open end."""
        return np.where(bound == np.inf, -np.inf, self.log_sf(bound))

    def log_up_to(self, bound: Array) -> Array:
        """``log_cdf`` at the bound of a set. An open end takes in any mass at infinity."""
        return np.where(bound == np.inf, 0.0, self.log_cdf(bound))

    def log_probability(self, lower: Array, upper: Array) -> Array:
        """log P(lower < T <= upper)."""
        return log_interval_probability(self, lower, upper)

    def log_likelihood(self, y: Array) -> Array:
        """log(P(set) / P(window)) for each row of a checked target, with the shape (rows, 1)."""
        bounds = read_bounds(y)
        lower = bounds.lower[:, None]
        exact = bounds.exact[:, None]
        value = self.log_pdf(lower)
        if not exact.all():
            value = np.where(exact, value, self.log_probability(lower, bounds.upper[:, None]))
        if bounds.truncated:
            entry, cutoff = bounds.window()
            window = self.log_probability(entry[:, None], cutoff[:, None])
            value = np.where(value == -np.inf, value, value - window)
        return value

    @np.errstate(all="ignore")
    def total_log_likelihood(self, y: Array, weights: Array | None) -> float:
        """The weighted sum of the rows' log-likelihoods. Rows without weight do not count."""
        rows = self.log_likelihood(y)[:, 0]
        if weights is None:
            return float(rows.sum())
        return float(weights @ np.where(weights > 0, rows, 0.0))

    def check_times(self, y: Array, weights: Array | None = None) -> None:
        """For lifetimes, refuse a negative time, and an event at zero unless it has a density."""
        if not self.positive:
            return
        faults = impossible_times(y, weights)
        if faults is None:
            return
        negative, at_zero = faults
        if at_zero.any() and self.has_density_at_zero():
            at_zero = at_zero & (y["lower"] < 0)
        refuse_times(negative, at_zero)

    def has_density_at_zero(self) -> bool:
        """Whether a lifetime of exactly zero has a finite likelihood, as under the exponential."""
        return False

    # Laws that have ``causes``. Results have the shape (causes, rows, values).

    def log_incidence(self, lower: Array, upper: Array) -> Array:
        """log P(lower < T <= upper, and the failure is of each cause)."""
        raise NotImplementedError

    def log_pdf_by_cause(self, t: Array) -> Array:
        """Each cause's part of the density."""
        raise NotImplementedError

    def incidence_levels(self) -> tuple[Array, Array]:
        """For ``steps``: the incidence and its standard error, before any step and after each."""
        raise NotImplementedError

    # What only some laws can answer. Residuals ask, and refuse where the answer is None.

    def standardised(self, t: Array) -> Array | None:
        """The value t in units of the row's spread, from the row's location."""
        return None

    def shifted(self, shift: Array) -> "RowLaws | None":
        """These laws with each row's location moved by ``shift`` spreads, of shape (rows, 1)."""
        return None

    def paper_law(self) -> "RowLaws":
        """The law on whose probability paper this one is drawn."""
        return self

    def whole_turns(self, angles: Array) -> Array:
        """What to take from angles to bring them within half a turn of a circular law's mode."""
        return np.zeros(np.shape(angles))
