"""One maximum-likelihood fit from start to finish: start, solve, diagnose, report."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skcensor._likelihood.blocks import Data, MemoryData
from skcensor._models.aft import existence, fast_weibull
from skcensor._models.aft.coordinates import AFTCoordinates
from skcensor._models.aft.likelihood import AFTLikelihood
from skcensor._models.aft.problem import Problem
from skcensor._models.aft.ridges import drift, follow_ridges
from skcensor._models.aft.starts import choose_start
from skcensor._models.estimate import LinearEstimate, estimate_at
from skcensor._models.settings import Settings
from skcensor._solvers.newton import TRUSTED_STEPS, Objective, Solution, maximise
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.target._bounds import EXACT, INTERVAL, Bounds

MAX_COLUMNS = 5000

Solver = Callable[[Problem, Objective, Array], Solution]


@np.errstate(all="ignore")
def fit_likelihood(
    data: Data,
    family: AnalyticFamily,
    settings: Settings,
    guess: Array | None = None,
    solver: Solver | None = None,
) -> LinearEstimate:
    """Maximise the likelihood by Newton's method, or by another ``solver``.

    Raises NoFiniteEstimateError where there is no maximum. Newton's method certifies an ordinary
    one by itself, so the data are examined only when it cannot.
    """
    problem = Problem(data, family, settings)
    enough_rows = data.n_rows > 1 + data.scaling.n_features
    first_try = None
    if solver is None and (problem.penalised or enough_rows):
        budget = settings.max_iter if problem.penalised else min(settings.max_iter, TRUSTED_STEPS)
        first_try = problem.climb(*choose_start(problem, guess), settings.tol, budget)
        if first_try.certified and not existence.may_be_collinear(data, first_try.step):
            return _report(problem, problem.objective, first_try)
    return _fit_with_care(problem, first_try, solver)


def _fit_with_care(
    problem: Problem, first_try: Solution | None, solver: Solver | None
) -> LinearEstimate:
    """Find what the data leave open, fit the rest, and follow any ridge."""
    found = existence.Diagnosis()
    if problem.data.scaling.n_features and not problem.penalised:
        spread_is_free = problem.held_sigma is None
        size = problem.coordinates.size
        known = 1 + problem.data.scaling.offset.columns
        found = existence.diagnose(problem.data, problem.census.unit, spread_is_free, size, known)
    objective = problem.objective.holding(*found.dropped)
    if len(found.dropped):
        first_try = None  # it has moved what is now held at zero
    infinite = found.infinite
    runaway = found.runaway
    open_steps = [] if found.open_steps is None else [found.open_steps]

    # Another solver would crawl up a ridge, which only one-sided data can have without truncation.
    one_sided = not problem.census.weight[[EXACT, INTERVAL]].any()
    if solver is None or one_sided:
        max_iter = problem.settings.max_iter if solver is None else Settings.max_iter
        solution = _climb_further(problem, objective, first_try, max_iter)
        if not solution.certified:
            solution, drifting = follow_ridges(problem, objective.holding(*runaway), solution)
            infinite = np.union1d(infinite, drifting)
            runaway = np.union1d(runaway, drifting[-1:])
            if len(drifting):
                open_steps.append(drift(objective, solution)[:, None])
    if solver is not None:
        solution = solver(problem, objective, problem.plain_start())

    estimate = _report(problem, objective.holding(*runaway), solution)
    # An infinite coefficient raises the likelihood, but the shape of its rows then has no effect.
    estimate.degrees_of_freedom += np.count_nonzero(runaway < problem.coordinates.tau)
    estimate.collinear = found.collinear
    estimate.infinite = infinite
    if len(found.collinear) or len(infinite):
        # At a tau of one, a step moves the linear predictors by as much as it does z.
        at_unit_tau = np.ones(problem.coordinates.size)
        estimate.open_directions = problem.coordinates.linear_change(
            at_unit_tau, np.hstack(open_steps)
        )
    return estimate


def _climb_further(
    problem: Problem, objective: Objective, first_try: Solution | None, max_iter: int
) -> Solution:
    """Go on from the first try, through a singular Hessian too, within ``max_iter`` in all."""
    theta = problem.plain_start() if first_try is None else first_try.theta
    spent = 0 if first_try is None else first_try.n_iter
    solution = maximise(
        objective,
        theta,
        tol=problem.settings.tol,
        max_iter=max_iter - spent,
        stop=lambda theta, _: problem.limit_reached(theta) is not None,
    )
    return solution._replace(n_iter=max(solution.n_iter + spent, 1))


def _report(problem: Problem, objective: Objective, solution: Solution) -> LinearEstimate:
    estimate = estimate_at(
        problem.data, problem.census, problem.likelihood, objective, solution, problem.settings
    )
    estimate.linear = problem.coordinates.to_linear(solution.theta)
    estimate.root = problem.coordinates.linear_change(solution.theta, estimate.root)
    return estimate


@np.errstate(all="ignore")
def fit_sample(
    bounds: Bounds, weights: Array | None, family: AnalyticFamily, settings: Settings
) -> LinearEstimate:
    """Fit one sample without covariates, by the Weibull's own equation where that applies."""
    event = fast_weibull.events(bounds, family) if settings.plain else None
    if event is not None:
        fit = fast_weibull.fit_right_censored(
            bounds.lower, event, weights, settings.tol, settings.max_iter
        )
        if fit.solved:
            return weibull_estimate(fit, len(event) if weights is None else weights.sum())
    return fit_likelihood(MemoryData(None, bounds, weights), family, settings)


def weibull_estimate(fit: fast_weibull.SampleFit, n_observations: float) -> LinearEstimate:
    """The estimate in a Weibull fit of one sample."""
    of_scale, between, of_shape = fit.covariance
    # The root is triangular: the log scale's error at a known shape, then the shape's axis.
    shape_error = np.sqrt(of_shape)
    slope = between / of_shape
    error_given_shape = np.sqrt(abs(of_scale - slope * between))
    root = np.array([error_given_shape, slope * shape_error, 0 * shape_error, shape_error])
    return LinearEstimate(
        linear=np.array([fit.log_scale, fit.log_shape]).ravel(),
        root=root.reshape(2, 2),
        log_likelihood=fit.log_likelihood.item(),
        n_observations=n_observations,
        degrees_of_freedom=2,
        n_iter=fit.n_iter,
        converged=True,
    )


def likelihood_with_gradient(
    X: Any, bounds: Bounds, weights: Array | None, family: AnalyticFamily, shape_columns: Array
) -> Callable[[Array], tuple[float, Array]]:
    """The log-likelihood and its gradient, as a function of the linear parameters."""
    data = MemoryData(X, bounds, weights, shape_columns)
    coordinates = AFTCoordinates(data.scaling, family)
    likelihood = AFTLikelihood(family, shape_columns)
    used = slice(None if family.power else -1)  # the exponential's last entry has no effect

    @np.errstate(all="ignore")
    def evaluate(linear: Array) -> tuple[float, Array]:
        theta = coordinates.from_linear(linear)
        found = data.sum(likelihood.derivatives, theta)
        if not np.isfinite(found.value + found.gradient.sum()):
            return -np.inf, np.full(len(linear), np.nan)
        change = coordinates.linear_change(theta, np.eye(len(theta)))
        return found.value, np.linalg.solve(change[used, used].T, found.gradient[used])

    return evaluate
