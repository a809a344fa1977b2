"""The structured array itself: its fields, and the rules that every row obeys."""

from collections.abc import Container

import numpy as np

from skcensor._utils import Array
from skcensor.target._columns import refuse

OPEN_ENDS = {"lower": -np.inf, "upper": np.inf, "entry": -np.inf, "cutoff": np.inf}
WINDOW = ("entry", "cutoff")
CAUSE = "cause"  # the last field, if there is one: text of any width
DTYPES = {
    names: np.dtype([(name, np.float64) for name in names])
    for window in [(), ("entry",), ("cutoff",), ("entry", "cutoff")]
    for names in [("lower", "upper", *window)]
}
BEFORE_ENTRY = (
    "The time is censored before its entry in {rows}. Count time and entry from the same origin: "
    "time is the age at the end of observation, not the time since entry."
)
_STANDARD = frozenset(DTYPES.values())
_LAZY_WIDTH = 64  # the characters of a cause, where the dtype must be told before the labels
_BLOCK = 2**15  # rows whose temporaries stay in cache


def dtype_for(names: Container[str], width: int = _LAZY_WIDTH) -> np.dtype:
    """The target's dtype: the two bounds, and the other fields that are among ``names``."""
    times = DTYPES["lower", "upper", *(name for name in WINDOW if name in names)]
    if CAUSE not in names:
        return times
    return np.dtype([*times.descr, (CAUSE, f"U{width}")])


def label_width(dtype: np.dtype) -> int:
    """The characters that a text dtype holds."""
    return dtype.itemsize // np.dtype("U1").itemsize


def is_standard(dtype: np.dtype) -> bool:
    """Whether an array of this dtype is laid out as a target."""
    if dtype in _STANDARD:
        return True
    names = dtype.names or ()
    return CAUSE in names and dtype == dtype_for(names, label_width(dtype[CAUSE]))


def pack(**fields: Array) -> Array:
    """Join fields, given in their standard order, into a checked target."""
    if CAUSE in fields:
        labels = np.where(fields["upper"] < np.inf, fields[CAUSE], "")  # a survivor has no cause
        width = max(int(np.strings.str_len(labels).max(initial=0)), 1)
        dtype = dtype_for(fields, width + width % 2)  # an even width keeps the floats aligned
        fields[CAUSE] = labels
    else:
        dtype = DTYPES[tuple(fields)]
    y = np.empty(np.broadcast(*fields.values()).shape or 1, dtype)
    for name, values in fields.items():
        y[name] = values
    return check_target(y)


def check_target(y: Array) -> Array:
    """Return ``y``, which has a standard dtype, or explain its first fault."""
    if y.size == 0 or y.ndim not in (1, 2):
        raise ValueError(
            f"y must have one or two dimensions and must not be empty, but has shape {y.shape}."
        )
    if y.size <= _BLOCK:
        ordered = _ordered(y)
    else:
        rows = y.reshape(-1)
        ordered = all(_ordered(rows[at : at + _BLOCK]) for at in range(0, y.size, _BLOCK))
    if not ordered:
        _explain_bounds(y["lower"], y["upper"])
    if y.itemsize > 16:  # more fields than the two bounds
        _check_window(y)
    return y


@np.errstate(invalid="ignore", over="ignore")
def _ordered(y: Array) -> bool:
    # One pass finds every fault: NaN and an infinite exact value both give a NaN width, and
    # argmin, which is quicker than min on short arrays, stops at the first NaN.
    width = y["upper"] - y["lower"]
    return width.item(width.argmin()) >= 0


def _explain_bounds(lower: Array, upper: Array) -> None:
    refuse(
        np.isnan(lower) | np.isnan(upper),
        "y has a missing value (NaN) in {rows}. Fill those in, or build y with "
        "interval_censored if a missing bound means an open end.",
    )
    refuse(
        (lower == np.inf) | (upper == -np.inf),
        "y has an infinite value (inf) in {rows}. Give a unit that never failed as "
        "right-censored at the last time it was seen.",
    )
    refuse(
        lower > upper,
        "The lower bound is above the upper bound in {rows}. Check the order of the two columns; "
        "a right-censored row has an upper bound that is inf or missing.",
    )


def _check_window(y: Array) -> None:
    names = y.dtype.names or ()
    lower, upper = y["lower"], y["upper"]
    window = [name for name in WINDOW if name in names]
    for name in window:
        refuse(
            np.isnan(y[name]),
            f"y has a missing {name} (NaN) in {{rows}}. Give {OPEN_ENDS[name]} for no truncation.",
        )
    if len(window) == 2:
        refuse(
            y["entry"] >= y["cutoff"],
            "entry is not below cutoff in {rows}, so nothing could have been observed. Check the "
            "two columns: a row is in the data only if entry < T <= cutoff.",
        )
    if "entry" in names and (lower <= (entry := y["entry"])).any():
        at_origin = (lower == 0) & (entry == 0)  # the fit has a better message for time zero
        refuse(
            (upper <= entry) & ~at_origin,
            "The event is at or before its entry in {rows}, but a row is in the data only if "
            "T > entry. Count time and entry from the same origin, and put entry a little earlier "
            "where the two only round to the same time. Units that would be on record whenever "
            "they failed need no entry.",
        )
        refuse((upper == np.inf) & (lower < entry) & (lower != 0) & (lower > -np.inf), BEFORE_ENTRY)
    if "cutoff" in names:
        refuse(
            (lower >= y["cutoff"]) & (upper > y["cutoff"]) | (y["cutoff"] == -np.inf),
            "The value is beyond its cutoff in {rows}, but a row is in the data only if "
            "T <= cutoff. If observation merely stopped there, the rows are right-censored: "
            "leave out cutoff.",
        )
