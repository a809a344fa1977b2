"""Standard errors beside a parameter that is pinned: on a limit, or to a whole number.

The information takes such a parameter as known, but the truth need not be where it is pinned. So
each other error grows until its 95% interval spans the likelihood region along the profile of the
pinned one. For a quadratic likelihood that peaks on the limit, that is its error without the limit.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcensor._models.catalogue.coordinates import Coordinates
from skcensor._models.catalogue.finite_differences import climb
from skcensor._ranges import Range
from skcensor._utils import Array

_Z = special.ndtri(0.975)
_MOST_FALL = _Z**2 / 2  # of the log-likelihood, within the region
_PROFILE_TOL = 1e-3  # of the log-likelihood
_N_POINTS = 8  # in one stretch of a profile
_FIRST_DEPTHS = np.linspace(-8, 6, _N_POINTS)  # coordinates, signed to rise away from the limit


class _Profile(NamedTuple):
    """The best points at n positions of one axis, in order of distance from the estimate."""

    points: Array  # (n, k)
    falls: Array  # (n,), of the log-likelihood from its maximum

    def first_outside(self) -> int | None:
        """The position of the first point beyond the region."""
        outside = np.flatnonzero(~(self.falls < _MOST_FALL))
        return int(outside[0]) if len(outside) else None


def widen(space: Coordinates, point: Array, at: int, covariance: Array) -> Array | None:
    """The covariance (k, k) that allows for axis ``at``, or None if the data do not confine it."""
    if space.names[at] in space.family.integers:
        profiles = _over_whole_numbers(space, point, at)
    elif space.smooth[at] and np.isinf(point[at]):
        profiles = _away_from_limit(space, point, at)
    else:
        return None
    if not profiles:
        return None
    points = np.concatenate([point[None], *(profile.points for profile in profiles)])
    falls = np.concatenate([[0.0], *(profile.falls for profile in profiles)])
    inside = falls < _MOST_FALL

    values = space.values(points[inside])
    params = np.transpose([values[name] for name in space.names])
    ranges = Range(*space.limits())
    moves = np.abs(ranges.to_line(params) - ranges.to_line(params[0]))
    errors = np.sqrt(covariance.diagonal()) / ranges.slope(params[0])
    # At each point, the rest of the allowed fall leaves room for so many errors more.
    room = np.sqrt(2 * (_MOST_FALL - np.maximum(falls[inside], 0)))
    growth = (moves / errors + room[:, None]).max(axis=0) / _Z
    growth = np.where(errors > 0, growth, 1.0)
    return covariance * np.outer(growth, growth) if np.isfinite(growth).all() else None


def _away_from_limit(space: Coordinates, point: Array, at: int) -> list[_Profile]:
    """A wide stretch to find the edge of the region, and a close one to trace it up to there."""
    inward = -np.sign(point[at])
    wide = _profile(space, point, at, inward * _FIRST_DEPTHS)
    edge = wide.first_outside()
    if edge is None:
        return []
    step = _FIRST_DEPTHS[1] - _FIRST_DEPTHS[0]
    depths = _FIRST_DEPTHS[edge] - np.linspace(step, 0, _N_POINTS + 2)[1:-1]
    start = wide.points[max(edge - 1, 0)]
    close = _profile(space, point, at, inward * depths, start)
    return [_Profile(wide.points[:edge], wide.falls[:edge]), close]


def _over_whole_numbers(space: Coordinates, point: Array, at: int) -> list[_Profile]:
    """The profile at knots on both sides, whose distances grow geometrically."""
    axis = space.axes[at]
    knots = axis.position(axis.knots)
    own = np.abs(knots - point[at]).argmin()
    distances = np.geomspace(1, len(knots), 3 * _N_POINTS).astype(int)
    chosen = np.unique(np.clip([own - distances, own + distances], 0, len(knots) - 1))
    return [_profile(space, point, at, knots[chosen])]


def _profile(
    space: Coordinates, top: Array, at: int, positions: Array, start: Array | None = None
) -> _Profile:
    """Maximise over the other axes at each position, from ``start`` or else from the ``top``."""
    size = space.sample.effective_size
    starts = np.tile(top if start is None else start, (len(positions), 1))
    starts[:, at] = positions
    found = climb(space, starts, space.smooth_except(at), _PROFILE_TOL / size)
    return _Profile(found.point, size * (space.objective(top[None]) - found.value))
