"""The constructors: columns in, a checked target out."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skcensor._utils import Array, is_dask, name_rows, public, warn
from skcensor.target._causes import write_labels
from skcensor.target._columns import (
    Unit,
    align,
    holds_booleans,
    read_numbers,
    read_unit,
    refuse,
    require_same_index,
    to_array,
)
from skcensor.target._flags import question_name, read_flags
from skcensor.target._layout import BEFORE_ENTRY, CAUSE, OPEN_ENDS, WINDOW, pack
from skcensor.target._lazy import map_blocks
from skcensor.target._marks import check_decimal, numbers_from_text

FromText = Callable[[dict[str, Array]], dict[str, Array]]

_OPTIONAL = (*WINDOW, CAUSE)
_MOST_REPEATS = 100_000_000  # 1.6 GB

_KEEP_ROWS = "Leaving such rows out would bias the fit."
_MISSING_TIME = (
    "Fill those in. A unit that is still running is censored at its age when it was last seen, or "
    f"at the end of the study, as in (end.fillna(last_day) - start). {_KEEP_ROWS}"
)
_MISSING_VALUE = f"Fill those in. The value of a non-detect is its detection limit. {_KEEP_ROWS}"
_MISSING_NUMBER = (
    f"Fill those in. A value that is missing for being beyond a limit is censored. {_KEEP_ROWS}"
)


@public("skcensor")
def right_censored(
    time: ArrayLike,
    event: ArrayLike,
    *,
    entry: ArrayLike | None = None,
    cutoff: ArrayLike | None = None,
    cause: ArrayLike | None = None,
    event_value: Any = None,
    unit: Unit = None,
    decimal: str | None = None,
) -> Array:
    """Build a target from durations and event flags.

    Parameters
    ----------
    time : array-like of shape (n_rows,) or (n_samples, n_rows)
        The time of the event, or the last time at which it had not yet happened.
    event : array-like or scalar
        True or 1 where the event was seen, false or 0 where ``time`` is censored.
    entry, cutoff : array-like or scalar, optional
        Left and right truncation: a row is in the data only because entry < T <= cutoff.
        A missing value means no truncation on that side. The end of a study is no cutoff.
    cause : array-like or scalar, optional
        What each unit failed of, as text or numbers, for ``CompetingRisks`` and ``AalenJohansen``.
        A survivor's label is ignored, and a failure with a missing one is of unknown cause.
    event_value : label or list of labels, optional
        What marks an event when ``event`` has other codes, such as ``2`` or ``"dead"``. Case and
        spaces are ignored. Every other label counts as censored. Without it, a column with a name
        such as ``CNSR`` or ``censored`` gives a warning.
    unit : str or timedelta, optional
        The unit in which to count timedeltas: ``"seconds"``, ``"minutes"``, ``"hours"``,
        ``"days"``, ``"weeks"``, ``"years"`` (365.25 days) or ``"months"`` (a twelfth of that).
        Plain numbers are taken to be in this unit already.
    decimal : {".", ","}, optional
        The decimal mark of numbers given as text; the other mark may then group thousands. By
        default it is inferred from all the columns. If nothing settles it, ``1.250`` is 1.25, with
        a warning.

    Returns
    -------
    y : structured ndarray
        Fields ``lower`` and ``upper``, and ``entry``, ``cutoff`` and ``cause`` if given. Dask
        columns give a lazy Dask array.

    Examples
    --------
    >>> right_censored([5, 8], [True, False]).tolist()
    [(5.0, 5.0), (8.0, inf)]
    """
    columns = {"time": time, "event": event, "entry": entry, "cutoff": cutoff, CAUSE: cause}
    reader = partial(
        _right,
        event_value=event_value,
        unit=read_unit(unit),
        from_text=_text_reader(columns, decimal),
        in_blocks=is_dask(event),
    )
    y = build(reader, columns)
    if event_value is None:
        remedy = "Pass event_value=0 if 0 or false marks an event, or event_value=1 if 1 does."
        question_name(event, "event", remedy)
    return y


@public("skcensor")
def left_censored(value: ArrayLike, observed: ArrayLike, *, decimal: str | None = None) -> Array:
    """Build a target from measurements, some of them below a detection limit.

    Parameters
    ----------
    value : array-like of shape (n_rows,) or (n_samples, n_rows)
        The measurement, or its detection limit where ``observed`` is false.
    observed : array-like or scalar
        True or 1 where the value was measured, false or 0 for a non-detect.
    decimal : {".", ","}, optional
        The decimal mark of numbers given as text, as in :func:`right_censored`.

    Returns
    -------
    y : structured ndarray
        Fields ``lower`` and ``upper``. Dask columns give a lazy Dask array.

    Examples
    --------
    >>> left_censored([0.5, 1.2], [False, True]).tolist()
    [(-inf, 0.5), (1.2, 1.2)]
    """
    columns = {"value": value, "observed": observed}
    reader = partial(_left, from_text=_text_reader(columns, decimal), in_blocks=is_dask(observed))
    y = build(reader, columns)
    remedy = "Say which code marks a measured value: observed=(flags == 0) or (flags == 1)."
    question_name(observed, "observed", remedy)
    return y


@public("skcensor")
def interval_censored(
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    entry: ArrayLike | None = None,
    cutoff: ArrayLike | None = None,
    cause: ArrayLike | None = None,
    unit: Unit = None,
    decimal: str | None = None,
) -> Array:
    """Build a target from bounds, with any mix of censoring.

    Parameters
    ----------
    lower, upper : array-like of shape (n_rows,) or (n_samples, n_rows), or scalar
        The value lies in (lower, upper]. Equal bounds are an exact value. A bound that is
        infinite, missing or ``*`` is an open end, but a row may not miss both.
    entry, cutoff : array-like or scalar, optional
        Left and right truncation, as in :func:`right_censored`.
    cause : array-like or scalar, optional
        What each unit with an upper bound failed of, as in :func:`right_censored`.
    unit : str or timedelta, optional
        The unit in which to count timedeltas, as in :func:`right_censored`.
    decimal : {".", ","}, optional
        The decimal mark of numbers given as text, as in :func:`right_censored`.

    Returns
    -------
    y : structured ndarray
        Fields ``lower`` and ``upper``, and ``entry``, ``cutoff`` and ``cause`` if given. Dask
        columns give a lazy Dask array.

    Examples
    --------
    >>> interval_censored([2, 3, 6, None], [2, 5, None, 1]).tolist()
    [(2.0, 2.0), (3.0, 5.0), (6.0, inf), (-inf, 1.0)]
    """
    columns = {"lower": lower, "upper": upper, "entry": entry, "cutoff": cutoff, CAUSE: cause}
    reader = partial(_interval, unit=read_unit(unit), from_text=_text_reader(columns, decimal))
    return build(reader, columns)


@public("skcensor")
def multiply_left_censored(
    observed: ArrayLike, limits: ArrayLike, counts: ArrayLike, *, decimal: str | None = None
) -> Array:
    """Build a target from exact values and counts between successive detection limits.

    Parameters
    ----------
    observed : array-like of shape (n_observed,)
        The values that were measured. It may be empty.
    limits : array-like of shape (n_limits,)
        Increasing limits, such as those of detection and of quantification.
    counts : array-like of shape (n_limits,)
        ``counts[0]`` values lie at or below ``limits[0]``, and ``counts[i]`` values in
        ``(limits[i - 1], limits[i]]``. The classes are disjoint, not cumulative. y gets a row for
        each value, up to 100 million.
    decimal : {".", ","}, optional
        The decimal mark of numbers given as text, as in :func:`right_censored`.

    Returns
    -------
    y : structured ndarray of shape (sum(counts) + n_observed,)
        A row per value: the censored ones from the lowest class up, then the exact ones.

    Examples
    --------
    >>> multiply_left_censored([4.2], limits=[1, 3], counts=[1, 2]).tolist()
    [(-inf, 1.0), (1.0, 3.0), (1.0, 3.0), (4.2, 4.2)]
    """
    require_same_index(limits=limits, counts=counts)
    check_decimal(decimal)
    given = {"observed": observed, "limits": limits, "counts": counts}
    columns = numbers_from_text({name: _as_list(given[name], name) for name in given}, decimal)
    exact = read_finite(columns["observed"], "observed")
    edges = read_finite(columns["limits"], "limits")
    sizes = read_finite(columns["counts"], "counts")
    if len(edges) != len(sizes):
        raise ValueError(
            f"limits and counts must have the same length, but have {len(edges)} and "
            f"{len(sizes)} values. Give one count for the class that ends at each limit."
        )
    starts = np.append(-np.inf, edges)[:-1]
    refuse(edges <= starts, "limits must be strictly increasing, but are not in {rows}. Sort them.")
    refuse(
        (sizes < 0) | (sizes % 1 != 0),
        "counts is negative or not a whole number in {rows}. For fractions, give the classes to "
        "interval_censored and the counts as sample_weight.",
    )
    if sizes.sum() > _MOST_REPEATS:
        raise ValueError(
            f"counts add up to {sizes.sum():,.0f}, but y gets a row for each, up to "
            f"{_MOST_REPEATS:,}. Give the classes to interval_censored and the counts as "
            "sample_weight."
        )
    repeats = sizes.astype(np.intp)
    return pack(
        lower=np.append(starts.repeat(repeats), exact),
        upper=np.append(edges.repeat(repeats), exact),
    )


def _as_list(values: Any, name: str) -> Array:
    if is_dask(values) or (array := to_array(values, name)).ndim > 1:
        raise ValueError(
            f"{name} must be a one-dimensional column in memory. For several samples or for Dask "
            "columns, give each row's bounds to interval_censored."
        )
    return np.atleast_1d(array)


def _text_reader(columns: dict[str, Any], decimal: str | None) -> FromText:
    """What turns the text in these columns, or in a block of them, into numbers."""
    if decimal is not None:
        check_decimal(decimal)
    in_blocks = any(map(is_dask, columns.values()))
    return partial(numbers_from_text, decimal=decimal, in_blocks=in_blocks)


def build(reader: Callable[..., Array], columns: dict[str, Any]) -> Array:
    """Run ``reader`` on the aligned columns: now, or later on each block of Dask columns."""
    given = {name: v for name, v in columns.items() if v is not None or name not in _OPTIONAL}
    if any(map(is_dask, given.values())):
        return map_blocks(partial(_align_and_read, reader), given, fields=given)
    return _align_and_read(reader, **given)


def _align_and_read(reader: Callable[..., Array], **columns: Any) -> Array:
    return reader(**align(**columns))


def _right(
    time: Array,
    event: Array,
    event_value: Any,
    unit: np.timedelta64 | None,
    from_text: FromText,
    in_blocks: bool,
    **window: Array,
) -> Array:
    remedy = "Say which label marks an event with event_value=."
    seen = read_flags(event, "event", remedy, None if in_blocks else time, event_value)
    causes = _take_causes(window)
    columns = from_text({"time": time, **window})
    time = read_finite(columns.pop("time"), "time", unit, if_missing=_MISSING_TIME)
    window = _read_ends(columns, unit)
    y = pack(lower=time, upper=np.where(seen, time, np.inf), **window, **causes)
    if "entry" in window:  # a target takes (0, inf) to say nothing, but here 0 is a time
        refuse(y["lower"] < y["entry"], BEFORE_ENTRY)
    if "cutoff" in window:
        _question_cutoff(y)
    return y


def _left(value: Array, observed: Array, from_text: FromText, in_blocks: bool) -> Array:
    remedy = "Compare the column with its label for a non-detect, as in observed=(remark != '<')."
    seen = read_flags(observed, "observed", remedy, None if in_blocks else value)
    value = read_finite(from_text({"value": value})["value"], "value", if_missing=_MISSING_VALUE)
    return pack(lower=np.where(seen, value, -np.inf), upper=value)


def _interval(unit: np.timedelta64 | None, from_text: FromText, **columns: Array) -> Array:
    causes = _take_causes(columns)
    columns = from_text(columns)
    lower = _read_values(columns["lower"], "lower", unit)
    upper = _read_values(columns["upper"], "upper", unit)
    refuse(
        np.isnan(lower) & np.isnan(upper),
        "Both bounds are missing (NaN) in {rows}. Fill in what is known: the last time that a "
        "running unit was seen, or the limit of a non-detect. If nothing is, give -inf and inf.",
    )
    y = pack(**_read_ends(columns | {"lower": lower, "upper": upper}, unit), **causes)
    if "cutoff" in columns and _is_follow_up(y):
        _question_cutoff(y)
    return y


def _take_causes(columns: dict[str, Array]) -> dict[str, Array]:
    """Remove any causes from the columns, whose text is read as numbers, and give their field."""
    return {CAUSE: write_labels(columns.pop(CAUSE))} if CAUSE in columns else {}


def _is_follow_up(y: Array) -> bool:
    """Whether the rows are failures and running units, as ``right_censored`` would give."""
    exact = y["lower"] == y["upper"]
    return bool(exact.any() and (exact | (y["upper"] == np.inf)).all())


def _question_cutoff(y: Array) -> None:
    """Warn of running units under a cutoff, which is then most often the end of the study."""
    running = (y["upper"] == np.inf) & (y["cutoff"] < np.inf)
    if running.any():
        warn(
            f"The time is right-censored below a cutoff in {name_rows(running)}, so those units "
            "are taken to have failed by their cutoff: a row is in the data only if T <= cutoff. "
            "If it is merely the end of the study, leave out cutoff. If they did fail by then, "
            "say so with interval_censored, giving them the cutoff as their upper bound."
        )


def _read_values(values: Array, name: str, unit: np.timedelta64 | None) -> Array:
    if holds_booleans(values):
        raise ValueError(
            f"{name} holds booleans, which look like event flags, not like times or measurements. "
            "Give times and flags to right_censored(time, event)."
        )
    return read_numbers(values, name, unit)


def read_finite(
    values: Array, name: str, unit: np.timedelta64 | None = None, if_missing: str = _MISSING_NUMBER
) -> Array:
    """A column of values, none of which is missing or infinite."""
    numbers = _read_values(values, name, unit)
    if not np.isfinite(numbers).all():
        refuse(np.isnan(numbers), f"{name} is missing (NaN) in {{rows}}. {if_missing}")
        refuse(
            np.isinf(numbers),
            f"{name} is infinite (inf) in {{rows}}. Give a value that was never reached as "
            "censored at the last time or limit that is known.",
        )
    return numbers


def _read_ends(columns: dict[str, Array], unit: np.timedelta64 | None) -> dict[str, Array]:
    """Read fields in which a missing value is an open end."""
    fields = {}
    for name, column in columns.items():
        values = _read_values(column, name, unit)
        missing = np.isnan(values)
        fields[name] = np.where(missing, OPEN_ENDS[name], values) if missing.any() else values
    return fields
