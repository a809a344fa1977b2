"""Hirsch and Stedinger's plotting positions, for non-detects with several limits."""

import numpy as np

from skcensor._models.nonparametric.curve import mirror
from skcensor._models.nonparametric.product_limit import kaplan_meier
from skcensor._utils import Array
from skcensor.target._bounds import Bounds


def hirsch_stedinger(bounds: Bounds, offset: float) -> Array:
    """A probability for each exact value and non-detect. Tied rows take theirs in turn.

    Kaplan-Meier gives the share below each limit. The detects between two limits are spread
    evenly between those shares, and the non-detects of a limit from zero up to its share.
    """
    values = bounds.upper
    detected = bounds.exact
    limits = np.unique(values[~detected])
    table = kaplan_meier(mirror(bounds), np.ones(len(values)))
    shares = np.r_[0.0, table.survival_at(-limits), 1.0]

    limits_reached = limits.searchsorted(values, side="right")
    start = np.where(detected, shares[limits_reached], 0.0)
    end = shares[limits_reached + detected]
    ranks, sizes = _ranks_within(2 * limits_reached + detected, values)
    return start + (end - start) * (ranks - offset) / (sizes + 1 - 2 * offset)


def _ranks_within(groups: Array, values: Array) -> tuple[Array, Array]:
    """Each row's rank in its group, from 1, and the size of that group."""
    sizes = np.bincount(groups)
    places = np.lexsort([values, groups]).argsort()
    earlier = sizes.cumsum() - sizes
    return places - earlier[groups] + 1, sizes[groups]
