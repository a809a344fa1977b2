"""The law of a mixture of one family: S = sum of weight * S_k, alike for every row."""

from typing import Any

import numpy as np

from skcensor._numerics.roots import find_roots
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.distributions._analytic.noise import LOG_HALF, log1mexp
from skcensor.distributions._laws.analytic import AnalyticLaws
from skcensor.distributions._laws.base import RowLaws

_LARGEST_LOG = 709.0  # of a time within floating point
_BRACKET_MARGIN = 1e-6  # in log time, so that rounding cannot put a quantile outside its bracket


class MixtureLaws(RowLaws):
    """Weights, locations and sigmas have shape (components,). A weight may be zero.

    ``shift`` moves all the locations, by one amount or by one for each row.
    """

    def __init__(
        self,
        family: AnalyticFamily,
        n_rows: int,
        weights: Array,
        locations: Array,
        sigmas: Array,
        shift: Any = 0.0,
    ) -> None:
        super().__init__(n_rows)
        self._family = family
        self._weights = weights
        self._locations = locations
        self._sigmas = sigmas
        self._shift = shift
        self._present = np.flatnonzero(weights)
        self._part_weights = weights[self._present, None, None]
        self._parts = [self._component(k) for k in self._present]

    def _component(self, k: Any) -> AnalyticLaws:
        sigma = self._sigmas[k]
        q = sigma if self._family.tied_q else None
        return AnalyticLaws(self._family, self.n_rows, self._locations[k] + self._shift, sigma, q)

    def _each(self, method: str, *arguments: Array) -> Array:
        """A method of each component that has weight; shape (components, rows, values)."""
        found = (np.atleast_2d(getattr(part, method)(*arguments)) for part in self._parts)
        return np.stack(np.broadcast_arrays(*found))

    def _weighted(self, method: str, *arguments: Array) -> Array:
        """The same for a log probability or density, with the log weights added."""
        return self._each(method, *arguments) + np.log(self._part_weights)

    def log_pdf(self, t: Array) -> Array:
        return _log_total(self._weighted("log_pdf", t))

    def log_sf(self, t: Array) -> Array:
        of_parts = self._each("log_sf", t)
        weights = self._part_weights
        failed = -(weights * np.expm1(of_parts)).sum(axis=0)
        return np.where(failed < 0.5, np.log1p(-failed), _log_total(of_parts + np.log(weights)))

    def log_cdf(self, t: Array) -> Array:
        early = _log_total(self._weighted("log_cdf", t))
        return np.where(early < LOG_HALF, early, log1mexp(self.log_sf(t)))

    def log_probability(self, lower: Array, upper: Array) -> Array:
        return np.minimum(_log_total(self._weighted("log_probability", lower, upper)), 0.0)

    def memberships(self, lower: Array, upper: Array) -> Array:
        """The chance of each component, given each row's set; shape (rows, components)."""
        lower, upper = lower[:, None], upper[:, None]
        of_sets = self._weighted("log_probability", lower, upper)
        logs = np.where(lower == upper, self._weighted("log_pdf", lower), of_sets)
        chances = np.zeros((len(lower), len(self._weights)))
        chances[:, self._present] = _shares(logs)[:, :, 0].T
        return chances

    def hazard(self, t: Array) -> Array:
        hazards = self._each("hazard", t)
        shares = _shares(self._weighted("log_sf", t))
        # Once every survival has underflowed, the component that fails slowest is what is left.
        return np.where(np.isnan(shares[0]), hazards.min(axis=0), _average(hazards, shares))

    def final_hazard(self) -> Array:
        return self._each("final_hazard").min(axis=0)

    def time_at(self, log_sf: Array) -> Array:
        # The mixture's quantile lies between those of its components.
        of_parts = self._each("time_at", log_sf)
        earliest, latest = of_parts.min(axis=0), of_parts.max(axis=0)
        if len(self._parts) == 1:
            return earliest
        wanted = np.log(-log_sf)

        def overshoot(log_time: Array) -> Array:
            return np.arcsinh(np.log(-self.log_sf(np.exp(log_time))) - wanted)

        low, high = np.log([earliest, latest]).clip(-_LARGEST_LOG, _LARGEST_LOG)
        times = np.exp(find_roots(overshoot, low - _BRACKET_MARGIN, high + _BRACKET_MARGIN))
        beyond_floats = np.where(overshoot(high) < 0, latest, earliest)
        return np.where((earliest == latest) | np.isnan(times), beyond_floats, times)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        shape = (self.n_rows, size)
        chosen = rng.choice(len(self._parts), shape, p=self._weights[self._present])
        of_parts = self._each("time_at", -rng.standard_exponential(shape))
        return np.take_along_axis(of_parts, chosen[None], axis=0)[0]

    def mean(self) -> Array:
        return _average(self._each("mean"), self._part_weights)

    def mean_between(self, lower: Array, upper: Array) -> Array:
        shares = _shares(self._weighted("log_probability", lower, upper))
        mean = _average(self._each("mean_between", lower, upper), shares)
        return np.where(np.isnan(shares[0]), upper, mean)

    def std(self) -> Array:
        return _pooled_std(self._each("mean"), self._each("std"), self._part_weights)

    def std_above(self, lower: Array) -> Array:
        means = self._each("mean_between", lower, np.full((1, 1), np.inf))
        shares = _shares(self._weighted("log_sf", lower))
        return _pooled_std(means, self._each("std_above", lower), shares)

    def has_density_at_zero(self) -> bool:
        with np.errstate(all="ignore"):
            return bool(np.isfinite(self.log_pdf(np.zeros((1, 1)))).all())

    def _centre_and_spread(self) -> tuple[float, float]:
        """Of log T: the location of the tallest component, and a spread that takes in them all."""
        about_mean = self._locations - self._weights @ self._locations
        spread = np.sqrt(self._weights @ (self._sigmas**2 + about_mean**2))
        return self._locations[np.argmax(self._weights / self._sigmas)], spread

    def standardised(self, t: Array) -> Array:
        centre, spread = self._centre_and_spread()
        return (np.log(np.maximum(t, 0)) - centre - self._shift) / spread

    def shifted(self, shift: Array) -> "MixtureLaws":
        moved = self._shift + shift * self._centre_and_spread()[1]
        components = self._weights, self._locations, self._sigmas
        return MixtureLaws(self._family, self.n_rows, *components, moved)

    def paper_law(self) -> RowLaws:
        return self._component(np.argmax(self._weights))


def _log_total(logs: Array) -> Array:
    return np.logaddexp.reduce(logs, axis=0)


def _shares(logs: Array) -> Array:
    """Each component's share of the total; NaN where the total is zero."""
    relative = np.exp(logs - logs.max(axis=0))
    return relative / relative.sum(axis=0)


def _average(values: Array, shares: Array) -> Array:
    """A component without a share counts for nothing, even if its value is infinite or NaN."""
    return np.where(shares > 0, shares * values, 0.0).sum(axis=0)


def _pooled_std(means: Array, stds: Array, shares: Array) -> Array:
    """By the law of total variance, with no square that could overflow."""
    mean = _average(means, shares)
    parts = np.where(shares > 0, np.sqrt(shares) * np.hypot(stds, means - mean), 0.0)
    return np.where(mean == np.inf, np.inf, np.hypot.reduce(parts, axis=0))
