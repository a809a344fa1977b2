"""A mixture of distributions of one family."""

from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skcensor._inputs.arguments import read_target
from skcensor._inputs.partitions import any_dask, not_distributed
from skcensor._models.component import COMPONENT_FAMILIES
from skcensor._models.mixture.doubts import describe_doubts
from skcensor._models.mixture.fit import SpikeRule, fit_mixture
from skcensor._records.mixture import MixtureRecord, record_mixture
from skcensor._utils import Array, check_number, is_dask, name_rows, public, read_generator, warn
from skcensor.distributions._analytic.families import find_analytic_family
from skcensor.estimators._maximum_likelihood import LikelihoodEstimator
from skcensor.exceptions import IdentifiabilityWarning
from skcensor.target._bounds import read_bounds

_MOST_COMPONENTS = 10  # the search's work grows as the fourth power of their number


@public("skcensor")
class CensoredMixture(LikelihoodEstimator):
    """The mixture ``S = sum of weight * S_k`` of one family, under any censoring and truncation.

    It has no covariates. Its likelihood has no upper bound, since a component can shrink to a
    spike on one value. The estimate is therefore the highest local maximum, from a fixed set of
    starts, that has positive definite information and meets ``min_failures`` and
    ``min_spread_ratio``.

    An ``IdentifiabilityWarning`` says when the data support fewer components. If no such maximum
    improves on fewer components, the surplus ones come first and have a weight of zero.

    Parameters
    ----------
    distribution : str, default="weibull"
        "weibull", "exponential", "lognormal", "loglogistic" or "gamma".
    n_components : int, default=2
        The number of components, from 1 to 10.
    random_state : int, numpy.random.Generator or RandomState, optional
        A seed adds random starts to the fixed ones. By default the fit draws nothing.
    min_failures : float, default=5.0
        The least number of the observed failures that each component must account for.
    min_spread_ratio : float, default=0.05
        The least ratio of the narrowest component's spread in log time to the widest's. It is the
        ratio of their shapes, or for the gamma its square root.
    covariance : {"observed", "robust"}, default="observed"
        The source of the standard errors. "robust" is the sandwich, by cluster if ``fit`` is
        given ``clusters``.
    tol : float, default=1e-12
        A climb ends when the squared Newton decrement, about twice the log-likelihood left to
        gain, is at most ``tol`` for each event.
    max_iter : int, default=50
        The most Newton steps in a final climb. One that has not settled after 50 or more is taken
        to be on a ridge, and is excluded. Stopping sooner gives a ``ConvergenceWarning``.

    Attributes
    ----------
    weights_ : ndarray of shape (components,)
        Each component's share of the population at time zero. Components are in order of scale.
    shape_, scale_ : ndarray of shape (components,)
        scipy's parameters of each component.
    param_names_ : list of str
        "1:shape", "1:scale", "2:shape" and so on, and then "1:weight" and the other weights but
        the last. This is the order of ``params_``.
    params_, standard_errors_ : ndarray of shape (parameters,)
        The estimates and their standard errors.
    covariance_ : ndarray of shape (parameters, parameters)
        The covariance of the estimates.
    log_likelihood_, aic_, aicc_, bic_ : float
        The log-likelihood on the time scale, and the information criteria.
    n_observations_, degrees_of_freedom_ : float
        The weighted number of informative rows, and of parameters, that the criteria use.
    n_iter_ : int
        The number of iterations in the final climb.
    converged_ : bool
        Whether the fit reached its end.

    Examples
    --------
    >>> import numpy as np
    >>> from skcensor import CensoredMixture, right_censored
    >>> rng = np.random.default_rng(0)
    >>> life = np.r_[10 * rng.weibull(2, 100), 100 * rng.weibull(4, 300)]
    >>> y = right_censored(np.minimum(life, 110), life < 110)
    >>> CensoredMixture().fit(y).weights_.round(2).tolist()
    [0.25, 0.75]
    """

    _record: MixtureRecord

    def __init__(
        self,
        distribution: str = "weibull",
        *,
        n_components: int = 2,
        random_state: Any = None,
        min_failures: float = 5.0,
        min_spread_ratio: float = 0.05,
        covariance: str = "observed",
        tol: float = 1e-12,
        max_iter: int = 50,
    ) -> None:
        self.distribution = distribution
        self.n_components = n_components
        self.random_state = random_state
        self.min_failures = min_failures
        self.min_spread_ratio = min_spread_ratio
        self.covariance = covariance
        self.tol = tol
        self.max_iter = max_iter

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, *, clusters: Any = None
    ) -> Self:
        """Fit the mixture.

        Parameters
        ----------
        X : array-like of shape (rows, features), or None
            Not used. The target may stand here alone: ``fit(y)``.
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
        check_number("n_components", self.n_components, 1, _MOST_COMPONENTS, whole=True)
        check_number("min_failures", self.min_failures)
        check_number("min_spread_ratio", self.min_spread_ratio, 0, 1)
        if any_dask(X, y, sample_weight):
            raise not_distributed("A mixture")
        given = self._read_input(X, y, sample_weight, clusters)
        settings = self._settings(given.clusters)
        bounds = read_bounds(given.y, positive=True, weights=given.weights)
        count = int(self.n_components)
        rule = SpikeRule(self.min_failures, self.min_spread_ratio)
        rng = None if self.random_state is None else read_generator(self.random_state)

        fit = fit_mixture(family, count, bounds, given.weights, rule, settings, rng)
        record = record_mixture(family, count, fit, **self._record_fields(given, "likelihood"))
        self._store_regression(record, fit.estimate)
        doubts = describe_doubts(family, count, fit, rule)
        if doubts is not None:
            warn(doubts, IdentifiabilityWarning)
        return self

    def responsibilities(self, y: Any) -> Array:
        """The chance that each row belongs to each component, given what was seen of it.

        Parameters
        ----------
        y : censored target of shape (rows,)
            Anything that ``as_censored`` accepts.

        Returns
        -------
        ndarray of shape (rows, components)
            Each row sums to one.
        """
        check_is_fitted(self)
        if is_dask(y):
            raise not_distributed("responsibilities")
        target, _ = read_target(None, y, None)
        bounds = read_bounds(target, positive=True)
        laws = self._record.distribution(self.params_, None, 1)
        with np.errstate(all="ignore"):
            chances = laws.memberships(bounds.lower, bounds.upper)
        impossible = np.isnan(chances).any(axis=1)
        if impossible.any():
            raise ValueError(
                f"Every component gives {name_rows(impossible)} of y a chance too small for "
                "floating point. Check the units of time."
            )
        return chances
