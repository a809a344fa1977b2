"""Time the spline model against lifelines', and boosting against XGBoost's, on one thread.

    python examples/benchmarks/flexible.py [--quick]

It needs the extras 'lifelines' and 'boost'. XGBoost joins in if it is installed.
"""

import argparse
import importlib.util
import warnings

import lifelines
from speed import as_table, draw, show
from threadpoolctl import threadpool_limits
from timing import best_time

from skcensor import BoostedRegressor, RoystonParmarRegressor


def spline(n_rows, n_features, budget):
    """Each side places four knots in its own way, so the log-likelihoods differ a little."""
    X, y = draw(n_rows, n_features)
    seconds, model = best_time(lambda: RoystonParmarRegressor().fit(X, y), budget)
    table = as_table(X, y)

    def fit():
        fitter = lifelines.CoxPHFitter(baseline_estimation_method="spline", n_baseline_knots=4)
        return fitter.fit(table, "lower", "event")

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        their_seconds, fitter = best_time(fit, budget)
    return {
        "RoystonParmarRegressor": f"{n_rows:,} x {n_features}",
        "ms": seconds * 1e3,
        "lifelines' time over ours": their_seconds / seconds,
        "its log-likelihood less ours": f"{fitter.log_likelihood_ - model.log_likelihood_:.2g}",
    }


def boosting(n_rows, n_trees, n_leaves, budget):
    X, y = draw(n_rows, 20)
    model = BoostedRegressor(early_stopping=False, max_iter=n_trees, max_leaf_nodes=n_leaves)
    seconds, _ = best_time(lambda: model.fit(X, y), budget)
    row = {
        "BoostedRegressor": f"{n_rows:,} x 20, {n_trees} trees of {n_leaves} leaves",
        "s": seconds,
    }
    if not importlib.util.find_spec("xgboost"):
        return row
    import xgboost

    def fit():
        bounds = {"label_lower_bound": y["lower"], "label_upper_bound": y["upper"]}
        params = {"objective": "survival:aft", "aft_loss_distribution": "extreme", "nthread": 1}
        params |= {"grow_policy": "lossguide", "max_leaves": n_leaves, "max_depth": 0, "eta": 0.1}
        return xgboost.train(params, xgboost.DMatrix(X, nthread=1, **bounds), n_trees)

    return row | {"our time over XGBoost's": seconds / best_time(fit, budget)[0]}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="small data, to check that it runs")
    quick = parser.parse_args().quick
    with threadpool_limits(1):
        if quick:
            show([spline(200, 1, 0)])
            show([boosting(200, 2, 6, 0)])
        else:
            show([spline(500, 7, 2), spline(100_000, 20, 2)])
            show([boosting(100_000, 100, n_leaves, 6) for n_leaves in (6, 31)])


if __name__ == "__main__":
    main()
