"""Paths and their cross-validation, against single fits and scikit-learn's own search."""

import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcensor import AFTRegressor, AFTRegressorCV, WeibullAFT, aft_path, right_censored
from skcensor._solvers import working_set
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.inference import ConfidenceIntervals
from tests._solvers.test_working_set import draw_wide
from tests.samples import draw


def assert_single_fits(path, X, y, weights=None, every=4, **settings):
    for at in range(len(path.alphas) - 1, -1, -every):
        model = AFTRegressor(alpha=path.alphas[at], **settings).fit(X, y, weights)
        assert_allclose(path.coefs[at], model.coef_, atol=1e-5)
        assert ((path.coefs[at] == 0) == (model.coef_ == 0)).all()
        assert_allclose(path.intercepts[at], model.intercept_, atol=1e-5)
        assert_allclose(path.shapes[at], getattr(model, "shape_", model.scale_), rtol=1e-5)
        if "qs" in path:
            assert_allclose(path.qs[at], model.q_, atol=1e-5)
        if "shape_coefs" in path:
            assert_allclose(path.shape_coefs[at], model.shape_coef_, atol=1e-5)


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("window", {"distribution": "weibull", "l1_ratio": 1}),
        ("right", {"distribution": "weibull", "l1_ratio": 1, "shape_features": [1]}),
        ("left", {"distribution": "exponential", "l1_ratio": 0.5}),
        ("right", {"distribution": "gamma", "l1_ratio": 1}),
        ("none", {"distribution": "lognormal", "l1_ratio": 1}),
        ("status", {"distribution": "loglogistic", "l1_ratio": 0.1}),
        ("none", {"distribution": "generalized_gamma", "l1_ratio": 1}),
        ("mixed", {"distribution": "normal", "l1_ratio": 1}),
    ],
    ids=str,
)
def test_points_equal_single_fits(kind, settings):
    X, y = draw_wide(150, 12, kind)
    weights = np.random.default_rng(0).choice([0, 1, 2.5], len(y))
    path = aft_path(X + 3, y, alphas=9, eps=0.05, sample_weight=weights, **settings)
    assert_allclose(path.alphas / path.alphas[0], np.geomspace(1, 0.05, 9))
    assert_single_fits(path, X + 3, y, weights, **settings)
    assert not path.coefs[0].any()
    assert AFTRegressor(alpha=0.999 * path.alphas[0], **settings).fit(X, y, weights).coef_.any()


@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
def test_a_wide_path_that_keeps_old_hessians(distribution, monkeypatch):
    monkeypatch.setattr(working_set, "_DEAR_GRAM", 0)
    X, y = draw_wide(60, 5000)
    path = aft_path(X, y, distribution=distribution, alphas=40, eps=0.2)
    assert_single_fits(path, X, y, every=13, distribution=distribution, l1_ratio=1)


def test_a_sparse_ridge_path_with_its_own_alphas():
    X, y = draw_wide()
    X = sparse.csr_array(X * (X > 0))
    path = aft_path(X, y, l1_ratio=0, alphas=[1, 100, 1, 0.001])
    assert path.alphas.tolist() == [100, 1, 1, 0.001]
    assert_single_fits(path, X, y, every=1)


def test_alphas_without_a_maximum_are_nan():
    """Until the column is fitted, the times have a hard edge, and q runs off."""
    x = np.log(np.linspace(0.02, 1, 50))
    t = np.exp(x + np.random.default_rng(0).normal(0, 0.003, 50))
    with pytest.warns(UserWarning, match="no finite maximum at 1 of the 2 alphas"):
        path = aft_path(x[:, None], t, distribution="generalized_gamma", alphas=[10, 1e-3])
    assert np.isnan(path.coefs).ravel().tolist() == [True, False]
    with pytest.raises(NoFiniteEstimateError, match="Give alphas as a list.*q goes"):
        aft_path(x[:, None], t, distribution="generalized_gamma")


def test_stopping_short_warns():
    with pytest.warns(ConvergenceWarning, match="stopped short"):
        aft_path(*draw(), alphas=[1e-3], max_iter=1)


