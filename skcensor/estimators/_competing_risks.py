"""Several causes of failure, each with a lifetime of its own."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skcensor._inputs.features import feature_names
from skcensor._inputs.partitions import any_dask, not_distributed
from skcensor._models.competing.fit import fit_competing
from skcensor._models.competing.likelihood import CausedRows
from skcensor._models.component import COMPONENT_FAMILIES
from skcensor._models.obstacles import Obstacle
from skcensor._records.competing import CompetingRecord, record_competing
from skcensor._utils import Array, public
from skcensor.distributions._analytic.families import AnalyticFamily, find_analytic_family
from skcensor.distributions._laws.incidence import incidence_at
from skcensor.distributions._predicted import laws_of
from skcensor.estimators._regression import RegressionEstimator
from skcensor.target._bounds import read_bounds
from skcensor.target._causes import as_label, label_failures, name_causes
from skcensor.target._weights import has_weight


@public("skcensor")
class CompetingRisks(RegressionEstimator):
    """An AFT model for each cause of failure. A unit fails of whichever strikes first.

    The survival is the product of the causes' own. The likelihood is that of the times and the
    causes together, under any censoring and truncation. A failure's cause may be unknown, provided
    that whether it is known does not depend on which it is.

    Parameters
    ----------
    distribution : str or dict, default="weibull"
        "weibull", "exponential", "lognormal", "loglogistic" or "gamma"; or a dict with one of
        those for each cause.
    covariance : {"observed", "robust"}, default="observed"
        The source of the standard errors. "robust" is the sandwich, by cluster if ``fit`` is
        given ``clusters``.
    tol : float, default=1e-12
        The fit ends when the squared Newton decrement, about twice the log-likelihood left to
        gain, is at most ``tol`` for each event.
    max_iter : int, default=200
        The most Newton steps. Stopping short gives a ``ConvergenceWarning``.

    Attributes
    ----------
    causes_ : ndarray of shape (causes,)
        The labels of the failures, sorted. They are numbers if all of them spell one.
    intercept_, scale_, shape_ : ndarray of shape (causes,)
        Each cause's log scale and scale at X = 0, and its shape, as in ``AFTRegressor``.
    coef_ : ndarray of shape (causes, features)
        The effects on each cause's log time. A positive one delays that cause.
    param_names_ : list of str
        Such as "wear:intercept", "wear:load" and "wear:shape", in the order of ``params_``.
    params_, standard_errors_ : ndarray of shape (parameters,)
        The estimates and their standard errors.
    covariance_ : ndarray of shape (parameters, parameters)
        The covariance of the estimates.
    log_likelihood_, aic_, aicc_, bic_ : float
        The log-likelihood and the information criteria. Like ``score``, they include the causes,
        so they cannot be compared with those of a model of the times alone.
    n_observations_, degrees_of_freedom_ : float
        The weighted number of informative rows, and of parameters, that the criteria use.
    n_iter_ : int
        The number of iterations.
    converged_ : bool
        Whether the fit reached its end.

    Examples
    --------
    >>> from skcensor import CompetingRisks, right_censored
    >>> y = right_censored([2, 4, 6, 8], [1, 1, 1, 0], cause=["seal", "seal", "motor", None])
    >>> model = CompetingRisks("exponential").fit(y)
    >>> model.causes_.tolist(), model.scale_.round(1).tolist()
    (['motor', 'seal'], [20.0, 10.0])
    >>> model.without("seal").predict_distribution().mean().round(1)
    array([20.])
    """

    _record: CompetingRecord

    def __init__(
        self,
        distribution: str | Mapping[Any, str] = "weibull",
        *,
        covariance: str = "observed",
        tol: float = 1e-12,
        max_iter: int = 200,
    ) -> None:
        self.distribution = distribution
        self.covariance = covariance
        self.tol = tol
        self.max_iter = max_iter

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, *, clusters: Any = None
    ) -> Self:
        """Fit every cause.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (rows, features), or None
            The covariates. Without any, the target may stand here alone: ``fit(y)``.
        y : censored target of shape (rows,)
            Built with ``cause=``. Plain numbers are failures of a single cause.
        sample_weight : array-like of shape (rows,), optional
            Frequencies: a row of weight w counts as w rows.
        clusters : array-like of shape (rows,), optional
            A label for each row, for ``covariance="robust"``.

        Returns
        -------
        self
        """
        if any_dask(X, y, sample_weight):
            raise not_distributed("A fit of competing risks")
        given = self._read_input(X, y, sample_weight, clusters)
        settings = self._settings(given.clusters)
        chosen = _read_families(self.distribution)
        bounds = read_bounds(given.y, positive=True, weights=given.weights)
        if not (has_weight(given.weights, len(given.y)) & (bounds.upper < np.inf)).any():
            raise Obstacle.NO_EVENTS.error()
        codes, labels = label_failures(given.y, given.weights, X if y is None else y)
        families = _family_of_each(chosen, labels)

        rows = CausedRows(given.features, bounds, given.weights, codes)
        estimate = fit_competing(rows, labels, families, settings)
        fields = self._record_fields(given, "likelihood")
        record = record_competing(labels, families, estimate, feature_names(self), **fields)
        self._store_regression(record, estimate)
        return self

    def predict_incidence(self, X: Any, times: ArrayLike, *, age: Any = None) -> Array:
        """Predict the chance of having failed of each cause by each time, with all at work.

        Over the causes these add up to the chance of any failure. For limits, see
        ``ConfidenceIntervals.incidence``.

        Parameters
        ----------
        X : array-like of shape (rows, features), or None
            The features. A model without covariates gives one row for None.
        times : float or array-like
            ``inf`` gives the share of all units that each cause takes in the end.
        age : float or array-like of shape (rows,), optional
            The time that each row has survived, from which ``times`` then count.

        Returns
        -------
        ndarray of shape (rows, causes, times)
        """
        return incidence_at(laws_of(self.predict_distribution(X)), times, age)

    def without(self, causes: Any) -> Self:
        """Give the fitted model as it would be if some causes were cured.

        This takes it that the causes are independent, so that curing one leaves the hazards of the
        others as they are. The data cannot test that.

        Parameters
        ----------
        causes : label or list of labels
            Any of ``causes_``, but not all.

        Returns
        -------
        CompetingRisks
            A copy that predicts from the other causes alone. ``params_``, ``summary`` and the
            log-likelihood remain those of the whole fit, so intervals take the same training data.
        """
        check_is_fitted(self)
        record = self._record
        left = [label for label in record.causes if label not in record.removed]
        listed = list(causes) if pd.api.types.is_list_like(causes) else [causes]
        labels = list(dict.fromkeys(map(as_label, listed)))
        strangers = [label for label in labels if label not in left]
        if strangers:
            raise ValueError(
                f"The model's causes are {name_causes(left)}, so it cannot do without "
                f"{name_causes(strangers)}."
            )
        if len(labels) == len(left):
            raise ValueError("Without any cause nothing would ever fail. Leave at least one.")
        model = deepcopy(self)
        model._store(replace(model._record, removed=[*record.removed, *labels]))
        return model


def _read_families(distribution: Any) -> AnalyticFamily | dict[str, AnalyticFamily]:
    if not isinstance(distribution, Mapping):
        return find_analytic_family(distribution, COMPONENT_FAMILIES)
    return {
        as_label(cause): find_analytic_family(name, COMPONENT_FAMILIES)
        for cause, name in distribution.items()
    }


def _family_of_each(
    chosen: AnalyticFamily | dict[str, AnalyticFamily], labels: list[str]
) -> list[AnalyticFamily]:
    """A dict may name causes that these rows lack, as a training fold may."""
    if not isinstance(chosen, dict):
        return [chosen] * len(labels)
    missing = [label for label in labels if label not in chosen]
    if missing:
        raise ValueError(
            f"distribution has no family for {name_causes(missing)}. Give one for each cause in "
            f"y: {name_causes(labels)}."
        )
    return [chosen[label] for label in labels]
