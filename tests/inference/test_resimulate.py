import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import (
    CensoredWeibullMLE,
    WeibullAFT,
    as_censored,
    interval_censored,
    left_censored,
    right_censored,
)
from skcensor.datasets import load_galaxolide, load_motorettes
from skcensor.estimators._fitted import read_model_or_law
from skcensor.inference import goodness_of_fit
from skcensor.inference._goodness import resimulate
from skcensor.inference._goodness.resimulate import ModelResampler
from skcensor.inference._model_data import read_model_data
from tests import samples


def resamples(model, X, y=None, counts=None, size=2000):
    data = read_model_data(read_model_or_law(model), X, y, counts)
    return ModelResampler(data).draw(size, np.random.default_rng(0))


def draw(model, X, y=None):
    found = resamples(model, X, y)
    return found.y, found.weights


def test_a_failure_draws_its_limit_from_the_later_ones():
    y = right_censored([1, 2, 3, 4, 5], [0, 1, 0, 1, 0])
    limits = draw(stats.uniform(100, 1), y)[0]["lower"]
    assert (limits[:, [0, 2, 3, 4]] == [1, 3, 5, 5]).all()
    # Three rows were at risk of the limit at 3, and one met it.
    assert np.mean(limits[:, 1] == 3) == pytest.approx(1 / 3, abs=0.035)
    assert set(limits[:, 1]) == {3, 5}


def test_left_censoring_is_the_mirror_image():
    y = left_censored([5, 4, 3, 2, 1], [0, 1, 0, 1, 0])
    limits = draw(stats.uniform(0, 0.1), y)[0]["upper"]
    assert (limits[:, [0, 2, 3, 4]] == [5, 3, 1, 1]).all()
    assert np.mean(limits[:, 1] == 3) == pytest.approx(1 / 3, abs=0.035)


def test_detection_limit_classes_are_kept():
    y, law = load_galaxolide().target, stats.weibull_min(1.6, scale=24)
    low, high = np.unique(y["upper"][y["lower"] < y["upper"]])
    found = draw(law, y)[0]
    exact = found["lower"] == found["upper"]
    assert set(found[~exact].tolist()) == {(-np.inf, low), (low, high)}
    assert found["lower"][exact].min() > high
    assert exact.mean() == pytest.approx(law.sf(high), abs=0.006)


def test_a_table_is_multinomial_and_keeps_its_empty_classes():
    found, counts = draw(stats.expon(), interval_censored([0, 0, 2, 3], [1, 1, 3, 4]))
    assert sorted(found["upper"][0]) == [1, 2, 3, 4, np.inf]
    chances = stats.expon.cdf(found["upper"][0]) - stats.expon.cdf(found["lower"][0])
    assert_allclose(counts.mean(axis=0) / 4, chances, atol=0.02)


def test_current_status_rows_keep_their_inspections():
    found = draw(stats.expon(), interval_censored([0, 2], [1, np.inf]))[0]
    assert set(found[:, 0].tolist()) == {(-np.inf, 1), (1, np.inf)}
    assert set(found[:, 1].tolist()) == {(-np.inf, 2), (2, np.inf)}


def test_overlapping_intervals_are_reported_whatever_the_value_inside_them():
    """Then the rows, each spread over its range, are uniform on average."""
    rng = np.random.default_rng(0)
    lower = rng.uniform(0, 0.7, 40)
    upper = lower + rng.uniform(0.05, 0.3, 40) * (np.arange(40) > 9)
    found = draw(stats.uniform(), interval_censored(lower, upper))[0].ravel()
    assert stats.kstest(rng.uniform(found["lower"], found["upper"]), "uniform").pvalue > 0.001


