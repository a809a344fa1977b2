import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, sparse, special, stats
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcensor import AFTRegressor, CureRegressor, interval_censored, right_censored
from skcensor.exceptions import IdentifiabilityWarning, NoFiniteEstimateError
from skcensor.inference import ConfidenceIntervals, likelihood_ratio_test
from skcensor.metrics import concordance_index, concordance_scorer, time_dependent_auc_scorer
from tests.estimators.populations import assert_scipys_maximum, cure_law, draw_cure
from tests.samples import LIFETIMES, censor, scipy_log_likelihood

PARTS = {"life_features": [0], "cure_features": [1]}
X, Y = draw_cure()
X_NONE, Y_NONE = draw_cure(logit=-np.inf, end=7.5, n=80, seed=1)


def test_all_families_and_kinds_of_row_reach_scipys_maximum():
    rng = np.random.default_rng(0)
    for family in LIFETIMES:
        X, y = draw_cure(family)
        hidden = censor(rng, y["lower"], "window")
        cured = y["upper"] == np.inf
        hidden["upper"][cured] = hidden["cutoff"][cured] = np.inf
        hidden["lower"][cured] = y["lower"][cured]
        weights = rng.integers(0, 3, len(y))
        model = CureRegressor(family, **PARTS).fit(X, hidden, weights)
        assert_scipys_maximum(model, lambda at, f=family, X=X: cure_law(f, at, X), hidden, weights)
        assert_allclose(model.score(X, hidden, weights) * weights.sum(), model.log_likelihood_)


def test_a_complete_plateau_gives_the_share_that_survives_and_its_binomial_error():
    _, y = draw_cure(end=1e4)
    share = np.mean(y["upper"] == np.inf)
    found = ConfidenceIntervals(CureRegressor().fit(y)).survival(np.inf).iloc[0]
    assert_allclose(found[["estimate", "std_error"]], [share, np.sqrt(share * (1 - share) / 200)])


def test_predictions_follow_from_the_life_and_the_cure():
    model = CureRegressor(**PARTS).fit(X, Y)
    rows = X[:4]
    cure = special.expit(model.cure_intercept_ + model.cure_coef_ * rows[:, 1])
    life = stats.weibull_min(model.shape_, scale=model.scale_ * np.exp(model.coef_ * rows[:, 0]))
    predicted = model.predict_distribution(rows)
    assert_allclose(model.predict_cure(rows), cure)
    assert_allclose(predicted.ppf(1e-12), life.ppf(1e-12 / (1 - cure)))
    assert_allclose(model.predict(rows), np.where(cure < 0.5, life.ppf(0.5 / (1 - cure)), np.inf))
    assert_allclose(predicted.hazard(6), life.pdf(6) / (cure / (1 - cure) + life.sf(6)))
    area = integrate.quad_vec(lambda t: cure + (1 - cure) * life.sf(t), 0, 9)[0]
    assert_allclose(predicted.restricted_mean(9), area)
    assert np.isinf([predicted.mean(), predicted.std(), predicted.remaining(3).std()]).all()


def test_a_cure_of_zero_is_the_plain_model_with_a_one_sided_profile():
    model = CureRegressor(life_features=[0]).fit(X_NONE, Y_NONE)
    plain = AFTRegressor().fit(X_NONE[:, :1], Y_NONE)
    assert model.on_boundary_ and model.cure_intercept_ == -np.inf
    assert_array_equal(model.predict_cure(X_NONE), 0)
    assert_allclose(model.params_[:3], plain.params_)
    assert_allclose(model.standard_errors_, [*plain.standard_errors_, np.nan], rtol=1e-5)
    assert "boundary" in model.summary()["note"]["cure:intercept"]
    ours, theirs = model.predict_distribution(X_NONE), plain.predict_distribution(X_NONE[:, :1])
    assert_allclose([ours.mean(), ours.std()], [theirs.mean(), theirs.std()])
    assert likelihood_ratio_test(plain, model).pvalue == 1
    with pytest.warns(UserWarning, match="on a boundary"):
        assert np.isnan(ConfidenceIntervals(model).survival(np.inf, X[:1])["upper"].item())

    profile = ConfidenceIntervals(model, X_NONE, Y_NONE, method="profile")
    lower, upper = profile.survival(np.inf, X[:1]).iloc[0][["lower", "upper"]]

    def loss(life):
        law = cure_law("weibull", [*life, special.logit(upper), 0], X_NONE)
        return -scipy_log_likelihood(law, Y_NONE).sum()

    deviance = 2 * (optimize.minimize(loss, plain.params_).fun + model.log_likelihood_)
    assert lower == 0
    assert_allclose(deviance, stats.chi2.ppf(0.95, 1), rtol=1e-3)


@pytest.mark.parametrize("coding", [0, 1], ids=["reference", "other"])
def test_one_group_alone_may_have_no_cure(coding):
    kept = (X[:, 1] == 1) | (Y["upper"] < np.inf)
    y, group = Y[kept], np.abs(X[kept, 1:] - coding)
    model = CureRegressor(life_features=None, cure_features="all").fit(group, y)
    share = np.mean(y["upper"][X[kept, 1] == 1] == np.inf)
    both = np.abs([[0], [1]] - np.array(coding))
    assert model.on_boundary_
    assert_allclose(model.predict_cure(both), [0, share])
    errors = ConfidenceIntervals(model).survival(np.inf, both)["std_error"]
    assert_allclose(errors, [np.nan, np.sqrt(share * (1 - share) / X[:, 1].sum())], rtol=1e-5)


