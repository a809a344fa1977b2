"""Columns that a table marks as categories, but that a regression reads as numbers."""

from typing import Any

import numpy as np
import pandas as pd

from skcensor._utils import is_dask
from skcensor.target._columns import column_labels


def numeric_categories(X: Any) -> list[Any]:
    """The labels of a frame's category columns, apart from those that are dummies already."""
    if isinstance(X, pd.DataFrame) or is_dask(X):
        if not hasattr(X, "columns"):
            return []
        types = enumerate(X.dtypes.tolist())
        marked = {X.columns[at]: X.iloc[:, at] for at, dtype in types if is_category(dtype)}
    elif hasattr(X, "schema"):  # polars maps names to types, and Arrow lists them
        dtypes = X.dtypes if hasattr(X, "dtypes") else X.schema.types
        pairs = zip(column_labels(X), dtypes, strict=True)
        marked = {name: X[name] for name, dtype in pairs if is_category(dtype)}
    else:
        return []
    return [label for label, column in marked.items() if _reads_as_a_slope(column)]


def is_category(dtype: Any) -> bool:
    if isinstance(dtype, np.dtype):
        return False
    return str(dtype).lower().startswith(("categor", "enum", "dictionary"))


def _reads_as_a_slope(column: Any) -> bool:
    """Whether the levels are numbers other than 0 and 1. Text has an error of its own."""
    if is_dask(column):
        known = isinstance(column.dtype, pd.CategoricalDtype) and column.cat.known
        levels = column.cat.categories if known else column.drop_duplicates().compute()
    else:
        levels = column.unique()
    try:
        numbers = pd.Series(np.asarray(levels)).dropna().astype(float)
    except (TypeError, ValueError):
        return False
    return not numbers.isin([0, 1]).all()
