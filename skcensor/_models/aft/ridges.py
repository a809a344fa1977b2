"""Likelihoods that rise for ever along a curved ridge, which no linear program can see.

Truncation, shape features and the gamma families allow these. The test is the profile likelihood:
if it keeps rising as a shape goes to the end of its range, there is no finite maximum.
"""

import numpy as np

from skcensor._likelihood.scaling import NO_COLUMNS
from skcensor._models.aft.problem import Problem
from skcensor._solvers.newton import FAIR_TRY, Derivatives, Objective, Solution, maximise
from skcensor._utils import Array
from skcensor.exceptions import NoFiniteEstimateError

_MAX_SLOPE = 12.0  # of the log shape, across a column's range
_FAR_LOCATION = 1e3  # in spreads of the (log) times
_LEVEL = 1e-6  # the gain that is left, for each unit of weight
# A parameter drifts if the last step moves z by this much through it, and by this share of what
# it does through any.
_LEAST_MOTION = 1e-3
_SHARE_OF_MOTION = 0.05
# A walk along the profile multiplies tau or q by these, at most so many times.
_TAU_OUTWARDS = 1 / 1.5
_Q_OUTWARDS = 1.3
_MOST_STRIDES = 60
_NEAR_LOGNORMAL = 0.1  # a q this small is far from both limits, and would barely move
_TIE = 1e-9  # in the log-likelihood, for each unit of weight
_OTHER_FAMILY = (
    "the data do not determine all three parameters. Use 'weibull', 'gamma' or 'lognormal'"
)
_RIDGES = {
    "q": f"q goes to infinity: {_OTHER_FAMILY}",
    "-q": f"q goes to -infinity: {_OTHER_FAMILY}",
    "spread": "the spread grows without bound: censoring or truncation hides too much of the "
    "distribution. Try another family, or hold the shape, as the exponential does",
    "shape_features": "the spread of some rows goes to zero or infinity: there are too few "
    "distinct events at some value of a shape feature. Use fewer shape_features",
    "location": "the distribution moves away from the observed range: censoring or truncation "
    "hides too much of it. Try another family",
    "tail": "some rows move so far into a tail that their probabilities lose all precision: there "
    "are too few events to fix the spread. Use fewer columns or shape_features, or hold the shape",
}


def _raise_for(ridge: str | None) -> None:
    if ridge is not None:
        raise NoFiniteEstimateError(f"The likelihood keeps rising as {_RIDGES[ridge]}.")


def _shape_features_run_off(problem: Problem, solution: Solution) -> bool:
    """Whether they are steep, or some rows' spread is growing to reach a far location."""
    slopes = solution.theta[problem.coordinates.shape_slopes]
    if not len(slopes):
        return False
    return bool(np.abs(slopes).max() > _MAX_SLOPE) or _is_far_and_level(problem, solution)


def _is_far_and_level(problem: Problem, solution: Solution) -> bool:
    """Whether the search is creeping along a ridge, with a location far beyond all the data."""
    objective = problem.objective
    location = problem.coordinates.location
    effects = np.abs(solution.theta[location]) * objective.reach[location]
    distance = effects.max() / solution.theta[problem.coordinates.tau] / problem.census.unit
    creeping = not solution.converged and objective.is_flat(solution.step, _LEVEL)
    return bool(creeping and distance > _FAR_LOCATION)


def follow_ridges(
    problem: Problem, objective: Objective, solution: Solution
) -> tuple[Solution, Array]:
    """Examine a fit that is not certified. Returns it, improved if possible, and what drifts.

    Raises NoFiniteEstimateError if a shape or the intercept runs off.
    """
    limit = problem.limit_reached(solution.theta)
    if problem.concave:
        _raise_for(limit)
        return solution, NO_COLUMNS
    if limit:
        best = solution
    elif solution.converged or solution.stalled or solution.n_iter >= FAIR_TRY:
        best = _climb(problem, objective, solution.theta, solution.derivatives, max_iter=3)
    else:
        return solution, NO_COLUMNS

    if not best.certified and _shape_features_run_off(problem, best):
        _raise_for("shape_features")
    if not best.certified and problem.seeks_q:
        best = _walk_profile(problem, objective, best, problem.coordinates.size - 1)
    if not best.certified and problem.coordinates.tau in objective.free:
        best = _walk_profile(problem, objective, best, problem.coordinates.tau)
    best = best._replace(n_iter=solution.n_iter)
    if best.certified:
        return best, NO_COLUMNS
    return best, _drifting_coefficients(problem, objective, best)


