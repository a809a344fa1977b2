"""Event flags in any coding, read into booleans."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from skcensor._utils import Array, join_names, name_rows, warn
from skcensor.target._columns import refuse
from skcensor.target._text import INVISIBLE, as_text, is_spreadsheet_error, show

_WORDS = {"true": 1.0, "false": 0.0}
_MISSING = {"", "nan", "na", "n/a", "#n/a", "<na>", "null"}
_VISIBLE = str.maketrans("", "", INVISIBLE)
# Cyrillic and then Greek letters that print as Latin ones.
_AS_LATIN = str.maketrans(
    "\u0410\u0412\u0415\u041a\u041c\u041d\u041e\u0420\u0421\u0422\u0423\u0425\u0405\u0406\u0408"
    "\u0430\u0435\u043e\u0440\u0441\u0443\u0445\u0455\u0456\u0458\u0501"
    "\u0391\u0392\u0395\u0396\u0397\u0399\u039a\u039c\u039d\u039f\u03a1\u03a4\u03a5\u03a7\u03dc"
    "\u03bf",
    "ABEKMHOPCTYXSIJaeopcyxsijdABEZHIKMNOPTYXFo",
)
_AS_DIGIT = {"o": 0.0, "l": 1.0, "i": 1.0}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
# Words in the name of a column whose 1 means that the value was not seen.
_CENSORING_WORD = re.compile(
    r"cnsr|cens?|(?:is|right|left)?censor(?:ed|ing|ship)?(?:flag)?|susp(?:ended|ension)"
    r"|alive|survived|survivor|running|nondetect(?:ed|s)?|undetected|nd|bdl|bql|blq|bloq"
)
_NEGATIONS = {"not", "non", "no", "un"}


def read_flags(
    flags: Array, name: str, remedy: str, values: Array | None, event_value: Any = None
) -> Array:
    """True where ``flags`` is true, 1 or ``event_value``.

    ``remedy`` says what to do about other codes. ``values`` is the column that the flags describe.
    It is None for one block of a longer column, which turns off the checks that need every row.
    """
    if event_value is None and flags.dtype.kind in "biuf":
        seen = flags.astype(bool, copy=False)
        if seen is flags or (seen == flags).all():
            return seen

    codes, found = _factorize(flags, name)
    labels = [_normalise(label) for label in found]
    given = _as_list(event_value)
    wanted = [_normalise(label) for label in given]
    if values is not None and _seem_swapped(values, labels, wanted):
        raise ValueError(
            f"{name} looks like measured values and the first argument like flags, so the two "
            f"seem to be swapped. Give the values first, then {name}."
        )
    listed = join_names(map(show, found), shown=10)
    if not wanted:
        refuse(
            np.array([label not in (0, 1, None) for label in labels] + [False])[codes],
            f"{name} is not true/false or 1/0 in {{rows}}: its labels are {listed}. {remedy}",
        )
    refuse(
        np.array([label is None for label in labels] + [True])[codes],  # code -1 is a missing cell
        f"{name} is missing (NaN, blank or a spreadsheet's error) in {{rows}}. Fill in whether "
        "each value was seen or censored. Leaving such rows out could bias the fit.",
    )
    spellings = [_spellings(label) for label in found]
    for label in given:
        if values is not None and not any(_same(label, spelt) for spelt in spellings):
            raise ValueError(
                f"event_value {show(label)} does not occur in {name}, whose labels are {listed}. "
                "Pass the label that marks an event, or event=False if every row is censored."
            )
    _question_letters(name, codes, labels, wanted)
    is_event = [any(_same(label, spelt) for label in given or [1]) for spelt in spellings]
    return np.array(is_event)[codes]


def is_missing_label(label: Any) -> bool:
    """Whether text is blank, a word such as "n/a", or a spreadsheet's error."""
    return _normalise(label) is None


def question_name(flags: Any, name: str, remedy: str) -> None:
    """Warn if the name of the user's column says that it marks the censored rows."""
    title = getattr(flags, "name", None)
    if isinstance(title, str) and _names_censoring(title) and not _may_be_computed(flags):
        warn(
            f"{name} is the column {title!r}, whose name suggests that 1 or true marks a censored "
            f"row, but it is read as marking a value that was seen. {remedy}"
        )


def _names_censoring(title: str) -> bool:
    words = [word.lower() for word in _WORD.findall(title)]
    if _NEGATIONS.isdisjoint(words):
        return any(map(_CENSORING_WORD.fullmatch, words))
    return not {"detect", "detects", "detected"}.isdisjoint(words)


def _may_be_computed(flags: Any) -> bool:
    """Whether these may be ``~column`` or ``column == 0``, which keep the column's name."""
    if "bool" not in str(getattr(flags, "dtype", "")).lower():
        return False
    if not isinstance(flags, pd.Series):
        return True
    # Only a column that still lies in its table is a view of a two-dimensional array.
    return np.ndim(flags.to_numpy().base) != 2


def _question_letters(name: str, codes: Array, labels: list[Any], wanted: list[Any]) -> None:
    """Warn of a letter O, l or I where the event's code is the digit that it looks like."""
    typed = [
        label in _AS_DIGIT and _AS_DIGIT[label] in wanted and label not in wanted
        for label in labels
    ]
    if any(typed):
        warn(
            f"{name} has a letter that looks like the digit of event_value in "
            f"{name_rows(np.array(typed)[codes])}, and it is read as censored. Add it to "
            f"event_value, or give {name} as true and false."
        )


def _spellings(label: Any) -> tuple[Any, Any]:
    """A label normalised as it is, and with Latin letters for those that look like them."""
    in_latin = label.translate(_AS_LATIN) if isinstance(label, str) else label
    return _normalise(label), _normalise(in_latin)


def _same(label: Any, spellings: tuple[Any, Any]) -> bool:
    return any(own == other for own, other in zip(_spellings(label), spellings, strict=True))


def _as_list(labels: Any) -> list[Any]:
    if labels is None:
        return []
    return list(labels) if pd.api.types.is_list_like(labels) else [labels]


def _factorize(column: Array, name: str) -> tuple[Array, list[Any]]:
    cells = column if column.dtype in (np.int64, np.float64) else column.astype(object)
    try:
        codes, found = pd.factorize(cells.ravel())
    except TypeError as error:
        raise ValueError(f"{name} must hold one value a row, not a collection.") from error
    return codes.reshape(column.shape), found.tolist()


def _normalise(label: Any) -> Any:
    """A label without case or spaces; a number where it spells one; None where it is missing."""
    if not isinstance(label, str | bytes):
        return label
    text = unicodedata.normalize("NFKC", as_text(label)).translate(_VISIBLE)
    text = "".join(text.split()).casefold()
    if text in _MISSING or is_spreadsheet_error(text):
        return None
    try:
        return float(re.sub(r",00?$", "", text))  # 1,0 is 1 under a decimal comma
    except ValueError:
        return _WORDS.get(text, text)


def _seem_swapped(values: Array, labels: list[Any], wanted: list[Any]) -> bool:
    """Whether ``values`` would make better flags than the column that has ``labels``."""
    if values.ndim == 0 or all(
        isinstance(label, str) or label in (0, 1, 2, None) for label in labels
    ):
        return False
    others = [_normalise(label) for label in _factorize(values, "The first argument")[1]]
    return all(label in others for label in wanted) and all(
        label.isalpha() if isinstance(label, str) else label in (0, 1, 2) for label in others
    )
