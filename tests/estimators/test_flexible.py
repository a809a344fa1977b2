"""What holds for both the additive and the boosted model."""

import io
import pickle
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

from skcensor import AdditiveRegressor, BoostedRegressor, interval_censored, right_censored
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.inference import ConfidenceIntervals, residuals
from skcensor.metrics import d_calibration, neg_integrated_brier_scorer
from skcensor.plotting import SurvivalCalibrationDisplay, SurvivalCurveDisplay
from tests.distributions.agreement import check_continuous
from tests.estimators.test_royston_parmar import falling_inspections
from tests.format1 import PublicPathsOnly
from tests.samples import CENSORINGS, censor

MODELS = [AdditiveRegressor("odds")]
if find_spec("lightgbm"):
    small = {"max_iter": 4, "min_samples_leaf": 5, "learning_rate": 0.5}
    MODELS.append(BoostedRegressor("odds", learn_spread=True, random_state=0, **small))
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)


def simulate(kind="right", n=200):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 2))
    return X, censor(rng, np.exp(X.prod(axis=1) + X[:, 0]) * rng.weibull(2, n), kind)


@parametrize_with_checks(MODELS)
def test_common_checks(estimator, check):
    check(estimator)


@each_model
def test_column_names_are_checked(model):
    check_dataframe_column_names_consistency("model", model)


@each_model
@pytest.mark.parametrize("kind", CENSORINGS)
def test_weights_units_and_order_change_nothing(model, kind):
    X, y = simulate(kind)
    rng = np.random.default_rng(0)
    weights = rng.integers(0, 4, len(y))
    weighted = clone(model).fit(X, y, weights)
    assert_allclose(weighted.score(X, y, weights) * weights.sum(), weighted.log_likelihood_)

    rows = rng.permutation(np.arange(len(y)).repeat(weights))
    in_other_units = (y.view(float) * 1e6).view(y.dtype)
    repeated = clone(model).fit(X[rows], in_other_units[rows])
    assert_allclose(repeated.predict(X), 1e6 * weighted.predict(X), rtol=1e-4)


@each_model
def test_predictions_agree_with_each_other_and_survive_a_pickle(model):
    X, y = simulate()
    model = clone(model).fit(sparse.csr_array(X), y)
    assert check_continuous(model.predict_distribution(X[:3]), rtol=1e-5)[-1] >= 60
    restored = PublicPathsOnly(io.BytesIO(pickle.dumps(model))).load()
    curves = [function([0.5, 2]) for function in restored.predict_survival_function(X[:3])]
    assert_allclose(curves, model.predict_distribution(X[:3]).sf([0.5, 2]))


@each_model
def test_a_refit_that_fails_leaves_nothing_of_the_earlier_fit(model):
    X, y = simulate()
    refitted, fresh = clone(model).fit(X, y), clone(model)
    for each in refitted, fresh:
        with pytest.raises(NoFiniteEstimateError):
            each.fit(X, right_censored(y["lower"], False))
    assert vars(refitted).keys() == vars(fresh).keys()


@each_model
def test_columns_of_an_array_have_the_names_that_other_settings_use(model):
    X, y = simulate()
    X[:, 1] = X[:, 1] > 0
    numbers, levels = clone(model).set_params(categorical_features=["x1"]).fit(X, y).categories_
    assert numbers is None
    assert levels.tolist() == [0, 1]


