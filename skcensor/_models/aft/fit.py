"""One maximum-likelihood fit from start to finish: start, solve, diagnose, report."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.linalg import lapack

from skcensor._likelihood.blocks import Block, Data, MemoryData
from skcensor._likelihood.sandwich import score_products
from skcensor._likelihood.scaling import NO_COLUMNS
from skcensor._models.aft import existence, fast_weibull
from skcensor._models.aft.problem import TRUSTED_STEPS, Problem, Settings
from skcensor._models.aft.ridges import follow_ridges
from skcensor._solvers.elastic_net import ElasticNet
from skcensor._solvers.newton import Objective, Solution, is_singular, maximise
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.target._bounds import EXACT, INTERVAL, Bounds

MAX_COLUMNS = 5000


@dataclass
class AFTEstimate:
    """A fit in the linear parameters that ``frame`` describes."""

    linear: Array
    # The covariance is root @ root.T. The root keeps its digits when columns are far from zero,
    # and is finite for what is not identified too, so that predictions have errors.
    root: Array
    log_likelihood: float
    n_observations: float
    degrees_of_freedom: float
    n_iter: int
    converged: bool
    collinear: Array = field(default_factory=NO_COLUMNS.copy)
    infinite: Array = field(default_factory=NO_COLUMNS.copy)


Solver = Callable[[Problem, Objective, Array], Solution]


@np.errstate(all="ignore")
def fit_likelihood(
    data: Data,
    family: AnalyticFamily,
    settings: Settings,
    guess: Array | None = None,
    solver: Solver | None = None,
) -> AFTEstimate:
    """Maximise the likelihood by Newton's method, or by another ``solver``.

    Raises NoFiniteEstimateError where there is no maximum. Newton's method certifies an ordinary
    one by itself, so the data are examined only when it cannot.
    """
    problem = Problem(data, family, settings)
    solution = None
    if solver is None and (problem.penalised or data.n_rows > data.frame.spread):
        budget = settings.max_iter if problem.penalised else min(settings.max_iter, TRUSTED_STEPS)
        solution = problem.climb(*problem.start(guess), settings.tol, budget)
        if solution.certified and not is_singular(solution.step):
            return _report(problem, problem.objective, solution)
    return _fit_with_care(problem, solution, solver)


@np.errstate(all="ignore")
def fit_sample(
    bounds: Bounds, weights: Array | None, family: AnalyticFamily, settings: Settings
) -> AFTEstimate:
    """Fit one sample without covariates, by the Weibull's own equation where that applies."""
    if settings.plain and (event := fast_weibull.events(bounds, family)) is not None:
        fit = fast_weibull.fit_right_censored(
            bounds.lower, event, weights, settings.tol, settings.max_iter
        )
        if fit.solved:
            return weibull_estimate(fit, len(event) if weights is None else weights.sum())
    return fit_likelihood(MemoryData(None, bounds, weights), family, settings)


def likelihood_with_gradient(
    X: Any, bounds: Bounds, weights: Array | None, family: AnalyticFamily, shape_columns: Array
) -> Callable[[Array], tuple[float, Array]]:
    """The log-likelihood and its gradient, as a function of the linear parameters."""
    data = MemoryData(X, bounds, weights, shape_columns)

    @np.errstate(all="ignore")
    def evaluate(linear: Array) -> tuple[float, Array]:
        theta = data.frame.from_linear(family, linear)
        sums = data.sum(Block.sums, family, theta)
        if not np.isfinite(sums[-1]).all():
            return -np.inf, np.full(len(linear), np.nan)
        size = len(theta) - (not family.power)  # the exponential's last entry has no effect
        change = data.frame.linear_change(family, theta, np.eye(len(theta)))
        return float(sums[-1, -1]), np.linalg.solve(change[:size, :size].T, sums[-1, :size])

    return evaluate


def weibull_estimate(fit: fast_weibull.SampleFit, n_observations: float) -> AFTEstimate:
    """The estimate in a Weibull fit of one sample."""
    by_scale, between, by_shape = fit.covariance
    linear = np.ravel([fit.log_scale, fit.log_shape])
    lean, error = between / by_shape, np.sqrt(by_shape)
    own = np.sqrt(abs(by_scale - lean * between))
    root = np.reshape([own, lean * error, 0 * error, error], (2, 2))
    value = fit.log_likelihood.item()
    return AFTEstimate(linear, root, value, n_observations, 2, fit.n_iter, converged=True)


def _fit_with_care(problem: Problem, first: Solution | None, solver: Solver | None) -> AFTEstimate:
    settings, objective = problem.settings, problem.objective
    found = existence.Diagnosis(NO_COLUMNS, NO_COLUMNS, NO_COLUMNS, NO_COLUMNS)
    if problem.frame.n_features and not problem.penalised:
        found = existence.diagnose(problem.data, problem.unit, problem.sigma is None)
        objective = objective.holding(*found.dropped)
    infinite, runaway = found.infinite, found.runaway
    # Another solver would crawl up a ridge, which only one-sided data can have without truncation.
    if solver is None or not problem.census[0, [EXACT, INTERVAL]].any():
        first = None if len(found.dropped) else first
        theta, spent = (problem.plain_start(), 0) if first is None else (first.theta, first.n_iter)
        solution = maximise(
            objective,
            theta,
            tol=settings.tol,
            max_iter=settings.max_iter - spent if solver is None else Settings.max_iter,
            stop=lambda theta, _: bool(problem.limit_reached(theta)),
        )
        solution = solution._replace(n_iter=max(solution.n_iter + spent, 1))
        if not solution.certified:
            solution, drifting = follow_ridges(problem, objective.holding(*runaway), solution)
            infinite, runaway = np.union1d(infinite, drifting), np.union1d(runaway, drifting[-1:])
    if solver is not None:
        solution = solver(problem, objective, problem.plain_start())
    estimate = _report(problem, objective.holding(*runaway), solution)
    rank = estimate.degrees_of_freedom + len(runaway)
    return replace(estimate, degrees_of_freedom=rank, collinear=found.collinear, infinite=infinite)


def _report(problem: Problem, objective: Objective, solution: Solution) -> AFTEstimate:
    theta, free, frame, family = solution.theta, objective.free, problem.frame, problem.family
    size = len(theta)
    degrees_of_freedom: float = len(free)
    root = np.full((size, len(free)), np.nan)
    if isinstance(objective.penalty, ElasticNet):
        degrees_of_freedom = objective.penalty.degrees_of_freedom(theta, solution.sums, free)
        root = root[:, :1]
    else:
        factor, failed = lapack.dpotrf(objective.information(solution.sums))
        if not failed:
            own = lapack.dtrtri(factor)[0]
            if problem.settings.robust:
                meat = score_products(problem.data, family, theta, problem.settings.clusters)
                variances, axes = np.linalg.eigh(own.T @ meat[free[:, None], free] @ own)
                own = own @ (axes * np.sqrt(np.abs(variances)))
            root[:] = 0.0
            root[free] = own
    return AFTEstimate(
        frame.to_linear(family, theta),
        frame.linear_change(family, theta, root),
        float(solution.sums[-1, -1]),
        float(problem.census[0].sum()),
        degrees_of_freedom,
        solution.n_iter,
        solution.converged,
    )
