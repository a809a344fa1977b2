import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import interval_censored, right_censored
from skcensor.distributions._laws.scipy_laws import ScipyLaws
from skcensor.distributions._predicted import as_distribution
from skcensor.metrics import d_calibration
from skcensor.nonparametric import KaplanMeier

UNIFORM = as_distribution(ScipyLaws(stats.uniform(0, 8), 1))


def test_exact_values_give_pearsons_test():
    values = np.random.default_rng(0).uniform(0, 8, 200)
    counts = np.histogram(values, 10, (0, 8))[0]
    result = d_calibration(values, UNIFORM)
    assert_allclose(result.bin_masses, counts)
    assert_allclose([result.statistic, result.pvalue], stats.chisquare(counts))


@pytest.mark.parametrize(
    ("y", "masses"),
    [
        (interval_censored([3], np.inf), [0, 0.2, 0.4, 0.4]),
        (interval_censored([-np.inf], 3), [2 / 3, 1 / 3, 0, 0]),
        (interval_censored([5], 6.5, entry=4), [0, 2 / 3, 1 / 3, 0]),
        (interval_censored([3.5], 3.5, cutoff=4), [0, 0, 0, 1]),
        (interval_censored([9], np.inf), [0, 0, 0, 1]),
    ],
)
def test_a_row_is_spread_over_its_range(y, masses):
    result = d_calibration(y, UNIFORM, n_bins=4, sample_weight=[3])
    assert_allclose(result.bin_masses / 3, masses, atol=1e-12)


def test_kaplan_meier_is_calibrated_on_its_own_data():
    rng = np.random.default_rng(1)
    y = right_censored(rng.integers(1, 9, 100), rng.random(100) < 0.6)
    assert_allclose(d_calibration(y, KaplanMeier().fit(y).predict_distribution(y)).bin_masses, 10)


def test_tells_a_wrong_model_from_the_right_one_under_truncation():
    rng = np.random.default_rng(2)
    life, entry = 10 * rng.weibull(2, 2000), rng.uniform(0, 8, 2000)
    life, entry = life[life > entry], entry[life > entry]
    y = interval_censored(np.floor(life), np.ceil(life), entry=entry)
    right, wrong = (
        as_distribution(ScipyLaws(stats.weibull_min(c, scale=10), len(y))) for c in (2, 1.5)
    )
    assert d_calibration(y, right).pvalue > 0.05
    assert d_calibration(y, wrong).pvalue < 1e-6


def test_refusals():
    with pytest.raises(ValueError, match="truncation window of row 0"):
        d_calibration(right_censored([10], [1], entry=9), UNIFORM)
    with pytest.raises(ValueError, match="n_bins"):
        d_calibration([1], UNIFORM, n_bins=1)
    with pytest.raises(TypeError, match="predict_distribution"):
        d_calibration([1], [0.5])
