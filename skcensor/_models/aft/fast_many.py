"""Newton's method on many samples at once: the rows of 2-D bounds, without covariates.

It uses the same row terms, starts and tests as a single fit, with the 2 x 2 algebra written out.
A sample that it cannot certify is left for a single fit to examine.
"""

from typing import Any

import numpy as np

from skcensor._likelihood.rows import AA, AB, BB, VALUE, A, B, Rows, row_moments
from skcensor._models.aft import existence, starts
from skcensor._models.aft.fast_weibull import SampleFit
from skcensor._solvers.newton import MOST_SHRINK, ROUNDING, SETTLED, SINGULAR
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.target._bounds import BLANK, EXACT, INTERVAL, LEFT, RIGHT, Bounds


class _StackedRows:
    """The rows of all samples, sorted by kind and then by sample."""

    def __init__(self, bounds: Bounds, weights: Array | None, log_time: bool) -> None:
        self.count, length = bounds.lower.shape
        kinds = bounds.kinds()
        if weights is not None:
            kinds[weights == 0] = BLANK
        first = np.arange(self.count), kinds.argmin(axis=1)
        origin = np.where(kinds[first] == LEFT, bounds.upper[first], bounds.lower[first])
        self.origin = np.log(origin) if log_time else origin
        lower, upper, entry, cutoff = (x if x is None else x.ravel() for x in bounds[:4])
        flat = Bounds(lower, upper, entry, cutoff, bounds.floor)  # type: ignore[arg-type]
        self.rows = Rows(flat, kinds.ravel(), log_time, np.repeat(self.origin, length))
        order = self.rows.sets.order
        self.weights = None if weights is None else weights.ravel()[order]
        self.sample, self.kind = order // length, kinds.ravel()[order]
        # A run is the rows of one kind in one sample.
        cell = self.kind * np.intp(self.count) + self.sample
        self._starts = np.flatnonzero(np.diff(cell, prepend=-1))
        self._cells = cell[self._starts]

    def reduce(self, ufunc: np.ufunc, values: Array, empty: float) -> Array:
        """Reduce the last axis to one of kinds and one of samples."""
        out = np.full((*values.shape[:-1], 4 * self.count), empty)
        if len(self._starts):
            out[..., self._cells] = ufunc.reduceat(values, self._starts, axis=-1)
        return out.reshape(*values.shape[:-1], 4, self.count)

    def total(self, values: Array) -> Array:
        return self.reduce(np.add, values if self.weights is None else values * self.weights, 0.0)

    def sums(self, family: AnalyticFamily, eta: Array, tau: Array) -> Array:
        tau = tau[self.sample]
        q = 1 / tau if family.tied_q else None
        return self.total(self.rows.terms(family, eta[self.sample], tau, q)).sum(axis=1)

    def cause(self, census: Array, spread: bool) -> Array:
        sets = self.rows.sets
        upper = np.concatenate([sets.u[: sets.spans[INTERVAL].start], sets.u_upper])
        latest = self.reduce(np.maximum, sets.u, -np.inf)[[EXACT, RIGHT, INTERVAL]].max(axis=0)
        earliest = self.reduce(np.minimum, upper, np.inf)[[EXACT, LEFT, INTERVAL]].min(axis=0)
        return existence.simple_cause(census, latest, earliest, spread, not self.rows.truncation)

    def start(self, family: AnalyticFamily, census: Array) -> tuple[Array, Array]:
        def log_exposure(slope: Any) -> Array:
            z = np.broadcast_to(slope, self.count)[self.sample] * self.rows.sets.u
            top = self.reduce(np.maximum, z, -np.inf).max(axis=0)
            return top + np.log(self.total(np.exp(z - top[self.sample])).sum(axis=0))

        eta, tau = starts.plain_start(family, census, None if family.power else 1.0, log_exposure)
        return eta, tau * np.ones(self.count)


def fit_samples(
    bounds: Bounds, weights: Array | None, family: AnalyticFamily, tol: float, max_iter: int
) -> tuple[SampleFit, Array]:
    """Fit each row of the bounds. Also returns each sample's ``Cause``."""
    samples, spread = _StackedRows(bounds, weights, family.log_time), bool(family.power)
    u = samples.rows.sets.u
    census = samples.total(np.array([np.ones(len(u)), *row_moments(samples.rows.sets)]))
    cause, weight = samples.cause(census, spread), starts.informative_weight(census)
    eta, tau = samples.start(family, census)
    sums, length = samples.sums(family, eta, tau), np.ones(samples.count)
    for n_iter in range(1, max_iter + 1):
        # The curvature in the stretch, once the shift has been maximised out.
        lean = sums[AB] / sums[AA]
        curvature = lean * sums[AB] - sums[BB] if spread else np.full(samples.count, np.inf)
        stretch = np.maximum((sums[B] - lean * sums[A]) / np.abs(curvature), -MOST_SHRINK)
        shift = -(sums[A] + sums[AB] * stretch) / np.abs(sums[AA])
        gain = sums[B] * stretch - sums[A] * shift
        settled = np.maximum(np.abs(shift), np.abs(stretch)) <= SETTLED
        solved = (gain <= tol * weight) & settled & (-sums[AA] > ROUNDING * weight) & (cause == 0)
        solved &= curvature > SINGULAR * np.abs(sums[BB])
        moving = ~solved & (cause == 0) & np.isfinite(gain)
        if not moving.any() or n_iter == max_iter:
            break
        factor = 1 + length * stretch
        trial = eta * factor + length * shift, tau * factor
        found = samples.sums(family, *trial)
        needed = 1e-4 * length * gain - ROUNDING * (np.abs(sums[VALUE]) + weight)
        rises = moving & (found[VALUE] - sums[VALUE] >= needed) & np.isfinite(found.sum(axis=0))
        eta, tau = np.where(rises, trial, (eta, tau))
        sums, length = np.where(rises, found, sums), np.where(rises, 1.0, length / 2)

    eta, tau = eta * (1 + stretch) + shift, tau * (1 + stretch)
    log_spread = -family.power * np.log(tau)
    # The derivatives of the two linear parameters in the stretch, with the shift following it.
    by_scale, by_spread = lean / tau + family.tied_q * family.power, -family.power
    covariance = (
        by_scale * by_scale / curvature - 1 / (sums[AA] * tau * tau),
        by_scale * by_spread / curvature,
        by_spread * by_spread / curvature,
    )
    value = sums[VALUE] + gain / 2
    if family.log_time:
        value -= census[1, EXACT] + census[0, EXACT] * samples.origin
    log_scale = samples.origin + eta / tau - family.tied_q * log_spread
    return SampleFit(log_scale, log_spread, covariance, value, n_iter, solved), cause
