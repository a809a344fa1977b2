"""The search on a condensed sample, against the search on every row."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcensor import CensoredMLE, interval_censored, right_censored
from skcensor._models.catalogue import large_samples
from skcensor._models.catalogue.condensed import condense
from skcensor._models.catalogue.sample import read_sample
from skcensor.distributions._catalogue.table import CATALOGUE
from skcensor.exceptions import NoFiniteEstimateError


def target(kind, n):
    rng = np.random.default_rng(1)
    x = rng.gamma(4, 25, n)
    if kind == "intervals":
        return interval_censored(x * rng.uniform(0.7, 1, n), x * rng.uniform(1, 1.4, n))
    end = rng.uniform(50, 400, n)
    entry = rng.uniform(0, 0.9, n) * np.minimum(x, end) if kind == "truncated" else None
    return right_censored(np.minimum(x, end), x <= end, entry=entry)


@pytest.mark.parametrize("kind", ["censored", "intervals", "truncated"])
def test_a_condensed_sample_has_nearly_the_same_likelihood(kind):
    weights = np.random.default_rng(0).choice([0.5, 1, 4], 10_000)
    sample = read_sample(CATALOGUE["gumbel"], {}, target(kind, 10_000), weights)
    condensed = condense(sample, 1)
    values = {"loc": np.array([60.0, 77, 90]), "scale": np.array([50.0, 38, 30])}
    assert condensed.n_terms < 300
    with np.errstate(all="ignore"):
        found = condensed.mean_log_likelihood(values)
        assert_allclose(found, sample.mean_log_likelihood(values), rtol=0, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "kind", "n"),
    [
        ("weibull_3p", "censored", 500),
        ("generalized_extreme_value", "truncated", 500),
        ("exponential_2p", "intervals", 500),
        ("laplace", "censored", 1200),
    ],
)
def test_the_fit_is_that_of_all_the_rows(name, kind, n, monkeypatch):
    y = target(kind, n)
    quick = CensoredMLE(name).fit(y)
    monkeypatch.setattr(large_samples, "_LEAST_TERMS", np.inf)
    plain = CensoredMLE(name).fit(y)
    assert quick.log_likelihood_ == pytest.approx(plain.log_likelihood_, abs=1e-7)
    assert_allclose(quick.params_, plain.params_, rtol=1e-5)
    assert_allclose(quick.standard_errors_, plain.standard_errors_, rtol=1e-3)


def test_a_ridge_towards_the_gumbel_is_no_maximum():
    y = target("censored", 1000)
    assert CensoredMLE("generalized_extreme_value").fit(y).shape_ < 0  # so there is no upper end
    with pytest.raises(NoFiniteEstimateError, match="shape tends to inf"):
        CensoredMLE("weibull_3p_max").fit(y)
