"""The record of a Royston-Parmar fit, whose parameters are (gamma, coef)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from skcensor._likelihood.blocks import MemoryData
from skcensor._models.spline.fit import SplineEstimate
from skcensor._models.spline.likelihood import SplineCoordinates, SplineLikelihood
from skcensor._models.spline.links import LINKS
from skcensor._ranges import Range
from skcensor._records.objective import FitObjective, Observations
from skcensor._records.record import Coefficients, FitRecord, coefficient_names
from skcensor._records.uncertainty import Uncertainty
from skcensor._utils import Array
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.distributions._analytic.spline import Spline
from skcensor.distributions._laws.spline import SplineLaws
from skcensor.target._bounds import read_bounds

_SAME_KNOT = 1e-9  # relative
_ON_CONSTRAINT = "the spline is held by the constraint that survival never rises"


@dataclass(kw_only=True, eq=False)
class SplineRecord(FitRecord):
    link: str
    knots: Array  # times, both ends included
    constrained: bool

    def distribution(self, params: Array, X: Any, n_rows: int) -> SplineLaws:
        gamma, coef = np.split(params, [len(self.knots)])
        effect = X @ coef if len(coef) else 0.0
        spline = Spline(np.log(self.knots), gamma)
        return SplineLaws(LINKS[self.link].family, n_rows, spline, effect)

    def objective(self, data: Observations) -> "SplineObjective":
        return SplineObjective(self, data)

    def attributes(self) -> dict[str, Any]:
        gamma, coef = np.split(self.params, [len(self.knots)])
        return {
            "gamma_": gamma,
            "coef_": coef,
            "knots_": self.knots,
            "constrained_": self.constrained,
        }

    def refit_settings(self) -> dict[str, Any]:
        return {"knots": self.knots}

    def holds(self, smaller: FitRecord) -> bool | None:
        knots = smaller.refit_settings().get("knots")
        if knots is not None:
            shared = np.isclose(knots[:, None], self.knots, rtol=_SAME_KNOT, atol=0).any(axis=1)
            return smaller.family == self.family and bool(len(knots) == 2 or shared.all())
        if smaller.family == "exponential":
            return self.link == "hazard"
        if smaller.family in ANALYTIC_FAMILIES and not smaller.restricted:
            return smaller.family == LINKS[self.link].family.name
        return True if smaller.family == LINKS[self.link].family.name else None

    def why_not_maximum(self) -> str | None:
        if self.constrained and self.criterion == "likelihood":
            return "is held by the constraint that survival never rises. Use fewer knots"
        return super().why_not_maximum()


class SplineObjective(FitObjective):
    """The log-likelihood with its exact gradient."""

    has_gradient = True
    record: SplineRecord

    @cached_property
    def _model(self) -> tuple[MemoryData, SplineCoordinates, SplineLikelihood]:
        features, y, weights = self.data
        data = MemoryData(features, read_bounds(y, positive=True, weights=weights), weights)
        coordinates = SplineCoordinates(data.scaling, np.log(self.record.knots))
        noise = LINKS[self.record.link].family.noise
        return data, coordinates, SplineLikelihood(noise, coordinates)

    @np.errstate(all="ignore")
    def value_and_gradient(self, params: Array) -> tuple[float, Array]:
        data, coordinates, likelihood = self._model
        found = data.sum(likelihood.derivatives, coordinates.from_public(params))
        if not found.is_finite():
            return -np.inf, np.full(len(params), np.nan)
        return found.value, found.gradient @ coordinates.from_public(np.eye(len(params)))


def record_spline(
    link: str, knots: Array, fit: SplineEstimate, features: list[str], **fields: Any
) -> SplineRecord:
    """The record of an estimate. ``fields`` are those of ``FitRecord`` that say how it was made."""
    estimate = fit.estimate
    gammas = [f"gamma{j}" for j in range(len(knots))]
    size = len(estimate.linear)
    without_error = np.isin(np.arange(size), [*estimate.collinear, *estimate.infinite])
    without_error[: len(knots)] |= fit.constrained
    uncertainty = Uncertainty.from_root(estimate.root, np.ones(size), without_error)
    if fit.constrained:
        uncertainty = uncertainty._replace(root=np.full((size, 1), np.nan))
    columns = np.arange(len(features))
    return SplineRecord(
        family=f"{link}_spline",
        names=[*gammas, *coefficient_names(features, set(gammas))],
        params=estimate.linear,
        ranges=Range(np.full(size, -np.inf), np.full(size, np.inf)),
        uncertainty=uncertainty,
        log_likelihood=estimate.log_likelihood,
        n_observations=estimate.n_observations,
        degrees_of_freedom=float(estimate.degrees_of_freedom),
        n_iter=estimate.n_iter,
        converged=estimate.converged,
        groups={"coef": Coefficients(len(knots) + columns, columns, LINKS[link].effect, 0)},
        notes=dict.fromkeys(gammas, _ON_CONSTRAINT) if fit.constrained else {},
        open_directions=estimate.open_directions,
        link=link,
        knots=knots,
        constrained=fit.constrained,
        **fields,
    )
