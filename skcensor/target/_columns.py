"""Columns as people hold them, read into plain arrays: numbers, durations and weights."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from skcensor._utils import Array, join_names, name_rows
from skcensor.target._marks import numbers_from_text
from skcensor.target._text import show

Unit = str | datetime.timedelta | np.timedelta64 | None

_UNITS = {
    name: np.timedelta64(count, code)  # type: ignore[call-overload]
    for names, count, code in [
        ("ns nanosecond nanoseconds", 1, "ns"),
        ("us microsecond microseconds", 1, "us"),
        ("ms millisecond milliseconds", 1, "ms"),
        ("s sec second seconds", 1, "s"),
        ("m min minute minutes", 1, "m"),
        ("h hr hour hours", 1, "h"),
        ("d day days", 1, "D"),
        ("w week weeks", 1, "W"),
        ("month months", 2_629_800, "s"),
        ("y year years", 31_557_600, "s"),
    ]
    for name in names.split()
}
_DATES = (datetime.date, datetime.time, np.datetime64, pd.Period)
_DURATIONS = (datetime.timedelta, np.timedelta64)
_PANDAS = (pd.Series, pd.DataFrame)


def refuse(mask: Array, message: str) -> None:
    """Raise ``message`` if ``mask`` holds anywhere, with those rows in place of ``{rows}``."""
    if mask.any():
        raise ValueError(message.replace("{rows}", name_rows(mask), 1))


def require_same_index(**named: object) -> None:
    """Refuse pandas inputs whose indexes differ, since rows are paired by position."""
    first = None
    for name, value in named.items():
        if not isinstance(value, _PANDAS):
            continue
        if first is None:
            first = name
            index = value.index
        elif len(value) != len(index):
            raise ValueError(
                f"{first} and {name} must have the same length and index, but have {len(index)} "
                f"and {len(value)} rows. Take both from one table."
            )
        elif not value.index.equals(index):
            raise ValueError(
                f"{first} and {name} have different indexes, so their rows may not belong "
                f"together. Align them with {name}.reindex({first}.index), or pass .to_numpy() "
                "to pair the rows by position."
            )


def to_array(values: Any, name: str) -> Array:
    """Any column as an ndarray, in which masked cells are missing."""
    if type(values) is np.ndarray:
        return values
    if np.ma.isMaskedArray(values) and np.ma.is_masked(values):  # pandas' arrays have masks too
        cells = values.data if values.dtype.kind in "mM" else values.data.astype(object)
        return np.where(values.mask, np.array(None, cells.dtype), cells)
    if isinstance(values, list | tuple) and _needs_objects(values):
        return np.array(values, dtype=object)
    try:
        return np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} has rows of unequal length. Give one value a row.") from error


def column_labels(table: Any) -> list[Any]:
    """The labels of another library's table. Arrow's ``columns`` are the data themselves."""
    return list(getattr(table, "column_names", table.columns))


def to_pandas(table: Any) -> pd.DataFrame:
    """Another library's table, column by column so that each keeps its type."""
    return pd.DataFrame({name: np.asarray(table[name]) for name in column_labels(table)})


def _needs_objects(values: list | tuple) -> bool:
    """Whether NumPy would turn the numbers in a list into text, or into nanoseconds."""
    types = set(map(type, values))
    if types <= {list, tuple}:
        return any(map(_needs_objects, values))
    return not types.isdisjoint({str, np.str_, np.timedelta64})


def holds_booleans(array: Array) -> bool:
    """Tell whether every cell that is not missing is True or False."""
    kind = array.dtype.kind
    return kind == "b" or (kind == "O" and pd.api.types.infer_dtype(array.ravel()) == "boolean")


def read_numbers(values: Any, name: str, unit: np.timedelta64 | None = None) -> Array:
    """A column as float64, with NaN for missing cells and with durations counted in ``unit``."""
    array = to_array(values, name)
    kind = array.dtype.kind
    if kind in "fiub":
        return array.astype(np.float64, copy=False)
    if kind == "m":
        return _count_units(array, name, unit)
    if kind == "c":
        raise ValueError(f"Complex data not supported: {name} must hold real numbers.")
    if kind == "M":
        raise _dates_error(name)
    remedy = f"Give {name} as numbers, not as text."
    array = numbers_from_text({name: array}, remedy=remedy)[name]
    cells = array.astype(object).ravel()
    cells[pd.isna(cells)] = np.nan
    if not {float}.issuperset(map(type, cells)):
        numbers = np.array([_read_cell(cell, name, unit) for cell in cells], dtype=object)
        if (unreadable := np.equal(numbers, np.array(None))).any():
            raise ValueError(
                f"{name} must hold numbers, but has {show(cells[unreadable][0])} in "
                f"{name_rows(unreadable.reshape(array.shape))}. Correct those cells."
            )
        cells = numbers
    return cells.astype(np.float64).reshape(array.shape)


