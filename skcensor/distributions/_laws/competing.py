"""The law of the first of several independent lifetimes, and of which one that is."""

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np

from skcensor._numerics.roots import positive_root
from skcensor._utils import Array, warn
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.distributions._analytic.incidence import Risk, integrate_incidence
from skcensor.distributions._laws.analytic import AnalyticLaws
from skcensor.distributions._laws.base import RowLaws
from skcensor.target._bounds import read_bounds
from skcensor.target._causes import UNKNOWN, codes_among, name_causes, read_causes, without_causes

# A family, with its location, sigma and q: each a scalar, or a value for each row.
Lifetime = tuple[AnalyticFamily, Any, Any, Any]

_CELLS = 2048  # integrals at a time, which bounds the memory
_LOG_SF_AT_QUARTILES = np.log([[0.75, 0.5, 0.25]])
_NORMAL_QUARTILES = 1.3489795003921634  # the distance between them, in standard deviations


class CompetingLaws(RowLaws):
    """S is the product of each cause's own. The causes that are ``removed`` cannot occur."""

    def __init__(
        self,
        n_rows: int,
        causes: Sequence[str],
        lifetimes: Sequence[Lifetime],
        removed: Sequence[str] = (),
    ) -> None:
        super().__init__(n_rows)
        self.causes = tuple(causes)
        self._removed = list(removed)
        self._lifetimes = lifetimes
        self._parts = [AnalyticLaws(family, n_rows, *form) for family, *form in lifetimes]

    def log_sf(self, t: Array) -> Array:
        return reduce(np.add, (part.log_sf(t) for part in self._parts))

    def log_cdf(self, t: Array) -> Array:
        # 1 - S_1 S_2 is F_1 + S_1 F_2, in which nothing cancels.
        total: Any = -np.inf
        spared: Any = 0.0
        for part in self._parts:
            total = np.logaddexp(total, spared + part.log_cdf(t))
            spared = spared + part.log_sf(t)
        return np.where(spared < -1, np.log1p(-np.exp(spared)), total)

    def log_pdf(self, t: Array) -> Array:
        return np.logaddexp.reduce(self.log_pdf_by_cause(t))

    def log_pdf_by_cause(self, t: Array) -> Array:
        survivals = [part.log_sf(t) for part in self._parts]
        densities = [
            sum(survivals[:k] + survivals[k + 1 :], part.log_pdf(t))
            for k, part in enumerate(self._parts)
        ]
        return np.array(np.broadcast_arrays(*densities))

    def hazard(self, t: Array) -> Array:
        return reduce(np.add, (part.hazard(t) for part in self._parts))

    def final_hazard(self) -> Array:
        return reduce(np.add, (part.final_hazard() for part in self._parts))

    def time_at(self, log_sf: Array) -> Array:
        latest = reduce(np.minimum, (part.time_at(log_sf) for part in self._parts))
        inside = (latest > 0) & (latest < np.inf)
        wanted = np.where(inside, -log_sf, np.nan)

        def overshoot(t: Array) -> tuple[Array, Array]:
            reached = -self.log_sf(t)
            return np.log(reached / wanted), self.hazard(t) / reached

        return np.where(inside, positive_root(overshoot, np.where(inside, latest, np.nan)), latest)

    def log_incidence(self, lower: Array, upper: Array) -> Array:
        return np.array([self._log_incidence_of(k, lower, upper) for k in range(len(self._parts))])

    def _log_incidence_of(self, k: int, lower: Array, upper: Array, wanted: Any = True) -> Array:
        """One cause's log probability in the ``wanted`` cells; the others are left at -inf."""
        locations = (np.reshape(lifetime[1], (-1, 1)) for lifetime in self._lifetimes)
        lower, upper, wanted, *_ = np.broadcast_arrays(
            np.maximum(lower, 0), upper, wanted, *locations
        )
        logs = np.full(lower.shape, -np.inf)
        rows, columns = (wanted & (upper > lower)).nonzero()
        risks = [Risk(family.noise, *form) for family, *form in self._lifetimes]
        for first in range(0, len(rows), _CELLS):
            at = rows[first : first + _CELLS], columns[first : first + _CELLS]
            own = [risk.take(at[0] % np.size(risk.location)) for risk in risks]
            start = np.log(lower[at])
            end = np.log(upper[at])
            growth = (upper[at] - lower[at]) / lower[at]
            width = np.where(growth < 1, np.log1p(growth), end - start)
            logs[at] = integrate_incidence(own, k, start, end, width).log_totals
        return logs

    def log_likelihood(self, y: Array) -> Array:
        """Of each row's time and, if that is known, its cause."""
        codes, impossible = self._read_codes(y)
        value = super().log_likelihood(y)
        bounds = read_bounds(y)
        lower = bounds.lower[:, None]
        exact = bounds.exact[:, None]
        entry, cutoff = bounds.window()
        window = self.log_probability(entry[:, None], cutoff[:, None]) if bounds.truncated else 0.0
        for k, density in enumerate(self.log_pdf_by_cause(lower)):
            own = codes[:, None] == k
            chance = self._log_incidence_of(k, lower, bounds.upper[:, None], own & ~exact)
            joint = np.where(exact, density, chance)
            value = np.where(own, np.where(joint == -np.inf, joint, joint - window), value)
        return np.where(impossible[:, None], -np.inf, value)

    def total_log_likelihood(self, y: Array, weights: Array | None) -> float:
        if weights is not None and not weights.all():
            # A label without weight must not be questioned, so another row stands in for it.
            y = y.copy()
            y[weights == 0] = y[weights.argmax()]
        return super().total_log_likelihood(y, weights)

    def _read_codes(self, y: Array) -> tuple[Array, Array]:
        """Each row's position among these causes, and which rows have one that was removed."""
        codes, labels = read_causes(y)
        new = [label for label in labels if label not in (*self.causes, *self._removed)]
        if new:
            warn(
                f"y has failures of {name_causes(new)}, but the model was fitted to none, so they "
                "are scored as failures of unknown cause. In a cross-validation, a rare cause was "
                "absent from a training fold: merge it with another."
            )
        positions = np.append(codes_among(labels, list(self.causes)), UNKNOWN)
        removed = np.append(codes_among(labels, self._removed), UNKNOWN) != UNKNOWN
        return positions[codes], removed[codes]

    def paper_law(self) -> RowLaws:
        shaped = [bool(family.power) for family, *_ in self._lifetimes]
        return self._parts[int(np.argmax(shaped))]

    @cached_property
    def _log_median_and_spread(self) -> tuple[Array, Array]:
        """Those of log T. The spread is that of the normal law with quartiles as far apart."""
        first, median, third = np.hsplit(np.log(self.time_at(_LOG_SF_AT_QUARTILES)), 3)
        return median, (third - first) / _NORMAL_QUARTILES

    def standardised(self, t: Array) -> Array:
        median, spread = self._log_median_and_spread
        return (np.log(np.maximum(t, 0)) - median) / spread

    def shifted(self, shift: Array) -> RowLaws:
        move = (shift * self._log_median_and_spread[1])[:, 0]
        moved = [(family, at + move, sigma, q) for family, at, sigma, q in self._lifetimes]
        return AnyFailureLaws(self.n_rows, self.causes, moved)


class AnyFailureLaws(CompetingLaws):
    """The same laws, with a likelihood of the times alone, as residuals want."""

    def log_likelihood(self, y: Array) -> Array:
        return super().log_likelihood(without_causes(y))