@each_model
def test_scores_residuals_and_the_bootstrap(model):
    X, y = simulate()
    model = clone(model).set_params(**{"random_state": None} if hasattr(model, "verbose") else {})
    search = GridSearchCV(model, {}, cv=2, scoring=neg_integrated_brier_scorer).fit(X, y)
    assert -0.25 < search.best_score_ < 0
    predicted = search.best_estimator_.predict_distribution(X)
    assert d_calibration(y, predicted).pvalue > 1e-4
    hazards = predicted.cumulative_hazard(y["lower"], paired=True)
    assert_allclose(residuals(search, X, y), hazards)
    assert_allclose(residuals(search, X, y, "standardized"), np.log(np.expm1(hazards)))
    assert (residuals(search, X, y, "deviance")[y["upper"] == np.inf] > 0).all()

    options = {"method": "bootstrap", "n_resamples": 9, "level": 0.8, "random_state": 0}
    limits = ConfidenceIntervals(search, X, y, **options).quantile(0.5, X[:20])
    assert_allclose(limits["estimate"], predicted.median()[:20])
    assert limits["estimate"].between(limits["lower"], limits["upper"]).mean() > 0.4


@each_model
def test_plots(model):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    X, y = simulate()
    model = clone(model).fit(X, y)
    curves = SurvivalCurveDisplay.from_estimator(model, X[:2], ax=figure.add_subplot())
    assert_allclose(curves.values, model.predict_distribution(X[:2]).sf(curves.times))
    found = SurvivalCalibrationDisplay.from_estimator(model, X, y, ax=figure.add_subplot())
    assert_allclose(found.empirical, found.predicted, atol=0.2)


@each_model
def test_without_covariates_and_on_one_coarse_table(model):
    y = interval_censored([0, 1, 2], [1, 2, np.inf])
    model = clone(model).fit(y, sample_weight=[200, 300, 500])
    assert_allclose(model.predict_distribution().sf([1, 2]), [[0.8, 0.5]], atol=1e-3)


@each_model
def test_categories_however_they_are_marked(model):
    X, y = simulate()
    table = pd.DataFrame({"x": X[:, 0], "site": np.where(X[:, 1] > 0, "b", "a")})
    with pytest.raises(ValueError, match="text or dates in column 'site'.*astype"):
        clone(model).fit(table, y)
    by_type = clone(model).fit(table.astype({"site": "category"}), y)
    expected = by_type.predict(table)
    for chosen, features in (["site"], table), ([False, True], table.to_numpy()):
        by_setting = clone(model).set_params(categorical_features=chosen).fit(features, y)
        assert_allclose(by_setting.predict(features), expected)

    with pytest.warns(UserWarning, match="did not know, 'c', in row 0 of column 'site'"):
        unknown = by_type.predict(table[:1].assign(site="c"))
    assert_allclose(unknown, by_type.predict(table[:1].assign(site=None)))


@each_model
def test_a_category_that_is_read_as_numbers_is_told_why(model):
    X, y = simulate()
    table = pd.DataFrame(np.where(X > 0, "b", "a"), columns=["site", "maker"], dtype="category")
    only_site = clone(model).set_params(categorical_features=["site"])
    with pytest.raises(ValueError, match="column 'maker'. categorical_features leaves it out"):
        only_site.fit(table, y)
    fitted = clone(model).fit(table.assign(maker=X[:, 1]), y)
    with pytest.raises(ValueError, match="column 'maker'. The fit read that column as numbers"):
        fitted.predict(table)


@each_model
def test_refusals(model):
    X, y = simulate(n=30)
    with pytest.raises(NoFiniteEstimateError, match="no events"):
        clone(model).fit(X, right_censored(y["lower"], False))
    with pytest.raises(ValueError, match="row 3"):
        clone(model).fit(X, np.where(np.arange(30) == 3, -1, y["lower"]), np.arange(30))
    X[4, 1] = np.inf
    with pytest.raises(ValueError, match="infinity in row 4, in column 1"):
        clone(model).fit(X, y)


@each_model
def test_large_counts_whose_share_failed_falls(model):
    y, counts = falling_inspections()
    model = clone(model).fit(y, sample_weight=1e4 * counts)
    pooled = [0.05, 0.2, 0.45, 0.55, 0.55]  # the best curve that never falls
    assert_allclose(model.predict_distribution().cdf([1, 2, 4, 8, 16])[0], pooled, atol=0.02)
