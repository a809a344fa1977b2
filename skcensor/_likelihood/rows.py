"""Each row's log-likelihood, log(P(set) / P(window)), with its derivatives. Nothing here sees X.

Censoring and truncation are written here once. A model supplies only its log density and its two
log tails, as a ``RowModel``.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from skcensor._likelihood.sets import Sets, part
from skcensor._likelihood.terms import VALUE, blank_terms, pairs
from skcensor._utils import Array
from skcensor.target._bounds import EXACT, LEFT, RIGHT, Bounds, classify

# Each predictor has a value for each row, or one scalar for all.
Predictors = Sequence[Any]
RowFunction = Callable[[Array, Predictors, Array], None]

_UNDERFLOW = 1e-200  # a log survival closer to zero than this is about to lose its digits
# An interval is narrow if the log tail changes across it by less than this share of itself.
# Density times width then errs less than the difference, provided that the density is flat.
_NARROW = 3e-5
_FLAT = 5e-5  # the most that the log density may change from the middle to an end


def parts(predictors: Predictors, rows: Any) -> Predictors:
    """The predictors of some rows."""
    return [values[rows] if isinstance(values, np.ndarray) else values for values in predictors]


class RowModel(ABC):
    """The distribution of u, the (log) time less an origin, given a row's predictors.

    The three functions take u of shape (rows,), and fill ``out`` with the terms that ``terms.py``
    lays out. Callers silence floating-point warnings.
    """

    n_predictors: int

    @abstractmethod
    def log_pdf(self, u: Array, predictors: Predictors, out: Array) -> None: ...

    @abstractmethod
    def log_sf(self, u: Array, predictors: Predictors, out: Array) -> None: ...

    @abstractmethod
    def log_cdf(self, u: Array, predictors: Predictors, out: Array) -> None: ...

    def set_terms(self, sets: Sets, predictors: Predictors) -> Array:
        """The terms of each sorted row's set: of its log density, or else its log probability.

        A mixture should override this to add up its components' probabilities, as a difference of
        its own tails loses digits between components.
        """
        terms = blank_terms(self.n_predictors, len(sets.u))
        for kind, span in enumerate(sets.spans):
            if span.start == span.stop:
                continue
            u = sets.u[span]
            own = parts(predictors, span)
            out = terms[:, span]
            if kind == EXACT:
                self.log_pdf(u, own, out)
            elif kind == RIGHT:
                self.log_sf(u, own, out)
            elif kind == LEFT:
                self.log_cdf(u, own, out)
            else:
                self._interval(u, sets.u_upper, sets.width, own, out)
        return terms

    def window_terms(self, windows: Sets, predictors: Predictors) -> Array:
        """The terms of each truncation window, which differ where a set says more than a time."""
        return self.set_terms(windows, predictors)

    def _interval(
        self, lower: Array, upper: Array, width: Array, predictors: Predictors, out: Array
    ) -> None:
        """Fill ``out`` with the terms of log P(lower < u <= upper)."""
        # Log survival keeps its digits in both tails, until the lower tail underflows.
        beyond, narrow = self._difference(self.log_sf, lower, upper, predictors, out)

        (rows,) = (beyond > -_UNDERFLOW).nonzero()
        if len(rows):
            redone = blank_terms(self.n_predictors, len(rows))
            own = parts(predictors, rows)
            _, narrow[rows] = self._difference(self.log_cdf, upper[rows], lower[rows], own, redone)
            out[:, rows] = redone

        (rows,) = narrow.nonzero()
        if len(rows):
            redone, flat = self._density_times(lower[rows], width[rows], parts(predictors, rows))
            out[:, rows[flat]] = redone[:, flat]

    def _difference(
        self, tail: RowFunction, near: Array, far: Array, predictors: Predictors, out: Array
    ) -> tuple[Array, Array]:
        """Fill ``out`` with the terms of log(tail(near) - tail(far)).

        With N and F the two log tails, D = F - N and odds = 1 / (exp(-D) - 1)::

            value = N - log(1 + odds)
            first = N' - odds D'
            second = N'' - odds D'' - odds (1 + odds) D' D'

        Returns F, and which intervals are narrow.
        """
        at_near, at_far = self._evaluate(tail, [near, far], predictors)
        change = at_far - at_near
        drop = np.abs(change[VALUE])
        odds = 1 / np.expm1(drop)
        if not odds.all():
            change[:, odds == 0] = 0.0  # the far tail is empty, and its derivatives may be infinite

        times_odds = change * odds
        np.subtract(at_near, times_odds, out=out)
        times_one_plus_odds = np.add(change, times_odds, out=change)
        for both, one, other in pairs(self.n_predictors):
            out[both] -= times_odds[one] * times_one_plus_odds[other]
        out[VALUE] = at_near[VALUE] - np.log1p(odds)
        return at_far[VALUE], drop <= -_NARROW * at_near[VALUE]

    def _density_times(
        self, lower: Array, width: Array, predictors: Predictors
    ) -> tuple[Array, Array]:
        """The terms of log(density * width) at each middle, and where the density is flat."""
        places = [lower, lower + width / 2, lower + width]
        start, middle, end = self._evaluate(self.log_pdf, places, predictors)
        change = np.abs([start[VALUE], end[VALUE]] - middle[VALUE]).max(axis=0)
        middle[VALUE] += np.log(width)
        return middle, change < _FLAT

    def _evaluate(
        self, function: RowFunction, places: list[Array], predictors: Predictors
    ) -> list[Array]:
        """The terms at several places for each row. One call serves all, as calls can be dear."""
        count = len(places)
        n_rows = len(places[0])
        repeated = [
            np.concatenate([values] * count) if isinstance(values, np.ndarray) else values
            for values in predictors
        ]
        terms = blank_terms(self.n_predictors, count * n_rows)
        function(np.concatenate(places), repeated, terms)
        return [terms[:, i * n_rows : (i + 1) * n_rows] for i in range(count)]


class Rows:
    """Observations ready for the likelihood: their sets, and their truncation windows.

    In ``sets``, a bound on the edge of the row's window is open, as starting values and questions
    of existence need. Truncated rows are evaluated by their bounds as they are.
    """

    def __init__(self, bounds: Bounds, kinds: Array, log_time: bool, origin: Any) -> None:
        self.sets = Sets(bounds.lower, bounds.upper, kinds, log_time, origin)
        self.truncated = bounds.truncated
        if not self.truncated:
            return
        order = self.sets.order

        def sort_again(lower: Array, upper: Array) -> Sets:
            plain_kinds = classify(lower[order], upper[order], bounds.floor, np.inf)
            return Sets(lower[order], upper[order], plain_kinds, log_time, part(origin, order))

        self._seen = sort_again(bounds.lower, bounds.upper)
        self._windows = sort_again(*bounds.window())

    def terms(self, model: RowModel, predictors: Predictors) -> Array:
        """The terms of log(P(set) / P(window)). Predictors and terms are of the sorted rows."""
        if not self.truncated:
            return model.set_terms(self.sets, predictors)
        terms = blank_terms(model.n_predictors, len(self.sets.u))
        rows = self._seen.order
        terms[:, rows] = model.set_terms(self._seen, parts(predictors, rows))
        rows = self._windows.order  # those that are truncated
        terms[:, rows] -= model.window_terms(self._windows, parts(predictors, rows))
        return terms
