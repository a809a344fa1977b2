"""The search's fast path to the probability of a set, against the general path."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcensor._models.catalogue.set_probability import log_set_probability
from skcensor.distributions._catalogue.table import CATALOGUE
from tests.distributions.examples import NAMES, example


def assert_paths_agree(name, lower, upper):
    family = CATALOGUE[name]
    values = example(name)
    with np.errstate(all="ignore"):
        short = upper - lower < 1e-6
        fast = log_set_probability(family, values, lower[None], upper[None], short)[0]
        general = family.laws(values, len(lower)).log_probability(lower, upper)
    assert np.isfinite(general).all()
    assert_allclose(fast, general, rtol=1e-8)


@pytest.mark.parametrize("name", NAMES)
def test_open_and_closed_sets_in_the_body_and_in_both_tails(name):
    law = CATALOGUE[name].freeze(example(name))
    edges = np.r_[-np.inf, np.unique(law.ppf([1e-4, 0.01, 0.3, 0.8, 0.995, 0.9999])), np.inf]
    assert_paths_agree(name, edges[:-1], edges[1:])


@pytest.mark.parametrize("name", ["normal", "logistic"])
def test_hairline_sets_and_tails_that_underflow(name):
    lower = np.array([-np.inf, -2001, 2.5, 9, 2000, 2000])
    upper = np.array([-2000, -2000, 2.5 + 1e-12, 9 + 1e-10, 2001, np.inf])
    assert_paths_agree(name, lower, upper)
