"""Intervals from pivots, whose coverage needs no large sample, and the binomial's others."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats
from scipy.optimize import elementwise

from skcensor._utils import Array, name_rows
from skcensor.inference._intervals.pivot_laws import (
    exponential_pivot_cdf,
    land_cdf,
    normal_pivot_cdf,
)
from skcensor.inference._intervals.quantities import Prediction, Quantity
from skcensor.inference._model_data import ModelData
from skcensor.target._bounds import read_bounds
from skcensor.target._weights import weights_or_ones

BINOMIAL_METHODS = ("wilson", "agresti_coull", "jeffreys", "continuity_corrected")
_REMEDY = "Use method='profile'."
# SciPy's name of each law that has a pivot, then its free parameters.
_MODELS = {
    ("norm", "loc", "scale"),
    ("lognorm", "shape", "scale"),
    ("expon", "loc", "scale"),
    ("expon", "scale"),
    ("rayleigh", "scale"),
    ("weibull_min", "scale"),
    ("poisson", "mu"),
    ("binom", "p"),
}
# A power of each is exponential, so their pivots also hold under type II censoring.
_EXPONENTIAL_POWERS = ("expon", "rayleigh", "weibull_min")
_ROOT_TOL = 1e-14  # on a standard scale, so about all the digits


class Pivot:
    """The limits of a maximum-likelihood fit without covariates."""

    def __init__(self, data: ModelData, method: str) -> None:
        record = data.record
        frozen = record.frozen_law()
        self._method = method
        self._law_name = None if frozen is None else frozen.dist.name
        self._require_pivot(record.names)
        self._n_params = len(record.params)
        self._fitted = {
            name.removesuffix("_"): value for name, value in record.attributes().items()
        }

        weights = weights_or_ones(data.weights, len(data.y))
        exact = self._check_censoring(data.y, weights > 0, frozen)
        self._n = weights.sum()
        self._events = float(weights @ exact)
        self._total = weights[exact] @ (data.y["lower"][exact] - self._fitted.get("loc", 0))
        if self._n_params == 2 and self._events <= 1:
            raise ValueError(f"method='exact' needs more than one exact value here. {_REMEDY}")

    def _require_pivot(self, free_names: list[str]) -> None:
        model = (self._law_name, *free_names)
        if self._method in BINOMIAL_METHODS and model != ("binom", "p"):
            raise ValueError(
                f"method={self._method!r} is for CensoredMLE('binomial') only. {_REMEDY}"
            )
        if model not in _MODELS:
            raise ValueError(
                "method='exact' is for CensoredMLE with the normal, lognormal, exponential, "
                "exponential_2p, Rayleigh, Poisson or binomial, or the Weibull with a fixed "
                f"shape. This model has no pivot. {_REMEDY}"
            )

    def _check_censoring(self, y: Array, counted: Array, law: Any) -> Array:
        """Which rows are exact. Refuses censoring under which the pivot does not hold."""
        bounds = read_bounds(y)._replace(floor=law.ppf(0))
        exact = bounds.exact & counted
        allowed = exact
        needs = "complete data"
        if self._law_name in _EXPONENTIAL_POWERS:
            left_at_failure = (bounds.upper == np.inf) & np.isin(bounds.lower, bounds.lower[exact])
            allowed = exact | left_at_failure
            needs += ", or units taken off test at the moment of a failure (type II censoring)"
        faulty = counted & (bounds.truncated_rows() | ~allowed)
        if faulty.any():
            raise ValueError(
                f"method={self._method!r} needs {needs}, but y is otherwise censored or truncated "
                f"in {name_rows(faulty)}. {_REMEDY}"
            )
        return exact

    def limits(self, quantity: Quantity, tail: float, upper: bool) -> Array:
        """The upper or lower limits that fall above the true values with probability ``tail``."""
        if self._n_params == 1:  # the hazard falls with the one parameter, and all else rises
            if quantity.kind == "hazard":
                tail = 1 - tail
                upper = not upper
            return quantity.values(np.array([self._sole_limit(tail, upper)]))
        pair = _LocationScale(self._law_name, self._fitted, self._n, self._events, tail)
        if not isinstance(quantity, Prediction):
            return pair.parameters()
        if quantity.ages is not None or quantity.kind in ("hazard", "restricted_mean"):
            raise ValueError(
                "With two free parameters there is no pivot for a hazard, a restricted mean or a "
                f"remaining life. {_REMEDY}"
            )
        if quantity.kind == "survival":
            return pair.log_survival(quantity.arguments)
        if quantity.kind == "quantile":
            return pair.quantile(quantity.arguments)
        return pair.mean()

    def standard_errors(self, usual: Array) -> Array:
        """The parameters' errors: the ``usual`` ones, but for the two-parameter exponential."""
        if self._law_name != "expon" or self._n_params == 1:
            return usual
        variances = np.array([self._events / self._n**2, 1]) / (self._events - 1)
        return self._fitted["scale"] * np.sqrt(variances)

    def _sole_limit(self, tail: float, upper: bool) -> float:
        """The limit of a model's only free parameter."""
        if self._law_name == "binom":
            trials = self._n * self._fitted["n"]
            return _proportion_limit(self._method, self._total, trials, tail, upper)
        if self._law_name == "poisson":  # Garwood's limits
            count = self._total + 1 if upper else self._total
            return special.gammaincinv(count, tail) / self._n if count else 0.0
        # events * (fitted scale / scale) ** power is gamma(events).
        if self._law_name == "weibull_min":
            power = self._fitted["shape"]
        else:
            power = 2 if self._law_name == "rayleigh" else 1
        ratio = self._events / special.gammainccinv(self._events, tail)
        return self._fitted["scale"] * ratio ** (1 / power)


