"""Drawing censored data from a known model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skcensor._utils import Array, check_number, join_names, public, read_generator
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.distributions._catalogue.family import CatalogueFamily
from skcensor.distributions._catalogue.table import resolve
from skcensor.distributions._laws.scipy_laws import frozen_arguments, is_frozen_law
from skcensor.simulation._schemes import Scheme, check_frozen, stop_at
from skcensor.target._columns import read_numbers
from skcensor.target._layout import pack

_DEFAULT_SHAPE = 1.5
_EXPONENTIAL_AT_SHAPE_ONE = {"expon", "weibull_min", "gamma"}


class Design:
    """The checked settings of ``make_censored``: a true model and the way it is observed."""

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
        by_name = isinstance(censoring, str) and censoring == "random"
        if not (by_name or isinstance(censoring, Scheme | None)):
            raise ValueError(
                "censoring must be a scheme from skcensor.simulation, such as TypeICensoring(100), "
                f"or 'random' or None; got {censoring!r}."
            )
        self.n_samples, self.censoring = n_samples, censoring
        family, self.values = _read_distribution(distribution, params)
        self.law = distribution if is_frozen_law(distribution) else family.freeze(self.values)
        self.identity = family.law.name, family.arguments
        self.coef, self.features = _read_covariates(n_features, coef, features)
        self.additive = self.law.support()[0] < 0
        if family.discrete and len(self.coef):
            raise ValueError(f"Covariates need a continuous distribution, not {family.name!r}.")

    def draw(self, replicates: tuple[int, ...], rng: np.random.Generator) -> tuple[Array, Array]:
        """X and y, with the shape ``replicates`` before that of one sample."""
        shape = (*replicates, self.n_samples)
        values = self.law.rvs(size=shape, random_state=rng)
        X = rng.standard_normal((*shape, len(self.coef)))
        for column, law in enumerate(self.features):
            X[..., column] = law.rvs(size=shape, random_state=rng)
        if len(self.coef):
            effect = X @ self.coef
            values = values + effect if self.additive else values * np.exp(effect)
        if isinstance(self.censoring, Scheme):
            return X, self.censoring.censor(values, random_state=rng)
        times = np.inf
        if self.censoring == "random":
            # One of three independent draws is the largest a third of the time, in any family.
            times = self.law.rvs(size=(2, *shape), random_state=rng).max(axis=0)
        lower, upper = stop_at(values, times)
        return X, pack(lower=lower, upper=upper)

    def true_values(self, fitted: CatalogueFamily) -> dict[str, float]:
        """The truth under each name that an estimator of this family may give a parameter."""
        truth: dict[str, float] = {}
        if self.additive == (fitted.ends[0] < 0):
            truth |= {f"x{column}": value for column, value in enumerate(self.coef.tolist())}
        shape = self.values.get("shape", 1.0)
        nested = shape == 1 and {self.identity[0], fitted.law.name} <= _EXPONENTIAL_AT_SHAPE_ONE
        if nested or (fitted.law.name, fitted.arguments) == self.identity:
            truth |= {"shape": shape} | self.values
            if "scale" in truth:
                truth["intercept"] = truth["loc"] if self.additive else np.log(truth["scale"])
        return truth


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
    if missing := [name for name in family.shapes if name not in values]:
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
    counts = {}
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


@public("skcensor.simulation")
def make_censored(
    n_samples: int = 100,
    *,
    distribution: Any = "weibull",
    censoring: Any = "random",
    n_features: int | None = None,
    coef: ArrayLike | None = None,
    features: Sequence[Any] | None = None,
    n_replicates: int | None = None,
    random_state: Any = None,
    **params: float,
) -> tuple[Array, Array]:
    """Draw censored data from a known model.

    Parameters
    ----------
    n_samples : int, default=100
        The number of rows.
    distribution : str or frozen scipy distribution, default="weibull"
        The distribution at X = 0. Any name that ``CensoredMLE`` takes.
    censoring : scheme, "random" or None, default="random"
        A scheme such as ``TypeICensoring(100)``. "random" right-censors about a third of the
        rows, at random times that do not depend on X. None leaves every value exact.
    n_features : int, optional
        The number of covariates. By default as many as ``coef`` or ``features`` has, or none.
    coef : array-like of shape (features,), optional
        Each value is multiplied by ``exp(X @ coef)``, or shifted by ``X @ coef`` if the
        distribution reaches below zero. By default ``(1, -1, 1, ...) / sqrt(n_features)``.
    features : list of frozen scipy distributions, optional
        One for each column of X. By default the columns are standard normal.
    n_replicates : int, optional
        Draw this many samples at once, along a new first axis, as ``fit_many`` takes them.
    random_state : int, numpy.random.Generator or RandomState, optional
        The seed or generator.
    **params : float
        The parameters of a named distribution, such as ``shape=2, scale=100``. By default
        ``loc`` is 0, ``scale`` is 1, and the ``shape`` of a lifetime family is 1.5.

    Returns
    -------
    X : ndarray of shape (n_samples, features) or (n_replicates, n_samples, features)
        It has no columns without covariates.
    y : censored target of shape (n_samples,) or (n_replicates, n_samples)

    Examples
    --------
    >>> from skcensor.simulation import TypeIICensoring, make_censored
    >>> X, y = make_censored(50, shape=2, coef=[1, 0], censoring=TypeIICensoring(20))
    >>> X.shape, int((y["lower"] == y["upper"]).sum())
    ((50, 2), 20)
    """
    design = Design(n_samples, distribution, params, censoring, n_features, coef, features)
    if n_replicates is not None:
        check_number("n_replicates", n_replicates, 1, whole=True)
    replicates = () if n_replicates is None else (n_replicates,)
    return design.draw(replicates, read_generator(random_state))
