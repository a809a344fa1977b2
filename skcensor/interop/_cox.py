"""Survival curves and times from a fitted Cox model.

lifelines' own baseline ignores delayed entry, so the baseline here is from ``breslow``.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcensor._utils import Array
from skcensor.distributions._laws.step import StepLaws
from skcensor.interop._formulas import design_matrices, with_known_levels
from skcensor.target._columns import refuse

_LEAST_START = 1e-6  # how long the baseline takes to rise, if the first event is at time zero


def relative_risk(fitter: Any, table: pd.DataFrame) -> Array:
    """Each row's hazard as a multiple of the baseline's."""
    if fitter.params_.empty:
        return np.ones(len(table))
    if fitter.formula:
        design_matrices(fitter, table)  # refuses the rows that lifelines would drop
        table = with_known_levels(fitter, table)
    with np.errstate(over="ignore"):
        return np.exp(fitter.predict_log_partial_hazard(table).to_numpy())


def stratum_labels(fitter: Any, table: pd.DataFrame) -> Array:
    """The columns that name each row's stratum; a constant if the model has no strata."""
    if not fitter.strata:
        return np.zeros((len(table), 1))
    return table[np.atleast_1d(fitter.strata)].to_numpy()


def find_strata(labels: Array, known: Array) -> Array:
    """The position of each row's stratum among the known ones."""
    index = pd.MultiIndex.from_arrays(known.T)
    positions = index.get_indexer(pd.MultiIndex.from_arrays(labels.T))
    refuse(
        positions < 0,
        "X has a stratum in {rows} that the fit never saw, so it has no baseline hazard. Merge "
        "rare strata.",
    )
    return positions


class CoxRows(NamedTuple):
    """Rows under a Cox model: row i has the cumulative hazard ``risk[i] * baseline[strata[i]]``."""

    times: Array  # (steps,)
    baseline: Array  # (strata, steps), just after each time
    risk: Array  # (rows,)
    strata: Array  # (rows,)

    def curves(self) -> StepLaws:
        """Each row's survival curve."""
        hazard = self.baseline[self.strata]
        # A hazard of zero stays zero, even at a risk that has overflowed.
        np.multiply(hazard, self.risk[:, None], out=hazard, where=hazard > 0)
        return StepLaws(self.times, -hazard, len(self.risk), in_logs=True)

    @np.errstate(divide="ignore", over="ignore")
    def medians(self) -> Array:
        """Medians under a baseline joined by straight lines, and continued at its average slope.

        They fall strictly as the risk rises. Those of the steps would tie, often at infinity.
        """
        origin = 0.0 if self.times[0] > 0 else self.times[0] - _LEAST_START
        baseline_at_median = np.log(2) / self.risk
        medians = np.full(len(self.risk), np.inf)
        strata_with_events = np.flatnonzero(self.baseline[:, -1])
        for stratum in strata_with_events:
            rises = np.diff(self.baseline[stratum], prepend=0) > 0
            hazard = np.append(0, self.baseline[stratum, rises])
            times = np.append(origin, self.times[rises])
            own = self.strata == stratum
            needed = baseline_at_median[own]
            past_last_event = np.maximum(needed / hazard[-1] - 1, 0) * (times[-1] - origin)
            medians[own] = np.interp(needed, hazard, times) + past_last_event
        return medians
