"""Samples with causes of failure, and their likelihood from SciPy alone."""

import numpy as np
import pandas as pd
from scipy import integrate, stats

from skcensor import interval_censored
from tests.reference import reference_path

LAWS = {
    "weibull": stats.weibull_min,
    "exponential": stats.weibull_min,
    "lognormal": stats.lognorm,
    "loglogistic": stats.fisk,
    "gamma": stats.gamma,
}
KINDS = ["right", "entry", "masked", "mixed", "truncated"]


def draw(kind="right", n=120, p=1, seed=0):
    """X, or None, and a target with the causes "seal" and "wear"."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    lives = np.array([20 * rng.weibull(0.8, n), 10 * rng.weibull(3, n) * np.exp(0.3 * X.sum(1))])
    lower = upper = life = lives.min(axis=0)
    cause = np.array(["seal", "wear"], dtype=object)[lives.argmin(axis=0)]
    if kind not in ("right", "entry"):
        cause[rng.random(n) < 0.25] = None
    if kind in ("mixed", "truncated"):
        inspected = rng.random(n) < 0.6
        lower = np.where(inspected, life // 3 * 3, life)
        upper = np.where(inspected, lower + 3, life)
    lower, upper = np.where(life > 12, [[12], [np.inf]], [lower, upper])
    entry = rng.choice([0, 0, 2.0], n) if kind in ("entry", "truncated") else np.zeros(n)
    cutoff = rng.choice([np.inf, np.inf, 3, 9], n) if kind == "truncated" else np.full(n, np.inf)
    kept = (entry < life) & (life <= cutoff)
    y = interval_censored(
        lower[kept], upper[kept], entry=entry[kept], cutoff=cutoff[kept], cause=cause[kept]
    )
    return X[kept] if p else None, y


def scipy_log_likelihood(model, families, X, y):
    """Each row's, from the model's public attributes."""
    X = np.empty((len(y), 0)) if X is None else X
    scales = np.exp(model.intercept_ + X @ model.coef_.T)
    causes = model.causes_.tolist()

    def of_cause(k, method, t, row):
        return getattr(LAWS[families[k]], method)(t, model.shape_[k], scale=scales[row, k])

    def survival(t, row, but=None):
        return np.prod([of_cause(j, "sf", t, row) for j in range(len(causes)) if j != but], axis=0)

    rows = np.arange(len(y))
    lower = np.maximum(y["lower"], y["entry"])
    upper = np.minimum(y["upper"], y["cutoff"])
    exact = lower == upper
    known = y["cause"] != ""
    chance = np.where(known | exact, 0.0, survival(lower, rows) - survival(upper, rows))
    for k, cause in enumerate(causes):

        def density(t, row, k=k):
            return of_cause(k, "pdf", t, row) * survival(t, row, but=k)

        own = y["cause"] == cause
        at = rows[exact & (own | ~known)]
        chance[at] += density(lower[at], at)
        at = rows[own & ~exact]
        if len(at):
            chance[at] = integrate.tanhsinh(
                lambda t, row: density(t, row.astype(int)), lower[at], upper[at], args=(at,)
            ).integral
    return np.log(chance / (survival(y["entry"], rows) - survival(y["cutoff"], rows)))


def reference_causes(name):
    """The table and target of a reference file, whose codes 0 and -1 are no cause."""
    table = pd.read_csv(reference_path(f"models/data/{name}"))
    cause = table["cause"].where(table["cause"] > 0)
    y = interval_censored(table["lower"], table["upper"], entry=table.get("entry"), cause=cause)
    return table, y
