"""Frequency weights, which are None where every row counts once."""

from typing import Any

import numpy as np

from skcensor._utils import Array


def has_weight(weights: Array | None, shape: int | tuple[int, ...]) -> Array:
    """Which rows count at all."""
    return np.ones(shape, dtype=bool) if weights is None else weights > 0


def weights_or_ones(weights: Array | None, shape: int | tuple[int, ...]) -> Array:
    """The weight of each row."""
    return np.ones(shape) if weights is None else weights


def total_weight(weights: Array | None, n_rows: int) -> float:
    """The number of units that the rows stand for."""
    return float(n_rows if weights is None else weights.sum())


def take_rows(values: Any, rows: Any) -> Any:
    """Some rows of weights, or of anything else that may be None."""
    return None if values is None else values[rows]
