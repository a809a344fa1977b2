"""Standard deviations of every kind of law, whole and after an age."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from skcensor import AFTRegressor, RoystonParmarRegressor, right_censored
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.distributions._laws.analytic import AnalyticLaws
from skcensor.distributions._predicted import as_distribution
from skcensor.nonparametric import KaplanMeier
from tests.distributions.test_predicted import frozen
from tests.samples import draw
from tests.test_new_model import CureLaws


def analytic(name, sigma, q=None):
    return AnalyticLaws(ANALYTIC_FAMILIES[name], 1, 0.0, np.float64(sigma), q)


@pytest.mark.parametrize(
    "law",
    [
        *(stats.triang(0.3, 1, 2), stats.beta(0.1, 0.1), stats.gumbel_l(1e9, 3), stats.gamma(1e-3)),
        *(stats.pareto(2.01), stats.pareto(2), stats.t(2.1), stats.t(2), stats.norm(3, 2)),
        *(stats.poisson(1e6), stats.binom(5, 1.0), stats.zipf(3.1), stats.zipf(3)),
    ],
    ids=lambda law: f"{law.dist.name}{law.args}",
)
def test_scipy_laws_match_their_formulas(law):
    assert_allclose(frozen(law, 2).std(), [law.std()] * 2, rtol=1e-7)


def test_remaining_life_of_scipy_laws():
    ages = np.array([-1, 0.5, 3])
    expected = stats.truncnorm(ages, np.inf).std()
    assert_allclose(frozen(stats.norm(), 1).remaining(ages).std(), expected, rtol=1e-9)
    counts = stats.geom(0.3)  # which has no memory
    assert_allclose(frozen(counts, 1).remaining([0, 5, 1e8]).std(), counts.std(), rtol=1e-6)
    assert frozen(stats.cauchy(), 1).std() == np.inf


@pytest.mark.parametrize("family", ANALYTIC_FAMILIES)
def test_analytic_families(family):
    X, y = draw("gamma", "right", n=60, shape=6.0, seed=len(family))
    model = AFTRegressor(family).fit(None, y)
    law = model.distribution_
    assert_allclose(model.predict_distribution().std(), law.std(), rtol=1e-7)

    predicted = AFTRegressor(family).fit(X, y).predict_distribution(X[:2])
    before_all = -1e3 if family in ("normal", "logistic") else 0
    assert_allclose(predicted.remaining(before_all).std(), predicted.std(), rtol=1e-9)


@pytest.mark.parametrize(
    ("laws", "expected"),
    [
        (analytic("loglogistic", 0.499), stats.fisk(1 / 0.499).std()),
        (analytic("loglogistic", 0.5), np.inf),
        (analytic("loglogistic", 2), np.inf),
        (analytic("lognormal", 1e-7), 1e-7),
        (analytic("weibull", 10), stats.weibull_min(0.1).std()),
        (analytic("gamma", 10, 10.0), 10),
        (CureLaws(0.3, analytic("weibull", 1)), np.inf),
    ],
)
def test_heavy_tails_and_narrow_laws(laws, expected):
    predicted = as_distribution(laws)
    assert_allclose([predicted.std(), predicted.remaining(0).std()], expected, rtol=1e-7)


def test_a_tail_out_of_reach_is_nan_with_a_warning():
    with pytest.warns(RuntimeWarning, match="floating point"):
        assert np.isnan(as_distribution(analytic("lognormal", 20)).remaining(1).std())


def test_great_ages_keep_their_digits():
    ages = np.array([100, 1e5, 1e20])
    left = as_distribution(analytic("weibull", 0.5)).remaining(ages)
    assert_allclose(left.std(), (1 - ages**-2) / (2 * ages), rtol=1e-7)


def test_a_spline_matches_its_density():
    X, y = draw(kind="right", n=80, seed=1)
    left = RoystonParmarRegressor().fit(X, y).predict_distribution(X[:1]).remaining(3)
    t = np.linspace(0, left.ppf(1 - 1e-14)[0], 20_001)
    variance = integrate.simpson((t - left.mean()) ** 2 * left.pdf(t)[0], x=t)
    assert_allclose(left.std(), np.sqrt(variance), rtol=1e-7)


def test_step_curves():
    values = 1e6 + np.array([1, 2, 2, 5, 9])
    curve = KaplanMeier().fit(values).predict_distribution()
    assert_allclose(curve.std(), values.std())
    assert_allclose(curve.remaining(values[[0, 2, 3]]).std(), [values[1:].std(), 2, 0])
    for events in [1, 0], [0, 0]:
        assert (
            KaplanMeier().fit(right_censored([1, 2], events)).predict_distribution().std() == np.inf
        )
