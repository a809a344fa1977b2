"""The probability plot."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skcensor._utils import Array, public
from skcensor.distributions._predicted import as_distribution
from skcensor.estimators._fitted import read_model_or_law
from skcensor.inference._model_data import ModelData, read_model_data
from skcensor.plotting._band import survival_band
from skcensor.plotting._display import BAND_ALPHA, GRID_ALPHA, Display, as_text, styled
from skcensor.plotting._paper import Paper
from skcensor.plotting._paper_points import mean_features, paper_points
from skcensor.plotting._thinning import marker_size, spread_out, with_tails
from skcensor.plotting._ticks import percent, readable_ticks

_BAND_POINTS = 40  # few, since a profile band costs two searches at each


@public("skcensor.plotting")
@dataclass(kw_only=True, eq=False, repr=False)
class ProbabilityPlotDisplay(Display):
    """The data and the fitted line on the model's own probability paper.

    Build it with ``from_estimator``. The y axis holds probabilities and is labelled in percent.

    Attributes
    ----------
    times, probabilities : ndarray of shape (points,)
        The plotting positions.
    line_times, line_probabilities : ndarray
        The fitted distribution function.
    band : ndarray of shape (3, band points), or None
        Times, and the lower and upper confidence limits of the probability at each.
    ax_, figure_, points_, line_, band_ : matplotlib objects
        ``band_`` is None without a band.
    """

    times: Array
    probabilities: Array
    line_times: Array
    line_probabilities: Array
    band: Array | None
    level: float | None
    name: str
    xlabel: str
    _paper: Paper
    _limits: Array  # (2, 2): the range of time, then of probability

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        X: Any = None,
        y: Any = None,
        *,
        sample_weight: Any = None,
        level: float | None = 0.95,
        method: str = "wald",
        random_state: Any = None,
        name: str | None = None,
        ax: Any = None,
        **kwargs: Any,
    ) -> Self:
        """Plot the data against a fitted parametric model.

        With covariates, each row is moved to the time that has the same fitted probability at
        the mean of the covariates, and the line is the model's there.

        Parameters
        ----------
        model : fitted estimator or frozen scipy distribution
            A parametric skcensor estimator, or a pipeline or search that ends in one.
        X : array-like of shape (rows, features), or None
            The features. Without covariates, the target may stand here alone.
        y : censored target of shape (rows,)
            Anything that ``as_censored`` accepts.
        sample_weight : array-like of shape (rows,), optional
            Frequencies.
        level : float or None, default=0.95
            The level of the pointwise confidence band, or None for no band.
        method : str, default="wald"
            The method of ``ConfidenceIntervals``. "wald" draws no band if a standard error is NaN.
        random_state : int, numpy.random.Generator or RandomState, optional
            The seed for ``method="bootstrap"``.
        name : str, optional
            The label of the line.
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure.
        **kwargs
            Options of the fitted line, such as ``color``.

        Returns
        -------
        ProbabilityPlotDisplay
        """
        given = read_model_data(read_model_or_law(model), X, y, sample_weight)
        data = given.on_one_turn()
        data.require_parametric("A probability plot")
        law = data.model.laws(mean_features(data), 1)
        points = paper_points(data, law)

        start, end = as_distribution(law).ppf([0, 1])[0]
        are_lifetimes = law.continuous and start >= 0
        log_time = are_lifetimes and end == np.inf and (points.times > 0).all()
        paper = Paper(law, points.probabilities, log=bool(log_time))
        limits = paper.limits(points.times)
        line_times, line_probabilities = paper.line_across(*limits[0])

        band_times = line_times[spread_out(len(line_times), _BAND_POINTS)]
        # Refits need the angles as they were given.
        band = _failure_band(given, band_times, law.continuous, level, method, random_state)
        quantity = "Time" if are_lifetimes else "Value"
        display = cls(
            times=points.times,
            probabilities=points.probabilities,
            line_times=line_times,
            line_probabilities=line_probabilities,
            band=band,
            level=level,
            name=name or data.model.title,
            xlabel=quantity + points.adjustment,
            _paper=paper,
            _limits=limits,
        )
        return display.plot(ax, **kwargs)

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        overlaid = ax.has_data()
        self._rule_axes(ax, overlaid)

        options = styled(style, label=name or as_text(self.name))
        # The line runs on beyond the frame, which a later plot on these axes may widen.
        (self.line_,) = ax.plot(self._paper.times, self._paper.probabilities, **options)
        color = self.line_.get_color()

        self.band_ = None
        if self.band is not None and self.level is not None:
            label = None if overlaid else f"{percent(self.level)} confidence band"
            look = {"color": color, "alpha": BAND_ALPHA, "lw": 0}
            self.band_ = ax.fill_between(*self.band, label=label, **look)

        shown = with_tails(len(self.times))
        (self.points_,) = ax.plot(
            self.times[shown],
            self.probabilities[shown],
            "o",
            color=color,
            markersize=marker_size(len(shown)),
            label=None if overlaid or not len(shown) else "Data",
        )
        ax.legend(loc="best")

    def _rule_axes(self, ax: Any, overlaid: bool) -> None:
        """Make the axes this model's paper, keeping in view what they already show."""
        x_limits, y_limits = self._limits
        if overlaid:
            x_limits = _cover_both(x_limits, ax.get_xlim())
            y_limits = _cover_both(y_limits, ax.get_ylim())
        log_time = self._paper.log and x_limits[0] > 0
        scale = "log" if log_time else "linear"
        if ax.get_xscale() != scale:  # setting a scale discards the user's ticks
            ax.set_xscale(scale)
        ax.set(xlim=x_limits, xlabel=self.xlabel)
        ax.set_ylabel("Cumulative probability")
        self._paper.rule(ax, y_limits)
        readable_ticks(ax.xaxis)
        ax.grid(alpha=GRID_ALPHA)


def _cover_both(first: Any, second: Any) -> tuple[float, float]:
    return min(first[0], second[0]), max(first[1], second[1])


def _failure_band(
    data: ModelData,
    times: Array,
    continuous: bool,
    level: float | None,
    method: str,
    random_state: Any,
) -> Array | None:
    """The times, and the limits of the line's probability at each: shape (3, times); or None."""
    # A discrete line runs through the middle of each step, and so does its band.
    sides = [times] if continuous else [times - 1, times]
    survival = survival_band(
        data.model,
        mean_features(data),
        np.concatenate(sides),
        level,
        method=method,
        data=data,
        random_state=random_state,
    )
    if survival is None:
        return None
    least_survival, most_survival = survival.reshape(2, len(sides), len(times)).mean(axis=1)
    return np.array([times, 1 - most_survival, 1 - least_survival])
