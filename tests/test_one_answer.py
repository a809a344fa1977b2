"""One model gives one answer, whatever its spelling, its engine, or the settings made later."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import (
    AFTRegressor,
    CensoredMLE,
    CensoredWeibullMLE,
    MatchingEstimator,
    WeibullAFT,
    fit_many,
    right_censored,
)
from skcensor.datasets import load_rossi, load_shock_absorbers
from skcensor.inference import (
    ConfidenceIntervals,
    goodness_of_fit,
    likelihood_ratio_test,
    residuals,
)
from skcensor.plotting import LikelihoodContourDisplay
from tests.samples import draw

X, Y = load_rossi(return_X_y=True, as_frame=True)
AGE, TWO = X[["age"]], X[["age", "race"]]
KILOMETRES = load_shock_absorbers().target
GAMMA = stats.gamma(6).rvs(200, random_state=1)


def contour(model, X, y):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    return LikelihoodContourDisplay.from_estimator(model, X, y, ax=figure.subplots())


FROM_THE_MAXIMUM = {
    "test": lambda model, X, y: likelihood_ratio_test(WeibullAFT().fit(y), model),
    "profile": lambda model, X, y: ConfidenceIntervals(model, X, y, method="profile"),
    "contour": contour,
}


@pytest.mark.parametrize("use", FROM_THE_MAXIMUM.values(), ids=FROM_THE_MAXIMUM)
def test_whatever_needs_a_maximum_makes_one_check(use):
    with pytest.warns(UserWarning, match="stopped short"):
        unconverged = WeibullAFT(max_iter=1).fit(AGE, Y)
    with pytest.raises(ValueError, match="did not converge"):
        use(unconverged, AGE, Y)
    with pytest.raises(ValueError, match="penalised"):
        use(WeibullAFT(alpha=0.1).fit(AGE, Y).set_params(alpha=0), AGE, Y)
    use(WeibullAFT().fit(AGE, Y).set_params(alpha=1, covariance="robust"), AGE, Y)
    clustered = WeibullAFT(covariance="robust").fit(AGE, Y, clusters=np.arange(len(Y)) // 4)
    with pytest.warns(UserWarning, match="independent rows"):
        use(clustered.set_params(covariance="observed"), AGE, Y)


def test_resamples_are_fitted_with_the_settings_of_the_fit():
    options = {"n_resamples": 5, "random_state": 0}

    def resample(model):
        intervals = ConfidenceIntervals(model, TWO, Y, method="bootstrap", level=0.5, **options)
        return intervals.parameters(), goodness_of_fit(model, TWO, Y, **options).null_distribution

    model = AFTRegressor(alpha=0.1, shape_features=["age"]).fit(TWO, Y)
    before = resample(model)
    model.set_params(distribution="lognormal", alpha=0, shape_features=None)
    for found, expected in zip(resample(model), before, strict=True):
        assert_allclose(found, expected)


@pytest.mark.parametrize(
    ("model", "features"),
    [(WeibullAFT(), AGE), (CensoredWeibullMLE(), None), (CensoredMLE("gumbel"), None)],
)
def test_clusters_must_outnumber_the_parameters(model, features):
    model.set_params(covariance="robust")
    count = 2 if features is None else 3
    clusters = np.arange(len(Y)) % 10
    with pytest.warns(UserWarning, match=f"only {count} clusters for {count} parameters"):
        model.fit(features, Y, 1.0 * (clusters < count), clusters=clusters)
    assert model.n_clusters_ == count
    model.fit(features, Y, 1.0 * (clusters <= count), clusters=clusters)
    assert np.linalg.matrix_rank(model.covariance_) == count


@pytest.mark.parametrize("kind", ["standardized", "deviance"])
@pytest.mark.parametrize(
    "name",
    ["weibull", "gamma", "lognormal", "loglogistic", "generalized_gamma", "normal", "logistic"],
)
def test_residuals_do_not_depend_on_the_engine(name, kind):
    _, y = draw("gamma", "mixed", n=60, p=0)
    free = CensoredMLE(name).fit(y)
    expected = residuals(free, y, kind=kind)
    location = "loc" if name in ("normal", "logistic") else "scale"
    held = CensoredMLE(name, fixed={location: getattr(free, f"{location}_")}).fit(y)
    for same in held, free.distribution_:
        assert_allclose(residuals(same, y, kind=kind), expected, atol=1e-5)


def test_a_weibull_by_rank_regression_has_a_weibulls_residuals():
    model = MatchingEstimator("weibull", "rank_regression").fit(KILOMETRES)
    z = model.shape_ * np.log(KILOMETRES["lower"] / model.scale_)
    assert_allclose(residuals(model, KILOMETRES, kind="standardized"), z)


@pytest.mark.parametrize(
    "model", [CensoredMLE("exponential"), CensoredMLE(stats.expon, fixed={"loc": 0})]
)
def test_the_exponential_takes_an_exact_zero(model):
    times = np.array([0.0, 1, 2, 3])
    assert_allclose(model.fit(times).scale_, 1.5, rtol=1e-6)
    assert_allclose(fit_many(model, right_censored([times], 1))["scale"], 1.5, rtol=1e-6)
    assert_allclose(model.fit([1, 3]).score(times), stats.expon.logpdf(times, scale=2).mean(), 1e-6)


@pytest.mark.parametrize("name", ["weibull", "frechet", "fatigue_life"])
@pytest.mark.parametrize(("time", "cause"), [(-1, "negative time in row 1"), (0, "zero in row 1")])
def test_score_refuses_the_lifetimes_that_fit_refuses(name, time, cause):
    model = CensoredMLE(name).fit(GAMMA)
    for method in model.score, model.fit:
        with pytest.raises(ValueError, match=cause):
            method([2, time, 3])


@pytest.mark.parametrize("spelling", ["gamma_3p", "Gamma-3p", stats.gamma])
def test_nesting_does_not_depend_on_spelling(spelling):
    large = CensoredMLE(spelling).fit(GAMMA)
    with pytest.raises(ValueError, match="lognormal is not a special case of the gamma_3p"):
        likelihood_ratio_test(CensoredMLE(stats.lognorm, fixed={"loc": 0}).fit(GAMMA), large)
    assert likelihood_ratio_test(CensoredMLE("gamma").fit(GAMMA), large).df == 1


def test_regressions_read_the_same_spellings():
    spelt = AFTRegressor("Generalized gamma").fit(GAMMA)
    assert_allclose(
        spelt.log_likelihood_, CensoredMLE("generalized-gamma").fit(GAMMA).log_likelihood_
    )


@pytest.mark.parametrize(
    "model",
    [
        CensoredMLE(gauge_length=0),
        CensoredMLE(min_threshold="x"),
        CensoredMLE(bias_correction=None),
        CensoredMLE(fixed=0),
        CensoredWeibullMLE(bias_correction=None),
    ],
    ids=repr,
)
def test_fit_many_refuses_the_settings_that_fit_refuses(model):
    with pytest.raises(ValueError) as single:
        model.fit(KILOMETRES)
    with pytest.raises(ValueError) as many:
        fit_many(model, np.tile(KILOMETRES, (2, 1)))
    assert str(many.value) == str(single.value)


@pytest.mark.parametrize("model", [WeibullAFT(alpha=0.1), MatchingEstimator("weibull", "ppcc")])
def test_advice_on_missing_errors_can_be_followed(model):
    with pytest.warns(UserWarning, match="Use method='bootstrap'.$"):
        ConfidenceIntervals(model.fit(AGE, Y)).parameters()


def test_columns_named_like_parameters_get_names_of_their_own():
    plain = X.iloc[:, :4]
    named = plain.set_axis(["shape", "intercept", "shape:shape", "coef:shape"], axis=1)
    model = WeibullAFT(shape_features=[0]).fit(named, Y)
    assert model.param_names_ == [
        *("intercept", "coef:coef:shape", "coef:intercept", "coef:shape:shape", "coef:shape"),
        *("shape", "shape:shape"),
    ]
    assert_allclose(model.summary(), WeibullAFT(shape_features=[0]).fit(plain, Y).summary())
    assert_allclose(model.summary().loc["shape", "estimate"], model.shape_)
