"""The record of a Royston-Parmar fit, whose parameters are (gamma, coef)."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from skcensor._likelihood.blocks import MemoryData
from skcensor._models.spline.fit import SplineEstimate
from skcensor._models.spline.likelihood import SplineCoordinates, SplineLikelihood
from skcensor._models.spline.links import LINKS
from skcensor._ranges import Range
from skcensor._records.fixed import NOTHING_FIXED, Fixed, RegressionRecord, without_fixed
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
class SplineRecord(RegressionRecord):
    link: str
    knots: Array  # times, both ends included
    constrained: bool

    @property
    def positions(self) -> Array:
        """Of each free parameter among (gamma, coef)."""
        n_knots = len(self.knots)
        return np.delete(np.arange(n_knots + self.n_features), n_knots + self.offset.columns)

    def with_fixed(self, params: Array) -> Array:
        """The whole of (gamma, coef), if the free ones were ``params``."""
        if not self.fixed:
            return params
        columns, values = self.offset
        whole = np.empty(len(params) + len(columns))
        whole[self.positions] = params
        whole[len(self.knots) + columns] = values
        return whole

    def distribution(self, params: Array, X: Any, n_rows: int) -> SplineLaws:
        gamma, coef = np.split(self.with_fixed(params), [len(self.knots)])
        effect = X @ coef if len(coef) else 0.0
        spline = Spline(np.log(self.knots), gamma)
        return SplineLaws(LINKS[self.link].family, n_rows, spline, effect)

    def objective(self, data: Observations) -> "SplineObjective":
        return SplineObjective(self, data)

    def attributes(self) -> dict[str, Any]:
        gamma, coef = np.split(self.with_fixed(self.params), [len(self.knots)])
        return {
            "gamma_": gamma,
            "coef_": coef,
            "knots_": self.knots,
            "constrained_": self.constrained,
        }

    def refit_settings(self) -> dict[str, Any]:
        return super().refit_settings() | {"knots": self.knots}

    def holds(self, smaller: FitRecord) -> bool | None:
        if not self.allows_coefficients_of(smaller):
            return False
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
        theta = coordinates.from_public(self.record.with_fixed(params))
        found = data.sum(likelihood.derivatives, theta)
        if not found.is_finite():
            return -np.inf, np.full(len(params), np.nan)
        gradient = found.gradient @ coordinates.from_public(np.eye(len(theta)))
        return found.value, gradient[self.record.positions]


def _gamma_names(n_knots: int) -> list[str]:
    return [f"gamma{j}" for j in range(n_knots)]


def spline_coefficient_names(features: list[str], n_knots: int) -> list[str]:
    """``n_knots`` counts the two ends."""
    return coefficient_names(features, set(_gamma_names(n_knots)))


def record_spline(
    link: str,
    knots: Array,
    fit: SplineEstimate,
    features: list[str],
    fixed: Fixed = NOTHING_FIXED,
    **fields: Any,
) -> SplineRecord:
    """The record of an estimate. ``fields`` are those of ``FitRecord`` that say how it was made."""
    estimate = fit.estimate
    gammas = _gamma_names(len(knots))
    names = [*gammas, *spline_coefficient_names(features, len(knots))]
    columns = np.arange(len(features))
    groups = {"coef": Coefficients(len(knots) + columns, columns, LINKS[link].effect, 0)}
    without_error = np.isin(np.arange(len(names)), [*estimate.collinear, *estimate.infinite])
    without_error[: len(knots)] |= fit.constrained

    is_free = np.ones(len(names), dtype=bool)
    is_free[len(knots) + fixed.offset().columns] = False
    size = int(is_free.sum())
    directions = estimate.open_directions
    uncertainty = Uncertainty.from_root(
        estimate.root[is_free], np.ones(size), without_error[is_free]
    )
    if fit.constrained:
        uncertainty = uncertainty._replace(root=np.full((size, 1), np.nan))
    return SplineRecord(
        family=f"{link}_spline",
        names=list(compress(names, is_free)),
        params=estimate.linear[is_free],
        ranges=Range(np.full(size, -np.inf), np.full(size, np.inf)),
        uncertainty=uncertainty,
        groups=without_fixed(groups, is_free),
        notes=dict.fromkeys(gammas, _ON_CONSTRAINT) if fit.constrained else {},
        open_directions=None if directions is None else directions[is_free],
        link=link,
        knots=knots,
        constrained=fit.constrained,
        **fixed.fields(),
        **estimate.fit_figures(),
        **fields,
    )
