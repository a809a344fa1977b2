"""Regression coefficients with their intervals."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skcensor._utils import Array, check_number, collect_warnings, public, warn
from skcensor.estimators._fitted import FittedModel
from skcensor.inference._intervals.confidence_intervals import ConfidenceIntervals
from skcensor.plotting._base import Display, percent, readable_ticks, styled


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
        name: str | None = None,
        ax: Any = None,
        **kwargs: Any,
    ) -> Self:
        """Plot the coefficients of the features. A positive one lengthens life.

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
        group = None if fitted.record is None else fitted.record.coefficients
        if group is None or not len(group.positions):
            raise ValueError(
                f"This {fitted.class_name} has no coefficients. Fit a regression, such as "
                "WeibullAFT, to X and y; summary() tabulates the parameters of other models."
            )
        options = {"sample_weight": sample_weight, "random_state": random_state}
        intervals = ConfidenceIntervals(model, X, y, method=method, level=level, **options)
        with collect_warnings() as raised:
            table = intervals.parameters().iloc[group.positions]
        if method not in ("wald", "normal"):  # theirs is of missing intervals, as the plot shows
            for category, message in raised.items():
                warn(message, category)
        count = len(table)
        shown = np.sort(
            np.argsort(-table["estimate"].abs().to_numpy(), kind="stable")[:max_features]
        )
        columns = fitted.wrappers.feature_names()
        names = table.index if columns is None else [columns[at] for at in group.columns]
        estimate, lower, upper = table[["estimate", "lower", "upper"]].to_numpy()[shown].T
        return cls(
            names=[str(names[at]) for at in shown],
            coefficients=estimate,
            lower=lower,
            upper=upper,
            xlabel=group.effect + f", with {percent(level)} interval" * (not np.isnan(lower).all()),
            ylabel="Feature"
            if count == len(shown)
            else f"Largest {len(shown)} of {count} features",
        ).plot(ax, name=name, **kwargs)

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        rows = np.arange(len(self.names))
        options = styled(style, marker="o", linestyle="", label=name)
        (self.points_,) = ax.plot(self.coefficients, rows, **options)
        ax.axvline(0, color="0.3", lw=1)
        # An open limit is drawn well beyond all the finite ones.
        ends = np.array([self.lower, self.upper])
        finite = np.r_[0.0, self.coefficients, ends[np.isfinite(ends)]]
        ends = ends.clip(finite.min() - np.ptp(finite) / 4, finite.max() + np.ptp(finite) / 4)
        known, color = ~np.isnan(ends).any(axis=0), self.points_.get_color()
        self.intervals_ = ax.hlines(rows[known], *ends[:, known], color=color)
        for end, limit, arrow in zip(ends, (self.lower, self.upper), "<>", strict=True):
            if (unbounded := np.isinf(limit)).any():
                ax.plot(end[unbounded], rows[unbounded], arrow, color=color)
        ax.set_yticks(rows, [label.replace("$", r"\$") for label in self.names])
        ax.set(xlabel=self.xlabel, ylabel=self.ylabel, ylim=(len(rows) - 0.5, -0.5))
        ax.grid(axis="x", alpha=0.3)
        readable_ticks(ax.xaxis)
        if name:
            ax.legend(loc="best")
