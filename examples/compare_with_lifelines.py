"""Score skcensor's and lifelines' models on the same folds. Needs the 'lifelines' extra.

python examples/compare_with_lifelines.py [--quick]
"""

import argparse

from lifelines import CoxPHFitter, LogNormalAFTFitter, WeibullAFTFitter, WeibullFitter

from skcensor import AFTRegressor, WeibullAFT
from skcensor.datasets import load_diabetic_nephropathy, load_rossi
from skcensor.interop import LifelinesRegressor
from skcensor.model_selection import CensoredKFold, compare_models

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--quick", action="store_true", help="one split, to check that it runs")
quick = parser.parse_args().quick

MODELS = {
    "skcensor Weibull": WeibullAFT(),
    "skcensor lognormal": AFTRegressor("lognormal"),
    "skcensor gamma": AFTRegressor("gamma"),
    "lifelines Weibull": LifelinesRegressor(WeibullAFTFitter()),
    "lifelines lognormal": LifelinesRegressor(LogNormalAFTFitter()),
    "lifelines Weibull, no covariates": LifelinesRegressor(WeibullFitter()),
    "lifelines Cox": LifelinesRegressor(CoxPHFitter()),
}
SHOWN = [
    "log_likelihood",
    "log_likelihood_diff",
    "log_likelihood_diff_se",
    "concordance",
    "fit_time",
]

for title, load in [
    ("Right-censored: weeks to re-arrest", load_rossi),
    ("Interval-censored: years to diabetic nephropathy", load_diabetic_nephropathy),
]:
    X, y = load(return_X_y=True)
    folds = list(CensoredKFold(3).split(X, y))
    table = compare_models(MODELS, X, y, cv=folds[:1] if quick else folds)
    print(f"\n{title}\n{table[SHOWN].round(4).to_string()}")
    # Cox's model has no log-likelihood, and cannot take intervals at all.
    for name, status in table["status"].items():
        if status != "ok":
            print(f"{name}: {status}")
