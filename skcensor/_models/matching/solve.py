"""Roots and minima in a few parameters, each on an axis that keeps it in range.

The searches move along the axes, whose coordinates are called ``u``.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize

from skcensor._models.catalogue.coordinates import Axis
from skcensor._models.matching.minimax import least_largest
from skcensor._utils import Array, join_names
from skcensor.exceptions import NoFiniteEstimateError

Axes = Mapping[str, Axis]
Residuals = Callable[[dict[str, Array]], Array]

_GRID = np.sinh(np.linspace(-4.2, 4.2, 29))  # where signs are compared: finely near u = 0
_N_ZOOMS = 5
_ZOOM_POINTS = 9
_ROOT_TOL = 1e-14
_N_STARTS = 6
_MOST_U = 20.0  # the bound of least squares on each axis
_RUNAWAY_U = 0.7 * _MOST_U  # a parameter this far out is heading for its limit
_PROBE_STEP = 2.0  # a true minimum is worse this much farther out ...
_LEAST_RISE = 1e-7  # ... by at least this share
_UNDEFINED = 1e9  # stands for a residual that is not finite, which SciPy refuses
_SOLVED = 1e-7  # the norm below which residuals of order one count as zero


def roots(function: Callable[[Array], Array], axis: Axis, target: float, name: str) -> list[float]:
    """Where a vectorised function, NaN wherever it is undefined, equals the statistic ``name``."""
    seen = []

    def gap(u: Array) -> Array:
        values = function(axis.value(u))
        seen.append(values)
        return np.where(np.isfinite(values), values - target, np.nan)

    found = [
        optimize.brentq(lambda u: gap(np.array([u]))[0], low, high, xtol=_ROOT_TOL)
        for low, high in _brackets(gap, _GRID, _N_ZOOMS)
    ]
    if not found:
        values = np.concatenate(seen)
        values = values[np.isfinite(values)]
        span = f" (about {values.min():.4g} to {values.max():.4g})" if len(values) else ""
        raise NoFiniteEstimateError(f"the {name} is {target:.4g}, beyond the family's range{span}")
    return axis.value(np.array(found)).tolist()


def _brackets(
    function: Callable[[Array], Array], grid: Array, n_zooms: int
) -> Iterator[tuple[float, float]]:
    """Neighbours in the grid between which the function changes sign."""
    signs = np.sign(function(grid))
    crossings = np.flatnonzero(np.abs(np.diff(signs)) > 0)
    for at in crossings:
        yield grid[at], grid[at + 1]
    if len(crossings) or not n_zooms:
        return
    # A moment grows without limit just before it ceases to exist, so look closer where it does.
    for at in np.flatnonzero(np.diff(np.isnan(signs))):
        finer = np.linspace(grid[at], grid[at + 1], _ZOOM_POINTS)
        yield from _brackets(function, finer, n_zooms - 1)


class _Descent(NamedTuple):
    """Where a search ended, the residuals' norm there, and the parameters that ran away."""

    values: dict[str, float]
    norm: float
    runaways: list[str]


def _least_squares(residuals: Callable[[Array], Array], start: Array) -> optimize.OptimizeResult:
    return optimize.least_squares(
        residuals,
        start.clip(-_MOST_U, _MOST_U),
        bounds=(-_MOST_U, _MOST_U),
        ftol=1e-14,
        xtol=1e-12,
        gtol=1e-15,
    )


def _descents(
    residuals: Residuals, axes: Axes, starts: Mapping[str, Array], minimax: bool = False
) -> Iterator[_Descent]:
    """Least squares, or the least largest residual, from each of the best starts in turn."""
    search = partial(least_largest, reach=_RUNAWAY_U) if minimax else _least_squares

    def values(point: Array) -> dict[str, Array]:
        return {name: axis.value(u) for (name, axis), u in zip(axes.items(), point, strict=True)}

    def norm(point: Array) -> float:
        return float(np.linalg.norm(residuals(values(point)), np.inf if minimax else None))

    def finite_residuals(point: Array) -> Array:
        found = residuals(values(point))
        return np.nan_to_num(found, nan=_UNDEFINED, posinf=_UNDEFINED, neginf=-_UNDEFINED)

    def ran_away(end: Array, index: int, least: float) -> bool:
        if abs(end[index]) > _RUNAWAY_U:
            return True
        farther = end.copy()
        farther[index] += np.copysign(_PROBE_STEP, end[index])
        if norm(farther) < least * (1 + _LEAST_RISE):
            return True
        # On a ridge, the other parameters must follow before the gain shows.
        may_be_ridge = len(end) > 1 and abs(end[index]) > _PROBE_STEP
        return may_be_ridge and least_across(farther, index) < least * (1 + _LEAST_RISE)

    def least_across(point: Array, index: int) -> float:
        """The least norm with one coordinate held."""
        result = search(
            lambda others: finite_residuals(np.insert(others, index, point[index])),
            np.delete(point, index),
        )
        return norm(np.insert(result.x, index, point[index]))

    points = np.transpose([axis.position(starts[name]) for name, axis in axes.items()])
    norms = np.array([norm(point) for point in points])
    n_starts = min(_N_STARTS, np.isfinite(norms).sum())
    for start in points[np.argsort(norms)[:n_starts]]:
        result = search(finite_residuals, start)
        least = norm(result.x)
        runaways = [
            name
            for index, name in enumerate(axes)
            if not result.success or ran_away(result.x, index, least)
        ]
        found = {name: float(value) for name, value in values(result.x).items()}
        yield _Descent(found, least, runaways)


def common_root(
    residuals: Residuals, axes: Axes, starts: Mapping[str, Array], cause: str
) -> dict[str, float]:
    """Parameters at which all residuals, each of order one, vanish. ``cause`` is the error."""
    for descent in _descents(residuals, axes, starts):
        if descent.norm < _SOLVED:
            return descent.values
    raise NoFiniteEstimateError(cause)


def best_fit(
    residuals: Residuals, axes: Axes, starts: Mapping[str, Array], minimax: bool = False
) -> dict[str, float]:
    """The parameters of least squares or minimax, unless a limit of their range does better."""
    best = _Descent({}, np.inf, list(axes))
    for descent in _descents(residuals, axes, starts, minimax):
        if descent.norm < best.norm:
            if not descent.runaways:
                return descent.values
            best = descent
    raise NoFiniteEstimateError(
        f"the fit keeps improving towards a limit of {join_names(best.runaways)}"
    )
