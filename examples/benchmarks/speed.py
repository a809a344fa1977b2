"""Time skcensor against lifelines, scipy and any other peers that are installed.

    python examples/benchmarks/speed.py [--quick]

Each side runs its whole public fit with default settings on one thread, in turn, on the same
data. A time is the best of several runs, and counts only if the peer's answer agrees with ours.
surpyval, PyPI's survival and R's survreg join in where they are installed.
"""

import argparse
import importlib.util
import shutil
import subprocess
import tempfile
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import lifelines
import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits
from timing import best_time

from skcensor import (
    CensoredMLE,
    CensoredWeibullMLE,
    MiddleCensoredEM,
    QuantileWeibull,
    WeibullAFT,
    fit_many,
    interval_censored,
    right_censored,
)
from skcensor.interop import to_scipy

R_SCRIPT = """
library(survival); d <- read.csv(commandArgs(TRUE)[1]); x <- grep("^x", names(d), value = TRUE)
f <- reformulate(c("1", x), if ("event" %in% names(d)) quote(Surv(lower, event))
                            else quote(Surv(lower, upper, type = "interval2")))
times <- c()
while (length(times) < 200 && sum(times) < as.numeric(commandArgs(TRUE)[2]) || !length(times)) {
  start <- Sys.time(); m <- survreg(f, d); times <- c(times, as.numeric(Sys.time() - start, "secs"))
}
cat(min(times), 1 / m$scale)
"""


def draw(shape, n_features=0, censoring="right", family="weibull"):
    rng = np.random.default_rng(0)
    t = rng.weibull(1.5, shape) if family == "weibull" else rng.gamma(2, size=shape)
    X = rng.normal(size=(shape, n_features)) if n_features else None
    if n_features:
        t *= np.exp(X @ rng.normal(0, 0.2, n_features))
    if censoring == "right":
        end = rng.exponential(2, shape)
        return X, right_censored(np.minimum(t, end), t <= end)
    start = rng.exponential(size=shape)
    end = start + rng.exponential(size=shape)
    return X, interval_censored(*np.where((start < t) & (t <= end), [start, end], t))


def as_table(X, y):
    table = pd.DataFrame(X, index=range(len(y))).add_prefix("x").assign(lower=y["lower"])
    if np.isinf(y["upper"]).any():
        return table.assign(event=(y["lower"] == y["upper"]).astype(int))
    return table.assign(upper=y["upper"])


# Each peer prepares its input outside the timing, and gives (seconds, fitted shape).
def with_lifelines(X, y, family, budget):
    if X is None:
        time, event = y["lower"].copy(), y["lower"] == y["upper"]
        return best_time(lambda: lifelines.WeibullFitter().fit(time, event).rho_, budget)
    table = as_table(X, y)
    method = "fit" if "event" in table else "fit_interval_censoring"

    def fit():
        model = getattr(lifelines.WeibullAFTFitter(), method)(table, *table.columns[-2:])
        return np.exp(model.params_["rho_", "Intercept"])

    return best_time(fit, budget)


def with_scipy(X, y, family, budget):
    law, data = stats.gamma if family == "gamma" else stats.weibull_min, to_scipy(y)
    return best_time(lambda: law.fit(data, floc=0)[0], budget)


def with_surpyval(X, y, family, budget):
    import surpyval

    right = np.isinf(y["upper"])
    values = y["lower"].copy() if right.any() else np.column_stack([y["lower"], y["upper"]])
    flags = np.where(right, 1, 2 * (y["lower"] < y["upper"]))
    if family == "gamma":
        return best_time(lambda: surpyval.Gamma.fit(x=values, c=flags).params[0], budget)
    fit = surpyval.Weibull.fit if X is None else partial(surpyval.WeibullAFT.fit, Z=X)
    return best_time(lambda: fit(x=values, c=flags).params[1], budget)


def with_pypi_survival(X, y, family, budget):
    import survival

    table = as_table(X, y)
    left = "Surv(lower, event)" if "event" in table else 'Surv(lower, upper, type="interval2")'
    formula = f"{left} ~ {' + '.join(table.columns[:-2]) or '1'}"
    return best_time(lambda: 1 / survival.survreg(formula, data=table).scale[0], budget)


def with_r(X, y, family, budget):
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder, "fit.R"), Path(folder, "data.csv")
        script.write_text(R_SCRIPT)
        as_table(X, y).to_csv(data, index=False)
        command = ["Rscript", script, data, str(budget)]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return tuple(map(float, printed.split()))


