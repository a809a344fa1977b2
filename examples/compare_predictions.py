"""Held-out predictions of the flexible models, beside Cox's model, a forest and XGBoost.

    python examples/compare_predictions.py [--quick]

It needs the extras 'boost' and 'lifelines', and scikit-survival. XGBoost joins in if it is
installed. Our models have their default settings; the forest and XGBoost have usual ones.
"""

import argparse
import importlib.util
import time

import numpy as np
import pandas as pd
from lifelines import CoxPHFitter
from scipy import stats
from sklearn.model_selection import train_test_split
from sksurv import datasets
from sksurv.ensemble import RandomSurvivalForest

from skcensor import AdditiveRegressor, AFTRegressor, BoostedRegressor, as_censored, right_censored
from skcensor.interop import LifelinesRegressor, to_sksurv
from skcensor.metrics import concordance_index, integrated_brier_score
from skcensor.model_selection import CensoredKFold


def shipped(load):
    """One of scikit-survival's sets as plain numbers, which every rival can take."""
    X, y = load()
    X = pd.get_dummies(X, drop_first=True, dtype=float)
    return X.to_numpy(), as_censored(y)


def simulated(n_rows):
    """Two features interact, one acts in a wave, one sets the spread, and six do nothing."""
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (n_rows, 10))
    location = 1.5 * X[:, 0] * X[:, 1] + 0.5 * np.sin(np.pi * X[:, 2])
    life = np.exp(location) * rng.exponential(size=n_rows) ** (0.5 * np.exp(0.6 * X[:, 3]))
    end = rng.uniform(0.5, 4, n_rows)
    return X, right_censored(np.minimum(life, end), life <= end)


# Each rival gives the new rows' order (larger is longer), and their survival at the times.
def ours(model):
    def predict(X, y, X_new, times):
        predicted = model.fit(X, y).predict_distribution(X_new)
        return predicted.median(), predicted.sf(times)

    return predict


def cox(X, y, X_new, times):
    model = LifelinesRegressor(CoxPHFitter(penalizer=0.01)).fit(X, y)
    survival = model.predict_distribution(X_new).sf(times)
    return survival.mean(axis=1), survival


def forest(X, y, X_new, times):
    model = RandomSurvivalForest(100, min_samples_leaf=15, random_state=0).fit(X, to_sksurv(y))
    curves = model.predict_survival_function(X_new, return_array=True)
    steps = np.searchsorted(model.unique_times_, times, side="right")
    return -model.predict(X_new), np.pad(curves, [(0, 0), (1, 0)], constant_values=1)[:, steps]


def xgboost_aft(X, y, X_new, times):
    """Its spread is that of a lognormal regression, and a fifth of the rows stop it early."""
    import xgboost

    def matrix(X, y):
        return xgboost.DMatrix(X, label_lower_bound=y["lower"], label_upper_bound=y["upper"])

    linear = AFTRegressor("lognormal", alpha=0.01).fit(X, y)
    params = {
        "objective": "survival:aft",
        "aft_loss_distribution_scale": linear.shape_,
        "base_score": np.median(linear.predict(X)),
        "learning_rate": 0.05,
        "max_depth": 3,
        "subsample": 0.7,
        "nthread": 1,
    }
    X_fit, X_stop, y_fit, y_stop = train_test_split(X, y, test_size=0.2, random_state=0)
    stop = {"evals": [(matrix(X_stop, y_stop), "stop")], "early_stopping_rounds": 30}
    model = xgboost.train(params, matrix(X_fit, y_fit), 1000, verbose_eval=False, **stop)
    medians = model[: model.best_iteration + 1].predict(xgboost.DMatrix(X_new))
    return medians, stats.lognorm.sf(times, linear.shape_, scale=medians[:, None])


def score(rival, X, y, folds):
    times = np.linspace(*np.quantile(y["lower"][y["upper"] < np.inf], [0.1, 0.9]), 50)
    rows = []
    for train, test in folds:
        start = time.process_time()
        order, survival = rival(X[train], y[train], X[test], times)
        seconds = time.process_time() - start
        brier = integrated_brier_score(y[test], survival, times, y_train=y)
        rows.append([concordance_index(y[test], order), brier, seconds])
    return np.mean(rows, axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="one small fit, to check that it runs")
    quick = parser.parse_args().quick
    rivals = {
        "AdditiveRegressor": ours(AdditiveRegressor()),
        "BoostedRegressor": ours(BoostedRegressor(random_state=0)),
        "lifelines' Cox": cox,
        "scikit-survival's forest": forest,
    }
    if importlib.util.find_spec("xgboost"):
        rivals["XGBoost's AFT"] = xgboost_aft
    data = {"Simulated": simulated(200 if quick else 3000)}
    if not quick:
        data |= {"GBSG2": shipped(datasets.load_gbsg2), "WHAS500": shipped(datasets.load_whas500)}

    for title, (X, y) in data.items():
        folds = list(CensoredKFold(5, shuffle=True, random_state=0).split(X, y))[
            : 1 if quick else 5
        ]
        scores = {name: score(rival, X, y, folds) for name, rival in rivals.items()}
        table = pd.DataFrame(scores, index=["concordance", "Brier score", "CPU seconds"]).T
        print(f"\n{title}, {len(y):,} rows\n{table.round(4).to_string()}")


if __name__ == "__main__":
    main()
