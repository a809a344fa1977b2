"""The causes of failure: a field of text in the target, which is empty where none is known.

Text serves numbers too. One type lets any two targets be joined and compared, and a target saved
without pickle.
"""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from skcensor._utils import Array, join_names, warn
from skcensor.target._flags import is_missing_label
from skcensor.target._layout import CAUSE, dtype_for, pack
from skcensor.target._text import as_text, show

UNKNOWN = -1  # the code of a survivor, and of a failure without a label
_ONLY_CAUSE = "failure"


def as_label(cause: Any) -> str:
    """A cause as the target holds it. So 2, 2.0 and "2" are one, and what is missing is empty."""
    if isinstance(cause, str | bytes):
        return "" if is_missing_label(cause) else str(as_text(cause)).strip()
    if pd.isna(cause) is True:
        return ""
    if isinstance(cause, Real) and not isinstance(cause, bool) and float(cause).is_integer():
        return str(int(cause))  # type: ignore[call-overload]
    return str(cause)


def write_labels(column: Array) -> Array:
    """A column of causes as text."""
    cells = column.ravel()
    try:
        codes, found = pd.factorize(cells if cells.dtype.kind in "iuf" else cells.astype(object))
    except TypeError:  # a cell is a collection
        codes, found = np.arange(len(cells)), cells
    labels = np.array([*map(as_label, found.tolist()), ""])  # code -1 is a missing cell
    return labels[codes].reshape(column.shape)


def has_causes(y: Array) -> bool:
    return CAUSE in (y.dtype.names or ())


def without_causes(y: Array) -> Array:
    """The target of the time to any failure."""
    if not has_causes(y):
        return y
    dtype = dtype_for(set(y.dtype.names or ()) - {CAUSE})
    return y[list(dtype.names or ())].astype(dtype)


def with_causes(y: Array, labels: Array) -> Array:
    """A target with these labels in place of any that it has."""
    times = without_causes(y)
    return pack(**{name: times[name] for name in times.dtype.names or ()}, cause=labels)


def read_causes(y: Array, weights: Array | None = None) -> tuple[Array, list[str]]:
    """Each row's code, and the sorted labels of the failures that have weight."""
    codes = np.full(y.shape, UNKNOWN)
    if not has_causes(y):
        return codes, []
    failed = y["upper"] < np.inf
    if weights is not None:
        failed &= weights > 0
    places, found = pd.factorize(y[CAUSE][failed].astype(object))
    spelt = [as_label(label) for label in found]
    labels = sorted(set(spelt) - {""})
    if all(_as_number(label) is not None for label in labels):
        labels.sort(key=float)
    codes[failed] = codes_among(spelt, labels)[places]
    return codes, labels


def label_failures(y: Array, weights: Array | None, given: Any) -> tuple[Array, list[str]]:
    """``read_causes`` for a fit, which needs some. ``given`` is y as the user gave it."""
    codes, labels = read_causes(y, weights)
    if labels:
        _question_spellings(labels)
        return codes, labels
    if has_causes(y):
        raise ValueError(
            "No failure in y has a known cause. Label at least one of each cause, or fit a model "
            "of the time to any failure."
        )
    # Plain numbers, which scikit-learn's checks give, cannot hold causes: they count as one.
    cells = np.asarray(given)
    if cells.dtype.names or cells.size != len(y) or cells.ndim == 0:
        raise ValueError(
            "y has no causes. Give them to its constructor, as in "
            "right_censored(time, event, cause=labels), or as a column named cause."
        )
    return np.zeros(y.shape, dtype=int), [_ONLY_CAUSE]


def codes_among(labels: Iterable[str], known: list[str]) -> Array:
    """The position of each label among the known ones, or ``UNKNOWN``."""
    positions = {label: code for code, label in enumerate(known)}
    return np.array([positions.get(label, UNKNOWN) for label in labels], dtype=int)


def shown_causes(labels: list[str]) -> Array:
    """The labels as users see them: numbers if they all are."""
    numbers = [_as_number(label) for label in labels]
    return np.array(labels if None in numbers else numbers)


def name_causes(labels: list[str]) -> str:
    """For messages."""
    return join_names(map(show, shown_causes(labels)), shown=10)


def _question_spellings(labels: list[str]) -> None:
    """Warn of labels that differ only in case or spaces."""
    by_letters: dict[str, list[str]] = {}
    for label in labels:
        by_letters.setdefault("".join(label.split()).casefold(), []).append(label)
    for alike in by_letters.values():
        if len(alike) > 1:
            warn(
                f"{name_causes(alike)} are taken as different causes, though they differ only in "
                "case or spaces. If they are one, spell them alike."
            )


def _as_number(label: str) -> float | None:
    """The finite number that is written as this label, if any. A code such as "007" is text."""
    for kind in int, float:
        try:
            number = kind(label)
        except ValueError:
            continue
        return number if abs(number) < np.inf and as_label(number) == label else None
    return None
