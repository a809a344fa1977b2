"""The user's own words and ticks."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.feature_selection import RFE
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcensor import (
    AdditiveRegressor,
    CensoredWeibullMLE,
    WeibullAFT,
    aft_path,
    left_censored,
    plotting,
    right_censored,
)
from skcensor.nonparametric import AalenJohansen, KaplanMeier

rng = np.random.default_rng(0)
ODD = "_price_$5_to_$10"  # a formula that matplotlib cannot parse
X = pd.DataFrame(rng.normal(size=(40, 2)), columns=[ODD, "age"])
Y = np.exp(X["age"].to_numpy()) * rng.weibull(2, 40)
PIPELINE = make_pipeline(StandardScaler(), WeibullAFT()).fit(X, Y)


def shown(text):
    """What a matplotlib text shows. Measuring it would fail on a bad formula."""
    text.get_window_extent()
    return text.get_text().replace(r"\$", "$").strip()


# The others need estimators of their own.
@pytest.mark.parametrize(
    "display",
    sorted(
        set(plotting.__all__) - {"EffectDisplay", "IncidenceCurveDisplay", "PenaltyPathDisplay"}
    ),
)
def test_a_name_is_shown_as_it_is(display, ax):
    getattr(plotting, display).from_estimator(PIPELINE, X, Y, name=ODD, ax=ax)
    legend = ax.get_legend()
    assert any(shown(text).startswith(ODD) for text in [*legend.get_texts(), legend.get_title()])
    if display == "LikelihoodContourDisplay":
        assert [shown(axis.label) for axis in (ax.xaxis, ax.yaxis)] == [ODD, "age"]
    if display == "CoefficientDisplay":
        assert list(map(shown, ax.get_yticklabels())) == [ODD, "age"]


def test_row_labels_are_shown_as_they_are(ax):
    plotting.HazardCurveDisplay.from_estimator(PIPELINE, X[:2].set_axis([ODD, "b"]), ax=ax)
    assert list(map(shown, ax.get_legend().get_texts())) == [ODD, "b"]


@pytest.mark.parametrize("pair", [["age", "shape"], ["x1", "shape"]])
def test_a_contour_takes_either_name_of_a_feature(pair, ax):
    contour = plotting.LikelihoodContourDisplay
    display = contour.from_estimator(PIPELINE, X, Y, parameters=pair, ax=ax)
    assert display.parameters == ("age", "shape")
    assert_array_equal(display.estimate, PIPELINE[-1].params_[2:])


def test_a_name_that_means_two_columns_is_questioned(ax):
    wide = np.column_stack([np.arange(40) % 2 * 1e4, X])
    selector = RFE(WeibullAFT(), n_features_to_select=2).fit(wide, Y)
    with pytest.warns(UserWarning, match="call different columns"):
        display = plotting.LikelihoodContourDisplay.from_estimator(
            selector, wide, Y, parameters=["x1", "shape"], ax=ax
        )
    assert display.parameters == ("x2", "shape")


@pytest.mark.parametrize(
    ("display", "scale"),
    [("HazardCurveDisplay", "linear"), ("HazardCurveDisplay", "symlog")]
    + [("ProbabilityPlotDisplay", "log")],
)
def test_the_users_ticks_are_kept(display, scale, ax):
    ax.set_xscale(scale)
    ax.set_xticks([1, 2], ["a day", "two days"])
    getattr(plotting, display).from_estimator(PIPELINE, X, Y, ax=ax)
    labels = [(text.get_position()[0], text.get_text()) for text in ax.get_xticklabels()]
    assert labels == [(1, "a day"), (2, "two days")]


def test_overlaid_probability_lines_run_to_the_frame(ax):
    displays = [
        plotting.ProbabilityPlotDisplay.from_estimator(CensoredWeibullMLE().fit(y), y, ax=ax)
        for y in ([300, 420, 510, 640, 800], np.geomspace(1, 90, 30))
    ]
    corners = np.array([ax.get_xlim(), ax.get_ylim()]).T
    for display in displays:
        points = display.line_.get_xydata()
        assert (points[0] <= corners[0]).any()
        assert (points[-1] >= corners[1]).any()


def test_features_are_shown_as_they_are_in_effects_and_paths(ax):
    plotting.PenaltyPathDisplay.from_path(aft_path(X, Y, alphas=5, eps=1e-4), ax=ax)
    assert ODD in map(shown, ax.get_legend().get_texts())
    plotting.EffectDisplay.from_estimator(AdditiveRegressor("odds").fit(X, Y), ODD, ax=ax)
    assert shown(ax.xaxis.label) == ODD


@pytest.mark.parametrize(
    "display", ["CensoredDataDisplay", "HazardCurveDisplay", "ResidualQQDisplay"]
)
def test_groups_do_not_fall_through_to_matplotlib(display, ax):
    with pytest.raises(TypeError, match=f"{display} does not take groups.*SurvivalCurveDisplay"):
        getattr(plotting, display).from_estimator(PIPELINE, X, Y, groups=Y > 1, ax=ax)
    assert not ax.has_data()


@pytest.mark.parametrize("display", plotting.__all__)
def test_every_display_takes_an_xlabel(display, ax):
    build = getattr(plotting, display)
    if display == "PenaltyPathDisplay":
        build.from_path(aft_path(X, Y, alphas=3), xlabel="Lead", ax=ax)
    elif display == "IncidenceCurveDisplay":
        y = right_censored(Y, Y < 2, cause=np.arange(40) % 2)
        build.from_estimator(AalenJohansen().fit(y), xlabel="Lead", ax=ax)
    elif display == "EffectDisplay":
        model = AdditiveRegressor("odds").fit(X, Y)
        build.from_estimator(model, "age", xlabel="Lead", ax=ax)
        with pytest.raises(ValueError, match="2 features"):
            build.from_estimator(model, xlabel="Lead")
    else:
        build.from_estimator(PIPELINE, X, Y, xlabel="Lead", ax=ax)
    moved = " at mean covariates" if display == "ProbabilityPlotDisplay" else ""
    assert ax.get_xlabel() == "Lead" + moved


@pytest.mark.parametrize(("censor", "label"), [(left_censored, "Value"), (right_censored, "Time")])
def test_non_detects_are_not_called_times(censor, label, ax):
    y = censor(Y, np.arange(40) % 4 > 0)
    model = CensoredWeibullMLE().fit(y)
    for display, arguments in [
        (plotting.CensoredDataDisplay, (model, y)),
        (plotting.HazardCurveDisplay, (model, y)),
        (plotting.SurvivalCurveDisplay, (model, y)),
        (plotting.SurvivalCurveDisplay, (KaplanMeier().fit(y),)),
        (plotting.ProbabilityPlotDisplay, (model, y)),
    ]:
        ax.clear()
        display.from_estimator(*arguments, ax=ax)
        assert ax.get_xlabel() == label
