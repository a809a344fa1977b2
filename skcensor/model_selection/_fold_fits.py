"""Splitting data into folds, and fitting anyone's model to one of them."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from sklearn import config_context, get_config
from sklearn.base import clone
from sklearn.model_selection import check_cv
from sklearn.utils import _safe_indexing, indexable
from sklearn.utils.metadata_routing import get_routing_for_object

from skcensor._inputs.arguments import (
    read_target,
    require_row_order,
    split_arguments,
    table_shape,
)
from skcensor._inputs.wrappers import group_prefixes, is_search, refuse_bare_fitter, unwrap
from skcensor._utils import Array
from skcensor.interop._convert import to_sksurv
from skcensor.interop._sksurv import needs_sksurv_target
from skcensor.model_selection._folds import CensoredKFold
from skcensor.target._weights import take_rows


class Dataset(NamedTuple):
    """All that has a value for each row."""

    X: Any
    y: Array
    weights: Array | None
    groups: Array | None

    def select(self, rows: Array) -> "Dataset":
        return Dataset(
            _safe_indexing(self.X, rows),
            self.y[rows],
            take_rows(self.weights, rows),
            take_rows(self.groups, rows),
        )


def read_folds(
    X: Any, y: Any, cv: Any, sample_weight: Any, groups: Any
) -> tuple[Dataset, list[tuple[Array, Array]]]:
    """The checked data, and the training and test rows of each fold."""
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
    labels = None if groups is None else np.asarray(groups)
    return Dataset(X, target, weights, labels), folds


def fresh_copy(model: Any) -> Any:
    """An unfitted clone of anyone's model."""
    refuse_bare_fitter(model)
    return clone(model)


def fit_rows(model: Any, data: Dataset) -> None:
    """Fit a model, giving the weights to its last step and the groups to its own splitters."""
    wrappers = unwrap(model)
    y = to_sksurv(data.y) if needs_sksurv_target(wrappers) else data.y
    routed = get_config()["enable_metadata_routing"]
    prefixes = [] if data.groups is None else list(group_prefixes(model))
    if routed and data.weights is not None:
        routed = _routes_weights(model)
    if routed and prefixes:  # in scikit-learn 1.8, a pipeline cannot route them to RFECV
        routed = bool(get_routing_for_object(model).consumes("fit", ["groups"]))
    params = {"groups" if routed else f"{prefix}groups": data.groups for prefix in prefixes}
    if data.weights is not None:
        params["sample_weight" if routed else f"{wrappers.fit_prefix}sample_weight"] = data.weights
    with config_context(enable_metadata_routing=routed):
        model.fit(data.X, y, **params)


def _routes_weights(model: Any) -> bool:
    """Only routing can carry weights to the inner scores of a search over a pipeline."""
    if not is_search(model):
        return False
    return bool(get_routing_for_object(unwrap(model).final).consumes("fit", ["sample_weight"]))
