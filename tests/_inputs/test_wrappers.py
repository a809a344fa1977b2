import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.ensemble import BaggingRegressor, StackingRegressor
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skcensor import AFTRegressor, WeibullAFT, predict_distribution
from skcensor._inputs.wrappers import unwrap
from skcensor.datasets import load_rossi
from skcensor.inference import ConfidenceIntervals, residuals

X, Y = load_rossi(return_X_y=True, as_frame=True)
X = X[["race", "age", "prio"]]
SCALED = make_pipeline(StandardScaler(), WeibullAFT())
MEMBERS = [("weibull", WeibullAFT()), ("lognormal", AFTRegressor("lognormal"))]


def search(model, **options):
    return GridSearchCV(model, {}, cv=2, **options)


WRAPPED = {
    "pipeline": (SCALED, list(X)),
    "passthrough": (Pipeline([("scale", "passthrough"), ("model", WeibullAFT())]), list(X)),
    "unnamed": (make_pipeline(FunctionTransformer(np.array), WeibullAFT()), None),
    "search": (search(SCALED), list(X)),
    "selector": (RFE(WeibullAFT(), n_features_to_select=2), ["race", "prio"]),
    "nested": (make_pipeline(StandardScaler(), search(RFE(WeibullAFT(), step=2))), ["age"]),
    "frozen": (FrozenEstimator(clone(SCALED).fit(X, Y)), list(X)),
    "stack": (
        StackingRegressor(MEMBERS, final_estimator=WeibullAFT(), cv=2),
        ["stackingregressor_weibull", "stackingregressor_lognormal"],
    ),
}


@pytest.mark.parametrize(("model", "names"), WRAPPED.values(), ids=WRAPPED)
def test_every_wrapper_is_seen_through(model, names):
    # scikit-learn's stack takes only plain numbers.
    y = Y["lower"].copy() if isinstance(model, StackingRegressor) else Y
    model = clone(model).fit(X, y)
    assert unwrap(model).feature_names() == names
    assert_allclose(predict_distribution(model, X).median(), model.predict(X))
    assert_allclose(ConfidenceIntervals(model).quantile(0.5, X)["estimate"], model.predict(X))
    hazards = predict_distribution(model, X).cumulative_hazard(Y["lower"], paired=True)
    assert_allclose(residuals(model, X, y), hazards)


def test_the_prefix_takes_weights_to_the_final_model():
    model = make_pipeline(StandardScaler(), search(Pipeline([("inner", WeibullAFT())])))
    assert unwrap(model).fit_prefix == "gridsearchcv__inner__"
    assert unwrap(make_pipeline(BaggingRegressor(SCALED))).fit_prefix == "baggingregressor__"


@pytest.mark.parametrize(
    "model",
    [
        BaggingRegressor(WeibullAFT(), n_estimators=2, random_state=0),
        SelectFromModel(WeibullAFT()),
        search(WeibullAFT(), refit=False),
        StandardScaler(),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_model_without_one_final_distribution_is_refused(model):
    with pytest.raises(NotFittedError):
        predict_distribution(clone(model), X)
    with pytest.raises(TypeError, match="does not predict a distribution"):
        predict_distribution(clone(model).fit(X, Y), X)
