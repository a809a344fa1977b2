import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcensor import left_censored, right_censored
from skcensor.metrics import brier_score, integrated_brier_score
from skcensor.nonparametric import KaplanMeier

Y = right_censored([1, 2, 3, 4], [1, 0, 1, 0])


def test_worked_example():
    # The row censored at 2 hands its weight to the two after it.
    survival = [0.2, 0.5, 0.6, 0.9]
    assert_allclose(brier_score(Y, survival, 3), (0.2**2 + 1.5 * 0.6**2 + 1.5 * 0.1**2) / 4)
    uncensored = brier_score(Y, survival, 3, y_train=[1, 5])
    assert_allclose(uncensored, (0.2**2 + 0.6**2 + 0.1**2) / 4)


def test_an_event_that_ties_with_a_censoring_comes_first():
    """R's rule: a censored row hands its weight on to the rows that outlive it, and no others."""
    time = np.array([1, 1, 1, 2, 2, 2, 2, 3, 3, 4])
    event = np.array([1, 1, 0, 1, 1, 0, 0, 1, 0, 0], dtype=bool)
    y = right_censored(time, event)
    survival = np.random.default_rng(0).random(10)
    weights = np.ones(10)
    for t in 1, 2, 3:
        leaving = (time == t) & ~event
        weights[time > t] += weights[leaving].sum() / (time > t).sum()
        weights[leaving] = 0
        expected = weights @ ((time > t) - survival) ** 2 / 10
        assert_allclose(brier_score(y, survival, t), expected)
        assert_allclose(brier_score(y, survival, t, y_train=y), expected)
        assert_allclose(brier_score(y, np.full(10, 0.5), t), 0.25)


@pytest.mark.parametrize("digits", [1, 12], ids=["ties", "no ties"])
def test_kaplan_meier_scores_its_own_binomial_variance(digits):
    rng = np.random.default_rng(0)
    y = right_censored(rng.random(100).round(digits), rng.random(100) < 0.6)
    times = [0.2, 0.5, 0.8]
    curve = KaplanMeier().fit(y).predict_distribution()
    survival = curve.sf(times)[0]
    assert_allclose(brier_score(y, curve, times), survival * (1 - survival))


def test_weights_act_as_repeated_rows():
    rng = np.random.default_rng(1)
    y = right_censored(rng.integers(1, 12, 80), rng.random(80) < 0.6)
    survival, counts, times = rng.random((80, 3)), rng.integers(0, 4, 80), [2, 5, 9]
    assert_allclose(
        integrated_brier_score(y, survival, times, sample_weight=counts),
        integrated_brier_score(y.repeat(counts), survival.repeat(counts, axis=0), times),
    )


HALF = np.full((4, 2), 0.5)


@pytest.mark.parametrize(
    ("y", "survival", "times", "message"),
    [
        (left_censored([1, 2, 3, 4], [1, 0, 1, 1]), HALF, [1, 2], "row 1. Use the log-likelihood"),
        (right_censored([1, 2, 3, 4], 1, entry=[0, 0, 1, 0]), HALF, [1, 2], "truncated in row 2"),
        (Y, HALF, [1, 4], "follow-up ends at 4"),
        (Y, HALF, [2, 1], "increasing"),
        (Y, HALF, [1, 2, 3], "a column for each"),
        (Y, HALF.T, [1, 2], "same length"),
        (Y, HALF + 1, [1, 2], r"outside \[0, 1\]"),
    ],
)
def test_refusals(y, survival, times, message):
    with pytest.raises(ValueError, match=message):
        integrated_brier_score(y, survival, times)
