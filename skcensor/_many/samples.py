"""The samples of ``fit_many``: the rows of a 2-D target, or the groups of a 1-D one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from skcensor._inputs.labels import read_labels
from skcensor._utils import Array
from skcensor.target._columns import check_weights
from skcensor.target._weights import take_rows

_CHUNK_CELLS = 2**16  # rows fitted together: enough to hide Python, few enough for the cache


class Samples:
    """``index`` labels the samples, and ``sizes`` counts the rows of each."""

    def __init__(self, y: Array, groups: Any, sample_weight: Any) -> None:
        if (y.ndim == 1) == (groups is None):
            raise ValueError(
                "fit_many needs either a 2-D y with a sample in each row, or a 1-D y with groups; "
                f"got y of shape {y.shape} {'without' if groups is None else 'with'} groups."
            )
        if y.ndim == 2 and np.shape(sample_weight) == y.shape[1:]:
            sample_weight = np.broadcast_to(sample_weight, y.shape)
        self._y = y
        self._weights = check_weights(sample_weight, y.shape)
        if groups is None:
            self.index = pd.RangeIndex(len(y))
            self.sizes = np.full(len(y), y.shape[1])
        else:
            codes, self.index = read_labels("groups", groups, len(y))
            self.sizes = np.bincount(codes)
            self._order = np.argsort(codes, kind="stable")
            self._starts = np.cumsum(self.sizes) - self.sizes

    def take(self, chosen: Array) -> tuple[Array, Array | None]:
        """The 2-D target and weights of some samples; shorter ones are padded without weight."""
        if self._y.ndim == 2:
            in_a_run = chosen[-1] - chosen[0] == len(chosen) - 1
            rows: Any = slice(chosen[0], chosen[-1] + 1) if in_a_run else chosen
            return self._y[rows], take_rows(self._weights, rows)
        sizes = self.sizes[chosen, None]
        place = np.arange(sizes.max())
        rows = self._order[self._starts[chosen, None] + np.minimum(place, sizes - 1)]
        if self._weights is None and sizes.min() == len(place):
            return self._y[rows], None
        weights = 1.0 if self._weights is None else self._weights[rows]
        return self._y[rows], (place < sizes) * weights

    def chunks(self, chosen: Array) -> Iterator[Array]:
        """Batches of samples of like size, small enough to bound the memory."""
        chosen = chosen[np.argsort(self.sizes[chosen], kind="stable")]
        while len(chosen):
            candidates = chosen[: _CHUNK_CELLS // self.sizes[chosen[0]] + 1]
            padded_cells = self.sizes[candidates] * np.arange(1, len(candidates) + 1)
            count = max(np.count_nonzero(padded_cells <= _CHUNK_CELLS), 1)
            yield chosen[:count]
            chosen = chosen[count:]
