"""Regression coefficients with their intervals."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from skcensor._ranges import POSITIVE, REAL, Range
from skcensor._utils import Array, check_number, collect_warnings, public, warn
from skcensor.estimators._fitted import FittedModel
from skcensor.inference._intervals.confidence_intervals import ConfidenceIntervals
from skcensor.inference._intervals.model_based import FROM_COVARIANCE
from skcensor.plotting._display import GREY, GRID_ALPHA, Display, as_text, styled
from skcensor.plotting._ticks import percent, readable_ticks


@public("skcensor.plotting")
@dataclass(kw_only=True, eq=False, repr=False)
class CoefficientDisplay(Display):
    """A regression's coefficients, each with its confidence interval.

    Build it with ``from_estimator``.

    Attributes
    ----------
    names : list of str
        The features, from the top of the plot down.
    coefficients, lower, upper : ndarray of shape (features,)
        The estimates and their limits, which are NaN where there is no standard error.
    ax_, figure_, points_, intervals_ : matplotlib objects
    """

    names: list[str]
    coefficients: Array
    lower: Array
    upper: Array
    xlabel: str
    ylabel: str
    _are_ratios: bool = False

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        X: Any = None,
        y: Any = None,
        *,
        sample_weight: Any = None,
        level: float = 0.95,
        method: str = "wald",
        random_state: Any = None,
        max_features: int = 20,
        exponentiate: bool = False,
        name: str | None = None,
        ax: Any = None,
        **kwargs: Any,
    ) -> Self:
        """Plot the coefficients of the features.

        The axis says what they act on. A positive effect on log time lengthens life, and a
        positive log hazard ratio shortens it.

        Parameters
        ----------
        model : fitted estimator
            A skcensor regression, or a pipeline or search that ends in one.
        X, y, sample_weight : optional
            The training data, which "profile" and "bootstrap" need.
        level : float, default=0.95
            The confidence level.
        method : str, default="wald"
            The method of ``ConfidenceIntervals``.
        random_state : int, numpy.random.Generator or RandomState, optional
            The seed for ``method="bootstrap"``.
        max_features : int, default=20
            Of more features than this, those with the largest coefficients are shown.
        exponentiate : bool, default=False
            Show time, hazard or odds ratios on a log axis, as ``summary`` tabulates them.
        name : str, optional
            A label for the legend.
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure.
        **kwargs
            Options of the points, such as ``color``.

        Returns
        -------
        CoefficientDisplay
        """
        check_number("max_features", max_features, 1, whole=True)
        fitted = FittedModel(model)
        groups = [] if fitted.record is None else list(fitted.record.groups.values())
        group = next(iter(groups), None)
        if group is None or not len(group.positions):
            raise ValueError(
                f"This {fitted.class_name} has no coefficients. Fit a regression, such as "
                "WeibullAFT, to X and y; summary() tabulates the parameters of other models."
            )
        intervals = ConfidenceIntervals(
            model,
            X,
            y,
            sample_weight=sample_weight,
            method=method,
            level=level,
            random_state=random_state,
        )
        # Competing risks have a group for each cause, whose names tell them apart.
        alike = [own.positions for own in groups if own.effect == group.effect]
        table = _parameter_table(intervals, exponentiate).iloc[np.concatenate(alike)]
        feature_names = fitted.wrappers.feature_names()
        if feature_names is not None and len(alike) == 1:
            table = table.set_axis([feature_names[column] for column in group.columns])

        if exponentiate and not table["ratio"].all():
            raise ValueError("These coefficients are not logs of ratios. Leave exponentiate out.")
        sizes = np.abs(_scale_of(exponentiate).to_line(table["estimate"].to_numpy()))
        largest_first = np.argsort(-sizes, kind="stable")
        shown = table.iloc[np.sort(largest_first[:max_features])]

        xlabel = table["ratio"].iloc[0].capitalize() if exponentiate else group.effect
        if shown["lower"].notna().any():
            xlabel += f", with {percent(level)} interval"
        ylabel = "Feature"
        if len(shown) < len(table):
            ylabel = f"Largest {len(shown)} of {len(table)} features"
        display = cls(
            names=[str(feature) for feature in shown.index],
            coefficients=np.array(shown["estimate"]),
            lower=np.array(shown["lower"]),
            upper=np.array(shown["upper"]),
            xlabel=xlabel,
            ylabel=ylabel,
            _are_ratios=exponentiate,
        )
        return display.plot(ax, name=name, **kwargs)

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        rows = np.arange(len(self.names))
        options = styled(style, marker="o", linestyle="", label=name)
        (self.points_,) = ax.plot(self.coefficients, rows, **options)
        if self._are_ratios:
            ax.set_xscale("log")
        ax.axvline(1 if self._are_ratios else 0, color=GREY, lw=1)
        self._draw_intervals(ax, rows, self.points_.get_color())

        ax.set_yticks(rows, [as_text(label) for label in self.names])
        ax.set(xlabel=self.xlabel, ylabel=self.ylabel, ylim=(len(rows) - 0.5, -0.5))
        ax.grid(axis="x", alpha=GRID_ALPHA)
        readable_ticks(ax.xaxis)
        if name:
            ax.legend(loc="best")

    def _draw_intervals(self, ax: Any, rows: Array, color: Any) -> None:
        """An open limit is drawn as an arrow, well beyond all the finite ones."""
        scale = _scale_of(self._are_ratios)
        limits = scale.to_line(np.array([self.lower, self.upper]))
        places = np.r_[0.0, scale.to_line(self.coefficients), limits.ravel()]
        finite = places[np.isfinite(places)]
        overhang = np.ptp(finite) / 4
        left, right = scale.from_line(limits.clip(finite.min() - overhang, finite.max() + overhang))

        known = ~np.isnan(left) & ~np.isnan(right)
        self.intervals_ = ax.hlines(rows[known], left[known], right[known], color=color)
        for ends, limit, arrow in (left, limits[0], "<"), (right, limits[1], ">"):
            is_open = np.isinf(limit)
            if is_open.any():
                ax.plot(ends[is_open], rows[is_open], arrow, color=color)


def _scale_of(are_ratios: bool) -> Range:
    """The range whose line is the axis: the logs of ratios, or the coefficients as they are."""
    return POSITIVE if are_ratios else REAL


def _parameter_table(intervals: ConfidenceIntervals, exponentiate: bool) -> pd.DataFrame:
    """The intervals of all parameters, with one warning where each side would give its own."""
    with collect_warnings() as raised:
        table = intervals.parameters(exponentiate=exponentiate)
    # These methods warn only that intervals are missing, which the plot shows.
    if intervals.method not in FROM_COVARIANCE:
        for category, message in raised.items():
            warn(message, category)
    return table