def test_one_late_survivor_in_a_large_sample_is_not_taken_for_the_boundary():
    life = stats.weibull_min(3).ppf((np.arange(100) + 0.5) / 100)
    y = right_censored(np.append(life, 3.0), np.arange(101) < 100)
    model = CureRegressor().fit(y, sample_weight=np.append(np.full(100, 1000), 1))
    assert_allclose(model.predict_cure(), 1 / 100_001, rtol=1e-4)


def test_short_follow_up_is_named():
    _, y = draw_cure(end=4.5)
    with pytest.warns(IdentifiabilityWarning, match="too short to tell a cure from a long life"):
        CureRegressor().fit(y)


def test_units_that_all_failed_were_followed_for_long_enough():
    y = interval_censored([0, 5, 10], [5, 10, 40])
    assert CureRegressor().fit(y, sample_weight=[5, 5, 10]).on_boundary_


def test_collinear_columns_and_a_group_without_failures():
    twice = np.column_stack([X, 2 * X[:, 1]])
    with pytest.warns(IdentifiabilityWarning, match="'cure:x1' and 'cure:x2' are not identified"):
        model = CureRegressor(life_features=[0], cure_features=[1, 2]).fit(twice, Y)
    assert_allclose(model.predict_cure(twice), CureRegressor(**PARTS).fit(X, Y).predict_cure(X))

    spared = np.column_stack([X[:, 0], (Y["upper"] == np.inf) & (X[:, 1] == 1)])
    with pytest.warns(IdentifiabilityWarning, match="'cure:x1' are infinite"):
        model = CureRegressor(**PARTS).fit(spared, Y)
    with pytest.warns(IdentifiabilityWarning, match="row 1 of X"):
        found = ConfidenceIntervals(model).survival(5, [[0, 0], [0, 1]])
    assert found["std_error"].isna().tolist() == [False, True]


def test_sparse_and_named_columns():
    frame = pd.DataFrame(X, columns=["shape", "intercept"])
    named = CureRegressor(life_features="shape", cure_features=["intercept"]).fit(frame, Y)
    assert len(set(named.param_names_)) == 5
    assert_allclose(CureRegressor(**PARTS).fit(sparse.csr_array(X), Y).params_, named.params_)
    table = named.summary(exponentiate=True)
    assert table["ratio"].tolist() == ["", "time ratio", "", "", "cure odds ratio"]


@pytest.mark.parametrize(
    ("settings", "y", "error", "words"),
    [
        ({"distribution": "normal"}, Y, ValueError, "must be one of"),
        ({"cure_features": ["age"]}, Y, ValueError, "cure_features holds 'age'"),
        ({}, right_censored([1, 2], [0, 0]), NoFiniteEstimateError, "no events"),
        ({}, right_censored([1, 1, 5], [1, 1, 0]), NoFiniteEstimateError, "do not determine"),
        ({}, interval_censored([1, 2], [1, 2], cutoff=9), NoFiniteEstimateError, "cutoff"),
    ],
)
def test_refusals(settings, y, error, words):
    with pytest.raises(error, match=words):
        CureRegressor(**settings).fit(y)


def test_stopping_short_warns():
    with pytest.warns(ConvergenceWarning):
        assert not CureRegressor(max_iter=1).fit(X, Y).converged_


def test_rows_with_infinite_medians_are_still_ranked():
    X, y = draw_cure(logit=1.0)
    model = make_pipeline(StandardScaler(), CureRegressor(life_features=[0])).fit(X, y)
    assert np.isinf(model.predict(X)).all()
    assert concordance_scorer(model, X, y) == concordance_index(y, X[:, 0]) != 0.5
    same_order = LinearRegression().fit(X, X[:, 0])
    assert time_dependent_auc_scorer(model, X, y) == time_dependent_auc_scorer(same_order, X, y)


def test_an_infinite_quantile_has_no_wald_limits():
    found = ConfidenceIntervals(CureRegressor().fit(Y)).quantile([0.1, 0.6])
    assert np.isinf(found["estimate"]).tolist() == found["lower"].isna().tolist() == [False, True]


def test_the_likelihood_ratio_for_no_cure_is_on_an_edge():
    _, y = draw_cure(logit=-3.0, end=12, n=60)
    cure = CureRegressor().fit(y)
    test = likelihood_ratio_test(AFTRegressor().fit(y), cure)
    assert test.statistic > 0.1
    assert_allclose(test.pvalue, stats.chi2.sf(test.statistic, 1) / 2)
    test = likelihood_ratio_test(cure, AFTRegressor("exponential").fit(y))
    assert_allclose(test.pvalue, stats.chi2.sf(test.statistic, [1, 2]).mean())


def test_the_likelihood_ratio_between_cure_models():
    frame = pd.DataFrame(X, columns=["load", "lot"])

    def fit(life, cure):
        return CureRegressor(life_features=life, cure_features=cure).fit(frame, Y)

    test = likelihood_ratio_test(fit([0], None), fit([0], [1]))
    assert_allclose(test.pvalue, stats.chi2.sf(test.statistic, 1))
    for small, large, words in [
        (AFTRegressor().fit(Y), fit(None, [1]), "without cure_features"),
        (AFTRegressor("lognormal").fit(Y), fit(None, None), "not a special case"),
        (fit(None, None), AFTRegressor().fit(frame, Y), "more subpopulations"),
        (fit(None, [1]), fit("all", None), "only the smaller one has cure features"),
        (fit(None, [0]), fit("all", [1]), "'load' among its cure features"),
    ]:
        with pytest.raises(ValueError, match=words):
            likelihood_ratio_test(small, large)
