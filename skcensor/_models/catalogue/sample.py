"""A censored sample under one family, and its likelihood at many sets of parameters at once."""

import copy
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from skcensor._models.catalogue.set_probability import Values, log_set_probability
from skcensor._models.catalogue.support import read_rows
from skcensor._models.obstacles import Obstacle
from skcensor._utils import Array, collect_warnings
from skcensor.distributions._catalogue.family import LOWER, CatalogueFamily
from skcensor.target._weights import weights_or_ones

_TERMS_PER_CALL = 30_000  # keeps the many trials of a large sample in the processor's cache
_SHORT_SET = 1e-3  # of the sample's width; across such a set the density is all but straight


@contextmanager
def quietly() -> Iterator[None]:
    """Silence floating-point warnings, and our own, about trial parameters.

    The warning filters are shared by all threads, so they are left alone.
    """
    with np.errstate(all="ignore"), collect_warnings():
        yield


@quietly()
def read_sample(
    family: CatalogueFamily, held: Mapping[str, float], y: Array, weights: Array | None
) -> "Sample":
    """The rows of a checked target that have weight."""
    weights = weights_or_ones(weights, len(y))
    counted = weights > 0
    rows = read_rows(family, held, y, counted)
    lower, upper, _, _ = rows
    if np.isinf(lower).all() and np.isinf(upper).all():
        raise Obstacle.NO_INFORMATION.error("Only a bound inside the support counts.")
    return Sample(family, rows, weights[counted])


