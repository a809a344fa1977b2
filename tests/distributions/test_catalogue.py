import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from skcensor import distributions
from skcensor.distributions._catalogue.table import CATALOGUE, OWN_LAWS, resolve
from skcensor.distributions._predicted import as_distribution
from tests.distributions.examples import CONTINUOUS, DISCRETE, NAMES, example

LEVELS = np.array([0.001, 0.05, 0.3, 0.5, 0.8, 0.999])


def frozen(name):
    return resolve(name).freeze(example(name))


@pytest.mark.parametrize("name", CONTINUOUS)
def test_density_cdf_and_quantile_agree_and_the_mass_is_one(name):
    law = frozen(name)
    tail = np.geomspace(1e-7, 0.01, 16)
    levels = np.r_[tail, np.linspace(0.02, 0.98, 97), 1 - tail[::-1]]
    x = law.ppf(levels)
    nodes, weights = np.polynomial.legendre.leggauss(40)
    half = np.diff(x)[:, None] / 2
    mass = (law.pdf(x[:-1, None] + half * (nodes + 1)) * half) @ weights
    assert_allclose(mass, np.diff(levels), rtol=1e-5)
    assert mass.sum() == pytest.approx(1, abs=1e-6)
    assert_allclose(law.cdf(x), levels, rtol=1e-6)
    assert_allclose(law.sf(x), 1 - levels, rtol=1e-6)


@pytest.mark.parametrize("name", DISCRETE)
def test_pmf_cdf_and_quantile_agree_and_the_mass_is_one(name):
    law = frozen(name)
    k = np.arange(-1, 3000)
    mass = law.pmf(k)
    assert mass.sum() == pytest.approx(1, abs=1e-4 if name in ("yule", "zeta") else 1e-12)
    assert_allclose(law.cdf(k[:40]), mass.cumsum()[:40], rtol=1e-10)
    assert_allclose(law.sf(k[:40]), 1 - mass.cumsum()[:40], atol=1e-12)
    assert_array_equal(law.ppf(LEVELS), k[np.searchsorted(mass.cumsum(), LEVELS)])
    assert_array_equal(law.isf(1 - LEVELS), law.ppf(LEVELS))


def _katz(x, a, b):
    terms = [mp.fprod((a + b * i) / (i + 1) for i in range(k)) for k in range(3)]
    return terms[x] / sum(terms) if x < 3 else 0


def _consul(x, mu, m):
    t = (mu - 1) / (m * mu)
    return mp.binomial(m * x, x - 1) * t ** (x - 1) * (1 - t) ** (m * x - x + 1) / x


def _geeta(x, mu, b):
    t = (mu - 1) / (b * mu - 1)
    return mp.binomial(b * x - 1, x) * t ** (x - 1) * (1 - t) ** (b * x - x) / (b * x - 1)


def _lost(x, p, a, j):
    y = x - j
    return a * mp.gamma(2 * y + a) * p ** (y + a) * (1 - p) ** y / mp.fac(y) / mp.gamma(y + a + 1)


