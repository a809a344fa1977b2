"""The search's fast path to log P(lower < X <= upper), for many sets of parameters at once.

The general path is ``log_interval_probability``, which takes four log tails of every set. SciPy
finds most log tails slowly, so this takes a plain cdf or sf of each finite bound instead.
"""

from collections.abc import Mapping

import numpy as np

from skcensor._models.catalogue.counts import far_log_tail, summed_cdf
from skcensor._utils import Array
from skcensor.distributions._catalogue.family import CatalogueFamily
from skcensor.distributions._laws.interval_probability import NARROW_SHARE
from skcensor.distributions._laws.open_arcs import onto_turn

Values = Mapping[str, Array | float]

_UPPER_TAIL_CDF = 0.99  # above this, a difference of cdfs loses two digits or more
_UNDERFLOW = 1e-290  # below this, a tail is about to run out of digits


def log_set_probability(
    family: CatalogueFamily, values: Values, lower: Array, upper: Array, short: Array
) -> Array:
    """log(tail - beyond): the tail that holds each set, less the part of it beyond the set.

    The bounds and the result have shape (trials, sets), and each of ``values`` is a number or has
    shape (trials, 1). ``short``, of shape (sets,), marks the sets so short that the density at
    the midpoint may stand for all of it.
    """

    def evaluate(method: str, x: Array, where: Array) -> Array:
        return _evaluate_where(family, method, values, x, where)

    if family.circular:
        lower, upper = onto_turn(lower, upper, values["loc"])
    closed = np.isfinite(lower) & np.isfinite(upper)
    # A circular law's cdf counts whole turns, which is right for an arc but not for an open set.
    arc = closed & family.circular
    beyond = evaluate("cdf", lower, np.isfinite(lower))
    beyond = np.where(arc, beyond, np.clip(beyond, 0, 1))
    in_upper_tail = (beyond > _UPPER_TAIL_CDF) & ~arc
    tail = evaluate("cdf", upper, np.isfinite(upper) & ~in_upper_tail)
    tail[np.isinf(upper)] = 1.0
    if in_upper_tail.any():
        tail = np.where(in_upper_tail, evaluate("sf", lower, in_upper_tail), tail)
        beyond = np.where(in_upper_tail, evaluate("sf", upper, in_upper_tail & closed), beyond)
    log_mass = np.where(tail == 1, np.log1p(-beyond), np.log(np.minimum(tail - beyond, 1)))
    share = 1 - beyond / tail

    underflows = (tail < _UNDERFLOW) & ~arc
    for method, inner_bound, outer_bound, chosen in (
        ("logcdf", upper, lower, underflows & ~in_upper_tail),
        ("logsf", lower, upper, underflows & in_upper_tail),
    ):
        if chosen.any():
            log_tail = evaluate(method, inner_bound, chosen)
            share_by_logs = -np.expm1(evaluate(method, outer_bound, chosen) - log_tail)
            log_mass = np.where(chosen, log_tail + np.log(share_by_logs), log_mass)
            share = np.where(chosen, share_by_logs, share)

    narrow = short & (np.abs(share) < NARROW_SHARE)
    if narrow.any() and not family.discrete:
        log_density = evaluate("logpdf", lower / 2 + upper / 2, narrow)
        log_mass = np.where(narrow, log_density + np.log(upper - lower), log_mass)
    return log_mass


def _evaluate_where(
    family: CatalogueFamily, method: str, values: Values, x: Array, where: Array
) -> Array:
    """A method of the law at the chosen elements of x, and zero at the others."""
    result = np.zeros(x.shape)
    if not where.any():
        return result
    if method == "cdf" and family.summed:
        return np.where(where, summed_cdf(family, values, np.where(where, x, -np.inf)), 0.0)
    far_count = family.discrete and method in ("logcdf", "logsf")
    if far_count:
        result[where] = -np.inf  # nothing lies beyond an open end
        where = where & np.isfinite(x)
    chosen = {
        name: np.broadcast_to(value, x.shape)[where] if np.ndim(value) else value
        for name, value in values.items()
    }
    if far_count:
        result[where] = far_log_tail(family, method, chosen, x[where])
    else:
        result[where] = family.call(method, chosen, x[where])
    return result
