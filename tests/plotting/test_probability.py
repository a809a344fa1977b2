import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcensor import (
    CensoredMLE,
    CensoredWeibullMLE,
    MatchingEstimator,
    WeibullAFT,
    interval_censored,
    right_censored,
)
from skcensor.datasets import load_motorettes, load_shock_absorbers
from skcensor.inference import ConfidenceIntervals
from skcensor.nonparametric import KaplanMeier
from skcensor.plotting import ProbabilityPlotDisplay

SHOCKS = load_shock_absorbers().target
SAMPLE = np.sort(np.random.default_rng(0).weibull(2, 30))
plot = ProbabilityPlotDisplay.from_estimator


def bend(ax, times, probabilities):
    """The farthest that a curve lies from a straight line on the screen, in pixels."""
    x, y = ax.transData.transform(np.column_stack([times, probabilities])).T
    return np.abs(y - np.polyval(np.polyfit(x, y, 1), x)).max()


def test_weibull_paper_makes_every_weibull_straight(ax):
    display = plot(CensoredWeibullMLE().fit(SHOCKS), SHOCKS, ax=ax)
    assert (display.ax_, display.figure_, ax.get_xscale()) == (ax, ax.figure, "log")
    times = np.geomspace(7000, 30_000)
    assert bend(ax, times, stats.weibull_min(1.3, scale=40_000).cdf(times)) < 0.01
    assert {"10%", "50%"} <= {label.get_text() for label in ax.get_yticklabels()}


@pytest.mark.parametrize("name", ["gamma", "normal", "gumbel", "weibull_3p", "uniform", "poisson"])
def test_each_distribution_is_straight_on_its_own_paper(ax, name):
    x = (10 * SAMPLE).round() if name == "poisson" else SAMPLE
    model = CensoredMLE(name).fit(x)
    times, probabilities = plot(model, x, ax=ax).line_.get_data()
    half_step = model.distribution_.pmf(times) / 2 if name == "poisson" else 0
    assert_allclose(probabilities, model.distribution_.cdf(times) - half_step, rtol=1e-6)
    assert bend(ax, times, probabilities) < 1e-6


def test_complete_data_stand_at_their_median_ranks(ax):
    times, probabilities = plot(stats.norm(), SAMPLE, ax=ax).points_.get_data()
    assert_allclose(times, SAMPLE)
    assert_allclose(probabilities, (np.arange(1, 31) - 0.3) / 30.4)


@pytest.mark.parametrize("method", ["wald", "profile"])
def test_the_band_is_the_confidence_interval(ax, method):
    model = CensoredWeibullMLE().fit(SHOCKS)
    band = plot(model, SHOCKS, level=0.9, method=method, ax=ax).band[:, ::13]
    wanted = ConfidenceIntervals(model, SHOCKS, level=0.9, method=method).survival(band[0])
    assert_allclose(1 - band[1:].T, wanted[["upper", "lower"]], rtol=1e-5)


def test_no_band_without_standard_errors_or_a_level(ax):
    assert plot(MatchingEstimator().fit(SAMPLE), SAMPLE, ax=ax).band_ is None
    assert plot(CensoredWeibullMLE().fit(SAMPLE), SAMPLE, level=None, ax=ax).band_ is None


def test_a_regression_is_drawn_at_the_mean_covariates(ax):
    X, y = load_motorettes(return_X_y=True, as_frame=True)
    model = WeibullAFT().fit(X, y)
    moved = y["lower"] * np.exp((X.mean() - X).to_numpy() @ model.coef_)
    plain = plot(model, X, y, ax=ax)
    assert_allclose(plain.times, np.unique(moved[y["upper"] < np.inf]))
    piped = plot(make_pipeline(StandardScaler(), WeibullAFT()).fit(X, y), X, y, ax=ax)
    assert_allclose(piped.band, plain.band, rtol=1e-4)


@pytest.mark.parametrize("cutoff", [None, 3.0])
def test_truncated_data_lie_on_the_true_line(ax, cutoff):
    t = np.random.default_rng(0).exponential(1, 8000)
    t = t[(t > 1) & (t < (cutoff or np.inf))]
    display = plot(stats.expon(), interval_censored(t, t, entry=1, cutoff=cutoff), ax=ax)
    assert_allclose(display.probabilities, stats.expon.cdf(display.times), atol=0.03)


@pytest.mark.parametrize(("unit", "shape"), [(1e-9, 1), (1e12, 25), (1, 0.2), (3e5, 3), (1e5, 1)])
def test_tick_labels_do_not_overlap(ax, unit, shape):
    x = unit * np.random.default_rng(0).weibull(shape, 20_000)
    assert len(plot(CensoredWeibullMLE().fit(x), x, ax=ax).points_.get_xdata()) <= 2000
    ax.figure.draw_without_rendering()
    for axis in ax.xaxis, ax.yaxis:
        low, high = axis.get_view_interval()
        ticks = zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True)
        boxes = [label.get_window_extent() for at, label in ticks if low <= at <= high]
        assert len(boxes) >= 3
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_data_without_a_failure_leave_the_line_alone(ax):
    display = plot(stats.weibull_min(2), right_censored([1, 2], [0, 0]), ax=ax)
    assert (len(display.times), ax.get_xscale()) == (0, "log")


def test_a_nonparametric_model_has_no_paper():
    with pytest.raises(ValueError, match="needs a parametric"):
        plot(KaplanMeier().fit(SHOCKS), SHOCKS)


def test_a_value_that_the_model_rules_out_is_not_dropped_in_silence():
    y = interval_censored([1, 2, 3], [1, 2, 3], entry=0.5, cutoff=4)
    with pytest.raises(ValueError, match="no place on probability paper"):
        plot(stats.uniform(0, 2.5), y)


@pytest.mark.parametrize("method", ["wald", "normal", "t"])
def test_no_band_and_no_warning_without_standard_errors(ax, method):
    X = np.arange(30.0)[:, None] % 3
    model = WeibullAFT(alpha=0.01).fit(X, SAMPLE)
    assert plot(model, X, SAMPLE, method=method, ax=ax).band is None
