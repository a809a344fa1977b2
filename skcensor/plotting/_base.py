"""What the displays share: the axes, readable ticks, and the bands of a fitted model."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skcensor._utils import Array, import_optional
from skcensor.estimators._fitted import FittedModel
from skcensor.inference._intervals.confidence_intervals import ConfidenceIntervals
from skcensor.inference._model_data import ModelData

MOST_POINTS = 2000  # more cannot be told apart, and would only slow the drawing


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
            ax = import_optional("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
        self._draw(ax, name, kwargs)
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        raise NotImplementedError


def styled(style: dict[str, Any], **defaults: Any) -> dict[str, Any]:
    """The user's line options, under their full names, laid over our own."""
    line = import_optional("matplotlib.lines", "plot").Line2D
    return defaults | import_optional("matplotlib.cbook", "plot").normalize_kwargs(style, line)


def spread_out(count: int, most: int = MOST_POINTS) -> Array:
    """At most ``most`` evenly spaced positions below ``count``, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def with_tails(count: int) -> Array:
    """Positions of sorted points to draw: all of both tails, and enough of the crowd between."""
    tail = np.arange(min(count, MOST_POINTS // 4))
    return np.unique(np.r_[tail, count - 1 - tail, spread_out(count, MOST_POINTS // 2)])


def marker_size(count: int) -> float:
    return float(np.interp(count, [50, 1000], [5, 2.5]))


def percent(probability: float, position: Any = None) -> str:
    return f"{np.format_float_positional(100 * probability, precision=8, trim='-')}%"


def _plain(value: float, position: Any = None) -> str:
    return f"{value:,.10g}" if 1e-4 <= value < 1e7 else f"{value:.8g}".replace("e+", "e")


def readable_ticks(axis: Any) -> None:
    """Label an axis with few enough plain numbers that they do not run together."""
    ticker = import_optional("matplotlib.ticker", "plot")
    if axis.get_scale() != "log":
        axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.get_major_formatter().set_powerlimits((-3, 6))
        return
    decades = np.ptp(np.log10(axis.get_view_interval()))
    if decades < 1:
        axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    elif decades < 3:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 2 else (1, 3)))
    else:
        axis.set_major_locator(ticker.LogLocator(numticks=7))
    if decades < 6:
        axis.set_major_formatter(ticker.FuncFormatter(_plain))
    axis.set_minor_formatter(ticker.NullFormatter())


def reached_range(data: ModelData) -> tuple[float, float]:
    """The earliest entry and the latest cutoff: a nonparametric curve is conditional on them."""
    counted = slice(None) if data.weights is None else data.weights > 0
    entry, cutoff = data.bounds().select(counted).window()
    return entry.min(), cutoff.max()


def survival_band(
    model: FittedModel,
    data: ModelData | None,
    features: Any,
    times: Array,
    level: float | None,
    **options: Any,
) -> Array | None:
    """Limits of shape (2, rows, times) for rows of checked features; None if there are none."""
    if level is None or model.record is None:
        return None
    from_errors = options["method"] in ("wald", "normal")
    if from_errors and not np.isfinite(model.record.uncertainty.standard_errors).all():
        return None
    # The rows are already transformed, so the intervals are those of the last step.
    estimator = model.estimator
    if data is None:
        intervals = ConfidenceIntervals(estimator, level=level, **options)
    else:
        intervals = ConfidenceIntervals(
            estimator, data.X, data.y, sample_weight=data.weights, level=level, **options
        )
    if features is not None and hasattr(estimator, "feature_names_in_"):
        features = pd.DataFrame(features, columns=estimator.feature_names_in_)
    limits = intervals.survival(times, features)[["lower", "upper"]].to_numpy()
    return limits.T.reshape(2, -1, len(times))
