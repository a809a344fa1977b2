"""The written cells of a column, and how messages quote them."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from skcensor._utils import Array, join_names, name_rows

LONGEST_CELL = 200  # bounds the work on a cell, so that parsing is linear in the rows
INVISIBLE = "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"
_SHOWN_CHARACTERS = 40
_SHOWN_CELLS = 4
_PLAIN = str.maketrans(
    {
        **{chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)},  # full-width forms
        **dict.fromkeys("≤≦⩽", "<="),
        **dict.fromkeys("≥≧⩾", ">="),
        **dict.fromkeys("−–—‐‑‒", "-"),
        **dict.fromkeys(INVISIBLE, ""),
        "’": "'",
        "∞": "inf",
    }
)
# As in #REF!, #NAME?, #N/A, #### and Err:502, in any language.
_SPREADSHEET_ERROR = re.compile(
    r"#[¡¿]?[^\W\d_].*[!?]|#(?:n[/.]?[abdv]\.?|н/д|getting_data|name|error)|##+|err:[0-9]+"
)
_MONTH = "(?:jan|feb|m[aä]r|apr|ma[yi]|ju[nl]|aug|sep|o[ck]t|nov|de[cz])"
_DATE = re.compile(
    r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}(?:[ t][0-9:.]+)?"
    rf"|[0-9][0-9]?[-. ]+{_MONTH}(?:[-. ]+[0-9]+)?|{_MONTH}[-. ]+[0-9]+"
)


class TextColumn(NamedTuple):
    """A column's cells, and the distinct texts among them, each of which is read once."""

    name: str
    cells: Array
    codes: Array  # each cell's position in ``texts``, or -1 if it is not text
    texts: list[str]

    @property
    def written(self) -> Array:
        """Which cells are text."""
        return self.codes >= 0

    def where(self, holds: Iterable[bool]) -> Array:
        """The mask of cells, from a truth for each distinct text."""
        return np.array([*holds, False])[self.codes]

    def quote(self, mask: Array) -> str:
        """The first cell where ``mask`` holds, and the rows; empty if there is none."""
        if not mask.any():
            return ""
        return f"{show(self.cells[mask][0])} ({name_rows(mask)})"

    def quote_each(self, mask: Array) -> str:
        """The first few distinct cells where ``mask`` holds, each with its own rows."""
        quotes: list[str] = []
        left = np.array(mask)
        while left.any() and len(quotes) < _SHOWN_CELLS:
            cells = self.cells[left]
            same = np.zeros_like(left)
            same[left] = cells == cells[:1]
            quotes.append(self.quote(same))
            left &= ~same
        if left.any():
            quotes.append(f"others ({name_rows(left)})")
        return join_names(quotes, shown=len(quotes))

    def by_reason(self, mask: Array, reason: Callable[[str], str]) -> dict[str, Array]:
        """Split a mask of text cells by what ``reason`` says of each, in order of appearance."""
        reasons = {code: reason(self.texts[code]) for code in np.unique(self.codes[mask]).tolist()}
        return {
            own: self.where(reasons.get(code) == own for code in range(len(self.texts))) & mask
            for own in dict.fromkeys(reasons.values())
        }


def find_text(name: str, cells: Array) -> TextColumn:
    """Index the text among an array of objects."""
    positions: dict[str, int] = {}
    codes = [
        positions.setdefault(as_text(cell), len(positions)) if isinstance(cell, str | bytes) else -1
        for cell in cells.flat
    ]
    return TextColumn(name, cells, np.array(codes, np.intp).reshape(cells.shape), list(positions))


def as_text(cell: str | bytes) -> str:
    """Text as it is, and bytes decoded."""
    return cell.decode(errors="replace") if isinstance(cell, bytes) else cell


def plain_text(cell: str) -> str:
    """A cell in lower case, with single spaces and with ASCII for typographic signs."""
    return " ".join(cell.translate(_PLAIN).lower().split())


def is_spreadsheet_error(plain: str) -> bool:
    """Whether lower-case text is what a spreadsheet shows for a formula that failed."""
    return _SPREADSHEET_ERROR.fullmatch(plain) is not None


def is_date(plain: str) -> bool:
    """Whether lower-case text is a date, as in 2024-03-05, 5.3.24 or 5-mar."""
    return _DATE.fullmatch(plain) is not None


def show(cell: object) -> str:
    """Quote a cell for a message, cut short if it is long."""
    text = repr(cell.item() if isinstance(cell, np.generic) else cell)
    return text if len(text) <= _SHOWN_CHARACTERS else f"{text[:_SHOWN_CHARACTERS]}..."
