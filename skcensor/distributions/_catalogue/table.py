"""The table of named distributions, and the way from any name or SciPy law to a family."""

import difflib
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from skcensor._ranges import POSITIVE, REAL, UNIT, Range
from skcensor._utils import join_names
from skcensor.distributions._analytic.families import tidy_name
from skcensor.distributions._catalogue import continuous, discrete, hosking
from skcensor.distributions._catalogue.family import CatalogueFamily
from skcensor.distributions._catalogue.prentice import generalized_gamma
from skcensor.distributions._catalogue.probe import probe_shapes
from skcensor.distributions._laws.scipy_laws import is_frozen_law, shape_names

OWN_LAWS = {
    law.name: law for law in (*continuous.LAWS, *hosking.LAWS, *discrete.LAWS, generalized_gamma)
}

# What a family holds.
_FROM_ZERO = {"loc": 0.0}
_STANDARD = {"loc": 0.0, "scale": 1.0}

_ABOVE_ONE = Range(1.0, np.inf)
_ABOVE_HALF = Range(0.5, 1.0)

# The families whose shape Dataplot calls gamma.
_GAMMA_SHAPED = (
    *("weibull", "weibull_3p", "frechet", "gamma", "gamma_3p", "inverted_gamma", "fatigue_life"),
    *("generalized_pareto", "generalized_extreme_value"),
)
#: Dataplot's symbols for parameters, where they differ from SciPy's.
_SYMBOLS: dict[str, dict[str, str]] = {
    **{name: {"gamma": "shape"} for name in _GAMMA_SHAPED},
    **{name: {"sigma": "shape"} for name in ("lognormal", "lognormal_3p")},
    **{name: {"alpha": "a", "beta": "b"} for name in ("beta", "beta_4p")},
    **{name: {"alpha1": "a", "alpha2": "b"} for name in ("johnson_sb", "johnson_su")},
    **{name: {"c": "shape"} for name in ("power", "reflected_power")},
    **{name: {"lambda": "lam"} for name in ("borel_tanner", "lagrange_poisson")},
    "normal": {"mu": "loc", "sigma": "scale"},
    "burr10": {"r": "shape"},
    "alpha": {"alpha": "shape"},
    "exponential_power": {"beta": "shape"},
    "pareto": {"gamma": "shape", "a": "scale"},
    "asymmetric_laplace": {"k": "shape"},
    "folded_normal": {"sigma": "scale"},
    "wakeby": {"xi": "loc"},
    "logarithmic_series": {"theta": "p"},
    "negative_binomial": {"k": "n"},
    "poisson": {"lambda": "mu", "lam": "mu"},
    "yule": {"p": "alpha"},
    "zeta": {"alpha": "a"},
}


def _argument_names(law: Any) -> tuple[str, ...]:
    """SciPy's names for the shapes, but "shape" for the only one of a continuous law."""
    names = tuple(shape_names(law))
    return ("shape",) if len(names) == 1 and isinstance(law, stats.rv_continuous) else names


def _family(
    name: str,
    law: Any = None,
    held: dict[str, float] | None = None,
    *,
    arguments: tuple[str | float, ...] | None = None,
    ranges: dict[str, Range] | None = None,
    **quirks: Any,
) -> CatalogueFamily:
    """A family whose shapes are positive unless ``ranges`` says otherwise.

    Without ``law``, it has our own law of the same name.
    """
    law = law or OWN_LAWS[name]
    if arguments is None:
        arguments = _argument_names(law)
    held = dict(held or {})
    all_ranges = {shape: POSITIVE for shape in arguments if isinstance(shape, str)}
    all_ranges["loc"] = REAL
    if isinstance(law, stats.rv_discrete):
        held = _FROM_ZERO | held
    else:
        all_ranges["scale"] = POSITIVE
    all_ranges.update(ranges or {})
    symbols = _SYMBOLS.get(quirks.get("mirror_of") or name, {})
    summed = law in discrete.LAWS
    return CatalogueFamily(name, law, arguments, all_ranges, held, symbols, summed=summed, **quirks)


