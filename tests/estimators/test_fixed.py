"""Known shapes and coefficients, against R, rescaled times and profile likelihoods."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

from skcensor import (
    AFTRegressor,
    CensoredMLE,
    RoystonParmarRegressor,
    WeibullAFT,
    interval_censored,
    right_censored,
)
from skcensor.exceptions import IdentifiabilityWarning, NoFiniteEstimateError
from skcensor.inference import ConfidenceIntervals, likelihood_ratio_test
from tests._solvers.test_working_set import assert_same_as_with_the_whole_hessian, draw_wide
from tests.reference import reference_data, reference_json, reference_path
from tests.samples import draw


def draw_frame(kind="mixed", n=150):
    X, y = draw(kind=kind, n=n, p=3)
    return pd.DataFrame(X * [1, 3, 0.5] + [0, 2, 1], columns=["a", "b", "c"]), y


@pytest.mark.parametrize(
    "name", ["bcdeter_offset", "cgd_gaps", "rats", "rats_pooled", "retinopathy"]
)
def test_reference_cases(name):
    case = reference_json(f"models/cases/aft_{name}.json")
    own = f"models/data/{case['data']}"
    table, y, weights = reference_data(own if reference_path(own).exists() else own[7:])
    for fit in case["fits"]:
        settings, expect = fit["settings"], fit["expect"]
        offset = settings.get("offset")
        fixed = {offset["column"]: offset["factor"]} if offset else {}
        X = table[[*settings["covariates"], *fixed]]
        model = AFTRegressor(settings["distribution"], fixed=fixed).fit(X, y, weights)
        assert_allclose(model.log_likelihood_, expect["log_likelihood"], atol=1e-6, rtol=0)
        assert model.param_names_ == list(expect["params"])
        assert_allclose(model.params_, list(expect["params"].values()), rtol=1e-6)
        assert_allclose(model.standard_errors_, list(expect["se"].values()), rtol=1e-4)
        for curve in expect["curves"]:
            row = pd.DataFrame([curve["x"]])[X.columns]
            found = ConfidenceIntervals(model).survival(curve["times"], row)
            assert_allclose(found["estimate"], curve["value"], atol=1e-6)
            assert_allclose(found["std_error"], curve["se"], rtol=1e-4)
        for key in {"robust_se", "cluster_se"} & expect.keys():
            clusters = table["cluster"] if key == "cluster_se" else None
            model.set_params(covariance="robust").fit(X, y, weights, clusters=clusters)
            assert_allclose(model.standard_errors_, list(expect[key].values()), rtol=1e-4)


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("window", {"covariance": "robust"}),
        ("mixed", {"distribution": "gamma", "shape_features": [0]}),
        ("right", {"distribution": "exponential"}),
        ("right", {"distribution": "generalized_gamma"}),
        ("entry", {"distribution": "lognormal", "alpha": 0.05, "l1_ratio": 0.5}),
    ],
    ids=str,
)
def test_an_offset_divides_the_times(kind, settings):
    X, y = draw_frame(kind)
    weights = np.random.default_rng(0).integers(0, 3, len(y))
    offset = 0.1 * X["b"].to_numpy()
    divided = y.copy()
    for field in y.dtype.names:
        divided[field] /= np.exp(offset)
    model = AFTRegressor(fixed={"b": 0.1}, **settings).fit(X, y, weights)
    other = AFTRegressor(**settings).fit(X[["a", "c"]], divided, weights)
    pd.testing.assert_frame_equal(model.summary(), other.summary(), rtol=1e-5)
    jacobian = (weights * offset)[y["lower"] == y["upper"]].sum()
    assert_allclose(model.log_likelihood_, other.log_likelihood_ - jacobian)
    assert_allclose(model.degrees_of_freedom_, other.degrees_of_freedom_, rtol=1e-5)
    assert model.coef_[1] == 0.1
    restored = pickle.loads(pickle.dumps(model))
    assert_allclose(restored.predict(X), other.predict(X[["a", "c"]]) * np.exp(offset), rtol=1e-6)


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (WeibullAFT(), "shape"),
        (WeibullAFT(shape_features=["b"]), "b"),
        (AFTRegressor("gamma"), "shape"),
        (AFTRegressor("normal"), "scale"),
        (AFTRegressor("logistic"), "b"),
        (AFTRegressor("generalized_gamma"), "q"),
        (AFTRegressor("generalized_gamma"), "shape"),
        (RoystonParmarRegressor(), "b"),
    ],
    ids=str,
)
def test_fixing_the_estimate_gives_the_conditional_covariance(model, name):
    X, y = draw_frame("right")
    free = model.set_params(fixed=None).fit(X, y).summary()["estimate"]
    information = pd.DataFrame(np.linalg.inv(model.covariance_), free.index, free.index)
    predicted = model.predict(X)
    model.set_params(fixed={name: free[name]}).fit(X, y)
    assert model.param_names_ == free.index.drop(name).tolist()
    assert_allclose(model.params_, free.drop(name), rtol=1e-6)
    expected = np.linalg.inv(information.drop(index=name, columns=name))
    assert_allclose(model.covariance_, expected, rtol=1e-3, atol=1e-9)
    assert_allclose(model.predict(X), predicted, rtol=1e-6)


@pytest.mark.parametrize(
    ("make", "name"), [(WeibullAFT, "shape"), (WeibullAFT, "a"), (RoystonParmarRegressor, "a")]
)
def test_a_profile_limit_is_where_the_test_turns(make, name):
    X, y = draw_frame("right", 80)
    full = make(fixed={"c": 0.2}).fit(X, y)
    limit = ConfidenceIntervals(full, X, y, method="profile").parameters().loc[name, "upper"]
    test = likelihood_ratio_test(make(fixed={"c": 0.2, name: limit}).fit(X, y), full)
    assert test.df == 1
    assert_allclose(test.statistic, stats.chi2.ppf(0.95, 1), rtol=1e-4)


def test_known_shapes_give_other_models():
    X, y = draw_frame()
    for fixed, family in ({"q": 1, "shape": 1}, "exponential"), ({"q": 0}, "lognormal"):
        model = AFTRegressor("generalized_gamma", fixed=fixed).fit(X, y)
        assert_allclose(model.params_, AFTRegressor(family).fit(X, y).params_, rtol=1e-6)
    alone = WeibullAFT(fixed={"shape": 3}).fit(y)
    assert alone.shape_ == 3
    assert_allclose(
        alone.distribution_.mean(), CensoredMLE(fixed={"shape": 3}).fit(y).distribution_.mean()
    )


@pytest.mark.parametrize("make", [WeibullAFT, RoystonParmarRegressor])
def test_which_fixed_values_are_nested(make):
    X, y = draw_frame()
    one = make(fixed={"b": 0.1}).fit(X, y)
    assert likelihood_ratio_test(one, make().fit(X, y)).df == 1
    assert likelihood_ratio_test(make().fit(X[["a"]], y), make(fixed={"b": 0}).fit(X, y)).df == 1
    for smaller in (
        make(fixed={"a": 0, "b": 0.2}).fit(X, y),
        make(fixed={"a": 0, "c": 0}).fit(X, y),
        make().fit(X[["a"]], y),
        make(fixed={"b": 0.1, "d": 1}).fit(X[["b"]].assign(d=X["a"] ** 2), y),
    ):
        with pytest.raises(ValueError, match="not nested"):
            likelihood_ratio_test(smaller, one)


def test_different_fixed_shapes_are_not_nested():
    X, y = draw_frame()
    smaller = WeibullAFT(fixed={"shape": 3}).fit(X[["a"]], y)
    assert likelihood_ratio_test(smaller, WeibullAFT(fixed={"shape": 3}).fit(X, y)).df == 2
    with pytest.raises(ValueError, match="not nested"):
        likelihood_ratio_test(smaller, WeibullAFT(fixed={"shape": 2}).fit(X, y))


@pytest.mark.parametrize("l1_ratio", [0, 1])
@pytest.mark.parametrize(
    "model",
    [WeibullAFT(fixed={1: 0.3, "shape": 2}), RoystonParmarRegressor(fixed={1: 0.3})],
    ids=str,
)
def test_wide_penalised_fits(model, l1_ratio, monkeypatch):
    X, y = draw_wide()
    model.set_params(alpha=0.3, l1_ratio=l1_ratio)
    assert_same_as_with_the_whole_hessian(model, (sparse.csr_array(X), y), monkeypatch)
    assert model.coef_[1] == 0.3


def test_dask_and_the_bootstrap_and_a_warm_start():
    X, y = draw_frame("right")
    model = WeibullAFT(fixed={"b": 0.3}, warm_start=True).fit(X, y)
    model.set_params(fixed={"b": 0.1}).fit(X, y)
    assert model.coef_[1] == 0.1
    options = {"method": "bootstrap", "n_resamples": 30, "level": 0.5, "random_state": 0}
    errors = ConfidenceIntervals(model, X, y, **options).parameters()["std_error"]
    assert_allclose(errors, model.standard_errors_, rtol=0.5)
    da = pytest.importorskip("dask.array")
    lazy = WeibullAFT(fixed={1: 0.1}).fit(da.from_array(X.to_numpy(), 80), da.from_array(y, 80))
    assert_allclose([*lazy.params_, lazy.aic_], [*model.params_, model.aic_], rtol=1e-8)


@pytest.mark.parametrize("make", [WeibullAFT, RoystonParmarRegressor])
def test_a_fixed_column_is_never_blamed(make):
    X, y = draw_frame("right")
    X = X.assign(a=X["b"], silent=(y["upper"] == np.inf) & (X["c"] > 1))
    with pytest.warns(IdentifiabilityWarning, match="column 'silent' are infinite"):
        errors = make(fixed={"a": 1}).fit(X, y).summary()["std_error"]
    assert errors.index[errors.isna()].tolist() == ["silent"]
    assert np.isfinite(make(fixed={"a": 1, "silent": 1}).fit(X, y).standard_errors_).all()


def test_a_straight_spline_with_a_huge_offset_is_a_weibull():
    X, y = draw_frame("right")
    spline = RoystonParmarRegressor(n_knots=0, fixed={"b": 200}).fit(X, y)
    shape = spline.gamma_[1]
    weibull = WeibullAFT(fixed={"b": -200 / shape, "shape": shape}).fit(X, y)
    assert_allclose(spline.log_likelihood_, weibull.log_likelihood_, rtol=1e-9)


def test_what_a_known_value_makes_possible_or_impossible():
    x = np.array([[0.0], [1], [2]])
    assert_allclose(WeibullAFT(fixed={"shape": 2}).fit(x, np.exp(x[:, 0])).coef_, 1)
    with pytest.raises(NoFiniteEstimateError, match="shrinks"):
        WeibullAFT(fixed={0: 1}).fit(x, interval_censored(np.exp(x[:, 0]), np.exp(x[:, 0] + 0.1)))
    assert WeibullAFT(fixed={0: 1}).fit(x, right_censored([5, 5, 5], True)).converged_


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fixed": ["a"]}, "must be a dict"),
        ({"fixed": {"intercept": 0}}, "can hold 'shape', 'a', 'b' and 'c'"),
        ({"fixed": {3: 0}}, "fixed has 3"),
        ({"fixed": {"shape": 1}, "distribution": "exponential"}, "can hold 'a'"),
        ({"fixed": {"a": np.nan}}, "finite number"),
        ({"fixed": {"a": "1"}}, "finite number"),
        ({"fixed": {"shape": 0}}, "must be positive"),
        ({"fixed": {"c": 1, -1: 2}}, "twice"),
        ({"fixed": {"shape": 1}, "shape_features": [0]}, "both fixed"),
        ({"fixed": {"a": 1}, "shape_features": [0], "distribution": "gamma"}, "both fixed"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        AFTRegressor(**settings).fit(*draw_frame())
