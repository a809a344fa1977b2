"""Survival curves and times from a fitted Cox model.

lifelines' own baseline ignores delayed entry, so the baseline here is from ``breslow``.
"""

from typing import Any

import numpy as np
import pandas as pd

from skcensor._utils import Array
from skcensor.distributions._laws.step import StepLaws
from skcensor.target._columns import refuse


def relative_risk(fitter: Any, table: pd.DataFrame) -> Array:
    """Each row's hazard as a multiple of the baseline's."""
    if fitter.params_.empty:
        return np.ones(len(table))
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


def cox_curves(times: Array, baseline: Array, risk: Array, strata: Array) -> StepLaws:
    """Each row's survival curve."""
    hazard = baseline[strata]
    np.multiply(hazard, risk[:, None], out=hazard, where=hazard > 0)
    return StepLaws(times, np.exp(-hazard), len(risk))


@np.errstate(divide="ignore", over="ignore")
def cox_medians(times: Array, baseline: Array, risk: Array, strata: Array) -> Array:
    """Medians under a baseline joined by straight lines, and continued at its average slope.

    They fall strictly as the risk rises. The medians of the steps would tie, often at infinity.
    """
    origin = 0.0 if times[0] > 0 else times[0] - 1e-6
    needed, medians = np.log(2) / risk, np.full(len(risk), np.inf)
    for stratum in np.flatnonzero(baseline[:, -1]):
        own, rises = strata == stratum, np.diff(baseline[stratum], prepend=0) > 0
        hazard, at = np.append(0, baseline[stratum, rises]), np.append(origin, times[rises])
        beyond = np.maximum(needed[own] / hazard[-1] - 1, 0) * (at[-1] - origin)
        medians[own] = np.interp(needed[own], hazard, at) + beyond
    return medians
