"""The base of every display, and the way that a user's style meets ours."""

from typing import Any, Self

from skcensor._utils import import_optional

GRID_ALPHA = 0.3
BAND_ALPHA = 0.18
GREY = "0.3"  # of reference lines, which take no colour from the cycle


class Display:
    """Holds the numbers of a plot. A subclass writes ``_draw``."""

    def plot(self, ax: Any = None, *, name: str | None = None, **kwargs: Any) -> Self:
        """Draw the plot, and set ``ax_`` and ``figure_``.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure.
        name : str, optional
            The label in the legend, for the plots that can be laid over one another.
        **kwargs
            Passed to the matplotlib call that draws the main element, such as ``color``.

        Returns
        -------
        self
        """
        if ax is None:
            pyplot = import_optional("matplotlib.pyplot", "plot")
            _, ax = pyplot.subplots(layout="constrained")
        self._draw(ax, None if name is None else as_text(name), kwargs)
        self.ax_ = ax
        self.figure_ = ax.figure
        return self

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        raise NotImplementedError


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


def styled(style: dict[str, Any], **defaults: Any) -> dict[str, Any]:
    """The user's line options, under their full names, laid over our own."""
    lines = import_optional("matplotlib.lines", "plot")
    cbook = import_optional("matplotlib.cbook", "plot")
    return defaults | cbook.normalize_kwargs(style, lines.Line2D)
