"""Roots and least squares in a few parameters, each on an axis that keeps it in range."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
from scipy import optimize

from skcensor._models.catalogue.coordinates import Axis
from skcensor._utils import Array, join_names
from skcensor.exceptions import NoFiniteEstimateError

Axes = Mapping[str, Axis]
Residuals = Callable[[dict[str, Array]], Array]
_GRID = np.sinh(np.linspace(-4.2, 4.2, 29))
_REACH = 20.0
_TRIES = 6


def roots(function: Callable[[Array], Array], axis: Axis, target: float, name: str) -> list[float]:
    """Where a vectorised function, NaN wherever it is undefined, equals the statistic ``name``."""
    seen = []

    def gap(u: Array) -> Array:
        seen.append(values := function(axis.value(u)))
        return np.where(np.isfinite(values), values - target, np.nan)

    def brackets(grid: Array, depth: int) -> Iterator[Array]:
        signs = np.sign(gap(grid))
        crossings = np.flatnonzero(np.abs(np.diff(signs)) > 0)
        yield from (grid[at : at + 2] for at in crossings)
        if depth and not len(crossings):
            # A moment grows without limit just before it ceases to exist.
            for at in np.flatnonzero(np.diff(np.isnan(signs))):
                yield from brackets(np.linspace(grid[at], grid[at + 1], 9), depth - 1)

    found = [
        optimize.brentq(lambda u: gap(np.array([u]))[0], *ends, xtol=1e-14)
        for ends in brackets(_GRID, 5)
    ]
    if not found:
        values = np.concatenate(seen)
        values = values[np.isfinite(values)]
        span = f" (about {values.min():.4g} to {values.max():.4g})" if len(values) else ""
        raise NoFiniteEstimateError(f"the {name} is {target:.4g}, beyond the family's range{span}")
    return axis.value(np.array(found)).tolist()


def _descents(
    residuals: Residuals, axes: Axes, starts: Mapping[str, Array]
) -> Iterator[tuple[dict[str, float], float, list[str]]]:
    """Least squares from each of the best starts, in turn.

    Each gives the parameters, the norm of the residuals, and the parameters that ran to a limit.
    """

    def values(point: Array) -> dict[str, Array]:
        return {name: axis.value(u) for (name, axis), u in zip(axes.items(), point, strict=True)}

    def norm(point: Array) -> float:
        return float(np.linalg.norm(residuals(values(point))))

    points = np.transpose([axis.position(starts[name]) for name, axis in axes.items()])
    norms = np.array([norm(point) for point in points])
    for start in points[np.argsort(norms)[: min(_TRIES, np.isfinite(norms).sum())]]:
        end = optimize.least_squares(
            lambda point: np.nan_to_num(residuals(values(point)), nan=1e9, posinf=1e9, neginf=-1e9),
            start.clip(-_REACH, _REACH),
            bounds=(-_REACH, _REACH),
            ftol=1e-14,
            xtol=1e-12,
            gtol=1e-15,
        )
        least = norm(end.x)
        loose = [
            name
            for name, u, step in zip(axes, end.x, np.diag(np.copysign(2, end.x)), strict=True)
            if not end.success or abs(u) > 0.7 * _REACH or norm(end.x + step) < least * (1 + 1e-7)
        ]
        yield {name: float(value) for name, value in values(end.x).items()}, least, loose


def common_root(
    residuals: Residuals, axes: Axes, starts: Mapping[str, Array], cause: str
) -> dict[str, float]:
    """Parameters at which all residuals, each of order one, vanish."""
    for values, norm, _ in _descents(residuals, axes, starts):
        if norm < 1e-7:
            return values
    raise NoFiniteEstimateError(cause)


def best_fit(residuals: Residuals, axes: Axes, starts: Mapping[str, Array]) -> dict[str, float]:
    """The parameters of least squares, unless a limit of their range does better."""
    least, runaways = np.inf, list(axes)
    for values, norm, loose in _descents(residuals, axes, starts):
        if norm < least and not loose:
            return values
        if norm < least:
            least, runaways = norm, loose
    raise NoFiniteEstimateError(
        f"the fit keeps improving towards a limit of {join_names(runaways)}"
    )
