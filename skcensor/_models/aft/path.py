"""Penalised fits along a falling sequence of alphas, each predicted from the last."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skcensor._likelihood.wide import WideData
from skcensor._models.aft.fit import fit_likelihood
from skcensor._models.aft.problem import Problem
from skcensor._models.settings import Settings
from skcensor._solvers.newton import TRUSTED_STEPS, Point, Solution, maximise
from skcensor._solvers.working_set import WideElasticNet
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.exceptions import NoFiniteEstimateError

_ZEROING_ALPHA = 1e100
_MARGIN = 1 + 1e-9  # on the largest alpha, so that rounding lets no column in
_DRIFT = 0.05  # as in ``WorkingSet.information``
_LOOKAHEAD = 2  # strides within which a column may reach its penalty, and so joins the set
_LEAST_THRESHOLD = 0.85
# A last, unchecked step may be so many times as long as a single fit's. It errs by about 1e-6.
_LONGER_LAST_STEP = 10
_STEADY_GROWTH = 0.5  # the miss is extrapolated if it has changed by less than this share
_SAME_STRIDE = 0.1  # two falls in log alpha count as alike if they differ by less than this share


class PathFit(NamedTuple):
    linear: Array  # (alphas, linear parameters), NaN where there is no maximum
    converged: Array  # (alphas,)
    cause: str | None  # why the first that has no maximum has none


@np.errstate(all="ignore")
def fit_null(data: WideData, family: AnalyticFamily, settings: Settings) -> tuple[float, Array]:
    """The least alpha at which the lasso leaves every coefficient at zero, and theta there."""
    settings = replace(settings, alpha=_ZEROING_ALPHA, l1_ratio=1.0, tol=Settings.tol)
    problem = Problem(data, family, settings)
    try:
        theta = problem.coordinates.from_linear(fit_likelihood(data, family, settings).linear)
    except NoFiniteEstimateError as error:
        raise NoFiniteEstimateError(
            "A path starts with every coefficient at zero, but that fit has no maximum. Give "
            f"alphas as a list to try weaker penalties. {error}"
        ) from error
    columns = data.blocks[0].working.columns
    slopes = columns.sums(data.derivatives(problem.likelihood, theta).first) * columns.scale
    return _MARGIN * float(np.abs(slopes).max()) / data.total_weight, theta


@np.errstate(all="ignore")
def fit_path(
    data: WideData,
    family: AnalyticFamily,
    settings: Settings,
    alphas: Array,
    start: Array | None = None,
) -> PathFit:
    """Fit at each alpha. What Newton's method cannot certify is left to a single fit.

    ``start`` is theta at the first alpha, if that is known.
    """
    problem = Problem(data, family, replace(settings, alpha=alphas[0]))
    coordinates = problem.coordinates
    linear = np.full((len(alphas), coordinates.size), np.nan)
    converged = np.ones(len(alphas), dtype=bool)
    cause = None
    follower = _Follower(problem)
    if start is not None:
        follower.restart(alphas[0], start)
    for at, alpha in enumerate(alphas.tolist()):
        theta = follower.advance(alpha)
        if theta is not None:
            linear[at] = coordinates.to_linear(theta)
            continue
        guess = linear[at - 1] if np.isfinite(linear[at - 1, 0]) else None
        try:
            estimate = fit_likelihood(data, family, replace(settings, alpha=alpha), guess)
        except NoFiniteEstimateError as error:
            cause = cause or str(error)
            continue
        linear[at] = estimate.linear
        converged[at] = estimate.converged
        follower.restart(alpha, coordinates.from_linear(estimate.linear))
    return PathFit(linear, converged, cause)


class _Follower:
    """Predicts each point of a path from the last, and corrects it by Newton's method.

    The prediction is a Newton step for the new penalty from the last derivatives, which finds
    where columns enter and leave. Adding the amount by which the last such step missed takes in
    the path's bend too, so that one pass over the rows is often enough to certify the point.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._reach = problem.objective.reach / _LONGER_LAST_STEP
        self._alpha = problem.settings.alpha
        self._point: Point | None = None  # close to the maximum for ``_alpha``
        self._miss = np.zeros(problem.coordinates.size)
        self._growth = 1.0  # of the miss, from one point to the next
        self._stride = 0.0  # the fall in log alpha that the miss belongs to

    def restart(self, alpha: float, theta: Array) -> None:
        self._alpha = alpha
        self._point = theta, self._problem.objective.derivatives(theta)
        self._stride = 0.0

    def advance(self, alpha: float) -> Array | None:
        """The certified maximum for the next alpha, or None."""
        if self._point is None:
            return None
        problem = self._problem
        coef = problem.coordinates.coef
        stride = np.log(self._alpha / alpha)
        theta, derivatives = self._point
        self._point = None
        # Columns that are about to enter join the working set too, ready for the next prediction.
        penalty = self._penalty(alpha, threshold=max(1 - _LOOKAHEAD * stride, _LEAST_THRESHOLD))
        for_prediction = replace(penalty, repeating=True) if self._stride else penalty
        step = for_prediction.step(theta, derivatives, problem.objective.free)
        length = problem.objective.geometry.safe_length(theta, step.local)
        predicted = theta + length * step.move
        start = predicted.copy()
        if abs(stride - self._stride) < _SAME_STRIDE * stride:
            start += self._growth * self._miss
            start[coef] *= start[coef] * predicted[coef] > 0

        solution = self._correct(penalty, start)
        if solution is None or not solution.certified:
            return None
        self._alpha = alpha
        self._point = solution.theta - solution.step.move, solution.derivatives
        miss = solution.theta - predicted
        growth = float(miss @ self._miss / (self._miss @ self._miss))
        self._growth = growth if abs(growth - 1) < _STEADY_GROWTH else 1.0
        self._miss = miss
        self._stride = stride
        return solution.theta

    def _penalty(self, alpha: float, threshold: float) -> WideElasticNet:
        first = self._problem.objective.penalty
        assert isinstance(first, WideElasticNet)
        # Unless the likelihood is concave, only the present Hessian can certify a maximum.
        drift = _DRIFT if self._problem.concave else 0.0
        return first.times(alpha / self._problem.settings.alpha, drift, threshold)

    def _correct(self, penalty: WideElasticNet, theta: Array) -> Solution | None:
        problem = self._problem
        objective = replace(problem.objective, penalty=penalty, reach=self._reach)
        derivatives = objective.derivatives(theta)
        if not derivatives.is_finite():
            return None
        tol = problem.settings.tol
        max_iter = min(problem.settings.max_iter, TRUSTED_STEPS)
        return maximise(objective, theta, derivatives=derivatives, tol=tol, max_iter=max_iter)
