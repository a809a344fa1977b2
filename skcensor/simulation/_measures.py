"""What a study reports of each parameter, with Monte Carlo standard errors."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from skcensor._ranges import REAL, Range
from skcensor._utils import Array
from skcensor.distributions._catalogue.table import resolve
from skcensor.estimators._fitted import family_setting
from skcensor.simulation._data import Design


@np.errstate(all="ignore")
def summarise(
    models: dict[str, Any], fits: dict[str, pd.DataFrame], design: Design, level: float, method: str
) -> pd.DataFrame:
    """The table of ``run_study``, from each estimator's fits."""
    z = special.ndtri((1 + level) / 2)
    rows, yardsticks = {}, {}
    for position, (label, table) in enumerate(fits.items()):
        setting = family_setting(models[label])
        family = None if setting is None else resolve(setting)
        truth = {} if family is None else design.true_values(family)
        ranges = {} if family is None else family.ranges
        causes = table["status"][table["status"] != "ok"]
        failures = {"n_failed": len(causes), "failure": causes.mode()[0] if len(causes) else ""}
        # An estimator that never succeeded has named no parameters, but keeps its rows.
        named = [name for name in table if f"se_{name}" in table]
        for name in named or (() if family is None else family.parameters):
            estimates, errors = table.reindex(columns=[name, f"se_{name}"]).to_numpy(float).T
            true = truth.get(name, np.nan)
            misses = estimates - true
            if position == 0:
                yardsticks[name] = misses
            limits = ranges.get(name, REAL) if method == "wald" else REAL
            measures = {
                "mean": _average(estimates),
                "bias": _average(misses),
                "std": _deviation(estimates),
                "mse": _average(misses**2),
                "coverage": _coverage(estimates, errors, true, z, limits),
                "relative_efficiency": _variance_ratio(yardsticks.get(name, np.nan), misses),
            }
            row = {"true": true}
            for measure, (value, error) in measures.items():
                row |= {measure: value, f"{measure}_mcse": error}
            rows[label, name] = row | failures
    index = pd.MultiIndex.from_tuples(rows, names=["estimator", "parameter"])
    return pd.DataFrame(list(rows.values()), index=index)


def _average(values: Array) -> tuple[float, float]:
    """The mean of the values that are not NaN, and its error."""
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return np.nan, np.nan
    return values.mean(), values.std(ddof=1) / np.sqrt(len(values))


def _squares(values: Array) -> Array:
    """Terms whose mean is the sample variance."""
    return (values - _average(values)[0]) ** 2 / (1 - 1 / np.sum(~np.isnan(values)))


def _deviation(values: Array) -> tuple[float, float]:
    # The error comes from the fourth moment, since estimates are often far from normal.
    variance, error = _average(_squares(values))
    return np.sqrt(variance), error / (2 * np.sqrt(variance))


def _coverage(
    estimates: Array, errors: Array, true: float, z: float, limits: Range
) -> tuple[float, float]:
    lower, upper = (limits.wald_limit(estimates, errors, side) for side in (-z, z))
    covered = (lower <= true) & (true <= upper)
    return _average(np.where(np.isnan(errors + true), np.nan, covered))


def _variance_ratio(first: Any, second: Array) -> tuple[float, float]:
    """By the delta method on pairs, as both come from the same samples."""
    paired = ~np.isnan(first + second)
    above, below = (_squares(np.where(paired, values, np.nan)) for values in (first, second))
    variance = _average(below)[0]
    ratio = _average(above)[0] / variance
    return ratio, _average(above - ratio * below)[1] / variance
