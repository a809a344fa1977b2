"""The observations themselves."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skcensor._inputs.arguments import read_target, split_arguments
from skcensor._models.nonparametric.curve import are_non_detects
from skcensor._utils import Array, check_number, check_option, public
from skcensor.estimators._fitted import predict_distribution
from skcensor.plotting._display import GREY, Display, label_values, styled
from skcensor.plotting._thinning import spread_out
from skcensor.plotting._ticks import readable_ticks, round_locator
from skcensor.target._bounds import (
    BLANK,
    EXACT,
    INTERVAL,
    KIND_NAMES,
    LEFT,
    RIGHT,
    Bounds,
    read_bounds,
)

_MARKERS = {EXACT: "o", RIGHT: ">", LEFT: "<", INTERVAL: "|", BLANK: ""}
_MOST_WRITTEN_WEIGHTS = 25  # more would overlap
_LOG_AXIS_RATIO = 300  # lifetimes that vary by more than this get a log axis


@public("skcensor.plotting")
@dataclass(kw_only=True, eq=False, repr=False)
class CensoredDataDisplay(Display):
    """Each observation as a point, an interval, or a line that is open at one end.

    Build it with ``from_target``, or with ``from_estimator`` to add each row's predicted median.

    Attributes
    ----------
    y : structured ndarray of shape (shown,)
        The rows that are drawn, from the bottom up.
    positions : ndarray of shape (shown,)
        Their heights.
    weights : ndarray of shape (shown,), or None
        Their frequencies.
    predicted : ndarray of shape (shown,), or None
        Their predicted values.
    ax_, figure_ : matplotlib objects
    """

    y: Array
    positions: Array
    weights: Array | None
    ylabel: str
    predicted: Array | None = None

    @classmethod
    def from_estimator(cls, model: Any, X: Any = None, y: Any = None, **kwargs: Any) -> Self:
        """Plot the observations, each with the median that the model predicts for it.

        Parameters
        ----------
        model : fitted estimator
            A skcensor estimator, a pipeline that ends in one, or a refitted search over either.
        X : array-like of shape (rows, features), optional
            The features. Without covariates, the target may stand here alone.
        y : censored target of shape (rows,)
            Anything that ``as_censored`` accepts.
        **kwargs
            The options of ``from_target``.

        Returns
        -------
        CensoredDataDisplay
        """
        X, y = split_arguments(X, y)
        target, _ = read_target(X, y, None)
        medians = predict_distribution(model, X).median()
        return cls.from_target(target, predicted=medians, **kwargs)

    @classmethod
    def from_target(
        cls,
        y: Any,
        *,
        sample_weight: Any = None,
        predicted: ArrayLike | None = None,
        sort: bool = True,
        max_rows: int = 100,
        ax: Any = None,
        **kwargs: Any,
    ) -> Self:
        """Plot where each value is known to lie, and any truncation.

        Parameters
        ----------
        y : censored target of shape (rows,)
            Anything that ``as_censored`` accepts.
        sample_weight : array-like of shape (rows,), optional
            Frequencies, which are written beside up to 25 rows. Rows of weight 0 are not drawn.
        predicted : array-like of shape (rows,), optional
            A value to mark on each row.
        sort : bool, default=True
            Order the rows by value.
        max_rows : int, default=100
            Of more rows than this, an evenly spaced selection is drawn.
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure.
        **kwargs
            ``xlabel`` and ``ylabel``, and options of the markers, such as ``markersize``.

        Returns
        -------
        CensoredDataDisplay
        """
        check_option("sort", sort, (False, True))
        check_number("max_rows", max_rows, 1, whole=True)
        y, weights = read_target(None, y, sample_weight)
        rows = np.arange(len(y)) if weights is None else np.flatnonzero(weights)
        if sort:
            rows = rows[_order_by_value(y[rows])]
        places = spread_out(len(rows), max_rows)
        shown = rows[places]

        ylabel = "Rank" if sort else "Row"
        if len(shown) < len(rows):
            ylabel += f" ({len(shown):,} of {len(rows):,} shown)"
        display = cls(
            y=y[shown],
            positions=places + 1 if sort else shown,
            weights=None if weights is None else weights[shown],
            ylabel=ylabel,
            predicted=None if predicted is None else np.broadcast_to(predicted, len(y))[shown],
        )
        return display.plot(ax, **kwargs)

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        bounds = read_bounds(self.y).with_floor_from_data()
        size = float(np.interp(len(self.y), [30, 100], [5, 2.5]))  # smaller in a crowd
        self._fit_x_axis(ax, bounds)
        self._draw_sets(ax, bounds, size, style)
        self._draw_windows(ax, bounds, size)
        if self.predicted is not None:
            ax.plot(self.predicted, self.positions, "k|", markersize=size + 1, label="Predicted")
        if self.weights is not None and len(self.y) <= _MOST_WRITTEN_WEIGHTS:
            beside_axes = {"transform": ax.get_yaxis_transform(), "va": "center", "size": "small"}
            for height, weight in zip(self.positions, self.weights, strict=True):
                ax.text(1.01, height, f"× {weight:,.8g}", **beside_axes)

        legend = ax.legend(
            title=name, loc="upper left", ncols=2, fontsize="small", markerscale=5 / size
        )
        legend_lines = (len(legend.get_texts()) + 1) // 2
        if name:
            legend_lines += 1
        self._fit_y_axis(ax, legend_lines)

    def _draw_sets(self, ax: Any, bounds: Bounds, size: float, style: dict[str, Any]) -> None:
        """A line over each row's set, to the edge of the axes if open, and marks at closed ends."""
        lower = np.clip(bounds.lower, *ax.get_xlim())
        upper = np.clip(bounds.upper, *ax.get_xlim())
        kinds = bounds.kinds()
        for kind in np.unique(kinds).tolist():
            own = kinds == kind
            heights = self.positions[own]
            color = style.get("color", f"C{kind}")
            ax.hlines(heights, lower[own], upper[own], color=color, lw=size / 4, alpha=0.6)

            if kind == INTERVAL:
                marked = [lower[own], upper[own]]
            elif kind == LEFT:
                marked = [upper[own]]
            else:
                marked = [lower[own]]
            look = {"marker": _MARKERS[kind], "markersize": size, "color": color, "linestyle": ""}
            options = styled(style, label=KIND_NAMES[kind].capitalize(), **look)
            ax.plot(np.concatenate(marked), np.tile(heights, len(marked)), **options)

    def _draw_windows(self, ax: Any, bounds: Bounds, size: float) -> None:
        entry, cutoff = bounds.window()
        # Matplotlib's markers "4" and "3" point right and left, into the window.
        for edges, marker, label in (entry, "4", "Entry"), (cutoff, "3", "Cutoff"):
            closed = _is_closed(edges, bounds)
            if closed.any():
                heights = self.positions[closed]
                ax.plot(edges[closed], heights, marker, color=GREY, ms=size + 1, label=label)

    def _fit_x_axis(self, ax: Any, bounds: Bounds) -> None:
        """Take in every finite mark, on a log scale if they span several decades."""
        marks = np.concatenate([bounds.lower, bounds.upper, *bounds.window()])
        if self.predicted is not None:
            marks = np.append(marks, self.predicted)
        marks = marks[_is_closed(marks, bounds)]
        if not len(marks):
            marks = np.array([0.0, 1.0])
        low = marks.min()
        high = marks.max()

        are_lifetimes = bounds.floor == 0
        if are_lifetimes and low > 0 and high > _LOG_AXIS_RATIO * low:
            margin = (high / low) ** 0.06
            ax.set(xscale="log", xlim=(low / margin, high * margin))
        else:
            width = (high - low) or abs(high) or 1.0  # a single value needs some room too
            margin = 0.08 * width
            from_zero = are_lifetimes and low < high / 2
            ax.set_xlim(0 if from_zero else low - margin, high + margin)
        label_values(ax, are_lifetimes and not are_non_detects(bounds))
        readable_ticks(ax.xaxis)

    def _fit_y_axis(self, ax: Any, legend_lines: int) -> None:
        """Leave headroom, without ticks, to keep the legend off the rows whatever their lengths."""
        first = self.positions.min()
        last = self.positions.max()
        span = max(last - first, 1)
        headroom = 0.1 + 0.07 * legend_lines
        ax.set_ylim(first - 0.04 * span, first + (1 + headroom) * span)
        ticks = round_locator(integer=True).tick_values(first, first + span)
        ax.set_yticks(ticks[(ticks >= first) & (ticks <= last)])
        ax.set_ylabel(self.ylabel)


def _order_by_value(y: Array) -> Array:
    """Sort by the highest finite bound; among ties, by the upper bound and then the lower."""
    highest_finite = np.where(y["upper"] == np.inf, y["lower"], y["upper"])
    return np.lexsort([y["lower"], y["upper"], highest_finite])


def _is_closed(ends: Array, bounds: Bounds) -> Array:
    return (ends > bounds.floor) & (ends < np.inf)
