"""The log-gamma noise of the gamma and generalized gamma families, in Prentice's form.

With a = 1 / q**2, W = log(G / a) / q for a gamma variable G of shape a. Its log density is
``constant(q) - z**2 * phi(q z)``, which is smooth through the normal at q = 0. The tails are
incomplete gamma functions; their derivatives in q come from the power series where it is short,
and from quadrature elsewhere.
"""

from typing import Any

import numpy as np
from numpy.polynomial import legendre, polynomial
from scipy import special

from skcensor._utils import Array
from skcensor.distributions._analytic.noise import (
    LOG_HALF,
    LOG_PURE_GROWTH,
    LOG_ROOT_2PI,
    Jet,
    Noise,
    log1mexp,
)


def _with_derivatives(coefficients: Array) -> Array:
    """A polynomial's coefficients and those of its first two derivatives, as columns."""
    return np.column_stack([np.pad(polynomial.polyder(coefficients, m), (0, m)) for m in range(3)])


_PHI = _with_derivatives(1 / special.factorial(np.arange(2, 13)))
# Stirling's series for log gamma(1 / q**2) has terms in q**2, q**6, q**10 and so on.
_STIRLING = np.zeros(23)
_STIRLING[2::4] = 1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360
_STIRLING = _with_derivatives(_STIRLING)

_NODES, _WEIGHTS = legendre.leggauss(28)
_NODES = (_NODES[:, None] + 1) / 2
_WEIGHTS = _WEIGHTS / 2
_DROP = 42.0  # quadrature ends where the log density has fallen by this much
_SERIES_MAX_SHAPE = 40.0  # with a larger a, the power series of a tail is too long
_CHUNK = 6144  # values at a time, which bounds the memory

# Exact forms that cancel give way to their series.
_PHI_MAX_W = 0.1
_STIRLING_MIN_SHAPE = 16
_MEAN_MAX_Q = 0.05

_MOST_LOG_X = 600  # past this q z, the far tail is empty and the near tail whole
_LOG_EMPTY = -700  # a smaller log tail leaves its complement at one

# SciPy's incomplete gamma functions and their inverses keep their digits within these limits.
_UNDERFLOW = 1e-280
_SCIPY_MAX_SHAPE = 1e4
_SCIPY_MIN_Q = 0.01
_SCIPY_MIN_LOG_SF = -600

_NEWTON_STEPS = 50
_NEWTON_TOL = 1e-9


def _powers(x: Array, count: int) -> Array:
    """Rows x**0 to x**(count - 1), by doubling."""
    powers = np.empty((count, len(x)))
    powers[0], done = 1.0, 1
    while done < count:
        more = min(done, count - done)
        np.multiply(powers[:more], powers[done - 1] * x, out=powers[done : done + more])
        done += more
    return powers


def _runs(q: Any) -> tuple[Array, Array]:
    """The values of q without repeats in a row, and their counts: a sample's rows share one."""
    flat = np.ravel(q)
    if len(flat) == 1:
        return flat, np.ones(1, dtype=np.intp)
    (starts,) = (np.diff(flat, prepend=np.nan) != 0).nonzero()
    return flat[starts], np.diff(starts, append=len(flat))


def _phi(w: Array) -> Array:
    """phi(w) = (exp(w) - 1 - w) / w**2 and its first two derivatives."""
    flat = np.ravel(w)
    expm1, inverse = np.expm1(flat), 1 / flat
    ratio = expm1 * inverse
    phi = np.empty((3, len(flat)))
    np.multiply(ratio - 1, inverse, out=phi[0])
    np.multiply(ratio - 2 * phi[0], inverse, out=phi[1])
    np.multiply((expm1 + 1 - 2 * phi[0]) * inverse - 4 * phi[1], inverse, out=phi[2])
    (small,) = (np.abs(flat) < _PHI_MAX_W).nonzero()
    if len(small):
        phi[:, small] = _PHI.T @ _powers(flat[small], len(_PHI))
    return phi.reshape(3, *np.shape(w))


def _log_constant(q: Any) -> Array:
    """The log of the density's normalising constant, and its first two derivatives in q."""
    flat, counts = _runs(q)
    a = 1 / (flat * flat)
    log_a = np.log(a)
    first = special.psi(a) - log_a + 0.5 / a
    second = special.zeta(2, a) - (1 + 0.5 / a) / a
    value = special.gammaln(a) - (a - 0.5) * log_a + a - LOG_ROOT_2PI
    excess = np.array([value, -2 * a / flat * first, a * a * (4 * a * second + 6 * first)])
    if (near := a > _STIRLING_MIN_SHAPE).any():
        excess[:, near] = _STIRLING.T @ _powers(flat[near], len(_STIRLING))
    excess[0] += LOG_ROOT_2PI
    return -excess.repeat(counts, axis=1).reshape(3, *np.shape(q))


