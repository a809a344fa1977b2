import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcensor import CompetingRisks, WeibullAFT, interval_censored
from skcensor.inference import ConfidenceIntervals
from skcensor.nonparametric import AalenJohansen
from skcensor.plotting import CoefficientDisplay, IncidenceCurveDisplay, ProbabilityPlotDisplay
from tests.causes import draw

pytest.importorskip("matplotlib")


def legend(display):
    return [text.get_text() for text in display.ax_.get_legend().get_texts()]


def test_fitted_against_observed():
    _, y = draw(p=0)
    model = CompetingRisks().fit(y)
    display = IncidenceCurveDisplay.from_estimator(model, y, times=[0, 4, 12])
    table = ConfidenceIntervals(model).incidence([0, 4, 12])
    assert_allclose(display.lines_[1].get_ydata(), table.loc["wear", "estimate"])
    assert_allclose(display.band[1, 0], table.loc["seal", "upper"])
    steps = IncidenceCurveDisplay.from_target(y, ax=display.ax_, level=None)
    assert_allclose(display.empirical_values[:, 1:-1], AalenJohansen().fit(y).incidence_)
    assert_allclose(steps.values[:, -1], display.empirical_values[:, -1])
    assert steps.lines_[1].get_color() == display.lines_[1].get_color()
    assert legend(display)[:4] == ["seal", "wear", "Weibull competing risks", "Aalen-Johansen"]
    assert "wear:shape" in ProbabilityPlotDisplay.from_estimator(model, y, level=None).name


def test_inspections_with_unknown_causes_and_late_entry():
    X, y = draw("masked", n=3000)
    late = y["lower"] > 2
    X, y = X[late], y[late]
    y = interval_censored(
        y["lower"] // 2 * 2, np.ceil(y["upper"] / 2) * 2, entry=2, cause=y["cause"]
    )
    model = CompetingRisks().fit(y)
    display = IncidenceCurveDisplay.from_estimator(model, y, times=[4, 6, 8, 10, 12])
    assert display.empirical_lines_[0].get_linestyle() == "None"
    assert display.ax_.get_ylabel().endswith("given survival to 2")
    assert_allclose(display.empirical_values, display.values, atol=0.03)


def test_labels_are_shown_as_they_are():
    y = interval_censored([1, 2], [1, 2], cause=["_$5_to_$10", "b"])
    display = IncidenceCurveDisplay.from_target(y, name="$a^$", level=None)
    shown = [text.replace(r"\$", "$").strip() for text in legend(display)]
    assert shown == ["_$5_to_$10", "b", "$a^$"]


def test_covariates():
    X, y = draw("mixed", n=300)
    model = CompetingRisks().fit(X, y)
    with pytest.warns(UserWarning, match="no observed curves"):
        display = IncidenceCurveDisplay.from_estimator(model, X, y, times=[5, 10])
    assert display.band is None and display.empirical_values is None
    assert_allclose(display.values, model.predict_incidence(X, [5, 10]).mean(axis=0), atol=2e-3)
    assert CoefficientDisplay.from_estimator(model).names == ["seal:x0", "wear:x0"]
    with pytest.raises(ValueError, match="knows no causes"):
        IncidenceCurveDisplay.from_estimator(WeibullAFT().fit(X, y), X)


def test_rows_are_weighted_without_a_target(ax):
    X, y = draw()
    model = CompetingRisks().fit(X, y)
    options = {"times": [4, 8], "ax": ax}
    display = IncidenceCurveDisplay.from_estimator(model, X[:2], sample_weight=[9, 1], **options)
    first, second = model.predict_incidence(X[:2], [4, 8])
    assert_allclose(display.values, 0.9 * first + 0.1 * second)
    with pytest.raises(ValueError, match="X has 2 rows"):
        IncidenceCurveDisplay.from_estimator(model, X[:2], sample_weight=[1, 2, 3], **options)
