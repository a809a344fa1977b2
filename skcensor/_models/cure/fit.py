"""One fit of the cure model.

A search in logit(c) never reaches c = 0, and the likelihood can have a maximum both there and
inside. So the boundary is fitted by itself, as the plain AFT model, and compared with climbs from
inside: the highest wins.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from skcensor._likelihood.blocks import MemoryData
from skcensor._likelihood.census import take_census
from skcensor._likelihood.scaling import NO_COLUMNS
from skcensor._models.aft.existence import rule_out_obstacles
from skcensor._models.aft.fit import fit_likelihood, fit_sample
from skcensor._models.cure.likelihood import CureLayout, CureLikelihood
from skcensor._models.cure.open_directions import (
    OpenDirections,
    cure_logits,
    dependent_columns,
    flat_directions,
    way_to_zero,
)
from skcensor._models.estimate import LinearEstimate, estimate_at
from skcensor._models.settings import Settings
from skcensor._models.subpopulations import LEAST_LOG_SIGMA, ShortSteps
from skcensor._solvers.newton import FAIR_TRY, Objective, Solution, Step, maximise
from skcensor._utils import Array
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.target._bounds import BLANK, RIGHT, Bounds
from skcensor.target._weights import has_weight

_NO_CURE_LOGIT = -1e30  # so low that the cure adds nothing to any survivor's probability
_LEAST_START_SPREAD = 1e-3  # of the failures' log times; less is a tie
# The cure fractions at which climbs start, as shares of the rows that are right-censored.
_MOST_SURVIVORS = 0.9
_FEW_SURVIVORS = 0.2
_CLEAR_GAIN = 10.0  # a certified maximum so far above the boundary needs no second climb
_RETURN_LOGIT = 4.0  # to which the logits that have run off are brought back, for a second try
_GAINS_LEFT = 10  # two climbs to one maximum may end this many tolerances apart in height
_NO_MAXIMUM = (
    "The data do not determine the life of the units that fail: the likelihood keeps rising, or "
    "stays level, as its spread or its scale runs off. There are too few failures or distinct "
    "times, or truncation hides too much. Use distribution='exponential', fewer features, or "
    "AFTRegressor."
)
_ALL_CUT_OFF = (
    "Every row has a cutoff, so only units that fail were sampled, and the data say nothing of the "
    "cure fraction. AFTRegressor fits the life of those that fail."
)


class CureEstimate(NamedTuple):
    estimate: LinearEstimate
    gain: float  # in log-likelihood, over a cure of zero
    # If any rows' cure is zero: a step of the linear parameters that lowers their logits by up to
    # one, and the positions of the parameters that are infinite for that reason.
    to_zero: Array | None
    on_boundary: Array


class _CureProblem:
    def __init__(
        self, layout: CureLayout, X: Any, bounds: Bounds, weights: Array | None, settings: Settings
    ) -> None:
        self.layout = layout
        self.settings = settings
        self.model = CureLikelihood(layout, X, bounds, weights)
        self.census = take_census(self.model.data)
        rule_out_obstacles(self.census, layout.family.power != 0, alone=False)
        self.dependent = dependent_columns(self.model)
        self.objective = Objective(
            derivatives=partial(self.model.data.sum, self.model.derivatives),
            free=np.setdiff1d(np.arange(layout.size), self.dependent.held),
            reach=np.ones(layout.size),
            weight=float(self.census.informative_weight),
            geometry=ShortSteps(),
        )

    def has_collapsed(self, theta: Array, step: Step | None = None) -> bool:
        return bool((theta[self.layout.spread] < LEAST_LOG_SIGMA).any())

    def climb(self, theta: Array, objective: Objective | None = None) -> Solution:
        # Flat directions are told by their curvature, which a loose tolerance would leave large.
        tol = min(self.settings.tol, Settings.tol)
        return maximise(
            objective or self.objective,
            theta,
            tol=tol,
            max_iter=self.settings.max_iter,
            stop=self.has_collapsed,
        )

    def with_cure(self, theta: Array, share_of_survivors: float) -> Array:
        """theta with one cure fraction for all rows."""
        weight = self.census.weight
        start = theta.copy()
        start[self.layout.cure] = 0.0
        cure = share_of_survivors * weight[RIGHT] / weight.sum()
        start[self.layout.cure[0]] = special.logit(cure)
        return start

    def life_of_failures(self) -> Array:
        """theta for a life that has the mean and the spread of the failures' own log times."""
        census = self.census
        sums = np.delete([census.weight, census.total, census.squares], RIGHT, axis=1).sum(axis=1)
        _, mean, square = sums / sums[0]
        spread = np.sqrt(max(square - mean**2, 0.0))
        theta = np.zeros(self.layout.size)
        theta[0] = mean
        if spread > _LEAST_START_SPREAD:
            theta[self.layout.spread] = np.log(spread / self.layout.family.noise_sd)
        return theta

    def beats(self, value: float, other: float) -> bool:
        objective = self.objective
        noise = _GAINS_LEFT * Settings.tol * objective.weight + objective.rounding(value)
        return value > other + noise


class _Boundary(NamedTuple):
    """The fit with a cure of zero."""

    theta: Array
    value: float
    n_iter: int


