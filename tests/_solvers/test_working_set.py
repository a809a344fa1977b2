"""Wide penalised fits, against their optimality conditions and against the whole Hessian."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from skcensor import AFTRegressor, RoystonParmarRegressor, WeibullAFT
from skcensor._solvers import row_information, working_set
from skcensor.estimators import _regression
from tests._solvers.test_elastic_net import assert_optimal
from tests.samples import draw


def draw_wide(n=40, p=130, kind="right"):
    X, y = draw(kind=kind, n=n, p=3)
    return np.hstack([X, np.random.default_rng(1).normal(size=(n, p - 3))]), y


def assert_same_as_with_the_whole_hessian(model, data, monkeypatch):
    model.fit(*data)
    found = [*model.params_, model.log_likelihood_]
    degrees_of_freedom = model.degrees_of_freedom_
    assert model.converged_
    monkeypatch.setattr(_regression, "is_wide", lambda X: False)
    model.fit(*data)
    assert_allclose(found, [*model.params_, model.log_likelihood_], rtol=1e-6, atol=1e-8)
    assert_allclose(degrees_of_freedom, model.degrees_of_freedom_, rtol=1e-4)


@pytest.mark.parametrize("l1_ratio", [0, 0.7])
@pytest.mark.parametrize(
    ("model", "kind"),
    [
        (WeibullAFT(shape_features=[1]), "mixed"),
        (AFTRegressor("exponential"), "entry"),
        (AFTRegressor("generalized_gamma"), "right"),
        (RoystonParmarRegressor(), "right"),
    ],
    ids=str,
)
def test_each_model(model, kind, l1_ratio, monkeypatch):
    X, y = draw_wide(100, 105, kind)
    weights = np.random.default_rng(2).choice([0, 0.5, 1, 2], len(y))
    model.set_params(alpha=0.3 if l1_ratio else 5.0, l1_ratio=l1_ratio)
    assert_same_as_with_the_whole_hessian(model, (X, y, weights), monkeypatch)


FORMS = {
    "single precision": lambda X: X.astype("f4"),
    "sparse": lambda X: sparse.csr_array(X * (X > 0.5)),
    "sparse with an offset": lambda X: sparse.csr_array(X * (X > 0.5) + 1e9 * np.eye(1, 130, 1)),
    "offsets": lambda X: X + 1e9,
    "mixed units": lambda X: X * np.r_[1e9, 1e-6, 1e4, np.ones(127)],
    "a constant and a repeated row": lambda X: np.c_[X[[1, *range(1, 40)]], np.full(40, 0.1)],
}


@pytest.mark.parametrize("l1_ratio", [0, 0.02, 1])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_x(form, l1_ratio, monkeypatch):
    X, y = draw_wide()
    model = WeibullAFT(alpha=0.1, l1_ratio=l1_ratio)
    assert_same_as_with_the_whole_hessian(model, (FORMS[form](X), y), monkeypatch)


@pytest.mark.parametrize("n_rows", [40, 150])
@pytest.mark.parametrize("l1_ratio", [0, 1])
@pytest.mark.parametrize("most_iterations", [1000, 3])
def test_conjugate_gradients_and_their_fallback(most_iterations, l1_ratio, n_rows, monkeypatch):
    for module in row_information, working_set:
        monkeypatch.setattr(module, "QUICK_SPARSE_SIZE", 5)
    monkeypatch.setattr(row_information, "_MOST_ITERATIONS", most_iterations)
    X, y = draw_wide(n_rows)
    model = WeibullAFT(alpha=0.1, l1_ratio=l1_ratio)
    assert_same_as_with_the_whole_hessian(model, (FORMS["sparse"](X), y), monkeypatch)


def test_estimated_degrees_of_freedom_are_within_their_stated_error(monkeypatch):
    X, y = draw_wide(100)
    exact = WeibullAFT(alpha=1.0).fit(X, y).degrees_of_freedom_
    monkeypatch.setattr(row_information.RowInformation, "_is_affordable", lambda self: False)
    estimated = WeibullAFT(alpha=1.0).fit(X, y).degrees_of_freedom_
    assert 0 < abs(estimated - exact) < 3 * np.sqrt(exact / 8)


def test_the_conditions_hold_and_would_show_a_column_left_out(monkeypatch):
    X, y = draw_wide(60, 5000)  # so many cells that bounds spare most of the checks
    model = WeibullAFT(alpha=0.15, l1_ratio=1).fit(X, y)
    assert_optimal(model, X, y)

    weakest = np.where(model.coef_ == 0, np.inf, np.abs(model.coef_)).argmin()
    check = working_set.WorkingSet.violators
    monkeypatch.setattr(
        working_set.WorkingSet, "violators", lambda *args: np.setdiff1d(check(*args), weakest)
    )
    with pytest.raises(AssertionError):
        assert_optimal(model.fit(X, y), X, y)


@pytest.mark.parametrize("make", [WeibullAFT, RoystonParmarRegressor])
def test_a_weak_lasso_is_approached_through_stronger_ones(make, monkeypatch):
    data = draw_wide()
    model = make(alpha=0.01, l1_ratio=1)
    n_iter = model.fit(*data).n_iter_
    assert_same_as_with_the_whole_hessian(model, data, monkeypatch)
    assert n_iter < model.n_iter_


def test_200_000_sparse_columns():
    rng = np.random.default_rng(0)
    _, y = draw(kind="right", n=200, p=0)
    X = sparse.random_array((200, 200_000), density=1e-3, rng=rng, format="csr")
    model = WeibullAFT(alpha=0.01, l1_ratio=1).fit(X, y)
    assert_optimal(model, X, y)
    assert 0 < np.count_nonzero(model.coef_) < 200
    stored = pickle.dumps(model)
    assert len(stored) < 150 * 200_000
    restored = pickle.loads(stored)
    assert restored.covariance_.shape == model.covariance_.shape == (200_002, 200_002)
    assert np.isnan(restored.covariance_[5, 7])
    assert_allclose(restored.predict(X), model.predict(X))


@pytest.mark.parametrize(("l1_ratio", "dtype"), [(0, "f8"), (1, "f4")])
def test_a_dense_x_is_not_copied(l1_ratio, dtype):
    X, y = draw_wide(200, 10_000)
    X = X.astype(dtype)
    tracemalloc.start()
    WeibullAFT(alpha=0.3 if l1_ratio else 100, l1_ratio=l1_ratio).fit(X, y)
    extra = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert extra < 0.75 * X.nbytes


@pytest.mark.parametrize(
    ("model", "n_columns", "message"),
    [
        (WeibullAFT(), 5001, "at most 5,000. Use a regression with alpha above 0"),
        (RoystonParmarRegressor(alpha=1), 2_000_001, "at most 2,000,000"),
        (WeibullAFT(alpha=1, shape_features="all"), 5001, "not penalised"),
    ],
    ids=str,
)
def test_the_limits(model, n_columns, message):
    with pytest.raises(ValueError, match=message):
        model.fit(sparse.csr_array((3, n_columns)), [1.0, 2.0, 3.0])


def test_dask_keeps_the_lower_limit():
    da = pytest.importorskip("dask.array")
    with pytest.raises(ValueError, match="a Dask fit forms a Hessian"):
        WeibullAFT(alpha=1).fit(da.zeros((4, 5001)), da.ones(4))
