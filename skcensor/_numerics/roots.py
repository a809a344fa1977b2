"""Roots and maxima."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import elementwise

from skcensor._utils import Array

CellFunction = Callable[[Array], Array]
_ROOT_TOL = 1e-14
_PEAK_TOL = 1e-9
_HUGE = 1e150  # stands for infinity, which SciPy's searches refuse

_NEWTON_STEPS = 200
_NEWTON_TOL = 1e-13  # relative
_ROUNDED_ZERO = 5e-16  # where a function is flat, rounding of this size would keep x moving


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
def positive_root(function: Callable[[Array], tuple[Array, Array]], start: Array) -> Array:
    """The positive root of a rising function that returns its value and slope.

    This is Newton's method inside a bracket. It runs within likelihoods, for which SciPy's root
    finders are too slow.
    """
    x = start
    low = np.zeros_like(start)
    high = np.full_like(start, np.inf)
    for _ in range(_NEWTON_STEPS):
        value, slope = function(x)
        low = np.where(value < 0, x, low)
        high = np.where(value < 0, high, x)
        newton = x - value / slope
        in_bracket = ((newton > low) & (newton < high)) | (newton == x)
        fallback = np.where(np.isinf(high), 2 * x, (low + high) / 2)
        previous = x
        x = np.where(in_bracket, newton, fallback)
        x = np.where(np.abs(value) < _ROUNDED_ZERO, previous, x)
        if not (np.abs(x - previous) > _NEWTON_TOL * x).any():
            break
    return x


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
