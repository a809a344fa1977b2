"""Time penalised and one-hot fits: paths against scikit-survival's Coxnet, and growth with width.

    python examples/benchmarks/penalties.py [--quick]

Each side runs its whole public call on one thread, on the same data, and a time is the best of
several runs. Coxnet fits Cox's model and we fit the Weibull, so the paths are alike but not equal:
the table shows how many columns each ends with. Without scikit-survival, only our times are shown.
"""

import argparse
import importlib.util
import tracemalloc
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy import signal, sparse
from threadpoolctl import threadpool_limits
from timing import best_time

from skcensor import WeibullAFT, aft_path, right_censored
from skcensor.exceptions import IdentifiabilityWarning

N_ALPHAS = 50
N_EFFECTS = 10
PATHS = [(1000, 50, 0.02), (5000, 300, 0.02), (300, 2000, 0.1), (500, 20_000, 0.1)]


def censored_times(rng, effect):
    """Weibull lifetimes, of which about a third are censored."""
    t = rng.weibull(1.5, len(effect)) * np.exp(effect)
    end = rng.exponential(2, len(effect))
    return right_censored(np.minimum(t, end), t <= end)


def draw(n_rows, n_columns, correlation=0.5):
    """Normal columns, each correlated with the one before. Ten of them have an effect."""
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(n_rows, n_columns))
    X = signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise, axis=1)
    chosen = rng.choice(n_columns, N_EFFECTS, replace=False)
    return X, censored_times(rng, X[:, chosen] @ rng.normal(0, 0.3, N_EFFECTS))


def draw_sparse(n_rows, n_columns, per_row=100):
    """Indicators of words, some much commoner than others."""
    rng = np.random.default_rng(0)
    words = (n_columns ** rng.random(n_rows * per_row)).astype(int) - 1
    places = np.arange(n_rows).repeat(per_row), words
    X = sparse.csr_array((np.ones(len(words)), places), shape=(n_rows, n_columns)).sign()
    return X, censored_times(rng, X[:, :50] @ rng.normal(0, 0.2, 50))


def draw_levels(n_levels):
    """Five rows for each level but the first, which has no column. Some have no events."""
    rng = np.random.default_rng(0)
    levels = np.arange(n_levels).repeat(5)
    X = sparse.eye_array(n_levels, format="csr")[levels][:, 1:]
    return X, censored_times(rng, rng.normal(0, 0.5, n_levels)[levels])


def compare_path(n_rows, n_columns, eps, correlation, budget):
    X, y = draw(n_rows, n_columns, correlation)
    seconds, path = best_time(partial(aft_path, X, y, alphas=N_ALPHAS, eps=eps), budget)
    row = {
        "lasso path": f"{n_rows:,} x {n_columns:,}, eps={eps}",
        "correlation": correlation,
        "ms": seconds * 1e3,
        "columns": np.count_nonzero(path.coefs[-1]),
    }
    if importlib.util.find_spec("sksurv") is None:
        return row
    from sksurv.linear_model import CoxnetSurvivalAnalysis
    from sksurv.util import Surv

    peer = CoxnetSurvivalAnalysis(l1_ratio=1.0, n_alphas=N_ALPHAS, alpha_min_ratio=eps)
    target = Surv.from_arrays(y["lower"] == y["upper"], y["lower"])
    their_seconds, _ = best_time(partial(peer.fit, X, target), budget)
    return row | {
        "Coxnet's ms": their_seconds * 1e3,
        "its alphas": len(peer.alphas_),  # it may stop early
        "its columns": np.count_nonzero(peer.coef_[:, -1]),
        "ours / Coxnet's": seconds / their_seconds,
    }


def growth(work, model, small, large, budget):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IdentifiabilityWarning)  # levels without events
        first, second = (best_time(partial(model.fit, *data), budget)[0] for data in (small, large))
    ratio = second / first
    return {"growth": work, "small, ms": first * 1e3, "large, ms": second * 1e3, "ratio": ratio}


def widest(X, y):
    kind = "sparse" if sparse.issparse(X) else "dense"
    size = X.data.nbytes + X.indices.nbytes if sparse.issparse(X) else X.nbytes
    for name, l1_ratio in ("lasso", 1.0), ("ridge", 0.0):
        alpha = aft_path(X, y, alphas=1).alphas[0] / 5 if l1_ratio else 1.0
        fit = partial(WeibullAFT(alpha=alpha, l1_ratio=l1_ratio).fit, X, y)
        seconds, _ = best_time(fit, 0)
        tracemalloc.start()
        fit()
        extra = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield {
            "wide fit": f"{name}, {kind} {X.shape[0]:,} x {X.shape[1]:,}",
            "ms": seconds * 1e3,
            "X, MB": size / 1e6,
            "extra MB": extra / 1e6,
        }


def show(rows):
    def short(value):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"

    print(pd.DataFrame(rows).to_string(index=False, float_format=short), end="\n\n", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="small data, to check that it runs")
    quick = parser.parse_args().quick
    shrink, budget = (100, 0) if quick else (1, 1)
    paths = [(100, 20, 0.1)] if quick else PATHS
    narrow, wide = (40, 400) if quick else (400, 4000)
    few, many = (4, 40) if quick else (200, 2000)
    ridge = WeibullAFT(alpha=1.0), draw(200, narrow), draw(200, wide)
    one_hot = WeibullAFT(), draw_levels(few), draw_levels(many)
    with threadpool_limits(1):
        show([compare_path(*case, rho, budget) for rho in (0.5, 0.9) for case in paths])
        show(
            [
                growth(f"ridge on 200 rows, {narrow} to {wide:,} columns", *ridge, budget),
                growth(f"one-hot, {few} to {many:,} levels", *one_hot, budget),
            ]
        )
        n_columns = 200_000 // shrink
        show([*widest(*draw(200, n_columns)), *widest(*draw_sparse(20_000 // shrink, n_columns))])


if __name__ == "__main__":
    main()
