"""A fixed rule of quadrature."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcensor._utils import Array


class Quadrature(NamedTuple):
    """A rule on (0, 1). ``complements`` is ``1 - nodes``, with its digits kept near 1."""

    nodes: Array
    complements: Array
    weights: Array


def tanh_sinh(first: int, last: int, gap: float, sharpness: float = np.pi) -> Quadrature:
    """The rule with nodes ``expit(sharpness * sinh(k * gap))``, for k from first to last.

    Its nodes crowd towards both ends, so it tolerates singularities there. The rule is fixed so
    that callers can sum node by node: SciPy's adaptive one holds every node of every row at once.
    """
    steps = gap * np.arange(first, last + 1)
    nodes = special.expit(sharpness * np.sinh(steps))
    complements = special.expit(-sharpness * np.sinh(steps))
    return Quadrature(nodes, complements, gap * sharpness * np.cosh(steps) * nodes * complements)
