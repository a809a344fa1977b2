"""Which of very many points to draw, and how large."""

import numpy as np

from skcensor._utils import Array

_MOST_POINTS = 2000  # more cannot be told apart, and would only slow the drawing


def spread_out(count: int, most: int = _MOST_POINTS) -> Array:
    """At most ``most`` evenly spaced positions below ``count``, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def with_tails(count: int) -> Array:
    """Positions of sorted points to draw: all of both tails, and enough of the crowd between."""
    lower_tail = np.arange(min(count, _MOST_POINTS // 4))
    upper_tail = count - 1 - lower_tail
    crowd = spread_out(count, _MOST_POINTS // 2)
    return np.unique(np.concatenate([lower_tail, upper_tail, crowd]))


def marker_size(count: int) -> float:
    """Markers shrink from 5 points to 2.5 as their number grows from 50 to 1,000."""
    return float(np.interp(count, [50, 1000], [5, 2.5]))
