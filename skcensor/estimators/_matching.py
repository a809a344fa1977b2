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
        "ppcc" and "rank_regression" take any censoring and truncation. "anderson_darling" and
        "kolmogorov_smirnov" minimise those statistics, and take any censoring. "chi_square" takes
        rows that do not overlap: complete or grouped data, or one limit at each end. The others
        need complete data: "moments", "modified_moments", "modified_likelihood", "l_moments",
        "percentiles", "elemental_percentiles", "order_statistics", "weighted_order_statistics",
        "even_points", "zero_frequency", "first_frequency", "frequency_ratio" and
        "weighted_discrepancies". If the method does not suit the distribution, the error lists
        those that do.
    fixed : dict, optional
        Parameters to hold, by name, such as ``{"loc": 0}``.
    regress : {"x_on_y", "y_on_x"}, default="x_on_y"
        The direction of "rank_regression", on paper with time as x: time on rank, or rank on time.
    positions : {"benard", "exact"}, default="benard"
        The median ranks of "rank_regression" and "ppcc": Benard's approximation (Filliben's for
        "ppcc" on complete data), or the medians of the beta distribution. "exact" needs data
        that are censored on one side at most, and not truncated.

    Attributes
    ----------
    shape_, loc_, scale_ : float
        The parameters as scipy has them, fixed ones too. Every other parameter has such an
        attribute as well: ``p_``, ``a_``, ``mu_``.
    correlation_ : float
        For "rank_regression" and "ppcc" only, the correlation of the plotted points: for "ppcc"
        it is the PPCC. NaN if there are fewer than two points.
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
        regress: str = "x_on_y",
        positions: str = "benard",
    ) -> None:
        self.distribution = distribution
        self.method = method
        self.fixed = fixed
        self.regress = regress
        self.positions = positions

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

        _, target, weights = self._start_fit(X, y, sample_weight)
        self._check_settings()
        family = find_catalogue_family(self.distribution)
        held = family.hold(self.fixed)
        estimate, correlation = fit_matching(
            family,
            self.method,
            target,
            weights,
            held,
            rank_on_time=self.regress == "y_on_x",
            exact_ranks=self.positions == "exact",
        )
        record = record_catalogue(
            self.distribution, family, held, estimate, criterion="other", correlation=correlation
        )
        self._store(record)
        if not np.isfinite(self.log_likelihood_):
            self._warn_of_support(target, weights)
        return self

    def _check_settings(self) -> None:
        from skcensor._models.matching.methods import METHODS, PLOTTED

        check_option("method", self.method, METHODS)
        check_option("regress", self.regress, ("x_on_y", "y_on_x"))
        check_option("positions", self.positions, ("benard", "exact"))
        if self.regress == "y_on_x" and self.method != "rank_regression":
            raise ValueError(
                f"regress='y_on_x' has no meaning for method={self.method!r}. Set "
                "method='rank_regression', or leave regress out."
            )
        if self.positions == "exact" and self.method not in PLOTTED:
            raise ValueError(
                f"positions='exact' has no meaning for method={self.method!r}. Set "
                "method='rank_regression' or 'ppcc', or leave positions out."
            )

    def _warn_of_support(self, y: Array, weights: Array | None) -> None:
        with np.errstate(all="ignore"), collect_warnings():
            rows = self._predict_laws(None, len(y)).log_likelihood(y)[:, 0]
        excluded = ~np.isfinite(rows) & has_weight(weights, len(y))
        warn(
            f"The fitted support excludes y in {name_rows(excluded)}, or leaves it no probability, "
            f"so log_likelihood_ is -inf. method={self.method!r} does not make the distribution "
            "cover the data; CensoredMLE does."
        )
