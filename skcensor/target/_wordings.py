"""What one cell says: the ways in which labs, logs and other programs write a censored value."""

import math
import re
from typing import NamedTuple

from skcensor.target._flags import is_missing_label
from skcensor.target._marks import MARKS, NUMBER, POINT, read_number
from skcensor.target._text import LONGEST_CELL, is_date, is_spreadsheet_error, plain_text

DETECTION = "detection"
QUANTIFICATION = "quantification"
TOP_OF_RANGE = "top of range"


class Wording(NamedTuple):
    """What a cell says, apart from its numbers.

    Whether it holds its ends matters only for counts: ``3+`` holds 3, and ``>3`` does not.
    """

    holds_lower: bool = False
    holds_upper: bool = False
    limit: str | None = None  # the limit that stands in for a number, as in ND
    dash: str | None = None  # "between" as in 3-5, or "after" as in 5-


class Cell(NamedTuple):
    """A cell's wording, and its (lower, upper) under each decimal mark that can read it."""

    wording: Wording
    bounds: dict[str, tuple[float, float]]


_INFINITY = r"[+-]?inf(?:inity)?"
_BOUND = rf"{NUMBER}|{_INFINITY}|\*"
_LOWER = rf"(?P<lower>{NUMBER})"
_UPPER = rf"(?P<upper>{NUMBER})"
_OPENING = r"(?P<opening>[(\[\]]) ?"
_CLOSING = r" ?(?P<closing>[)\]\[])"
_LESS = r"(?:<|less than|fewer than|below|under|lt) ?(?:the )?"
_MORE = r"(?:>|more than|greater than|above|over|gt) ?(?:the )?"
_AT_MOST = r"(?:<=|=<) ?"
_AT_LEAST = r"(?:>=|=>) ?"

# Qualifiers of the US EPA: U is undetected at the stated limit, and J an estimated value.
_UNDETECTED = r" ?(?:uj?|\(uj?\))"
_ESTIMATED = r" ?(?:j[+-]?|\(j[+-]?\))"

_DETECTION_LIMIT = r"l?lod|[mie]?dl|lld|(?:method )?detection(?: limit| level)?|limit of detection"
_QUANTITY = r"quanti(?:fic|t)ation"
_QUANTIFICATION_LIMIT = (
    rf"l?loq|(?:[mpes]|cr)?ql|[ml]?rl|lor|(?:method |practical )?(?:{_QUANTITY}|reporting)"
    rf"(?: limit| level)?|(?:lower )?limit of (?:{_QUANTITY}|reporting)"
)
_NOT_DETECTED = (
    rf"n\.? ?d\.?|(?:not|none) detected(?: at detection limit)?|non[- ]?detect(?:ed)?|undetected"
    rf"|bdl|bld|blod|u|(?:{_LESS}|{_AT_MOST})(?:{_DETECTION_LIMIT})"
)
_NOT_QUANTIFIED = (
    rf"bql|blq|bl?loq|brl|not detected at reporting limit"
    rf"|(?:present )?(?:{_LESS}|{_AT_MOST})(?:{_QUANTIFICATION_LIMIT})"
)
_ABOVE_RANGE = (
    rf"alq|aql|(?:present )?{_MORE}"
    rf"(?:uloq|(?:upper )?{_QUANTITY} limit|upper limit of {_QUANTITY})"
)
_LIMIT_NAME = rf"(?:{_DETECTION_LIMIT}|{_QUANTIFICATION_LIMIT}) ?[=:]? ?"
_BELOW_A_LIMIT = rf"(?:{_NOT_DETECTED}|{_NOT_QUANTIFIED})"

