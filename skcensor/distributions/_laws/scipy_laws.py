"""Rows that share one frozen SciPy law."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from skcensor._utils import Array
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.distributions._analytic.noise import LOG_HALF, log1mexp
from skcensor.distributions._laws.analytic import AnalyticLaws
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.far_tail import LOG_BULK, LOG_SOUND, FarTail, log_tail
from skcensor.distributions._laws.open_arcs import onto_turn
from skcensor.distributions._laws.scipy_formulas import LONG_COUNTS, SOUND_MEANS
from skcensor.distributions._laws.standard_law import LOG_STEEP, LOG_UNDERFLOW, StandardLaw
from skcensor.distributions._laws.tail_integrals import log_moments

_LEAST_ARC = 1e-6  # a shorter one would be lost in the difference of two cdfs
_LOG_LISTED = -4.0  # any law of counts is left to list its way to a tail this large
_SAME_MASS = 1e-3  # an integral that misses more of SciPy's probability has missed a mode
_RESOLVED = 1e-13  # of the values' size: a shorter distance to the end has under three digits


def is_frozen_law(value: object) -> bool:
    """Tell whether ``value`` is a SciPy distribution with its parameters given."""
    return isinstance(getattr(value, "dist", None), stats.rv_continuous | stats.rv_discrete)


def shape_names(law: Any) -> list[str]:
    """SciPy's names for the shapes of a law."""
    return (law.shapes or "").replace(",", " ").split()


def frozen_arguments(frozen: Any) -> dict[str, Any]:
    """The arguments that a frozen law was given, by name."""
    names = [*shape_names(frozen.dist), "loc", "scale"]
    return dict(zip(names, frozen.args, strict=False)) | frozen.kwds


class _Sides(NamedTuple):
    """The upper and lower sides of a standard law within some sets."""

    shares: Array  # (2, sets)
    starts: Array  # (2, sets)
    log_distances: Array  # (powers, 2, sets): the log mean distance from the start, then its square

    def means(self) -> Array:
        return self.starts + np.array([[1], [-1]]) * np.exp(self.log_distances[0])