def _read_cell(cell: Any, name: str, unit: np.timedelta64 | None) -> float | None:
    if isinstance(cell, _DATES):
        raise _dates_error(name)
    if isinstance(cell, _DURATIONS):
        return float(_count_units(_as_timedelta64(cell), name, unit))
    try:
        return None if isinstance(cell, np.complexfloating) else float(cell)
    except (TypeError, ValueError, OverflowError):
        return None


def _dates_error(name: str) -> ValueError:
    return ValueError(
        f"{name} holds dates, but a lifetime is a duration. Subtract the start from the end, and "
        "name the unit: right_censored(end - start, event, unit='days')."
    )


def _as_timedelta64(duration: Any) -> np.timedelta64:
    return duration.to_numpy() if isinstance(duration, pd.Timedelta) else np.timedelta64(duration)


def _count_units(durations: Any, name: str, unit: np.timedelta64 | None) -> Array:
    if unit is None:
        raise ValueError(
            f"{name} holds timedeltas, which need a unit to become numbers. Pass unit='days', "
            "unit='hours' or the like to right_censored or interval_censored."
        )
    if np.datetime_data(durations.dtype)[0] in ("Y", "M", "generic"):
        raise ValueError(
            f"{name} has type {durations.dtype}, which has no fixed length. Give plain numbers."
        )
    return np.asarray(durations / unit)


def read_unit(unit: Unit) -> np.timedelta64 | None:
    """The length of a time unit given by name or as a timedelta."""
    if unit is None:
        return None
    if isinstance(unit, str) and unit != "M" and unit.lower() in _UNITS:  # M: months or minutes?
        return _UNITS[unit.lower()]
    if isinstance(unit, _DURATIONS) and (length := _as_timedelta64(unit)) > np.timedelta64(0, "s"):
        return length
    raise ValueError(
        "unit must be 'seconds', 'minutes', 'hours', 'days', 'weeks', 'months', 'years' or a "
        f"positive timedelta; got {unit!r}."
    )


def align(**columns: Any) -> dict[str, Array]:
    """The columns as arrays that are scalars or match each other row by row."""
    require_same_index(**columns)
    arrays = {name: to_array(value, name) for name, value in columns.items()}
    shapes = {array.shape for array in arrays.values()} - {()}
    if all(shape[1:] in ((), (1,)) for shape in shapes):
        arrays = {name: a[:, 0] if a.ndim == 2 else a for name, a in arrays.items()}
        matched = len({shape[0] for shape in shapes}) <= 1
    else:  # a sample per row: a value may be shared by all samples, or by all of one sample
        full = max(shapes, key=lambda shape: (len(shape), np.prod(shape)))
        matched = len(full) == 2 and shapes <= {full, full[1:], (1, full[1]), (full[0], 1)}
    if not matched:
        found = join_names(f"{name} has shape {a.shape}" for name, a in arrays.items() if a.ndim)
        raise ValueError(
            f"The columns must have the same length, and one or two dimensions, but {found}."
        )
    if any(0 in shape for shape in shapes):
        raise ValueError("The data are empty: a target needs at least one row.")
    return arrays


def check_weights(
    sample_weight: Any, shape: tuple[int, ...], mismatch: str | None = None
) -> Array | None:
    """Frequency weights as a float64 array of the given shape; None stays None.

    ``mismatch`` ends the error for another shape, where the rows are not those of a y.
    """
    if sample_weight is None:
        return None
    weights = read_numbers(sample_weight, "sample_weight")
    if weights.ndim == 0:
        weights = np.full(shape, weights)
    if weights.shape != shape:
        mismatch = mismatch or (
            f"y has shape {shape}. Give one weight a row, so that both have the same length."
        )
        raise ValueError(f"sample_weight has shape {weights.shape}, but {mismatch}")
    if not (weights.min(initial=0) >= 0 and 0 < weights.max(initial=0) < np.inf):
        remedy = "A weight counts how often its row occurred."
        refuse(~np.isfinite(weights), "sample_weight is NaN or infinite in {rows}. " + remedy)
        refuse(weights < 0, "sample_weight is negative in {rows}. " + remedy)
        raise ValueError("The sample weights are all zero. At least one row must count.")
    return weights
