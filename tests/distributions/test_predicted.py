import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

from skcensor import AFTRegressor, interval_censored
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES, AnalyticFamily
from skcensor.distributions._analytic.noise import ExtremeValue
from skcensor.distributions._laws.analytic import AnalyticLaws
from skcensor.distributions._laws.scipy_laws import ScipyLaws
from skcensor.distributions._predicted import as_distribution
from tests.samples import LIFETIMES, draw, scipy_law, scipy_log_likelihood


def single(name, *params):
    family = ANALYTIC_FAMILIES[name]
    named = dict(zip(family.param_names, params, strict=True))
    logs = np.log([named["scale"], named.get("shape", 1)])
    form = family.standard_form(*logs, named.get("q")) if family.log_time else (*params, None)
    return as_distribution(AnalyticLaws(family, 1, *form))


def frozen(law, n_rows):
    return as_distribution(ScipyLaws(law, n_rows))


@pytest.fixture(params=LIFETIMES)
def pair(request):
    """Our prediction for four rows, and scipy's."""
    X, y = draw(request.param)
    model = AFTRegressor(request.param).fit(X, y)
    return model.predict_distribution(X[:4]), scipy_law(request.param, model.params_, X[:4])


def test_functions_match_scipy(pair):
    ours, law = pair
    t, q = np.array([-1, 0, 0.01, 3, 12, 60]), np.array([0, 1e-12, 0.1, 0.9, 1])
    for name in "sf", "cdf", "pdf":
        assert_allclose(getattr(ours, name)(t), getattr(law, name)(t[:, None]).T, rtol=1e-10)
    assert_allclose(ours.hazard(t), (law.pdf(t[:, None]) / law.sf(t[:, None])).T, rtol=1e-10)
    assert_allclose(ours.cumulative_hazard(t), -law.logsf(t[:, None]).T, rtol=1e-9, atol=1e-300)
    assert_allclose(ours.ppf(q), law.ppf(q[:, None]).T, rtol=1e-9)
    assert_allclose([ours.mean(), ours.median()], [law.mean(), law.median()], rtol=1e-10)
    assert_array_equal([ours.sf(np.inf), ours.pdf(np.inf), 1 - ours.cdf(np.inf)], 0)


def test_shapes(pair):
    ours, law = pair
    t = np.array([1.0, 2, 3, 4])
    assert len(ours) == 4
    assert (ours.sf(2).shape, ours.sf([2]).shape, ours.sf(t).shape) == ((4,), (4, 1), (4, 4))
    assert_allclose(ours.sf(t, paired=True), law.sf(t))
    assert (ours.rvs().shape, ours.rvs(3).shape) == ((4,), (4, 3))
    assert_array_equal(pickle.loads(pickle.dumps(ours)).sf(t), ours.sf(t))


def test_restricted_mean_and_remaining_life_match_integrals(pair):
    ours, law = pair
    age = np.array([0, 2, 15, 40.0])
    area = integrate.quad_vec(lambda x: age * law.sf(age * x), 0, 1, epsrel=1e-12)[0]
    assert_allclose(ours.restricted_mean(age, paired=True), area, rtol=1e-9)
    assert_allclose(ours.restricted_mean(np.inf), law.mean())
    left, alive = ours.remaining(age), law.sf(age)
    assert_allclose(left.sf(3), law.sf(age + 3) / alive)
    assert_allclose(left.pdf(3), law.pdf(age + 3) / alive)
    assert_allclose(left.hazard(3), law.pdf(age + 3) / law.sf(age + 3))
    assert_allclose(left.median(), law.isf(alive / 2) - age)
    assert_allclose(left.mean(), (law.mean() - area) / alive, rtol=1e-7)
    area = integrate.quad_vec(lambda x: law.sf(age + x) / alive, 0, 5, epsrel=1e-10)[0]
    assert_allclose(left.restricted_mean(5), area, rtol=1e-8)
    assert_allclose(left.remaining(2).mean(), ours.remaining(age + 2).mean())


def test_draws_follow_the_distribution(pair):
    ours, law = pair
    draws = ours.rvs(2000, random_state=0)
    assert stats.kstest(law.cdf(draws.T).ravel(), "uniform").pvalue > 0.01
    assert_array_equal(draws, ours.rvs(2000, random_state=0))


