"""Reading a regression's ``fixed``: the coefficients and shapes that the user knows."""

from collections.abc import Mapping
from math import isfinite
from numbers import Integral, Real
from typing import Any

import numpy as np

from skcensor._records.fixed import NOTHING_FIXED, Fixed
from skcensor._utils import join_names


def read_fixed(given: Any, coefficients: list[str], shapes: list[str]) -> Fixed:
    """Check the setting against the names of the coefficients, and of the shapes it may hold."""
    if given is None:
        return NOTHING_FIXED
    if not isinstance(given, Mapping):
        raise ValueError(f"fixed must be a dict from names to values, or None; got {given!r}.")
    positions = {name: column for column, name in enumerate(coefficients)}
    values: dict[int | str, float] = {}
    for name, value in given.items():
        if _is_number(name, Integral) and -len(coefficients) <= name < len(coefficients):
            key: int | str = int(name) % len(coefficients)
        elif isinstance(name, str) and (name in positions or name in shapes):
            key = positions.get(name, name)
        else:
            raise _unknown(name, coefficients, shapes)
        if not (_is_number(value, Real) and isfinite(value)):
            raise ValueError(f"fixed[{name!r}] must be a finite number; got {value!r}.")
        if key in values:
            raise ValueError(f"fixed holds {name!r} twice, by name or position. Give it once.")
        values[key] = float(value)
    names = [coefficients[key] if isinstance(key, int) else key for key in values]
    return Fixed(values, names)


def _is_number(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool | np.bool_)


def _unknown(name: Any, coefficients: list[str], shapes: list[str]) -> ValueError:
    allowed = join_names(map(repr, [*shapes, *coefficients]), 12) or "nothing"
    return ValueError(
        f"fixed has {name!r}, but this model can hold {allowed}. Give a column by name or "
        "position; in a pipeline, names need set_output(transform='pandas')."
    )
