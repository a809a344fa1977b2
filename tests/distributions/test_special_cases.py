"""The table of special cases against the identity that it claims, and the nesting that follows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcensor.distributions._catalogue.family import Member
from skcensor.distributions._catalogue.nesting import apply_case, find_nesting
from skcensor.distributions._catalogue.special_cases import ANY, LIMITS, SPECIAL_CASES
from skcensor.distributions._catalogue.table import CATALOGUE, law_name, resolve
from tests.distributions.examples import example

LEVELS = [0.03, 0.3, 0.6, 0.95]


def label(case):
    return f"{case.inner}-{case.outer}"


def inner_values(case):
    return example(case.inner) | {"loc": 3.0} | dict(case.when)


@pytest.mark.parametrize("case", SPECIAL_CASES, ids=label)
def test_a_special_case_has_the_density_of_the_larger_law(case):
    inner = CATALOGUE[case.inner]
    outer = resolve(case.outer)
    assert (law_name(inner), law_name(outer)) == (case.inner, case.outer)
    values = inner_values(case)
    mapped = apply_case(case, values, outer)
    mapped = {name: 0.7 if value is ANY else value for name, value in mapped.items()}
    x = inner.call("ppf", values, LEVELS)
    method = "logpmf" if inner.discrete else "logpdf"
    assert_allclose(outer.call(method, mapped, x), inner.call(method, values, x), atol=1e-10)


# For each limit, the parameters that run, far along the way, from the inner law's (p).
N = 1e6
ROOT = np.sqrt(N)
FAR = {
    "normal-gamma": lambda p: {"shape": N},
    "normal-lognormal": lambda p: {"shape": 1 / N},
    "normal-inverted_gamma": lambda p: {"shape": N},
    "normal-fatigue_life": lambda p: {"shape": 1 / N},
    "normal-inverse_gaussian": lambda p: {"shape": 1 / N},
    "normal-alpha": lambda p: {"shape": N},
    "normal-folded_normal": lambda p: {"shape": 10},
    "normal-johnson_su": lambda p: {"b": N},
    "normal-t": lambda p: {"shape": N},
    "gumbel-frechet": lambda p: {"shape": N},
    "gumbel-weibull_max": lambda p: {"shape": N},
    "gumbel-burr10": lambda p: {"shape": 1e12},
    "gumbel-beta_normal": lambda p: {"alpha": 1e12, "beta": 1},
    "gumbel_min-weibull": lambda p: {"shape": N},
    "gumbel_min-frechet_min": lambda p: {"shape": N},
    "gumbel_min-gompertz": lambda p: {"shape": 1 / N},
    "gumbel_min-beta_normal": lambda p: {"alpha": 1, "beta": 1e12},
    "logistic-loglogistic": lambda p: {"shape": N},
    "logistic-logistic_exponential": lambda p: {"shape": N},
    "logistic-geometric_extreme_exponential": lambda p: {"shape": N},
    "exponential-pareto": lambda p: {"shape": N},
    "exponential-gompertz": lambda p: {"shape": N},
    "exponential-reflected_power": lambda p: {"shape": N},
    "exponential-asymmetric_laplace": lambda p: {"shape": 1 / ROOT},
    "exponential-lomax": lambda p: {"shape": N},
    "asymmetric_laplace-two_sided_power": lambda p: {"theta": 1 / (1 + p["shape"] ** -2), "nu": N},
    "pearson3-beta": lambda p: {"a": 4 / p["shape"] ** 2, "b": N},
    "gamma-beta": lambda p: {"b": N},
    "beta-log_beta": lambda p: {"alpha": p["a"], "beta": p["b"], "c": N, "d": N + 1},
    "rayleigh-reflected_generalized_topp_leone": lambda p: {"beta": N},
    "rayleigh-beta_normal": lambda p: {"alpha": 1, "beta": 1 / N},
    "lognormal-johnson_sb": lambda p: {"a": 30, "b": 1 / p["shape"]},
    "lognormal-johnson_su": lambda p: {"a": -30, "b": 1 / p["shape"]},
    "lognormal-log_beta": lambda p: {
        "alpha": 1e4,
        "beta": 1e4,
        "c": 1,
        "d": np.exp(p["shape"] * np.sqrt(8e4)),
    },
    "pareto-log_beta": lambda p: {"beta": 300 * p["shape"], "c": 1, "d": np.exp(300)},
    "power-log_beta": lambda p: {"alpha": 300 * p["shape"], "c": np.exp(-300), "d": 1},
    "pareto-generalized_gamma": lambda p: {"q": -30, "shape": 1 / (30 * p["shape"])},
    "power-generalized_gamma": lambda p: {"q": 30, "shape": 1 / (30 * p["shape"])},
    "loglogistic-geometric_extreme_exponential": lambda p: {"shape": 1 / N},
    "weibull-burr12": lambda p: {"d": N},
    "poisson-negative_binomial": lambda p: {"n": N, "p": 1 - p["mu"] / N},
    "poisson-generalized_lost_games": lambda p: {"a": N, "p": 1 - p["mu"] / N},
    "borel_tanner-consul": lambda p: {"m": N},
    "borel_tanner-geeta": lambda p: {"beta": N},
}


@pytest.mark.parametrize("case", LIMITS, ids=label)
def test_the_larger_law_tends_to_each_limit(case):
    inner = CATALOGUE[case.inner]
    outer = resolve(case.outer)
    values = inner_values(case)
    far = apply_case(case, values, outer) | FAR[label(case)](values)
    if inner.discrete:
        x = inner.call("ppf", values, LEVELS)
        assert_allclose(outer.call("pmf", far, x), inner.call("pmf", values, x), rtol=1e-3)
        return
    # Up to loc and scale; and a loc that is said to stay is the origin of both.
    wanted = inner.call("ppf", values | {"loc": 0.0}, LEVELS)
    found = outer.call("ppf", far | {"loc": 0.0, "scale": 1.0}, LEVELS)
    if np.isnan(far["loc"]):
        wanted -= wanted[0]
        found -= found[0]
    assert_allclose(found / found[-1], wanted / wanted[-1], atol=0.02)


def member(name, min_threshold=-np.inf, **fixed):
    family = resolve(name)
    values = {"shape": 1.7, "loc": 3.0, "scale": 2.0} if name not in CATALOGUE else example(name)
    free = tuple(key for key in family.parameters if key not in fixed)
    return Member(family, values | fixed, free, min_threshold)


@pytest.mark.parametrize(
    ("small", "large", "nested"),
    [
        (member("weibull"), member("weibull_3p", 0), True),
        (member("weibull"), member("weibull_3p", 2), False),
        (member("weibull_max"), member("weibull_3p_max"), True),
        (member("gumbel_min"), member("generalized_extreme_value_min"), True),
        (member("gumbel_min"), member("generalized_extreme_value"), False),
        (member("exponential"), member("wakeby"), True),
        (member("normal"), member("beta_4p"), True),
        (member("normal"), member("lognormal_3p"), True),
        (member("normal"), member("lognormal_3p", 0), False),
        (member("normal"), member("generalized_gamma"), False),
        (member("normal"), member("kappa"), False),
        (member("exponential_2p"), member("generalized_gamma"), False),
        (member("geometric"), member("katz"), True),
        (member("geometric"), member("consul"), False),  # it starts at 1
        (member("poisson"), member("negative_binomial"), True),
        (member("rayleigh"), member("weibull_3p", shape=2), True),
        (member("rayleigh"), member("weibull_3p", shape=3), False),
        (member("weibull", shape=2), member("rayleigh_2p"), True),
        (member("weibull", shape=3), member("rayleigh_2p"), False),
        (member("weibull", shape=2), member("weibull_3p", shape=3), False),
        (member("weibull", shape=2), member("gamma"), False),
        (member("weibull", shape=1), member("gamma"), True),
        (member("weibull"), member("weibull_3p", shape=2.5), False),  # 2.5 is only the estimate
        (member("gamma", scale=2), member("generalized_gamma", q=1), False),
        (member("rayleigh", scale=1), member("weibull", scale=2**0.5), True),
        (member("exponential"), member("chi"), None),
        (member("chi", loc=0), member("chi"), True),
        (member("triangular", shape=0), member("beta_4p"), None),
    ],
)
def test_held_values_decide_nesting(small, large, nested):
    assert find_nesting(small, large).nested is nested
