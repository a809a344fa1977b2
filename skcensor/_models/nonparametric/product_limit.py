"""Risk sets, the Kaplan-Meier estimate, and its confidence limits.

A row is at risk on (entry, time]. With d the weight that fails at an event time and n the weight
at risk there, the survival is the product of (n - d) / n over the event times so far.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcensor._models.nonparametric.ties import merge_round_off
from skcensor._utils import Array, name_rows, warn
from skcensor.target._bounds import Bounds, read_bounds
from skcensor.target._weights import weights_or_ones


class RiskSets(NamedTuple):
    """The distinct event times, and the run of them that each row is seen to outlive.

    Row i outlives ``times[start[i]:stop[i]]``. If it is an event, it fails at ``times[stop[i]]``.
    """

    times: Array
    start: Array
    stop: Array


class RiskTable(NamedTuple):
    """At each distinct event time, the weight that fails and the weight seen to outlive it."""

    times: Array
    n_event: Array
    n_beyond: Array

    @property
    def n_risk(self) -> Array:
        return self.n_event + self.n_beyond

    def survival(self) -> Array:
        """The survival just after each event time."""
        return np.cumprod(self.n_beyond / self.n_risk)

    def survival_at(self, times: Array) -> Array:
        """The survival just after any times, in their shape."""
        steps_passed = self.times.searchsorted(times, side="right")
        return np.append(1.0, self.survival())[steps_passed]

    def log_likelihood(self) -> float:
        counts = np.array([self.n_event, self.n_beyond])
        return float(special.xlogy(counts, counts / self.n_risk).sum())


class SurvivalLimits(NamedTuple):
    """The uncertainty of the survival just after each event time."""

    standard_error: Array
    lower: Array
    upper: Array


def refuse_events_at_entry(y: Array, counted: Array) -> None:
    """Refuse the counted rows of a checked target that fail before they are at risk."""
    if "entry" not in (y.dtype.names or ()):
        return
    early = counted & (y["upper"] <= y["entry"])
    if early.any():
        raise ValueError(
            f"y has an event at its entry, time zero, in {name_rows(early)}, but a row is in the "
            "data only if T > entry. Give an entry of -inf to units watched from the start."
        )


def counted_rows(y: Array, weights: Array | None) -> tuple[Bounds, Array]:
    """The rows that have weight, with times that differ only by round-off made equal.

    The support starts at 0 unless the rows reach down to it.
    """
    weights = weights_or_ones(weights, len(y))
    counted = weights > 0
    refuse_events_at_entry(y, counted)
    return merge_round_off(read_bounds(y[counted])).with_floor_from_data(), weights[counted]


def covering_sum(start: Array, stop: Array, values: Array | None, size: int) -> Array:
    """For each index below ``size``, the sum of the values whose range [start, stop) holds it."""
    change = np.bincount(stop, values, size + 1) - np.bincount(start, values, size + 1)
    # Summing from the end keeps the small totals of a distribution's tail accurate.
    return change[:0:-1].cumsum()[::-1]


def covering_weight(start: Array, stop: Array, weights: Array, size: int) -> Array:
    """``covering_sum`` of positive weights, which is zero exactly where no range covers."""
    total = np.maximum(covering_sum(start, stop, weights, size), weights.min())
    n_covering = covering_sum(start, stop, None, size)
    return np.where(n_covering > 0, total, 0.0)


def risk_sets(time: Array, event: Array, entry: Array | None = None) -> RiskSets:
    """Place rows among their event times. Each argument has shape (rows,); ``event`` is a mask."""
    times, own_time = np.unique(time[event], return_inverse=True)
    stop = np.empty(len(time), dtype=np.intp)
    stop[event] = own_time
    stop[~event] = times.searchsorted(time[~event], side="right")
    start = np.zeros_like(stop) if entry is None else times.searchsorted(entry, side="right")
    return RiskSets(times, start, stop)


def risk_table(time: Array, event: Array, weights: Array, entry: Array | None = None) -> RiskTable:
    """Add up the rows of ``risk_sets`` at each event time. Every weight must be positive."""
    times, start, stop = risk_sets(time, event, entry)
    n_event = np.bincount(stop[event], weights[event], len(times))
    n_beyond = covering_weight(start, stop, weights, len(times))
    return RiskTable(times, n_event, n_beyond)


def censoring_table(
    time: Array, censored: Array, weights: Array, entry: Array | None = None
) -> RiskTable:
    """The reverse Kaplan-Meier estimate: the risk table whose events are the censorings.

    Its survival is the chance of staying uncensored. The arguments are those of ``risk_table``.
    """
    # A failure that ties with a censoring came first, so it was not at risk of that censoring.
    at_risk_until = np.where(censored, time, np.nextafter(time, -np.inf))
    return risk_table(at_risk_until, censored, weights, entry)


def kaplan_meier(bounds: Bounds, weights: Array) -> RiskTable:
    """The risk table of exact and right-censored rows, with or without delayed entry."""
    table = risk_table(bounds.lower, bounds.exact, weights, bounds.entry)
    if bounds.entry is not None:
        empty_at = _times_with_nobody_at_risk(table, bounds.lower, bounds.entry)
        if len(empty_at):
            warn_of_empty_risk_set(empty_at.min())
    return table


def _times_with_nobody_at_risk(table: RiskTable, time: Array, entry: Array) -> Array:
    """The times at which the risk set empties, though some row has yet to enter."""
    watched = time > entry
    if not watched.any():
        return np.empty(0)
    entries = np.sort(entry[watched])
    exits = np.sort(time[watched])
    all_fail = (table.n_beyond == 0) & (table.times <= entries[-1])
    # If k rows have left before row k + 1 enters, then all who had entered have left.
    all_left = exits[:-1] < entries[1:]
    return np.append(table.times[all_fail], exits[:-1][all_left])


def warn_of_empty_risk_set(time: float) -> None:
    warn(
        f"The risk set is empty at time {time:g}, between the windows in which units were "
        "watched, so the data do not fix the curve across it: it takes all the mass or none. "
        "Narrow every row's window to one side of that time, or fit a parametric model."
    )


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def greenwood(table: RiskTable, level: float, simultaneous: bool) -> SurvivalLimits:
    """Greenwood's standard error of the survival S, and its log-log limits.

    The variance of log S is the running sum of d / (n (n - d)). If log S has the margin of error
    m, the limits are S to the powers exp(m / -log S) and exp(-m / -log S).
    """
    survival = table.survival()
    alive = survival > 0
    log_survival = -np.log1p(table.n_event / table.n_beyond).cumsum()
    variance = np.where(alive, (table.n_event / table.n_risk / table.n_beyond).cumsum(), 0.0)
    if simultaneous:  # Hall and Wellner's band
        n = table.n_risk.max(initial=0)
        margin = special.kolmogi(1 - level) * (1 + n * variance) / np.sqrt(n)
    else:
        margin = special.ndtri((1 + level) / 2) * np.sqrt(variance)
    power = np.exp(-margin / log_survival)
    lower = np.exp(log_survival * power)
    upper = np.exp(log_survival / power)
    # At zero the formula claims certainty, so keep the last upper limit, which still holds.
    upper[~alive] = upper[alive][-1] if alive.any() else 1.0
    if simultaneous:  # the curve never rises, so each limit also binds its neighbours
        lower = np.maximum.accumulate(lower[::-1])[::-1]
        upper = np.minimum.accumulate(upper)
    return SurvivalLimits(survival * np.sqrt(variance), lower, upper)
