"""The record of competing risks, whose parameters are each cause's (intercept, coef, shape)."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from skcensor._likelihood.scaling import NO_COLUMNS
from skcensor._models.competing.likelihood import CausedRows, CompetingLikelihood, cause_spans
from skcensor._models.estimate import LinearEstimate
from skcensor._records.aft import ranges_of, regression_layout
from skcensor._records.objective import FitObjective, Observations
from skcensor._records.record import Coefficients, FitRecord
from skcensor._records.uncertainty import Uncertainty
from skcensor._utils import Array
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES, AnalyticFamily
from skcensor.distributions._laws.competing import CompetingLaws
from skcensor.target._bounds import read_bounds
from skcensor.target._causes import UNKNOWN, codes_among, read_causes, shown_causes

_SPECIAL_CASES = {("exponential", "weibull"), ("exponential", "gamma")}


@dataclass(kw_only=True, eq=False)
class CompetingRecord(FitRecord):
    """A cause that is ``removed`` stays in the likelihood, and leaves only the predictions.

    So profiles and resamples of the training data serve the model without it too.
    """

    families: list[str]  # one for each of ``causes``
    removed: list[str] = field(default_factory=list)

    @property
    def analytic_families(self) -> list[AnalyticFamily]:
        return [ANALYTIC_FAMILIES[name] for name in self.families]

    def _by_cause(self, params: Array, removed: list[str]) -> dict[str, tuple[Any, ...]]:
        """The family, intercept, coefficients and shape of each cause that is left."""
        families = self.analytic_families
        found = {}
        spans = cause_spans(families, self.n_coefficients)
        for label, family, span in zip(self.causes, families, spans, strict=True):
            own = params[span]
            coef = own[1 : 1 + self.n_coefficients]
            if label not in removed:
                found[label] = family, own[0], coef, own[-1] if family.power else 1.0
        return found

    def distribution(self, params: Array, X: Any, n_rows: int) -> CompetingLaws:
        return self.laws_without(self.removed, params, X, n_rows)

    def laws_without(self, removed: list[str], params: Array, X: Any, n_rows: int) -> CompetingLaws:
        left = self._by_cause(params, removed)
        lifetimes = []
        for family, intercept, coef, shape in left.values():
            log_scale = intercept + X @ coef if len(coef) else intercept
            lifetimes.append((family, *family.standard_form(log_scale, np.log(shape), None)))
        return CompetingLaws(n_rows, list(left), lifetimes, removed)

    def objective(self, data: Observations) -> "CompetingObjective":
        return CompetingObjective(self, data)

    @np.errstate(over="ignore")
    def attributes(self) -> dict[str, Any]:
        left = self._by_cause(self.params, self.removed)
        _, intercepts, coefs, shapes = map(np.array, zip(*left.values(), strict=True))
        return {
            "causes_": shown_causes(self.causes)[np.isin(self.causes, list(left))],
            "intercept_": intercepts,
            "coef_": coefs,
            "shape_": shapes,
            "scale_": np.exp(intercepts),
        }

    def refit_settings(self) -> dict[str, Any]:
        return {"distribution": dict(zip(self.causes, self.families, strict=True))}

    def holds(self, smaller: FitRecord) -> bool:
        if smaller.causes != self.causes:
            return False
        pairs = zip(smaller.refit_settings()["distribution"].values(), self.families, strict=True)
        return all(inner == outer or (inner, outer) in _SPECIAL_CASES for inner, outer in pairs)


class CompetingObjective(FitObjective):
    """The log-likelihood of all the causes, with its exact gradient."""

    has_gradient = True
    record: CompetingRecord

    @np.errstate(all="ignore")
    def value(self, params: Array) -> float:
        features, y, weights = self.data
        laws = self.record.laws_without([], params, features, len(y))
        return laws.total_log_likelihood(y, weights)

    @cached_property
    def _likelihood(self) -> CompetingLikelihood:
        features, y, weights = self.data
        codes, labels = read_causes(y, weights)
        codes = np.append(codes_among(labels, self.record.causes), UNKNOWN)[codes]
        rows = CausedRows(features, read_bounds(y, positive=True, weights=weights), weights, codes)
        return CompetingLikelihood(rows.merge_ties(), self.record.analytic_families)

    @np.errstate(all="ignore")
    def value_and_gradient(self, params: Array) -> tuple[float, Array]:
        likelihood = self._likelihood
        found = likelihood.total(likelihood.from_linear(self.record.ranges.to_line(params)))
        if not found.is_finite():
            return -np.inf, np.full(len(params), np.nan)
        return found.value, np.linalg.solve(likelihood.change.T, found.gradient)


@np.errstate(all="ignore")
def record_competing(
    labels: list[str],
    families: list[AnalyticFamily],
    estimate: LinearEstimate,
    features: list[str],
    **fields: Any,
) -> CompetingRecord:
    """The record of an estimate. ``fields`` are those of ``FitRecord`` that say how it was made."""
    names: list[str] = []
    is_shape: list[bool] = []
    groups = {}
    for label, family in zip(labels, families, strict=True):
        layout = regression_layout(family, features, NO_COLUMNS)
        own = layout.groups["coef"]
        first = len(names)
        groups[f"{label}:coef"] = Coefficients(
            first + own.positions, own.columns, own.effect, first
        )
        names += [f"{label}:{name}" for name in layout.names]
        is_shape += layout.logged.tolist()

    logged = np.array(is_shape)
    slopes = np.exp(estimate.linear * logged)
    unidentified = np.zeros(len(names), dtype=bool)
    unidentified[[*estimate.collinear, *estimate.infinite]] = True
    family_names = [family.name for family in families]
    return CompetingRecord(
        family="_and_".join(dict.fromkeys(family_names)) + "_competing_risks",
        names=names,
        params=np.where(logged, slopes, estimate.linear),
        ranges=ranges_of(logged),
        uncertainty=Uncertainty.from_root(estimate.root, slopes, unidentified),
        groups=groups,
        open_directions=estimate.open_directions,
        causes=labels,
        families=family_names,
        **estimate.fit_figures(),
        **fields,
    )
