"""A fleet to next year's failures
===============================

From install dates and late entry to each unit's remaining life, and the failures to come.
"""

# %%
# The fleet is simulated. Records began five years ago, so older pumps entered the study late, and
# those that had failed by then were never seen.
import numpy as np
import pandas as pd

from skcensor import WeibullAFT, right_censored
from skcensor.inference import forecast_failures
from skcensor.plotting import SurvivalCurveDisplay

rng, n, today = np.random.default_rng(0), 600, pd.Timestamp("2025-01-01")
year = pd.Timedelta(365.25, "D")
fleet = pd.DataFrame({"load": rng.uniform(0.4, 1, n), "coastal": rng.random(n) < 0.3})
fleet["installed"] = today - year * rng.uniform(0.1, 12, n)
life = 25 * np.exp(-0.9 * fleet["load"] - 0.3 * fleet["coastal"]) * rng.weibull(2.5, n)
fleet["failed_on"] = (fleet["installed"] + year * life).where(lambda day: day <= today)
records_began = today - 5 * year
fleet = fleet[~(fleet["failed_on"] <= records_began)]

# %%
# A pump's ``entry`` is its age when the records began.
y = right_censored(
    fleet["failed_on"].fillna(today) - fleet["installed"],
    fleet["failed_on"].notna(),
    entry=(records_began - fleet["installed"]).clip(lower=pd.Timedelta(0)),
    unit=year,
)
features = ["load", "coastal"]
model = WeibullAFT().fit(fleet[features], y)
print(model.summary().round(3))

display = SurvivalCurveDisplay.from_estimator(
    model, fleet[features], y, groups=fleet["coastal"], xlabel="Years in service"
)
display.figure_.savefig("fleet.png")

# %%
# What is left to each running pump depends on its features and its age.
running = fleet[fleet["failed_on"].isna()]
age = (today - running["installed"]) / year
remaining = model.predict_distribution(running[features]).remaining(age)
report = running[features].assign(
    age=age, mean_years_left=remaining.mean(), fails_within_a_year=remaining.cdf(1)
)
print("\nThe pumps most at risk")
print(report.nlargest(5, "fails_within_a_year").round(2))

# %%
# The 90% limits allow for chance in the fleet, and for error in the fitted parameters.
forecast = forecast_failures(model, age, [1, 2, 5], running[features], random_state=0)
print(f"\nFailures among the {len(running)} pumps, by years ahead")
print(forecast.round())
