import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn import config_context
from sklearn.ensemble import BaggingRegressor
from sklearn.feature_selection import RFECV
from sklearn.model_selection import GridSearchCV, GroupKFold, LeaveOneOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcensor import AFTRegressor, CensoredMLE, WeibullAFT, predict_distribution, right_censored
from skcensor.datasets import load_galaxolide, load_rossi
from skcensor.interop import LifelinesRegressor
from skcensor.metrics import concordance_scorer, log_likelihood_scorer
from skcensor.model_selection import CensoredKFold, compare_models, cross_val_distribution
from skcensor.nonparametric import KaplanMeier

X, y = load_rossi(return_X_y=True, as_frame=True)
SCORES = ["log_likelihood", "concordance"]


def test_equals_cross_val_score():
    models = {"flat": CensoredMLE("exponential"), "weibull": WeibullAFT()}
    table = compare_models(models, X, y, n_jobs=2)
    assert list(table.index) == ["weibull", "flat"]
    assert (table["status"] == "ok").all() and (table["fit_time"] > 0).all()
    assert not hasattr(models["weibull"], "coef_")
    for name, scoring in zip(SCORES, [None, concordance_scorer], strict=True):
        flat, best = (
            cross_val_score(model, X, y, cv=CensoredKFold(), scoring=scoring)
            for model in models.values()
        )
        found = table.loc["flat", [name + end for end in ("", "_std", "_diff", "_diff_se")]]
        expected = flat.mean(), flat.std(ddof=1), (flat - best).mean(), stats.sem(flat - best)
        assert_allclose(found.astype(float), expected)
        assert table.loc["weibull", f"{name}_diff"] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("routing", [False, True])
def test_weights_are_repeated_rows(routing):
    weights = np.random.default_rng(0).integers(0, 4, len(y))
    rows = np.repeat(np.arange(len(y)), weights)
    halves = np.arange(len(y)) % 2
    pipeline = make_pipeline(StandardScaler(), make_pipeline(WeibullAFT()))
    models = {
        "plain": WeibullAFT(),
        "pipeline": pipeline,
        "search": GridSearchCV(
            pipeline, {"pipeline__weibullaft__alpha": [0.0]}, cv=CensoredKFold(3)
        ),
    }
    with config_context(enable_metadata_routing=routing):
        table = compare_models(models, X, y, GroupKFold(2), sample_weight=weights, groups=halves)
    repeated = compare_models(
        {"plain": WeibullAFT()}, X.iloc[rows], y[rows], GroupKFold(2), groups=halves[rows]
    )
    assert_allclose(table[SCORES], np.tile(repeated[SCORES], (3, 1)))


def test_a_routed_search_weights_its_inner_scores():
    seen = []

    class Spy(WeibullAFT):
        def score(self, X, y, sample_weight=None):
            seen.append(sample_weight is not None)
            return super().score(X, y, sample_weight)

    with config_context(enable_metadata_routing=True):
        spy = Spy().set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        search = GridSearchCV(make_pipeline(spy), {"spy__alpha": [0.1]}, cv=2)
        compare_models({"search": search}, X, y, 2, sample_weight=np.full(len(y), 2))
    assert seen == [True] * 6


def test_a_failure_or_a_missing_density_stops_nothing():
    models = {
        "typo": AFTRegressor("weibul"),
        "steps": KaplanMeier(),
        "bagged": BaggingRegressor(WeibullAFT(alpha=0.01), 3, random_state=0),
        "weibull": WeibullAFT(),
    }
    table = compare_models(models, X, y, 2)
    assert list(table.index) == ["weibull", "bagged", "steps", "typo"]
    assert table[SCORES].notna().sum(axis=1).tolist() == [2, 1, 1, 0]
    assert table.loc["typo", "status"].startswith("failed in 2 of 2 folds: ValueError")
    assert "no density" in table.loc["steps", "status"]
    assert compare_models({"typo": models["typo"]}, X, y, 2)[SCORES].isna().all(axis=None)


