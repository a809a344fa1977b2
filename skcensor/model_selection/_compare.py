"""Scoring several models on the same folds."""

import time
from collections.abc import Mapping
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn import config_context, get_config
from sklearn.base import clone
from sklearn.model_selection import check_cv
from sklearn.utils import _safe_indexing, indexable
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.parallel import Parallel, delayed

from skcensor._inputs.arguments import (
    read_target,
    require_row_order,
    split_arguments,
    table_shape,
)
from skcensor._inputs.wrappers import is_search, unwrap
from skcensor._utils import Array, public
from skcensor.distributions._predicted import laws_of
from skcensor.estimators._fitted import predict_distribution
from skcensor.interop._convert import to_sksurv
from skcensor.interop._sksurv import needs_sksurv_target
from skcensor.metrics._concordance import concordance_index
from skcensor.metrics._scorers import concordance_scorer, log_likelihood_scorer
from skcensor.model_selection._folds import CensoredKFold

_SCORES = ["log_likelihood", "concordance"]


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
        Labels for a splitter such as ``GroupKFold``.
    n_jobs : int, optional
        The number of fits to run at once.

    Returns
    -------
    DataFrame
        A row for each model, by falling log-likelihood and then concordance.

        - ``log_likelihood``, ``concordance``: the mean held-out score over the folds.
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
    X, y = split_arguments(X, y)
    target, weights = read_target(X, y, sample_weight)
    if table_shape(X)[1:] == (0,):
        X = np.empty((len(target), 0))
    else:
        require_row_order(y, "X")
        (X,) = indexable(X)
    cv = 5 if cv is None else cv
    splitter = CensoredKFold(cv) if isinstance(cv, Integral) else check_cv(cv)
    folds = list(splitter.split(X, target, groups))
    outcomes = Parallel(n_jobs)(
        delayed(_run_fold)(model, X, target, weights, *fold)
        for model in models.values()
        for fold in folds
    )
    return _tabulate(list(models), pd.DataFrame(outcomes))


def describe(error: Exception) -> str:
    """An error on one line."""
    return f"{type(error).__name__}: {' '.join(str(error).split())}"


def _fit(model: Any, X: Any, y: Array, weights: Array | None) -> None:
    wrappers = unwrap(model)
    if needs_sksurv_target(wrappers):
        y = to_sksurv(y)
    if weights is None:
        model.fit(X, y)
        return
    # Only routing can carry weights to the inner scores of a search over a pipeline.
    routed = (
        get_config()["enable_metadata_routing"]
        and is_search(model)
        and bool(get_routing_for_object(model.estimator).consumes("fit", ["sample_weight"]))
    )
    with config_context(enable_metadata_routing=routed):
        model.fit(X, y, **{f"{'' if routed else wrappers.fit_prefix}sample_weight": weights})


def _run_fold(
    model: Any, X: Any, y: Array, weights: Array | None, train: Array, test: Array
) -> dict[str, Any]:
    """One model's scores on one fold, or the reasons why it has none."""

    def part(rows: Array) -> tuple[Any, Array, Array | None]:
        return _safe_indexing(X, rows), y[rows], None if weights is None else weights[rows]

    outcome: dict[str, Any] = dict.fromkeys([*_SCORES, "fit_time"], np.nan)
    outcome |= {"failure": None, "note": None, "masses": False}
    training, held_out = part(train), part(test)
    try:
        model, start = clone(model), time.perf_counter()
        _fit(model, *training)
        outcome["fit_time"] = time.perf_counter() - start
        if _has_comparable_pairs(*held_out[1:]):
            outcome["concordance"] = concordance_scorer(model, *held_out)
    except Exception as error:
        return outcome | {"failure": describe(error)}
    try:
        outcome["log_likelihood"] = log_likelihood_scorer(model, *held_out)
        discrete = not laws_of(predict_distribution(model, held_out[0])).continuous
        outcome["masses"] = discrete and (y["lower"] == y["upper"]).any()
    except Exception as error:
        outcome["note"] = str(error)
    return outcome


def _has_comparable_pairs(y: Array, weights: Array | None) -> bool:
    with suppress(ValueError):
        concordance_index(y, np.zeros(len(y)), sample_weight=weights)
        return True
    return False


def _status(folds: pd.DataFrame) -> str:
    """What a model's folds lack."""
    if (failed := folds["failure"].dropna()).size:
        return f"failed in {len(failed)} of {len(folds)} folds: {failed.iloc[0]}"
    if (notes := folds["note"].dropna()).size:
        return f"no log-likelihood: {notes.iloc[0]}"
    if (folds["log_likelihood"] == -np.inf).any():
        return "the model gives a held-out row no chance"
    return "ok"


@np.errstate(invalid="ignore")
def _tabulate(names: list[Any], outcomes: pd.DataFrame) -> pd.DataFrame:
    """Summarise the outcomes, which hold each model's folds in turn."""
    model = np.arange(len(outcomes)) // (len(outcomes) // len(names))
    if (outcomes["log_likelihood"].notna() & ~outcomes["masses"]).any():
        outcomes["note"] = outcomes["note"].mask(
            outcomes["masses"], "its probability masses cannot be compared with densities."
        )
    flawed = outcomes[["failure", "note"]].notna().groupby(model).transform("any")
    outcomes.loc[flawed["failure"], _SCORES] = np.nan
    outcomes.loc[flawed["note"], "log_likelihood"] = np.nan

    table = pd.DataFrame()
    scores = {
        name: pd.DataFrame(outcomes[name].to_numpy().reshape(len(names), -1)) for name in _SCORES
    }
    for name, folds in scores.items():
        table[name], table[f"{name}_std"] = folds.mean(axis=1), folds.std(axis=1)
    for name, folds in scores.items():
        gaps = folds - folds.iloc[table[name].fillna(-np.inf).argmax()]
        table[f"{name}_diff"], table[f"{name}_diff_se"] = gaps.mean(axis=1), gaps.sem(axis=1)
    table["fit_time"] = outcomes["fit_time"].groupby(model).mean()
    table["status"] = [_status(folds) for _, folds in outcomes.groupby(model)]
    table.index = pd.Index(names, name="model", tupleize_cols=False)
    return table.sort_values(_SCORES, ascending=False)