@np.errstate(all="ignore")
def fit_cure(
    layout: CureLayout, X: Any, bounds: Bounds, weights: Array | None, settings: Settings
) -> CureEstimate:
    """Maximise the likelihood over cure fractions from zero to one."""
    counted = has_weight(weights, len(bounds.lower)) & (bounds.kinds() != BLANK)
    if counted.any() and (bounds.window()[1][counted] < np.inf).all():
        raise NoFiniteEstimateError(_ALL_CUT_OFF)
    may_be_cured = (bounds.upper[counted] == np.inf).any()
    problem = _CureProblem(layout, X, bounds, weights, settings)
    try:
        boundary = _fit_boundary(problem, X, bounds, weights)
    except NoFiniteEstimateError:
        # Under late entry a plain model can run off in search of the plateau that a cure gives.
        if not (bounds.truncated and may_be_cured):
            raise
        inside = problem.climb(problem.with_cure(problem.life_of_failures(), _MOST_SURVIVORS))
        if not inside.certified:
            raise
        return _report(problem, inside, np.inf)

    tops = _climb_inside(problem, boundary) if may_be_cured else []
    best = max(tops, key=_height, default=None)
    if best is not None and problem.beats(_height(best), boundary.value):
        return _report(problem, best, _height(best) - boundary.value)
    found = _report_zero(problem, boundary)
    cut_short = [settings.max_iter <= top.n_iter < FAIR_TRY and not top.converged for top in tops]
    found.estimate.converged &= not any(cut_short)
    return found


def _height(top: Solution) -> float:
    return float(np.nan_to_num(top.derivatives.value, nan=-np.inf))


def _fit_boundary(
    problem: _CureProblem, X: Any, bounds: Bounds, weights: Array | None
) -> _Boundary:
    layout = problem.layout
    kept = ~np.isin(layout.life, problem.dependent.held)
    columns = layout.life_columns[kept[1:]]
    settings = Settings(max_iter=max(problem.settings.max_iter, Settings.max_iter))
    if len(columns):
        plain = fit_likelihood(MemoryData(X[:, columns], bounds, weights), layout.family, settings)
    else:
        plain = fit_sample(bounds, weights, layout.family, settings)
    positions = np.append(layout.life[kept], layout.spread)
    linear = np.zeros(layout.size)
    linear[positions] = plain.linear[: len(positions)]
    return _Boundary(problem.model.from_linear(linear), plain.log_likelihood, plain.n_iter)


def _climb_inside(problem: _CureProblem, boundary: _Boundary) -> list[Solution]:
    """Climb from each reading of the survivors: that most are cured, and that few are."""
    tops = [problem.climb(problem.with_cure(problem.life_of_failures(), _MOST_SURVIVORS))]
    if tops[0].certified and _height(tops[0]) > boundary.value + _CLEAR_GAIN:
        return tops
    tops.append(problem.climb(problem.with_cure(boundary.theta, _FEW_SURVIVORS)))

    best = max(tops, key=_height)
    if len(problem.layout.cure_columns) and not best.certified:
        # A group's cure may have run off before the life had settled, and cannot return unaided.
        theta = best.theta.copy()
        farthest = np.abs(cure_logits(problem.model, theta)).max()
        theta[problem.layout.cure] *= _RETURN_LOGIT / max(farthest, _RETURN_LOGIT)
        tops.append(problem.climb(theta))
    return tops


def _report_zero(problem: _CureProblem, boundary: _Boundary) -> CureEstimate:
    """The estimate in which no row is cured."""
    cure = problem.layout.cure
    theta = boundary.theta.copy()
    theta[cure[0]] = _NO_CURE_LOGIT
    objective = problem.objective.holding(*cure)
    top = problem.climb(theta, objective)._replace(n_iter=boundary.n_iter)
    estimate = _estimate(problem, objective, top, flat_directions(problem.model, objective, top))
    estimate.linear[cure[0]] = -np.inf
    to_zero = np.zeros(len(theta))
    to_zero[cure[0]] = -1.0
    return CureEstimate(estimate, 0.0, to_zero, cure)


def _report(problem: _CureProblem, top: Solution, gain: float) -> CureEstimate:
    """The estimate in which some rows, or all, have a cure above zero."""
    model = problem.model
    objective = problem.objective
    flat = flat_directions(model, objective, top)
    if _is_lost(problem, top, flat):
        raise NoFiniteEstimateError(_NO_MAXIMUM)
    way = way_to_zero(model, top.theta, flat)
    if way is None:
        return CureEstimate(_estimate(problem, objective, top, flat), gain, None, NO_COLUMNS)

    # The predictions of those rows are determined, so nothing is left open.
    objective = objective.holding(*flat.held)
    top = problem.climb(way.end, objective)._replace(n_iter=top.n_iter)
    estimate = _estimate(problem, objective, top, OpenDirections.none(len(top.theta)))
    return CureEstimate(estimate, gain, model.matrix @ way.step, flat.involved)


def _is_lost(problem: _CureProblem, top: Solution, flat: OpenDirections) -> bool:
    """Whether a climb has run off in a way that no infinite coefficient accounts for."""
    if top.certified:
        return False
    if problem.has_collapsed(top.theta):
        return True
    if not len(flat.held):
        return top.converged or top.stalled or top.n_iter >= FAIR_TRY
    has_features = problem.model.data.scaling.n_features > 0
    return not has_features or bool(np.isin(flat.involved, problem.layout.spread).any())


def _estimate(
    problem: _CureProblem, objective: Objective, top: Solution, flat: OpenDirections
) -> LinearEstimate:
    model = problem.model
    rest = objective.holding(*flat.held)
    estimate = estimate_at(model.data, problem.census, model, rest, top, problem.settings)
    estimate.linear = model.matrix @ top.theta + model.offset
    estimate.root = model.matrix @ estimate.root
    estimate.degrees_of_freedom = len(problem.objective.free)
    estimate.collinear = problem.dependent.involved
    estimate.infinite = flat.involved
    estimate.open_directions = model.matrix @ np.hstack([problem.dependent.steps, flat.steps])
    return estimate
