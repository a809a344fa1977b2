"""How far SciPy's formulas hold for the laws of the catalogue, and stand-ins where they do not.

Everything here is at loc 0 and scale 1. A law that is not named gets no trust beyond its bulk.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from skcensor._utils import Array
from skcensor.distributions._analytic.noise import LOG_ROOT_2PI

_NORMAL_SKEW = 1.6e-5  # below this, SciPy's Pearson III is the normal law
_NEARLY_ZERO = 1e-20  # a shape whose beta function is its reciprocal, to every digit
_LARGE_GAMMA_SHAPE = 1e5  # from here on, the incomplete gamma function drifts beyond 4.5 deviations

#: Laws whose quantiles, from either end, keep their digits until the probability underflows.
SOUND_QUANTILES = frozenset(
    {
        *("norm", "logistic", "laplace", "cauchy", "uniform", "expon", "rayleigh", "maxwell"),
        *("gumbel_r", "gumbel_l", "weibull_min", "invweibull", "gamma", "invgamma", "lognorm"),
        *("exponpow", "genpareto", "laplace_asymmetric", "genextreme", "gompertz", "powerlaw"),
        *("johnsonsb", "johnsonsu", "fatiguelife", "fisk", "pareto"),
        *("slash", "topp_leone", "two_sided_power", "logistic_exponential", "kappa", "wakeby"),
        *("geometric_extreme_exponential", "reflected_generalized_topp_leone", "frechet_min"),
        *("generalized_gamma", "generalized_extreme_value_min", "generalized_pareto_min"),
    }
)
#: Laws whose two tails do so.
SOUND_TAILS = SOUND_QUANTILES | {
    *("beta", "weibull_max", "exponweib", "pearson3", "invgauss", "log_beta", "beta_normal"),
    *("poisson", "binom", "nbinom", "geom", "yulesimon", "zipf"),
}
#: Laws with a formula for the mean that is right wherever it is not NaN.
SOUND_MEANS = frozenset(
    {
        *("norm", "logistic", "laplace", "uniform", "expon", "rayleigh", "maxwell", "gumbel_r"),
        *("gumbel_l", "weibull_min", "weibull_max", "gamma", "invgamma", "lognorm", "genpareto"),
        *("laplace_asymmetric", "genextreme", "powerlaw", "johnsonsu", "fatiguelife", "fisk"),
        *("pareto", "beta", "pearson3", "invgauss", "triang", "foldnorm", "generalized_gamma"),
        *("wakeby", "generalized_extreme_value_min", "generalized_pareto_min"),
        *("poisson", "binom", "nbinom", "geom", "yulesimon", "zipf", "logser", "borel_tanner"),
        *("lagrange_poisson", "consul", "geeta", "lost_games", "generalized_lost_games"),
        *("hermite", "katz"),
    }
)
#: Counts whose mass falls from the first value on, and whose quantiles SciPy would count up to.
LONG_COUNTS = frozenset({"zipf", "yulesimon", "logser"})


class Formulas(NamedTuple):
    """Functions of the value and the shapes, inside the support; and the support itself."""

    log_density: Callable[..., Array] | None = None
    logsf: Callable[..., Array] | None = None
    logcdf: Callable[..., Array] | None = None
    support: Callable[..., tuple[float, float]] | None = None


def known_name(law: Any) -> str | None:
    """The name of one of SciPy's laws or ours. A user's law may share a name, and gets None."""
    is_scipys = type(law) is type(getattr(stats, str(law.name), None))
    is_ours = type(law).__module__ == "skcensor.distributions"
    return law.name if is_scipys or is_ours else None


def has_large_gamma_shape(name: str | None, shapes: list[Any]) -> bool:
    """Whether a law's tails are incomplete gamma functions of a shape too large to be sound."""
    if name == "pearson3":
        return _NORMAL_SKEW <= abs(shapes[0]) < 2 / np.sqrt(_LARGE_GAMMA_SHAPE)
    return name in ("gamma", "invgamma", "poisson") and shapes[0] > _LARGE_GAMMA_SHAPE


def _log_normal(x: Array) -> Array:
    return -x * x / 2 - LOG_ROOT_2PI


def _log_frechet(x: Array, c: float) -> Array:
    return np.log(c) - (c + 1) * np.log(x) - x**-c


def _log_johnson_sb(x: Array, a: float, b: float) -> Array:
    return np.log(b) - np.log(x) - np.log1p(-x) + _log_normal(a + b * special.logit(x))


def _log_johnson_su(x: Array, a: float, b: float) -> Array:
    return np.log(b) - np.log(np.hypot(1, x)) + _log_normal(a + b * np.arcsinh(x))


