"""Identities that hold for every family and kind of censoring, and the hard kinds of data."""

import os
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import AFTRegressor, MiddleCensoredEM, interval_censored, right_censored
from skcensor.exceptions import IdentifiabilityWarning, NoFiniteEstimateError
from tests.samples import (
    CENSORINGS,
    LAWS,
    LIFETIMES,
    draw,
    objective,
    scipy_law,
    scipy_log_likelihood,
)

hypothesis = pytest.importorskip("hypothesis")
given, st = hypothesis.given, hypothesis.strategies
# Set SKCENSOR_EXAMPLES to search for longer.
search = hypothesis.settings(
    max_examples=int(os.environ.get("SKCENSOR_EXAMPLES", "15")),
    derandomize=True,
    database=None,
    deadline=None,
)
each_family = pytest.mark.parametrize("family", LIFETIMES)
each_family_and_the_widest = pytest.mark.parametrize("family", [*LIFETIMES, "generalized_gamma"])
kinds = st.sampled_from(CENSORINGS)
seeds = st.integers(0, 10**6)
widths = st.sampled_from([0, 2])


def draw_for(family, kind, n=150, p=2, seed=0):
    """A sample from the family. The generalized gamma gets one from a family that it contains."""
    if family == "generalized_gamma":
        family = ("weibull", "gamma", "lognormal")[seed % 3]
    return draw(family, kind, n, p, seed=seed)


def first_fit(model, X, y, weights=None):
    """Fit the model that an identity starts from, or pass over an example that has no estimate.

    Only the generalized gamma may have none: in 150 coarse rows, its q can run off to infinity.
    """
    try:
        return model.fit(X, y, weights)
    except NoFiniteEstimateError:
        hypothesis.assume(model.distribution != "generalized_gamma")
        raise


def rescaled(y, unit):
    return (y.view(float) * unit).view(y.dtype)


@each_family_and_the_widest
@search
@given(kinds, seeds, widths, st.floats(-12, 18))
def test_the_time_unit_rescales_the_answer(family, kind, seed, p, power):
    X, y = draw_for(family, kind, p=p, seed=seed)
    plain = first_fit(AFTRegressor(family), X, y)
    scaled = AFTRegressor(family).fit(X, rescaled(y, 10**power))
    assert_allclose(scaled.predict(X), plain.predict(X) * 10**power, rtol=1e-7)
    assert_allclose(scaled.standard_errors_, plain.standard_errors_, rtol=1e-5)


@each_family_and_the_widest
@search
@given(kinds, seeds, st.floats(-9, 9), st.floats(-1e6, 1e6))
def test_shifting_and_scaling_x_changes_no_prediction(family, kind, seed, power, shift):
    X, y = draw_for(family, kind, seed=seed)
    moved = (X + [shift, 0]) * [10**power, -(10**-power)]
    plain = first_fit(AFTRegressor(family), X, y)
    other = AFTRegressor(family).fit(moved, y)
    assert_allclose(other.predict(moved), plain.predict(X), rtol=1e-7)


@each_family_and_the_widest
@search
@given(kinds, seeds, widths, st.sampled_from(["observed", "robust"]))
def test_weights_are_repeated_rows_in_any_order(family, kind, seed, p, covariance):
    X, y = draw_for(family, kind, p=p, seed=seed)
    rng = np.random.default_rng(seed)
    weights = rng.integers(0, 4, len(y))
    rows = rng.permutation(np.repeat(np.arange(len(y)), weights))
    weighted = first_fit(AFTRegressor(family, covariance=covariance), X, y, weights)
    repeated = AFTRegressor(family, covariance=covariance).fit(X[rows] if p else None, y[rows])
    assert_allclose(weighted.summary(), repeated.summary(), rtol=1e-6, atol=1e-9)
    assert_allclose([weighted.bic_, weighted.aicc_], [repeated.bic_, repeated.aicc_])


@each_family_and_the_widest
@hypothesis.settings(search, max_examples=4 * search.max_examples)
@given(kinds, seeds, widths, st.integers(2, 12))
def test_a_small_sample_gives_a_maximum_or_a_cause(family, kind, seed, p, n):
    X, y = draw_for(family, kind, n, p, seed=seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IdentifiabilityWarning)
        try:
            model = AFTRegressor(family).fit(X, y)
        except NoFiniteEstimateError as error:
            assert "likelihood keeps rising" in str(error) or "separate" in str(error)
            return
    assert model.converged_
    value = objective(model, X, y).value
    assert_allclose(value(model.params_), model.log_likelihood_, atol=1e-7)
    for step in np.random.default_rng(seed).normal(size=(6, len(model.params_))):
        assert value(model.params_ * (1 + 1e-3 * step)) < model.log_likelihood_ + 1e-7


