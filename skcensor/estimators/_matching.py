"""Any distribution by matching sample statistics."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from skcensor._records.catalogue import find_catalogue_family, record_catalogue
from skcensor._utils import Array, check_option, collect_warnings, name_rows, public, warn
from skcensor.estimators._parametric import ParametricEstimator
from skcensor.target._weights import has_weight


@public("skcensor")
class MatchingEstimator(ParametricEstimator):
    """A distribution by moments, L-moments, percentiles, a probability plot and the like.

    The methods give no standard errors: use ``ConfidenceIntervals(method="bootstrap")``. Nothing
    makes the fitted support hold the data, so ``fit`` warns where it does not.

    Parameters
    ----------
    distribution : str or scipy.stats distribution, default="weibull"
        A name from ``skcensor.distributions.available()`` or ``scipy.stats``, in any case, or a
        scipy distribution that is not frozen. A continuous one from scipy has free loc and scale.
    method : str, default="moments"
        "ppcc" and "rank_regression" take any censoring. The others need complete data:
        "moments", "modified_moments", "l_moments", "percentiles", "elemental_percentiles",
        "order_statistics", "weighted_order_statistics", "even_points", "zero_frequency",
        "first_frequency", "frequency_ratio" and "weighted_discrepancies". If the method does not
        suit the distribution, the error lists those that do.
    fixed : dict, optional
        Parameters to hold, by name, such as ``{"loc": 0}``.

    Attributes
    ----------
    shape_, loc_, scale_ : float
        The parameters as scipy has them, fixed ones too. Every other parameter has such an
        attribute as well: ``p_``, ``a_``, ``mu_``.
    distribution_ : frozen scipy distribution
        The fitted distribution.
    param_names_ : list of str
        The free parameters, in the order of ``params_``.
    params_ : ndarray of shape (parameters,)
        The estimates.
    standard_errors_, covariance_ : ndarray
        NaN throughout.
    log_likelihood_, aic_, aicc_, bic_ : float
        The log-likelihood and the information criteria at the estimates, which do not maximise it.
    n_observations_, degrees_of_freedom_ : float
        The weighted number of informative rows, and of parameters, that the criteria use.

    Examples
    --------
    >>> from skcensor import MatchingEstimator
    >>> MatchingEstimator("gamma").fit([2, 4, 6]).params_
    array([4., 1.])
    """

    def __init__(
        self,
        distribution: Any = "weibull",
        method: str = "moments",
        *,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        self.distribution = distribution
        self.method = method
        self.fixed = fixed

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit the distribution.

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
        # Imported here, since the methods load the catalogue.
        from skcensor._models.matching.fit import fit_matching
        from skcensor._models.matching.methods import METHODS

        _, target, weights = self._start_fit(X, y, sample_weight)
        check_option("method", self.method, METHODS)
        family = find_catalogue_family(self.distribution)
        held = family.hold(self.fixed)
        estimate = fit_matching(family, self.method, target, weights, held)
        self._store(record_catalogue(self.distribution, family, held, estimate, criterion="other"))
        if not np.isfinite(self.log_likelihood_):
            self._warn_of_support(target, weights)
        return self

    def _warn_of_support(self, y: Array, weights: Array | None) -> None:
        with np.errstate(all="ignore"), collect_warnings():
            rows = self._predict_laws(None, len(y)).log_likelihood(y)[:, 0]
        excluded = ~np.isfinite(rows) & has_weight(weights, len(y))
        warn(
            f"The fitted support excludes y in {name_rows(excluded)}, or leaves it no probability, "
            f"so log_likelihood_ is -inf. method={self.method!r} does not make the distribution "
            "cover the data; CensoredMLE does."
        )
