"""Reading an X with gaps and categories: as floats, with NaN for gaps and numbers for levels."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from skcensor._inputs.categories import is_category
from skcensor._inputs.chosen_columns import find_columns
from skcensor._inputs.features import array_to_numbers, as_series, column_to_numbers, name_columns
from skcensor._utils import Array, dense, name_rows, warn
from skcensor.target._columns import column_labels

#: For each feature, the labels of its levels, or None if it is a number.
Levels = list[Array | None]


def find_levels(X: Any, chosen: Any) -> Levels:
    """The levels of the features that ``chosen`` marks, or that X does if it is "from_dtype"."""
    if _is_from_dtype(chosen):
        if not hasattr(X, "columns"):
            return [None] * _as_table(X).shape[1]
        return [
            _levels(own) if is_category(_type_of(own)) else None for own in _columns(X).values()
        ]
    columns = _columns(X)
    names = list(columns) if hasattr(X, "columns") else [f"x{j}" for j in columns]
    positions = find_columns("categorical_features", chosen, names)
    return [_levels(own) if j in positions else None for j, own in enumerate(columns.values())]


def advice_on_text(chosen: Any, at_fit: bool) -> str:
    """Why a column of text is not read as categorical, and what to do about it."""
    if not at_fit:
        return "The fit read that column as numbers: give numbers, or refit with it as categorical."
    if _is_from_dtype(chosen):
        return (
            "Mark it as categorical, with astype('category') or categorical_features, or turn it "
            "into numbers."
        )
    return (
        "categorical_features leaves it out, so it is read as numbers whatever its dtype. Name it "
        "there, or use categorical_features='from_dtype' to take every category column."
    )


def read_mixed(X: Any, levels: Levels, advice: str) -> Array:
    """X as a dense float array. A level that is not among ``levels`` becomes a gap.

    ``advice`` ends the error for text in a column without levels.
    """
    if hasattr(X, "columns") or any(own is not None for own in levels):
        columns = _columns(X)
        labels = list(columns)
        pairs = zip(columns.items(), levels, strict=True)
        values = np.column_stack([_read_column(*column, own, advice) for column, own in pairs])
    else:
        values = np.asarray(dense(array_to_numbers(X)), dtype=float)
        labels = list(range(values.shape[1]))
    infinite = np.isinf(values)
    if infinite.any():
        where = name_columns([labels[j] for j in np.flatnonzero(infinite.any(axis=0))])
        raise ValueError(
            f"X contains infinity in {name_rows(infinite.any(axis=1))}, in {where}. Give a large "
            "finite value, or NaN for one that is not known."
        )
    return values


def _is_from_dtype(chosen: Any) -> bool:
    return isinstance(chosen, str) and chosen == "from_dtype"


def _as_table(X: Any) -> Any:
    table = X if sparse.issparse(X) or isinstance(X, np.ndarray) else np.asarray(X, dtype=object)
    return table if table.ndim == 2 else array_to_numbers(X)  # which refuses it


def _columns(X: Any) -> dict[Any, Any]:
    """The columns by label, or by position in an array."""
    if isinstance(X, pd.DataFrame):
        return dict(X.items())
    if hasattr(X, "columns"):
        return {name: X[name] for name in column_labels(X)}
    return dict(enumerate(dense(_as_table(X)).T))


def _type_of(column: Any) -> Any:
    return column.dtype if hasattr(column, "dtype") else column.type  # the second is Arrow's


def _levels(column: Any) -> Array:
    """Those that a pandas category declares, or else those that occur, in order."""
    return as_series(column).astype("category").cat.categories.to_numpy(dtype=object)


def _read_column(label: Any, column: Any, levels: Array | None, advice: str) -> Array:
    if levels is None:
        numbers = column_to_numbers(column)
        if numbers is None:
            raise ValueError(f"X holds text or dates in {name_columns([label])}. {advice}")
        return numbers
    cells = as_series(column)
    codes = pd.Index(levels, dtype=object).get_indexer(cells.astype(object))
    unknown = (codes < 0) & cells.notna().to_numpy()
    if unknown.any():
        warn(
            f"X has a level that the fit did not know, {cells[unknown].tolist()[0]!r}, in "
            f"{name_rows(unknown)} of {name_columns([label])}. It counts as a gap. If the label is "
            "right, declare it among the column's categories before fitting."
        )
    return np.where(codes < 0, np.nan, codes)
