"""Predictions that the data do not identify, and limits near a fitted end of the support."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

from skcensor import (
    AFTRegressor,
    CensoredMLE,
    MiddleCensoredEM,
    WeibullAFT,
    interval_censored,
    right_censored,
)
from skcensor.exceptions import IdentifiabilityWarning
from skcensor.inference import ConfidenceIntervals
from tests.samples import draw

LIMITS = ["lower", "upper"]
RNG = np.random.default_rng(0)
LEVEL = np.arange(60) % 3
DOSE = RNG.normal(size=60)
LIFE = np.exp(2 + 0.3 * LEVEL + 0.2 * DOSE) * RNG.weibull(2, 60)
OPTIONS = {"n_resamples": 39, "random_state": 0}


def fit_with_warning(model, X, y):
    with pytest.warns(IdentifiabilityWarning):
        return model.fit(X, y)


def medians(model, X, y, rows, method):
    return ConfidenceIntervals(model, X, y, method=method, **OPTIONS).quantile(0.5, rows)


@pytest.mark.parametrize("method", ["wald", "normal", "bootstrap"])
@pytest.mark.parametrize("columns", [[0, 1, 2], [0, 1, 2, 3], [1, 2, 3]], ids=str)
def test_an_unseen_level_has_no_limits_and_the_others_keep_theirs(columns, method):
    """Level 3 is unseen: it has no column, or a column of zeros."""
    X = np.c_[np.eye(4)[LEVEL][:, columns], DOSE]
    rows = np.c_[np.eye(4)[:, columns], np.ones(4)]
    with pytest.warns(IdentifiabilityWarning, match="prediction for row 3 of X"):
        found = medians(fit_with_warning(WeibullAFT(), X, LIFE), X, LIFE, rows, method)
    assert found.iloc[3, 1:].isna().all()
    plain = np.c_[np.eye(3)[LEVEL][:, 1:], DOSE]
    plain_rows = np.c_[np.eye(3)[:, 1:], np.ones(3)]
    expected = medians(WeibullAFT().fit(plain, LIFE), plain, LIFE, plain_rows, method)
    assert_allclose(found[:3], expected, rtol=1e-5)


@pytest.mark.parametrize("columns", [[0, 1, 2], [0, 1], [1, 2]], ids=str)
@pytest.mark.parametrize(
    ("model", "method", "matrix"),
    [
        (WeibullAFT(), "wald", sparse.csr_array),
        (AFTRegressor("lognormal"), "bootstrap", np.asarray),
        (MiddleCensoredEM("exponential"), "normal", np.asarray),
    ],
)
def test_a_group_without_events_has_no_limits_however_it_is_coded(model, method, matrix, columns):
    y = right_censored(LIFE, LEVEL != 0)
    X = matrix(np.eye(3)[LEVEL][:, columns])
    with pytest.warns(IdentifiabilityWarning, match="row 0 of X.*group without events"):
        found = medians(fit_with_warning(model, X, y), X, y, X[:3], method)
    assert found[LIMITS].isna().to_numpy().tolist() == [[True] * 2, [False] * 2, [False] * 2]


def test_the_profile_leaves_them_open():
    y = right_censored(LIFE, LEVEL != 0)
    X = np.eye(3)[LEVEL]
    rows = np.r_[X[:1], np.zeros((1, 3))]
    found = medians(fit_with_warning(WeibullAFT(), X, y), X, y, rows, "profile")[LIMITS].to_numpy()
    assert LIFE[LEVEL == 0].max() / 2 < found[0, 0] < found[0, 1] == np.inf
    assert found[1].tolist() == [0, np.inf]


def test_a_truncated_group_that_drifts_has_no_limits():
    """Its density rises up to the cutoff, as that of no exponential does."""
    time = np.where(LEVEL == 0, 100 * RNG.uniform(0.6, 1, 60), LIFE)
    X = np.c_[LEVEL != 0]
    y = interval_censored(time, time, cutoff=100)
    intervals = ConfidenceIntervals(fit_with_warning(AFTRegressor("exponential"), X, y))
    with pytest.warns(IdentifiabilityWarning, match="row 0 of X"):
        assert intervals.mean([[0], [1]])["lower"].isna().tolist() == [True, False]


def test_a_row_that_breaks_a_relation_has_no_limits_in_any_units():
    X, y = draw()
    X = X * [1e-6, 1e6] + [0, 1e9]
    wide = np.c_[X, 1e12 * X[:, 0] - X[:, 1]]
    rows = np.r_[wide[:2], wide[2:3] * [1.01, 1, 1]]
    for model in WeibullAFT(), WeibullAFT(shape_features="all"):
        with pytest.warns(IdentifiabilityWarning, match="for row 2 of X"):
            found = ConfidenceIntervals(fit_with_warning(model, wide, y)).survival([5, 9], rows)
        assert found["lower"].isna().tolist() == [False] * 4 + [True] * 2


def test_the_bootstrap_of_a_rare_group_does_not_depend_on_the_coding():
    level = np.repeat([0, 1, 2], [29, 2, 29])
    results = []
    for columns in [0, 1, 2], [1, 2], [0, 2], [1, 0, 2]:
        X = np.eye(3)[level][:, columns]
        with pytest.warns(UserWarning, match="rare group|not identified"):
            model = WeibullAFT().fit(X, LIFE)
            intervals = ConfidenceIntervals(model, X, LIFE, method="bootstrap", **OPTIONS)
        results.append([intervals.n_failed_, *intervals.mean(X[29:30]).iloc[0]])
    assert results[0][0] > 0
    assert_allclose(results, [results[0]] * 4, rtol=1e-5)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("relation", ["sum", "far from zero", "shares", "constant"])
def test_columns_that_are_collinear_but_for_float32_rounding(relation, dtype):
    X, y = draw(p=3)
    X = (X + 1000 * (relation == "far from zero")).astype(np.float32)
    if relation in ("shares", "constant"):
        X[:, 1:] = np.exp(X[:, 1:]) / (1 + np.exp(X[:, 1:]).sum(axis=1, keepdims=True))
    extra = {
        "shares": 1 - X[:, 1] - X[:, 2],
        "constant": (1 - X[:, 1] - X[:, 2]) + X[:, 1] + X[:, 2],
    }.get(relation, X[:, 1] + X[:, 2])
    wide = np.c_[X, extra].astype(dtype)
    model = fit_with_warning(WeibullAFT(), wide, y)
    involved = [4] if relation == "constant" else [2, 3, 4]
    assert np.flatnonzero(np.isnan(model.standard_errors_)).tolist() == involved
    expected = ConfidenceIntervals(WeibullAFT().fit(X, y)).mean(X)
    assert_allclose(ConfidenceIntervals(model).mean(wide), expected, rtol=1e-3)


def test_float32_columns_that_are_merely_close_raise_no_alarm():
    X, y = draw(p=2)
    close = np.c_[X[:, 0], X[:, 0] + 1e-4 * X[:, 1]].astype(np.float32)
    found = WeibullAFT().fit(close, y)
    assert_allclose(found.log_likelihood_, WeibullAFT().fit(X, y).log_likelihood_, rtol=1e-4)


@pytest.mark.parametrize("mirrored", [False, True], ids=["start", "end"])
def test_wald_survival_has_width_and_no_spike_at_a_fitted_end(mirrored):
    life = 100 + 100 * np.random.default_rng(1).weibull(2.8, 80)
    sign, name, side = (-1, "weibull_3p_max", "upper") if mirrored else (1, "weibull_3p", "lower")
    model = CensoredMLE(name).fit(sign * life + 400 * mirrored)
    times = model.loc_ + sign * np.array([-5, -1e-3, 1e-3, 1, 5, 10, 20, 40, 80])
    table = ConfidenceIntervals(model).survival(times)
    failed = table[side] if mirrored else 1 - table[side]
    assert (np.diff(failed) >= 0).all() and 1e-3 < failed.iloc[0] < 0.1
    assert table["std_error"].isna().tolist()[:4] == [True] * 4

    # In the body of the data, the limit is Wald's own on the log-log scale.
    estimate, error = table.iloc[-1][["estimate", "std_error"]]
    power = np.exp(sign * stats.norm.ppf(0.975) * error / (estimate * -np.log(estimate)))
    assert_allclose(table[side].iloc[-1], estimate**power)
    with pytest.warns(UserWarning, match="fitted end of the support"):
        normal = ConfidenceIntervals(model, method="normal").survival(times)
    assert normal[side].isna().tolist() == table["std_error"].isna().tolist()


def test_survival_is_certain_below_the_least_threshold_allowed():
    life = 100 + 100 * np.random.default_rng(1).weibull(2.8, 80)
    model = CensoredMLE("weibull_3p", min_threshold=50).fit(life)
    assert ConfidenceIntervals(model).survival(40).iloc[0].tolist() == [1, 0, 1, 1]


def test_the_bootstrap_doubts_survival_just_below_the_smallest_value():
    life = 2 + np.random.default_rng(0).exponential(size=40)
    model = CensoredMLE("exponential_2p").fit(life)
    intervals = ConfidenceIntervals(model, life, method="bootstrap", **OPTIONS)
    assert intervals.survival(life.min() - 0.001)["lower"].item() < 1
    assert intervals.quantile(0)["lower"].item() < life.min()
