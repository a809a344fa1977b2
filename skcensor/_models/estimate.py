"""What the regressions on the shared likelihood have in common: the penalty, and the estimate."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skcensor._likelihood.blocks import Data
from skcensor._likelihood.census import Census
from skcensor._likelihood.chain_rule import BlockModel
from skcensor._likelihood.sandwich import covariance_root, score_products_by_block
from skcensor._likelihood.scaling import NO_COLUMNS
from skcensor._models.settings import Settings
from skcensor._solvers.elastic_net import ElasticNet
from skcensor._solvers.newton import ADDING, Geometry, Objective, Solution
from skcensor._solvers.working_set import WideElasticNet
from skcensor._utils import Array


@dataclass
class LinearEstimate:
    """A fit in a model's *linear* parameters: the public ones, each on the whole line."""

    linear: Array
    # The covariance is root @ root.T. The root keeps its digits when columns are far from zero,
    # and is finite for what is not identified too, so that predictions have errors.
    root: Array
    log_likelihood: float
    n_observations: float
    degrees_of_freedom: float
    n_iter: int
    converged: bool
    # Positions among the linear parameters that the data do not pin down. 0 is the intercept.
    collinear: Array = field(default_factory=NO_COLUMNS.copy)
    infinite: Array = field(default_factory=NO_COLUMNS.copy)
    open_directions: Array | None = None  # (linear parameters, directions), as in the record

    def fit_figures(self) -> dict[str, Any]:
        """Those that a record keeps under the same names."""
        return {
            "log_likelihood": float(self.log_likelihood),
            "n_observations": float(self.n_observations),
            "degrees_of_freedom": float(self.degrees_of_freedom),
            "n_iter": self.n_iter,
            "converged": self.converged,
        }


def penalty_on(
    data: Data, coef: slice, size: int, settings: Settings, geometry: Geometry = ADDING
) -> ElasticNet | None:
    """Any elastic net on this slice of theta, for X as given and the mean log-likelihood."""
    if not (settings.alpha > 0 and data.scaling.n_features):
        return None
    factor = np.zeros(size)
    factor[coef] = 1 / data.scaling.scale
    strength = settings.alpha * data.total_weight
    l1 = strength * (settings.l1_ratio * factor)
    l2 = strength * ((1 - settings.l1_ratio) * factor**2)
    if data.working is None:
        return ElasticNet(l1, l2, geometry)
    ridge = strength * (1 - settings.l1_ratio)
    return WideElasticNet(l1, l2, geometry, working=data.working, ridge=ridge)


def estimate_at(
    data: Data,
    census: Census,
    model: BlockModel,
    objective: Objective,
    solution: Solution,
    settings: Settings,
) -> LinearEstimate:
    """The estimate in the solver's coordinates, whose ``linear`` and ``root`` the caller maps."""
    theta = solution.theta
    penalty = objective.penalty
    degrees_of_freedom: float
    if penalty is None:
        degrees_of_freedom = len(objective.free)
        root = _local_root(data, model, objective, solution, settings)
    else:
        degrees_of_freedom = penalty.degrees_of_freedom(theta, solution.derivatives, objective.free)
        root = np.full((len(theta), 1), np.nan)
    return LinearEstimate(
        linear=theta,
        root=root,
        log_likelihood=float(solution.derivatives.value),
        n_observations=float(census.weight.sum()),
        degrees_of_freedom=degrees_of_freedom,
        n_iter=solution.n_iter,
        converged=solution.converged,
    )


def _local_root(
    data: Data, model: BlockModel, objective: Objective, solution: Solution, settings: Settings
) -> Array:
    """The covariance root in local steps, of shape (len(theta), free); zero for what is held."""
    free = objective.free
    products = None
    if settings.robust:
        products = score_products_by_block(data, model, solution.theta, settings.clusters)
        products = products[free[:, None], free]
    own = covariance_root(objective.information(solution.derivatives), products)
    if own is None:
        return np.full((len(solution.theta), len(free)), np.nan)
    root = np.zeros((len(solution.theta), len(free)))
    root[free] = own
    return root
