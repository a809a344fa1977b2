"""The point from which to climb: a plain start, a guess, or a cheaper fit."""

import numpy as np

from skcensor._models.aft import fast_sums
from skcensor._models.aft.problem import Problem
from skcensor._solvers.continuation import approach
from skcensor._solvers.newton import TRUSTED_STEPS, Derivatives, Point, Step
from skcensor._utils import Array, dense
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES

_NESTED_TOL = 1e-8
# A pilot fit takes every 16th row, or fewer if that leaves 2,000 for each parameter. It is not
# worth making on less than 600 rows, or 50 for each parameter.
_PILOT_STRIDE = 16
_PLENTY_PER_PARAMETER = 2000
_LEAST_PILOT_ROWS = 600
_LEAST_PER_PARAMETER = 50
_PILOT_TOL = 1e-4
_MOST_GAIN_LEFT = 0.1  # for each unit of weight, at a pilot's fit that is worth starting from
_CHEAP_HESSIAN = 6  # up to this many parameters, a pass gains little by skipping the Hessian
_MOST_BFGS_STEPS = 8
_USEFUL_FALL = 0.1  # BFGS goes on while each gain is below this share of the last


def choose_start(problem: Problem, guess: Array | None = None) -> Point:
    """The best of the candidates, with its derivatives. ``guess`` is in the linear parameters."""
    if guess is None:
        from_pilot = _start_from_pilot(problem)
        if from_pilot is not None:
            return from_pilot
    candidates = _nested_fits(problem) if problem.family.free_q else [problem.plain_start()]
    if guess is not None:
        candidates.append(problem.coordinates.from_linear(guess))

    objective = problem.objective
    starts = [(theta, objective.derivatives(theta)) for theta in candidates]
    starts = [(theta, derivatives) for theta, derivatives in starts if derivatives.is_finite()]
    if not starts:
        raise ValueError(
            "The likelihood overflows on these data. Look for a placeholder such as 1e300 in "
            "X, y or the weights; give an open end as inf."
        )
    best = max(starts, key=lambda start: objective.value(*start))
    return approach(objective, best) if problem.penalised and problem.concave else best


def _nested_fits(problem: Problem) -> list[Array]:
    """Fits of the families inside the generalized gamma, which it then cannot fall below."""
    found = []
    for name in ("weibull", "lognormal", "gamma"):
        inner = Problem(problem.data, ANALYTIC_FAMILIES[name], problem.settings)
        theta = inner.climb(*choose_start(inner), _NESTED_TOL, 2 * TRUSTED_STEPS).theta
        sigma = 1 / theta[inner.coordinates.tau]
        q = {"weibull": 1.0, "lognormal": 0.0, "gamma": sigma}[name]
        found.append(np.append(theta, q if problem.held_q is None else problem.held_q))
    return found


def _start_from_pilot(problem: Problem) -> Point | None:
    """Fit a small share of many rows, then close in with passes that skip the Hessian."""
    n_rows = problem.data.n_rows
    size = problem.coordinates.size
    stride = max(_PILOT_STRIDE, n_rows // (_PLENTY_PER_PARAMETER * size))
    rows_needed = max(_LEAST_PILOT_ROWS, _LEAST_PER_PARAMETER * size)
    if n_rows < stride * rows_needed or problem.family.free_q:
        return None
    few = problem.data.thinned(stride)
    if few is None:
        return None
    try:
        small = Problem(few, problem.family, problem.settings)
        pilot = small.climb(*choose_start(small), _PILOT_TOL, TRUSTED_STEPS)
    except ValueError:
        return None
    if not pilot.converged or pilot.step.singular:
        return None

    theta = pilot.theta
    if size > _CHEAP_HESSIAN and problem.concave and not problem.penalised:
        growth = problem.census.weight.sum() / small.census.weight.sum()
        theta = _close_in(problem, theta, dense(pilot.derivatives.hessian) * growth)
    # Rows unlike any in the pilot can make its fit worse than no start at all.
    objective = problem.objective
    derivatives = objective.derivatives(theta)
    if not derivatives.is_finite():
        return None
    is_close = objective.step(theta, derivatives).gain < _MOST_GAIN_LEFT * objective.weight
    return (theta, derivatives) if is_close else None


def _close_in(problem: Problem, theta: Array, hessian: Array) -> Array:
    """BFGS steps on all rows, from an estimate of their Hessian."""
    objective = problem.objective
    enough = problem.settings.tol * objective.weight
    model = Derivatives(0.0, np.zeros(len(theta)), hessian)
    last_theta = theta
    last_step: Step | None = None
    for _ in range(_MOST_BFGS_STEPS):
        gradient = problem.data.sum(fast_sums.gradient, problem.likelihood.row_model, theta)
        if last_step is not None:
            _update_hessian(model.hessian, last_step.local, gradient - model.gradient)
        model.gradient = gradient
        if not model.is_finite():
            return last_theta

        step = objective.step(theta, model)
        last_gain = objective.weight if last_step is None else last_step.gain
        if not step.gain < _USEFUL_FALL * last_gain:
            return theta if step.gain < last_gain else last_theta
        last_theta = theta
        theta = theta + step.move
        # The next gain should shrink by the same factor as this one did.
        if last_step is not None and step.gain**2 / last_gain < enough / 2:
            break
        last_step = step
    return theta


def _update_hessian(hessian: Array, step: Array, change: Array) -> None:
    """The BFGS update, in place, for a step and the change that it made in the gradient."""
    expected = hessian @ step
    hessian += np.outer(change, change / (change @ step))
    hessian -= np.outer(expected, expected / (expected @ step))
