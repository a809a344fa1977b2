"""Monte Carlo studies: draw many samples, fit each, and measure the estimators."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from joblib import parallel_config
from numpy.typing import ArrayLike

from skcensor._many.attempts import raise_if_settings_failed, try_fit
from skcensor._many.batches import batch_sizes, run_batches
from skcensor._many.table import fit_many
from skcensor._utils import Array, check_level, check_number, check_option, public, read_generator
from skcensor.estimators._fitted import has_parameters
from skcensor.exceptions import IdentifiabilityWarning
from skcensor.simulation._measures import summarise
from skcensor.simulation._scenario import Scenario

_BATCH_CELLS = 2**19  # the most numbers that a task draws, unless one sample has more
_LEAST_BATCHES = 20  # so that workers share a small study, and its bar moves


@public("skcensor.simulation")
def run_study(
    estimators: Any,
    *,
    n_samples: int = 100,
    n_replicates: int = 1000,
    distribution: Any = "weibull",
    censoring: Any = "random",
    n_features: int | None = None,
    coef: ArrayLike | None = None,
    features: Sequence[Any] | None = None,
    level: float = 0.95,
    method: str = "wald",
    return_estimates: bool = False,
    n_jobs: int | None = None,
    progress: bool = False,
    random_state: Any = None,
    **params: float,
) -> Any:
    """Measure estimators on many samples from a known model.

    Every estimator sees the same samples. They are drawn in batches, so that only the estimates
    are kept, and a seed gives the same result for any ``n_jobs`` and joblib backend.

    Parameters
    ----------
    estimators : estimator, or dict or list of them
        Parametric estimators, which are left unfitted. The first is the yardstick of efficiency.
    n_samples : int, default=100
        The number of rows in each sample.
    n_replicates : int, default=1000
        The number of samples.
    distribution, censoring, n_features, coef, features, **params
        The true model and its censoring, as in ``make_censored``.
    level : float, default=0.95
        The level of the intervals whose coverage is measured.
    method : {"wald", "normal"}, default="wald"
        Those intervals: on a scale that keeps them in range, or estimate ± z·SE.
    return_estimates : bool, default=False
        Also return every fit.
    n_jobs : int, optional
        The number of joblib workers.
    progress : bool, default=False
        Show a progress bar on stderr.
    random_state : int, numpy.random.Generator or RandomState, optional
        The seed or generator.

    Returns
    -------
    table : DataFrame
        A row for each estimator and parameter. The columns are ``true``; then ``mean``, ``bias``,
        ``std``, ``mse``, ``coverage`` and ``relative_efficiency``, each with its Monte Carlo
        standard error as ``<name>_mcse``; then ``n_failed`` and the commonest ``failure``.
        Failed fits are left out of the measures. Efficiency is the first estimator's variance
        divided by this one's, on the samples that both fitted. A parameter of another family
        than the data's has no true value, and so no bias, MSE, coverage or efficiency.
    estimates : DataFrame
        With ``return_estimates``, a row for each estimator and replicate, as from ``fit_many``.

    Examples
    --------
    >>> from skcensor import CensoredWeibullMLE, QuantileWeibull
    >>> from skcensor.simulation import TypeICensoring, run_study
    >>> models = {"ML": CensoredWeibullMLE(), "Q": QuantileWeibull()}
    >>> table = run_study(models, n_samples=500, censoring=TypeICensoring(1), random_state=0)
    >>> round(float(table.loc[("Q", "shape"), "relative_efficiency"]), 1)
    0.6
    """
    models = _name_estimators(estimators)
    scenario = Scenario(n_samples, distribution, params, censoring, n_features, coef, features)
    check_number("n_replicates", n_replicates, 2, whole=True)
    check_level(level)
    check_option("method", method, ("wald", "normal"))

    # Batches and their seeds depend on the scenario alone, never on the workers or estimators.
    cells_per_sample = n_samples * (1 + scenario.n_features)
    most_in_memory = max(_BATCH_CELLS // cells_per_sample, 1)
    batch_size = min(most_in_memory, math.ceil(n_replicates / _LEAST_BATCHES))
    sizes = batch_sizes(n_replicates, batch_size)
    entropy = read_generator(random_state).integers(2**63)
    seeds = np.random.SeedSequence(entropy).spawn(len(sizes))
    batches = [(models, scenario, size, seed) for size, seed in zip(sizes, seeds, strict=True)]
    results = run_batches(_run_batch, batches, sizes, n_jobs, "Study" if progress else None)

    fits = {
        name: pd.concat([tables[name] for tables in results], ignore_index=True) for name in models
    }
    table = summarise(models, fits, scenario, level, method)
    if return_estimates:
        return table, pd.concat(fits, names=["estimator", "replicate"])
    return table


def _name_estimators(estimators: Any) -> dict[str, Any]:
    if not isinstance(estimators, Mapping):
        listed = estimators if isinstance(estimators, list | tuple) else [estimators]
        names = [type(each).__name__ for each in listed]
        if len(set(names)) < len(names):
            raise ValueError("Two estimators are of one class. Name them, by passing a dict.")
        estimators = dict(zip(names, listed, strict=True))
    if not estimators:
        raise ValueError("estimators is empty. Give at least one.")
    for estimator in estimators.values():
        if not has_parameters(estimator):
            raise ValueError(
                "A study compares estimated parameters with the true ones, so it needs parametric "
                f"skcensor estimators such as WeibullAFT(); got {estimator!r}."
            )
    return dict(estimators)


def _run_batch(
    models: dict[str, Any], scenario: Scenario, size: int, seed: np.random.SeedSequence
) -> dict[str, pd.DataFrame]:
    """Draw and fit some samples. Returns each estimator's fits."""
    X, y = scenario.draw((size,), np.random.default_rng(seed))
    # This is already one of the caller's parallel tasks, so it starts no more of them.
    with parallel_config("sequential"):
        if scenario.n_features:
            return {name: _fit_regressions(model, X, y) for name, model in models.items()}
        return {name: fit_many(model, y) for name, model in models.items()}


def _fit_regressions(estimator: Any, X: Array, y: Array) -> pd.DataFrame:
    """A table like that of ``fit_many``, for samples with covariates."""
    rows: list[dict[str, Any]] = []
    for features, target in zip(X, y, strict=True):
        attempt = try_fit(estimator, features, target)
        if IdentifiabilityWarning in attempt.warnings:
            rows.append({"status": "Some coefficients are infinite or not identified."})
        else:
            rows.append({**attempt.numbers(), "status": attempt.status})
    if all(row["status"] != "ok" for row in rows):
        raise_if_settings_failed(estimator, rows[-1]["status"])
    return pd.DataFrame(rows)
