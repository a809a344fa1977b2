"""A complete sample as a frequency table, and the statistics that the methods match."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from skcensor._utils import Array

_MOST_RANKS = 2**20


def l_moments_from_minima(minima: Any) -> list[Any]:
    """l1, l2, t3 and t4, from the expected least of one, two, three and four values."""
    one, two, three, four = minima
    third, fourth = one - 3 * two + 2 * three, one - 6 * two + 10 * three - 5 * four
    return [one, one - two, third / (one - two), fourth / (one - two)]


@dataclass
class Tally:
    """Distinct increasing values and their frequencies. ``label`` names them in messages.

    A statistic is NaN where the sample is too small for it.
    """

    values: Array
    counts: Array
    label: str = "y"

    def moved(self, loc: float = 0.0, scale: float = 1.0) -> "Tally":
        return Tally((self.values - loc) / scale, self.counts, self.label)

    def mirrored(self) -> "Tally":
        return Tally(-self.values[::-1], self.counts[::-1], f"-{self.label}")

    def reciprocal(self) -> "Tally":
        return Tally(1 / self.values[::-1], self.counts[::-1], f"1 / {self.label}")

    @cached_property
    def _reached(self) -> Array:
        return self.counts.cumsum()

    @property
    def n(self) -> float:
        return self._reached[-1]

    @property
    def first(self) -> float:
        return self.values[0]

    @cached_property
    def mean(self) -> float:
        return self.first + np.average(self.values - self.first, weights=self.counts)

    @cached_property
    def moments(self) -> list[float]:
        """The mean, the deviation with divisor n - 1, the skewness g1 and excess kurtosis g2."""
        width = np.ptp(self.values) or 1.0
        z = (self.values - self.mean) / width
        squares = self.counts * z * z / self.n
        second, third, fourth = squares.sum(), squares @ z, squares @ (z * z)
        sd = width * np.sqrt(second * self.n / (self.n - 1)) if self.n > 1 else np.nan
        return [self.mean, sd, third / second**1.5, fourth / second**2 - 3]

    @property
    def sd(self) -> float:
        return self.moments[1]

    @property
    def var(self) -> float:
        # Counts often have a variance equal to their mean; rounding must not pick a side.
        variance = np.square(self.sd)
        return self.mean if abs(variance - self.mean) < 1e-12 * variance else variance

    @property
    def skew(self) -> float:
        return np.round(self.moments[2], 12)  # so that a symmetric sample has none

    def minima(self, count: int) -> Array:
        """Over all subsets of 1, 2 ... ``count`` rows, how far the least is from the mean."""
        sizes = np.arange(1, count + 1)[:, None]
        beyond = np.cumprod((self.n - self._reached[:-1] - sizes + 1) / (self.n - sizes + 1), 0)
        least = beyond @ np.diff(self.values)
        return np.where(self.n > sizes[:, 0] - 1, least - least[0], np.nan)

    @cached_property
    def l_moments(self) -> list[float]:
        """The unbiased l1 and l2, and the ratios t3 and t4."""
        return [self.mean, *l_moments_from_minima(self.minima(4))[1:]]

    def share(self, value: float) -> float:
        return self.counts[self.values == value].sum() / self.n

    def at_rank(self, ranks: Any) -> Array:
        """The order statistics at whole ranks, counted from 1."""
        return self.values[np.searchsorted(self._reached[:-1], np.subtract(ranks, 0.5), "right")]

    def quantiles(self, levels: Any) -> Array:
        """Linear between the order statistics, with the i-th at i / (n + 1)."""
        ranks, parts = np.divmod(np.multiply(levels, self.n + 1), 1)
        return self.at_rank(ranks) + parts * (self.at_rank(ranks + 1) - self.at_rank(ranks))

    def ranked(self) -> tuple[Array, Array, Array]:
        """Value, rank and weight of each row, as if written out. Vast counts go in blocks."""
        edges = np.union1d(np.arange(0, self.n, np.ceil(self.n / _MOST_RANKS)), self._reached)
        ranks = (edges[:-1] + edges[1:] + 1) / 2
        return self.at_rank(ranks), ranks, np.diff(edges)
