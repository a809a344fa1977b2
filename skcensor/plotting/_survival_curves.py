"""The numbers of a survival plot: a model's curves, or one for each group."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skcensor._utils import Array
from skcensor.distributions._predicted import as_distribution
from skcensor.estimators._fitted import FittedModel
from skcensor.inference._model_data import ModelData
from skcensor.plotting._band import survival_band
from skcensor.plotting._curve_rows import CurveRows, choose_rows
from skcensor.plotting._empirical import empirical_curve, mean_survival
from skcensor.plotting._thinning import spread_out
from skcensor.plotting._time_grid import time_grid
from skcensor.target._weights import has_weight

_MOST_MARKS = 200  # on one curve; more would hide it


class SurvivalCurves(NamedTuple):
    """The two lists have an array for each curve, or are empty."""

    times: Array  # (times,)
    values: Array  # (curves, times)
    labels: list[str]
    steps: bool
    band: Array | None  # (2, curves, times)
    empirical: list[Array]  # (2, corners): times, then probabilities
    empirical_name: str
    censor_marks: list[Array]  # (2, marks)

    def as_cdf(self) -> "SurvivalCurves":
        return self._replace(
            values=1 - self.values,
            band=None if self.band is None else 1 - self.band[::-1],  # the limits change places
            empirical=[np.array([times, 1 - survival]) for times, survival in self.empirical],
            censor_marks=[np.array([times, 1 - survival]) for times, survival in self.censor_marks],
        )


def model_curves(
    model: FittedModel, X: Any, data: ModelData | None, times: ArrayLike | None, level: float | None
) -> SurvivalCurves:
    """The curves of some rows of X; or, given data, the one curve that should match them."""
    rows = choose_rows(model, X, data)
    grid = time_grid(times, rows.laws, data)
    if data is not None and data.features is not None:
        values = mean_survival(data, grid)[None]
        labels = [f"{model.title}, mean of the rows"]
        band = None
    else:
        values = as_distribution(rows.laws).sf(grid)
        labels = rows.labels
        band = _band(model, rows, grid, level)

    curves = SurvivalCurves(grid, values, labels, not rows.laws.continuous, band, [], "", [])
    if data is None:
        return curves
    if model.is_empirical:
        marked = _censoring_times(data, grid[0], grid[-1])
        heights = as_distribution(rows.laws).sf(marked)[0]
        return curves._replace(censor_marks=[np.array([marked, heights])])
    corners, name = empirical_curve(data, grid[0], grid[-1])
    marks = _marks_on(corners, data)
    return curves._replace(empirical=[corners], empirical_name=name, censor_marks=[marks])


def group_curves(
    parts: dict[str, ModelData], times: ArrayLike | None, level: float | None
) -> SurvivalCurves:
    """A curve for each group, at times that serve them all."""
    grids = [time_grid(times, part.laws(), part) for part in parts.values()]
    if times is None and all(part.model.is_empirical for part in parts.values()):
        # A step runs on to the next time, so one must come straight after each group's last.
        grids.append(np.nextafter(np.unique([own[-1] for own in grids])[:-1], np.inf))
    grid = np.unique(np.concatenate(grids))
    each = [model_curves(part.model, None, part, grid, level) for part in parts.values()]

    values = np.concatenate([own.values for own in each])
    no_band = np.full((2, 1, len(grid)), np.nan)
    band = np.concatenate([no_band if own.band is None else own.band for own in each], axis=1)
    for at, part in enumerate(parts.values()):
        if part.model.is_empirical:  # it says nothing beyond its own data
            beyond = grid > time_grid(None, part.laws(), part)[-1]
            values[at, beyond] = np.nan
            band[:, at, beyond] = np.nan
    return SurvivalCurves(
        times=grid,
        values=values,
        labels=list(parts),
        steps=each[0].steps,
        band=None if np.isnan(band).all() else band,
        empirical=[corners for own in each for corners in own.empirical],
        empirical_name=" or ".join(sorted({own.empirical_name for own in each})),
        censor_marks=[marks for own in each for marks in own.censor_marks],
    )


def _marks_on(corners: Array, data: ModelData) -> Array:
    """The times and heights of the censoring marks on a nonparametric curve."""
    if not corners.size:
        return np.empty((2, 0))
    marked = _censoring_times(data, corners[0, 0], corners[0, -1])
    # A row that is censored at a failure's time outlived it, so its mark is below the fall.
    heights = np.interp(np.nextafter(marked, np.inf), *corners)
    return np.array([marked, heights])


def _censoring_times(data: ModelData, start: float, end: float) -> Array:
    """The distinct times from start to end at which rows are right-censored."""
    y = data.y[has_weight(data.weights, len(data.y))]
    times = np.unique(y["lower"][y["upper"] == np.inf])
    times = times[(times >= start) & (times <= end)]
    return times[spread_out(len(times), _MOST_MARKS)]


def _band(model: FittedModel, rows: CurveRows, times: Array, level: float | None) -> Array | None:
    """The fit's own limits, or else Wald's, of shape (2, curves, times); or None."""
    if level is None:
        return None
    own = model.own_survival_limits(times)
    if own is not None:
        return own[:, None]
    return survival_band(model, rows.features, times, level)