_CLOSED = Wording(holds_lower=True, holds_upper=True)
_FORMS = [
    (re.compile(pattern), wording)
    for pattern, wording in [
        (rf"(?:= ?)?(?P<lower>{_UPPER})(?:{_ESTIMATED})?", _CLOSED),
        (rf"{_LESS}{_UPPER}(?:{_UNDETECTED}|{_ESTIMATED})?", Wording()),
        (rf"{_AT_MOST}{_UPPER}", Wording(holds_upper=True)),
        (rf"{_MORE}{_LOWER}", Wording()),
        (rf"{_AT_LEAST}{_LOWER}", Wording(holds_lower=True)),
        (rf"{_LOWER} ?(?:\+|or more)", Wording(holds_lower=True)),
        (rf"{_UPPER} ?or (?:less|fewer)", Wording(holds_upper=True)),
        (rf"{_UPPER} ?-", Wording(holds_upper=True, dash="after")),
        (rf"{_UPPER}{_UNDETECTED}", Wording()),
        (
            rf"(?P<lower>{_BOUND}) ?(?:-|to) ?(?P<upper>{_BOUND})",
            _CLOSED._replace(dash="between"),
        ),
        (rf"{_OPENING}(?P<lower>{_BOUND}) ?(?:;|, ) ?(?P<upper>{_BOUND}){_CLOSING}", Wording()),
        (rf"{_OPENING}(?P<lower>[^,]+?) ?(?P<bare_comma>,)(?P<upper>[^,]+?){_CLOSING}", Wording()),
        (rf"{_BELOW_A_LIMIT} ?[(\[]? ?<=? ?{_UPPER} ?[)\]]?", Wording()),
        (rf"{_BELOW_A_LIMIT} ?[(\[] ?(?:{_LIMIT_NAME})?{_UPPER} ?[)\]]", Wording()),
        (rf"(?:{_ABOVE_RANGE}) ?[(\[] ?>? ?{_LOWER} ?[)\]]", Wording()),
        (_NOT_DETECTED, Wording(limit=DETECTION)),
        (_NOT_QUANTIFIED, Wording(limit=QUANTIFICATION)),
        (_ABOVE_RANGE, Wording(limit=TOP_OF_RANGE)),
    ]
]
_UNREADABLE = Cell(Wording(), {})


def read_cell(text: str) -> Cell:
    """Read one cell. Where it names a limit in place of a number, both bounds are open."""
    if len(text) > LONGEST_CELL:
        return _UNREADABLE
    plain = plain_text(text)
    for pattern, wording in _FORMS:
        match = pattern.fullmatch(plain)
        if match is not None:
            parts = match.groupdict()
            return Cell(_with_signs(wording, parts, plain), _read_bounds(parts))
    return _UNREADABLE


def _with_signs(wording: Wording, parts: dict[str, str], plain: str) -> Wording:
    """Let the brackets, or the sign before a limit, say which ends the cell holds."""
    if "opening" in parts:
        return Wording(holds_lower=parts["opening"] == "[", holds_upper=parts["closing"] == "]")
    return wording._replace(holds_upper=True) if "<=" in plain else wording


def _read_bounds(parts: dict[str, str]) -> dict[str, tuple[float, float]]:
    # Under a decimal comma, (0,5) may as well be one half in brackets.
    maybe_one_number = "bare_comma" in parts and parts["opening"] + parts["closing"] == "()"
    bounds = {}
    for mark in [POINT] if maybe_one_number else MARKS:
        lower = _read_end(parts.get("lower", "*"), mark, -math.inf)
        upper = _read_end(parts.get("upper", "*"), mark, math.inf)
        if lower is not None and upper is not None:
            bounds[mark] = (lower, upper)
    return bounds


def _read_end(token: str, mark: str, open_end: float) -> float | None:
    if token == "*":
        return open_end
    if re.fullmatch(_INFINITY, token):
        return float(token)
    return read_number(token, mark)


def why_unreadable(text: str) -> str:
    """The cause and the remedy, for a cell that no wording fits."""
    if len(text) > LONGEST_CELL:
        return f"Such a cell is too long: it may have {LONGEST_CELL} characters."
    plain = plain_text(text)
    if is_spreadsheet_error(plain):
        return "Such a cell is a spreadsheet's error. Repair the formula that gave it."
    if plain == "*" or is_missing_label(plain):
        return (
            "Such a cell is blank, or says that its value is missing. Fill it in, with '<' and the "
            "limit if nothing was detected. Leaving such rows out could bias the fit."
        )
    if is_date(plain):
        return (
            "Such a cell is a date, which is what a spreadsheet makes of a range like 3-5. Format "
            "the column as text there, and type those cells again."
        )
    return (
        "Cells must look like '12.1', '<0.5', '>100', '100+', '3-5', '(3, 5]', '0.5 U' or 'ND', "
        "without units or other remarks. Correct those cells."
    )
