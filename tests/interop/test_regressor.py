import pickle
from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, sparse
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcensor import AFTRegressor, WeibullAFT, interval_censored, left_censored, right_censored
from skcensor.datasets import load_rossi
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.inference import ConfidenceIntervals
from skcensor.interop import LifelinesRegressor, to_lifelines
from skcensor.metrics import concordance_scorer
from skcensor.nonparametric import KaplanMeier

lifelines = pytest.importorskip("lifelines")

rng = np.random.default_rng(0)
X = rng.normal(size=(120, 2))
T = 10 * np.exp(X @ [0.5, -0.3]) * rng.weibull(1.5, len(X))
END, VISIT = rng.uniform(3, 30, len(X)), np.floor(T / 3) * 3
ENTRY = T * rng.uniform(0, 0.8, len(X)) * (rng.random(len(X)) < 0.5)
WEIGHTS = rng.choice([0, 0.5, 1, 3], len(X))
TARGETS = {
    "right": right_censored(np.minimum(T, END), T < END),
    "left": left_censored(np.maximum(T, 4), T > 4),
    "interval": interval_censored(np.minimum(VISIT, 18), np.where(VISIT >= 18, np.inf, VISIT + 3)),
    "late": interval_censored(VISIT, VISIT + 3, entry=ENTRY),
}
TIGHT = {"fit_options": {"ftol": 1e-14}}


@pytest.mark.parametrize(
    ("name", "family", "kind"),
    [
        *[("WeibullAFTFitter", "weibull", kind) for kind in TARGETS],
        ("LogNormalAFTFitter", "lognormal", "interval"),
        ("LogLogisticAFTFitter", "loglogistic", "left"),
        ("WeibullFitter", "weibull", "late"),
        ("ExponentialFitter", "exponential", "interval"),
        ("LogNormalFitter", "lognormal", "left"),
        ("LogLogisticFitter", "loglogistic", "right"),
        ("GeneralizedGammaFitter", "generalized_gamma", "right"),
    ],
)
def test_agrees_with_our_estimator(name, family, kind):
    y, features = TARGETS[kind], X if "AFT" in name else None
    options = TIGHT if name == "LogLogisticAFTFitter" else None
    wrapped = LifelinesRegressor(getattr(lifelines, name)(), fit_params=options)
    wrapped.fit(features, y, WEIGHTS)
    ours = AFTRegressor(family).fit(features, y, WEIGHTS)
    assert_allclose(wrapped.log_likelihood_, wrapped.fitter_.log_likelihood_, atol=1e-7)
    assert_allclose(wrapped.log_likelihood_, ours.log_likelihood_, atol=1e-3)
    assert_allclose(wrapped.predict(X), ours.predict(X), rtol=2e-3)
    unseen = interval_censored(VISIT, VISIT + 3, entry=ENTRY, cutoff=VISIT + 9)
    assert_allclose(wrapped.score(X, unseen), ours.score(X, unseen), atol=1e-3)


def test_same_held_out_scores_as_weibull_aft():
    data = load_rossi(return_X_y=True)
    theirs = cross_val_score(LifelinesRegressor(lifelines.WeibullAFTFitter()), *data, cv=2)
    assert_allclose(theirs, cross_val_score(WeibullAFT(), *data, cv=2), atol=1e-5)


def test_score_has_no_floor_and_no_penalty():
    y = TARGETS["right"]
    model = LifelinesRegressor(lifelines.WeibullAFTFitter(penalizer=0.5)).fit(X, y)
    assert_allclose(model.log_likelihood_ / len(y), model.fitter_.score(to_lifelines(y, X)))
    far = model.fitter_.predict_cumulative_hazard(to_lifelines(y, X)[:1], times=[5000]).iloc[0, 0]
    assert far > 100
    assert_allclose(model.score(X[:1], interval_censored([5000], [9000])), -far)


