"""How often rank_test rejects at 5% when inspected groups share one Weibull distribution.

Run with --quick for a few samples of each design.
"""

import sys

import numpy as np
import pandas as pd

from skcensor import interval_censored
from skcensor.inference import rank_test

N_SAMPLES = 2 if "--quick" in sys.argv else 1000
# For each group, its units and the number of times that each is inspected.
DESIGNS = {
    "15 and 15 units, 3 visits": [(15, 3), (15, 3)],
    "3 groups of 40, 3 visits": [(40, 3), (40, 3), (40, 3)],
    "20 and 80, 1 visit": [(20, 1), (80, 1)],
    "50 with 8 visits, 50 with 1": [(50, 8), (50, 1)],
    "20 with 8 visits, 80 with 1": [(20, 8), (80, 1)],
}


def inspect(rng, n_units, n_visits):
    """Each life lies between two visits, which fall at random on a grid of tenths."""
    life = rng.weibull(1.5, n_units)
    visits = rng.integers(1, 21, (n_visits, n_units)) / 10
    lower = np.where(visits < life, visits, 0).max(axis=0)
    upper = np.where(visits >= life, visits, np.inf).min(axis=0)
    return interval_censored(lower, upper)


def percent_rejected(rng, design, weighting):
    groups = np.repeat(range(len(design)), [n_units for n_units, _ in design])
    samples = (np.concatenate([inspect(rng, *group) for group in design]) for _ in range(N_SAMPLES))
    return 100 * np.mean([rank_test(y, groups, weighting=weighting).pvalue < 0.05 for y in samples])


rng = np.random.default_rng(0)
sizes = {
    weighting: {name: percent_rejected(rng, design, weighting) for name, design in DESIGNS.items()}
    for weighting in ("log_rank", "peto")
}
print(pd.DataFrame(sizes).round(1))
