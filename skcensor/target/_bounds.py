"""A checked target as the fitting code reads it: bounds, windows and the kind of each row."""

from typing import Any, NamedTuple

import numpy as np

from skcensor._utils import Array, name_rows

EXACT, RIGHT, LEFT, INTERVAL, BLANK = range(5)
KIND_NAMES = ("exact", "right-censored", "left-censored", "interval-censored", "uninformative")


class Bounds(NamedTuple):
    """Each row's set (lower, upper], inside its truncation window (entry, cutoff].

    ``entry`` and ``cutoff`` are None where the target has no such field. ``floor`` is the start
    of the support, so a bound at or below it is an open end.
    """

    lower: Array
    upper: Array
    entry: Array | None
    cutoff: Array | None
    floor: float

    @property
    def exact(self) -> Array:
        """Which rows are a single value."""
        return self.lower == self.upper

    @property
    def truncated(self) -> bool:
        """Whether any row's window is narrower than the support."""
        return (self.entry is not None and bool((self.entry > self.floor).any())) or (
            self.cutoff is not None and bool((self.cutoff < np.inf).any())
        )

    def truncated_rows(self) -> Array:
        """Which rows have a window narrower than the support."""
        entry, cutoff = self.window()
        return (entry > self.floor) | (cutoff < np.inf)

    def beyond_right_censoring(self) -> Array:
        """Which rows are left-censored, interval-censored or right-truncated."""
        bounded_above = (self.lower != self.upper) & (self.upper < np.inf)
        return bounded_above if self.cutoff is None else bounded_above | (self.cutoff < np.inf)

    def not_lifetimes(self) -> Array:
        """Which rows have a negative bound, or lie wholly at or below zero."""
        return (self.upper <= 0) | ((self.lower < 0) & (self.lower > -np.inf))

    def with_floor_from_data(self) -> "Bounds":
        """These rows as lifetimes if they all can be, and otherwise as values on the whole line."""
        return self._replace(floor=-np.inf if self.not_lifetimes().any() else 0.0)

    def select(self, rows: Any) -> "Bounds":
        """Some of the rows."""
        entry = None if self.entry is None else self.entry[rows]
        cutoff = None if self.cutoff is None else self.cutoff[rows]
        return Bounds(self.lower[rows], self.upper[rows], entry, cutoff, self.floor)

    def window(self) -> tuple[Array, Array]:
        """Entry and cutoff of every row, open where there is none."""
        return (
            np.full(self.lower.shape, -np.inf) if self.entry is None else self.entry,
            np.full(self.lower.shape, np.inf) if self.cutoff is None else self.cutoff,
        )

    def kinds(self) -> Array:
        """The kind of each row. A bound on the edge of the row's window counts as open."""
        start = self.floor if self.entry is None else np.maximum(self.entry, self.floor)
        return classify(
            self.lower, self.upper, start, np.inf if self.cutoff is None else self.cutoff
        )


def classify(lower: Array, upper: Array, start: Array | float, end: Array | float) -> Array:
    """Code each set as EXACT, RIGHT, LEFT, INTERVAL or BLANK, within (start, end]."""
    open_sides = (upper >= end).view(np.uint8) + 2 * (lower <= start).view(np.uint8)
    # 1 is RIGHT and 2 is LEFT already. 3, open on both sides, becomes BLANK, and 0 INTERVAL.
    kinds = open_sides + (open_sides == 3) + INTERVAL * (open_sides == 0).view(np.uint8)
    return kinds * (lower != upper)  # EXACT is zero


def read_bounds(y: Array, *, positive: bool = False, weights: Array | None = None) -> Bounds:
    """Unpack a checked target, cutting each set down to its truncation window.

    With ``positive``, refuse values that a distribution on (0, inf) cannot produce, unless
    their row has no weight.
    """
    names = y.dtype.names or ()
    lower, upper = y["lower"], y["upper"]
    entry = y["entry"] if "entry" in names else None
    cutoff = y["cutoff"] if "cutoff" in names else None
    if positive and (faults := impossible_times(y, weights)) is not None:
        refuse_times(*faults)
    if entry is not None:
        lower = np.maximum(lower, entry)
    if cutoff is not None:
        upper = np.minimum(upper, cutoff)
    return Bounds(lower, upper, entry, cutoff, 0.0 if positive else -np.inf)


def impossible_times(y: Array, weights: Array | None) -> tuple[Array, Array] | None:
    """Masks of the weighted rows with a negative time, and with an event at zero; or None."""
    lower, upper = y["lower"], y["upper"]
    has_entry = "entry" in (y.dtype.names or ())
    if not has_entry and lower.min() > 0:
        return None
    counted = True if weights is None else weights > 0
    negative = (upper < 0) | ((lower < 0) & (lower > -np.inf))
    if has_entry:
        negative |= (y["entry"] < 0) & (y["entry"] > -np.inf)
    return negative & counted, (upper == 0) & counted


def refuse_times(negative: Array, zero: Array) -> None:
    """Explain the faults that ``impossible_times`` found, if there are any."""
    if negative.any():
        raise ValueError(
            f"y has a negative time in {name_rows(negative)}, but this distribution takes only "
            "positive values. Check how the times were computed, or fit a distribution on the "
            "whole line, such as 'normal'."
        )
    if zero.any():
        raise ValueError(
            f"y has an event at time zero in {name_rows(zero)}, but this distribution takes only "
            "positive values. If zero means 'before the first reading', give those rows as "
            "left-censored at that reading: interval_censored(0, first_reading)."
        )
