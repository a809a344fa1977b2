"""A family's likelihood on some data, ready for Newton's method."""

from functools import partial

import numpy as np

from skcensor._likelihood.blocks import Data
from skcensor._likelihood.census import log_exposure, take_census
from skcensor._models.aft import existence
from skcensor._models.aft.coordinates import AFTCoordinates
from skcensor._models.aft.geometry import Stretching
from skcensor._models.aft.likelihood import AFTLikelihood
from skcensor._models.aft.plain_start import plain_start
from skcensor._models.estimate import penalty_on
from skcensor._models.settings import Settings
from skcensor._solvers.newton import Derivatives, Objective, Solution, Step, maximise
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.target._bounds import EXACT

_MAX_Q = 50.0  # the generalized gamma is then its power-law limit in all but name
# A sigma this many times the spread of the data stands for infinity. A concave fit can be
# followed further, since it has no ridge to crawl along.
_WIDEST_IF_CONCAVE = 1e7
_WIDEST = 1e3
# The gamma's shape is tau**2, and the spread of its log times is about 1 / shape.
_LEAST_GAMMA_TAU = 3e-3
_LEAST_GAMMA_TAU_FOR_UNIT_SPREAD = 3e-2


class Problem:
    """A family's likelihood on some data, once the plainest obstacles are ruled out."""

    def __init__(self, data: Data, family: AnalyticFamily, settings: Settings) -> None:
        scaling = data.scaling
        self.data = data
        self.family = family
        self.settings = settings
        self.coordinates = AFTCoordinates(scaling, family)
        self.likelihood = AFTLikelihood(family, scaling.shape_columns)
        self.held_sigma = settings.sigma if family.power else 1.0
        self.held_q = settings.q if family.free_q else None
        self.seeks_q = family.free_q and self.held_q is None
        self.penalised = settings.alpha > 0 and scaling.n_features > 0
        self.concave = family.concave and not (data.truncated or len(scaling.shape_columns))

        self.census = take_census(data)
        self._refuse_plain_causes()
        self.objective = self._build_objective()

    def _refuse_plain_causes(self) -> None:
        has_features = self.data.scaling.n_features > 0
        alone = not (has_features or self.data.truncated)
        existence.rule_out_obstacles(self.census, self.held_sigma is None, alone)
        three_free = self.seeks_q and self.held_sigma is None
        if three_free and not (has_features or self.census.weight[EXACT]):
            existence.require_three_bounds(self.data)

    def _build_objective(self) -> Objective:
        coordinates = self.coordinates
        free = np.arange(coordinates.size)
        if self.held_sigma is not None:
            free = free[free != coordinates.tau]
        if self.held_q is not None:
            free = free[:-1]
        if len(self.data.scaling.offset.columns):
            free = np.setdiff1d(free, 1 + self.data.scaling.offset.columns)
        reach = np.ones(coordinates.size)
        reach[coordinates.coef] = self.data.scaling.reach
        geometry = Stretching(coordinates.tau)
        return Objective(
            derivatives=partial(self.data.derivatives, self.likelihood),
            free=free,
            reach=reach,
            weight=float(self.census.informative_weight),
            geometry=geometry,
            penalty=penalty_on(
                self.data, coordinates.coef, coordinates.size, self.settings, geometry
            ),
        )

    def limit_reached(self, theta: Array) -> str | None:
        """The shape that has run so far that the data cannot tell it from its limit, if any."""
        if self.seeks_q and abs(theta[-1]) >= _MAX_Q:
            return "q" if theta[-1] > 0 else "-q"
        if self.held_sigma is None and theta[self.coordinates.tau] <= self._least_tau():
            return "spread"
        return None

    def _least_tau(self) -> float:
        if self.family.tied_q:
            return min(_LEAST_GAMMA_TAU, _LEAST_GAMMA_TAU_FOR_UNIT_SPREAD / self.census.unit**0.5)
        return 1 / (self.census.unit * (_WIDEST_IF_CONCAVE if self.concave else _WIDEST))

    def plain_start(self) -> Array:
        """No effect of any column, with location and spread from the times alone."""
        exposure = partial(log_exposure, self.data)
        c0, tau = plain_start(self.family, self.census, self.held_sigma, exposure)
        theta = np.zeros(self.coordinates.size)
        theta[0] = c0
        theta[self.coordinates.tau] = tau
        if self.held_q is not None:
            theta[-1] = self.held_q
        return theta

    def climb(self, theta: Array, derivatives: Derivatives, tol: float, max_iter: int) -> Solution:
        """Newton's method, given up at the first sign that there is no ordinary maximum."""

        def is_suspect(theta: Array, step: Step) -> bool:
            return step.singular or self.limit_reached(theta) is not None

        return maximise(
            self.objective,
            theta,
            derivatives=derivatives,
            tol=tol,
            max_iter=max_iter,
            stop=is_suspect,
        )
