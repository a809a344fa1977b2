"""Unbounded coordinates for the free parameters, in which the support always covers the data.

Each parameter has an axis, which maps the whole line to the parameter's range. Where a parameter
moves an end of the support, its range stops at the value that brings that end into *contact* with
the nearest observation. An infinite coordinate is exactly on a limit of its axis.
"""

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from skcensor._models.catalogue.sample import Sample
from skcensor._models.catalogue.set_probability import Values
from skcensor._ranges import Range
from skcensor._utils import Array
from skcensor.distributions._catalogue.family import LOWER, UPPER

_ROUNDING = 4 * np.finfo(float).eps  # the relative error that loc + end * scale may have
_INSET = 0.05  # of a unit; how far inside its limits a value from outside them is put
_NEAR_LIMIT = 3.0  # a value within exp(-3) units of a limit is near it
_TAIL_RATIO = 100  # between one of the probabilities below and the next
_TAIL_PROBABILITIES = [1e-6, 1e-8, 1e-10]  # far enough out for the leading power to rule


class Axis(NamedTuple):
    """The map from a coordinate u on the whole line to a value in (low, high).

    Between two finite limits it is that of ``Range``. The others are measured in ``unit``:
    ``low + unit * exp(u)``, ``high - unit * exp(-u)``, or ``centre + unit * sinh(u)``.
    """

    low: float
    high: float
    unit: float = 1.0
    centre: float = 0.0
    # For each limit, the side of the support that is then in contact with the data, if any.
    contacts: tuple[int | None, int | None] = (None, None)
    # Values to try one by one, where the likelihood has no derivative. The map is then linear.
    knots: Array | None = None

    def value(self, u: Array) -> Array:
        """The value at each coordinate."""
        if self.knots is not None:
            # The last knot must come back exactly, or the support could miss it.
            last = self.knots[-1]
            return np.where(u == self.position(last), last, self.centre + self.unit * u)
        if np.isinf(self.low) and np.isinf(self.high):
            return self.centre + self.unit * np.sinh(u)
        if np.isinf(self.low):
            return self.high - self.unit * np.exp(-u)
        if np.isinf(self.high):
            return self.low + self.unit * np.exp(u)
        return Range(self.low, self.high).from_line(u)

    def position(self, value: Any) -> Array:
        """The inverse of ``value``. What is not inside the limits, even NaN, is put just inside."""
        if self.knots is not None:
            return (value - self.centre) / self.unit
        if np.isinf(self.low) and np.isinf(self.high):
            return np.arcsinh((value - self.centre) / self.unit)
        inset = _INSET * min(self.unit, self.high - self.low)
        value = np.where(value > self.low, value, self.low + inset)
        value = np.where(value < self.high, value, self.high - inset)
        above_low = self.unit if np.isinf(self.low) else np.abs(value - self.low)
        below_high = self.unit if np.isinf(self.high) else np.abs(value - self.high)
        return np.log(above_low / below_high)

    def near_limits(self) -> tuple[float, float]:
        """The coordinates beyond which each limit is near; infinite where there is none."""
        if self.knots is not None:
            return -np.inf, np.inf
        distance = _NEAR_LIMIT
        width = self.high - self.low
        if np.isfinite(width):
            distance += max(np.log(width / self.unit), 0)
        low = -distance if np.isfinite(self.low) else -np.inf
        high = distance if np.isfinite(self.high) else np.inf
        return low, high

    def contact_towards(self, u: float) -> int | None:
        """The side of the support, if any, that meets the data at the limit that u points to."""
        return self.contacts[UPPER if u > 0 else LOWER]


class _MovedEnd(NamedTuple):
    """An end of the support that lies at ``offset + slope * value``, for the value of one axis."""

    side: int
    offset: float
    slope: float

    def value_at(self, observation: float) -> float:
        """The value that puts this end on an observation, with any rounding on the outside."""
        value = (observation - self.offset) / self.slope
        if self.offset or abs(self.slope) != 1:
            margin = _ROUNDING * (abs(value * self.slope) + abs(self.offset))
            value += _outward(self.side) * margin / self.slope
        return value


def _outward(side: int) -> float:
    """The direction in which this end of the support moves away from the data."""
    return -1.0 if side == LOWER else 1.0


