"""The spline likelihood under a normal prior, for models that must work on any data untuned.

A light barrier keeps the density positive everywhere, so that no tail is level.
"""

from functools import partial

import numpy as np

from skcensor._likelihood.blocks import Data
from skcensor._likelihood.chain_rule import BlockModel
from skcensor._models.spline.likelihood import SplineCoordinates
from skcensor._models.spline.rising import RisingConstraint
from skcensor._solvers.newton import Derivatives, Objective, Solution, maximise
from skcensor._utils import Array

# The barrier counts as so many events for each margin, and as this share of all of them.
_LEAST_BARRIER = 0.02
_BARRIER_SHARE = 1e-5
_FIRST_BARRIER_SHARE = 0.1  # of a path of barriers, each a tenth of the last
_MAX_ITER = 40  # under one barrier
_LAST_STEP = 0.01  # on the scale of the link


class SteadiedProblem:
    """A likelihood in spline coordinates, to be maximised under one prior after another."""

    def __init__(
        self, data: Data, likelihood: BlockModel, coordinates: SplineCoordinates, n_events: float
    ) -> None:
        self._data = data
        self._likelihood = likelihood
        self._n_events = n_events
        self._constraint = RisingConstraint(coordinates)
        self._latest: tuple[Array, Derivatives] | None = None

    def likelihood_at(self, theta: Array) -> Derivatives:
        """The latest derivatives are kept, since the climb under a new prior starts from them."""
        if self._latest is None or not np.array_equal(self._latest[0], theta):
            self._latest = theta, self._data.sum(self._likelihood.derivatives, theta)
        return self._latest[1]

    def derivatives(self, theta: Array, precision: Array, barrier: float) -> Derivatives:
        """Of the log-likelihood and the barrier, less ``theta @ precision @ theta / 2``."""
        if not self._constraint.holds(theta):
            return Derivatives(-np.inf, np.zeros_like(theta), np.zeros_like(precision))
        pull = precision @ theta
        total = self.likelihood_at(theta) + Derivatives(-pull @ theta / 2, -pull, -precision)
        self._constraint.add_barrier(total, theta, barrier)
        return total

    def climb(
        self, theta: Array, precision: Array, enough: float, held: tuple[int, ...] = ()
    ) -> Solution:
        """Newton's method, until less than ``enough`` of the log-likelihood is left to gain."""
        last = _LEAST_BARRIER + _BARRIER_SHARE * self._n_events
        solution = self._climb(theta, precision, last, enough, held)
        if solution.converged:
            return solution
        # Many rows can jam the search against the constraint. Stronger barriers lead it round.
        barrier = _FIRST_BARRIER_SHARE * self._n_events
        while barrier > last:
            theta = self._climb(theta, precision, barrier, barrier / 10, held).theta
            barrier /= 10
        return self._climb(theta, precision, last, enough, held)

    def _climb(
        self, theta: Array, precision: Array, barrier: float, enough: float, held: tuple[int, ...]
    ) -> Solution:
        objective = Objective(
            derivatives=partial(self.derivatives, precision=precision, barrier=barrier),
            free=np.arange(len(theta)),
            reach=np.ones(len(theta)),
            weight=self._n_events,
        ).holding(*held)
        found = maximise(
            objective, theta, tol=0, max_iter=_MAX_ITER, stop=lambda _, step: step.gain < 2 * enough
        )
        return found._replace(converged=found.converged or found.step.gain < 2 * enough)

    def is_maximum(self, solution: Solution) -> bool:
        """Whether a close climb has ended at a maximum, and not on a slope that flattens out."""
        step = solution.step
        is_short = bool(np.abs(step.move).max() < _LAST_STEP)
        return solution.converged and step.least_pivot > 0 and is_short


def bends(coordinates: SplineCoordinates) -> Array:
    """The matrix that takes theta to the spline's change of slope at each interior knot.

    Slopes are those of the chords, over the mean distance between knots, so no unit matters.
    """
    gaps = np.diff(coordinates.knots)
    heights = np.insert(
        np.eye(coordinates.size)[coordinates.heights], coordinates.middle, 0, axis=0
    )
    slopes = np.diff(heights, axis=0) * (gaps.mean() / gaps)[:, None]
    return np.diff(slopes, axis=0)
