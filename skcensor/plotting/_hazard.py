"""Hazard and cumulative hazard functions."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skcensor._utils import check_option, public
from skcensor.distributions._predicted import as_distribution
from skcensor.estimators._fitted import FittedModel
from skcensor.plotting._curve_rows import choose_rows, read_any_data, shows_non_detects
from skcensor.plotting._curves import CurveDisplay
from skcensor.plotting._ticks import readable_ticks
from skcensor.plotting._time_grid import time_grid


@public("skcensor.plotting")
@dataclass(kw_only=True, eq=False, repr=False)
class HazardCurveDisplay(CurveDisplay):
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
            ``xlabel`` and ``ylabel``, and options of the lines, such as ``color``.

        Returns
        -------
        HazardCurveDisplay
        """
        check_option("cumulative", cumulative, (False, True))
        fitted = FittedModel(model)
        data = read_any_data(fitted, X, y, sample_weight=None)
        rows = choose_rows(fitted, X, data)
        grid = time_grid(times, rows.laws, data)
        if rows.laws.steps is not None and not cumulative:
            raise ValueError(
                f"{fitted.class_name} has a survival curve of steps, and so no "
                "hazard rate. Set cumulative=True, or fit a parametric model."
            )
        predicted = as_distribution(rows.laws)
        values = predicted.cumulative_hazard(grid) if cumulative else predicted.hazard(grid)
        display = cls(
            times=grid,
            values=np.where(np.isfinite(values), values, np.nan),
            labels=rows.labels,
            ylabel="Cumulative hazard" if cumulative else "Hazard rate",
            steps=not rows.laws.continuous,
            _non_detects=shows_non_detects(fitted, data),
        )
        return display.plot(ax, name=name, **kwargs)

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        self._draw_lines(ax, name, style)
        ax.update_datalim([(self.times[0], 0.0)])  # a rate is judged against zero
        ax.autoscale_view()
        readable_ticks(ax.yaxis)
        ax.legend(loc="best")
