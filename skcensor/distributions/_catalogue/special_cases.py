"""Which laws are special cases or limits of which, and at what parameters.

A law goes by the name of the first family of the table that has it, with loc and scale free, so
"weibull" also stands for "weibull_3p". Only direct steps are listed; chains follow from them.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

#: The value of a parameter that grows, or vanishes, on the way to a limit. It cannot be held.
RUNS = np.nan
#: The value of a parameter that makes no difference.
ANY = None

_ROOT_2 = np.sqrt(2)
_GEV = "generalized_extreme_value"
_GEV_MIN = "generalized_extreme_value_min"
_GPD = "generalized_pareto"
_GPD_MIN = "generalized_pareto_min"
_GEE = "geometric_extreme_exponential"
_TOPP_LEONE = "reflected_generalized_topp_leone"


class SpecialCase(NamedTuple):
    """The ``inner`` law, at the values in ``when``, is the ``outer`` law at other parameters.

    ``changes`` gives those of the outer law, or is a function that does, from the inner law's as
    attributes. Loc and scale stay as they are unless it gives them.
    """

    inner: str
    outer: str
    changes: Mapping[str, Any] | Callable[[Any], Mapping[str, Any]]
    when: Mapping[str, float] = {}


def _recentred(p: Any, shape: float, loc_moves: float) -> dict[str, float]:
    """A power law of ``p.shape`` in the form (1 + z / shape)^shape of the extreme-value laws."""
    return {"shape": shape, "loc": p.loc + loc_moves * p.scale, "scale": p.scale / p.shape}


def _power_of_gamma(gamma_shape: float, power: float, scale: float) -> dict[str, float]:
    """Prentice's parameters of scale * G^power, for a gamma variable G."""
    q = np.sign(power) / np.sqrt(gamma_shape)
    return {"shape": power * q, "q": q, "scale": scale * gamma_shape**power}


def _pearson(p: Any) -> dict[str, float]:
    root = np.sqrt(p.shape)
    return {"shape": 2 / root, "loc": p.loc + p.shape * p.scale, "scale": root * p.scale}


def _limit(inner: str, outer: str, **staying: Any) -> SpecialCase:
    """A limit in which every parameter runs, loc too, but for those given."""
    return SpecialCase(inner, outer, {"loc": RUNS, "scale": RUNS, **staying})


def _limit_from_loc(inner: str, outer: str, **staying: Any) -> SpecialCase:
    """A limit in which the support starts at the same loc."""
    return SpecialCase(inner, outer, {"scale": RUNS, **staying})


_case = SpecialCase

_CONTINUOUS = [
    _case("exponential", "weibull", {"shape": 1}),
    _case("exponential", "gamma", {"shape": 1}),
    _case("exponential", "logistic_exponential", {"shape": 1}),
    _case("exponential", _GEE, {"shape": 1}),
    _case("exponential", _GPD, {"shape": 0}),
    _case("rayleigh", "weibull", lambda p: {"shape": 2, "scale": _ROOT_2 * p.scale}),
    _case("rayleigh", "burr10", lambda p: {"shape": 1, "scale": _ROOT_2 * p.scale}),
    _case("maxwell", "generalized_gamma", lambda p: _power_of_gamma(1.5, 0.5, _ROOT_2 * p.scale)),
    _case("weibull", "generalized_gamma", lambda p: _power_of_gamma(1, 1 / p.shape, p.scale)),
    _case("frechet", "generalized_gamma", lambda p: _power_of_gamma(1, -1 / p.shape, p.scale)),
    _case("gamma", "generalized_gamma", lambda p: _power_of_gamma(p.shape, 1, p.scale)),
    _case("inverted_gamma", "generalized_gamma", lambda p: _power_of_gamma(p.shape, -1, p.scale)),
    _case("lognormal", "generalized_gamma", lambda p: {"shape": p.shape, "q": 0}),
    _case("normal", "pearson3", {"shape": 0}),
    _case("gamma", "pearson3", _pearson),
    _case("normal", "beta_normal", {"alpha": 1, "beta": 1}),
    _case("laplace", "asymmetric_laplace", {"shape": 1}),
    # Extreme values
    _case("gumbel", _GEV, {"shape": 0}),
    _case("frechet", _GEV, lambda p: _recentred(p, -1 / p.shape, +1)),
    _case("weibull_max", _GEV, lambda p: _recentred(p, 1 / p.shape, -1)),
    _case("gumbel_min", _GEV_MIN, {"shape": 0}),
    _case("frechet_min", _GEV_MIN, lambda p: _recentred(p, -1 / p.shape, -1)),
    _case("weibull", _GEV_MIN, lambda p: _recentred(p, 1 / p.shape, +1)),
    _case("logistic", "generalized_logistic", {"shape": 0}),
    _case("loglogistic", "generalized_logistic", lambda p: _recentred(p, -1 / p.shape, +1)),
    _case("pareto", _GPD, lambda p: _recentred(p, 1 / p.shape, +1)),
    _case("reflected_power", _GPD, lambda p: _recentred(p, -1 / p.shape, 0)),
    _case("power", _GPD_MIN, lambda p: _recentred(p, -1 / p.shape, +1)),
    _case("generalized_logistic", "kappa", lambda p: {"h": -1, "k": p.shape}),
    _case(_GEV, "kappa", lambda p: {"h": 0, "k": p.shape}),
    _case(_GPD, "kappa", lambda p: {"h": 1, "k": -p.shape}),
    _case(_GPD_MIN, "kappa", lambda p: {"h": -p.shape, "k": 1, "loc": p.loc - p.scale}),
    _case(
        _GPD,
        "wakeby",
        lambda p: {"alpha": p.scale, "beta": -p.shape, "gamma": 0, "delta": ANY, "scale": 1},
    ),
    _case(
        _GPD,
        "wakeby",
        lambda p: {"alpha": 0, "beta": ANY, "gamma": p.scale, "delta": p.shape, "scale": 1},
    ),
    # Two ends
    _case("uniform", "power", {"shape": 1}),
    _case("uniform", "reflected_power", {"shape": 1}),
    _case("uniform", "two_sided_power", {"theta": ANY, "nu": 1}),
    _case("power", "beta", lambda p: {"a": p.shape, "b": 1}),
    _case("power", "two_sided_power", lambda p: {"theta": 1, "nu": p.shape}),
    _case("reflected_power", "beta", lambda p: {"a": 1, "b": p.shape}),
    _case("reflected_power", "two_sided_power", lambda p: {"theta": 0, "nu": p.shape}),
    _case("reflected_power", _TOPP_LEONE, lambda p: {"alpha": 1, "beta": p.shape}),
    _case("triangular", "two_sided_power", lambda p: {"theta": p.shape, "nu": 2}),
]

