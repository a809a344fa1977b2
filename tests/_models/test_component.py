"""One family's terms in plain predictors, and the terms of sums and products of several."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcensor._likelihood.blocks import MemoryData
from skcensor._likelihood.chain_rule import BlockModel
from skcensor._likelihood.combine import log_of_sum, sum_of_logs
from skcensor._likelihood.terms import VALUE, blank_terms, first, pairs
from skcensor._models.component import ComponentRowModel
from skcensor._solvers.newton import Geometry
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.target._bounds import read_bounds
from tests._likelihood.test_chain_rule import WEIGHTS, assert_numerical_derivatives
from tests.samples import CENSORINGS, draw, scipy_log_likelihood

FAMILIES = ["weibull", "exponential", "lognormal", "loglogistic", "gamma"]
U = np.array([-2.0, -0.3, 0.4, 1.5])


@pytest.fixture(autouse=True)
def silence_floating_point():
    with np.errstate(all="ignore"):
        yield


class OneComponent(BlockModel):
    def __init__(self, family):
        self.row_model = ComponentRowModel(family)

    def designs(self, block):
        return [[None]] * self.row_model.n_predictors


@pytest.mark.parametrize("kind", CENSORINGS)
@pytest.mark.parametrize("name", FAMILIES)
def test_a_component_has_scipys_likelihood_and_numerical_derivatives(name, kind):
    family = ANALYTIC_FAMILIES[name]
    X, y = draw(kind=kind, n=40)
    data = MemoryData(X, read_bounds(y, positive=True), WEIGHTS)
    model = OneComponent(family)
    theta = np.array([0.3, -0.2])[: model.row_model.n_predictors]
    assert_numerical_derivatives(data, model, theta, Geometry())

    shape = np.exp(-0.2 * family.power)
    scale = np.exp(data.scaling.origin + 0.3) / (shape if name == "gamma" else 1)
    law = family.freeze(shape, scale) if family.power else family.freeze(scale)
    found = data.sum(model.derivatives, theta)
    assert_allclose(found.value, WEIGHTS @ scipy_log_likelihood(law, y), rtol=1e-10)


def piece(name, function, theta, predictors):
    model = ComponentRowModel(ANALYTIC_FAMILIES[name])
    terms = blank_terms(model.n_predictors, len(U))
    getattr(model, function)(U, theta[list(predictors)], terms)
    return terms, predictors


def pieces(theta):
    """They overlap in their predictors, and one has its own in another order."""
    return [
        piece("gamma", "log_pdf", theta, (0, 1)),
        piece("weibull", "log_cdf", theta, (3, 1)),
        piece("exponential", "log_sf", theta, (2,)),
    ]


@pytest.mark.parametrize(("combine", "plain"), [(log_of_sum, np.sum), (sum_of_logs, np.prod)])
def test_combined_terms_match_numerical_derivatives(combine, plain):
    theta = np.array([0.3, -0.2, 0.5, -0.4])
    found = combine(pieces(theta), 4)
    probabilities = [np.exp(terms[VALUE]) for terms, _ in pieces(theta)]
    assert_allclose(found[VALUE], np.log(plain(probabilities, axis=0)))
    slopes = {
        first(k): (combine(pieces(theta + step), 4) - combine(pieces(theta - step), 4)) / 2e-6
        for k, step in enumerate(1e-6 * np.eye(4))
    }
    for both, one, other in pairs(4):
        assert_allclose(found[one], slopes[one][VALUE], atol=1e-7)
        assert_allclose(found[both], slopes[one][other], atol=1e-7)


def test_an_empty_piece_adds_nothing_to_a_sum():
    kept = piece("weibull", "log_sf", np.zeros(2), (0, 1))
    empty = piece("weibull", "log_sf", np.array([-1e3, 0.0]), (0, 1))
    assert np.isinf(empty[0]).all()
    assert_allclose(log_of_sum([kept, empty], 2), kept[0], atol=1e-14)
