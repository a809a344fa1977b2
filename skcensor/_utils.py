"""Small helpers that every layer uses: messages, settings, warnings and imports."""

import importlib
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[Any]
_T = TypeVar("_T")
_SHOWN = 5
_collected: ContextVar[dict[type[Warning], str]] = ContextVar("collected")


def join_names(names: Iterable[object], shown: int = _SHOWN) -> str:
    """Join items as in prose, ``a, b and c``, and count those beyond the first few."""
    words = [str(name) for name in names]
    if len(words) > shown:
        words[shown:] = [f"{len(words) - shown} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def name_rows(mask: Array) -> str:
    """Name the first rows where ``mask`` holds, by position: ``row 3`` or ``rows 0 and 7``."""
    found = np.argwhere(np.atleast_1d(mask))
    names: list[object] = [at[0] if len(at) == 1 else tuple(at) for at in found[:_SHOWN].tolist()]
    if len(found) > _SHOWN:
        names.append(f"{len(found) - _SHOWN} more")
    return f"{'row' if len(found) == 1 else 'rows'} {join_names(names, _SHOWN + 1)}"


def check_option(name: str, value: object, options: Iterable[object]) -> None:
    """Refuse a setting that is not one of ``options``, and list them."""
    options = tuple(options)
    if not (isinstance(value, str | bool | np.bool_ | None) and value in options):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}.")


def check_number(
    name: str, value: Any, low: float = 0, high: float = np.inf, *, whole: bool = False
) -> None:
    """Refuse a setting that is not a finite number from ``low`` to ``high``, both included."""
    kinds = (int, np.integer) if whole else (int, float, np.integer, np.floating)
    if not (isinstance(value, kinds) and low <= value <= high and value != np.inf):
        limits = f"of at least {low}" if high == np.inf else f"from {low} to {high}"
        kind = "whole number" if whole else "number"
        raise ValueError(f"{name} must be a {kind} {limits}; got {value!r}.")


def check_positive(name: str, value: Any, high: float = np.inf) -> None:
    """Refuse a setting that is not a finite number above zero, and at most ``high``."""
    check_number(name, value, 0, high)
    if value == 0:
        raise ValueError(f"{name} must be above 0.")


def check_level(level: object) -> None:
    """Refuse a confidence level that is not strictly between 0 and 1."""
    if not (isinstance(level, float | np.floating) and 0 < level < 1):
        raise ValueError(f"level must be strictly between 0 and 1, such as 0.95; got {level!r}.")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the first caller outside this package."""
    collected = _collected.get(None)
    if collected is not None:
        collected.setdefault(category, message)
        return
    # NumPy's errstate, as a decorator, puts a call of its own between two of ours.
    inside = f"{Path(__file__).parent}{os.sep}", np.errstate.__call__.__code__.co_filename
    caller: FrameType | None = sys._getframe()
    level = 1
    while caller is not None and caller.f_code.co_filename.startswith(inside):
        caller = caller.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collect_warnings() -> Iterator[dict[type[Warning], str]]:
    """Hold our own warnings back, keeping the first of each category.

    Unlike ``warnings.catch_warnings``, this touches no global filter, so it is safe in threads.
    """
    token = _collected.set({})
    try:
        yield _collected.get()
    finally:
        _collected.reset(token)


def read_generator(random_state: Any) -> np.random.Generator:
    """A generator from a seed or from either kind of NumPy generator; never the global one."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31, size=4)
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError) as error:
        raise type(error)(
            "random_state must be None, a whole number from 0 up, or a NumPy generator, not "
            f"{random_state!r}."
        ) from error


def import_optional(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which could not be imported. Install "
            f'skcensor\'s {extra!r} extra: pip install ".[{extra}]" in a clone of skcensor.'
        ) from error


def dense(X: Any) -> Any:
    """A sparse matrix as an array; anything else as it is."""
    return X.toarray() if sparse.issparse(X) else X


def is_dask(value: object) -> bool:
    """Tell whether ``value`` is a Dask collection, without importing Dask."""
    return hasattr(type(value), "__dask_graph__")


def public(module: str) -> Callable[[_T], _T]:
    """Give a class or function its public import path, so that pickles outlive refactoring."""

    def rename(item: _T) -> _T:
        item.__module__ = module
        return item

    return rename