def test_warns_where_lifelines_floors_a_probability():
    times = np.append(np.linspace(9, 11, 200), 100)
    y = interval_censored(times, times + 0.5)
    with pytest.warns(UserWarning, match="row 200 a probability below 1e-25"):
        LifelinesRegressor(lifelines.WeibullFitter()).fit(y, sample_weight=[1] * 200 + [1e-3])


@pytest.mark.parametrize(
    "fitter",
    [
        lifelines.PiecewiseExponentialFitter([5, 10]),
        lifelines.SplineFitter([2, 8, 20]),
        lifelines.CoxPHFitter("piecewise", breakpoints=[5, 10]),
        lifelines.PiecewiseExponentialRegressionFitter([8]),
    ],
)
def test_other_fitters_give_whole_distributions(fitter):
    model = LifelinesRegressor(fitter).fit(X, TARGETS["right"])
    assert_allclose(model.log_likelihood_, model.fitter_.log_likelihood_)
    predicted = model.predict_distribution(X[:2])
    assert_allclose(predicted.cdf(predicted.ppf(0.3), paired=True), 0.3)
    assert_array_equal(predicted.ppf([0, 1]), [[0, np.inf]] * 2)
    times = np.linspace(0, 600, 60_001)
    areas = integrate.cumulative_trapezoid(predicted.sf(times), times, initial=0)
    assert_allclose(predicted.restricted_mean([0, 12]), areas[:, [0, 1200]], rtol=5e-5)
    left = (areas[:, -1] - areas[:, 300]) / predicted.sf(3)
    assert_allclose(predicted.remaining(3).mean(), left, rtol=5e-5)


@pytest.mark.parametrize(
    "fitter", [lifelines.CoxPHFitter(), lifelines.CoxPHFitter("piecewise", breakpoints=[8])]
)
def test_fractional_weights_give_lifelines_fit_without_its_warning(fitter):
    weights = WEIGHTS + 0.25
    table = to_lifelines(TARGETS["right"], X).assign(weights=weights)
    with pytest.warns(lifelines.exceptions.StatisticalWarning, match="not integers"):
        direct = deepcopy(fitter).fit(table, "duration", "event", weights_col="weights")
    found = LifelinesRegressor(fitter).fit(X, TARGETS["right"], weights).fitter_
    assert_allclose(found.summary, direct.summary)
    assert_allclose(found.score(table), direct.score(table))


def test_a_fitted_fitter_starts_afresh_and_keeps_exact_medians():
    y = TARGETS["right"]
    first = LifelinesRegressor(lifelines.PiecewiseExponentialRegressionFitter([8])).fit(X[::-1], y)
    assert first.fitter_.concordance_index_ < 0.6
    model = LifelinesRegressor(first.fitter_).fit(X, y)
    assert_allclose(model.fitter_.concordance_index_, concordance_scorer(model, X, y))
    assert "predict_median" not in vars(model.fitter_)


def test_weights_and_entry_in_fit_params_act_as_ours():
    frame = pd.DataFrame({"a": X[:, 0], "w": WEIGHTS, "start": ENTRY})
    options = {"weights_col": "w", "entry_col": "start"}
    model = LifelinesRegressor(lifelines.CoxPHFitter(), fit_params=options).fit(frame, T)
    late = right_censored(T, True, entry=ENTRY)
    ours = LifelinesRegressor(lifelines.CoxPHFitter()).fit(X[:, :1], late, WEIGHTS)
    assert_allclose(model.predict(frame), ours.predict(X[:, :1]))
    with pytest.raises(ValueError, match="Both y and fit_params"):
        model.fit(frame, late)
    with pytest.raises(ValueError, match="no such column"):
        model.fit(X, T)
    model = LifelinesRegressor(lifelines.ExponentialFitter(), fit_params={"weights": WEIGHTS})
    assert_allclose(model.fit(T).log_likelihood_, model.fitter_.log_likelihood_)


