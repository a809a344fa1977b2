"""Survival, distribution and hazard curves."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skcensor._inputs.arguments import is_target
from skcensor._utils import Array, check_option, dense, public
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._predicted import as_distribution, as_numbers
from skcensor.estimators._fitted import FittedModel
from skcensor.inference._model_data import ModelData, read_model_data
from skcensor.nonparametric import KaplanMeier, Turnbull
from skcensor.plotting._base import (
    Display,
    reached_range,
    readable_ticks,
    spread_out,
    styled,
    survival_band,
)
from skcensor.target._weights import has_weight

_GRID = 200
_MOST_CURVES = 10
_PERCENTILES = (5, 25, 50, 75, 95)


class _Subject(NamedTuple):
    """The rows to draw, with a label for each, and the observations if there are any."""

    model: FittedModel
    features: Any
    labels: list[str]
    data: ModelData | None

    def laws(self) -> RowLaws:
        return self.model.laws(self.features, len(self.labels))

    def grid(self, times: ArrayLike | None) -> Array:
        """The given times; or else the range of the data; or else most of the fitted mass."""
        if times is not None:
            return np.sort(np.atleast_1d(as_numbers(times, "times")))
        law = self.laws()
        ends = as_distribution(law).ppf([0.001, 0.99]).ravel()
        if law.steps is not None:
            ends = np.append(law.steps, 1.05 * law.steps[-1:])
        if self.data is not None:
            y = self.data.y if self.data.weights is None else self.data.y[self.data.weights > 0]
            ends = np.r_[y["lower"], y["upper"]]
        ends = ends[np.isfinite(ends)] if np.isfinite(ends).any() else np.array([0.0, 1.0])
        # Start at zero unless that would squeeze the curve into a corner.
        low, high = (0.0 if 0 <= ends.min() <= ends.max() / 2 else ends.min()), ends.max()
        if low == high:
            low, high = min(low, 0.0), max(high, 0.0)
        if law.steps is not None:
            steps = law.steps[(law.steps >= low) & (law.steps <= high)]
            return np.r_[np.nextafter(low, -np.inf), steps[spread_out(len(steps))], high]
        grid = np.linspace(low, high, _GRID)
        return grid if law.continuous else np.unique(grid.round())


def _read_subject(model: Any, X: Any, y: Any, sample_weight: Any) -> _Subject:
    fitted = FittedModel(model)
    if y is None and (X is None or not is_target(X)):
        data = None
        features = fitted.read_features(fitted.transform(X))
    else:
        data = read_model_data(fitted, X, y, sample_weight).on_one_turn()
        features = data.features
    if features is None:
        return _Subject(fitted, None, [fitted.title], data)
    count = features.shape[0]
    rows = np.arange(count)
    if count <= _MOST_CURVES:
        index = X.index if isinstance(X, pd.DataFrame) else rows
        labels = [label if isinstance(label, str) else f"Row {label}" for label in index]
    else:
        medians = as_distribution(fitted.laws(features, count)).median()
        rows = medians.argsort(kind="stable")[np.multiply(_PERCENTILES, count) // 100]
        distinct = np.unique(medians[rows], return_index=True)[1]
        rows, labels = rows[distinct], [f"Life percentile {_PERCENTILES[at]}" for at in distinct]
    return _Subject(fitted, dense(features[rows]), labels, data)


@dataclass(kw_only=True, eq=False, repr=False)
class _CurveDisplay(Display):
    times: Array
    values: Array
    labels: list[str]
    ylabel: str
    steps: bool

    def _draw_lines(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        self.lines_ = []
        for values, label in zip(self.values, self.labels, strict=True):
            label = label if name is None else name if len(self.labels) == 1 else f"{name}: {label}"
            options = styled(
                style, label=label, drawstyle="steps-post" if self.steps else "default"
            )
            self.lines_ += ax.plot(self.times, values, **options)
        self.line_ = self.lines_[0]
        ax.set(xlabel="Time" if self.times[-1] > 0 and self.times[0] > -1e-300 else "Value")
        ax.set_ylabel(self.ylabel)
        ax.grid(alpha=0.3)
        readable_ticks(ax.xaxis)


@public("skcensor.plotting")
@dataclass(kw_only=True, eq=False, repr=False)
class SurvivalCurveDisplay(_CurveDisplay):
    """Fitted survival or distribution functions, over the nonparametric estimate.

    Build it with ``from_estimator``.

    Attributes
    ----------
    times : ndarray of shape (times,)
    values : ndarray of shape (curves, times)
        The fitted probabilities.
    band : ndarray of shape (2, curves, times), or None
        Their pointwise confidence limits.
    empirical : ndarray of shape (2, corners), or None
        The times and probabilities of the Kaplan-Meier or Turnbull curve.
    ax_, figure_, lines_, line_, empirical_line_ : matplotlib objects
        ``line_`` is the first of ``lines_``. ``empirical_line_`` is None without data.
    """

    band: Array | None
    empirical: Array | None
    empirical_name: str

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        X: Any = None,
        y: Any = None,
        *,
        sample_weight: Any = None,
        kind: str = "survival",
        times: ArrayLike | None = None,
        level: float | None = 0.95,
        name: str | None = None,
        ax: Any = None,
        **kwargs: Any,
    ) -> Self:
        """Plot a model's curves, and with ``y`` the Kaplan-Meier or Turnbull estimate.

        With covariates and ``y``, the fitted curve is the mean over the rows, which is what the
        nonparametric one estimates. Without ``y`` there is a curve for each of up to ten rows,
        or for five percentiles of the predicted life among more.

        Parameters
        ----------
        model : fitted estimator
            A skcensor estimator, or a pipeline or search that ends in one.
        X : array-like of shape (rows, features), optional
            The features. Without covariates, the target may stand here alone.
        y : censored target of shape (rows,), optional
            Anything that ``as_censored`` accepts.
        sample_weight : array-like of shape (rows,), optional
            Frequencies.
        kind : {"survival", "cdf"}, default="survival"
            The function to draw.
        times : array-like, optional
            Where to evaluate it. By default the range of the data, or else of the model.
        level : float or None, default=0.95
            The level of the pointwise Wald band, or None for no band. A mean over rows has none,
            nor has a model with a NaN standard error. ``KaplanMeier`` shows its own limits.
        name : str, optional
            The label of the curve.
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure.
        **kwargs
            Options of the fitted lines, such as ``color``.

        Returns
        -------
        SurvivalCurveDisplay
        """
        check_option("kind", kind, ("survival", "cdf"))
        subject = _read_subject(model, X, y, sample_weight)
        fitted, data, labels = subject.model, subject.data, subject.labels
        grid, law = subject.grid(times), subject.laws()
        if data is not None and data.features is not None:
            values, band = _mean_survival(data, grid)[None], None
            labels = [f"{fitted.title}, mean of the rows"]
        else:
            values = as_distribution(law).sf(grid)
            own = None if level is None else fitted.own_survival_limits(grid)
            if own is None:
                band = survival_band(fitted, None, subject.features, grid, level, method="wald")
            else:
                band = own[:, None]
        empirical, empirical_name = None, ""
        if data is not None and not fitted.is_empirical:
            empirical, empirical_name = _nonparametric(data, grid)
        if kind == "cdf":
            values, band = 1 - values, None if band is None else 1 - band[::-1]
            empirical = None if empirical is None else np.array([empirical[0], 1 - empirical[1]])
        return cls(
            times=grid,
            values=values,
            labels=labels,
            ylabel="Cumulative probability" if kind == "cdf" else "Survival probability",
            steps=not law.continuous,
            band=band,
            empirical=empirical,
            empirical_name=empirical_name,
        ).plot(ax, name=name, **kwargs)

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        labelled = self.empirical_name in ax.get_legend_handles_labels()[1]
        self._draw_lines(ax, name, style)
        for at, line in enumerate(self.lines_ if self.band is not None else ()):
            assert self.band is not None
            options = {"color": line.get_color(), "step": "post" if self.steps else None}
            ax.fill_between(self.times, *self.band[:, at], alpha=0.18, lw=0, **options)
        self.empirical_line_ = None
        if self.empirical is not None:
            label = None if labelled else self.empirical_name
            (self.empirical_line_,) = ax.plot(*self.empirical, color="0.3", lw=1, label=label)
        ax.legend(loc="best")


def _mean_survival(data: ModelData, times: Array) -> Array:
    # One time after another, since rows by times could be large.
    law = as_distribution(data.laws())
    return np.array([np.average(law.sf(time), weights=data.weights) for time in times])


def _nonparametric(data: ModelData, grid: Array) -> tuple[Array, str]:
    """The corners of the curve. It falls straight across an interval that holds mass."""
    counted = has_weight(data.weights, len(data.y))
    simple = not (data.bounds().beyond_right_censoring() & counted).any()
    fit: Any = (KaplanMeier if simple else Turnbull)().fit(data.y, sample_weight=data.weights)
    ends = np.column_stack([fit.times_] * 2) if simple else fit.intervals_
    levels = np.column_stack([np.append(1.0, fit.survival_)[:-1], fit.survival_])
    finite = ends[:, 1] < np.inf
    shown = spread_out(int(finite.sum()))
    # An open last interval starts where the data stop saying anything.
    last = data.y["lower"][counted].max()
    last = max(last, ends[finite].max(initial=-np.inf)) if finite.all() else ends[-1, 0]
    entry, cutoff = reached_range(data)
    times = np.maximum(
        np.r_[entry, ends[finite][shown].ravel(), last], max(data.bounds().floor, -1e300)
    )
    survival = np.r_[1.0, levels[finite][shown].ravel()]
    # The data say nothing of the mass outside their windows, so that is the model's.
    top, bottom = _mean_survival(data, np.array([entry, cutoff]))
    bottom = 0.0 if cutoff == np.inf else bottom  # an open window holds any mass at infinity
    corners = np.array([times, bottom + (top - bottom) * np.append(survival, survival[-1])])
    edges = np.array([max(grid[0], times[0]), min(grid[-1], times[-1])])
    start, end = np.array([edges, np.interp(np.nextafter(edges, [-np.inf, np.inf]), *corners)]).T
    corners = np.c_[start, corners[:, (times >= edges[0]) & (times <= edges[1])], end]
    return corners, FittedModel(fit).title


@public("skcensor.plotting")
@dataclass(kw_only=True, eq=False, repr=False)
class HazardCurveDisplay(_CurveDisplay):
    """Fitted hazard or cumulative hazard functions.

    Build it with ``from_estimator``.

    Attributes
    ----------
    times : ndarray of shape (times,)
    values : ndarray of shape (curves, times)
        The hazards.
    ax_, figure_, lines_, line_ : matplotlib objects
        ``line_`` is the first of ``lines_``.
    """

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        X: Any = None,
        y: Any = None,
        *,
        cumulative: bool = False,
        times: ArrayLike | None = None,
        name: str | None = None,
        ax: Any = None,
        **kwargs: Any,
    ) -> Self:
        """Plot the hazard of up to ten rows, or of five percentiles of predicted life among more.

        Parameters
        ----------
        model : fitted estimator
            A skcensor estimator, or a pipeline or search that ends in one.
        X : array-like of shape (rows, features), optional
            The features. Without covariates, the target may stand here alone.
        y : censored target of shape (rows,), optional
            Used only for the range of times.
        cumulative : bool, default=False
            Draw the cumulative hazard.
        times : array-like, optional
            Where to evaluate it. By default the range of the data, or else of the model.
        name : str, optional
            The label of the curve.
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure.
        **kwargs
            Options of the lines, such as ``color``.

        Returns
        -------
        HazardCurveDisplay
        """
        check_option("cumulative", cumulative, (False, True))
        subject = _read_subject(model, X, y, None)
        grid, law = subject.grid(times), subject.laws()
        if law.steps is not None and not cumulative:
            raise ValueError(
                f"{subject.model.class_name} has a survival curve of steps, and so no "
                "hazard rate. Set cumulative=True, or fit a parametric model."
            )
        predicted = as_distribution(law)
        values = predicted.cumulative_hazard(grid) if cumulative else predicted.hazard(grid)
        return cls(
            times=grid,
            values=np.where(np.isfinite(values), values, np.nan),
            labels=subject.labels,
            ylabel="Cumulative hazard" if cumulative else "Hazard rate",
            steps=not law.continuous,
        ).plot(ax, name=name, **kwargs)

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        self._draw_lines(ax, name, style)
        ax.update_datalim([(self.times[0], 0.0)])  # a rate is judged against zero
        ax.autoscale_view()
        readable_ticks(ax.yaxis)
        ax.legend(loc="best")
