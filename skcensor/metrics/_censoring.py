"""What the metrics that weight by the inverse probability of censoring have in common.

G(t) is the chance of staying uncensored beyond t, by the reverse Kaplan-Meier estimate.
"""

from typing import Any, NamedTuple

import numpy as np

from skcensor._inputs.arguments import read_target
from skcensor._models.nonparametric.product_limit import RiskTable, censoring_table, counted_rows
from skcensor._models.nonparametric.ties import merge_round_off
from skcensor._utils import Array, name_rows
from skcensor.target._bounds import read_bounds


class FollowUp(NamedTuple):
    """Exact and right-censored rows. Each field has shape (rows,)."""

    time: Array
    event: Array
    weights: Array


def read_follow_up(y: Array, weights: Array, metric: str, name: str = "y") -> FollowUp:
    """Unpack a target that has only right censoring. ``metric`` opens the refusal of any other."""
    bounds = read_bounds(y)
    refused = bounds.beyond_right_censoring()
    if bounds.entry is not None:
        counted, _ = counted_rows(y, weights)
        refused |= bounds.entry > counted.floor
    refused &= weights > 0
    if refused.any():
        raise ValueError(
            f"{metric} needs exact or right-censored rows, but {name} is left-censored, "
            f"interval-censored or truncated in {name_rows(refused)}. Use the log-likelihood "
            "(model.score or log_likelihood_scorer), which is proper under any censoring."
        )
    return FollowUp(merge_round_off(bounds).lower, bounds.exact, weights)


def estimate_censoring(rows: FollowUp, y_train: Any, metric: str) -> RiskTable:
    """The table whose survival is G: from ``y_train`` if there is one, and else from the rows."""
    if y_train is not None:
        y_train, _ = read_target(None, y_train, None)
        rows = read_follow_up(y_train, np.ones(len(y_train)), metric, "y_train")
    counted = rows.weights > 0
    return censoring_table(rows.time[counted], ~rows.event[counted], rows.weights[counted])


def inverse_chance_seen(rows: FollowUp, censoring: RiskTable, wanted: Array) -> Array:
    """1 / G(T-) for the events among the ``wanted`` rows, and 0 for every other row.

    An event was seen even if others were censored at that very time, hence G just before it.
    """
    events = wanted & rows.event & (rows.weights > 0)
    chance = censoring.survival_at(np.nextafter(rows.time, -np.inf))
    unseen = events & (chance == 0)
    if unseen.any():
        end = censoring.times[-1]
        raise ValueError(
            f"y has an event in {name_rows(unseen)} after {end:g}, where the follow-up of y_train "
            f"ends, so its weight is infinite. Score only up to {end:g}, or leave out y_train."
        )
    return np.divide(1.0, chance, out=np.zeros(len(chance)), where=events)
