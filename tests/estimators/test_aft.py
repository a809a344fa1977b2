import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from skcensor import AFTRegressor, WeibullAFT, interval_censored, left_censored
from skcensor.datasets import load_rossi
from tests.samples import LAWS, censor, draw, objective, scipy_log_likelihood


def assert_maximum_with_its_errors(model, log_likelihood):
    """Check a fit against an outside likelihood, in steps scaled by its own covariance."""
    root = np.linalg.cholesky(model.covariance_).T * 1e-2
    top = log_likelihood(model.params_)
    assert_allclose(model.log_likelihood_, top, rtol=1e-9)
    up, down = (np.array([log_likelihood(model.params_ + s * d) for d in root]) for s in (1, -1))
    assert_allclose((up - down) / 2e-2, 0, atol=1e-4)
    assert_allclose((2 * top - up - down) / 1e-4, 1, rtol=1e-3)


@pytest.mark.parametrize("kind", ["right", "mixed", "entry"])
@pytest.mark.parametrize("q", [-0.7, 0.6, 1.5])
def test_generalized_gamma_is_a_maximum(q, kind):
    def law(params):
        sigma, q = params[-2:]
        scale = np.exp(params[0] + X @ params[1:3]) * (q * q) ** (sigma / q)
        return stats.gengamma(1 / q**2, q / sigma, scale=scale)

    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 2))
    y = censor(rng, law(np.array([2, 0.3, -0.2, 0.5, q])).rvs(random_state=rng), kind)
    model = AFTRegressor("generalized_gamma").fit(X, y)
    assert model.param_names_ == ["intercept", "x0", "x1", "shape", "q"]
    assert_maximum_with_its_errors(model, lambda params: scipy_log_likelihood(law(params), y).sum())
    assert_allclose(model.predict(X), law(model.params_).median())


def test_generalized_gamma_contains_the_other_fits():
    X, y = load_rossi(return_X_y=True)
    top = AFTRegressor("generalized_gamma").fit(X, y).log_likelihood_
    for name in "weibull", "gamma", "lognormal":
        assert top >= AFTRegressor(name).fit(X, y).log_likelihood_


def test_generalized_gamma_at_its_lognormal_limit():
    t = np.exp(stats.norm.ppf(np.arange(0.5, 400) / 400))
    model, limit = AFTRegressor("generalized_gamma").fit(t), AFTRegressor("lognormal").fit(t)
    assert_allclose(model.params_, [*limit.params_, 0], atol=1e-9)
    assert_allclose(model.standard_errors_[-1], np.sqrt(6 / 400), rtol=0.1)


@pytest.mark.parametrize(
    ("name", "on_logs"), [("normal", "lognormal"), ("logistic", "loglogistic")]
)
@pytest.mark.parametrize(("offset", "unit"), [(0, 1), (-1e7, 1), (0, 1e-12)])
def test_tobit_is_the_lifetime_model_of_the_exponentials(name, on_logs, offset, unit):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 2))
    value = X @ [1, -0.5] + rng.normal(size=200)
    seen, value = value > 0, np.maximum(value, 0)
    model = AFTRegressor(name).fit(X, left_censored(value * unit + offset, seen))
    other = AFTRegressor(on_logs).fit(X, left_censored(np.exp(value), seen))
    sigma = other.shape_ if name == "normal" else 1 / other.shape_
    assert model.param_names_[-1] == "scale"
    found = (model.params_ - [offset, 0, 0, 0]) / unit
    assert_allclose(found, [*other.params_[:3], sigma], atol=1e-7)
    assert_allclose(model.standard_errors_[:3] / unit, other.standard_errors_[:3], rtol=1e-5)
    assert_allclose((model.predict(X) - offset) / unit, np.log(other.predict(X)), atol=1e-6)


def test_zero_is_a_real_bound_on_the_whole_line():
    y = interval_censored([0, 0, -2, 1, 0.5], [1, np.inf, 0, 1, 0.5])
    best = optimize.fmin(
        lambda p: -scipy_log_likelihood(stats.norm(*p), y).sum(), [0.5, 0.6], xtol=1e-7
    )
    assert_allclose(AFTRegressor("normal").fit(y).params_, best, atol=1e-5)


@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal", "loglogistic"])
def test_shape_features(family):
    def log_likelihood(params):
        shape, scale = params[3] * np.exp(X[:, 1] * params[4]), np.exp(params[0] + X @ params[1:3])
        return scipy_log_likelihood(LAWS[family](shape, scale=scale), y).sum()

    X, y = draw(family, n=500)
    X = X * 3 + 1
    model = AFTRegressor(family, shape_features=[1]).fit(X, y)
    assert_maximum_with_its_errors(model, log_likelihood)
    assert_allclose(model.score(X, y) * len(y), model.log_likelihood_)
    away = model.params_ * 1.05
    value, gradient = objective(model, X, y).value_and_gradient(away)
    gradient[3] /= away[3]  # from the log of the shape to the shape itself
    assert_allclose(value, log_likelihood(away))
    assert_allclose(gradient, optimize.approx_fprime(away, log_likelihood), rtol=1e-3)


def test_a_group_with_its_own_shape_is_a_separate_fit():
    _, y = draw(p=0)
    group = np.arange(len(y)) % 2 == 1
    model = WeibullAFT(shape_features="all").fit(group[:, None], y)
    a, b = (WeibullAFT().fit(y[rows]) for rows in (~group, group))
    assert_allclose(model.log_likelihood_, a.log_likelihood_ + b.log_likelihood_)
    assert_allclose(model.shape_ * np.exp([0, *model.shape_coef_]), [a.shape_, b.shape_])


@pytest.mark.parametrize("chosen", ["b", ["b"], [1], -1, [False, True], np.array([1]), ("b", 1)])
def test_ways_to_name_a_shape_feature(chosen):
    X, y = draw()
    model = WeibullAFT(shape_features=chosen).fit(pd.DataFrame(X, columns=["a", "b"]), y)
    assert model.param_names_[3:] == ["shape", "shape:b"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distribution": "weibul"}, "one of 'weibull'"),
        ({"alpha": -1}, "alpha must be"),
        ({"alpha": np.nan}, "alpha must be"),
        ({"l1_ratio": 2}, "l1_ratio must be"),
        ({"max_iter": 0}, "max_iter must be"),
        ({"tol": "small"}, "tol must be"),
        ({"covariance": "expected"}, "covariance must be"),
        ({"shape_features": ["age"]}, "holds 'age'"),
        ({"shape_features": [2]}, "holds 2"),
        ({"shape_features": [0], "distribution": "exponential"}, "no shape"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(ValueError, match=message):
        AFTRegressor(**options).fit(*draw())


def test_a_regression_has_no_single_distribution():
    with pytest.raises(AttributeError, match="predict_distribution"):
        _ = WeibullAFT().fit(*draw()).distribution_


def test_shape_features_far_from_zero_or_with_an_outlier():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(500, 1))
    t = rng.weibull(np.exp(0.5 * x[:, 0]))
    x[0] = -30
    y = interval_censored(t, np.append(np.inf, t[1:]))
    model = WeibullAFT(shape_features=[0]).fit(x, y)
    assert_allclose(model.shape_coef_, 0.5, atol=0.1)
    other = WeibullAFT(shape_features=[0]).fit(x[::-1] + 2020, y[::-1])
    assert_allclose(other.predict(x[1:] + 2020), model.predict(x[1:]))
    assert_allclose(other.standard_errors_[[1, 3]], model.standard_errors_[[1, 3]], rtol=1e-5)