def test_bootstrap_of_cox_knows_its_training_data():
    y = TARGETS["right"][:40]
    model = LifelinesRegressor(lifelines.CoxPHFitter()).fit(X[:40], y)
    options = {"method": "bootstrap", "n_resamples": 4, "level": 0.5, "random_state": 0}
    row = ConfidenceIntervals(model, X[:40], y, **options).survival(5, X[:1]).iloc[0]
    assert 0 < row["lower"] < row["upper"] < 1
    with pytest.raises(ValueError, match="not the data"):
        ConfidenceIntervals(model, X[40:80], y, **options).survival(5, X[:1])


def test_a_cured_fraction_has_an_infinite_mean():
    y = right_censored(np.where(X[:, 1] > 0, 200, T), X[:, 1] <= 0)
    model = LifelinesRegressor(lifelines.MixtureCureFitter(lifelines.ExponentialFitter())).fit(y)
    predicted = model.predict_distribution()
    assert_allclose(predicted.sf([1e6, np.inf]), model.fitter_.cured_fraction_)
    assert predicted.mean() == predicted.ppf(0.9) == np.inf


def test_any_column_names_and_containers():
    y, model = TARGETS["interval"], LifelinesRegressor(lifelines.WeibullAFTFitter())
    expected = model.fit(sparse.csr_array(X), y, WEIGHTS).predict(X)
    for names in ["weights", "Intercept"], ["upper", "a b+c"], [1, 0]:
        frame = pd.DataFrame(X, columns=names, index=np.zeros(len(X)))
        assert_allclose(model.fit(frame, y, WEIGHTS).predict(frame), expected, rtol=1e-4)
    assert_allclose(model.fit(y).predict(), WeibullAFT().fit(y).predict(), rtol=1e-4)


def test_formula_and_ancillary():
    y, options = TARGETS["right"], {"formula": "x0 + x1", "ancillary": "x1"}
    model = LifelinesRegressor(lifelines.WeibullAFTFitter(), fit_params=options).fit(X, y)
    assert_allclose(model.predict(X), WeibullAFT(shape_features=[1]).fit(X, y).predict(X), 1e-3)


def test_settings_are_parameters_and_the_fitter_is_untouched():
    fitter = lifelines.LogLogisticAFTFitter(penalizer=0.1)
    fitter._scipy_fit_method = "BFGS"
    before = dict(vars(fitter))
    model = LifelinesRegressor(fitter).fit(X, TARGETS["right"])
    model.set_params(fitter__model_ancillary=True).set_params(l1_ratio=0.5)
    assert vars(fitter) == before
    params = clone(model).get_params()
    found = [params[f"fitter__{name}"] for name in ("penalizer", "l1_ratio", "model_ancillary")]
    assert found == [0.1, 0.5, True]
    assert model.fitter._scipy_fit_method == "BFGS"
    with pytest.raises(ValueError, match="Invalid parameter 'penaliser'"):
        model.set_params(fitter__penaliser=1)


def test_settings_that_shape_the_model():
    model = LifelinesRegressor(lifelines.PiecewiseExponentialFitter([5]))
    assert len(model.set_params(breakpoints=[4, 8]).fit(TARGETS["right"]).fitter_.params_) == 3
    model.set_params(fitter=lifelines.CoxPHFitter("spline", knots=[2, 8, 20]), penalizer=1.0)
    assert (model.fitter.knots, model.fitter.penalizer) == ([2, 8, 20], 1)
    assert model.set_params(n_baseline_knots=2).fitter.knots is None


def test_search_and_pickle():
    pipeline = make_pipeline(StandardScaler(), LifelinesRegressor(lifelines.WeibullAFTFitter()))
    grid = {"lifelinesregressor__fitter__penalizer": [10.0, 0.0]}
    sent = pickle.loads(pickle.dumps(pipeline))  # as to a worker process
    search = GridSearchCV(sent, grid, cv=2).fit(X, TARGETS["right"])
    assert search.best_index_ == 1
    assert_allclose(pickle.loads(pickle.dumps(search)).predict(X), search.predict(X), rtol=1e-13)


