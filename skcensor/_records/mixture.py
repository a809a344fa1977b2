"""The record of a mixture: each component's shape and scale, then all the weights but the last."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skcensor._models.mixture.fit import MixtureEstimate
from skcensor._models.mixture.likelihood import MixtureRowModel
from skcensor._ranges import Range
from skcensor._records.objective import FAR_REACH, NEAR_REACH, FitObjective, Observations
from skcensor._records.record import FitRecord
from skcensor._records.subpopulations import holds_family
from skcensor._records.uncertainty import Uncertainty
from skcensor._utils import Array
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES, AnalyticFamily
from skcensor.distributions._laws.mixture import MixtureLaws

_SUFFIX = "_mixture"
_EMPTY = "on the boundary: this component has no weight"


@dataclass(kw_only=True, eq=False)
class MixtureRecord(FitRecord):
    n_components: int
    n_empty: int  # those that the data have no use for. They come first, with a weight of zero.

    @property
    def analytic_family(self) -> AnalyticFamily:
        return ANALYTIC_FAMILIES[self.family.removesuffix(_SUFFIX)]

    @property
    def n_subpopulations(self) -> int:
        return self.n_components

    def unpack(self, params: Array) -> tuple[Array, Array, Array]:
        """The weights, shapes and scales."""
        own, weights = np.split(params, [len(params) - self.n_components + 1])
        own = own.reshape(self.n_components, -1)
        shapes = own[:, 0] if self.analytic_family.power else np.ones(self.n_components)
        return np.append(weights, 1 - weights.sum()), shapes, own[:, -1]

    def distribution(self, params: Array, X: Any, n_rows: int) -> MixtureLaws:
        family = self.analytic_family
        weights, shapes, scales = self.unpack(params)
        locations, sigmas, _ = family.standard_form(np.log(scales), np.log(shapes), None)
        return MixtureLaws(family, n_rows, weights, locations, np.broadcast_to(sigmas, len(scales)))

    def objective(self, data: Observations) -> "MixtureObjective":
        return MixtureObjective(self, data)

    def attributes(self) -> dict[str, Any]:
        weights, shapes, scales = self.unpack(self.params)
        return {"weights_": weights, "shape_": shapes, "scale_": scales}

    def why_not_maximum(self) -> str | None:
        if self.n_empty:
            n_used = self.n_components - self.n_empty
            return f"has a component without weight. Set n_components={n_used}"
        return super().why_not_maximum()

    def holds(self, smaller: FitRecord) -> bool | None:
        return holds_family(self.analytic_family.name, smaller, _SUFFIX)

    def why_no_chi_square(self, smaller: FitRecord) -> str | None:
        is_alike = smaller.family.endswith(_SUFFIX) or self.n_components == 1
        if is_alike and smaller.n_subpopulations == self.n_components:
            return None
        return (
            "it cannot count the components of a mixture, since one that has no weight has no "
            "parameters either. Compare the models by bic_ or with compare_models"
        )


class MixtureObjective(FitObjective):
    record: MixtureRecord

    def value(self, params: Array) -> float:
        weights, _, _ = self.record.unpack(params)
        return super().value(params) if weights[-1] >= 0 else -np.inf

    def log_reach(self) -> Array:
        is_scale = [name.endswith(":scale") for name in self.record.names]
        return np.where(is_scale, FAR_REACH, NEAR_REACH)


@np.errstate(all="ignore")
def record_mixture(
    family: AnalyticFamily, n_components: int, fit: MixtureEstimate, **fields: Any
) -> MixtureRecord:
    """The record of an estimate. ``fields`` are those of ``FitRecord`` that say how it was made."""
    values, roots = _by_component(family, fit)
    order = values["scale"].argsort(kind="stable")
    n_empty = n_components - len(order)
    order = np.append(np.full(n_empty, order[0]), order)

    entries = [(k, name) for k in range(n_components) for name in family.param_names]
    entries += [(k, "weight") for k in range(n_components - 1)]
    names = [f"{k + 1}:{name}" for k, name in entries]
    params = np.array([values[name][order[k]] for k, name in entries])
    root = np.array([roots[name][order[k]] for k, name in entries])
    is_weight = np.array([name == "weight" for _, name in entries])
    is_empty = np.array([k < n_empty for k, _ in entries])
    params[is_empty & is_weight] = 0.0
    root[is_empty] = 0.0
    ranges = Range(np.zeros(len(params)), np.where(is_weight, 1.0, np.inf))
    # The empty components count as parameters too.
    estimate = replace(
        fit.estimate, degrees_of_freedom=len(params), n_iter=max(fit.estimate.n_iter, 1)
    )
    return MixtureRecord(
        family=family.name + _SUFFIX,
        names=names,
        params=params,
        ranges=ranges,
        uncertainty=Uncertainty.from_root(root, ranges.slope(params), is_empty),
        notes={name: _EMPTY for name, empty in zip(names, is_empty, strict=True) if empty},
        n_components=n_components,
        n_empty=n_empty,
        **estimate.fit_figures(),
        **fields,
    )


def _by_component(
    family: AnalyticFamily, fit: MixtureEstimate
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Each component's weight, shape and scale, and their rows of the root on the whole line."""
    weights, locations, log_sigmas = fit.components
    model = MixtureRowModel(family, len(weights))
    root = fit.estimate.root
    log_shapes = family.power * log_sigmas
    of_shapes = family.power * root[model.own[:, -1]]
    of_logits = np.vstack([root[model.logits], np.zeros(root.shape[1])])
    tied = int(family.tied_q)  # the gamma's location is its log scale plus its log shape
    values = {
        "weight": weights,
        "shape": np.exp(log_shapes),
        "scale": np.exp(locations - tied * log_shapes),
    }
    roots = {
        "weight": (of_logits - weights @ of_logits) / (1 - weights[:, None]),
        "shape": of_shapes,
        "scale": root[model.own[:, 0]] - tied * of_shapes,
    }
    return values, roots
