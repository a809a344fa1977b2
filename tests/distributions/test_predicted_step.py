import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skcensor.distributions._laws.step import StepLaws
from skcensor.distributions._predicted import as_distribution

TIMES = np.array([1.0, 2, 4, 7])
MASSES = np.array([[2, 2, 3, 1], [0, 4, 0, 4], [1, 1, 1, 5]]) / 8


def steps(times, survival, n_rows):
    return as_distribution(StepLaws(times, survival, n_rows))


def test_each_row_matches_scipy():
    rows = steps(TIMES, 1 - MASSES.cumsum(axis=1), 3)
    grid, q = np.arange(0, 8.5, 0.5), [0.01, 0.125, 0.3, 0.5, 0.9, 1]
    for row, masses in enumerate(MASSES):
        peer = stats.rv_discrete(values=(TIMES, masses))
        assert_allclose(rows.sf(grid)[row], peer.sf(grid), atol=1e-15)
        assert_allclose(rows.pdf(grid)[row], peer.pmf(grid))
        assert_array_equal(rows.ppf(q)[row], peer.ppf(q))
        assert_allclose(rows.mean()[row], peer.mean())
        assert_allclose(rows.restricted_mean(grid)[row], np.minimum(grid[:, None], TIMES) @ masses)
    assert_array_equal(rows.ppf(0), [1, 2, 1])
    assert_allclose(rows.hazard([2, 4, 7], paired=True), [1 / 3, 0, 1])
    assert_allclose(rows.rvs(20_000, random_state=0).mean(axis=1), rows.mean(), rtol=0.02)


def test_remaining_life_on_a_shared_curve():
    left = steps(TIMES, 1 - MASSES[0].cumsum(), 2).remaining([0, 2])
    assert_allclose(left.mean(), [25 / 8, (3 * 2 + 5) / 4])
    assert_allclose(left.median(), [2, 2])
    assert_allclose(left.restricted_mean(3), [18 / 8, 9 / 4])


def test_a_curve_that_stops_short_invents_nothing():
    rows = steps(TIMES[:2], np.array([[0.8, 0.6], [0.5, 0.0]]), 2)
    assert_allclose(rows.sf(100), [0.6, 0])
    assert_array_equal(rows.median(), [np.inf, 1])
    assert_allclose(rows.mean(), [np.inf, 1.5])
    assert_allclose(rows.remaining(1).mean(), [np.inf, 1])
    assert_allclose(np.isinf(rows.rvs(5000, random_state=0)).mean(axis=1), [0.6, 0], atol=0.03)


def test_rounding_does_not_move_the_median():
    for n in range(2, 200, 2):
        survival = np.cumprod(1 - 1 / np.arange(n, 0, -1))
        assert steps(np.arange(1.0, n + 1), survival, 1).median() == n / 2
