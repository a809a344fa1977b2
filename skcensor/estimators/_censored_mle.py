"""Any distribution by maximum likelihood."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from skcensor._inputs.partitions import any_dask, not_distributed
from skcensor._models.catalogue import bias
from skcensor._models.catalogue.fit import fit_catalogue
from skcensor._models.catalogue.support import has_density_at
from skcensor._models.stages import ManyPlan, likelihood_plan
from skcensor._models.weibull.bias import correct_shape
from skcensor._records.aft import single_layout
from skcensor._records.catalogue import find_catalogue_family, record_catalogue
from skcensor._records.record import Criterion
from skcensor._utils import check_number, check_option, public
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES, AnalyticFamily
from skcensor.distributions._catalogue.family import CatalogueFamily
from skcensor.estimators._maximum_likelihood import FitInput, LikelihoodEstimator
from skcensor.target._weights import has_weight

_LEAST_GAUGE_LENGTH = 1e-300


class _Choice(NamedTuple):
    """The model that the settings describe."""

    family: CatalogueFamily
    held: dict[str, float]
    initial: dict[str, float]
    min_threshold: float

    def analytic_family(self) -> AnalyticFamily | None:
        """The family with analytic derivatives that fits this very model, if there is one."""
        analytic = ANALYTIC_FAMILIES.get(self.family.same_as or self.family.name)
        if analytic is None or self.family.gauge_length != 1 or (self.initial and analytic.free_q):
            return None
        others = {name: value for name, value in self.held.items() if name != analytic.spread_name}
        return analytic if others == ({"loc": 0} if analytic.log_time else {}) else None

    def needs_zero(self, given: FitInput) -> bool:
        """Whether y has an exact zero that the family allows, but which has no log."""
        if given.partitions is not None or self.held.get("loc") != 0:
            return False
        at_zero = (given.y["upper"] == 0) & has_weight(given.weights, len(given.y))
        return bool(at_zero.any()) and has_density_at(self.family, self.held, 0.0)


@public("skcensor")
class CensoredMLE(LikelihoodEstimator):
    """A distribution by maximum likelihood, under any censoring and truncation.

    Parameters
    ----------
    distribution : str or scipy.stats distribution, default="weibull"
        A name from ``skcensor.distributions.available()`` or ``scipy.stats``, in any case, or a
        scipy distribution that is not frozen. A continuous one from scipy has free loc and scale.
    fixed : dict, optional
        Parameters to hold, by name, such as ``{"shape": 2}``. It may also move a ``loc`` or
        ``scale`` that the family holds by default.
    initial : dict, optional
        Starting values for any of the parameters. They are seldom needed.
    min_threshold : float, default=0
        The least ``loc`` of "weibull_3p", "gamma_3p" and "lognormal_3p"; ``-np.inf`` for none.
    gauge_length : float, optional
        For "weibull" and "weibull_3p", the length of the specimens. ``scale_`` is then that of
        unit length, while predictions and ``distribution_`` are for the specimens as tested.
    bias_correction : bool, default=False
        Apply NIST Dataplot's small-sample correction of the Weibull, Frechet, Gumbel or
        exponential. The log-likelihood is that at the corrected values.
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
    shape_, loc_, scale_ : float
        The parameters as scipy has them, fixed ones too. Every other parameter has such an
        attribute as well: ``p_``, ``a_``, ``mu_``.
    distribution_ : frozen scipy distribution
        The fitted distribution.
    param_names_ : list of str
        The free parameters, in the order of ``params_``.
    params_, standard_errors_ : ndarray of shape (parameters,)
        The estimates and their standard errors.
    standard_error_notes_ : dict
        For each parameter whose standard error is NaN, why Wald theory does not apply. Use
        profile or bootstrap intervals for those.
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
    >>> from skcensor import CensoredMLE, interval_censored
    >>> y = interval_censored([0, 1, 2, 2], [0, 1, 2, float("inf")])  # 0, 1, 2, and 3 or more
    >>> round(CensoredMLE("poisson").fit(y, sample_weight=[109, 65, 22, 4]).mu_, 2)
    0.61
    """

    def __init__(
        self,
        distribution: Any = "weibull",
        *,
        fixed: Mapping[str, float] | None = None,
        initial: Mapping[str, float] | None = None,
        min_threshold: float = 0.0,
        gauge_length: float | None = None,
        bias_correction: bool = False,
        covariance: str = "observed",
        tol: float = 1e-12,
        max_iter: int = 200,
    ) -> None:
        self.distribution = distribution
        self.fixed = fixed
        self.initial = initial
        self.min_threshold = min_threshold
        self.gauge_length = gauge_length
        self.bias_correction = bias_correction
        self.covariance = covariance
        self.tol = tol
        self.max_iter = max_iter

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, *, clusters: Any = None
    ) -> Self:
        """Fit the distribution.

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
        self._forget_fit()
        choice = self._read_choice()
        analytic = choice.analytic_family()
        if any_dask(X, y, sample_weight):
            if analytic is None:
                name = choice.family.name
                raise not_distributed(f"This fit of {name!r}, by numerical derivatives,")
            if self.bias_correction and analytic.name == "weibull":
                raise not_distributed("Bias correction")
        given = self._read_input(X, y, sample_weight, clusters)
        if analytic is None or choice.needs_zero(given):
            self._fit_numerically(given, choice)
        else:
            self._fit_analytically(given, analytic, choice.held)
        self.standard_error_notes_ = dict(self._record.notes)
        return self

    def _read_choice(self) -> _Choice:
        """Check the settings that choose the model."""
        family = self._read_family()
        held = family.hold(self.fixed)
        initial = family.read(self.initial, "initial")
        check_option("bias_correction", self.bias_correction, (False, True))
        if self.bias_correction:
            bias.require_correction(family, held)
        check_number("min_threshold", self.min_threshold, -np.inf)
        if self.min_threshold not in (0, -np.inf) and not (family.threshold or "loc" in held):
            raise ValueError(
                "min_threshold applies to 'weibull_3p', 'gamma_3p' and 'lognormal_3p', not to "
                f"{family.name!r}. To hold its location, pass fixed={{'loc': ...}}."
            )
        min_threshold = float(self.min_threshold) if family.threshold else -np.inf
        return _Choice(family, held, initial, min_threshold)

    def _read_family(self) -> CatalogueFamily:
        if self.gauge_length is None:
            return find_catalogue_family(self.distribution)
        check_number("gauge_length", self.gauge_length, _LEAST_GAUGE_LENGTH)
        family = find_catalogue_family(self.distribution, float(self.gauge_length))
        if family.law.name != "weibull_min":
            raise ValueError(
                f"gauge_length applies to 'weibull' and 'weibull_3p', not to {family.name!r}."
            )
        return family

    def _criterion(self) -> Criterion:
        return "bias_corrected" if self.bias_correction else "likelihood"

    def _fit_analytically(
        self, given: FitInput, family: AnalyticFamily, held: Mapping[str, float]
    ) -> None:
        spread_is_held = family.spread_name in held
        sigma = held[family.spread_name] ** (1 / family.power) if spread_is_held else None
        estimate = self._fit_single(given, family, sigma=sigma)
        if self.bias_correction and family.name == "weibull":
            estimate = correct_shape(estimate, given.y, given.weights)
        layout = single_layout(family.name, spread_is_held)
        self._store_aft(given, family, estimate, layout, self._criterion(), spread_is_held)
        for name, value in held.items():
            setattr(self, f"{name}_", value)

    def _fit_numerically(self, given: FitInput, choice: _Choice) -> None:
        family, held, initial, min_threshold = choice
        y = given.y
        weights = given.weights
        settings = self._settings(given.clusters)
        estimate = fit_catalogue(family, y, weights, held, initial, min_threshold, settings)
        if self.bias_correction:
            estimate = bias.correct(family, held, estimate, y, weights)
        fields = self._record_fields(given, self._criterion())
        record = record_catalogue(
            self.distribution, family, held, estimate, min_threshold, **fields
        )
        self._store(record)
        self._warn_of(record, "or give initial values, or hold a parameter with fixed={...}")

    def _plan_many(self) -> ManyPlan | None:
        choice = self._read_choice()
        settings = self._settings()
        family = choice.analytic_family()
        if family is None or family.free_q or family.spread_name in choice.held:
            return None
        return (
            None if self.bias_correction or settings.robust else likelihood_plan(family, settings)
        )
