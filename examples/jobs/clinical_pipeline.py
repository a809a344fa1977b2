"""Clinical visits to a tuned pipeline
===================================

From interval-censored visits, with categories and gaps, to a tuned pipeline beside lifelines.
"""

# %%
# The trial is simulated. Progression shows only at a visit, so it lies between two of them.
import numpy as np
import pandas as pd
from lifelines import WeibullAFTFitter
from sklearn.compose import make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from skcensor import AFTRegressor, interval_censored, predict_distribution
from skcensor.interop import LifelinesRegressor
from skcensor.model_selection import CensoredKFold, compare_models
from skcensor.plotting import SurvivalCurveDisplay

rng, n = np.random.default_rng(0), 400
X = pd.DataFrame(
    {
        "age": rng.normal(62, 9, n),
        "marker": rng.normal(0, 1, n),
        "arm": rng.choice(["control", "treated"], n),
        "stage": pd.Categorical(rng.choice(["I", "II", "III"], n)),
    }
)
effect = 0.4 * (X["arm"] == "treated") - 0.3 * X["stage"].cat.codes - 0.25 * X["marker"]
months = 24 * np.exp(effect.to_numpy()) * rng.weibull(1.6, n)
X = X.mask(rng.random(X.shape) < [0.05, 0.15, 0, 0.05])  # gaps in the records

# %%
# The last clear visit and the first with progression. Either may be missing: an open end.
visits = pd.DataFrame(rng.uniform(2, 7, (n, 8)).cumsum(axis=1))
clear = visits.lt(months, axis=0)
y = interval_censored(visits[clear].max(axis=1), visits[~clear].min(axis=1))

# %%
# The search is repeated inside each fold, so the comparison is fair.
columns = make_column_transformer(
    (make_pipeline(SimpleImputer(), StandardScaler()), ["age", "marker"]),
    (OneHotEncoder(drop="first"), ["arm", "stage"]),
)
grid = {
    "aftregressor__distribution": ["weibull", "lognormal", "loglogistic"],
    "aftregressor__alpha": [0, 0.1],
}
search = GridSearchCV(make_pipeline(columns, AFTRegressor()), grid, cv=CensoredKFold(3))

models = {
    "skcensor, tuned": search,
    "lifelines Weibull": make_pipeline(columns, LifelinesRegressor(WeibullAFTFitter())),
}
table = compare_models(models, X, y, cv=3)
print(table[["log_likelihood", "log_likelihood_diff_se", "concordance"]].round(3))

# %%
# The search on all the rows gives the model to use.
print("\nChosen on all rows:", search.fit(X, y).best_params_)
free = predict_distribution(search, X.head(3)).sf(24)
print(X.head(3).assign(free_at_24_months=free).round(2))

display = SurvivalCurveDisplay.from_estimator(search, X, y, groups=X["arm"], xlabel="Months")
display.figure_.savefig("arms.png")
