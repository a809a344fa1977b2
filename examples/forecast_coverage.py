"""Measure how often the 90% limits of ``forecast_failures`` hold the number that then fail.

Run ``python examples/forecast_coverage.py`` for the table in docs/reliability.md, or add
``--quick``. Each fleet is fitted as it stands today, and the forecast is for its own survivors.
"""

import argparse
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from skcensor import AFTRegressor, right_censored
from skcensor.inference import forecast_failures

LIVES = {"weibull": stats.weibull_min(2), "lognormal": stats.lognorm(0.8)}


class Design(NamedTuple):
    family: str
    n_units: int
    ages: tuple[float, float]  # the youngest and the oldest, in units of the scale
    horizon: float
    effects: tuple[float, ...] = ()  # of standard normal features, on log life


DESIGNS = {
    "One batch, few failures": Design("weibull", 1000, (0.07, 0.07), 0.07),
    "Warranty, near horizon": Design("weibull", 2000, (0, 0.2), 0.02),
    "Warranty, far horizon": Design("weibull", 2000, (0, 0.2), 0.4),
    "Small worn fleet": Design("weibull", 40, (0, 1.2), 0.5),
    "Lognormal, three features": Design("lognormal", 500, (0, 0.6), 0.5, (0.5, -0.3, 0)),
}


def one_fleet(design, rng):
    """The failures so far, those to come, and how the limits fared."""
    X = rng.normal(size=(design.n_units, len(design.effects)))
    ages = rng.uniform(*design.ages, design.n_units)
    failed = np.zeros(design.n_units, dtype=bool)
    while failed.sum() < 2:  # nobody would fit fewer
        lives = np.exp(X @ design.effects) * LIVES[design.family].rvs(len(X), random_state=rng)
        failed = lives <= ages
    model = AFTRegressor(design.family).fit(X, right_censored(np.minimum(lives, ages), failed))

    running = ~failed
    to_come = np.sum(lives[running] <= ages[running] + design.horizon)
    forecast = forecast_failures(model, ages[running], design.horizon, X[running], random_state=rng)
    _, lower, upper = forecast.iloc[0]

    # For comparison, limits that take the fitted parameters as true.
    chances = model.predict_distribution(X[running]).remaining(ages[running]).cdf(design.horizon)
    spread = stats.norm.ppf(0.95) * np.sqrt(chances @ (1 - chances))
    return {
        "failures so far": failed.sum(),
        "to come": to_come,
        "% below": 100 * (to_come < lower),
        "% within": 100 * (lower <= to_come <= upper),
        "% above": 100 * (to_come > upper),
        "% within, chance alone": 100 * (abs(to_come - chances.sum()) <= spread + 0.5),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few fleets, to see that it runs")
    n_fleets = 2 if parser.parse_args().quick else 1000
    rng = np.random.default_rng(0)
    means = {
        name: pd.DataFrame([one_fleet(design, rng) for _ in range(n_fleets)]).mean()
        for name, design in DESIGNS.items()
    }
    print(f"Means over {n_fleets} fleets. The limits should hold 90%, with 5% on each side.")
    print(pd.DataFrame(means).T.round(1).to_string())


if __name__ == "__main__":
    main()
