"""The rows that intervals are asked for: their features, ages and labels."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcensor._inputs.arguments import table_shape
from skcensor._utils import Array, is_dask, name_rows
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.remaining import RemainingLaws
from skcensor.distributions._predicted import as_numbers
from skcensor.estimators._fitted import FittedModel
from skcensor.target._columns import require_same_index
from skcensor.target._weights import take_rows


class AskedRows(NamedTuple):
    """Rows that ``are_alike`` have no features and at most one age, so one stands for all."""

    labels: pd.Index
    features: Any
    ages: Array | None
    laws: RowLaws  # as fitted, from age zero
    are_alike: bool

    def blocks(self, size: int) -> Iterator[tuple[Any, Array | None]]:
        """The features and ages of a few rows at a time."""
        size = max(size, 1)
        for first in range(0, 1 if self.are_alike else len(self.labels), size):
            block = slice(first, first + size)
            yield take_rows(self.features, block), take_rows(self.ages, block)


def read_rows(model: FittedModel, X: Any, age: Any) -> AskedRows:
    """Check X and the ages, and take X through the model's wrappers."""
    if is_dask(X) or is_dask(age):
        raise ValueError("Intervals cannot run distributed. Call .compute() on the rows of X.")
    features = model.read_features(model.transform(X))
    ages = None if age is None else as_numbers(age, "age")
    several_ages = ages is not None and ages.ndim == 1
    labels = _row_labels(age if X is None and several_ages else X)
    are_alike = features is None and not several_ages
    n_rows = 1 if are_alike else len(labels)
    with np.errstate(all="ignore"):
        laws = model.laws(features, n_rows)
    if ages is not None:
        require_same_index(X=X, age=age)
        if several_ages and not 0 < len(ages) == n_rows:
            raise ValueError(
                f"age must be a number, or have one value for each row of X; got {len(ages)} "
                f"values for {n_rows} rows."
            )
        ages = np.broadcast_to(ages, n_rows)
        _check_ages(laws, ages)
    return AskedRows(labels, features, ages, laws, are_alike)


def _check_ages(laws: RowLaws, ages: Array) -> None:
    RemainingLaws(laws, ages[:, None])  # which refuses an age that the fit cannot reach
    if np.isinf(ages).any():
        raise ValueError(f"age is infinite in {name_rows(np.isinf(ages))}. Check the dates.")
    fractional = ages != np.floor(ages)
    if not laws.continuous and laws.steps is None and fractional.any():
        raise ValueError(
            f"age is not a whole number in {name_rows(fractional)}, but the model is of counts. "
            "Round it down."
        )


def _row_labels(X: Any) -> pd.Index:
    labelled = isinstance(X, pd.DataFrame | pd.Series)
    rows = X.index.to_flat_index() if labelled else pd.RangeIndex(table_shape(X)[0])
    return rows.rename(rows.name or "row")
