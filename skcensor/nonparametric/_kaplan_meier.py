"""The product-limit estimator."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from sklearn.utils.validation import check_is_fitted

from skcensor._models.nonparametric.curve import (
    ProductLimit,
    are_non_detects,
    nelson_aalen,
    product_limit,
)
from skcensor._models.nonparametric.product_limit import RiskTable, counted_rows
from skcensor._ranges import POSITIVE
from skcensor._utils import Array, check_level, check_option, name_rows, public, warn
from skcensor.distributions._predicted import as_numbers
from skcensor.exceptions import IdentifiabilityWarning, NoFiniteEstimateError
from skcensor.nonparametric._step import StepEstimator
from skcensor.target._bounds import Bounds
from skcensor.target._weights import has_weight


@public("skcensor.nonparametric")
class KaplanMeier(StepEstimator):
    """The product-limit estimate for right-censored data, with any delayed entry, or non-detects.

    The curve stays level after the last event. If it has not reached zero by then, the mean and
    the quantiles beyond it are infinite; ``restricted_mean`` is the usual substitute.

    Non-detects are read as ProUCL reads them. One lies below a detect at its limit, and the share
    that is below every detect sits at the lowest limit, so the mean errs on the high side.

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
        The distinct event times, in order. Times that differ only by round-off are one. With
        non-detects, the detected values, and the lowest limit if it is below them all.
    survival_, standard_errors_, lower_, upper_ : ndarray of shape (steps,)
        The survival just after each time, Greenwood's standard error and the confidence limits.
    n_risk_, n_event_ : ndarray of shape (steps,)
        The weight at risk just before each time, and the weight that fails at it. With
        non-detects, the weight known to be at or below each detect, and the weight detected there.
    censoring_ : {"right", "left"}
        "left" if y has non-detects.
    last_time_ : float
        The end of follow-up; with non-detects, the largest detect.
    n_observations_ : float
        The weight of the rows that say anything.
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
    _private_fit = ("_exits",)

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
            Exact and right-censored rows, each at risk on (entry, time]; or exact and
            left-censored rows without truncation.
        sample_weight : array-like of shape (rows,), optional
            Frequencies.

        Returns
        -------
        self
        """
        _, target, weights = self._start_fit(X, y, sample_weight)
        check_option("band", self.band, ("pointwise", "simultaneous"))
        check_level(self.level)
        bounds, counts = counted_rows(target, weights)
        _check_censoring(bounds, has_weight(weights, len(target)))
        curve = product_limit(bounds, counts)
        steps = curve.steps()
        limits = curve.limits(self.level, simultaneous=self.band == "simultaneous")
        self.times_ = steps.times
        self.survival_ = curve.survival()[1:]
        self.n_risk_ = steps.n_risk
        self.n_event_ = steps.n_event
        self.standard_errors_, self.lower_, self.upper_ = (levels[1:] for levels in limits)
        self.censoring_ = "left" if curve.mirrored else "right"
        self.last_time_ = float(steps.times[-1]) if curve.mirrored else curve.end
        self.n_observations_ = curve.n_observations
        self.log_likelihood_ = curve.table.log_likelihood()
        self._exits = curve.exits
        return self

    def _restore(self, state: dict[str, Any], stored_format: int) -> None:
        if "times_" in state and "censoring_" not in state:
            # An older fit shows only the least that these can have been, which widens limits.
            state["censoring_"] = "right"
            state["last_time_"] = float(state["times_"].max(initial=0.0))
            state["n_observations_"] = float(state["n_risk_"].max(initial=0.0))
            state["_exits"] = None

    def _product_limit(self) -> ProductLimit:
        table = RiskTable(self.times_, self.n_event_, self.n_risk_ - self.n_event_)
        if self.censoring_ == "right":
            return ProductLimit(table, self.last_time_, self.n_observations_, False, self._exits)
        times, n_event, n_beyond = (column[self.n_event_ > 0][::-1] for column in table)
        table = RiskTable(-times, n_event, n_beyond)
        return ProductLimit(table, -self.times_[0], self.n_observations_, True, self._exits)

    def _survival_limits(self, times: Array) -> Array:
        # Non-detects may lie anywhere below the first step.
        first_lower = self.lower_[0] if self.censoring_ == "left" else 1.0
        limits = np.array([np.append(first_lower, self.lower_), np.append(1.0, self.upper_)])
        return limits[:, self.times_.searchsorted(times, "right")]

    def nelson_aalen(
        self, times: ArrayLike | None = None, *, split_ties: bool = False
    ) -> pd.DataFrame:
        """Nelson and Aalen's estimate of the cumulative hazard: the sum of n_event / n_risk.

        Parameters
        ----------
        times : float or array-like, optional
            By default the event times.
        split_ties : bool, default=False
            Take tied events one after another, as lifelines does. It suits rounded times.

        Returns
        -------
        DataFrame
            Indexed by ``time``, with ``estimate``, ``std_error``, and the pointwise limits
            ``lower`` and ``upper`` at the model's ``level``, taken on the log scale. Before the
            first event the upper limit is that of the first step, or open if there is none.
            Beyond ``last_time_`` it is open, with a warning.
        """
        check_is_fitted(self)
        check_option("split_ties", split_ties, (False, True))
        curve = self._product_limit()
        if curve.mirrored:
            raise ValueError(
                "Nelson and Aalen's estimate needs right-censored data, but this curve was fitted "
                "to non-detects. Use predict_distribution().cumulative_hazard(times)."
            )
        times = self.times_ if times is None else np.atleast_1d(as_numbers(times, "times"))
        passed = self.times_.searchsorted(times, "right")
        hazards, errors = nelson_aalen(curve.table, split_ties)
        z = special.ndtri((1 + self._fitted_settings["level"]) / 2)
        lower, upper = (POSITIVE.wald_limit(hazards, errors, side) for side in (-z, z))
        # At a hazard of zero the formula claims certainty. The first step's limit holds there too.
        upper[0] = upper[1] if len(self.times_) else np.inf
        before_life = (times <= 0) & (self.times_ > 0).all()
        unseen = times > curve.end
        if unseen.any():
            warn(
                f"Nobody was watched beyond {curve.end:g}, so the cumulative hazard has no upper "
                f"limit in {name_rows(unseen)} of the result.",
                IdentifiabilityWarning,
            )
        columns = {
            "estimate": hazards[passed],
            "std_error": np.where(unseen, np.nan, errors[passed]),
            "lower": lower[passed],
            "upper": np.select([unseen, before_life], [np.inf, 0.0], upper[passed]),
        }
        return pd.DataFrame(columns, index=pd.Index(times, name="time"))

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


def _check_censoring(bounds: Bounds, counted: Array) -> None:
    """Refuse rows that have no product-limit estimate. ``counted`` places them in y."""
    if are_non_detects(bounds):
        if not bounds.exact.any():
            raise NoFiniteEstimateError(
                "Every row is a non-detect, so the data place no value. Report the limits instead."
            )
        return
    refused = np.zeros_like(counted)
    refused[counted] = bounds.beyond_right_censoring()
    if refused.any():
        raise ValueError(
            "KaplanMeier takes exact rows with right-censored ones, or with non-detects alone, but "
            "y is interval-censored, right-truncated, or left-censored beside right censoring or "
            f"late entry, in {name_rows(refused)}. Use Turnbull."
        )
