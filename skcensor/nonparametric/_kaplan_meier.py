"""The product-limit estimator."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcensor._models.nonparametric.product_limit import counted_rows, greenwood, kaplan_meier
from skcensor._utils import Array, check_level, check_option, name_rows, public
from skcensor.nonparametric._step import StepEstimator
from skcensor.target._bounds import read_bounds
from skcensor.target._weights import has_weight


@public("skcensor.nonparametric")
class KaplanMeier(StepEstimator):
    """The product-limit estimate for right-censored data, with or without delayed entry.

    The curve stays level after the last event. If it has not reached zero by then, the mean and
    the quantiles beyond it are infinite; ``restricted_mean`` is the usual substitute.

    Parameters
    ----------
    level : float, default=0.95
        The confidence level of the limits, which are taken on the log-log scale.
    band : {"pointwise", "simultaneous"}, default="pointwise"
        Whether the limits hold at each time alone, or at all times from the first event to the
        last at once (Hall and Wellner's band).

    Attributes
    ----------
    times_ : ndarray of shape (steps,)
        The distinct event times, in order. Times that differ only by round-off are one.
    survival_, standard_errors_, lower_, upper_ : ndarray of shape (steps,)
        The survival just after each time, Greenwood's standard error and the confidence limits.
    n_risk_, n_event_ : ndarray of shape (steps,)
        The weight at risk just before each time, and the weight that fails at it.
    log_likelihood_ : float
        The maximum, in which an event counts by its probability mass. It cannot be compared with
        a log-likelihood made of densities.

    Examples
    --------
    >>> from skcensor import right_censored
    >>> KaplanMeier().fit(right_censored([1, 2, 3, 4], [1, 0, 1, 0])).survival_
    array([0.75 , 0.375])
    """

    _title = "Kaplan-Meier"

    def __init__(self, *, level: float = 0.95, band: str = "pointwise") -> None:
        self.level = level
        self.band = band

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Estimate the survival curve.

        Parameters
        ----------
        X : array-like of shape (rows, features), or None
            Used only for its length. The target may stand here alone.
        y : censored target of shape (rows,)
            Exact and right-censored rows. A row is at risk on (entry, time].
        sample_weight : array-like of shape (rows,), optional
            Frequencies.

        Returns
        -------
        self
        """
        _, target, weights = self._start_fit(X, y, sample_weight)
        check_option("band", self.band, ("pointwise", "simultaneous"))
        check_level(self.level)
        refused = read_bounds(target).beyond_right_censoring() & has_weight(weights, len(target))
        if refused.any():
            raise ValueError(
                "KaplanMeier takes exact and right-censored rows, but y is left-censored, "
                f"interval-censored or right-truncated in {name_rows(refused)}. Use Turnbull."
            )
        table = kaplan_meier(*counted_rows(target, weights))
        self.times_ = table.times
        self.survival_ = table.survival()
        self.n_risk_ = table.n_risk
        self.n_event_ = table.n_event
        self.standard_errors_, self.lower_, self.upper_ = greenwood(
            table, self.level, simultaneous=self.band == "simultaneous"
        )
        self.log_likelihood_ = table.log_likelihood()
        return self

    def _survival_limits(self, times: Array) -> Array:
        before_any_event = np.ones((2, 1))
        limits = np.hstack([before_any_event, [self.lower_, self.upper_]])
        return limits[:, self.times_.searchsorted(times, "right")]

    def summary(self) -> pd.DataFrame:
        """Tabulate the curve.

        Returns
        -------
        DataFrame
            Indexed by event ``time``, with ``n_risk``, ``n_event``, ``survival``, ``std_error``
            and the confidence limits ``lower`` and ``upper``.
        """
        check_is_fitted(self)
        columns = {
            "n_risk": self.n_risk_,
            "n_event": self.n_event_,
            "survival": self.survival_,
            "std_error": self.standard_errors_,
            "lower": self.lower_,
            "upper": self.upper_,
        }
        return pd.DataFrame(columns, index=pd.Index(self.times_, name="time"))