@pytest.mark.parametrize("call", [aft_path, lambda X, y, **kw: AFTRegressorCV(**kw).fit(X, y)])
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"alphas": 0}, "whole number"),
        ({"alphas": 0.1}, "unless it is a list"),
        ({"alphas": [1, 0]}, "positive numbers"),
        ({"alphas": []}, "positive numbers"),
        ({"eps": 1.0}, "eps must be"),
        ({"l1_ratio": 0}, "Give alphas as a list"),
        ({"l1_ratio": [0.5, 2]}, "l1_ratio must be"),
        ({"tol": -1}, "tol must be"),
    ],
)
def test_bad_settings(call, settings, message):
    with pytest.raises(ValueError, match=message):
        call(*draw(), **settings)


def test_a_path_needs_columns():
    with pytest.raises(ValueError, match="needs columns"):
        aft_path(*draw(p=0))


def test_the_search_equals_a_grid_search():
    X, y = draw_wide(90, 15, "mixed")
    weights = np.random.default_rng(0).integers(0, 3, len(y))
    groups = np.arange(len(y)) % 11
    grid = {"alpha": [0.3, 0.1, 0.01], "l1_ratio": [0.0, 1.0]}
    model = AFTRegressorCV(alphas=grid["alpha"], l1_ratio=grid["l1_ratio"], cv=3)
    model.fit(X, y, weights, groups=groups)
    search = GridSearchCV(WeibullAFT(), grid, cv=GroupKFold(3))
    search.fit(X, y, sample_weight=weights, groups=groups)
    expected = [search.cv_results_[f"split{fold}_test_score"].reshape(3, 2) for fold in range(3)]
    assert_allclose(model.score_path_, np.transpose(expected), rtol=1e-5)
    assert {"alpha": model.alpha_, "l1_ratio": model.l1_ratio_} == search.best_params_
    assert model.alphas_.shape == (2, 3)
    assert_allclose(model.params_, search.best_estimator_.params_, atol=1e-8)
    assert_allclose(model.aic_, search.best_estimator_.aic_, rtol=1e-6)


def test_the_one_standard_error_rule_and_threads():
    X, y = draw_wide(90, 15)
    best = AFTRegressorCV(alphas=12, cv=3).fit(X, y)
    with joblib.parallel_config(backend="threading"):
        model = AFTRegressorCV(alphas=12, cv=3, rule="one_standard_error", n_jobs=2).fit(X, y)
    assert_allclose(model.score_path_, best.score_path_)
    scores = pd.DataFrame(best.score_path_.T, columns=best.alphas_)
    enough = scores.mean() >= scores.mean().max() - scores[best.alpha_].sem()
    assert model.alpha_ == best.alphas_[enough].max() > best.alpha_


def test_the_bootstrap_keeps_the_chosen_penalty():
    X, y = draw(kind="right", n=60)
    model = pickle.loads(pickle.dumps(AFTRegressorCV(alphas=4, cv=2).fit(X, y)))
    single = WeibullAFT(alpha=model.alpha_, l1_ratio=1).fit(X, y)
    options = {"method": "bootstrap", "n_resamples": 20, "level": 0.5, "random_state": 0}
    found, expected = (
        ConfidenceIntervals(m, X, y, **options).parameters() for m in (model, single)
    )
    assert_allclose(found, expected, atol=1e-6)
    assert model.summary()["std_error"].isna().all()


def test_folds_that_cannot_be_used():
    X = np.arange(6.0)[:, None] % 4
    y = right_censored([1, 2, 3, 4, 5, 6], [1, 1, 1, 0, 0, 0])
    with pytest.raises(NoFiniteEstimateError, match="CensoredKFold.*no events"):
        AFTRegressorCV(alphas=2, cv=2).fit(X, y)
    with pytest.raises(ValueError, match="cv gives 0"):
        AFTRegressorCV(alphas=2, cv=[]).fit(X, y)


@parametrize_with_checks([AFTRegressorCV(alphas=[0.5, 0.3], l1_ratio=0.5, cv=3)])
def test_common_checks(estimator, check):
    check(estimator)
