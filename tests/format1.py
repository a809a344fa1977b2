"""The estimators that release 1.0 pickled, and what can be asked of each.

``data/format1`` has a pickle of each class. ``data/format1_extra`` has pickles of rarer fitted
states, the training data, and that release's answers. Neither folder is ever regenerated.
"""

import importlib
import pickle
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone

from skcensor import (
    AFTRegressor,
    BoostedRegressor,
    CensoredMLE,
    CensoredWeibullMLE,
    MatchingEstimator,
    MiddleCensoredEM,
    QuantileWeibull,
    WeibullAFT,
    plotting,
)
from skcensor.inference import ConfidenceIntervals, residuals
from skcensor.interop import LifelinesRegressor
from skcensor.nonparametric import KaplanMeier, Turnbull
from tests.test_release import public_objects

DATA = Path(__file__).parent / "data"
FORMAT1, EXTRA = DATA / "format1", DATA / "format1_extra"
# These come from searches that stop at a tolerance of their own.
TOLERANCES = {"profile": 1e-4, "deviance": 1e-6}


class Case(NamedTuple):
    model: Any  # the name of a fitter, for a model that wraps lifelines
    data: str
    clustered: bool = False

    def require_extra(self):
        if isinstance(self.model, str):
            pytest.importorskip("lifelines")
        if isinstance(self.model, BoostedRegressor):
            pytest.importorskip("lightgbm")

    def unfitted(self):
        self.require_extra()
        if isinstance(self.model, str):
            return LifelinesRegressor(getattr(importlib.import_module("lifelines"), self.model)())
        return clone(self.model)

    def fit(self, model, X, y):
        clusters = {"clusters": np.arange(len(y)) // 5} if self.clustered else {}
        return model.fit(X, y, **clusters)


CASES = {
    "quantile_weibull": Case(QuantileWeibull(weighting="gls"), "right"),
    "weibull_mle": Case(CensoredWeibullMLE(), "window"),
    "middle_em": Case(MiddleCensoredEM("gamma"), "middle"),
    "weibull_aft": Case(WeibullAFT(shape_features=[1]), "mixed"),
    "aft_regressor": Case(AFTRegressor("generalized_gamma", alpha=0.01), "mixed"),
    "censored_mle": Case(CensoredMLE("lognormal", fixed={"shape": 0.7}), "mixed"),
    "censored_mle_catalogue": Case(CensoredMLE("logistic_exponential"), "mixed"),
    "matching": Case(MatchingEstimator("gumbel", "l_moments"), "none"),
    "kaplan_meier": Case(KaplanMeier(), "right"),
    "turnbull": Case(Turnbull(), "interval"),
    "lifelines": Case("WeibullAFTFitter", "short"),
    # The rest are in the extra folder.
    "clustered": Case(AFTRegressor("loglogistic", covariance="robust"), "named", clustered=True),
    "tobit": Case(AFTRegressor("normal", shape_features=["age"]), "named"),
    "collinear": Case(AFTRegressor("exponential"), "collinear"),
    "no_covariates": Case(AFTRegressor("lognormal"), "alone"),
    "bias_corrected": Case(CensoredWeibullMLE(bias_correction=True), "right"),
    "gauge_length": Case(CensoredMLE("Weibull", gauge_length=4.0), "right"),
    "threshold": Case(CensoredMLE("weibull_3p", min_threshold=-5), "none"),
    "support_end": Case(CensoredMLE("exponential_2p"), "none"),
    "scipy_law": Case(CensoredMLE(stats.gumbel_r, covariance="robust"), "right"),
    "cox": Case("CoxPHFitter", "short"),
}


class PublicPathsOnly(pickle.Unpickler):
    def find_class(self, module, name):
        if module.startswith("skcensor"):
            assert f"{module}.{name}" in public_objects()
        return super().find_class(module, name)


def unpickle(path, unpickler):
    # Other libraries warn of pickles from other versions of themselves.
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"(?!skcensor)")
        return unpickler(file).load()


def load(name, unpickler=pickle.Unpickler):
    CASES[name].require_extra()
    folder = FORMAT1 if (FORMAT1 / f"{name}.pickle").exists() else EXTRA
    return unpickle(folder / f"{name}.pickle", unpickler)


def training_data(name):
    kind = CASES[name].data
    with np.load(EXTRA / "training.npz") as arrays:
        X, y = arrays.get(f"X_{kind}"), arrays[f"y_{kind}"]
    return pd.DataFrame(X, columns=["dose", "age"]) if kind == "named" else X, y


def fit(name, model):
    """Fit the model to the case's data."""
    return CASES[name].fit(model, *training_data(name))


def first_lines(table):
    """Eight lines, or those up to time 8."""
    return table.loc[:8] if table.index.dtype.kind == "f" else table.head(8)


def first_rows(X):
    return None if X is None else X[:2]


def intervals(method):
    def limits(model, X, y):
        found = ConfidenceIntervals(model, X, y, method=method)
        tables = [found.parameters(), found.quantile(0.1, first_rows(X))]
        return np.vstack(tables)

    return limits


def residuals_of(kind):
    return lambda model, X, y: residuals(model, X, y, kind=kind)[:10]


def plot(display, *attributes):
    def numbers(model, X, y):
        from matplotlib.figure import Figure

        drawn = getattr(plotting, display).from_estimator(model, X, y, ax=Figure().subplots())
        values = [getattr(drawn, name) for name in attributes]
        return np.concatenate([few(value) for value in values if value is not None])

    return numbers


def few(values):
    values = np.ravel(values)
    return values[:: len(values) // 8 + 1]


QUESTIONS = {
    "predict": lambda model, X, y: model.predict(first_rows(X)),
    "score": lambda model, X, y: model.score(X, y),
    "summary": lambda model, X, y: first_lines(model.summary().select_dtypes("number")),
    "distribution_": lambda model, X, y: model.distribution_.ppf([0.1, 0.9]),
    "wald": intervals("wald"),
    "profile": intervals("profile"),
    "exact": intervals("exact"),
    "cox_snell": residuals_of("cox_snell"),
    "standardized": residuals_of("standardized"),
    "deviance": residuals_of("deviance"),
    "survival plot": plot("SurvivalCurveDisplay", "values", "band"),
    "hazard plot": plot("HazardCurveDisplay", "values"),
    "probability plot": plot("ProbabilityPlotDisplay", "times", "probabilities", "band"),
    "coefficient plot": plot("CoefficientDisplay", "coefficients", "lower", "upper"),
    "contour plot": plot("LikelihoodContourDisplay", "estimate", "levels"),
}


def with_warnings(work, *args):
    """The result of the work, and the kinds of warning that it gave its user."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        result = work(*args)
    return result, sorted({each.category.__name__ for each in caught})
