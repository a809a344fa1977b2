"""What a study reports of each parameter, with Monte Carlo standard errors."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from skcensor._ranges import REAL, Range
from skcensor._utils import Array
from skcensor.estimators._fitted import planned_family
from skcensor.simulation._scenario import Scenario


class _Measured(NamedTuple):
    """A figure from the replicates, and its Monte Carlo standard error."""

    value: float
    mcse: float


class _Replicates(NamedTuple):
    """One parameter in each of an estimator's fits, with NaN for those that failed."""

    estimates: Array
    standard_errors: Array
    true: float  # NaN if the fitted family gives the name another meaning
    range: Range

    @property
    def misses(self) -> Array:
        return self.estimates - self.true


@np.errstate(all="ignore")
def summarise(
    models: dict[str, Any],
    fits: dict[str, pd.DataFrame],
    scenario: Scenario,
    level: float,
    method: str,
) -> pd.DataFrame:
    """The table of ``run_study``, from each estimator's fits."""
    z = special.ndtri((1 + level) / 2)
    parameters = {label: _by_parameter(models[label], fits[label], scenario) for label in fits}
    yardsticks = next(iter(parameters.values()))
    rows = {}
    for label, table in fits.items():
        causes = table["status"][table["status"] != "ok"]
        failures = {"n_failed": len(causes), "failure": causes.mode()[0] if len(causes) else ""}
        for name, replicates in parameters[label].items():
            row = {"true": replicates.true}
            for measure, found in _measures(replicates, yardsticks.get(name), z, method).items():
                row[measure] = found.value
                row[f"{measure}_mcse"] = found.mcse
            rows[label, name] = row | failures
    index = pd.MultiIndex.from_tuples(rows, names=["estimator", "parameter"])
    return pd.DataFrame(list(rows.values()), index=index)


def _by_parameter(model: Any, fits: pd.DataFrame, scenario: Scenario) -> dict[str, _Replicates]:
    names = [name for name in fits if f"se_{name}" in fits]
    truth: dict[str, float] = {}
    ranges: dict[str, Range] = {}
    family = planned_family(model)
    if family is not None:
        truth = scenario.true_values(family)
        ranges = dict(family.ranges)
        # An estimator that never succeeded has named no parameters, but keeps its rows.
        names = names or list(family.parameters)
    found = {}
    for name in names:
        estimates, errors = fits.reindex(columns=[name, f"se_{name}"]).to_numpy(float).T
        found[name] = _Replicates(
            estimates, errors, truth.get(name, np.nan), ranges.get(name, REAL)
        )
    return found


def _measures(
    replicates: _Replicates, yardstick: _Replicates | None, z: float, method: str
) -> dict[str, _Measured]:
    misses = replicates.misses
    efficiency = _Measured(np.nan, np.nan)
    if yardstick is not None:
        efficiency = _variance_ratio(yardstick.misses, misses)
    return {
        "mean": _average(replicates.estimates),
        "bias": _average(misses),
        "std": _deviation(replicates.estimates),
        "mse": _average(misses**2),
        "coverage": _coverage(replicates, z, method),
        "relative_efficiency": efficiency,
    }


def _average(values: Array) -> _Measured:
    """The mean of the values that are not NaN."""
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return _Measured(np.nan, np.nan)
    return _Measured(values.mean(), values.std(ddof=1) / np.sqrt(len(values)))


def _squares(values: Array) -> Array:
    """Terms whose mean is the sample variance."""
    count = np.sum(~np.isnan(values))
    return (values - _average(values).value) ** 2 / (1 - 1 / count)


def _deviation(values: Array) -> _Measured:
    # The error comes from the fourth moment, since estimates are often far from normal.
    variance = _average(_squares(values))
    deviation = np.sqrt(variance.value)
    return _Measured(deviation, variance.mcse / (2 * deviation))


def _coverage(replicates: _Replicates, z: float, method: str) -> _Measured:
    """The share of the intervals that hold the true value."""
    estimates, errors, true, own_range = replicates
    limits = own_range if method == "wald" else REAL
    lower = limits.wald_limit(estimates, errors, -z)
    upper = limits.wald_limit(estimates, errors, z)
    covered = (lower <= true) & (true <= upper)
    unknown = np.isnan(errors) | np.isnan(true)
    return _average(np.where(unknown, np.nan, covered))


def _variance_ratio(first: Array, second: Array) -> _Measured:
    """var(first) / var(second). Its error is the delta method's on pairs from the same sample."""
    paired = ~np.isnan(first + second)
    first_squares = _squares(np.where(paired, first, np.nan))
    second_squares = _squares(np.where(paired, second, np.nan))
    second_variance = _average(second_squares).value
    ratio = _average(first_squares).value / second_variance
    residuals = first_squares - ratio * second_squares
    return _Measured(ratio, _average(residuals).mcse / second_variance)
