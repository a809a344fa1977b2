"""Each row's distribution, from a model that has not seen the row."""

from typing import Any

import numpy as np
from sklearn.utils import _safe_indexing
from sklearn.utils.parallel import Parallel, delayed

from skcensor._utils import Array, name_rows, public
from skcensor.distributions._laws.pooled import PooledLaws
from skcensor.distributions._predicted import PredictedDistribution, as_distribution, laws_of
from skcensor.estimators._fitted import predict_distribution
from skcensor.model_selection._fold_fits import Dataset, fit_rows, fresh_copy, read_folds


@public("skcensor.model_selection")
def cross_val_distribution(
    model: Any,
    X: Any,
    y: Any = None,
    cv: Any = 5,
    *,
    sample_weight: Any = None,
    groups: Any = None,
    n_jobs: int | None = None,
) -> PredictedDistribution:
    """Predict each row's distribution from the fold in which it is held out.

    Parameters
    ----------
    model : estimator
        A skcensor estimator, or a pipeline or search that ends in one. Clones are fitted.
    X : array-like of shape (rows, features), or None
        The features. Without any, the target may stand here alone.
    y : censored target of shape (rows,)
        Anything that ``as_censored`` accepts.
    cv : int, splitter or iterable of (train, test), default=5
        A number means ``CensoredKFold``, without shuffling. Each row must be tested just once.
    sample_weight : array-like of shape (rows,), optional
        Frequencies, for the fit of the model's last step.
    groups : array-like of shape (rows,), optional
        Labels for a splitter such as ``GroupKFold``: ``cv``, or that of a search in the model.
    n_jobs : int, optional
        The number of fits to run at once.

    Returns
    -------
    PredictedDistribution
        With a row for each row of ``y``, in the same order.

    Examples
    --------
    >>> from skcensor import WeibullAFT
    >>> from skcensor.datasets import load_rossi
    >>> X, y = load_rossi(return_X_y=True)
    >>> cross_val_distribution(WeibullAFT(), X, y).sf([26, 52]).shape
    (432, 2)
    """
    data, folds = read_folds(X, y, cv, sample_weight, groups)
    positions = np.arange(len(data.y))
    folds = [(train, positions[test]) for train, test in folds]  # a fold may be a mask
    held_out = [test for _, test in folds]
    _require_partition(held_out, len(positions))

    fitted = Parallel(n_jobs)(delayed(_fit_clone)(model, data, train) for train, _ in folds)
    parts = [
        laws_of(predict_distribution(fold_model, _safe_indexing(data.X, test)))
        for fold_model, test in zip(fitted, held_out, strict=True)
    ]
    if len({part.continuous for part in parts}) > 1:
        raise ValueError(
            "The model is continuous in some folds and discrete in others, and densities cannot "
            "be pooled with probability masses. Search among families of one kind."
        )
    return as_distribution(PooledLaws(parts, held_out))


def _require_partition(held_out: list[Array], n_rows: int) -> None:
    times_tested = np.zeros(n_rows, dtype=int)
    for test in held_out:
        np.add.at(times_tested, test, 1)
    if (times_tested != 1).any():
        raise ValueError(
            f"cv must hold each row out exactly once, but does not for "
            f"{name_rows(times_tested != 1)}. Use CensoredKFold, KFold or GroupKFold."
        )


def _fit_clone(model: Any, data: Dataset, train: Array) -> Any:
    model = fresh_copy(model)
    try:
        fit_rows(model, data.select(train))
    except ValueError as error:
        error.add_note("This arose in one fold, so any row numbers count its training rows only.")
        raise
    return model
