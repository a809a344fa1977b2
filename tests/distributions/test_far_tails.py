"""Far tails against mpmath and closed forms, and what happens where no number can be had."""

import tracemalloc

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from skcensor import distributions
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.step import StepLaws
from skcensor.distributions._predicted import as_distribution
from tests.distributions.agreement import times_at
from tests.distributions.test_predicted import frozen, single


@pytest.fixture(autouse=True)
def _many_digits():
    with mp.workdps(40):
        yield


def upper_gamma(a, x):
    return mp.gammainc(a, x, regularized=True)


def weibull(shape):
    """The survival function, and its integral from t on."""
    power = 1 / mp.mpf(shape)
    return lambda t: mp.exp(-(t**shape)), lambda t: power * mp.gammainc(power, t**shape)


def gamma(a):
    return lambda t: upper_gamma(a, t), lambda t: a * upper_gamma(a + 1, t) - t * upper_gamma(a, t)


def lognormal(s):
    def survival(t):
        return mp.ncdf(-mp.log(t) / s)

    return survival, lambda t: mp.exp(s * s / 2) * mp.ncdf(s - mp.log(t) / s) - t * survival(t)


def generalized_gamma(sigma, q):
    a = 1 / mp.mpf(q) ** 2
    r = mp.mpf(sigma) / q

    def tail(shape, t):
        x = a * t ** (1 / r)
        return mp.gammainc(shape, x) if q > 0 else mp.gammainc(shape, 0, x)

    def area(t):
        return (a**-r * tail(a + r, t) - t * tail(a, t)) / mp.gamma(a)

    return lambda t: tail(a, t) / mp.gamma(a), area


NORMAL = (lambda t: mp.ncdf(-t), lambda t: mp.npdf(t) - t * mp.ncdf(-t))
GOMPERTZ = (lambda t: mp.exp(-mp.expm1(t) / 4), lambda t: mp.exp(0.25) * mp.e1(mp.exp(t) / 4))
FOLDED = tuple(lambda t, part=part: part(t - 1.5) + part(t + 1.5) for part in NORMAL)
EXACT = {
    "steep weibull": (single("weibull", 64.0, 1.0), weibull(64)),
    "flat weibull": (single("weibull", 0.125, 1.0), weibull(0.125)),
    "gamma": (single("gamma", 2.5, 1.0), gamma(2.5)),
    "lognormal": (single("lognormal", 2.0, 1.0), lognormal(2)),
    "normal": (single("normal", 0.0, 1.0), NORMAL),
    "light generalized": (single("generalized_gamma", 0.5, 2.0, 1.0), generalized_gamma(0.5, 2)),
    "heavy generalized": (single("generalized_gamma", 0.5, -1.0, 1.0), generalized_gamma(0.5, -1)),
    "scipy's gamma": (frozen(stats.gamma(2.5), 1), gamma(2.5)),
    "gompertz": (frozen(stats.gompertz(0.25), 1), GOMPERTZ),
    "folded normal": (frozen(stats.foldnorm(1.5), 1), FOLDED),
}


def check_remaining_life(name, hazard, rtol):
    predicted, (survival, area) = EXACT[name]
    age = times_at(predicted, [hazard])[0, 0]
    start = mp.mpf(age)
    alive = survival(start)
    left = predicted.remaining(age)
    assert_allclose(predicted.cumulative_hazard(age), float(-mp.log(alive)), rtol=1e-11)
    assert_allclose(left.mean(), float(area(start) / alive), rtol=rtol)

    levels = np.array([1e-12, 1e-3, 0.5, 0.999])
    times = left.ppf(levels)[0]
    assert_allclose([float(1 - survival(start + t) / alive) for t in times], levels, rtol=rtol)
    assert_allclose(left.cdf(times)[0], levels, rtol=rtol)
    areas = [float((area(start) - area(start + t)) / alive) for t in times]
    assert_allclose(left.restricted_mean(times)[0], areas, rtol=rtol)
    draws = left.rvs(100, random_state=0)[0]
    assert stats.kstest(left.cdf(draws)[0], "uniform").pvalue > 0.01


@pytest.mark.parametrize("name", EXACT)
def test_remaining_life_at_a_cumulative_hazard_of_a_thousand(name):
    check_remaining_life(name, 1e3, rtol=1e-7)


@pytest.mark.parametrize("name", ["steep weibull", "normal", "gompertz"])
def test_remaining_life_that_is_shorter_than_the_rounding_of_the_age(name):
    with mp.workdps(70):
        check_remaining_life(name, 1e18, rtol=1e-7)