def test_values_stay_in_their_windows():
    y = interval_censored([2, 4], [2, 4], entry=[1, 3], cutoff=[2.5, np.inf])
    found = as_censored(draw(stats.expon(), y)[0])["lower"]
    assert stats.kstest(found[:, 0] - 1, stats.truncexpon(1.5).cdf).pvalue > 0.001
    assert stats.kstest(found[:, 1] - 3, stats.expon.cdf).pvalue > 0.001


def test_each_level_of_a_designed_test_keeps_its_own_cut_off():
    X, y = load_motorettes(return_X_y=True)
    rows, found, _ = resamples(WeibullAFT().fit(X, y), X, y, size=200)
    for level in np.unique(X):
        own = X[:, 0] == level
        assert found["lower"][:, own[rows]].max() == y["lower"][own].max()


def profile(found):
    """Each resample's units of each kind, and the sum of their distribution functions."""
    weights = 1.0 if found.weights is None else found.weights
    lower, upper = (-np.expm1(-np.maximum(found.y[end], 0) / 10) for end in ("lower", "upper"))
    parts = [lower == upper, lower == 0, upper == 1, lower, upper]
    return (weights * np.array(parts)).sum(axis=-1)


@pytest.mark.parametrize("kind", samples.CENSORINGS)
def test_counts_are_resampled_as_their_units_would_be(kind, monkeypatch):
    X, y = samples.draw(kind=kind, n=24, p=1)
    X = X.round()
    counts = 2 + np.arange(24) % 5
    model = WeibullAFT().fit(X, y, counts)
    by_unit = resamples(model, X, y, counts, size=600)
    monkeypatch.setattr(resimulate, "_FEW_UNITS", 0)
    by_count = resamples(model, X, y, counts, size=600)
    assert by_unit.weights is None
    assert_allclose(by_count.weights.sum(axis=1), counts.sum())
    expected, found = profile(by_unit), profile(by_count)
    spread = expected.std(axis=1)
    assert (np.abs(found.mean(axis=1) - expected.mean(axis=1)) <= 0.25 * spread + 1e-9).all()
    assert_allclose(found.std(axis=1), spread, rtol=0.15, atol=1e-9)


@pytest.mark.parametrize("design", ["survivors", "non-detects", "intervals", "two stresses"])
def test_a_million_censored_units_cost_little(design):
    rng = np.random.default_rng(0)
    time = np.append(1000 * rng.random(40) ** (1 / 1.5), 1000)
    counts = np.append(np.ones(40), 1e6)
    X, y, model = None, right_censored(time, time < 1000), CensoredWeibullMLE()
    if design == "non-detects":
        y = left_censored(np.append(1 + rng.exponential(0.1, 40), 1), time < 1000)
    elif design == "intervals":
        y["lower"][:10] *= 0.9
    elif design == "two stresses":
        X, y, counts = np.c_[np.arange(82) < 41], np.tile(y, 2), np.tile(counts, 2)
        y[:40] = as_censored(1000 * rng.random(40) ** (1 / 1.5))
        model = WeibullAFT()
    model.fit(X, y, counts)
    tracemalloc.start()
    result = goodness_of_fit(model, X, y, n_resamples=39, random_state=0, sample_weight=counts)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6
    assert result.n_failed == 0 and result.pvalue > 0.05


def test_a_misfit_shows_beside_a_million_survivors():
    time = np.r_[np.linspace(10, 20, 20), np.linspace(980, 999, 20), 1000]
    y, counts = right_censored(time, time < 1000), np.append(np.ones(40), 1e6)
    model = CensoredWeibullMLE().fit(y, sample_weight=counts)
    options = {"n_resamples": 99, "random_state": 0, "sample_weight": counts}
    assert goodness_of_fit(model, y, **options).pvalue < 0.02


def test_exact_values_are_not_written_out_without_limit():
    y, counts = as_censored([1.0, 2, 3]), [1e6, 2e6, 1e6]
    with pytest.raises(ValueError, match="at most 250,000.*interval"):
        goodness_of_fit(stats.expon(), y, sample_weight=counts)