def _series_ratio(z: Array, q: Any) -> Jet:
    """log(lower gamma tail / density) with its derivatives in q, qq and z, by the power series."""
    a = 1 / (q * q)
    x = a * np.exp(q * z)
    count = int(np.max(np.maximum(x - a, 0) + 8.5 * np.sqrt(x))) + 13
    n = np.arange(count, dtype=float)[:, None]
    # Term n is exp(n q z) / prod(1 + j q**2); these are minus the q-derivatives of its log.
    distinct, counts = _runs(q)
    shapes = 1 / (distinct * distinct)
    inverse = 1 / (shapes + n)
    first = np.cumsum(n * inverse, axis=0) * (2 / distinct)
    second = np.cumsum(n * (shapes - n) * inverse * inverse, axis=0) * (2 * shapes)
    inverse[0] = 1
    coefficients, powers = np.cumprod(inverse, axis=0), _powers(x, count)
    table = [coefficients * f for f in (1, n, first, n * n, n * first, first * first - second)]
    if len(distinct) == 1:
        sums = np.hstack(table).T @ powers
    else:
        sums = np.array(
            [np.einsum("ij,ij->j", own.repeat(counts, axis=1), powers) for own in table]
        )
    by_n, by_first, by_nn, by_n_first, rest = sums[1:] / sums[0]
    slope = z * by_n - by_first
    curvature = z * (z * by_nn - 2 * by_n_first) + rest - slope * slope
    return np.log(np.abs(q) * sums[0]), slope + 1 / q, curvature - a, q * by_n


def _quadrature_ratio(z: Array, q: Any) -> Jet:
    """The same for the tail away from the mode, by Gauss-Legendre quadrature."""
    w = q * z
    phi, phi1, phi2 = _phi(w)
    # A step d from z lowers the log density by exactly slope * d + bend * d**2 * phi(q d).
    slope, bend = z * special.exprel(w), np.exp(w)
    reach = np.copysign(2 * _DROP, z) / (np.abs(slope) + np.hypot(slope, np.sqrt(2 * _DROP * bend)))
    for _ in range(3):
        drop = reach * (slope + bend * reach * _phi(q * reach)[0])
        reach = reach - (drop - _DROP) / (slope + bend * reach * special.exprel(q * reach))
    d = _NODES * reach
    g, g1, g2 = _phi(q * d)
    bent = bend * d * d
    density = np.exp(-slope * d - bent * g)
    drop1 = z * z * (phi + w * phi1) * d + bent * (z * g + d * g1)
    drop2 = z**3 * (2 * phi1 + w * phi2) * d + bent * (z * z * g + d * (2 * z * g1 + d * g2))
    total = _WEIGHTS @ density
    mean = _WEIGHTS @ (density * drop1) / total
    curvature = _WEIGHTS @ (density * ((drop1 - mean) ** 2 - drop2)) / total
    steepening = bend * (_WEIGHTS @ (density * d * (1 + q * d * g))) / total
    return np.log(total * np.abs(reach)), -mean, curvature, -steepening


def _complement(tail: Jet) -> Jet:
    """The jet of log(1 - P) from that of log P."""
    value, dz, dzz, dq, dzq, dqq = tail
    odds = 1 / np.expm1(-value)
    ez, eq = -odds * dz, -odds * dq
    both_z = dz - ez
    return (
        -np.log1p(odds),
        ez,
        ez * both_z - odds * dzz,
        eq,
        eq * both_z - odds * dzq,
        eq * (dq - eq) - odds * dqq,
    )


