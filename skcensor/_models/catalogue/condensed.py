"""A few hundred terms whose likelihood stands for that of a large sample.

Neighbouring terms of one kind form a group, and each group is replaced by its two-point Gauss
rule, which is exact for a cubic. The groups shrink to single terms towards the extremes, where a
tail or an end of the support bends the likelihood, and around any corner of the density.
"""

from typing import NamedTuple

import numpy as np

from skcensor._models.catalogue.sample import Sample, midpoints_of
from skcensor._utils import Array

_N_GROUPS = 12  # at fineness 1, no group holds more than one term in so many
_GROWTH = 0.6  # at fineness 1, a group's size over its distance from the nearest extreme
_LEAST_SPREAD = 1e-12  # a group with a smaller share of the widest variance has one place
_CORNER_REACH = 2  # times the root of the number of terms: a few standard errors of a corner


class _Terms(NamedTuple):
    """Some terms of a likelihood. An exact value has equal bounds."""

    lower: Array
    upper: Array
    weights: Array

    def take(self, chosen: Array) -> "_Terms":
        return _Terms(self.lower[chosen], self.upper[chosen], self.weights[chosen])

    def places(self) -> Array:
        return midpoints_of(self.lower, self.upper)


class _Rule(NamedTuple):
    """Two nodes for each group, and the share of its weight that each has: both (2, groups)."""

    nodes: Array
    shares: Array


def condense(sample: Sample, fineness: float, corner: float | None = None) -> Sample:
    """The sample with fewer terms, whose number is about proportional to ``fineness``."""
    lower, upper = np.concatenate([np.tile(sample.exact_values, (2, 1)), sample.sets], axis=1)
    terms = _Terms(lower, upper, sample.term_weights)
    # A truncation window has a negative weight, and a Gauss rule needs weights of one sign.
    traits = [lower == upper, np.isinf(lower), np.isinf(upper), terms.weights < 0]
    kinds = np.packbits(traits, axis=0)[0]
    counts = terms.weights != 0
    parts = []
    for kind in np.unique(kinds[counts]):
        parts += _condense_kind(terms.take(counts & (kinds == kind)), fineness, corner)

    lower, upper, weights = np.concatenate(parts, axis=1)
    exact = lower == upper
    # No set may lie further out than the data do, or it would hold an end of the support back.
    sets = np.array([np.minimum(lower, sample.last), np.maximum(upper, sample.first)])
    in_order = np.concatenate([weights[exact], weights[~exact]])
    return sample.with_terms(lower[exact], sets[:, ~exact], in_order)


def _condense_kind(terms: _Terms, fineness: float, corner: float | None) -> list[_Terms]:
    """The terms that are kept as they are, and those that stand for the others."""
    terms = terms.take(np.argsort(terms.places()))
    at_corner = None if corner is None else int(np.searchsorted(terms.places(), corner))
    sizes = _group_sizes(len(terms.weights), fineness, at_corner)
    kept = np.repeat(sizes <= 2, sizes)
    kept[[terms.upper.argmin(), terms.lower.argmax()]] = True  # the support must reach these
    if kept.all():
        return [terms]
    _, group = np.unique(np.repeat(np.arange(len(sizes)), sizes)[~kept], return_inverse=True)
    return [terms.take(kept), *_stand_ins(terms.take(~kept), group)]


def _group_sizes(n_terms: int, fineness: float, at_corner: int | None) -> Array:
    """The sizes of consecutive groups, which add up to ``n_terms``."""
    largest = n_terms / (_N_GROUPS * fineness)
    reach = _CORNER_REACH * np.sqrt(n_terms)
    growth = _GROWTH / fineness
    sizes = []
    start = 0
    while start < n_terms:
        # What lies ahead is nearer to the end of the group than to its start.
        distance = min(start, (n_terms - start) / (1 + growth))
        if at_corner is not None:
            distance = min(distance, (abs(start - at_corner) - reach) / (1 + growth))
        sizes.append(max(1, int(min(growth * distance, largest))))
        start += sizes[-1]
    return np.array(sizes)


def _stand_ins(terms: _Terms, group: Array) -> list[_Terms]:
    """Two terms for each group, or four for closed sets, which vary in width as well."""
    totals = np.bincount(group, terms.weights)
    shares = terms.weights / totals[group]
    places = terms.places()
    along = _gauss_rule(places, shares, group)
    nodes = along.nodes.ravel()
    weights = (along.shares * totals).ravel()
    widths = terms.upper - terms.lower
    if not 0 < widths[0] < np.inf:
        lower = np.where(np.isinf(terms.lower[0]), -np.inf, nodes)
        upper = np.where(np.isinf(terms.upper[0]), np.inf, nodes)
        return [_Terms(lower, upper, weights)]

    # Widths often grow with their places, so the second rule is for what a line leaves of them.
    middles = np.bincount(group, shares * places)
    offsets = places - middles[group]
    unit = np.abs(offsets).max() or 1.0
    spreads = np.bincount(group, shares * (offsets / unit) ** 2)
    slopes = np.bincount(group, shares * offsets / unit * np.log(widths))
    slopes /= unit * np.where(spreads > _LEAST_SPREAD, spreads, np.inf)
    across = _gauss_rule(np.log(widths) - slopes[group] * offsets, shares, group)
    trend = slopes * (along.nodes - middles)
    stand_ins = []
    for log_width, share in zip(*across, strict=True):
        half = np.exp(log_width + trend).ravel() / 2
        stand_ins.append(_Terms(nodes - half, nodes + half, weights * np.tile(share, 2)))
    return stand_ins


def _gauss_rule(values: Array, shares: Array, group: Array) -> _Rule:
    """The two points that have each group's mean, variance and skewness.

    In standard units they are the roots of z^2 - skewness z - 1.
    """
    mean = np.bincount(group, shares * values)
    deviations = values - mean[group]
    unit = np.abs(deviations).max() or 1.0  # in which no square overflows
    sd = unit * np.sqrt(np.bincount(group, shares * (deviations / unit) ** 2))
    standard = deviations / np.where(sd > 0, sd, 1.0)[group]
    skewness = np.bincount(group, shares * standard**3)
    gap = np.sqrt(skewness**2 + 4)
    below = (skewness - gap) / 2
    above = (skewness + gap) / 2
    return _Rule(mean + sd * np.array([below, above]), np.array([above, -below]) / gap)