@pytest.mark.parametrize("kind", ["mixed", "window"])
def test_log_likelihood(pair, kind):
    ours, law = pair
    _, y = draw(kind=kind, n=4, seed=5)
    assert_allclose(ours.log_likelihood(y), scipy_log_likelihood(law, y), rtol=1e-9)


def test_remaining_life_where_survival_underflows():
    ages = np.array([10.0, 1e3, 1e5])
    assert_allclose(single("exponential", 2.0).remaining(ages).mean(), 2, rtol=1e-9)
    assert_allclose(single("gamma", 2.0, 1.0).remaining(ages).mean(), (2 + ages) / (1 + ages), 1e-9)
    rayleigh = np.sqrt(np.pi) / 2 * special.erfcx(ages[:2])
    assert_allclose(single("weibull", 2.0, 1.0).remaining(ages[:2]).mean(), rayleigh, rtol=1e-8)
    assert_allclose(single("weibull", 2.0, 1.0).hazard(1e12), 2e12)


def test_heavy_tails():
    cauchy, levy = frozen(stats.cauchy(), 1), frozen(stats.levy(), 1)
    assert cauchy.restricted_mean(1) == -np.inf
    assert cauchy.remaining(1).mean() == levy.remaining(1).mean() == np.inf
    assert_allclose(levy.restricted_mean(2), integrate.quad(stats.levy.sf, 0, 2)[0])
    assert single("loglogistic", 0.9, 1.0).remaining(3).mean() == np.inf
    assert_allclose(single("loglogistic", 1.0, 1.0).restricted_mean(1e6), np.log1p(1e6))
    law = stats.fisk(1.01)
    expected = (law.mean() - integrate.quad(law.sf, 0, 3)[0]) / law.sf(3)
    assert_allclose(single("loglogistic", 1.01, 1.0).remaining(3).mean(), expected)


@pytest.mark.parametrize("q", [-0.8, 0.4, 2.0])
def test_generalized_gamma_matches_stacy(q):
    law = stats.gengamma(1 / q**2, q / 0.5, scale=3 * (q * q) ** (0.5 / q))
    for ours in single("generalized_gamma", 0.5, q, 3.0), None:
        ours = ours or ANALYTIC_FAMILIES["generalized_gamma"].freeze(0.5, q, 3.0)
        found = [ours.pdf(2), ours.sf(2), ours.ppf(0.1), ours.mean()]
        assert_allclose(np.ravel(found), [law.pdf(2), law.sf(2), law.ppf(0.1), law.mean()])


def test_a_skewed_family_on_the_whole_line_has_its_mean():
    family = AnalyticFamily("gumbel_min", ExtremeValue(), "gumbel_l", power=1, log_time=False)
    location = np.array([10.0, -3.0])
    ours = as_distribution(AnalyticLaws(family, 2, location, 2.0, None))
    law = stats.gumbel_l(location, 2.0)
    assert_allclose(ours.mean(), law.mean(), rtol=1e-12)
    assert_allclose(ours.median(), law.median(), rtol=1e-12)


def test_scipy_distributions():
    normal = frozen(stats.norm(-1, 2), 2)
    assert_allclose(normal.remaining(0).mean(), stats.truncnorm(0.5, np.inf, -1, 2).mean())
    assert_allclose(normal.restricted_mean(0), single("normal", -1.0, 2.0).restricted_mean(0)[0])
    law = stats.poisson(3)
    counts, k = frozen(law, 1), np.arange(60)
    assert_allclose(counts.restricted_mean(2.5), np.minimum(k, 2.5) @ law.pmf(k))
    assert_allclose(counts.remaining(4).mean(), np.maximum(k - 4, 0) @ law.pmf(k) / law.sf(4))
    y = interval_censored([2, 1], [2, 3])
    assert_allclose(counts.log_likelihood(y), np.log([law.pmf(2), law.pmf([2, 3]).sum()]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: d.sf([1, 2], paired=True), "each of the 4 rows"),
        (lambda d: d.remaining([1, 2]), "each of the 4 rows"),
        (lambda d: d.remaining(-1), "negative"),
        (lambda d: d.remaining(np.inf), "no chance"),
        (lambda d: d.ppf(10), "from 0 to 1"),
        (lambda d: d.sf([1, np.nan]), "NaN in row 1"),
        (lambda d: d.sf(np.timedelta64(3, "D")), "plain numbers"),
        (lambda d: d.sf([[1]]), "1-D"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call(as_distribution(AnalyticLaws(ANALYTIC_FAMILIES["weibull"], 4, np.zeros(4), 1.0, None)))
