"""Reading X: its column names, and its values as finite numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from skcensor._inputs.arguments import require_row_order, table_shape
from skcensor._inputs.categories import numeric_categories
from skcensor._utils import Array, join_names, name_rows, warn
from skcensor.target._columns import column_labels


def note_columns(estimator: Any, X: Any) -> None:
    """Record the number and names of the columns of a table, on an estimator that has no fit."""
    # For the two commonest tables, validate_data would take a third of a small fit's time.
    if type(X) is pd.DataFrame and X.columns.is_unique:
        names = X.columns.tolist()
        if all(type(name) is str for name in names):
            estimator.n_features_in_ = len(names)
            estimator.feature_names_in_ = np.array(names, dtype=object)
            return
    if type(X) is np.ndarray:
        estimator.n_features_in_ = X.shape[1]
    else:
        validate_data(estimator, X, y="no_validation", skip_check_array=True)


def feature_names(estimator: Any) -> list[str]:
    """Those that a fit saw, or else x0, x1 and so on."""
    if hasattr(estimator, "feature_names_in_"):
        return estimator.feature_names_in_.tolist()
    return [f"x{j}" for j in range(getattr(estimator, "n_features_in_", 0))]


def read_covariates(
    estimator: Any, X: Any, y: Any, reset: bool, read: Callable[..., Any] | None = None
) -> Any:
    """A regression's features, or None if it has none. Their names are noted or checked."""
    if not (reset or hasattr(estimator, "n_features_in_")):
        return None
    shape = table_shape(X)
    if shape[1:] == (0,):
        if not reset:
            raise ValueError(f"X is needed: the model has {estimator.n_features_in_} features.")
        return None
    require_row_order(y, "X")
    if reset and len(shape) == 2:
        note_columns(estimator, X)
    elif len(shape) == 2:
        validate_data(estimator, X, y="no_validation", reset=False, skip_check_array=True)
    return (read or read_features)(X, at_fit=reset)


def question_categories(X: Any) -> None:
    """Warn of category columns whose levels are numbers, since each gets a single slope."""
    labels = numeric_categories(X)
    if labels:
        warn(
            f"X has categories in {name_columns(labels)}, but their levels are read as numbers, "
            "with one slope through them. For an effect of each level, use OneHotEncoder("
            "drop='first') in a ColumnTransformer. For a slope, convert the column to float."
        )


def read_features(X: Any, *, at_fit: bool = False) -> Any:
    """X as a finite float array or a CSR matrix, without a copy where it already is one."""
    names = getattr(X, "columns", None)
    if names is not None:
        X = _frame_to_numbers(X, at_fit)
    if not (type(X) is np.ndarray and X.ndim == 2 and X.dtype == np.float64 and X.size):
        X = array_to_numbers(X)
    values = X.data if sparse.issparse(X) else X
    with np.errstate(all="ignore"):
        # A finite sum settles it without a mask as large as X; an overflow needs the mask.
        if np.isfinite(values.sum()) or np.isfinite(values).all():
            return X
    raise _not_finite(X, names)


def _not_finite(X: Any, names: Any) -> ValueError:
    if sparse.issparse(X):
        cells = X.tocoo()
        rows, columns = (index[~np.isfinite(cells.data)] for index in (cells.row, cells.col))
    else:
        rows, columns = np.nonzero(~np.isfinite(X))
    labels = [int(j) if names is None else names[j] for j in np.unique(columns).tolist()]
    return ValueError(
        f"X contains NaN or infinity in {name_rows(np.bincount(rows) > 0)}, in "
        f"{name_columns(labels)}. Fill the gaps, for example with SimpleImputer in a pipeline."
    )


def name_columns(labels: list[Any]) -> str:
    word = "columns" if len(labels) > 1 else "column"
    return f"{word} {join_names(map(repr, labels), 12)}"


def _not_numbers(labels: list[Any]) -> ValueError:
    return ValueError(
        f"X holds text or dates in {name_columns(labels)}, but must be numbers. Encode categories "
        "with OneHotEncoder in a ColumnTransformer, and turn dates and durations into numbers."
    )


def as_series(column: Any) -> pd.Series:
    return column if isinstance(column, pd.Series) else pd.Series(np.asarray(column))


def column_to_numbers(column: Any) -> Array | None:
    """A column as floats with NaN for gaps, or None if it holds anything but numbers."""
    column = as_series(column)
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=float, na_value=np.nan)
    try:
        cells = column.astype(object).where(column.notna(), np.nan)
        return None if column.dtype.kind in "mMc" else cells.to_numpy().astype(float)
    except (TypeError, ValueError):
        return None


def _is_sparse_with_zeros(dtype: Any) -> bool:
    """Whether a column stores numbers and leaves out only zeros, as a sparse matrix does."""
    if not isinstance(dtype, pd.SparseDtype) or dtype.kind not in "biuf":
        return False
    return not pd.isna(dtype.fill_value) and dtype.fill_value == 0


def _frame_to_numbers(frame: Any, at_fit: bool) -> Any:
    if isinstance(frame, pd.DataFrame):
        dtypes = frame.dtypes.tolist()
        if all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in dtypes):
            return frame.to_numpy(dtype=np.float32 if set(dtypes) == {np.dtype("f4")} else float)
        if all(map(_is_sparse_with_zeros, dtypes)):
            return frame.astype(pd.SparseDtype(float, 0.0)).sparse.to_coo()
        labels = list(frame.columns)
        columns = [column for _, column in frame.items()]
    else:
        labels = column_labels(frame)
        columns = [frame[label] for label in labels]
    numbers = [column_to_numbers(column) for column in columns]
    text = [label for label, found in zip(labels, numbers, strict=True) if found is None]
    if text:
        raise _not_numbers(text)
    if at_fit:
        question_categories(frame)
    return np.array(numbers).T


def array_to_numbers(X: Any) -> Any:
    """An X without column names as a float array or a CSR matrix, which may hold NaN."""
    if isinstance(X, np.ma.MaskedArray):
        X = np.ma.filled(X.astype(float), np.nan)
    elif not sparse.issparse(X):
        X = np.asarray(X)
        if X.ndim == 2 and X.dtype.kind in "mM":
            raise _not_numbers(list(range(X.shape[1])))
        if X.ndim == 2 and X.dtype.kind in "OUS":
            numbers = [column_to_numbers(column) for column in X.T]
            failed = [j for j, found in enumerate(numbers) if found is None]
            if not failed:
                X = np.array(numbers).T
            elif any(isinstance(cell, str | bytes) for cell in X[:, failed].flat):
                raise _not_numbers(failed)
    return check_array(
        X, accept_sparse="csr", dtype=[np.float64, np.float32], ensure_all_finite=False
    )
