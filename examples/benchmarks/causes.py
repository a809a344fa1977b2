"""Time CompetingRisks and AalenJohansen against surpyval, where that is installed.

    python examples/benchmarks/causes.py [--quick]

Each side runs its whole public fit with default settings on one thread, on the same data. A time is
the best of several runs. "gap" is the largest difference between the two sides'
incidences at three times, which shows that they did the same work.
"""

import argparse
import importlib.util
import warnings
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits
from timing import best_time

from skcensor import CompetingRisks, interval_censored
from skcensor.nonparametric import AalenJohansen

TIMES = np.array([0.3, 0.6, 0.9])
CAUSES = [1, 2]
WORK = [  # name, rows, columns, how failures are seen
    ("Two Weibulls", 100, 0, "exact"),
    ("Two Weibulls", 10_000, 0, "exact"),
    ("Two Weibulls, 3 covariates", 1000, 3, "exact"),
    ("Shared inspections, 30% unknown", 1000, 0, "shared"),
    ("Own inspections, 30% unknown", 1000, 0, "own"),
    ("Aalen-Johansen", 10_000, 0, "exact"),
]


def draw(n_rows, n_features, seen):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, n_features))
    lives = np.array([3 * rng.weibull(0.7, n_rows), rng.weibull(3, n_rows)])
    lives *= np.exp(rng.normal(0, 0.2, (2, n_features)) @ X.T)
    lower = upper = life = lives.min(axis=0)
    cause = lives.argmin(axis=0) + 1.0
    end = rng.uniform(0.5, 1.5, n_rows)
    if seen != "exact":
        gap = 0.1 if seen == "shared" else rng.uniform(0.05, 0.3, n_rows)
        lower = np.floor(life / gap) * gap
        upper = (np.floor(life / gap) + 1) * gap
        end = np.ceil(end / gap) * gap
        cause[rng.random(n_rows) < 0.3] = np.nan
    running = life > end
    cause[running] = np.nan
    lower = np.where(running, end, lower)
    return X if n_features else None, lower, np.where(running, np.inf, upper), cause


def with_skcensor(name, X, lower, upper, cause, budget):
    y = interval_censored(lower, upper, cause=cause)
    estimator = AalenJohansen() if name == "Aalen-Johansen" else CompetingRisks()
    seconds, model = best_time(partial(estimator.fit, X, y), budget)
    return seconds, model.predict_incidence(None if X is None else X[:1], TIMES)[0]


def with_surpyval(name, X, lower, upper, cause, budget):
    import surpyval
    from surpyval.univariate import competing_risks

    flags = np.select([lower == upper, upper == np.inf, lower == 0], [0, 1, -1], 2)
    x = np.where(flags == -1, upper, lower)
    if (flags == 2).any():
        x = np.column_stack([x, np.where(flags == 2, upper, x)])
    data = {"x": x, "e": [None if np.isnan(k) else int(k) for k in cause], "c": flags}
    at = {}
    if name == "Aalen-Johansen":
        fit = competing_risks.CompetingRisks.fit
    elif X is None:
        fit = competing_risks.ParametricCompetingRisks.fit
    else:
        regression = competing_risks.ParametricCompetingRisksRegression
        fit = partial(regression.fit, Z=X, model=surpyval.WeibullAFT)
        at = {"Z": X[0]}
    seconds, model = best_time(partial(fit, **data), budget)
    return seconds, np.array([np.ravel(model.cif(TIMES, event=k, **at)) for k in CAUSES])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="one run each, on few rows")
    quick = parser.parse_args().quick
    budget = 0 if quick else 2
    print(f"{'Work':<34}{'rows':>7}{'skcensor':>12}{'surpyval':>12}{'ratio':>8}{'gap':>9}")
    for name, n_rows, n_features, seen in WORK:
        n_rows = 100 if quick else n_rows
        data = draw(n_rows, n_features, seen)
        ours, answer = with_skcensor(name, *data, budget)
        line = f"{name:<34}{n_rows:>7,}{1000 * ours:>9.2f} ms"
        if importlib.util.find_spec("surpyval"):
            # surpyval leaves a warning filter behind that would break scikit-learn.
            with warnings.catch_warnings():
                theirs, other = with_surpyval(name, *data, budget)
            gap = np.abs(answer - other).max()
            line += f"{1000 * theirs:>9.0f} ms{theirs / ours:>7.1f}x{gap:>9.0e}"
        print(line)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
