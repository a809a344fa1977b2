import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skcensor import CensoredMixture, CensoredMLE, as_censored, interval_censored
from skcensor._likelihood.blocks import MemoryData
from skcensor._likelihood.terms import VALUE
from skcensor._models.mixture.fast_climbs import ManyMixtures
from skcensor._models.mixture.likelihood import MixtureLikelihood
from skcensor._models.mixture.sketch import sketch_rows
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.exceptions import IdentifiabilityWarning, NoFiniteEstimateError
from skcensor.inference import ConfidenceIntervals, likelihood_ratio_test
from skcensor.target._bounds import read_bounds
from tests.distributions.agreement import check_continuous
from tests.estimators.populations import assert_scipys_maximum, draw_mixture, law_of, mixture_law
from tests.samples import LIFETIMES

Y = draw_mixture()
LATE = stats.weibull_min(4, scale=1000)
MODEL = CensoredMixture().fit(Y)


def even_sample(law, n):
    return law.ppf((np.arange(n) + 0.5) / n)


@pytest.mark.parametrize("family", LIFETIMES)
def test_all_kinds_of_row_reach_scipys_maximum(family):
    y = draw_mixture(family, "entry" if family == "exponential" else "window", n=90)
    weights = np.random.default_rng(0).integers(0, 4, len(y))
    model = CensoredMixture(family).fit(y, sample_weight=weights)
    assert_scipys_maximum(model, lambda at: mixture_law(family, at), y, weights)
    assert_allclose(model.score(y, sample_weight=weights) * weights.sum(), model.log_likelihood_)


def test_three_components_come_in_order_of_scale():
    y = draw_mixture("lognormal", "none", n=400, scales=(1.0, 10.0, 100.0))
    model = CensoredMixture("lognormal", n_components=3).fit(y)
    assert_scipys_maximum(model, lambda at: mixture_law("lognormal", at, 3), y, np.ones(400))
    assert_allclose(model.scale_, [1, 10, 100], rtol=0.1)


@np.errstate(all="ignore")
def test_the_sums_for_many_starts_equal_the_general_path():
    bounds = read_bounds(draw_mixture(kind="window", n=40), positive=True)
    data = MemoryData(None, bounds, None)
    [block] = data.blocks
    model = MixtureLikelihood(ANALYTIC_FAMILIES["gamma"], 3)
    thetas = np.random.default_rng(0).normal(size=(2, 8)) / 2
    many = ManyMixtures(model.row_model, sketch_rows(bounds, None), data.scaling.origin)
    for theta, sums in zip(thetas, many.sums(thetas), strict=True):
        general = model.derivatives(block, theta)
        assert_allclose(sums[VALUE] + block.log_jacobian, general.value)
        assert_allclose(sums[model.row_model.in_gradient], general.gradient)
        assert_allclose(sums[model.row_model.in_hessian], general.hessian)


def test_a_seed_changes_nothing():
    assert_allclose(CensoredMixture(random_state=1).fit(Y).params_, MODEL.params_, rtol=1e-7)


def test_a_few_early_failures_among_many_rows_are_found():
    times = np.r_[
        even_sample(stats.lognorm(0.3, scale=0.05), 10), even_sample(stats.lognorm(0.3), 5000)
    ]
    model = CensoredMixture("lognormal").fit(as_censored(times))
    assert_allclose(model.weights_[0], 10 / 5010, rtol=1e-4)


def test_late_entry_may_leave_one_component_no_maximum_and_two_a_good_one():
    times = np.r_[1 + even_sample(stats.gamma(2, scale=0.2), 80), even_sample(LATE, 10)]
    y = interval_censored(times, times, entry=1.0)
    with pytest.raises(NoFiniteEstimateError):
        CensoredMixture(n_components=1).fit(y)
    model = CensoredMixture().fit(y)
    assert_scipys_maximum(model, lambda at: mixture_law("weibull", at), y, np.ones(90))


