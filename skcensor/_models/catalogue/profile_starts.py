"""Better starting points from profiles: over an end of the support, or over an axis with knots."""

import numpy as np

from skcensor._models.catalogue.coordinates import Coordinates
from skcensor._models.catalogue.finite_differences import climb, touches_data
from skcensor._utils import Array
from skcensor.distributions._catalogue.family import LOWER, UPPER

# The gaps between an end of the support and the data.
_WIDEST_GAP = 50  # in units of the axis
_SHARE_OF_AXIS = 0.98  # keeps the widest gap inside the axis's other limit
_GAP_RATIOS = np.geomspace(1, 1e-6, 20)
_GAP_TOL = 1e-8  # enough to find a peak, which a full climb then refines
_PEAKS_KEPT = 2

_FIRST_KNOTS = 16
_KNOT_TOL = 1e-3  # over the number of terms, so about a thousandth of the log-likelihood
_SPIKE_DEPTH = 14  # an end so close to the data owes its likelihood to a spike of the density
_GAPS_SPLIT = 8  # in one round
_FARTHEST_START = 30  # takes a neighbour's coordinate off its limit

_FINE_TOL = 1e-14  # neighbouring knots can differ by very little
_TIE = 1e-13
_OFF_KNOT_GAIN = 1e-11  # the least that justifies leaving the knots
_OFF_KNOT_ITERATIONS = 8
_OFF_KNOT_STRIDE = 0.1  # shorter differences straddle fewer corners


def peaks_over_gaps(space: Coordinates, start: Array) -> list[Array]:
    """Lawless's profile: its peaks over the gap from each free end of the support to the data."""
    peaks = []
    for at, axis in enumerate(space.axes):
        for limit in (LOWER, UPPER):
            if axis.contacts[limit] is not None:
                peaks += _peaks_towards_limit(space, start, at, limit)
    return peaks


def _peaks_towards_limit(space: Coordinates, start: Array, at: int, limit: int) -> list[Array]:
    axis = space.axes[at]
    gaps = min(_WIDEST_GAP * axis.unit, _SHARE_OF_AXIS * (axis.high - axis.low)) * _GAP_RATIOS
    grid = np.tile(start, (len(gaps), 1))
    grid[:, at] = axis.position(axis.low + gaps if limit == LOWER else axis.high - gaps)
    profile = climb(space, grid, space.smooth_except(at), _GAP_TOL)

    # The shortest gap is never a peak, since the rise towards it can be without bound.
    points = profile.point[:-1]
    values = profile.value[:-1]
    rise = np.diff(profile.value, prepend=-np.inf)
    is_peak = (rise[:-1] > 0) & (rise[1:] < 0) & ~touches_data(space, points).any(axis=1)
    highest_first = np.argsort(-values[is_peak])
    return list(points[is_peak][highest_first[:_PEAKS_KEPT]])


def best_over_knots(space: Coordinates, start: Array) -> Array:
    """The best point of the profile over a whole number, or over a corner at the observations.

    A few knots are tried first, and then more wherever a higher one could lie between them.
    """
    at = space.knot_axis
    if at is None:
        return start
    knots = space.axes[at].position(space.axes[at].knots)
    points = np.tile(start, (len(knots), 1))
    points[:, at] = knots
    values = np.full(len(knots), np.nan)  # NaN until a knot is tried
    untried = np.unique(np.linspace(0, len(knots) - 1, _FIRST_KNOTS).astype(int))
    while len(untried):
        profile = climb(space, points[untried], space.smooth, _KNOT_TOL / space.sample.n_distinct)
        on_spike = touches_data(space, profile.point, _SPIKE_DEPTH).any(axis=1)
        points[untried] = profile.point
        values[untried] = np.where(on_spike, -np.inf, profile.value)

        untried, neighbours = _next_knots(values)
        guesses = points[np.ix_(neighbours, space.smooth)]
        points[np.ix_(untried, space.smooth)] = np.clip(guesses, -_FARTHEST_START, _FARTHEST_START)

    best = int(np.nanargmax(values))
    if space.family.discrete:
        return points[best]
    return _best_between_knots(space, points[best], at, knots[max(best - 1, 0) : best + 2])


def best_near_knot(space: Coordinates, point: Array) -> Array:
    """The best point with the corner, if there is one, at or beside the nearest knot."""
    at = space.knot_axis
    if at is None:
        return point
    knots = space.axes[at].position(space.axes[at].knots)
    nearest = int(np.abs(knots - point[at]).argmin())
    point = point.copy()
    point[at] = knots[nearest]
    return _best_between_knots(space, point, at, knots[max(nearest - 1, 0) : nearest + 2])


def _next_knots(values: Array) -> tuple[Array, Array]:
    """The knots to try next, and for each the better of its two neighbours that have been tried."""
    tried = np.flatnonzero(~np.isnan(values))
    left = tried[:-1]
    right = tried[1:]
    gaps = right - left
    # The profile is jagged, so the longer a gap is, the higher a peak it may hide.
    hidden_rise = (gaps / len(values)) ** 1.5 / 4
    hope = np.maximum(values[left], values[right]) + hidden_rise
    hopeful = np.flatnonzero((gaps > 1) & (hope >= values[tried].max()))
    hopeful = hopeful[np.argsort(-hope[hopeful])[:_GAPS_SPLIT]]

    split = hopeful.repeat(2)
    thirds = np.tile([1 / 3, 2 / 3], len(hopeful))
    knots, first = np.unique(np.rint(left[split] + gaps[split] * thirds), return_index=True)
    better_neighbour = np.where(values[left] > values[right], left, right)
    return knots.astype(int), better_neighbour[split[first]]


def _best_between_knots(space: Coordinates, point: Array, at: int, knots: Array) -> Array:
    """The best knot, or a point between it and a neighbour, which censored rows can make better.

    On a tie the point halfway wins, as it does for the median of an even number of values.
    """
    trials = np.tile(point, (len(knots), 1))
    trials[1:, at] = (knots[1:] + knots[:-1]) / 2
    held = climb(space, trials, space.smooth, _FINE_TOL)
    best = (held.value + _TIE * np.arange(len(knots))).argmax()
    if space.sample.sets.size:
        every_axis = np.ones_like(space.smooth)
        free = climb(
            space, held.point, every_axis, _FINE_TOL, _OFF_KNOT_ITERATIONS, _OFF_KNOT_STRIDE
        )
        if free.value.max() > held.value[best] + _OFF_KNOT_GAIN:
            return free.point[free.value.argmax()]
    return held.point[best]
