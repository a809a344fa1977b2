"""A column of cells as labs and test logs write them, read into a target."""

import re
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skcensor._utils import Array, check_option, is_dask, public, warn
from skcensor.target import _marks
from skcensor.target._build import build, read_finite
from skcensor.target._columns import read_numbers
from skcensor.target._counts import Classes, look_like_counts
from skcensor.target._layout import pack
from skcensor.target._marks import COMMA, PASS_DECIMAL, POINT, Readings
from skcensor.target._text import TextColumn, as_text, find_text
from skcensor.target._wordings import TOP_OF_RANGE, Wording, read_cell, why_unreadable

_MEASURED = re.compile(r"[0-9][.,]00?\b")  # as in 5.0, which nobody writes for a count


@public("skcensor")
def parse_censored(
    text: ArrayLike,
    *,
    decimal: str | None = None,
    limit: ArrayLike | None = None,
    counts: bool | None = None,
) -> Array:
    """Build a target from cells such as ``<0.5``, ``100+``, ``3-5`` and ``12.1``.

    Parameters
    ----------
    text : array-like of shape (n_rows,) or (n_samples, n_rows)
        Text, numbers or both. Cells may be exact (``12.1``, ``1e-3``, ``1.2 J``), left-censored
        (``<0.5``, ``≤0.5``, ``0.5 U``, ``ND``, ``BLQ (<0.5)``), right-censored (``>100``,
        ``≥100``, ``100+``) or intervals (``3-5``, ``3 to 5``, ``(3, 5]``).
    decimal : {".", ","}, optional
        The decimal mark of ``text`` and ``limit``; the other mark may then group thousands. By
        default it is inferred where the cells settle it: ``0,5`` does, but ``1,234`` and ``1.234``
        do not. Required for Dask.
    limit : float or array-like, optional
        The limit for cells that name none, such as ``ND``: one number, or one a row.
    counts : bool, optional
        If true, the cells are whole numbers, so ``<3`` ends at 2, and ``3+`` and ``3-5`` hold 3.
        If false, they are measurements, and every cell is read as (lower, upper]. The default
        reads measurements, and warns if the column looks like classes of counts.

    Returns
    -------
    y : structured ndarray
        Fields ``lower`` and ``upper``. A Dask column gives a lazy Dask array.

    Examples
    --------
    >>> parse_censored(["<0,5", "1,2", "3-5", "ND"], limit=0.1).tolist()
    [(-inf, 0.5), (1.2, 1.2), (3.0, 5.0), (-inf, 0.1)]
    >>> parse_censored(["<3", "3-5", "6+"], counts=True).tolist()
    [(-inf, 2.0), (2.0, 5.0), (5.0, inf)]
    """
    _marks.check_decimal(decimal)
    check_option("counts", counts, (None, True, False))
    if decimal is None and is_dask(text):
        raise ValueError(
            "The decimal mark of a Dask column cannot be inferred without reading all of it. "
            "Pass decimal='.' or decimal=','."
        )
    columns = {"text": text, "limit": np.nan if limit is None else limit}
    return build(partial(_parse, decimal=decimal, counts=counts), columns)


def _parse(text: Array, limit: Array, decimal: str | None, counts: bool | None) -> Array:
    if text.dtype.kind not in "OUST" and not counts:
        values = read_finite(text, "text")
        return pack(lower=values, upper=values)
    shape = np.broadcast(text, limit).shape or 1
    column = find_text("text", np.frompyfunc(_text_or_number, 1, 1)(np.broadcast_to(text, shape)))
    numbers = read_finite(np.where(column.written, 0.0, column.cells), "text")
    results, wordings = _read_cells(column)
    mark, limit = _settle_mark(results, limit, decimal)

    lower, upper = _bounds(results, numbers, mark)
    _refuse_open_top_class(column, wordings, upper)
    lower, upper = _fill_limits(column, wordings, lower, upper, limit)
    _refuse(column, lower > upper, "In {cells} the range runs backward. Put its lower end first.")

    classes = Classes(
        lower,
        upper,
        holds_lower=~column.where(not wording.holds_lower for wording in wordings),
        holds_upper=~column.where(not wording.holds_upper for wording in wordings),
    )
    if counts:
        lower, upper = _read_counts(column, classes)
    elif counts is None:
        _question_counts(column, classes)
    return pack(lower=lower, upper=upper)


def _refuse(column: TextColumn, mask: Array, message: str) -> None:
    if mask.any():
        raise ValueError(message.replace("{cells}", column.quote_each(mask), 1))


def _text_or_number(cell: Any) -> Any:
    """Keep text, numbers and missing cells. Anything else, such as a date, counts as written."""
    if isinstance(cell, str | bytes):
        return as_text(cell)
    if isinstance(cell, complex):  # as text, 2j would be an estimated 2
        return cell
    is_number = isinstance(cell, Real | Decimal) and not isinstance(cell, bool)
    return cell if is_number or pd.isna(cell) is True else str(cell)


