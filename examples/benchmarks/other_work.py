"""Time the work that has no peer in the other scripts: Turnbull's curve, scores and rankings.

    python examples/benchmarks/other_work.py [--quick]

A time is the best of several runs of the whole public call, on one thread.
"""

import argparse
from functools import partial

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits
from timing import best_time

from skcensor import interval_censored
from skcensor.metrics import concordance_index
from skcensor.model_selection import rank_distributions, univariate_scores
from skcensor.nonparametric import Turnbull
from skcensor.simulation import MiddleCensoring, PeriodicInspection, make_censored


def turnbull_work(n_rows, rng):
    life = rng.weibull(1.5, n_rows)
    visit = rng.uniform(0, 2, n_rows)
    failed = life <= visit
    gaps = MiddleCensoring(start=stats.expon(), width=stats.expon())
    before, after = rng.uniform(0, 1, (2, n_rows))
    targets = {
        "one inspection each": interval_censored(
            np.where(failed, 0, visit), np.where(failed, visit, np.inf)
        ),
        "middle censoring": gaps.censor(life, random_state=0),
        "wide overlapping intervals": interval_censored(life * before, life + after),
        "shared inspections": PeriodicInspection(0.2).censor(life),
    }
    for name, y in targets.items():
        yield f"Turnbull, {n_rows:,} rows, {name}", partial(Turnbull().fit, y)


def work(shrink):
    """Each call with its name, on data that are smaller by the factor ``shrink``."""
    rng = np.random.default_rng(0)
    yield from turnbull_work(100_000 // shrink, rng)

    _, y = make_censored(1_000_000 // shrink, random_state=0)
    yield f"concordance_index, {len(y):,} rows", partial(concordance_index, y, rng.random(len(y)))

    _, y = make_censored(200, random_state=0)
    X = rng.normal(size=(200, 200_000 // shrink))
    yield f"univariate_scores, 200 x {X.shape[1]:,}", partial(univariate_scores, X, y)

    _, y = make_censored(1000, random_state=0)
    families = "all" if shrink == 1 else ["weibull", "gumbel"]
    yield "rank_distributions, 1,000 rows", partial(rank_distributions, y, distributions=families)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="small data, and one run of each")
    quick = parser.parse_args().quick
    with threadpool_limits(1):
        for name, call in work(shrink=1000 if quick else 1):
            seconds, _ = best_time(call, budget=0 if quick else 2)
            print(f"{name:55} {seconds:8.3f} s")


if __name__ == "__main__":
    main()
