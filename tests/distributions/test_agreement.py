"""Every family's and every estimator's figures agree, out to a cumulative hazard of 1,000."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import (
    AFTRegressor,
    CensoredMLE,
    CensoredWeibullMLE,
    MatchingEstimator,
    MiddleCensoredEM,
    QuantileWeibull,
    WeibullAFT,
)
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.distributions._catalogue.table import CATALOGUE
from skcensor.distributions._predicted import as_distribution, laws_of
from skcensor.interop import LifelinesRegressor
from skcensor.nonparametric import KaplanMeier, Turnbull
from tests.distributions.agreement import check_continuous, check_counts
from tests.distributions.examples import NAMES, example
from tests.distributions.test_predicted import frozen
from tests.samples import draw

# Tails about as heavy as 1 / t, and the last cumulative hazard that is checked before t overflows.
OVERFLOWING = {"cauchy": 60, "slash": 60, "alpha": 60, "zeta": 720}
# The limits of the examples' hazards. The others are inf, or 1 for counts.
FINAL_HAZARDS = {
    **dict.fromkeys(OVERFLOWING, 0),
    **dict.fromkeys(["generalized_logistic", "frechet", "inverted_gamma", "lognormal"], 0),
    **dict.fromkeys(["lognormal_3p", "loglogistic", "pareto", "generalized_pareto"], 0),
    **dict.fromkeys(["generalized_extreme_value", "generalized_gamma", "johnson_su"], 0),
    **dict.fromkeys(["wakeby", "yule"], 0),
    **dict.fromkeys(["logistic", "laplace", "exponential", "exponential_2p", "gumbel"], 0.5),
    **dict.fromkeys(["gamma", "gamma_3p", "geometric_extreme_exponential"], 0.5),
    **dict.fromkeys(["inverse_gaussian", "inverse_gaussian_3p"], 1),
    **dict.fromkeys(["pearson3", "logistic_exponential"], 1.25),
    **dict.fromkeys(["lost_games", "generalized_lost_games"], 1 - 4 * 0.7 * 0.3),
    **dict.fromkeys(["katz"], 0.6),
    "fatigue_life": 1 / (4 * 0.6**2),
    "asymmetric_laplace": 0.8,
    "borel_tanner": 1 - 0.5 * np.exp(0.5),
    "lagrange_poisson": 1 - 0.3 * np.exp(0.7),
    "consul": 1 / 9,
    "geeta": 0.04,
    "geometric": 0.25,
    "logarithmic_series": 0.15,
    "negative_binomial": 0.4,
}


@pytest.mark.parametrize("name", NAMES)
def test_every_family_of_the_catalogue(name):
    family = CATALOGUE[name]
    laws = family.laws(example(name), 1)
    predicted = as_distribution(laws)
    checked = (check_counts if family.discrete else check_continuous)(predicted)
    if laws.last_time() == np.inf:
        assert checked[-1] == OVERFLOWING.get(name, 1000)
    limit = FINAL_HAZARDS.get(name, 1 if family.discrete else np.inf)
    assert_allclose(predicted.hazard(np.inf), limit, rtol=1e-8)


def test_laws_that_the_catalogue_does_not_know():
    assert check_continuous(frozen(stats.nakagami(2), 1))[-1] == 1000
    assert check_counts(frozen(stats.betanbinom(1, 2.5, 2), 1))[-1] == 1000  # Waring's


@pytest.mark.parametrize("family", ANALYTIC_FAMILIES)
def test_regressions(family):
    X, y = draw("gamma", "right", n=60, shape=6.0, seed=len(family))
    features = None if family == "exponential" else [0]
    model = AFTRegressor(family, shape_features=features).fit(X, y)
    assert check_continuous(model.predict_distribution(X[:3]))[-1] == 1000


@pytest.mark.parametrize(
    ("model", "n_features"),
    [
        (WeibullAFT(), 2),
        (MiddleCensoredEM(), 2),
        (CensoredWeibullMLE(), 0),
        (QuantileWeibull(), 0),
        (CensoredMLE("lognormal"), 0),
        (MatchingEstimator("gumbel"), 0),
    ],
    ids=lambda value: type(value).__name__,
)
def test_other_parametric_estimators(model, n_features):
    X, y = draw(kind="middle" if n_features else "none", n=40, p=n_features, seed=1)
    if n_features:
        predicted = model.fit(X, y).predict_distribution(X[:3])
    else:
        predicted = model.fit(y).predict_distribution()
    assert check_continuous(predicted)[-1] == 1000


def check_steps(predicted):
    """At every step that leaves survivors."""
    steps = laws_of(predicted).steps
    totals = predicted.cumulative_hazard(steps)
    before = np.pad(totals[:, :-1], [(0, 0), (1, 0)])
    assert_allclose(predicted.sf(steps) + predicted.cdf(steps), 1)
    assert_allclose(predicted.hazard(steps), -np.expm1(before - totals), atol=1e-12)
    assert_allclose(predicted.pdf(steps), predicted.hazard(steps) * np.exp(-before), atol=1e-300)
    median = predicted.median()
    assert (predicted.sf(median, paired=True) <= 0.5 + 1e-9).all()
    assert (predicted.sf(np.nextafter(median, 0), paired=True) > 0.5).all()
    for at in range(0, len(steps) - 1, 5):
        left = predicted.remaining(steps[at])
        survival = np.exp(totals[:, [at]] - totals[:, at:-1])
        area = survival @ np.diff(steps[at:])
        assert_allclose(left.restricted_mean(steps[-1] - steps[at]), area, rtol=1e-9)
        assert_allclose(left.mean(), np.where(totals[:, -1] < np.inf, np.inf, area), rtol=1e-9)
    assert_allclose(predicted.hazard(np.inf), totals[:, -1] == np.inf)


@pytest.mark.parametrize(
    ("model", "kind"), [(KaplanMeier(), "right"), (KaplanMeier(), "none"), (Turnbull(), "middle")]
)
def test_step_curves(model, kind):
    _, y = draw(kind=kind, n=30, p=0, seed=2)
    check_steps(model.fit(y).predict_distribution())


def wrapped(name, **settings):
    fitter = getattr(pytest.importorskip("lifelines"), name)(**settings)
    X, y = draw(kind="right", n=60, p=1, seed=3)
    return LifelinesRegressor(fitter).fit(pd.DataFrame(X, columns=["x"]), y)


def test_a_wrapped_cox_model():
    model = wrapped("CoxPHFitter")
    predicted = model.predict_distribution(pd.DataFrame({"x": [-15, 0.1, 15]}))
    assert predicted.cumulative_hazard(1e9).max() > 1000
    check_steps(predicted)


@pytest.mark.parametrize(
    ("name", "settings"),
    [("LogNormalAFTFitter", {}), ("PiecewiseExponentialRegressionFitter", {"breakpoints": [1.0]})],
)
def test_wrapped_parametric_fitters(name, settings):
    predicted = wrapped(name, **settings).predict_distribution(pd.DataFrame({"x": [0.3, 0.5]}))
    assert check_continuous(predicted)[-1] == 1000