def test_responsibilities_follow_bayes_rule():
    y = interval_censored([2, 2, 0, 1], [2, np.inf, 3, 4])
    law = law_of("weibull", MODEL.shape_, MODEL.scale_)
    joint = MODEL.weights_ * np.array([law.pdf(2), law.sf(2), law.cdf(3), law.cdf(4) - law.cdf(1)])
    assert_allclose(MODEL.responsibilities(y), joint / joint.sum(axis=1, keepdims=True))
    with pytest.raises(ValueError, match="row 0 of y a chance too small"):
        MODEL.responsibilities([1e200])


def test_the_predicted_figures_agree():
    predicted = MODEL.predict_distribution()
    assert check_continuous(predicted)[-1] == 1000
    law = law_of("weibull", MODEL.shape_, MODEL.scale_)
    mean = MODEL.weights_ @ law.mean()
    square = MODEL.weights_ @ (law.var() + law.mean() ** 2)
    assert_allclose([predicted.mean(), predicted.std()], [[mean], [np.sqrt(square - mean**2)]])
    assert_allclose(predicted.remaining(0).std(), predicted.std())
    assert_array_equal(predicted.ppf([0, 1]), [[0, np.inf]])


@pytest.mark.parametrize(
    ("sigma", "count", "looser"),
    [(0.01, 40, {"min_spread_ratio": 0.001}), (0.1, 4, {"min_failures": 3})],
)
def test_the_rule_excludes_a_narrow_or_small_component_until_it_is_loosened(sigma, count, looser):
    extra = even_sample(stats.lognorm(sigma, scale=100), count)
    y = as_censored(np.r_[even_sample(stats.lognorm(0.5), 60), extra])
    with pytest.warns(IdentifiabilityWarning, match="higher was passed over"):
        strict = CensoredMixture("lognormal").fit(y)
    loose = CensoredMixture("lognormal", **looser).fit(y)
    assert_allclose(loose.shape_[1], np.log(extra).std(), rtol=1e-6)
    assert strict.log_likelihood_ < loose.log_likelihood_


@pytest.mark.filterwarnings("ignore::skcensor.exceptions.IdentifiabilityWarning")
def test_tied_values_attract_no_spike():
    model = CensoredMixture().fit(np.r_[even_sample(stats.weibull_min(2), 50), np.full(15, 0.7)])
    assert model.shape_.min() >= 0.05 * model.shape_.max()


def test_a_needless_component_is_named():
    y = draw_mixture(kind="none", scales=(1.0,))
    with pytest.warns(IdentifiabilityWarning, match="fewer than 2 components.*n_components=1"):
        CensoredMixture().fit(y)


def test_without_a_proper_maximum_the_fit_has_fewer_components():
    y = as_censored([1, 2, 3, 5, 8, 13])
    with pytest.warns(IdentifiabilityWarning, match="this fit has 1"):
        model = CensoredMixture(n_components=3).fit(y)
    plain = CensoredMLE().fit(y)
    assert_array_equal(model.weights_, [0, 0, 1])
    assert_allclose(
        ConfidenceIntervals(model).quantile(0.1), ConfidenceIntervals(plain).quantile(0.1)
    )
    assert np.isnan(model.summary()["std_error"]["1:weight"])
    with pytest.raises(ValueError, match="Set n_components=1"):
        ConfidenceIntervals(model, y, method="profile")


def test_the_likelihood_ratio_compares_families_and_counts_no_components():
    test = likelihood_ratio_test(CensoredMixture("exponential").fit(Y), MODEL)
    assert test.df == 2
    assert_allclose(test.pvalue, stats.chi2.sf(test.statistic, 2))
    for smaller in CensoredMLE(), CensoredMixture(n_components=1):
        with pytest.raises(ValueError, match="cannot count the components"):
            likelihood_ratio_test(smaller.fit(Y), MODEL, assume_nested=True)


@pytest.mark.parametrize(
    "settings",
    [
        {"distribution": "normal"},
        {"n_components": 0},
        {"min_failures": -1},
        {"min_spread_ratio": 2},
    ],
)
def test_bad_settings_are_named(settings):
    with pytest.raises(ValueError, match=f"{next(iter(settings))} must be"):
        CensoredMixture(**settings).fit(Y)
