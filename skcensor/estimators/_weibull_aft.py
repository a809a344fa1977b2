"""Weibull regression."""

from collections.abc import Mapping
from typing import Any

from skcensor._utils import public
from skcensor.estimators._aft import AFTRegressor


@public("skcensor")
class WeibullAFT(AFTRegressor):
    """The Weibull regression ``log T = intercept + X @ coef + noise``, under any censoring.

    It is also a proportional hazards model, with hazard ratios ``exp(-shape_ * coef_)``. The
    penalty's sigma is ``1 / shape``.

    Parameters
    ----------
    alpha : float, default=0.0
        The strength of the penalty ``alpha * (l1_ratio * |c|_1 + (1 - l1_ratio) / 2 * |c|_2^2)``
        on ``c = coef / sigma``, added to the mean negative log-likelihood. It acts on X as given,
        so scale the columns first. Intercept and shapes are left alone. A penalised fit has NaN
        standard errors, and its information criteria count effective parameters.
    l1_ratio : float, default=0.0
        From 0 for ridge to 1 for the lasso, which gives exact zeros.
    shape_features : list of str, int or bool, or "all", optional
        Columns of X, by name, position or mask, that also act on the log of the shape.
    fixed : dict, optional
        Known values of the shape and of coefficients, such as ``{"shape": 2, "log_dose": -1}``.
        A column goes by name or position; a known coefficient makes it an offset. Fixed values
        are not penalised, and are left out of ``params_`` and ``summary``.
    covariance : {"observed", "robust"}, default="observed"
        The source of the standard errors. "robust" is the sandwich, by cluster if ``fit`` is
        given ``clusters``.
    warm_start : bool, default=False
        Start from the last fit, if it had the same parameters.
    tol : float, default=1e-12
        The fit ends when the squared Newton decrement, about twice the log-likelihood left to
        gain, is at most ``tol`` for each event.
    max_iter : int, default=200
        The most Newton steps. Stopping short gives a ``ConvergenceWarning``.

    Attributes
    ----------
    intercept_ : float
        The log of the scale at X = 0.
    coef_ : ndarray of shape (features,)
        A unit more of a feature multiplies the lifetime by ``exp(coef)``.
    shape_, scale_ : float
        scipy's parameters at X = 0.
    shape_coef_ : ndarray of shape (shape features,)
        With ``shape_features``, their effects on the log of the shape.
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
    >>> from skcensor import WeibullAFT
    >>> from skcensor.datasets import load_rossi
    >>> X, y = load_rossi(return_X_y=True)
    >>> round(WeibullAFT().fit(X, y).shape_, 2)
    1.4
    """

    distribution = "weibull"

    def __init__(
        self,
        *,
        alpha: float = 0.0,
        l1_ratio: float = 0.0,
        shape_features: Any = None,
        fixed: Mapping[str | int, float] | None = None,
        covariance: str = "observed",
        warm_start: bool = False,
        tol: float = 1e-12,
        max_iter: int = 200,
    ) -> None:
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.shape_features = shape_features
        self.fixed = fixed
        self.covariance = covariance
        self.warm_start = warm_start
        self.tol = tol
        self.max_iter = max_iter
