"""The standard deviation of a continuous law, by quadrature of its survival curve.

The variance is twice the integral of d * P(beyond the mean by d), over the distance d on each
side of the mean. Nothing cancels in that, however narrow the law.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from skcensor._utils import Array

if TYPE_CHECKING:
    from skcensor.distributions._laws.base import RowLaws

# Nodes in u, the log of the distance over a typical one. They crowd in the bulk, where a hazard
# may jump, and reach u = 1e9.
_GAP = 0.02
_STEPS = _GAP * np.arange(-275, 1150)
_NODES = 0.2 * np.sinh(_STEPS)
_WEIGHTS = 0.2 * np.cosh(_STEPS) * _GAP
_FAR = 150.0  # the last u at which a law is asked; beyond it, its tail is continued as a power
_PROBE_GAP = 10.0  # in u, between the places at which that power is measured
_SAME_POWER = 1e-9
_NEGLIGIBLE = 1e-18  # of the variance, for the integrand at the last u
_CELLS = 2**16  # rows by nodes at a time, which bounds the memory


def std_from_survival(laws: "RowLaws", lower: Array) -> Array:
    """The standard deviation given T > lower. It is NaN if it rests on a tail out of reach."""
    lower = np.maximum(lower, 0) if laws.positive else lower
    start = laws.log_sf(lower)
    mean = laws.mean_between(lower, np.full((1, 1), np.inf))
    endless = mean == np.inf
    mean = np.where(endless, np.maximum(lower, 0) + 1, mean)
    first, median, third = np.hsplit(laws.time_at(start + np.log([[0.75, 0.5, 0.25]])), 3)
    unit = np.maximum(third - first, mean - median)
    log_room = np.log((mean - lower) / unit)

    def above(u: Array) -> Array:
        return 2 * u + laws.log_sf(mean + unit * np.exp(u)) - start

    def below(u: Array) -> Array:
        # The squeeze brings the distance within the room that there is below the mean.
        log_squeeze = -np.logaddexp(0, u - log_room)
        fall = laws.log_sf(mean - unit * np.exp(u + log_squeeze)) - start
        return 2 * u + 3 * log_squeeze + np.log(-np.expm1(np.minimum(fall, 0)))

    near = _NODES <= _FAR
    area = _integrate(above, near, len(unit)) + _integrate(below, near, len(unit))
    probes = above(_FAR - _PROBE_GAP * np.array([[2.0, 1.0, 0.0]]))
    last = probes[:, 2:]
    matters = np.exp(last) > _NEGLIGIBLE * area
    if matters.any():
        earlier, decay = np.hsplit(-np.diff(probes) / _PROBE_GAP, 2)
        rest = _integrate(lambda u: last - decay * (u - _FAR), ~near, len(unit))
        rest = np.where(decay > _SAME_POWER, rest, np.inf)
        rest = np.where(np.abs(decay - earlier) < _SAME_POWER, rest, np.nan)
        area = area + np.where(matters, rest, 0.0)
    return np.where(endless, np.inf, unit * np.sqrt(2 * area))


def _integrate(log_integrand: Callable[[Array], Array], chosen: Array, n_rows: int) -> Array:
    """The rule's sum over the chosen nodes, of shape (rows, 1)."""
    nodes = _NODES[None, chosen]
    weights = _WEIGHTS[chosen, None]
    size = max(_CELLS // n_rows, 1)
    total: Any = 0.0
    for first in range(0, len(weights), size):
        block = slice(first, first + size)
        total = total + np.exp(log_integrand(nodes[:, block])) @ weights[block]
    return total
