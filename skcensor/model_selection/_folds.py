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
        folds = self._deal(read_target(X, y, None)[0])
        for fold in range(self.n_splits):
            yield np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)

    def _deal(self, y: Array) -> Array:
        """The fold of each row."""
        n, k = len(y), self.n_splits
        if k > n:
            raise ValueError(f"n_splits={k} is more than the number of samples, {n}. Lower it.")
        bounds = read_bounds(y).with_floor_from_data()
        kinds = bounds.kinds()
        survived = np.isin(kinds, [RIGHT, BLANK])
        if (n_events := n - int(survived.sum())) < k:
            warn(
                f"y has only {n_events} event{'s' * (n_events != 1)}, so some of the {k} test "
                "folds have none. Lower n_splits."
            )
        rng = read_generator(self.random_state)
        ties = rng.random(n) if self.shuffle else np.arange(n)
        order = np.lexsort((ties, bounds.lower, bounds.upper, kinds, survived))
        if self.shuffle:
            # Rounds start afresh with each kind, so shuffling them keeps each kind's counts.
            _, first, kind = np.unique(kinds[order], return_index=True, return_inverse=True)
            round_start = np.arange(n) - (np.arange(n) - first[kind]) % k
            order = order[np.lexsort((rng.random(n), round_start))]
        folds = np.empty(n, dtype=np.intp)
        folds[order] = np.arange(n) % k
        return folds
