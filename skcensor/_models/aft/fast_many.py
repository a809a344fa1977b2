"""A fast path: Newton's method on many samples at once, the rows of 2-D bounds, without X.

It uses the same row terms, starts and tests as a single fit, with the 2 x 2 algebra written out.
A sample that it cannot certify is left for a single fit to examine.
"""

from typing import Any, NamedTuple

import numpy as np

from skcensor._likelihood.census import Census, row_moments
from skcensor._likelihood.rows import Rows
from skcensor._likelihood.terms import VALUE
from skcensor._models.aft.existence import simple_obstacle
from skcensor._models.aft.fast_weibull import SampleFit
from skcensor._models.aft.geometry import MOST_SHRINK
from skcensor._models.aft.plain_start import plain_start
from skcensor._models.aft.row_model import AA, AB, BB, A, AFTRowModel, B
from skcensor._models.obstacles import Obstacle
from skcensor._solvers.newton import ENOUGH_RISE, ROUNDING, SETTLED, SINGULAR
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.target._bounds import BLANK, EXACT, INTERVAL, LEFT, RIGHT, Bounds

_N_KINDS = 4


class _StackedRows:
    """The rows of all samples, sorted by kind and then by sample."""

    def __init__(self, bounds: Bounds, weights: Array | None, family: AnalyticFamily) -> None:
        self.model = AFTRowModel(family)
        self.n_samples, length = bounds.lower.shape
        kinds = bounds.kinds()
        if weights is not None:
            kinds[weights == 0] = BLANK

        # Each sample's origin is a finite bound of one of its rows: an exact one if possible.
        chosen = (np.arange(self.n_samples), kinds.argmin(axis=1))
        origin = np.where(kinds[chosen] == LEFT, bounds.upper[chosen], bounds.lower[chosen])
        self.origin = np.log(origin) if family.log_time else origin
        origins = np.repeat(self.origin, length)
        self.rows = Rows(_flatten(bounds), kinds.ravel(), family.log_time, origins)

        order = self.rows.sets.order
        self.weights = None if weights is None else weights.ravel()[order]
        self.sample = order // length
        # A run is the rows of one kind in one sample, which fill one cell of a reduction.
        cell = kinds.ravel()[order] * np.intp(self.n_samples) + self.sample
        self._run_starts = np.flatnonzero(np.diff(cell, prepend=-1))
        self._run_cells = cell[self._run_starts]

    def reduce(self, ufunc: np.ufunc, values: Array, empty: float) -> Array:
        """Reduce values of shape (..., sorted rows) to (..., kinds, samples)."""
        out = np.full((*values.shape[:-1], _N_KINDS * self.n_samples), empty)
        if len(self._run_starts):
            out[..., self._run_cells] = ufunc.reduceat(values, self._run_starts, axis=-1)
        return out.reshape(*values.shape[:-1], _N_KINDS, self.n_samples)

    def total(self, values: Array) -> Array:
        return self.reduce(np.add, values if self.weights is None else values * self.weights, 0.0)

    def summed_terms(self, eta: Array, tau: Array) -> Array:
        """The terms of each sample as a whole, of shape (terms, samples)."""
        predictors = self.model.at(eta[self.sample], tau[self.sample])
        return self.total(self.rows.terms(self.model, predictors)).sum(axis=1)

    def census(self) -> Census:
        sets = self.rows.sets
        weight, total, squares = self.total(np.array([np.ones(len(sets.u)), *row_moments(sets)]))
        upper = np.concatenate([sets.u[: sets.spans[INTERVAL].start], sets.u_upper])
        latest = self.reduce(np.maximum, sets.u, -np.inf)[[EXACT, RIGHT, INTERVAL]].max(axis=0)
        earliest = self.reduce(np.minimum, upper, np.inf)[[EXACT, LEFT, INTERVAL]].min(axis=0)
        return Census(weight, total, squares, latest, earliest)

    def log_exposure(self, slope: Any) -> Array:
        """log sum(weight * exp(slope * u)) for each sample."""
        powers = np.broadcast_to(slope, self.n_samples)[self.sample] * self.rows.sets.u
        top = self.reduce(np.maximum, powers, -np.inf).max(axis=0)
        return top + np.log(self.total(np.exp(powers - top[self.sample])).sum(axis=0))


def _flatten(bounds: Bounds) -> Bounds:
    entry = None if bounds.entry is None else bounds.entry.ravel()
    cutoff = None if bounds.cutoff is None else bounds.cutoff.ravel()
    return Bounds(bounds.lower.ravel(), bounds.upper.ravel(), entry, cutoff, bounds.floor)


