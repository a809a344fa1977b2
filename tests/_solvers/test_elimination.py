"""One-hot fits with a sparse Hessian, against a formula and against the dense one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from skcensor import AFTRegressor, RoystonParmarRegressor, WeibullAFT, right_censored
from skcensor._solvers import elimination
from skcensor._solvers.newton import factorise
from skcensor.exceptions import IdentifiabilityWarning


def draw_levels(n_levels):
    """Five rows a level. Level 0 has events, and about a tenth of the others have none."""
    rng = np.random.default_rng(0)
    levels = np.arange(n_levels).repeat(5)
    event = (rng.random(len(levels)) < 0.4) | (levels == 0)
    y = right_censored(rng.weibull(1.5, len(levels)), event)
    return levels, sparse.eye_array(n_levels, format="csr")[levels], y


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csr_array.toarray])
def test_exponential_levels_have_their_own_means(form):
    levels, X, y = draw_levels(1100)
    events = np.bincount(levels, y["upper"] < np.inf)
    exposure = np.bincount(levels, y["lower"])
    with pytest.warns(IdentifiabilityWarning, match="are infinite"):
        model = AFTRegressor("exponential").fit(form(X[:, 1:]), y)
    seen = events[1:] > 0
    assert (np.isnan(model.standard_errors_[1:]) == ~seen).all()
    means = np.exp(model.intercept_ + model.coef_[seen])
    assert_allclose(means, exposure[1:][seen] / events[1:][seen], rtol=1e-7)
    covariance = np.diag(1 / events[1:][seen]) + 1 / events[0]
    assert_allclose(model.covariance_[1:, 1:][seen][:, seen], covariance, rtol=1e-6)


@pytest.mark.filterwarnings("ignore::skcensor.exceptions.IdentifiabilityWarning")
@pytest.mark.parametrize(
    "model", [WeibullAFT(covariance="robust"), RoystonParmarRegressor()], ids=str
)
@pytest.mark.parametrize("first", [0, 1])
def test_two_categories_and_a_number(model, first, monkeypatch):
    levels, X, y = draw_levels(160)
    rng = np.random.default_rng(1)
    other = np.eye(3)[rng.integers(0, 3, len(y)), 1:]
    X = sparse.hstack([X[:, first:], other, rng.normal(size=(len(y), 1))], format="csr")
    table = model.fit(X, y).summary()
    criterion = model.aic_
    monkeypatch.setattr(elimination, "LEAST_SPARSE_SIZE", np.inf)
    expected = model.fit(X, y).summary()
    assert_allclose(criterion, model.aic_, rtol=1e-9)
    assert (table["std_error"].isna() == expected["std_error"].isna()).all()
    assert_allclose(table[-4:], expected[-4:], rtol=1e-4)


def test_a_sparse_system_and_its_singularity():
    _, X, _ = draw_levels(20)
    lines = sparse.hstack([np.ones((100, 1)), X], format="csr")
    gram = (lines.T @ lines).tocsr()
    assert abs(factorise(gram)[1]) < 1e-13
    solve, least_pivot = factorise(gram[:-1, :-1])
    assert_allclose(least_pivot, 1 / 20)
    assert_allclose(gram[:-1, :-1] @ solve(np.arange(20.0)), np.arange(20), atol=1e-10)
