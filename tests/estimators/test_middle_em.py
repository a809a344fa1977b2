import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.exceptions import ConvergenceWarning

from skcensor import AFTRegressor, MiddleCensoredEM, interval_censored, right_censored
from tests.samples import LAWS, draw, scipy_law

ANALYTIC_FAMILIES = ["weibull", "gamma", "exponential"]


@pytest.mark.parametrize("family", ANALYTIC_FAMILIES)
@pytest.mark.parametrize("kind", ["none", "middle", "interval", "status", "mixed"])
@pytest.mark.parametrize("p", [0, 2])
def test_it_climbs_to_the_maximum(family, kind, p):
    X, y = draw(family, kind, p=p)
    weights = np.arange(len(y)) % 3 / 2
    direct = AFTRegressor(family).fit(X, y, weights)
    fast, plain = (
        MiddleCensoredEM(family, acceleration=how).fit(X, y, weights) for how in ("squarem", None)
    )
    for model in fast, plain:
        assert_allclose(model.log_likelihood_, direct.log_likelihood_, rtol=1e-11)
        assert_allclose(model.predict(X), direct.predict(X), rtol=1e-4)
        assert_allclose(model.log_likelihood_path_[-1], model.log_likelihood_, rtol=1e-12)
        assert len(model.log_likelihood_path_) == model.n_iter_ + 1
        assert np.diff(model.log_likelihood_path_).min() > -1e-11
    assert fast.n_iter_ <= min(plain.n_iter_, 30)
    assert hasattr(fast, "coef_") == bool(p)


@pytest.mark.parametrize("family", ["weibull", "gamma"])
def test_a_step_maximises_the_expected_complete_likelihood(family):
    y = interval_censored([0.4, 1.1, 2.5, 0, 0.5, 2], [0.4, 1.1, 2.5, 1, 3, np.inf])
    with pytest.warns(ConvergenceWarning):
        old, new = (MiddleCensoredEM(family, acceleration=None, max_iter=k).fit(y) for k in (1, 2))
    nodes, weights = np.polynomial.legendre.leggauss(600)
    ends = old.distribution_.cdf([y["lower"][3:], y["upper"][3:]])
    hidden = old.distribution_.ppf(ends[0] + (ends[1] - ends[0]) * (nodes[:, None] + 1) / 2)

    def loss(params):
        law = LAWS[family](params[0], scale=params[1])
        return -law.logpdf(y["lower"][:3]).sum() - (weights @ law.logpdf(hidden)).sum() / 2

    assert_allclose(new.params_, optimize.minimize(loss, old.params_).x, rtol=3e-5)


@pytest.mark.parametrize("family", ANALYTIC_FAMILIES)
def test_small_steps_do_not_pass_for_convergence(family):
    """With 99.9% censoring, plain EM barely moves."""
    y = right_censored([31, 88, 140, 205, 240], [1, 1, 1, 1, 0])
    weights = [1, 1, 1, 1, 4000]
    top = AFTRegressor(family).fit(y, sample_weight=weights).log_likelihood_
    assert_allclose(MiddleCensoredEM(family).fit(y, sample_weight=weights).log_likelihood_, top)
    if family != "exponential":  # whose start is already its maximum
        with pytest.warns(ConvergenceWarning):
            MiddleCensoredEM(family, acceleration=None, max_iter=100).fit(y, sample_weight=weights)


@pytest.mark.parametrize("family", ANALYTIC_FAMILIES)
def test_impute_is_the_conditional_mean(family):
    X, y = draw(family)
    model = MiddleCensoredEM(family).fit(X, y)
    expected = [
        low
        if low == high
        else scipy_law(family, model.params_, x).expect(lb=low, ub=high, conditional=True)
        for x, (low, high) in zip(X[:15], y[:15], strict=True)
    ]
    assert_allclose(model.impute(X[:15], y[:15]), np.hstack(expected), rtol=1e-7)


def test_impute_far_out_and_in_a_narrow_interval():
    model = MiddleCensoredEM("exponential").fit([1.0, 3.0])
    y = interval_censored([5000, 5000, 1, 0], [np.inf, 5001, np.nextafter(1, 2), np.inf])
    assert_allclose(model.impute(y), [5002, 5000 + stats.truncexpon(0.5, scale=2).mean(), 1, 2])


def test_refusals():
    with pytest.raises(ValueError, match="AFTRegressor"):
        MiddleCensoredEM().fit(*draw(kind="entry"))
    with pytest.raises(ValueError, match="distribution must be"):
        MiddleCensoredEM("lognormal").fit(*draw())
    with pytest.raises(ValueError, match="acceleration must be"):
        MiddleCensoredEM(acceleration="aitken").fit(*draw())
