"""The record of a fit in an analytic family, with covariates or without."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from skcensor._likelihood.scaling import NO_COLUMNS
from skcensor._models.aft.fit import likelihood_with_gradient
from skcensor._models.estimate import LinearEstimate
from skcensor._ranges import Range
from skcensor._records.catalogue import find_catalogue_family
from skcensor._records.fixed import NOTHING_FIXED, Fixed, RegressionRecord, without_fixed
from skcensor._records.objective import FitObjective, Observations
from skcensor._records.record import Coefficients, FitRecord, coefficient_names
from skcensor._records.uncertainty import Uncertainty
from skcensor._utils import Array, dense
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES, AnalyticFamily
from skcensor.distributions._catalogue.family import Member
from skcensor.distributions._laws.analytic import AnalyticLaws
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.target._bounds import read_bounds

_LARGEST_LOG = np.log(1e300)  # of a shape or scale, or its inverse, that can be worked with
_OUT_OF_RANGE = (
    "The fitted scale is beyond the range of floating-point numbers: censoring hides nearly all "
    "of the distribution. Hold the shape, or use AFTRegressor, which reports the log of the scale."
)


class ParameterLayout(NamedTuple):
    """How the parameters that users see come from the linear ones."""

    names: Sequence[str]
    positions: Array  # of each among the linear parameters
    logged: Array  # whether the linear parameter is its log
    groups: dict[str, Coefficients]

    def holding(self, fixed: Fixed) -> "ParameterLayout":
        """The layout of the parameters that are left free."""
        if not fixed.names:
            return self
        held = set(fixed.names)
        is_free = np.array([name not in held for name in self.names])
        names = list(compress(self.names, is_free))
        groups = without_fixed(self.groups, is_free)
        return ParameterLayout(names, self.positions[is_free], self.logged[is_free], groups)


@cache
def single_layout(family_name: str, spread_is_held: bool) -> ParameterLayout:
    """The layout of one distribution, with SciPy's names. Callers must not change its arrays."""
    family = ANALYTIC_FAMILIES[family_name]
    positions = {"loc": 0, "shape": 1, "q": 2, "scale": 0 if family.log_time else 1}
    names = [name for name in family.param_names if name != family.spread_name]
    if not spread_is_held:
        names = family.param_names
    logged = np.array([name in ("shape", "scale") for name in names])
    return ParameterLayout(names, np.array([positions[name] for name in names]), logged, {})


def regression_layout(
    family: AnalyticFamily, features: list[str], shape_columns: Array
) -> ParameterLayout:
    """The layout (intercept, coefficients, spread, the spread's coefficients, q)."""
    spread = family.spread_name
    after = [spread] if family.power else []
    after += [f"{spread}:{features[column]}" for column in shape_columns]
    if family.free_q:
        after.append("q")
    names = ["intercept", *coefficient_names(features, {"intercept", *after}), *after]

    positions = np.arange(len(names))
    at_spread = 1 + len(features)
    effect = "Effect on log time" if family.log_time else "Effect on the value"
    columns = np.arange(len(features))
    groups = {"coef": Coefficients(1 + columns, columns, effect, intercept=0)}
    if len(shape_columns):
        own = positions[at_spread + 1 :][: len(shape_columns)]
        effect = f"Effect on log {spread}"
        groups["shape_coef"] = Coefficients(own, shape_columns, effect, intercept=at_spread)
    return ParameterLayout(names, positions, positions == at_spread, groups)


def linear_laws(
    family: AnalyticFamily, linear: Array, X: Any, n_rows: int, shape_columns: Array
) -> AnalyticLaws:
    """The rows' laws at these linear parameters. X is None for a model without coefficients."""
    at_spread = 1 if X is None else 1 + X.shape[1]
    location = linear[0] if X is None else linear[0] + X @ linear[1:at_spread]
    log_spread = linear[at_spread]
    if len(shape_columns):
        slopes = linear[at_spread + 1 :][: len(shape_columns)]
        log_spread = log_spread + dense(X[:, shape_columns]) @ slopes
    q = linear[-1] if family.free_q else None
    return AnalyticLaws(family, n_rows, *family.standard_form(location, log_spread, q))


