"""Warranty returns to B10 life
============================

From failures and suspensions to a bound on B10 life, a Weibull plot, and the claims to come.
"""

# %%
# A returns log has a distance and a status for each unit: F for failed, S for suspended.
from skcensor import CensoredWeibullMLE, right_censored
from skcensor.datasets import load_shock_absorbers
from skcensor.inference import ConfidenceIntervals, forecast_failures, goodness_of_fit
from skcensor.plotting import ProbabilityPlotDisplay

units = load_shock_absorbers().target
km = units["lower"]
status = ["F" if lower == upper else "S" for lower, upper in units]

y = right_censored(km, status, event_value="F")
model = CensoredWeibullMLE().fit(y)
print(model.summary().round(2))

# %%
# Check the Weibull before relying on it.
test = goodness_of_fit(model, y, random_state=0)
print(f"\nAnderson-Darling p-value for the Weibull: {test.pvalue:.2f}")

display = ProbabilityPlotDisplay.from_estimator(model, y, xlabel="Distance (km)")
display.figure_.savefig("weibull_plot.png", bbox_inches="tight")

# %%
# With few failures, the profile likelihood gives a sounder bound than the default Wald method.
b10 = ConfidenceIntervals(model, y, method="profile", side="lower").quantile(0.1).iloc[0]
print(f"\nB10 life is {b10['estimate']:,.0f} km, and at least {b10['lower']:,.0f} km at 95%.")

# %%
# The suspended units are still on the road, under a warranty that ends at 25,000 km.
running = km[y["upper"] == float("inf")]
claims = forecast_failures(model, running, [5000, 25_000], max_age=25_000, random_state=0)
print(f"\nClaims from the {len(running)} running units, by km ahead, with 90% limits")
print(claims.round(1))
