"""A fast path for the right-censored Weibull without covariates: one equation in the shape.

With u the log times, and *tilted* moments those of u under the weights exp(shape * u), the best
shape solves ``1 / shape = tilted mean - mean of the events``. The right side rises with the shape.

Every function works along the last axis, so one call fits one sample or thousands.
"""

from typing import Any, NamedTuple

import numpy as np

from skcensor._solvers.newton import LEAST_TOL
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.target._bounds import Bounds

_MAX_STEPS = 25
_ABOVE_BOUND = 1.5  # the first shape, as a multiple of the least that is possible
# A sample of so many rows starts from a rough fit to every 16th, or to about 40,000 of them.
_LONG_SAMPLE = 2000
_PILOT_STRIDE = 16
_PILOT_ROWS = 40_000
_PILOT_TOL = 0.1
_PILOT_STEPS = 6


class SampleFit(NamedTuple):
    """The two linear parameters of one or many samples. Use them only where ``solved``."""

    log_scale: Any
    log_shape: Any
    covariance: tuple[Any, Any, Any]  # of log scale, between the two, and of log shape
    log_likelihood: Any
    n_iter: int
    solved: Any


class _ShapeRoot(NamedTuple):
    shape: Any
    total: Any  # of weight * exp(shape * u)
    tilted_mean: Any
    tilted_variance: Any
    n_iter: int
    solved: Any


def events(bounds: Bounds, family: AnalyticFamily) -> Array | None:
    """Which rows are exact, if the family is the Weibull and all others are right-censored."""
    if family.name != "weibull" or bounds.truncated:
        return None
    event = bounds.exact
    censored = np.count_nonzero(bounds.upper == np.inf)
    return event if np.count_nonzero(event) + censored == event.size else None


def fit_right_censored(
    time: Array, event: Array, weights: Array | None, tol: float, max_iter: int
) -> SampleFit:
    """Fit positive times. What is not solved, such as a sample without events, is flagged."""
    u = np.log(time)
    if weights is not None:
        u[weights == 0] = -np.inf  # a row without weight must not set the origin
    origin = u.max(axis=-1)
    u -= origin[..., None]
    if weights is not None:
        u[weights == 0] = 0.0
    event_weights = event.astype(float) if weights is None else event * weights
    n_events = event_weights.sum(axis=-1)
    event_mean = np.vecdot(event_weights, u) / n_events

    step_tol = max(tol, LEAST_TOL) ** (1 / 3)  # the last step is of third order
    start = _first_shape(u, event_weights, weights, event_mean)
    work = event_weights  # it has served, and a large array is dear to allocate
    root = _solve(u, weights, event_mean, start, step_tol, min(max_iter, _MAX_STEPS), work)

    shape = root.shape
    log_shape = np.log(shape)
    eta = np.log(root.total / n_events)  # shape * (log scale - origin)
    mean_z = shape * root.tilted_mean - eta
    curvature = n_events * (1 + shape * shape * root.tilted_variance)  # of the profile in log shape
    covariance = (
        (1 / n_events + mean_z * mean_z / curvature) / (shape * shape),
        mean_z / (curvature * shape),
        1 / curvature,
    )
    value = n_events * (log_shape + (shape - 1) * event_mean - eta - origin - 1)
    solved = root.solved & (event_mean < 0)
    return SampleFit(origin + eta / shape, log_shape, covariance, value, root.n_iter, solved)


def _first_shape(u: Array, event_weights: Array, weights: Array | None, event_mean: Any) -> Any:
    """From a pilot fit to part of a long sample, or else just above the least possible."""
    # No u is above zero, so neither is the tilted mean, and the shape exceeds -1 / event_mean.
    rough = -_ABOVE_BOUND / event_mean
    if u.shape[-1] < _LONG_SAMPLE:
        return rough
    few = np.s_[..., :: max(_PILOT_STRIDE, u.shape[-1] // _PILOT_ROWS)]
    u = u[few].copy()
    weights = None if weights is None else weights[few]
    own_mean = np.vecdot(event_weights[few], u) / event_weights[few].sum(axis=-1)
    pilot = _solve(u, weights, own_mean, rough, _PILOT_TOL, _PILOT_STEPS, np.empty_like(u))
    usable = pilot.solved & (pilot.shape * event_mean < -1)
    return np.where(usable, pilot.shape, rough)[()]


def _solve(
    u: Array,
    weights: Array | None,
    event_mean: Any,
    shape: Any,
    tol: float,
    max_iter: int,
    work: Array,
) -> _ShapeRoot:
    """Solve the equation until the relative step is within ``tol``. ``work`` is overwritten."""
    n_iter = 0
    while True:
        n_iter += 1
        np.multiply(u, shape[..., None], out=work)
        np.exp(work, out=work)
        if weights is not None:
            work *= weights
        total = work.sum(axis=-1)
        work *= u
        mean = work.sum(axis=-1) / total
        square = np.vecdot(work, u) / total
        variance = square - mean * mean
        slope = 1 + shape * shape * variance
        step = (1 - shape * (mean - event_mean)) / slope
        if n_iter >= max_iter or not np.count_nonzero(abs(step) > tol):
            break
        # Newton's step in the shape going up and in its inverse going down, so it stays positive.
        downward = (abs(step) - step) / 2
        shape = shape + shape * step / (1 + downward)

    # Finish with Halley's step, and carry the moments to it by their Taylor series.
    work *= u
    third = np.vecdot(work, u) / total - mean * (square + 2 * variance)  # the third cumulant
    change = shape * step / (1 + step * (shape**3 * third / 2 - 1) / slope)
    return _ShapeRoot(
        shape=shape + change,
        total=total * np.exp(change * (mean + change * variance / 2)),
        tilted_mean=mean + change * (variance + change * third / 2),
        tilted_variance=variance + change * third,
        n_iter=n_iter,
        solved=abs(step) <= tol,
    )
