"""EM for the Weibull, gamma and exponential, with SQUAREM acceleration.

``expectations`` holds the E-step. The M-step maximises its sum by the usual Newton solver.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from skcensor._models.aft import fast_sums
from skcensor._models.aft.expectations import expected_terms
from skcensor._models.aft.problem import Problem
from skcensor._solvers.newton import Derivatives, Objective, Point, Solution, line_search, maximise
from skcensor._utils import Array

# The solver ends with one more Newton step, which squares this tolerance.
_M_STEP_TOL = 1e-7
_M_STEP_ITERATIONS = 30
# After so many accelerated cycles, Newton's step on the observed likelihood is tried as well.
# This is Louis's acceleration.
_PATIENCE = 15
_LEAP_GROWTH = 4.0  # the first cap on SQUAREM's extrapolation, and the factor by which it changes


def em_step(problem: Problem, objective: Objective, theta: Array) -> Array:
    """One E-step and one M-step."""
    expectations = [
        (block, expected_terms(block, problem.family, theta)) for block in problem.data.blocks
    ]

    def expected(new: Array) -> Derivatives:
        each = [fast_sums.derivatives(block, new, terms_at) for block, terms_at in expectations]
        return sum(each[1:], each[0])

    start = expected(theta)
    if not start.is_finite():
        return theta
    complete = replace(objective, derivatives=expected)
    solution = maximise(
        complete, theta, derivatives=start, tol=_M_STEP_TOL, max_iter=_M_STEP_ITERATIONS
    )
    return solution.theta


@dataclass
class EM:
    """A solver for ``fit_likelihood``. ``path`` collects the log-likelihood of each iterate."""

    accelerate: bool
    path: list[float] = field(default_factory=list)

    def __call__(self, problem: Problem, objective: Objective, theta: Array) -> Solution:
        tol = problem.settings.tol
        cycle = _Cycle(partial(em_step, problem, objective), objective, problem.coordinates.tau)
        derivatives = objective.derivatives(theta)
        self.path.append(float(derivatives.value))
        for n_iter in range(1, problem.settings.max_iter + 1):
            trial, found = cycle.squarem(theta) if self.accelerate else cycle.plain(theta)
            # Rounding aside, an EM step cannot lower the likelihood.
            moved = found.value >= derivatives.value - objective.rounding(derivatives.value)
            if moved:
                theta = trial
                derivatives = found
            step = objective.step(theta, derivatives)

            if self.accelerate and (n_iter > _PATIENCE or not moved):
                better = line_search(objective, theta, derivatives, step)
                moved = better is not None
                if better is not None:
                    theta, derivatives = better
                    step = objective.step(theta, derivatives)
            self.path.append(float(derivatives.value))
            # EM's steps shrink long before it arrives, so measure the distance to the top.
            if objective.is_flat(step, tol) or not moved:
                break
        converged = objective.is_flat(step, tol)
        certified = converged and objective.settles(step, derivatives)
        return Solution(theta, derivatives, step, n_iter, converged, certified)


@dataclass
class _Cycle:
    """One iteration, which gives the new theta with its derivatives."""

    update: Callable[[Array], Array]  # one EM step
    objective: Objective
    tau: int  # its position in theta
    longest: float = _LEAP_GROWTH  # the extrapolation to allow next

    def plain(self, theta: Array) -> Point:
        new = self.update(theta)
        return new, self.objective.derivatives(new)

    def squarem(self, theta: Array) -> Point:
        """Extrapolate two EM steps (Varadhan and Roland's S3), and keep that if it is better."""
        once = self.update(theta)
        twice, at_twice = self.plain(once)
        first = once - theta
        bend = twice - 2 * once + theta
        length = min(float(np.linalg.norm(first) / np.linalg.norm(bend)), self.longest)
        leap = theta + 2 * length * first + length * length * bend
        if length > 1 and leap[self.tau] > 0:
            landed, at_landed = self.plain(leap)
            if at_landed.value >= at_twice.value:
                if length == self.longest:
                    self.longest *= _LEAP_GROWTH
                return landed, at_landed
        self.longest = max(self.longest / _LEAP_GROWTH, _LEAP_GROWTH)
        return twice, at_twice
