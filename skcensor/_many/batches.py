"""Long work in batches, spread over joblib, with a progress bar on request."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Any, TypeVar

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

from skcensor._progress import progress_bar
from skcensor._utils import collect_warnings, read_generator

_T = TypeVar("_T")
_MOST_RESAMPLES = 50  # that share a seed and a task
_MOST_CELLS = 2**20  # rows of resamples held at once


def batch_sizes(total: int, most: int) -> list[int]:
    """Split ``total`` items into batches of ``most``, and a last one of the rest."""
    return np.diff([*range(0, total, most), total]).tolist()


def run_batches(
    work: Callable[..., _T],
    batches: Iterable[tuple[Any, ...]],
    sizes: Sequence[int],
    n_jobs: int | None,
    label: str | None = None,
) -> list[_T]:
    """``work(*batch)`` for each batch, in order. With a ``label``, a bar counts their sizes."""
    tasks = (delayed(work)(*batch) for batch in batches)
    if label is None:
        return Parallel(n_jobs=n_jobs)(tasks)
    # Not every backend can yield results as they come, so the bar moves in rounds.
    step = 2 * effective_n_jobs(n_jobs)
    results = []
    with Parallel(n_jobs=n_jobs) as parallel, progress_bar(label, sum(sizes)) as advance:
        for start in range(0, len(sizes), step):
            results += parallel(islice(tasks, step))
            advance(sum(sizes[start : start + step]))
    return results


def resample(
    work: Callable[[np.random.Generator, int], Sequence[_T]],
    n_resamples: int,
    n_rows: int,
    random_state: Any,
    n_jobs: int | None,
    label: str | None,
) -> list[_T]:
    """The results of ``work(generator, count)``, one for each resample. Refits do not warn.

    Neither the batches nor their seeds depend on ``n_jobs``.
    """
    sizes = batch_sizes(n_resamples, int(np.clip(_MOST_CELLS // n_rows, 1, _MOST_RESAMPLES)))
    seeds = read_generator(random_state).integers(2**63, size=len(sizes)).tolist()
    batches = [(work, seed, size) for seed, size in zip(seeds, sizes, strict=True)]
    found = run_batches(_without_warnings, batches, sizes, n_jobs, label)
    return [result for batch in found for result in batch]


def _without_warnings(work: Callable[[np.random.Generator, int], _T], seed: int, count: int) -> _T:
    with collect_warnings():
        return work(np.random.default_rng(seed), count)
