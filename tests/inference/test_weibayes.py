"""Limits under a known shape, and the tests that are planned to reach them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import CensoredMLE, interval_censored, right_censored
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.inference import ConfidenceIntervals, demonstration_plan, weibayes

TWO_FAILURES = right_censored([100, 300, 400], [1, 1, 0])


def limits(y, **options):
    return weibayes(y, **options).loc["scale"].to_numpy()


def test_the_examples_of_the_nist_handbook():
    """NIST/SEMATECH e-Handbook, section 8.4.5.1."""
    assert_allclose(limits(right_censored([800], [0])), [np.inf, 267, np.inf], atol=0.5)
    assert_allclose(limits(TWO_FAILURES, level=0.9, side="two-sided"), [400, 127, 2251], atol=0.5)
    assert_allclose(limits(TWO_FAILURES, side="upper"), [400, 0, 2251], atol=0.5)


def test_a_test_stopped_at_a_failure_has_the_exact_limits():
    y = right_censored([3, 5, 9, 9], [1, 1, 1, 0])
    model = CensoredMLE("weibull", fixed={"shape": 2.5}).fit(y)
    wanted = ConfidenceIntervals(model, y, method="exact").parameters().loc["scale"]
    found = limits(y, shape=2.5, side="two-sided", terminated="failure")
    assert_allclose(found, wanted[["estimate", "lower", "upper"]], rtol=1e-6)


def test_weights_are_repeats_and_late_entry_counts_the_time_watched():
    y = right_censored([3, 5, 9, 1e300], [1, 0, 0, 1], entry=[1, 0, 4, 0])
    found = limits(y, shape=2, sample_weight=[2, 1, 3, 0])
    exposure = 2 * (9 - 1) + 25 + 3 * (81 - 16)
    assert_allclose(found[:2] ** 2, [exposure / 2, 2 * exposure / stats.chi2.ppf(0.95, 6)])


def test_no_unit_of_time_overflows():
    times = np.array([1.0, 2, 3])
    small, large = (limits(right_censored(u * times, [1, 0, 0]), shape=40) for u in (1, 1e100))
    assert_allclose(large, 1e100 * small)


def test_the_error_for_no_events_points_here():
    with pytest.raises(NoFiniteEstimateError, match="weibayes"):
        CensoredMLE().fit(right_censored([800, 900], [0, 0]))


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (TWO_FAILURES, {"shape": 0}, "shape must be above 0"),
        (TWO_FAILURES, {"level": 95}, "between 0 and 1"),
        (TWO_FAILURES, {"terminated": "event"}, "'time', 'failure'"),
        (right_censored([5], [0]), {"terminated": "failure"}, "has no failure"),
        (right_censored([0], [0]), {}, "has run for any time"),
        (interval_censored([1, 2], [1, 3]), {}, "interval-censored or right-truncated in row 1"),
        ([-1.0, 2.0], {}, "negative time in row 0"),
    ],
)
def test_weibayes_refusals(y, options, message):
    with pytest.raises(ValueError, match=message):
        weibayes(y, **options)


@pytest.mark.parametrize(("n_failures", "n_units"), [(0, 59), (1, 93), (2, 124)])
def test_plans_for_95_percent_at_95_percent_are_wilks_sample_sizes(n_failures, n_units):
    plan = demonstration_plan(1, 0.95, duration=1, n_failures=n_failures)
    assert plan["n_units"].item() == n_units


@pytest.mark.parametrize("n_failures", [0, 3])
def test_a_marginal_product_passes_with_the_stated_risk(n_failures):
    options = {"n_failures": n_failures, "shape": 1.7, "level": 0.8}
    plan = demonstration_plan(500, 0.99, n_units=[4, 50, 10**6], **options)
    chance = 1 - 0.99 ** ((plan["duration"] / 500) ** 1.7)
    assert_allclose(stats.binom.cdf(n_failures, plan["n_units"], chance), 0.2, rtol=1e-7)
    again = demonstration_plan(500, 0.99, duration=plan["duration"], **options)
    assert again["n_units"].tolist() == [4, 50, 10**6]


def test_weibayes_gives_the_requirement_back():
    duration = demonstration_plan(1000, 0.9, n_units=6, shape=2)["duration"].item()
    scale = limits(right_censored([duration], [0]), shape=2, sample_weight=6)[1]
    assert_allclose(stats.weibull_min(2, scale=scale).sf(1000), 0.9)

    duration = demonstration_plan(200, n_units=1, n_failures=4, replacement=True)["duration"].item()
    between_repairs = right_censored(np.full(5, duration / 5), [1, 1, 1, 1, 0])
    assert_allclose(limits(between_repairs)[1], 200)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either n_units or duration"),
        ({"n_units": 3, "duration": 5}, "either n_units or duration"),
        ({"n_units": 2, "n_failures": 2}, "at least 3"),
        ({"n_units": 2.5}, "whole numbers"),
        ({"duration": [5, 0]}, "positive and finite"),
        ({"duration": 1e-9, "shape": 3}, "too short"),
        ({"n_units": 3, "reliability": 90}, "between 0 and 1"),
        ({"n_units": 3, "shape": 2, "replacement": True}, "needs shape=1"),
    ],
)
def test_plan_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        demonstration_plan(100, **options)
