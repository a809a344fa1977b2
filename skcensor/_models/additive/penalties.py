"""Choosing the strengths of ridge penalties by the marginal likelihood.

A ridge is the precision of a normal prior on a *group* of contrasts c of the parameters. In
Laplace's approximation, the marginal likelihood is level where ridge = d / |c|**2, for the group's
effective degrees of freedom d. This is MacKay's equation, which is solved by iteration.

A few contrasts say little about their variance, so the groups of one *kind* share a ridge. Where
they plainly differ, as when few of many features matter, each gets its own, drawn towards the rest.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcensor._solvers.newton import Derivatives, factorise
from skcensor._utils import Array

# In degrees of freedom: what a kind takes from its first ridge, and a lone group from its kind.
_FROM_FIRST = 0.5
_FROM_KIND = 3.0
_PLAINLY = 1e-3  # the p-value below which a kind's groups differ
_LEAST_RIDGE = 1e-3  # an exact fit would otherwise take it to zero
_MOST_UPDATES = 15
_SETTLED = 0.01  # the largest change in the log of a ridge


class Contrasts(NamedTuple):
    """``theta[coef] / units``, followed by ``bends @ theta``."""

    coef: slice
    units: Array
    bends: Array  # (bends, len(theta))

    def of(self, theta: Array) -> Array:
        return np.append(theta[self.coef] / self.units, self.bends @ theta)

    def variances(self, covariance: Array) -> Array:
        of_coef = covariance.diagonal()[self.coef] / self.units**2
        return np.append(of_coef, np.vecdot(self.bends @ covariance, self.bends))

    def form(self, weights: Array) -> Array:
        """The matrix whose quadratic form in theta is the weighted sum of their squares."""
        of_coef = weights[: len(self.units)]
        matrix = (self.bends.T * weights[len(self.units) :]) @ self.bends
        np.fill_diagonal(matrix[self.coef, self.coef], of_coef / self.units**2)
        return matrix


class Penalties(NamedTuple):
    """The penalty is half the sum of the squared contrasts, each times its group's ridge."""

    contrasts: Contrasts
    group: Array  # of each contrast
    kind: Array  # of each group
    first: Array  # each kind's ridge at the start
    apart: Array  # for each kind, whether its groups have ridges of their own

    def first_ridges(self) -> Array:
        return self.first[self.kind]

    def precision(self, ridges: Array) -> Array:
        return self.contrasts.form(ridges[self.group])

    def update(self, ridges: Array, theta: Array, at_theta: Derivatives) -> Array:
        """Better ridges, from the quadratic model around theta alone, with no pass over the data.

        ``at_theta`` holds the derivatives there under the present ridges.
        """
        present = ridges
        for _ in range(_MOST_UPDATES):
            change = self.precision(ridges - present)
            covariance = invert(change - at_theta.hessian)
            mode = theta + covariance @ (at_theta.gradient - change @ theta)
            previous = ridges
            ridges = self._solve(ridges, *self._evidence(ridges, mode, covariance))
            if are_settled(previous, ridges, _SETTLED):
                break
        return ridges

    def _evidence(self, ridges: Array, mode: Array, covariance: Array) -> tuple[Array, Array]:
        """Each group's effective degrees of freedom, and its sum of squares."""
        freedom = np.maximum(1 - ridges[self.group] * self.contrasts.variances(covariance), 0)
        squares = self.contrasts.of(mode) ** 2
        return np.bincount(self.group, freedom), np.bincount(self.group, squares)

    def _by_kind(self, values: Array) -> Array:
        return np.bincount(self.kind, values, len(self.first))

    def _solve(self, ridges: Array, freedom: Array, squares: Array) -> Array:
        """One step of MacKay's iteration."""
        shared = self._by_kind(freedom) + _FROM_FIRST
        shared /= self._by_kind(squares) + _FROM_FIRST / self.first
        # The mean of the ridges, unlike that of the variances, is not ruled by one strong effect.
        typical = (self._by_kind(ridges) / self._by_kind(np.ones(len(ridges))))[self.kind]
        own = (freedom + _FROM_KIND) / (squares + _FROM_KIND / typical)
        return np.maximum(np.where(self.apart[self.kind], own, shared[self.kind]), _LEAST_RIDGE)

    def kinds_that_differ(self, ridges: Array, theta: Array, covariance: Array) -> Array:
        """Bartlett's test of equal variances in each kind, at a fit in which they share a ridge."""
        freedom, squares = self._evidence(ridges, theta, covariance)
        scaled = ridges * squares
        deviances = special.kl_div(freedom, np.maximum(scaled, np.finfo(float).tiny))
        # A group with less than one degree of freedom strays by less than a chi-square's.
        n_groups = self._by_kind(np.minimum(freedom, 1))
        return (n_groups > 1) & (special.chdtrc(n_groups, self._by_kind(deviances)) < _PLAINLY)


def invert(information: Array) -> Array:
    solve, _ = factorise(information)
    return solve(np.eye(len(information)))


def are_settled(before: Array, after: Array, tolerance: float) -> bool:
    return bool((np.abs(np.log(after / before)) < tolerance).all())
