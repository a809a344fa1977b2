"""The Aalen-Johansen estimate of cumulative incidence, and its infinitesimal jackknife.

At each event time the incidence F of a cause gains S(t-) * d_cause / n. Its variance is the
weighted sum of squares of each row's influence: the derivative of F(t) in that row's weight. That
is ``a - F(t) * b``, where a and b are sums over the event times so far at which the row is at risk.
So running sums give the variance at every time in one pass, with late entry too.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skcensor._models.nonparametric.product_limit import RiskTable, covering_sum, risk_sets
from skcensor._utils import Array
from skcensor.target._bounds import Bounds


class Incidence(NamedTuple):
    """Figures just after each event time. All but the last have the shape (causes, times)."""

    n_event: Array
    values: Array
    errors: Array
    survival_errors: Array


def aalen_johansen(
    table: RiskTable, bounds: Bounds, weights: Array, codes: Array, n_causes: int
) -> Incidence:
    """From the rows of a risk table, and the code of each one's cause."""
    jackknife = _Jackknife(table, bounds, weights)
    failures = codes[bounds.exact]
    survival = table.survival()
    per_failure = np.append(1.0, survival[:-1]) / table.n_risk

    n_event = np.array([jackknife.add_up(failures == k) for k in range(n_causes)])
    gains = per_failure * n_event
    values = np.minimum(gains.cumsum(axis=1), 1.0)
    errors = [
        jackknife.errors(values[k], gains[k], (failures == k) * per_failure[jackknife.own_time])
        for k in range(n_causes)
    ]
    of_any = jackknife.errors(
        1 - survival, per_failure * table.n_event, per_failure[jackknife.own_time]
    )
    return Incidence(n_event, values, np.array(errors), np.where(survival > 0, of_any, 0.0))


class _Jackknife:
    """What the influences on every curve of one sample share."""

    def __init__(self, table: RiskTable, bounds: Bounds, weights: Array) -> None:
        _, self._start, stop = risk_sets(bounds.lower, bounds.exact, bounds.entry)
        self._table = table
        self._weights = weights
        self._failed = bounds.exact
        self._failures = np.flatnonzero(self._failed)
        self._stop = stop
        self.own_time = stop[self._failed]  # the position of each failure among the event times
        # What a failure takes from the log survival. Once nothing is left it no longer matters.
        n_beyond = table.n_beyond
        self._drop = np.divide(1, n_beyond, out=np.zeros(len(n_beyond)), where=n_beyond > 0)

    def add_up(self, values: Array) -> Array:
        """The weighted sum at each event time of a value for each failure."""
        weighted = values * self._weights[self._failures]
        return np.bincount(self.own_time, weighted, len(self._drop))

    def errors(self, curve: Array, gains: Array, own_gain: Array) -> Array:
        """Those of a curve with these steps, of which each failure supplies ``own_gain``."""
        table = self._table
        size = len(curve)
        start = self._start
        stop = self._stop
        # (a, b) of a row that has been at risk from the first, before any event and after each.
        b_steps = -table.n_event / table.n_risk * self._drop
        a_steps = curve * b_steps - gains / table.n_risk
        running = np.pad(np.cumsum([a_steps, b_steps], axis=1), [(0, 0), (1, 0)])

        def at_risk(values: Array) -> Array:
            return covering_sum(start, stop, self._weights * values, size)

        def gone(values: Array) -> Array:
            return np.bincount(stop, self._weights * values, size + 1).cumsum()[:size]

        def squares(total: Callable[[Array], Array], a: Array, b: Array) -> Array:
            return total(a * a) - 2 * curve * total(a * b) + curve**2 * total(b * b)

        # A row still at risk has the running influence, and one that has gone keeps its last.
        now = running[0, 1:] - curve * running[1, 1:]
        variance = table.n_beyond * now**2
        a, b = running.take(stop + self._failed, axis=1)
        drop = self._drop[self.own_time]
        a[self._failures] += own_gain + curve[self.own_time] * drop
        b[self._failures] += drop
        if start.any():  # a late row lacks what had built up by its entry
            a_missed, b_missed = running.take(start, axis=1)
            variance -= 2 * now * (at_risk(a_missed) - curve * at_risk(b_missed))
            variance += squares(at_risk, a_missed, b_missed)
            a -= a_missed
            b -= b_missed
        return np.sqrt(np.maximum(variance + squares(gone, a, b), 0.0))


@np.errstate(all="ignore")
def incidence_limit(values: Array, errors: Array, z: float) -> Array:
    """The log-log limit at z standard errors, of curves of shape (causes, levels).

    At zero and at one the formula claims certainty, so the limit of the nearest level between them
    is taken, which holds there too.
    """
    limits = values ** np.exp(z * errors / (values * np.log(values)))
    inside = (values > 0) & (values < 1)
    if z > 0:
        nearest = np.where(inside, limits, 1.0)[np.arange(len(values)), inside.argmax(axis=1)]
        return np.where(inside, limits, np.where(values > 0, 1.0, nearest[:, None]))
    last = inside.shape[1] - 1 - inside[:, ::-1].argmax(axis=1)
    nearest = np.where(inside, limits, 0.0)[np.arange(len(values)), last]
    return np.where(inside, limits, np.where(values > 0, nearest[:, None], 0.0))