class Coordinates:
    """One axis for each free parameter.

    Some axes stand for another quantity, so that the data limit each axis by itself. When loc and
    scale are both free, loc's axis stands for the first finite end of the support, and scale's for
    the second, if there is one. A shape that places a corner stands for the corner's position.

    Attributes
    ----------
    names, axes : lists of length k
    finite_ends : dict
        By side, the finite ends of the support at loc 0 and scale 1.
    near_limits : array of shape (2, k)
        For each side and axis, the coordinate beyond which that limit is near.
    smooth : boolean array of shape (k,)
        The axes without knots, along which Newton's method can move.
    knot_axis : int or None
        The position of the axis with knots. A family has at most one.
    """

    def __init__(self, sample: Sample, held: Mapping[str, float], min_threshold: float) -> None:
        self.sample = sample
        self.family = sample.family
        self.held = held
        self.names = [name for name in self.family.ranges if name not in held]
        self.finite_ends = {
            side: end for side, end in enumerate(self.family.ends) if np.isfinite(end)
        }
        # By the name of an axis, the side of the support that it stands for.
        self._end_axes: dict[str, int] = {}
        if "loc" in self.names and "scale" in self.names:
            self._end_axes = dict(zip(("loc", "scale"), self.finite_ends, strict=False))
        self.axes = [self._make_axis(name, min_threshold) for name in self.names]
        self.near_limits = np.reshape([axis.near_limits() for axis in self.axes], (-1, 2)).T
        self.smooth = np.array([axis.knots is None for axis in self.axes], dtype=bool)
        self.knot_axis = None if self.smooth.all() else int(self.smooth.argmin())
        self._corner_shape = self._find_corner_shape()

    def _make_axis(self, name: str, min_threshold: float) -> Axis:
        family = self.family
        sample = self.sample
        low, high = family.ranges[name]
        if name in family.integers:
            latest_start = min(sample.first, sample.last + 1) - self.held["loc"]
            return Axis(low, high, knots=np.arange(low, latest_start + 1))
        # A power of two leaves no rounding in the coordinate of a knot.
        unit = 2 ** np.round(np.log2(sample.width))
        if name == family.kink and len(sample.exact_values):
            knots = np.unique(sample.finite_bounds())
            return Axis(low, high, unit, centre=knots[0], knots=knots)
        if name == "loc":
            axis = Axis(min_threshold, high, unit, centre=sample.middle)
        else:
            axis = Axis(low, high, unit if name in family.units else 1.0)
        for end in self._moved_ends(name):
            axis = self._stop_at_contact(name, axis, end)
        return axis

    def _moved_ends(self, name: str) -> list[_MovedEnd]:
        """The ends of the support that this axis moves."""
        if name in self.family.end_shapes:
            side = self.family.end_shapes.index(name)
            return [_MovedEnd(side, self.held["loc"], self.held["scale"])]
        if name in self._end_axes:
            return [_MovedEnd(self._end_axes[name], 0.0, 1.0)]
        ends = self.finite_ends.items()
        if name == "loc" and "scale" in self.held:
            return [_MovedEnd(side, end * self.held["scale"], 1.0) for side, end in ends]
        if name == "scale" and "loc" in self.held:
            return [_MovedEnd(side, self.held["loc"], end) for side, end in ends if end != 0]
        return []

    def _stop_at_contact(self, name: str, axis: Axis, end: _MovedEnd) -> Axis:
        """Cut the axis short where this end of the support would pass an observation."""
        contact = end.value_at(self.sample.extreme(end.side))
        rises_towards_data = end.slope * _outward(end.side) < 0
        if rises_towards_data:
            if contact < axis.high:
                return axis._replace(high=contact, contacts=(axis.contacts[LOWER], end.side))
            return axis
        # Unlike a scale, the upper end that its axis stands for may be negative.
        stands_for_upper_end = name == "scale" and name in self._end_axes
        if contact > axis.low or stands_for_upper_end:
            return axis._replace(low=contact, contacts=(end.side, axis.contacts[UPPER]))
        return axis

    def _find_corner_shape(self) -> str | None:
        """The shape, if any, whose axis stands for the position of the corner."""
        if self.knot_axis is None or self.family.kink == "loc":
            return None
        return self.family.kink

    def on(self, sample: Sample) -> "Coordinates":
        """The same axes, with the objective of a sample that stands for this one."""
        other = copy.copy(self)
        other.sample = sample
        return other

    def values(self, u: Array) -> dict[str, Any]:
        """All parameters, each of shape (...), for coordinates of shape (..., k)."""
        values: dict[str, Any] = dict(self.held)
        for at, (name, axis) in enumerate(zip(self.names, self.axes, strict=True)):
            values[name] = axis.value(u[..., at])
        if self._end_axes:
            values["loc"], values["scale"] = self._place_support(values["loc"], values["scale"])
        if self._corner_shape is not None:
            corner = values[self._corner_shape]
            values[self._corner_shape] = np.clip((corner - values["loc"]) / values["scale"], 0, 1)
        return values

    def _place_support(self, first_end: Array, second: Array) -> tuple[Array, Array]:
        """Loc and scale, from the first finite end and either the second end or the scale."""
        side = self._end_axes["loc"]
        standard_end = self.finite_ends[side]
        two_ends = "scale" in self._end_axes
        scale = second
        if two_ends:
            scale = (second - first_end) / (self.finite_ends[UPPER] - standard_end)
        if standard_end == 0:
            return first_end, scale
        # Widen the support a little, so that rounding leaves no observation outside it.
        margin = _ROUNDING * (np.abs(first_end) + np.abs(standard_end * scale))
        if two_ends:
            scale = scale + 4 * margin
        return first_end - standard_end * scale + _outward(side) * margin, scale

    def position(self, values: Values) -> Array:
        """The inverse of ``values``."""
        on_axes = dict(values)
        for name, side in self._end_axes.items():
            on_axes[name] = values["loc"] + self.finite_ends[side] * values["scale"]
        if self._corner_shape is not None:
            corner = values["loc"] + values[self._corner_shape] * values["scale"]
            on_axes[self._corner_shape] = corner
        pairs = zip(self.names, self.axes, strict=True)
        columns = [axis.position(on_axes[name]) for name, axis in pairs]
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    def contact_bounds(self, depth: float) -> Range:
        """The coordinates, ``depth`` beyond near, of each limit at which there is contact.

        Each end of the result has shape (k,), and is infinite where a limit has no contact.
        """
        below = [axis.contacts[LOWER] is not None for axis in self.axes]
        above = [axis.contacts[UPPER] is not None for axis in self.axes]
        return Range(
            np.where(below, self.near_limits[LOWER] - depth, -np.inf),
            np.where(above, self.near_limits[UPPER] + depth, np.inf),
        )

    def limits(self) -> Array:
        """The lower and upper limits of the free parameters, given the data: shape (2, k)."""
        # The limits of an axis that stands for something else are not those of its parameter.
        replaced = set()
        if self._end_axes:
            replaced.add("scale")
            if self.finite_ends[self._end_axes["loc"]] != 0:
                replaced.add("loc")
        limits = [
            self.family.ranges[name] if name in replaced else (axis.low, axis.high)
            for name, axis in zip(self.names, self.axes, strict=True)
        ]
        return np.array(limits).T

    def smooth_except(self, at: int | np.integer) -> Array:
        """The smooth axes other than this one, over which its profile is maximised."""
        return self.smooth & (np.arange(len(self.axes)) != at)

    def tail_quantile(self, values: Values, side: int, probability: Any) -> Array:
        """The value that has this probability between it and that end of the support."""
        return self.family.call("ppf" if side == LOWER else "isf", values, probability)

    def tail_power(self, values: Values, side: int) -> float:
        """The a with which a tail vanishes as gap ** a, at a free end beside an exact value.

        Up to 2, estimates of that end are not regular (Smith 1985); below 1, the likelihood has
        no bound. It is infinite for any other end.
        """
        beside_exact_value = self.sample.extreme(side) in self.sample.exact_values
        is_free = any(name in self.names for name in self.family.moving(side))
        if self.family.discrete or not (beside_exact_value and is_free):
            return np.inf
        standard = {**values, "loc": 0.0, "scale": 1.0}
        quantiles = self.tail_quantile(standard, side, _TAIL_PROBABILITIES)
        inner_gap, outer_gap = np.abs(np.diff(quantiles))
        if not outer_gap > 0:  # the quantiles are within rounding of the end
            return 0.0
        if inner_gap > outer_gap:
            return float(np.log(_TAIL_RATIO) / np.log(inner_gap / outer_gap))
        return np.inf

    def objective(self, u: Array) -> Array:
        """The mean log-likelihood, of shape (...), for coordinates of shape (..., k)."""
        flat = u.reshape(-1, u.shape[-1])
        return self.sample.mean_log_likelihood(self.values(flat)).reshape(u.shape[:-1])
