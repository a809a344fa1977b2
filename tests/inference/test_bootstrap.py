"""Bootstrap intervals, against resampling by hand and against identities."""

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skcensor import (
    CensoredMLE,
    CensoredWeibullMLE,
    MatchingEstimator,
    QuantileWeibull,
    WeibullAFT,
    right_censored,
)
from skcensor.inference import ConfidenceIntervals
from skcensor.nonparametric import KaplanMeier
from tests.samples import draw

LIMITS = ["lower", "upper"]
X, Y = draw(kind="right", n=60)


def bootstrap(model, *data, **options):
    return ConfidenceIntervals(model, *data, method="bootstrap", **{"random_state": 0, **options})


def test_exponential_mean_matches_scipy():
    y = np.random.default_rng(0).exponential(size=50)
    found = bootstrap(CensoredMLE("exponential").fit(y), y, n_resamples=9999).mean().iloc[0]
    peer = stats.bootstrap([y], np.mean, method="percentile", random_state=1)
    assert_allclose(found[LIMITS], peer.confidence_interval, rtol=0.015)
    assert found["std_error"] == pytest.approx(y.std() / np.sqrt(50), rel=0.03)


@pytest.mark.parametrize("kind", ["left", "interval", "mixed", "entry"])
def test_errors_approach_the_sandwich(kind):
    y = draw(kind=kind, n=200, p=0)[1]
    model = CensoredWeibullMLE(covariance="robust").fit(y)
    found = bootstrap(model, y, n_resamples=300).parameters()
    assert_allclose(found["std_error"], model.standard_errors_, rtol=0.15)


@pytest.mark.parametrize(
    "model",
    [QuantileWeibull(), MatchingEstimator("weibull", "rank_regression"), KaplanMeier()],
    ids=repr,
)
def test_any_estimator_matches_refits_by_hand(model):
    rng = np.random.default_rng(1)
    by_hand = [model.fit(rng.choice(Y, 60)).predict_distribution().sf(8)[0] for _ in range(150)]
    found = bootstrap(model.fit(Y), Y, n_resamples=150).survival(8).iloc[0]
    assert found["estimate"] == pytest.approx(model.predict_distribution().sf(8)[0])
    assert found["std_error"] == pytest.approx(np.std(by_hand), rel=0.25)
    assert_allclose(found[LIMITS], np.quantile(by_hand, [0.025, 0.975]), atol=0.05)


def test_weights_are_repeated_rows():
    weights = np.arange(60) % 4
    model = CensoredWeibullMLE().fit(Y, sample_weight=weights)
    found = bootstrap(model, Y, sample_weight=weights, n_resamples=99).parameters()
    repeated = bootstrap(model, Y.repeat(weights), n_resamples=99).parameters()
    assert_allclose(found, repeated, rtol=1e-10)


def test_fractional_weights_count_by_their_sum():
    weights = np.full(60, 4.21)
    model = WeibullAFT(covariance="robust").fit(X, Y, weights)
    found = bootstrap(model, X, Y, sample_weight=weights, n_resamples=150).parameters()
    assert_allclose(found["std_error"], model.standard_errors_, rtol=0.2)
    with pytest.raises(ValueError, match="weights sum to 1,"):
        bootstrap(model.fit(X, Y, 1 / 60), X, Y, sample_weight=1 / 60)


def test_many_rows_are_predicted_in_blocks():
    intervals = bootstrap(WeibullAFT().fit(X, Y), X, Y, n_resamples=39)
    times = np.linspace(1, 20, 400)
    assert_allclose(intervals.survival(times, X)[-400:], intervals.survival(times, X[-1:]))


def test_copies_in_a_cluster_add_nothing():
    copies, labels = np.tile(Y, 4), np.tile(np.arange(60), 4)
    model = CensoredWeibullMLE().fit(copies)
    found = bootstrap(model, copies, clusters=labels).parameters()["std_error"]
    assert_allclose(found, bootstrap(model.fit(Y), Y).parameters()["std_error"], rtol=0.1)


def test_results_depend_on_the_seed_alone():
    model = WeibullAFT().fit(X, Y)
    with joblib.parallel_config(backend="threading"):
        spread = bootstrap(model, X, Y, n_resamples=60, n_jobs=2).parameters()
    assert_array_equal(spread, bootstrap(model, X, Y, n_resamples=60).parameters())
    assert not spread.equals(bootstrap(model, X, Y, n_resamples=60, random_state=1).parameters())


def test_failures_are_counted_and_reported():
    y = right_censored([1, 2] + [3] * 18, [1, 1] + [0] * 18)
    with pytest.warns(UserWarning, match="of 999 resamples could not be fitted.*no events"):
        intervals = bootstrap(CensoredWeibullMLE().fit(y), y)
    assert intervals.n_failed_ / 999 == pytest.approx(0.9**20, abs=0.03)
    assert np.isfinite(intervals.parameters()).all(axis=None)


def test_losing_a_rare_group_is_a_failure():
    rare = np.c_[np.arange(60) == np.argmax(Y["upper"] < np.inf)]
    with pytest.warns(UserWarning, match="rare group"):
        intervals = bootstrap(WeibullAFT().fit(rare, Y), rare, Y, n_resamples=40)
    assert 5 < intervals.n_failed_ < 25


def test_too_few_resamples_warn_and_progress_is_on_request(capsys):
    model = QuantileWeibull().fit(Y)
    with pytest.warns(UserWarning, match="at least 39"):
        bootstrap(model, Y, n_resamples=38)
    assert capsys.readouterr() == ("", "")
    assert bootstrap(model, Y, n_resamples=120, progress=True).n_failed_ == 0
    assert capsys.readouterr().err.endswith("] 120/120\n")


def test_a_curve_is_not_resampled_from_other_data():
    y = right_censored([1, 2, 3, 4, 5], [1, 1, 1, 1, 0])
    with pytest.raises(ValueError, match="not the data"):
        bootstrap(KaplanMeier().fit(y, sample_weight=[10, 20, 30, 40, 900]), y)


def test_forgetting_the_clusters_warns():
    model = CensoredWeibullMLE(covariance="robust").fit(Y, clusters=np.arange(len(Y)) // 3)
    with pytest.warns(UserWarning, match="Pass clusters="):
        bootstrap(model, Y)


def test_the_interval_for_an_end_of_the_support_lies_beyond_the_data():
    x = 2 + np.random.default_rng(0).exponential(size=40)
    model = CensoredMLE("exponential_2p").fit(x)
    lower, upper = bootstrap(model, x, n_resamples=99).parameters().loc["loc", ["lower", "upper"]]
    # The basic bootstrap puts the lower limit as far below the minimum as a later value is above.
    assert np.isclose(2 * x.min() - lower, np.sort(x)[1:8]).any()
    assert_allclose(upper, x.min())
