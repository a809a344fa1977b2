import importlib
import pickle
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.ensemble import BaggingRegressor
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcensor import interval_censored, right_censored
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.distributions._laws.analytic import AnalyticLaws
from skcensor.estimators._base import CensoredEstimator
from skcensor.metrics import (
    concordance_index,
    concordance_scorer,
    integrated_brier_score,
    ipcw_concordance_scorer,
    log_likelihood_scorer,
    neg_integrated_brier_scorer,
    time_dependent_auc,
    time_dependent_auc_scorer,
)
from skcensor.nonparametric import KaplanMeier, Turnbull

SCORERS = {
    "concordance": concordance_scorer,
    "uno": ipcw_concordance_scorer,
    "auc": time_dependent_auc_scorer,
    "log_likelihood": log_likelihood_scorer,
    "brier": neg_integrated_brier_scorer,
}
RNG = np.random.default_rng(0)
X = StandardScaler().fit_transform(RNG.normal(size=(120, 1)))
LIFE, LIMIT = np.exp(X[:, 0]) * RNG.exponential(size=120), RNG.exponential(3, 120)
TIME, EVENT = np.minimum(LIFE, LIMIT), LIFE <= LIMIT
Y, WEIGHTS = right_censored(TIME, EVENT), RNG.integers(0, 4, 120)
TEST = np.arange(60, 120)
SPLIT = [(np.arange(60), TEST)]


class KnownModel(CensoredEstimator):
    """Exponential lives of mean exp(x) whatever it is fitted to, so only scoring sees weights."""

    def fit(self, X, y, sample_weight=None):
        self.log_likelihood_ = 0.0
        return self

    def _read_features(self, X, y=None, *, reset=False):
        return X

    def _predict_laws(self, features, n_rows):
        return AnalyticLaws(ANALYTIC_FAMILIES["weibull"], n_rows, features[:, 0], 1.0, 1.0)


MODEL = KnownModel().fit(X, Y)


def on_repeated_rows(scorer):
    rows = TEST.repeat(WEIGHTS[TEST])
    weighted = scorer(MODEL, X[rows], Y[rows])
    assert abs(weighted - scorer(MODEL, X[TEST], Y[TEST])) > 1e-4
    return weighted


def test_values_through_a_search_over_a_pipeline():
    raw = 5 + 3 * X
    search = GridSearchCV(make_pipeline(StandardScaler(), KnownModel()), {}, cv=2).fit(raw, Y)
    truth = stats.expon(scale=np.exp(X))
    assert_allclose(concordance_scorer(search, raw, Y), concordance_index(Y, X[:, 0]), rtol=1e-13)
    rows = np.where(EVENT[:, None], truth.logpdf(TIME[:, None]), truth.logsf(TIME[:, None]))
    assert_allclose(log_likelihood_scorer(search, raw, Y), rows.mean())
    events = TIME[EVENT & (TIME.max() > TIME)]
    times = np.linspace(*np.quantile(events, [0.1, 0.9], method="inverted_cdf"), 100)
    expected = integrated_brier_score(Y, truth.sf(times), times)
    assert_allclose(neg_integrated_brier_scorer(search, raw, Y), -expected)
    deciles = np.quantile(events, np.arange(1, 10) / 10, method="inverted_cdf")
    expected = time_dependent_auc(Y, X[:, 0], deciles).mean()
    assert_allclose(time_dependent_auc_scorer(search, raw, Y), expected)


@pytest.mark.parametrize("scoring", [*SCORERS.values(), SCORERS], ids=[*SCORERS, "dict"])
@pytest.mark.parametrize("routing", [False, True])
def test_weights_arrive_in_a_search(scoring, routing):
    with sklearn.config_context(enable_metadata_routing=routing):
        model = KnownModel().set_fit_request(sample_weight=True) if routing else KnownModel()
        search = GridSearchCV(model, {}, scoring=scoring, cv=SPLIT, refit=False)
        results = search.fit(X, Y, sample_weight=WEIGHTS).cv_results_
    for name, scorer in (scoring if scoring is SCORERS else {"score": scoring}).items():
        assert_allclose(results[f"mean_test_{name}"], on_repeated_rows(scorer))


@pytest.mark.parametrize("scorer", SCORERS.values(), ids=SCORERS)
def test_requests_survive_pickling_and_leave_the_shared_scorer_alone(scorer):
    with sklearn.config_context(enable_metadata_routing=True):
        scoring = {str(how): scorer.set_score_request(sample_weight=how) for how in (True, False)}
        scoring |= {"alias": scorer.set_score_request(sample_weight="other"), "shared": scorer}
        stored = pickle.dumps(scoring)
        found = cross_validate(
            KnownModel().set_fit_request(sample_weight=False),
            X,
            Y,
            scoring=pickle.loads(stored),
            cv=SPLIT,
            params={"sample_weight": WEIGHTS, "other": np.ones(120)},
        )
    assert b"_scorers" not in stored
    assert_allclose([found["test_True"], found["test_shared"]], on_repeated_rows(scorer))
    assert_allclose([found["test_False"], found["test_alias"]], scorer(MODEL, X[TEST], Y[TEST]))


