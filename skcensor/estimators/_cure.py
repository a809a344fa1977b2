"""Regression for a population in which some units never fail."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from skcensor._inputs.chosen_columns import find_columns
from skcensor._inputs.features import feature_names, name_columns
from skcensor._inputs.partitions import any_dask, not_distributed
from skcensor._likelihood.scaling import NO_COLUMNS
from skcensor._models.component import COMPONENT_FAMILIES
from skcensor._models.cure.fit import fit_cure
from skcensor._models.cure.follow_up import why_follow_up_is_short
from skcensor._models.cure.likelihood import CureLayout
from skcensor._records.cure import record_cure
from skcensor._utils import Array, public, warn
from skcensor.distributions._analytic.families import find_analytic_family
from skcensor.estimators._regression import RegressionEstimator
from skcensor.exceptions import IdentifiabilityWarning
from skcensor.target._bounds import read_bounds


@public("skcensor")
class CureRegressor(RegressionEstimator):
    """The model ``S = c + (1 - c) S0``, in which a fraction c of the units never fails.

    Reliability engineers call it the limited failure population. The life S0 of the units that do
    fail follows an accelerated failure time regression, and c a logistic one. It takes any
    censoring and truncation. Where c is a half or more, ``predict`` gives an infinite median.

    An ``IdentifiabilityWarning`` says when follow-up is too short to tell a cure from a long life.

    Parameters
    ----------
    distribution : str, default="weibull"
        The family of S0: "weibull", "exponential", "lognormal", "loglogistic" or "gamma".
    life_features : list of str, int or bool, "all" or None, default="all"
        Columns of X, by name, position or mask, that act on the log of the scale of S0.
    cure_features : list of str, int or bool, or "all", optional
        Columns that act on the logit of c. By default all rows have one cure fraction.
    covariance : {"observed", "robust"}, default="observed"
        The source of the standard errors. "robust" is the sandwich, by cluster if ``fit`` is
        given ``clusters``.
    tol : float, default=1e-12
        A climb ends when the squared Newton decrement, about twice the log-likelihood left to
        gain, is at most ``tol`` for each event. A larger value acts as the default does, since
        the boundary cannot be told from the inside with less.
    max_iter : int, default=200
        The most Newton steps in a climb. Stopping short gives a ``ConvergenceWarning``.

    Attributes
    ----------
    intercept_ : float
        The log of the scale of S0 at X = 0.
    coef_ : ndarray of shape (life features,)
        A unit more of a feature multiplies the life of a unit that fails by ``exp(coef)``.
    shape_, scale_ : float
        scipy's parameters of S0 at X = 0.
    cure_intercept_ : float
        The logit of c at X = 0. It is -inf if the cure fraction is zero in all rows.
    cure_coef_ : ndarray of shape (cure features,)
        A unit more of a feature multiplies the odds of cure by ``exp(cure_coef)``.
    on_boundary_ : bool
        Whether the cure fraction is zero, in all rows or in a group. The parameters that make it
        so have no standard error, and the other errors hold it at zero.
    param_names_ : list of str
        "intercept", the life's features and "shape"; then "cure:intercept", and the cure's
        features with that prefix. This is the order of ``params_``.
    params_, standard_errors_ : ndarray of shape (parameters,)
        The estimates and their standard errors.
    covariance_ : ndarray of shape (parameters, parameters)
        The covariance of the estimates.
    log_likelihood_, aic_, aicc_, bic_ : float
        The log-likelihood on the time scale, and the information criteria.
    n_observations_, degrees_of_freedom_ : float
        The weighted number of informative rows, and of parameters, that the criteria use.
    n_iter_ : int
        The number of iterations in the climb that won.
    converged_ : bool
        Whether the fit reached its end.

    Examples
    --------
    >>> from skcensor import CureRegressor, right_censored
    >>> y = right_censored([2, 3, 5, 6, 9, 50], [1, 1, 1, 1, 1, 0])
    >>> model = CureRegressor().fit(y, sample_weight=[1, 1, 1, 1, 1, 15])
    >>> model.predict_cure().round(2).tolist()
    [0.75]
    """

    def __init__(
        self,
        distribution: str = "weibull",
        *,
        life_features: Any = "all",
        cure_features: Any = None,
        covariance: str = "observed",
        tol: float = 1e-12,
        max_iter: int = 200,
    ) -> None:
        self.distribution = distribution
        self.life_features = life_features
        self.cure_features = cure_features
        self.covariance = covariance
        self.tol = tol
        self.max_iter = max_iter

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, *, clusters: Any = None
    ) -> Self:
        """Fit the regression.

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
        family = find_analytic_family(self.distribution, COMPONENT_FAMILIES)
        if any_dask(X, y, sample_weight):
            raise not_distributed("A cure model")
        given = self._read_input(X, y, sample_weight, clusters)
        settings = self._settings(given.clusters)
        features = feature_names(self)
        life_columns = find_columns("life_features", self.life_features, features)
        cure_columns = find_columns("cure_features", self.cure_features, features)
        layout = CureLayout(family, life_columns, cure_columns)
        bounds = read_bounds(given.y, positive=True, weights=given.weights)

        fit = fit_cure(layout, given.features, bounds, given.weights, settings)
        record = record_cure(layout, fit, features, **self._record_fields(given, "likelihood"))
        # A cure model has causes of infinite coefficients that other regressions lack.
        self._store_regression(record, replace(fit.estimate, infinite=NO_COLUMNS))
        _warn_of_infinite([record.names[at] for at in fit.estimate.infinite])
        laws = record.distribution(record.params, given.features, len(given.y))
        doubt = why_follow_up_is_short(laws, bounds, given.weights, fit.gain)
        if doubt is not None and record.converged:
            warn(doubt, IdentifiabilityWarning)
        return self

    def predict_cure(self, X: Any = None) -> Array:
        """Predict each row's chance of never failing, as seen from time zero.

        Parameters
        ----------
        X : array-like of shape (rows, features), optional
            The features. A model without covariates gives one row without X.

        Returns
        -------
        ndarray of shape (rows,)
            The survival at infinity, so ``ConfidenceIntervals(...).survival(np.inf, X)`` gives
            its limits.
        """
        return self.predict_distribution(X).sf(np.inf)


def _warn_of_infinite(names: list[str]) -> None:
    if names:
        warn(
            f"The coefficients of {name_columns(names)} are infinite or not identified: some "
            "group has no failures, or the columns separate some survivors from all the failures. "
            "Merge that group with another, or use fewer features. Those standard errors are NaN.",
            IdentifiabilityWarning,
        )
