"""Plotting positions: the points that probability plots draw and rank regression fits."""

from typing import NamedTuple

import numpy as np

from skcensor._models.nonparametric.product_limit import (
    RiskTable,
    counted_rows,
    kaplan_meier,
    risk_table,
)
from skcensor._models.nonparametric.turnbull import turnbull
from skcensor._utils import Array
from skcensor.target._bounds import BLANK, EXACT, LEFT, RIGHT


class Positions(NamedTuple):
    """Increasing times, the fraction failed at each, and the weight that each stands for."""

    times: Array
    probabilities: Array
    weights: Array


def plotting_positions(y: Array, weights: Array | None = None) -> Positions:
    """Place a checked target's failures at finite times and probabilities inside (0, 1).

    Complete and right-censored data get Johnson's adjusted ranks and Benard's median ranks, and
    left-censored data their mirror image. Tied failures make one point at their mean rank, so a
    weight acts as repeated rows do. Delayed entry gets the middle of each Kaplan-Meier step.
    Other data get Turnbull's estimate: at the upper end of an interval, and in the middle of an
    exact value's step. There may be no points at all.
    """
    bounds, weights = counted_rows(y, weights)
    kinds = bounds.kinds()
    present, exact = set(np.unique(kinds).tolist()) - {EXACT, BLANK}, kinds == EXACT
    known = kinds != BLANK
    if not exact.any() and present <= {RIGHT}:
        return Positions(*np.empty((3, 0)))
    if not bounds.truncated and present <= {RIGHT}:
        table = risk_table(bounds.lower[known], exact[known], weights[known])
        return Positions(table.times, _median_ranks(table, weights[known].sum()), table.n_event)
    if not bounds.truncated and present == {LEFT}:
        table = risk_table(-bounds.upper[known], exact[known], weights[known])
        mirrored = 1 - _median_ranks(table, weights[known].sum())
        return Positions(-table.times[::-1], mirrored[::-1], table.n_event[::-1])
    if present <= {RIGHT} and (bounds.window()[1] == np.inf).all():
        table = kaplan_meier(bounds, weights)
        times, survival, counts = table.times, table.survival(), table.n_event
        survival = (np.append(1.0, survival[:-1]) + survival) / 2
    else:
        fit = turnbull(bounds, weights)
        times, counts = fit.upper, fit.mass * weights[known].sum()
        survival = fit.survival() + np.where(fit.lower == fit.upper, fit.mass / 2, 0.0)
    failed = 1 - survival
    shown = (failed > 0) & (failed < 1)
    return Positions(times[shown], failed[shown], counts[shown])


def _median_ranks(table: RiskTable, total: float) -> Array:
    # Each failure takes an equal share of the ranks that are left, with one share to spare.
    shrink = (table.n_beyond + 1) / (table.n_risk + 1)
    left = (total + 1) * np.append(1.0, shrink.cumprod())[:-1]
    rank = total + 1 - left + left / (table.n_risk + 1) * (table.n_event + 1) / 2
    return (rank - 0.3) / (total + 0.4)
