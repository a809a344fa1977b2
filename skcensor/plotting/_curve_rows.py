"""Which rows of X get a curve, and what each curve is called."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcensor._inputs.arguments import is_target
from skcensor._models.nonparametric.curve import are_non_detects
from skcensor._utils import Array, dense
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._predicted import as_distribution
from skcensor.estimators._fitted import FittedModel
from skcensor.inference._model_data import ModelData, read_model_data
from skcensor.plotting._time_grid import finite_mass
from skcensor.target._bounds import read_bounds
from skcensor.target._weights import has_weight

_MOST_CURVES = 10
_PERCENTILES = np.array([5, 25, 50, 75, 95])  # of predicted life, to stand for more rows


class CurveRows(NamedTuple):
    """The rows that get a curve each. Without covariates there is one, and it has no features."""

    features: Array | None  # (curves, columns), checked
    laws: RowLaws
    labels: list[str]


def read_any_data(model: FittedModel, X: Any, y: Any, sample_weight: Any) -> ModelData | None:
    """The checked observations, or None if neither X nor y is a target."""
    if y is None and (X is None or not is_target(X)):
        return None
    return read_model_data(model, X, y, sample_weight).on_one_turn()


def read_any_features(model: FittedModel, X: Any, data: ModelData | None) -> Any:
    """The checked features, whether or not they came with observations."""
    return model.read_features(model.transform(X)) if data is None else data.features


def shows_non_detects(model: FittedModel, data: ModelData | None) -> bool:
    """Whether the data, or without any the model's own curve, are of non-detects and not lives."""
    if data is None:
        curve = model.product_limit()
        return curve is not None and curve.mirrored
    counted = data.y[has_weight(data.weights, len(data.y))]
    return are_non_detects(read_bounds(counted).with_floor_from_data())


def choose_rows(model: FittedModel, X: Any, data: ModelData | None) -> CurveRows:
    """Each of a few rows, or some percentiles of many."""
    features = read_any_features(model, X, data)
    if features is None:
        return CurveRows(None, model.laws(None, 1), [model.title])

    n_rows = features.shape[0]
    if n_rows <= _MOST_CURVES:
        rows = np.arange(n_rows)
        index = X.index if isinstance(X, pd.DataFrame) else rows
        labels = [label if isinstance(label, str) else f"Row {label}" for label in index]
    else:
        rows, labels = _percentile_rows(model.laws(features, n_rows))
    chosen = dense(features[rows])
    return CurveRows(chosen, model.laws(chosen, len(rows)), labels)


def _percentile_rows(laws: RowLaws) -> tuple[Array, list[str]]:
    """The rows at the percentiles of predicted life, without repeats, and their labels."""
    lives = _typical_lives(laws)
    shortest_first = lives.argsort(kind="stable")
    rows = shortest_first[_PERCENTILES * laws.n_rows // 100]
    _, distinct = np.unique(lives[rows], return_index=True)
    labels = [f"Life percentile {percentile}" for percentile in _PERCENTILES[distinct]]
    return rows[distinct], labels


def _typical_lives(laws: RowLaws) -> Array:
    """Each row's median; or, where some may never fail, a lower quantile that is finite."""
    masses = finite_mass(laws)
    least_mass = masses[masses > 0].min(initial=1.0)
    return as_distribution(laws).ppf(least_mass / 2)