def _log_exponentiated_weibull(x: Array, a: float, c: float) -> Array:
    log_weibull_cdf = np.where(
        x < 1, c * np.log(x) + np.log(special.exprel(-(x**c))), np.log(-np.expm1(-(x**c)))
    )
    return np.log(a * c) + (a - 1) * log_weibull_cdf - x**c + (c - 1) * np.log(x)


def _log_pearson3(x: Array, skew: float) -> Array:
    return _log_normal(x) if abs(skew) < _NORMAL_SKEW else stats.pearson3.logpdf(x, skew)


def _pearson3_support(skew: float) -> tuple[float, float]:
    if abs(skew) < _NORMAL_SKEW:
        return -np.inf, np.inf
    return (-2 / skew, np.inf) if skew > 0 else (-np.inf, -2 / skew)


def _logarithmic_tail(k: Array, p: float) -> Array:
    """The sum of p**j / j beyond k is the incomplete beta function B(p; k + 1, 0)."""
    rest = special.betainc(k + 1, _NEARLY_ZERO, p) / _NEARLY_ZERO
    return np.minimum(rest / -np.log1p(-p), 1)


FORMULAS: dict[str | None, Formulas] = {
    "laplace": Formulas(lambda x: -np.abs(x) - np.log(2)),
    "invweibull": Formulas(_log_frechet, logcdf=lambda x, c: -(x**-c)),
    "frechet_min": Formulas(lambda x, c: _log_frechet(-x, c), logsf=lambda x, c: -((-x) ** -c)),
    "exponweib": Formulas(_log_exponentiated_weibull),
    "johnsonsu": Formulas(_log_johnson_su),
    "johnsonsb": Formulas(
        _log_johnson_sb,
        logsf=lambda x, a, b: special.log_ndtr(-a - b * special.logit(x)),
        logcdf=lambda x, a, b: special.log_ndtr(a + b * special.logit(x)),
    ),
    "pareto": Formulas(
        lambda x, b: np.log(b) - (b + 1) * np.log(x),
        logsf=lambda x, b: -b * np.log(x),
        logcdf=lambda x, b: np.log(-np.expm1(-b * np.log(x))),
    ),
    "fisk": Formulas(
        lambda x, c: np.log(c) - np.log(x) + stats.logistic.logpdf(c * np.log(x)),
        logsf=lambda x, c: special.log_expit(-c * np.log(x)),
        logcdf=lambda x, c: special.log_expit(c * np.log(x)),
    ),
    "foldnorm": Formulas(
        lambda x, c: np.logaddexp(_log_normal(x - c), _log_normal(x + c)),
        logsf=lambda x, c: np.logaddexp(special.log_ndtr(c - x), special.log_ndtr(-c - x)),
        logcdf=lambda x, c: np.log(special.ndtr(x - c) - special.ndtr(-x - c)),
    ),
    "pearson3": Formulas(_log_pearson3, support=_pearson3_support),
    "vonmises": Formulas(
        logsf=lambda x, kappa: np.log(np.clip(stats.vonmises.sf(x, kappa), 0, 1)),
        logcdf=lambda x, kappa: np.log(np.clip(stats.vonmises.cdf(x, kappa), 0, 1)),
        support=lambda kappa: (-np.pi, np.pi),
    ),
    "logser": Formulas(
        lambda k, p: k * np.log(p) - np.log(k) - np.log(-np.log1p(-p)),
        logsf=lambda k, p: np.log(_logarithmic_tail(k, p)),
        logcdf=lambda k, p: np.log1p(-_logarithmic_tail(k, p)),
    ),
    "zipf": Formulas(
        lambda k, a: -a * np.log(k) - np.log(special.zeta(a)),
        logsf=lambda k, a: np.log(special.zeta(a, k + 1) / special.zeta(a)),
        logcdf=lambda k, a: np.log1p(-special.zeta(a, k + 1) / special.zeta(a)),
    ),
}


@np.errstate(all="ignore")
def count_by_formula(law: Any, method: str, k: Array, shapes: list[Any]) -> Array | None:
    """The "logpmf", "cdf" or "sf" of a law on 1, 2, ... whose own would underflow or list counts.

    The shapes may be arrays. The result is None for other laws and other methods.
    """
    formulas = FORMULAS.get(known_name(law), Formulas())
    whole = np.maximum(np.floor(k), 1)
    if method == "logpmf" and formulas.log_density:
        return np.where(k == whole, formulas.log_density(whole, *shapes), -np.inf)
    log_tail = {"cdf": formulas.logcdf, "sf": formulas.logsf}.get(method)
    if log_tail is None:
        return None
    at_ends = (0.0, 1.0) if method == "cdf" else (1.0, 0.0)
    return np.select([k < 1, k == np.inf], at_ends, np.exp(log_tail(whole, *shapes)))
