"""The parameters that make a statistic of ``goodness_of_fit`` least."""

from collections.abc import Callable, Mapping

import numpy as np

from skcensor._models import discrepancy
from skcensor._models.catalogue.sample import Sample
from skcensor._models.catalogue.set_probability import Values
from skcensor._models.matching.distance_search import minimise
from skcensor._utils import Array
from skcensor.distributions._catalogue.family import CatalogueFamily
from skcensor.distributions._laws.tails import Tails
from skcensor.exceptions import NoFiniteEstimateError

Held = Mapping[str, float]


def least_distance(
    distance: Callable[[discrepancy.Excess], Array | float],
    family: CatalogueFamily,
    sample: Sample,
    held: Held,
) -> dict[str, float]:
    """Minimise a distance between distribution functions, for rows with any censoring.

    ``distance`` gives a number, or several of which the largest in size counts.
    """
    ends, weights = _distinct_rows(sample)
    bounds = np.unique(ends[np.isfinite(ends)])
    _require_points(len(bounds), "distinct bound", family, held)
    # A sample of the sets below and above each bound gives their log tails, fast and far out.
    open_end = np.full(len(bounds), np.inf)
    sets = np.hstack([[-open_end, bounds], [bounds, open_end]])
    halves = sample.with_terms(np.empty(0), sets, np.ones(sets.shape[1]))
    place = np.concatenate([[-np.inf], bounds, [np.inf]]).searchsorted(ends)

    def measure(values: Values) -> Array:
        logs = halves.terms(values).reshape(2, -1)
        refused = np.isnan(logs).all(axis=0).any()  # by the law, as its parameters
        below, above = np.fmax(logs, -np.inf)  # a set outside the support comes as NaN
        below = np.concatenate([[-np.inf], below, [0.0]])
        above = np.concatenate([[0.0], above, [-np.inf]])
        path = discrepancy.excess(Tails(below[place], above[place]), weights)
        return np.where(refused, np.inf, np.atleast_1d(distance(path)))

    return minimise(measure, sample, held, minimax=True)


def least_chi_square(family: CatalogueFamily, sample: Sample, held: Held) -> dict[str, float]:
    """Minimise Pearson's statistic, for rows that do not overlap."""
    cuts, counts = _classes(sample)
    _require_points(len(cuts), "class limit", family, held)
    sets = np.array([np.append(-np.inf, cuts), np.append(cuts, np.inf)])
    classes = sample.with_terms(np.empty(0), sets, counts)
    observed = counts / counts.sum()

    def residuals(values: Values) -> Array:
        expected = np.exp(np.fmax(classes.terms(values)[0], -np.inf))
        return discrepancy.pearson_residuals(observed - expected, expected)

    return minimise(residuals, sample, held, minimax=False)


def overlapping(sample: Sample) -> Array:
    """Mark the censored rows that share values with a different row."""
    (lower, upper), index = _sort_rows(sample)
    meets_earlier = np.append(False, lower[1:] < np.maximum.accumulate(upper)[:-1])
    meets_later = np.append(upper[:-1] > lower[1:], False)
    return (meets_earlier | meets_later)[index] & ~sample.exact


def _sort_rows(sample: Sample) -> tuple[Array, Array]:
    """The distinct bounds in order, of shape (2, distinct), and each row's place among them."""
    lower = sample.lower
    if sample.family.discrete:  # the whole number k is the set (k - 1, k]
        lower = np.where(sample.exact, lower - 1, lower)
    ends, index = np.unique([lower, sample.upper], axis=1, return_inverse=True)
    return ends, index.ravel()


def _distinct_rows(sample: Sample) -> tuple[Array, Array]:
    """The distinct bounds in order, of shape (2, distinct), and their weights."""
    ends, index = _sort_rows(sample)
    return ends, np.bincount(index, sample.weights)


def _classes(sample: Sample) -> tuple[Array, Array]:
    """The cuts between classes that cover the line, and the count in each class.

    They come from the data alone: classes that moved with the fit would make the statistic jump.
    """
    (lower, upper), counts = _distinct_rows(sample)
    is_value = lower == upper
    # Two values are parted midway. A set keeps its own bound.
    cuts = np.select(
        [~is_value[:-1], ~is_value[1:]], [upper[:-1], lower[1:]], upper[:-1] / 2 + lower[1:] / 2
    )
    n_values = counts[is_value].sum()
    least = max(n_values // discrepancy.n_classes(n_values), 1)
    below = counts.cumsum()
    kept = discrepancy.pool_small_classes(below[:-1], below[-1], least)
    # A value on the bound between two sets would otherwise be a class without width.
    kept[1:] &= ~(kept[:-1] & (np.diff(cuts) == 0))
    return cuts[kept], np.diff(below[np.append(kept, True)], prepend=0)


def _require_points(count: int, noun: str, family: CatalogueFamily, held: Held) -> None:
    """Fewer points of the distribution function than parameters leave a ridge of equal fits."""
    if count < len(family.ranges) - len(held):
        raise NoFiniteEstimateError(
            f"y has {count} {noun}{'' if count == 1 else 's'}, too few for the parameters (one "
            "sample, or nearly all rows tied or censored)"
        )
