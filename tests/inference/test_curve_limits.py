"""Kaplan-Meier's intervals without a bootstrap, and the Nelson-Aalen hazard."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skcensor import left_censored, parse_censored, right_censored
from skcensor.exceptions import IdentifiabilityWarning
from skcensor.inference import ConfidenceIntervals
from skcensor.nonparametric import KaplanMeier
from tests.format1 import load
from tests.reference import reference_data, reference_json
from tests.test_nonparametric import delayed_sample

LIMITS = ["lower", "upper"]
TIME, EVENT, ENTRY, WEIGHTS = delayed_sample()
MODEL = KaplanMeier(level=0.9).fit(right_censored(TIME, EVENT, entry=ENTRY))
SHORT = KaplanMeier().fit(right_censored([1, 2, 3, 4, 6], [1, 1, 0, 0, 0]))


@pytest.mark.parametrize("name", ["data/lung", "models/data/armature", "models/data/rossi_pooled"])
def test_restricted_means_and_cumulative_hazards_match_r(name):
    _, y, weights = reference_data(f"{name}.csv")
    model = KaplanMeier().fit(y, sample_weight=weights)
    ask = {
        "restricted_mean": ConfidenceIntervals(model).restricted_mean,
        "cumulative_hazard": model.nelson_aalen,
        "cumulative_hazard_split_ties": lambda times: model.nelson_aalen(times, split_ties=True),
    }
    [fit] = reference_json(f"models/cases/curve_{name.rpartition('/')[2]}.json")["fits"]
    for curve in fit["expect"]["curves"]:
        table = ask[curve["what"]](curve["times"])
        assert_allclose(table[["estimate", "std_error"]].T, [curve["value"], curve["se"]], 1e-9)


def test_quantiles_and_cumulative_hazards_match_lifelines():
    lifelines = pytest.importorskip("lifelines")
    with warnings.catch_warnings(action="ignore"):
        band = lifelines.KaplanMeierFitter(alpha=0.1).fit(TIME, EVENT, entry=ENTRY)
        expected = lifelines.utils.qth_survival_times([0.9, 0.5, 0.2], band.confidence_interval_)
        peer = lifelines.NelsonAalenFitter(alpha=0.1).fit(TIME, EVENT, entry=ENTRY)
    assert_allclose(
        ConfidenceIntervals(MODEL, level=0.9).quantile([0.1, 0.5, 0.8])[LIMITS], expected
    )
    table = MODEL.nelson_aalen(split_ties=True)
    assert_allclose(table[LIMITS], peer.confidence_interval_.loc[table.index])


def test_survival_is_the_summary_at_any_level_and_side():
    times = MODEL.times_[:-1] + 0.5
    expected = MODEL.summary().iloc[:-1, 2:]
    assert_allclose(ConfidenceIntervals(MODEL, level=0.9).survival(times), expected)
    one_sided = ConfidenceIntervals(MODEL, side="lower").survival(times)
    assert_allclose(one_sided["lower"], expected["lower"])
    assert (one_sided["upper"] == 1).all()
    plain = ConfidenceIntervals(MODEL, method="normal").survival(times)
    assert_allclose(plain["upper"] - plain["estimate"], 1.959964 * expected["std_error"], 1e-6)


def test_complete_data_get_students_interval():
    values = np.array([-1.0, 2, 2, 5, 11])
    found = ConfidenceIntervals(KaplanMeier().fit(values), method="t").mean()
    assert_allclose(found[LIMITS].iloc[0], stats.ttest_1samp(values, 0).confidence_interval())


def test_remaining_life_is_the_curve_of_those_who_reach_the_age():
    intervals = ConfidenceIntervals(MODEL)
    for row, age in enumerate([2.5, 4]):
        own = age < TIME
        y = right_censored(TIME[own] - age, EVENT[own], entry=np.maximum(ENTRY[own] - age, 0))
        later = ConfidenceIntervals(KaplanMeier().fit(y))
        for name, at in ("survival", [1, 6]), ("quantile", [0.3]), ("restricted_mean", [0, 7]):
            found = getattr(intervals, name)(at, age=[2.5, 4]).loc[row]
            assert_allclose(found, getattr(later, name)(at))


def test_limits_beyond_follow_up_are_open():
    intervals = ConfidenceIntervals(SHORT)
    with pytest.warns(IdentifiabilityWarning, match="beyond 6") as caught:
        survival = intervals.survival([6, 7])
        areas = intervals.restricted_mean([6, 8])
        mean = intervals.mean().iloc[0]
        hazard = SHORT.nelson_aalen([6, 7])
    assert [warning.filename for warning in caught] == [__file__] * 4
    assert_allclose(survival[LIMITS], [[SHORT.lower_[-1], SHORT.upper_[-1]], [0, SHORT.upper_[-1]]])
    assert_allclose([areas["lower"][8], mean["lower"]], areas["lower"][6])
    assert mean["estimate"] == mean["upper"] == hazard["upper"][7] == np.inf
    assert_allclose(hazard["estimate"], 1 / 5 + 1 / 4)
    assert_array_equal(intervals.quantile(0.99)[LIMITS], [[6, np.inf]])


def test_no_certainty_is_claimed_before_the_first_event():
    intervals = ConfidenceIntervals(SHORT)
    assert_allclose(intervals.survival([0, 0.5])["lower"], [1, SHORT.lower_[0]])
    assert_allclose(intervals.restricted_mean(0.5)["lower"], 0.5 * SHORT.lower_[0])
    assert intervals.quantile(0.01)["lower"].item() == 0
    survivors = ConfidenceIntervals(KaplanMeier().fit(right_censored([2, 3], [0, 0])))
    assert_array_equal(survivors.survival(1)[LIMITS], [[0, 1]])


@pytest.mark.parametrize("method", ["wald", "normal"])
@pytest.mark.parametrize(("n_low", "limit"), [(3, 1), (5, 1), (12, 0.5)])
def test_a_few_low_non_detects_do_not_vouch_for_the_rest(n_low, limit, method):
    """If the median were 0.9, all of n would be below 0.5 with a chance of up to 1 / 2**n."""
    y = parse_censored(["<1"] * (17 - n_low) + ["<0.5"] * n_low + ["1.2", "2.5", "3.1"])
    found = ConfidenceIntervals(KaplanMeier().fit(y), method=method).quantile(0.5)
    assert_array_equal(found[LIMITS], [[0, limit]])


def test_a_few_late_survivors_do_not_vouch_for_the_rest():
    y = right_censored([1, 2, 3, 4, 10], [1, 1, 1, 0, 0])
    intervals = ConfidenceIntervals(KaplanMeier().fit(y, sample_weight=[1, 1, 1, 14, 3]))
    assert_array_equal(intervals.quantile(0.5)[LIMITS], [[4, np.inf]])
    assert_array_equal(intervals.quantile(0.5, age=1.5)[LIMITS], [[2.5, np.inf]])


def test_one_censoring_time_gives_the_binomial_limit():
    y = right_censored([1, 2, 3, 9], [1, 1, 1, 0])
    intervals = ConfidenceIntervals(KaplanMeier().fit(y, sample_weight=[1, 1, 1, 17]))
    most_failed = stats.binomtest(3, 20).proportion_ci().high
    assert intervals.quantile(most_failed + 0.02)["lower"].item() == 9


def test_the_upper_limit_of_a_median_among_non_detects_covers():
    rng = np.random.default_rng(0)
    limits = np.repeat([1, 0.5], [17, 3])
    misses = 0
    for values in rng.lognormal(np.log(0.55), 0.6, (300, 20)):
        if (values > limits).any():
            model = KaplanMeier().fit(left_censored(np.maximum(values, limits), values > limits))
            misses += ConfidenceIntervals(model).quantile(0.5)["upper"].item() < 0.55
    assert misses <= 0.025 * 300


def test_an_old_pickle_has_intervals():
    model = load("kaplan_meier")
    assert_allclose(ConfidenceIntervals(model).survival(model.times_)["lower"], model.lower_)


def test_refusals():
    with pytest.raises(ValueError, match="nelson_aalen"):
        ConfidenceIntervals(MODEL).hazard(3)
    with pytest.raises(ValueError, match="method='bootstrap'"):
        ConfidenceIntervals(MODEL, method="profile")
    with pytest.raises(ValueError, match="0 degrees of freedom"):
        ConfidenceIntervals(KaplanMeier().fit([3]), method="t")
