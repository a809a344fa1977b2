"""Wrapped lifelines models beyond their data, where lifelines' own formulas give way."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate

from skcensor import right_censored
from skcensor.distributions._predicted import as_distribution
from skcensor.interop import LifelinesRegressor
from skcensor.interop._spline import LevelledSpline, LevelledSplineLaws

lifelines = pytest.importorskip("lifelines")

rng = np.random.default_rng(3)
X = rng.normal(size=(130, 1))
LIFE = np.exp(2 + X[:, 0]) * rng.weibull(1.2, 130)
Y = right_censored(np.minimum(LIFE, 20), LIFE < 20)
ROWS = pd.DataFrame({"x0": [0.0, -1.0]})
CRC = {"regressors": {"beta_": "x0 - 1", "gamma0_": "1", "gamma1_": "1", "gamma2_": "1"}}
START = {"initial_point": np.array([-2.0, 1.0, 0.0])}  # lifelines' own is far off, and slow
GAMMA = {"regressors": {"mu_": "x0", "sigma_": "1", "lambda_": "1"}}


class OwnSpline(lifelines.SplineFitter):
    """A user's subclass, which is known only by its cumulative hazard."""


@pytest.mark.parametrize(
    ("fitter", "options"),
    [
        (lifelines.CoxPHFitter("spline", n_baseline_knots=5), None),
        (lifelines.CRCSplineFitter(3), CRC),
        (lifelines.GeneralizedGammaRegressionFitter(), GAMMA),
        (OwnSpline([0.5, 5, 18]), START),
    ],
)
def test_medians_and_means_are_those_of_lifelines_curve(fitter, options):
    model = LifelinesRegressor(fitter, fit_params=options).fit(X, Y)
    times = np.geomspace(1e-6, 2000, 2001)
    if hasattr(model.fitter_, "regressors"):
        curves = model.fitter_.predict_survival_function(ROWS, times=times).to_numpy().T
    else:
        curves = np.tile(model.fitter_.survival_function_at_times(times), (2, 1))
    predicted = model.predict_distribution(ROWS.to_numpy())
    assert_allclose(predicted.sf(times), curves, atol=1e-9)
    assert_allclose(predicted.median(), times[(curves <= 0.5).argmax(axis=1)], rtol=0.011)
    assert_allclose(predicted.mean(), integrate.simpson(curves, x=times), rtol=1e-5)
    assert_array_equal(predicted.sf([1e20, 1e57, 1e200, np.inf]), 0)
    assert_allclose(model.log_likelihood_, model.fitter_.log_likelihood_)


@pytest.mark.parametrize(
    ("values", "mass_at_infinity"),
    [
        ([-3, 0, -1, 2], False),
        ([-3, -1, 0, -1], True),
        ([0, -2, -1, 2], False),
        ([0, -1, -2, -3], True),
    ],
    ids=["dip", "falls at last", "falls at first", "only falls"],
)
def test_survival_stays_level_where_a_spline_falls(values, mass_at_infinity):
    spline = LevelledSpline(np.arange(4.0), np.array(values, float))
    predicted = as_distribution(LevelledSplineLaws(spline, 1, 0.0, 0.0))
    times = np.exp(np.linspace(-8, 8, 8001))
    survival = predicted.sf(times)[0]
    assert spline.ever_falls
    assert (np.diff(survival) <= 0).all()
    density = predicted.pdf(times)[0]
    level = density == 0
    smooth = (level == np.roll(level, 1)) & (level == np.roll(level, -1))
    assert_allclose(density[smooth], -np.gradient(survival, times)[smooth], atol=1e-5)
    assert (predicted.sf(np.inf) > 0) == (predicted.mean() == np.inf) == mass_at_infinity
    first_crossing = np.append(times, np.inf)[np.count_nonzero(survival > 0.5)]
    assert_allclose(predicted.median(), first_crossing, rtol=3e-3)


def test_a_spline_that_falls_is_reported():
    times = np.linspace(1, 3, 30)
    y = right_censored(np.append(times, np.full(30, 4.0)), np.arange(60) < 30)
    with pytest.warns(UserWarning, match="negative hazard"):
        model = LifelinesRegressor(lifelines.SplineFitter([1, 2, 5]), fit_params=START).fit(y)
    assert model.predict_distribution().mean() == np.inf