@pytest.mark.parametrize("strata", [None, "wexp", ["wexp", "fin"]])
def test_cox_curves_equal_lifelines(strata):
    frame, y = load_rossi(return_X_y=True, as_frame=True)
    model = LifelinesRegressor(lifelines.CoxPHFitter(strata=strata)).fit(frame, y)
    direct = lifelines.CoxPHFitter(strata=strata).fit(to_lifelines(y, frame), "duration", "event")
    curves = direct.predict_survival_function(frame, times=[10, 30, 52])[frame.index]
    assert_allclose(model.predict_distribution(frame).sf([10, 30, 52]), curves.T)
    assert np.isfinite(model.predict(frame)).all()
    if strata is None:
        assert np.isinf(direct.predict_median(frame)).mean() > 0.9
        assert_allclose(concordance_scorer(model, frame, y), direct.concordance_index_)
    else:
        with pytest.raises(ValueError, match="stratum in row 0 that the fit never saw"):
            model.predict(frame[:1].assign(wexp=5))


def test_cox_predictions_lie_in_the_step_that_passes_one_half():
    model = LifelinesRegressor(lifelines.CoxPHFitter()).fit(X, np.append(0, T[1:]))
    predicted, steps = model.predict(X), model.predict_distribution(X).median()
    times = np.append(np.sort(T[1:]), np.inf)
    assert_array_equal(times[times.searchsorted(predicted)], steps)


def test_cox_baseline_respects_delayed_entry():
    y = right_censored(T, X[:, 0] < 1, entry=ENTRY)
    model = LifelinesRegressor(lifelines.CoxPHFitter(penalizer=1e9)).fit(X, y, WEIGHTS)
    table = KaplanMeier().fit(y, sample_weight=WEIGHTS)
    nelson_aalen = np.cumsum(table.n_event_ / table.n_risk_)
    found = model.predict_distribution(X[:1]).cumulative_hazard(table.times_)[0]
    assert_allclose(found, nelson_aalen, rtol=1e-6)


def test_cox_has_no_score():
    model = LifelinesRegressor(lifelines.CoxPHFitter()).fit(X, TARGETS["right"])
    with pytest.raises(ValueError, match="no density.*concordance_scorer"):
        model.score(X, TARGETS["right"])


@pytest.mark.parametrize(
    ("fitter", "y", "message"),
    [
        (lifelines.KaplanMeierFitter(), T, "skcensor.nonparametric"),
        (lifelines.WeibullFitter, T, "must be an instance"),
        (lifelines.CoxPHFitter("spline", n_baseline_knots=2, strata="x0"), T, "strata work only"),
        (lifelines.CoxPHFitter(), TARGETS["left"], "left- or interval-censored in rows"),
        (lifelines.WeibullAFTFitter(), interval_censored(T, T, cutoff=1e3), "right-truncated"),
        (lifelines.WeibullFitter(), T - T.min(), "event at time zero"),
    ],
)
def test_refusals(fitter, y, message):
    with pytest.raises(ValueError, match=message):
        LifelinesRegressor(fitter).fit(X, y)


def test_strata_in_fit_params_need_the_step_baseline():
    fitter = lifelines.CoxPHFitter("spline", n_baseline_knots=2)
    with pytest.raises(ValueError, match="strata work only"):
        LifelinesRegressor(fitter, fit_params={"strata": "x0"}).fit(X, T)


def test_rows_censored_at_zero_change_nothing_but_events_are_needed():
    model = LifelinesRegressor(lifelines.ExponentialFitter())
    assert_allclose(model.fit(right_censored([0, 2, 4], [0, 1, 0])).fitter_.lambda_, 6, rtol=1e-5)
    with pytest.raises(NoFiniteEstimateError, match="no events"):
        model.fit(right_censored([1, 2], [0, 0]))
    with pytest.raises(ValueError, match="two informative rows"):
        model.fit([3, 4], sample_weight=[0, 1])