def other_peers(family):
    found = {"surpyval": with_surpyval} if importlib.util.find_spec("surpyval") else {}
    if family == "weibull" and importlib.util.find_spec("survival"):
        found["survival"] = with_pypi_survival
    if family == "weibull" and shutil.which("Rscript"):
        probe = subprocess.run(["Rscript", "-e", "library(survival)"], capture_output=True)
        found |= {} if probe.returncode else {"R": with_r}
    return found


def compare(work, model, data, main, floor, budget):
    family = model.get_params().get("distribution", "weibull")
    seconds, shape = best_time(lambda: model.fit(*data).shape_, budget)
    row = {"work": work, "ms": seconds * 1e3, "against": main, "floor": floor}
    peers = {"ratio": with_lifelines if main == "lifelines" else with_scipy}
    for name, peer in (peers | other_peers(family)).items():
        # surpyval leaves a warning filter behind that would break scikit-learn.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            their_seconds, their_shape = peer(*data, family, budget)
        agrees = np.isclose(their_shape, shape, rtol=1e-3)
        if not agrees and name == "ratio":
            raise SystemExit(f"{work}: our shape is {shape}, but {main} gives {their_shape}")
        row[name] = their_seconds / seconds if agrees else "disagrees"
    return row


def compare_many(n_samples, n_rows, budget):
    _, y = draw((n_samples, n_rows))
    loop, shapes = np.transpose([with_lifelines(None, sample, "weibull", 0) for sample in y])
    # The Q method is another estimator, so it agrees only within sampling error.
    for name, model, rtol in ("ML", CensoredWeibullMLE(), 1e-3), ("Q", QuantileWeibull(), 0.25):
        seconds, table = best_time(partial(fit_many, model, y), budget)
        np.testing.assert_allclose(table["shape"], shapes, rtol=rtol)
        work = f"fit_many, {name}, {n_samples:,} x {n_rows:,}"
        ratio = loop.sum() / seconds
        yield {
            "work": work,
            "ms": seconds * 1e3,
            "against": "lifelines",
            "floor": 500,
            "ratio": ratio,
        }


def scaling(sizes, budget):
    for n_rows in sizes:
        X, y = draw(n_rows, 20)
        seconds, _ = best_time(partial(WeibullAFT().fit, X, y), budget)
        product, _ = best_time(partial(np.matmul, X.T, X), budget)
        tracemalloc.start()
        WeibullAFT().fit(X, y)
        extra = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield {
            "WeibullAFT": f"{n_rows:,} x 20",
            "ms": seconds * 1e3,
            "ns a row": seconds / n_rows * 1e9,
            "times X.T @ X": seconds / product,
            "extra memory / X": extra / X.nbytes,
        }


def show(rows):
    def short(value):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"

    table = pd.DataFrame(rows).map(lambda v: short(v) if isinstance(v, float) else v, "ignore")
    print(table.fillna("").to_string(index=False), end="\n\n", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="small data, to check that it runs")
    shrink, budget = (100, 0) if parser.parse_args().quick else (1, 2)
    huge, large, medium = 1_000_000 // shrink, 100_000 // shrink, 20_000 // shrink
    gamma, weibull = (draw(medium, 0, "middle", family) for family in ("gamma", "weibull"))
    mle, aft = CensoredWeibullMLE(), WeibullAFT()
    cases = [
        ("CensoredWeibullMLE, 100", mle, draw(100), "lifelines", 100),
        (f"CensoredWeibullMLE, {huge:,}", mle, draw(huge), "lifelines", 100),
        ("WeibullAFT, 500 x 7", aft, draw(500, 7), "lifelines", 100),
        (f"WeibullAFT, {large:,} x 20", aft, draw(large, 20), "lifelines", 20),
        (f"WeibullAFT, middle, {medium:,} x 10", aft, draw(medium, 10, "middle"), "lifelines", 15),
        (f"CensoredMLE, gamma, middle, {medium:,}", CensoredMLE("gamma"), gamma, "scipy", 8),
        (f"MiddleCensoredEM, gamma, {medium:,}", MiddleCensoredEM("gamma"), gamma, "scipy", 1),
        (f"MiddleCensoredEM, Weibull, {medium:,}", MiddleCensoredEM(), weibull, "scipy", 1),
    ]
    with threadpool_limits(1):
        print("Our time, and each peer's time as a multiple of it")
        rows = [compare(*case, budget) for case in cases]
        show([*rows, *compare_many(1000 // shrink, 3000, budget)])
        show(list(scaling([huge // 4, huge // 2, huge], budget)))


if __name__ == "__main__":
    main()
