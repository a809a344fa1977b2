"""The place of each observation in its own law: the range of probabilities that its set covers."""

from typing import Any, NamedTuple

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._laws.base import RowLaws
from skcensor.target._bounds import Bounds


class Tails(NamedTuple):
    """log F and log(1 - F), each of shape (2, rows): at the lower bounds, then the upper."""

    below: Array
    above: Array


@np.errstate(all="ignore")
def tails(laws: RowLaws, bounds: Bounds) -> Tails:
    """Map each row's set to probabilities, given its window. A discrete value covers its step.

    A row whose whole window the law holds impossible gets certainty on both sides, not NaN.
    """
    ends = np.column_stack([bounds.lower, bounds.upper])
    if not laws.continuous:
        ends[bounds.exact, 0] = np.nextafter(bounds.lower[bounds.exact], -np.inf)
    if not bounds.truncated:
        return Tails(laws.log_up_to(ends).T, laws.log_above(ends).T)
    entry, cutoff = (edge[:, None] for edge in bounds.window())
    window = laws.log_probability(entry, cutoff)
    below = np.fmin(laws.log_probability(entry, ends) - window, 0.0)
    above = np.fmin(laws.log_probability(ends, cutoff) - window, 0.0)
    return Tails(below.T, above.T)


@np.errstate(all="ignore")
def log_between(logs: Array, share: Any) -> Array:
    """The log of the probability that lies a share of the way from ``logs[0]`` to ``logs[1]``."""
    return np.logaddexp(logs[0] + np.log1p(-share), logs[1] + np.log(share))
