"""A progress bar, shown only on request."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_BAR = "{desc} {elapsed}<{remaining} [{bar:30}] {n_fmt}/{total_fmt}"
_COUNTER = "{desc} {elapsed} {n_fmt}"


@contextmanager
def progress_bar(label: str | None, total: int | None = None) -> Iterator[Callable[..., Any]]:
    """Yield a function that advances the bar by so many steps. Without a label it shows nothing."""
    if label is None:
        yield lambda steps=1: None
        return
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # or else a thread would outlive the bar

    with Bar(total=total, desc=label, bar_format=_COUNTER if total is None else _BAR) as bar:
        yield bar.update
