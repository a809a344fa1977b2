"""Draw each display for the bundled data sets, as the docs show them.

Run ``python examples/plots.py FOLDER``. Without a folder the pictures go to a temporary one.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skcensor import (
    AFTRegressor,
    CensoredMLE,
    CensoredWeibullMLE,
    CompetingRisks,
    WeibullAFT,
    datasets,
    plotting,
    right_censored,
)

SHOCKS = datasets.load_shock_absorbers().target


def weibull_plot(ax):
    model = CensoredWeibullMLE().fit(SHOCKS)
    plotting.ProbabilityPlotDisplay.from_estimator(
        model, SHOCKS, xlabel="Distance (km)", ylabel="Failed", ax=ax
    )
    ax.set_title("38 shock absorbers, 27 of them suspended")


def accelerated_test(ax):
    X, y = datasets.load_motorettes(return_X_y=True, as_frame=True)
    arrhenius = FunctionTransformer(
        lambda celsius: 11604.5 / (celsius + 273.15), feature_names_out=lambda *_: ["1/kT"]
    )
    model = make_pipeline(arrhenius, AFTRegressor("lognormal")).fit(X, y)
    use = pd.DataFrame({"temperature": [130]})
    plotting.ProbabilityPlotDisplay.from_estimator(
        model, X, y, X_use=use, xlabel="Hours", ylabel="Failed", ax=ax
    )
    ax.set_title("Motor insulation at four temperatures (°C)")


def survival_groups(ax):
    X, y = datasets.load_rossi(return_X_y=True, as_frame=True)
    plotting.SurvivalCurveDisplay.from_target(
        y, groups=X["fin"], at_risk=True, xlabel="Weeks", ax=ax
    )
    ax.set_title("Time to arrest, with and without financial aid")


def incidence(ax):
    rng = np.random.default_rng(0)
    lives = np.array([200 * rng.weibull(0.7, 300), 40 * rng.weibull(3.5, 300)])
    months = lives.min(axis=0)
    mode = np.array(["seal", "bearing"])[lives.argmin(axis=0)]
    y = right_censored(months.clip(max=36), months <= 36, cause=mode)
    model = CompetingRisks().fit(y)
    plotting.IncidenceCurveDisplay.from_estimator(model, y, xlabel="Months in service", ax=ax)


def survival_and_hazard(left, right):
    y = datasets.load_diabetic_nephropathy().target
    for name in "weibull", "loglogistic":
        model = CensoredMLE(name).fit(y)
        plotting.SurvivalCurveDisplay.from_estimator(model, y, ax=left)
        plotting.HazardCurveDisplay.from_estimator(model, y, times=range(31), ax=right)
    for ax in left, right:
        ax.set_xlabel("Years to nephropathy")


def regression(left, right):
    X, y = datasets.load_rossi(return_X_y=True, as_frame=True)
    model = make_pipeline(StandardScaler(), WeibullAFT()).fit(X, y)
    plotting.CoefficientDisplay.from_estimator(model, exponentiate=True, ax=left)
    plotting.ResidualQQDisplay.from_estimator(model, X, y, kind="cox_snell", ax=right)
    left.set_title("Re-arrest, per standard deviation")


def data_and_contour(left, right):
    y = datasets.load_galaxolide().target
    plotting.CensoredDataDisplay.from_target(y, xlabel="Galaxolide concentration", ax=left)
    plotting.LikelihoodContourDisplay.from_estimator(CensoredWeibullMLE().fit(y), y, ax=right)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="where to write the PNG files")
    parser.add_argument("--quick", action="store_true", help="draw at a low resolution")
    arguments = parser.parse_args()
    folder = arguments.folder or Path(tempfile.mkdtemp(prefix="skcensor-plots-"))
    folder.mkdir(parents=True, exist_ok=True)
    single = weibull_plot, accelerated_test, survival_groups, incidence
    for draw in *single, survival_and_hazard, regression, data_and_contour:
        panels = 1 if draw in single else 2
        figure = Figure((6.8, 4.6) if panels == 1 else (9.6, 3.9), layout="constrained")
        draw(*figure.subplots(1, panels, squeeze=False)[0])
        figure.savefig(path := folder / f"{draw.__name__}.png", dpi=40 if arguments.quick else 100)
        print(path)


if __name__ == "__main__":
    main()