class _LocationScale:
    """The limits at one ``tail`` for a normal or exponential with both parameters free.

    A lognormal is the normal of the logs of its values, less any known threshold. ``pivot_laws``
    defines the standard scales w and k.
    """

    def __init__(
        self, law_name: str | None, fitted: dict[str, Any], n: float, events: float, tail: float
    ) -> None:
        self._exponential = law_name == "expon"
        self._logged = law_name == "lognorm"
        self._standard = stats.expon if self._exponential else stats.norm
        self._threshold = fitted.get("loc", 0.0) if self._logged else 0.0
        self._loc = np.log(fitted["scale"]) if self._logged else fitted["loc"]
        self._scale = fitted["shape"] if self._logged else fitted["scale"]
        self._n = n
        self._events = events
        self._tail = tail

    def parameters(self) -> Array:
        """Of (loc, scale), or the lognormal's (shape, scale)."""
        loc = self._loc + self._scale * _solve_given(self._miss, np.zeros(1)).item()
        if self._exponential:
            factor = self._events / special.gammainccinv(self._events - 1, self._tail)
        else:
            factor = np.sqrt(self._n / special.chdtri(self._n - 1, self._tail))
        scale = self._scale * factor
        return np.array([scale, np.exp(loc)] if self._logged else [loc, scale])

    def quantile(self, q: Array) -> Array:
        return self._value_at(self._standard.ppf(q))

    def log_survival(self, times: Array) -> Array:
        values = np.log(np.maximum(times - self._threshold, 0)) if self._logged else times
        k = (values - self._loc) / self._scale
        w = _solve_given(lambda w, k: self._miss(k, w), k)
        return self._standard.logsf(w)

    def mean(self) -> Array:
        if not self._logged:
            return self._value_at(np.array([self._standard.mean()]))
        k = _solve(lambda k: land_cdf(k, self._n, self._scale) - self._tail, np.zeros(1))
        return self._threshold + np.exp(self._loc + k)

    def _value_at(self, w: Array) -> Array:
        """The limits of the values that are w on the true standard scale."""
        values = self._loc + self._scale * _solve_given(self._miss, w)
        return self._threshold + np.exp(values) if self._logged else values

    def _miss(self, k: Array, w: Array) -> Array:
        """Zero where k is the limit of the value at w."""
        if self._exponential:
            return exponential_pivot_cdf(k, w, self._n, self._events) - self._tail
        return normal_pivot_cdf(k, w, self._n) - self._tail


def _solve_given(miss: Callable[[Array, Array], Array], given: Array) -> Array:
    """The places on one standard scale that match those given on the other. Infinities match."""
    found = np.array(given, dtype=float)
    finite = np.isfinite(found)
    if finite.any():
        found[finite] = _solve(miss, found[finite], found[finite])
    return found


def _solve(monotone: Callable[..., Array], start: Array, *args: Array) -> Array:
    """For each cell, the root of ``monotone(x, *args)``, which may lie any way from ``start``."""
    width = 1 + np.abs(start)
    bracket = elementwise.bracket_root(monotone, start - width, start + width, args=args).bracket
    return elementwise.find_root(monotone, bracket, args=args, tolerances={"xatol": _ROOT_TOL}).x


def _proportion_limit(
    method: str, successes: float, trials: float, tail: float, upper: bool
) -> float:
    """A limit of a binomial proportion. The counts need not be whole, as SciPy's must."""
    if upper and successes == trials:
        return 1.0
    if not upper and successes == 0:
        return 0.0
    failures = trials - successes
    if method == "jeffreys":
        return special.betaincinv(successes + 0.5, failures + 0.5, tail)
    if method == "exact":  # Clopper and Pearson's
        shapes = (successes + 1, failures) if upper else (successes, failures + 1)
        return special.betaincinv(*shapes, tail)
    z = special.ndtri(tail)
    if method == "continuity_corrected":  # Dataplot's
        middle = (successes + 0.5) / (trials + 1)
        return np.clip(middle + z * np.sqrt(middle * (1 - middle) / trials), 0, 1)
    size = trials + z**2
    middle = (successes + z**2 / 2) / size
    if method == "wilson":
        return middle + z * np.sqrt(successes * (1 - successes / trials) + z**2 / 4) / size
    return np.clip(middle + z * np.sqrt(middle * (1 - middle) / size), 0, 1)
