"""Stored outside answers: R's fits of real data, and hard cases solved in 50-digit arithmetic."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcensor import (
    AFTRegressor,
    CensoredMLE,
    CensoredWeibullMLE,
    MiddleCensoredEM,
    WeibullAFT,
    interval_censored,
)
from skcensor.exceptions import IdentifiabilityWarning, NoFiniteEstimateError
from tests.reference import reference_data, reference_json

HARD_CASES = sorted((Path(__file__).parents[1] / "data" / "hard_cases").glob("*.json"))
DATA_SETS = (
    "bcdeter channing cracks fluazinam genfan ifluid imotor larynx lung nh4 ovarian rossi "
    "smokedfish tobin turbine valveseat"
)


def estimators_for(distribution, covariates, truncated):
    found = [AFTRegressor(distribution)]
    if not covariates:
        found.append(CensoredMLE(distribution))
    if distribution == "weibull":
        found += [WeibullAFT()] if covariates else [WeibullAFT(), CensoredWeibullMLE()]
    if distribution in ("weibull", "gamma", "exponential") and not truncated:
        found.append(MiddleCensoredEM(distribution))
    return found


def assert_matches(model, answer):
    """Estimates within a thousandth of a standard error, the errors, and the log-likelihood."""
    errors = dict(zip(model.param_names_, model.standard_errors_, strict=True))
    if "intercept" in errors:
        estimates = [model.intercept_]
        found_errors = [errors["intercept"]]
    else:
        estimates = [np.log(model.scale_)]
        found_errors = [errors["scale"] / model.scale_]
    coef = getattr(model, "coef_", [])
    estimates.extend(coef)
    found_errors.extend(model.standard_errors_[1 : 1 + len(coef)])
    expected = [np.log(answer["scale"]), *answer["coef"]]
    expected_errors = [answer["se_log_scale"], *answer["se_coef"]]
    if answer.get("shape") is not None:
        estimates.append(model.shape_)
        found_errors.append(errors["shape"])
        expected.append(answer["shape"])
        expected_errors.append(answer["se_shape"])
    assert model.converged_
    assert_allclose(np.subtract(estimates, expected) / expected_errors, 0, atol=1e-3)
    assert_allclose(found_errors, expected_errors, rtol=1e-3)
    assert_allclose(model.log_likelihood_, answer["log_likelihood"], rtol=1e-9)


def assert_every_estimator_matches(X, y, weights, answer):
    """Each estimator that can fit this model agrees with one of R's fits."""
    for model in estimators_for(answer["distribution"], X.shape[1], "entry" in y.dtype.names):
        assert_matches(model.fit(X, y, weights), answer)
        total = model.score(X, y, weights) * (len(y) if weights is None else weights.sum())
        assert_allclose(total, answer["log_likelihood"], rtol=1e-9)
    if "robust_se_coef" in answer:
        model = AFTRegressor(answer["distribution"], covariance="robust").fit(X, y, weights)
        errors = model.standard_errors_[1 : 1 + X.shape[1]]
        assert_allclose(errors, answer["robust_se_coef"], rtol=1e-4)


@pytest.mark.parametrize("name", DATA_SETS.split())
def test_fits_match_r(name):
    X, y, weights = reference_data(f"data/{name}.csv")
    for answer in reference_json(f"fits/{name}.json")["fits"]:
        assert_every_estimator_matches(X, y, weights, answer)


@pytest.mark.parametrize("path", HARD_CASES, ids=lambda path: path.stem)
def test_hard_case(path):
    case = json.loads(path.read_text())
    X, weights, answer = case["X"], case["weight"], case["expect"]
    y = interval_censored(case["lower"], case["upper"], entry=case["entry"])
    for model in estimators_for(case["distribution"], X is not None, case["entry"] is not None):
        if "problem" not in answer:
            assert_matches(model.fit(X, y, weights), answer)
            total = model.score(X, y, weights) * (len(y) if weights is None else sum(weights))
            assert_allclose(total, answer["log_likelihood"], rtol=1e-9)
        elif answer["problem"] == "invalid_input":
            with pytest.raises(ValueError, match=r"negative time in row 3|zero in rows 0 and 1"):
                model.fit(X, y, weights)
        elif path.stem.startswith(("constant_column", "group_without_events")):
            column = int(answer["problem"] == "not_identifiable")
            with pytest.warns(IdentifiabilityWarning, match=f"column 'x{column}'"):
                model.fit(X, y, weights)
            assert np.flatnonzero(np.isnan(model.standard_errors_)).tolist() == [1 + column]
            assert model.converged_
            assert np.isfinite(model.predict(X)).all()
        else:
            with pytest.raises(NoFiniteEstimateError, match=r"no events|spread shrinks to zero"):
                model.fit(X, y, weights)
