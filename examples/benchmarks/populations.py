"""Time CureRegressor and CensoredMixture against surpyval, if that is installed.

    python examples/benchmarks/populations.py [--quick]

Each side runs its whole public fit with default settings on one thread, on the same data. A time
is the best of several runs. ``gap`` is our log-likelihood less surpyval's.
"""

import argparse
import importlib.util
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy import special
from threadpoolctl import threadpool_limits
from timing import best_time

from skcensor import CensoredMixture, CureRegressor, right_censored

FLOOR = 10
GOAL = 50


def draw_cure(n_rows, n_features):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, n_features))
    life = 10 * rng.weibull(1.5, n_rows) * np.exp(X @ rng.normal(0, 0.2, n_features))
    life[rng.random(n_rows) < special.expit(X @ rng.normal(0, 0.5, n_features) - 0.5)] = np.inf
    end = rng.uniform(10, 60, n_rows)
    return X if n_features else None, np.minimum(life, end), life <= end


def draw_mixture(n_rows):
    rng = np.random.default_rng(0)
    is_weak = rng.random(n_rows) < 0.3
    life = np.where(is_weak, 8 * rng.weibull(1.3, n_rows), 60 * rng.weibull(4, n_rows))
    end = rng.uniform(30, 120, n_rows)
    return None, np.minimum(life, end), life <= end


def surpyval_cure(X, times, flags):
    import surpyval

    if X is None:
        return surpyval.Weibull.fit(x=times, c=flags, lfp=True)
    return surpyval.WeibullMixtureCure.fit(times, X, c=flags)


def surpyval_mixture(X, times, flags):
    import surpyval

    return surpyval.MixtureModel.fit(x=times, c=flags, dist=surpyval.Weibull, m=2)


def compare(work, model, peer, data, budget):
    X, times, failed = data
    seconds, _ = best_time(partial(model.fit, X, right_censored(times, failed)), budget)
    row = {"work": work, "ms": seconds * 1e3}
    if importlib.util.find_spec("surpyval"):
        # surpyval leaves a warning filter behind that would break scikit-learn.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            fit = partial(peer, X, times, 1 - failed)
            fit()  # which imports the library
            their_seconds, theirs = best_time(fit, budget)
        row["surpyval ms"] = their_seconds * 1e3
        row["ratio"] = their_seconds / seconds
        row["gap"] = model.log_likelihood_ + theirs.neg_ll()
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="small data, to check that it runs")
    sizes, budget = ([500], 0) if parser.parse_args().quick else ([500, 20_000], 1)
    cure = CureRegressor(cure_features="all")
    cases = [
        *((f"CureRegressor, {n:,}", cure, surpyval_cure, draw_cure(n, 0)) for n in sizes),
        *((f"CureRegressor, {n:,} x 5", cure, surpyval_cure, draw_cure(n, 5)) for n in sizes),
        *(
            (f"CensoredMixture, {n:,}", CensoredMixture(), surpyval_mixture, draw_mixture(n))
            for n in sizes
        ),
    ]
    with threadpool_limits(1):
        table = pd.DataFrame([compare(*case, budget) for case in cases])
    print(f"The ratio's floor is {FLOOR}, and its goal {GOAL}")
    print(table.to_string(index=False, float_format="{:.4g}".format))


if __name__ == "__main__":
    main()
