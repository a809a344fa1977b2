"""The cumulative incidence of each cause, without a family of distributions."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from sklearn.utils.validation import check_is_fitted

from skcensor._models.nonparametric.aalen_johansen import aalen_johansen, incidence_limit
from skcensor._models.nonparametric.curve import ProductLimit, product_limit
from skcensor._models.nonparametric.product_limit import RiskTable, counted_rows
from skcensor._utils import Array, check_level, public
from skcensor.distributions._laws.incidence import IncidenceSteps, incidence_at
from skcensor.distributions._predicted import laws_of
from skcensor.nonparametric._step import StepEstimator
from skcensor.target._bounds import read_bounds
from skcensor.target._causes import UNKNOWN, as_label, label_failures, shown_causes
from skcensor.target._columns import refuse
from skcensor.target._weights import has_weight


@public("skcensor.nonparametric")
class AalenJohansen(StepEstimator):
    """The cumulative incidence of each cause, from right-censored data with any delayed entry.

    The causes need not be independent. The curves add up to one less the Kaplan-Meier survival,
    which is what ``predict``, ``predict_distribution`` and ``score`` use. They stay level after the
    last event.

    Parameters
    ----------
    level : float, default=0.95
        The confidence level of the pointwise limits, which are taken on the log-log scale.

    Attributes
    ----------
    causes_ : ndarray of shape (causes,)
        The labels of the failures, sorted. They are numbers if all of them spell one.
    times_ : ndarray of shape (steps,)
        The distinct times of failures of any cause, in order.
    incidence_, standard_errors_, lower_, upper_ : ndarray of shape (causes, steps)
        The incidence just after each time, its standard error by the infinitesimal jackknife, as
        in R's survival, and the confidence limits.
    survival_, survival_standard_errors_ : ndarray of shape (steps,)
        The chance of no failure, and its standard error. Without late entry that is Greenwood's.
    n_risk_ : ndarray of shape (steps,)
        The weight at risk just before each time.
    n_event_ : ndarray of shape (causes, steps)
        The weight that fails of each cause at each time.
    last_time_ : float
        The end of follow-up.
    n_observations_ : float
        The weight of the rows that say anything.
    log_likelihood_ : float
        That of the times alone, as in ``KaplanMeier``.

    Examples
    --------
    >>> from skcensor import right_censored
    >>> y = right_censored([1, 2, 3, 4], [1, 0, 1, 0], cause=["seal", None, "motor", None])
    >>> AalenJohansen().fit(y).predict_incidence(None, [2, 4]).round(3).tolist()
    [[[0.0, 0.375], [0.25, 0.25]]]
    """

    _title = "Aalen-Johansen"
    _private_fit = ("_exits",)

    def __init__(self, *, level: float = 0.95) -> None:
        self.level = level

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Estimate the incidence curves.

        Parameters
        ----------
        X : array-like of shape (rows, features), or None
            Used only for its length. The target may stand here alone.
        y : censored target of shape (rows,)
            Exact failures, each with its ``cause``, and right-censored rows. A row is at risk on
            (entry, time]. Plain numbers are failures of a single cause.
        sample_weight : array-like of shape (rows,), optional
            Frequencies.

        Returns
        -------
        self
        """
        _, target, weights = self._start_fit(X, y, sample_weight)
        check_level(self.level)
        codes, labels = label_failures(target, weights, X if y is None else y)
        counted = has_weight(weights, len(target))
        _check_rows(target, codes, counted)
        bounds, counts = counted_rows(target, weights)
        curve = product_limit(bounds, counts)
        found = aalen_johansen(curve.table, bounds, counts, codes[counted], len(labels))

        z = special.ndtri((1 + self.level) / 2)
        self.causes_ = shown_causes(labels)
        self.times_ = curve.table.times
        self.incidence_ = found.values
        self.standard_errors_ = found.errors
        self.lower_ = incidence_limit(found.values, found.errors, -z)
        self.upper_ = incidence_limit(found.values, found.errors, z)
        self.survival_ = curve.table.survival()
        self.survival_standard_errors_ = found.survival_errors
        self.n_risk_ = curve.table.n_risk
        self.n_event_ = found.n_event
        self.last_time_ = curve.end
        self.n_observations_ = curve.n_observations
        self.log_likelihood_ = curve.table.log_likelihood()
        self._exits = curve.exits
        return self

    def _predict_laws(self, features: Any, n_rows: int) -> IncidenceSteps:
        labels = [as_label(cause) for cause in self.causes_.tolist()]
        return IncidenceSteps(
            self.times_, self.survival_, n_rows, labels, self.incidence_, self.standard_errors_
        )

    def _product_limit(self) -> ProductLimit:
        n_event = self.n_event_.sum(axis=0)
        n_beyond = np.where(self.survival_ > 0, self.n_risk_ - n_event, 0.0)
        table = RiskTable(self.times_, n_event, n_beyond)
        return ProductLimit(table, self.last_time_, self.n_observations_, False, self._exits)

    def _survival_limits(self, times: Array) -> Array:
        _, *limits = self._product_limit().limits(self._fitted_settings["level"], False)
        return np.array(limits)[:, self.times_.searchsorted(times, "right")]

    def predict_incidence(self, X: Any, times: ArrayLike, *, age: Any = None) -> Array:
        """Predict the chance of having failed of each cause by each time.

        For limits at these times, see ``ConfidenceIntervals.incidence``.

        Parameters
        ----------
        X : array-like of shape (rows, features), or None
            Used only for its length. None gives one row.
        times : float or array-like
            In the units of the fit.
        age : float or array-like of shape (rows,), optional
            The time that each row has survived, from which ``times`` then count.

        Returns
        -------
        ndarray of shape (rows, causes, times)
        """
        return incidence_at(laws_of(self.predict_distribution(X)), times, age)

    def summary(self) -> pd.DataFrame:
        """Tabulate the curves.

        Returns
        -------
        DataFrame
            Indexed by ``cause`` and then event ``time``, with ``n_risk``, ``n_event``,
            ``incidence``, ``std_error`` and the confidence limits ``lower`` and ``upper``.
        """
        check_is_fitted(self)
        columns = {
            "n_risk": np.tile(self.n_risk_, len(self.causes_)),
            "n_event": self.n_event_,
            "incidence": self.incidence_,
            "std_error": self.standard_errors_,
            "lower": self.lower_,
            "upper": self.upper_,
        }
        index = pd.MultiIndex.from_product([self.causes_, self.times_], names=["cause", "time"])
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)


def _check_rows(y: Array, codes: Array, counted: Array) -> None:
    refuse(
        counted & read_bounds(y).beyond_right_censoring(),
        "AalenJohansen takes exact and right-censored rows, but y is left-censored, "
        "interval-censored or right-truncated in {rows}. Use CompetingRisks.",
    )
    refuse(
        counted & (y["upper"] < np.inf) & (codes == UNKNOWN),
        "The cause of failure is unknown in {rows}, and leaving those out would bias every curve. "
        "Use CompetingRisks, which shares them out; or label them, say as 'unknown', to give them "
        "a curve of their own.",
    )