@pytest.mark.parametrize(
    ("law", "t", "exact"),
    [
        (stats.alpha(2), 1e30, lambda t: (mp.ncdf(2) - mp.ncdf(2 - 1 / t)) / mp.ncdf(2)),
        (stats.triang(0.5), 1 - 1e-11, lambda t: 2 * (1 - t) ** 2),
        (stats.beta(2, 90), 1 - 1e-6, lambda t: (1 - t) ** 90 * (1 + 90 * t)),
        (stats.halfnorm(), 50, lambda t: 2 * mp.ncdf(-t)),
        (stats.poisson(2), 300, lambda k: mp.gammainc(k + 1, 0, 2, regularized=True)),
        (stats.zipf(60), 1e9, lambda k: (k + 0.5) ** -59 / 59 / mp.zeta(60)),
        (stats.logser(0.5), 2000, lambda k: mp.lerchphi(0.5, 1, k + 1) / 2 ** (k + 1) / mp.log(2)),
        (
            distributions.beta_normal(2, 3000),
            0.5,
            lambda t: mp.ncdf(-t) ** 3000 * (1 + 3000 * mp.ncdf(t)),
        ),
    ],
)
def test_cumulative_hazards_where_scipys_tail_fails(law, t, exact):
    with mp.workdps(60):
        expected = float(-mp.log(exact(mp.mpf(t))))
    assert_allclose(frozen(law, 1).cumulative_hazard(t), expected, rtol=1e-9)


def test_lower_tails():
    folded = frozen(stats.foldnorm(1.5), 1)
    t = 1e-40 / (2 * stats.norm.pdf(1.5))
    assert_allclose([folded.cdf(t), folded.cumulative_hazard(t)], 1e-40, rtol=1e-9)
    assert_allclose(folded.ppf(1e-40), t, rtol=1e-9)
    counts = frozen(stats.poisson(500), 1)
    below = stats.poisson.pmf(np.arange(500), 500).cumsum()
    assert_array_equal(counts.ppf([1e-200, 1e-30])[0], below.searchsorted([1e-200, 1e-30]))
    assert_allclose(counts.cumulative_hazard(200), below[200], rtol=1e-9)


def test_a_large_poissons_tail_is_the_sum_of_its_masses():
    k = 1e7 + 16_000
    expected = stats.poisson.pmf(k + np.arange(1, 20_000), 1e7).sum()
    assert_allclose(frozen(stats.poisson(1e7), 1).sf(k), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("predicted", "limit"),
    [
        (single("weibull", 1.01, 2.0), np.inf),
        (single("weibull", 0.99, 2.0), 0),
        (single("exponential", 2.0), 0.5),
        (single("gamma", 0.3, 2.0), 0.5),
        (single("gamma", 7.0, 2.0), 0.5),
        (single("lognormal", 0.1, 2.0), 0),
        (single("loglogistic", 5.0, 2.0), 0),
        (single("generalized_gamma", 0.5, 0.6, 2.0), np.inf),
        (single("generalized_gamma", 0.5, -0.6, 2.0), 0),
        (single("normal", 1.0, 2.0), np.inf),
        (single("logistic", 1.0, 2.0), 0.5),
        (frozen(stats.weibull_min(1.001), 1), np.inf),
        (frozen(stats.hypsecant(scale=2), 1), 0.5),
        (frozen(stats.t(3), 1), 0),
    ],
)
def test_the_hazard_at_infinity_is_its_limit(predicted, limit):
    assert_allclose(predicted.hazard([1, np.inf])[0], [predicted.hazard(1)[0], limit])
    assert_allclose(predicted.remaining(1).hazard(np.inf), limit)
    assert predicted.hazard(-np.inf) == 0


def test_the_hazard_where_the_cumulative_hazard_is_huge():
    assert_allclose(frozen(stats.gompertz(2), 1).hazard([30, 600])[0], 2 * np.exp([30, 600]), 1e-8)
    assert_allclose(frozen(stats.gamma(3, scale=2), 1).hazard(1e200), 0.5, rtol=1e-8)
    assert_allclose(single("gamma", 3.0, 2.0).hazard(1e300), 0.5)
    assert_allclose(single("gamma", 3.0, 2.0).cumulative_hazard(1e300), 5e299)
    assert_allclose(single("weibull", 2.0, 1.0).hazard(1e200), 2e200)


def test_beyond_a_finite_end():
    for law, certain in (
        (stats.uniform(), np.inf),
        (stats.pearson3(-2), np.inf),
        (
            stats.binom(1, 0.5),
            1,
        ),
    ):
        predicted = frozen(law, 1)
        assert_array_equal(predicted.hazard([1, 2, np.inf]), certain)
        assert predicted.cumulative_hazard(2) == np.inf
        with pytest.raises(ValueError, match="no chance of surviving"):
            predicted.remaining(2)


def test_near_a_finite_end():
    gaps = 2.0 ** -np.array([10, 25, 35])
    left = frozen(stats.beta(1, 0.25), 1).remaining(1 - gaps)
    assert_allclose(left.mean(), gaps / 1.25, rtol=1e-5)
    with pytest.warns(RuntimeWarning, match="NaN in row 0.*too near the end"):
        assert np.isnan(frozen(stats.beta(1, 3), 1).remaining(1 - 2e-16).mean())


