"""Intervals for hazards, restricted means and remaining life; Student's t."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import CensoredMLE, WeibullAFT
from skcensor.inference import ConfidenceIntervals
from skcensor.nonparametric import KaplanMeier
from tests.samples import draw

LIMITS = ["lower", "upper"]
X, Y = draw(kind="right", n=60)
LIVES = np.array([1.0, 2, 4, 5, 9, 15])


@pytest.mark.parametrize("method", ["wald", "profile", "exact", "bootstrap"])
def test_the_exponential_has_every_limit_from_that_of_its_scale(method):
    model = CensoredMLE("exponential").fit(LIVES)
    options = {"method": method, "n_resamples": 39, "random_state": 0}
    intervals = ConfidenceIntervals(model, LIVES, **options)
    scales = intervals.parameters()[LIMITS].to_numpy()
    assert_allclose(intervals.hazard(3)[LIMITS], 1 / scales[:, ::-1], rtol=1e-5)
    assert_allclose(intervals.mean(age=[0, 7])[LIMITS], scales.repeat(2, axis=0), rtol=1e-5)
    assert_allclose(intervals.quantile(0.5, age=7)[LIMITS], np.log(2) * scales, rtol=1e-5)
    assert_allclose(intervals.survival(2, age=7)[LIMITS], np.exp(-2 / scales), rtol=1e-5)
    if method != "wald":  # whose limits depend on the scale that they are taken on
        areas = -scales * np.expm1(-4 / scales)
        assert_allclose(intervals.restricted_mean(4, age=1)[LIMITS], areas, rtol=1e-5)


def test_errors_are_those_of_the_delta_method():
    model = WeibullAFT().fit(X, Y)
    ages = np.array([2.0, 6.0])
    grid = np.linspace(0, 5, 2001)

    def by_hand(params):
        law = stats.weibull_min(params[3], scale=np.exp(params[0] + X[:2] @ params[1:3]))
        left = law.sf(ages + grid[:, None]) / law.sf(ages)
        return np.r_[law.pdf(ages + 5) / law.sf(ages + 5), np.trapezoid(left, grid, axis=0)]

    steps = 1e-6 * np.eye(4)
    slopes = (
        np.array([by_hand(model.params_ + h) - by_hand(model.params_ - h) for h in steps]) / 2e-6
    )
    intervals = ConfidenceIntervals(model)
    found = pd.concat(
        [ask(5, X[:2], age=ages) for ask in (intervals.hazard, intervals.restricted_mean)]
    )
    assert_allclose(found["estimate"], by_hand(model.params_), rtol=1e-6)
    assert_allclose(found["std_error"] ** 2, np.diag(slopes.T @ model.covariance_ @ slopes), 1e-4)


def test_a_restricted_mean_lies_between_zero_and_its_horizon():
    model = WeibullAFT().fit(X, Y)
    times = np.array([0, 1e-9, 0.5, np.inf])
    table = ConfidenceIntervals(model).restricted_mean(times, X[:1])
    assert (table["lower"] >= 0).all() and (table["upper"] <= times).all()
    assert_allclose(table.iloc[1][LIMITS], 1e-9, rtol=1e-4)
    assert_allclose(table.iloc[-1], ConfidenceIntervals(model).mean(X[:1]).iloc[0])
    assert_allclose(ConfidenceIntervals(model, side="lower").restricted_mean(3, X[:1])["upper"], 3)


def test_counts():
    counts = [0, 1, 1, 3, 6]
    intervals = ConfidenceIntervals(CensoredMLE("poisson").fit(counts), counts, method="exact")
    law = stats.poisson(intervals.parameters()[LIMITS].to_numpy())
    assert_allclose(intervals.hazard(2)[LIMITS], (law.pmf(2) / law.sf(1))[:, ::-1])
    assert_allclose(intervals.quantile(0.5, age=2)[LIMITS], law.isf(law.sf(2) / 2) - 2)
    with pytest.raises(ValueError, match="whole number"):
        intervals.mean(age=1.5)


def test_a_resample_that_ends_before_the_age_leaves_no_life():
    options = {"method": "bootstrap", "n_resamples": 39, "random_state": 0}
    intervals = ConfidenceIntervals(KaplanMeier().fit(LIVES), LIVES, **options)
    assert_allclose(intervals.mean(age=10)[["estimate", *LIMITS]], [[5, 0, 5]])
    with pytest.raises(ValueError, match="no chance of surviving to the age in row 1"):
        intervals.mean(age=[10, 20])


def test_no_wald_limits_are_claimed_before_a_fitted_threshold():
    values = 10 + stats.weibull_min(3).ppf(np.linspace(0.01, 0.99, 60))
    intervals = ConfidenceIntervals(CensoredMLE("weibull_3p").fit(values))
    for ask in intervals.hazard, intervals.restricted_mean:
        with pytest.warns(UserWarning, match="end of the support"):
            assert ask([9.9, 11])["lower"].isna().tolist() == [True, False]
    assert_allclose(
        intervals.survival(0.5, age=[1, 10.5]).loc[1], intervals.survival(0.5, age=10.5)
    )


def test_the_hazard_at_zero_is_open_if_the_shape_may_be_on_either_side_of_one():
    model = CensoredMLE("weibull").fit(LIVES)
    with pytest.warns(UserWarning, match="method='profile'"):
        assert ConfidenceIntervals(model).hazard([0, 1])["upper"].isna().tolist() == [True, False]
    profile = ConfidenceIntervals(model, LIVES, method="profile")
    assert_allclose(profile.hazard(0)[LIMITS], [[0, np.inf]])


def test_ages_label_the_rows_and_must_match_them():
    ages = pd.Series([1.0, 2.0], index=["a", "b"])
    intervals = ConfidenceIntervals(CensoredMLE("lognormal").fit(LIVES))
    assert intervals.survival(3, age=ages).index.tolist() == [("a", 3), ("b", 3)]
    assert len(intervals.mean(X[:3], age=1)) == 3
    for rows, age, message in [
        (X[:3], ages, "2 values for 3 rows"),
        (pd.DataFrame(X[:2]), ages, "different indexes"),
        (None, -1, "negative"),
        (None, [1, np.nan], "NaN in row 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            intervals.mean(rows, age=age)
    with pytest.raises(ValueError, match="no pivot"):
        ConfidenceIntervals(intervals.model, LIVES, method="exact").mean(age=1)


@pytest.mark.parametrize(("clusters", "df"), [(None, 57), (np.arange(60) % 12, 11)])
def test_students_t(clusters, df):
    model = WeibullAFT(covariance="robust").fit(X, Y, clusters=clusters)
    table = ConfidenceIntervals(model, method="t").parameters()
    expected = stats.t(df, model.params_, model.standard_errors_).interval(0.95)
    assert_allclose(table[LIMITS].T, expected)


def test_dataplots_continuity_correction():
    defects = [4, 2, 7, 3]
    model = CensoredMLE("binomial", fixed={"n": 20}).fit(defects)
    table = ConfidenceIntervals(model, defects, method="continuity_corrected").parameters()
    p = 16.5 / 81
    assert_allclose(table[LIMITS].iloc[0], stats.norm(p, np.sqrt(p * (1 - p) / 80)).interval(0.95))
