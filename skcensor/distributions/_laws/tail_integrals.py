"""The mass and moments of a stretch of one side of a law, from its log density alone.

The stretch is crossed in stages, on a scale that starts at the local decay length and grows
geometrically. After each stage, what is left is negligible, or is a power law with a known
integral, or is left to the next stage.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcensor._numerics.panels import PanelSums, log_integrate_panels, log_sum_panels, refine_panels
from skcensor._utils import Array
from skcensor.distributions._laws.standard_law import LOG_DENORMAL, LOG_STEEP, LOG_UNDERFLOW, Side

# The edges of each stage's first panels, in u = log(1 + distance / decay length).
_STAGES = (
    (0.0, 1.0, 2.0, 3.0, 3.7, 4.5),
    (4.5, 7.0, 11.0, 17.0, 25.0, 35.0),
    (35.0, 50.0, 75.0, 110.0),
    (110.0, 160.0, 240.0, 360.0),
    (360.0, 520.0, 750.0, 1100.0, 1500.0),
)
_COUNT_PANEL = 0.5  # in u; a panel of counts is summed on a linear scale, so it must be short
_LEAST_COUNT_LENGTH = 8.0  # so that the first stage passes the gaps and bumps of a small law
_CELLS = 512  # at a time, which bounds the memory

LARGEST = 1e307  # the farthest value at which a density is taken
SMALLEST = 1e-300  # the least distance from an end at zero
_NEAR_END = 1e-8  # of the end's size: nearer, rounding spoils the density more than a power law
_LAST_GAP = 0.01  # a density that is no power law is followed to this share of a narrow stretch

_TOLERANCE = 1e-10  # of the coarser of two rules; the finer is used
_LAST_TOLERANCE = 1e-5  # where floating point allows no further stage
_ROUNDING = 16 * np.finfo(float).eps
_LOG_NEGLIGIBLE = np.log(1e-16)  # leaves room for a rest that is 1,000 times density * distance
_STEADY_POWER = 1e-9  # powers that differ by less are the same


class _Rest(NamedTuple):
    """The power law that continues a stretch. The first two have the shape (orders, cells)."""

    logs: Array
    doubt: Array  # the relative error, judged by how much the power still changes
    log_density: Array  # where the rest begins


def log_moments(side: Side, start: Array, limit: Array, orders: int) -> Array:
    """log E[(Y - start)^n; start < Y <= limit] for n below ``orders``, which is 1, 2 or 3.

    ``start`` and ``limit`` are 1-D, and the result has the shape (orders, cells). It is inf for
    an integral that diverges, and NaN for one that floating point cannot give.
    """
    limit = np.minimum(limit, side.end)
    logs = np.full((orders, len(start)), -np.inf)
    (wanted,) = (start < limit).nonzero()
    # Complex numbers let NumPy find the distinct pairs quickly.
    pairs = start[wanted].astype(complex)
    pairs.imag = limit[wanted]
    pairs, back = np.unique(pairs, return_inverse=True)
    found = np.empty((orders, len(pairs)))
    for first in range(0, len(pairs), _CELLS):
        part = slice(first, first + _CELLS)
        found[:, part] = _Stretches(side, pairs[part].real, pairs[part].imag, orders).integrate()
    logs[:, wanted] = found[:, back]
    return logs


class _Stretches:
    """The sets (start, limit] of one side. ``cells`` are positions among them."""

    def __init__(self, side: Side, start: Array, limit: Array, orders: int) -> None:
        self._side = side
        self._start = start
        self._limit = limit
        self._span = limit - start
        # The density may be singular at the end of the support, but not at another limit.
        self._blur = np.where(limit == side.end, _NEAR_END * np.abs(limit), 0.0)
        self._orders = np.arange(orders)[:, None]
        first = start + 1 if side.discrete else start
        self._log_first = side.log_density(first)
        self._rate = side.decay_rate(first)
        length = np.fmin(side.room(first), np.where(self._rate > 0, 1 / self._rate, np.inf))
        length = np.minimum(length, self._span)
        self._length = np.maximum(length, _LEAST_COUNT_LENGTH) if side.discrete else length

    def integrate(self) -> Array:
        total = np.full((len(self._orders), len(self._start)), -np.inf)
        steep = (self._log_first < LOG_STEEP) & (self._log_first > -np.inf)
        total[:, steep] = self._exponential()[:, steep]
        cells = self._settle_narrow(total, np.flatnonzero(~steep))
        last_u = self._last_u()
        noise = _ROUNDING * (np.abs(self._log_first) + np.abs(self._start) / self._length)
        if self._side.discrete:
            noise = _ROUNDING * np.abs(self._log_first)
        tolerance = _TOLERANCE + np.minimum(np.nan_to_num(noise, posinf=0), _LAST_TOLERANCE)
        for stage in _STAGES:
            if not len(cells):
                break
            edges = np.minimum(self._edges(stage), last_u[cells, None])
            total = self._cross(total, cells, edges, tolerance)
            cells = self._settle(total, cells, edges[:, -1], last_u[cells] <= stage[-1])
        total[:, cells] = np.nan
        return total

    def _exponential(self) -> Array:
        """The integrals of a density that falls at a constant rate."""
        rate = self._rate
        if self._side.discrete:
            mass = self._log_first + np.log(np.expm1(-rate * self._span) / np.expm1(-rate))
            cut = np.nan_to_num(self._span / np.expm1(rate * self._span))
            mean = 1 + 1 / np.expm1(rate) - cut
            cut_variance = np.nan_to_num(self._span / np.sinh(rate * self._span / 2)) ** 2
            variance = (np.sinh(rate / 2) ** -2 - cut_variance) / 4
            moments = [np.ones(len(rate)), mean, mean**2 + variance]
            return mass + np.log(moments[: len(self._orders)])
        share = special.gammainc(self._orders + 1, rate * self._span)
        share *= special.factorial(self._orders)
        return self._log_first + np.log(share) - (self._orders + 1) * np.log(rate)

    def _settle_narrow(self, total: Array, cells: Array) -> Array:
        """Fill in the stretches that are too narrow for nodes, and return the other cells."""
        is_narrow = self._span[cells] < self._blur[cells]
        if self._side.discrete or not is_narrow.any():
            return cells
        narrow = cells[is_narrow]
        rest = self._rest(narrow, self._start[narrow], np.zeros(len(narrow)))
        steady = (rest.doubt < _LAST_TOLERANCE).all(axis=0)
        total[:, narrow[steady]] = rest.logs[:, steady]
        return np.setdiff1d(cells, narrow[steady])

    # The scale on which a stretch is crossed

    def _edges(self, stage: tuple[float, ...]) -> Array:
        if not self._side.discrete:
            return np.array(stage)
        return np.append(np.arange(stage[0], stage[-1], _COUNT_PANEL), stage[-1])

    def _last_u(self) -> Array:
        """How far floating point lets each stretch be followed."""
        if self._side.discrete:
            log_reach = np.log(self._span + 1)
        else:
            gap = np.minimum(np.maximum(self._blur, SMALLEST), _LAST_GAP * self._span)
            log_reach = np.log(self._span) + np.log(self._span - gap) - np.log(gap)
        log_largest = np.log(np.maximum(LARGEST - self._start, 0))
        log_reach = np.where(self._limit == np.inf, log_largest, log_reach)
        return np.logaddexp(0, log_reach - np.log(self._length))

    def _place(self, cells: Array, u: Array) -> tuple[Array, Array, Array]:
        """The value at u, of shape (cells, nodes); the logs of its distance and of its slope."""
        start = self._start[cells, None]
        log_length = np.log(self._length[cells, None])
        log_stretch = log_length + u + np.log(-np.expm1(-u))
        if self._side.discrete:
            distance = np.minimum(np.floor(np.exp(log_stretch)), self._span[cells, None])
            return start + distance, np.log(distance), np.zeros(u.shape)
        # A finite limit squeezes the scale, so that it is geometric towards the limit too.
        log_span = np.log(self._span[cells, None])
        log_squeeze = special.log_expit(log_span - log_stretch)
        log_distance = log_stretch + log_squeeze
        from_limit = self._limit[cells, None] - np.exp(log_span + log_squeeze)
        value = np.where(log_stretch > log_span, from_limit, start + np.exp(log_distance))
        return value, log_distance, log_length + u + 2 * log_squeeze

    # One stage

    def _log_terms(self, value: Array, log_distance: Array) -> Array:
        """The integrands, with the orders along a new first axis."""
        log_density = self._side.log_density(value)
        log_density = np.where(np.isfinite(log_density), log_density, -np.inf)
        higher = [log_density + order * log_distance for order in range(1, len(self._orders))]
        return np.array([log_density, *higher])

    def _integrate_panels(self, cells: Array, low: Array, high: Array) -> PanelSums:
        def log_integrand(u: Array) -> Array:
            value, log_distance, log_slope = self._place(cells, u)
            return self._log_terms(value, log_distance) + log_slope

        return log_integrate_panels(log_integrand, low, high)

    def _sum_panels(self, cells: Array, low: Array, high: Array) -> PanelSums:
        def log_term(distance: Array) -> Array:
            return self._log_terms(self._start[cells, None] + distance, np.log(distance))

        return log_sum_panels(log_term, low, high)

    def _cross(self, total: Array, cells: Array, edges: Array, tolerance: Array) -> Array:
        """Add the integrals between ``edges``, which are values of u of shape (cells, edges)."""
        rule = self._integrate_panels
        if self._side.discrete:
            rule = self._sum_panels
            edges = np.round(np.exp(self._place(cells, edges)[1]))
        used = edges[:, 1:] > edges[:, :-1]
        owners = np.broadcast_to(cells[:, None], used.shape)[used]
        low = edges[:, :-1][used]
        high = edges[:, 1:][used]
        return refine_panels(rule, owners, low, high, total, tolerance)

    def _rest(self, cells: Array, value: Array, distance: Array) -> _Rest:
        """The integrals beyond ``value``, which lies ``distance`` from the start.

        The mass beyond a point goes as a power of its gap: from a finite limit, or else from the
        middle. That power is measured twice, on the way back to the middle.
        """
        limit = self._limit[cells]
        finite = limit < np.inf
        gap = np.where(finite, limit - value, value - self._side.middle)
        doublings = np.array([[1.0], [2.0], [4.0]])
        to_limit = limit - np.maximum(gap, self._blur[cells]) * doublings
        probes = np.where(finite, to_limit, self._side.middle + gap / doublings)
        if self._side.discrete:
            probes = np.floor(probes)
        log_density = self._side.log_density(np.vstack([value, probes]))
        inward = np.where(finite, 1.0, -1.0)
        power, earlier = np.diff(log_density[1:], axis=0) / np.log(2) + inward
        change = np.abs(power - earlier)
        if self._side.discrete:
            change += 1 / gap  # a sum is an integral only to this order

        powers = np.minimum(power, power + self._orders * inward)
        log_mass = log_density[0] + np.log(gap) - np.log(power)
        # Beyond the value lies a further distance, of mean m and mean square 2 m m2.
        log_m = np.log(gap) - np.log(power + inward)
        log_m2 = np.log(gap) - np.log(power + 2 * inward)
        log_distance = np.log(distance)
        log_lever = np.logaddexp(log_distance, log_m)
        log_cross = np.log(2) + log_m + np.logaddexp(log_distance, log_m2)
        log_square = np.logaddexp(2 * log_distance, log_cross)
        logs = np.array([log_mass, log_mass + log_lever, log_mass + log_square])
        logs = logs[: len(self._orders)]
        doubt = np.where(powers > _STEADY_POWER, change / powers / np.minimum(powers, 1), np.inf)
        diverges = ~finite & (powers <= _STEADY_POWER) & (change < _STEADY_POWER)
        logs = np.where(diverges, np.inf, logs)
        return _Rest(logs, np.where(diverges, 0.0, doubt), log_density[0])

    def _settle(self, total: Array, cells: Array, u: Array, is_last: Array) -> Array:
        """Complete in place the totals whose rest is known, and return the other cells."""
        value, log_distance, _ = (part[:, 0] for part in self._place(cells, u[:, None]))
        rest = self._rest(cells, value, np.exp(log_distance))
        so_far = total[:, cells]
        finite = self._limit[cells] < np.inf
        to_limit = self._limit[cells] - value
        from_middle = np.abs(value - self._side.middle) + self._side.width
        log_gap = np.log(np.where(finite, to_limit, from_middle))
        log_lever = np.log(np.where(finite, self._span[cells], from_middle))
        log_bound = rest.log_density + log_gap + self._orders * log_lever
        negligible = (log_bound < so_far + _LOG_NEGLIGIBLE).all(axis=0)

        # A density that vanishes may have underflowed, unless it is known to be held in logs.
        vanished = ~(rest.log_density > -np.inf)
        log_lost = LOG_DENORMAL + (self._orders + 1) * np.log(from_middle)
        matters = (log_lost > so_far + np.log(_TOLERANCE)).any(axis=0)
        in_logs = (self._log_first[cells] < LOG_UNDERFLOW) & (self._log_first[cells] > -np.inf)
        complete = self._side.discrete & finite & is_last
        lost = vanished & matters & ~in_logs & ~complete
        empty = (negligible | vanished | complete) & ~lost

        whole = np.logaddexp(so_far, rest.logs)
        error = rest.doubt * np.where(whole == np.inf, 1.0, np.exp(rest.logs - whole))
        allowed = np.where(is_last, _LAST_TOLERANCE, _TOLERANCE / 10)
        # Short of a finite limit, a power law of the distance from it means nothing yet.
        applies = ~finite | (not self._side.discrete) & (to_limit < np.exp(log_distance))
        continued = applies & (error < allowed).all(axis=0) & ~empty & ~lost
        total[:, cells[continued]] = whole[:, continued]

        failed = lost | (is_last & ~empty & ~continued) | np.isnan(so_far).any(axis=0)
        total[:, cells[failed]] = np.nan
        return cells[~(empty | continued | failed)]
