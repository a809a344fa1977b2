import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcensor import as_censored, interval_censored, left_censored, right_censored
from skcensor._models.nonparametric.positions import plotting_positions


def test_complete_data_get_benards_ranks_and_ties_their_mean():
    times, probabilities, weights = plotting_positions(as_censored([5, 1, 3, 3]))
    assert_allclose([times, weights], [[1, 3, 5], [1, 2, 1]])
    assert_allclose(probabilities, (np.array([1, 2.5, 4]) - 0.3) / 4.4)


def test_suspensions_get_johnsons_ranks_and_non_detects_their_mirror():
    time, event = np.arange(1.0, 41), np.random.default_rng(0).random(40) < 0.5
    ranks = [0.0]
    for remaining in (40 - np.arange(40))[event]:
        ranks.append(ranks[-1] + (41 - ranks[-1]) / (remaining + 1))
    expected = (np.array(ranks[1:]) - 0.3) / 40.4
    assert_allclose(plotting_positions(right_censored(time, event)).probabilities, expected)
    for y in left_censored(50 - time, event), interval_censored((50 - time) * event, 50 - time):
        mirrored = plotting_positions(y)
        assert_allclose(mirrored.times, 50 - time[event][::-1])
        assert_allclose(mirrored.probabilities, 1 - expected[::-1])


def test_delayed_entry_gets_the_middle_of_each_step():
    y = right_censored([2, 4, 5], [1, 1, 0], entry=[0, 0, 3])
    assert_allclose(plotting_positions(y), [[2, 4], [0.25, 0.625], [1, 1]])


def test_grouped_data_get_the_fraction_failed_at_each_inspection():
    y = interval_censored([0, 1, 2], [1, 2, np.inf])
    assert_allclose(plotting_positions(y, np.array([1.0, 3, 6])), [[1, 2], [0.1, 0.4], [1, 3]])


@pytest.mark.parametrize("width", [0, 2, np.inf])
def test_weights_act_as_repeated_rows(width):
    rng = np.random.default_rng(1)
    time, counts = rng.integers(1, 12, 40), rng.integers(0, 4, 40)
    y = interval_censored(time, time + np.where(rng.random(40) < 0.4, width, 0))
    assert_allclose(plotting_positions(y, 1.0 * counts), plotting_positions(np.repeat(y, counts)))


@pytest.mark.parametrize("build", [right_censored, left_censored])
def test_no_failures_give_no_points(build):
    assert len(plotting_positions(build([1, 2], [False, False])).times) == 0