def test_one_failed_fold_leaves_no_partial_mean():
    lone_event = right_censored(np.arange(1, 7), [1, 0, 0, 0, 0, 0])
    row = compare_models({"a": CensoredMLE("exponential")}, lone_event, cv=LeaveOneOut()).iloc[0]
    assert np.isnan(row["log_likelihood"])
    assert row["status"].startswith("failed in 1 of 6 folds: NoFiniteEstimateError")


def test_without_covariates():
    data = load_galaxolide(as_frame=True)
    models = {name: CensoredMLE(name) for name in ("weibull", "lognormal")}
    models["search"] = GridSearchCV(
        CensoredMLE(), {"distribution": ["weibull"]}, cv=CensoredKFold(2)
    )
    first, *others = (
        compare_models(models, *arguments, cv=3)[SCORES]
        for arguments in [(None, data.target), (data.target,), (data.data, data.target)]
    )
    assert_allclose(first.loc["search"], first.loc["weibull"], rtol=1e-10, equal_nan=False)
    for other in others:
        pd.testing.assert_frame_equal(other, first)


def test_folds_without_comparable_pairs_keep_the_log_likelihood():
    row = compare_models({"a": CensoredMLE()}, [1, 2, 4, 7], cv=LeaveOneOut()).iloc[0]
    assert np.isfinite(row["log_likelihood"]) and np.isnan(row["concordance"])


def test_masses_are_not_compared_with_densities():
    counts = np.random.default_rng(0).poisson(9, 60)
    models = {name: CensoredMLE(name) for name in ("poisson", "geometric")}
    assert (compare_models(models, counts, cv=2)["status"] == "ok").all()
    table = compare_models(models | {"normal": CensoredMLE("normal")}, counts, cv=2)
    assert table["log_likelihood"].dropna().index.tolist() == ["normal"]
    assert "cannot be compared with densities" in table.loc["poisson", "status"]


def test_cox_is_compared_on_concordance():
    cox = LifelinesRegressor(pytest.importorskip("lifelines").CoxPHFitter())
    table = compare_models({"cox": cox, "weibull": WeibullAFT()}, X, y, 2)
    assert table.loc["cox", "status"].startswith("no log-likelihood")
    assert abs(table["concordance_diff"]).max() < 0.01


def test_models_must_have_names():
    with pytest.raises(ValueError, match="dict of estimators"):
        compare_models([WeibullAFT()], X, y)


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
def test_inner_splitters_get_their_groups(routing, weighted):
    features = X[["age", "prio"]]
    groups = np.arange(len(y)) % 6
    inner = GroupKFold(2)
    search = GridSearchCV(WeibullAFT(), {"alpha": [0.1]}, cv=inner)
    selector = RFECV(WeibullAFT(), cv=inner, scoring=log_likelihood_scorer)
    models = {
        "plain": WeibullAFT(alpha=0.1),
        "search": search,
        "last step": make_pipeline("passthrough", search),
        "first step": make_pipeline(selector, WeibullAFT()),
    }
    weights = 1 + groups % 2 if weighted else None
    with config_context(enable_metadata_routing=routing):
        table = compare_models(models, features, y, cv=inner, groups=groups, sample_weight=weights)
    assert table["status"].tolist() == ["ok"] * 4
    scores = table["log_likelihood"]
    assert_allclose(scores[["search", "last step"]], scores["plain"])


def test_a_bare_lifelines_fitter_is_pointed_to_its_wrapper():
    cox = pytest.importorskip("lifelines").CoxPHFitter()
    remedy = r"LifelinesRegressor\(CoxPHFitter\(\)\)"
    models = {"bare": cox, "last": make_pipeline(StandardScaler(), cox)}
    assert compare_models(models, X, y, cv=2)["status"].str.contains(remedy).all()
    for model in models.values():
        with pytest.raises(TypeError, match=remedy):
            cross_val_distribution(model, X, y)
        with pytest.raises(TypeError, match=remedy):
            predict_distribution(model, X)


def test_folds_that_are_used_up():
    folds = CensoredKFold(2).split(X, y)
    compare_models({"weibull": WeibullAFT()}, X, y, folds)
    with pytest.raises(ValueError, match="cv has no folds"):
        compare_models({"weibull": WeibullAFT()}, X, y, folds)
