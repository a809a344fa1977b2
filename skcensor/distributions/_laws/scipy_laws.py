"""Rows that share one frozen SciPy law."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from skcensor._utils import Array
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.distributions._analytic.noise import LOG_HALF
from skcensor.distributions._laws.analytic import AnalyticLaws
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.means import mean_from_quantiles
from skcensor.distributions._laws.open_arcs import onto_turn

# A tail as heavy as 1 / t has quantiles that grow by 1e4 between these two probabilities.
_TAIL_PROBES = (1e-4, 1e-8)
_GROWTH_WITHOUT_MEAN = 9e3
_NEGLIGIBLE_MASS = 1e-20
_SUMMED_TAIL = 1e-6  # a discrete tail with less mass than this is summed term by term
_TAIL_TERMS = 100_000
_LEAST_ARC = 1e-6  # a shorter one would be lost in the difference of two cdfs
_TRUSTED_LOG_SF = -8.0  # how far SciPy's inverse Gaussian quantiles hold
_NEWTON_STEPS = 12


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


class ScipyLaws(RowLaws):
    """Rows that share one frozen SciPy law, continuous or discrete.

    ``positive`` says that its family's support is (0, inf) whatever the fitted parameters.
    """

    def __init__(self, frozen: Any, n_rows: int, positive: bool = False) -> None:
        super().__init__(n_rows)
        self.continuous = not hasattr(frozen, "pmf")
        self.positive = positive
        self._frozen = frozen

    def log_pdf(self, t: Array) -> Array:
        finite = np.where(np.isinf(t), 0.0, t)
        value = self._frozen.logpdf(finite) if self.continuous else self._frozen.logpmf(finite)
        return np.where(np.isinf(t), -np.inf, value)

    @np.errstate(all="ignore")
    def has_density_at_zero(self) -> bool:
        return bool(np.isfinite(self._frozen.logpdf(0.0)))

    def log_sf(self, t: Array) -> Array:
        return self._frozen.logsf(t if self.continuous else np.floor(t))

    def log_cdf(self, t: Array) -> Array:
        return self._frozen.logcdf(t if self.continuous else np.floor(t))

    def quantile(self, q: Array) -> Array:
        return self._frozen.ppf(q)

    def time_at(self, log_sf: Array) -> Array:
        far = log_sf < LOG_HALF
        times = np.empty(log_sf.shape)
        times[far] = self._frozen.isf(np.exp(log_sf[far]))
        times[~far] = self._frozen.ppf(-np.expm1(log_sf[~far]))
        return times

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        # Some of SciPy's quantile functions search for each value, but its samplers are quick.
        values = self._frozen.rvs((size, self.n_rows), random_state=rng).T
        return values - self.whole_turns(values)

    def mean(self) -> Array:
        return self._frozen.mean()

    def mean_between(self, lower: Array, upper: Array) -> Array:
        if self.continuous:
            return self._continuous_mean_between(lower, upper)
        lower, upper = np.broadcast_arrays(lower, upper)
        pairs, back = np.unique([lower.ravel(), upper.ravel()], axis=1, return_inverse=True)
        means = np.array([self._discrete_mean_between(low, high) for low, high in pairs.T])
        return np.take(means, back).reshape(lower.shape)

    def _continuous_mean_between(self, lower: Array, upper: Array) -> Array:
        means = mean_from_quantiles(self, lower, upper)
        if np.isfinite(self.mean()):
            return means
        # Quadrature gives a number even for a tail as heavy as 1 / t, which has no mean.
        for end, tail_quantile in (lower, self._frozen.ppf), (upper, self._frozen.isf):
            near, far = np.abs(tail_quantile(_TAIL_PROBES) - self._frozen.median())
            means = np.where(np.isinf(end) & (far > _GROWTH_WITHOUT_MEAN * near), end, means)
        return means

    def _discrete_mean_between(self, lower: float, upper: float) -> float:
        first = self._frozen.ppf(_NEGLIGIBLE_MASS)
        if upper < np.inf:
            values = np.arange(max(np.floor(lower) + 1, min(first, np.floor(upper))), upper + 1)
        elif self._frozen.sf(lower) > _SUMMED_TAIL:
            # A long tail cannot be summed, so take it as the mean less the rest.
            rest = np.arange(first, max(np.floor(lower), first - 1) + 1)
            return float((self.mean() - rest @ self._frozen.pmf(rest)) / self._frozen.sf(lower))
        else:
            values = np.floor(lower) + 1 + np.arange(_TAIL_TERMS)
        values = values[values <= upper]
        mass = self._frozen.pmf(values)
        return float(values @ mass / mass.sum())

    @cached_property
    def _analytic(self) -> AnalyticLaws | None:
        """The same law as a member of an analytic family, if it is one."""
        arguments = {"loc": 0.0, "scale": 1.0} | frozen_arguments(self._frozen)
        shapes = [arguments[name] for name in shape_names(self._frozen.dist)]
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

    def log_sf(self, t: Array) -> Array:
        return np.log(np.clip(self._frozen.sf(t), 0, 1))

    def log_cdf(self, t: Array) -> Array:
        return np.log(np.clip(self._frozen.cdf(t), 0, 1))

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
    """SciPy's far quantiles of this law are wild, so Newton's method carries on from a near one."""

    def time_at(self, log_sf: Array) -> Array:
        far = (log_sf < _TRUSTED_LOG_SF) & np.isfinite(log_sf)
        times = super().time_at(np.where(far, _TRUSTED_LOG_SF, log_sf))
        for _ in range(_NEWTON_STEPS):
            reached = self.log_sf(times[far])
            times[far] += (reached - log_sf[far]) * np.exp(reached - self.log_pdf(times[far]))
        return times
