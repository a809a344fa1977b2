"""Predicted against observed survival at one time."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skcensor._inputs.arguments import read_target, split_arguments
from skcensor._utils import Array, check_level, check_number, join_names, public, warn
from skcensor.distributions._predicted import PredictedDistribution, as_numbers, laws_of
from skcensor.estimators._fitted import predict_distribution
from skcensor.metrics._brier import survival_columns
from skcensor.metrics._observations import read_observations
from skcensor.plotting._display import BAND_ALPHA, GREY, GRID_ALPHA, Display, styled
from skcensor.plotting._legend import number_text
from skcensor.plotting._observed_survival import observed_survival
from skcensor.plotting._ticks import percent

_DIAGONAL = "Perfect calibration"
_OPEN_RANGE = "Range that the data leave open"
_MARGIN = 0.03  # around the points, in probability


@public("skcensor.plotting")
@dataclass(kw_only=True, eq=False, repr=False)
class SurvivalCalibrationDisplay(Display):
    """Observed against predicted survival at one time, in groups of like prediction.

    Build it with ``from_estimator`` or ``from_predictions``.

    Attributes
    ----------
    predicted : ndarray of shape (groups,)
        Each group's mean predicted survival, in increasing order.
    empirical : ndarray of shape (groups,)
        Its Kaplan-Meier or Turnbull estimate; NaN if the group was not watched at that time.
    lower, upper : ndarray of shape (groups,)
        Kaplan-Meier's confidence limits. NaN for Turnbull's estimate, and before any event.
    open_range : ndarray of shape (2, groups)
        The least and greatest survival that fit the data equally well. They differ where the
        time lies inside one of Turnbull's intervals, and ``empirical`` is then their middle.
    counts : ndarray of shape (groups,)
        The number of units in each group.
    time : float
    level : float or None
    ax_, figure_, line_ : matplotlib objects
    """

    predicted: Array
    empirical: Array
    lower: Array
    upper: Array
    open_range: Array
    counts: Array
    time: float
    level: float | None

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        X: Any = None,
        y: Any = None,
        *,
        sample_weight: Any = None,
        time: float | None = None,
        n_bins: int = 5,
        level: float | None = 0.95,
        name: str | None = None,
        ax: Any = None,
        **kwargs: Any,
    ) -> Self:
        """Plot the calibration of a fitted model, best on rows that it has not seen.

        Parameters
        ----------
        model : fitted estimator
            A skcensor estimator, or a pipeline or search that ends in one.
        X : array-like of shape (rows, features), or None
            The features. Without covariates, the target may stand here alone.
        y, sample_weight, time, n_bins, level, name, ax, **kwargs
            As for ``from_predictions``.

        Returns
        -------
        SurvivalCalibrationDisplay
        """
        X, y = split_arguments(X, y)
        if y is None:
            raise ValueError("This needs the observations: pass X and y, or y alone.")
        read_target(X, y, sample_weight)  # the predictions no longer have X's index to check
        return cls.from_predictions(
            y,
            predict_distribution(model, X),
            sample_weight=sample_weight,
            time=time,
            n_bins=n_bins,
            level=level,
            name=name,
            ax=ax,
            **kwargs,
        )

    @classmethod
    def from_predictions(
        cls,
        y: Any,
        survival: ArrayLike | PredictedDistribution,
        *,
        sample_weight: Any = None,
        time: float | None = None,
        n_bins: int = 5,
        level: float | None = 0.95,
        name: str | None = None,
        ax: Any = None,
        **kwargs: Any,
    ) -> Self:
        """Plot the calibration of predictions, such as those of ``cross_val_distribution``.

        Parameters
        ----------
        y : censored target of shape (rows,)
            Any censoring, with ``entry`` or ``cutoff`` but not both.
        survival : array-like of shape (rows,), or PredictedDistribution
            Each row's predicted probability of outliving ``time``. Truncated rows need the
            distribution, which supplies the mass outside all of a group's windows.
        sample_weight : array-like of shape (rows,), optional
            Frequencies.
        time : float, optional
            The time at which to compare. By default the median of the times by which rows are
            known to have failed. An array as ``survival`` needs it.
        n_bins : int, default=5
            The number of groups, of about equal weight. Equal predictions stay together, so
            there may be fewer.
        level : float or None, default=0.95
            The confidence level of the bars, or None for no bars.
        name : str, optional
            The label of the points.
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure.
        **kwargs
            Options of the line of points, such as ``color``.

        Returns
        -------
        SurvivalCalibrationDisplay
        """
        check_number("n_bins", n_bins, 1, whole=True)
        if level is not None:
            check_level(level)
        y, weights = read_observations(y, sample_weight, "survival", survival)
        distribution = survival if isinstance(survival, PredictedDistribution) else None
        if distribution is not None:
            laws_of(distribution).check_times(y, weights)
        elif time is None:
            raise ValueError("Give time=, the time at which survival was predicted.")
        time = _median_failure(y, weights) if time is None else _read_time(time)
        (column,) = survival_columns(survival, np.array([time]))
        predicted = np.broadcast_to(column, len(y))

        groups = _group_rows(predicted, weights, n_bins)
        found = [observed_survival(y, weights, rows, time, level, distribution) for rows in groups]
        open_range = np.transpose([group.open_range for group in found])
        empirical = open_range.mean(axis=0)
        _question_gaps(empirical, time)
        lower, upper = np.transpose([group.limits for group in found])
        display = cls(
            predicted=np.array([np.average(predicted[at], weights=weights[at]) for at in groups]),
            empirical=empirical,
            lower=lower,
            upper=upper,
            open_range=open_range,
            counts=np.array([weights[rows].sum() for rows in groups]),
            time=time,
            level=level,
        )
        return display.plot(ax, name=name, **kwargs)

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        _, labelled = ax.get_legend_handles_labels()
        if _DIAGONAL not in labelled:
            anchor = self.predicted[0]
            ax.axline((anchor, anchor), slope=1, color=GREY, lw=1, ls="--", label=_DIAGONAL)

        label = name or "Observed"
        limits = np.array([self.lower, self.upper])
        if self.level is not None and np.isfinite(limits).any():
            label += f" ({percent(self.level)} limits)"
        look = styled(style, marker="o", linewidth=1, label=label, zorder=3)
        (self.line_,) = ax.plot(self.predicted, self.empirical, **look)
        color = self.line_.get_color()
        # As lines, and not as a collection, the bars keep the legend off themselves.
        ax.plot([self.predicted, self.predicted], limits, color=color, lw=1.2)
        if (self.open_range[0] < self.open_range[1]).any():
            legend = None if _OPEN_RANGE in labelled else _OPEN_RANGE
            wide = {"color": color, "lw": 8, "alpha": 2 * BAND_ALPHA, "label": legend}
            ax.vlines(self.predicted, *self.open_range, **wide)

        # Both axes span all that has been drawn, so that the diagonal runs from corner to corner.
        corners = ax.dataLim.get_points()
        span = corners.min() - _MARGIN, corners.max() + _MARGIN
        ax.set(xlim=span, ylim=span, aspect="equal")
        ax.set_xlabel(f"Predicted survival at {number_text(self.time)}")
        ax.set_ylabel(f"Observed survival at {number_text(self.time)}")
        ax.grid(alpha=GRID_ALPHA)
        ax.legend(loc="best")


def _median_failure(y: Array, weights: Array) -> float:
    """An upper bound is a time of inspection, where Turnbull's estimate leaves least open."""
    failed = (y["upper"] < np.inf) & (weights > 0)
    if not failed.any():
        raise ValueError("y has no event from which to choose a time. Give time=.")
    median = np.quantile(y["upper"][failed], 0.5, weights=weights[failed], method="inverted_cdf")
    return float(median)


