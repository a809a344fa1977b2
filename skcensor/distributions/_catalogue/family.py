"""What the estimators know of a distribution: its parameters, their ranges and its quirks."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from scipy import stats

from skcensor._ranges import REAL, Range
from skcensor._utils import Array, join_names
from skcensor.distributions._laws.scipy_laws import (
    CircularLaws,
    InverseGaussianLaws,
    ScipyLaws,
    shape_names,
)

_SPECIAL_LAWS = {"vonmises": CircularLaws, "invgauss": InverseGaussianLaws}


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
    limits : tuple of str
        The shapes, if any, that are themselves the start and the end of the support.
    units : tuple of str
        The parameters that are multiplied when the data are.
    grid : mapping
        Trial values of shapes for which those implied by the range will not do.
    hides_end : bool
        Whether SciPy reports the whole line for a support that every parameter can end.
    circular : bool
        Whether the density has period 2 pi.
    threshold : bool
        Whether loc is a lifetime's threshold, which has a minimum.
    gauge_length : float
        For a Weibull, the length of the specimens; scale is then that of unit length.
    same_as, mirror_of : str or None
        The entry that this one is another name for, or the one that -X follows, with -loc.
    """

    name: str
    law: Any
    arguments: tuple[str | float, ...]
    ranges: Mapping[str, Range]
    held: Mapping[str, float]
    symbols: Mapping[str, str]
    integers: tuple[str, ...] = ()
    kink: str | None = None
    limits: tuple[str, ...] = ()
    units: tuple[str, ...] = ("scale",)
    grid: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    hides_end: bool = False
    circular: bool = False
    threshold: bool = False
    gauge_length: float = 1.0
    same_as: str | None = None
    mirror_of: str | None = None

    @property
    def discrete(self) -> bool:
        return isinstance(self.law, stats.rv_discrete)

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
                    f"{join_names(map(repr, self.ranges), 9)}."
                )
            if name in checked:
                raise ValueError(f"{option} gives {name!r} twice, under two names. Keep one.")
            self._check_value(name, value, f"{option}[{key!r}]")
            checked[name] = float(value)
        return checked

    def _check_value(self, name: str, value: Any, label: str) -> None:
        low, high = self.ranges[name]
        whole = name in self.integers or (self.discrete and name == "loc")
        valid = (
            isinstance(value, Real) and np.isfinite(float(value)) and low <= float(value) <= high
        )
        if valid and value in (low, high):
            valid = bool(self.allows({"loc": 0, "scale": 1, **self.starts(), name: value}).any())
        if not valid or (whole and value != round(value)):
            raise ValueError(
                f"{label} must be a {'whole' if whole else 'finite'} number between {low:g} and "
                f"{high:g} that {self.name!r} allows; got {value!r}."
            )

    def hold(self, fixed: Mapping[str, float] | None) -> dict[str, float]:
        """The value of every parameter that is not estimated, given the user's ``fixed``."""
        held = {**self.held, **self.read(fixed, "fixed")}
        if missing := [name for name, value in held.items() if np.isnan(value)]:
            raise ValueError(
                f"{self.name!r} needs a known {join_names(missing)}, which no fit estimates. "
                f"Pass fixed={{{', '.join(f'{name!r}: ...' for name in missing)}}}."
            )
        return held

    def call(self, method: str, values: Mapping[str, Any], *args: Any) -> Any:
        """Call a method of the law, such as ``"cdf"``, at parameters that may be arrays."""
        values = {**self.held, **values}
        shapes = [values[name] if isinstance(name, str) else name for name in self.arguments]
        placement = {name: values[name] for name in ("loc", "scale") if name in self.ranges}
        if self.gauge_length != 1:
            placement["scale"] = values["scale"] * self.gauge_length ** (-1 / values["shape"])
        return getattr(self.law, method)(*args, *shapes, **placement)

    def freeze(self, values: Mapping[str, Any]) -> Any:
        """The frozen SciPy distribution. Held parameters may be left out."""
        whole = ("loc", *self.integers) if self.discrete else ()
        values = {**self.held, **values}
        return self.call("freeze", values | {name: np.int64(values[name]) for name in whole})

    def laws(self, values: Mapping[str, Any], n_rows: int, positive: bool = False) -> ScipyLaws:
        """The laws of ``n_rows`` rows that share these parameters."""
        return _SPECIAL_LAWS.get(self.law.name, ScipyLaws)(self.freeze(values), n_rows, positive)

    def is_lifetime(self, held: Mapping[str, float]) -> bool:
        """Whether the support is (0, inf), whatever the parameters that are not ``held``."""
        return not self.discrete and self.end(0, held) == 0 and self.end(1, held) == np.inf

    def allows(self, values: Mapping[str, Any]) -> Array:
        """Whether the law accepts these parameters."""
        with np.errstate(all="ignore"):
            return ~np.isnan(self.call("support", values)[0])

    def starts(self, known: Mapping[str, float] | None = None) -> dict[str, Array]:
        """Trial values of the shapes, for unit scale: a column a shape, a row a combination."""
        trials = dict.fromkeys(self.integers, (1.0, 2.0, 7.0)) | dict(self.grid)
        trials |= {name: (value,) for name, value in (known or {}).items()}
        axes = [trials.get(name) or _trials(self.ranges[name]) for name in self.shapes]
        rows = np.array(list(itertools.product(*axes)), dtype=float)
        return dict(zip(self.shapes, rows.T, strict=True))

    @cached_property
    def _trial_ends(self) -> Array:
        """The standard support over the trial shapes: an axis for the side, then one a shape."""
        starts = self.starts()
        with np.errstate(all="ignore"):
            ends = self.call("support", {**starts, "loc": 0.0, "scale": 1.0})
        grid = np.broadcast_arrays(*ends, *starts.values())[:2]
        return np.reshape(grid, (2, *(len(set(trials)) for trials in starts.values())))

    @cached_property
    def ends(self) -> Range:
        """The support at loc 0 and scale 1, with NaN for an end that depends on the shapes."""
        found = [np.unique(end[~np.isnan(end)]) for end in map(np.ravel, self._trial_ends)]
        low, high = (float(end[0]) if len(end) == 1 else np.nan for end in found)
        return Range(low, high)

    def moving(self, side: int) -> tuple[str, ...]:
        """The parameters that move the lower (0) or upper (1) end of the support."""
        if np.isinf(self.ends[side]):
            return tuple(self.ranges) if self.hides_end else ()
        end = self._trial_ends[side]
        shapes = [
            name
            for axis, name in enumerate(self.shapes)
            if (np.fmin.reduce(end, axis) < np.fmax.reduce(end, axis)).any()
        ]
        return (*shapes, "loc", *(() if self.discrete or self.ends[side] == 0 else ("scale",)))

    def end(self, side: int, held: Mapping[str, float] | None = None) -> float:
        """The lower (0) or upper (1) end of the support, or NaN if a free parameter moves it."""
        held = self.held if held is None else held
        if any(name not in held for name in self.moving(side)):
            return np.nan
        with np.errstate(all="ignore"):
            ends = self.call("support", {**self.starts(), "loc": 0, "scale": 1, **held})[side]
        return float(np.fmax.reduce(np.ravel(ends)))