def _read_cells(column: TextColumn) -> tuple[Readings, list[Wording]]:
    """The bounds under each mark, and the wording, of each distinct text."""
    cells = [read_cell(text) for text in column.texts]
    results = Readings(column, [cell.bounds for cell in cells])
    unreadable = results.unreadable()
    if unreadable.any():
        faults = column.by_reason(unreadable, why_unreadable).items()
        raise ValueError(
            "\n".join(f"Cannot read {column.quote_each(mask)}. {why}" for why, mask in faults)
        )
    return results, [cell.wording for cell in cells]


def _settle_mark(results: Readings, limit: Array, decimal: str | None) -> tuple[str, Array]:
    """The decimal mark of the results, and the limits as numbers."""
    if not _marks.holds_text(limit):
        return _common_mark(results, [], decimal), read_numbers(limit, "limit")
    limits = _marks.read_under_both_marks("limit", limit)
    if _has_its_own_points(limits, results, decimal):
        return _common_mark(results, [], decimal), read_numbers(limits.filled(POINT), "limit")
    mark = _common_mark(results, [limits], decimal)
    return mark, read_numbers(limits.filled(mark), "limit")


def _has_its_own_points(limits: Readings, results: Readings, decimal: str | None) -> bool:
    """Whether the limits have decimal points among decimal commas, as a workbook's numbers do."""
    if limits.needing(COMMA) or _marks.find_mark([results], decimal) != COMMA:
        return False
    if limits.needing(POINT):
        return True
    if decimal is not None or not _marks.possible_number_cells([limits, results]):
        return False
    cells = _marks.possible_number_cells([limits])
    if cells:
        warn(f"{_marks.describe_number_cells(cells)} It is read as a decimal point. {PASS_DECIMAL}")
    return bool(cells)


def _common_mark(results: Readings, others: list[Readings], decimal: str | None) -> str:
    """The mark of the results, which other columns of bare numbers share and may settle."""
    mark = _marks.find_mark([results, *others], decimal)
    if mark is None:
        cells = results.open_cells()
        if cells:
            raise ValueError(f"{_marks.describe_open(cells)} {PASS_DECIMAL}")
        _marks.question_open_numbers(others, PASS_DECIMAL)
        return POINT
    if mark == COMMA and decimal is None:
        cells = _marks.possible_number_cells([results, *others])
        if cells:
            warn(
                f"{_marks.describe_number_cells(cells)} It is read as thousands; if that is "
                "right, pass decimal=','."
            )
    return mark


def _bounds(results: Readings, numbers: Array, mark: str) -> tuple[Array, Array]:
    """The ends of each cell: those of its text, or else its number."""
    column = results.column
    ends = np.array([*(bounds[mark] for bounds in results.values), (0.0, 0.0)])[column.codes]
    lower = np.where(column.written, ends[..., 0], numbers)
    upper = np.where(column.written, ends[..., 1], numbers)
    return lower, upper


def _refuse_open_top_class(column: TextColumn, wordings: list[Wording], upper: Array) -> None:
    """R writes 5- for at most 5, but after 45-54 and 55-64, 65- is 65 or more."""
    between = [wording.dash == "between" for wording in wordings]
    if sum(between) < 2:
        return
    after = column.where(wording.dash == "after" for wording in wordings)
    _refuse(
        column,
        after & (upper >= upper[column.where(between)].max()),
        "{cells} could mean 'at most', as in R, or be the open class above the ranges. Write it "
        "with '<=' or with '+'.",
    )


def _fill_limits(
    column: TextColumn, wordings: list[Wording], lower: Array, upper: Array, limit: Array
) -> tuple[Array, Array]:
    """Give the cells that name no number, such as ND, their row's limit."""
    kinds = dict.fromkeys(wording.limit for wording in wordings if wording.limit)
    masks = [column.where(wording.limit == kind for wording in wordings) for kind in kinds]
    for kind, mask in zip(kinds, masks, strict=True):
        side = "above" if kind == TOP_OF_RANGE else "below"
        _refuse(
            column,
            mask & ~np.isfinite(limit),
            f"In {{cells}} the value is {side} a limit that is not given. Pass limit=, as one "
            "number or as a column with one a row.",
        )
        if kind == TOP_OF_RANGE:
            lower = np.where(mask, limit, lower)
        else:
            upper = np.where(mask, limit, upper)
    if limit.ndim == 0 and len(masks) > 1:
        raise ValueError(
            f"{column.quote(masks[0])} and {column.quote(masks[1])} refer to different limits, but "
            "limit is one number. Pass limit= as a column with one a row."
        )
    return lower, upper


def _read_counts(column: TextColumn, classes: Classes) -> tuple[Array, Array]:
    _refuse(
        column,
        classes.fractional(),
        "With counts=True, cells and their limits must be whole numbers, unlike {cells}. "
        "Correct those cells, or pass counts=False for measurements.",
    )
    _refuse(
        column,
        classes.first() > classes.last(),
        "In {cells} there is no whole number. Write a class that holds both its ends as '3-4'.",
    )
    return classes.as_counts()


def _question_counts(column: TextColumn, classes: Classes) -> None:
    changed = look_like_counts(classes)
    if changed.any() and not any(map(_MEASURED.search, column.texts)):
        warn(
            f"The column looks like classes of counts, but {column.quote(changed)} is read as a "
            "measurement in (lower, upper]: '3-5' and '3+' leave 3 out, and '<3' holds it. Pass "
            "counts=True for counts, or counts=False for measurements."
        )
