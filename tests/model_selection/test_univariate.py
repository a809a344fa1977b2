import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats
from sklearn.feature_selection import SelectKBest

from skcensor import interval_censored, right_censored
from skcensor._models.nonparametric.product_limit import counted_rows
from skcensor.model_selection import univariate_scores
from skcensor.model_selection._log_rank_residuals import log_rank_residuals
from skcensor.target._layout import pack
from tests.samples import CENSORINGS, censor, draw

DESIGNS = ["right", "left", "status", "entry", "inspected_after_entry", "cutoff", "window"]


def observe(rng, design, n_rows):
    """A group that shifts the censoring and the window but not the life, which is in no family."""
    size = 8 * n_rows
    group = rng.random(size) < 0.2
    t = np.exp(rng.normal(size=size) + 2 * (rng.random(size) < 0.3))
    early = rng.exponential(0.5, size) * np.where(group, 3, 1)
    late = early + rng.exponential(2, size) * np.where(group, 4, 1)
    running = {"lower": np.minimum(t, late), "upper": np.where(t < late, t, np.inf)}
    visit = early + np.floor(t - early)
    fields = {
        "right": running,
        "left": {"lower": np.where(t < early, 0, t), "upper": np.maximum(t, early)},
        "status": {"lower": np.where(t < late, 0, late), "upper": np.where(t < late, late, np.inf)},
        "entry": running | {"entry": early},
        "inspected_after_entry": {"lower": visit, "upper": visit + 1, "entry": early},
        "cutoff": {"lower": t, "upper": t, "cutoff": late},
        "window": {"lower": t, "upper": t, "entry": early, "cutoff": late},
    }[design]
    seen = np.flatnonzero((t > fields.get("entry", 0)) & (t <= fields.get("cutoff", np.inf)))
    rows = seen[:n_rows]
    return group[rows], pack(**{name: values[rows] for name, values in fields.items()})


@pytest.mark.parametrize("design", DESIGNS)
def test_size(design):
    rng = np.random.default_rng(0)
    _, y = observe(rng, design, 300)
    _, pvalues = univariate_scores(rng.normal(size=(300, 4000)), y)
    assert 0.03 < np.mean(pvalues < 0.05) < 0.06
    _, pvalues = univariate_scores(rng.random((300, 4000)) < 0.02, y)
    assert np.mean(pvalues < 0.05) < 0.05
    assert np.mean(pvalues < 0.001) < 0.001


@pytest.mark.parametrize("design", DESIGNS)
def test_a_column_that_shifts_only_the_censoring_is_not_found(design):
    group, y = observe(np.random.default_rng(0), design, 10_000)
    assert univariate_scores(group[:, None], y)[1] > 0.01
    # The times as they were recorded do depend on it.
    recorded = np.where(y["upper"] < np.inf, y["upper"], y["lower"])
    assert univariate_scores(group[:, None], recorded)[1] < 1e-6


@pytest.mark.parametrize("kind", CENSORINGS)
def test_select_k_best_finds_effects_of_either_sign(kind):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 200))
    y = censor(rng, np.exp(X[:, 3] - X[:, 7]) * rng.weibull(2, 300), kind)
    assert SelectKBest(univariate_scores, k=2).fit(X, y).get_support(True).tolist() == [3, 7]


def test_two_groups_have_the_log_rank_tests_numerator_and_nearly_its_statistic():
    rng = np.random.default_rng(0)
    group = np.arange(2000) % 2 == 1
    life = rng.exponential(np.where(group, 1.2, 1))
    limit = rng.exponential(2, 2000)
    time, event = np.minimum(life, limit), life < limit
    y = right_censored(time, event)
    first, second = (stats.CensoredData.right_censored(time[g], ~event[g]) for g in (group, ~group))
    expected = stats.logrank(first, second).statistic ** 2
    assert_allclose(univariate_scores(group[:, None], y)[0], expected, rtol=0.03)
    excess = sum(group[i] - group[time >= time[i]].mean() for i in np.flatnonzero(event))
    assert_allclose(log_rank_residuals(*counted_rows(y, None)) @ group, excess)


def test_windows_that_hide_nothing_give_turnbulls_scores():
    X, y = draw(kind="mixed")
    wide = interval_censored(y["lower"], y["upper"], entry=np.full(len(y), 1e-9))
    assert_allclose(univariate_scores(X, wide)[0], univariate_scores(X, y)[0], rtol=1e-3)


@pytest.mark.parametrize("kind", ["right", "mixed", "window"])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, sparse.csc_matrix])
def test_weights_units_and_storage(kind, form):
    X, y = draw(kind=kind, p=3, n=60)
    X[:, 1] *= X[:, 1] > 0
    weights = np.arange(60) % 3
    expected, _ = univariate_scores(X.repeat(weights, axis=0), y.repeat(weights))
    moved = np.column_stack([X * [1, -1e6, 1] + [1e8, 0, 0], np.full(60, 0.1), np.zeros(60)])
    given = form(moved.copy())
    scores, pvalues = univariate_scores(given, y, sample_weight=weights)
    assert_allclose(scores, [*expected, 0, 0], rtol=1e-5)
    assert_allclose(pvalues, stats.chi2(1).sf(scores))
    assert_allclose(sparse.csr_array(given).toarray(), moved, rtol=0)


def test_wide_sparse_columns():
    rng = np.random.default_rng(0)
    cells = rng.integers(5000, size=400_000), rng.integers(200_000, size=400_000)
    X = sparse.coo_array((np.ones(400_000), cells), shape=(5000, 200_000)).tocsr()
    y = rng.weibull(2, 5000)
    scores, _ = univariate_scores(X, y)
    assert_allclose(scores[-20:], univariate_scores(X[:, -20:].toarray(), y)[0], atol=1e-12)


def test_refusals():
    X, y = draw(n=20)
    with pytest.raises(ValueError, match="NaN or infinity in row 0"):
        univariate_scores(np.vstack([[np.nan, 0], X[1:]]), y)
    with pytest.raises(ValueError, match="inconsistent numbers"):
        univariate_scores(X[1:], y)
    with pytest.raises(ValueError, match="all are censored"):
        univariate_scores(X, right_censored(np.arange(1, 21), np.zeros(20, dtype=bool)))
    with pytest.raises(ValueError, match="frequencies"):
        univariate_scores(X, y, sample_weight=np.full(20, 0.01))
