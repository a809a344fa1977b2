"""A SciPy law at loc 0 and scale 1, and its two sides, each seen from the middle outwards."""

from functools import cached_property
from typing import Any

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._laws.scipy_formulas import (
    FORMULAS,
    LONG_COUNTS,
    SOUND_QUANTILES,
    SOUND_TAILS,
    Formulas,
    has_large_gamma_shape,
    known_name,
)

LOG_DENORMAL = -706.0  # the log of a float loses digits from here down
LOG_UNDERFLOW = -750.0  # a finite value below this was computed in logs
#: Below this log density the tail is exponential, to as many digits as a difference would keep.
LOG_STEEP = -1e7
_SLOPE_STEP = 1e-5  # of the distance from the middle: it balances rounding against curvature


class StandardLaw:
    """One law with numbers for its shapes. Values are arrays of any shape."""

    def __init__(self, law: Any, shapes: list[Any]) -> None:
        self.law = law
        self.shapes = shapes
        self.discrete = hasattr(law, "pmf")
        self.name = known_name(law)
        drifts = has_large_gamma_shape(self.name, shapes)
        self.has_sound_tails = self.name in SOUND_TAILS and not drifts
        self.has_sound_quantiles = self.name in SOUND_QUANTILES and not drifts

    @property
    def formulas(self) -> Formulas:
        return FORMULAS.get(self.name, Formulas())

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = (self.formulas.support or self.law.support)(*self.shapes)
        return float(low), float(high)

    @cached_property
    def bulk(self) -> tuple[float, float]:
        """A value in the middle of the law, and a width that is typical there."""
        if self.name in LONG_COUNTS:
            return self.support[0], 1.0
        first, median, third = self.law.ppf([0.25, 0.5, 0.75], *self.shapes)
        least_width = 1.0 if self.discrete else np.spacing(abs(median))
        return median, max(third - first, least_width)

    def log_density(self, z: Array) -> Array:
        """The log density or mass, by a formula in logs if we have one."""
        scipys = self.law.logpmf if self.discrete else self.law.logpdf
        if self.formulas.log_density is None:
            return np.asarray(scipys(z, *self.shapes))
        low, high = self.support
        value = np.array(self.formulas.log_density(z, *self.shapes))
        regular = (z > low) & (z < high)
        if self.discrete:
            regular &= z == np.floor(z)
        if not regular.all():
            value[~regular] = scipys(z[~regular], *self.shapes)
        return value


class Side:
    """The law of ``Y = sign * Z``, whose upper tail is one of Z's two tails.

    A set ``Z <= z`` is the set ``Y > mirror(z)`` of the lower side.
    """

    def __init__(self, standard: StandardLaw, sign: int) -> None:
        self.standard = standard
        self.sign = sign
        self.discrete = standard.discrete

    def mirror(self, z: Any) -> Any:
        """A bound on Z as a bound on Y, or the reverse."""
        if self.sign > 0:
            return z
        return -z - 1 if self.discrete else -z

    @cached_property
    def end(self) -> float:
        low, high = self.standard.support
        return high if self.sign > 0 else -low

    @property
    def middle(self) -> float:
        return self.mirror(self.standard.bulk[0])

    @property
    def width(self) -> float:
        return self.standard.bulk[1]

    def log_density(self, y: Array) -> Array:
        return self.standard.log_density(self.sign * y)

    def room(self, y: Array) -> Array:
        """The longest distance over which the density at y might be taken to change little."""
        from_middle = np.abs(y - self.middle) + self.width
        return from_middle if self.discrete else np.minimum(from_middle, self.end - y)

    def decay_rate(self, y: Array) -> Array:
        """Minus the slope of the log density."""
        step = _SLOPE_STEP * self.room(y)
        if self.discrete:
            step = np.ceil(step)
        before, here, after = self.log_density(np.array([y - step, y, y + step]))
        # Where the log density is huge, its own log is far straighter.
        fall = np.where(here < LOG_STEEP, -here * np.log(after / before), before - after)
        return fall / (2 * step)
