"""Moments, modified moments and L-moments: one mechanism, with three lists of statistics.

Each list is a centre, a width, and ratios that depend on neither loc nor scale. The shapes are
solved from the statistics that the unknown loc and scale cannot move. The scale then follows from
the width, and loc from the centre.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skcensor._models.catalogue.coordinates import Axis
from skcensor._models.matching import population
from skcensor._models.matching.frequency_table import FrequencyTable
from skcensor._models.matching.population import Shapes
from skcensor._models.matching.solve import Axes, common_root, roots
from skcensor._ranges import Range
from skcensor._utils import Array, join_names
from skcensor.distributions._catalogue.family import CatalogueFamily
from skcensor.exceptions import NoFiniteEstimateError

Held = Mapping[str, float]

_MOMENTS = ("mean", "standard deviation", "skewness", "excess kurtosis")
_L_MOMENTS = ("mean", "L-scale", "L-skewness", "L-kurtosis")
_MODIFIED = ("mean", "gap from minimum to mean", "standard deviation over gap from minimum to mean")
_LEAST_MOVEMENT = 1e-9  # a statistic that varies less with the shapes varies only by rounding


class _Statistics(NamedTuple):
    """A list of statistics, in the family and in the sample, and the words for messages.

    ``expected`` gives them at loc 0 and scale 1, for columns of trial shapes.
    """

    expected: Callable[[Shapes], Sequence[Any]]
    observed: Sequence[float]
    names: Sequence[str]
    label: str


class _Invariants(NamedTuple):
    """Which of a list's statistics depend on the shapes alone, given what is held."""

    centre_known: bool
    scale_known: bool

    def values(self, statistics: Sequence[Any]) -> Array:
        centre, width, *ratios = statistics
        if self.scale_known:
            leading = [centre, width] if self.centre_known else [width]
        else:
            leading = [width / centre] if self.centre_known else []
        return np.array(np.broadcast_arrays(*leading, *ratios))

    def names(self, names: Sequence[str]) -> list[str]:
        centre, width, *ratios = names
        if self.scale_known:
            leading = [centre, width] if self.centre_known else [width]
        else:
            leading = [f"{width} over {centre}"] if self.centre_known else []
        return [*leading, *ratios]


def match_moments(family: CatalogueFamily, table: FrequencyTable, held: Held) -> dict[str, float]:
    if family.known_name in population.RECIPROCAL_MOMENTS and "loc" in family.held:
        return _match_reciprocal_moments(family, table, held)
    if family.end_shapes:  # such a shape starts the support, which goes on the smallest value
        held = dict.fromkeys(family.end_shapes, table.smallest - held["loc"]) | dict(held)
    expected = partial(population.moments, family)
    return _match(family, held, _Statistics(expected, table.moments, _MOMENTS, table.label))


def _match_reciprocal_moments(
    family: CatalogueFamily, table: FrequencyTable, held: Held
) -> dict[str, float]:
    """Match the mean and deviation of 1 / (y - loc), whose scale is the reciprocal of y's."""
    inverse = table.standardised(held["loc"]).reciprocal()
    inverse_held = {**held, "loc": 0.0}
    if "scale" in held:
        inverse_held["scale"] = 1 / held["scale"]
    expected = population.RECIPROCAL_MOMENTS[family.known_name]
    statistics = _Statistics(expected, [inverse.mean, inverse.sd], _MOMENTS, inverse.label)
    found = _match(family, inverse_held, statistics)
    return found | {"scale": 1 / found["scale"]}


def match_l_moments(family: CatalogueFamily, table: FrequencyTable, held: Held) -> dict[str, float]:
    if family.known_name == "kappa" and "h" in family.ranges:
        # Below h = -1, a second member has the same L-moments.
        family = replace(family, ranges={**family.ranges, "h": Range(-1.0, np.inf)})
    expected = partial(population.l_moments, family)
    return _match(family, held, _Statistics(expected, table.l_moments, _L_MOMENTS, table.label))


def match_modified_moments(
    family: CatalogueFamily, table: FrequencyTable, held: Held
) -> dict[str, float]:
    """Cohen and Whitten's method: the smallest value stands in for the highest moment."""

    def expected(shapes: Shapes) -> list[Array]:
        mean, sd, *_ = population.moments(family, shapes)
        gap = mean - population.least_value(family, shapes, table.n)
        return [mean, gap, sd / gap]

    gap = table.mean - table.smallest
    observed = [table.mean, gap, table.sd / gap]
    return _match(family, held, _Statistics(expected, observed, _MODIFIED, table.label))


