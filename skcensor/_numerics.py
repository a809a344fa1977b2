"""Roots, maxima and integrals of many functions at once, one for each cell of an array.

The function that these take maps an array of the full shape to one of the same shape, as a law's
methods do for all rows together.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from skcensor._utils import Array

CellFunction = Callable[[Array], Array]
_ROOT_TOL = 1e-14
_PEAK_TOL = 1e-9
_HUGE = 1e150  # stands for infinity, which SciPy's searches refuse


def _on_open_cells(function: CellFunction, start: Array) -> tuple[Callable[..., Array], Array]:
    """The function as SciPy calls it, on the cells that are still open; and the cells' numbers."""

    def evaluate(x: Array, cells: Array) -> Array:
        everywhere = np.array(start, dtype=float, order="C")
        np.put(everywhere, cells.astype(np.intp), x)
        values = np.take(function(everywhere), cells.astype(np.intp))
        return np.clip(values, -_HUGE, _HUGE)

    return evaluate, np.arange(start.size).reshape(start.shape)


@np.errstate(all="ignore")
def find_roots(function: CellFunction, low: Array, high: Array) -> Array:
    """Where each cell's function is zero between low and high; NaN if it keeps one sign."""
    evaluate, cells = _on_open_cells(function, low)
    tolerances = {"xatol": _ROOT_TOL, "xrtol": 4 * np.finfo(float).eps}
    return elementwise.find_root(evaluate, (low, high), args=(cells,), tolerances=tolerances).x


@np.errstate(all="ignore")
def find_peaks(function: CellFunction, grid: Array) -> tuple[Array, Array]:
    """The place and height of each cell's one maximum within an increasing grid.

    ``grid`` has the trial places along its first axis, before the axes of the cells. A function
    that is highest at an end of the grid gives that end.
    """
    heights = np.array([function(places) for places in grid])
    best = np.nan_to_num(heights, nan=-np.inf).argmax(axis=0)[None]

    def beside_best(offset: int) -> Array:
        return np.take_along_axis(grid, np.clip(best + offset, 0, len(grid) - 1), axis=0)[0]

    place = beside_best(0)
    height = np.take_along_axis(heights, best, axis=0)[0]
    depth, cells = _on_open_cells(lambda x: -function(x), place)
    bracket = (beside_best(-1), place, beside_best(1))
    found = elementwise.find_minimum(depth, bracket, args=(cells,), tolerances={"xatol": _PEAK_TOL})
    better = -found.f_x > np.maximum(height, -_HUGE)
    return np.where(better, found.x, place), np.where(better, -found.f_x, height)


class Quadrature(NamedTuple):
    """A rule on (0, 1). ``complements`` is ``1 - nodes``, with its digits kept near 1."""

    nodes: Array
    complements: Array
    weights: Array


def tanh_sinh(first: int, last: int, gap: float, sharpness: float = np.pi) -> Quadrature:
    """The rule with nodes ``expit(sharpness * sinh(k * gap))``, for k from first to last.

    Its nodes crowd towards both ends, so it tolerates singularities there. The rule is fixed so
    that callers can sum node by node: SciPy's adaptive one holds every node of every row at once.
    """
    steps = gap * np.arange(first, last + 1)
    nodes = special.expit(sharpness * np.sinh(steps))
    complements = special.expit(-sharpness * np.sinh(steps))
    return Quadrature(nodes, complements, gap * sharpness * np.cosh(steps) * nodes * complements)
