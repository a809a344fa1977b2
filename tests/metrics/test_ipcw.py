"""Uno's concordance and the time-dependent AUC. test_scorers.py checks them by scikit-survival."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import make_scorer, roc_auc_score
from sklearn.model_selection import GridSearchCV

from skcensor import WeibullAFT, left_censored, right_censored
from skcensor.metrics import (
    concordance_index,
    ipcw_concordance_index,
    ipcw_concordance_scorer,
    time_dependent_auc,
    time_dependent_auc_scorer,
)
from skcensor.model_selection import CensoredKFold

rng = np.random.default_rng(0)
TIME = rng.integers(1, 10, 60).astype(float)
EVENT = rng.random(60) < 0.6
SCORE = np.round(TIME / 2 + rng.normal(size=60))
WEIGHTS = rng.integers(0, 4, 60)
Y = right_censored(TIME, EVENT)
METRICS = [
    lambda y, score, **options: ipcw_concordance_index(y, score, horizon=7, **options),
    lambda y, score, **options: time_dependent_auc(y, score, [2, 6], **options),
]
each_metric = pytest.mark.parametrize("metric", METRICS, ids=["uno", "auc"])


def uncensored_before(t):
    """The reverse Kaplan-Meier estimate, in which tied events come first."""
    censored = [np.sum(~EVENT[s == TIME]) for s in range(1, int(t))]
    beyond = [np.sum(s < TIME) for s in range(1, int(t))]
    return np.prod([b / (b + c) for b, c in zip(beyond, censored, strict=True)])


def test_equal_sums_over_all_pairs_where_everything_ties():
    inverse = EVENT / np.array([uncensored_before(t) for t in TIME])
    credit = (1 + np.sign(SCORE - SCORE[:, None])) / 2
    first = TIME[:, None]
    before = (first < TIME) | ((first == TIME) & ~EVENT)
    pairs = before * (first < 7) * inverse[:, None] ** 2
    assert_allclose(ipcw_concordance_index(Y, SCORE, horizon=7), np.average(credit, weights=pairs))
    pairs = (first <= 4) * inverse[:, None] * (TIME > 4)
    assert_allclose(time_dependent_auc(Y, SCORE, 4), np.average(credit, weights=pairs))


def test_without_censoring_they_are_harrells_index_and_the_plain_auc():
    assert_allclose(ipcw_concordance_index(TIME, SCORE), concordance_index(TIME, SCORE))
    assert_allclose(time_dependent_auc(TIME, SCORE, 4), roc_auc_score(TIME > 4, SCORE))


@each_metric
def test_weights_are_repeated_rows(metric):
    repeated = metric(Y.repeat(WEIGHTS), SCORE.repeat(WEIGHTS))
    assert_allclose(metric(Y, SCORE, sample_weight=WEIGHTS), repeated)


@each_metric
def test_round_off_does_not_break_ties(metric):
    blurred = right_censored(TIME * np.where(EVENT, 1, 1 + 1e-14), EVENT)
    assert_allclose(metric(blurred, SCORE), metric(Y, SCORE))
    blurred = right_censored(np.where(EVENT & (TIME == 3), 3 + 1e-14, TIME), EVENT)
    assert_allclose(metric(blurred, SCORE), metric(Y, SCORE))


def test_auc_ranks_a_distribution_by_its_survival_at_each_time():
    X = np.column_stack([SCORE, WEIGHTS])
    crossing = WeibullAFT(shape_features=[1]).fit(X, Y).predict_distribution(X)
    expected = [time_dependent_auc(Y, crossing.sf(t), t) for t in (2, 8)]
    assert_allclose(time_dependent_auc(Y, crossing, [2, 8]), expected)
    assert_allclose(time_dependent_auc(Y, crossing.sf([2, 8]), [2, 8]), expected)
    assert_allclose(time_dependent_auc(Y, WeibullAFT().fit(Y).predict_distribution(), 4), 0.5)


def test_scorers_in_a_search_with_small_folds():
    scoring = {
        "uno": ipcw_concordance_scorer,
        "auc": time_dependent_auc_scorer,
        "horizon": make_scorer(ipcw_concordance_index, horizon=8),
    }
    search = GridSearchCV(WeibullAFT(), {}, scoring=scoring, cv=CensoredKFold(10), refit=False)
    results = search.fit(SCORE[:, None], Y).cv_results_
    assert all(results[f"mean_test_{name}"] > 0.7 for name in scoring)


@each_metric
def test_refusals_of_both(metric):
    with pytest.raises(ValueError, match="needs exact or right-censored rows"):
        metric(left_censored(TIME, EVENT), SCORE)
    with pytest.raises(ValueError, match="after 3, where the follow-up of y_train ends"):
        metric(Y, SCORE, y_train=right_censored([1, 3], [1, 0]))
    with pytest.raises(ValueError, match="NaN in row 0"):
        metric(Y, np.append(np.nan, SCORE[1:]))
    with pytest.raises(ValueError, match="same length"):
        metric(Y, SCORE[1:])
    with pytest.raises(ValueError, match="no comparable pairs|no event"):
        metric(Y[~EVENT], SCORE[~EVENT])


def test_refusals_of_times():
    with pytest.raises(ValueError, match="no event before horizon=1"):
        ipcw_concordance_index(Y, SCORE, horizon=1)
    with pytest.raises(ValueError, match="one time"):
        ipcw_concordance_index(Y, SCORE, horizon=[3, 4])
    for time in 0.5, 9:
        with pytest.raises(ValueError, match="both failures and survivors"):
            time_dependent_auc(Y, SCORE, time)
    with pytest.raises(ValueError, match="a column for each of the 2 times"):
        time_dependent_auc(Y, SCORE[:, None], [2, 3])
