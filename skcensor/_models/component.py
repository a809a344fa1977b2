"""One family's row model in plain predictors, as a component of a larger model.

The predictors are the location m and s = log(sigma), with ``z = (u - m) / sigma``. The exponential
has m alone. The gamma's location is its log mean, and its shape is ``exp(-2 s)``: see
``AnalyticFamily.standard_form``.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from skcensor._likelihood.rows import Predictors, RowFunction, RowModel
from skcensor._likelihood.sets import Sets
from skcensor._likelihood.terms import VALUE, blank_terms, first, second
from skcensor._models.aft.row_model import AA, AB, BB, A, AFTRowModel, B
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily

COMPONENT_FAMILIES = ("weibull", "exponential", "lognormal", "loglogistic", "gamma")
LOCATION, LOG_SIGMA = range(2)


class ComponentRowModel(RowModel):
    """For any analytic family without a free q."""

    def __init__(self, family: AnalyticFamily) -> None:
        self._aft = AFTRowModel(family)
        self.n_predictors = 2 if family.power else 1

    def log_pdf(self, u: Array, predictors: Predictors, out: Array) -> None:
        self._fill(self._aft.log_pdf, u, predictors, out)

    def log_sf(self, u: Array, predictors: Predictors, out: Array) -> None:
        self._fill(self._aft.log_sf, u, predictors, out)

    def log_cdf(self, u: Array, predictors: Predictors, out: Array) -> None:
        self._fill(self._aft.log_cdf, u, predictors, out)

    def set_terms(self, sets: Sets, predictors: Predictors) -> Array:
        terms = blank_terms(self.n_predictors, len(sets.u))
        self._convert(lambda own: self._aft.set_terms(sets, own), predictors, terms)
        return terms

    def _fill(self, function: RowFunction, u: Array, predictors: Predictors, out: Array) -> None:
        def evaluate(own: Predictors) -> Array:
            terms = blank_terms(self._aft.n_predictors, len(u))
            function(u, own, terms)
            return terms

        self._convert(evaluate, predictors, out)

    def _convert(
        self, evaluate: Callable[[Predictors], Array], predictors: Predictors, out: Array
    ) -> None:
        """Fill ``out`` from AFT's terms, which are for the change ``z -> b * z + a``.

        Steps dm and ds make that change with ``b = exp(-ds)`` and ``a = -b * dm / sigma``.
        """
        has_sigma = self.n_predictors == 2
        tau: Any = np.exp(-predictors[LOG_SIGMA]) if has_sigma else 1.0
        terms = evaluate(self._aft.at(tau * predictors[LOCATION], tau))
        out[VALUE] = terms[VALUE]
        out[first(LOCATION)] = -tau * terms[A]
        out[second(LOCATION, LOCATION)] = tau * tau * terms[AA]
        if has_sigma:
            out[first(LOG_SIGMA)] = -terms[B]
            out[second(LOCATION, LOG_SIGMA)] = tau * (terms[AB] + terms[A])
            out[second(LOG_SIGMA, LOG_SIGMA)] = terms[BB] + terms[B]
