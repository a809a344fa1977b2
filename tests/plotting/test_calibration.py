import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import AFTRegressor, WeibullAFT, interval_censored, right_censored
from skcensor.model_selection import cross_val_distribution
from skcensor.plotting import SurvivalCalibrationDisplay
from tests.samples import draw

from_estimator = SurvivalCalibrationDisplay.from_estimator
from_predictions = SurvivalCalibrationDisplay.from_predictions
X, Y = draw(kind="right", n=120)
MODEL = WeibullAFT().fit(X, Y)
SURVIVAL = MODEL.predict_distribution(X).sf(8)


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")  # SciPy's, at 0 and 1
def test_points_and_limits_are_scipys_kaplan_meier(ax):
    display = from_estimator(MODEL, X, Y, time=8, n_bins=3, level=0.9, ax=ax)
    for group, rows in enumerate(np.split(SURVIVAL.argsort(), 3)):
        sample = stats.CensoredData.right_censored(Y["lower"][rows], Y["upper"][rows] == np.inf)
        curve = stats.ecdf(sample).sf
        assert_allclose(display.predicted[group], SURVIVAL[rows].mean())
        assert_allclose(display.empirical[group], curve.evaluate(8))
        limits = curve.confidence_interval(0.9, method="log-log")
        assert_allclose(display.lower[group], limits.low.evaluate(8))
        assert_allclose(display.upper[group], limits.high.evaluate(8))
    assert_allclose(display.line_.get_xydata().T, [display.predicted, display.empirical])
    assert_allclose(ax.get_xlim(), ax.get_ylim())


@pytest.mark.parametrize("kind", ["left", "status", "entry", "cutoff"])
def test_a_right_model_is_on_the_diagonal_and_a_wrong_one_is_not(kind, ax):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(4000, 1))
    t = 10 * np.exp(x[:, 0] / 4) * rng.weibull(3, 4000)
    edge = rng.integers(5, 20, 4000)
    seen = {"entry": t > edge, "cutoff": t <= edge}.get(kind, t > 0)
    x, t, edge = x[seen], t[seen], edge[seen]
    if kind == "left":
        y = interval_censored(np.where(t < edge, 0, t), np.maximum(t, edge))
    elif kind == "status":
        y = interval_censored(np.where(t < edge, 0, edge), np.where(t < edge, edge, np.inf))
    else:
        y = interval_censored(t, t, **{kind: edge})
    gaps = []
    for family in "weibull", "exponential":
        model = WeibullAFT().fit(x, y) if family == "weibull" else AFTRegressor(family).fit(x, t)
        display = from_estimator(model, x, y, time=12, n_bins=2, ax=ax)
        gaps.append(np.abs(display.empirical - display.predicted).max())
    assert gaps[0] < 0.05 < gaps[1]
    assert ax.get_legend_handles_labels()[1].count("Perfect calibration") == 1


def test_a_time_between_inspections_leaves_a_range(ax):
    y = interval_censored([0, 2, 2, 4], [2, 4, 4, 6])
    display = from_predictions(y, np.full(4, 0.5), time=3, ax=ax)
    assert_allclose(display.open_range, [[0.25], [0.75]])
    assert_allclose(display.empirical, [0.5])
    assert_allclose(from_predictions(y, np.full(4, 0.5), time=4, ax=ax).open_range, 0.25)


def test_weights_are_repeated_rows(ax):
    weights = np.arange(120) % 3
    weighted = from_estimator(MODEL, X, Y, sample_weight=weights, n_bins=3, ax=ax)
    repeated = from_estimator(MODEL, X.repeat(weights, axis=0), Y.repeat(weights), n_bins=3, ax=ax)
    for name in "time", "predicted", "empirical", "lower", "upper", "counts":
        assert_allclose(getattr(weighted, name), getattr(repeated, name))


def test_held_out_distributions_equal_their_probabilities(ax):
    held_out = cross_val_distribution(WeibullAFT(), X, Y, cv=2)
    first, second = (from_predictions(Y, p, time=8, ax=ax) for p in (held_out, held_out.sf(8)))
    assert_allclose([first.predicted, first.empirical], [second.predicted, second.empirical])


def test_a_group_whose_follow_up_has_ended_has_no_point(ax):
    y = right_censored([1, 2, 3, 9], [1, 0, 1, 0])
    with pytest.warns(UserWarning, match="no point for group 0"):
        display = from_predictions(y, [0.2, 0.2, 0.6, 0.6], time=5, ax=ax)
    assert_allclose(display.empirical, [np.nan, 0.5])


@pytest.mark.parametrize(
    ("y", "survival", "options", "message"),
    [
        (Y, SURVIVAL, {"time": None}, "Give time="),
        (Y, SURVIVAL, {"time": [4, 8]}, "one finite number"),
        (Y, SURVIVAL, {"n_bins": 0}, "n_bins"),
        (Y, SURVIVAL, {"level": 95}, "level"),
        (Y, 10 * SURVIVAL, {}, "outside"),
        (Y, SURVIVAL[1:], {}, "same length"),
        (right_censored([1, 2], [1, 0]), [0.5, 0.5], {}, "No group was watched"),
        (right_censored([7, 9], [1, 1], entry=[1, 2]), [0.5, 0.5], {}, "PredictedDistribution"),
        (draw(kind="window", n=120)[1], SURVIVAL, {}, "d_calibration"),
    ],
)
def test_refusals(y, survival, options, message):
    with pytest.raises(ValueError, match=message):
        from_predictions(y, survival, **{"time": 8} | options)
