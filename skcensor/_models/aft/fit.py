"""One maximum-likelihood fit from start to finish: start, solve, diagnose, report."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skcensor._likelihood.blocks import Block, Data, MemoryData
from skcensor._likelihood.sandwich import covariance_root, score_products_by_block
from skcensor._likelihood.scaling import NO_COLUMNS
from skcensor._models.aft import existence, fast_weibull
from skcensor._models.aft.coordinates import AFTCoordinates
from skcensor._models.aft.likelihood import AFTLikelihood
from skcensor._models.aft.problem import TRUSTED_STEPS, Problem
from skcensor._models.aft.ridges import drift, follow_ridges
from skcensor._models.aft.starts import choose_start
from skcensor._models.settings import Settings
from skcensor._solvers.newton import Objective, Solution, Step, maximise
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.target._bounds import EXACT, INTERVAL, Bounds

MAX_COLUMNS = 5000
_ROUNDED_PIVOT = 1e-5  # float32 rounding leaves less, even in columns 10,000 spreads from zero


@dataclass
class AFTEstimate:
    """A fit in the linear parameters that ``coordinates.py`` describes."""

    linear: Array
    # The covariance is root @ root.T. The root keeps its digits when columns are far from zero,
    # and is finite for what is not identified too, so that predictions have errors.
    root: Array
    log_likelihood: float
    n_observations: float
    degrees_of_freedom: float
    n_iter: int
    converged: bool
    # Positions among the linear parameters that the data do not pin down.
    collinear: Array = field(default_factory=NO_COLUMNS.copy)
    infinite: Array = field(default_factory=NO_COLUMNS.copy)
    open_directions: Array | None = None  # (linear parameters, directions), as in the record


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
    enough_rows = data.n_rows > 1 + data.scaling.n_features
    first_try = None
    if solver is None and (problem.penalised or enough_rows):
        budget = settings.max_iter if problem.penalised else min(settings.max_iter, TRUSTED_STEPS)
        first_try = problem.climb(*choose_start(problem, guess), settings.tol, budget)
        if first_try.certified and not _may_be_collinear(problem, first_try.step):
            return _report(problem, problem.objective, first_try)
    return _fit_with_care(problem, first_try, solver)


def _may_be_collinear(problem: Problem, step: Step) -> bool:
    """Whether the Hessian is singular, or would be but for rounding in float32 columns."""
    if step.singular or step.least_pivot > _ROUNDED_PIVOT or not problem.data.scaling.n_features:
        return step.singular
    return bool(np.any(problem.data.map(Block.single_precision_rounding)))


def _fit_with_care(
    problem: Problem, first_try: Solution | None, solver: Solver | None
) -> AFTEstimate:
    """Find what the data leave open, fit the rest, and follow any ridge."""
    found = existence.Diagnosis()
    if problem.data.scaling.n_features and not problem.penalised:
        spread_is_free = problem.held_sigma is None
        size = problem.coordinates.size
        found = existence.diagnose(problem.data, problem.unit, spread_is_free, size)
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
    estimate.degrees_of_freedom += len(runaway)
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


def _report(problem: Problem, objective: Objective, solution: Solution) -> AFTEstimate:
    theta = solution.theta
    penalty = objective.penalty
    degrees_of_freedom: float
    if penalty is None:
        degrees_of_freedom = len(objective.free)
        root = _local_root(problem, objective, solution)
    else:
        degrees_of_freedom = penalty.degrees_of_freedom(theta, solution.derivatives, objective.free)
        root = np.full((len(theta), 1), np.nan)
    return AFTEstimate(
        linear=problem.coordinates.to_linear(theta),
        root=problem.coordinates.linear_change(theta, root),
        log_likelihood=float(solution.derivatives.value),
        n_observations=float(problem.census.weight.sum()),
        degrees_of_freedom=degrees_of_freedom,
        n_iter=solution.n_iter,
        converged=solution.converged,
    )


def _local_root(problem: Problem, objective: Objective, solution: Solution) -> Array:
    """The covariance root in local steps, of shape (len(theta), free); zero for what is held."""
    free = objective.free
    settings = problem.settings
    products = None
    if settings.robust:
        products = score_products_by_block(
            problem.data, problem.likelihood, solution.theta, settings.clusters
        )[free[:, None], free]
    own = covariance_root(objective.information(solution.derivatives), products)
    if own is None:
        return np.full((len(solution.theta), len(free)), np.nan)
    root = np.zeros((len(solution.theta), len(free)))
    root[free] = own
    return root


@np.errstate(all="ignore")
def fit_sample(
    bounds: Bounds, weights: Array | None, family: AnalyticFamily, settings: Settings
) -> AFTEstimate:
    """Fit one sample without covariates, by the Weibull's own equation where that applies."""
    event = fast_weibull.events(bounds, family) if settings.plain else None
    if event is not None:
        fit = fast_weibull.fit_right_censored(
            bounds.lower, event, weights, settings.tol, settings.max_iter
        )
        if fit.solved:
            return weibull_estimate(fit, len(event) if weights is None else weights.sum())
    return fit_likelihood(MemoryData(None, bounds, weights), family, settings)


def weibull_estimate(fit: fast_weibull.SampleFit, n_observations: float) -> AFTEstimate:
    """The estimate in a Weibull fit of one sample."""
    of_scale, between, of_shape = fit.covariance
    # The root is triangular: the log scale's error at a known shape, then the shape's axis.
    shape_error = np.sqrt(of_shape)
    slope = between / of_shape
    error_given_shape = np.sqrt(abs(of_scale - slope * between))
    root = np.array([error_given_shape, slope * shape_error, 0 * shape_error, shape_error])
    return AFTEstimate(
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