class ScipyLaws(RowLaws):
    """Rows that share one frozen SciPy law, continuous or discrete.

    ``positive`` says that its family's support is (0, inf) whatever the fitted parameters.
    SciPy answers for the bulk of the law, and ``FarTail`` beyond it.
    """

    log_bulk = LOG_BULK  # the least log tail at which any law's own quantiles are used

    def __init__(self, frozen: Any, n_rows: int, positive: bool = False) -> None:
        super().__init__(n_rows)
        self.continuous = not hasattr(frozen, "pmf")
        self.positive = positive
        self._frozen = frozen

    @cached_property
    def _arguments(self) -> dict[str, Any]:
        return {"loc": 0.0, "scale": 1.0} | frozen_arguments(self._frozen)

    @cached_property
    def _standard(self) -> StandardLaw:
        law = self._frozen.dist
        return StandardLaw(law, [self._arguments[name] for name in shape_names(law)])

    @cached_property
    def _upper(self) -> FarTail:
        return FarTail(self._standard, 1)

    @cached_property
    def _lower(self) -> FarTail:
        return FarTail(self._standard, -1)

    def _to_standard(self, t: Array) -> Array:
        return (np.asarray(t, dtype=float) - self._arguments["loc"]) / self._arguments["scale"]

    def _from_standard(self, z: Any) -> Array:
        return z * self._arguments["scale"] + self._arguments["loc"]

    def _bound(self, t: Array) -> Array:
        return self._to_standard(t if self.continuous else np.floor(t))

    def log_pdf(self, t: Array) -> Array:
        z = self._to_standard(t)
        value = self._standard.log_density(np.where(np.isinf(z), 0.0, z))
        return np.where(np.isinf(z), -np.inf, value - np.log(self._arguments["scale"]))

    @np.errstate(all="ignore")
    def has_density_at_zero(self) -> bool:
        return bool(np.isfinite(self._frozen.logpdf(0.0)))

    @np.errstate(all="ignore")
    def _log_tail(self, own: FarTail, other: FarTail, t: Array) -> Array:
        value = log_tail(own, other, self._bound(t))
        # Callers of a tail that is out of reach can still use that it is next to nothing.
        lost = np.isnan(value) & ~np.isnan(t)
        if lost.any():
            lost &= ~(self.log_pdf(t if self.continuous else np.floor(t)) > LOG_SOUND)
            lost &= not np.isnan(own.end)
        return np.where(lost, -np.inf, value)

    def log_sf(self, t: Array) -> Array:
        return self._log_tail(self._upper, self._lower, t)

    def log_cdf(self, t: Array) -> Array:
        return self._log_tail(self._lower, self._upper, t)

    def cumulative_hazard(self, t: Array) -> Array:
        return -log_tail(self._upper, self._lower, self._bound(t))

    def hazard(self, t: Array) -> Array:
        z = self._to_standard(t)
        scale = self._arguments["scale"]
        log_density = self.log_pdf(t)
        log_sf = -self.cumulative_hazard(t)
        at_risk = log_sf if self.continuous else np.logaddexp(log_density, log_sf)
        hazard = np.array(np.exp(log_density - at_risk))
        hazard[(log_density == -np.inf) & (log_sf < LOG_UNDERFLOW) & self.continuous] = np.nan

        # Two huge logs have no digits left in their difference.
        steep = (log_sf < LOG_STEEP) & np.isfinite(log_density) & (z < self._upper.end)
        if steep.any():
            rate = self._upper.decay_rate(z[steep])
            hazard[steep] = rate / scale if self.continuous else -np.expm1(-rate)
        if not self.continuous:
            return np.where(at_risk == -np.inf, 1.0, hazard)
        end = self._upper.end
        size = abs(end) + abs(self._arguments["loc"]) / scale
        hazard[end - z < _RESOLVED * size] = np.nan
        return np.where((log_sf == -np.inf) | (t >= self._from_standard(end)), np.inf, hazard)

    def final_hazard(self) -> Array:
        rate = np.asarray(self._upper.final_rate())
        return rate / self._arguments["scale"] if self.continuous else -np.expm1(-rate)

    def _is_far(self, log_level: Array, side: FarTail) -> Array:
        """Whether the quantile of a tail is beyond those that SciPy gives well and quickly."""
        standard = self._standard
        inside = log_level > -np.inf
        least = LOG_SOUND if standard.has_sound_quantiles else self.log_bulk
        may_list = standard.discrete and not standard.has_sound_tails
        if standard.name in LONG_COUNTS:
            least = 0.0 if side.sign > 0 else -np.inf
        elif may_list and (inside & (log_level < _LOG_LISTED)).any():
            least = np.fmax(least, side.log_beyond(np.array([side.last_asked]))[0])
        return inside & (log_level < least)

    @np.errstate(all="ignore")
    def _quantile(
        self, log_cdf: Array, log_sf: Array, from_scipy: Callable[[Array], Array]
    ) -> Array:
        """``from_scipy`` takes a mask of the levels, and gives SciPy's quantiles at those."""
        times = np.empty(log_sf.shape)
        near = np.ones(log_sf.shape, dtype=bool)
        for side, log_level in (self._upper, log_sf), (self._lower, log_cdf):
            far = self._is_far(log_level, side)
            if far.any():
                levels, back = np.unique(log_level[far], return_inverse=True)
                times[far] = self._from_standard(side.sign * side.value_at(levels))[back]
                near &= ~far
        if near.any():
            times[near] = from_scipy(near)
        return times

    @np.errstate(all="ignore")
    def quantile(self, q: Array) -> Array:
        q = np.asarray(q)
        return self._quantile(np.log(q), np.log1p(-q), lambda near: self._frozen.ppf(q[near]))

    @np.errstate(all="ignore")
    def time_at(self, log_sf: Array) -> Array:
        def from_scipy(near: Array) -> Array:
            levels = log_sf[near]
            upper = levels < LOG_HALF
            times = np.empty(levels.shape)
            times[upper] = self._frozen.isf(np.exp(levels[upper]))
            times[~upper] = self._frozen.ppf(-np.expm1(levels[~upper]))
            return times

        return self._quantile(log1mexp(log_sf), log_sf, from_scipy)

    def last_time(self) -> Array:
        return np.asarray(self._from_standard(self._upper.end))

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        # Some of SciPy's quantile functions search for each value, but its samplers are quick.
        values = self._frozen.rvs((size, self.n_rows), random_state=rng).T
        return values - self.whole_turns(values)

    @np.errstate(all="ignore")
    def mean(self) -> Array:
        # SciPy's other means are rough integrals, or formulas that ignore a tail without a mean.
        if self._standard.name in SOUND_MEANS:
            mean = self._frozen.mean()
            if not np.isnan(mean):
                return mean
        mean = super().mean()[0, 0]
        return self._frozen.mean() if np.isnan(mean) else mean

    def _two_sides(self, lower: Array, upper: Array, orders: int) -> _Sides:
        """The two sides of the middle, integrated outwards within each set. The sets are 1-D."""
        low = self._bound(lower)
        high = self._bound(upper)
        starts = []
        logs = []
        for side, inner, outer in (self._upper, low, high), (self._lower, high, low):
            start = np.maximum(side.mirror(inner), side.middle)
            starts.append(side.sign * start)
            logs.append(log_moments(side, start, side.mirror(outer), orders))
        log_masses, *log_sums = np.swapaxes(logs, 0, 1)
        log_total = np.logaddexp(*log_masses)
        log_expected = self.log_probability(lower, upper)
        missed = (log_expected > LOG_BULK) & (np.abs(log_total - log_expected) > _SAME_MASS)
        shares = np.where(missed, np.nan, np.exp(log_masses - log_total))
        empty = log_masses == -np.inf
        log_distances = np.where(empty, -np.inf, log_sums - log_masses)
        return _Sides(shares, np.where(empty, 0.0, starts), log_distances)

    def mean_between(self, lower: Array, upper: Array) -> Array:
        lower, upper = np.broadcast_arrays(lower, upper)
        sides = self._two_sides(lower.ravel(), upper.ravel(), orders=2)
        mean = (sides.shares * sides.means()).sum(axis=0)
        return self._from_standard(mean).reshape(lower.shape)

    def std(self) -> Array:
        return super().std() if self._analytic is None else self._analytic.std()

    def std_above(self, lower: Array) -> Array:
        sides = self._two_sides(lower.ravel(), np.full(lower.size, np.inf), orders=3)
        first, second = sides.log_distances
        within = np.where(
            second > 2 * first, np.exp((second + log1mexp(2 * first - second)) / 2), 0
        )
        between = np.sqrt(sides.shares.prod(axis=0)) * np.subtract(*sides.means())
        std = np.hypot(np.hypot(*np.sqrt(sides.shares) * within), between)
        std = np.where(np.isnan(second).any(axis=0), np.nan, std)
        std = np.where((second == np.inf).any(axis=0), np.inf, std)
        return self._arguments["scale"] * std.reshape(lower.shape)

    @cached_property
    def _analytic(self) -> AnalyticLaws | None:
        """The same law as a member of an analytic family, if it is one."""
        arguments = self._arguments
        shapes = self._standard.shapes
        for family in ANALYTIC_FAMILIES.values():
            if type(family.scipy_law()) is not type(self._frozen.dist):
                continue
            if not family.log_time:
                return AnalyticLaws(family, self.n_rows, arguments["loc"], arguments["scale"], None)
            if arguments["loc"] == 0:
                log_shape = np.log(shapes[0]) if shapes else 0.0
                q = shapes[1] if family.free_q else None
                form = family.standard_form(np.log(arguments["scale"]), log_shape, q)
                return AnalyticLaws(family, self.n_rows, *form)
        return None

    def standardised(self, t: Array) -> Array | None:
        if self._analytic is not None:
            return self._analytic.standardised(t)
        mean, variance = self._frozen.stats("mv")
        return (t - mean) / np.sqrt(variance) if np.isfinite(variance) else None

    def shifted(self, shift: Array) -> RowLaws | None:
        return None if self._analytic is None else self._analytic.shifted(shift)


class CircularLaws(ScipyLaws):
    """A law of angles. A closed set is an arc; an open end is the point opposite the mode."""

    circular = True

    def log_probability(self, lower: Array, upper: Array) -> Array:
        lower, upper = onto_turn(lower, upper, self.mean())
        arc = np.log(np.minimum(self._frozen.cdf(upper) - self._frozen.cdf(lower), 1))
        closed = np.isfinite(upper - lower) & (upper - lower > _LEAST_ARC)
        return np.where(closed, arc, super().log_probability(lower, upper))

    def mean(self) -> Array:
        return np.asarray(self._frozen.kwds["loc"])

    def whole_turns(self, angles: Array) -> Array:
        turns = np.round((angles - self.mean()) / (2 * np.pi))
        return 2 * np.pi * np.where(np.isfinite(turns), turns, 0.0)


class InverseGaussianLaws(ScipyLaws):
    """SciPy's quantiles of this law turn wild sooner than those of others."""

    log_bulk = -8.0
