"""Plotting positions: the points that probability plots draw and rank regression fits."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcensor._models.nonparametric.product_limit import counted_rows, kaplan_meier, risk_table
from skcensor._models.nonparametric.turnbull import turnbull
from skcensor._utils import Array
from skcensor.target._bounds import BLANK, EXACT, LEFT, RIGHT, Bounds


class Positions(NamedTuple):
    """Increasing times, the fraction failed at each, and the weight that each stands for."""

    times: Array
    probabilities: Array
    weights: Array

    def mirrored(self) -> "Positions":
        """The positions of the negated times."""
        return Positions(-self.times[::-1], 1 - self.probabilities[::-1], self.weights[::-1])


def median_ranks(ranks: Array, total: float, exact: bool = False) -> Array:
    """The median fraction failed at ranks that need not be whole, or Benard's approximation."""
    if exact:
        return special.betaincinv(ranks, total + 1 - ranks, 0.5)
    return (ranks - 0.3) / (total + 0.4)


def plotting_positions(
    y: Array, weights: Array | None = None, *, exact_ranks: bool = False
) -> Positions:
    """Place a checked target's failures at finite times and probabilities inside (0, 1).

    Complete and right-censored data get Johnson's adjusted ranks and Benard's median ranks, and
    left-censored data their mirror image. Tied failures make one point at their mean rank, so a
    weight acts as repeated rows do. Delayed entry gets the middle of each Kaplan-Meier step.
    Other data get Turnbull's estimate: at the upper end of an interval, and in the middle of an
    exact value's step. There may be no points at all.

    ``exact_ranks`` puts exact median ranks in place of Benard's, and refuses data without ranks.
    """
    bounds, weights = counted_rows(y, weights)
    kinds = bounds.kinds()
    exact = kinds == EXACT
    known = kinds != BLANK
    censorings = set(np.unique(kinds).tolist()) - {EXACT, BLANK}
    right_only = censorings <= {RIGHT}
    if right_only and not exact.any():
        return Positions(np.empty(0), np.empty(0), np.empty(0))
    if not bounds.truncated:
        if right_only:
            return _by_ranks(bounds.lower[known], exact[known], weights[known], exact_ranks)
        if censorings == {LEFT}:
            negated = _by_ranks(-bounds.upper[known], exact[known], weights[known], exact_ranks)
            return negated.mirrored()
    if exact_ranks:
        raise ValueError(
            "positions='exact' needs ranks, which y lacks: it is truncated, holds intervals, or "
            "is censored on both sides. Leave positions at its default, which places such data "
            "by the Kaplan-Meier or Turnbull curve."
        )
    _, cutoff = bounds.window()
    if right_only and (cutoff == np.inf).all():
        return _by_kaplan_meier(bounds, weights)
    return _by_turnbull(bounds, weights, weights[known].sum())


def _by_ranks(time: Array, event: Array, weights: Array, exact_ranks: bool) -> Positions:
    """The median ranks of right-censored rows, with Johnson's adjustment."""
    table = risk_table(time, event, weights)
    total = weights.sum()
    # Each failure takes an equal share of the ranks that are left, with one share to spare.
    shrink = (table.n_beyond + 1) / (table.n_risk + 1)
    ranks_left = (total + 1) * np.append(1.0, shrink.cumprod())[:-1]
    share = ranks_left / (table.n_risk + 1)
    mean_rank = total + 1 - ranks_left + share * (table.n_event + 1) / 2
    return Positions(table.times, median_ranks(mean_rank, total, exact_ranks), table.n_event)


def _by_kaplan_meier(bounds: Bounds, weights: Array) -> Positions:
    table = kaplan_meier(bounds, weights)
    after = table.survival()
    before = np.append(1.0, after[:-1])
    return _inside_the_plot(table.times, (before + after) / 2, table.n_event)


def _by_turnbull(bounds: Bounds, weights: Array, total: float) -> Positions:
    fit = turnbull(bounds, weights)
    half_step = np.where(fit.lower == fit.upper, fit.mass / 2, 0.0)
    return _inside_the_plot(fit.upper, fit.survival() + half_step, fit.mass * total)


def _inside_the_plot(times: Array, survival: Array, weights: Array) -> Positions:
    """Leave out the probabilities 0 and 1, which a probability axis cannot show."""
    failed = 1 - survival
    shown = (failed > 0) & (failed < 1)
    return Positions(times[shown], failed[shown], weights[shown])
