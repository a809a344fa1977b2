"""One fit of the spline model: start, solve, diagnose, report.

Without truncation the likelihood is concave. Newton's method keeps to rising splines. If that
takes it up against the constraint, a barrier finds the best of them.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from skcensor._likelihood.blocks import Block, Data
from skcensor._likelihood.census import log_exposure, take_census
from skcensor._likelihood.scaling import NO_OFFSET, Offset
from skcensor._models.aft import existence
from skcensor._models.aft.plain_start import plain_start
from skcensor._models.estimate import LinearEstimate, estimate_at, penalty_on
from skcensor._models.settings import Settings
from skcensor._models.spline.likelihood import SplineCoordinates, SplineLikelihood
from skcensor._models.spline.rising import RisingConstraint
from skcensor._solvers.continuation import approach
from skcensor._solvers.newton import (
    FAIR_TRY,
    SETTLED,
    TRUSTED_STEPS,
    Derivatives,
    Objective,
    Solution,
    Step,
    maximise,
)
from skcensor._utils import Array, dense
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.exceptions import NoFiniteEstimateError

_PILOT_ROWS_PER_PARAMETER = 200
_LEAST_STRIDE = 8  # between the rows of a pilot fit
_LEAST_SLACK = 1e-3  # a search that comes this close to the constraint would jam against it
# The barrier's strengths, for each unit of weight. The last costs about that much log-likelihood.
_BARRIERS = np.geomspace(1e-3, 1e-10, 8)
_BARRIER_TOL = 1e-2  # times the barrier: how near each stage but the last must come to its maximum
_LEAST_CURVATURE = 1e3  # times the last barrier
_OUTSIDE = Derivatives(-np.inf, np.zeros(1), np.zeros((1, 1)))  # no line search accepts it
_NO_MAXIMUM = (
    "The data do not determine the spline: the likelihood keeps rising, or stays level, as it "
    "steepens or flattens. There are too few events or distinct times for these knots, or "
    "truncation hides too much. Lower n_knots, give other knots, or set alpha above 0."
)


class SplineEstimate(NamedTuple):
    estimate: LinearEstimate  # of (gamma, coef)
    constrained: bool  # whether the free maximum would let survival rise


def _least_effect(block: Block, columns: Array, c: Array) -> float:
    return (block.design()[:, columns] @ c).min(initial=0.0)


class _SplineProblem:
    """The likelihood on some data, once the plainest obstacles are ruled out."""

    def __init__(
        self, data: Data, family: AnalyticFamily, knots: Array, settings: Settings, offset: Offset
    ):
        self.data = data
        self.settings = settings
        self._on_other_data = partial(
            _SplineProblem, family=family, knots=knots, settings=settings, offset=offset
        )
        self.census = take_census(data)
        has_features = data.scaling.n_features > 0
        existence.rule_out_obstacles(self.census, True, not (has_features or data.truncated))

        self.coordinates = coordinates = SplineCoordinates(data.scaling, knots)
        self.likelihood = SplineLikelihood(family.noise, coordinates)
        self.likelihood.sparse_hessian = True
        self.constraint = RisingConstraint(coordinates)
        line = plain_start(family, self.census, None, partial(log_exposure, data))
        self.start = coordinates.straight_line(*line)
        self.known = 1 + offset.columns
        self.start[self.known] = -offset.values * data.scaling.scale[offset.columns]
        if len(self.known):  # no row's z may start higher than it would without them
            self.start[0] -= min(data.map(_least_effect, offset.columns, self.start[self.known]))
        reach = np.ones(coordinates.size)
        reach[coordinates.coef] = data.scaling.reach
        self.objective = Objective(
            derivatives=self.derivatives,
            free=np.delete(np.arange(coordinates.size), self.known),
            reach=reach,
            weight=float(self.census.informative_weight),
            penalty=penalty_on(data, coordinates.coef, coordinates.size, settings),
        )

    def derivatives(self, theta: Array, barrier: float = 0.0) -> Derivatives:
        if not self.constraint.holds(theta):
            return _OUTSIDE
        found = self.data.derivatives(self.likelihood, theta)
        if barrier:
            found.hessian = dense(found.hessian)
            self.constraint.add_barrier(found, theta, barrier)
        return found

    def is_jammed(self, theta: Array) -> bool:
        return self.constraint.slack(theta) < _LEAST_SLACK

    def close_start(self) -> Array:
        """The plain start, or a better one for many rows, or for a weak lasso on a wide X."""
        pilot = self._from_pilot()
        if pilot is not None:
            return pilot
        if self.data.working is None or self.data.truncated:
            return self.start
        plain = self.start, self.derivatives(self.start)
        theta, _ = approach(self.objective, plain, lambda theta, _: self.is_jammed(theta))
        return self.start if self.is_jammed(theta) else theta

    def _from_pilot(self) -> Array | None:
        """The maximum for a small share of many rows, if it has one."""
        stride = self.data.n_rows // (_PILOT_ROWS_PER_PARAMETER * self.coordinates.size)
        few = self.data.thinned(stride) if stride >= _LEAST_STRIDE else None
        if few is None:
            return None
        try:
            small = self._on_other_data(few)
        except NoFiniteEstimateError:
            return None
        pilot = small.climb(small.objective, small.start, TRUSTED_STEPS, wary=True)
        return pilot.theta if pilot.certified and not self.is_jammed(pilot.theta) else None

    def climb(
        self, objective: Objective, theta: Array, max_iter: int, wary: bool = False
    ) -> Solution:
        """Newton's method, given up at the constraint, and if ``wary`` at a singular Hessian."""

        def stop(theta: Array, step: Step) -> bool:
            return self.is_jammed(theta) or (wary and step.singular)

        return maximise(objective, theta, tol=self.settings.tol, max_iter=max_iter, stop=stop)


