"""Unbounded coordinates for the free parameters, whose limits take the data into account."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from skcensor._models.catalogue.sample import Sample, Values
from skcensor._utils import Array

_SLACK = 4 * np.finfo(float).eps


class Axis(NamedTuple):
    """The map from the whole line to (low, high). An infinite coordinate is on the limit.

    ``ends`` says, for each limit, which end of the support meets the data there, if any. An axis
    with ``knots`` is linear, and is searched at those values.
    """

    low: float
    high: float
    unit: float = 1.0
    centre: float = 0.0
    ends: tuple[int | None, int | None] = (None, None)
    knots: Array | None = None

    def value(self, u: Array) -> Array:
        low, high = self.low, self.high
        if self.knots is not None:
            # The outer knots must come back exactly, or the support could miss them.
            return np.where(u == self.position(self.knots[-1]), self.knots[-1], self._line(u))
        if np.isinf(low) and np.isinf(high):
            return self.centre + self.unit * np.sinh(u)
        if np.isinf(low) or np.isinf(high):
            return high - self.unit * np.exp(-u) if np.isinf(low) else low + self.unit * np.exp(u)
        gap = (high - low) * special.expit(-np.abs(u))
        return np.where(u < 0, low + gap, high - gap)

    def _line(self, u: Array) -> Array:
        return self.centre + self.unit * u

    def position(self, value: Any) -> Array:
        """The inverse of ``value``. What is not inside the limits is put a little way inside."""
        if self.knots is not None:
            return (value - self.centre) / self.unit
        if np.isinf(self.low) and np.isinf(self.high):
            return np.arcsinh((value - self.centre) / self.unit)
        inset = 0.05 * min(self.unit, self.high - self.low)
        value = np.where(value > self.low, value, self.low + inset)
        value = np.where(value < self.high, value, self.high - inset)
        above, below = (
            self.unit if np.isinf(limit) else np.abs(value - limit)
            for limit in (self.low, self.high)
        )
        return np.log(above / below)

    def near(self) -> tuple[float, float]:
        """The coordinates beyond which each limit is close; infinite where there is none."""
        width = self.high - self.low
        reach = 3 + (max(np.log(width / self.unit), 0) if np.isfinite(width) else 0)
        if self.knots is not None:
            return -np.inf, np.inf
        return -reach if self.low > -np.inf else -np.inf, reach if self.high < np.inf else np.inf


class Coordinates:
    """One axis for each free parameter.

    When loc and scale are both free, their axes carry the finite ends of the support instead, so
    that the data bound each axis by itself. A shape that places a corner carries that corner.
    """

    def __init__(self, sample: Sample, held: Mapping[str, float], min_threshold: float) -> None:
        self.family = family = sample.family
        self.sample, self.held = sample, held
        self.names = [name for name in family.ranges if name not in held]
        self.ends = {side: end for side, end in enumerate(family.ends) if np.isfinite(end)}
        self.carries_ends = "loc" in self.names and "scale" in self.names
        self.axes = [self._axis(name, min_threshold) for name in self.names]
        self.near = np.reshape([axis.near() for axis in self.axes], (-1, 2)).T
        self.smooth = np.array([axis.knots is None for axis in self.axes], dtype=bool)

    def _axis(self, name: str, min_threshold: float) -> Axis:
        family, sample = self.family, self.sample
        low, high = family.ranges[name]
        if name in family.integers:
            return Axis(low, high, knots=np.arange(low, min(sample.first, sample.last + 1) + 1))
        # A power of two leaves no rounding in the coordinate of a knot.
        unit = 2 ** np.round(np.log2(sample.spread))
        if name == family.kink and len(sample.values):
            knots = np.unique(sample.rows[:2][np.isfinite(sample.rows[:2])])
            return Axis(low, high, unit, knots[0], knots=knots)
        axis = Axis(low, high, unit if name in ("loc", *family.units) else 1.0)
        if name == "loc":
            axis = axis._replace(low=min_threshold, centre=sample.middle)
        for side, offset, slope in self._moves(name):
            reach = ((sample.first, sample.last)[side] - offset) / slope
            if offset or abs(slope) != 1:
                reach += (side - 0.5) * 2 * _SLACK * (abs(reach * slope) + abs(offset)) / slope
            if (slope > 0) == (side == 0) and reach < axis.high:
                axis = axis._replace(high=reach, ends=(axis.ends[0], side))
            elif (slope > 0) != (side == 0) and (reach > axis.low or self._is_upper_end(name)):
                axis = axis._replace(low=reach, ends=(side, axis.ends[1]))
        return axis

    def _is_upper_end(self, name: str) -> bool:
        return name == "scale" and self.carries_ends and len(self.ends) == 2

    def _moves(self, name: str) -> list[tuple[int, float, float]]:
        """The ends of the support that this axis moves, each as side, offset and slope."""
        if name in self.family.limits:
            return [(self.family.limits.index(name), self.held["loc"], self.held["scale"])]
        if self.carries_ends:
            carried = zip(("loc", "scale"), self.ends, strict=False)
            return [(side, 0.0, 1.0) for carrier, side in carried if carrier == name]
        if name == "loc":
            return [(side, end * self.held["scale"], 1.0) for side, end in self.ends.items()]
        if name == "scale":
            return [(side, self.held["loc"], end) for side, end in self.ends.items() if end]
        return []

    def _carries_corner(self) -> bool:
        kink = self.family.kink
        return kink != "loc" and kink in self.names and not self.smooth[self.names.index(kink)]

    def values(self, u: Array) -> dict[str, Any]:
        """All parameters, for coordinates along the last axis of ``u``."""
        values: dict[str, Any] = dict(self.held)
        for at, (name, axis) in enumerate(zip(self.names, self.axes, strict=True)):
            values[name] = axis.value(u[..., at])
        if self.carries_ends and self.ends:
            (side, end), *other = self.ends.items()
            if other:
                values["scale"] = (values["scale"] - values["loc"]) / (other[0][1] - end)
            if end:  # rounding must not push an observation outside the support
                slack = _SLACK * (np.abs(values["loc"]) + np.abs(end * values["scale"]))
                values["scale"] = values["scale"] + 4 * slack * len(other)
                values["loc"] = values["loc"] - end * values["scale"] + (2 * side - 1) * slack
        if self._carries_corner():
            kink = str(self.family.kink)
            values[kink] = np.clip((values[kink] - values["loc"]) / values["scale"], 0, 1)
        return values

    def position(self, values: Values) -> Array:
        """The inverse of ``values``."""
        carried = dict(values)
        if self.carries_ends:
            for name, end in zip(("loc", "scale"), self.ends.values(), strict=False):
                carried[name] = values["loc"] + end * values["scale"]
        if self._carries_corner():
            kink = str(self.family.kink)
            carried[kink] = values["loc"] + values[kink] * values["scale"]
        columns = [a.position(carried[n]) for n, a in zip(self.names, self.axes, strict=True)]
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    def walls(self, depth: float) -> Array:
        """The coordinates, ``depth`` beyond near, of the limits where the support meets data."""
        meets = np.array([[end is not None for end in axis.ends] for axis in self.axes]).T
        return np.where(meets, self.near + [[-depth], [depth]], [[-np.inf], [np.inf]])

    def limits(self) -> Array:
        """The lower and upper limits of the parameters: those of their axes, where the same."""
        carried = []
        if self.carries_ends and self.ends:
            carried = ["scale"] + ["loc"] * (next(iter(self.ends.values())) != 0)
        pairs = zip(self.names, self.axes, strict=True)
        return np.array([self.family.ranges[n] if n in carried else a[:2] for n, a in pairs]).T

    def tail_power(self, values: Values, side: int) -> float:
        """The a with which a tail vanishes as gap ** a, at a free end beside an exact value.

        Up to 2, estimates of that end are not regular (Smith 1985); below 1, the likelihood has
        no bound. It is infinite for any other end.
        """
        sample, family = self.sample, self.family
        beside = (sample.first, sample.last)[side] in sample.values
        if family.discrete or not beside or not set(family.moving(side)) & set(self.names):
            return np.inf
        standard = {**values, "loc": 0.0, "scale": 1.0}
        gaps = np.abs(np.diff(family.call(("ppf", "isf")[side], standard, [1e-6, 1e-8, 1e-10])))
        if not gaps[1] > 0:
            return 0.0
        return float(np.log(100) / np.log(gaps[0] / gaps[1])) if gaps[0] > gaps[1] else np.inf

    def objective(self, u: Array) -> Array:
        """The mean log-likelihood, for coordinates along the last axis of ``u``."""
        flat = u.reshape(-1, u.shape[-1])
        return self.sample.mean_log_likelihood(self.values(flat)).reshape(u.shape[:-1])