def drift(objective: Objective, best: Solution) -> Array:
    """The last step, in units of the least motion that counts, without the entries that rest."""
    motion = np.abs(best.step.local) * objective.reach
    least = max(_SHARE_OF_MOTION * motion.max(), _LEAST_MOTION)
    return np.where(motion > least, best.step.local / least, 0.0)


def _drifting_coefficients(problem: Problem, objective: Objective, best: Solution) -> Array:
    """The positions of coefficients that still move on a flat likelihood, the fastest last."""
    motion = np.abs(drift(objective, best)) * objective.reach
    moving = motion > 0
    coordinates = problem.coordinates
    if _shape_features_run_off(problem, best) or moving[coordinates.shape_slopes].any():
        _raise_for("shape_features")
    if _is_far_and_level(problem, best):
        _raise_for("location")
    if best.stalled and not objective.is_flat(best.step, _LEVEL):
        _raise_for("tail")
    if not best.converged:
        return NO_COLUMNS
    if not moving[coordinates.coef].any() or moving[coordinates.tau :].any():
        _raise_for("location")
    positions = coordinates.coef.start + np.flatnonzero(moving[coordinates.coef])
    return positions[np.argsort(motion[positions])]


def _walk_profile(
    problem: Problem, objective: Objective, best: Solution, position: int
) -> Solution:
    """Walk tau or q the way that the profile rises, then climb from the best point."""
    held = objective.holding(position)
    best = _climb(problem, held, best.theta, best.derivatives)
    if position == problem.coordinates.tau:
        # c0 and c shrink with tau, so that the location stays.
        best = _walk(problem, held, best, slice(position + 1), _TAU_OUTWARDS)
    elif abs(best.theta[position]) >= _NEAR_LOGNORMAL:
        best = _walk(problem, held, best, slice(position, None), _Q_OUTWARDS)
    else:
        return _climb(problem, objective, best.theta, best.derivatives)

    _raise_for(problem.limit_reached(best.theta))
    best = maximise(
        objective,
        best.theta,
        derivatives=best.derivatives,
        tol=problem.settings.tol,
        max_iter=FAIR_TRY,
        stop=lambda theta, _: problem.limit_reached(theta) is not None,
    )
    _raise_for(problem.limit_reached(best.theta))
    return best


def _walk(
    problem: Problem, held: Objective, best: Solution, moved: slice, outwards: float
) -> Solution:
    """Multiply the ``moved`` entries of theta again and again, while the profile rises."""
    # Newton may have overshot a far maximum, so at the limit look inwards.
    going_out = problem.limit_reached(best.theta) is None
    factor = outwards if going_out else 1 / outwards
    # A tie within rounding counts for the limit.
    least_rise = (-_TIE if going_out else _TIE) * held.weight
    for _ in range(_MOST_STRIDES):
        theta = best.theta.copy()
        theta[moved] *= factor
        derivatives = held.derivatives(theta)
        if not derivatives.is_finite():
            break
        trial = _climb(problem, held, theta, derivatives)
        rise = held.value(trial.theta, trial.derivatives) - held.value(best.theta, best.derivatives)
        if not rise > least_rise:
            break
        best = trial
        if going_out and problem.limit_reached(best.theta):
            break
    return best


def _climb(
    problem: Problem,
    objective: Objective,
    theta: Array,
    derivatives: Derivatives,
    max_iter: int = FAIR_TRY,
) -> Solution:
    tol = problem.settings.tol
    return maximise(objective, theta, derivatives=derivatives, tol=tol, max_iter=max_iter)
