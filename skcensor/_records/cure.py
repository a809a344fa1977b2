"""The record of a cure model, whose parameters are the life's and then the cure's."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from skcensor._likelihood.scaling import NO_COLUMNS
from skcensor._models.cure.fit import CureEstimate
from skcensor._models.cure.likelihood import CureLayout, CureLikelihood
from skcensor._models.cure.open_directions import ZERO_LOGIT
from skcensor._records.aft import ranges_of
from skcensor._records.objective import Chart, FitObjective, Observations
from skcensor._records.record import Coefficients, FitRecord, coefficient_names
from skcensor._records.subpopulations import holds_family
from skcensor._records.uncertainty import Uncertainty
from skcensor._utils import Array
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.distributions._laws.analytic import AnalyticLaws
from skcensor.distributions._laws.cure import CureLaws
from skcensor.target._bounds import read_bounds

_SUFFIX = "_cure"
_AS_GOOD_AS_ZERO = ZERO_LOGIT + 10  # the logit below which a fit on the boundary has no cure
_MOST_LIFT = 300  # of the logits on the boundary, in search of a fall in the likelihood
_FIRST_ROOT = 0.3  # of the lifted odds, where a search starts: at zero they would have no slope
_ROOT_REACH = 1e4


@dataclass(kw_only=True, eq=False)
class CureRecord(FitRecord):
    life_columns: Array
    cure_columns: Array
    # If any rows' cure is zero: a change of the parameters that lowers their logits by up to one.
    to_zero: Array | None

    @property
    def layout(self) -> CureLayout:
        family = ANALYTIC_FAMILIES[self.family.removesuffix(_SUFFIX)]
        return CureLayout(family, self.life_columns, self.cure_columns)

    @property
    def n_subpopulations(self) -> int:
        return 2

    @property
    def mass_on_boundary(self) -> bool:
        return self.to_zero is not None

    def distribution(self, params: Array, X: Any, n_rows: int) -> CureLaws:
        layout = self.layout
        log_scale, logit = (_predictor(params[at], X, columns) for columns, at in layout.parts)
        if self.to_zero is not None:
            logit = np.where(logit < _AS_GOOD_AS_ZERO, -np.inf, logit)
        log_shape = np.log(params[layout.spread]).sum()
        standard = layout.family.standard_form(log_scale, log_shape, None)
        return CureLaws(AnalyticLaws(layout.family, n_rows, *standard), logit)

    def objective(self, data: Observations) -> FitObjective:
        return CureObjective(self, data) if self.to_zero is None else BoundaryObjective(self, data)

    @np.errstate(over="ignore")
    def attributes(self) -> dict[str, Any]:
        layout = self.layout
        life, cure = self.params[layout.life], self.params[layout.cure]
        return {
            "intercept_": float(life[0]),
            "coef_": life[1:],
            "shape_": float(self.params[layout.spread].prod()),
            "scale_": float(np.exp(life[0])),
            "cure_intercept_": float(cure[0]),
            "cure_coef_": cure[1:],
            "on_boundary_": self.to_zero is not None,
        }

    def headline(self) -> dict[str, float] | None:
        if len(self.life_columns) or len(self.cure_columns):
            return None
        found = self.attributes()
        life = {name: found[f"{name}_"] for name in self.layout.family.param_names}
        return life | {"cure": special.expit(found["cure_intercept_"])}

    def refit_settings(self) -> dict[str, Any]:
        # By position, since the other rows may come without the names of their columns.
        return {
            "life_features": self.life_columns.tolist(),
            "cure_features": self.cure_columns.tolist(),
        }

    def holds(self, smaller: FitRecord) -> bool | None:
        if smaller.n_subpopulations > 1 and not smaller.family.endswith(_SUFFIX):
            return False
        return holds_family(self.layout.family.name, smaller, _SUFFIX)

    def has_on_edge(self, smaller: FitRecord) -> bool:
        return smaller.n_subpopulations == 1

    def why_no_chi_square(self, smaller: FitRecord) -> str | None:
        has_no_cure = smaller.n_subpopulations == 1 or np.isneginf(smaller.params).any()
        if has_no_cure and len(self.cure_columns) > len(_cure_columns(smaller)):
            return (
                "the smaller model has a cure fraction of zero, at which the coefficients of "
                "cure_features have no meaning. Test for a cure without cure_features"
            )
        return None


def _cure_columns(record: FitRecord) -> Array:
    group = record.groups.get("cure_coef")
    return NO_COLUMNS if group is None else group.columns


def _predictor(params: Array, X: Any, columns: Array) -> Any:
    return params[0] + X[:, columns] @ params[1:] if len(columns) else params[0]


class CureObjective(FitObjective):
    """The log-likelihood with its exact gradient."""

    has_gradient = True
    record: CureRecord

    @cached_property
    def _model(self) -> CureLikelihood:
        features, y, weights = self.data
        bounds = read_bounds(y, positive=True, weights=weights)
        return CureLikelihood(self.record.layout, features, bounds, weights)

    @np.errstate(all="ignore")
    def value_and_gradient(self, params: Array) -> tuple[float, Array]:
        model = self._model
        theta = model.from_linear(self.record.ranges.to_line(params))
        found = model.data.sum(model.derivatives, theta)
        if not np.isfinite(found.value + found.gradient.sum()):
            return -np.inf, np.full(len(params), np.nan)
        return found.value, np.linalg.solve(model.matrix.T, found.gradient)


class BoundaryObjective(FitObjective):
    """The log-likelihood around a fit in which some rows' cure is zero.

    In the logit that point is infinitely far away, on a plateau that no search could leave. So one
    coordinate is replaced by the square root of the odds, in which the likelihood is a parabola.
    """

    record: CureRecord

    def chart(self) -> Chart:
        plain = super().chart()
        to_zero = self.record.to_zero
        assert to_zero is not None
        deep = np.where(plain.centre == -np.inf, ZERO_LOGIT, plain.centre)
        root = np.argmax(np.abs(to_zero) * self.record.uncertainty.held())
        # Scale the root to be 1 at a standard error, where the log-likelihood has fallen by 0.5.
        fallen = self.value(self.record.params) - 0.5
        lift = 0.0
        while lift < _MOST_LIFT and self.value(plain.params_at(deep - lift * to_zero)) >= fallen:
            lift += 1

        def params_at(point: Array) -> Array:
            position = point.copy()
            position[root] = deep[root]
            # A negative root goes on down the plateau, so that a limit on that side is open.
            rise = max(lift + 2 * np.log(point[root]), 0) if point[root] > 0 else point[root]
            return plain.params_at(position - rise * to_zero)

        centre, axes, reach = deep.copy(), plain.axes.copy(), plain.reach.copy()
        centre[root] = _FIRST_ROOT
        axes[:, root] = axes[:, root] != 0
        reach[root] = _ROOT_REACH
        return Chart(params_at, centre, axes, reach)


@np.errstate(all="ignore")
def record_cure(
    layout: CureLayout, fit: CureEstimate, features: list[str], **fields: Any
) -> CureRecord:
    """The record of an estimate. ``fields`` are those of ``FitRecord`` that say how it was made."""
    estimate = fit.estimate
    names = _names(layout, features)
    positions = np.arange(layout.size)
    ranges = ranges_of(np.isin(positions, layout.spread))
    params = ranges.from_line(estimate.linear)
    without_error = np.isin(positions, [*estimate.collinear, *estimate.infinite, *fit.on_boundary])
    whose = "" if np.isneginf(params).any() else " of some rows"
    note = f"on the boundary: the cure fraction{whose} is zero"
    return CureRecord(
        family=layout.family.name + _SUFFIX,
        names=names,
        params=params,
        ranges=ranges,
        uncertainty=Uncertainty.from_root(estimate.root, ranges.slope(params), without_error),
        groups=_groups(layout),
        notes={names[at]: note for at in fit.on_boundary},
        open_directions=estimate.open_directions,
        life_columns=layout.life_columns,
        cure_columns=layout.cure_columns,
        to_zero=fit.to_zero,
        **replace(estimate, n_iter=max(estimate.n_iter, 1)).fit_figures(),
        **fields,
    )


def _names(layout: CureLayout, features: list[str]) -> list[str]:
    of_cure = coefficient_names([features[at] for at in layout.cure_columns], {"intercept"})
    after = ["shape"] * len(layout.spread) + [f"cure:{name}" for name in ("intercept", *of_cure)]
    of_life = [features[at] for at in layout.life_columns]
    return ["intercept", *coefficient_names(of_life, {"intercept", *after}), *after]


def _groups(layout: CureLayout) -> dict[str, Coefficients]:
    """The main group is the life's, unless only the cure has features."""
    life = Coefficients(layout.life[1:], layout.life_columns, "Effect on log time", intercept=0)
    cure = Coefficients(
        layout.cure[1:], layout.cure_columns, "Log odds ratio of cure", int(layout.cure[0])
    )
    if len(cure.columns) and not len(life.columns):
        return {"cure_coef": cure, "coef": life}
    return {"coef": life, "cure_coef": cure}
