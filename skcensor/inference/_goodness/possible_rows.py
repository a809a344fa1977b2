"""Grouped or discrete data as a table of every row that could occur, with its probability.

A resample is then one multinomial draw of counts, however many units there are.
"""

from typing import NamedTuple

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._laws.base import RowLaws
from skcensor.inference._goodness.reported_sets import ReportedSets
from skcensor.target._bounds import INTERVAL, Bounds

_TABLE_LENGTHS = (32, 256, 2048, 16384)  # of whole numbers, tried in turn
_RARE_IN_SAMPLE = 1e-6  # what a whole resample holds with less chance than this is left out
_UNCOVERED_TOL = 1e-6  # a smaller chance of no set is the error of Turnbull's estimate


class PossibleRows(NamedTuple):
    """Sets (lower, upper] or exact values, and their probabilities, which add up to one."""

    lower: Array
    upper: Array
    probabilities: Array


def possible_rows(laws: RowLaws, bounds: Bounds, counts: Array) -> PossibleRows | None:
    """The table for rows that share one law and one window, or None if it would be long."""
    entry, cutoff = (edge[0] for edge in bounds.window())
    rare = _RARE_IN_SAMPLE / counts.sum()
    values = None
    if bounds.exact.any():
        if not laws.continuous:
            values = _likely_values(laws, entry, cutoff, rare)
        if values is None:
            return None
    elif INTERVAL not in bounds.kinds():
        return None

    # A value that no reported set takes is given exactly, or else as its cell.
    reported = ReportedSets(bounds, counts)
    if values is None:
        others = np.array([reported.edges[:-1], reported.edges[1:]])
    else:
        others = np.array([values, values])
    uncovered = 1 - reported.covered[reported.cells_of(others[1])]
    report_chances = np.append(reported.chances, np.where(uncovered > _UNCOVERED_TOL, uncovered, 0))

    lower, upper = np.clip(np.hstack([reported.sets, others]), entry, cutoff)
    open_lower = lower.copy()
    if values is not None:
        open_lower[len(reported.chances) :] -= 1  # the whole number k is the set (k - 1, k]
    masses = np.exp(laws.log_probability(open_lower[:, None], upper[:, None]))[:, 0]
    chances = report_chances * masses
    kept = chances > rare / len(chances) * chances.sum()
    return PossibleRows(lower[kept], upper[kept], chances[kept] / chances[kept].sum())


def _likely_values(laws: RowLaws, entry: float, cutoff: float, rare: float) -> Array | None:
    """The whole numbers that hold all but a share ``rare`` of a window, unless they are many."""
    first = max(laws.quantile(np.full((1, 1), rare)).item(), np.floor(entry) + 1)
    for length in _TABLE_LENGTHS:
        last = min(first + length, cutoff)
        logs = laws.log_probability(np.array([[last, entry]]), np.array([[cutoff]]))
        log_beyond_last, log_window = logs[0]
        if first <= last and log_beyond_last - log_window < np.log(rare):
            return np.arange(first, np.floor(last) + 1)
    return None
