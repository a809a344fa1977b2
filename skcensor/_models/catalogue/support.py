"""Which rows a family can produce, and how a row reads at the ends of its support."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from skcensor._utils import Array, name_rows
from skcensor.distributions._catalogue.family import LOWER, UPPER, CatalogueFamily
from skcensor.target._bounds import read_bounds


class Support(NamedTuple):
    """The ends of a family's support. An end that a free parameter moves is NaN."""

    start: float
    end: float
    discrete: bool
    includes_start: bool  # whether an exact value may lie on that end
    includes_end: bool

    def excludes(self, lower: Array, upper: Array) -> Array:
        """Which rows are impossible, whatever the free parameters."""
        exact = lower == upper
        outside = (upper < self.start) | (lower > self.end)
        outside |= (lower == self.end) & ~(exact & self.includes_end)
        if self.discrete:
            return outside | (exact & (lower != np.floor(lower)))
        return outside | ((upper == self.start) & ~(exact & self.includes_start))

    def describe(self) -> str:
        """The finite ends in words, such as ``starts at 0 and ends at 1``."""
        ends = {"starts": self.start, "ends": self.end}
        return " and ".join(f"{verb} at {end:g}" for verb, end in ends.items() if np.isfinite(end))


@np.errstate(all="ignore")
def known_support(family: CatalogueFamily, held: Mapping[str, float]) -> Support:
    """What the ``held`` parameters tell of the support."""
    start = family.end(LOWER, held)
    end = family.end(UPPER, held)
    if np.isnan(start) and family.end_shapes:
        # A free shape is the start, and it can be no lower than its range allows.
        lowest = family.ranges[family.end_shapes[LOWER]].low
        start = held["loc"] + held.get("scale", 1) * lowest
    return Support(
        start,
        end,
        family.discrete,
        includes_start=family.discrete or has_density_at(family, held, start),
        includes_end=family.discrete or has_density_at(family, held, end),
    )


def has_density_at(family: CatalogueFamily, held: Mapping[str, float], x: float) -> bool:
    """Whether the density at an end of the support is positive and finite, whatever the shapes."""
    if not np.isfinite(x):
        return False
    values = {"loc": x - 1, "scale": 1.0, **family.starts(), **held}
    log_density = np.asarray(family.call("logpdf", values, x))
    return bool(np.isfinite(log_density[family.allows(values)]).all())


def read_rows(
    family: CatalogueFamily, held: Mapping[str, float], y: Array, counted: Array
) -> Array:
    """Lower, upper, entry and cutoff of the counted rows, as an array of shape (4, rows).

    Rows that the family cannot produce are refused. A bound at or beyond a known end of the
    support becomes infinite, since it says no more than an open end does.
    """
    support = known_support(family, held)
    positive = support.start == 0 and not support.includes_start
    bounds = read_bounds(y, positive=positive, weights=counted)
    exact = bounds.exact
    rows = np.array([bounds.lower, bounds.upper, *bounds.window()])
    if family.discrete:
        _require_whole_numbers(family, rows, counted)
        rows = np.floor(rows)
    lower, upper, entry, cutoff = rows  # views, through which rows is changed below

    outside = support.excludes(lower, upper) & counted
    if outside.any():
        raise ValueError(
            f"y is not inside the support of {family.name!r} in {name_rows(outside)}: it "
            f"{support.describe()}. Move the support with fixed={{...}}, or fit a distribution "
            "that covers these values."
        )

    # A set (lower, upper] leaves out its lower bound, which matters if the start has mass.
    below_support = support.start - 1 if family.discrete else support.start
    lower[(lower <= below_support) & ~exact] = -np.inf
    entry[entry <= below_support] = -np.inf
    upper[(upper >= support.end) & ~exact] = np.inf
    cutoff[cutoff >= support.end] = np.inf
    return rows[:, counted]


def _require_whole_numbers(family: CatalogueFamily, rows: Array, counted: Array) -> None:
    """Refuse a row whose set holds no whole number."""
    lower, upper, entry, _ = rows
    empty_value = (np.floor(lower) != lower) | (lower <= entry)
    empty_interval = np.floor(lower) == np.floor(upper)
    empty = np.where(lower == upper, empty_value, empty_interval) & counted
    if empty.any():
        raise ValueError(
            f"y holds no whole number in {name_rows(empty)}, but {family.name!r} is discrete. "
            "An interval (lower, upper] holds the k with lower < k <= upper, and k must "
            "exceed its entry. For measurements, fit a continuous distribution."
        )
