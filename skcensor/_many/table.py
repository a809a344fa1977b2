"""Fitting many samples in one call."""

from typing import Any

import numpy as np
import pandas as pd
from joblib import effective_n_jobs

from skcensor._inputs.arguments import require_row_order
from skcensor._inputs.partitions import any_dask, not_distributed
from skcensor._many.attempts import raise_if_settings_failed, try_fit
from skcensor._many.batches import run_batches
from skcensor._many.samples import Samples
from skcensor._models.obstacles import Obstacle
from skcensor._models.stages import ManyPlan
from skcensor._records.aft import single_layout
from skcensor._utils import Array, public, warn
from skcensor.estimators._fitted import plan_many
from skcensor.target._bounds import impossible_times, read_bounds
from skcensor.target._columns import require_same_index
from skcensor.target._read import as_censored
from skcensor.target._weights import take_rows

_STATUSES = np.array([obstacle.message for obstacle in Obstacle], dtype=object)
_MOST_LOG_SCALE = 300.0  # beyond it, a single fit decides whether the scale is within floats
_BATCHES_A_WORKER = 4
_MOST_A_BATCH = 200

# The numbers of a sample's row in the table, its status, and its warnings by category.
_Result = tuple[dict[str, float], str, dict[type[Warning], str]]


@public("skcensor")
def fit_many(
    estimator: Any,
    y: Any,
    *,
    groups: Any = None,
    sample_weight: Any = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Fit an estimator without covariates to each of many samples.

    ``QuantileWeibull``, and maximum likelihood with observed information in the two-parameter
    lifetime families, are vectorised across samples. Other estimators and settings are fitted one
    by one through joblib. Either way the results are those of single fits.

    Parameters
    ----------
    estimator : estimator
        It is left unfitted.
    y : censored target of shape (samples, rows), or (rows,) with ``groups``
        Anything that ``as_censored`` accepts.
    groups : array-like of shape (rows,) or DataFrame, optional
        The sample to which each row belongs. The columns of a DataFrame make a joint label.
    sample_weight : array-like with the shape of y, optional
        Frequencies. With a 2-D y, one row of weights may serve all samples.
    n_jobs : int, optional
        The number of joblib workers for the samples that are fitted one by one.

    Returns
    -------
    DataFrame
        A row for each sample, or for each group in sorted order: the parameters by name,
        ``se_<name>``, ``log_likelihood`` and ``status``. The status is "ok", or else the cause
        of failure, and then the numbers are NaN.

    Examples
    --------
    >>> from skcensor import CensoredMLE, fit_many, right_censored
    >>> y = right_censored([2, 4, 9, 5, 7], [1, 1, 0, 1, 1])
    >>> fit_many(CensoredMLE("exponential"), y, groups=list("aaabb"))["scale"].round(1).to_dict()
    {'a': 7.5, 'b': 6.0}
    """
    if any_dask(groups, y, sample_weight):
        raise not_distributed("fit_many")
    require_same_index(y=y, groups=groups, sample_weight=sample_weight)
    require_row_order(y, "groups")
    samples = Samples(as_censored(y), groups, sample_weight)
    count = len(samples.index)

    columns: dict[str, Array] = {}
    status = np.empty(count, dtype=object)
    pending = np.ones(count, dtype=bool)
    plan = plan_many(estimator)
    if plan is not None:
        columns, status, pending = _fit_together(plan, samples)
    rest = np.flatnonzero(pending)
    results = _fit_apart(estimator, samples, rest, n_jobs) if len(rest) else []
    for sample, (numbers, reason, _) in zip(rest, results, strict=True):
        status[sample] = reason
        for name, value in numbers.items():
            if name not in columns:
                columns[name] = np.full(count, np.nan)
            columns[name][sample] = value
    if not columns:
        names = raise_if_settings_failed(estimator, status[0])
        columns = {name: np.full(count, np.nan) for name in names}
    return pd.DataFrame({**columns, "status": status}, index=samples.index)


@np.errstate(all="ignore")
def _fit_together(plan: ManyPlan, samples: Samples) -> tuple[dict[str, Array], Array, Array]:
    """Run the stages. Returns the table's columns, the statuses, and which samples are left."""
    family = plan.family
    count = len(samples.index)
    linear = np.full((2, count), np.nan)  # location and log spread
    variances = np.full((2, count), np.nan)
    log_likelihood = np.full(count, np.nan)
    obstacles = np.full(count, Obstacle.NONE)
    pending = np.ones(count, dtype=bool)
    for stage in plan.stages:
        for chunk in samples.chunks(np.flatnonzero(pending)):
            y, weights = samples.take(chunk)
            bounds = read_bounds(y)._replace(floor=0.0 if family.log_time else -np.inf)
            fit, obstacle = stage(bounds, weights)
            if fit is None:
                continue
            solved = fit.solved
            refused = ~fit.solved & (obstacle != Obstacle.NONE)
            if family.log_time:
                # A single fit has the words for these.
                valid = ~_has_impossible_times(y, weights)
                solved = solved & valid & (np.abs(fit.log_scale) < _MOST_LOG_SCALE)
                refused &= valid
            of_location, _, of_spread = fit.covariance
            linear[:, chunk[solved]] = fit.log_scale[solved], fit.log_shape[solved]
            variances[:, chunk[solved]] = np.array([of_location, of_spread])[:, solved]
            log_likelihood[chunk[solved]] = fit.log_likelihood[solved]
            obstacles[chunk] = np.where(refused, obstacle, Obstacle.NONE)
            pending[chunk[solved | refused]] = False

    names, positions, logged, _ = single_layout(family.name, spread_is_held=False)
    estimates = {}
    errors = {}
    for name, position, is_log in zip(names, positions, logged, strict=True):
        estimates[name] = np.exp(linear[position]) if is_log else linear[position]
        errors[f"se_{name}"] = np.sqrt(variances[position]) * (estimates[name] if is_log else 1)
    return {**estimates, **errors, "log_likelihood": log_likelihood}, _STATUSES[obstacles], pending


def _has_impossible_times(y: Array, weights: Array | None) -> Array:
    """Which samples have a negative time or an event at zero."""
    faults = impossible_times(y, weights)
    if faults is None:
        return np.zeros(len(y), dtype=bool)
    negative, at_zero = faults
    return np.any(negative | at_zero, axis=1)


def _fit_apart(
    estimator: Any, samples: Samples, chosen: Array, n_jobs: int | None
) -> list[_Result]:
    """Single fits, in batches for joblib. Their warnings are passed on once for each kind."""
    n_batches = max(_BATCHES_A_WORKER * effective_n_jobs(n_jobs), len(chosen) // _MOST_A_BATCH)
    parts = np.array_split(chosen, min(len(chosen), n_batches))
    batches = ((estimator, [samples.take(one) for one in part[:, None]]) for part in parts)
    found = run_batches(_fit_each, batches, [len(part) for part in parts], n_jobs)
    results = [result for batch in found for result in batch]

    messages: dict[type[Warning], list[str]] = {}
    for _, _, warnings in results:
        for category, message in warnings.items():
            messages.setdefault(category, []).append(message)
    for category, texts in messages.items():
        warn(f"{len(texts)} of {len(samples.index)} samples warned: {texts[0]}", category)
    return results


def _fit_each(estimator: Any, samples: list[tuple[Array, Array | None]]) -> list[_Result]:
    attempts = (try_fit(estimator, None, y[0], take_rows(weights, 0)) for y, weights in samples)
    return [(attempt.numbers(), attempt.status, attempt.warnings) for attempt in attempts]