# A law with a shape held can be a simpler one, and so lie in that one's other families.
_WITH_A_SHAPE_HELD = [
    _case("weibull", "exponential", {}, {"shape": 1}),
    _case("gamma", "exponential", {}, {"shape": 1}),
    _case("logistic_exponential", "exponential", {}, {"shape": 1}),
    _case(_GEE, "exponential", {}, {"shape": 1}),
    _case(_GPD, "exponential", {}, {"shape": 0}),
    _case("weibull", "rayleigh", lambda p: {"scale": p.scale / _ROOT_2}, {"shape": 2}),
    _case("burr10", "rayleigh", lambda p: {"scale": p.scale / _ROOT_2}, {"shape": 1}),
    _case("loglogistic", "pareto", lambda p: {"shape": 1, "loc": p.loc - p.scale}, {"shape": 1}),
    _case("generalized_gamma", "weibull", lambda p: {"shape": 1 / p.shape}, {"q": 1}),
    _case("generalized_gamma", "frechet", lambda p: {"shape": 1 / p.shape}, {"q": -1}),
    _case("generalized_gamma", "lognormal", lambda p: {"shape": p.shape}, {"q": 0}),
    _case(
        "folded_normal",
        "generalized_gamma",
        lambda p: _power_of_gamma(0.5, 0.5, _ROOT_2 * p.scale),
        {"shape": 0},
    ),
    _case("pearson3", "normal", {}, {"shape": 0}),
    _case(_GEV, "gumbel", {}, {"shape": 0}),
    _case(_GEV_MIN, "gumbel_min", {}, {"shape": 0}),
    _case("generalized_logistic", "logistic", {}, {"shape": 0}),
    _case("kappa", "generalized_logistic", lambda p: {"shape": p.k}, {"h": -1}),
    _case("kappa", _GEV, lambda p: {"shape": p.k}, {"h": 0}),
    _case("kappa", _GPD, lambda p: {"shape": -p.k}, {"h": 1}),
    _case("beta", "power", lambda p: {"shape": p.a}, {"b": 1}),
    _case("beta", "reflected_power", lambda p: {"shape": p.b}, {"a": 1}),
    _case("power", "uniform", {}, {"shape": 1}),
    _case("reflected_power", "uniform", {}, {"shape": 1}),
    _case("two_sided_power", "triangular", lambda p: {"shape": p.theta}, {"nu": 2}),
]

