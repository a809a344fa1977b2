"""The target in the layouts of lifelines, scikit-survival and SciPy."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import CensoredData

from skcensor._inputs.arguments import read_target, require_row_order
from skcensor._utils import Array, dense, join_names, public
from skcensor.target._bounds import Bounds, read_bounds
from skcensor.target._columns import refuse, to_pandas


def _read(y: Any, X: Any = None) -> Bounds:
    """The bounds, as lifetimes unless a row reaches below zero."""
    target, _ = read_target(X, y, None)
    bounds = read_bounds(target)
    return bounds._replace(floor=-np.inf if _below_zero(bounds).any() else 0.0)


def _below_zero(bounds: Bounds) -> Array:
    """Which rows are not lifetimes to the other libraries, which allow an event at time zero."""
    return bounds.not_lifetimes() & (bounds.lower != 0)


def _refuse_truncation(bounds: Bounds, library: str) -> None:
    refuse(
        bounds.truncated_rows(),
        f"y is truncated in {{rows}}, which {library} cannot express. Leaving out entry or cutoff "
        "would bias a fit, so use skcensor's estimators for these data.",
    )


def refuse_cutoff(bounds: Bounds, counted: Array | bool = True) -> None:
    """Refuse right truncation, which lifelines lacks."""
    _, cutoff = bounds.window()
    refuse(
        (cutoff < np.inf) & counted,
        "y is right-truncated in {rows}, which lifelines cannot express. Leaving out cutoff would "
        "bias a fit, so use skcensor's estimators for these data.",
    )


def lifelines_columns(bounds: Bounds) -> dict[str, Array]:
    """Durations and flags where they say everything, and otherwise bounds."""
    lower = np.maximum(bounds.lower, 0)
    if bounds.beyond_right_censoring().any():
        columns = {"lower": lower, "upper": bounds.upper.copy()}
    else:
        columns = {"duration": lower, "event": bounds.exact}
    if bounds.entry is not None:
        columns["entry"] = np.maximum(bounds.entry, 0)
    return columns


@public("skcensor.interop")
def to_lifelines(y: Any, X: Any = None) -> pd.DataFrame:
    """Convert a target into the table that lifelines' fitters take.

    Parameters
    ----------
    y : censored target of shape (rows,)
        Anything that ``as_censored`` accepts. Right truncation and negative values are refused.
    X : DataFrame or array of shape (rows, features), optional
        Covariates to put in the same table, row by row. A DataFrame keeps its index.

    Returns
    -------
    DataFrame
        For exact and right-censored rows, the columns ``duration`` and ``event``, for ``fit``.
        With any other censoring, ``lower`` and ``upper``, for ``fit_interval_censoring``; their
        open ends are 0 and inf. Left truncation adds ``entry``. Causes are left out.

    Examples
    --------
    >>> from skcensor import right_censored
    >>> to_lifelines(right_censored([5, 8], [1, 0])).to_dict("list")
    {'duration': [5.0, 8.0], 'event': [True, False]}
    """
    bounds = _read(y, X)
    refuse_cutoff(bounds)
    refuse(
        _below_zero(bounds),
        "y reaches below zero in {rows}, but lifelines counts time from zero. Use to_scipy, or "
        "skcensor's estimators with a distribution such as 'normal'.",
    )
    columns = lifelines_columns(bounds)
    if X is None:
        return pd.DataFrame(columns, index=y.index if isinstance(y, pd.DataFrame) else None)
    require_row_order(y, "X")
    if not isinstance(X, pd.DataFrame):
        X = _as_frame(X, len(bounds.lower))
    taken = [name for name in columns if name in X.columns]
    if taken:
        raise ValueError(
            f"X already has {join_names(map(repr, taken))} among its columns, where the target "
            "goes. Rename or drop them."
        )
    return X.assign(**columns)


def _as_frame(X: Any, n_rows: int) -> pd.DataFrame:
    """Another library's table; or an array, with its columns called x0, x1 and so on."""
    if hasattr(X, "columns"):
        return to_pandas(X)
    cells = np.array(X, dtype=object) if isinstance(X, list | tuple) else np.asarray(dense(X))
    table = pd.DataFrame(cells.reshape(n_rows, -1))
    return table.add_prefix("x").infer_objects()


@public("skcensor.interop")
def to_sksurv(y: Any) -> Array:
    """Convert a right-censored target into scikit-survival's structured array.

    Parameters
    ----------
    y : censored target of shape (rows,)
        Anything that ``as_censored`` accepts. Other censoring and truncation are refused.

    Returns
    -------
    structured ndarray of shape (rows,)
        The boolean field ``event``, then ``time``. Causes are left out.
    """
    bounds = _read(y)
    _refuse_truncation(bounds, "scikit-survival")
    time = np.maximum(bounds.lower, bounds.floor)
    refuse(
        bounds.beyond_right_censoring() | (time == -np.inf),
        "y is left- or interval-censored in {rows}, but scikit-survival holds only exact and "
        "right-censored times. Use to_lifelines or to_scipy, or skcensor's estimators.",
    )
    converted = np.empty(len(time), [("event", bool), ("time", np.float64)])
    converted["event"] = bounds.exact
    converted["time"] = time
    return converted


@public("skcensor.interop")
def to_scipy(y: Any) -> CensoredData:
    """Convert a target into ``scipy.stats.CensoredData``.

    Parameters
    ----------
    y : censored target of shape (rows,)
        Anything that ``as_censored`` accepts. Truncation is refused.

    Returns
    -------
    CensoredData
        It groups the rows by kind, so it can no longer be paired with covariates or weights.
    """
    bounds = _read(y)
    _refuse_truncation(bounds, "SciPy")
    refuse(
        np.isinf(bounds.lower) & np.isinf(bounds.upper),
        "y has no bound at all in {rows}, which SciPy cannot express. Such rows carry no "
        "information: drop them.",
    )
    return CensoredData(interval=np.column_stack([bounds.lower, bounds.upper]))
