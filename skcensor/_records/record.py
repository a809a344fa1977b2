"""One record for every parametric fit."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from skcensor._ranges import Range
from skcensor._records.objective import FitObjective, Observations
from skcensor._records.uncertainty import Uncertainty
from skcensor._utils import Array, warn
from skcensor.distributions._catalogue.family import Member
from skcensor.distributions._laws.base import RowLaws

Criterion = Literal["likelihood", "penalised", "bias_corrected", "other"]
_NOT_A_MAXIMUM = {
    "penalised": "is penalised. Set alpha=0",
    "bias_corrected": "is bias-corrected. Set bias_correction=False",
    "other": (
        "does not maximise the likelihood: it is not a parametric likelihood estimator. Use "
        "CensoredMLE or AFTRegressor"
    ),
}
# What exp(coefficient) is called, by the group's effect. An effect that is not here has no ratio.
# Pickles hold these keys, so rewording an effect needs a migration.
_RATIOS = {
    "Effect on log time": "time ratio",
    "Effect on log shape": "shape ratio",
    "Effect on log scale": "scale ratio",
    "Log hazard ratio": "hazard ratio",
    "Log odds ratio of failure": "odds ratio",
    "Log odds ratio of cure": "cure odds ratio",
}


class Coefficients(NamedTuple):
    """A group of parameters that each multiply a column of X."""

    positions: Array  # among the parameters
    columns: Array  # of X
    effect: str  # what they act on, as an axis label: "Effect on log time"
    intercept: int | None = None  # the position of the parameter that they add to, on the line


def coefficient_names(features: list[str], reserved: set[str]) -> list[str]:
    """The features' names, with "coef:" before any that another parameter has already."""
    if reserved.isdisjoint(features) and len(set(features)) == len(features):
        return features
    taken = reserved.union(features)
    used = set(reserved)
    names = []
    for name in features:
        if name in used:
            while name in taken:
                name = f"coef:{name}"
            taken.add(name)
        used.add(name)
        names.append(name)
    return names


