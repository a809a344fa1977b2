import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.ensemble import BaggingRegressor
from sklearn.model_selection import GridSearchCV, GroupKFold, ShuffleSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcensor import (
    AFTRegressor,
    CensoredMLE,
    RoystonParmarRegressor,
    WeibullAFT,
    predict_distribution,
)
from skcensor.interop import LifelinesRegressor
from skcensor.metrics import brier_score, d_calibration
from skcensor.model_selection import CensoredKFold, cross_val_distribution
from skcensor.nonparametric import KaplanMeier, Turnbull
from tests.samples import draw

X, Y = draw(kind="right", n=45)
FOLDS = list(CensoredKFold(2).split(Y))
AGES = np.linspace(1, 4, len(Y))
QUESTIONS = [
    lambda d, rows: d.sf([0, 5, np.inf]),
    lambda d, rows: d.cdf(AGES[rows], paired=True),
    lambda d, rows: d.pdf(5),
    lambda d, rows: d.hazard([5, np.inf]),
    lambda d, rows: d.cumulative_hazard(5),
    lambda d, rows: d.ppf([0, 0.3, 1]),
    lambda d, rows: d.mean(),
    lambda d, rows: d.restricted_mean(AGES[rows] + 5, paired=True),
    lambda d, rows: d.log_likelihood(Y[rows]),
    lambda d, rows: d.remaining(AGES[rows]).sf([1, 2]),
    lambda d, rows: d.remaining(AGES[rows]).median(),
    lambda d, rows: d.remaining(2).mean(),
]


def assert_each_row_is_its_folds(model):
    pooled = cross_val_distribution(model, X, Y, cv=2)
    parts = [predict_distribution(clone(model).fit(X[a], Y[a]), X[b]) for a, b in FOLDS]
    for ask in QUESTIONS:
        answer = ask(pooled, slice(None))
        for part, (_, test) in zip(parts, FOLDS, strict=True):
            assert_allclose(answer[test], ask(part, test), rtol=1e-8)
    draws = pooled.rvs(200, random_state=0)
    assert_allclose((draws > 8).mean(axis=1), pooled.sf(8), atol=0.15)


@pytest.mark.parametrize(
    "model",
    [
        make_pipeline(StandardScaler(), WeibullAFT()),
        GridSearchCV(AFTRegressor(), {"distribution": ["normal", "lognormal"]}, cv=2),
        RoystonParmarRegressor(n_knots=1),
        CensoredMLE("gumbel_max"),
        KaplanMeier(),
        Turnbull(),
    ],
    ids=lambda model: type(model).__name__,
)
def test_every_method(model):
    assert_each_row_is_its_folds(model)


@pytest.mark.parametrize("name", ["CoxPHFitter", "WeibullAFTFitter"])
def test_every_method_of_lifelines_models(name):
    lifelines = pytest.importorskip("lifelines")
    assert_each_row_is_its_folds(LifelinesRegressor(getattr(lifelines, name)()))


def test_groups_weights_and_jobs():
    groups = np.arange(len(Y)) % 7
    weights = np.arange(len(Y)) % 3
    options = {"cv": GroupKFold(3), "groups": groups}
    expected = cross_val_predict(WeibullAFT(), X, Y, params={"sample_weight": weights}, **options)
    with parallel_config("threading"):
        found = cross_val_distribution(
            WeibullAFT(), X, Y, sample_weight=weights, n_jobs=2, **options
        )
    assert_allclose(found.median(), expected)


def test_the_target_alone_with_one_row_a_fold():
    times = np.array([1.0, 2, 4, 9])
    found = cross_val_distribution(CensoredMLE("exponential"), times, cv=4)
    assert_allclose(found.mean(), (times.sum() - times) / 3)


def test_the_metrics_take_it():
    pooled = cross_val_distribution(WeibullAFT(), X, Y, cv=2)
    assert_allclose(brier_score(Y, pooled, [5, 9]), brier_score(Y, pooled.sf([5, 9]), [5, 9]))
    masses = sum(
        d_calibration(Y[b], WeibullAFT().fit(X[a], Y[a]).predict_distribution(X[b])).bin_masses
        for a, b in FOLDS
    )
    assert_allclose(d_calibration(Y, pooled).bin_masses, masses)


def test_refusals():
    with pytest.raises(ValueError, match="exactly once"):
        cross_val_distribution(WeibullAFT(), X, Y, cv=ShuffleSplit(2, random_state=0))
    with pytest.raises(TypeError, match="does not predict a distribution"):
        cross_val_distribution(BaggingRegressor(WeibullAFT(), 1, random_state=0), X, Y, cv=2)
    pooled = cross_val_distribution(WeibullAFT(), X, Y, cv=2)
    with pytest.raises(ValueError, match="negative time in row 44"):
        pooled.log_likelihood(np.append(AGES[1:], -1))
    with pytest.raises(ValueError, match="each of the 45 rows"):
        pooled.log_likelihood(Y[:5])
