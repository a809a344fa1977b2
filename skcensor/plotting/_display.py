"""The base of every display, and the way that a user's style meets ours."""

from typing import Any, Self

import numpy as np

from skcensor._utils import Array, import_optional

GRID_ALPHA = 0.3
BAND_ALPHA = 0.18
GREY = "0.3"  # of reference lines, which take no colour from the cycle
THIN = 1.0  # the width of a nonparametric curve beside a fitted one
_EDGE = 0.01  # the share of a figure that is left clear at its edge
_LEAST_SHARE = 0.4  # of their width or height, that axes keep when they make room


class Display:
    """Holds the numbers of a plot. A subclass writes ``_draw``."""

    def plot(
        self,
        ax: Any = None,
        *,
        name: str | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
        **kwargs: Any,
    ) -> Self:
        """Draw the plot, and set ``ax_`` and ``figure_``.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure.
        name : str, optional
            The label in the legend, for the plots that can be laid over one another.
        xlabel, ylabel : str, optional
            The labels of the axes, such as a quantity and its unit.
        **kwargs
            Passed to the matplotlib call that draws the main element, such as ``color``.

        Returns
        -------
        self
        """
        refuse_groups(self, kwargs)
        if ax is None:
            pyplot = import_optional("matplotlib.pyplot", "plot")
            _, ax = pyplot.subplots(layout="constrained")
        self._draw(ax, None if name is None else as_text(name), kwargs)
        if xlabel is not None:
            ax.set_xlabel(as_text(xlabel))
        if ylabel is not None:
            ax.set_ylabel(as_text(ylabel))
        self.ax_ = ax
        self.figure_ = ax.figure
        return self

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        raise NotImplementedError


def refuse_groups(display: object, style: dict[str, Any]) -> None:
    """Some displays take ``groups``. From the rest it would go on to matplotlib."""
    if "groups" in style:
        raise TypeError(
            f"{type(display).__name__} does not take groups here. Plot each group's rows on axes "
            "of their own, with ax=; or pass groups to from_estimator of SurvivalCurveDisplay or "
            "ProbabilityPlotDisplay."
        )


def as_text(label: Any) -> str:
    """A user's label, written so that matplotlib shows it as it is.

    It would read a formula between two dollar signs, and keep a label that starts with an
    underscore out of the legend.
    """
    text = str(label)
    if import_optional("matplotlib", "plot").rcParams["text.parse_math"]:
        text = text.replace("$", r"\$")
    if text.startswith("_") and text != "_nolegend_":
        text = f" {text}"
    return text


def label_values(ax: Any, are_lifetimes: bool) -> None:
    """Name the x axis, unless the user or an earlier plot has."""
    if not ax.get_xlabel():
        ax.set_xlabel("Time" if are_lifetimes else "Value")


def shade(ax: Any, x: Array, lower: Any, upper: Any, color: Any, **options: Any) -> Any:
    """Fill a band between limits."""
    return ax.fill_between(x, lower, upper, color=color, alpha=BAND_ALPHA, lw=0, **options)


def font_size(setting: str) -> float:
    """The size in points that one of matplotlib's settings gives."""
    size = import_optional("matplotlib", "plot").rcParams[setting]
    fonts = import_optional("matplotlib.font_manager", "plot")
    return fonts.FontProperties(size=size).get_size_in_points()


def make_room(ax: Any) -> None:
    """Shrink the axes if what hangs below or to the left of them would be off the figure."""
    if ax.figure.get_layout_engine() is not None:
        return  # it will do so itself
    used = ax.get_tightbbox().transformed(ax.figure.transSubfigure.inverted())
    frame = ax.get_position()
    excess = np.clip(_EDGE - used.p0, 0, (1 - _LEAST_SHARE) * frame.size)
    if excess.any():
        ax.set_position([*(frame.p0 + excess), *(frame.size - excess)])
        ax.set_in_layout(True)  # so that a later tight_layout still takes them in


def styled(style: dict[str, Any], **defaults: Any) -> dict[str, Any]:
    """The user's line options, under their full names, laid over our own."""
    lines = import_optional("matplotlib.lines", "plot")
    cbook = import_optional("matplotlib.cbook", "plot")
    return defaults | cbook.normalize_kwargs(style, lines.Line2D)
