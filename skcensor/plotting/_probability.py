"""The probability plot."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from skcensor._models.nonparametric.positions import plotting_positions
from skcensor._utils import Array, public
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.tails import tails
from skcensor.distributions._predicted import as_distribution
from skcensor.estimators._fitted import read_model_or_law
from skcensor.inference._model_data import ModelData, read_model_data
from skcensor.plotting._base import (
    Display,
    marker_size,
    percent,
    reached_range,
    readable_ticks,
    spread_out,
    styled,
    survival_band,
    with_tails,
)
from skcensor.plotting._paper import Paper
from skcensor.target._layout import pack

_BAND_POINTS = 40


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
    _limits: Array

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
        centre = _mean_row(data)
        law = data.model.laws(centre, 1)
        times, probabilities, adjusted = _positions(data, law)
        logits = special.logit(probabilities if len(times) else np.array([0.01, 0.99]))
        span = min(logits[0] - 0.5, -3.2), max(logits[-1] + 0.5, -2.0)
        start, end = as_distribution(law).ppf([0, 1])[0]
        positive = law.continuous and start >= 0
        paper = Paper(law, bool(positive and end == np.inf and (times > 0).all()), span)

        limits = paper.limits(times, logits)
        first, last = paper.times.searchsorted(limits[0])
        line = slice(max(first - 1, 0), last + 1)

        at = paper.times[line][spread_out(len(paper.times[line]), _BAND_POINTS)]
        options = {"method": method, "random_state": random_state}
        # A discrete line runs through the middle of each step, and so does its band.
        steps = at if law.continuous else np.r_[at - 1, at]
        band = survival_band(data.model, given, centre, steps, level, **options)
        if band is not None:
            band = np.vstack([at, 1 - band[::-1].reshape(2, -1, len(at)).mean(axis=1)])
        return cls(
            times=times,
            probabilities=probabilities,
            line_times=paper.times[line],
            line_probabilities=paper.probabilities[line],
            band=band,
            level=level,
            name=name or data.model.title,
            xlabel=("Time" if positive else "Value") + adjusted,
            _paper=paper,
            _limits=limits,
        ).plot(ax, **kwargs)

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        x_limits, y_limits = self._limits
        if overlaid := ax.has_data():
            x_limits, y_limits = (
                (min(new[0], old[0]), max(new[1], old[1]))
                for new, old in [(x_limits, ax.get_xlim()), (y_limits, ax.get_ylim())]
            )
        log = self._paper.log and x_limits[0] > 0
        ax.set(xscale="log" if log else "linear", xlim=x_limits, xlabel=self.xlabel)
        ax.set_ylabel("Cumulative probability")
        self._paper.rule(ax, y_limits)
        readable_ticks(ax.xaxis)
        ax.grid(alpha=0.3)

        line = self.line_times, self.line_probabilities
        (self.line_,) = ax.plot(*line, **styled(style, label=name or self.name))
        color, shown = self.line_.get_color(), with_tails(len(self.times))
        self.band_ = None
        if self.band is not None and self.level is not None:
            label = None if overlaid else f"{percent(self.level)} confidence band"
            self.band_ = ax.fill_between(*self.band, color=color, alpha=0.18, lw=0, label=label)
        (self.points_,) = ax.plot(
            self.times[shown],
            self.probabilities[shown],
            "o",
            color=color,
            markersize=marker_size(len(shown)),
            label=None if overlaid or not len(shown) else "Data",
        )
        ax.legend(loc="best")


def _mean_row(data: ModelData) -> Array | None:
    if data.features is None:
        return None
    weights = np.ones(len(data.y)) if data.weights is None else data.weights
    return np.reshape(data.features.T @ (weights / weights.sum()), (1, -1))


@np.errstate(all="ignore")
def _positions(data: ModelData, law: RowLaws) -> tuple[Array, Array, str]:
    """The points as a sample of ``law``, and words for any change to their times."""
    bounds = data.bounds()
    entry, cutoff = bounds.window()
    two_sided = (entry > bounds.floor).any() and (cutoff < np.inf).any()
    if data.features is None and not two_sided:
        times, failed, _ = plotting_positions(data.y, data.weights)
        # The data say nothing of the mass outside their windows, so that is the model's.
        low, high = np.exp(law.log_up_to(np.array([reached_range(data)])))[0]
        return times, np.clip(low + (high - low) * failed, 1e-15, 1 - 1e-15), ""
    if data.weights is not None:
        data = data.select(data.weights > 0)
    above = tails(data.laws(), data.bounds()).above
    lower, upper = law.time_at(np.clip(above, -1e300, -1e-300))
    lower[above[0] == 0], upper[above[1] == -np.inf] = -np.inf, np.inf
    lower = np.minimum(lower, np.finfo(float).max)  # beyond the centre's mass at infinity
    lower = np.where(data.y["lower"] == data.y["upper"], upper, np.minimum(lower, upper))
    times, failed, _ = plotting_positions(pack(lower=lower, upper=upper), data.weights)
    return times, failed, " without truncation" if data.features is None else " at mean covariates"
