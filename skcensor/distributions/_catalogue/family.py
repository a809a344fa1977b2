"""What the estimators know of a distribution: its parameters, their ranges and its quirks."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from skcensor._ranges import Range
from skcensor._utils import Array, join_names
from skcensor.distributions._laws.scipy_formulas import count_by_formula, known_name
from skcensor.distributions._laws.scipy_laws import (
    CircularLaws,
    InverseGaussianLaws,
    ScipyLaws,
    shape_names,
)

#: The two sides of a support or of a range, as positions in a pair.
LOWER = 0
UPPER = 1

_SPECIAL_LAWS: dict[str | None, type[ScipyLaws]] = {
    "vonmises": CircularLaws,
    "invgauss": InverseGaussianLaws,
}

# Trial values of a shape, by its range.
_TRIAL_SHARES = (0.03, 0.25, 0.5, 0.75, 0.97)  # of the way between two limits
_TRIAL_GAPS = (0.1, 0.3, 0.7, 1.5, 3.0, 8.0, 30.0)  # from one limit
_TRIAL_REALS = (-1.2, -0.4, -0.1, 0.1, 0.4, 1.2)
_TRIAL_INTEGERS = (1.0, 2.0, 7.0)


@dataclass(frozen=True, eq=False)
class CatalogueFamily:
    """A family of distributions: a SciPy law, and which of its arguments are parameters.

    Attributes
    ----------
    name : str
    law : rv_continuous or rv_discrete
    arguments : tuple
        For each shape of the law, the name of a parameter or a constant.
    ranges : mapping
        The limits of every parameter, held ones too, in the order shapes, loc, scale. The law
        decides whether a limit is itself allowed.
    held : mapping
        Parameters that are not estimated, with the values that they keep unless the user fixes
        others. NaN means that the user must give one.
    symbols : mapping
        Other names for parameters, besides those of the law.
    integers : tuple of str
        Parameters that are whole numbers. One that is not held is the start of the support.
    kink : str or None
        The parameter that places a corner of the density: loc, or a shape that gives its
        position between loc and loc + scale.
    end_shapes : tuple of str
        The shapes, if any, that are themselves the start and the end of the support.
    units : tuple of str
        The parameters that are multiplied when the data are.
    grid : mapping
        Trial values of shapes for which those implied by the range will not do.
    hides_end : bool
        Whether SciPy reports the whole line for a support that every parameter can end.
    circular : bool
        Whether the density has period 2 pi.
    summed : bool
        Whether the law is discrete, with no formula for its cdf.
    threshold : bool
        Whether loc is a lifetime's threshold, which has a minimum.
    gauge_length : float
        For a Weibull, the length of the specimens; scale is then that of unit length.
    same_as, mirror_of : str or None
        The family that this one is another name for, or the one that -X follows, with -loc.
    """

    name: str
    law: Any
    arguments: tuple[str | float, ...]
    ranges: Mapping[str, Range]
    held: Mapping[str, float]
    symbols: Mapping[str, str]
    integers: tuple[str, ...] = ()
    kink: str | None = None
    end_shapes: tuple[str, ...] = ()
    units: tuple[str, ...] = ("scale",)
    grid: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    hides_end: bool = False
    circular: bool = False
    summed: bool = False
    threshold: bool = False
    gauge_length: float = 1.0
    same_as: str | None = None
    mirror_of: str | None = None

    @property
    def discrete(self) -> bool:
        return isinstance(self.law, stats.rv_discrete)

    @cached_property
    def known_name(self) -> str | None:
        """The name by which the law gets its own formulas, or None for a user's law."""
        return known_name(self.law)

    @property
    def law_key(self) -> tuple[Any, ...]:
        """Equal for families that differ at most in what they hold, even after pickling."""
        return type(self.law), self.law.name, self.arguments

    @property
    def shapes(self) -> tuple[str, ...]:
        return tuple(name for name in self.arguments if isinstance(name, str))

    @property
    def parameters(self) -> tuple[str, ...]:
        """Those estimated unless the user fixes them, in the order shapes, loc, scale."""
        return tuple(name for name in self.ranges if name not in self.held)

    def read(self, values: Mapping[str, float] | None, option: str) -> dict[str, float]:
        """Check the user's values for some parameters, and give each its own name."""
        if not isinstance(values, Mapping | None):
            raise ValueError(f"{option} must map parameter names to numbers; got {values!r}.")
        aliases = dict(zip(shape_names(self.law), self.arguments, strict=True)) | dict(self.symbols)
        if len(self.shapes) == 1:
            aliases["shape"] = self.shapes[0]
        checked: dict[str, float] = {}
        for key, value in (values or {}).items():
            name = key if key in self.ranges else aliases.get(key)
            if not isinstance(name, str):
                raise ValueError(
                    f"{option} names {key!r}, but the parameters of {self.name!r} are "
                    f"{join_names(map(repr, self.ranges), len(self.ranges))}."
                )
            if name in checked:
                raise ValueError(f"{option} gives {name!r} twice, under two names. Keep one.")
            self._check_value(name, value, f"{option}[{key!r}]")
            checked[name] = float(value)
        return checked

    def _check_value(self, name: str, value: Any, label: str) -> None:
        low, high = self.ranges[name]
        whole = name in self.integers or (self.discrete and name == "loc")
        is_number = isinstance(value, Real) and np.isfinite(float(value))
        valid = is_number and low <= float(value) <= high
        if valid and whole:
            valid = value == round(value)
        if valid and value in (low, high):
            valid = bool(self.allows({"loc": 0, "scale": 1, **self.starts(), name: value}).any())
        if not valid:
            raise ValueError(
                f"{label} must be a {'whole' if whole else 'finite'} number between {low:g} and "
                f"{high:g} that {self.name!r} allows; got {value!r}."
            )

    def hold(self, fixed: Mapping[str, float] | None) -> dict[str, float]:
        """The value of every parameter that is not estimated, given the user's ``fixed``."""
        held = {**self.held, **self.read(fixed, "fixed")}
        missing = [name for name, value in held.items() if np.isnan(value)]
        if missing:
            example = ", ".join(f"{name!r}: ..." for name in missing)
            raise ValueError(
                f"{self.name!r} needs a known {join_names(missing)}, which no fit estimates. "
                f"Pass fixed={{{example}}}."
            )
        return held

    def call(self, method: str, values: Mapping[str, Any], *args: Any) -> Any:
        """Call a method of the law, such as ``"cdf"``, at parameters that may be arrays."""
        values = {**self.held, **values}
        shapes = [values[name] if isinstance(name, str) else name for name in self.arguments]
        placement = {name: values[name] for name in ("loc", "scale") if name in self.ranges}
        if self.gauge_length != 1:
            placement["scale"] = values["scale"] * self.gauge_length ** (-1 / values["shape"])
        if method == "ppf" and self.known_name == "invgauss":
            return _quantile_from_nearer_tail(self.law, *args, *shapes, **placement)
        if self.discrete and args:
            found = count_by_formula(self.law, method, np.subtract(args[0], values["loc"]), shapes)
            if found is not None:
                return found
        return getattr(self.law, method)(*args, *shapes, **placement)

    def freeze(self, values: Mapping[str, Any]) -> Any:
        """The frozen SciPy distribution. Held parameters may be left out."""
        whole = ("loc", *self.integers) if self.discrete else ()
        values = {**self.held, **values}
        return self.call("freeze", values | {name: np.int64(values[name]) for name in whole})

    def laws(self, values: Mapping[str, Any], n_rows: int, positive: bool = False) -> ScipyLaws:
        """The laws of ``n_rows`` rows that share these parameters."""
        return _SPECIAL_LAWS.get(self.known_name, ScipyLaws)(self.freeze(values), n_rows, positive)

    def is_lifetime(self, held: Mapping[str, float]) -> bool:
        """Whether the support is (0, inf), whatever the parameters that are not ``held``."""
        return not self.discrete and self.end(LOWER, held) == 0 and self.end(UPPER, held) == np.inf

    def allows(self, values: Mapping[str, Any]) -> Array:
        """Whether the law accepts these parameters."""
        return ~np.isnan(self._support(values)[LOWER])

    @np.errstate(all="ignore")
    def _support(self, values: Mapping[str, Any]) -> tuple[Array, Array]:
        """The two ends, which are NaN at parameters that the law refuses."""
        return self.call("support", values)

    def starts(self, known: Mapping[str, float] | None = None) -> dict[str, Array]:
        """Every combination of trial shapes, for unit scale: by name, an array (combinations,)."""
        trials = dict.fromkeys(self.integers, _TRIAL_INTEGERS) | dict(self.grid)
        trials |= {name: (value,) for name, value in (known or {}).items()}
        axes = [trials.get(name) or _trial_values(self.ranges[name]) for name in self.shapes]
        combinations = np.array(list(itertools.product(*axes)), dtype=float)
        return dict(zip(self.shapes, combinations.T, strict=True))

    @cached_property
    def _trial_ends(self) -> Array:
        """The support at loc 0 and scale 1, with an axis for the side and one for each shape."""
        starts = self.starts()
        low, high = self._support({**starts, "loc": 0.0, "scale": 1.0})
        low, high, *_ = np.broadcast_arrays(low, high, *starts.values())
        grid_shape = [len(set(trials)) for trials in starts.values()]
        return np.reshape([low, high], (2, *grid_shape))

    @cached_property
    def ends(self) -> Range:
        """The support at loc 0 and scale 1, with NaN for an end that depends on the shapes."""
        return Range(_only_value(self._trial_ends[LOWER]), _only_value(self._trial_ends[UPPER]))

    def moving(self, side: int) -> tuple[str, ...]:
        """The parameters that move the LOWER or UPPER end of the support."""
        if np.isinf(self.ends[side]):
            return tuple(self.ranges) if self.hides_end else ()
        trial_ends = self._trial_ends[side]
        names = [
            name
            for axis, name in enumerate(self.shapes)
            if (np.fmin.reduce(trial_ends, axis) < np.fmax.reduce(trial_ends, axis)).any()
        ]
        names.append("loc")
        if not self.discrete and self.ends[side] != 0:
            names.append("scale")
        return tuple(names)

    def end(self, side: int, held: Mapping[str, float] | None = None) -> float:
        """The LOWER or UPPER end of the support, or NaN if a free parameter moves it."""
        held = self.held if held is None else held
        if any(name not in held for name in self.moving(side)):
            return np.nan
        ends = self._support({**self.starts(), "loc": 0, "scale": 1, **held})[side]
        # These are all the same, but for NaN at the trial shapes that the law refuses.
        return float(np.fmax.reduce(np.ravel(ends)))


