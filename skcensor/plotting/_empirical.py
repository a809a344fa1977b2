"""The Kaplan-Meier or Turnbull curve that is drawn under a fitted one."""

from typing import Any, NamedTuple

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._predicted import as_distribution
from skcensor.estimators._fitted import FittedModel
from skcensor.inference._model_data import ModelData
from skcensor.nonparametric import KaplanMeier, Turnbull
from skcensor.plotting._thinning import spread_out
from skcensor.target._bounds import read_bounds
from skcensor.target._weights import has_weight

_FAR_LEFT = -1e300  # stands for minus infinity, from which no line can be interpolated


class _Falls(NamedTuple):
    """Where a nonparametric survival curve falls, in order."""

    intervals: Array  # (falls, 2); both ends are the same for a fall at one time
    survival: Array  # (falls,), after each
    name: str  # of the estimator


def reached_range(data: ModelData) -> tuple[float, float]:
    """The earliest entry and the latest cutoff: a nonparametric curve is conditional on them."""
    counted = has_weight(data.weights, len(data.y))
    entry, cutoff = data.bounds().select(counted).window()
    return entry.min(), cutoff.max()


def mean_survival(data: ModelData, times: Array) -> Array:
    """The fitted survival, averaged over the rows: what a nonparametric curve estimates."""
    predicted = as_distribution(data.laws())
    # One time after another, since rows by times could be large.
    return np.array([np.average(predicted.sf(time), weights=data.weights) for time in times])


def empirical_curve(data: ModelData, start: float, end: float) -> tuple[Array, str]:
    """The times and probabilities of the corners from start to end, (2, corners), and a name.

    The curve falls straight across an interval that holds mass.
    """
    falls = _estimate_falls(data)
    entry, cutoff = reached_range(data)
    times, conditional = _corners(falls, data, entry)

    # The data say nothing of the mass outside their windows, so that is the model's.
    top, bottom = mean_survival(data, np.array([entry, cutoff]))
    if cutoff == np.inf:
        bottom = 0.0  # an open window holds any mass at infinity
    survival = bottom + (top - bottom) * conditional
    return _cut(times, survival, start, end), falls.name


def fit_nonparametric(y: Array, weights: Array | None, **band: Any) -> KaplanMeier | Turnbull:
    """Kaplan-Meier, with the settings ``band``, for right-censored rows; or else Turnbull."""
    if read_bounds(y).beyond_right_censoring()[has_weight(weights, len(y))].any():
        return Turnbull(closed="right").fit(y, sample_weight=weights)
    return KaplanMeier(**band).fit(y, sample_weight=weights)


def _estimate_falls(data: ModelData) -> _Falls:
    fit = fit_nonparametric(data.y, data.weights)
    intervals = getattr(fit, "intervals_", np.column_stack([fit.times_, fit.times_]))
    return _Falls(intervals, fit.survival_, FittedModel(fit).title)


def _corners(falls: _Falls, data: ModelData, entry: float) -> tuple[Array, Array]:
    """Times and survival: at entry, before and after each fall, and where the data end."""
    before = np.append(1.0, falls.survival)[:-1]
    levels = np.column_stack([before, falls.survival])
    closed = falls.intervals[:, 1] < np.inf
    shown = np.flatnonzero(closed)[spread_out(int(closed.sum()))]

    if closed.all():
        counted = has_weight(data.weights, len(data.y))
        last = max(data.y["lower"][counted].max(), falls.intervals.max(initial=-np.inf))
    else:
        last = falls.intervals[-1, 0]  # the data say nothing within an open last interval

    times = np.r_[entry, falls.intervals[shown].ravel(), last]
    earliest = max(data.bounds().floor, _FAR_LEFT)
    survival = np.append(1.0, levels[shown])
    return np.maximum(times, earliest), np.append(survival, survival[-1])


def _cut(times: Array, survival: Array, start: float, end: float) -> Array:
    """The part of a curve from start to end, with any fall at either; of shape (2, corners)."""
    start = max(start, times[0])
    end = min(end, times[-1])
    if start > end:  # the data say nothing of these times
        return np.empty((2, 0))
    before_start = np.interp(np.nextafter(start, -np.inf), times, survival)
    after_end = np.interp(np.nextafter(end, np.inf), times, survival)
    inside = (times >= start) & (times <= end)
    return np.array(
        [np.r_[start, times[inside], end], np.r_[before_start, survival[inside], after_end]]
    )
