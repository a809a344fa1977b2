"""CensoredMLE's options, and its regular fits of named families and SciPy laws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from skcensor import (
    CensoredMLE,
    interval_censored,
    right_censored,
)
from skcensor.inference import ConfidenceIntervals
from tests.estimators.censored_mle_samples import cut_off, rng

INF = np.inf


def awkward_sample(n=150):
    """Every kind of row, with far tails, hairline intervals and both truncations."""
    x = 5 * rng().weibull(1.7, n)
    kind = np.arange(n) % 6
    lower = np.select([kind == 1, kind == 2, kind == 3], [0, x / 2, np.floor(x)], x)
    upper = np.select([kind == 2, kind == 3, kind == 4], [INF, np.ceil(x), x * (1 + 1e-13)], x)
    entry, cutoff = np.where(kind == 5, x / 3, 0), np.where(kind == 5, x + 4, INF)
    lower[:2], upper[:2] = [400, 0], [401, 1e-200]
    weights = np.r_[1e-4, 1e-3, rng(1).choice([0, 0.5, 1, 3], n - 2)]
    return interval_censored(lower, upper, entry=entry, cutoff=cutoff), weights


@pytest.mark.parametrize("covariance", ["observed", "robust", "clustered"])
@pytest.mark.parametrize(
    ("name", "law"),
    [("weibull", stats.weibull_min), ("lognormal", stats.lognorm), ("exponential", stats.expon)],
)
def test_numerical_and_analytic_fits_agree(name, law, covariance):
    y, weights = awkward_sample()
    data = {"sample_weight": weights}
    if covariance == "clustered":
        covariance, data["clusters"] = "robust", np.arange(len(y)) % 13
    analytic = CensoredMLE(name, covariance=covariance).fit(y, **data)
    numerical = CensoredMLE(law, fixed={"loc": 0}, covariance=covariance).fit(y, **data)
    assert_allclose(numerical.params_, analytic.params_, rtol=1e-7)
    assert_allclose(numerical.covariance_, analytic.covariance_, rtol=1e-5)
    assert numerical.bic_ == pytest.approx(analytic.bic_, abs=1e-8)


@pytest.mark.parametrize("name", ["weibull", "gamma", "lognormal", "generalized_gamma"])
def test_a_fixed_shape_gives_the_same_fit_on_either_path(name):
    y = cut_off(5 * rng().weibull(1.7, 80))
    fits = [CensoredMLE(name, fixed={"shape": 0.7, "loc": loc}).fit(y) for loc in (0, 1e-14)]
    assert_allclose(fits[0].params_, fits[1].params_, rtol=1e-6)
    assert_allclose(fits[0].standard_errors_, fits[1].standard_errors_, rtol=1e-5)
    assert fits[0].aic_ == pytest.approx(fits[1].aic_)
    assert [fit.shape_ for fit in fits] == pytest.approx([0.7, 0.7], rel=1e-15, abs=0)
    assert "shape" not in fits[0].param_names_


def test_weibayes():
    times = np.array([30.0, 50, 80, 80])
    fit = CensoredMLE(fixed={"c": 2}).fit(right_censored(times, [1, 0, 0, 0]))
    assert fit.scale_ == pytest.approx(np.sqrt(np.sum(times**2)))
    assert fit.distribution_.args == pytest.approx((2,), rel=1e-15, abs=0)


def test_everything_fixed_only_evaluates():
    fit = CensoredMLE("gumbel", fixed={"loc": 1, "scale": 2}).fit([0.5, 3.0])
    assert fit.log_likelihood_ == pytest.approx(stats.gumbel_r(1, 2).logpdf([0.5, 3]).sum())
    assert fit.summary().empty
    assert fit.aic_ == pytest.approx(-2 * fit.log_likelihood_, rel=1e-15, abs=0)


def test_initial_chooses_among_modes_and_none_finds_the_highest():
    x = [-10, -9.9, 0, 9.9, 10, 10.1]
    cauchy = CensoredMLE("cauchy", fixed={"scale": 0.1})
    assert cauchy.fit(x).loc_ == pytest.approx(10, abs=0.01)
    assert cauchy.set_params(initial={"loc": -9.9}).fit(x).loc_ == pytest.approx(-9.95, abs=0.01)


@pytest.mark.parametrize(
    ("law", "shapes"),
    [(stats.skewnorm, [4]), (stats.t, [3]), (stats.nakagami, [2]), (stats.norminvgauss, [1, 0.5])],
)
def test_any_continuous_scipy_law(law, shapes):
    x = law.rvs(*shapes, loc=3, scale=2, size=300, random_state=0)
    fit = clone(CensoredMLE(law)).fit(x)
    assert fit.param_names_[-2:] == ["loc", "scale"]
    assert fit.log_likelihood_ >= law.logpdf(x, *law.fit(x, *shapes, loc=3, scale=2)).sum() - 1e-8


def test_any_discrete_scipy_law():
    x = stats.betabinom.rvs(10, 2, 3, size=300, random_state=0)
    fit = CensoredMLE("betabinom", fixed={"n": 10}).fit(x)
    theirs = stats.fit(stats.betabinom, x, {"n": (10, 10), "a": (0.1, 20), "b": (0.1, 20)})
    assert_allclose([fit.a_, fit.b_], theirs.params[1:3], rtol=1e-2)
    assert fit.log_likelihood_ >= -theirs.nllf()


def test_a_search_over_distributions():
    names = {"distribution": ["weibull", "gumbel", stats.laplace]}
    search = GridSearchCV(CensoredMLE(), names, cv=3).fit(cut_off(rng().gumbel(9, 1, 400), 0.95))
    assert search.best_params_ == {"distribution": "gumbel"}


def test_a_frequency_table_with_unequal_and_open_classes():
    y, counts = interval_censored([0, 0, 2, 4], [0, 2, 4, INF]), np.array([12, 45, 30, 13])

    def loss(mu):
        return -counts @ np.log(np.diff(stats.poisson.cdf([-1, 0, 2, 4, INF], mu)))

    best = optimize.minimize_scalar(loss, (1, 4))
    fit = CensoredMLE("poisson").fit(y, sample_weight=counts)
    assert_allclose([fit.mu_, fit.log_likelihood_], [best.x, -best.fun], rtol=1e-7)


def test_a_zero_truncated_poisson():
    k = np.array([1, 1, 2, 3, 1, 4, 2])
    mu = CensoredMLE("poisson").fit(interval_censored(k, k, entry=0 * k)).mu_
    assert mu / -np.expm1(-mu) == pytest.approx(k.mean())


@pytest.mark.parametrize(
    ("name", "fixed", "data", "estimate", "error"),
    [
        ("poisson", None, [1e8, 1e8 + 2e4], 1e8 + 1e4, np.sqrt(1e8 / 2)),
        ("binomial", {"n": 1e9}, [3], 3e-9, np.sqrt(3) * 1e-9),
        ("geometric", None, [0, 1, 5], 1 / 3, np.sqrt(2 / 81)),
        ("poisson", None, [0, 0], 0, np.nan),
        ("binomial", {"n": 5}, [5], 1, np.nan),
    ],
)
def test_closed_forms_of_discrete_laws(name, fixed, data, estimate, error):
    fit = CensoredMLE(name, fixed=fixed).fit(data)
    assert fit.params_[0] == pytest.approx(estimate, rel=1e-6, abs=0)
    assert fit.standard_errors_[0] == pytest.approx(error, rel=1e-3, abs=0, nan_ok=True)


def test_von_mises_finds_a_mode_that_the_data_wrap_around():
    x = rng().vonmises(0, 3, 100) % (2 * np.pi)
    fit = CensoredMLE("von_mises").fit(x)
    assert np.exp(1j * fit.loc_) == pytest.approx(np.exp(1j * stats.circmean(x)))
    arcs = interval_censored(x - 0.01, x + 0.01)
    assert_allclose(CensoredMLE("von_mises").fit(arcs).params_, fit.params_, atol=1e-3)
    assert fit.score(arcs) == pytest.approx(fit.score(x) + np.log(0.02), abs=1e-3)


def test_a_users_law_is_not_taken_for_the_family_of_its_name():
    x = rng().gamma(3, size=30)
    law = type(stats.weibull_min)(a=0, name="lognormal")
    fit = CensoredMLE(law, fixed={"loc": 0}).fit(x)
    assert_allclose(fit.params_, CensoredMLE("weibull").fit(x).params_, rtol=1e-6)


def test_a_refit_keeps_nothing_of_the_other_kind_of_fit():
    x, model = rng().gamma(3, size=30), CensoredMLE()
    for name in "weibull", "gumbel", "lognormal":
        fits = model.set_params(distribution=name).fit(x), CensoredMLE(name).fit(x)
        assert_allclose(*(ConfidenceIntervals(fit).quantile(0.1) for fit in fits))
