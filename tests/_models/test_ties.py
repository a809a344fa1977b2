"""Ties in step curves: those that round-off hides, and those at the ends of intervals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcensor import interval_censored, left_censored, right_censored
from skcensor._models.nonparametric.breslow import breslow
from skcensor._models.nonparametric.positions import plotting_positions
from skcensor.metrics import brier_score, concordance_index
from skcensor.nonparametric import KaplanMeier, Turnbull
from skcensor.target._bounds import read_bounds


def noisy_and_rounded(unit, late):
    rng = np.random.default_rng(0)
    start = rng.uniform(1, 3000, 80).round(1)
    time = rng.integers(4, 12, 80) / 10
    entry = rng.integers(0, 5, 80) / 10 * (time > 0.4) * late
    event = rng.random(80) < 0.7
    noisy = right_censored(
        (start + time - start) * unit, event, entry=(start + entry - start) * unit
    )
    return noisy, right_censored(time * unit, event, entry=entry * unit)


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_round_off_changes_no_step_curve(unit, late):
    noisy, rounded = noisy_and_rounded(unit, late)
    assert len(np.unique(noisy["lower"])) > len(np.unique(rounded["lower"]))
    for estimator in KaplanMeier, Turnbull:
        found, expected = estimator().fit(noisy), estimator().fit(rounded)
        assert_allclose(found.summary(), expected.summary(), rtol=1e-8)
        assert found.score(noisy) == pytest.approx(expected.score(rounded))
    assert_allclose(plotting_positions(noisy), plotting_positions(rounded))
    others = np.ones(80), np.linspace(1, 2, 80), np.zeros(80, int)
    baselines = [breslow(read_bounds(y), *others)[1] for y in (noisy, rounded)]
    assert_allclose(*baselines)


@pytest.mark.parametrize(
    "times", [np.geomspace(1e-20, 1e20, 9), 1.7e9 + np.arange(9), 1 + 1e-7 * np.arange(9)]
)
def test_distinct_times_stay_apart(times):
    assert KaplanMeier().fit(times).times_.tolist() == times.tolist()


def test_a_dense_run_does_not_chain_into_one_time():
    times = np.append(1 + 1e-8 * np.arange(10), 5)
    assert KaplanMeier().fit(times).n_event_.tolist() == [2, 2, 2, 2, 2, 1]


def test_an_event_within_round_off_of_its_entry_is_at_risk():
    model = KaplanMeier().fit(right_censored([0.1 + 0.2, 1], [1, 0], entry=[0.3, 0]))
    assert_allclose(model.survival_, [0.5])


def test_intervals_that_overlap_by_round_off_only_meet():
    model = Turnbull().fit(interval_censored([0, 0.3], [0.1 + 0.2, 1]))
    assert_allclose(model.intervals_, [[0, 0.3], [0.3, 1]])


@pytest.mark.parametrize("window", [{}, {"entry": 0.5}, {"cutoff": 20}])
@pytest.mark.parametrize(("closed", "down", "up"), [("both", 0.1, 0), ("neither", 0, 0.1)])
def test_closed_ends_act_as_ends_moved_a_little(closed, down, up, window):
    rng = np.random.default_rng(1)
    lower = rng.integers(1, 8, 60)
    upper = lower + rng.integers(0, 4, 60)
    censored = lower < upper
    moved = interval_censored(lower - down * censored, upper - up * censored, **window)
    found = Turnbull(closed=closed).fit(interval_censored(lower, upper, **window))
    expected = Turnbull().fit(moved)
    assert found.log_likelihood_ == pytest.approx(expected.log_likelihood_)
    assert_allclose(found.mass_, expected.mass_, atol=1e-7)


def test_mass_below_a_limit_is_apart_from_mass_at_it():
    curve = Turnbull(closed="neither").fit(left_censored([4, 4, 4, 9], [0, 0, 1, 1]))
    assert_allclose(curve.predict_distribution().pdf(4), 1 / 4)
    assert_allclose(curve.predict_distribution().cdf(4), 3 / 4)


@pytest.mark.parametrize("start", [None, 0])
def test_a_non_detect_tied_with_a_detect_is_questioned(start):
    y = interval_censored([1, 2, start, 4], [1, 2, 4, 4])
    with pytest.warns(UserWarning, match="row 2.*closed='neither'"):
        default = Turnbull().fit(y, sample_weight=[0, 1, 1, 1])
    assert_allclose(default.mass_, [0.5, 0.5])
    assert_allclose(Turnbull().fit(y, sample_weight=[1, 1, 1, 0]).mass_, [0.5, 0.5])


def test_round_off_changes_no_score():
    noisy, rounded = noisy_and_rounded(1, late=False)
    predicted = np.random.default_rng(1).random(80)
    assert_allclose(concordance_index(noisy, predicted), concordance_index(rounded, predicted))
    assert_allclose(brier_score(noisy, predicted, 0.85), brier_score(rounded, predicted, 0.85))