def assert_top(family, X, y, weights=None):
    """Both solvers reach a point that scipy's likelihood confirms as the maximum."""
    model = AFTRegressor(family).fit(X, y, weights)
    weights = np.ones(len(y)) if weights is None else weights

    def value(params):
        return weights @ scipy_log_likelihood(scipy_law(family, params, X), y)

    top = value(model.params_)
    assert_allclose(model.log_likelihood_, top, rtol=1e-8)
    for step in 0.01 * np.linalg.cholesky(model.covariance_).T:
        up, down = value(model.params_ + step), value(model.params_ - step)
        assert_allclose(2 * top - up - down, 1e-4, rtol=0.03)
        assert abs(up - down) < 2e-5
    if family in ("weibull", "gamma", "exponential"):
        assert_allclose(MiddleCensoredEM(family).fit(X, y, weights).log_likelihood_, top, rtol=1e-8)


@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal", "loglogistic"])
@pytest.mark.parametrize("shape", [0.05, 5000])
@pytest.mark.parametrize("p", [0, 2])
def test_extreme_shapes(family, shape, p):
    rng = np.random.default_rng(0)
    t = LAWS[family].rvs(1 / shape if family == "lognormal" else shape, size=300, random_state=rng)
    X, spread = rng.normal(size=(300, p)), np.log(t).std()
    t *= np.exp(X.sum(axis=1) * min(3 * spread, 1))
    low, high = np.quantile(t, [0.15, 0.85])
    lower, upper = t * np.exp(np.arange(300) % 2 * spread * np.array([[-0.3], [0.1]]))
    lower, upper = np.where(t < low, 0, lower), np.where(t < low, low, upper)
    y = interval_censored(np.where(t > high, high, lower), np.where(t > high, np.inf, upper))
    assert_top(family, X if p else None, y)


@each_family
@pytest.mark.parametrize("p", [0, 1])
def test_nearly_all_censored(family, p):
    y = right_censored([31, 88, 140, 205, 240, 240], [1, 1, 1, 1, 0, 0])
    X = np.array([[0.0], [1], [0], [1], [0], [1]]) if p else None
    assert_top(family, X, y, np.array([1, 1, 1, 1, 2000, 2000]))


@each_family
def test_one_failure_with_later_survivors(family):
    assert_top(family, None, right_censored([61, 84, 112, 112, 129, 155], [0, 0, 1, 1, 0, 0]))


@each_family
@pytest.mark.parametrize("p", [0, 2])
@pytest.mark.parametrize("width", [0, 1e-13, 1e-9, 1e-6, 1e-5, 1e-4])
def test_narrow_intervals_act_as_exact_values(family, p, width):
    X, y = draw(family, "none", p=p)
    lower, upper = y["lower"] * (1 - width), np.nextafter(y["lower"] * (1 + width), np.inf)
    exact = AFTRegressor(family).fit(X, y)
    model = AFTRegressor(family).fit(X, interval_censored(lower, upper))
    assert_allclose(model.summary(), exact.summary(), rtol=1e-5, atol=1e-9)
    expected = exact.log_likelihood_ + np.log(upper - lower).sum()
    total = model.score(X, interval_censored(lower, upper)) * len(y)
    assert_allclose([model.log_likelihood_, total], expected, rtol=1e-9)


@each_family
@pytest.mark.parametrize("far", [(1e-200, 2e-200), (0, 1e-200), (1e4, 1.001e4), (1e-100, 1e100)])
def test_an_interval_far_out(family, far):
    """Its probability may be below 1e-308, so the reference is a quadrature in logs."""
    _, y = draw(family, "none", p=0)
    y, weights = np.append(y, interval_censored(*far)), np.append(np.full(len(y), 1e5), 1)
    model = AFTRegressor(family).fit(y, sample_weight=weights)
    law = model.distribution_
    u = np.linspace(*np.log([far[0] or far[1] * 1e-14, far[1]]), 400_001)
    with np.errstate(all="ignore"):
        density = law.logpdf(np.exp(u)) + u
    if family == "loglogistic":  # scipy's fisk overflows out here
        density = stats.logistic.logpdf(u, model.intercept_, 1 / model.shape_)
    mass = density.max() + np.log(np.trapezoid(np.exp(density - density.max()), u))
    rest = 1e5 * law.logpdf(y["lower"][:-1]).sum()
    assert_allclose(model.log_likelihood_ - rest, mass, atol=1e-3)
    assert_allclose(model.predict_distribution().log_likelihood(y[-1:]), mass, atol=1e-3)
