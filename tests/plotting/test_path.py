import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcensor import AFTRegressorCV, WeibullAFT, aft_path
from skcensor.plotting import PenaltyPathDisplay
from tests.samples import draw

pytest.importorskip("matplotlib")


@pytest.fixture(scope="module")
def data():
    X, y = draw(kind="right", p=3)
    return pd.DataFrame(np.c_[np.ones(len(y)), X], columns=["constant", "a", "b", "c"]), y


def test_a_search_in_a_pipeline(data):
    pipeline = make_pipeline(StandardScaler(), AFTRegressorCV(alphas=5, cv=2)).fit(*data)
    model = pipeline[-1]
    display = PenaltyPathDisplay.from_estimator(pipeline, max_features=2)
    assert display.names == ["a", "b", "c"]
    assert_allclose(display.score_line_.get_xydata().T, [model.alphas_, model.score_path_.mean(1)])
    coef = pd.Series(model.coef_, data[0].columns)
    largest = coef.abs().nlargest(2).index
    assert [line.get_label() for line in display.lines_] == largest.tolist()
    drawn = [line.get_ydata()[model.alphas_ == model.alpha_].item() for line in display.lines_]
    assert_allclose(drawn, coef[largest], atol=1e-5)


def test_a_path_alone(data):
    path = aft_path(*data, alphas=5)
    display = PenaltyPathDisplay.from_path(path, linewidth=3)
    assert display.score_ax_ is None
    assert len(display.lines_) == 3
    for line in display.lines_:
        assert_allclose(line.get_ydata(), path.coefs[:, path.feature_names.index(line.get_label())])
        assert line.get_linewidth() == 3


def test_other_things_are_refused(data):
    model = WeibullAFT(alpha=0.1).fit(*data)
    with pytest.raises(ValueError, match="no path of penalties"):
        PenaltyPathDisplay.from_estimator(model)
    with pytest.raises(TypeError, match="result of aft_path"):
        PenaltyPathDisplay.from_path(model)
