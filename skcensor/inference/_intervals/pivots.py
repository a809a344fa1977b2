"""Intervals from pivots, whose coverage needs no large sample, and the binomial's others."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import integrate, optimize, special, stats

from skcensor._utils import Array, name_rows
from skcensor.inference._intervals.quantities import Prediction, Quantity
from skcensor.inference._model_data import ModelData
from skcensor.target._bounds import read_bounds

BINOMIAL_METHODS = ("wilson", "agresti_coull", "jeffreys")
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


class Pivot:
    """The limits of a maximum-likelihood fit without covariates."""

    def __init__(self, data: ModelData, method: str) -> None:
        self.method = method
        self.record = record = data.record
        self.frozen = record.frozen_law()
        self.law = None if self.frozen is None else self.frozen.dist.name
        self.fitted = {name.removesuffix("_"): value for name, value in record.attributes().items()}
        if method in BINOMIAL_METHODS and (self.law, *record.names) != ("binom", "p"):
            raise ValueError(f"method={method!r} is for CensoredMLE('binomial') only. {_REMEDY}")
        if (self.law, *record.names) not in _MODELS:
            raise ValueError(
                "method='exact' is for CensoredMLE with the normal, lognormal, exponential, "
                "exponential_2p, Rayleigh, Poisson or binomial, or the Weibull with a fixed "
                f"shape. This model has no pivot. {_REMEDY}"
            )
        weights = np.ones(len(data.y)) if data.weights is None else data.weights
        exact = self._check_censoring(data.y, weights > 0)
        self.n, self.events = weights.sum(), weights @ exact
        self.total = weights[exact] @ (data.y["lower"][exact] - self.fitted.get("loc", 0))
        if len(record.params) == 2 and self.events <= 1:
            raise ValueError(f"method='exact' needs more than one exact value here. {_REMEDY}")

    def _check_censoring(self, y: Array, counted: Array) -> Array:
        """Which rows are exact. Refuses censoring under which the pivot does not hold."""
        bounds = read_bounds(y)
        exact = allowed = (bounds.lower == bounds.upper) & counted
        needs = "complete data"
        if self.law in ("expon", "rayleigh", "weibull_min"):
            allowed = exact | (
                (bounds.upper == np.inf) & np.isin(bounds.lower, bounds.lower[exact])
            )
            needs += ", or units taken off test at the moment of a failure (type II censoring)"
        entry, cutoff = bounds.window()
        truncated = (entry > self.frozen.ppf(0)) | (cutoff < np.inf)
        if (fault := counted & (truncated | ~allowed)).any():
            raise ValueError(
                f"method={self.method!r} needs {needs}, but y is otherwise censored or truncated "
                f"in {name_rows(fault)}. {_REMEDY}"
            )
        return exact

    def limits(self, quantity: Quantity, tail: float, upper: bool) -> Array:
        """The upper or lower limits that fall above the true values with probability ``tail``."""
        if len(self.record.params) == 1:  # every quantity rises with the one parameter
            return quantity.values(np.array([self._sole_limit(tail, upper)]))
        fitted, logged = self.fitted, self.law == "lognorm"
        centre, spread = (
            (np.log(fitted["scale"]), fitted["shape"]) if logged else self.record.params
        )
        noise, cdf = (
            (stats.expon, self._exponential_cdf)
            if self.law == "expon"
            else (stats.norm, self._normal_cdf)
        )

        def point(w: float) -> float:
            """The limit of the value that is w on the standard scale."""
            k = w if np.isinf(w) else _solve(lambda k: cdf(k, w) - tail, w)
            return np.exp(centre + spread * k) if logged else centre + spread * k

        def log_survival(time: float) -> float:
            k = ((np.log(max(time, 0)) if logged else time) - centre) / spread
            return noise.logsf(k if np.isinf(k) else _solve(lambda w: tail - cdf(k, w), k))

        if not isinstance(quantity, Prediction):
            return np.array([point(0), spread * self._spread_factor(tail)][:: -1 if logged else 1])
        if quantity.kind == "survival":
            return np.array([*map(log_survival, quantity.arguments)])
        if quantity.kind == "quantile":
            return np.array([*map(point, noise.ppf(quantity.arguments))])
        if logged:
            return np.exp([centre + _solve(lambda k: _land_cdf(self.n, spread, k) - tail, 0)])
        return np.array([point(noise.mean())])

    def standard_errors(self, usual: Array) -> Array:
        """The parameters' errors: the ``usual`` ones, but for the two-parameter exponential."""
        if self.law != "expon" or len(self.record.params) == 1:
            return usual
        variances = np.array([self.events / self.n**2, 1]) / (self.events - 1)
        return self.fitted["scale"] * np.sqrt(variances)

    def _sole_limit(self, tail: float, upper: bool) -> float:
        fitted = self.fitted
        if self.law == "binom":
            return _proportion(self.method, self.total, self.n * fitted["n"], tail, upper)
        if self.law == "poisson":
            count = self.total + upper
            return special.gammaincinv(count, tail) / self.n if count else 0.0
        power = fitted["shape"] if self.law == "weibull_min" else 1 + (self.law == "rayleigh")
        return fitted["scale"] * (self.events / special.gammainccinv(self.events, tail)) ** (
            1 / power
        )

    def _spread_factor(self, tail: float) -> float:
        if self.law == "expon":
            return self.events / special.gammainccinv(self.events - 1, tail)
        return np.sqrt(self.n / special.chdtri(self.n - 1, tail))

    def _normal_cdf(self, k: float, w: float) -> float:
        """P((loc + w * scale - fitted loc) / fitted scale <= k): a noncentral t."""
        t, shift = k * np.sqrt(self.n - 1), w * np.sqrt(self.n)
        value = stats.nct.cdf(t, self.n - 1, shift)
        return float(k > w) if np.isnan(value) else value  # SciPy gives up far out in the tails

    def _exponential_cdf(self, k: float, w: float) -> float:
        """The same for the exponential: P(E + c G >= a), with E exponential and G gamma(m)."""
        a, c, m = self.n * max(w, 0), k * self.n / self.events, self.events - 1
        if w < 0:  # outside the support; this keeps the function falling in w
            return self._exponential_cdf(k, 0) - w
        if c <= 0:
            return np.exp(-a - m * np.log1p(-c))
        b = a / c
        if (rest := b - a) > m:
            inner = np.exp(-a - m * np.log1p(-c)) * special.gammainc(m, rest)
        else:
            mass = np.exp(special.xlogy(m, b) - b - special.gammaln(m + 1))
            inner = mass * special.hyp1f1(1, m + 1, rest) if mass else 0.0
        return special.gammaincc(m, b) + inner


