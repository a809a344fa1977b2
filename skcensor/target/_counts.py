"""Classes of whole numbers, such as ``<3``, ``3-5`` and ``6+``, as sets (lower, upper]."""

from typing import NamedTuple

import numpy as np

from skcensor._utils import Array

_SMALL_COUNT = 10  # beyond it, a run of whole numbers is as likely to be days or rounded readings
_RUN = 3  # successive whole numbers that must lead up to a class


class Classes(NamedTuple):
    """The ends of each cell as they are written, and whether the cell holds them."""

    lower: Array
    upper: Array
    holds_lower: Array
    holds_upper: Array

    def fractional(self) -> Array:
        """Which cells have an end that is not a whole number."""
        return (self.lower != np.floor(self.lower)) | (self.upper != np.floor(self.upper))

    def first(self) -> Array:
        """The least whole number in each cell."""
        return np.where(self.holds_lower, self.lower, self.lower + 1)

    def last(self) -> Array:
        """The greatest whole number in each cell."""
        return np.where(self.holds_upper, self.upper, self.upper - 1)

    def as_counts(self) -> tuple[Array, Array]:
        """The bounds (lower, upper] that hold the same whole numbers. No cell may be empty."""
        exact = self.lower == self.upper
        return np.where(exact, self.lower, self.first() - 1), self.last()


def look_like_counts(classes: Classes) -> Array:
    """The cells that would read otherwise as counts, if the column seems to be a table of counts.

    Whole days with suspensions, and rounded readings with non-detects, are common and must pass.
    So the cells must be disjoint classes of whole numbers, and show one more sign of counts.
    """
    nowhere = np.zeros(classes.lower.shape, dtype=bool)
    if classes.fractional().any() or (classes.upper < 0).any():
        return nowhere
    lower, upper = classes.as_counts()
    changed = (lower != classes.lower) | (upper != classes.upper)
    if not changed.any():
        return nowhere
    # Complex numbers sort by the real part and then the imaginary, so these are the distinct pairs.
    pairs = np.empty(changed.size, dtype=complex)
    pairs.real = classes.first().ravel()
    pairs.imag = classes.last().ravel()
    distinct, example = np.unique(pairs, return_index=True)
    if (distinct.real[1:] <= distinct.imag[:-1]).any():
        return nowhere
    table = Classes(*(field.ravel()[example] for field in classes))
    return changed if _shows_counts(table) else nowhere


def _shows_counts(table: Classes) -> bool:
    """Whether ordered classes have a zero, a step (1-2, 3-4), or a run (1, 2, 3, 4+)."""
    exact = table.lower == table.upper
    values = table.lower[exact]
    if (values == 0).any():
        return True
    one_apart = table.lower[1:] == table.upper[:-1] + 1
    if (one_apart & ~exact[1:] & ~exact[:-1]).any():
        return True
    steps = np.arange(1, _RUN + 1)
    small = values[values <= _SMALL_COUNT + _RUN]
    run_below = np.isin(table.first()[~exact, None] - steps, small).all(axis=1)
    run_above = np.isin(table.last()[~exact, None] + steps, small).all(axis=1)
    return bool((run_below | run_above).any())
