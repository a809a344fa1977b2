"""The nonparametric estimator for any censoring."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcensor._models.nonparametric.product_limit import counted_rows
from skcensor._models.nonparametric.turnbull import MAX_ITER, TOL, turnbull
from skcensor._utils import Array, check_number, check_option, name_rows, public, warn
from skcensor.nonparametric._step import StepEstimator
from skcensor.target._bounds import INTERVAL, Bounds
from skcensor.target._weights import has_weight


@public("skcensor.nonparametric")
class Turnbull(StepEstimator):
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