def test_a_density_that_underflows_is_named():
    predicted = frozen(stats.hypsecant(), 1)
    assert_allclose(predicted.cumulative_hazard(600), 600 + np.log(np.pi / 2))
    assert (predicted.sf(2000), predicted.cdf(2000)) == (0, 1)
    for method in predicted.cumulative_hazard, predicted.hazard:
        with pytest.warns(RuntimeWarning, match="density underflows"):
            assert_array_equal(np.isnan(method([5, 2000])), [[False, True]])
    with pytest.raises(ValueError, match="cannot be computed in row 1"):
        predicted.remaining([5, 2000])


def test_what_overflows_is_infinite():
    assert frozen(stats.gompertz(2), 1).cumulative_hazard(1e4) == np.inf
    assert frozen(stats.pareto(0.01), 1).remaining(1e300).median() == np.inf
    with pytest.raises(ValueError, match="too small for floating point"):
        single("weibull", 2.0, 1.0).remaining(1e200)


def test_means_of_heavy_tails():
    assert frozen(stats.invweibull(0.7), 1).mean() == frozen(stats.fisk(0.7), 1).mean() == np.inf
    assert frozen(distributions.frechet_min(0.7), 1).mean() == -np.inf
    assert np.isnan(frozen(stats.cauchy(), 1).mean())
    ages = np.array([1e20, 1e150, 1e300])
    for predicted in single("loglogistic", 1.01, 1.0), frozen(stats.fisk(1.01), 1):
        assert_allclose(predicted.remaining(ages).mean(), 100 * ages, rtol=1e-7)
    for predicted in single("loglogistic", 0.5, 1.0), frozen(stats.fisk(0.5), 1):
        assert_allclose(predicted.restricted_mean(1e300), 2e150, rtol=1e-8)


def test_means_of_heavy_counts():
    ages = np.array([0, 7, 1e3, 1e6, 1e40])
    yule = frozen(stats.yulesimon(1.25), 1).remaining(ages)
    assert_allclose(yule.mean(), (ages + 1.25) / 0.25, rtol=1e-7)
    zeta = frozen(stats.zipf(2.05), 1).remaining(ages)
    expected = special.zeta(1.05, ages + 1) / special.zeta(2.05, ages + 1) - ages
    assert_allclose(zeta.mean(), expected, rtol=1e-8)
    endless = frozen(stats.zipf(2), 1)
    assert endless.remaining(5).mean() == np.inf
    expected = (np.log(1e15) + np.euler_gamma + 1) / special.zeta(2)
    assert_allclose(endless.restricted_mean(1e15), expected, rtol=1e-9)


def test_counts_are_not_listed_up_to_a_horizon_or_an_age():
    laws = stats.poisson(2), stats.logser(0.9), distributions.katz(2, 0.4)
    tracemalloc.start()
    means = [frozen(law, 1).restricted_mean(1e12)[0] for law in laws]
    left = frozen(laws[2], 1).remaining(1e8).mean()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(means, [law.mean() for law in laws], rtol=1e-10)
    assert_allclose(left, 1 / 0.6, rtol=1e-6)
    assert peak < 20e6


def test_masses_beyond_the_recurrence():
    k = np.array([255, 256, 257, 900, 5001])
    katz = distributions.katz
    assert_allclose(katz.logpmf(k, 2, 0.4), stats.nbinom.logpmf(k, 5, 0.6), rtol=1e-11)
    assert_allclose(katz.logpmf(k, 300, 0), stats.poisson.logpmf(k, 300), rtol=1e-11)
    assert_allclose(katz.logpmf(k, 1500, -0.25), stats.binom.logpmf(k, 6000, 0.2), rtol=1e-11)
    pairs = np.arange(2501)[:, None]
    for a, b in (1.5, 1.2), (300, 200), (200, 0.001), (0, 100):
        terms = stats.poisson.logpmf(pairs, b) + stats.poisson.logpmf(k - 2 * pairs, a)
        expected = special.logsumexp(terms, axis=0)
        assert_allclose(distributions.hermite.logpmf(k, a, b), expected, rtol=1e-11)


def test_steps_keep_a_cumulative_hazard_whose_survival_underflows():
    logs = -np.array([1000, 1001, 1003.0])
    steps = as_distribution(StepLaws(np.array([1, 2, 4.0]), logs, 1, in_logs=True))
    assert_allclose(steps.cumulative_hazard(3), 1001)
    assert_allclose(steps.hazard([2, 3, np.inf])[0], [1 - np.exp(-1), 0, 0])
    assert_allclose(steps.remaining(1).restricted_mean(4), 1 + 2 * np.exp(-1) + np.exp(-3))


class RayleighLaws(RowLaws):
    def log_pdf(self, t):
        return np.log(2 * t) - t**2

    def log_sf(self, t):
        return -(np.maximum(t, 0) ** 2)


def test_a_new_law_gets_its_far_hazards():
    predicted = as_distribution(RayleighLaws(1))
    assert_allclose(predicted.hazard([3, 1e9, np.inf])[0], [6, 2e9, np.inf], rtol=1e-9)
    assert_allclose(predicted.remaining(1e9).mean(), 0.5e-9, rtol=1e-8)
