"""Likelihoods that rise for ever along a curved ridge, which no linear program can see.

Truncation, shape features and the gamma families allow these. The test is the profile likelihood:
if it keeps rising as a shape goes to the end of its range, there is no finite maximum.
"""

from functools import partial

import numpy as np

from skcensor._models.aft.problem import Problem
from skcensor._solvers.newton import Objective, Solution, maximise
from skcensor._utils import Array
from skcensor.exceptions import NoFiniteEstimateError

_FAIR_TRY = 50  # fewer iterations than this say nothing about the data
_MAX_SLOPE = 12.0  # of the log shape, across a column's range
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
}


def _raise_for(ridge: str | None) -> None:
    if ridge is not None:
        raise NoFiniteEstimateError(f"The likelihood keeps rising as {_RIDGES[ridge]}.")


def _is_steep(problem: Problem, solution: Solution) -> bool:
    return bool(np.abs(solution.theta[problem.frame.shape_slopes]).max(initial=0) > _MAX_SLOPE)


def follow_ridges(
    problem: Problem, objective: Objective, solution: Solution
) -> tuple[Solution, Array]:
    """Examine a fit that is not certified. Returns it, improved if possible, and what drifts.

    Raises NoFiniteEstimateError if a shape or the intercept runs off.
    """
    settings, s = problem.settings, problem.frame.spread
    nothing = np.empty(0, dtype=np.intp)
    if problem.concave:
        _raise_for(problem.limit_reached(solution.theta))
        return solution, nothing
    if problem.limit_reached(solution.theta):
        best = solution
    elif solution.converged or solution.n_iter >= _FAIR_TRY:
        best = maximise(objective, solution.theta, tol=settings.tol, max_iter=3, sums=solution.sums)
    else:
        return solution, nothing
    if not best.certified and _is_steep(problem, best):
        _raise_for("shape_features")
    for position in [len(solution.theta) - 1] * problem.family.free_q + [s] * (s in objective.free):
        if not best.certified:
            best = _profile(problem, objective, best, position)
    best = best._replace(n_iter=solution.n_iter)
    if best.certified:
        return best, nothing
    motion = np.abs(best.step.local) * objective.reach
    (moving,) = (motion > max(0.05 * motion.max(), 1e-3)).nonzero()
    slopes = problem.frame.shape_slopes
    if _is_steep(problem, best) or ((moving >= slopes.start) & (moving < slopes.stop)).any():
        _raise_for("shape_features")
    if not best.converged:
        return best, nothing
    columns = moving[(moving > 0) & (moving < s)]
    if not len(columns) or (moving >= s).any():
        _raise_for("location")
    return best, columns[np.argsort(motion[columns])]


def _profile(problem: Problem, objective: Objective, best: Solution, position: int) -> Solution:
    """Walk tau or q the way that the profile rises, then climb from the best point."""
    s, held = objective.spread, objective.holding(position)
    climb = partial(maximise, tol=problem.settings.tol, max_iter=_FAIR_TRY)
    best = climb(held, best.theta, sums=best.sums)
    outwards, moved = (1 / 1.5, slice(s + 1)) if position == s else (1.3, position)
    if position != s and abs(best.theta[position]) < 0.1:
        return climb(objective, best.theta, sums=best.sums)
    # Newton may have overshot a far maximum, so at the limit look inwards.
    factor = 1 / outwards if problem.limit_reached(best.theta) else outwards
    for _ in range(60):
        theta = best.theta.copy()
        theta[moved] *= factor
        if not np.isfinite((sums := objective.sums(theta)).sum()):
            break
        trial = climb(held, theta, sums=sums)
        rise = objective.value(trial.theta, trial.sums) - objective.value(best.theta, best.sums)
        # A tie within rounding counts for the limit.
        if not rise > 1e-9 * objective.weight * (-1 if factor == outwards else 1):
            break
        best = trial
        if factor == outwards and problem.limit_reached(best.theta):
            break
    _raise_for(problem.limit_reached(best.theta))
    best = climb(
        objective, best.theta, sums=best.sums, stop=lambda at, _: bool(problem.limit_reached(at))
    )
    _raise_for(problem.limit_reached(best.theta))
    return best
