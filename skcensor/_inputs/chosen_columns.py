"""Settings that choose some of the columns of X."""

from typing import Any

import numpy as np

from skcensor._likelihood.scaling import NO_COLUMNS
from skcensor._utils import Array, join_names


def chooses_none(chosen: Any) -> bool:
    return chosen is None or chosen is False or not np.size(chosen)


def find_columns(setting: str, chosen: Any, names: list[str]) -> Array:
    """The positions of the columns that a setting chooses by name, position, mask or "all"."""
    if isinstance(chosen, set | frozenset):
        raise ValueError(f"{setting} is a set, whose order changes from run to run. Give a list.")
    if chooses_none(chosen):
        return NO_COLUMNS
    if chosen is True or (isinstance(chosen, str) and chosen == "all" and "all" not in names):
        return np.arange(len(names))
    if np.asarray(chosen).dtype == bool and np.size(chosen) == len(names):
        return np.flatnonzero(chosen)

    positions: dict[Any, int] = {name: j for j, name in enumerate(names)}
    positions |= {j: j % len(names) for j in range(-len(names), len(names))}
    items = np.atleast_1d(np.asarray(chosen, dtype=object)).tolist()
    unknown = [item for item in items if isinstance(item, bool) or item not in positions]
    if unknown:
        raise ValueError(
            f"{setting} holds {join_names(map(repr, unknown))}, but the columns of X are "
            f"{join_names(map(repr, names), 12) or 'none'}. Give names, positions or a mask; "
            "in a pipeline, names need set_output(transform='pandas')."
        )
    return np.array(list(dict.fromkeys(positions[item] for item in items)))
