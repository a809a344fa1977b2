"""Lab results to means
====================

From a column with non-detects and two limits to each analyte's mean, by three methods.
"""

# %%
# The readings are invented. Each batch has its own limit of detection.
import pandas as pd

from skcensor import CensoredMLE, fit_many, parse_censored
from skcensor.inference import ConfidenceIntervals
from skcensor.nonparametric import KaplanMeier, ros_impute
from skcensor.plotting import CensoredDataDisplay

BATCHES = [
    ("lead", 0.5, ["<LOD", "1.3", "0.8", "<LOD", "2.9", "0.6"]),
    ("lead", 1.0, ["<LOD", "1.7", "< 1.0", "4.2", "1.1", "ND"]),
    ("zinc", 2.0, ["12.5", "3.1", "<LOD", "7.7", "21.0", "4.4"]),
    ("zinc", 5.0, ["<LOD", "9.3", "6.0", "<LOD", "15.2", "5.8"]),
    ("mercury", 0.1, ["<LOD", "<LOD", "<LOD"]),
]
lab = pd.DataFrame(BATCHES, columns=["analyte", "lod", "result"]).explode("result")

y = parse_censored(lab["result"], limit=lab["lod"])

display = CensoredDataDisplay.from_target(y[lab["analyte"] == "lead"], xlabel="Lead")
display.figure_.savefig("lead.png")

# %%
# One call fits every analyte, and names the cause where there is no answer.
lognormal = CensoredMLE("lognormal")
fits = fit_many(lognormal, y, groups=lab["analyte"])
print(fits.drop(columns="status").round(2), end="\n\n")

# %%
# Each mean under the lognormal, without a family, and by regression on order statistics.
for analyte, status in fits["status"].items():
    if status != "ok":
        print(f"{analyte}: {status}")
        continue
    own = y[lab["analyte"] == analyte]
    mean = ConfidenceIntervals(lognormal.fit(own), own, method="profile").mean().iloc[0]
    estimate, lower, upper = mean[["estimate", "lower", "upper"]]
    print(analyte)
    print(f"  lognormal: mean {estimate:.2f}, with 95% limits {lower:.2f} and {upper:.2f}")

    # As ProUCL reports it.
    curve = KaplanMeier().fit(own)
    mean = ConfidenceIntervals(curve, method="t", side="upper").mean().iloc[0]
    estimate, error, upper = mean[["estimate", "std_error", "upper"]]
    [sd] = curve.predict_distribution().std()
    print(f"  Kaplan-Meier: mean {estimate:.2f}, sd {sd:.2f}, standard error {error:.2f}")
    print(f"    95% upper t limit {upper:.2f}")

    # The detects stay as they are, and the family places only the non-detects.
    filled = ros_impute(own)
    print(f"  robust ROS: mean {filled.mean():.2f}, sd {filled.std(ddof=1):.2f}")
