"""Comparing the pandas indexes of a fit's inputs, except where scikit-learn has changed them.

A permuted target and a misaligned one look alike, and so do a transformer's new index and one that
the user has reset. Only the caller tells them apart, so it is looked at when the indexes differ.
"""

import traceback
from typing import Any

import numpy as np
import pandas as pd

from skcensor.target._columns import require_same_index


def require_aligned(**named: Any) -> None:
    """Refuse pandas inputs whose indexes differ. X and y must be passed under those names."""
    try:
        require_same_index(**named)
        return
    except ValueError:
        callers = _scikit_learn_callers()
    if _permuting(callers):
        named.pop("y", None)
    if "sklearn.pipeline" in {module for module, _ in callers} and _newly_numbered(named):
        del named["X"]
    require_same_index(**named)


def _scikit_learn_callers() -> list[tuple[str, str]]:
    """The module and name of each of scikit-learn's functions now running, innermost first."""
    calls = (
        (str(call.f_globals.get("__name__")), call.f_code.co_name)
        for call, _ in traceback.walk_stack(None)
    )
    return [(module, name) for module, name in calls if module.startswith("sklearn.")]


def _permuting(callers: list[tuple[str, str]]) -> bool:
    """Whether ``permutation_test_score`` has shuffled y.

    It scores the true y by a direct call, which stays checked, and the others through joblib.
    """
    names = [name for _, name in callers]
    if "_permutation_test_score" not in names:
        return False
    outer = names[names.index("_permutation_test_score") + 1 :]
    return outer[:1] != ["permutation_test_score"]


def _newly_numbered(named: dict[str, Any]) -> bool:
    """Whether X is numbered from zero, and its partners are not those same rows in disorder."""
    X = named.get("X")
    if not (isinstance(X, pd.DataFrame) and X.index.equals(pd.RangeIndex(len(X)))):
        return False
    partners = (value for value in named.values() if isinstance(value, pd.Series | pd.DataFrame))
    others = (value.index for value in partners if not value.index.equals(X.index))
    return not any(np.all(index.isin(X.index)) for index in others)
