"""The record of a fit in any family of the catalogue, by likelihood or by matching."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from skcensor._models.catalogue.coordinates import Coordinates
from skcensor._models.catalogue.fit import CatalogueEstimate
from skcensor._models.catalogue.sample import Sample, read_sample
from skcensor._ranges import Range
from skcensor._records.objective import NEAR_REACH, Chart, FitObjective, Observations
from skcensor._records.record import FitRecord
from skcensor._records.uncertainty import Uncertainty
from skcensor._utils import Array, join_names
from skcensor.distributions._catalogue.family import LOWER, CatalogueFamily, Member
from skcensor.distributions._laws.scipy_laws import ScipyLaws

_SHORTEST_AXIS = 1e-9  # ends the halving where the likelihood jumps


def find_catalogue_family(distribution: Any, gauge_length: float = 1.0) -> CatalogueFamily:
    """The family for a name or a SciPy law."""
    # Imported here, since building the table would slow importing the package.
    from skcensor.distributions._catalogue.table import resolve

    family = resolve(distribution)
    return family if gauge_length == 1 else replace(family, gauge_length=gauge_length)


@dataclass(kw_only=True, eq=False)
class CatalogueRecord(FitRecord):
    """Keeps the family as the user gave it, so that a pickle names nothing private."""

    given: Any  # a name, or a SciPy law
    gauge_length: float
    held: dict[str, float]  # every parameter that is not free
    min_threshold: float
    positive: bool  # whether the support is (0, inf), whatever the free parameters
    correlation: float | None = None  # of the probability plot, if the fit is a line on one

    @property
    def catalogue_family(self) -> CatalogueFamily:
        return find_catalogue_family(self.given, self.gauge_length)

    def values_at(self, params: Array) -> dict[str, float]:
        """All parameters by name, if the free ones were ``params``."""
        return self.held | dict(zip(self.names, params, strict=True))

    def distribution(self, params: Array, X: Any, n_rows: int) -> ScipyLaws:
        return self.catalogue_family.laws(self.values_at(params), n_rows, self.positive)

    def objective(self, data: Observations) -> "CatalogueObjective":
        return CatalogueObjective(self, data)

    def attributes(self) -> dict[str, Any]:
        values = self.values_at(self.params)
        if self.correlation is not None:
            values["correlation"] = self.correlation
        return {f"{name}_": float(value) for name, value in values.items()}

    def frozen_law(self) -> Any:
        return self.catalogue_family.freeze(self.values_at(self.params))

    def member(self) -> Member:
        min_loc = self.min_threshold if "loc" in self.names else -np.inf
        values = self.values_at(self.params)
        return Member(self.catalogue_family, values, tuple(self.names), min_loc)


class CatalogueObjective(FitObjective):
    """The log-likelihood in the fit's own coordinates, where the support always covers the data."""

    record: CatalogueRecord

    @cached_property
    def _sample(self) -> Sample:
        record = self.record
        return read_sample(record.catalogue_family, record.held, self.data.y, self.data.weights)

    def value(self, params: Array) -> float:
        return self._sample.log_likelihood(self.record.values_at(params))

    def chart(self) -> Chart:
        record = self.record
        whole = [repr(name) for name in record.names if name in record.catalogue_family.integers]
        if whole:
            raise ValueError(
                f"method='profile' cannot vary the whole number {join_names(whole)}. Hold it with "
                "fixed={...}, or use method='bootstrap'."
            )
        space = Coordinates(self._sample, record.held, record.min_threshold)

        def params_at(coordinates: Array) -> Array:
            values = space.values(coordinates)
            return np.array([values[name] for name in record.names], dtype=float)

        reach = self.log_reach()
        centre = space.position(record.values_at(record.params))
        # An estimate within rounding of its limit would leave a search on a plateau.
        has_limit = space.near_limits[LOWER] > -np.inf
        on_limit = has_limit & (np.abs(centre) > NEAR_REACH) & (reach == NEAR_REACH)
        unknown = np.full(len(centre), np.nan)  # which an axis puts just inside its limits
        centre = np.where(on_limit, space.position(record.values_at(unknown)), centre)
        return Chart(params_at, centre, self._short_axes(params_at, centre), reach)

    def _short_axes(self, params_at: Callable[[Array], Array], centre: Array) -> Array:
        """A step along each axis, halved until it changes the log-likelihood by less than one."""
        at_centre = self.value(params_at(centre))
        axes = np.eye(len(centre))
        for axis in axes:
            while axis.max() > _SHORTEST_AXIS:
                if abs(self.value(params_at(centre + axis)) - at_centre) < 1:
                    break
                axis /= 2
        return axes


@np.errstate(all="ignore")
def record_catalogue(
    given: Any,
    family: CatalogueFamily,
    held: Mapping[str, float],
    estimate: CatalogueEstimate,
    min_threshold: float = -np.inf,
    **fields: Any,
) -> CatalogueRecord:
    """The record of an estimate. ``fields`` are those of the record that say how it was made."""
    from skcensor.distributions._catalogue.table import identify

    identity = identify(family, held)
    ranges = Range(*estimate.limits)
    return CatalogueRecord(
        family=identity.name,
        names=list(estimate.names),
        params=estimate.params,
        ranges=ranges,
        uncertainty=Uncertainty.from_covariance(estimate.covariance, ranges.slope(estimate.params)),
        log_likelihood=float(estimate.log_likelihood),
        n_observations=float(estimate.n_observations),
        degrees_of_freedom=float(len(estimate.params)),
        n_iter=estimate.n_iter,
        converged=estimate.converged,
        restricted=identity.restricted,
        notes=estimate.reasons,
        given=given,
        gauge_length=family.gauge_length,
        held=dict(held),
        min_threshold=min_threshold,
        positive=family.is_lifetime(held),
        **fields,
    )
