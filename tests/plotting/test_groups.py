"""Groups, censoring marks, numbers at risk, stress levels and labels."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skcensor import AFTRegressor, CensoredWeibullMLE, WeibullAFT, plotting, right_censored
from skcensor.datasets import load_galaxolide, load_motorettes, load_rossi, load_shock_absorbers
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.inference import ConfidenceIntervals
from skcensor.nonparametric import KaplanMeier
from skcensor.plotting import ProbabilityPlotDisplay, SurvivalCurveDisplay
from tests.plotting.test_probability import bend

rng = np.random.default_rng(0)
ARM = np.repeat(["b", "a"], 40)
TIME = np.ceil(rng.weibull(1.5, 80) * np.where(ARM == "a", 10, 25))
EVENT = rng.random(80) < 0.7
Y = right_censored(TIME, EVENT)
STRESS, HOURS = load_motorettes(return_X_y=True, as_frame=True)
ARRHENIUS = FunctionTransformer(lambda celsius: 1000 / (celsius + 273.15))
LIFE = make_pipeline(ARRHENIUS, AFTRegressor("lognormal")).fit(STRESS, HOURS)
USE = pd.DataFrame({"temperature": [130]})
curves = SurvivalCurveDisplay.from_target
paper = ProbabilityPlotDisplay.from_estimator


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def scipy_survival(rows):
    return stats.ecdf(stats.CensoredData.right_censored(TIME[rows], ~EVENT[rows])).sf


@pytest.mark.parametrize("kind", ["survival", "cdf"])
def test_each_group_has_its_own_curve_and_marks(ax, kind):
    display = curves(Y, groups=ARM, kind=kind, ax=ax)
    assert legend(ax) == ["a", "b", "Censored"]
    for line, marks, label in zip(display.lines_, display.censor_marks, "ab", strict=True):
        rows = label == ARM
        drawn = line.get_path().vertices
        assert_allclose(drawn[np.isfinite(drawn[:, 1]), 0].max(), TIME[rows].max())
        assert_allclose(marks[0], np.unique(TIME[rows & ~EVENT]))
        for times, heights in line.get_data(), marks:
            shown = np.isfinite(heights)
            wanted = scipy_survival(rows).evaluate(times[shown])
            assert_allclose(heights[shown], 1 - wanted if kind == "cdf" else wanted, atol=1e-12)


def test_a_groups_band_is_its_own_at_the_level_asked(ax):
    display = curves(Y, groups=ARM, level=0.8, times=[4, 9], ax=ax)
    wanted = scipy_survival(ARM == "b").confidence_interval
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        limits = wanted(0.8, method="log-log")
    assert_allclose(display.band[:, 1], [limits.low.evaluate([4, 9]), limits.high.evaluate([4, 9])])


def test_marks_under_a_fit_lie_on_the_nonparametric_curve(ax):
    model = CensoredWeibullMLE().fit(Y)
    [marks] = SurvivalCurveDisplay.from_estimator(model, Y, censor_marks=True, ax=ax).censor_marks
    assert_allclose(marks[1], scipy_survival(slice(None)).evaluate(marks[0]), atol=1e-12)


def test_a_regression_shows_its_mean_over_each_group(ax):
    X, y = load_rossi(return_X_y=True, as_frame=True)
    model = WeibullAFT().fit(X, y)
    display = SurvivalCurveDisplay.from_estimator(model, X, y, groups=X["fin"], ax=ax)
    survival = pd.DataFrame(model.predict_distribution(X).sf(display.times))
    assert_allclose(display.values, survival.groupby(X["fin"]).mean())
    assert legend(ax) == ["fin = 0", "fin = 1", "Weibull", "Kaplan-Meier"]


def test_numbers_at_risk_count_weights_and_late_entry(ax):
    entry = np.floor(TIME * np.tile([0, 0, 0.3, 0.6], 20))
    weights = np.tile([1, 2.5, 3, 1, 0], 16)
    y = right_censored(TIME, EVENT, entry=entry)
    times = [0, 3, 6, 12, 90]
    table = curves(y, groups=ARM, sample_weight=weights, at_risk=times, ax=ax).at_risk
    for label in "ab":
        watched = [((entry < time) | (entry == 0)) & (time <= TIME) for time in times]
        assert_allclose(table.loc[label], watched @ (weights * (label == ARM)))
    assert_allclose(ax.get_xticks(), times)
    assert_allclose([float(text.get_text()) for text in ax.texts[2:7]], table.loc["a"])


def test_a_tick_finds_an_exit_that_differs_by_round_off(ax):
    assert curves([0.3, 0.5], at_risk=[3 * 0.1], ax=ax).at_risk.iloc[0, 0] == 2


@pytest.mark.parametrize("layout", ["none", "constrained"])
def test_overlaid_tables_stack_and_stay_on_the_figure(ax, layout):
    ax.figure.set_layout_engine(layout)
    for label in "ab":
        curves(Y[label == ARM], at_risk=[0, 5, 10], name=f"The arm called {label}", ax=ax)
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in [*ax.texts, ax.xaxis.label]]
    assert len(boxes) == 10
    for box in boxes:
        assert box.count_overlaps(boxes) == 1
        assert ax.figure.bbox.contains(*box.p0)


def test_labels_keep_a_categorical_order_and_name_their_columns(ax):
    ordered = pd.Categorical(ARM, ["unused", "b", "a"])
    assert curves(Y, groups=ordered, ax=ax).labels == ["b", "a"]
    table = pd.DataFrame({"arm": ARM, "dose": np.tile([0.5, 10], 40)})
    assert curves(Y, groups=table, ax=ax).labels[:2] == [
        "arm = a, dose = 0.5",
        "arm = a, dose = 10",
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": ARM[1:]}, "each of the 80 rows"),
        ({"groups": "arm"}, "not the one value 'arm'"),
        ({"groups": [None, *ARM[1:]]}, "missing in row 0"),
        ({"groups": np.arange(80)}, "There are 80 groups"),
        ({"groups": np.tile([1, 1 + 1e-12], 40)}, "both be called '1'"),
        ({"at_risk": [np.inf]}, "finite times"),
    ],
)
def test_survival_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        curves(Y, **options)


def test_what_needs_other_data_is_refused():
    with pytest.raises(ValueError, match="numbers at risk are not known"):
        curves(load_galaxolide().target, at_risk=True)
    with pytest.raises(ValueError, match="need the observations"):
        SurvivalCurveDisplay.from_estimator(KaplanMeier().fit(Y), at_risk=True)
    with pytest.raises(NoFiniteEstimateError, match="No group has a fit of its own. In '0': "):
        paper(CensoredWeibullMLE().fit([3, 5]), [3, 5], groups=[0, 1])
    with pytest.raises(ValueError, match="has no covariates"):
        paper(CensoredWeibullMLE().fit(HOURS), HOURS, X_use=USE)
    with pytest.raises(ValueError, match="must be one row"):
        paper(LIFE, STRESS, HOURS, X_use=STRESS)


def test_an_accelerated_test_shows_each_level_and_the_use_line(ax):
    display = paper(LIFE, STRESS, HOURS, X_use=USE, level=0.9, xlabel="Hours", ax=ax)
    intercept, slope, shape = LIFE[-1].params_
    corners = np.array([ax.get_xlim(), ax.get_ylim()]).T
    for celsius, line in zip([150, 170, 190, 220, 130], display.lines_, strict=True):
        law = stats.lognorm(shape, scale=np.exp(intercept + slope * 1000 / (celsius + 273.15)))
        times, probabilities = line.get_data()
        assert_allclose(probabilities, law.cdf(times), rtol=1e-6)
        assert bend(ax, times, probabilities) < 1e-3
        assert probabilities[0] < corners[0, 1] < corners[1, 1] < probabilities[-1]
        assert corners[0, 0] < law.median() < corners[1, 0]

    assert not len(display.groups["temperature = 150"].times)
    level = display.groups["temperature = 170"]
    assert_allclose(level.times, [1764, 2772, 3444, 3542, 3780, 4860, 5196])
    assert_allclose(level.probabilities, (np.arange(1, 8) - 0.3) / 10.4)
    assert level.band is None
    wanted = ConfidenceIntervals(LIFE, level=0.9).survival(display.band[0], USE)
    assert_allclose(1 - display.band[1:].T, wanted[["upper", "lower"]], atol=1e-9)
    assert legend(ax)[-2:] == ["Use, temperature = 130: median 47,135", "90% confidence band"]
    assert ax.get_xlabel() == "Hours"
    assert ax.get_legend().get_window_extent().y0 > 0


def test_a_model_without_covariates_is_fitted_to_each_group(ax):
    model = CensoredWeibullMLE().fit(Y)
    before = model.params_.copy()
    group = paper(model, Y, groups=ARM, ax=ax).groups["a"]
    data = stats.CensoredData.right_censored(TIME[ARM == "a"], ~EVENT[ARM == "a"])
    law = stats.weibull_min(*stats.weibull_min.fit(data, floc=0))
    assert_allclose(group.line_probabilities, law.cdf(group.line_times), rtol=1e-3)
    assert group.label == f"a: shape = {law.args[0]:.3g}, scale = {law.args[2]:.3g}"
    assert_allclose(model.params_, before)


@pytest.mark.parametrize("draw", [paper, SurvivalCurveDisplay.from_estimator])
def test_a_group_without_failures_is_left_out_and_named(ax, draw):
    model = CensoredWeibullMLE().fit(HOURS)
    with pytest.warns(UserWarning, match="'temperature = 150' has no fit .* There are no events"):
        display = draw(model, HOURS, groups=STRESS, ax=ax)
    assert "temperature = 150: no fit, left out" in legend(ax)
    hot = STRESS["temperature"].to_numpy() > 150
    others = draw(model, HOURS[hot], groups=STRESS[hot], ax=ax)
    for line, wanted in zip(display.lines_, others.lines_, strict=True):
        assert_allclose(line.get_xydata(), wanted.get_xydata())


def test_several_bands_are_outlined_in_full_and_not_shaded(ax):
    first_failures = right_censored(np.minimum(TIME, 9), EVENT & (TIME < 9))
    paper(CensoredWeibullMLE().fit(first_failures), first_failures, groups=ARM, ax=ax)
    for label, outline in zip("ab", ax.collections, strict=False):
        intervals = ConfidenceIntervals(CensoredWeibullMLE().fit(first_failures[label == ARM]))
        for limit, side in zip(outline.get_segments(), ["upper", "lower"], strict=True):
            times, failed = limit.T
            assert_allclose(1 - failed, intervals.survival(times)[side], atol=1e-9)
            assert times[0] <= ax.get_xlim()[0] < ax.get_xlim()[1] <= times[-1]
    assert legend(ax)[-1] == "95% confidence band"


def test_the_legend_gives_the_parameters_that_fit_in_it(ax):
    shocks = load_shock_absorbers().target
    name = paper(CensoredWeibullMLE().fit(shocks), shocks, ax=ax).line_.get_label()
    assert name == "Weibull: shape = 3.16, scale = 27,717"
    X, y = load_rossi(return_X_y=True)
    display = paper(WeibullAFT().fit(X, y), X, y, xlabel="Weeks", ax=ax)
    assert display.name == "Weibull: shape = 1.4"
    assert ax.get_xlabel() == "Weeks at mean covariates"


@pytest.mark.parametrize(
    "display", ["SurvivalCurve", "HazardCurve", "ProbabilityPlot", "CensoredData"]
)
def test_an_axis_takes_a_label_and_keeps_it_under_a_second_plot(ax, display):
    draw = getattr(plotting, f"{display}Display").from_estimator
    model = CensoredWeibullMLE().fit(Y)
    draw(model, Y, xlabel="Lead (mg/kg)", ylabel="Share", ax=ax)
    assert ax.get_ylabel() == "Share"
    draw(model, Y, ax=ax)
    assert ax.get_xlabel() == "Lead (mg/kg)"


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_groups_in_another_librarys_table(ax, library):
    module = pytest.importorskip(library)
    build = module.table if library == "pyarrow" else module.DataFrame
    display = curves(Y, groups=build({"arm": list(ARM)}), ax=ax)
    assert display.labels == ["a", "b"]
    assert_allclose(display.values, curves(Y, groups=ARM, ax=ax).values)


def test_no_empirical_curve_after_a_groups_data_end(ax):
    y = right_censored([1, 2, 3, 10, 20, 30], [1, 1, 0, 1, 1, 0])
    model = CensoredWeibullMLE().fit(y)
    options = {"groups": list("aaabbb"), "times": [5, 15], "censor_marks": True, "kind": "cdf"}
    ended, running = SurvivalCurveDisplay.from_estimator(model, y, ax=ax, **options).group_empirical
    assert ended.shape == (2, 0)
    assert_allclose(running, [[5, 10, 10, 15], [0, 0, 1 / 3, 1 / 3]])
