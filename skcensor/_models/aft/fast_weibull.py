"""The right-censored Weibull without covariates: one monotone equation in the shape.

Every function works along the last axis, so one call fits one sample or thousands.
"""

from typing import Any, NamedTuple

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.target._bounds import Bounds

_MAX_STEPS = 25


class SampleFit(NamedTuple):
    """The two linear parameters of one or many samples. Use them only where ``solved``."""

    log_scale: Any
    log_shape: Any
    covariance: tuple[Any, Any, Any]  # of log scale, between the two, and of log shape
    log_likelihood: Any
    n_iter: int
    solved: Any


def events(bounds: Bounds, family: AnalyticFamily) -> Array | None:
    """Which rows are exact, if the family is the Weibull and all others are right-censored."""
    if family.name != "weibull" or bounds.truncated:
        return None
    event = bounds.lower == bounds.upper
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
    counted = event.astype(float) if weights is None else event * weights
    events = counted.sum(axis=-1)
    mean = np.vecdot(counted, u) / events
    reach = max(tol, 1e-20) ** (1 / 3)  # the last step is of third order
    shape = _start(u, counted, weights, mean)
    shape, n_iter, step, total, tilted, variance = _solve(
        u, weights, mean, shape, reach, min(max_iter, _MAX_STEPS), counted
    )
    shift = np.log(total / events)  # shape * (log scale - origin)
    z_mean, curvature = shape * tilted - shift, events * (1 + shape * shape * variance)
    covariance = (
        (1 / events + z_mean * z_mean / curvature) / (shape * shape),
        z_mean / (curvature * shape),
        1 / curvature,
    )
    log_shape = np.log(shape)
    log_likelihood = events * (log_shape + (shape - 1) * mean - shift - origin - 1)
    solved = (abs(step) <= reach) & (mean < 0)
    return SampleFit(origin + shift / shape, log_shape, covariance, log_likelihood, n_iter, solved)


def _start(u: Array, counted: Array, weights: Array | None, mean: Any) -> Any:
    """A first shape: from a subsample of a long sample, or else just above a lower bound."""
    rough = -1.5 / mean
    if u.shape[-1] < 2000:
        return rough
    few = np.s_[..., :: max(16, u.shape[-1] // 40_000)]
    u, counted, weights = u[few].copy(), counted[few], None if weights is None else weights[few]
    own_mean = np.vecdot(counted, u) / counted.sum(axis=-1)
    shape, _, step, *_ = _solve(u, weights, own_mean, rough, 0.1, 6, np.empty_like(u))
    return np.where((abs(step) <= 0.1) & (shape * mean < -1), shape, rough)[()]


def _solve(
    u: Array, weights: Array | None, mean: Any, shape: Any, tol: float, max_iter: int, work: Array
) -> tuple[Any, int, Any, Any, Any, Any]:
    """Solve ``1 / shape = tilted - mean``, where ``tilted`` is the mean of u under exp(shape u).

    Returns the shape, the number of steps, the last relative step, and the total of
    exp(shape u) with the tilted mean and variance at that shape.
    """
    n_iter = 0
    while True:
        n_iter += 1
        np.exp(np.multiply(u, shape[..., None], out=work), out=work)
        if weights is not None:
            work *= weights
        total = work.sum(axis=-1)
        work *= u
        tilted, square = work.sum(axis=-1) / total, np.vecdot(work, u) / total
        variance = square - tilted * tilted
        step = (1 - shape * (tilted - mean)) / (1 + shape * shape * variance)
        if n_iter >= max_iter or not (abs(step) > tol).any():
            break
        # Newton's step in the shape going up and in its inverse going down, so it stays positive.
        shape = shape + shape * step / (1 + (abs(step) - step) / 2)
    # Finish with Halley's step, and carry the moments to it by their Taylor series.
    work *= u
    third = np.vecdot(work, u) / total - tilted * (square + 2 * variance)
    change = shape * step / (1 + step * (shape**3 * third / 2 - 1) / (1 + shape * shape * variance))
    total = total * np.exp(change * (tilted + change * variance / 2))
    tilted = tilted + change * (variance + change * third / 2)
    return shape + change, n_iter, step, total, tilted, variance + change * third
