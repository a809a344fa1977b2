"""E[T | lower < T <= upper] by quadrature: of the quantiles, or of the survival curve.

Both sum a few nodes at a time, so that their memory does not grow with the number of nodes.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.polynomial import legendre
from sklearn.utils import gen_batches

from skcensor._numerics.tanh_sinh import tanh_sinh
from skcensor._utils import Array
from skcensor.distributions._analytic.noise import JUST_BELOW_ZERO

if TYPE_CHECKING:
    from skcensor.distributions._laws.base import RowLaws

_NEAR = tanh_sinh(-20, 20, gap=0.165)
_FAR_NODES, _FAR_WEIGHTS = legendre.leggauss(40)
_MOST_HAZARD = 600.0  # beyond it the survival probability nears the smallest float
_SETTLED_QUANTILES = 1e-14  # the largest share of the mean that the last node may hold
_SHORT_SPAN = 30.0  # of cumulative hazard; the nodes resolve any tail over so little

# So gentle a rule keeps many nodes in the bulk, where a hazard may jump.
_AREA = tanh_sinh(-375, 375, gap=0.02, sharpness=0.2)
_CELLS = 2**14  # values by nodes at a time
_SETTLED_AREA = 1e-6  # the largest share of the area that the last node may hold


def _hazard_nodes(span: Array) -> Iterator[tuple[Array, Array]]:
    """Nodes and weights on (0, span): tanh-sinh up to 1, then Gauss-Legendre in the log."""
    near_span = np.minimum(span, 1)
    for node, weight in zip(_NEAR.nodes, _NEAR.weights, strict=True):
        yield near_span * node, near_span * weight
    log_far_span = np.log(np.clip(span, 1, _MOST_HAZARD))
    if log_far_span.any():
        for node, weight in zip(_FAR_NODES, _FAR_WEIGHTS, strict=True):
            hazard = near_span * np.exp(log_far_span * (node + 1) / 2)
            yield hazard, hazard * log_far_span * weight / 2


def mean_from_quantiles(laws: "RowLaws", lower: Array, upper: Array) -> tuple[Array, Array]:
    """The integral of ``time_at`` over the cumulative hazard since ``lower``, and where it holds.

    It suits laws that have formulas for their quantiles. A very heavy tail defeats it.
    """
    start = laws.log_sf(lower)
    span = start - laws.log_above(upper)
    chance = -np.expm1(-span)
    # Summing distances from the lower bound keeps the digits of a short remaining life.
    base = np.where(np.isfinite(lower), lower, 0.0)
    distance: Any = 0.0
    for hazard, weight in _hazard_nodes(span):
        time = laws.time_at(np.minimum(start - hazard, JUST_BELOW_ZERO))
        term = (np.clip(time, lower, upper) - base) * (weight * np.exp(-hazard) / chance)
        distance = distance + term
    mean = base + distance

    settled = (span < _SHORT_SPAN) | (np.abs(term) < _SETTLED_QUANTILES * np.abs(mean))
    return np.where(span == 0, upper, mean), settled


def mean_from_survival(laws: "RowLaws", lower: Array, upper: Array) -> Array:
    """``lower`` plus the area under the survival curve of a lifetime, given the interval.

    It needs only one quantile, to place the nodes, and tolerates a hazard that jumps.
    """
    lower = np.maximum(lower, 0)
    width = upper - lower
    start = laws.log_sf(lower)
    fall = laws.log_above(upper) - start
    median = laws.time_at(start + np.log1p(np.expm1(fall) / 2))
    unit = np.where(median < np.inf, median - lower, 1.0)
    # The nodes lie along a last axis, which the laws get as further values of each row.
    n_rows, n_values = np.broadcast_shapes(np.shape(unit), np.shape(fall))
    origin, span, scale, log_start, log_fall = (
        np.asarray(values)[..., None] for values in (lower, width, unit, start, fall)
    )
    area: Any = 0.0
    for block in gen_batches(len(_AREA.nodes), max(_CELLS // max(n_rows * n_values, 1), 1)):
        node, complement, weight = (column[block] for column in _AREA)
        # The node's odds spread it over (0, inf), and the squeeze brings that within the width.
        stretch = scale * node / complement
        squeeze = 1 / (1 + stretch / span)
        times = np.broadcast_to(origin + stretch * squeeze, (n_rows, n_values, len(node)))
        drop = laws.log_sf(times.reshape(n_rows, n_values * len(node))).reshape(times.shape)
        drop = drop - log_start
        height = np.where(drop > log_fall, -np.exp(drop) * np.expm1(log_fall - drop), 0.0)
        terms = weight * scale * (squeeze / complement) ** 2 * height
        area = area + terms.sum(axis=-1)
    mean = lower - area / np.expm1(fall)
    return np.where((upper == np.inf) & (terms[..., -1] > _SETTLED_AREA * area), np.inf, mean)


def mean_in_pieces(
    laws: "RowLaws",
    lower: Array,
    upper: Array,
    cuts: Array,
    means: Sequence[Callable[[Array, Array], Array]],
) -> Array:
    """E[T | lower < T <= upper] of a lifetime, from its mean in each piece between the ``cuts``.

    ``means`` has a function for each piece, so one more than there are cuts. A single rule would
    lose digits across a corner, and a piece may have a formula of its own.
    """
    edges = np.r_[-np.inf, cuts, np.inf]
    whole = laws.log_probability(lower, upper)
    mean: Any = 0.0
    for start, end, mean_within in zip(edges[:-1], edges[1:], means, strict=True):
        bounds = np.clip(lower, start, end), np.clip(upper, start, end)
        log_share = laws.log_probability(*bounds) - whole
        if (log_share > -np.inf).any():
            log_part = log_share + np.log(mean_within(*bounds))
            mean = mean + np.where(log_share > -np.inf, np.exp(log_part), 0.0)
    return np.where(whole > -np.inf, mean, upper)
