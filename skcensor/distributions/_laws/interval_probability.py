"""The log probability of an interval, without derivatives, in a form that keeps its digits."""

from typing import TYPE_CHECKING

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._analytic.noise import log1mexp

if TYPE_CHECKING:
    from skcensor.distributions._laws.base import RowLaws

NARROW_SHARE = 1e-5  # of its tail; an interval that holds less is lost in the difference
_FLAT_DENSITY = 1e-3  # the most that the log density may change across a narrow interval


def log_interval_probability(law: "RowLaws", lower: Array, upper: Array) -> Array:
    """log P(lower < T <= upper): the smaller tail that holds it, less the part beyond it."""
    above = law.log_above(lower)
    below = law.log_up_to(upper)
    tail = np.minimum(above, below)
    beyond = np.where(above < below, law.log_above(upper), law.log_up_to(lower))
    log_share_beyond = np.minimum(beyond - tail, 0)
    value = np.where(tail == -np.inf, tail, tail + log1mexp(log_share_beyond))

    narrow = (log_share_beyond > -NARROW_SHARE) & (upper > lower)
    if law.continuous and narrow.any():
        narrow &= np.abs(law.log_pdf(upper) - law.log_pdf(lower)) < _FLAT_DENSITY
        width = upper - lower
        value = np.where(narrow, law.log_pdf(lower + width / 2) + np.log(width), value)
    return value
