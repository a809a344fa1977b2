"""Standard distributions of the noise W in ``log T = location + sigma * W``.

Each gives its log density and log tails with their derivatives, in forms that keep their digits
far out. They know nothing of censoring or covariates. Callers silence floating-point warnings.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import special

from skcensor._utils import Array

# A function of z with its derivatives: (value, d/dz, d2/dz2). A noise with a shape q of its own
# appends (d/dq, d2/dz dq, d2/dq2).
Jet = tuple[Any, ...]

LOG_HALF = float(np.log(0.5))
JUST_BELOW_ZERO = -1e-300  # a log survival of zero itself would give the start of the support
LOG_ROOT_2PI = 0.5 * float(np.log(2 * np.pi))
LOG_PURE_GROWTH = 100.0  # beyond this r z, the form that ``growth_rate`` gives has every digit


def log1mexp(x: Array) -> Array:
    """log(1 - exp(x)) for x <= 0, accurate at both ends."""
    return np.where(x > LOG_HALF, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


class Noise(ABC):
    """A log-concave standard distribution. ``q`` is its shape, or None if it has none."""

    @abstractmethod
    def log_pdf(self, z: Array, q: Any) -> Jet: ...

    @abstractmethod
    def log_sf(self, z: Array, q: Any) -> Jet: ...

    def log_cdf(self, z: Array, q: Any) -> Jet:
        """By symmetry, which a skewed noise overrides."""
        value, slope, curvature = self.log_sf(-z, q)
        return value, -slope, curvature

    @abstractmethod
    def inverse_log_sf(self, log_sf: Array, q: Any) -> Array: ...

    @abstractmethod
    def log_mgf(self, s: Array, q: Any) -> Array:
        """log E[exp(s W)] for s > 0."""

    @abstractmethod
    def mean(self, q: Any) -> Any:
        """E[W]."""

    def growth_rate(self, q: Any) -> Any:
        """The r for which -log S(z) nears exp(r z) / r**2, or 0 if it grows more slowly."""
        return 0.0

    def log_tail(self, z: Array, q: Any, upper: bool) -> Array:
        """The value alone of ``log_sf`` or ``log_cdf``."""
        return (self.log_sf if upper else self.log_cdf)(z, q)[0]


class ExtremeValue(Noise):
    """The smallest extreme value: the log of a standard exponential."""

    def log_pdf(self, z: Array, q: Any) -> Jet:
        minus_exp = -np.exp(z)
        return z + minus_exp, 1 + minus_exp, minus_exp

    def log_sf(self, z: Array, q: Any) -> Jet:
        minus_exp = -np.exp(z)
        return minus_exp, minus_exp, minus_exp

    def log_cdf(self, z: Array, q: Any) -> Jet:
        # Beyond these limits the result does not change in double precision.
        exp = np.exp(z.clip(-700, 700))
        slope = exp / np.expm1(exp)
        return np.where(z < -700, z, log1mexp(-exp)), slope, slope * (1 - exp - slope)

    def inverse_log_sf(self, log_sf: Array, q: Any) -> Array:
        return np.log(-log_sf)

    def log_mgf(self, s: Array, q: Any) -> Array:
        return special.gammaln(1 + s)

    def mean(self, q: Any) -> float:
        return -np.euler_gamma

    def growth_rate(self, q: Any) -> float:
        return 1.0


class Normal(Noise):
    def log_pdf(self, z: Array, q: Any) -> Jet:
        return -0.5 * z * z - LOG_ROOT_2PI, -z, -1.0

    def log_sf(self, z: Array, q: Any) -> Jet:
        hazard = np.sqrt(2 / np.pi) / special.erfcx(z * np.sqrt(0.5))
        return special.log_ndtr(-z), -hazard, hazard * (z - hazard)

    def inverse_log_sf(self, log_sf: Array, q: Any) -> Array:
        return -special.ndtri_exp(log_sf)

    def log_mgf(self, s: Array, q: Any) -> Array:
        return 0.5 * s * s

    def mean(self, q: Any) -> float:
        return 0.0


class Logistic(Noise):
    def log_pdf(self, z: Array, q: Any) -> Jet:
        near = -np.abs(z)
        odds = np.exp(near)
        return near - 2 * np.log1p(odds), -np.tanh(0.5 * z), -2 * odds / (1 + odds) ** 2

    def log_sf(self, z: Array, q: Any) -> Jet:
        odds = np.exp(-np.abs(z))
        value = -np.maximum(z, 0) - np.log1p(odds)
        return value, np.expm1(value), -odds / (1 + odds) ** 2

    def inverse_log_sf(self, log_sf: Array, q: Any) -> Array:
        return log1mexp(log_sf) - log_sf

    def log_mgf(self, s: Array, q: Any) -> Array:
        return np.where(s < 1, -np.log(np.sinc(s)), np.inf)

    def mean(self, q: Any) -> float:
        return 0.0
