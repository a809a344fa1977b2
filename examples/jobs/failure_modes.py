"""Two failure modes to the gain from a fix
========================================

From field returns, some of unknown cause, to what would be gained by curing one mode.
"""

# %%
# The returns are simulated. Pumps were sold over four years. Seals fail early and bearings wear
# out, and one returned pump in seven was scrapped before anyone looked inside it.
import numpy as np
import pandas as pd

from skcensor import CompetingRisks, right_censored
from skcensor.inference import ConfidenceIntervals, forecast_failures
from skcensor.plotting import IncidenceCurveDisplay

WARRANTY = 36  # months
FLEET = 2000

rng = np.random.default_rng(0)
lives = pd.DataFrame(
    {"seal": 600 * rng.weibull(0.7, FLEET), "bearing": 60 * rng.weibull(3.5, FLEET)}
)
age = rng.uniform(1, 48, FLEET)
log = pd.DataFrame(
    {
        "months": np.minimum(lives.min(axis=1), age),
        "returned": lives.min(axis=1) <= age,
        "finding": lives.idxmin(axis=1).mask(rng.random(FLEET) < 1 / 7),
    }
)

# %%
# Each mode gets its own Weibull, and the likelihood shares out the scrapped pumps.
y = right_censored(log["months"], log["returned"], cause=log["finding"])
model = CompetingRisks("weibull").fit(y)
print(model.summary().drop(columns="p_value").round(2))
print(f"\nShare of pumps returned by {WARRANTY} months, with 95% limits")
print(ConfidenceIntervals(model).incidence(WARRANTY).round(3))

display = IncidenceCurveDisplay.from_estimator(model, y, xlabel="Months in service")
display.figure_.savefig("incidence.png")

# %%
# A pump that is spared one mode may still meet the other, so a fix gains less than that share.
designs = {"today": model} | {f"{mode} fixed": model.without(mode) for mode in model.causes_}
for name, design in designs.items():
    intervals = ConfidenceIntervals(design)
    returned = 1 - intervals.survival(WARRANTY).iloc[0]
    b10 = intervals.quantile(0.1).iloc[0]
    forecast = forecast_failures(design, [0], [WARRANTY], sample_weight=[1000], random_state=0)
    claims = forecast.iloc[0]
    print(
        f"\n{name}:\n  returned within warranty {returned['estimate']:.1%} "
        f"({returned['upper']:.1%} to {returned['lower']:.1%})\n"
        f"  B10 life {b10['estimate']:.1f} months ({b10['lower']:.1f} to {b10['upper']:.1f})\n"
        f"  claims from 1,000 new pumps {claims['estimate']:.0f} "
        f"({claims['lower']:.0f} to {claims['upper']:.0f} at 90%)"
    )
