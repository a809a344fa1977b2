"""The sampling distributions of the pivots behind exact limits.

A fit of a location and a scale has two standard scales. On the true one a value is
``w = (value - loc) / scale``, and on the fitted one it is ``k``, the same with the estimates.
For a given w the distribution of k is free of the parameters, so k is a pivot. Its distribution
function rises with k and falls with w. Every function here works cell by cell on arrays.
"""

from functools import partial

import numpy as np
from scipy import integrate, special

from skcensor._utils import Array

_LAND_WIDTHS = 40  # Land's density is negligible beyond this many widths from its peak


def normal_pivot_cdf(k: Array, w: Array, n: float) -> Array:
    """P(pivot <= k) for n normal values, where ``pivot * sqrt(n - 1)`` is a noncentral t."""
    value = special.nctdtr(n - 1, w * np.sqrt(n), k * np.sqrt(n - 1))
    return np.where(np.isnan(value), k > w, value)  # SciPy gives up far out in the tails


@partial(np.vectorize, otypes=[float])
def exponential_pivot_cdf(k: float, w: float, n: float, events: float) -> float:
    """P(pivot <= k) for the two-parameter exponential, with ``events`` failures among n units."""
    chance = _chance_of_reaching(n * max(w, 0), k * n / events, events - 1)
    # No value has w < 0. Going on falling there gives a search for w a root to find.
    return chance - min(w, 0)


def _chance_of_reaching(a: float, c: float, m: float) -> float:
    """P(E + c G >= a), for a standard exponential E and an independent G that is gamma(m).

    For c > 0 it is ``P(G >= b) + mean(exp(c G - a) * (G < b))``, with b = a / c.
    """
    if c <= 0:
        return np.exp(-a - m * np.log1p(-c))
    b = a / c
    rest = b - a
    if rest > m:
        below_b = np.exp(-a - m * np.log1p(-c)) * special.gammainc(m, rest)
    else:  # the same as a series, which also holds for c >= 1
        first_term = np.exp(special.xlogy(m, b) - b - special.gammaln(m + 1))
        series = special.hyp1f1(1, m + 1, rest) if first_term else 0.0
        # The series tends to m / -rest, and SciPy gives NaN where that is lost in rounding.
        below_b = 0.0 if np.isnan(series) else first_term * series
    return special.gammaincc(m, b) + below_b


@partial(np.vectorize, otypes=[float])
def land_cdf(k: float, n: float, sigma: float) -> float:
    """Land's conditional test that the log of a lognormal mean is the fitted log scale plus k.

    Centre the n logs on that hypothesis. Given their sum of squares, the angle between them and
    (1, ..., 1) has a density proportional to ``sin(angle)**(n - 2) * exp(-pull * cos(angle))``.
    This is the chance of an angle below the observed one. ``sigma`` is the fitted shape.
    """
    pull = n * np.hypot(sigma, k) / 2
    observed = np.arctan2(sigma, -k)
    peak = np.arccos(-2 * pull / (n - 2 + np.hypot(n - 2, 2 * pull)))

    def log_density(angle: float) -> float:
        return special.xlogy(n - 2, np.sin(angle)) - pull * np.cos(angle)

    at_peak = log_density(peak)

    def area(start: float, end: float) -> float:
        return integrate.quad(lambda angle: np.exp(log_density(angle) - at_peak), start, end)[0]

    reach = _LAND_WIDTHS / np.sqrt(n + pull)
    low = max(peak - reach, 0)
    high = min(peak + reach, np.pi)
    return area(low, np.clip(observed, low, high)) / area(low, high)