@np.errstate(all="ignore")
def fit_spline(
    data: Data, family: AnalyticFamily, knots: Array, settings: Settings, offset: Offset = NO_OFFSET
) -> SplineEstimate:
    """Maximise the likelihood over the rising splines with these log knots."""
    problem = _SplineProblem(data, family, knots, settings, offset)
    objective = problem.objective
    found = existence.Diagnosis()
    constrained = False
    budget = min(settings.max_iter, TRUSTED_STEPS)
    solution = problem.climb(objective, problem.close_start(), budget, wary=True)
    if not solution.certified or existence.may_be_collinear(data, solution.step):
        if data.scaling.n_features and objective.penalty is None:
            unit = problem.census.unit
            found = existence.diagnose(data, unit, True, problem.coordinates.size, problem.known)
        solution, constrained = _solve_with_care(problem, found)
        objective = objective.holding(*found.dropped, *found.runaway)

    to_public = problem.coordinates.to_public
    estimate = estimate_at(data, problem.census, problem.likelihood, objective, solution, settings)
    estimate.linear = to_public(estimate.linear)
    estimate.linear[len(knots) + offset.columns] = offset.values  # without rounding
    estimate.root = to_public(estimate.root)
    estimate.degrees_of_freedom += len(found.runaway)
    # In theta the coefficients follow c0, and in the parameters the whole of gamma.
    estimate.collinear = np.where(found.collinear > 0, found.collinear + len(knots) - 1, 0)
    estimate.infinite = np.where(found.infinite > 0, found.infinite + len(knots) - 1, 0)
    if found.open_steps is not None and found.open_steps.size:
        estimate.open_directions = to_public(found.open_steps)
    return SplineEstimate(estimate, constrained)


def _solve_with_care(problem: _SplineProblem, found: existence.Diagnosis) -> tuple[Solution, bool]:
    """Fit what the data do identify. Also tells whether the constraint binds."""
    max_iter = problem.settings.max_iter
    objective = problem.objective.holding(*found.dropped)
    solution = problem.climb(objective, problem.start, max_iter)
    n_iter = solution.n_iter
    jammed = not solution.certified and problem.is_jammed(solution.theta)
    if jammed:
        solution = _follow_barrier(problem, objective, max_iter - n_iter)
        n_iter += solution.n_iter

    # A coefficient that runs off never settles, so judge the rest with it held.
    rest = objective.holding(*found.runaway)
    if problem.constraint.holds(solution.theta):
        free = problem.climb(rest, solution.theta, max_iter=1)
        if free.certified and not free.step.singular:
            return free._replace(n_iter=max(n_iter, 1)), False
    constrained = jammed and solution.converged and _is_held(problem, rest, solution)
    if not constrained and (solution.converged or solution.stalled or n_iter >= FAIR_TRY):
        raise NoFiniteEstimateError(_NO_MAXIMUM)
    # The Hessian keeps the barrier's part, which holds the constraint in the covariance.
    value = problem.derivatives(solution.theta).value
    derivatives = replace(solution.derivatives, value=value)
    return solution._replace(derivatives=derivatives, n_iter=n_iter), constrained


def _is_held(problem: _SplineProblem, objective: Objective, solution: Solution) -> bool:
    """Whether the last barrier's maximum is settled by the data and the constraint alone.

    In a direction that the data leave open, only the barrier itself gives any curvature.
    """
    step = objective.step(solution.theta, solution.derivatives)
    spline = np.arange(1 - len(problem.coordinates.knots), 1)  # the heights, and c0
    curvatures = np.linalg.eigvalsh(-solution.derivatives.hessian[np.ix_(spline, spline)])
    is_curved = curvatures[0] > _LEAST_CURVATURE * _BARRIERS[-1] * objective.weight
    return bool(is_curved and objective.farthest(step) <= SETTLED)


def _follow_barrier(problem: _SplineProblem, objective: Objective, max_iter: int) -> Solution:
    """Maximise with ever weaker barriers, each from the maximum of the last."""
    theta = problem.start
    n_iter = 0
    for barrier in _BARRIERS:
        derivatives = partial(problem.derivatives, barrier=barrier * objective.weight)
        tol = max(_BARRIER_TOL * barrier, problem.settings.tol)
        barred = replace(objective, derivatives=derivatives)
        solution = maximise(barred, theta, tol=tol, max_iter=max(max_iter - n_iter, 0))
        theta = solution.theta
        n_iter += solution.n_iter
    return solution._replace(n_iter=n_iter)
