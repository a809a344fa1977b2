"""Residuals of any model, under any censoring."""

from typing import Any

import numpy as np
from scipy import special

from skcensor._numerics.roots import find_peaks
from skcensor._utils import Array, check_option, public, read_generator
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.tails import Tails, log_between, tails
from skcensor.estimators._fitted import read_model_or_law
from skcensor.inference._model_data import read_model_data
from skcensor.target._bounds import INTERVAL, LEFT, RIGHT, Bounds

_KINDS = ("cox_snell", "deviance", "standardized", "standardised", "quantile")
# Where a row's best location is sought, in spreads beyond its bounds. Truncation can put it far.
_BEYOND_BOUNDS = np.array([0.5, 4.0, 25.0])


@public("skcensor.inference")
def residuals(
    model: Any, X: Any = None, y: Any = None, kind: str = "cox_snell", *, random_state: Any = None
) -> Array:
    """Compute a residual for each row, under any censoring and truncation.

    In every kind, a longer life gives a larger residual.

    Parameters
    ----------
    model : fitted estimator or frozen scipy distribution
        A skcensor estimator, or a pipeline or search that ends in one.
    X : array-like of shape (rows, features), or None
        The features. Without covariates, the target may stand here alone.
    y : censored target of shape (rows,)
        Anything that ``as_censored`` accepts.
    kind : {"cox_snell", "deviance", "standardized", "quantile"}, default="cox_snell"
        - "cox_snell": the cumulative hazard since entry, which is a unit exponential variable
          if the model is right. It is censored as its row is: a right-censored row gives a lower
          bound, a left-censored row an upper bound, and an interval its conditional median.
        - "standardized" (or "standardised"): ``(log t - location) / sigma`` at the same times,
          without the log for the normal and logistic. Beyond the distributions of
          ``AFTRegressor`` it is ``(t - mean) / sd``. It takes no account of truncation.
        - "deviance": the signed root of twice the log-likelihood that the row would gain from
          a location of its own, as in R's survreg. For the distributions of ``AFTRegressor``,
          however they were fitted.
        - "quantile": the normal score of the row's probability, drawn at random within the range
          of a censored or discrete row. It is standard normal if the model is right.
    random_state : int, numpy.random.Generator or RandomState, optional
        The source of the draws for "quantile".

    Returns
    -------
    ndarray of shape (rows,)

    Examples
    --------
    >>> from skcensor import CensoredMLE, right_censored
    >>> y = right_censored([2, 4, 10], [1, 1, 0])
    >>> residuals(CensoredMLE("exponential").fit(y), y).round(3)
    array([0.25, 0.5 , 1.25])
    """
    check_option("kind", kind, _KINDS)
    data = read_model_data(read_model_or_law(model), X, y).on_one_turn()
    laws = data.laws()
    bounds = data.bounds()
    if kind == "deviance":
        return _deviance(laws, data.y, bounds)
    if kind == "quantile":
        return normal_scores(tails(laws, bounds), random_state)
    # Each row stands at a share of the way from its lower bound to its upper, in probability.
    kinds = bounds.kinds()
    share = np.select([kinds == INTERVAL, bounds.exact | (kinds == LEFT)], [0.5, 1.0], 0.0)
    if kind == "cox_snell":
        return 0.0 - log_between(tails(laws, bounds).above, share)
    return _standardized(laws, bounds, share)


def normal_scores(logs: Tails, random_state: Any) -> Array:
    """Randomised quantile residuals, each taken from its nearer tail."""
    share = read_generator(random_state).random(logs.below.shape[1])
    below = log_between(logs.below, share)
    above = log_between(logs.above, share)
    return np.where(below < above, 1, -1) * special.ndtri_exp(np.minimum(below, above))


@np.errstate(all="ignore")
def _standardized(laws: RowLaws, bounds: Bounds, share: Array) -> Array:
    times = np.where(share == 0, bounds.lower, bounds.upper)
    inside = share == 0.5
    if inside.any():
        logs = tails(laws, bounds._replace(entry=None, cutoff=None))
        middle = laws.time_at(log_between(logs.above, 0.5)[:, None])[:, 0]
        times = np.where(inside, np.clip(middle, bounds.lower, bounds.upper), times)
    values = laws.standardised(times[:, None])
    if values is None:
        raise ValueError(
            "Standardized residuals need a parametric model with a finite variance. Use "
            "kind='quantile' or 'cox_snell'."
        )
    return values[:, 0]


@np.errstate(all="ignore")
def _deviance(laws: RowLaws, y: Array, bounds: Bounds) -> Array:
    """sign(best shift) * sqrt(2 * (the row's log-likelihood at its best shift - that at none))."""

    def at_shift(shift: Array) -> Array:
        moved = laws.shifted(shift[:, None])
        if moved is None:
            raise ValueError(
                "Deviance residuals need a family with a location on the time or log-time scale: "
                "one of those that AFTRegressor takes. Use kind='quantile' or 'cox_snell'."
            )
        return moved.log_likelihood(y)[:, 0]

    as_fitted = at_shift(np.zeros(len(y)))
    z: Any = laws.standardised(np.column_stack([bounds.lower, bounds.upper]))
    # An open end takes the place of the other one.
    lower, upper = np.nan_to_num(np.where(np.isfinite(z), z, z[:, ::-1]).T, posinf=0, neginf=0)
    steps = _BEYOND_BOUNDS[:, None]
    grid = np.vstack([lower - steps[::-1], (lower + upper) / 2, upper + steps])
    best, top = find_peaks(at_shift, grid)

    # A row that is open on one side becomes certain as its location runs off to that side, unless
    # it has failed and the law keeps some mass at infinity.
    kinds = bounds.kinds()
    all_fail = laws.log_sf(np.full((1, 1), np.inf))[:, 0] == -np.inf
    top = np.where((kinds == RIGHT) | ((kinds == LEFT) & all_fail), 0.0, top)
    sign = np.select([kinds == RIGHT, kinds == LEFT], [1, -1], np.sign(best))
    return sign * np.sqrt(2 * np.maximum(top - as_fitted, 0.0))
