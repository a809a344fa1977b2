"""The estimators that release 1.1 pickled, and what can be asked of each.

``data/format2`` has the pickles, their training data, a target with causes, and that release's
answers. ``store`` wrote it, under the oldest versions that the release allows so that the pickles
open under them all. The folder is never regenerated.
"""

import json
import pickle

import numpy as np
import pandas as pd
from scipy import stats

from skcensor import (
    AdditiveRegressor,
    AFTRegressor,
    AFTRegressorCV,
    BoostedRegressor,
    CensoredMixture,
    CensoredMLE,
    CensoredWeibullMLE,
    CompetingRisks,
    CureRegressor,
    MatchingEstimator,
    MiddleCensoredEM,
    QuantileWeibull,
    RoystonParmarRegressor,
    WeibullAFT,
    interval_censored,
    right_censored,
)
from skcensor.inference import ConfidenceIntervals
from skcensor.nonparametric import AalenJohansen, KaplanMeier, Turnbull
from tests import format1
from tests.format1 import Case, first_rows, with_warnings
from tests.samples import censor

FORMAT2 = format1.DATA / "format2"
TIMES = [3, 12]

CASES = {
    "quantile_weibull": Case(QuantileWeibull(weighting="gls"), "right"),
    "weibull_mle": Case(CensoredWeibullMLE(), "window"),
    "middle_em": Case(MiddleCensoredEM("gamma"), "middle"),
    "weibull_aft": Case(WeibullAFT(shape_features=["age"], fixed={"dose": 0.5}), "mixed"),
    "aft_regressor": Case(AFTRegressor("gamma", covariance="robust"), "mixed", clustered=True),
    "aft_cv": Case(AFTRegressorCV(alphas=4, l1_ratio=[0.5, 1.0], cv=2), "right"),
    "censored_mle": Case(CensoredMLE("lognormal", fixed={"shape": 0.7}), "mixed"),
    "catalogue": Case(CensoredMLE("gumbel"), "right"),
    "scipy_law": Case(CensoredMLE(stats.rayleigh, fixed={"loc": 0}), "right"),
    "matching": Case(MatchingEstimator("weibull", "rank_regression"), "right"),
    "royston_parmar": Case(RoystonParmarRegressor("odds"), "mixed"),
    "additive": Case(AdditiveRegressor(), "table"),
    "boosted": Case(BoostedRegressor(max_iter=8, random_state=0), "table"),
    "cure": Case(CureRegressor(life_features=["dose"], cure_features=["age"]), "cured"),
    "mixture": Case(CensoredMixture(), "two_waves"),
    "competing_risks": Case(CompetingRisks({"seal": "lognormal", "bearing": "weibull"}), "causes"),
    "without_a_cause": Case(CompetingRisks(), "causes"),
    "kaplan_meier": Case(KaplanMeier(band="simultaneous"), "right"),
    "non_detects": Case(KaplanMeier(), "left"),
    "turnbull": Case(Turnbull(closed="both"), "interval"),
    "aalen_johansen": Case(AalenJohansen(), "causes"),
    "lifelines": Case("WeibullAFTFitter", "right"),
    "cox": Case("CoxPHFitter", "right"),
}


def load(name, unpickler=pickle.Unpickler):
    CASES[name].require_extra()
    return format1.unpickle(FORMAT2 / f"{name}.pickle", unpickler)


def training_data(name):
    kind = CASES[name].data
    with np.load(FORMAT2 / "training.npz") as arrays:
        X, y = pd.DataFrame(arrays["X"], columns=["dose", "age"]), arrays[kind]
    if kind == "table":
        X["site"] = pd.Categorical.from_codes(np.arange(len(X)) % 3, ["coast", "inland", "mine"])
        X.loc[::7, "age"] = np.nan
    return X, y


def fit(name, model):
    """Fit the model to the case's data."""
    with_warnings(CASES[name].fit, model, *training_data(name))
    return model.without("seal") if name == "without_a_cause" else model


def numeric_attributes(model):
    """Every public fitted attribute that holds numbers."""
    fitted = {name: value for name, value in vars(model).items() if name.endswith("_")}
    arrays = (name for name in fitted if isinstance(fitted[name], int | float | np.ndarray))
    return [name for name in arrays if np.asarray(fitted[name]).dtype.kind in "bif"]


QUESTIONS = format1.QUESTIONS | {
    "sf": lambda model, X, y: model.predict_distribution(first_rows(X)).sf(TIMES),
    "survival": lambda model, X, y: ConfidenceIntervals(model).survival(TIMES, first_rows(X)),
    "incidence": lambda model, X, y: model.predict_incidence(first_rows(X), TIMES),
    "cure": lambda model, X, y: model.predict_cure(first_rows(X)),
    "responsibilities": lambda model, X, y: model.responsibilities(y[:4]),
    "effects": lambda model, X, y: model.effects("age", n_points=3)[["effect", "std_error"]],
    "nelson_aalen": lambda model, X, y: model.nelson_aalen(TIMES),
    "impute": lambda model, X, y: model.impute(X, y)[:10],
}


def draw_training_data(n_rows=240):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, 2))
    life = 10 * rng.weibull(1.5, n_rows) * np.exp(X @ [0.5, -0.3])
    kinds = "right", "left", "interval", "middle", "mixed", "window"
    arrays = {kind: censor(rng, life, kind) for kind in kinds}

    def followed(times, end, **cause):
        return right_censored(np.minimum(times, end), times <= end, **cause)

    wear_out = 12 * rng.weibull(4, n_rows)
    cause = np.where(life < wear_out, "seal", "bearing")
    return arrays | {
        "X": X,
        "table": followed(life * np.exp(np.sign(X[:, 0] * X[:, 1])), 40),
        "cured": followed(np.where(rng.random(n_rows) < 0.3, np.inf, life), 80),
        "two_waves": followed(np.where(X[:, 0] < -0.5, wear_out / 8, wear_out), 14),
        "causes": followed(np.minimum(life, wear_out), 13, cause=cause),
    }


def answer_all(model, X, y):
    """The answer to each question that suits the model."""
    answers = {}
    for question, ask in QUESTIONS.items():
        try:
            values, warned = with_warnings(ask, model, X, y)
        except (AttributeError, TypeError, ValueError):
            continue
        warned = [kind for kind in warned if "Deprecation" not in kind]  # other libraries' own
        answers[question] = {"values": np.asarray(values, float).tolist(), "warnings": warned}
    return answers


def store():
    FORMAT2.mkdir()  # which refuses to write over a release's files
    np.savez_compressed(FORMAT2 / "training.npz", **draw_training_data())
    bounds = [2, 3, None, 1], [2, None, 4, 5]
    causes = ["seal", "in use", None, "Lagerschäden"]
    np.save(FORMAT2 / "target.npy", interval_censored(*bounds, entry=[0, 1, 0, 0.5], cause=causes))
    for name in CASES:
        model = fit(name, CASES[name].unfitted())
        (FORMAT2 / f"{name}.pickle").write_bytes(pickle.dumps(model, protocol=5))
        attributes = {key: np.asarray(getattr(model, key)) for key in numeric_attributes(model)}
        stored = {
            "attributes": {key: format1.few(value).tolist() for key, value in attributes.items()},
            "answers": answer_all(model, *training_data(name)),
        }
        (FORMAT2 / f"{name}.json").write_text(json.dumps(stored) + "\n")
