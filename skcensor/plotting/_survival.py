"""Survival and distribution functions."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skcensor._inputs.arguments import read_target
from skcensor._models.nonparametric.curve import are_non_detects
from skcensor._models.nonparametric.product_limit import counted_rows
from skcensor._utils import Array, check_option, public
from skcensor.estimators._fitted import FittedModel
from skcensor.nonparametric import KaplanMeier
from skcensor.plotting._at_risk import (
    count_at_risk,
    draw_table,
    require_known_risk_sets,
    table_times,
)
from skcensor.plotting._curve_rows import read_any_data, shows_non_detects
from skcensor.plotting._curves import CurveDisplay
from skcensor.plotting._display import GREY, THIN, as_text, shade
from skcensor.plotting._empirical import fit_nonparametric
from skcensor.plotting._groups import name_left_out, split_groups
from skcensor.plotting._survival_curves import group_curves, model_curves

_YLABELS = {"survival": "Survival probability", "cdf": "Cumulative probability"}
_CENSOR_LOOK = {"marker": "|", "markersize": 7, "markeredgewidth": 1.1, "linestyle": ""}


@public("skcensor.plotting")
@dataclass(kw_only=True, eq=False, repr=False)
class SurvivalCurveDisplay(CurveDisplay):
    """Fitted survival or distribution functions, over the nonparametric estimate.

    Build it with ``from_estimator``, or with ``from_target`` for the nonparametric curves alone.

    Attributes
    ----------
    times : ndarray of shape (times,)
    values : ndarray of shape (curves, times)
        The fitted probabilities. A group's nonparametric curve is NaN after its data end.
    band : ndarray of shape (2, curves, times), or None
        Their pointwise confidence limits.
    empirical : ndarray of shape (2, corners), or None
        The times and probabilities of the Kaplan-Meier or Turnbull curve.
    group_empirical : list of ndarray
        The same for each group. ``empirical`` is then the first.
    censor_marks : list of ndarray of shape (2, marks)
        The times and probabilities of each curve's censoring marks.
    at_risk : DataFrame or None
        The numbers at risk, with a row for each group and a column for each time.
    ax_, figure_, lines_, line_, empirical_line_ : matplotlib objects
        ``line_`` is the first of ``lines_``. ``empirical_line_`` is None without data.
    """

    band: Array | None
    empirical: Array | None
    empirical_name: str
    group_empirical: list[Array] = field(default_factory=list)
    censor_marks: list[Array] = field(default_factory=list)
    at_risk: pd.DataFrame | None = None
    _model_name: str = ""
    _left_out: tuple[str, ...] = ()

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        X: Any = None,
        y: Any = None,
        *,
        sample_weight: Any = None,
        groups: Any = None,
        censor_marks: bool = False,
        at_risk: bool | ArrayLike = False,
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
        groups : array-like of shape (rows,) or (rows, columns), optional
            The labels of up to ten groups, each of which gets its own curves. A model without
            covariates is fitted again to each, and a group that has no fit, as without failures,
            is left out with a warning.
        censor_marks : bool, default=False
            Mark the times at which rows are right-censored, on the nonparametric curve.
        at_risk : bool or array-like, default=False
            Write the numbers at risk under the axes: at round times, or at the times given. They
            count weights, and a row is at risk on (entry, time].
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
            ``xlabel`` and ``ylabel``, and options of the fitted lines, such as ``color``.

        Returns
        -------
        SurvivalCurveDisplay
        """
        check_option("kind", kind, _YLABELS)
        check_option("censor_marks", censor_marks, (False, True))
        has_table = not (at_risk is None or at_risk is False or at_risk is np.False_)
        fitted = FittedModel(model)
        data = read_any_data(fitted, X, y, sample_weight)
        if data is None and (groups is not None or censor_marks or has_table):
            raise ValueError(
                "groups, censor_marks and at_risk need the observations: pass y, or X and y if "
                "there are covariates."
            )

        if data is not None and groups is not None:
            parts, left_out = split_groups(data, groups, X, y)
            curves = group_curves(parts, times, level)
        else:
            parts = {} if data is None else {"All": data}
            left_out = ()
            curves = model_curves(fitted, X, data, times, level)
        if kind == "cdf":
            curves = curves.as_cdf()

        table = None
        if data is not None and has_table:
            require_known_risk_sets(data)
            table = count_at_risk(parts, table_times(at_risk, curves.times, ax))
        display = cls(
            times=curves.times,
            values=curves.values,
            labels=curves.labels,
            ylabel=_YLABELS[kind],
            steps=curves.steps,
            band=curves.band,
            empirical=next(iter(curves.empirical), None),
            empirical_name=curves.empirical_name,
            censor_marks=curves.censor_marks if censor_marks else [],
            at_risk=table,
            group_empirical=[] if groups is None else curves.empirical,
            _model_name=fitted.title,
            _left_out=left_out,
            _non_detects=shows_non_detects(fitted, data),
        )
        return display.plot(ax, name=name, **kwargs)

    @classmethod
    def from_target(
        cls,
        y: Any,
        *,
        sample_weight: Any = None,
        level: float | None = 0.95,
        censor_marks: bool = True,
        **kwargs: Any,
    ) -> Self:
        """Plot Kaplan-Meier curves, of lifetimes or non-detects; or Turnbull's of other data.

        Parameters
        ----------
        y : censored target of shape (rows,)
            Anything that ``as_censored`` accepts.
        sample_weight : array-like of shape (rows,), optional
            Frequencies.
        level : float or None, default=0.95
            The level of Kaplan-Meier's pointwise band, or None for no band.
        censor_marks : bool, default=True
            Mark the times at which rows are right-censored.
        **kwargs
            The options of ``from_estimator``, such as ``groups``, ``at_risk`` and ``xlabel``.

        Returns
        -------
        SurvivalCurveDisplay
        """
        band: dict[str, Any] = {} if level is None else {"level": level}
        target, weights = read_target(None, y, sample_weight)
        if are_non_detects(counted_rows(target, weights)[0]):
            model: Any = KaplanMeier(**band).fit(target, sample_weight=weights)
        else:
            model = fit_nonparametric(target, weights, **band)
        options = {"sample_weight": sample_weight, "level": level, "censor_marks": censor_marks}
        return cls.from_estimator(model, None, y, **options, **kwargs)

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        _, earlier_labels = ax.get_legend_handles_labels()
        self._draw_lines(ax, name, style)
        name_left_out(ax, self._left_out)
        colors = [line.get_color() for line in self.lines_]

        if self.band is not None:
            step = "post" if self.steps else None
            for color, lower, upper in zip(colors, *self.band, strict=True):
                shade(ax, self.times, lower, upper, color, step=step)

        # A lone nonparametric curve is grey, since other fits may be laid over it.
        data_colors = [GREY] if self.empirical is not None and not self.group_empirical else colors
        self.empirical_line_ = None
        if self.empirical is not None:
            curves = zip(self.group_empirical or [self.empirical], data_colors, strict=True)
            lines = [ax.plot(*corners, color=color, lw=THIN)[0] for corners, color in curves]
            self.empirical_line_ = lines[0]
            label = None if self.empirical_name in earlier_labels else self.empirical_name
            if self.group_empirical:  # colours stand for groups, so grey keys explain the lines
                ax.plot([], [], color=GREY, ls=self.line_.get_linestyle(), label=self._model_name)
                ax.plot([], [], color=GREY, lw=THIN, label=label)
            else:
                self.empirical_line_.set_label(label or "_nolegend_")

        for marks, color in zip(self.censor_marks, data_colors, strict=False):
            ax.plot(*marks, color=color, **_CENSOR_LOOK)
        if any(marks.size for marks in self.censor_marks) and "Censored" not in earlier_labels:
            ax.plot([], [], color=GREY, label="Censored", **_CENSOR_LOOK)
        ax.legend(loc="best")
        if self.at_risk is not None:
            own_labels = [as_text(label) for label in self.at_risk.index]
            draw_table(ax, self.at_risk, self._legend_labels(name) if name else own_labels, colors)
