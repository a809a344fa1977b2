"""The one chain rule, on AFT's predictors and on those of a model that it has never seen."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, special, stats

from skcensor import interval_censored
from skcensor._likelihood import terms
from skcensor._likelihood.blocks import MemoryData
from skcensor._likelihood.chain_rule import BlockModel
from skcensor._likelihood.scaling import NO_COLUMNS
from skcensor._models.aft import fast_sums
from skcensor._models.aft.coordinates import AFTCoordinates
from skcensor._models.aft.geometry import Stretching
from skcensor._models.aft.likelihood import AFTLikelihood
from skcensor._solvers.newton import Geometry
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.target._bounds import read_bounds
from tests._likelihood.cure import CureLikelihood, fit_cure
from tests.samples import CENSORINGS, draw, scipy_log_likelihood

WEIGHTS = np.random.default_rng(0).random(40)


@pytest.fixture(autouse=True)
def silence_floating_point():
    with np.errstate(all="ignore"):
        yield


def aft_case(name, kind, shape_columns=NO_COLUMNS):
    family = ANALYTIC_FAMILIES[name]
    X, y = draw(kind=kind, n=40, scale=1.0)
    data = MemoryData(X, read_bounds(y, positive=family.log_time), WEIGHTS, shape_columns)
    coordinates = AFTCoordinates(data.scaling, family)
    theta = np.random.default_rng(1).normal(size=coordinates.size) / 3
    theta[coordinates.tau] = 1.3
    return data, AFTLikelihood(family, shape_columns), theta, Stretching(coordinates.tau)


def assert_numerical_derivatives(data, model, theta, geometry):
    def value(step):
        return data.sum(model.derivatives, theta + geometry.move(theta, step)).value

    found = data.sum(model.derivatives, theta)
    assert_allclose(found.hessian, found.hessian.T, atol=1e-12)
    # A wrong entry shows along almost any direction.
    for direction in np.random.default_rng(2).uniform(-0.5, 0.5, (4, len(theta))):
        ahead, behind = value(1e-4 * direction), value(-1e-4 * direction)
        slope = (ahead - behind) / 2e-4
        bend = (ahead - 2 * found.value + behind) / 1e-8
        assert_allclose(found.gradient @ direction, slope, rtol=1e-6, atol=1e-6)
        assert_allclose(direction @ found.hessian @ direction, bend, rtol=1e-5, atol=2e-5)
    [block] = data.blocks
    assert_allclose(block.weights @ model.scores(block, theta), found.gradient, atol=1e-10)


@pytest.mark.parametrize("n_predictors", [1, 2, 5])
def test_every_term_has_a_place_of_its_own(n_predictors):
    places = [terms.VALUE, *map(terms.first, range(n_predictors))]
    places += [both for both, _, _ in terms.pairs(n_predictors)]
    assert sorted(places) == list(range(terms.n_terms(n_predictors)))


@pytest.mark.parametrize("shape_columns", [NO_COLUMNS, np.array([1])], ids=["plain", "shape"])
@pytest.mark.parametrize("kind", CENSORINGS)
@pytest.mark.parametrize("name", ANALYTIC_FAMILIES)
def test_aft_derivatives_match_numerical_ones(name, kind, shape_columns):
    assert_numerical_derivatives(*aft_case(name, kind, shape_columns))


@pytest.mark.parametrize("kind", CENSORINGS)
@pytest.mark.parametrize("name", [n for n, f in ANALYTIC_FAMILIES.items() if not f.free_q])
def test_the_fast_sums_equal_the_general_path(name, kind):
    data, model, theta, _ = aft_case(name, kind)
    [block] = data.blocks
    fast = model.derivatives(block, theta)
    general = BlockModel.derivatives(model, block, theta)
    assert_allclose(fast.value, general.value, rtol=1e-12)
    assert_allclose(fast.gradient, general.gradient, atol=1e-10)
    assert_allclose(fast.hessian, general.hessian, atol=1e-10)
    if ANALYTIC_FAMILIES[name].concave and not data.truncated:
        alone = fast_sums.gradient(block, model.row_model, theta)
        assert_allclose(alone, general.gradient, atol=1e-10)


def scipy_cure_law(cure, shape, scale):
    life = stats.weibull_min(shape, scale=scale)
    return SimpleNamespace(
        logpdf=lambda t: np.log1p(-cure) + life.logpdf(t),
        sf=lambda t: np.where(t == np.inf, 0.0, cure + (1 - cure) * life.sf(t)),
        cdf=lambda t: np.where(t == np.inf, 1.0, (1 - cure) * life.cdf(t)),
    )


@pytest.mark.parametrize("matrix", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("kind", CENSORINGS)
def test_a_new_row_model_gets_censoring_truncation_and_weights(kind, matrix):
    X, y = draw(kind=kind, n=40)
    data = MemoryData(matrix(X), read_bounds(y, positive=True), WEIGHTS)
    theta = np.array([-0.5, 0.2, 0.3, -0.2, 0.4])
    assert_numerical_derivatives(data, CureLikelihood(), theta, Geometry())

    scaling = data.scaling
    location = scaling.origin + scaling.standardise(X) @ theta[2:4] + theta[4]
    law = scipy_cure_law(special.expit(theta[0]), np.exp(theta[1]), np.exp(location))
    found = data.sum(CureLikelihood().derivatives, theta)
    assert_allclose(found.value, WEIGHTS @ scipy_log_likelihood(law, y), rtol=1e-10)


def test_newton_fits_a_new_model_whose_intervals_are_as_narrow_as_points():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 1))
    life = np.where(rng.random(300) < 0.3, np.inf, np.exp(0.4 * X[:, 0]) * rng.weibull(2, 300))
    lower = np.minimum(life, 4)
    upper = np.where(life < 4, life, np.inf)
    params, root, _ = fit_cure(X, interval_censored(lower, upper), None)
    on_line = np.r_[special.logit(params[0]), np.log(params[1]), params[2:]]
    truth = [special.logit(0.3), np.log(2), 0.4, 0.0]
    assert (np.abs(on_line - truth) < 3 * np.linalg.norm(root, axis=1)).all()

    narrow, narrow_root, _ = fit_cure(X, interval_censored(lower, upper * (1 + 1e-13)), None)
    assert_allclose(narrow, params, atol=1e-9)
    assert_allclose(narrow_root, root, atol=1e-9)