class _PairStep(NamedTuple):
    """Newton's step for each sample, as ``geometry`` takes it."""

    shift: Array
    stretch: Array
    gain: Array
    following: Array  # the best shift for a unit stretch
    curvature: Array  # in the stretch, with the shift following it

    @classmethod
    def from_terms(cls, terms: Array, spread_is_free: bool) -> "_PairStep":
        following = terms[AB] / terms[AA]
        curvature = following * terms[AB] - terms[BB]
        if not spread_is_free:
            curvature[:] = np.inf
        stretch = np.maximum((terms[B] - following * terms[A]) / np.abs(curvature), -MOST_SHRINK)
        shift = -(terms[A] + terms[AB] * stretch) / np.abs(terms[AA])
        gain = terms[B] * stretch - terms[A] * shift
        return cls(shift, stretch, gain, following, curvature)

    def certifies(self, terms: Array, weight: Array, tol: float) -> Array:
        """Which samples are at a strict maximum, by the tests of ``newton.py``."""
        flat = self.gain <= tol * weight
        settled = np.maximum(np.abs(self.shift), np.abs(self.stretch)) <= SETTLED
        curved = (-terms[AA] > ROUNDING * weight) & (self.curvature > SINGULAR * np.abs(terms[BB]))
        return flat & settled & curved

    def take(self, eta: Array, tau: Array, length: Any = 1.0) -> tuple[Array, Array]:
        factor = 1 + length * self.stretch
        return eta * factor + length * self.shift, tau * factor


def fit_samples(
    bounds: Bounds, weights: Array | None, family: AnalyticFamily, tol: float, max_iter: int
) -> tuple[SampleFit, Array]:
    """Fit each row of the bounds. Also returns each sample's ``Obstacle``."""
    samples = _StackedRows(bounds, weights, family)
    spread_is_free = family.power != 0
    census = samples.census()
    obstacle = simple_obstacle(census, spread_is_free, alone=not samples.rows.truncated)
    hopeful = obstacle == Obstacle.NONE
    weight = census.informative_weight
    eta, tau = plain_start(family, census, None if spread_is_free else 1.0, samples.log_exposure)
    tau = np.broadcast_to(tau, samples.n_samples)

    terms = samples.summed_terms(eta, tau)
    length = np.ones(samples.n_samples)  # halved for a sample each time that its trial fails
    for n_iter in range(1, max_iter + 1):
        step = _PairStep.from_terms(terms, spread_is_free)
        solved = hopeful & step.certifies(terms, weight, tol)
        moving = hopeful & ~solved & np.isfinite(step.gain)
        if not moving.any() or n_iter == max_iter:
            break
        trial = step.take(eta, tau, length)
        found = samples.summed_terms(*trial)
        needed = ENOUGH_RISE * length * step.gain - ROUNDING * (np.abs(terms[VALUE]) + weight)
        rises = moving & (found[VALUE] - terms[VALUE] >= needed) & np.isfinite(found.sum(axis=0))
        eta, tau = np.where(rises, trial, (eta, tau))
        terms = np.where(rises, found, terms)
        length = np.where(rises, 1.0, length / 2)

    eta, tau = step.take(eta, tau)
    log_spread = -family.power * np.log(tau)
    log_scale = samples.origin + eta / tau
    if family.tied_q:
        log_scale -= log_spread  # the gamma's working location is its log mean
    value = terms[VALUE] + step.gain / 2
    if family.log_time:
        value -= census.total[EXACT] + census.weight[EXACT] * samples.origin
    covariance = _covariance(family, terms, step, tau)
    return SampleFit(log_scale, log_spread, covariance, value, n_iter, solved), obstacle


def _covariance(
    family: AnalyticFamily, terms: Array, step: _PairStep, tau: Array
) -> tuple[Array, Array, Array]:
    """That of the two linear parameters, from two independent errors.

    One is in the shift alone. The other is in the stretch, with the shift following it.
    """
    spread_by_stretch = -family.power
    scale_by_stretch = step.following / tau
    if family.tied_q:
        scale_by_stretch -= spread_by_stretch
    from_shift = -1 / (terms[AA] * tau * tau)
    return (
        scale_by_stretch * scale_by_stretch / step.curvature + from_shift,
        scale_by_stretch * spread_by_stretch / step.curvature,
        spread_by_stretch * spread_by_stretch / step.curvature,
    )
