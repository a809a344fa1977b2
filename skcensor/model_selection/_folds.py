"""Cross-validation folds that share out the events."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import KFold

from skcensor._inputs.arguments import read_target, require_row_order, split_arguments
from skcensor._utils import Array, public, read_generator, warn
from skcensor.target._bounds import BLANK, RIGHT, read_bounds


@public("skcensor.model_selection")
class CensoredKFold(KFold):
    """K-fold cross-validation, stratified by kind of observation and by time.

    The rows of each kind (exact, or left-, interval- or right-censored) are sorted by time and
    dealt to the folds in turn. The folds' sizes differ by at most one, and so do their counts of
    each kind and of events, which are the rows known to have failed.

    Parameters
    ----------
    n_splits : int, default=5
        The number of folds.
    shuffle : bool, default=False
        Whether to deal each round in a random order.
    random_state : int, numpy.random.Generator or RandomState, optional
        The seed or generator for ``shuffle``.

    Examples
    --------
    >>> from skcensor import right_censored
    >>> y = right_censored([1, 2, 3, 4, 5, 6], [1, 1, 0, 0, 0, 0])
    >>> [test.tolist() for _, test in CensoredKFold(2).split(y)]
    [[0, 2, 4], [1, 3, 5]]
    """

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Array, Array]]:
        """Generate the training and test rows of each fold.

        Parameters
        ----------
        X : array-like of shape (rows, features), or None
            Used only for its length. The target may stand here alone.
        y : censored target of shape (rows,)
            Anything that ``as_censored`` accepts.
        groups : None
            Ignored, with a warning. ``GroupKFold`` keeps groups together.

        Yields
        ------
        train, test : ndarray
            Row positions, in increasing order.
        """
        if groups is not None:
            warn("CensoredKFold ignores groups. Use GroupKFold to keep each group in one fold.")
        X, y = split_arguments(X, y)
        require_row_order(y, "folds")
        target, _ = read_target(X, y, None)
        folds = self._deal(target)
        for fold in range(self.n_splits):
            yield np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)

    def _deal(self, y: Array) -> Array:
        """The fold of each row."""
        n_rows = len(y)
        if self.n_splits > n_rows:
            raise ValueError(
                f"n_splits={self.n_splits} is more than the number of samples, {n_rows}. Lower it."
            )
        bounds = read_bounds(y).with_floor_from_data()
        kinds = bounds.kinds()
        survived = np.isin(kinds, [RIGHT, BLANK])
        self._warn_of_few_events(int(np.count_nonzero(~survived)))

        rng = read_generator(self.random_state)
        ties = rng.random(n_rows) if self.shuffle else np.arange(n_rows)
        # The last key comes first: the events stay together, and so does each kind among them.
        order = np.lexsort((ties, bounds.lower, bounds.upper, kinds, survived))
        if self.shuffle:
            order = order[_shuffle_rounds(kinds[order], self.n_splits, rng)]
        folds = np.empty(n_rows, dtype=np.intp)
        folds[order] = np.arange(n_rows) % self.n_splits
        return folds

    def _warn_of_few_events(self, n_events: int) -> None:
        if n_events < self.n_splits:
            events = "event" if n_events == 1 else "events"
            warn(
                f"y has only {n_events} {events}, so some of the {self.n_splits} test folds have "
                "none. Lower n_splits."
            )


def _shuffle_rounds(kinds: Array, n_splits: int, rng: np.random.Generator) -> Array:
    """An order for rows that are grouped by kind, which shuffles each round of ``n_splits``.

    Rounds start afresh with each kind, so each fold keeps its count of each kind.
    """
    places = np.arange(len(kinds))
    _, kind_starts, kind_of_row = np.unique(kinds, return_index=True, return_inverse=True)
    place_in_round = (places - kind_starts[kind_of_row]) % n_splits
    return np.lexsort((rng.random(len(kinds)), places - place_in_round))
