"""Likelihood equations, with one of them replaced by a condition on the smallest value."""

import numpy as np
from scipy import optimize

from skcensor._models.matching.formulas import Estimates
from skcensor._models.matching.frequency_table import FrequencyTable


def pareto(
    table: FrequencyTable, shape: float | None = None, scale: float | None = None
) -> Estimates:
    """Cohen and Whitten's estimates, whose scale lies below the smallest value.

    They solve 1 / shape = mean(log(y / scale)) and min(y) = scale / (1 - 1 / (n shape)), which
    is its expectation. A known parameter leaves the equation of the other.
    """
    if scale is not None:
        return 1 / _mean_log(table, scale), scale
    if shape is None:
        shape = 1 / _inverse_shape(_mean_log(table, table.smallest), table.n)
    return shape, table.smallest * (1 - 1 / (table.n * shape))


def _mean_log(table: FrequencyTable, unit: float) -> float:
    return np.average(np.log(table.values / unit), weights=table.counts)


def _inverse_shape(mean_log: float, n: float) -> float:
    """The root of s + log(1 - s / n) = mean_log that tends to the MLE as n grows, or NaN."""

    def gap(s: float) -> float:
        return s + np.log1p(-s / n) - mean_log

    peak = n - 1
    if not (mean_log > 0 and gap(peak) >= 0):
        return np.nan
    return optimize.brentq(gap, mean_log, peak, xtol=np.finfo(float).tiny)
