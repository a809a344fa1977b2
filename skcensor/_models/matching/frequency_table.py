"""A complete sample as a frequency table, and the statistics that the methods match."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from skcensor._utils import Array

_MOST_RANKS = 2**20  # bounds the memory that writing out the rows can take
_DIGITS = 12  # statistics that agree to this many digits differ only by rounding


class Moments(NamedTuple):
    """The deviation has the divisor n - 1. The skewness is g1, and the excess kurtosis g2."""

    mean: float
    sd: float
    skew: float
    kurtosis: float


class RankedRows(NamedTuple):
    """The rows of a table in order, with ranks counted from 1."""

    values: Array
    ranks: Array
    weights: Array


def l_moments_from_minima(minima: Any) -> list[Any]:
    """l1, l2, t3 and t4, from the expected least of one, two, three and four values."""
    one, two, three, four = minima
    l2 = one - two
    l3 = one - 3 * two + 2 * three
    l4 = one - 6 * two + 10 * three - 5 * four
    return [one, l2, l3 / l2, l4 / l2]


@dataclass
class FrequencyTable:
    """Distinct increasing values and their frequencies. ``label`` names them in messages.

    A statistic is NaN where the sample is too small for it.
    """

    values: Array
    counts: Array
    label: str = "y"

    def standardised(self, loc: float = 0.0, scale: float = 1.0) -> "FrequencyTable":
        return FrequencyTable((self.values - loc) / scale, self.counts, self.label)

    def mirrored(self) -> "FrequencyTable":
        return FrequencyTable(-self.values[::-1], self.counts[::-1], f"-{self.label}")

    def reciprocal(self) -> "FrequencyTable":
        return FrequencyTable(1 / self.values[::-1], self.counts[::-1], f"1 / {self.label}")

    def above(self, limit: float) -> "FrequencyTable":
        kept = self.values > limit
        return FrequencyTable(self.values[kept], self.counts[kept], self.label)

    @cached_property
    def _running_count(self) -> Array:
        return self.counts.cumsum()

    @property
    def n(self) -> float:
        return self._running_count[-1]

    @property
    def smallest(self) -> float:
        return self.values[0]

    @cached_property
    def mean(self) -> float:
        return self.smallest + np.average(self.values - self.smallest, weights=self.counts)

    @cached_property
    def moments(self) -> Moments:
        width = np.ptp(self.values) or 1.0  # in this unit, no power overflows
        z = (self.values - self.mean) / width
        squares = self.counts * z * z / self.n
        second = squares.sum()
        third = squares @ z
        fourth = squares @ (z * z)
        sd = width * np.sqrt(second * self.n / (self.n - 1)) if self.n > 1 else np.nan
        return Moments(self.mean, sd, third / second**1.5, fourth / second**2 - 3)

    @property
    def sd(self) -> float:
        return self.moments.sd

    @property
    def var(self) -> float:
        # Counts often have a variance equal to their mean; rounding must not pick a side.
        variance = np.square(self.sd)
        return self.mean if abs(variance - self.mean) < 10.0**-_DIGITS * variance else variance

    @property
    def skew(self) -> float:
        return np.round(self.moments.skew, _DIGITS)  # so that a symmetric sample has none

    def minima(self, count: int) -> Array:
        """The mean least value of all subsets of 1, 2 ... ``count`` rows, minus the mean."""
        sizes = np.arange(1, count + 1)[:, None]
        # A gap between two values adds to a subset's least if the whole subset lies above it.
        n_above = self.n - self._running_count[:-1]
        chance_all_above = np.cumprod((n_above - sizes + 1) / (self.n - sizes + 1), axis=0)
        least = chance_all_above @ np.diff(self.values)
        return np.where(self.n > sizes[:, 0] - 1, least - least[0], np.nan)

    @cached_property
    def l_moments(self) -> list[float]:
        """The unbiased l1 and l2, and the ratios t3 and t4."""
        _, l2, t3, t4 = l_moments_from_minima(self.minima(4))
        return [self.mean, l2, t3, t4]

    def share(self, value: float) -> float:
        """The share of the rows that equal ``value``."""
        return self.counts[self.values == value].sum() / self.n

    def at_rank(self, ranks: Any) -> Array:
        """The order statistics at whole ranks, counted from 1."""
        middles = np.subtract(ranks, 0.5)
        return self.values[np.searchsorted(self._running_count[:-1], middles, side="right")]

    def quantiles(self, levels: Any) -> Array:
        """Linear between the order statistics, with the i-th at i / (n + 1)."""
        ranks, parts = np.divmod(np.multiply(levels, self.n + 1), 1)
        below = self.at_rank(ranks)
        return below + parts * (self.at_rank(ranks + 1) - below)

    def ranked(self) -> RankedRows:
        """Each row, as if the table were written out. Vast counts go in blocks of rows."""
        block = np.ceil(self.n / _MOST_RANKS)
        edges = np.union1d(np.arange(0, self.n, block), self._running_count)
        ranks = (edges[:-1] + edges[1:] + 1) / 2
        return RankedRows(self.at_rank(ranks), ranks, np.diff(edges))
