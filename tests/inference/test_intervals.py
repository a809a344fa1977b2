"""The shape of the results, what is refused, and Wald limits."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcensor import CensoredMLE, CensoredWeibullMLE, WeibullAFT, right_censored
from skcensor.exceptions import IdentifiabilityWarning
from skcensor.inference import ConfidenceIntervals
from skcensor.nonparametric import Turnbull
from tests.samples import draw

Z = stats.norm.ppf(0.975)
LIMITS = ["lower", "upper"]
X, Y = draw(kind="right", n=60)
MODEL, PLAIN = WeibullAFT().fit(X, Y), CensoredWeibullMLE().fit(Y)
METHODS = ["wald", "normal", "profile", "bootstrap"]


def predictions(intervals, rows, time=8.0):
    parts = [intervals.quantile(0.1, rows), intervals.survival(time, rows), intervals.mean(rows)]
    return np.vstack(parts)


def test_results_are_labelled_row_by_row():
    frame = pd.DataFrame(X, columns=["a", "b"], index=np.arange(60) + 100)
    model = WeibullAFT().fit(frame, Y)
    intervals = ConfidenceIntervals(model)
    table = intervals.quantile([0.5, 0.1], frame[:2])
    assert list(table) == ["estimate", "std_error", "lower", "upper"]
    assert table.index.names == ["row", "q"]
    assert list(table.index) == [(100, 0.5), (100, 0.1), (101, 0.5), (101, 0.1)]
    assert_allclose(
        table["estimate"], model.predict_distribution(frame[:2]).ppf([0.5, 0.1]).ravel()
    )
    assert list(intervals.mean(frame[:2]).index) == [100, 101]
    pd.testing.assert_frame_equal(intervals.parameters(), model.summary().drop(columns="p_value"))


def test_without_covariates_x_only_repeats_the_rows():
    intervals = ConfidenceIntervals(PLAIN)
    table = intervals.survival([3, 9])
    assert table.index.name == "time"
    assert_allclose(intervals.survival([3, 9], X[:3]), np.tile(table, (3, 1)), rtol=1e-10)


def test_wald_limits_of_the_weibull_by_hand():
    (shape, scale), intervals = PLAIN.params_, ConfidenceIntervals(PLAIN)

    def spread(gradient):
        return Z * np.sqrt(gradient @ PLAIN.covariance_ @ gradient) * np.array([-1, 1])

    w = np.log(-np.log(0.9))
    expected = scale * np.exp(w / shape + spread(np.array([-w / shape**2, 1 / scale])))
    assert_allclose(intervals.quantile(0.1)[LIMITS].iloc[0], expected, rtol=1e-8)
    for time in (1e-3, 8, 150):  # from a survival of 1 - 1e-8 down to 1e-70
        u = np.log(time / scale)
        hazards = np.exp(shape * u - spread(np.array([u, -shape / scale])))
        assert_allclose(-np.log(intervals.survival(time)[LIMITS].iloc[0]), hazards, rtol=1e-6)


def test_normal_limits_are_symmetric():
    table = predictions(ConfidenceIntervals(MODEL, method="normal"), X[:2])
    assert_allclose(table[:, 2:], table[:, :1] + Z * table[:, 1:2] * [-1, 1])


@pytest.mark.parametrize("method", METHODS)
def test_one_side_is_half_of_two_and_the_other_is_open(method):
    def table(**options):
        found = ConfidenceIntervals(PLAIN, Y, method=method, random_state=0, **options)
        return np.vstack([found.parameters(), predictions(found, None)])[:, 2:]

    both, lower, upper = table(level=0.9), table(side="lower"), table(side="upper")
    assert_allclose(np.c_[lower[:, 0], upper[:, 1]], both)
    assert lower[:, 1].tolist() == [np.inf, np.inf, np.inf, 1, np.inf]
    assert not upper[:, 0].any()


@pytest.mark.parametrize("method", METHODS)
def test_certain_values_have_no_uncertainty(method):
    intervals = ConfidenceIntervals(PLAIN, Y, method=method, random_state=0)
    assert_array_equal(intervals.survival([-1, 0, np.inf]), [[1, 0, 1, 1]] * 2 + [[0, 0, 0, 0]])
    assert_array_equal(intervals.quantile([0, 1]), [[0, 0, 0, 0], [np.inf, 0, np.inf, np.inf]])


@pytest.mark.parametrize("method", ["wald", "profile"])
@pytest.mark.parametrize(("offset", "unit"), [(1e4, 1e100), (-2000, 1e-100)])
def test_offsets_and_units_do_not_matter(method, offset, unit):
    y = right_censored(Y["lower"] * unit, Y["upper"] < np.inf)
    moved = ConfidenceIntervals(WeibullAFT().fit(X + offset, y), X + offset, y, method=method)
    found = predictions(moved, X[:1] + offset, 8 * unit) / [[unit], [1], [unit]]
    assert_allclose(
        found, predictions(ConfidenceIntervals(MODEL, X, Y, method=method), X[:1]), 1e-6
    )


@pytest.mark.parametrize("method", ["wald", "profile", "bootstrap"])
def test_pipelines_searches_and_pickles(method):
    pipeline = make_pipeline(StandardScaler(), WeibullAFT())
    search = GridSearchCV(pipeline, {"weibullaft__max_iter": [50]}, cv=2).fit(X, Y)
    found, plain = (
        ConfidenceIntervals(model, X, Y, method=method, n_resamples=39, random_state=0)
        for model in (search, MODEL)
    )
    found = pickle.loads(pickle.dumps(found))
    assert_allclose(predictions(found, X[:1]), predictions(plain, X[:1]), rtol=1e-5)
    # The scaler is never refitted, so a coefficient stays that of one fixed deviation.
    assert_allclose(found.parameters()[1:3], plain.parameters()[1:3] * X.std(0)[:, None], 1e-4)


@pytest.mark.parametrize("method", ["wald", "profile", "bootstrap"])
def test_collinear_columns_leave_predictions_their_intervals(method):
    wide = np.c_[X, X.sum(axis=1)]
    with pytest.warns(IdentifiabilityWarning):
        model = WeibullAFT().fit(wide, Y)
    options = {"method": method, "n_resamples": 39, "random_state": 0}
    found = ConfidenceIntervals(model, wide, Y, **options)
    expected = predictions(ConfidenceIntervals(MODEL, X, Y, **options), X[:1])
    assert_allclose(predictions(found, wide[:1]), expected, rtol=1e-5)
    assert not np.isfinite(found.parameters()[LIMITS][1:4]).any(axis=None)


def test_wald_limits_respect_a_bounded_or_whole_support():
    beta = ConfidenceIntervals(CensoredMLE("beta").fit([0.02, 0.5, 0.9, 0.99]), level=0.999)
    assert (((limits := beta.quantile([0.05, 0.95])[LIMITS]) > 0) & (limits < 1)).all(axis=None)
    normal = ConfidenceIntervals(CensoredMLE("normal").fit([1, 2, 6]), side="upper")
    assert normal.mean()[LIMITS].iloc[0].tolist() == pytest.approx([-np.inf, 5.0515], rel=1e-4)
    counts = ConfidenceIntervals(CensoredMLE("poisson").fit([0, 1, 4, 2]))
    assert counts.quantile(0.1)[["estimate", "lower"]].iloc[0].tolist() == [0, 0]


@pytest.mark.parametrize("model", [WeibullAFT(alpha=0.1), CensoredMLE("uniform")], ids=repr)
def test_missing_errors_are_nan_with_a_warning(model):
    intervals = ConfidenceIntervals(model.fit(X, Y["lower"]))
    with pytest.warns(UserWarning, match="no standard error.*bootstrap"):
        assert intervals.mean(X[:1])[LIMITS].isna().all(axis=None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "bca"}, "method must be"),
        ({"side": "left"}, "side must be"),
        ({"level": 95}, "level must be"),
        ({"level": 1.0}, "level must be"),
        ({"method": "profile"}, "needs the training data"),
        ({"method": "profile", "y": Y[1:]}, "not the data"),
        ({"method": "bootstrap", "y": Y, "sample_weight": 2}, "not the data"),
        ({"method": "bootstrap", "y": Y, "n_resamples": 0}, "n_resamples"),
        ({"clusters": np.arange(60)}, "covariance='robust'"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ConfidenceIntervals(PLAIN, **options)


def test_bad_requests_are_refused():
    with pytest.raises(NotFittedError):
        ConfidenceIntervals(WeibullAFT())
    with pytest.raises(ValueError, match="Use method='bootstrap'"):
        ConfidenceIntervals(Turnbull().fit(Y))
    with pytest.raises(ValueError, match="X is needed"):
        ConfidenceIntervals(MODEL).mean()
    with pytest.raises(ValueError, match="q=0.1"):
        ConfidenceIntervals(PLAIN).quantile(10)


@pytest.mark.parametrize("covariance", ["observed", "robust"])
def test_errors_of_predictions_survive_a_huge_offset(covariance):
    features, y = draw(n=60)
    plain, offset = (
        ConfidenceIntervals(WeibullAFT(covariance=covariance).fit(x, y)).quantile(0.1, x[:3])
        for x in (features, features + 1.7e9)
    )
    assert_allclose(offset, plain, rtol=2e-3)


def test_parameters_bear_the_names_that_the_transformers_give():
    table = pd.DataFrame({"load": X[:, 0], "shape": X[:, 1]})
    reorder = make_column_transformer(
        ("passthrough", ["shape", "load"]), verbose_feature_names_out=False
    )
    pipeline = make_pipeline(reorder, WeibullAFT(shape_features=[1])).fit(table, Y)
    found = ConfidenceIntervals(pipeline).parameters()
    assert found.index.tolist() == ["intercept", "coef:shape", "load", "shape", "shape:load"]
    direct = WeibullAFT(shape_features=["load"]).fit(table, Y).summary()
    assert_allclose(found["estimate"], direct["estimate"][found.index], rtol=1e-6)
