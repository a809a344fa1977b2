"""Survival curves that assume no family of distributions."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcensor._models.nonparametric.product_limit import counted_rows, greenwood, kaplan_meier
from skcensor._models.nonparametric.turnbull import MAX_ITER, TOL, turnbull
from skcensor._utils import Array, check_level, check_number, check_option, name_rows, warn
from skcensor.distributions._laws.step import StepLaws
from skcensor.estimators._base import CensoredEstimator
from skcensor.target._bounds import INTERVAL, Bounds, read_bounds
from skcensor.target._weights import has_weight

__all__ = ["KaplanMeier", "Turnbull"]


class _StepEstimator(CensoredEstimator):
    _empirical = True
    times_: Array
    survival_: Array

    def _predict_laws(self, features: Any, n_rows: int) -> StepLaws:
        return StepLaws(self.times_, self.survival_, n_rows)


class KaplanMeier(_StepEstimator):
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


class Turnbull(_StepEstimator):
    """The nonparametric maximum likelihood estimate under any censoring.

    The data fix the mass of certain intervals (lower, upper], but not where it lies inside them.
    Predictions put it at the upper end, so ``sf(upper)`` is the survival just after an interval.
    Mass in an interval without an upper end makes the mean and the last quantiles infinite.

    Parameters
    ----------
    tol : float, default=1e-10
        The largest relative breach of the Kuhn-Tucker conditions, which hold only at the maximum.
    max_iter : int, default=500
        The most iterations to take.
    closed : {"right", "both", "neither"}, optional
        Which ends a censored row holds: (lower, upper], or [lower, upper] as in lifelines, or
        (lower, upper) as in ``<4``. It matters only where ends tie. The default is ``"right"``,
        with a warning if a non-detect's limit equals a measured value.

    Attributes
    ----------
    intervals_ : ndarray of shape (steps, 2)
        The lower and upper ends of the intervals that hold mass. Equal ends are a point.
    mass_ : ndarray of shape (steps,)
        The probability of each interval.
    times_, survival_ : ndarray of shape (steps,)
        The upper end of each interval, and the survival just after it.
    log_likelihood_ : float
        The maximum, in which an exact value counts by its probability mass.
    n_iter_ : int
        The number of iterations taken.
    converged_ : bool
        Whether ``tol`` was met.

    Examples
    --------
    >>> from skcensor import interval_censored
    >>> Turnbull().fit(interval_censored([0, 1, 4], [2, 3, 6])).intervals_
    array([[1., 2.],
           [4., 6.]])
    """

    def __init__(
        self, *, tol: float = TOL, max_iter: int = MAX_ITER, closed: str | None = None
    ) -> None:
        self.tol = tol
        self.max_iter = max_iter
        self.closed = closed

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Estimate the distribution.

        Parameters
        ----------
        X : array-like of shape (rows, features), or None
            Used only for its length. The target may stand here alone.
        y : censored target of shape (rows,)
            Any censoring, with ``entry`` or ``cutoff`` but not both.
        sample_weight : array-like of shape (rows,), optional
            Frequencies.

        Returns
        -------
        self
        """
        _, target, weights = self._start_fit(X, y, sample_weight)
        check_number("tol", self.tol)
        check_number("max_iter", self.max_iter, 1, whole=True)
        check_option("closed", self.closed, (None, "right", "both", "neither"))
        bounds, counts = counted_rows(target, weights)
        if self.closed is None:
            _question_ties(bounds, has_weight(weights, len(target)))
        fit = turnbull(bounds, counts, self.tol, self.max_iter, self.closed or "right")
        self.intervals_ = np.column_stack([fit.lower, fit.upper])
        self.mass_ = fit.mass
        self.times_ = fit.times()
        self.survival_ = fit.survival()
        self.n_iter_ = fit.n_iter
        self.converged_ = fit.converged
        self.log_likelihood_ = fit.log_likelihood
        return self

    def summary(self) -> pd.DataFrame:
        """Tabulate the intervals that hold mass.

        Returns
        -------
        DataFrame
            A row for each interval: its ends ``lower`` and ``upper``, its ``mass``, and the
            ``survival`` just after it.
        """
        check_is_fitted(self)
        lower, upper = self.intervals_.T
        return pd.DataFrame(
            {"lower": lower, "upper": upper, "mass": self.mass_, "survival": self.survival_}
        )


def _question_ties(bounds: Bounds, counted: Array) -> None:
    """Warn of non-detects whose limit is also a measured value. ``counted`` places the rows."""
    open_below = bounds.lower == -np.inf
    # Among other intervals, (0, 4] is the time to a first inspection, which does hold 4.
    if not (bounds.kinds() == INTERVAL).any():
        open_below |= bounds.lower == bounds.floor
    tied = np.zeros_like(counted)
    tied[counted] = open_below & np.isin(bounds.upper, bounds.upper[bounds.exact])
    if tied.any():
        limit = bounds.upper[tied[counted]][0]
        warn(
            f"y is left-censored at a limit that is also an exact value in {name_rows(tied)}. The "
            f"curve depends on whether a non-detect at {limit:g} can equal {limit:g}, and takes it "
            "that it can. Pass closed='neither' for '<', or closed='right' for '<='."
        )
