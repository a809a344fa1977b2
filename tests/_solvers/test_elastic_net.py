"""The elastic net, checked by its optimality conditions on a likelihood written with scipy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Lasso

from skcensor import AFTRegressor, WeibullAFT
from tests.samples import LAWS, LIFETIMES, draw, scipy_log_likelihood

POWERS = {"weibull": -1, "exponential": 0, "gamma": -2, "lognormal": 1, "loglogistic": -1}


def assert_optimal(model, X, y, weights=None):
    family, power = model.distribution, POWERS[model.distribution]
    weights = np.ones(len(y)) if weights is None else weights
    sigma = model.shape_ ** (1 / power) if power else 1.0
    c = model.coef_ / sigma

    def rows(shift=0.0, stretch=1.0):
        scale = np.exp(model.intercept_ + sigma * (stretch * (X @ c) + shift))
        law = LAWS[family]((sigma * stretch) ** power, scale=scale)
        return weights * np.where(weights > 0, scipy_log_likelihood(law, y), 0) / weights.sum()

    by_row = (rows(shift=1e-6) - rows(shift=-1e-6)) / 2e-6
    by_sigma = (rows(stretch=1 + 1e-6) - rows(stretch=1 - 1e-6)).sum() / 2e-6
    assert_allclose([by_row.sum(), by_sigma * bool(power)], 0, atol=1e-6)
    slope, l1 = by_row @ X - model.alpha * (1 - model.l1_ratio) * c, model.alpha * model.l1_ratio
    assert_allclose(slope[c != 0], l1 * np.sign(c[c != 0]), atol=1e-6)
    assert (np.abs(slope[c == 0]) <= l1 + 1e-6).all()
    assert_allclose(model.log_likelihood_, rows().sum() * weights.sum(), rtol=1e-9)


@pytest.mark.parametrize("family", LIFETIMES)
@pytest.mark.parametrize("l1_ratio", [0, 0.5, 1])
@pytest.mark.parametrize(
    ("n", "p", "kind"), [(200, 8, "mixed"), (40, 120, "right"), (150, 10, "entry")]
)
def test_optimality_conditions(family, l1_ratio, n, p, kind):
    rng = np.random.default_rng(1)
    X, y = draw(family, kind, n, 3)
    X = np.hstack([X, rng.normal(size=(n, p - 3))]) * rng.uniform(0.2, 3, p) + 2
    weights = rng.choice([0, 0.5, 2], n)
    model = AFTRegressor(family, alpha=0.1, l1_ratio=l1_ratio).fit(X, y, weights)
    assert model.converged_
    assert_optimal(model, X, y, weights)
    # Some of the columns are noise, which only an L1 penalty sets to exactly zero.
    assert (model.coef_ == 0).any() == (l1_ratio > 0)
    assert np.isnan(model.standard_errors_).all()


@pytest.mark.parametrize("l1_ratio", [0, 1])
def test_a_weak_penalty_with_more_columns_than_rows_and_duplicates(l1_ratio):
    X, y = draw(kind="right", n=30, p=3)
    X = np.hstack([X, X, np.ones((30, 1)), np.random.default_rng(0).normal(size=(30, 80))])
    assert_optimal(WeibullAFT(alpha=1e-3, l1_ratio=l1_ratio).fit(X, y), X, y)


def test_curvature_that_underflows_at_the_start():
    X, y = np.array([[1.0, 1], [-1, -1]]), np.array([1e-23, 7e10])
    model = AFTRegressor("exponential", alpha=1e-4, l1_ratio=1).fit(X, y)
    assert_allclose(model.predict_distribution(X).mean(), y, rtol=1e-3)


def test_uncensored_normal_regression_is_a_lasso():
    X, y = draw("lognormal", "none", p=10)
    model = AFTRegressor("lognormal", alpha=0.2, l1_ratio=1).fit(X, y)
    lasso = Lasso(alpha=0.2 * model.shape_, tol=1e-12).fit(X, np.log(y["lower"]))
    assert_allclose(model.coef_, lasso.coef_, atol=1e-8)
    assert model.degrees_of_freedom_ == np.count_nonzero(lasso.coef_) + 2


def test_a_strong_penalty_leaves_intercept_and_shape_alone():
    X, y = draw()
    for l1_ratio in 0, 1:
        model, bare = WeibullAFT(alpha=1e9, l1_ratio=l1_ratio).fit(X, y), WeibullAFT().fit(y)
        assert_allclose([model.intercept_, model.shape_], bare.params_, rtol=1e-7)
        assert_allclose(model.aic_, bare.aic_, rtol=1e-7)


def test_warm_start_saves_steps_and_changes_nothing():
    X, y = draw(p=10)
    warm = WeibullAFT(alpha=0.05, l1_ratio=1, warm_start=True).fit(X, y)
    cold = WeibullAFT(alpha=0.049, l1_ratio=1).fit(X, y)
    assert warm.set_params(alpha=0.049).fit(X, y).n_iter_ < cold.n_iter_
    assert_allclose(warm.params_, cold.params_, atol=1e-9)
    for other in X[:, :3], X * 1e4:
        assert_allclose(warm.fit(other, y).params_, cold.fit(other, y).params_, atol=1e-9)
