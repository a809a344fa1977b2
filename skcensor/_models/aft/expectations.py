"""EM's E-step: each row's expected complete-data log-likelihood, in closed form.

The expected score equals the observed score, so the observed terms yield most of the moments that
are needed. The rest are incomplete gamma functions.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from skcensor._likelihood.blocks import Block
from skcensor._likelihood.sets import Sets, part
from skcensor._likelihood.terms import VALUE
from skcensor._models.aft.fast_sums import eta_and_tau
from skcensor._models.aft.row_model import AA, AB, BB, A, AFTRowModel, B
from skcensor._utils import Array
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES, AnalyticFamily
from skcensor.target._bounds import EXACT

_GAMMA = AFTRowModel(ANALYTIC_FAMILIES["gamma"])
_LEAST_RATIO = 1e-16  # of an expected time to the mean; a smaller one is lost in rounding


def expected_terms(
    block: Block, family: AnalyticFamily, theta: Array
) -> Callable[[Any, float], Array]:
    """The E-step at theta, as a function that gives the sorted rows' terms at a new eta and tau."""
    hidden = slice(block.sets.spans[EXACT].stop, None)
    eta, tau = eta_and_tau(block, theta)
    # The exponential is a gamma of shape 1, which has the cheaper E-step.
    e_step = _weibull_e_step if family.name == "weibull" else _gamma_e_step
    return e_step(AFTRowModel(family), block.sets, hidden, part(eta, hidden), tau)


def _gamma_e_step(
    model: AFTRowModel, sets: Sets, hidden: slice, old_eta: Any, old_tau: float
) -> Callable[[Any, float], Array]:
    """Put E[T] in place of each hidden time, and correct for E[log T]."""
    observed = _GAMMA.set_terms(sets.without_exact(), _GAMMA.at(old_eta, old_tau))
    shape = old_tau * old_tau
    ratio = np.maximum(1 - observed[A] / old_tau, _LEAST_RATIO)  # E[T] / mean
    mean_log = observed[B] / (2 * shape) + ratio - 1 - np.log(shape) + special.psi(shape)
    gap = mean_log - np.log(ratio)  # E[log T] - log E[T]
    u = sets.u.copy()
    u[hidden] = old_eta / old_tau + np.log(ratio)

    def terms_at(eta: Any, tau: float) -> Array:
        terms = model.exact_terms(u, eta, tau)
        # T enters the gamma's log density as T and as log T: E[T] alone would be biased.
        correction = tau * tau * gap
        terms[VALUE, hidden] += correction
        terms[B, hidden] += 2 * correction
        terms[BB, hidden] += 2 * correction
        return terms

    return terms_at


def _weibull_e_step(
    model: AFTRowModel, sets: Sets, hidden: slice, old_eta: Any, old_tau: float
) -> Callable[[Any, float], Array]:
    """The log density is ``log(tau) + z - exp(z)``, where the new z is ``shift + b * old z``.

    exp(old z) is a standard exponential, so E[exp(b * old z)] is a gamma(1 + b) integral. The
    *tilted* moments of z are those under that weight.
    """
    censored = sets.without_exact()
    observed = model.set_terms(censored, model.at(old_eta, old_tau))
    log_mass = observed[VALUE]
    # The M-step starts at b = 1, which is needed here too.
    under_gamma = lru_cache(1)(partial(_under_gamma, censored, old_eta, old_tau))
    at_start = under_gamma(2.0)
    old_mean = observed[B] - 1 + np.exp(at_start.log_mass - log_mass) * at_start.mean  # E[old z]

    def terms_at(eta: Any, tau: float) -> Array:
        b = tau / old_tau
        shift = b * old_eta - part(eta, hidden)
        tilted = under_gamma(1 + b)
        mean = shift + b * old_mean  # E[z]
        mean_exp = np.exp(shift + special.gammaln(1 + b) + tilted.log_mass - log_mass)  # E[exp(z)]
        tilted_mean = shift + b * tilted.mean
        tilted_square = tilted_mean * tilted_mean + b * b * tilted.variance

        terms = model.exact_terms(sets.u, eta, tau)
        out = terms[:, hidden]
        out[VALUE] = np.log(tau) + mean - mean_exp
        out[A] = 1 - mean_exp
        out[B] = 1 + mean - mean_exp * tilted_mean
        out[AA] = -mean_exp
        out[AB] = -mean_exp * tilted_mean
        out[BB] = -1 - mean_exp * tilted_square
        return terms

    return terms_at


class _InSet(NamedTuple):
    """A variable's log probability of lying in each row's set, and its moments there."""

    log_mass: Array
    mean: Array
    variance: Array


def _under_gamma(sets: Sets, eta: Any, tau: float, shape: float) -> _InSet:
    """For z = log G, with G a standard gamma: its moments are derivatives in the shape."""
    root = np.sqrt(shape)
    terms = _GAMMA.set_terms(sets, ((eta + np.log(shape)) * root, tau * root, 1 / root))
    # Moving along b multiplies the shape by b**2; the shift in a then keeps G's scale at 1.
    shift = -2 * root
    first = terms[B] + shift * terms[A]
    second = terms[BB] + shift * (2 * terms[AB] + shift * terms[AA] + terms[A])
    mean = special.psi(shape) + first / (2 * shape)
    variance = special.zeta(2, shape) + (second - first) / (4 * shape * shape)
    return _InSet(terms[VALUE], mean, variance)
