"""A few hundred weighted rows that stand for all the data, in a search from many starts."""

from typing import NamedTuple

import numpy as np

from skcensor._utils import Array
from skcensor.target._bounds import BLANK, EXACT, INTERVAL, LEFT, RIGHT, Bounds
from skcensor.target._weights import weights_or_ones

_MOST_ROWS = {EXACT: 128, RIGHT: 48, LEFT: 48, INTERVAL: 96}
_MORE_IF_TRUNCATED = 2  # since a row's window differs from those of the rows that it stands for


class Sketch(NamedTuple):
    """Distinct rows, by kind and then by time. It does not depend on the order of the data."""

    bounds: Bounds
    kinds: Array
    weights: Array
    is_whole: bool  # whether only equal rows were merged, so that the likelihood is the same


def sketch_rows(bounds: Bounds, weights: Array | None) -> Sketch:
    weights = weights_or_ones(weights, len(bounds.lower))
    kinds = np.where(weights > 0, bounds.kinds(), BLANK)
    chosen = []
    totals = []
    is_whole = True
    for kind, most in _MOST_ROWS.items():
        rows, counts = _distinct_rows(bounds, weights, np.flatnonzero(kinds == kind), kind)
        most *= _MORE_IF_TRUNCATED if bounds.truncated else 1
        if len(rows) > most:
            middles, counts = _group_neighbours(counts, most)
            rows = rows[middles]
            is_whole = False
        chosen.append(rows)
        totals.append(counts)
    rows = np.concatenate(chosen)
    return Sketch(bounds.select(rows), kinds[rows], np.concatenate(totals), is_whole)


def _distinct_rows(bounds: Bounds, weights: Array, rows: Array, kind: int) -> tuple[Array, Array]:
    """One of each set of equal rows, in order of time, with the total weight of each."""
    if not len(rows):
        return rows, np.empty(0)
    own = bounds.select(rows)
    times = {LEFT: [own.upper], INTERVAL: [own.lower, own.upper]}.get(kind, [own.lower])
    keys = np.array([*(edge for edge in (own.cutoff, own.entry) if edge is not None), *times])
    order = np.lexsort(keys) if len(keys) > 1 else keys[0].argsort()
    keys = keys[:, order]
    firsts = np.flatnonzero(np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)))
    return rows[order[firsts]], np.add.reduceat(weights[rows[order]], firsts)


def _group_neighbours(weights: Array, n_groups: int) -> tuple[Array, Array]:
    """The middle row and the total weight of each group. Groups are smallest in the two tails."""
    cumulative = weights.cumsum()
    shares = (cumulative - weights / 2) / cumulative[-1]
    groups = np.floor(n_groups * np.arccos(1 - 2 * shares) / np.pi)
    firsts = np.flatnonzero(np.diff(groups, prepend=-1))
    totals = np.add.reduceat(weights, firsts)
    return cumulative.searchsorted(totals.cumsum() - totals / 2), totals