class LogGamma(Noise):
    """Its jets go on to the derivatives in q, zq and qq."""

    def log_pdf(self, z: Array, q: Any) -> Jet:
        w, square = q * z, z * z
        phi, phi1, phi2 = _phi(w)
        constant = _log_constant(q)
        ratio = 1 + w * phi
        return (
            constant[0] - square * phi,
            -z * ratio,
            -np.exp(w),
            constant[1] - square * z * phi1,
            -square * (phi + w * phi1),
            constant[2] - square * square * phi2,
        )

    def log_sf(self, z: Array, q: Any) -> Jet:
        return self._tail(z, q, upper=True)

    def log_cdf(self, z: Array, q: Any) -> Jet:
        return self._tail(z, q, upper=False)

    def _tail(self, z: Array, q: Any, upper: bool) -> Jet:
        """Find whichever tail a series or a quadrature can reach, and the other from that."""
        shape = np.broadcast_shapes(z.shape, np.shape(q))
        z = np.broadcast_to(z, shape).ravel()
        q = np.broadcast_to(q, shape).ravel() if np.ndim(q) else np.float64(q)
        z = np.where(q * z > _MOST_LOG_X, _MOST_LOG_X / q, z)
        a = 1 / (q * q)
        short = (a <= _SERIES_MAX_SHAPE) & (a * np.exp(q * z) <= a + 3 * np.sqrt(a) + 2)
        ratio = np.empty((4, len(z)))
        for method, where in (_series_ratio, short), (_quadrature_ratio, ~short):
            (rows,) = where.nonzero()
            for start in range(0, len(rows), _CHUNK):
                part = rows[start : start + _CHUNK]
                for out, found in zip(
                    ratio, method(z[part], q[part] if q.ndim else q), strict=True
                ):
                    out[part] = found
        found_upper = np.where(short, q < 0, ~np.signbit(z))
        value, _, _, dq, _, dqq = self.log_pdf(z, q)
        slope = np.where(found_upper, -1.0, 1.0) * np.exp(-ratio[0])
        tail: Jet = (
            value + ratio[0],
            slope,
            -slope * ratio[3],
            dq + ratio[1],
            -slope * ratio[1],
            dqq + ratio[2],
        )
        (wanted,) = (found_upper == upper).nonzero()
        if len(wanted) < len(z):
            other = _complement(tail)
            (certain,) = (tail[0] < _LOG_EMPTY).nonzero()
            for out, kept in zip(other, tail, strict=True):
                out[certain] = 0.0
                out[wanted] = kept[wanted]
            tail = other
        return tuple(part.reshape(shape) for part in tail)

    def log_tail(self, z: Array, q: Any, upper: bool) -> Array:
        # SciPy is quicker without derivatives, but underflows and loses digits as q nears 0.
        z, q = np.broadcast_arrays(z, q)
        a = 1 / (q * q)
        x = a * np.exp(q * z)
        below, above = special.gammainc(a, x), special.gammaincc(a, x)
        own = np.where((q > 0) == upper, above, below)
        other = np.where((q > 0) == upper, below, above)
        value = np.where(own < 0.5, np.log(own), np.log1p(-other))
        hard = ~((own > _UNDERFLOW) & (x > _UNDERFLOW) & (a < _SCIPY_MAX_SHAPE)) & np.isfinite(z)
        if hard.any():
            value[hard] = self._tail(z[hard], q[hard], upper)[0]
        value = np.where((q * z > LOG_PURE_GROWTH) & ((q > 0) == upper), -x, value)
        return np.where(np.isinf(z), np.where((z > 0) == upper, -np.inf, 0.0), value)

    def inverse_log_sf(self, log_sf: Array, q: Any) -> Array:
        log_sf, q = np.broadcast_arrays(log_sf, q)
        z = np.array(-special.ndtri_exp(log_sf))
        inside = np.isfinite(z)
        easy = inside & (np.abs(q) > _SCIPY_MIN_Q) & (log_sf > _SCIPY_MIN_LOG_SF)
        z[easy] = _invert_with_scipy(log_sf[easy], q[easy])
        if (hard := inside & ~easy).any():
            z[hard] = self._invert_by_newton(z[hard], log_sf[hard], q[hard])
        return z

    def _invert_by_newton(self, normal: Array, log_sf: Array, q: Array) -> Array:
        w = q * normal
        z = np.where(w > 0, np.log1p(w + w * w / 2) / q, normal * (1 - w / 4))
        for _ in range(_NEWTON_STEPS):
            # The log cumulative hazard is far straighter in z than either tail.
            value, slope = self.log_sf(z, q)[:2]
            step = np.log(log_sf / value) * value / slope
            step[~np.isfinite(step)] = 0.0
            z = z + step
            if (np.abs(step) <= _NEWTON_TOL * (1 + np.abs(z))).all():
                break
        return z

    def growth_rate(self, q: Any) -> Any:
        return np.maximum(q, 0.0)

    def log_mgf(self, s: Array, q: Any) -> Array:
        log = np.log1p(s * q)
        main = (1 + s * q) * (s / special.exprel(log)) ** 2 * _phi(-log)[0] - log / 2
        rest = _log_constant(q)[0] - _log_constant(q * np.exp(-log / 2))[0]
        return np.where(s * q > -1, main + rest, np.inf)

    def mean(self, q: Any) -> Array:
        shape = 1 / np.square(q)
        # Near q = 0 the exact form cancels, and the start of its series is closer.
        series = -q / 2 - q**3 / 12 + q**7 / 120
        return np.where(np.abs(q) < _MEAN_MAX_Q, series, (special.psi(shape) - np.log(shape)) / q)


def _invert_with_scipy(log_sf: Array, q: Array) -> Array:
    a, log_cdf = 1 / (q * q), log1mexp(log_sf)
    log_below, log_above = np.where(q > 0, (log_cdf, log_sf), (log_sf, log_cdf))
    low = log_below < LOG_HALF
    x = np.empty(len(q))
    x[low] = special.gammaincinv(a[low], np.exp(log_below[low]))
    x[~low] = special.gammainccinv(a[~low], np.exp(log_above[~low]))
    log_x = np.where(x > _UNDERFLOW, np.log(x), (log_below + special.gammaln(a + 1)) / a)
    return (log_x - np.log(a)) / q
