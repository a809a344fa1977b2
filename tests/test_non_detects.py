"""Kaplan-Meier and regression on order statistics for non-detects."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skcensor import interval_censored, left_censored, parse_censored, right_censored
from skcensor.exceptions import IdentifiabilityWarning, NoFiniteEstimateError
from skcensor.inference import ConfidenceIntervals
from skcensor.nonparametric import KaplanMeier, Turnbull, ros_impute
from tests.reference import reference_json

# The EPA's Unified Guidance (2009), example 15-1.
MANGANESE = parse_censored(
    [
        *("<5", "12.1", "16.9", "21.6", "<2", "<5", "7.7", "53.6", "9.5", "45.9", "<5", "5.3"),
        *("12.6", "106.3", "34.5", "6.3", "11.9", "10", "<2", "77.2", "17.9", "22.7", "3.3"),
        *("8.4", "<2"),
    ]
)


def worked_example(name):
    [case] = [
        case for case in reference_json("worked_examples.json")["cases"] if case["id"] == name
    ]
    return parse_censored(case["data"]["text"]), [item["value"] for item in case["expect"]]


def test_lead_in_soil_matches_proucl():
    y, [mean] = worked_example("lead_kaplan_meier_mean")
    _, expected = worked_example("lead_kaplan_meier_ucl")
    model = KaplanMeier().fit(y)
    found = ConfidenceIntervals(model, method="t", side="upper").mean().iloc[0]
    assert_allclose(found["estimate"], mean, rtol=1e-6)
    std = model.predict_distribution().std()[0]
    assert_allclose([std, found["std_error"], found["upper"]], expected, rtol=1e-4)


def test_a_non_detect_lies_below_a_detect_at_its_limit():
    y, [expected] = worked_example("left_censored_kaplan_meier")
    assert_allclose(KaplanMeier().fit(y).predict_distribution().cdf([3, 5, 6])[0], expected, 1e-6)


def tied_sample():
    rng = np.random.default_rng(0)
    return rng.integers(1, 15, 80), rng.random(80) < 0.6, rng.integers(0, 4, 80)


def test_the_curve_is_turnbulls_and_its_limits_are_scipys_in_the_mirror():
    value, seen, weights = tied_sample()
    y = left_censored(value, seen)
    model = pickle.loads(pickle.dumps(KaplanMeier().fit(y, sample_weight=weights)))
    peer = Turnbull(closed="neither").fit(y, sample_weight=weights)
    assert_allclose(model.survival_, peer.predict_distribution().sf(model.times_)[0], atol=1e-9)
    assert_allclose(model.log_likelihood_, peer.log_likelihood_)

    mirrored = stats.CensoredData.right_censored(-value.repeat(weights), ~seen.repeat(weights))
    below = stats.ecdf(mirrored).sf.confidence_interval(method="log-log")
    at = -model.times_[:-1] - 0.5
    assert_allclose(model.lower_[:-1], 1 - below.high.evaluate(at))
    assert_allclose(model.upper_[:-1], 1 - below.low.evaluate(at))
    assert model.lower_[-1] == 0 < model.upper_[-1]
    assert_allclose(ConfidenceIntervals(model).survival(model.times_), model.summary().iloc[:, 2:])


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (["<1", "<1", "2", "6"], [1, 1, 2, 6]),
        (["<2", "2", "3", "6"], [2, 2, 3, 6]),
        (["<0.5", "<1", "2", "6"], [0.5, 0.5, 2, 6]),
    ],
)
def test_the_lowest_non_detects_sit_at_the_lowest_limit(text, values):
    y = parse_censored(text)
    model = KaplanMeier().fit(y)
    assert_allclose(model.predict_distribution().std(), np.std(values))
    k = np.sum(y["lower"] == y["upper"])
    intervals = ConfidenceIntervals(model)
    for horizon in 2.5, np.inf:
        cut = np.minimum(values, horizon)
        expected = [cut.mean(), cut.std() / 2 * np.sqrt(k / (k - 1))]
        assert_allclose(intervals.restricted_mean(horizon).iloc[0, :2], expected)


@pytest.mark.parametrize("method", ["wald", "normal"])
def test_nothing_is_claimed_below_the_lowest_limit(method):
    intervals = ConfidenceIntervals(KaplanMeier().fit(MANGANESE), method=method)
    assert intervals.quantile(0.1)["lower"].item() == 0
    with pytest.warns(IdentifiabilityWarning, match="below the lowest limit, 2"):
        table = intervals.survival([1, 2])
    assert_allclose(table["lower"].iloc[0], table["lower"].iloc[1])
    assert table["upper"].iloc[0] == 1


def test_what_non_detects_cannot_give():
    with pytest.raises(NoFiniteEstimateError, match="Every row is a non-detect"):
        KaplanMeier().fit(parse_censored(["<1", "<2"]))
    with pytest.raises(ValueError, match="row 0. Use Turnbull"):
        KaplanMeier().fit(parse_censored(["<1", "2", ">3"]))
    model = KaplanMeier().fit(parse_censored(["<1", "<1", "3"]))
    with pytest.warns(IdentifiabilityWarning, match="two exact values"):
        assert ConfidenceIntervals(model).mean()["upper"].isna().all()
    with pytest.raises(ValueError, match="non-detects"):
        model.nelson_aalen()
    with pytest.raises(ValueError, match="non-detects"):
        ConfidenceIntervals(model).mean(age=1)


def test_ros_matches_the_unified_guidance():
    values = ros_impute(MANGANESE, offset=0)
    logs = np.log(values)
    found = [values.mean(), values.std(ddof=1) / values.mean(), logs.mean(), logs.std(ddof=1)]
    assert_allclose(found, [19.827673, 1.304725, 2.277175, 1.261431], rtol=1e-6)
    detected = MANGANESE["lower"] == MANGANESE["upper"]
    assert_array_equal(values[detected], MANGANESE["upper"][detected])


@pytest.mark.parametrize(
    ("name", "law"), [("normal", stats.norm(-1, 2)), ("weibull", stats.weibull_min(2, scale=3))]
)
def test_ros_restores_values_that_lie_on_the_line(name, law):
    values = law.ppf((np.arange(10) + 0.5) / 10)
    limit = law.ppf(0.3)
    y = left_censored(np.maximum(values, limit), values > limit)
    assert_allclose(ros_impute(y, name, offset=0.5), values)


@pytest.mark.parametrize(
    ("y", "settings", "message"),
    [
        (right_censored([1, 2, 3], [1, 1, 0]), {}, "row 2"),
        (interval_censored([1, 2, 0], [1, 2, 1], cutoff=9), {}, "truncated"),
        (left_censored([0, 2, 3], [1, 1, 0]), {}, "zero or negative in row 0"),
        (left_censored([1, 2, 2], [0, 1, 1]), {}, "two different"),
        (MANGANESE, {"distribution": "gamma"}, "must be one of"),
        (MANGANESE, {"offset": 1}, "offset"),
    ],
)
def test_ros_refusals(y, settings, message):
    with pytest.raises(ValueError, match=message):
        ros_impute(y, **settings)