_FAMILIES = [
    # Location and scale
    _family("normal", stats.norm),
    _family("logistic", stats.logistic),
    _family("laplace", stats.laplace, kink="loc"),
    _family("cauchy", stats.cauchy),
    _family("slash"),
    _family("uniform", stats.uniform),
    _family("exponential", stats.expon, _FROM_ZERO),
    _family("exponential_2p", stats.expon),
    _family("rayleigh", stats.rayleigh, _FROM_ZERO),
    _family("rayleigh_2p", stats.rayleigh),
    _family("maxwell", stats.maxwell, _FROM_ZERO),
    _family("maxwell_2p", stats.maxwell),
    _family("gumbel", stats.gumbel_r),
    _family("gumbel_min", stats.gumbel_l, mirror_of="gumbel"),
    # One shape
    _family("topp_leone"),
    _family("triangular", stats.triang, ranges={"shape": UNIT}, kink="shape"),
    _family("power", stats.powerlaw),
    _family("reflected_power", stats.beta, arguments=(1.0, "shape")),
    _family("von_mises", stats.vonmises, {"scale": 1.0}, circular=True),
    _family(
        "generalized_logistic", OWN_LAWS["kappa"], arguments=(-1.0, "shape"), ranges={"shape": REAL}
    ),
    _family("pearson3", stats.pearson3, ranges={"shape": REAL}, hides_end=True),
    _family("weibull", stats.weibull_min, _FROM_ZERO),
    _family("weibull_max", stats.weibull_max, _FROM_ZERO, mirror_of="weibull"),
    _family("weibull_3p", stats.weibull_min, threshold=True),
    _family("weibull_3p_max", stats.weibull_max, mirror_of="weibull_3p"),
    _family("frechet", stats.invweibull, _FROM_ZERO),
    _family("frechet_min", None, _FROM_ZERO, mirror_of="frechet"),
    _family("gamma", stats.gamma, _FROM_ZERO),
    _family("gamma_3p", stats.gamma, threshold=True),
    _family("inverted_gamma", stats.invgamma, _FROM_ZERO),
    _family("lognormal", stats.lognorm, _FROM_ZERO),
    _family("lognormal_3p", stats.lognorm, threshold=True),
    _family("loglogistic", stats.fisk, _FROM_ZERO),
    _family("fatigue_life", stats.fatiguelife, _FROM_ZERO),
    _family("burr10", stats.exponweib, _FROM_ZERO, arguments=("shape", 2.0)),
    _family("logistic_exponential", None, _FROM_ZERO),
    _family("geometric_extreme_exponential", None, _FROM_ZERO),
    _family("inverse_gaussian", stats.invgauss, _FROM_ZERO),
    _family("inverse_gaussian_3p", stats.invgauss),
    _family("alpha", stats.alpha, _FROM_ZERO),
    _family("exponential_power", stats.exponpow, _FROM_ZERO),
    _family("pareto", stats.pareto, _FROM_ZERO),
    _family("generalized_pareto", stats.genpareto, ranges={"shape": REAL}),
    _family("generalized_pareto_min", ranges={"shape": REAL}, mirror_of="generalized_pareto"),
    _family("asymmetric_laplace", stats.laplace_asymmetric, kink="loc"),
    _family("generalized_extreme_value", stats.genextreme, ranges={"shape": REAL}),
    _family(
        "generalized_extreme_value_min",
        ranges={"shape": REAL},
        mirror_of="generalized_extreme_value",
    ),
    _family("gompertz", stats.gompertz, _FROM_ZERO),
    _family("folded_normal", stats.foldnorm, _FROM_ZERO),
    # Several shapes
    _family("generalized_gamma", None, _FROM_ZERO, arguments=("shape", "q"), ranges={"q": REAL}),
    _family("beta", stats.beta, _STANDARD),
    _family("beta_4p", stats.beta),
    _family("reflected_generalized_topp_leone", ranges={"alpha": Range(0.0, 2.0)}),
    _family("two_sided_power", ranges={"theta": UNIT}, kink="theta"),
    _family("johnson_sb", stats.johnsonsb, ranges={"a": REAL}),
    _family("johnson_su", stats.johnsonsu, ranges={"a": REAL}),
    _family(
        "log_beta",
        None,
        _STANDARD,
        end_shapes=("c", "d"),
        units=("c", "d"),
        grid={"c": (0.3, 0.7), "d": (1.5, 8.0)},
    ),
    _family("kappa", ranges={"h": REAL, "k": REAL}),
    _family("beta_normal"),
    _family(
        "wakeby",
        None,
        {"scale": 1.0},
        ranges={"alpha": REAL, "beta": REAL, "delta": REAL},
        units=("alpha", "gamma"),
        grid={
            "alpha": (-0.5, 0.5, 2.0, 6.0, 20.0),
            "beta": (0.5, 2.0, 6.0),
            "gamma": (1.0,),
            "delta": (-0.3, 0.1, 0.4),
        },
    ),
    # Discrete
    _family("binomial", stats.binom, {"n": np.nan}, ranges={"p": UNIT}, integers=("n",)),
    _family(
        "borel_tanner", ranges={"lam": UNIT, "k": _ABOVE_ONE}, integers=("k",), end_shapes=("k",)
    ),
    _family("consul", ranges={"mu": _ABOVE_ONE, "m": _ABOVE_ONE}),
    _family(
        "generalized_lost_games", ranges={"p": _ABOVE_HALF}, integers=("j",), end_shapes=("j",)
    ),
    _family("geeta", ranges={"mu": _ABOVE_ONE, "beta": _ABOVE_ONE}),
    _family("geometric", stats.geom, {"loc": -1.0}, ranges={"p": UNIT}),
    _family("hermite"),
    _family("katz", ranges={"beta": Range(-np.inf, 1.0)}),
    _family("lagrange_poisson", ranges={"lam": UNIT}),
    _family("logarithmic_series", stats.logser, ranges={"p": UNIT}),
    _family(
        "lost_games", ranges={"p": _ABOVE_HALF, "r": _ABOVE_ONE}, integers=("r",), end_shapes=("r",)
    ),
    _family("negative_binomial", stats.nbinom, ranges={"p": UNIT}),
    _family("poisson", stats.poisson),
    _family("yule", stats.yulesimon, {"loc": -1.0}),
    _family("zeta", stats.zipf, ranges={"a": _ABOVE_ONE}),
]
_OTHER_NAMES = {
    "gumbel_max": "gumbel",
    "weibull_min": "weibull",
    "weibull_3p_min": "weibull_3p",
    "frechet_max": "frechet",
    "inverted_weibull": "frechet",
    "generalized_pareto_max": "generalized_pareto",
    "generalized_extreme_value_max": "generalized_extreme_value",
}

