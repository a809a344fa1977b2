"""The Kaplan-Meier estimate and its confidence limits."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcensor._utils import Array, name_rows, warn
from skcensor.target._bounds import Bounds, read_bounds


class RiskTable(NamedTuple):
    """At each distinct event time, the weight that fails and the weight seen to outlive it."""

    times: Array
    n_event: Array
    n_beyond: Array

    @property
    def n_risk(self) -> Array:
        return self.n_event + self.n_beyond

    def survival(self) -> Array:
        return np.cumprod(self.n_beyond / self.n_risk)

    def log_likelihood(self) -> float:
        counts = np.array([self.n_event, self.n_beyond])
        return float(special.xlogy(counts, counts / self.n_risk).sum())


def counted_rows(y: Array, weights: Array | None) -> tuple[Bounds, Array]:
    """The rows that have weight. The support starts at 0 unless they reach down to it."""
    weights = np.ones(len(y)) if weights is None else weights
    counted = weights > 0
    if "entry" in (y.dtype.names or ()) and (early := counted & (y["upper"] <= y["entry"])).any():
        raise ValueError(
            f"y has an event at its entry, time zero, in {name_rows(early)}, but a row is in the "
            "data only if T > entry. Give an entry of -inf to units watched from the start."
        )
    return read_bounds(y[counted]).with_floor_from_data(), weights[counted]


def covering_sum(start: Array, stop: Array, values: Array | None, size: int) -> Array:
    """For each index below ``size``, the sum of the values whose range [start, stop) holds it."""
    change = np.bincount(stop, values, size + 1) - np.bincount(start, values, size + 1)
    # Summing from the end keeps the small totals of a distribution's tail accurate.
    return change[:0:-1].cumsum()[::-1]


def covering_weight(start: Array, stop: Array, weights: Array, size: int) -> Array:
    """``covering_sum`` of positive weights, which is zero exactly where no range covers."""
    total = np.maximum(covering_sum(start, stop, weights, size), weights.min())
    return np.where(covering_sum(start, stop, None, size) > 0, total, 0.0)


def risk_table(time: Array, event: Array, weights: Array, entry: Array | None = None) -> RiskTable:
    """Count rows of positive weight. A row is at risk on (entry, time]."""
    times, index = np.unique(time[event], return_inverse=True)
    stop = np.empty(len(time), dtype=np.intp)
    stop[event], stop[~event] = index, times.searchsorted(time[~event], side="right")
    start = np.zeros_like(stop) if entry is None else times.searchsorted(entry, side="right")
    n_event = np.bincount(index, weights[event], len(times))
    return RiskTable(times, n_event, covering_weight(start, stop, weights, len(times)))


def kaplan_meier(bounds: Bounds, weights: Array) -> RiskTable:
    """The risk table of exact and right-censored rows, with or without delayed entry."""
    time, entry = bounds.lower, bounds.entry
    table = risk_table(time, time == bounds.upper, weights, entry)
    if entry is not None and (watched := time > entry).any():
        # The risk set is empty once all who have entered have left, or if all in it fail.
        entries, exits = np.sort(entry[watched]), np.sort(time[watched])
        ends = table.times[(table.n_beyond == 0) & (table.times <= entries[-1])]
        if len(ends := np.append(ends, exits[:-1][exits[:-1] < entries[1:]])):
            warn_of_empty_risk_set(ends.min())
    return table


def warn_of_empty_risk_set(time: float) -> None:
    warn(
        f"The risk set is empty at time {time:g}, between the windows in which units were "
        "watched, so the data do not fix the curve across it: it takes all the mass or none. "
        "Narrow every row's window to one side of that time, or fit a parametric model."
    )


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def greenwood(table: RiskTable, level: float, simultaneous: bool) -> tuple[Array, Array, Array]:
    """Greenwood's standard error of the survival, and its lower and upper log-log limits."""
    survival = table.survival()
    alive = survival > 0
    log_survival = -np.log1p(table.n_event / table.n_beyond).cumsum()
    variance = np.where(alive, (table.n_event / table.n_risk / table.n_beyond).cumsum(), 0.0)
    if simultaneous:  # Hall and Wellner's band
        n = table.n_risk.max(initial=0)
        reach = special.kolmogi(1 - level) * (1 + n * variance) / np.sqrt(n)
    else:
        reach = special.ndtri((1 + level) / 2) * np.sqrt(variance)
    stretch = np.exp(-reach / log_survival)
    lower, upper = np.exp(log_survival * stretch), np.exp(log_survival / stretch)
    # At zero the formula claims certainty, so keep the last upper limit, which still holds.
    upper[~alive] = np.append(1.0, upper[alive])[-1]
    if simultaneous:  # the curve never rises, so each limit also binds its neighbours
        lower, upper = np.maximum.accumulate(lower[::-1])[::-1], np.minimum.accumulate(upper)
    return survival * np.sqrt(variance), lower, upper