def _choose_invariants(family: CatalogueFamily, held: Held, n_free_shapes: int) -> _Invariants:
    if family.discrete:
        return _Invariants(centre_known="loc" in held, scale_known=True)
    # Only a known loc that pins an end of the support leaves information in the centre.
    centre_known = "loc" in held and any(np.isfinite(family.ends))
    # Two shapes can share a width and a skewness with another two, so then the ratios serve.
    scale_known = "scale" in held and (centre_known or n_free_shapes == 1)
    return _Invariants(centre_known, scale_known)


def _match(family: CatalogueFamily, held: Held, statistics: _Statistics) -> dict[str, float]:
    """The parameters at which the family has the observed statistics."""
    shapes = {name: held[name] for name in family.shapes if name in held}
    free = [name for name in family.shapes if name not in held]
    invariants = _choose_invariants(family, held, len(free))

    # Take out of the sample's statistics whatever is known of loc and scale.
    scale = held.get("scale", 1.0)
    observed_centre, observed_width, *ratios = statistics.observed
    centre = (observed_centre - held.get("loc", 0.0)) / scale
    width = observed_width / scale

    if free:
        shapes |= _solve_shapes(
            {name: Axis(*family.ranges[name]) for name in free},
            family.starts(shapes),
            lambda trial: invariants.values(statistics.expected(shapes | dict(trial))),
            invariants.values([centre, width, *ratios]),
            [f"{name} of {statistics.label}" for name in invariants.names(statistics.names)],
        )
    if family.discrete:
        return shapes
    expected = statistics.expected(shapes)
    standard_centre = np.ravel(expected[0])[0]
    standard_width = np.ravel(expected[1])[0]
    if "scale" not in held:
        scale = centre / standard_centre if invariants.centre_known else width / standard_width
    return shapes | {"loc": observed_centre - scale * standard_centre, "scale": scale}


def _solve_shapes(
    axes: Axes,
    starts: Mapping[str, Array],
    expected: Callable[[Shapes], Array],
    targets: Array,
    names: list[str],
) -> dict[str, float]:
    """The shapes at which ``expected``, of shape (statistics, trials), meets the first targets."""
    trials = expected(starts)
    # A statistic that no shape moves, such as a symmetric law's skewness, says nothing.
    movement = np.fmax.reduce(trials, axis=1) - np.fmin.reduce(trials, axis=1)
    moving = np.flatnonzero(movement > _LEAST_MOVEMENT)
    if len(moving) < len(axes):
        raise NoFiniteEstimateError("too few of the family's moments exist and vary")
    if len(axes) == 1:
        # One that turns back, such as a Weibull's mean at a known scale, is the last choice.
        steps = np.diff(trials[moving])
        turns_back = (steps > 0).any(axis=1) & (steps < 0).any(axis=1)
        preferred = moving[np.argsort(turns_back, kind="stable")]
        return _solve_one_shape(axes, expected, targets, names, preferred)

    used = moving[: len(axes)]
    aims = _compress(targets[used])
    stated = join_names(f"the {names[at]} is {targets[at]:.4g}" for at in used)
    return common_root(
        lambda shapes: _compress(expected(shapes).ravel()[used]) - aims,
        axes,
        starts,
        f"{stated}, which together are beyond the family's range, or at its very edge",
    )


def _compress(statistics: Array) -> Array:
    """A scale on which small statistics count by their difference, and large ones by ratio."""
    return np.arcsinh(10 * statistics)


def _solve_one_shape(
    axes: Axes,
    expected: Callable[[Shapes], Array],
    targets: Array,
    names: list[str],
    preferred: Array,
) -> dict[str, float]:
    """Match the first of the preferred statistics. The second chooses among several roots."""
    [(shape, axis)] = axes.items()
    first = preferred[0]
    found = roots(lambda value: expected({shape: value})[first], axis, targets[first], names[first])
    if len(found) == 1 or len(preferred) == 1:
        return {shape: found[0]}
    second = preferred[1]
    misses = np.abs(expected({shape: np.array(found)})[second] - targets[second])
    return {shape: found[np.argsort(misses)[0]]}  # unlike argmin, argsort puts NaN last