CATALOGUE = {family.name: family for family in _FAMILIES}
CATALOGUE |= {
    name: replace(CATALOGUE[first], name=name, same_as=first)
    for name, first in _OTHER_NAMES.items()
}


def resolve(distribution: Any) -> CatalogueFamily:
    """The family for a name of the catalogue or of ``scipy.stats``, or for a SciPy law."""
    if isinstance(distribution, str):
        return _from_name(distribution)
    if _is_law(distribution):
        return _from_scipy(distribution)
    if is_frozen_law(distribution):
        raise ValueError(
            "distribution is frozen, so it has no parameters to estimate. Pass the family itself, "
            "such as scipy.stats.gamma, and hold parameters with fixed={...}."
        )
    raise ValueError(
        "distribution must be a name from skcensor.distributions.available() or a scipy.stats "
        "continuous or discrete distribution of the classic kind, an rv_continuous or "
        "rv_discrete: stats.norm or stats.gamma, not stats.Normal or what make_distribution "
        f"returns. Got {distribution!r}."
    )


def _is_law(value: object) -> bool:
    return isinstance(value, stats.rv_continuous | stats.rv_discrete)


def _same_law(one: Any, other: Any) -> bool:
    """Whether two laws are one. Pickling copies a law, so identity will not do."""
    return type(one) is type(other) and one.name == other.name


def _from_name(given: str) -> CatalogueFamily:
    name = tidy_name(given)
    if name in CATALOGUE:
        return CATALOGUE[name]
    law = getattr(stats, name, None)
    if _is_law(law):
        return _from_scipy(law)
    close = difflib.get_close_matches(name, CATALOGUE)
    if not close:
        scipy_names = [key for key, value in vars(stats).items() if _is_law(value)]
        close = difflib.get_close_matches(name, scipy_names)
    hint = f" The closest names are {join_names(map(repr, close))}." if close else ""
    raise ValueError(
        f"Unknown distribution {given!r}.{hint} See "
        "skcensor.distributions.available(), or pass a scipy.stats distribution."
    )


@lru_cache(maxsize=64)
def _from_scipy(law: Any) -> CatalogueFamily:
    """A family that, as SciPy's ``fit`` does, frees loc and scale of a continuous law."""
    if type(law) is type(stats.kappa4):
        return CATALOGUE["kappa"]
    for known in _FAMILIES:
        if _same_law(known.law, law) and len(known.shapes) == law.numargs:
            return known if law.name in OWN_LAWS else _with_scipys_placement(known)
    return _from_unknown_law(law)


def _with_scipys_placement(known: CatalogueFamily) -> CatalogueFamily:
    """A family of the table under its law's name, holding only what SciPy's ``fit`` would."""
    held = {}
    if known.discrete:
        held = {**known.held, **_FROM_ZERO}
    elif known.circular:
        held = dict(known.held)
    return replace(known, name=known.law.name, held=held, threshold=False, mirror_of=None)


def _from_unknown_law(law: Any) -> CatalogueFamily:
    probed = dict(zip(_argument_names(law), probe_shapes(law), strict=True))
    integers = tuple(name for name, shape in probed.items() if shape.whole)
    # A user's law must not inherit the formulas of a family that it shares a name with.
    name = f"{law.name} (user-defined)" if law.name in CATALOGUE else law.name
    return _family(
        name,
        law,
        held=dict.fromkeys(integers, np.nan),
        ranges={name: shape.range for name, shape in probed.items()},
        integers=integers,
    )


def _twins(family: CatalogueFamily) -> list[CatalogueFamily]:
    """The families of the table that differ from this one at most in what they hold."""
    return [known for known in _FAMILIES if known.law_key == family.law_key]


def law_name(family: CatalogueFamily) -> str:
    """One name for a law whatever is held: that of its first family in the table, or its own."""
    twins = _twins(family)
    return twins[0].name if twins else family.name


class Identity(NamedTuple):
    """Which model a family is, however it was given."""

    name: str  # the table's, if the model is in the table
    restricted: bool  # whether it holds other values than the family of that name does


def identify(family: CatalogueFamily, held: Mapping[str, float]) -> Identity:
    """The model that a family is when these parameters are held.

    So ``stats.gamma`` is "gamma_3p", and with loc held at 0 it is "gamma".
    """
    twins = _twins(family)
    for known in twins:
        if known.held == held:
            return Identity(known.name, restricted=False)
    usual = next((known for known in twins if known.held == family.held), family)
    return Identity(usual.name, restricted=usual.held != held)
