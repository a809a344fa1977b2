"""Numbers written as text, under one decimal mark for all the columns of a target.

Each cell is read under both marks. A cell that only one of them can read, such as ``0,5``,
settles the mark. A cell that both read, but differently, such as ``1.250``, is open.
"""

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from skcensor._utils import Array, check_option, warn
from skcensor.target._text import LONGEST_CELL, TextColumn, find_text, is_date, plain_text

POINT = "."
COMMA = ","
MARKS = (POINT, COMMA)
PASS_DECIMAL = "Pass decimal='.' or decimal=',' when you build y."
_WORKBOOK = "Read a workbook with dtype=object, since dtype=str writes number cells with a point."

# A number is matched loosely by NUMBER, and strictly once the decimal mark is known.
NUMBER = r"[+-]?[.,]?[0-9](?:[0-9.,]|[ '][0-9])*(?:e[+-]?[0-9]+)?"
_NUMBER_BY_MARK = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:e[+-]?[0-9]+)?"
        rf"|[1-9][0-9]?[0-9]?(?P<group>[ '{other}])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
        rf"(?:[{mark}][0-9]*)?)"
    )
    for mark, other in [(POINT, COMMA), (COMMA, POINT)]
}
_ONE_GROUP = re.compile(r"\s*[+-]?[1-9][0-9]{0,2}\.[0-9]{3}\s*")
_NO_VALUE = ("", "*")  # Minitab writes a missing value, and so an open bound, as a star
_MISSING: dict[str, Any] = dict.fromkeys(MARKS)  # None, since NaN differs from itself


class Readings(NamedTuple):
    """A column, and for each of its distinct texts the value under each mark that can read it."""

    column: TextColumn
    values: list[dict[str, Any]]

    def unreadable(self) -> Array:
        """Which cells neither mark can read."""
        return self.column.where(not value for value in self.values)

    def needing(self, mark: str) -> str:
        """Quote the cells that only this mark can read."""
        return self.quote(len(value) == 1 and mark in value for value in self.values)

    def open_cells(self) -> str:
        """Quote the cells whose value depends on the mark."""
        return self.quote(len(value) == 2 and value[POINT] != value[COMMA] for value in self.values)

    def quote(self, holds: Iterable[bool]) -> str:
        """Quote the cells with these texts, and name their column; empty if there is none."""
        cells = self.column.quote(self.column.where(holds))
        return f"{cells} of {self.column.name}" if cells else ""

    def filled(self, mark: str) -> Array:
        """The cells, with each text replaced by its number."""
        column = self.column
        numbers = np.array([value[mark] for value in self.values], dtype=float)
        cells = column.cells.copy()
        cells[column.written] = numbers[column.codes[column.written]]
        return cells


def check_decimal(decimal: str | None) -> None:
    """Refuse an unknown decimal mark."""
    check_option("decimal", decimal, (None, *MARKS))


def read_number(token: str, mark: str) -> float | None:
    """The finite number that plain text spells under a decimal mark, or None."""
    match = _NUMBER_BY_MARK[mark].fullmatch(token)
    if match is None:
        return None
    number = float(token.replace(match["group"] or " ", "").replace(mark, "."))
    return number if math.isfinite(number) else None


def read_under_both_marks(name: str, values: Array) -> Readings:
    """Read a column whose text should be bare numbers."""
    column = find_text(name, values.astype(object))
    readings = Readings(column, [_bare_number(text) for text in column.texts])
    unreadable = readings.unreadable()
    if unreadable.any():
        faults = column.by_reason(unreadable, lambda text: _remedy_for(text, name)).items()
        raise ValueError(
            "\n".join(
                f"{name} must hold numbers, but has {column.quote_each(mask)}. {remedy}"
                for remedy, mask in faults
            )
        )
    return readings


def _remedy_for(text: str, name: str) -> str:
    if is_date(plain_text(text[:LONGEST_CELL])):
        return "Read dates with pd.to_datetime, and subtract the start from the end."
    remedy = "Correct those cells; parse_censored reads text such as '<0.5' or '100+'."
    if name in ("lower", "upper", "entry", "cutoff"):
        return f"An open end is blank or '*'. {remedy}"
    return remedy


def _bare_number(text: str) -> dict[str, float]:
    try:
        number = float(text)
    except ValueError:
        return _marked_number(text)
    if math.isnan(number):
        return _MISSING
    if POINT not in text:
        return {POINT: number, COMMA: number}
    return _marked_number(text) if _ONE_GROUP.fullmatch(text) else {POINT: number}


