"""The nonparametric survival of a group of rows at one time, with what is uncertain about it."""

from typing import NamedTuple

import numpy as np

from skcensor._models.nonparametric.product_limit import counted_rows, greenwood, kaplan_meier
from skcensor._models.nonparametric.turnbull import turnbull
from skcensor._utils import Array
from skcensor.distributions._predicted import PredictedDistribution
from skcensor.target._bounds import Bounds

_UNKNOWN = (np.nan, np.nan)


class ObservedSurvival(NamedTuple):
    """Each field is a pair, lower then upper, and NaN if there is none."""

    open_range: tuple[float, float]  # of the estimates that fit the data equally well
    limits: tuple[float, float] = _UNKNOWN  # of confidence


def observed_survival(
    y: Array,
    weights: Array,
    rows: Array,
    time: float,
    level: float | None,
    distribution: PredictedDistribution | None,
) -> ObservedSurvival:
    """Estimate the survival of some ``rows`` of y, all of positive weight."""
    bounds, counts = counted_rows(y[rows], weights[rows])
    entries, cutoffs = bounds.window()
    if (entries > bounds.floor).any() and (cutoffs < np.inf).any():
        raise ValueError(
            "y has both entry and cutoff, under which there is no certain nonparametric estimate "
            "to set against the predictions. Use d_calibration."
        )
    entry = entries.min()
    cutoff = cutoffs.max()
    if not entry < time < cutoff:
        return ObservedSurvival(_UNKNOWN)
    if bounds.beyond_right_censoring().any():
        conditional = _by_turnbull(bounds, counts, time)
    else:
        conditional = _by_kaplan_meier(bounds, counts, time, level)
    if entry <= bounds.floor and cutoff == np.inf:
        return conditional

    # The data say nothing of the mass outside their windows, so that is the model's.
    if distribution is None:
        raise ValueError(
            f"y is truncated, so a group's survival is known only within ({entry:g}, {cutoff:g}]. "
            "Give a PredictedDistribution as survival, which supplies the mass outside that."
        )
    at_edges = np.broadcast_to(distribution.sf([entry, cutoff]), (len(y), 2))
    top, bottom = np.average(at_edges[rows], axis=0, weights=counts)
    if cutoff == np.inf:
        bottom = 0.0  # an open window holds any mass at infinity
    return ObservedSurvival(*(bottom + (top - bottom) * np.array(conditional)))


def _by_kaplan_meier(
    bounds: Bounds, weights: Array, time: float, level: float | None
) -> ObservedSurvival:
    table = kaplan_meier(bounds, weights)
    survival = float(table.survival_at(np.array(time)))
    if time > bounds.lower.max() and survival > 0:
        return ObservedSurvival(_UNKNOWN)
    step = table.times.searchsorted(time, side="right") - 1
    if level is None or step < 0:
        return ObservedSurvival((survival, survival))
    _, lower, upper = greenwood(table, level, simultaneous=False)
    return ObservedSurvival((survival, survival), (lower[step], upper[step]))


def _by_turnbull(bounds: Bounds, weights: Array, time: float) -> ObservedSurvival:
    fit = turnbull(bounds, weights)
    around = (fit.lower < time) & (time < fit.upper)
    if np.isinf(fit.upper[around]).any():  # follow-up has ended
        return ObservedSurvival(_UNKNOWN)
    most = fit.mass[fit.upper > time].sum()
    return ObservedSurvival((most - fit.mass[around].sum(), most))
