"""One additive fit: build the columns, choose the ridges under each link, and keep the best."""

from functools import partial
from typing import NamedTuple

import numpy as np

from skcensor._likelihood.blocks import Data, MemoryData
from skcensor._likelihood.census import log_exposure, take_census
from skcensor._models.additive.columns import choose_columns
from skcensor._models.additive.expansion import expand
from skcensor._models.additive.model import AdditiveModel
from skcensor._models.additive.penalties import Contrasts, Penalties, are_settled, invert
from skcensor._models.aft.existence import rule_out_obstacles
from skcensor._models.aft.plain_start import plain_start
from skcensor._models.spline.knots import default_knots
from skcensor._models.spline.likelihood import SplineCoordinates, SplineLikelihood
from skcensor._models.spline.links import LINKS
from skcensor._models.spline.steadied import SteadiedProblem, bends
from skcensor._models.spline.truncation import hidden_tails
from skcensor._utils import Array
from skcensor.distributions._analytic.spline import Spline
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.target._bounds import Bounds

# The three kinds of penalty, and their first ridges.
_N_KINDS = 3
_PLAIN, _CURVES, _BENDS = range(_N_KINDS)
_FIRST_RIDGES = np.array([30.0, 300.0, 3.0])

_TIME_KNOTS = 6  # interior ones
_MOST_COLUMNS = 3000  # each round inverts a matrix of this size many times
_MOST_ROUNDS = 20
_SETTLED = 0.1  # the largest change in the log of a ridge, from one round to the next
# The log-likelihood that may be left to gain: while the ridges move, and at the end.
_ROUGH = 0.02
_FINE = 1e-9


class Tuned(NamedTuple):
    """The fit under one link, at the ridges that it chose."""

    link: str
    theta: Array
    ridges: Array
    covariance: Array  # of theta, in the normal approximation to the posterior
    freedom: Array  # the effective degrees of freedom of each entry of theta
    log_likelihood: float
    n_iter: int


