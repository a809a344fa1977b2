"""Profile limits, against likelihoods written with scipy and against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from sklearn.exceptions import ConvergenceWarning

from skcensor import (
    AFTRegressor,
    CensoredMLE,
    CensoredWeibullMLE,
    QuantileWeibull,
    WeibullAFT,
    interval_censored,
    right_censored,
)
from skcensor.exceptions import IdentifiabilityWarning
from skcensor.inference import ConfidenceIntervals
from tests.samples import LAWS, draw, scipy_law, scipy_log_likelihood

LIMITS = ["lower", "upper"]
CRITICAL = stats.chi2.ppf(0.95, 1)


def profile(model, *data, **options):
    return ConfidenceIntervals(model, *data, method="profile", **options)


@pytest.mark.parametrize(
    ("family", "kind"), [("weibull", "entry"), ("gamma", "left"), ("lognormal", "interval")]
)
def test_deviance_at_each_limit_is_critical(family, kind):
    X, y = draw(family, kind, n=30, p=1)
    model, law = AFTRegressor(family).fit(X, y), LAWS[family]
    intervals = profile(model, X, y)
    # Each gives the scale at X = 1 that makes the quantity equal to v.
    for table, scale in (
        (intervals.quantile(0.1, [[1]]), lambda v, shape: v / law.ppf(0.1, shape)),
        (intervals.survival(6, [[1]]), lambda v, shape: 6 / law.isf(v, shape)),
        (intervals.mean([[1]]), lambda v, shape: v / law.mean(shape)),
    ):
        for limit in table[LIMITS].iloc[0]:

            def loss(free, limit=limit, scale=scale):
                coef, shape = free[0], np.exp(free[1])
                params = np.array([np.log(scale(limit, shape)) - coef, coef, shape])
                return -scipy_log_likelihood(scipy_law(family, params, X), y).sum()

            best = optimize.minimize(
                loss, [model.coef_[0], np.log(model.shape_)], method="Nelder-Mead"
            )
            assert 2 * (model.log_likelihood_ + best.fun) == pytest.approx(CRITICAL, abs=1e-4)


def test_one_failure_has_distant_but_finite_limits():
    y = right_censored([5] + [10] * 20, [1] + [0] * 20)
    model = CensoredWeibullMLE().fit(y)
    scale = profile(model, y).parameters().loc["scale", "upper"]
    best = optimize.minimize_scalar(
        lambda shape: -scipy_log_likelihood(stats.weibull_min(shape, scale=scale), y).sum(),
        bounds=(0.01, 1),
    )
    assert scale > 1e15
    assert 2 * (model.log_likelihood_ + best.fun) == pytest.approx(CRITICAL, abs=1e-4)


@pytest.mark.parametrize("model", [CensoredWeibullMLE(), WeibullAFT()], ids=repr)
def test_limits_that_do_not_exist_are_open(model):
    # 3 of 10 have failed at time 1, and 5 of 10 at time 2: no rise at all cannot be rejected.
    y, weights = interval_censored([0, 1, 0, 2], [1, np.inf, 2, np.inf]), [3, 7, 5, 5]
    intervals = profile(model.fit(y, sample_weight=weights), y, sample_weight=weights)
    table = intervals.parameters()
    assert table.loc["shape", "lower"] == 0
    assert table.drop("shape")["upper"].item() == np.inf
    assert intervals.quantile(0.1)["lower"].item() == 0
    assert intervals.mean()["upper"].item() == np.inf
    # Far out, survival can be no more than the highest constant share that the data allow.
    highest = optimize.brentq(
        lambda s: 2 * (model.log_likelihood_ - 12 * np.log(s) - 8 * np.log1p(-s)) - CRITICAL,
        0.6,
        1 - 1e-9,
    )
    assert intervals.survival(100)["upper"].item() == pytest.approx(highest, abs=2e-4)


def test_a_group_without_events_has_one_limit():
    time, event, group = np.arange(1.0, 13), np.arange(12) < 6, np.c_[np.arange(12) >= 9]
    y = right_censored(time, event)
    with pytest.warns(IdentifiabilityWarning):
        model = AFTRegressor("exponential").fit(group, y)
    # Against exposures of 45 and 33, the deviance is 12 log(1 + 33 / 45 / exp(coef)).
    lower = np.log(33 / 45 / np.expm1(CRITICAL / 12))
    assert_allclose(profile(model, group, y).parameters().loc["x0", LIMITS], [lower, np.inf], 1e-6)


def test_an_infinite_mean_has_a_finite_lower_limit():
    y = stats.fisk.ppf((np.arange(15) + 0.5) / 15, 0.9)
    mean = profile(CensoredMLE("loglogistic").fit(y), y).mean().iloc[0]
    shape, scale = np.meshgrid(np.linspace(1.01, 1.5, 200), np.geomspace(0.3, 3, 300))
    values = stats.fisk.logpdf(y[:, None, None], shape, scale=scale).sum(axis=0)
    inside = 2 * (CensoredMLE("loglogistic").fit(y).log_likelihood_ - values) <= CRITICAL
    assert mean["estimate"] == mean["upper"] == np.inf
    assert mean["lower"] == pytest.approx((scale / np.sinc(1 / shape))[inside].min(), rel=0.01)


def test_estimates_on_a_boundary():
    y = np.linspace(10, 20, 15)
    stretch = np.exp(CRITICAL / 2 / 15)
    table = profile(CensoredMLE("uniform").fit(y), y).parameters()
    assert_allclose(table[LIMITS], [[20 - 10 * stretch, 10], [10, 10 * stretch]], rtol=1e-5)
    table = profile(CensoredMLE("exponential_2p").fit(y), y).parameters()
    assert_allclose(table.loc["loc", LIMITS], [15 - 5 * stretch, 10], rtol=1e-5)
    table = profile(CensoredMLE("poisson").fit([0] * 4), [0] * 4).parameters()
    assert_allclose(table.loc["mu", LIMITS], [0, CRITICAL / 8], rtol=1e-6)


def test_threshold_matches_lawless_profile():
    y = stats.weibull_min.ppf((np.arange(40) + 0.5) / 40, 2.5, loc=10, scale=5)
    model = CensoredMLE("weibull_3p").fit(y)
    for limit in profile(model, y, level=0.8).parameters().loc["loc", LIMITS]:
        fall = model.log_likelihood_ - CensoredWeibullMLE().fit(y - limit).log_likelihood_
        assert 2 * fall == pytest.approx(stats.chi2.ppf(0.8, 1), abs=1e-4)


def test_a_discrete_quantile_follows_its_parameter():
    y = [3, 9, 6, 4]
    intervals = profile(CensoredMLE("poisson").fit(y), y)
    means = intervals.parameters().loc["mu", LIMITS].to_numpy(float)
    assert_allclose(2 * (special.xlogy(22, 5.5 / means) + 4 * means - 22), CRITICAL, rtol=1e-6)
    assert_allclose(intervals.quantile(0.8)[LIMITS].iloc[0], stats.poisson.ppf(0.8, means))


def test_corrections_and_covariances_leave_the_profile_alone():
    y = draw(kind="none", n=15, p=0)[1]
    plain = profile(CensoredWeibullMLE().fit(y), y).parameters()[LIMITS]
    corrected = CensoredWeibullMLE(bias_correction=True, covariance="expected").fit(y)
    assert_allclose(profile(corrected, y).parameters()[LIMITS], plain)
    with pytest.warns(UserWarning, match="ignores covariance='robust'"):
        profile(CensoredWeibullMLE(covariance="robust").fit(y), y)


def test_models_off_the_maximum_are_refused():
    X, y = draw(kind="right", n=30)
    with pytest.warns(ConvergenceWarning):
        short = WeibullAFT(max_iter=1).fit(X, y)
    for model, reason in (
        (QuantileWeibull().fit(y), "QuantileWeibull does not maximise"),
        (WeibullAFT(alpha=0.1).fit(X, y), "penalised"),
        (short, "did not converge"),
    ):
        with pytest.raises(ValueError, match=reason):
            profile(model, X, y)
    with pytest.raises(ValueError, match="whole number 'k'"):
        profile(CensoredMLE("borel_tanner").fit([2, 3, 7]), [2, 3, 7]).mean()


def test_the_time_ratio_of_two_exponential_samples():
    first, second = np.array([1.0, 4, 6, 9]), np.array([5.0, 12, 20, 31])
    X, y = np.repeat([[0], [1]], 4, axis=0), np.r_[first, second]
    model = AFTRegressor("exponential").fit(X, y)
    table = ConfidenceIntervals(model, X, y, method="profile").parameters(exponentiate=True)
    assert table["ratio"].tolist() == ["", "time ratio"]
    ratio = second.mean() / first.mean()
    assert_allclose(table.loc["x0", "estimate"], ratio)
    off = table.loc["x0", LIMITS].to_numpy(float) / ratio
    assert_allclose(8 * np.log((1 + off) ** 2 / (4 * off)), CRITICAL, rtol=1e-5)
    assert (
        ConfidenceIntervals(model, side="upper").parameters(exponentiate=True)["lower"]["x0"] == 0
    )
    with pytest.raises(ValueError, match="has none"):
        ConfidenceIntervals(CensoredMLE().fit(y)).parameters(exponentiate=True)