@dataclass(kw_only=True, eq=False)
class AFTRecord(RegressionRecord):
    """Keeps the linear parameters beside ``params``.

    They are (intercept, coefficients, log spread, the spread's coefficients, q), whether free or
    held. The spread at X = 0 can be beyond floating point while its log is not.
    """

    linear: Array
    positions: Array  # of each free parameter among the linear ones

    @property
    def analytic_family(self) -> AnalyticFamily:
        return ANALYTIC_FAMILIES[self.family]

    @property
    def shape_columns(self) -> Array:
        group = self.groups.get("shape_coef")
        return NO_COLUMNS if group is None else group.columns

    def linear_at(self, params: Array) -> Array:
        """The linear parameters if the free ones were ``params``."""
        moved = params != self.params
        logged = self.ranges.low == 0
        values = np.log(params, out=np.array(params, float), where=logged & moved)
        linear = self.linear.copy()
        linear[self.positions[moved]] = values[moved]
        return linear

    def distribution(self, params: Array, X: Any, n_rows: int) -> AnalyticLaws:
        linear = self.linear_at(params)
        X = X if self.n_features else None
        return linear_laws(self.analytic_family, linear, X, n_rows, self.shape_columns)

    def objective(self, data: Observations) -> "AFTObjective":
        return AFTObjective(self, data)

    @np.errstate(over="ignore")
    def attributes(self) -> dict[str, Any]:
        family = self.analytic_family
        location = float(self.linear[0])
        at_spread = 1 + self.n_features
        spread = self.fixed.get(family.spread_name) or float(np.exp(self.linear[at_spread]))
        found: dict[str, Any]
        if family.log_time:
            found = {"shape_": spread, "scale_": float(np.exp(location))}
        else:
            found = {"loc_": location, "scale_": spread}
        if family.free_q:
            found["q_"] = float(self.linear[-1])
        if self.groups:
            found["intercept_"] = location
            found["coef_"] = self.linear[1:at_spread].copy()
        if "shape_coef" in self.groups:
            found["shape_coef_"] = self.linear[self.positions[self.groups["shape_coef"].positions]]
        return found

    def refit_settings(self) -> dict[str, Any]:
        settings = super().refit_settings()
        if len(self.shape_columns):
            settings["shape_features"] = self.shape_columns.tolist()
        return settings

    def holds(self, smaller: FitRecord) -> bool | None:
        return None if self.allows_coefficients_of(smaller) else False

    def frozen_law(self) -> Any:
        if self.n_features:
            return None
        family = self.analytic_family
        values = self.attributes()
        return family.freeze(*(values[f"{name}_"] for name in family.param_names))

    def member(self) -> Member:
        family = find_catalogue_family(self.family)
        attributes = self.attributes()
        values = {name: attributes[f"{name}_"] for name in family.parameters}
        location = "scale" if self.analytic_family.log_time else "loc"
        free = tuple(name for name in values if name in self.names or name == location)
        return Member(family, {**family.held, **values}, free)


class AFTObjective(FitObjective):
    """The log-likelihood with its exact gradient."""

    has_gradient = True
    record: AFTRecord

    @cached_property
    def _in_linear(self) -> Callable[[Array], tuple[float, Array]]:
        features, y, weights = self.data
        family = self.record.analytic_family
        bounds = read_bounds(y, positive=family.log_time, weights=weights)
        return likelihood_with_gradient(
            features, bounds, weights, family, self.record.shape_columns
        )

    @np.errstate(all="ignore")
    def value_and_gradient(self, params: Array) -> tuple[float, Array]:
        # The chart's coordinates are the linear parameters that are free.
        value, gradient = self._in_linear(self.record.linear_at(params))
        return value, gradient[self.record.positions]


@np.errstate(all="ignore")
def record_aft(
    family: AnalyticFamily,
    estimate: LinearEstimate,
    layout: ParameterLayout,
    fixed: Fixed = NOTHING_FIXED,
    **fields: Any,
) -> AFTRecord:
    """The record of an estimate. ``fields`` are those of ``FitRecord`` that say how it was made."""
    names, positions, logged, groups = layout.holding(fixed)
    values = estimate.linear[positions]
    logs = values * logged
    slopes = np.exp(logs)  # of each parameter in its linear one
    unidentified = None
    if estimate.open_directions is not None:
        fields["open_directions"] = estimate.open_directions[positions]
    if len(estimate.collinear) or len(estimate.infinite):
        unidentified = np.isin(positions, [*estimate.collinear, *estimate.infinite])
    uncertainty = Uncertainty.from_root(estimate.root[positions], slopes, unidentified)

    if not np.abs(logs).max() < _LARGEST_LOG:
        if not groups:
            raise NoFiniteEstimateError(_OUT_OF_RANGE)
        # Intervals for predictions step from the parameters, so they need them within floats.
        uncertainty = uncertainty._replace(root=uncertainty.root * np.nan)
    return AFTRecord(
        family=family.name,
        names=list(names),
        params=np.where(logged, slopes, values),
        ranges=ranges_of(logged),
        uncertainty=uncertainty,
        groups=groups,
        linear=estimate.linear,
        positions=positions,
        **fixed.fields(),
        **estimate.fit_figures(),
        **fields,
    )


def ranges_of(logged: Array) -> Range:
    """A parameter whose log is linear is positive, and the others are free."""
    low = np.where(logged, 0.0, -np.inf)
    return Range(low, np.full(len(low), np.inf))
