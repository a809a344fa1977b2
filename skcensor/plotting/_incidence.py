"""The cumulative incidence of each cause, fitted against observed."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from skcensor._inputs.alignment import require_aligned
from skcensor._utils import Array, check_level, dense, public, warn
from skcensor.distributions._laws.incidence import incidence_at
from skcensor.distributions._predicted import as_distribution
from skcensor.estimators._fitted import FittedModel
from skcensor.inference._goodness.drawn_causes import share_unknown
from skcensor.inference._model_data import ModelData
from skcensor.nonparametric import AalenJohansen
from skcensor.plotting._band import incidence_band
from skcensor.plotting._curve_rows import read_any_data, read_any_features
from skcensor.plotting._display import (
    GREY,
    GRID_ALPHA,
    THIN,
    Display,
    as_text,
    label_values,
    shade,
    styled,
)
from skcensor.plotting._empirical import reached_range
from skcensor.plotting._thinning import spread_out
from skcensor.plotting._time_grid import time_grid
from skcensor.target._causes import UNKNOWN, codes_among, read_causes, shown_causes
from skcensor.target._columns import check_weights
from skcensor.target._layout import pack
from skcensor.target._weights import has_weight, weights_or_ones

_MOST_ROWS = 200  # that stand for all in an average
_POINTS = {"ls": "", "marker": "o", "markersize": 4}


class _Observed(NamedTuple):
    times: Array
    values: Array  # (causes, times)
    name: str
    are_points: bool  # known only at inspections


@public("skcensor.plotting")
@dataclass(kw_only=True, eq=False, repr=False)
class IncidenceCurveDisplay(Display):
    """The cumulative incidence of each cause, over the Aalen-Johansen curves of the data.

    Build it with ``from_estimator`` or ``from_target``.

    Attributes
    ----------
    causes : ndarray of shape (causes,)
    times : ndarray of shape (times,)
    values : ndarray of shape (causes, times)
        The fitted incidence.
    band : ndarray of shape (2, causes, times), or None
        The lower and upper pointwise limits.
    empirical_times : ndarray of shape (corners,), or None
    empirical_values : ndarray of shape (causes, corners), or None
        The incidence in the data.
    ax_, figure_, lines_, empirical_lines_ : matplotlib objects
    """

    causes: Array
    times: Array
    values: Array
    band: Array | None = None
    empirical_times: Array | None = None
    empirical_values: Array | None = None
    name: str = "Fitted"
    empirical_name: str = "Aalen-Johansen"
    ylabel: str = "Cumulative incidence"
    steps: bool = False
    _as_points: bool = False  # whether the empirical values are known only at inspections

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        X: Any = None,
        y: Any = None,
        *,
        sample_weight: Any = None,
        times: ArrayLike | None = None,
        level: float | None = 0.95,
        name: str | None = None,
        ax: Any = None,
        **kwargs: Any,
    ) -> Self:
        """Plot each cause's incidence, averaged over the rows of X.

        Parameters
        ----------
        model : fitted estimator
            ``CompetingRisks`` or ``AalenJohansen``, or a pipeline or search that ends in one.
        X : array-like of shape (rows, features), optional
            The features. Without covariates, the target may stand here alone.
        y : censored target of shape (rows,), optional
            With causes, for the observed curves. Those are scaled up if some causes are unknown,
            and are points if failures were found at inspections that all units share. If every
            row enters late, all curves are of the units that outlive the first entry.
        sample_weight : array-like of shape (rows,), optional
            Frequencies.
        times : array-like, optional
            Where to evaluate the curves. By default the range of the data, or else of the model.
        level : float or None, default=0.95
            The level of the pointwise bands, or None for none. An average of rows has none.
        name : str, optional
            The label of the model in the legend.
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure.
        **kwargs
            ``xlabel`` and ``ylabel``, and options of the fitted lines, such as ``linestyle``.

        Returns
        -------
        IncidenceCurveDisplay
        """
        if level is not None:
            check_level(level)
        fitted = FittedModel(model)
        data = read_any_data(fitted, X, y, sample_weight)
        features = read_any_features(fitted, X, data)
        weights = _read_weights(X, features, sample_weight) if data is None else data.weights
        features, shares = _rows_to_average(fitted, features, weights)
        laws = fitted.laws(features, len(shares))
        if not laws.causes:
            raise ValueError(
                f"{fitted.class_name} knows no causes of failure. Fit CompetingRisks or "
                "AalenJohansen, or use SurvivalCurveDisplay with kind='cdf'."
            )
        grid = time_grid(times, laws, data)
        observed = None
        age = None
        if data is not None and not fitted.is_empirical:
            observed = _observe(data, laws.causes, grid[-1])
            first_entry, _ = reached_range(data)
            age = first_entry if first_entry > 0 else None
        since = grid if age is None else np.maximum(grid - age, 0)
        ylabel = "Cumulative incidence" + ("" if age is None else f", given survival to {age:g}")
        is_mean = len(shares) > 1
        display = cls(
            causes=shown_causes(list(laws.causes)),
            times=grid,
            values=np.average(incidence_at(laws, since, age), axis=0, weights=shares),
            band=None if is_mean else incidence_band(fitted, features, since, age, level),
            name=fitted.title + (", mean of the rows" if is_mean else ""),
            ylabel=ylabel,
            steps=laws.steps is not None,
        )
        if observed is not None:
            display.empirical_times = observed.times
            display.empirical_values = observed.values
            display.empirical_name = observed.name
            display._as_points = observed.are_points
        return display.plot(ax, name=name, **kwargs)

    @classmethod
    def from_target(cls, y: Any, *, sample_weight: Any = None, **kwargs: Any) -> Self:
        """Plot the Aalen-Johansen curves.

        Parameters
        ----------
        y : censored target of shape (rows,)
            As ``AalenJohansen`` takes it.
        sample_weight : array-like of shape (rows,), optional
            Frequencies.
        **kwargs
            The options of ``from_estimator``, such as ``level`` and ``xlabel``.

        Returns
        -------
        IncidenceCurveDisplay
        """
        model = AalenJohansen().fit(None, y, sample_weight)
        return cls.from_estimator(model, None, y, sample_weight=sample_weight, **kwargs)

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        # A second model on the same axes keeps each cause's colour, and takes another dash.
        earlier = {line.get_label(): line.get_color() for line in ax.get_lines()}
        drawstyle = "steps-post" if self.steps else "default"
        self.lines_ = []
        prefix = "" if self.causes.dtype.kind == "U" else "Cause "
        for label, values in zip(self.causes.tolist(), self.values, strict=True):
            cause = as_text(f"{prefix}{label}")
            look: dict[str, Any] = {"label": cause}
            if cause in earlier:
                look = {"color": earlier[cause], "linestyle": "--"}
            self.lines_ += ax.plot(self.times, values, **styled(style, drawstyle=drawstyle, **look))
        colors = [line.get_color() for line in self.lines_]
        if self.band is not None:
            step = "post" if self.steps else None
            for color, lower, upper in zip(colors, *self.band, strict=True):
                shade(ax, self.times, lower, upper, color, step=step)

        # Colours stand for causes, so grey keys explain the lines.
        dash = self.lines_[0].get_linestyle()
        ax.plot([], [], color=GREY, ls=dash, label=name or as_text(self.name))
        self.empirical_lines_ = []
        if self.empirical_values is not None:
            look = _POINTS if self._as_points else {"lw": THIN, "drawstyle": "steps-post"}
            for color, values in zip(colors, self.empirical_values, strict=True):
                self.empirical_lines_ += ax.plot(self.empirical_times, values, color=color, **look)
            if self.empirical_name not in earlier:
                ax.plot([], [], color=GREY, label=self.empirical_name, **look)
        label_values(ax, are_lifetimes=True)
        ax.set_ylabel(self.ylabel)
        ax.grid(alpha=GRID_ALPHA)
        ax.legend(loc="best")


def _read_weights(X: Any, features: Any, sample_weight: Any) -> Array | None:
    """The weights of rows that come without a target."""
    if features is None:
        return None
    require_aligned(X=X, sample_weight=sample_weight)
    n_rows = features.shape[0]
    return check_weights(sample_weight, (n_rows,), f"X has {n_rows} rows. Give one weight a row.")


def _rows_to_average(
    model: FittedModel, features: Any, weights: Array | None
) -> tuple[Array | None, Array]:
    """Some rows and their weights: all, or an even sample by predicted life."""
    if features is None:
        return None, np.ones(1)
    n_rows = features.shape[0]
    weights = weights_or_ones(weights, n_rows)
    if n_rows <= _MOST_ROWS:
        return dense(features), weights
    order = as_distribution(model.laws(features, n_rows)).median().argsort(kind="stable")
    middles = (np.arange(_MOST_ROWS) + 0.5) / _MOST_ROWS * weights.sum()
    chosen = order[weights[order].cumsum().searchsorted(middles)]
    return dense(features[chosen]), np.ones(_MOST_ROWS)


def _observe(data: ModelData, causes: tuple[str, ...], end: float) -> _Observed | None:
    """The Aalen-Johansen curves of these causes up to a time, if the data have any."""
    data = data.select(has_weight(data.weights, len(data.y)))
    bounds = data.bounds()
    entry, cutoff = bounds.window()
    failed = bounds.upper < np.inf
    inspected = failed & ~bounds.exact
    codes, labels = read_causes(data.y)
    if not labels:
        warn("y has no failure of known cause, so no observed curves are drawn.")
        return None
    # Failures within an interval may stand at its end, if nothing else happens inside it.
    edges = np.unique(np.concatenate([bounds.lower, bounds.upper, entry]).clip(min=0))
    spanned = edges.searchsorted(bounds.upper) - edges.searchsorted(bounds.lower.clip(min=0))
    if (cutoff < np.inf).any() or (spanned[inspected] > 1).any():
        warn(
            "Aalen and Johansen's estimate allows no cutoff, and no failure interval that overlaps "
            "other rows' times, so no observed curves are drawn. Leave out y, and check the fit "
            "with SurvivalCurveDisplay."
        )
        return None

    lower = np.where(failed, bounds.upper, bounds.lower)
    # Unknown causes compete as one more, under their code, and are then left out.
    y = pack(lower=lower, upper=bounds.upper, entry=entry, cause=codes.astype(str))
    fit = AalenJohansen().fit(y, sample_weight=data.weights)
    times = fit.times_[fit.times_ <= end]
    times = times[spread_out(len(times))]
    if not inspected.any():
        start = min(max(entry.min(), 0), times.min(initial=end))
        times = np.r_[start, times, min(fit.last_time_, end)]
    curves = dict(zip(fit.causes_.tolist(), fit.predict_incidence(None, times)[0], strict=True))
    curves.pop(UNKNOWN, None)
    values = np.array([curves.get(code, 0 * times) for code in codes_among(causes, labels)])

    share_known = 1 - share_unknown(data)
    name = "Aalen-Johansen" + ("" if share_known == 1 else ", scaled up for unknown causes")
    return _Observed(times, values / share_known, name, bool(inspected.any()))
