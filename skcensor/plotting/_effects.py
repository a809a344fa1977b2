"""The fitted effect of each feature in an additive model."""

from dataclasses import dataclass
from math import ceil
from typing import Any, Self

import numpy as np
import pandas as pd

from skcensor._inputs.chosen_columns import find_columns
from skcensor._models.spline.links import LINKS
from skcensor._utils import import_optional, public
from skcensor.estimators._fitted import FittedModel
from skcensor.plotting._display import GREY, GRID_ALPHA, as_text, refuse_groups, shade, styled
from skcensor.plotting._ticks import readable_ticks

_MOST_PANELS = 12
_PANEL_SIZE = (3.1, 2.5)  # in inches
_CURVE_POINTS = 100
_CROWDED_LABELS = 24  # characters along an axis; more are turned


@public("skcensor.plotting")
@dataclass(kw_only=True, eq=False, repr=False)
class EffectDisplay:
    """The effects of an ``AdditiveRegressor``, a panel for each feature, on one common scale.

    Build it with ``from_estimator``.

    Attributes
    ----------
    effects : dict
        For each feature's name, its table from ``AdditiveRegressor.effects``.
    ylabel : str
        What the effects act on.
    axes_, figure_, lines_ : matplotlib objects
        There is one of ``axes_`` and of ``lines_`` for each feature.
    """

    effects: dict[str, pd.DataFrame]
    ylabel: str
    _categorical: set[str]

    @classmethod
    def from_estimator(
        cls, model: Any, features: Any = None, *, level: float = 0.95, ax: Any = None, **kwargs: Any
    ) -> Self:
        """Plot the effects, with their limits.

        Parameters
        ----------
        model : fitted estimator
            An ``AdditiveRegressor``, or a pipeline or search that ends in one. The values are
            those that reach the final step.
        features : name, position, or a list of them, optional
            By default all, or of more than twelve, those whose effects span most.
        level : float, default=0.95
            The level of the limits.
        ax : matplotlib Axes, or an array of them, optional
            One for each feature. By default a new figure.
        **kwargs
            ``xlabel`` and ``ylabel``, and options of the lines, such as ``color``.

        Returns
        -------
        EffectDisplay
        """
        fitted = FittedModel(model)
        final = fitted.estimator
        if not hasattr(final, "effects"):
            raise ValueError(
                f"{fitted.class_name} has no table of effects. Fit AdditiveRegressor, or use "
                "CoefficientDisplay or scikit-learn's PartialDependenceDisplay."
            )
        whole = final.effects(n_points=_CURVE_POINTS, level=level)
        tables = [table for _, table in whole.groupby("feature", sort=False)]
        names = list(map(str, fitted.wrappers.feature_names() or whole["feature"].unique()))
        if features is None:
            spans = np.array([np.ptp(table["effect"]) for table in tables])
            chosen = np.sort(np.argsort(-spans, kind="stable")[:_MOST_PANELS]).tolist()
        else:
            chosen = find_columns("features", features, names).tolist()
            if not chosen:
                raise ValueError("features is empty. Choose some, or leave features out.")
        display = cls(
            effects={names[j]: tables[j].assign(feature=names[j]) for j in chosen},
            ylabel=LINKS[final.link_].effect,
            _categorical={names[j] for j in chosen if final.categories_[j] is not None},
        )
        return display.plot(ax, **kwargs)

    def plot(
        self, ax: Any = None, *, xlabel: str | None = None, ylabel: str | None = None, **kwargs: Any
    ) -> Self:
        """Draw the panels, and set ``axes_``, ``figure_`` and ``lines_``.

        Parameters
        ----------
        ax : matplotlib Axes, or an array of them, optional
            One for each feature. By default a new figure.
        xlabel : str, optional
            The label of the x axis, if there is one panel. By default the feature's name.
        ylabel : str, optional
            The label of the common y axis.
        **kwargs
            Options of the lines, such as ``color``.

        Returns
        -------
        self
        """
        refuse_groups(self, kwargs)
        if xlabel is not None and len(self.effects) > 1:
            raise ValueError(
                f"xlabel names one axis, but there are {len(self.effects)} features. Choose one "
                "with features=, or call set_xlabel on each of axes_."
            )
        self.axes_ = self._new_axes() if ax is None else np.ravel(ax)
        if len(self.axes_) != len(self.effects):
            raise ValueError(
                f"ax must hold axes for each of the {len(self.effects)} features; got "
                f"{len(self.axes_)}. Choose features, or leave ax out."
            )
        self.figure_ = self.axes_[0].figure
        self.lines_ = []
        for panel, (name, table) in zip(self.axes_, self.effects.items(), strict=True):
            self.lines_.append(_draw_panel(panel, table, name in self._categorical, kwargs))
            panel.set_xlabel(as_text(name if xlabel is None else xlabel))
        if ylabel is None:
            ylabel = f"{self.ylabel} (higher is shorter)" if ax is None else self.ylabel
        if ax is None:
            self.figure_.supylabel(as_text(ylabel), size="medium")
        else:
            self.axes_[0].set_ylabel(as_text(ylabel))
        return self

    def _new_axes(self) -> Any:
        count = len(self.effects)
        n_columns = count if count <= 3 else ceil(np.sqrt(count))
        n_rows = ceil(count / n_columns)
        size = np.multiply(_PANEL_SIZE, (n_columns, n_rows)) + 0.7
        pyplot = import_optional("matplotlib.pyplot", "plot")
        _, grid = pyplot.subplots(
            n_rows, n_columns, figsize=size, sharey=True, squeeze=False, layout="constrained"
        )
        for unused in grid.flat[count:]:
            unused.remove()
        return grid.ravel()[:count]


def _draw_panel(ax: Any, table: pd.DataFrame, is_categorical: bool, style: dict[str, Any]) -> Any:
    """A curve in its band, or a point and a bar at each of a few values. Returns the line."""
    ax.axhline(0, color=GREY, lw=0.8)
    ax.grid(alpha=GRID_ALPHA)
    known = table[table["value"].notna()]
    places = np.arange(len(known)) if is_categorical else known["value"].to_numpy(float)
    if len(known) == _CURVE_POINTS and not is_categorical:
        (line,) = ax.plot(places, known["effect"], **styled(style))
        shade(ax, places, known["lower"], known["upper"], line.get_color())
        readable_ticks(ax.xaxis)
    else:
        (line,) = ax.plot(places, known["effect"], **styled(style, marker="o", linestyle=""))
        ax.vlines(places, known["lower"], known["upper"], color=line.get_color())
        ax.margins(x=0.2)
        if is_categorical:
            labels = [as_text(value) for value in known["value"]]
            is_crowded = sum(map(len, labels)) > _CROWDED_LABELS
            ax.set_xticks(places, labels, rotation=90 if is_crowded else 0)
        elif len(places) <= 4:
            ax.set_xticks(places)
    for gap in table.loc[table["value"].isna(), "effect"]:
        ax.axhline(gap, color=line.get_color(), ls=":", label="Where missing")
        ax.legend(fontsize="small")
    return line
