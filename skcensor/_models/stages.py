"""Plans for fitting many samples at once: stages that each take what the last left over."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skcensor._models.aft import fast_weibull
from skcensor._models.aft.fast_many import fit_samples
from skcensor._models.aft.fast_weibull import SampleFit
from skcensor._models.obstacles import Obstacle
from skcensor._models.settings import Settings
from skcensor._models.weibull.q_method import fit_quantiles, unusable_rows
from skcensor._utils import Array
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES, AnalyticFamily
from skcensor.target._bounds import Bounds

# A stage takes bounds and weights of shape (samples, rows). It gives a fit, or None if it does not
# apply, and an Obstacle for each sample that it did not solve: NONE leaves it to the next.
Stage = Callable[[Bounds, Array | None], tuple[SampleFit | None, Any]]

_WEIBULL = ANALYTIC_FAMILIES["weibull"]
_ROUNDS = (10, 50)  # Newton steps: few at first, so that slow samples do not hold the rest up


class ManyPlan(NamedTuple):
    family: AnalyticFamily
    stages: list[Stage]


def likelihood_plan(family: AnalyticFamily, settings: Settings) -> ManyPlan:
    """Maximum likelihood with observed information, in a family of at most two parameters."""
    stages: list[Stage] = []
    if family is _WEIBULL:
        stages.append(partial(_by_weibull_equation, settings))
    for steps in _ROUNDS:
        max_iter = min(steps, settings.max_iter)
        stages.append(partial(fit_samples, family=family, tol=settings.tol, max_iter=max_iter))
    return ManyPlan(family, stages)


def q_method_plan(probabilities: Array, generalised: bool) -> ManyPlan:
    return ManyPlan(_WEIBULL, [partial(_by_quantiles, probabilities, generalised)])


def _by_weibull_equation(
    settings: Settings, bounds: Bounds, weights: Array | None
) -> tuple[SampleFit | None, Obstacle]:
    event = fast_weibull.events(bounds, _WEIBULL)
    if event is None:
        return None, Obstacle.NONE
    fit = fast_weibull.fit_right_censored(
        bounds.lower, event, weights, settings.tol, settings.max_iter
    )
    return fit, Obstacle.NONE


def _by_quantiles(
    probabilities: Array, generalised: bool, bounds: Bounds, weights: Array | None
) -> tuple[SampleFit, Array]:
    usable: Any = True
    event = fast_weibull.events(bounds, _WEIBULL)
    if event is None:
        event = bounds.exact
        usable = ~unusable_rows(bounds, weights).any(axis=1)
    fit = fit_quantiles(np.maximum(bounds.lower, 0), event, weights, probabilities, generalised)
    any_event = (event if weights is None else event & (weights > 0)).any(axis=1)
    obstacle = np.where(any_event, Obstacle.TIED_QUANTILES, Obstacle.NO_EVENTS)
    return fit._replace(solved=fit.solved & usable), np.where(usable, obstacle, Obstacle.NONE)
