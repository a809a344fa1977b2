"""Any form of y that a fit accepts, read into the one target."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.stats import CensoredData
from sklearn.exceptions import DataConversionWarning

from skcensor._utils import Array, is_dask, join_names, public, warn
from skcensor.target._build import interval_censored, read_finite, right_censored
from skcensor.target._causes import write_labels
from skcensor.target._columns import read_numbers, refuse, to_array
from skcensor.target._layout import CAUSE, OPEN_ENDS, check_target, is_standard, pack
from skcensor.target._lazy import map_blocks

_FIELDS = (*OPEN_ENDS, CAUSE)
_CONSTRUCTORS = (
    "Call right_censored(time, event) for times and event flags, or "
    "interval_censored(lower, upper) for bounds."
)


@public("skcensor")
def as_censored(y: Any) -> Array:
    """Check a target, or convert other forms of censored data into one.

    Every ``fit`` and ``score`` calls this, so they all take the same forms.

    Parameters
    ----------
    y : array-like, DataFrame or scipy.stats.CensoredData
        One of:

        - a target from a constructor, which is returned without a copy;
        - a pandas, polars or Dask frame, or a dict, with columns ``lower`` and ``upper``, and
          optionally ``entry``, ``cutoff`` and ``cause``, read as by :func:`interval_censored`;
        - a scikit-survival array: two fields, a boolean event flag and then the time;
        - ``scipy.stats.CensoredData``. It does not keep the order of its rows: they come back
          exact first, then left-, right- and interval-censored, so they cannot be paired with
          covariates or weights;
        - plain numbers, all exact.

    Returns
    -------
    y : structured ndarray
        Float64 fields ``lower`` and ``upper``, and ``entry`` and ``cutoff`` under truncation.
        Any causes are a last field, of text. Dask input gives a lazy Dask array.

    Examples
    --------
    >>> as_censored([3, 7]).tolist()
    [(3.0, 3.0), (7.0, 7.0)]
    """
    if type(y) is np.ndarray and is_standard(y.dtype):
        return check_target(y)
    if y is None:
        raise ValueError(f"This requires y to be passed, but the target y is None. {_CONSTRUCTORS}")
    if isinstance(y, CensoredData):
        return _from_scipy(y)
    labels = y if isinstance(y, Mapping) else getattr(y, "columns", ())
    if fields := _find_fields(labels):
        return interval_censored(**{name: y[label] for name, label in fields.items()})
    if len(labels) > 2 or isinstance(y, Mapping):
        raise ValueError(
            f"y has the columns {join_names(map(repr, labels))}, but needs 'lower' and 'upper'. "
            f"{_CONSTRUCTORS}"
        )
    if is_dask(y):
        if y.ndim > 1:
            raise ValueError(
                f"A Dask y needs one dimension, or columns lower and upper. {_CONSTRUCTORS}"
            )
        return map_blocks(
            as_censored, {"y": y}, _find_fields(getattr(y.dtype, "names", None) or ())
        )
    if isinstance(y, np.ma.MaskedArray) and y.dtype.names:
        refuse(
            y.mask != np.zeros((), y.mask.dtype),
            "y is masked in {rows}. Fill those in, with -inf or inf for an open end.",
        )
        y = y.data
    array = to_array(y, "y")
    return _from_records(array) if array.dtype.names else _from_numbers(array)


def is_target_frame(table: Any) -> bool:
    """Tell whether a table has the columns ``lower`` and ``upper``."""
    return bool(_find_fields(getattr(table, "columns", ())))


def _find_fields(labels: Any) -> dict[str, Any]:
    """The label of each of the target's fields, or nothing unless both bounds are there."""
    labels = list(labels)
    tidy = {str(label).strip().lower(): label for label in labels}
    fields = {name: name if name in labels else tidy[name] for name in _FIELDS if name in tidy}
    return fields if "lower" in fields and "upper" in fields else {}


def _from_scipy(data: CensoredData) -> Array:
    # CensoredData has no public accessors and its repr rounds. These four attributes are named
    # after its constructor's arguments and are what scipy's own fit reads; a test guards them.
    exact, left, right, interval = data._uncensored, data._left, data._right, data._interval
    return pack(
        lower=np.concatenate([exact, np.full(len(left), -np.inf), right, interval[:, 0]]),
        upper=np.concatenate([exact, left, np.full(len(right), np.inf), interval[:, 1]]),
    )


def _from_records(y: Array) -> Array:
    names = y.dtype.names or ()
    if fields := _find_fields(names):
        causes = {CAUSE: write_labels(y[fields.pop(CAUSE)])} if CAUSE in fields else {}
        times = {name: read_numbers(y[label], name) for name, label in fields.items()}
        return pack(**times, **causes)
    if len(names) == 2 and y.dtype[0].kind == "b":
        return right_censored(y[names[1]], y[names[0]])
    raise ValueError(
        f"y has the fields {join_names(map(repr, names))}, but needs 'lower' and 'upper', or "
        f"scikit-survival's boolean event and time. {_CONSTRUCTORS}"
    )


def _from_numbers(y: Array) -> Array:
    if y.ndim == 0:
        raise ValueError(f"y must hold a value for each row, but is not a column. {_CONSTRUCTORS}")
    if y.shape[1:] == (2,):
        raise ValueError(
            f"y has two columns, which is ambiguous: (time, event) or (lower, upper)? "
            f"{_CONSTRUCTORS}"
        )
    if y.shape[1:] == (1,):
        warn(
            "A column-vector y was passed when a 1d array was expected. Please change the shape "
            "of y to (n_samples, ), for example using ravel().",
            DataConversionWarning,
        )
        y = y[:, 0]
    if y.dtype.kind in "OUST":
        refuse(
            np.array([isinstance(cell, str | bytes) for cell in y.flat], bool).reshape(y.shape),
            "y holds text in {rows}. Read it with parse_censored(y), which takes numbers and "
            "cells such as '<0.5', '100+' or '3-5'.",
        )
    values = read_finite(y, "y")
    return pack(lower=values, upper=values)
