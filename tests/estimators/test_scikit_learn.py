import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

from skcensor import (
    AFTRegressor,
    CensoredMLE,
    CensoredWeibullMLE,
    CompetingRisks,
    MiddleCensoredEM,
    QuantileWeibull,
    RoystonParmarRegressor,
    WeibullAFT,
    predict_distribution,
)
from skcensor.nonparametric import AalenJohansen
from tests.samples import draw

ESTIMATORS = [
    QuantileWeibull(),
    QuantileWeibull(weighting="gls"),
    CensoredWeibullMLE(),
    CensoredMLE("gamma"),
    MiddleCensoredEM(),
    WeibullAFT(),
    WeibullAFT(alpha=0.1, l1_ratio=0.5),
    AFTRegressor("lognormal"),
    RoystonParmarRegressor(alpha=0.1),
]
each_estimator = pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)


def without_a_finite_estimate(estimator):
    unpenalised = isinstance(estimator, MiddleCensoredEM | CompetingRisks)
    if unpenalised or getattr(estimator, "alpha", None) == 0:
        wide = "no finite estimate: 30 columns fit the 15 rows exactly"
        exact = "no finite estimate: y is an exact function of a column"
        return {
            "check_sample_weights_shape": exact,
            "check_sample_weights_not_overwritten": exact,
            "check_sample_weight_equivalence_on_dense_data": wide,
            "check_sample_weight_equivalence_on_sparse_data": wide,
        }
    return {}


@pytest.mark.filterwarnings("ignore::skcensor.exceptions.IdentifiabilityWarning")
@pytest.mark.filterwarnings("ignore:The failures have too few")  # y is often three class labels
@parametrize_with_checks(
    [*ESTIMATORS, CompetingRisks(), AalenJohansen()],
    expected_failed_checks=without_a_finite_estimate,
)
def test_common_checks(estimator, check):
    check(estimator)


def test_column_names_are_checked():
    check_dataframe_column_names_consistency("WeibullAFT", WeibullAFT())


@pytest.fixture(scope="module")
def data():
    X, y = draw(kind="right")
    frame = pd.DataFrame(X, columns=["load", "heat"]).assign(site=list("abc") * 50)
    return frame, y, np.random.default_rng(0).integers(0, 4, len(y))


def pipeline_for(estimator):
    columns = (StandardScaler(), ["load", "heat"]), (OneHotEncoder(drop="first"), ["site"])
    return make_pipeline(make_column_transformer(*columns), clone(estimator))


@each_estimator
def test_pipeline_search_and_pickle(estimator, data):
    X, y, _ = data
    pipeline = pipeline_for(estimator)
    grid = {"columntransformer__standardscaler__with_mean": [True, False]}
    search = GridSearchCV(pipeline, grid, cv=3, n_jobs=2, error_score="raise").fit(X, y)
    scores = cross_validate(pipeline, X, y, cv=3)["test_score"]
    assert_allclose(search.cv_results_["mean_test_score"], scores.mean(), rtol=1e-6)
    restored = pickle.loads(pickle.dumps(search))
    assert_allclose(predict_distribution(restored, X).median(), search.predict(X), rtol=1e-12)
    assert predict_distribution(search, X).remaining(5).mean().shape == y.shape


@each_estimator
def test_without_covariates(estimator, data):
    _, y, _ = data
    model = clone(estimator).fit(y)
    for X in None, np.empty((len(y), 0)), pd.DataFrame(index=range(len(y))):
        assert_allclose(clone(estimator).fit(X, y).params_, model.params_, rtol=1e-12)
        assert_allclose(model.score(X, y), model.score(y), rtol=1e-12)
    assert_allclose(model.score(y) * len(y), model.log_likelihood_)
    assert_allclose(model.predict(np.empty((3, 0))), [model.predict()[0]] * 3)
    if hasattr(model, "distribution_"):
        assert_allclose(model.predict(), model.distribution_.median())
    alone = GridSearchCV(estimator, {}, error_score="raise").fit(y)
    scores = cross_validate(estimator, np.empty((len(y), 0)), y)["test_score"]
    assert_allclose(alone.best_score_, scores.mean())
    assert_allclose(predict_distribution(alone).median(), model.predict(), rtol=1e-12)


@each_estimator
@pytest.mark.parametrize("routing", [False, True])
def test_weights_reach_fit_and_score(estimator, routing, data):
    X, y, weights = data
    X = X[["load", "heat"]].to_numpy()
    expected = [
        clone(estimator).fit(X[a], y[a], weights[a]).score(X[b], y[b], weights[b])
        for a, b in KFold(3).split(X)
    ]
    with sklearn.config_context(enable_metadata_routing=routing):
        model, name = clone(estimator), f"{type(estimator).__name__.lower()}__sample_weight"
        if routing:
            model.set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
            name = "sample_weight"
            found = cross_validate(make_pipeline(model), X, y, cv=3, params={name: weights})
            assert_allclose(found["test_score"], expected)
        search = GridSearchCV(model, {}, cv=3).fit(X, y, sample_weight=weights)
        pipeline = make_pipeline(model).fit(X, y, **{name: weights})
    assert_allclose(search.best_score_, np.mean(expected))
    assert_allclose(pipeline[-1].params_, search.best_estimator_.params_, rtol=1e-12)


def test_feature_names_label_the_summary(data):
    X, y, _ = data
    pipeline = pipeline_for(WeibullAFT()).set_params(
        columntransformer__onehotencoder__sparse_output=False,
        columntransformer__verbose_feature_names_out=False,
    )
    table = pipeline.set_output(transform="pandas").fit(X, y)[-1].summary()
    assert table.index.tolist() == ["intercept", "load", "heat", "site_b", "site_c", "shape"]
    assert table.columns.tolist() == ["estimate", "std_error", "lower", "upper", "p_value"]


@each_estimator
def test_a_fit_keeps_no_data_and_no_earlier_state(estimator, capsys):
    X, y = draw(kind="right", n=3000)
    model = clone(estimator).fit(pd.DataFrame(X, columns=["a", "b"]), y)
    assert len(pickle.dumps(model)) < 3000
    assert not hasattr(model.fit(y), "feature_names_in_")
    with pytest.raises(ValueError, match="negative"):
        model.fit([-1.0, 2.0])
    with pytest.raises(NotFittedError):
        model.predict(X)
    assert capsys.readouterr() == ("", "")


def test_predict_distribution_of_other_models():
    with pytest.raises(TypeError, match="does not predict a distribution"):
        predict_distribution(Ridge().fit([[0], [1]], [0, 1]), [[0]])
    with pytest.raises(NotFittedError):
        predict_distribution(GridSearchCV(WeibullAFT(), {}), [[0]])
