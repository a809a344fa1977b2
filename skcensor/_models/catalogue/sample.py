"""A censored sample under one family: its checks, and its likelihood at many parameters at once."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from skcensor._utils import Array, collect_warnings, name_rows
from skcensor.distributions._catalogue.family import CatalogueFamily
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.target._bounds import read_bounds

Values = Mapping[str, Array | float]
_BLOCK = 100_000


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
    weights = np.ones(len(y)) if weights is None else weights
    rows = _read_rows(family, held, y, weights > 0)
    if np.isinf(rows[:2]).all():
        raise NoFiniteEstimateError(
            "y has no events: no row has a bound inside the support, so nothing is known."
        )
    return Sample(family, rows, weights[weights > 0])


def _read_rows(
    family: CatalogueFamily, held: Mapping[str, float], y: Array, counted: Array
) -> Array:
    """Lower, upper, entry and cutoff of the counted rows, refusing those the family cannot give.

    A bound at or beyond a known end of the support becomes an open end.
    """
    start, end = family.end(0, held), family.end(1, held)
    if np.isnan(start) and family.limits:  # as early as the shape that starts it can be
        start = held["loc"] + held.get("scale", 1) * family.ranges[family.limits[0]][0]
    closed = [family.discrete or has_density_at(family, held, at) for at in (start, end)]
    bounds = read_bounds(y, positive=start == 0 and not closed[0], weights=counted)
    rows = np.array([bounds.lower, bounds.upper, *bounds.window()])
    exact = rows[0] == rows[1]
    if family.discrete:
        whole = np.floor(rows)
        empty = np.where(exact, (whole[0] != rows[0]) | (rows[0] <= rows[2]), whole[0] == whole[1])
        if (empty := empty & counted).any():
            raise ValueError(
                f"y holds no whole number in {name_rows(empty)}, but {family.name!r} is discrete. "
                "An interval (lower, upper] holds the k with lower < k <= upper, and k must "
                "exceed its entry. For measurements, fit a continuous distribution."
            )
        rows = whole
    lower, upper = rows[:2]
    outside = (upper < start) | (lower > end)
    outside |= (upper == start) & ~((exact & closed[0]) | family.discrete)
    outside |= (lower == end) & ~(exact & closed[1])
    if (outside := outside & counted).any():
        limits = [
            f"{word} at {at:g}" for word, at in (("starts", start), ("ends", end)) if at == at
        ]
        raise ValueError(
            f"y is not inside the support of {family.name!r} in {name_rows(outside)}: it "
            f"{' and '.join(limit for limit in limits if 'inf' not in limit)}. Move the support "
            "with fixed={...}, or fit a distribution that covers these values."
        )
    rows[::2][(rows[::2] <= start - family.discrete) & [~exact, np.ones_like(exact)]] = -np.inf
    rows[1::2][(rows[1::2] >= end) & [~exact, np.ones_like(exact)]] = np.inf
    return rows[:, counted]


def has_density_at(family: CatalogueFamily, held: Mapping[str, float], x: float) -> bool:
    """Whether the density at an end of the support is positive and finite, whatever the shapes."""
    if not np.isfinite(x):
        return False
    values = {"loc": x - 1, "scale": 1.0, **family.starts(), **held}
    return bool(
        np.isfinite(np.asarray(family.call("logpdf", values, x))[family.allows(values)]).all()
    )


def _distinct_sets(lower: Array, upper: Array) -> tuple[Array, Array]:
    pairs, back = np.unique(np.stack([lower, upper], axis=1).view(complex), return_inverse=True)
    return np.array([pairs.real, pairs.imag]), back.ravel()


class Sample:
    """Weighted rows, whose likelihood is a sum of terms: each distinct value, set and window.

    ``first`` and ``last`` are the smallest upper and the largest lower bound, which the support
    must reach. ``middle`` and ``spread`` are rough, and only give the search its units.
    """

    def __init__(self, family: CatalogueFamily, rows: Array, weights: Array) -> None:
        self.family, self.rows, self.weights = family, rows, weights
        lower, upper, opening, closing = rows
        self.exact = exact = lower == upper
        self.first, self.last = upper.min(), lower.max()
        self.truncated = truncated = np.isfinite(opening) | np.isfinite(closing)
        self.values, value_index = np.unique(lower[exact], return_inverse=True)
        self.sets, set_index = _distinct_sets(
            np.r_[lower[~exact], opening[truncated]], np.r_[upper[~exact], closing[truncated]]
        )
        self.size = len(self.values) + self.sets.shape[1]
        own, self.window = np.split(set_index + len(self.values), [np.count_nonzero(~exact)])
        self.term = np.empty(len(weights), dtype=int)
        self.term[exact], self.term[~exact] = value_index, own
        left, right = (lower <= opening) & ~exact, (upper >= closing) & ~exact
        self.n_observations = weights @ ~(left & right)
        # Means are over the events: open-ended rows count only as far as they oppose each other.
        opposed = min(weights @ (left & ~right), weights @ (right & ~left))
        self.total = weights @ ~(left | right) + opposed or weights.sum()
        self.shares = (
            np.bincount(self.term, weights, self.size)
            - np.bincount(self.window, weights[truncated], self.size)
        ) / self.total
        self.points = np.where(
            np.isinf(lower), upper, np.where(np.isinf(upper), lower, lower / 2 + upper / 2)
        )
        low, self.middle, high = self.quantiles([0.25, 0.5, 0.75], np.isfinite(self.points))
        width = np.ptp(rows[:2][np.isfinite(rows[:2])])
        self.spread = high - low or width or abs(self.middle) or 1.0

    def quantiles(self, levels: Array | list[float], among: Array) -> Array:
        """Quantiles of some rows, each taken at its midpoint or its one finite bound."""
        points, weights = self.points[among], self.weights[among]
        return np.quantile(points, levels, weights=weights, method="inverted_cdf")

    def thinned(self, size: int) -> "Sample":
        """About ``size`` rows that stand for all, with the extreme ones of each kind."""
        if self.size <= size:
            return self
        kind = self.exact + 2 * np.isinf(self.rows[0]) + 4 * np.isinf(self.rows[1])
        order = np.lexsort((self.points, kind))
        changes = np.flatnonzero(np.diff(kind[order]))
        even = np.linspace(0, len(order) - 1, size).astype(int)
        kept = np.unique(np.r_[even, changes, changes + 1])
        weights = np.add.reduceat(self.weights[order], np.r_[0, (kept[:-1] + kept[1:] + 1) // 2])
        return Sample(self.family, self.rows[:, order[kept]], weights)

    @quietly()
    def log_likelihood(self, values: Values) -> float:
        return float(self.total * self.mean_log_likelihood(values)[0])

    def mean_log_likelihood(self, values: Values) -> Array:
        """One value for each set of parameters; -inf where it is not finite."""
        count = max(map(np.size, values.values()))
        step = max(1, _BLOCK // self.size)
        means = np.concatenate(
            [
                self.terms({key: _part(value, at, step) for key, value in values.items()})
                @ self.shares
                for at in range(0, count, step)
            ]
        )
        return np.where(np.isfinite(means), means, -np.inf)

    def by_row(self, terms: Array) -> Array:
        """Each row's share of something that is given for each term, along the last axis."""
        rows = terms[..., self.term]
        rows[..., self.truncated] -= terms[..., self.window]
        return rows

    def terms(self, values: Values) -> Array:
        """Log densities, then log probabilities of sets: a row for each set of parameters."""
        count = max(map(np.size, values.values()))
        values = {key: np.reshape(v, (-1, 1)) if np.ndim(v) else v for key, v in values.items()}
        terms = np.empty((count, self.size))
        if len(self.values):
            method = "logpmf" if self.family.discrete else "logpdf"
            terms[:, : len(self.values)] = self.family.call(method, values, self.values)
        if self.sets.size:
            lower, upper = np.broadcast_to(self.sets[:, None], (2, count, self.sets.shape[1]))
            terms[:, len(self.values) :] = self._log_mass(values, lower, upper)
        return terms

    def _log_mass(self, values: Values, lower: Array, upper: Array) -> Array:
        """log P(lower < X <= upper), as ``outer - inner`` in the tail that keeps its digits."""
        closed = np.isfinite(lower) & np.isfinite(upper)
        inner = self._at("cdf", values, lower, np.isfinite(lower))
        # A circular law's cdf counts whole turns, which suits closed sets only.
        plain = closed & self.family.circular
        inner = np.where(plain, inner, np.clip(inner, 0, 1))
        far = (inner > 0.99) & ~plain
        outer = self._at("cdf", values, upper, np.isfinite(upper) & ~far) + np.isinf(upper)
        if far.any():
            outer = np.where(far, self._at("sf", values, lower, far), outer)
            inner = np.where(far, self._at("sf", values, upper, far & closed), inner)
        mass = np.where(outer == 1, np.log1p(-inner), np.log(np.minimum(outer - inner, 1)))
        share = 1 - inner / outer
        # SciPy's log tails are slow by default, so they serve only where the others underflow.
        for tail, near, beyond, side in (
            ("logcdf", upper, lower, ~far),
            ("logsf", lower, upper, far),
        ):
            if (tiny := side & (outer < 1e-290) & ~plain).any():
                whole = self._at(tail, values, near, tiny)
                part = -np.expm1(self._at(tail, values, beyond, tiny) - whole)
                mass, share = np.where(tiny, [whole + np.log(part), part], [mass, share])
        width, middle = upper - lower, lower / 2 + upper / 2
        narrow = closed & (width < 1e-3 * (self.spread + np.abs(middle - self.middle)))
        if not self.family.discrete and (narrow := narrow & (np.abs(share) < 1e-5)).any():
            density = self._at("logpdf", values, middle, narrow)
            mass = np.where(narrow, density + np.log(width), mass)
        return mass

    def _at(self, method: str, values: Values, x: Array, where: Array) -> Array:
        result = np.zeros(x.shape)
        if where.any():
            chosen = {
                key: np.broadcast_to(value, x.shape)[where] if np.ndim(value) else value
                for key, value in values.items()
            }
            result[where] = self.family.call(method, chosen, x[where])
        return result


def _part(value: Array | float, start: int, size: int) -> Array | float:
    return np.asarray(value)[start : start + size] if np.ndim(value) else value
