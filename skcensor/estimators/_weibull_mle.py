"""The Weibull distribution by maximum likelihood."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skcensor._inputs.partitions import any_dask, not_distributed
from skcensor._models.stages import ManyPlan, likelihood_plan
from skcensor._models.weibull.bias import correct_shape
from skcensor._models.weibull.information import read_design, weibull_information
from skcensor._records.aft import single_layout
from skcensor._records.record import Criterion
from skcensor._utils import check_option, public
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.estimators._maximum_likelihood import LikelihoodEstimator
from skcensor.target._bounds import read_bounds

_WEIBULL = ANALYTIC_FAMILIES["weibull"]
_LAYOUT = single_layout("weibull", spread_is_held=False)


@public("skcensor")
class CensoredWeibullMLE(LikelihoodEstimator):
    """The Weibull distribution by maximum likelihood, under any censoring and truncation.

    It needs no starting values, whatever the unit of time.

    Parameters
    ----------
    covariance : {"observed", "expected", "robust"}, default="observed"
        The source of the standard errors. "expected" is the Fisher information of the design
        read from y: classes between detection limits, exact values, and one right cut-off.
        "robust" is the sandwich, by cluster if ``fit`` is given ``clusters``.
    detection_limits : array-like, optional
        The design's limits for ``covariance="expected"``. Give them when a class is empty, so
        that y does not show them all.
    bias_correction : bool, default=False
        Divide the shape and its standard error by ``1 + 2.2 / failures**1.13``, as NIST Dataplot
        does. The factor was made for complete and right-censored samples; left- and
        interval-censored rows count as failures. The log-likelihood is that at the new shape.
    tol : float, default=1e-12
        The fit ends when the squared Newton decrement, about twice the log-likelihood left to
        gain, is at most ``tol`` for each event.
    max_iter : int, default=200
        The most Newton steps. Stopping short gives a ``ConvergenceWarning``.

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
        The log-likelihood on the time scale, and the information criteria.
    n_observations_, degrees_of_freedom_ : float
        The weighted number of informative rows, and of parameters, that the criteria use.
    n_iter_ : int
        The number of iterations.
    converged_ : bool
        Whether the fit reached its end.

    Examples
    --------
    >>> from skcensor import CensoredWeibullMLE, right_censored
    >>> y = right_censored([31, 58, 64, 80, 80], [1, 1, 1, 0, 0])
    >>> round(CensoredWeibullMLE().fit(y).scale_)
    81
    """

    _only_family = "weibull"
    _covariances = ("observed", "expected", "robust")

    def __init__(
        self,
        *,
        covariance: str = "observed",
        detection_limits: ArrayLike | None = None,
        bias_correction: bool = False,
        tol: float = 1e-12,
        max_iter: int = 200,
    ) -> None:
        self.covariance = covariance
        self.detection_limits = detection_limits
        self.bias_correction = bias_correction
        self.tol = tol
        self.max_iter = max_iter

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, *, clusters: Any = None
    ) -> Self:
        """Fit the shape and scale.

        Parameters
        ----------
        X : array-like of shape (rows, features), or None
            Used only for its length. The target may stand here alone: ``fit(y)``.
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
        if self._has_extra_steps() and any_dask(X, y, sample_weight):
            raise not_distributed("Expected information or bias correction")
        given = self._read_input(X, y, sample_weight, clusters)
        estimate = self._fit_single(given, _WEIBULL)
        if self.covariance == "expected":
            bounds = read_bounds(given.y, positive=True, weights=given.weights)
            scale, shape = np.exp(estimate.linear)
            design = read_design(bounds, given.weights, self.detection_limits)
            information = estimate.n_observations * weibull_information(shape, scale, *design)
            estimate.root = np.linalg.inv(np.linalg.cholesky(information)).T
        criterion: Criterion = "likelihood"
        if self.bias_correction:
            estimate = correct_shape(estimate, given.y, given.weights)
            criterion = "bias_corrected"
        self._store_aft(given, _WEIBULL, estimate, _LAYOUT, criterion)
        return self

    def _has_extra_steps(self) -> bool:
        """Whether more follows the maximum, which then needs each sample whole and in memory."""
        check_option("bias_correction", self.bias_correction, (False, True))
        return self.covariance == "expected" or self.bias_correction

    def _plan_many(self) -> ManyPlan | None:
        settings = self._settings()
        if self._has_extra_steps() or settings.robust:
            return None
        return likelihood_plan(_WEIBULL, settings)
