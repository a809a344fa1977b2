"""Discrete laws at counts far from the usual trial values."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from skcensor import CensoredMLE, interval_censored, right_censored
from skcensor.distributions._catalogue.table import CATALOGUE

LARGE = {
    "binomial": {"n": 100_000, "p": 0.3},
    "geometric": {"p": 1e-5},
    "katz": {"alpha": 300, "beta": 0.5},
    "lagrange_poisson": {"theta": 400, "lam": 0.3},
    "logarithmic_series": {"p": 0.9999},
    "negative_binomial": {"n": 50, "p": 0.001},
    "poisson": {"mu": 1e7},
}


@pytest.mark.parametrize("name", LARGE)
def test_large_truncated_classes_give_the_parameters_back(name):
    law = CATALOGUE[name].freeze(LARGE[name])
    edges = np.r_[law.ppf([0.2, 0.4, 0.6, 0.8, 0.95]), np.inf]
    y = interval_censored(edges[:-1], edges[1:], entry=edges[0])
    model = CensoredMLE(name, fixed={"n": 100_000} if name == "binomial" else None)
    model.fit(y, sample_weight=1000 * np.diff(law.cdf(edges)))
    assert model.params_ == pytest.approx([LARGE[name][key] for key in model.param_names_], 1e-3)


def test_a_censored_count_whose_tail_underflows():
    x = np.array([480.0, 500, 510, 530] * 20)
    beyond = np.arange(3001, 3500)

    def loss(mu):
        tail = special.logsumexp(stats.poisson.logpmf(beyond, mu))
        return -stats.poisson.logpmf(x, mu).sum() - tail

    best = optimize.minimize_scalar(loss, bounds=(400, 700), options={"xatol": 1e-8})
    model = CensoredMLE("poisson").fit(right_censored([*x, 3000], [*(x > 0), False]))
    assert (model.mu_, model.log_likelihood_) == pytest.approx((best.x, -best.fun))


@pytest.mark.parametrize("ones", [3, 10_000])
def test_a_logarithmic_series_solves_its_equation_for_the_mean(ones):
    x = np.array([1, 30, 1e6])
    weights = [ones, 1, 1]
    mean = np.average(x, weights=weights)
    rest = optimize.brentq(lambda q: -(1 - q) / (q * np.log(q)) - mean, 1e-9, 0.5, xtol=1e-18)
    model = CensoredMLE("logarithmic_series").fit(x, sample_weight=weights)
    assert 1 - model.p_ == pytest.approx(rest, rel=1e-4)


def test_a_zeta_censored_beyond_any_sum():
    y = interval_censored([0, 1e12], [1e12, np.inf])
    model = CensoredMLE("zeta").fit(y, sample_weight=[95, 5])
    assert special.zeta(model.a_, 1e12 + 1) / special.zeta(model.a_) == pytest.approx(0.05)
