"""Seeded samples from cure models and mixtures, and their likelihoods by SciPy alone."""

from types import SimpleNamespace

import numpy as np
from numpy.testing import assert_allclose
from scipy import special

from skcensor import right_censored
from tests.samples import LAWS, censor, scipy_log_likelihood


def law_of(family, shape, scale):
    return LAWS[family](1.0 if family == "exponential" else shape, scale=scale)


def draw_cure(family="weibull", n=200, logit=-0.5, end=60.0, seed=0):
    """The first column acts on the life, and the second, a group, on the cure."""
    rng = np.random.default_rng(seed)
    X = np.column_stack([rng.normal(size=n), rng.random(n) < 0.5])
    law = law_of(family, 0.5 if family == "lognormal" else 3.0, 5 * np.exp(0.3 * X[:, 0]))
    life = law.rvs(random_state=rng)
    life[rng.random(n) < special.expit(logit + X[:, 1])] = np.inf
    ends = end * rng.uniform(0.7, 1, n)
    return X, right_censored(np.minimum(life, ends), life <= ends)


def draw_mixture(family="weibull", kind="right", n=150, scales=(1.0, 30.0), seed=0):
    rng = np.random.default_rng(seed)
    law = law_of(family, 0.4 if family == "lognormal" else 3.0, rng.choice(scales, n))
    return censor(rng, law.rvs(random_state=rng), kind)


def mixed(weights, laws, cure=0.0):
    """As much of a SciPy law as ``scipy_log_likelihood`` asks for."""

    def total(method, t):
        return sum(w * getattr(law, method)(t) for w, law in zip(weights, laws, strict=True))

    return SimpleNamespace(
        logpdf=lambda t: np.log(total("pdf", t)),
        sf=lambda t: np.where(t == np.inf, 0.0, cure + total("sf", t)),
        cdf=lambda t: np.where(t == np.inf, 1.0, total("cdf", t)),
    )


def cure_law(family, params, X):
    """For (intercept, x0, shape, cure:intercept, cure:x1). The exponential has no shape."""
    cure = special.expit(params[-2] + params[-1] * X[:, 1])
    life = law_of(family, params[2], np.exp(params[0] + params[1] * X[:, 0]))
    return mixed([1 - cure], [life], cure)


def mixture_law(family, params, count=2):
    own, weights = np.split(params, [len(params) - count + 1])
    laws = [law_of(family, part[0], part[-1]) for part in own.reshape(count, -1)]
    return mixed([*weights, 1 - weights.sum()], laws)


def assert_scipys_maximum(model, law_at, y, weights):
    """SciPy's likelihood has the fit's value there, no slope, and the curvature of its errors."""

    def value(params):
        return weights @ scipy_log_likelihood(law_at(params), y)

    top = value(model.params_)
    assert_allclose(model.log_likelihood_, top, rtol=1e-9)
    direction = np.random.default_rng(0).normal(size=len(model.params_))
    step = 0.01 * np.linalg.cholesky(model.covariance_) @ direction / np.linalg.norm(direction)
    up, down = value(model.params_ + step), value(model.params_ - step)
    assert_allclose(2 * top - up - down, 1e-4, rtol=2e-3)
    assert abs(up - down) < 5e-6
