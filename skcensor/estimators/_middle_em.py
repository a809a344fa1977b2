"""Maximum likelihood by EM, and imputation of the censored values."""

from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skcensor._inputs.arguments import read_target, split_arguments
from skcensor._inputs.features import feature_names
from skcensor._inputs.partitions import any_dask, not_distributed
from skcensor._likelihood.scaling import NO_COLUMNS
from skcensor._models.aft.em import EM
from skcensor._models.aft.fit import fit_likelihood
from skcensor._records.aft import regression_layout, single_layout
from skcensor._utils import Array, check_option, public
from skcensor.distributions._analytic.families import find_analytic_family
from skcensor.estimators._regression import RegressionEstimator, in_blocks
from skcensor.target._bounds import read_bounds
from skcensor.target._weights import take_rows


@public("skcensor")
class MiddleCensoredEM(RegressionEstimator):
    """Weibull, gamma or exponential lifetimes by EM; an AFT regression when X has columns.

    Made for middle censoring, where a value is hidden if it falls in a random interval, it takes
    any mix of exact and censored rows, though not truncation. Each step maximises the expected
    complete-data log-likelihood, so it reaches the maximum-likelihood estimate.

    Parameters
    ----------
    distribution : {"weibull", "gamma", "exponential"}, default="weibull"
        The family.
    acceleration : {"squarem", None}, default="squarem"
        "squarem" extrapolates pairs of EM steps and keeps the result only if the likelihood
        gains. If 15 such cycles are not enough, as when nearly every row is censored, each
        later cycle also tries a step of Newton's method on the likelihood itself. None is plain EM.
    covariance : {"observed", "robust"}, default="observed"
        The source of the standard errors, which allow for the missing information.
    tol : float, default=1e-12
        The fit ends when the squared Newton decrement, about twice the log-likelihood left to
        gain, is at most ``tol`` for each event. A small step alone never ends it.
    max_iter : int, default=5000
        The most EM steps, or cycles of up to three when accelerated.

    Attributes
    ----------
    shape_, scale_ : float
        scipy's parameters; with covariates, at X = 0.
    intercept_ : float
        With covariates, the log of the scale at X = 0.
    coef_ : ndarray of shape (features,)
        With covariates, their effects on the log lifetime.
    log_likelihood_path_ : ndarray of shape (iterations + 1,)
        The log-likelihood at the start and after each iteration. It never falls, beyond rounding.
    distribution_ : frozen scipy distribution
        The fitted distribution, for a model without covariates.
    param_names_ : list of str
        The free parameters, in the order of ``params_``. A column that has the name of another
        parameter, such as "shape", becomes "coef:shape".
    params_, standard_errors_ : ndarray of shape (parameters,)
        The estimates and their standard errors.
    covariance_ : ndarray of shape (parameters, parameters)
        The covariance of the estimates.
    log_likelihood_, aic_, aicc_, bic_ : float
        The log-likelihood on the time scale, and the information criteria.
    n_observations_, degrees_of_freedom_ : float
        The weighted number of informative rows, and of parameters, that the criteria use.
    n_iter_ : int
        The number of iterations.
    converged_ : bool
        Whether the fit reached its end.

    Examples
    --------
    >>> from skcensor import MiddleCensoredEM, interval_censored
    >>> y = interval_censored([1.2, 0.5, 2.0, 3.1, 0.7], [1.2, 2.5, 2.0, 4.0, 0.7])
    >>> MiddleCensoredEM("gamma").fit(y).impute(y).round(2).tolist()
    [1.2, 1.45, 2.0, 3.47, 0.7]
    """

    def __init__(
        self,
        distribution: str = "weibull",
        *,
        acceleration: str | None = "squarem",
        covariance: str = "observed",
        tol: float = 1e-12,
        max_iter: int = 5000,
    ) -> None:
        self.distribution = distribution
        self.acceleration = acceleration
        self.covariance = covariance
        self.tol = tol
        self.max_iter = max_iter

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, *, clusters: Any = None
    ) -> Self:
        """Fit by EM.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (rows, features), or None
            The covariates. Without any, the target may stand here alone: ``fit(y)``.
        y : censored target of shape (rows,)
            Anything that ``as_censored`` accepts.
        sample_weight : array-like of shape (rows,), optional
            Frequencies: a row of weight w counts as w rows.
        clusters : array-like of shape (rows,), optional
            A label for each row, for ``covariance="robust"``.

        Returns
        -------
        self
        """
        family = find_analytic_family(self.distribution, ("weibull", "gamma", "exponential"))
        check_option("acceleration", self.acceleration, ("squarem", None))
        if any_dask(X, y, sample_weight):
            raise not_distributed(
                "AFTRegressor gives the same fit on Dask data, but MiddleCensoredEM"
            )
        given = self._read_input(X, y, sample_weight, clusters)
        data = in_blocks(given, family)
        if data.truncated:
            raise ValueError(
                "MiddleCensoredEM does not take truncated data (entry or cutoff). Use "
                "AFTRegressor, which fits the same models by maximum likelihood."
            )
        solver = EM(accelerate=self.acceleration is not None)
        estimate = fit_likelihood(data, family, self._settings(given.clusters), solver=solver)
        features = feature_names(self)
        if features:
            layout = regression_layout(family, features, NO_COLUMNS)
        else:
            layout = single_layout(family.name, spread_is_held=False)
        self.log_likelihood_path_ = np.array(solver.path)
        self._store_aft(given, family, estimate, layout)
        return self

    def impute(self, X: Any, y: Any = None) -> Array:
        """The expected value of each row, given what was seen of it.

        Refitting to these values would understate the spread; use them to describe single rows.

        Parameters
        ----------
        X : array-like of shape (rows, features), or None
            The covariates. Without any, the target may stand here alone: ``impute(y)``.
        y : censored target of shape (rows,)
            Anything that ``as_censored`` accepts.

        Returns
        -------
        ndarray of shape (rows,)
            E[T | lower < T <= upper], and the value itself where it is exact.
        """
        check_is_fitted(self)
        X, y = split_arguments(X, y)
        target, _ = read_target(X, y, None)
        features = self._read_features(X, y)
        bounds = read_bounds(target, positive=True)
        values = bounds.lower.copy()
        hidden = ~bounds.exact
        if hidden.any():
            laws = self._predict_laws(take_rows(features, hidden), int(hidden.sum()))
            with np.errstate(all="ignore"):
                means = laws.mean_between(bounds.lower[hidden, None], bounds.upper[hidden, None])
            values[hidden] = means[:, 0]
        return values
