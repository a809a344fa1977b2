"""Refitting the spline to given locations and spreads."""

import numpy as np

from skcensor._likelihood.blocks import Block, MemoryData
from skcensor._likelihood.census import take_census
from skcensor._likelihood.chain_rule import Design
from skcensor._likelihood.scaling import NO_COLUMNS, Scaling, Survey
from skcensor._models.spline.likelihood import SplineCoordinates, SplineLikelihood
from skcensor._models.spline.steadied import SteadiedProblem, bends
from skcensor._utils import Array
from skcensor.distributions._analytic.noise import Noise
from skcensor.distributions._analytic.spline import Spline
from skcensor.target._bounds import Bounds

_ENOUGH = 0.01  # of the log-likelihood, left to gain


class _SpreadLikelihood(SplineLikelihood):
    """Every predictor is over the row's spread. X holds 1 / spread and location / spread."""

    def designs(self, block: Block) -> list[Design]:
        X = block.design()
        return [[X], *[[X[:, :1]]] * (self.row_model.n_predictors - 1)]


def refit_spline(
    spline: Spline, noise: Noise, ridge: float, bounds: Bounds, weights: Array, predictors: Array
) -> Spline:
    """The best spline on the same knots, at predictors of shape (2, rows).

    ``ridge`` is on its bends. The location acts as a feature whose coefficient is held at one.
    """

    def as_given(n_columns: int) -> Scaling:
        typical = Survey(spline.knots.mean(), np.zeros(n_columns), np.ones(n_columns))
        return Scaling(typical, NO_COLUMNS, avoid_copies=False)

    location, log_spread = predictors
    X = np.column_stack([np.ones(len(location)), location]) * np.exp(-log_spread)[:, None]
    data = MemoryData(X, bounds, weights, scaling=as_given(2))
    coordinates = SplineCoordinates(as_given(1), spline.knots)
    n_events = float(take_census(data).informative_weight)
    problem = SteadiedProblem(data, _SpreadLikelihood(noise, coordinates), coordinates, n_events)

    start = coordinates.from_public(np.append(spline.gamma, -1.0))
    changes_of_slope = bends(coordinates)
    precision = ridge * changes_of_slope.T @ changes_of_slope
    solution = problem.climb(start, precision, _ENOUGH, held=(coordinates.coef.start,))
    if not solution.converged:
        return spline
    return Spline(spline.knots, coordinates.to_public(solution.theta)[:-1])
