import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import RFE, VarianceThreshold
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skcensor import AFTRegressor, CensoredWeibullMLE, WeibullAFT, right_censored
from skcensor._utils import warn
from skcensor.inference import ConfidenceIntervals
from skcensor.plotting import CoefficientDisplay

plot = CoefficientDisplay.from_estimator

EFFECTS = {"idle": 0.0, "load": -1.0, "rare": 0.0, "oil": 0.5}


def simulate(n=400):
    """Standard normal features, but for "rare", which varies less."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(n, 4)) * [1, 1, 0.5, 1], columns=list(EFFECTS))
    life = np.exp(X.to_numpy() @ list(EFFECTS.values())) * rng.weibull(5, n)
    return X, right_censored(np.minimum(life, 3), life < 3)


X, Y = simulate()


def search(model, name="max_iter"):
    return GridSearchCV(model, {name: [100]}, cv=2)


def selecting():
    return make_pipeline(VarianceThreshold(0.5), StandardScaler(), WeibullAFT())


def reordering():
    columns = make_column_transformer(
        (StandardScaler(), ["oil", "load"]), verbose_feature_names_out=False
    )
    return make_pipeline(columns, WeibullAFT())


VARIED = ["idle", "load", "oil"]
WRAPPED = {
    "bare": (WeibullAFT, list(EFFECTS)),
    "pipeline": (lambda: make_pipeline(StandardScaler(), WeibullAFT()), list(EFFECTS)),
    "passthrough": (lambda: make_pipeline("passthrough", WeibullAFT()), list(EFFECTS)),
    "selector": (selecting, VARIED),
    "reordered columns": (reordering, ["oil", "load"]),
    "nested pipelines": (lambda: make_pipeline(reordering()[:1], selecting()), ["oil", "load"]),
    "search": (lambda: search(WeibullAFT()), list(EFFECTS)),
    "search over a pipeline": (lambda: search(selecting(), "weibullaft__max_iter"), VARIED),
    "search in a pipeline": (
        lambda: make_pipeline(VarianceThreshold(0.5), search(WeibullAFT())),
        VARIED,
    ),
    "RFE": (lambda: RFE(WeibullAFT(), n_features_to_select=2), ["load", "oil"]),
    "RFE in a pipeline": (
        lambda: make_pipeline(VarianceThreshold(0.5), RFE(WeibullAFT(), n_features_to_select=2)),
        ["load", "oil"],
    ),
    "frozen": (lambda: FrozenEstimator(WeibullAFT().fit(X, Y)), list(EFFECTS)),
    "frozen pipeline": (lambda: FrozenEstimator(selecting().fit(X, Y)), VARIED),
    "frozen selector": (
        lambda: make_pipeline(FrozenEstimator(VarianceThreshold(0.5).fit(X)), WeibullAFT()),
        VARIED,
    ),
}


@pytest.mark.parametrize(("build", "names"), WRAPPED.values(), ids=WRAPPED)
def test_each_name_stays_with_its_coefficient_through_wrappers(ax, build, names):
    display = plot(build().fit(X, Y), ax=ax)
    assert display.names == names
    assert [label.get_text() for label in ax.get_yticklabels()] == names
    assert_allclose(display.coefficients, [EFFECTS[name] for name in names], atol=0.1)


def test_unnamed_columns_keep_their_positions_through_a_selector(ax):
    assert plot(selecting().fit(X.to_numpy(), Y), ax=ax).names == ["x0", "x1", "x3"]


def test_a_transformer_that_names_nothing_leaves_numbered_columns(ax):
    model = make_pipeline(FunctionTransformer(np.asarray), WeibullAFT()).fit(X, Y)
    assert plot(model, ax=ax).names == ["x0", "x1", "x2", "x3"]


def test_the_limits_are_walds(ax):
    model = WeibullAFT().fit(X, Y)
    display = plot(model, level=0.9, ax=ax)
    margin = stats.norm.ppf(0.95) * model.standard_errors_[1:5]
    assert_allclose(display.lower, model.coef_ - margin)
    assert_allclose(display.upper, model.coef_ + margin)
    assert ax.get_xlabel() == "Effect on log time, with 90% interval"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["wald", "normal", "t"])
def test_penalised_coefficients_have_no_intervals_and_no_warning(ax, method):
    display = plot(WeibullAFT(alpha=0.01).fit(X, Y), max_features=2, method=method, ax=ax)
    assert display.names == ["load", "oil"]
    assert not display.intervals_.get_segments()
    assert ax.get_xlabel() == "Effect on log time"
    assert ax.get_ylabel() == "Largest 2 of 4 features"


def test_a_search_that_fails_on_both_sides_warns_once(ax, monkeypatch):
    model = WeibullAFT().fit(X, Y)
    table = ConfidenceIntervals(model).parameters()

    def failing_twice(intervals, exponentiate):
        for side in "lower", "upper":
            warn(f"No {side} limit.", ConvergenceWarning)
        return table

    monkeypatch.setattr(ConfidenceIntervals, "parameters", failing_twice)
    with pytest.warns(ConvergenceWarning) as caught:
        plot(model, X, Y, method="profile", ax=ax)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_model_without_covariates_is_refused():
    with pytest.raises(ValueError, match="has no coefficients"):
        plot(CensoredWeibullMLE().fit(Y))


def test_ratios_lie_on_a_log_axis(ax):
    model = WeibullAFT().fit(X, Y)
    logs = plot(model, max_features=2)
    ratios = plot(model, max_features=2, exponentiate=True, ax=ax)
    assert ratios.names == logs.names
    assert_allclose(ratios.points_.get_xdata(), np.exp(logs.coefficients))
    ends = np.array(ratios.intervals_.get_segments())[:, :, 0]
    assert_allclose(ends.T, np.exp([logs.lower, logs.upper]))
    assert (ax.get_xscale(), ax.get_xlabel()) == ("log", "Time ratio, with 95% interval")


@pytest.mark.parametrize("shape_features", [None, "all"])
def test_effects_on_the_value_itself_have_no_ratios(shape_features):
    model = AFTRegressor("normal", shape_features=shape_features).fit(X, Y)
    with pytest.raises(ValueError, match="logs of .*ratios"):
        plot(model, exponentiate=True)