def _read_time(time: Any) -> float:
    value = as_numbers(time, "time")
    if value.ndim or not np.isfinite(value):
        raise ValueError(f"time must be one finite number; got {time!r}. Draw a plot for each.")
    return float(value)


def _group_rows(predicted: Array, weights: Array, n_bins: int) -> list[Array]:
    """The positions of each group's rows, from the least prediction. None is without weight."""
    counted = np.flatnonzero(weights > 0)
    _, value_of_row = np.unique(predicted[counted], return_inverse=True)
    value_weights = np.bincount(value_of_row, weights[counted])
    # Equal predictions go to the bin that holds the middle of their weight.
    middles = (value_weights.cumsum() - value_weights / 2) / value_weights.sum()
    bins = np.minimum(np.floor(n_bins * middles), n_bins - 1)[value_of_row]
    return [counted[bins == number] for number in np.unique(bins)]


def _question_gaps(empirical: Array, time: float) -> None:
    missing = np.flatnonzero(np.isnan(empirical))
    if len(missing) == len(empirical):
        raise ValueError(
            f"No group was watched at time {time:g}, so there is no observed survival. Give a "
            "time within the follow-up, in the units of y."
        )
    if len(missing):
        groups = "group" if len(missing) == 1 else "groups"
        warn(
            f"There is no point for {groups} {join_names(missing)}, in which no row was watched "
            f"at time {time:g}. Lower n_bins, or give a time well within the follow-up."
        )