class Sample:
    """Weighted rows, whose log-likelihood is a weighted sum of terms.

    There is a term for the log density of each distinct exact value, and then one for the log
    probability of each distinct set. A truncation window is a set whose weight is negative.

    Attributes
    ----------
    rows : array of shape (4, rows)
        Lower, upper, entry and cutoff, infinite where they are open.
    exact, truncated : boolean arrays of shape (rows,)
    exact_values : array of shape (distinct values,)
    sets : array of shape (2, distinct sets)
        Lower and upper bounds.
    term_weights : array of shape (n_terms,)
        Over ``effective_size``.
    n_terms, n_distinct : int
        They differ only in a condensed sample, where the second is that of all the rows.
    n_observations : float
        The weight of the rows that say anything.
    effective_size : float
        What the log-likelihood is divided by, so that its curvature is of order one.
    first, last : float
        The smallest upper and the largest lower bound, both of which the support must reach.
    midpoints : array of shape (rows,)
        Each row as one number: its midpoint, or its one finite bound.
    middle, width : float
        Roughly the median and the interquartile range. They only give the search its units.
    """

    def __init__(self, family: CatalogueFamily, rows: Array, weights: Array) -> None:
        self.family = family
        self.rows = rows
        self.weights = weights
        self.lower, self.upper, entry, cutoff = rows
        self.exact = self.lower == self.upper
        self.truncated = np.isfinite(entry) | np.isfinite(cutoff)
        self.first = self.upper.min()
        self.last = self.lower.max()
        self._count_observations(entry, cutoff)
        self._find_terms(entry, cutoff)
        self._find_units()
        self._short_sets = self._find_short_sets()

    def _count_observations(self, entry: Array, cutoff: Array) -> None:
        open_below = (self.lower <= entry) & ~self.exact
        open_above = (self.upper >= cutoff) & ~self.exact
        self.n_observations = self.weights @ ~(open_below & open_above)
        events = self.weights @ ~(open_below | open_above)
        left_censored = self.weights @ (open_below & ~open_above)
        right_censored = self.weights @ (open_above & ~open_below)
        # Open-ended rows bend the likelihood only as far as they oppose each other.
        self.effective_size = (events + min(left_censored, right_censored)) or self.weights.sum()

    def _find_terms(self, entry: Array, cutoff: Array) -> None:
        censored = ~self.exact
        self.exact_values, value_terms = np.unique(self.lower[self.exact], return_inverse=True)
        self.sets, set_index = _distinct_sets(
            np.concatenate([self.lower[censored], entry[self.truncated]]),
            np.concatenate([self.upper[censored], cutoff[self.truncated]]),
        )
        self.n_terms = len(self.exact_values) + self.sets.shape[1]
        self.n_distinct = self.n_terms

        set_terms = set_index + len(self.exact_values)
        n_censored = np.count_nonzero(censored)
        self._row_terms = np.empty(len(self.weights), dtype=int)
        self._row_terms[self.exact] = value_terms
        self._row_terms[censored] = set_terms[:n_censored]
        self._window_terms = set_terms[n_censored:]

        of_rows = np.bincount(self._row_terms, self.weights, self.n_terms)
        of_windows = np.bincount(self._window_terms, self.weights[self.truncated], self.n_terms)
        self.term_weights = (of_rows - of_windows) / self.effective_size

    def _find_units(self) -> None:
        self.midpoints = midpoints_of(self.lower, self.upper)
        low, self.middle, high = self.quantiles([0.25, 0.5, 0.75], np.isfinite(self.midpoints))
        # Ties can leave no distance between the quartiles, or between any of the bounds.
        self.width = (high - low) or np.ptp(self.finite_bounds()) or abs(self.middle) or 1.0

    def finite_bounds(self) -> Array:
        """Every lower and upper bound that is not an open end."""
        bounds = np.concatenate([self.lower, self.upper])
        return bounds[np.isfinite(bounds)]

    def extreme(self, side: int) -> float:
        """The observation that this end of the support must reach."""
        return self.first if side == LOWER else self.last

    def quantiles(self, levels: Array | list[float], among: Array) -> Array:
        """Quantiles of the midpoints of the rows that ``among`` marks."""
        midpoints = self.midpoints[among]
        return np.quantile(midpoints, levels, weights=self.weights[among], method="inverted_cdf")

    def thinned(self, size: int) -> "Sample":
        """About ``size`` rows that stand for all, with the extreme ones of each kind."""
        if self.n_terms <= size:
            return self
        kind = np.select([self.exact, np.isinf(self.lower)], [1, 2], default=0)
        kind[np.isinf(self.upper)] += 4
        order = np.lexsort((self.midpoints, kind))
        last_of_kind = np.flatnonzero(np.diff(kind[order]))
        evenly_spaced = np.linspace(0, len(order) - 1, size).astype(int)
        kept = np.unique(np.concatenate([evenly_spaced, last_of_kind, last_of_kind + 1]))
        # Each row gives its weight to the nearest one that is kept.
        halfway = (kept[:-1] + kept[1:] + 1) // 2
        weights = np.add.reduceat(self.weights[order], np.r_[0, halfway])
        return Sample(self.family, self.rows[:, order[kept]], weights)

    def with_terms(self, exact_values: Array, sets: Array, term_weights: Array) -> "Sample":
        """A copy whose total comes from other terms. It has no ``row_log_likelihoods``."""
        other = copy.copy(self)
        other.exact_values = exact_values
        other.sets = sets
        other.term_weights = term_weights
        other.n_terms = len(term_weights)
        other._short_sets = other._find_short_sets()
        return other

    @quietly()
    def log_likelihood(self, values: Values) -> float:
        """The total, at one set of parameters."""
        return float(self.effective_size * self.mean_log_likelihood(values)[0])

    def mean_log_likelihood(self, values: Values) -> Array:
        """The total over ``effective_size``, of shape (trials,); -inf where it is not finite.

        Each of ``values`` is a number or has shape (trials,).
        """
        step = max(1, _TERMS_PER_CALL // self.n_terms)
        batches = []
        for start in range(0, _count_trials(values), step):
            batch = _select_trials(values, slice(start, start + step))
            batches.append(self.terms(batch) @ self.term_weights)
        means = np.concatenate(batches)
        return np.where(np.isfinite(means), means, -np.inf)

    def row_log_likelihoods(self, values: Values) -> Array:
        """Each row's log-likelihood, without its weight: shape (trials, rows)."""
        terms = self.terms(values)
        rows = terms[:, self._row_terms]
        rows[:, self.truncated] -= terms[:, self._window_terms]
        return rows

    def terms(self, values: Values) -> Array:
        """The log densities and then the log probabilities: shape (trials, n_terms)."""
        n_trials = _count_trials(values)
        n_values = len(self.exact_values)
        columns = {
            name: np.reshape(value, (-1, 1)) if np.ndim(value) else value
            for name, value in values.items()
        }
        terms = np.empty((n_trials, self.n_terms))
        if n_values:
            method = "logpmf" if self.family.discrete else "logpdf"
            terms[:, :n_values] = self.family.call(method, columns, self.exact_values)
        if self.sets.size:
            lower, upper = np.broadcast_to(self.sets[:, None], (2, n_trials, self.sets.shape[1]))
            short = self._short_sets
            terms[:, n_values:] = log_set_probability(self.family, columns, lower, upper, short)
        return terms

    def _find_short_sets(self) -> Array:
        """Which sets are short beside the sample's width and their distance from its middle."""
        lower, upper = self.sets
        distance = np.abs(lower / 2 + upper / 2 - self.middle)
        closed = np.isfinite(lower) & np.isfinite(upper)
        return closed & (upper - lower < _SHORT_SET * (self.width + distance))


def midpoints_of(lower: Array, upper: Array) -> Array:
    """Each set as one number: its midpoint, or its one finite bound."""
    midpoints = np.where(np.isinf(upper), lower, lower / 2 + upper / 2)
    return np.where(np.isinf(lower), upper, midpoints)


def _distinct_sets(lower: Array, upper: Array) -> tuple[Array, Array]:
    """The distinct pairs, of shape (2, distinct), and the position of each pair among them."""
    # As complex numbers, pairs sort much faster than as the rows of an array.
    pairs = np.stack([lower, upper], axis=1).view(complex)
    distinct, index = np.unique(pairs, return_inverse=True)
    return np.array([distinct.real, distinct.imag]), index.ravel()


def _count_trials(values: Values) -> int:
    return max(map(np.size, values.values()))


def _select_trials(values: Values, trials: slice) -> Values:
    return {
        name: np.asarray(value)[trials] if np.ndim(value) else value
        for name, value in values.items()
    }
