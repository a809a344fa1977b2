import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcensor import MatchingEstimator, interval_censored, right_censored
from skcensor.distributions import wakeby
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.inference import ConfidenceIntervals

Y = 10 * np.random.default_rng(0).weibull(2, 50)
LEFT_SKEWED = 100 - np.exp(Y / 5)


@parametrize_with_checks([MatchingEstimator(), MatchingEstimator("lognormal", "rank_regression")])
def test_common_checks(estimator, check):
    check(estimator)


def test_it_is_an_estimator_like_the_others():
    model = MatchingEstimator("Gamma").fit(Y)
    law = stats.gamma(Y.mean() ** 2 / Y.var(ddof=1), scale=Y.var(ddof=1) / Y.mean())
    total = law.logpdf(Y).sum()
    assert_allclose([model.shape_, model.loc_, model.scale_], [*law.args, 0, law.kwds["scale"]])
    assert_allclose(model.predict(np.zeros((2, 1))), [law.median()] * 2)
    assert_allclose(model.predict_distribution().sf([5, 9]), [law.sf([5, 9])])
    assert_allclose([model.log_likelihood_, model.score(Y)], [total, total / 50])
    assert_allclose([model.aic_, model.bic_], [4 - 2 * total, 2 * np.log(50) - 2 * total])
    table = model.summary()
    assert list(table.index) == ["shape", "scale"]
    assert table[["std_error", "lower", "upper"]].isna().all(axis=None)


def test_a_search_can_choose_the_method():
    grid = {"distribution": ["weibull", "exponential"], "method": ["moments", "ppcc"]}
    search = GridSearchCV(MatchingEstimator(), grid, cv=2).fit(Y)
    assert search.best_params_["distribution"] == "weibull"


def test_intervals_come_from_the_bootstrap():
    model = MatchingEstimator("normal").fit(Y)
    intervals = ConfidenceIntervals(model, y=Y, method="bootstrap", n_resamples=199, random_state=0)
    assert_allclose(intervals.parameters().loc["loc", "std_error"], stats.sem(Y), rtol=0.15)


def test_a_pickle_names_nothing_private_and_keeps_the_fit():
    model = MatchingEstimator("generalized_extreme_value_min", "elemental_percentiles").fit(Y)
    stored = pickle.dumps(model)
    assert b"skcensor." not in stored
    restored = pickle.loads(stored).set_params(distribution="normal")
    assert_allclose(restored.predict(), model.predict(), rtol=1e-13)
    assert_allclose(model.params_.copy(), model.fit(Y[::-1]).params_, rtol=1e-13)


def test_scipy_laws_have_free_loc_and_scale():
    expected = MatchingEstimator("weibull_3p", "modified_moments").fit(Y).params_
    found = MatchingEstimator(stats.weibull_min, "modified_moments").fit(Y).params_
    assert_allclose(found, expected, rtol=1e-12)
    law = MatchingEstimator(stats.nakagami).fit(Y).distribution_
    assert_allclose(law.stats("mvs"), [Y.mean(), Y.var(ddof=1), stats.skew(Y)])
    y = stats.t(8).rvs(500, random_state=0)  # symmetric, so the kurtosis gives the shape
    assert_allclose(MatchingEstimator(stats.t).fit(y).shape_, 4 + 6 / stats.kurtosis(y))


def test_a_symmetric_sample_gives_the_generalized_logistic_its_logistic_limit():
    model = MatchingEstimator("generalized_logistic", "l_moments").fit([1, 4, 5, 6, 7, 8, 11])
    assert_allclose([model.shape_, *model.predict()], [0, 6], atol=1e-9)


def test_classes_of_one_count_are_exact():
    y = interval_censored([-np.inf, 0, 1], [0, 1, 2])
    assert_allclose(MatchingEstimator("poisson").fit(y, sample_weight=[5, 3, 2]).mu_, 0.7)


@pytest.mark.parametrize(
    "y",
    [
        right_censored([1, 2, 3, 4], [1, 1, 0, 1]),
        interval_censored([1, 2, 3, 4], [1, 2, 5, 4]),
        right_censored([1, 2, 3, 4], [1, 1, 1, 1], entry=[0, 0, 1, 0]),
    ],
)
def test_incomplete_rows_are_refused_unless_they_have_no_weight(y):
    with pytest.raises(ValueError, match=r"complete data.*row 2\. Use CensoredMLE.*'ppcc'"):
        MatchingEstimator().fit(y, sample_weight=[0, 1, 1, 1])
    model = MatchingEstimator().fit(y, sample_weight=[1, 1, 0, 1])
    assert_allclose(model.params_, MatchingEstimator().fit([1, 2, 4]).params_)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "moment"}, "method must be one of 'moments'"),
        ({"distribution": "wiebull"}, "closest names are 'weibull'"),
        ({"distribution": "cauchy"}, "'weighted_order_statistics', .* or 'chi_square', or Cens"),
        ({"distribution": "log_beta"}, "does not apply to 'log_beta'. Use CensoredMLE"),
        ({"method": "percentiles", "fixed": {"shape": 2}}, "with shape fixed"),
        ({"fixed": {"rate": 2}}, "fixed names 'rate'"),
        ({"distribution": "poisson"}, "no whole number in rows 0, 1"),
        ({"distribution": "beta"}, "not inside the support"),
    ],
)
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(ValueError, match=message):
        MatchingEstimator(**settings).fit(Y)


