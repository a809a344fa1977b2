"""Scoring several models on the same folds."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.parallel import Parallel, delayed

from skcensor._utils import Array, public
from skcensor.distributions._predicted import laws_of
from skcensor.estimators._fitted import FittedModel, predict_distribution
from skcensor.metrics._concordance import concordance_index
from skcensor.metrics._scorers import concordance_scorer, log_likelihood_scorer
from skcensor.model_selection._fold_fits import Dataset, fit_rows, fresh_copy, read_folds
from skcensor.target._bounds import read_bounds
from skcensor.target._causes import without_causes

_SCORES = ["log_likelihood", "concordance"]


@dataclass
class _FoldOutcome:
    """One model's scores on one fold, or the reasons why it has none."""

    log_likelihood: float = np.nan
    of_times: float | None = None  # the log-likelihood of the times alone, for a model of causes
    concordance: float = np.nan
    fit_time: float = np.nan
    failure: str | None = None  # why it has no score at all
    no_likelihood: str | None = None  # why it has no log-likelihood
    masses: bool = False  # whether it gives exact rows a probability, and not a density


@public("skcensor.model_selection")
def compare_models(
    models: Mapping[Any, Any],
    X: Any,
    y: Any = None,
    cv: Any = 5,
    *,
    sample_weight: Any = None,
    groups: Any = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Cross-validate several models on the same folds.

    Parameters
    ----------
    models : dict
        Estimators, pipelines or searches by name. Clones are fitted. scikit-survival's models
        are given y in their own layout.
    X : array-like of shape (rows, features), or None
        The features. Without any, the target may stand here alone.
    y : censored target of shape (rows,)
        Anything that ``as_censored`` accepts.
    cv : int, splitter or iterable of (train, test), default=5
        A number means ``CensoredKFold``, without shuffling.
    sample_weight : array-like of shape (rows,), optional
        Frequencies, for the scores and for the fit of each model's last step.
    groups : array-like of shape (rows,), optional
        Labels for a splitter such as ``GroupKFold``: ``cv``, or that of a search among the models.
    n_jobs : int, optional
        The number of fits to run at once.

    Returns
    -------
    DataFrame
        A row for each model, by falling log-likelihood and then concordance.

        - ``log_likelihood``, ``concordance``: the mean held-out score over the folds. The
          log-likelihood includes the causes of failure only if every model that has one fits them.
          The concordance leaves out any fold that has no comparable pair of rows.
        - ``<score>_std``: its standard deviation between folds.
        - ``<score>_diff``, ``<score>_diff_se``: the mean difference, fold by fold, from the model
          that is best on that score, and its standard error.
        - ``fit_time``: the mean seconds for a fit.
        - ``status``: "ok", or why scores are missing. A model that fails in any fold has none,
          and one without a density has only its concordance.
    """
    if not (isinstance(models, Mapping) and models):
        raise ValueError(
            "models must be a dict of estimators by name, such as {'weibull': WeibullAFT()}; got "
            f"{models!r}."
        )
    data, folds = read_folds(X, y, cv, sample_weight, groups)
    if not folds:
        raise ValueError(
            "cv has no folds, as when a generator has been used already. Give the splitter "
            "itself, or a list of its folds."
        )
    outcomes = Parallel(n_jobs)(
        delayed(_run_fold)(model, data, train, test)
        for model in models.values()
        for train, test in folds
    )
    _set_masses_aside(outcomes)
    _set_causes_aside(outcomes)
    by_model = [outcomes[at : at + len(folds)] for at in range(0, len(outcomes), len(folds))]
    return _tabulate(list(models), by_model)


def describe(error: Exception) -> str:
    """An error on one line."""
    return f"{type(error).__name__}: {' '.join(str(error).split())}"


def _run_fold(model: Any, data: Dataset, train: Array, test: Array) -> _FoldOutcome:
    """Fit a clone and score it. A model may be anyone's, so any error is a result."""
    training = data.select(train)
    held_out = data.select(test)
    scored = held_out.X, held_out.y, held_out.weights
    outcome = _FoldOutcome()
    try:
        model = fresh_copy(model)
        start = time.perf_counter()
        fit_rows(model, training)
        outcome.fit_time = time.perf_counter() - start
        if _has_comparable_pairs(held_out):
            outcome.concordance = concordance_scorer(model, *scored)
    except Exception as error:
        outcome.failure = describe(error)
        return outcome
    try:
        outcome.log_likelihood = log_likelihood_scorer(model, *scored)
        record = FittedModel(model).record
        if record is not None and record.causes:
            times = without_causes(held_out.y)
            outcome.of_times = log_likelihood_scorer(model, held_out.X, times, held_out.weights)
        if not laws_of(predict_distribution(model, held_out.X)).continuous:
            outcome.masses = bool(read_bounds(data.y).exact.any())
    except Exception as error:
        outcome.no_likelihood = str(error)
    return outcome


def _has_comparable_pairs(data: Dataset) -> bool:
    try:
        concordance_index(data.y, np.zeros(len(data.y)), sample_weight=data.weights)
    except ValueError:
        return False
    return True


def _set_masses_aside(outcomes: list[_FoldOutcome]) -> None:
    """Where any model scores exact rows by a density, withdraw the scores by probability."""
    if all(fold.masses or np.isnan(fold.log_likelihood) for fold in outcomes):
        return
    for fold in outcomes:
        if fold.masses:
            fold.no_likelihood = "its probability masses cannot be compared with densities."


def _set_causes_aside(outcomes: list[_FoldOutcome]) -> None:
    """Where any model scores the times alone, score all by those."""
    scored = [fold for fold in outcomes if fold.failure is None and fold.no_likelihood is None]
    if all(fold.of_times is not None for fold in scored):
        return
    for fold in scored:
        if fold.of_times is not None:
            fold.log_likelihood = fold.of_times


def _status(folds: list[_FoldOutcome]) -> str:
    """What a model's folds lack."""
    failures = [fold.failure for fold in folds if fold.failure is not None]
    if failures:
        return f"failed in {len(failures)} of {len(folds)} folds: {failures[0]}"
    reasons = [fold.no_likelihood for fold in folds if fold.no_likelihood is not None]
    if reasons:
        return f"no log-likelihood: {reasons[0]}"
    if any(fold.log_likelihood == -np.inf for fold in folds):
        return "the model gives a held-out row no chance"
    return "ok"


def _fold_scores(folds: list[_FoldOutcome], score: str) -> list[float]:
    """A model's score in each fold. A fault in one fold voids it in all."""
    failed = any(fold.failure is not None for fold in folds)
    no_likelihood = any(fold.no_likelihood is not None for fold in folds)
    if failed or (score == "log_likelihood" and no_likelihood):
        return [np.nan] * len(folds)
    return [getattr(fold, score) for fold in folds]


@np.errstate(invalid="ignore")
def _tabulate(names: list[Any], by_model: list[list[_FoldOutcome]]) -> pd.DataFrame:
    """The table of ``compare_models``, from each model's folds."""
    levels = {}
    differences = {}
    for score in _SCORES:
        values = pd.DataFrame([_fold_scores(folds, score) for folds in by_model])  # models by folds
        means = values.mean(axis=1)
        levels[score] = means
        levels[f"{score}_std"] = values.std(axis=1)
        gaps = values - values.iloc[means.fillna(-np.inf).argmax()]
        differences[f"{score}_diff"] = gaps.mean(axis=1)
        differences[f"{score}_diff_se"] = gaps.sem(axis=1)
    table = pd.DataFrame(levels | differences)
    fit_times = pd.DataFrame([[fold.fit_time for fold in folds] for folds in by_model])
    table["fit_time"] = fit_times.mean(axis=1)
    table["status"] = [_status(folds) for folds in by_model]
    table.index = pd.Index(names, name="model", tupleize_cols=False)
    return table.sort_values(_SCORES, ascending=False)