class Member(NamedTuple):
    """A fitted member of a family, and which of its parameters the model leaves free."""

    family: CatalogueFamily
    values: Mapping[str, float]  # of every parameter
    free: tuple[str, ...]
    min_threshold: float = -np.inf


def _quantile_from_nearer_tail(law: Any, q: Any, *shapes: Any, **placement: Any) -> Array:
    """The same as ``ppf``, for SciPy's inverse Gaussian.

    That also takes an upper quantile from ``isf``, but only after a search from below, which
    warns when it fails.
    """
    q = np.asarray(q, dtype=float)
    upper = q > 0.5
    from_below = law.ppf(np.where(upper, np.nan, q), *shapes, **placement)
    from_above = law.isf(np.where(upper, 1 - q, np.nan), *shapes, **placement)
    return np.where(upper, from_above, from_below)


def _only_value(values: Array) -> float:
    """The one value that is not NaN, or NaN if there are several."""
    distinct = np.unique(values[~np.isnan(values)])
    return float(distinct[0]) if len(distinct) == 1 else np.nan


def _trial_values(limits: Range) -> tuple[float, ...]:
    """A few values that span what a shape in this range is likely to be."""
    low, high = limits
    if np.isfinite(low) and np.isfinite(high):
        return tuple(low + (high - low) * share for share in _TRIAL_SHARES)
    if np.isfinite(low):
        return tuple(low + gap for gap in _TRIAL_GAPS)
    if np.isfinite(high):
        return tuple(high - gap for gap in _TRIAL_GAPS)
    return _TRIAL_REALS
