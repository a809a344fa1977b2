"""What the cure model and the mixture share: outside answers, identities and tools."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcensor import AFTRegressor, CensoredMixture, CensoredMLE, CureRegressor, plotting
from skcensor.inference import ConfidenceIntervals, forecast_failures, goodness_of_fit, residuals
from skcensor.model_selection import compare_models
from tests.distributions.agreement import check_continuous
from tests.estimators.populations import draw_cure, draw_mixture
from tests.estimators.test_scikit_learn import without_a_finite_estimate
from tests.reference import reference_data, reference_json, reference_path

SAMPLES = {"cure": draw_cure(n=100)[1], "mixture": draw_mixture(n=60)}
MODELS = {
    "cure": CureRegressor().fit(SAMPLES["cure"]),
    "mixture": CensoredMixture().fit(SAMPLES["mixture"]),
}
each_model = pytest.mark.parametrize(
    ("model", "y"), [(MODELS[name], SAMPLES[name]) for name in MODELS], ids=list(MODELS)
)
doubts_allowed = pytest.mark.filterwarnings("ignore::skcensor.exceptions.IdentifiabilityWarning")
CASES = ["cure_bc", "cure_channing", "cure_circuits", "cure_simulated"]
CASES += ["mixture_field", "mixture_nh4", "mixture_simulated"]


@doubts_allowed
@pytest.mark.parametrize("name", CASES)
def test_reference_fits(name):
    case = reference_json(f"models/cases/{name}.json")
    own = f"models/data/{case['data']}"
    X, y, weights = reference_data(own if reference_path(own).exists() else f"data/{case['data']}")
    for fit in case["fits"]:
        settings, expect = fit["settings"], fit["expect"]
        model, columns = CensoredMixture(settings["distribution"]), []
        if case["model"] == "cure":
            life, cure = settings["covariates"], settings["cure_covariates"]
            model = CureRegressor(settings["distribution"], life_features=life, cure_features=cure)
            columns = list(dict.fromkeys(life + cure))
        model.fit(X[columns], y, weights)
        assert_allclose(model.log_likelihood_, expect["log_likelihood"], rtol=0, atol=1e-6)
        for parameter, error in expect["se"].items() if case["model"] == "cure" else ():
            found = model.summary().loc[parameter]
            assert_allclose(found["std_error"], error or np.nan, rtol=1e-4)
            assert not error or abs(found["estimate"] - expect["params"][parameter]) < 1e-4 * error
        for curve in expect["curves"]:
            row = pd.DataFrame([curve["x"]])[columns] if columns else None
            times = np.subtract(curve.get("times", np.inf), curve.get("given", 0))
            times = np.append(times, 1.0)  # so that a cure of zero is not the only value
            found = ConfidenceIntervals(model).survival(times, row, age=curve.get("given")).head(-1)
            assert_allclose(found["estimate"], curve["value"], rtol=0, atol=1e-6)
            assert_allclose(found["std_error"].fillna(0), curve["se"], rtol=1e-4)


def expected_failures(estimator):
    """Without survivors the cure model is the plain regression, and has the same exceptions."""
    is_regression = hasattr(estimator, "life_features")
    return without_a_finite_estimate(AFTRegressor()) if is_regression else {}


@doubts_allowed
@parametrize_with_checks(
    [CureRegressor(), CensoredMixture("exponential")], expected_failed_checks=expected_failures
)
def test_common_checks(estimator, check):
    check(estimator)


@each_model
@pytest.mark.parametrize("unit", [1e-12, 1e18])
def test_the_time_unit_rescales_the_answer(model, y, unit):
    scaled = clone(model).fit((y.view(float) * unit).view(y.dtype))
    ours, theirs = (ConfidenceIntervals(fit).quantile([0.1, 0.3]) for fit in (scaled, model))
    assert_allclose(ours, theirs * unit, rtol=1e-5)


@each_model
def test_weights_are_repeated_rows_in_any_order(model, y):
    rng = np.random.default_rng(0)
    weights = rng.integers(0, 4, len(y))
    robust = clone(model).set_params(covariance="robust")
    weighted = clone(robust).fit(y, sample_weight=weights)
    repeated = robust.fit(rng.permutation(y.repeat(weights)))
    assert_allclose(weighted.summary(), repeated.summary(), rtol=1e-5)


def test_the_cure_models_figures_agree_short_of_the_plateau():
    predicted = MODELS["cure"].predict_distribution()
    assert_allclose(predicted.cdf(predicted.ppf([1e-9, 0.1, 0.4])[0])[0], [1e-9, 0.1, 0.4])
    without_cure = CureRegressor().fit(np.arange(1.0, 9.0)).predict_distribution()
    assert check_continuous(without_cure)[-1] == 1000


@each_model
def test_a_pickle_names_nothing_private(model, y):
    stored = pickle.dumps(model)
    assert b"skcensor._" not in stored
    assert_allclose(pickle.loads(stored).score(y), model.score(y), rtol=1e-12)


@each_model
def test_residuals_and_forecasts(model, y):
    predicted = model.predict_distribution()
    assert_allclose(residuals(model, y), predicted.cumulative_hazard(y["lower"])[0])
    assert stats.kstest(residuals(model, y, kind="quantile", random_state=0), "norm").pvalue > 0.05
    standardized = residuals(model, y, kind="standardized")
    assert_allclose(np.corrcoef(standardized, np.log(y["lower"]))[0, 1], 1)

    # An exact row would gain most from having the mode of log T.
    times = np.geomspace(0.1, 100, 20_000)
    exact = y[y["lower"] == y["upper"]]
    heights = (predicted.pdf(t)[0] * t for t in (times, exact["lower"]))
    gains = np.log(next(heights).max() / next(heights))
    assert_allclose(residuals(model, exact, kind="deviance") ** 2, 2 * gains, atol=1e-5)

    forecast = forecast_failures(model, 1, 4, sample_weight=500, random_state=0).iloc[0]
    assert_allclose(forecast["estimate"], 500 * (1 - predicted.sf(5) / predicted.sf(1)))
    assert forecast["lower"] < forecast["estimate"] < forecast["upper"]


@each_model
def test_it_beats_a_plain_model_and_fits_its_own_data(model, y):
    table = compare_models({"plain": CensoredMLE(), "ours": model}, y, cv=2)
    assert table.index.tolist() == ["ours", "plain"]
    assert goodness_of_fit(model, y, n_resamples=19, random_state=0).pvalue > 0.05


@each_model
def test_the_probability_plot_is_a_curve_on_weibull_paper(model, y):
    ax = pytest.importorskip("matplotlib.figure").Figure().subplots()
    display = plotting.ProbabilityPlotDisplay.from_estimator(model, y, ax=ax)
    times, probabilities = display.line_.get_data()
    assert_allclose(probabilities, model.predict_distribution().cdf(times)[0])
    assert times[0] < ax.get_xlim()[0] and ax.get_xlim()[1] < times[-1]
    on_screen = ax.transData.transform(display.points_.get_xydata())
    assert all(ax.bbox.contains(*point) for point in on_screen)
    heights = np.log(-np.log1p(-display.probabilities))
    assert np.corrcoef(on_screen[:, 1], heights)[0, 1] > 1 - 1e-8