@dataclass(kw_only=True, eq=False)
class FitRecord(ABC):
    """A fit with k free parameters. A model's subclass writes ``distribution``.

    Intervals, tests, residuals and plots know a model only through its record, so they work on
    any new one. A subclass's own fields hold plain numbers, strings and arrays.
    """

    family: str  # the resolved name, however the user spelt it
    names: list[str]  # k distinct names
    params: Array  # (k,)
    ranges: Range  # two arrays of shape (k,)
    uncertainty: Uncertainty
    log_likelihood: float
    n_observations: float
    degrees_of_freedom: float
    n_iter: int = 1
    converged: bool = True
    criterion: Criterion = "likelihood"  # what the parameters were chosen by
    covariance_kind: str = "observed"  # or "expected" or "robust"
    n_clusters: int | None = None  # those that have weight, if the covariance is clustered
    restricted: bool = False  # whether the user held a parameter that the family leaves free
    groups: dict[str, Coefficients] = field(default_factory=dict)  # the main one first
    notes: dict[str, str] = field(default_factory=dict)  # why a parameter has no standard error
    causes: list[str] = field(default_factory=list)  # of failure, if the likelihood includes them
    # Changes of the parameters, on the whole line, that the data cannot see: (k, directions). They
    # move a row's predictors by less than one if the data determine those, and otherwise by more.
    open_directions: Array | None = None

    @abstractmethod
    def distribution(self, params: Array, X: Any, n_rows: int) -> RowLaws:
        """The rows' laws if the parameters were ``params``. X is checked features, or None."""

    def objective(self, data: Observations) -> FitObjective:
        """The log-likelihood of checked data, as a function of the parameters."""
        return FitObjective(self, data)

    def attributes(self) -> dict[str, Any]:
        """The estimator's fitted attributes, such as ``coef_``, beyond those of every model."""
        return {}

    def headline(self) -> dict[str, float] | None:
        """A few figures for a legend, where the parameters themselves would say less."""
        return None

    def refit_settings(self) -> dict[str, Any]:
        """Settings under which a fit to other rows has parameters of the same meaning."""
        return {}

    def frozen_law(self) -> Any:
        """The fit as a frozen SciPy law, or None if it has covariates or no such law."""
        return None

    def member(self) -> Member | None:
        """The fit, at X = 0, as a member of a family of the catalogue; None if it is in none."""
        return None

    def holds(self, smaller: "FitRecord") -> bool | None:
        """Whether the other's family is a special case of this one; None to ask the catalogue."""
        return None

    def has_on_edge(self, smaller: "FitRecord") -> bool:
        """Whether the other, as a special case, holds one parameter at an end of its range."""
        return False

    def why_no_chi_square(self, smaller: "FitRecord") -> str | None:
        """Why no chi-square law fits the likelihood ratio against the other, with the remedy."""
        return None

    @property
    def n_subpopulations(self) -> int:
        """The number of kinds of unit whose probabilities the model adds up."""
        return 1

    @property
    def mass_on_boundary(self) -> bool:
        """Whether the mass at infinity was estimated, and came out as zero for some rows."""
        return False

    @property
    def coefficients(self) -> Coefficients | None:
        """The main group of coefficients, or None for a model that is not a regression."""
        return next(iter(self.groups.values()), None)

    @property
    def n_coefficients(self) -> int:
        return 0 if self.coefficients is None else len(self.coefficients.positions)

    def names_for(self, features: list[str]) -> list[str]:
        """The parameters' names, if a fit to unnamed columns had seen these names instead."""
        names = list(self.names)
        for group in self.groups.values():
            for position, column in zip(group.positions, group.columns, strict=True):
                names[position] = names[position].removesuffix(f"x{column}") + features[column]
        if self.coefficients is not None:
            main = self.coefficients.positions.tolist()
            others = {names[position] for position in set(range(len(names))).difference(main)}
            distinct = coefficient_names([names[position] for position in main], others)
            for position, name in zip(main, distinct, strict=True):
                names[position] = name
        return names

    def ratio_names(self) -> list[str]:
        """What the exponential of each parameter is, such as "hazard ratio"; or "" if no ratio."""
        names = [""] * len(self.names)
        for group in self.groups.values():
            for position in group.positions:
                names[position] = _RATIOS.get(group.effect, "")
        return names

    @property
    def n_open(self) -> int:
        """The number of directions that the data leave open."""
        if self.open_directions is None:
            return int(self.uncertainty.held().sum())
        return self.open_directions.shape[1]

    def undetermined_rows(self, X: Any) -> Array:
        """Which rows of checked features have predictions that the data do not identify."""
        undetermined = np.zeros(X.shape[0], dtype=bool)
        if self.open_directions is None:
            return undetermined
        for group in self.groups.values():
            change = X[:, group.columns] @ self.open_directions[group.positions]
            if group.intercept is not None:
                change += self.open_directions[group.intercept]
            undetermined |= (np.abs(change) > 1).any(axis=1)
        return undetermined

    def why_not_maximum(self) -> str | None:
        """What keeps this from being a plain maximum of the likelihood, with the remedy."""
        if self.criterion != "likelihood":
            return _NOT_A_MAXIMUM[self.criterion]
        return None if self.converged else "did not converge. Raise max_iter"

    def warn_if_robust(self, purpose: str) -> None:
        """Warn that likelihood theory assumes what the user of a sandwich has doubted."""
        if self.covariance_kind == "robust":
            warn(
                f"{purpose} trusts the model and independent rows, so it ignores "
                "covariance='robust'. Wald and bootstrap intervals allow for either: use "
                "ConfidenceIntervals with method='wald' or 'bootstrap'."
            )

    def principal_axes(self) -> Array | None:
        """Uncorrelated steps of one standard error on the whole line, a row each; or None."""
        root = self.uncertainty.root
        return root.T if np.isfinite(root).all() else None
