"""A true model and the way it is observed: what data are drawn from, and studies judged by."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skcensor._utils import Array, check_number, join_names
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.distributions._catalogue.family import CatalogueFamily
from skcensor.distributions._catalogue.table import resolve
from skcensor.distributions._laws.scipy_laws import frozen_arguments, is_frozen_law
from skcensor.simulation._schemes import Scheme, check_frozen, stop_at
from skcensor.target._columns import read_numbers
from skcensor.target._layout import pack

_DEFAULT_SHAPE = 1.5
_EXPONENTIAL_AT_SHAPE_ONE = {"expon", "weibull_min", "gamma"}


class Scenario:
    """The checked settings that ``make_censored`` and ``run_study`` share."""

    def __init__(
        self,
        n_samples: int,
        distribution: Any,
        params: dict[str, float],
        censoring: Any,
        n_features: int | None,
        coef: ArrayLike | None,
        features: Sequence[Any] | None,
    ) -> None:
        check_number("n_samples", n_samples, 1, whole=True)
        _check_censoring(censoring)
        self.n_samples = n_samples
        self._censoring = censoring
        family, self._params = _read_distribution(distribution, params)
        self._law = distribution if is_frozen_law(distribution) else family.freeze(self._params)
        self._law_name = family.known_name
        self._law_key = family.law_key
        self._coef, self._column_laws = _read_covariates(n_features, coef, features)
        self.n_features = len(self._coef)
        # Covariates shift a value that can be negative, and multiply any other.
        self._additive = self._law.support()[0] < 0
        if family.discrete and self.n_features:
            raise ValueError(f"Covariates need a continuous distribution, not {family.name!r}.")

    def draw(self, replicates: tuple[int, ...], rng: np.random.Generator) -> tuple[Array, Array]:
        """X and y, with the shape ``replicates`` before that of one sample."""
        shape = (*replicates, self.n_samples)
        values = self._law.rvs(size=shape, random_state=rng)
        X = rng.standard_normal((*shape, self.n_features))
        for column, law in enumerate(self._column_laws):
            X[..., column] = law.rvs(size=shape, random_state=rng)
        if self.n_features:
            effect = X @ self._coef
            values = values + effect if self._additive else values * np.exp(effect)
        return X, self._censor(values, rng)

    def _censor(self, values: Array, rng: np.random.Generator) -> Array:
        if isinstance(self._censoring, Scheme):
            return self._censoring.censor(values, random_state=rng)
        times = np.inf
        if self._censoring == "random":
            # One of three independent draws is the largest a third of the time, in any family.
            times = self._law.rvs(size=(2, *values.shape), random_state=rng).max(axis=0)
        lower, upper = stop_at(values, times)
        return pack(lower=lower, upper=upper)

    def true_values(self, fitted: CatalogueFamily) -> dict[str, float]:
        """The truth under each name that an estimator of this family may give a parameter."""
        truth: dict[str, float] = {}
        fitted_additive = fitted.ends[0] < 0
        if fitted_additive == self._additive:
            truth |= {f"x{column}": value for column, value in enumerate(self._coef.tolist())}
        if self._belongs_to(fitted):
            truth |= {"shape": 1.0} | self._params
            if fitted.gauge_length != 1:  # the data are specimens, and the scale is of unit length
                truth["scale"] *= fitted.gauge_length ** (1 / truth["shape"])
            if "scale" in truth:
                truth["intercept"] = truth["loc"] if self._additive else np.log(truth["scale"])
        return truth

    def _belongs_to(self, family: CatalogueFamily) -> bool:
        """Whether the family's parameters mean what the true law's do, whatever it holds."""
        if family.law_key == self._law_key:
            return True
        both_hold_exponential = {self._law_name, family.known_name} <= _EXPONENTIAL_AT_SHAPE_ONE
        return both_hold_exponential and self._params.get("shape", 1.0) == 1


def _check_censoring(censoring: Any) -> None:
    by_name = isinstance(censoring, str) and censoring == "random"
    if not (by_name or isinstance(censoring, Scheme | None)):
        raise ValueError(
            "censoring must be a scheme from skcensor.simulation, such as TypeICensoring(100), "
            f"or 'random' or None; got {censoring!r}."
        )


def _read_distribution(distribution: Any, params: dict[str, float]) -> tuple[CatalogueFamily, dict]:
    """The family, and the value of each of its parameters."""
    if is_frozen_law(distribution):
        if params:
            raise ValueError(
                f"A frozen distribution has its own parameters; remove {join_names(params)}."
            )
        params = frozen_arguments(distribution)
        family = resolve(distribution.dist)
        values = {}
    else:
        family = resolve(distribution)
        values = {name: value for name, value in family.held.items() if not np.isnan(value)}
        if family.name in ANALYTIC_FAMILIES and "shape" in family.shapes:
            values["shape"] = _DEFAULT_SHAPE
    placement = {"loc": 0.0} if family.discrete else {"loc": 0.0, "scale": 1.0}
    values = placement | values | family.read(params, "params")
    missing = [name for name in family.shapes if name not in values]
    if missing:
        raise ValueError(
            f"{family.name!r} needs a value for {join_names(missing)}: pass {missing[0]}=..."
        )
    if not family.allows(values):
        raise ValueError(f"{family.name!r} does not allow the parameters {params} together.")
    return family, values


def _read_covariates(
    n_features: int | None, coef: ArrayLike | None, features: Sequence[Any] | None
) -> tuple[Array, Sequence[Any]]:
    """The coefficients, and the columns' distributions unless they are standard normal."""
    counts = {}  # the number of columns by each setting that is given
    if n_features is not None:
        check_number("n_features", n_features, whole=True)
        counts["n_features"] = n_features
    if features is not None:
        if not isinstance(features, Sequence):
            raise ValueError("features must be a list with a frozen distribution for each column.")
        for law in features:
            check_frozen("Each of features", law)
        counts["features"] = len(features)
    if coef is None:
        count = max(counts.values(), default=0)
        slopes = (-1.0) ** np.arange(count) / np.sqrt(max(count, 1))
    else:
        slopes = np.atleast_1d(read_numbers(coef, "coef"))
        if slopes.ndim != 1 or not np.isfinite(slopes).all():
            raise ValueError(f"coef must hold one finite number for each column; got {coef!r}.")
        counts["coef"] = len(slopes)
    if len(set(counts.values())) > 1:
        raise ValueError(f"The settings disagree on the number of columns: {counts}.")
    return slopes, features or ()