def _trials(limits: Range) -> tuple[float, ...]:
    low, high = limits
    if np.isfinite(low) and np.isfinite(high):
        return tuple(low + (high - low) * share for share in (0.03, 0.25, 0.5, 0.75, 0.97))
    if np.isinf(low) and np.isinf(high):
        return (-1.2, -0.4, -0.1, 0.1, 0.4, 1.2)
    end, sign = (low, 1) if np.isfinite(low) else (high, -1)
    return tuple(end + sign * gap for gap in (0.1, 0.3, 0.7, 1.5, 3.0, 8.0, 30.0))


def probe(law: Any) -> tuple[list[Range], list[bool]]:
    """The range of each shape of any law, and whether it is whole, from what the law accepts."""

    def accepts(shapes: tuple[float, ...]) -> bool:
        if isinstance(law, type(stats.erlang)) and shapes[0] % 1:
            return False  # SciPy accepts a fraction here, but with a warning
        with np.errstate(all="ignore"):
            try:
                return not np.isnan(law.support(*shapes)[0])
            except (TypeError, ValueError):  # a shape that must be a vector
                return False

    count = len(shape_names(law))
    trials = itertools.product((2.0, 0.5, 7.0, 1.0, -0.5), repeat=count)
    valid = list(filter(accepts, itertools.islice(trials, 625)))
    if not valid:
        raise ValueError(
            f"The distribution {law.name!r} cannot be fitted: each of its shapes must be a single "
            "number, and it accepted none of those tried. Use another distribution."
        )
    edges = np.array([-np.inf, -1, 0, 1, 2, np.inf])
    between = (-3.25, -0.75, 0.75, 1.25, 7.25)
    ranges, whole = [], []
    for at in range(count):
        cells = [
            cell
            for cell, value in enumerate(between)
            if any(accepts((*shapes[:at], value, *shapes[at + 1 :])) for shapes in valid)
        ]
        ranges.append(Range(float(edges[cells[0]]), float(edges[cells[-1] + 1])) if cells else REAL)
        whole.append(not cells)
    return ranges, whole
