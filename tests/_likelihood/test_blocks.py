import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone

from skcensor import AFTRegressor, CensoredMLE, RoystonParmarRegressor, WeibullAFT
from skcensor._likelihood import blocks
from skcensor._likelihood.blocks import MemoryData
from skcensor.exceptions import IdentifiabilityWarning
from tests.samples import LIFETIMES, draw, scipy_law, scipy_log_likelihood


@pytest.mark.parametrize("family", LIFETIMES)
@pytest.mark.parametrize("form", ["plain", "offset", "float32", "fortran", "weights", "rare"])
def test_the_paths_for_large_data_agree_with_one_block(family, form, monkeypatch):
    """Many blocks, X used in place, and a start from a subsample."""
    X, y = draw(family, n=12_000, p=6)
    weights = np.arange(len(y)) % 3 if form == "weights" else None
    X = {"offset": X + 1e6, "float32": X.astype("f4"), "fortran": np.asfortranarray(X)}.get(form, X)
    if form == "rare":
        X[:, 0] = np.isin(np.arange(len(y)), np.arange(1, 200, 16))
    monkeypatch.setattr(blocks, "_COPIED_CELLS", 1000)
    monkeypatch.setattr(blocks, "_BLOCK_ROWS", 2500)
    many = AFTRegressor(family).fit(X, y, weights)
    monkeypatch.setattr(blocks, "_COPIED_CELLS", 10**9)
    monkeypatch.setattr(blocks, "_BLOCK_ROWS", 10**9)
    monkeypatch.setattr(MemoryData, "thinned", lambda self, step: None)
    one = AFTRegressor(family).fit(X.astype(float), y, weights)
    assert_allclose((many.params_ - one.params_) / one.standard_errors_, 0, atol=1e-7)
    assert_allclose(many.standard_errors_, one.standard_errors_, rtol=2e-5)
    assert_allclose(many.log_likelihood_, one.log_likelihood_, rtol=1e-12)
    rows = scipy_log_likelihood(scipy_law(family, many.params_, X.astype(float)), y)
    assert_allclose(many.log_likelihood_, rows.sum() if weights is None else weights @ rows, 1e-8)


def test_an_outlier_that_the_subsample_misses():
    _, y = draw(shape=200, kind="middle", n=20_000, p=0)
    y[1] = 40.0, 40.0
    model, shuffled = (CensoredMLE().fit(target) for target in (y, np.roll(y, -1)))
    assert model.converged_
    assert_allclose(model.params_, shuffled.params_, rtol=1e-8)


def test_a_large_x_is_not_copied():
    X, y = draw(kind="right", n=200_000, p=20)
    tracemalloc.start()
    WeibullAFT().fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 2


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.csc_array, sparse.coo_array])
@pytest.mark.parametrize(
    "options",
    [{}, {"covariance": "robust"}, {"alpha": 0.02, "l1_ratio": 0.7}, {"shape_features": [1]}],
)
def test_sparse_equals_dense(kind, options):
    X, y = draw(n=300, p=4)
    X[:, 1:] *= X[:, 1:] > 0.5
    X[:, 0] += 1e5
    dense, thin = (WeibullAFT(**options).fit(data, y) for data in (X, kind(X)))
    assert_allclose(thin.params_, dense.params_, rtol=1e-7)
    assert_allclose(thin.standard_errors_, dense.standard_errors_, rtol=1e-6)
    assert_allclose(thin.predict(kind(X)), dense.predict(X), rtol=1e-7)


def test_sparse_x_is_not_made_dense():
    n, levels = 60_000, 200
    X = sparse.csr_array((np.ones(n), (np.arange(n), np.arange(n) % levels)))[:, 1:]
    _, y = draw(kind="right", n=n, p=0)
    tracemalloc.start()
    WeibullAFT().fit(X, y).predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n * levels * 8 / 5


def with_a_masked_row(X, y):
    """X, y and weights, after a first row that has no weight and placeholders in X."""
    return np.insert(X, 0, 1e9, axis=0), np.insert(y, 0, y[0]), np.append(0, np.ones(len(y)))


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    ("model", "n_columns"),
    [
        (WeibullAFT(shape_features=[0]), 2),
        (WeibullAFT(alpha=0.5), 120),
        (RoystonParmarRegressor(alpha=0.1, l1_ratio=0.9), 120),
    ],
)
def test_the_columns_of_a_row_without_weight_do_not_count(model, n_columns, kind):
    X, y = draw(n=80)
    X = np.hstack([X, np.random.default_rng(1).normal(size=(80, n_columns - 2))])
    all_X, all_y, weights = with_a_masked_row(X, y)
    masked = clone(model).fit(kind(all_X), all_y, weights)
    assert_allclose(masked.params_, clone(model).fit(X, y).params_, rtol=1e-6, atol=1e-9)


def test_a_row_without_weight_makes_no_column_collinear():
    X, y = draw()
    X = np.column_stack([np.arange(len(y)) % 2, X, X[:, 0]])
    with pytest.warns(IdentifiabilityWarning, match="columns 'x1' and 'x3'"):
        masked = WeibullAFT().fit(*with_a_masked_row(X, y))
    assert_allclose(masked.log_likelihood_, WeibullAFT().fit(X[:, :3], y).log_likelihood_)
