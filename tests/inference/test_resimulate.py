import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import WeibullAFT, as_censored, interval_censored, left_censored, right_censored
from skcensor.datasets import load_galaxolide, load_motorettes
from skcensor.estimators._fitted import read_model_or_law
from skcensor.inference._goodness.resimulate import ModelResampler
from skcensor.inference._model_data import read_model_data


def draw(model, X, y=None, size=2000):
    data = read_model_data(read_model_or_law(model), X, y)
    return ModelResampler(data).draw(size, np.random.default_rng(0))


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
    found = draw(WeibullAFT().fit(X, y), X, y, 200)[0]
    for level in np.unique(X):
        own = X[:, 0] == level
        assert found["lower"][:, own].max() == y["lower"][own].max()
