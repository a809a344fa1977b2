import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcensor import WeibullAFT, interval_censored, right_censored
from skcensor.exceptions import IdentifiabilityWarning
from skcensor.inference import ConfidenceIntervals
from skcensor.nonparametric import AalenJohansen, KaplanMeier
from tests.causes import draw, reference_causes
from tests.reference import reference_json


@pytest.mark.parametrize("case", ["device_g", "mgus", "mgus_age"])
def test_against_r(case):
    reference = reference_json(f"models/cases/aalen_johansen_{case}.json")
    _, whole = reference_causes(reference["data"])
    for curve in reference["fits"][0]["expect"]["curves"]:
        age = curve.get("given", 0)
        y = whole[whole["lower"] > age]
        if age:
            y["entry"] = np.maximum(y["entry"], age)
        model = AalenJohansen().fit(y)
        if curve["what"] == "survival":
            at = model.times_.searchsorted(curve["times"], "right") - 1
            found = model.survival_[at], model.survival_standard_errors_[at]
        else:
            table = ConfidenceIntervals(model).incidence(curve["times"]).loc[curve["cause"]]
            found = table["estimate"], table["std_error"]
            since = np.subtract(curve["times"], age)
            later = AalenJohansen().fit(whole).predict_incidence(None, since, age=age)
            assert_allclose(later[0, curve["cause"] - 1], curve["value"], atol=1e-9)
        assert_allclose(found, [curve["value"], curve["se"]], atol=1e-9)


@pytest.mark.parametrize("kind", ["right", "entry"])
def test_errors_are_the_influences_of_the_weights(kind):
    _, y = draw(kind, n=30, p=0)
    y["lower"], y["upper"] = np.ceil(y["lower"]), np.ceil(y["upper"])
    y["upper"][::5] = np.inf
    weights = 1.0 + np.arange(len(y)) % 3

    def curves(weights):
        model = AalenJohansen().fit(y, sample_weight=weights)
        return np.vstack([model.incidence_, model.survival_])

    nudged = np.array([curves(weights + step) for step in 1e-7 * np.eye(len(y))])
    variances = np.tensordot(weights, ((nudged - curves(weights)) / 1e-7) ** 2, 1)
    model = AalenJohansen().fit(y, sample_weight=weights)
    found = np.vstack([model.standard_errors_, model.survival_standard_errors_])
    assert_allclose(found, np.sqrt(variances), atol=1e-7)
    assert_allclose(model.summary(), AalenJohansen().fit(y.repeat(weights.astype(int))).summary())


def test_without_censoring_it_is_a_binomial_share():
    y = right_censored(np.arange(1, 11), True, cause=list("aabababbba"))
    model = pickle.loads(pickle.dumps(AalenJohansen().fit(y)))
    shares = np.cumsum(y["cause"] == [["a"], ["b"]], axis=1) / 10
    assert_allclose(model.incidence_, shares)
    assert_allclose(model.standard_errors_, np.sqrt(shares * (1 - shares) / 10))
    assert (model.lower_ <= shares).all() and (model.upper_ > shares).all()
    table = ConfidenceIntervals(model).incidence(model.times_)
    assert_allclose(table, model.summary().iloc[:, 2:])


def test_the_time_to_any_failure_is_kaplan_meiers():
    _, y = draw("right", p=0)
    model, plain = AalenJohansen().fit(y), KaplanMeier().fit(y)
    assert_allclose(1 - model.incidence_.sum(axis=0), plain.survival_)
    assert_allclose(model.survival_standard_errors_, plain.standard_errors_)
    assert_allclose(model.score(y), plain.score(y))
    assert_allclose(*(ConfidenceIntervals(fit).restricted_mean(9) for fit in (model, plain)))


def test_limits_beyond_the_data_and_for_a_rare_cause():
    y = right_censored([1, 2, 3, 4, 5, 6], [1, 1, 1, 1, 1, 0], cause=list("abbbbb"))
    model = AalenJohansen().fit(y)
    with pytest.warns(IdentifiabilityWarning, match="Nobody was watched beyond 6"):
        assert ConfidenceIntervals(model).incidence(7)["upper"].tolist() == [1, 1]
    options = {"method": "bootstrap", "n_resamples": 19, "level": 0.8, "random_state": 0}
    table = ConfidenceIntervals(model, y, **options).incidence(5)
    assert table["lower"].iloc[0] == 0 < table["lower"].iloc[1]
    with pytest.raises(ValueError, match="only from the start"):
        ConfidenceIntervals(model).incidence(2, age=1)
    with pytest.raises(ValueError, match="WeibullAFT knows no causes"):
        ConfidenceIntervals(WeibullAFT().fit(y)).incidence(2)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (right_censored([1, 2], 1), "y has no causes"),
        (right_censored([1, 2], 1, cause=["a", None]), "unknown in row 1"),
        (interval_censored([1, 2], [1, 3], cause="a"), "right-truncated in row 1"),
    ],
)
def test_refusals(y, message):
    with pytest.raises(ValueError, match=message):
        AalenJohansen().fit(y)
