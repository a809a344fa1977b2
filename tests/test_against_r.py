"""R's figures for the data sets that we ship, so that every clone checks against them.

tests/data/r/fits.json adds the gamma, which survreg lacks, and robust errors to the figures that
tests/data/r/survival.R writes.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcensor import AFTRegressor, datasets
from skcensor.inference import ConfidenceIntervals, residuals
from skcensor.nonparametric import KaplanMeier
from tests.estimators.test_reference_fits import assert_every_estimator_matches

FOLDER = Path(__file__).parent / "data" / "r"
FITS = json.loads((FOLDER / "fits.json").read_text())["data_sets"]
SURVIVAL = json.loads((FOLDER / "survival.json").read_text())["data_sets"]


def load(name):
    return getattr(datasets, f"load_{name}")(return_X_y=True)


def each_fit(figures):
    cases = [
        pytest.param(name, answer, id=f"{name}-{answer['distribution']}")
        for name in figures
        for answer in figures[name]["fits"]
    ]
    return pytest.mark.parametrize(("name", "answer"), cases)


def test_every_data_set_has_figures():
    assert {f"load_{name}" for name in SURVIVAL} == set(datasets.__all__)


@each_fit(SURVIVAL)
def test_fits(name, answer):
    X, y = load(name)
    assert_every_estimator_matches(X, y, None, answer)


@each_fit(FITS)
def test_fits_with_the_gamma_and_robust_errors(name, answer):
    X, y = load(name)
    assert_every_estimator_matches(X, y, None, answer)


@each_fit(SURVIVAL)
def test_quantiles_and_their_errors(name, answer):
    X, y = load(name)
    expected = answer["quantiles"]
    intervals = ConfidenceIntervals(AFTRegressor(answer["distribution"]).fit(X, y))
    table = intervals.quantile(expected["p"], X[expected["rows"]])
    assert_allclose(table["estimate"], expected["fit"], rtol=1e-6)
    assert_allclose(table["std_error"], expected["se"], rtol=1e-5)


@each_fit(SURVIVAL)
def test_deviance_residuals(name, answer):
    X, y = load(name)
    expected = answer["residuals"]
    found = residuals(AFTRegressor(answer["distribution"]).fit(X, y), X, y, kind="deviance")
    assert_allclose(found[expected["rows"]], expected["values"], atol=1e-6)


@pytest.mark.parametrize("name", ["motorettes", "rossi", "shock_absorbers"])
def test_kaplan_meier(name):
    _, y = load(name)
    expected = SURVIVAL[name]["kaplan_meier"]
    table = KaplanMeier().fit(y).summary().loc[expected["time"]]
    columns = ["n_risk", "n_event", "survival", "se", "ci_lower", "ci_upper"]
    assert_allclose(table, np.transpose([expected[column] for column in columns]), rtol=1e-10)


def test_restricted_mean():
    _, y = load("rossi")
    expected = FITS["rossi"]["restricted_mean"]
    found = KaplanMeier().fit(y).predict_distribution().restricted_mean(expected["times"])
    assert_allclose(found[0], expected["values"], rtol=1e-10)