class AdditiveProblem:
    """Rows of positive weight with their columns, once the plainest obstacles are ruled out."""

    @np.errstate(all="ignore")
    def __init__(self, X: Array, bounds: Bounds, weights: Array, categorical: Array) -> None:
        self._expansion = expand(X, weights, categorical)
        self._columns = choose_columns(self._expansion, X, weights)
        n_columns = len(self._columns.curved)
        if n_columns > _MOST_COLUMNS:
            raise ValueError(
                f"The {X.shape[1]:,} features need {n_columns:,} columns, but an additive fit "
                f"takes at most {_MOST_COLUMNS:,}. Select features first, or use AFTRegressorCV."
            )
        self._design = self._expansion.combine(X, self._columns.maps) if n_columns else None
        self._bounds = bounds
        self._data = MemoryData(self._design, bounds, weights)
        self._census = take_census(self._data)
        rule_out_obstacles(self._census, True, not (n_columns or self._data.truncated))
        self._hidden = hidden_tails(bounds, weights)
        knots = default_knots(bounds, weights, _TIME_KNOTS, self._hidden.knot_span())
        self._coordinates = SplineCoordinates(self._data.scaling, knots)
        self._penalties = self._shared_penalties()

    def _shared_penalties(self) -> Penalties:
        """A group for each feature's plain columns and for its curves, and one for the bends."""
        coordinates = self._coordinates
        contrasts = Contrasts(coordinates.coef, self._data.scaling.scale, bends(coordinates))
        n_bends = len(contrasts.bends)
        widths = np.array([matrix.shape[1] for matrix in self._columns.maps], dtype=np.intp)
        features = np.append(np.arange(len(widths)).repeat(widths), np.full(n_bends, len(widths)))
        kinds = np.append(np.where(self._columns.curved, _CURVES, _PLAIN), np.full(n_bends, _BENDS))
        groups, group = np.unique(features * _N_KINDS + kinds, return_inverse=True)
        apart = np.zeros(_N_KINDS, dtype=bool)
        return Penalties(contrasts, group, groups % _N_KINDS, _FIRST_RIDGES, apart)

    def bend_ridge(self, fit: Tuned) -> float:
        return float(fit.ridges[self._penalties.kind == _BENDS].sum())

    def _under(self, link: str, data: Data) -> SteadiedProblem:
        likelihood = SplineLikelihood(LINKS[link].family.noise, self._coordinates)
        n_events = float(self._census.informative_weight)
        return SteadiedProblem(data, likelihood, self._coordinates, n_events)

    @np.errstate(all="ignore")
    def fit(self, links: list[str]) -> Tuned:
        """The fit under the link whose log-likelihood, less its degrees of freedom, is highest."""
        shared = self._penalties
        links = self._hidden.links_among(links)
        fits = [self._tune(link, shared, self._line(link), shared.first_ridges()) for link in links]
        found = [fit for fit in fits if fit is not None]
        if not found:
            raise NoFiniteEstimateError(
                "The likelihood keeps rising, or stays level, as the distribution moves away or "
                "changes its spread. There are too few events, or truncation hides too much. Try "
                "AFTRegressor, whose families are stiffer."
            )
        best = max(found, key=lambda fit: fit.log_likelihood - fit.freedom.sum())
        apart = shared.kinds_that_differ(best.ridges, best.theta, best.covariance)
        if not apart.any():
            return best
        return self._tune(best.link, shared._replace(apart=apart), best.theta, best.ridges) or best

    def _line(self, link: str) -> Array:
        exposure = partial(log_exposure, self._data)
        line = plain_start(LINKS[link].family, self._census, None, exposure)
        return self._coordinates.straight_line(*line)

    def _tune(self, link: str, penalties: Penalties, theta: Array, ridges: Array) -> Tuned | None:
        """Climb and update the ridges in turn. The result is None if there is no maximum."""
        problem = self._under(link, self._data)
        n_iter = 0
        for _ in range(_MOST_ROUNDS):
            solution = problem.climb(theta, penalties.precision(ridges), _ROUGH)
            if not solution.converged:
                return None
            theta = solution.theta
            n_iter += solution.n_iter
            previous = ridges
            ridges = penalties.update(ridges, theta, solution.derivatives)
            if are_settled(previous, ridges, _SETTLED):
                break

        precision = penalties.precision(ridges)
        solution = problem.climb(theta, precision, _FINE)
        if not problem.is_maximum(solution):
            return None
        covariance = invert(-solution.derivatives.hessian)
        return Tuned(
            link=link,
            theta=solution.theta,
            ridges=ridges,
            covariance=covariance,
            freedom=1 - (covariance * precision).sum(axis=1),
            log_likelihood=problem.likelihood_at(solution.theta).value,
            n_iter=max(n_iter + solution.n_iter, 1),
        )

    @np.errstate(all="ignore")
    def reweighted(self, fit: Tuned, weights: Array) -> AdditiveModel:
        """The effects under other weights, with the link, ridges and spline's shape held."""
        data = MemoryData(self._design, self._bounds, weights, scaling=self._data.scaling)
        heights = range(self._coordinates.size)[self._coordinates.heights]
        precision = self._penalties.precision(fit.ridges)
        solution = self._under(fit.link, data).climb(fit.theta, precision, _ROUGH, tuple(heights))
        return self.model(fit._replace(theta=solution.theta))

    def model(self, fit: Tuned) -> AdditiveModel:
        knots = self._coordinates.knots
        gamma, coef = np.split(self._coordinates.to_public(fit.theta), [len(knots)])
        pairs = zip(self._columns.maps, self._columns.spans(), strict=True)
        coefs = [matrix @ coef[span] for matrix, span in pairs]
        return AdditiveModel(fit.link, Spline(knots, gamma), self._expansion, coefs)

    def covariances(self, fit: Tuned) -> list[Array]:
        """For each feature, the covariance of the coefficients of its functions."""
        own = self._coordinates.coef
        scale = self._data.scaling.scale
        of_columns = fit.covariance[own, own] / np.outer(scale, scale)
        pairs = zip(self._columns.maps, self._columns.spans(), strict=True)
        return [matrix @ of_columns[span, span] @ matrix.T for matrix, span in pairs]

    def freedom_by_feature(self, fit: Tuned) -> Array:
        of_columns = fit.freedom[self._coordinates.coef]
        return np.array([of_columns[span].sum() for span in self._columns.spans()])