@pytest.mark.parametrize(
    ("name", "method", "y", "cause"),
    [
        ("weibull", "moments", [3, 3, 3], "no spread"),
        ("weibull_3p", "moments", [3, 4], "counts as 2 rows"),
        ("weibull_3p", "moments", LEFT_SKEWED, r"skewness of y is -.*range \(about -1.14 "),
        ("weibull_3p_max", "l_moments", -LEFT_SKEWED, "L-skewness of -y"),
        ("weibull_3p", "elemental_percentiles", LEFT_SKEWED, "lower tail"),
        ("weibull_3p", "ppcc", LEFT_SKEWED, "limit of shape"),
        ("weibull_3p", "rank_regression", LEFT_SKEWED, "limit of loc"),
        ("weibull", "rank_regression", right_censored([1, 2, 3], [0, 1, 0]), "1 distinct failure"),
        ("gamma_3p", "moments", LEFT_SKEWED, "positive skewness"),
        ("gamma_3p", "moments", np.linspace(0.1, 0.9, 7), "positive skewness"),
        ("negative_binomial", "moments", [1, 3], "variance above the mean"),
        ("johnson_su", "moments", np.arange(20), "kurtosis of y is -1.2"),
        ("johnson_su", "percentiles", np.arange(50), "johnson_sb"),
        ("beta_4p", "moments", [-9, *[0] * 9, 1, 9], "kurtosis below"),
        ("wakeby", "l_moments", [0, 1, 2, 3, 50, 97, 98, 99, 100], "generalized_pareto"),
        ("negative_binomial", "moments", [2, 3, 3, 4], "variance above the mean"),
        ("lagrange_poisson", "weighted_discrepancies", [2, 3, 3, 4], "no root"),
        ("lagrange_poisson", "zero_frequency", [1, 2, 9], "share of zeros"),
        ("hermite", "even_points", [1, 2, 3], "share of even values"),
        ("consul", "first_frequency", [1, 1, 1, 9], "share of ones is 0.75"),
        ("zeta", "frequency_ratio", [1, 1, 2, 2], "twice as many ones"),
    ],
)
def test_statistics_out_of_range_name_the_cause(name, method, y, cause):
    with pytest.raises(NoFiniteEstimateError, match=cause):
        MatchingEstimator(name, method).fit(y)


def test_a_support_that_excludes_rows_warns():
    y = [-50, *np.linspace(0, 1, 20), 9]
    with pytest.warns(UserWarning, match="support excludes y in row 21,"):
        model = MatchingEstimator("uniform").fit(y, sample_weight=[0] + [1] * 21)
    assert model.log_likelihood_ == -np.inf


@pytest.mark.parametrize("unit", [1, 1e-8, 3e5, 1e9])
def test_a_plot_that_straightens_along_a_ridge_has_no_estimate_in_any_unit(unit):
    x = stats.johnsonsu.rvs(-0.6, 1.3, 1, 1, size=60, random_state=np.random.default_rng(12))
    with pytest.raises(NoFiniteEstimateError, match="towards a limit"):
        MatchingEstimator("johnson_su", "ppcc").fit(x * unit)


@pytest.mark.parametrize("loc", [-2, 3])
def test_moments_count_the_start_of_the_support_from_a_fixed_loc(loc):
    counts = np.array([4, 4, 5, 6, 9, 14])
    fit = MatchingEstimator("borel_tanner", fixed={"loc": loc}).fit(counts + loc)
    assert_allclose([fit.k_, fit.lam_], [4, 1 - 4 / counts.mean()])


def test_a_class_of_one_count_is_exact_where_a_shape_starts_the_support():
    counts = np.array([1, 1, 2, 3, 8])
    fit = MatchingEstimator("borel_tanner").fit(interval_censored(counts - 1, counts))
    assert_allclose([fit.k_, fit.lam_], [1, 1 - 1 / counts.mean()])


@pytest.mark.parametrize("fixed", [{}, {"loc": 3.0}])
def test_the_wakebys_redundant_scale_changes_no_fit(fixed):
    x = wakeby(5, 4, 1, 0.15, loc=3).rvs(300, random_state=0)
    plain = MatchingEstimator("wakeby", "l_moments", fixed=fixed).fit(x)
    scaled = MatchingEstimator("wakeby", "l_moments", fixed=fixed | {"scale": 2}).fit(x)
    assert_allclose([scaled.loc_, 2 * scaled.alpha_], [plain.loc_, plain.alpha_])


def test_a_users_law_gets_no_formula_from_the_name_that_it_shares():
    class Weibull(type(stats.weibull_min)):
        pass

    fit = MatchingEstimator(Weibull(a=0, name="invgauss")).fit(Y)
    law = stats.weibull_min(fit.shape_, fit.loc_, fit.scale_)
    assert_allclose(law.stats("mvs"), [Y.mean(), Y.var(ddof=1), stats.skew(Y)])
    with pytest.raises(ValueError, match="does not apply"):
        MatchingEstimator(Weibull(a=0, name="pareto"), "rank_regression").fit(Y)
