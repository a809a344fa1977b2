import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcensor import (
    AdditiveRegressor,
    AFTRegressor,
    CensoredMLE,
    CensoredWeibullMLE,
    WeibullAFT,
    interval_censored,
    predict_distribution,
    right_censored,
)
from skcensor.datasets import load_galaxolide, load_rossi, load_shock_absorbers
from skcensor.inference import residuals
from skcensor.nonparametric import KaplanMeier
from skcensor.plotting import (
    CensoredDataDisplay,
    CoefficientDisplay,
    EffectDisplay,
    HazardCurveDisplay,
    LikelihoodContourDisplay,
    ProbabilityPlotDisplay,
    ResidualQQDisplay,
    SurvivalCurveDisplay,
)

SHOCKS = load_shock_absorbers().target
WEIBULL = CensoredWeibullMLE().fit(SHOCKS)
X, Y = load_rossi(return_X_y=True, as_frame=True)
PIPELINE = make_pipeline(StandardScaler(), WeibullAFT()).fit(X, Y)
DISPLAYS = [
    CoefficientDisplay,
    HazardCurveDisplay,
    LikelihoodContourDisplay,
    ProbabilityPlotDisplay,
    ResidualQQDisplay,
    SurvivalCurveDisplay,
]


@pytest.mark.parametrize("kind", DISPLAYS)
def test_a_display_makes_a_labelled_figure_and_draws_again(ax, kind):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    settings = {name: pyplot.rcParams[name] for name in pyplot.rcParams if name != "backend"}
    display = kind.from_estimator(PIPELINE, X, Y, color="red", name="Rossi")
    pyplot.close(display.figure_)
    assert display.ax_.get_xlabel()
    assert display.ax_.get_ylabel()
    assert any("Rossi" in label for label in display.ax_.get_legend_handles_labels()[1])
    assert display.plot(ax=ax).ax_ is ax
    assert ax.has_data()
    assert settings == {name: pyplot.rcParams[name] for name in settings}


def test_survival_over_kaplan_meier(ax):
    display = SurvivalCurveDisplay.from_estimator(WEIBULL, SHOCKS, ax=ax)
    times, survival = display.line_.get_data()
    assert_allclose(survival, WEIBULL.distribution_.sf(times))
    assert ((display.band[0] <= survival) & (survival <= display.band[1])).all()
    failed = SHOCKS["upper"] < np.inf
    theirs = stats.ecdf(stats.CensoredData.right_censored(SHOCKS["lower"], ~failed)).sf
    inside = np.linspace(1, 28_000, 77)
    assert_allclose(np.interp(inside, *display.empirical), theirs.evaluate(inside))


def test_cdf_over_turnbull(ax):
    y = load_galaxolide().target
    model = CensoredMLE("lognormal").fit(y)
    display = SurvivalCurveDisplay.from_estimator(model, y, kind="cdf", ax=ax)
    assert_allclose(display.values[0], model.distribution_.cdf(display.times), atol=1e-12)
    limits = np.unique(y["upper"])[:2]
    assert_allclose(np.interp(limits, *display.empirical), [3 / 30, 26 / 30])
    assert (display.band[0] <= display.band[1]).all()


def test_with_covariates_the_curve_is_the_mean_or_one_a_row(ax):
    times = [10, 30, 50]
    wanted = predict_distribution(PIPELINE, X).sf(times)
    mean = SurvivalCurveDisplay.from_estimator(PIPELINE, X, Y, times=times, ax=ax)
    assert_allclose(mean.values[0], wanted.mean(axis=0))
    rows = SurvivalCurveDisplay.from_estimator(PIPELINE, X[:3], times=times, ax=ax)
    assert_allclose([line.get_ydata() for line in rows.lines_], wanted[:3])
    assert rows.band.shape == (2, 3, 3)
    assert len(SurvivalCurveDisplay.from_estimator(PIPELINE, X, ax=ax).lines_) == 5


def test_kaplan_meier_shows_its_own_steps_and_limits(ax):
    model = KaplanMeier().fit(SHOCKS)
    display = SurvivalCurveDisplay.from_estimator(model, ax=ax)
    assert_allclose(display.values[0, 1:-1], model.survival_)
    assert_allclose(display.band[0, 0, 1:-1], model.lower_)
    assert display.line_.get_drawstyle() == "steps-post"
    with pytest.raises(ValueError, match="cumulative=True"):
        HazardCurveDisplay.from_estimator(model, ax=ax)


def test_hazards(ax):
    law = WEIBULL.distribution_
    times, rate = HazardCurveDisplay.from_estimator(WEIBULL, ax=ax).line_.get_data()
    assert_allclose(rate, law.pdf(times) / law.sf(times))
    times, total = HazardCurveDisplay.from_estimator(
        WEIBULL, cumulative=True, ax=ax
    ).line_.get_data()
    assert_allclose(total, -law.logsf(times))


