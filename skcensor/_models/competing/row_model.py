"""The terms of competing risks, from those of each cause's own lifetime.

The predictors are those of each cause's component in turn. With h the hazard::

    S = prod(S_j)          density = S * sum(h_j)          density of cause k = S * h_k

A failure of known cause within an interval has the integral of the last.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre

from skcensor._likelihood.combine import Piece, log_of_sum, sum_of_logs
from skcensor._likelihood.rows import Predictors, RowFunction, RowModel, parts
from skcensor._likelihood.sets import Sets
from skcensor._likelihood.terms import VALUE, blank_terms, pairs
from skcensor._models.component import LOCATION, LOG_SIGMA, ComponentRowModel
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.distributions._analytic.incidence import Risk, integrate_incidence
from skcensor.target._bounds import EXACT, INTERVAL, LEFT

# On a panel that is smooth enough to be accepted, this rule is right to about twelve digits.
_NODES, _WEIGHTS = legendre.leggauss(12)
_NODES = (_NODES + 1) / 2
_WEIGHTS = _WEIGHTS / 2
_INTERVAL_TERMS = 8192  # intervals times terms that are integrated at once; it bounds the memory


class AnyCauseRowModel(RowModel):
    """The time to the first failure, whatever its cause."""

    def __init__(self, families: Sequence[AnalyticFamily]) -> None:
        self.families = families
        self.components = [ComponentRowModel(family) for family in families]
        self.own_predictors: list[tuple[int, ...]] = []
        self.n_predictors = 0
        for component in self.components:
            start = self.n_predictors
            self.n_predictors += component.n_predictors
            self.own_predictors.append(tuple(range(start, self.n_predictors)))

    def piece(self, k: int, function: RowFunction, u: Array, predictors: Predictors) -> Piece:
        """The terms of one of component k's three functions."""
        own = self.own_predictors[k]
        terms = blank_terms(len(own), len(u))
        function(u, [predictors[j] for j in own], terms)
        return terms, own

    def _survivals(self, u: Array, predictors: Predictors) -> list[Piece]:
        return [self.piece(k, one.log_sf, u, predictors) for k, one in enumerate(self.components)]

    def log_sf(self, u: Array, predictors: Predictors, out: Array) -> None:
        out[:] = sum_of_logs(self._survivals(u, predictors), self.n_predictors)

    def log_pdf(self, u: Array, predictors: Predictors, out: Array) -> None:
        survivals = self._survivals(u, predictors)
        hazards = []
        for k, (survival, own) in enumerate(survivals):
            density, _ = self.piece(k, self.components[k].log_pdf, u, predictors)
            hazards.append((density - survival, own))
        out[:] = log_of_sum(hazards, self.n_predictors) + sum_of_logs(survivals, self.n_predictors)

    def log_cdf(self, u: Array, predictors: Predictors, out: Array) -> None:
        # 1 - S_1 S_2 is F_1 + S_1 F_2, in which nothing cancels.
        survivals = self._survivals(u, predictors)
        ways = []
        for k, own in enumerate(self.own_predictors):
            failed = self.piece(k, self.components[k].log_cdf, u, predictors)
            so_far = tuple(range(own[-1] + 1))
            ways.append((sum_of_logs([*survivals[:k], failed], len(so_far)), so_far))
        out[:] = log_of_sum(ways, self.n_predictors)


class OneCauseRowModel(AnyCauseRowModel):
    """Failures that are known to be of cause k. Their windows admit failures of any cause."""

    def __init__(self, families: Sequence[AnalyticFamily], k: int) -> None:
        super().__init__(families)
        self.k = k
        self._any_cause = AnyCauseRowModel(families)

    def window_terms(self, windows: Sets, predictors: Predictors) -> Array:
        return self._any_cause.set_terms(windows, predictors)

    def set_terms(self, sets: Sets, predictors: Predictors) -> Array:
        terms = blank_terms(self.n_predictors, len(sets.u))
        exact = sets.spans[EXACT]
        if exact.stop:
            terms[:, exact] = self._density(sets.u[exact], parts(predictors, exact))

        # No row is right-censored, so the rest are the left-censored ones and then the intervals.
        limits = sets.u[sets.spans[LEFT]]
        endless = np.full(len(limits), np.inf)
        lower = np.append(-endless, sets.u[sets.spans[INTERVAL]])
        upper = np.append(limits, sets.u_upper)
        width = np.append(endless, sets.width)
        others = parts(predictors, slice(exact.stop, None))
        size = _INTERVAL_TERMS // len(terms) + 1
        for first in range(0, len(lower), size):
            rows = slice(first, first + size)
            terms[:, exact.stop :][:, rows] = self._integral(
                lower[rows], upper[rows], width[rows], parts(others, rows)
            )
        return terms

    def _density(self, u: Array, predictors: Predictors) -> Array:
        pieces = [
            self.piece(j, one.log_pdf if j == self.k else one.log_sf, u, predictors)
            for j, one in enumerate(self.components)
        ]
        return sum_of_logs(pieces, self.n_predictors)

    def _integral(self, lower: Array, upper: Array, width: Array, predictors: Predictors) -> Array:
        """The terms of the log of the density's integral: a log of a sum over each row's nodes."""
        panels = integrate_incidence(self._risks(predictors), self.k, lower, upper, width)
        u = (panels.start[:, None] + panels.width[:, None] * _NODES).ravel()
        rows = panels.cells.repeat(len(_NODES))
        terms = self._density(u, parts(predictors, rows))

        shares = np.exp(terms[VALUE] - panels.log_totals[rows])
        shares *= (panels.width[:, None] * _WEIGHTS).ravel()
        terms[:, shares == 0] = 0.0  # where nothing is left, the derivatives may be infinite
        for both, one, other in pairs(self.n_predictors):
            terms[both] += terms[one] * terms[other]
        terms *= shares
        by_panel = terms.reshape(len(terms), -1, len(_NODES)) @ np.ones(len(_NODES))
        total = np.array([np.bincount(panels.cells, term, len(lower)) for term in by_panel])
        total = total / np.bincount(rows, shares, len(lower))
        for both, one, other in pairs(self.n_predictors):
            total[both] -= total[one] * total[other]
        total[VALUE] = panels.log_totals
        return total

    def _risks(self, predictors: Predictors) -> list[Risk]:
        risks = []
        for family, own in zip(self.families, self.own_predictors, strict=True):
            sigma = np.exp(predictors[own[LOG_SIGMA]]) if family.power else 1.0
            q = sigma if family.tied_q else None
            risks.append(Risk(family.noise, predictors[own[LOCATION]], sigma, q))
        return risks