def test_target_alone():
    scoring = {name: SCORERS[name] for name in ("concordance", "brier")}
    found = cross_validate(KaplanMeier(), Y, scoring=scoring, cv=SPLIT, error_score="raise")
    assert_allclose(found["test_concordance"], 0.5, rtol=1e-13)
    model = KaplanMeier().fit(Y[:60])
    expected = neg_integrated_brier_scorer(model, X[TEST], Y[TEST])
    assert_allclose(found["test_brier"], expected, rtol=1e-13)


def test_concordance_needs_only_predict():
    bag = BaggingRegressor(KnownModel(), n_estimators=2, random_state=0).fit(X, Y)
    assert_allclose(concordance_scorer(bag, X, Y), concordance_index(Y, X[:, 0]), rtol=1e-13)


def test_a_step_curve_has_a_likelihood_only_for_censored_rows():
    with pytest.raises(ValueError, match="KaplanMeier.*no density"):
        log_likelihood_scorer(KaplanMeier().fit(Y), X, Y)
    grouped = interval_censored([0, 1], [1, 2])
    assert_allclose(log_likelihood_scorer(Turnbull().fit(grouped), grouped), np.log(0.5))


def test_brier_scorer_needs_an_event():
    with pytest.raises(ValueError, match="no event"):
        neg_integrated_brier_scorer(MODEL, X[~EVENT], Y[~EVENT])


AGAINST_SKSURV = """
import numpy as np
from numpy.testing import assert_allclose
from sklearn.ensemble import BaggingRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sksurv import ensemble, linear_model, metrics, util
from skcensor.metrics import brier_score, concordance_scorer, integrated_brier_score
from skcensor.metrics import ipcw_concordance_index, ipcw_concordance_scorer
from skcensor.metrics import time_dependent_auc, time_dependent_auc_scorer

rng = np.random.default_rng(0)
X = rng.normal(size=(200, 1))
life = np.ceil(5 * np.exp(X[:, 0]) * rng.weibull(3, 200))
limit = rng.integers(1, 20, 200) + 0.25  # where an event ties with a censoring, we follow R
y = util.Surv.from_arrays(life <= limit, np.minimum(life, limit))
test, times, survival = y[:80], [2, 3, 5.5, 9], rng.random((80, 4))
for given, train in (None, test), (y, y):
    expected = metrics.brier_score(train, test, survival, times)[1]
    assert_allclose(brier_score(test, survival, times, y_train=given), expected, rtol=1e-12)
    expected = metrics.integrated_brier_score(train, test, survival, times)
    assert_allclose(integrated_brier_score(test, survival, times, y_train=given), expected)
    score = X[:80, 0].round(1)
    for horizon in None, 6:
        expected = metrics.concordance_index_ipcw(train, test, -score, tau=horizon)[0]
        found = ipcw_concordance_index(test, score, y_train=given, horizon=horizon)
        assert_allclose(found, expected, rtol=1e-12)
    for predicted in score, survival:
        expected = metrics.cumulative_dynamic_auc(train, test, -predicted, times)[0]
        found = time_dependent_auc(test, predicted, times, y_train=given)
        assert_allclose(found, expected, rtol=1e-12)

cox = linear_model.CoxPHSurvivalAnalysis()
for model in (
    cox,
    GridSearchCV(make_pipeline(cox), {}, cv=2),
    BaggingRegressor(cox, n_estimators=2, random_state=0),
    linear_model.IPCRidge(),
    ensemble.RandomSurvivalForest(5, random_state=0),
    ensemble.GradientBoostingSurvivalAnalysis(n_estimators=5),
    ensemble.GradientBoostingSurvivalAnalysis(n_estimators=5, loss="squared"),
):
    model.fit(X, y)
    for scorer in concordance_scorer, ipcw_concordance_scorer, time_dependent_auc_scorer:
        assert scorer(model, X, y) > 0.7, model
"""


@pytest.mark.skipif(find_spec("sksurv") is None, reason="needs scikit-survival")
def test_agrees_with_scikit_survival():
    # In a process of its own, since importing it patches Pipeline.
    run = subprocess.run([sys.executable, "-c", AGAINST_SKSURV], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_the_class_is_where_it_says_it_is():
    cls = type(concordance_scorer)
    assert getattr(importlib.import_module(cls.__module__), cls.__name__) is cls


@pytest.mark.parametrize("name", ["CoxPHFitter", "WeibullFitter"])
@pytest.mark.parametrize("scorer", SCORERS.values(), ids=SCORERS)
def test_a_bare_lifelines_fitter_is_pointed_to_its_wrapper(scorer, name):
    fitter = getattr(pytest.importorskip("lifelines"), name)()
    with pytest.raises(TypeError, match=rf"LifelinesRegressor\({name}\(\)\)"):
        scorer(fitter, X, LIFE)


def test_a_lifelines_subclass_that_predicts_is_scored():
    class Predicting(pytest.importorskip("lifelines").CoxPHFitter):
        def predict(self, X):
            return X[:, 0]

    assert concordance_scorer(Predicting(), X, np.exp(X[:, 0])) == pytest.approx(1)
