"""Regression with a spline baseline."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skcensor._inputs.features import feature_names
from skcensor._inputs.fixed import read_fixed
from skcensor._inputs.partitions import any_dask, not_distributed
from skcensor._models.spline.fit import fit_spline
from skcensor._models.spline.knots import default_knots
from skcensor._models.spline.links import LINKS
from skcensor._models.spline.truncation import question_unseen_mass
from skcensor._records.record import Criterion
from skcensor._records.spline import record_spline, spline_coefficient_names
from skcensor._utils import Array, check_number, check_option, public, warn
from skcensor.distributions._predicted import as_numbers
from skcensor.estimators._regression import RegressionEstimator, in_memory
from skcensor.target._bounds import read_bounds
from skcensor.target._weights import weights_or_ones


@public("skcensor")
class RoystonParmarRegressor(RegressionEstimator):
    """The regression ``link(S) = spline(log t) + X @ coef``, under any censoring and truncation.

    The spline is a natural cubic one that never falls. With the default link this is Cox's model
    with a smooth baseline, so it has hazard ratios and a density.

    Parameters
    ----------
    link : {"hazard", "odds", "normal"}, default="hazard"
        The log cumulative hazard, the log odds of failure, or the probit of failure. Without
        interior knots the model is a Weibull, log-logistic or lognormal regression.
    n_knots : int, default=2
        The number of interior knots. They go at even quantiles of the log failure times, and the
        two end knots at the first and the last. An interval counts as its middle, and a
        left-censored row as its bound. Where ties would join two knots, each time counts once.
    knots : array-like, optional
        Increasing times, both ends included, to use instead.
    alpha : float, default=0.0
        The strength of the penalty ``alpha * (l1_ratio * |c|_1 + (1 - l1_ratio) / 2 * |c|_2^2)``
        on ``c = coef``, added to the mean negative log-likelihood. It acts on X as given, so scale
        the columns first. The spline is left alone. A penalised fit has NaN standard errors.
    l1_ratio : float, default=0.0
        From 0 for ridge to 1 for the lasso, which gives exact zeros.
    fixed : dict, optional
        Known coefficients, by the name or position of a column, which makes it an offset. They
        are not penalised, and are left out of ``params_`` and ``summary``.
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
    coef_ : ndarray of shape (features,)
        Log hazard ratios, log odds ratios or probit effects. A positive one shortens life.
    gamma_ : ndarray of shape (knots,)
        The spline's coefficients in Royston and Parmar's basis: 1, log t, and a function for each
        interior knot.
    knots_ : ndarray of shape (knots,)
        The times of the knots, both ends included.
    constrained_ : bool
        Whether the free maximum would let survival rise, so that this is the best fit that does
        not. The spline and the predictions then have no Wald or profile limits.
    param_names_ : list of str
        "gamma0", "gamma1" and so on, and then the features, in the order of ``params_``.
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
    >>> import numpy as np
    >>> from skcensor import RoystonParmarRegressor
    >>> from skcensor.datasets import load_rossi
    >>> X, y = load_rossi(return_X_y=True)
    >>> np.exp(RoystonParmarRegressor().fit(X, y).coef_[:2]).round(2).tolist()
    [0.68, 0.94]
    """

    def __init__(
        self,
        link: str = "hazard",
        *,
        n_knots: int = 2,
        knots: ArrayLike | None = None,
        alpha: float = 0.0,
        l1_ratio: float = 0.0,
        fixed: Mapping[str | int, float] | None = None,
        covariance: str = "observed",
        tol: float = 1e-12,
        max_iter: int = 200,
    ) -> None:
        self.link = link
        self.n_knots = n_knots
        self.knots = knots
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.fixed = fixed
        self.covariance = covariance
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
        check_option("link", self.link, LINKS)
        check_number("n_knots", self.n_knots, whole=True)
        check_number("alpha", self.alpha)
        check_number("l1_ratio", self.l1_ratio, 0, 1)
        if any_dask(X, y, sample_weight):
            raise not_distributed("A spline fit")
        given = self._read_input(X, y, sample_weight, clusters)
        bounds = read_bounds(given.y, positive=True, weights=given.weights)
        if self.knots is None:
            knots = np.exp(default_knots(bounds, given.weights, self.n_knots))
        else:
            knots = _read_knots(self.knots)

        features = feature_names(self)
        fixed = read_fixed(self.fixed, spline_coefficient_names(features, len(knots)), shapes=[])
        alpha = self.alpha if len(features) > len(fixed.values) else 0.0
        settings = self._settings(given.clusters, alpha=alpha, l1_ratio=self.l1_ratio)

        data = in_memory(given, bounds, penalised=alpha > 0)
        fit = fit_spline(data, LINKS[self.link].family, np.log(knots), settings, fixed.offset())
        criterion: Criterion = "penalised" if alpha > 0 else "likelihood"
        fields = self._record_fields(given, criterion)
        record = record_spline(self.link, knots, fit, features, fixed, **fields)
        self._store_regression(record, fit.estimate, record.positions)
        if self.knots is None and len(knots) < self.n_knots + 2:
            warn(
                f"The failures have too few distinct times for {self.n_knots} interior knots, so "
                f"the spline has {len(knots) - 2}. Lower n_knots, or give knots."
            )
        if bounds.truncated:
            n_rows = len(given.y)
            laws = self._predict_laws(given.features, n_rows)
            question_unseen_mass(laws, bounds, weights_or_ones(given.weights, n_rows))
        return self


def _read_knots(given: ArrayLike) -> Array:
    knots = np.atleast_1d(as_numbers(given, "knots"))
    if len(knots) < 2 or not (np.diff(knots, prepend=0) > 0).all() or knots[-1] == np.inf:
        raise ValueError(
            "knots must be two or more positive, finite times in increasing order, with both end "
            f"knots included; got {given!r}. To have them chosen, set n_knots instead."
        )
    return knots