_DISCRETE = [
    _case("poisson", "katz", lambda p: {"alpha": p.mu, "beta": 0}),
    _case("poisson", "hermite", lambda p: {"a": p.mu, "b": 0}),
    _case("poisson", "lagrange_poisson", lambda p: {"theta": p.mu, "lam": 0}),
    _case("geometric", "negative_binomial", lambda p: {"n": 1, "p": p.p, "loc": p.loc + 1}),
    _case("geometric", "consul", lambda p: {"mu": 1 / p.p, "m": 1}),
    _case("negative_binomial", "katz", lambda p: {"alpha": p.n * (1 - p.p), "beta": 1 - p.p}),
    _case("binomial", "katz", lambda p: {"alpha": p.n * p.p / (1 - p.p), "beta": p.p / (p.p - 1)}),
    _case("lost_games", "generalized_lost_games", lambda p: {"p": p.p, "a": p.r, "j": p.r}),
    _case(
        "borel_tanner",
        "lagrange_poisson",
        lambda p: {"theta": p.k * p.lam, "lam": p.lam, "loc": p.loc + p.k},
    ),
    _case("lost_games", "geeta", lambda p: {"mu": p.p / (2 * p.p - 1), "beta": 2}, {"r": 1}),
]

# The commonest of SciPy's laws that are not in the table.
_OF_SCIPY = [
    _case("normal", "skewnorm", {"shape": 0}),
    _case("normal", "gennorm", lambda p: {"shape": 2, "scale": _ROOT_2 * p.scale}),
    _case("laplace", "gennorm", {"shape": 1}),
    _case("cauchy", "t", {"shape": 1}),
    _case("rayleigh", "nakagami", lambda p: {"shape": 1, "scale": _ROOT_2 * p.scale}),
    _case("weibull", "exponweib", lambda p: {"a": 1, "c": p.shape}),
    _case("burr10", "exponweib", lambda p: {"a": p.shape, "c": 2}),
    _case("weibull", "gengamma", lambda p: {"a": 1, "c": p.shape}),
    _case("gamma", "gengamma", lambda p: {"a": p.shape, "c": 1}),
    _case("loglogistic", "burr", lambda p: {"c": p.shape, "d": 1}),
    _case("loglogistic", "burr12", lambda p: {"c": p.shape, "d": 1}),
]

#: In each of these, the inner density equals the outer one.
SPECIAL_CASES = [*_CONTINUOUS, *_WITH_A_SHAPE_HELD, *_DISCRETE, *_OF_SCIPY]

_TEND_TO_NORMAL = (
    *("gamma", "lognormal", "inverted_gamma", "fatigue_life"),
    *("inverse_gaussian", "alpha", "folded_normal"),
)
#: In each of these, the outer density tends to the inner one. A shape that is not given runs.
LIMITS = [
    *(_limit("normal", outer) for outer in _TEND_TO_NORMAL),
    *(_limit("gumbel", outer) for outer in ("frechet", "weibull_max", "burr10", "beta_normal")),
    *(_limit("gumbel_min", outer) for outer in ("weibull", "frechet_min", "gompertz")),
    *(_limit("logistic", outer) for outer in ("loglogistic", "logistic_exponential", _GEE)),
    _limit("gumbel_min", "beta_normal"),
    _limit("exponential", "pareto"),
    _limit("asymmetric_laplace", "two_sided_power"),
    _limit("pearson3", "beta"),
    _limit("beta", "log_beta"),
    _limit_from_loc("exponential", "gompertz"),
    _limit_from_loc("exponential", "reflected_power"),
    _limit_from_loc("exponential", "asymmetric_laplace"),
    _limit_from_loc("rayleigh", _TOPP_LEONE, alpha=2),
    _limit_from_loc("rayleigh", "beta_normal"),
    _limit_from_loc("lognormal", "johnson_sb"),
    _limit_from_loc("lognormal", "johnson_su"),
    _limit_from_loc("lognormal", "log_beta", scale=ANY),
    _limit_from_loc("pareto", "log_beta", scale=ANY, alpha=1),
    _limit_from_loc("power", "log_beta", scale=ANY, beta=1),
    _limit_from_loc("pareto", "generalized_gamma"),
    _limit_from_loc("power", "generalized_gamma"),
    _case("gamma", "beta", lambda p: {"a": p.shape, "scale": RUNS}),
    _case("loglogistic", _GEE, {"scale": RUNS}, {"shape": 1}),
    _case("normal", "johnson_su", {"a": 0, "scale": RUNS}),
    _case("normal", "t", {}),
    _case("weibull", "burr12", lambda p: {"c": p.shape, "scale": RUNS}),
    _limit_from_loc("exponential", "lomax"),
    _case("poisson", "negative_binomial", {}),
    _case("poisson", "generalized_lost_games", {"j": 0}),
    _case("borel_tanner", "consul", lambda p: {"mu": 1 / (1 - p.lam)}, {"k": 1}),
    _case("borel_tanner", "geeta", lambda p: {"mu": 1 / (1 - p.lam)}, {"k": 1}),
]

#: The laws for which the lists hold every case in the table, at whatever shape they are held.
COMPLETE_AT_ANY_SHAPE = ("weibull", "gamma", "lognormal", "loglogistic")
#: Pairs that are nested only on truncated data, of which a fit keeps no record.
NESTED_IF_TRUNCATED = (("logarithmic_series", "negative_binomial"), ("logarithmic_series", "katz"))
