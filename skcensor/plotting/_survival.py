"""Survival and distribution functions."""

from dataclasses import dataclass
from typing import Any, Self

from numpy.typing import ArrayLike

from skcensor._utils import Array, check_option, public
from skcensor.distributions._predicted import as_distribution
from skcensor.estimators._fitted import FittedModel
from skcensor.plotting._band import survival_band
from skcensor.plotting._curve_rows import CurveRows, choose_rows, read_any_data
from skcensor.plotting._curves import CurveDisplay
from skcensor.plotting._display import BAND_ALPHA, GREY
from skcensor.plotting._empirical import empirical_curve, mean_survival
from skcensor.plotting._time_grid import time_grid

_YLABELS = {"survival": "Survival probability", "cdf": "Cumulative probability"}


@public("skcensor.plotting")
@dataclass(kw_only=True, eq=False, repr=False)
class SurvivalCurveDisplay(CurveDisplay):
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
        check_option("kind", kind, _YLABELS)
        fitted = FittedModel(model)
        data = read_any_data(fitted, X, y, sample_weight)
        rows = choose_rows(fitted, X, data)
        grid = time_grid(times, rows.laws, data)

        if data is not None and data.features is not None:
            values = mean_survival(data, grid)[None]
            labels = [f"{fitted.title}, mean of the rows"]
            band = None
        else:
            values = as_distribution(rows.laws).sf(grid)
            labels = rows.labels
            band = _band(fitted, rows, grid, level)

        empirical = None
        empirical_name = ""
        if data is not None and not fitted.is_empirical:
            empirical, empirical_name = empirical_curve(data, grid[0], grid[-1])

        if kind == "cdf":
            values = 1 - values
            if band is not None:
                band = 1 - band[::-1]  # the upper limit becomes the lower
            if empirical is not None:
                empirical[1] = 1 - empirical[1]

        display = cls(
            times=grid,
            values=values,
            labels=labels,
            ylabel=_YLABELS[kind],
            steps=not rows.laws.continuous,
            band=band,
            empirical=empirical,
            empirical_name=empirical_name,
        )
        return display.plot(ax, name=name, **kwargs)

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        _, earlier_labels = ax.get_legend_handles_labels()
        self._draw_lines(ax, name, style)

        if self.band is not None:
            step = "post" if self.steps else None
            for line, lower, upper in zip(self.lines_, *self.band, strict=True):
                look = {"color": line.get_color(), "alpha": BAND_ALPHA, "lw": 0}
                ax.fill_between(self.times, lower, upper, step=step, **look)

        self.empirical_line_ = None
        if self.empirical is not None:
            label = None if self.empirical_name in earlier_labels else self.empirical_name
            (self.empirical_line_,) = ax.plot(*self.empirical, color=GREY, lw=1, label=label)
        ax.legend(loc="best")


def _band(model: FittedModel, rows: CurveRows, times: Array, level: float | None) -> Array | None:
    """The fit's own limits, or else Wald's, of shape (2, curves, times); or None."""
    if level is None:
        return None
    own = model.own_survival_limits(times)
    if own is not None:
        return own[:, None]
    return survival_band(model, rows.features, times, level)
