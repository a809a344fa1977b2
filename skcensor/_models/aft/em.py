"""EM for the Weibull, gamma and exponential, with SQUAREM acceleration.

The E-step gives each censored row's expected complete-data log-likelihood in closed form, through
incomplete gamma functions. The M-step maximises the sum of those by the usual Newton solver.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import special

from skcensor._likelihood.blocks import Block
from skcensor._likelihood.rows import AA, AB, BB, VALUE, A, B, Sets, exact_terms, part, row_terms
from skcensor._models.aft.problem import Problem
from skcensor._solvers.newton import Objective, Solution, line_search, maximise
from skcensor._utils import Array
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES, AnalyticFamily
from skcensor.target._bounds import EXACT

_PATIENCE = 15  # accelerated cycles after which Louis's step is tried as well


def _gamma_mass(sets: Sets, eta: Any, tau: Any, shape: float) -> tuple[Array, Array, Array]:
    """For G ~ gamma(shape): log P(log G is in a row's set), and its mean and variance there."""
    root = np.sqrt(shape)
    terms = row_terms(
        sets, ANALYTIC_FAMILIES["gamma"], (eta + np.log(shape)) * root, tau * root, 1 / root
    )
    # Moving along b multiplies the shape by b**2; the shift in a then keeps G's scale at 1.
    shift = -2 * root
    first = terms[B] + shift * terms[A]
    second = terms[BB] + shift * (2 * terms[AB] + shift * terms[AA] + terms[A])
    mean = special.psi(shape) + first / (2 * shape)
    return terms[VALUE], mean, special.zeta(2, shape) + (second - first) / (4 * shape * shape)


class _Expectation:
    """The E-step of one block at theta. Called with new predictors, it gives the rows' terms."""

    def __init__(self, block: Block, family: AnalyticFamily, theta: Array) -> None:
        self.family, self.u = family, block.sets.u
        self.hidden = slice(block.sets.spans[EXACT].stop, None)
        self.sets = block.sets.without_exact()
        eta, self.tau, _ = block.predictors(theta)
        self.eta = part(eta, self.hidden)
        # The expected score is the observed score, which yields the moments that are needed.
        law = family if family.name == "weibull" else ANALYTIC_FAMILIES["gamma"]
        terms = row_terms(self.sets, law, self.eta, self.tau, 1 / self.tau)
        if family.name == "weibull":
            # exp(z) is a standard exponential, so E[exp(b z)] is a gamma(1 + b) integral.
            self.tilt = lru_cache(1)(partial(_gamma_mass, self.sets, self.eta, self.tau))
            self.log_mass, (log_mass, tilted, _) = terms[VALUE], self.tilt(2.0)
            self.mean = terms[B] - 1 + np.exp(log_mass - self.log_mass) * tilted  # E[z]
            return
        shape = self.tau * self.tau
        ratio = np.maximum(1 - terms[A] / self.tau, 1e-16)  # E[T] / mean, to within rounding
        mean_log = terms[B] / (2 * shape) + ratio - 1 - np.log(shape) + special.psi(shape)
        self.gap = mean_log - np.log(ratio)  # E[log T] - log E[T]
        self.u = self.u.copy()
        self.u[self.hidden] = self.eta / self.tau + np.log(ratio)

    def __call__(self, eta: Any, tau: Any) -> Array:
        terms = exact_terms(self.family, tau * self.u - eta, tau)
        hidden = terms[:, self.hidden]
        if self.family.name != "weibull":
            # T enters the gamma's log density as T and as log T: E[T] alone would be biased.
            hidden[[VALUE, B, BB]] += np.outer([1, 2, 2], tau * tau * self.gap)
            return terms
        b = tau / self.tau
        shift = b * self.eta - part(eta, self.hidden)
        log_mass, tilted, variance = self.tilt(1 + b)
        exp = np.exp(shift + special.gammaln(1 + b) + log_mass - self.log_mass)
        mean, tilted = shift + b * self.mean, shift + b * tilted
        hidden[VALUE] = np.log(tau) + mean - exp
        hidden[A], hidden[AA], hidden[AB] = 1 - exp, -exp, -exp * tilted
        hidden[B] = 1 + mean - exp * tilted
        hidden[BB] = -1 - exp * (tilted * tilted + b * b * variance)
        return terms


def em_step(problem: Problem, objective: Objective, theta: Array) -> Array:
    """One E-step and one M-step."""
    family, blocks = problem.family, problem.data.blocks
    expectations = [_Expectation(block, family, theta) for block in blocks]

    def sums(new: Array) -> Array:
        pairs = zip(blocks, expectations, strict=True)
        return np.sum([block.sums(family, new, expected=each) for block, each in pairs], axis=0)

    if not np.isfinite((start := sums(theta)).sum()):
        return theta
    # The solver ends with one more Newton step, which squares this tolerance.
    return maximise(replace(objective, sums=sums), theta, sums=start, tol=1e-7, max_iter=30).theta


@dataclass
class EM:
    """A solver for ``fit_likelihood``. ``path`` collects the log-likelihood of each iterate."""

    accelerate: bool
    path: list[float] = field(default_factory=list)

    def __call__(self, problem: Problem, objective: Objective, theta: Array) -> Solution:
        tol, update = problem.settings.tol, partial(em_step, problem, objective)
        sums, longest = objective.sums(theta), 4.0
        self.path.append(float(sums[-1, -1]))
        for n_iter in range(1, problem.settings.max_iter + 1):
            if self.accelerate:
                new, found, longest = _squarem(update, objective, theta, longest)
            else:
                found = objective.sums(new := update(theta))
            # Rounding aside, an EM step cannot lower the likelihood.
            if moved := found[-1, -1] >= sums[-1, -1] - objective.rounding(sums[-1, -1]):
                theta, sums = new, found
            step = objective.step(theta, sums)
            if self.accelerate and (n_iter > _PATIENCE or not moved):
                better = line_search(objective, theta, sums, step)
                (theta, sums), moved = better or (theta, sums), better is not None
                step = objective.step(theta, sums)
            self.path.append(float(sums[-1, -1]))
            # EM's steps shrink long before it arrives, so measure the distance to the top.
            if objective.is_flat(step, tol) or not moved:
                break
        converged = objective.is_flat(step, tol)
        return Solution(
            theta, sums, step, n_iter, converged, converged and objective.settles(step, sums)
        )


def _squarem(
    update: Callable[[Array], Array], objective: Objective, theta: Array, longest: float
) -> tuple[Array, Array, float]:
    """Extrapolate two EM steps (Varadhan and Roland's S3), and keep the result if it is better.

    Returns the new point, its sums, and the longest extrapolation to allow next.
    """
    twice = update(once := update(theta))
    plain = objective.sums(twice)
    first, bend = once - theta, twice - 2 * once + theta
    length = min(float(np.linalg.norm(first) / np.linalg.norm(bend)), longest)
    leap = theta + 2 * length * first + length * length * bend
    if length > 1 and leap[objective.spread] > 0:
        found = objective.sums(leap := update(leap))
        if found[-1, -1] >= plain[-1, -1]:
            return leap, found, longest * 4 if length == longest else longest
    return twice, plain, max(longest / 4, 4.0)
