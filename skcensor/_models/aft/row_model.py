"""The AFT row model: ``z = tau * u - eta`` follows the family's noise, whose shape is q.

It is given (eta, tau, q), and takes derivatives for the change ``z -> b * z + a`` at a = 0 and
b = 1, and for q if that is free. So its predictors are a, b and perhaps q.
"""

from typing import Any

import numpy as np

from skcensor._likelihood.rows import Predictors, RowModel
from skcensor._likelihood.terms import VALUE, blank_terms, first, second
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.distributions._analytic.noise import Jet

# The places of the derivatives in a, b and q among the terms.
A = first(0)
B = first(1)
Q = first(2)
AA = second(0, 0)
AB = second(0, 1)
BB = second(1, 1)
AQ = second(0, 2)
BQ = second(1, 2)
QQ = second(2, 2)


class AFTRowModel(RowModel):
    def __init__(self, family: AnalyticFamily) -> None:
        self.noise = family.noise
        self.tied_q = family.tied_q
        self.n_predictors = 3 if family.free_q else 2

    def at(self, eta: Any, tau: Any, free_q: Any = None) -> Predictors:
        """(eta, tau, q). The gamma's q is its sigma, and most noises have none."""
        return eta, tau, 1 / tau if self.tied_q else free_q

    def log_pdf(self, u: Array, predictors: Predictors, out: Array) -> None:
        eta, tau, q = predictors
        z = tau * u - eta
        self._fill(self.noise.log_pdf(z, q), z, q, out)
        # The density of u is that of z, times b * tau.
        out[VALUE] += np.log(tau)
        out[B] += 1
        out[BB] -= 1

    def log_sf(self, u: Array, predictors: Predictors, out: Array) -> None:
        eta, tau, q = predictors
        z = tau * u - eta
        self._fill(self.noise.log_sf(z, q), z, q, out)

    def log_cdf(self, u: Array, predictors: Predictors, out: Array) -> None:
        eta, tau, q = predictors
        z = tau * u - eta
        self._fill(self.noise.log_cdf(z, q), z, q, out)

    def _fill(self, jet: Jet, z: Array, q: Any, out: Array) -> None:
        """Turn derivatives in z into terms: d/da is d/dz, and d/db is z d/dz."""
        value, slope, curvature, *in_q = jet
        out[VALUE] = value
        out[A] = slope
        out[AA] = curvature
        np.multiply(slope, z, out=out[B])
        mixed = np.multiply(curvature, z, out=out[AB])
        np.multiply(mixed, z, out=out[BB])
        if not in_q:
            return

        by_q, by_z_and_q, by_q_twice = in_q
        if self.tied_q:
            # A stretch by b turns q into q / b, whose derivatives are -q and 2 q.
            out[B] -= q * by_q
            out[AB] -= q * by_z_and_q
            out[BB] += q * (2 * (by_q - by_z_and_q * z) + q * by_q_twice)
        else:
            out[Q] = by_q
            out[AQ] = by_z_and_q
            out[BQ] = by_z_and_q * z
            out[QQ] = by_q_twice

    def exact_terms(self, u: Array, eta: Any, tau: Any) -> Array:
        """The terms of exact values, for a family without a free q."""
        terms = blank_terms(self.n_predictors, len(u))
        self.log_pdf(u, self.at(eta, tau), terms)
        return terms