def _marked_number(text: str) -> dict[str, float]:
    if text.strip() in _NO_VALUE:
        return _MISSING
    if len(text) > LONGEST_CELL:
        return {}
    plain = plain_text(text)
    numbers = {mark: read_number(plain, mark) for mark in MARKS}
    return {mark: number for mark, number in numbers.items() if number is not None}


def find_mark(columns: list[Readings], decimal: str | None) -> str | None:
    """The mark that is given, or else the one that some cell needs; None if no cell needs one."""
    needs_point = _first(column.needing(POINT) for column in columns)
    needs_comma = _first(column.needing(COMMA) for column in columns)
    if needs_point and needs_comma:
        raise ValueError(
            f"The text mixes decimal marks: {needs_point} needs a point, but {needs_comma} a "
            f"comma. Write all cells one way. {_WORKBOOK}"
        )
    if decimal == COMMA and needs_point:
        raise ValueError(
            f"Cannot read {needs_point} with decimal=','. Correct those cells, or pass the other "
            f"decimal mark. {_WORKBOOK}"
        )
    if decimal == POINT and needs_comma:
        raise ValueError(
            f"Cannot read {needs_comma} with decimal='.'. Correct those cells, or pass the other "
            "decimal mark."
        )
    if needs_point:
        return POINT
    return COMMA if needs_comma else decimal


def _first(quotes: Iterable[str]) -> str:
    return next(filter(None, quotes), "")


def describe_open(cells: str) -> str:
    """The cause, for quoted cells whose mark nothing settles."""
    return (
        f"The mark in {cells} could be a decimal mark or group thousands, and no other cell "
        "settles it."
    )


def possible_number_cells(columns: list[Readings]) -> str:
    """Among decimal commas, quote the cells such as 1.125 that may be a workbook's numbers.

    A bare number such as 1.250 or 1.250,5 shows that the points group thousands, since no
    number cell is written so.
    """
    quotes = []
    for readings in columns:
        texts = [text.strip() for text in readings.column.texts]
        doubtful = [bool(_ONE_GROUP.fullmatch(text)) and text[-1] != "0" for text in texts]
        for text, in_doubt in zip(texts, doubtful, strict=True):
            if POINT in text and not in_doubt and read_number(text, COMMA) is not None:
                return ""
        quotes.append(readings.quote(doubtful))
    return _first(quotes)


def describe_number_cells(cells: str) -> str:
    """The cause, for the cells that ``possible_number_cells`` quotes."""
    return (
        f"Other cells have decimal commas, so the point in {cells} would group thousands, but it "
        f"may be a decimal point. {_WORKBOOK}"
    )


def numbers_from_text(
    columns: dict[str, Array],
    decimal: str | None = None,
    *,
    in_blocks: bool = False,
    remedy: str = PASS_DECIMAL,
) -> dict[str, Array]:
    """The columns, with each text replaced by its number under one decimal mark.

    ``in_blocks`` says that these are parts of longer columns, which must not each infer their own
    mark. ``remedy`` says how the caller can settle it.
    """
    read = {
        name: read_under_both_marks(name, values)
        for name, values in columns.items()
        if holds_text(values)
    }
    if not read:
        return columns
    written = list(read.values())
    mark = find_mark(written, decimal)
    if mark == COMMA and decimal is None:
        _check_inferred_comma(written, in_blocks, remedy)
    if mark is None:
        question_open_numbers(written, remedy)
    return columns | {name: readings.filled(mark or POINT) for name, readings in read.items()}


def holds_text(values: Array) -> bool:
    """Whether any cell is text."""
    if values.dtype.kind != "O":
        return values.dtype.kind in "UST"
    return any(issubclass(kind, str | bytes) for kind in set(map(type, values.flat)))


def _check_inferred_comma(columns: list[Readings], in_blocks: bool, remedy: str) -> None:
    if in_blocks:
        cells = _first(column.needing(COMMA) for column in columns)
        raise ValueError(
            f"{cells} has a decimal comma, but the mark of a Dask column cannot be inferred "
            f"without reading all of it. {remedy}"
        )
    cells = possible_number_cells(columns)
    if cells:
        raise ValueError(f"{describe_number_cells(cells)} {remedy}")


def question_open_numbers(columns: list[Readings], remedy: str) -> None:
    """Where nothing settles the mark of bare numbers, refuse 1,250 and warn of 1.250."""
    with_comma = _first(
        readings.quote(COMMA in plain_text(text) for text in readings.column.texts)
        for readings in columns
        if readings.open_cells()
    )
    if with_comma:
        raise ValueError(f"{describe_open(with_comma)} {remedy}")
    cells = _first(readings.open_cells() for readings in columns)
    if cells:
        warn(f"{describe_open(cells)} It is read as a decimal point. {remedy}")