def _solve(rising: Callable[[float], float], start: float) -> float:
    """The root of an increasing function."""
    step = -0.5 if rising(start) > 0 else 0.5
    while rising(start + step) * step < 0:
        start, step = start + step, 2 * step
    return optimize.brentq(rising, start, start + step, xtol=1e-14)


def _land_cdf(n: float, sigma: float, k: float) -> float:
    """Land's conditional test that the log of a lognormal mean is the fitted log scale plus k."""
    pull, observed = n * np.hypot(sigma, k) / 2, np.arctan2(sigma, -k)
    peak = np.arccos(-2 * pull / (n - 2 + np.hypot(n - 2, 2 * pull)))

    def log_density(angle: Any) -> float:
        return special.xlogy(n - 2, np.sin(angle)) - pull * np.cos(angle)

    width = 40 / np.sqrt(n + pull)
    low, high = max(peak - width, 0), min(peak + width, np.pi)
    area = partial(integrate.quad, lambda angle: np.exp(log_density(angle) - log_density(peak)))
    return area(low, np.clip(observed, low, high))[0] / area(low, high)[0]


def _proportion(method: str, successes: float, trials: float, tail: float, upper: bool) -> float:
    if successes == (trials if upper else 0):
        return float(upper)
    if method in ("exact", "jeffreys"):
        extra = 0.5 if method == "jeffreys" else float(upper)
        return special.betaincinv(successes + extra, trials - successes + 1 - extra, tail)
    z = special.ndtri(tail)
    size = trials + z**2
    middle = (successes + z**2 / 2) / size
    if method == "wilson":
        return middle + z * np.sqrt(successes * (1 - successes / trials) + z**2 / 4) / size
    return np.clip(middle + z * np.sqrt(middle * (1 - middle) / size), 0, 1)