def _hermite(x, a, b):
    terms = (a ** (x - 2 * j) * b**j / mp.fac(x - 2 * j) / mp.fac(j) for j in range(x // 2 + 1))
    return mp.exp(-a - b) * sum(terms)


PMFS = {
    "borel_tanner": lambda x, r, k: k * mp.exp(-r * x) * (r * x) ** (x - k) / mp.fac(x - k) / x,
    "consul": _consul,
    "geeta": _geeta,
    "generalized_lost_games": _lost,
    "lost_games": lambda x, p, r: (
        r * mp.binomial(2 * x - r, x) * p**x * (1 - p) ** (x - r) / (2 * x - r)
    ),
    "hermite": _hermite,
    "lagrange_poisson": lambda x, t, r: t * (t + r * x) ** (x - 1) * mp.exp(-t - r * x) / mp.fac(x),
}


@pytest.mark.parametrize("name", PMFS)
def test_own_discrete_laws_match_their_formulas_far_into_the_tail(name):
    law, shapes = frozen(name), [mp.mpf(example(name)[key]) for key in CATALOGUE[name].shapes]
    first, far = int(law.support()[0]), int(law.isf(1e-25))
    k = np.arange(first, 2 * far)
    mass = np.array([float(PMFS[name](int(x), *shapes)) for x in k])
    assert_allclose(law.pmf(k), mass, rtol=1e-10)
    assert law.sf(far) == pytest.approx(mass[k > far].sum(), rel=1e-9, abs=0)
    assert law.sf(far) <= 1e-25 < law.sf(far - 1)
    assert_allclose(law.stats(), [mass @ k, mass @ (k - mass @ k) ** 2], rtol=1e-9)


def test_katz_is_three_known_laws_and_is_renormalised_between_them():
    k, katz = np.arange(12), distributions.katz
    assert_allclose(katz.pmf(k, 2, 0.4), stats.nbinom.pmf(k, 5, 0.6))
    assert_allclose(katz.pmf(k, 2, 0), stats.poisson.pmf(k, 2))
    assert_allclose(katz.pmf(k, 2, -0.25), stats.binom.pmf(k, 8, 0.2))
    mass = np.array([float(_katz(x, 1, -0.7)) for x in k])
    assert_allclose(katz.pmf(k, 1, -0.7), mass)
    assert_allclose(katz.stats(1, -0.7), [mass @ k, mass @ (k - mass @ k) ** 2])


def _slash(z):
    return mp.ncdf(z) - (mp.npdf(0) - mp.npdf(z)) / z


def _two_sided(z, t, n):
    return t * (z / t) ** n if z <= t else 1 - (1 - t) * ((1 - z) / (1 - t)) ** n


CDFS = {
    "slash": _slash,
    "topp_leone": lambda z, b: (z * (2 - z)) ** b,
    "reflected_generalized_topp_leone": lambda z, a, b: (
        1 - ((1 - z) * (a - (a - 1) * (1 - z))) ** b
    ),
    "two_sided_power": _two_sided,
    "logistic_exponential": lambda z, b: 1 - 1 / (1 + mp.expm1(z) ** b),
    "geometric_extreme_exponential": lambda z, g: 1 - g / (mp.exp(z) + g - 1),
    "log_beta": lambda x, a, b, c, d: mp.betainc(a, b, 0, mp.log(x / c, d / c), regularized=True),
    "beta_normal": lambda z, a, b: mp.betainc(a, b, 0, mp.ncdf(z), regularized=True),
    "frechet_min": lambda z, c: 1 - mp.exp(-((-z) ** -c)),
    "generalized_extreme_value_min": lambda z, c: 1 - mp.exp(-((1 + c * z) ** (1 / c))),
}


@pytest.mark.parametrize("name", CDFS)
def test_own_continuous_laws_match_their_formulas_in_both_tails(name):
    shapes = [example(name)[key] for key in CATALOGUE[name].shapes]
    law = getattr(distributions, name)(*shapes)
    levels = [1e-14, 1e-6, 0.3]
    x = np.r_[law.ppf(levels), law.isf(levels)]
    with mp.workdps(120):
        exact = [mp.mpf(shape) for shape in shapes]
        cdf = [CDFS[name](mp.mpf(value), *exact) for value in x]
        pdf = [mp.diff(lambda z: CDFS[name](z, *exact), mp.mpf(value)) for value in x]
        expected = np.array([cdf, [1 - p for p in cdf], pdf], dtype=float)
    assert_allclose([law.cdf(x), law.sf(x), law.pdf(x)], expected, rtol=1e-8)
    assert_allclose([expected[0, :3], expected[1, 3:]], [levels, levels], rtol=1e-7)


@pytest.mark.parametrize("h", [-1, -1e-13, 0, 1e-13, 1])
@pytest.mark.parametrize("k", [-1e-13, 0, 1e-13])
def test_kappa_has_its_limits_where_a_shape_is_near_zero(h, k):
    law, limit = distributions.kappa(h, k), [stats.gumbel_r, stats.expon, stats.logistic][round(h)]
    x = limit.ppf(LEVELS)
    assert_allclose(
        [law.ppf(LEVELS), law.pdf(x), law.cdf(x)], [x, limit.pdf(x), LEVELS], atol=1e-10
    )
    assert_allclose([law.isf(1e-30), law.logsf(200)], [limit.isf(1e-30), -200])
    assert_allclose(law.stats(), limit.stats(), atol=1e-8)


@pytest.mark.parametrize("h", [-1.5, -0.3, 0.4, 2])
@pytest.mark.parametrize("k", [-1.2, -0.2, 0.3])
def test_kappa_is_scipys_kappa4_elsewhere(h, k):
    law, theirs = distributions.kappa(h, k), stats.kappa4(h, k)
    x = theirs.ppf(LEVELS)
    assert_allclose([law.ppf(LEVELS), law.pdf(x), law.cdf(x)], [x, theirs.pdf(x), LEVELS], 1e-6)
    assert_allclose(law.support(), theirs.support())
    assert (law.mean() == np.inf) == (k <= -1)


def test_a_tail_too_long_to_sum_is_nan_and_says_so(monkeypatch):
    law = distributions.borel_tanner(0.99, 1)
    calls = (
        (law.sf, [9, 1e5]),
        (law.cdf, [9, 1e5]),
        (law.ppf, [0.5, 0.9999]),
        (law.isf, [0.5, 1e-4]),
    )
    expected = [function(points[0]) for function, points in calls]
    monkeypatch.setattr("skcensor.distributions._catalogue.discrete._LONGEST", 1024)
    for (function, points), near in zip(calls, expected, strict=True):
        with pytest.warns(RuntimeWarning, match="over 1,024 terms"):
            assert_allclose(function(points), [near, np.nan])


@pytest.mark.parametrize("shape", [0.01, 0.1, 2])
def test_the_inverse_gaussians_remaining_life_survives_its_far_tail(shape):
    family = resolve("inverse_gaussian")
    values = {"shape": shape, "scale": 2.0}
    law = family.freeze(values)
    area = integrate.quad(law.sf, law.median(), law.mean() + 200 * law.std())[0]
    assert_allclose(
        as_distribution(family.laws(values, 1)).remaining(law.median()).mean(), 2 * area, rtol=1e-6
    )


@pytest.mark.parametrize("shapes", [(5, 4, 1, 0.15), (-0.5, 2, 1, -0.3), (2, 0.5, 0, 0)])
def test_wakeby_inverts_its_quantile_function(shapes):
    a, b, c, d = shapes
    law, s = distributions.wakeby(*shapes), np.array([1e-12, 1e-3, 0.4, 0.999])
    x = a / b * (1 - s**b) - (c / d * (1 - s**-d) if c else 0)
    assert_allclose(law.sf(x), s, rtol=1e-8)
    assert_allclose(law.pdf(x), 1 / (a * s ** (b - 1) + c * s ** (-d - 1)), rtol=1e-8)
    moments = [integrate.quad(lambda u, n=n: law.isf(u) ** n, 0, 1)[0] for n in (1, 2)]
    assert_allclose(law.stats(), [moments[0], moments[1] - moments[0] ** 2], rtol=1e-6)


@pytest.mark.parametrize("name", [name for name in NAMES if CATALOGUE[name].mirror_of])
def test_a_mirrored_form_is_the_law_of_minus_x(name):
    values = example(name)
    mirror = resolve(CATALOGUE[name].mirror_of).freeze(values | {"loc": -values["loc"]})
    x = mirror.ppf(LEVELS)
    assert_allclose(frozen(name).sf(-x), LEVELS)
    assert_allclose(frozen(name).pdf(-x), mirror.pdf(x))


@pytest.mark.parametrize("name", OWN_LAWS)
def test_own_laws_are_public_and_pickle_by_public_paths(name):
    assert name in distributions.__all__
    assert resolve(getattr(distributions, name)) is CATALOGUE[name]
    law = frozen(name)
    stored = pickle.dumps(law)
    assert b"distributions._" not in stored
    draws = pickle.loads(stored).rvs(5, random_state=0)
    assert_allclose(draws, law.rvs(5, random_state=0), rtol=1e-14)


def test_names_ignore_case_and_misspellings_get_suggestions():
    assert resolve("Weibull_3P") is CATALOGUE["weibull_3p"]
    assert {"gumbel_min", "frechet_max", "zeta"} <= set(distributions.available())
    with pytest.raises(ValueError, match="closest names are 'weibull'"):
        resolve("wiebull")
    with pytest.raises(ValueError, match="frozen"):
        resolve(stats.norm(0, 1))
    with pytest.raises(ValueError, match="must be a name"):
        resolve(3)


def test_any_scipy_law_gets_its_ranges():
    assert resolve(stats.weibull_min).parameters == ("shape", "loc", "scale")
    assert resolve("skewnorm").ranges["shape"] == (-np.inf, np.inf)
    assert resolve(stats.nakagami).ranges["shape"] == (0, np.inf)
    assert resolve(stats.betabinom).parameters == ("a", "b")
    assert resolve(stats.bernoulli).ranges["p"] == (0, 1)
    assert resolve(stats.geom).end(0) == 1 and resolve("geometric").end(0) == 0


def test_a_law_whose_shape_is_a_vector_is_refused():
    with pytest.raises(ValueError, match="'poisson_binom' cannot be fitted"):
        resolve("poisson_binom")


def test_dataplots_symbols_name_parameters():
    assert resolve("weibull_3p_max").read({"gamma": 2}, "fixed") == {"shape": 2}
    assert resolve("negative_binomial").read({"k": 2}, "fixed") == {"n": 2}
    for family in CATALOGUE.values():
        assert set(family.symbols.values()) <= set(family.ranges) - set(family.symbols)


def test_ends_of_the_support_and_what_moves_them():
    assert resolve("weibull").end(0) == 0 and resolve("normal").end(0) == -np.inf
    assert np.isnan(resolve("weibull_3p").end(0))
    assert resolve("binomial").end(1, {"n": 7, "loc": 0}) == 7
    assert resolve("pareto").moving(0) == ("loc", "scale") and resolve("gamma").moving(1) == ()
    assert resolve("log_beta").moving(1) == ("d", "loc", "scale")


@pytest.mark.parametrize(
    ("name", "fixed", "message"),
    [
        ("weibull", {"rate": 2}, "parameters of 'weibull' are 'shape', 'loc' and 'scale'"),
        ("weibull", {"shape": 0}, "between 0 and inf"),
        ("weibull", {"shape": np.nan}, "finite number"),
        ("weibull", {"shape": 2, "c": 2}, "twice"),
        ("weibull", [2], "must map"),
        ("binomial", {"n": 2.5}, "whole number"),
        ("binomial", None, "needs a known n"),
    ],
)
def test_bad_fixed_values_are_named(name, fixed, message):
    with pytest.raises(ValueError, match=message):
        resolve(name).hold(fixed)
