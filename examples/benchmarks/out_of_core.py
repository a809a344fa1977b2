"""Fit Parquet data that are larger than the workers' combined memory limit.

    python examples/benchmarks/out_of_core.py [--quick]

It writes 2.1 GB into a temporary folder, and runs two workers of 600 MB each on this computer.
"""

import argparse
import tempfile
import time
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster

from skcensor import WeibullAFT, right_censored

COEF = np.linspace(-0.3, 0.3, 20)
FEATURES = [f"x{j}" for j in range(len(COEF))]


def write(folder, n_files, n_rows):
    for number in range(n_files):
        rng = np.random.default_rng(number)
        X = rng.normal(size=(n_rows, len(COEF)))
        life, end = rng.weibull(1.5, n_rows) * np.exp(X @ COEF), rng.exponential(2, n_rows)
        table = pd.DataFrame(X, columns=FEATURES)
        table = table.assign(time=np.minimum(life, end), failed=life <= end)
        table.to_parquet(Path(folder, f"part{number:03}.parquet"), use_dictionary=False)
    return sum(path.stat().st_size for path in Path(folder).iterdir())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="small data, to check that it runs")
    quick = parser.parse_args().quick
    n_files, n_rows = (2, 1000) if quick else (125, 100_000)
    n_workers = 1 if quick else 2
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(n_workers=n_workers, memory_limit="600MB", **options) as cluster,
        Client(cluster) as client,
    ):
        size, workers = write(folder, n_files, n_rows), set(client.has_what())
        frame = dd.read_parquet(folder)
        start = time.perf_counter()
        model = WeibullAFT().fit(frame[FEATURES], right_censored(frame["time"], frame["failed"]))
        seconds = time.perf_counter() - start
        restarted = len(workers - set(client.has_what()))
    memory = f"{0.6 * n_workers:.1f} GB of worker memory"
    print(f"{n_files * n_rows:,} rows, {size / 1e9:.2f} GB of Parquet, {memory}")
    print(f"{seconds:.1f} s for {model.n_iter_} Newton steps; {restarted} workers restarted")
    errors = np.abs(model.coef_ - COEF) / model.standard_errors_[1:-1]
    print(f"largest error in a coefficient: {errors.max():.1f} standard errors")


if __name__ == "__main__":
    main()
