"""The observations themselves."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skcensor._inputs.arguments import read_target, split_arguments
from skcensor._utils import Array, check_number, check_option, import_optional, public
from skcensor.estimators._fitted import predict_distribution
from skcensor.plotting._base import Display, readable_ticks, spread_out, styled
from skcensor.target._bounds import BLANK, EXACT, INTERVAL, KIND_NAMES, LEFT, RIGHT, read_bounds

_MARKERS = {EXACT: "o", RIGHT: ">", LEFT: "<", INTERVAL: "|", BLANK: ""}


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
        return cls.from_target(target, predicted=predict_distribution(model, X).median(), **kwargs)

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
            Options of the markers, such as ``markersize``.

        Returns
        -------
        CensoredDataDisplay
        """
        check_option("sort", sort, (False, True))
        check_number("max_rows", max_rows, 1, whole=True)
        y, weights = read_target(None, y, sample_weight)
        rows = np.arange(len(y)) if weights is None else np.flatnonzero(weights)
        if sort:
            lower, upper = y["lower"][rows], y["upper"][rows]
            rows = rows[np.lexsort([lower, upper, np.where(upper == np.inf, lower, upper)])]
        shown = spread_out(len(rows), max_rows)
        part = f" ({len(shown):,} of {len(rows):,} shown)" * (len(shown) < len(rows))
        return cls(
            y=y[rows[shown]],
            positions=shown + 1 if sort else rows[shown],
            weights=None if weights is None else weights[rows[shown]],
            ylabel=("Rank" if sort else "Row") + part,
            predicted=None
            if predicted is None
            else np.broadcast_to(predicted, len(y))[rows[shown]],
        ).plot(ax, **kwargs)

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        bounds = read_bounds(self.y).with_floor_from_data()
        heights = self.positions
        positive = bounds.floor == 0
        kinds, window = bounds.kinds(), np.array(bounds.window())
        values = np.r_[
            bounds.lower,
            bounds.upper,
            window.ravel(),
            [] if self.predicted is None else self.predicted,
        ]
        left, right = _set_range(
            ax, values[(values > bounds.floor) & (values < np.inf)], bool(positive)
        )
        lower, upper = np.clip([bounds.lower, bounds.upper], left, right)
        size = float(np.interp(len(heights), [30, 100], [5, 2.5]))
        for kind in np.unique(kinds).tolist():
            own, color = kinds == kind, style.get("color", f"C{kind}")
            ax.hlines(heights[own], lower[own], upper[own], color=color, lw=size / 4, alpha=0.6)
            ends = [lower, upper] if kind == INTERVAL else [upper if kind == LEFT else lower]
            look = {"marker": _MARKERS[kind], "markersize": size, "color": color, "linestyle": ""}
            options = styled(style, label=KIND_NAMES[kind].capitalize(), **look)
            ax.plot(np.array(ends)[:, own].ravel(), np.tile(heights[own], len(ends)), **options)
        for edge, marker, label in zip(window, "43", ("Entry", "Cutoff"), strict=True):
            if (own := (edge > bounds.floor) & (edge < np.inf)).any():
                ax.plot(edge[own], heights[own], marker, color="0.3", ms=size + 1, label=label)
        if self.predicted is not None:
            ax.plot(self.predicted, heights, "k|", markersize=size + 1, label="Predicted")
        if self.weights is not None and len(heights) <= 25:
            for height, weight in zip(heights, self.weights, strict=True):
                place = {"transform": ax.get_yaxis_transform(), "va": "center", "size": "small"}
                ax.text(1.01, height, f"× {weight:,.8g}", **place)
        ax.set(xlabel="Time" if positive else "Value", ylabel=self.ylabel)
        # Headroom keeps the legend off the rows, whatever their lengths.
        legend = ax.legend(
            title=name, loc="upper left", ncols=2, fontsize="small", markerscale=5 / size
        )
        first, span = heights.min(), max(np.ptp(heights), 1)
        room = 0.1 + 0.07 * ((len(legend.get_texts()) + 1) // 2 + bool(name))
        ax.set_ylim(first - 0.04 * span, first + (1 + room) * span)
        ticks = import_optional("matplotlib.ticker", "plot").MaxNLocator(
            6, steps=[1, 2, 5, 10], integer=True
        )
        ax.set_yticks(
            [
                tick
                for tick in ticks.tick_values(first, first + span)
                if first <= tick <= heights.max()
            ]
        )


def _set_range(ax: Any, values: Array, positive: bool) -> tuple[float, float]:
    """Fit the x axis to the finite bounds, on a log scale if they span several decades."""
    low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
    if positive and high > 300 * low > 0:
        margin = (high / low) ** 0.06
        ax.set(xscale="log", xlim=(low / margin, high * margin))
    else:
        margin = 0.08 * (high - low or abs(high) or 1.0)
        ax.set_xlim(0 if positive and low < high / 2 else low - margin, high + margin)
    readable_ticks(ax.xaxis)
    return ax.get_xlim()