def test_a_contour_holds_its_level_around_a_thin_crescent(ax):
    t = np.random.default_rng(0).weibull(1.5, 2000)
    failures, y = t[t < 0.02], right_censored(np.minimum(t, 0.02), t < 0.02)
    model = CensoredWeibullMLE().fit(y)
    display = LikelihoodContourDisplay.from_estimator(model, y, levels=0.95, ax=ax)
    [outline] = display.contours_.allsegs[0]
    assert_allclose(outline[0], outline[-1], rtol=1e-12)
    law = stats.weibull_min(outline[:, :1], scale=outline[:, 1:])
    found = law.logpdf(failures).sum(axis=1) + (2000 - len(failures)) * law.logsf(0.02)[:, 0]
    assert_allclose(2 * (model.log_likelihood_ - found), stats.chi2.ppf(0.95, 2), atol=0.3)


def test_other_parameters_are_profiled_out(ax):
    rng = np.random.default_rng(0)
    x = rng.normal(3, 1, (12, 1))
    t = 2 * x[:, 0] + rng.normal(size=12)
    model = AFTRegressor("normal").fit(x, t)
    display = LikelihoodContourDisplay.from_estimator(model, x, t, levels=[0.9], ax=ax)
    assert display.parameters == ("intercept", "x0")
    squares = ((t - display.contours_.allsegs[0][0] @ np.c_[np.ones(12), x].T) ** 2).sum(axis=1)
    least = optimize.lsq_linear(np.c_[np.ones(12), x], t).cost * 2
    assert_allclose(12 * np.log(squares / least), stats.chi2.ppf(0.9, 2), atol=0.05)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (CensoredMLE("exponential"), {}, "two different parameters"),
        (CensoredMLE(), {"parameters": ("shape", "rate")}, "has 'shape' and 'scale'"),
        (CensoredMLE(), {"levels": 95}, "between 0 and 1"),
        (CensoredMLE(bias_correction=True), {}, "maximum-likelihood"),
    ],
)
def test_contour_refusals(model, options, message):
    with pytest.raises(ValueError, match=message):
        LikelihoodContourDisplay.from_estimator(model.fit(SHOCKS), SHOCKS, **options)


def test_residual_quantiles(ax):
    display = ResidualQQDisplay.from_estimator(WEIBULL, SHOCKS, random_state=3, ax=ax)
    wanted = residuals(WEIBULL, SHOCKS, kind="quantile", random_state=3)
    assert_allclose(display.residuals, np.sort(wanted))
    assert display.drawn.sum() == 27


def test_cox_snell_points_allow_for_the_censoring(ax):
    t, limit = np.random.default_rng(0).exponential(2, (2, 4000))
    y = right_censored(np.minimum(t, limit), t < limit)
    display = ResidualQQDisplay.from_estimator(stats.expon(0, 2), y, kind="cox_snell", ax=ax)
    assert_allclose(display.residuals[:1500], display.theoretical[:1500], atol=0.05)


def test_the_data_are_drawn_by_kind(ax):
    y = interval_censored([7, 3, 0, 4, 9], [7, np.inf, 2, 6, 9], entry=[1, 0, 0, 0, 0])
    CensoredDataDisplay.from_target(y, sample_weight=[1, 1, 5, 1, 0], ax=ax)
    marks = {line.get_label(): line.get_xydata() for line in ax.lines}
    wanted = {
        "Left-censored": [[2, 1]],
        "Right-censored": [[3, 2]],
        "Interval-censored": [[4, 3], [6, 3]],
        "Exact": [[7, 4]],
        "Entry": [[1, 4]],
    }
    assert marks.keys() == wanted.keys()
    for label, places in wanted.items():
        assert_allclose(marks[label], places, err_msg=label)
    assert ax.texts[0].get_text() == "× 5"


def test_many_rows_are_thinned_and_it_says_so(ax):
    display = CensoredDataDisplay.from_target(np.arange(100_000.0), ax=ax)
    assert_allclose(display.y["lower"][[0, -1]], [0, 99_999])
    assert ax.get_ylabel() == "Rank (100 of 100,000 shown)"


def test_the_data_can_carry_a_models_medians(ax):
    display = CensoredDataDisplay.from_estimator(PIPELINE, X[:9], Y[:9], sort=False, ax=ax)
    (marks,) = [line for line in ax.lines if line.get_label() == "Predicted"]
    assert_allclose(marks.get_xydata().T, [PIPELINE.predict(X[:9]), display.positions])


def test_a_contour_of_few_failures_is_closed(ax):
    y = right_censored([410, 780, 950, 1200, 1200], [1, 1, 1, 0, 0])
    display = LikelihoodContourDisplay.from_estimator(CensoredWeibullMLE().fit(y), y, ax=ax)
    for (outline,) in display.contours_.allsegs:
        assert_allclose(outline[0], outline[-1])


def test_an_empty_choice_is_refused():
    model = AdditiveRegressor().fit(X[["fin"]], Y)
    with pytest.raises(ValueError, match="times is empty"):
        SurvivalCurveDisplay.from_estimator(WEIBULL, times=[])
    with pytest.raises(ValueError, match="features is empty"):
        EffectDisplay.from_estimator(model, [])


def test_effects_take_a_ylabel(ax):
    EffectDisplay.from_estimator(AdditiveRegressor().fit(X[["fin"]], Y), ax=ax, ylabel="Risk")
    assert ax.get_ylabel() == "Risk"
