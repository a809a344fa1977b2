"""Any censoring, as the chance that a value is reported as each set that holds it.

The estimate of that chance is the set's share of the rows, over its probability under Turnbull's
estimate. Where that has mass, the chances add up to at most one, and the rest is the chance of an
exact value. Elsewhere the data do not fix them, so the ends of the sets that lie in one *gap*,
between the same two masses, are moved towards each other. The ends then cut the line into *cells*,
and a value that no set takes is reported as its cell.
"""

import numpy as np

from skcensor._models.nonparametric.product_limit import covering_sum
from skcensor._models.nonparametric.turnbull import turnbull
from skcensor._utils import Array
from skcensor.inference._goodness.censoring import Censoring, Outcomes
from skcensor.target._bounds import Bounds

_PULL = 0.6  # the share of the way, chosen by simulation, that `_narrow_gaps` moves an end


class ReportedSets(Censoring):
    """The distinct censored sets of a sample, and the chance of each being reported.

    Attributes
    ----------
    sets : ndarray of shape (2, sets)
        Their lower ends, then their upper ends.
    chances : ndarray of shape (sets,)
        The chance that a value inside a set is reported as that set.
    edges : ndarray of shape (cells + 1,)
        Cell k is (edges[k], edges[k + 1]], and a set is a run of cells.
    covered : ndarray of shape (cells,)
        The chance that a value in a cell is reported as any of the sets.
    """

    by_row = False

    def __init__(self, bounds: Bounds, counts: Array) -> None:
        lower = np.where(bounds.lower > bounds.floor, bounds.lower, -np.inf)
        upper = bounds.upper
        censored = lower < upper
        self._has_exact_rows = not censored.all()
        sets, set_of_row = np.unique(
            [lower[censored], upper[censored]], axis=1, return_inverse=True
        )
        shares = np.bincount(set_of_row.ravel(), counts[censored]) / counts.sum()

        estimate = turnbull(Bounds(lower, upper, None, None, -np.inf), counts)
        gaps = estimate.upper.searchsorted(sets, side="right")
        cdf_at_lower, cdf_at_upper = np.append(0.0, estimate.mass.cumsum())[gaps]
        self.chances = shares / (cdf_at_upper - cdf_at_lower)
        self.sets = _narrow_gaps(sets, gaps, self.chances)

        self.edges = np.unique(np.append(self.sets, [-np.inf, np.inf]))
        n_cells = len(self.edges) - 1
        start, stop = self.edges.searchsorted(self.sets)
        self.covered = covering_sum(start, stop, self.chances, n_cells)
        self._tree = _SegmentTree(start, stop, self.chances, n_cells)

    def cells_of(self, values: Array) -> Array:
        return self.edges.searchsorted(values) - 1

    def outcomes(self) -> Outcomes:
        """The sets, and then the cells, which hold the values that no set takes."""
        lower, upper = np.hstack([self.sets, [self.edges[:-1], self.edges[1:]]])
        chance = np.append(self.chances, np.maximum(1 - self.covered, 0))
        is_cell = np.arange(len(chance)) >= len(self.chances)
        return Outcomes(lower, upper, chance, drawn=is_cell & self._has_exact_rows)

    def censor_drawn(
        self, values: Array, rows: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        return values, values

    def censor(self, values: Array, rows: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        cells = self.cells_of(values)
        # A value that no set takes is exact, or else known by its cell, such as an empty class.
        ends = np.array(
            [values, values] if self._has_exact_rows else self.edges[[cells, cells + 1]]
        )
        chosen = self._tree.choose(cells, rng.random(values.shape))
        taken = chosen >= 0
        ends[:, taken] = self.sets[:, chosen[taken]]
        return ends[0], ends[1]


class _SegmentTree:
    """Runs [start, stop) of cells, filed so that one over a cell is drawn in log(cells) steps.

    Cell k is the leaf ``n_cells + k``, and the parent of a node is ``node // 2``. A run is filed
    under the few nodes that together span it, so those over a cell lie on its path to the root.
    The chances of all filings are laid end to end on a line, in the order of their nodes.
    """

    def __init__(self, start: Array, stop: Array, chances: Array, n_cells: int) -> None:
        self._n_cells = n_cells
        nodes, runs = _spanning_nodes(start + n_cells, stop + n_cells)
        order = nodes.argsort(kind="stable")
        self._runs = runs[order]
        self._filing_starts = np.append(0.0, chances[self._runs].cumsum())
        first_filings = nodes[order].searchsorted(np.arange(2 * (n_cells + 1)))
        self._node_starts = self._filing_starts[first_filings]

    def choose(self, cells: Array, uniforms: Array) -> Array:
        """For each cell, the run that its uniform number selects, or -1 for none."""
        chosen = np.full(cells.shape, -1)
        node = cells + self._n_cells
        unspent = uniforms  # less the chances of the nodes passed; negative once a run is chosen
        while node.any():
            place = self._node_starts[node] + unspent
            node_end = self._node_starts[node + 1]
            here = (unspent >= 0) & (place < node_end)
            filing = self._filing_starts.searchsorted(place[here], side="right") - 1
            chosen[here] = self._runs[filing]
            unspent = place - node_end
            node = node // 2
        return chosen


def _spanning_nodes(start: Array, stop: Array) -> tuple[Array, Array]:
    """The nodes that span each run [start, stop) of leaves, and the run of each."""
    nodes = [np.zeros(0, int)]
    runs = [np.zeros(0, int)]
    while (start < stop).any():
        # An end node whose sibling is outside the run is filed. Parents stand for the rest.
        at_start = np.flatnonzero((start < stop) & (start % 2 == 1))
        at_stop = np.flatnonzero((start < stop) & (stop % 2 == 1))
        nodes += [start[at_start], stop[at_stop] - 1]
        runs += [at_start, at_stop]
        start = (start + 1) // 2
        stop = stop // 2
    return np.concatenate(nodes), np.concatenate(runs)


def _narrow_gaps(sets: Array, gaps: Array, chances: Array) -> Array:
    """Move the ends that share a gap towards their mean, unless no set spans the gap.

    Left where they are, they leave narrow cells that tell too much, and the test rejects too
    seldom. Moved all the way, they tell too little, and small samples are rejected too often.
    ``gaps`` numbers the gap of each end. Like ``sets`` and the result, it has shape (2, sets).
    """
    values = np.unique(sets)
    places = values.searchsorted(sets)
    # A stretch that no set covers parts the ends on its two sides into different groups.
    uncovered = covering_sum(places[0], places[1], None, len(values) - 1) == 0
    uncovered_before = np.append(0, uncovered.cumsum())
    finite = np.isfinite(sets)
    group = (gaps + uncovered_before[places])[finite]
    ends = sets[finite]
    weights = np.broadcast_to(chances, sets.shape)[finite]

    # Measure from one of each group's ends, so that ends which agree stay exactly as they are.
    origin = np.zeros(group.max(initial=0) + 1)
    origin[group] = ends
    shift = np.bincount(group, weights * (ends - origin[group])) / np.bincount(group, weights)
    means = origin[group] + shift[group]
    moved = sets.copy()
    moved[finite] = ends + _PULL * (means - ends)
    return moved
