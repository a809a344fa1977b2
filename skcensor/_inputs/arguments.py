"""Telling X from y, and checking the target and weights against X."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.stats import CensoredData

from skcensor._inputs.alignment import require_aligned
from skcensor._utils import Array, is_dask
from skcensor.target._columns import check_weights
from skcensor.target._read import as_censored, is_target_frame


def split_arguments(X: Any, y: Any) -> tuple[Any, Any]:
    """Return (X, y), where a target given alone arrives in the place of X."""
    if y is not None or X is None:
        return X, y
    if is_target(X):
        return None, X
    raise ValueError(
        "This estimator requires y to be passed, but the target y is None. If the table given is "
        "the target, build it with right_censored(time, event) or interval_censored(lower, upper)."
    )


def is_target(X: Any) -> bool:
    """Tell whether what stands in the place of X can only be a target."""
    if isinstance(X, CensoredData | Mapping):
        return True
    shape = X.shape if hasattr(X, "shape") else np.shape(X)
    return len(shape) < 2 or has_fields(X) or is_target_frame(X)


def has_fields(X: Any) -> bool:
    """Tell whether X is a structured array, and so a target."""
    return bool(getattr(getattr(X, "dtype", None), "names", None))


def table_shape(X: Any) -> tuple[int, ...]:
    """The shape of X without converting it; None counts as one row without columns."""
    if X is None:
        return (1, 0)
    if isinstance(X, CensoredData):
        return (len(X),)
    shape = X.shape if hasattr(X, "shape") else np.asarray(X, dtype=object).shape
    if not shape:
        raise ValueError(f"X must be a table with a row for each unit, or None; got {X!r}.")
    return shape


def read_target(X: Any, y: Any, sample_weight: Any) -> tuple[Array, Array | None]:
    """Check y and the weights, and that they line up with X."""
    if is_dask(X) or is_dask(y) or is_dask(sample_weight):
        raise ValueError(
            "This cannot run distributed, and will not collect Dask data unasked. Call .compute() "
            "on the inputs if they fit in memory. WeibullAFT, AFTRegressor, CensoredWeibullMLE "
            "and CensoredMLE fit Dask data where it lies."
        )
    require_aligned(X=X, y=y, sample_weight=sample_weight)
    if isinstance(y, CensoredData) and sample_weight is not None:
        require_row_order(y, "sample_weight")
    plain = not (has_fields(y) or hasattr(y, "columns") or isinstance(y, CensoredData | Mapping))
    y = as_censored(y)
    if y.ndim != 1:
        raise ValueError(
            f"y must be one sample, but has shape {y.shape}. To fit each of its rows as a sample, "
            "call fit_many(estimator, y)."
        )
    shape = y.shape + (0,) if X is None else table_shape(X)
    if shape[0] != len(y):
        raise ValueError(
            f"X and y have inconsistent numbers of samples: {shape[0]} and {len(y)} rows. Give one "
            "row of X for each row of y."
        )
    if plain and X is not None and (len(shape) == 1 or (shape[1] == 2 and is_target_frame(X))):
        raise ValueError(
            "X is a single column or a target, and y is plain numbers, so one of them would be "
            "misread. Join times and flags with right_censored(time, event), or bounds with "
            "interval_censored(lower, upper); give weights as sample_weight=; and reshape a "
            "single feature to a 2D array."
        )
    return y, check_weights(sample_weight, y.shape)


def require_row_order(y: Any, partner: str) -> None:
    """Refuse to pair scipy's CensoredData, which regroups its rows, with other per-row data."""
    if isinstance(y, CensoredData) and y.num_censored():
        raise ValueError(
            f"scipy's CensoredData does not keep the order of its rows, so it cannot be paired "
            f"with {partner}. Build y with right_censored or interval_censored instead."
        )
