"""The chance that one of several independent risks strikes first, within an interval.

On the scale u of log time, that of risk k is the integral of ``g = f_k * prod(S_j, j != k)``. Every
factor is log-concave, so g has one peak, and its tails lie below their tangents in the log. That
gives the integral a finite range, which is cut into panels until each is smooth.
"""

from collections.abc import Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from skcensor._numerics.panels import log_integrate_panels
from skcensor._utils import Array
from skcensor.distributions._analytic.noise import Noise

# The first cuts before and after the anchor, in lengths over which that tail falls by e or more.
_BEFORE = np.array([-34.0, -12.0, -4.0])
_AFTER = np.array([4.0, 16.0, 700.0])
_LOG_TOL = np.log(1e-9)  # of the integral, for the error of the coarser of two rules on a panel
_ROUNDING = 1e-14  # of the log of g, which far in a tail is the larger error
_MOST_HALVINGS = 30
_MOST_PANELS = 64  # of one interval at once; more would only be chasing rounding


class Risk(NamedTuple):
    """``u = location + sigma * W``. Each parameter is a scalar, or has a value for each cell."""

    noise: Noise
    location: Any
    sigma: Any
    q: Any

    def take(self, cells: Any) -> "Risk":
        own = (values[cells] if np.ndim(values) else values for values in self[1:])
        return Risk(self.noise, *own)

    def log_pdf(self, u: Array) -> Array:
        z = (u - self.location) / self.sigma
        return self.noise.log_pdf(z, self.q)[0] - np.log(self.sigma)

    def log_tail(self, u: Array, upper: bool) -> Array:
        return self.noise.log_tail((u - self.location) / self.sigma, self.q, upper)


class Panels(NamedTuple):
    """The pieces of some intervals, in no order, and the log integral over each whole interval."""

    cells: Array  # (panels,), the interval that each is part of
    start: Array  # (panels,)
    width: Array  # (panels,)
    log_totals: Array  # (intervals,)


def integrate_incidence(
    risks: Sequence[Risk], k: int, lower: Array, upper: Array, width: Array
) -> Panels:
    """Integrate risk k's g over intervals of u, whose ends may be infinite.

    ``width`` is ``upper - lower`` with all its digits. Each argument has the shape (intervals,).
    """
    anchor, edges = _first_cuts(risks, k, lower, upper, width)
    used = edges[:, 1:] > edges[:, :-1]
    cells = used.nonzero()[0]
    low = edges[:, :-1][used]
    high = edges[:, 1:][used]

    log_totals = np.full(len(anchor), -np.inf)
    kept = []
    for halvings_left in range(_MOST_HALVINGS, -1, -1):
        log_g = partial(_log_integrand, risks, k, anchor, cells[:, None])
        (logs,), (log_errors,) = log_integrate_panels(log_g, low, high)
        log_guess = log_totals.copy()
        np.logaddexp.at(log_guess, cells, logs)
        allowed = log_guess + np.maximum(_LOG_TOL, np.log(_ROUNDING * np.abs(log_guess)))
        rough = (log_errors > allowed[cells]) & (halvings_left > 0)
        rough &= np.bincount(cells)[cells] <= _MOST_PANELS
        smooth = ~rough
        np.logaddexp.at(log_totals, cells[smooth], logs[smooth])
        kept.append((cells[smooth], low[smooth], high[smooth]))
        if not rough.any():
            break
        middle = (low[rough] + high[rough]) / 2
        cells = np.tile(cells[rough], 2)
        low = np.append(low[rough], middle)
        high = np.append(middle, high[rough])
    cells, low, high = map(np.concatenate, zip(*kept, strict=True))
    return Panels(cells, anchor[cells] + low, high - low, log_totals)


def _log_integrand(
    risks: Sequence[Risk], k: int, anchor: Array, cells: Array, offsets: Array
) -> Array:
    u = anchor[cells] + offsets
    total = risks[k].take(cells).log_pdf(u)
    for j, risk in enumerate(risks):
        if j != k:
            total = total + risk.take(cells).log_tail(u, upper=True)
    return np.where(np.isnan(total), -np.inf, total)[None]


def _first_cuts(
    risks: Sequence[Risk], k: int, lower: Array, upper: Array, width: Array
) -> tuple[Array, Array]:
    """Each interval's point nearest to the earliest location, and its cuts as offsets from there.

    Up to that anchor the other risks have spared a fair share, so g falls away as f_k does. After
    it, no more can fail than survive, and the hazard never falls.
    """
    earliest = reduce(np.minimum, (risk.location for risk in risks))
    anchor = np.clip(earliest, lower, upper)
    before = np.where(anchor == upper, width, anchor - lower)
    after = np.where(lower > -np.inf, width - before, upper - anchor)

    own = risks[k]
    rise = np.exp(own.log_pdf(anchor) - own.log_tail(anchor, upper=False))
    fall = sum(np.exp(risk.log_pdf(anchor) - risk.log_tail(anchor, upper=True)) for risk in risks)
    left = np.fmax(_BEFORE / rise[:, None], -before[:, None])
    right = np.fmin(_AFTER / np.reshape(fall, (-1, 1)), after[:, None])
    edges = np.column_stack([left, np.zeros(len(anchor)), right])
    return anchor, np.where(np.isfinite(edges), edges, 0.0)
