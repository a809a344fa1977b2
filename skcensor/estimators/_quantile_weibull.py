"""The Weibull distribution in closed form, from a few quantiles."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skcensor._models.aft.fit import weibull_estimate
from skcensor._models.obstacles import Obstacle
from skcensor._models.stages import ManyPlan, q_method_plan
from skcensor._models.weibull.q_method import fit_quantiles, unusable_rows
from skcensor._records.aft import record_aft, single_layout
from skcensor._utils import Array, check_option, name_rows, public
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.estimators._parametric import ParametricEstimator
from skcensor.target._bounds import read_bounds
from skcensor.target._weights import take_rows, weights_or_ones

_PROBABILITIES = {
    "ols": np.array([10, 25, 50, 75, 90]) / 100,
    "gls": np.r_[5, 10, 20, 50, 100, 150, 200:801:100, 850, 900, 930, 950, 970, 990, 995] / 1000,
}


@public("skcensor")
class QuantileWeibull(ParametricEstimator):
    """The Weibull distribution of right-censored data in closed form: Jonsson's Q method.

    It regresses the logs of a few quantiles of the failure times on the log cumulative hazard.
    Where censoring times differ by row, the quantiles come from Kaplan-Meier; under one cut-off
    that is the paper's method exactly. Other censoring needs ``CensoredWeibullMLE``.

    Parameters
    ----------
    probabilities : array-like, optional
        At least two distinct probabilities between 0 and 1, among the failures. By default
        0.1, 0.25, 0.5, 0.75 and 0.9 for "ols", and twenty from 0.005 to 0.995 for "gls".
    weighting : {"ols", "gls"}, default="ols"
        "ols" is the paper's least squares, whose shape is much less precise than that of maximum
        likelihood. "gls" weights the quantiles by their covariance and adds the censoring point,
        which recovers nearly all of that loss.

    Attributes
    ----------
    shape_, scale_ : float
        The survival function is ``exp(-(t / scale_) ** shape_)``.
    distribution_ : frozen scipy distribution
        The fitted distribution.
    param_names_ : list of str
        The free parameters, in the order of ``params_``.
    params_, standard_errors_ : ndarray of shape (parameters,)
        The estimates and their standard errors.
    covariance_ : ndarray of shape (parameters, parameters)
        The covariance of the estimates.
    log_likelihood_, aic_, aicc_, bic_ : float
        The log-likelihood and the information criteria at the estimates, which do not maximise it.
    n_observations_, degrees_of_freedom_ : float
        The weighted number of informative rows, and of parameters, that the criteria use.
    n_iter_ : int
        Always 1, as the method does not iterate.
    converged_ : bool
        Always true.

    Examples
    --------
    >>> from skcensor import QuantileWeibull, right_censored
    >>> y = right_censored([31, 45, 58, 64, 72, 80, 80], [1, 1, 1, 1, 1, 0, 0])
    >>> round(QuantileWeibull().fit(y).scale_)
    72
    """

    _only_family = "weibull"

    def __init__(self, *, probabilities: ArrayLike | None = None, weighting: str = "ols") -> None:
        self.probabilities = probabilities
        self.weighting = weighting

    def _check_settings(self) -> Array:
        """The probabilities to use, in order."""
        check_option("weighting", self.weighting, _PROBABILITIES)
        if self.probabilities is None:
            return _PROBABILITIES[self.weighting]
        chosen = np.sort(np.asarray(self.probabilities, dtype=float), axis=None)
        if len(chosen) < 2 or not (np.diff(chosen, prepend=0, append=1) > 0).all():
            raise ValueError(
                "probabilities must be at least two distinct numbers strictly between 0 and 1; "
                f"got {self.probabilities!r}."
            )
        return chosen

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit the shape and scale.

        Parameters
        ----------
        X : array-like of shape (rows, features), or None
            Used only for its length. The target may stand here alone: ``fit(y)``.
        y : censored target of shape (rows,)
            Anything that ``as_censored`` accepts.
        sample_weight : array-like of shape (rows,), optional
            Frequencies: a row of weight w counts as w rows.

        Returns
        -------
        self
        """
        probabilities = self._check_settings()
        _, target, weights = self._start_fit(X, y, sample_weight)
        bounds = read_bounds(target, positive=True, weights=weights)
        unusable = unusable_rows(bounds, weights)
        if unusable.any():
            raise ValueError(
                "QuantileWeibull takes exact and right-censored values, but y is left-censored, "
                f"interval-censored or truncated in {name_rows(unusable)}. Use CensoredWeibullMLE."
            )
        time = np.maximum(bounds.lower, 0)
        event = bounds.exact
        counts = weights_or_ones(weights, len(time))
        if not counts @ event:
            raise Obstacle.NO_EVENTS.error("CensoredWeibullMLE needs an event too.")
        one_sample = time[None], event[None], take_rows(weights, np.newaxis)
        with np.errstate(all="ignore"):
            fit = fit_quantiles(*one_sample, probabilities, self.weighting == "gls")
        if not fit.solved[0]:
            raise Obstacle.TIED_QUANTILES.error()
        estimate = weibull_estimate(fit, counts[time > 0].sum())
        layout = single_layout("weibull", spread_is_held=False)
        self._store(record_aft(ANALYTIC_FAMILIES["weibull"], estimate, layout, criterion="other"))
        return self

    def _plan_many(self) -> ManyPlan:
        return q_method_plan(self._check_settings(), self.weighting == "gls")
