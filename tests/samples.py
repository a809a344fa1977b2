"""Seeded samples, and a likelihood written with scipy alone to check ours against."""

import numpy as np
from scipy import stats

from skcensor import interval_censored
from skcensor.estimators._fitted import FittedModel
from skcensor.inference._model_data import read_model_data

LAWS = {
    "weibull": stats.weibull_min,
    "exponential": stats.weibull_min,
    "gamma": stats.gamma,
    "lognormal": stats.lognorm,
    "loglogistic": stats.fisk,
}
LIFETIMES = tuple(LAWS)
CENSORINGS = ("none", "right", "left", "interval", "middle", "status", "mixed", "entry", "window")


def censor(rng, t, kind):
    """Hide the times ``t``, of any shape, in one of the ways in CENSORINGS."""
    a, b = np.sort(
        [rng.permuted(t, axis=-1) * rng.uniform(0.7, 1.4, t.shape) for _ in "ab"], axis=0
    )
    below, above = t <= a, t > b
    forms = {
        "none": (t, t),
        "right": (np.where(above, b, t), np.where(above, np.inf, t)),
        "left": (np.where(below, 0, t), np.where(below, a, t)),
        "interval": (
            np.select([below, above], [0, b], a),
            np.select([below, above], [a, np.inf], b),
        ),
        "middle": (np.where(below | above, t, a), np.where(below | above, t, b)),
        "status": (np.where(below, 0, a), np.where(below, a, np.inf)),
    }
    if kind in forms:
        return interval_censored(*forms[kind])
    lower, upper = np.where(rng.random(t.shape) < 0.4, t, forms["interval"])
    if kind == "mixed":
        return interval_censored(lower, upper)
    # Any window around the row will do: these samples test the arithmetic, not the design.
    entry = np.where(lower > 0, lower, upper) * rng.choice([0, 0.1, 0.3], t.shape)
    cutoff = np.where(upper < np.inf, upper, lower) * rng.choice([4, 10, np.inf], t.shape)
    if kind != "window":
        return interval_censored(lower, upper, entry=entry)
    # Built from its fields, since a constructor questions running units below a cutoff.
    y = np.empty(t.shape, [(name, float) for name in ("lower", "upper", "entry", "cutoff")])
    y["lower"], y["upper"], y["entry"], y["cutoff"] = lower, upper, entry, cutoff
    return y


def draw(family="weibull", kind="mixed", n=150, p=2, shape=None, scale=10.0, seed=0):
    """X and y from an AFT model. ``n`` may be a shape (samples, rows) when p is 0."""
    rng = np.random.default_rng(seed)
    shape = 1.0 if family == "exponential" else shape or (0.6 if family == "lognormal" else 1.8)
    t = LAWS[family].rvs(shape, scale=scale, size=n, random_state=rng)
    if not p:
        return None, censor(rng, t, kind)
    X = rng.normal(size=(n, p))
    return X, censor(rng, t * np.exp(X @ rng.normal(size=p) * np.log(t).std() / 2), kind)


def scipy_log_likelihood(law, y):
    """Each row's log-likelihood under a frozen scipy distribution."""
    entry = y["entry"] if "entry" in y.dtype.names else -np.inf
    cutoff = y["cutoff"] if "cutoff" in y.dtype.names else np.inf

    def log_mass(a, b):
        return np.log(np.where(law.sf(a) < 0.5, law.sf(a) - law.sf(b), law.cdf(b) - law.cdf(a)))

    with np.errstate(all="ignore"):
        censored = log_mass(np.maximum(y["lower"], entry), np.minimum(y["upper"], cutoff))
        exact = law.logpdf(np.where(y["lower"] == y["upper"], y["lower"], 1.0))
        return np.where(y["lower"] == y["upper"], exact, censored) - log_mass(entry, cutoff)


def scipy_law(family, params, X):
    """The rows' distributions for regression parameters (intercept, coefficients, shape)."""
    p = 0 if X is None else X.shape[-1]
    scale = np.exp(params[0] + (X @ params[1 : 1 + p] if p else 0))
    return LAWS[family](1.0 if family == "exponential" else params[-1], scale=scale)


def objective(model, X, y, weights=None):
    """The model's own log-likelihood of the data, as a function of its parameters."""
    return read_model_data(FittedModel(model), X, y, weights).objective()
