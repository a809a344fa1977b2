import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skcensor import AFTRegressor, CensoredMLE, RoystonParmarRegressor, WeibullAFT
from skcensor.inference import ConfidenceIntervals
from tests.format1 import load
from tests.samples import draw

X, Y = draw(kind="right", n=80)
ROWS = [[0, 0], [1, 0]]


@pytest.mark.parametrize(
    ("model", "name", "measure"),
    [
        (WeibullAFT(), "time ratio", lambda life: life.median()),
        (RoystonParmarRegressor(), "hazard ratio", lambda life: life.hazard(5)),
        (RoystonParmarRegressor("odds"), "odds ratio", lambda life: life.cdf(5) / life.sf(5)),
    ],
)
def test_a_ratio_is_what_its_label_says(model, name, measure):
    model = pickle.loads(pickle.dumps(model.fit(X, Y)))
    plain = model.summary(level=0.9)
    table = model.summary(level=0.9, exponentiate=True)
    base, raised = measure(model.predict_distribution(ROWS))
    assert table.loc["x0", "ratio"] == name
    assert_allclose(table.loc["x0", "estimate"], raised / base)
    assert_allclose(table.loc["x0", "std_error"], raised / base * plain.loc["x0", "std_error"])
    limits = ["x0", "x1"], ["lower", "upper"]
    assert_allclose(table.loc[limits], np.exp(plain.loc[limits]))
    assert_allclose(table["p_value"], plain["p_value"])
    assert_frame_equal(table[table["ratio"] == ""].drop(columns="ratio"), plain.drop(limits[0]))


def test_each_group_of_coefficients_has_its_own_label():
    for family, labels in (
        ("weibull", ["time ratio"] * 2 + ["shape ratio"]),
        ("normal", ["scale ratio"]),
    ):
        table = AFTRegressor(family, shape_features=[0]).fit(X, Y).summary(exponentiate=True)
        assert [label for label in table["ratio"] if label] == labels


def test_an_old_pickle_has_ratios():
    model = load("weibull_aft")
    assert_allclose(model.summary(exponentiate=True)["estimate"].iloc[1:3], np.exp(model.coef_))


@pytest.mark.parametrize(
    "model", [CensoredMLE("weibull"), AFTRegressor("normal"), RoystonParmarRegressor("normal")]
)
def test_a_model_without_ratios_is_refused(model):
    with pytest.raises(ValueError, match="has none"):
        model.fit(X, Y).summary(exponentiate=True)


def test_level():
    model = WeibullAFT().fit(X, Y)
    expected = ConfidenceIntervals(model, level=0.8).parameters()
    assert_frame_equal(model.summary(level=0.8).drop(columns="p_value"), expected)
    with pytest.raises(ValueError, match="level must be"):
        model.summary(level=95)
