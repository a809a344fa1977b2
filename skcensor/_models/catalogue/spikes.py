"""Where a density is infinite, the likelihood has no bound as that point nears an exact value.

Rounding stops the rise, so a search can take such a spike for a maximum.
"""

import numpy as np

from skcensor._models.catalogue.coordinates import Coordinates
from skcensor._models.catalogue.finite_differences import touches_data
from skcensor._models.catalogue.set_probability import Values
from skcensor._utils import Array
from skcensor.distributions._catalogue.family import LOWER, UPPER

# An end of the support.
_SPIKE_POWER = 0.999  # just below 1, which is the power of a finite density
_FINITE_POWER = 1.0001  # within the error of measuring a power of 1
_NEIGHBOUR_STEP = 0.02  # along an axis; enough to take a power that it moves from 1 to a spike's
_END_PROBABILITY = 1e-15  # its quantile stands for the end, which SciPy may not report
_SPIKE_GAP = 1e-6  # of the sample's width; an end this close has reached the data
_CAPTURE_GAP = 1e-3  # from this close, a spike draws in a search that has found no maximum

# A pole inside the support. Its log density rises equally from each distance to the next.
_POLE_DISTANCES = np.array([1e-3, 1e-5, 1e-7])  # of the sample's width
_LEAST_RISE = 4e-3  # about that of a spike: (1 - _SPIKE_POWER) * log(100)
_STEADY_RISE = 0.9  # the least share of the first rise that the second keeps


def side_closing_on_data(space: Coordinates, point: Array) -> int | None:
    """The end of the support, if any, that is closing on an observation without reaching it."""
    touching = np.flatnonzero(touches_data(space, point))
    if len(touching):
        at = touching[0]
        return space.axes[at].contact_towards(point[at])
    # An end that the shapes move has no axis of its own, so look at the density there.
    for side in (LOWER, UPPER):
        if _has_spike_at_end(space, point, side):
            return side
    return None


def _has_spike_at_end(space: Coordinates, point: Array, side: int) -> bool:
    """Whether this end is on the data, with a density that is infinite there or about to be."""
    values = space.values(point)
    power = space.tail_power(values, side)
    if power > _FINITE_POWER:
        return False
    if not _gap_to_data(space, values, side) < _SPIKE_GAP:
        return False
    if power < _SPIKE_POWER:
        return True
    steps = _NEIGHBOUR_STEP * np.eye(len(point))[space.smooth]
    neighbours = (space.values(point + step) for step in np.concatenate([steps, -steps]))
    return any(0 < space.tail_power(nearby, side) < _SPIKE_POWER for nearby in neighbours)


def side_drawn_to_data(space: Coordinates, point: Array) -> int | None:
    """The end of the support, if any, that has an infinite density and is near the data."""
    values = space.values(point)
    for side in (LOWER, UPPER):
        is_spike = 0 < space.tail_power(values, side) < _SPIKE_POWER
        if is_spike and _gap_to_data(space, values, side) < _CAPTURE_GAP:
            return side
    return None


def _gap_to_data(space: Coordinates, values: Values, side: int) -> float:
    """The distance from this end of the support to the data, in widths of the sample."""
    end = space.tail_quantile(values, side, _END_PROBABILITY)
    return float(abs(space.sample.extreme(side) - end) / space.sample.width)


def has_pole_on_data(space: Coordinates, point: Array) -> bool:
    """Whether the density rises without bound from both sides of its highest exact value."""
    sample = space.sample
    if space.family.discrete or not len(sample.exact_values):
        return False
    values = space.values(point)
    densest = np.argmax(space.family.call("logpdf", values, sample.exact_values))
    around = sample.exact_values[densest] + sample.width * _POLE_DISTANCES * np.array([[-1], [1]])
    outer_rise, inner_rise = np.diff(space.family.call("logpdf", values, around)).T
    return bool(((outer_rise > _LEAST_RISE) & (inner_rise > _STEADY_RISE * outer_rise)).all())
