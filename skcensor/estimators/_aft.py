"""Accelerated failure time regression."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from skcensor._inputs.chosen_columns import chooses_none, find_columns
from skcensor._inputs.features import feature_names
from skcensor._inputs.fixed import read_fixed
from skcensor._models.aft.fit import MAX_COLUMNS, fit_likelihood
from skcensor._records.aft import ParameterLayout, regression_layout
from skcensor._records.fixed import NOTHING_FIXED, Fixed
from skcensor._records.record import Criterion
from skcensor._utils import Array, check_number, check_option, public
from skcensor.distributions._analytic.families import AnalyticFamily, find_analytic_family
from skcensor.estimators._regression import RegressionEstimator, in_blocks


@public("skcensor")
class AFTRegressor(RegressionEstimator):
    """The regression ``log T = intercept + X @ coef + noise``, under any censoring and truncation.

    Parameters
    ----------
    distribution : str, default="weibull"
        "weibull", "exponential", "gamma", "lognormal", "loglogistic" or "generalized_gamma",
        whose ``shape`` and ``q`` are Prentice's sigma and Q. With "normal" or "logistic" the
        model is for T itself (Tobit regression): ``intercept_`` and ``coef_`` are then in the
        units of T, and ``scale_`` takes the place of the shape.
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
        Known values of the shape, q or coefficients, such as ``{"shape": 2, "log_dose": -1}``.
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
    q_ : float
        The generalized gamma's second shape: 1 for the Weibull, 0 for the lognormal.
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
    >>> from skcensor import AFTRegressor
    >>> from skcensor.datasets import load_rossi
    >>> X, y = load_rossi(return_X_y=True)
    >>> round(AFTRegressor("lognormal").fit(X, y).log_likelihood_, 2)
    -683.23
    """

    def __init__(
        self,
        distribution: str = "weibull",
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
        self.distribution = distribution
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.shape_features = shape_features
        self.fixed = fixed
        self.covariance = covariance
        self.warm_start = warm_start
        self.tol = tol
        self.max_iter = max_iter

    def _is_penalised(self) -> bool:
        return self.alpha > 0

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
        family = find_analytic_family(self.distribution)
        check_number("alpha", self.alpha)
        check_number("l1_ratio", self.l1_ratio, 0, 1)
        check_option("warm_start", self.warm_start, (False, True))
        last: Any = getattr(self, "_record", None) if self.warm_start else None
        given = self._read_input(X, y, sample_weight, clusters)
        features = feature_names(self)
        shape_columns = find_shape_columns(self.shape_features, features, family)
        layout = regression_layout(family, features, shape_columns)
        fixed = _read_fixed(self.fixed, family, layout, shape_columns)
        offset = fixed.offset()
        spread = fixed.values.get(family.spread_name)
        alpha = self.alpha if len(features) > len(offset.columns) else 0.0
        settings = self._settings(
            given.clusters,
            alpha=alpha,
            l1_ratio=self.l1_ratio,
            sigma=None if spread is None else spread ** (1 / family.power),
            q=fixed.values.get("q"),
        )

        model = (family.name, len(layout.names) - len(fixed.names), fixed.values)
        guess = (
            last.linear if last and (last.family, len(last.names), last.fixed) == model else None
        )
        data = in_blocks(given, family, shape_columns, alpha > 0, offset)
        estimate = fit_likelihood(data, family, settings, guess)
        criterion: Criterion = "penalised" if alpha > 0 else "likelihood"
        restricted = len(fixed.values) > len(offset.columns)
        self._store_aft(given, family, estimate, layout, criterion, restricted, fixed)
        return self


def _read_fixed(
    given: Any, family: AnalyticFamily, layout: ParameterLayout, shape_columns: Array
) -> Fixed:
    if given is None:
        return NOTHING_FIXED
    spread = family.spread_name
    shapes = [spread] * bool(family.power) + ["q"] * family.free_q
    coefficients = [layout.names[at] for at in layout.groups["coef"].positions]
    fixed = read_fixed(given, coefficients, shapes)
    if fixed.values.get(spread, 1.0) <= 0:
        raise ValueError(f"fixed[{spread!r}] must be positive; got {fixed.values[spread]!r}.")
    if spread in fixed.values and len(shape_columns):
        raise ValueError(
            f"The {spread} cannot be both fixed and changed by shape_features. Remove one of them."
        )
    if family.tied_q and np.isin(fixed.offset().columns, shape_columns).any():
        raise ValueError(
            "The gamma cannot have a column that is both fixed and among shape_features. Remove it "
            "from one of them, or use another family."
        )
    return fixed


def find_shape_columns(chosen: Any, names: list[str], family: AnalyticFamily) -> Array:
    """The positions of the columns that ``shape_features`` chooses."""
    if not (family.power or chooses_none(chosen)):
        raise ValueError("The exponential has no shape. Remove shape_features, or use 'weibull'.")
    columns = find_columns("shape_features", chosen, names)
    if len(columns) > MAX_COLUMNS:
        raise ValueError(
            f"shape_features chooses {len(columns):,} columns, but they are not penalised, so a "
            f"fit takes at most {MAX_COLUMNS:,}. Choose a few."
        )
    return columns
