"""The training rows in a form that depends neither on their order nor on how they are counted.

Equal rows become one with their total weight, so that no copy of a held-out row is trained on.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from skcensor._utils import Array
from skcensor.target._bounds import BLANK, RIGHT, Bounds, read_bounds

# In a table of counts, a cell is cut into pieces that folds, bags and leaves can share out.
_LEAST_CUT = 10  # a smaller weight is left whole
_MOST_PIECES = 10_000  # in all


class TrainingRows(NamedTuple):
    X: Array
    y: Array
    weights: Array

    def take(self, rows: Array) -> "TrainingRows":
        return TrainingRows(self.X[rows], self.y[rows], self.weights[rows])

    def bounds(self) -> Bounds:
        return read_bounds(self.y, positive=True)


def in_standard_form(rows: TrainingRows) -> TrainingRows:
    """The distinct rows that say anything, in order of kind and then of time."""
    kinds = rows.bounds().kinds()
    keys = _feature_keys(rows.X)
    fields = [rows.y[name] for name in reversed(rows.y.dtype.names or ())]
    order = np.lexsort([keys, *fields, kinds])
    order = order[kinds[order] != BLANK] if (kinds != BLANK).any() else order
    y = rows.y[order]
    keys = keys[order]
    is_new = np.append(True, (y[1:] != y[:-1]) | (keys[1:] != keys[:-1]))
    weights = np.bincount(is_new.cumsum() - 1, rows.weights[order])

    # A row whose features no other has is left whole, or its pieces would give each other away.
    is_cell = (weights >= _LEAST_CUT) & pd.Series(keys[is_new]).duplicated(keep=False).to_numpy()
    pieces = np.floor(weights * min(_MOST_PIECES / weights.sum(), 1))
    pieces = np.where(is_cell, np.maximum(pieces, 1), 1).astype(np.intp)
    kept = order[is_new].repeat(pieces)
    return TrainingRows(rows.X[kept], rows.y[kept], (weights / pieces).repeat(pieces))


def _feature_keys(X: Array) -> Array:
    """A number for each row, which is the same for equal rows."""
    if not X.shape[1]:
        return np.zeros(len(X))
    return pd.util.hash_pandas_object(pd.DataFrame(X, copy=False), index=False).to_numpy()


def deal_folds(n_rows: int, n_folds: int, generator: np.random.Generator) -> Array:
    """A fold for each row. Each run of ``n_folds`` rows has one in every fold."""
    runs = np.tile(np.arange(n_folds), (n_rows // n_folds + 1, 1))
    return generator.permuted(runs, axis=1).ravel()[:n_rows]


def thinned(rows: TrainingRows, most: int) -> TrainingRows:
    """Evenly spaced rows of a standard form: up to ``most`` survivors, and as many others.

    The weights keep the balance between the two.
    """
    survives = rows.bounds().kinds() == RIGHT
    groups = [np.flatnonzero(~survives), np.flatnonzero(survives)]
    steps = np.array([len(group) // most + 1 for group in groups])
    kept = [group[step // 2 :: step] for group, step in zip(groups, steps, strict=True)]
    some = rows.take(np.concatenate(kept))
    factors = np.repeat(steps / steps[0], [len(group) for group in kept])
    return some._replace(weights=some.weights * factors)
