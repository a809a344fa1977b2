"""The tails of discrete laws for many sets of parameters at once, from their masses."""

from collections.abc import Mapping

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._catalogue.family import CatalogueFamily

_MOST_MASSES = 4_000_000  # in one table; bounds its memory
_FAR_MASSES = 64  # so far out, a geometric series gives the rest to about three digits or more
_LEAST_DECAY = 1e-15  # of a log mass from one count to the next; keeps that series finite


def summed_cdf(family: CatalogueFamily, values: Mapping[str, Array | float], x: Array) -> Array:
    """The cdf at x (trials, points), for a law that has no formula for it.

    Each of ``values`` is a number or has shape (trials, 1). The law's own cdf would sum each
    trial by itself, and to the end of its tail.
    """
    starts, _ = family.call("support", values)
    first = np.fmin.reduce(np.ravel(starts))
    last = x.max(where=np.isfinite(x), initial=-np.inf)
    if not 0 < (last - first + 1) * len(x) < _MOST_MASSES:
        return family.call("cdf", values, x)
    counts = np.arange(first - 1, last + 1)[None]
    table = np.exp(family.call("logpmf", values, counts)).cumsum(axis=1)
    positions = np.clip(x - first + 1, 0, table.shape[1] - 1).astype(int)
    return np.minimum(np.take_along_axis(table, positions, axis=1), 1)


def far_log_tail(
    family: CatalogueFamily, method: str, values: Mapping[str, Array | float], x: Array
) -> Array:
    """The "logsf" or "logcdf" at x (points,), so far out that SciPy's would underflow.

    The first masses are summed, and the rest are taken to fall as the last two do.
    """
    outward = 1 + np.arange(_FAR_MASSES) if method == "logsf" else -np.arange(_FAR_MASSES)
    log_masses = family.call("logpmf", values, x + outward[:, None])
    log_ratio = np.fmin(log_masses[-1] - log_masses[-2], -_LEAST_DECAY)
    log_masses[-1] -= np.log(-np.expm1(log_ratio))
    return np.logaddexp.reduce(log_masses, axis=0)
