"""The sets that hold the rows' values, on the working scale u: (log) time less an origin."""

from copy import copy
from typing import Any

import numpy as np

from skcensor._utils import Array
from skcensor.target._bounds import EXACT, INTERVAL, LEFT, RIGHT

_NO_INTERVALS = np.empty(0)


def part(values: Any, rows: Any) -> Any:
    """Some rows of a value that may also be one scalar for all."""
    return values[rows] if isinstance(values, np.ndarray) else values


class Sets:
    """The informative rows, sorted by kind: exact, right-, left- and interval-censored.

    Attributes
    ----------
    order : (rows,), each sorted row's place in the input.
    spans : the slice of the sorted rows that each kind takes.
    u : (rows,), each row's first finite bound.
    u_upper, width : (intervals,), the upper bound and the width of each interval.
    """

    def __init__(self, lower: Array, upper: Array, kinds: Array, log_time: bool, origin: Any):
        rows = [(kinds == kind).nonzero()[0] for kind in (EXACT, RIGHT, LEFT, INTERVAL)]
        self.order = np.concatenate(rows)
        self.spans = _consecutive_spans(rows)

        self.u = lower.take(self.order)
        if len(rows[LEFT]):
            self.u[self.spans[LEFT]] = upper[rows[LEFT]]
        if log_time:
            np.log(self.u, out=self.u)
        self.u -= part(origin, self.order)

        self.width = _NO_INTERVALS
        self.u_upper = _NO_INTERVALS
        intervals = rows[INTERVAL]
        if len(intervals):
            self.width, top = _width_and_top(lower[intervals], upper[intervals], log_time)
            # Adding the width keeps the digits that tell two close bounds apart.
            by_width = self.u[self.spans[INTERVAL]] + self.width
            self.u_upper = np.where(self.width < 1, by_width, top - part(origin, intervals))

    def without_exact(self) -> "Sets":
        """The censored rows alone."""
        skip = self.spans[EXACT].stop
        rest = copy(self)
        rest.order = self.order[skip:]
        rest.u = self.u[skip:]
        rest.spans = [slice(max(span.start - skip, 0), span.stop - skip) for span in self.spans]
        return rest


def _consecutive_spans(groups: list[Array]) -> list[slice]:
    spans = []
    start = 0
    for group in groups:
        spans.append(slice(start, start + len(group)))
        start += len(group)
    return spans


def _width_and_top(lower: Array, upper: Array, log_time: bool) -> tuple[Array, Array]:
    """The widths and the upper bounds of intervals, in (log) time."""
    if not log_time:
        return upper - lower, upper
    top = np.log(upper)
    growth = (upper - lower) / lower
    return np.where(growth < 1, np.log1p(growth), top - np.log(lower)), top
