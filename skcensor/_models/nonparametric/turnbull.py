"""The nonparametric maximum likelihood estimate under any censoring.

Only the innermost intervals can hold mass. With h the rise of the cumulative hazard across each,
the log-likelihood is

    sum over rows of weight * log(1 - exp(-(sum of h inside the row))) - survivors @ h,

where ``survivors`` is the weight seen to outlive each interval. That is concave in h even with
delayed entry, so the Kuhn-Tucker conditions certify the maximum. A row covers a run of intervals,
so every sum is a cumulative one.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import LinearOperator, cg
from sklearn.exceptions import ConvergenceWarning

from skcensor._models.nonparametric.product_limit import (
    covering_sum,
    covering_weight,
    warn_of_empty_risk_set,
)
from skcensor._utils import Array, warn
from skcensor.target._bounds import Bounds

TOL, MAX_ITER = 1e-10, 500


class TurnbullFit(NamedTuple):
    """The intervals that hold mass, in order, and how the search ended."""

    lower: Array
    upper: Array
    mass: Array
    log_likelihood: float
    n_iter: int
    converged: bool

    def times(self) -> Array:
        """The upper end of each interval; just below it, if the next interval is that point."""
        shared = np.append(self.upper[:-1] == self.upper[1:], False)
        return np.where(shared, np.nextafter(self.upper, -np.inf), self.upper)

    def survival(self) -> Array:
        """The survival just after each interval."""
        return np.minimum(np.append(self.mass[:0:-1].cumsum()[::-1], 0.0), 1.0)


def turnbull(
    bounds: Bounds,
    weights: Array,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    closed: str = "right",
) -> TurnbullFit:
    """Fit rows of positive weight, which may be truncated on one side.

    ``closed`` says which ends a censored row holds. A window is always (entry, cutoff].
    """
    entry, cutoff = bounds.window()
    mirrored = bool((cutoff < np.inf).any())
    if mirrored and (entry > bounds.floor).any():
        raise ValueError(
            "y has both entry and cutoff. Under truncation on both sides the nonparametric "
            "likelihood is not concave, so its maximum cannot be certified. Fit a parametric "
            "model, such as CensoredMLE."
        )
    # Number the cuts of the line: 2k is just before the kth value, and 2k + 1 just after it.
    ends = np.maximum([bounds.lower, bounds.upper, cutoff if mirrored else entry], bounds.floor)
    values, rank = np.unique(ends, return_inverse=True)
    start, stop, edge = 2 * rank.reshape(3, -1) + 1
    start -= bounds.exact
    if closed == "both":
        start -= ~bounds.exact & (bounds.lower > np.maximum(entry, bounds.floor))
    if closed == "neither":
        stop -= ~bounds.exact & (bounds.upper < cutoff)
    if mirrored:  # right truncation is delayed entry in reversed time
        start, stop, edge = -stop, -start, -edge

    left, right = _innermost(start, np.concatenate([stop, edge]))
    first, last, entered = (left.searchsorted(cut) for cut in (start, stop, edge))
    survivors = covering_weight(entered, first, weights, len(left))
    if len(empty := np.flatnonzero(survivors[:-1] == 0)):
        warn_of_empty_risk_set(values[abs(right[empty[0]]) // 2])
    problem = _HazardLikelihood(first, last, weights / weights.sum(), survivors / weights.sum())
    rise, value, n_iter, converged = _fit_hazard(problem, tol, max_iter)
    if not converged:
        warn(
            f"Turnbull's estimate did not reach tol={tol:g} in {n_iter} iterations, so it may "
            "fall short of the maximum. Raise max_iter or tol.",
            ConvergenceWarning,
        )
    mass = np.exp(-np.append(0.0, rise[:-1].cumsum())) * -np.expm1(-rise)
    if mirrored:
        left, right, mass = -right[::-1], -left[::-1], mass[::-1]
    held = mass > 0
    lower, upper = values[left[held] // 2], values[right[held] // 2]
    return TurnbullFit(lower, upper, mass[held], float(weights.sum() * value), n_iter, converged)


def _innermost(starts: Array, stops: Array) -> tuple[Array, Array]:
    """The intervals from a start to the next stop that have no other start inside."""
    starts, stops = np.unique(starts), np.unique(stops)
    following = stops[stops.searchsorted(starts, side="right")]
    innermost = np.append(following[:-1] <= starts[1:], True)
    return starts[innermost], following[innermost]


def _fit_hazard(
    problem: "_HazardLikelihood", tol: float, max_iter: int
) -> tuple[Array, float, int, bool]:
    """Set aside the intervals that nobody outlives, and maximise over the rest."""
    first, last, weights, survivors = problem
    size = len(survivors)
    # Such an interval takes all that is left, which satisfies every row over it.
    short = last < size
    final = (survivors == 0) & (covering_sum(first[short], last[short], None, size) > 0)
    final[-1] = True
    rise = np.where(final, np.inf, 0.0)
    open_rows = _running(final)[last] == _running(final)[first]
    if not open_rows.any():
        return rise, 0.0, 1, True
    first, last, weights = first[open_rows], last[open_rows], weights[open_rows]
    free = covering_sum(first, last, None, size) > 0
    problem = _HazardLikelihood(first, last, weights, survivors).restrict(free)
    rise[free], n_iter, converged = _maximise(problem, tol, max_iter)
    return rise, problem.value(rise[free]), n_iter, converged


def _running(values: Array) -> Array:
    return np.concatenate([[0], values.cumsum()])


class _HazardLikelihood(NamedTuple):
    """The log-likelihood of rows that cover the intervals [first, last), as a function of h."""

    first: Array
    last: Array
    weights: Array
    survivors: Array

    def restrict(self, kept: Array) -> "_HazardLikelihood":
        """The same problem on some of the intervals, with rows that became equal merged."""
        index, base = _running(kept), int(kept.sum()) + 1
        keys, row = np.unique(index[self.first] * base + index[self.last], return_inverse=True)
        first, last = np.divmod(keys, base)
        return _HazardLikelihood(first, last, np.bincount(row, self.weights), self.survivors[kept])

    def inside(self, h: Array) -> Array:
        """The sum of h over each row, with the running sum's rounding put back."""
        total = _running(h)
        lost = _running(h - np.diff(total))
        return (total[self.last] - total[self.first]) + (lost[self.last] - lost[self.first])

    def odds(self, h: Array) -> Array:
        """Each row's odds of outliving its own set, which is the slope of its term."""
        return 1 / np.expm1(self.inside(h))

    def pull(self, odds: Array) -> Array:
        """The gradient of the rows' terms. At the maximum it equals ``survivors`` where h > 0."""
        return covering_sum(self.first, self.last, self.weights * odds, len(self.survivors))

    def value(self, h: Array) -> float:
        return self.weights @ np.log(-np.expm1(-self.inside(h))) - self.survivors @ h

    def violation(self, h: Array) -> float:
        """The largest relative breach of the Kuhn-Tucker conditions."""
        gradient = self.pull(self.odds(h)) - self.survivors
        breach = np.where(h > 0, np.abs(gradient), gradient)
        return (breach / np.maximum(self.survivors, 1e-3 * self.survivors.max())).max()

    def curvature(self, odds: Array) -> tuple[Array, Array]:
        """Each row's curvature, and the Hessian's diagonal in the cumulative hazard."""
        rows, size = self.weights * odds * (1 + odds), len(self.survivors) + 1
        diagonal = (np.bincount(self.first, rows, size) + np.bincount(self.last, rows, size))[1:]
        return rows, np.maximum(diagonal, 1e-3 * self.survivors)

    def climb(self, h: Array, odds: Array, direction: Array) -> Array:
        """Halve a step, cut off at zero, until it gains a share of what its slope promises."""
        for halvings in range(40):
            trial = np.maximum(h + direction / 2**halvings, 0.0)
            change, cost = self.inside(trial - h), self.survivors @ (trial - h)
            # The gain is summed from changes, since near the top it is below the value's rounding.
            growth = -odds * np.expm1(-change)
            if growth.min() > -0.99:
                promised = self.weights @ (odds * change) - cost
                if self.weights @ np.log1p(growth) - cost >= 0.1 * promised >= 0:
                    return trial
        return h


@np.errstate(all="ignore")
def _maximise(problem: _HazardLikelihood, tol: float, max_iter: int) -> tuple[Array, int, bool]:
    """Alternate a step that finds the support with one that converges fast on it."""
    share = problem.weights / (problem.last - problem.first)
    events = covering_weight(problem.first, problem.last, share, len(problem.survivors))
    h = np.log1p(events / problem.survivors)
    for n_iter in range(1, max_iter + 1):
        h = _minorant_step(problem, h)
        support = h > 0
        h[support] = _newton_step(problem.restrict(support), h[support])
        if problem.violation(h) <= tol:
            # Where mass and gradient vanish together, the mass only tends to zero.
            pruned = np.where(h > 1e-9, h, 0.0)
            return pruned if problem.violation(pruned) <= 10 * tol else h, n_iter, True
    return h, max_iter, False


def _by_level(gradient: Array) -> Array:
    """A gradient in h as one in the cumulative hazard."""
    return -np.diff(gradient, append=0.0)


def _minorant_step(problem: _HazardLikelihood, h: Array) -> Array:
    """The iterative convex minorant: a diagonal Newton step, kept monotone by pooling."""
    odds = problem.odds(h)
    _, diagonal = problem.curvature(odds)
    target = h.cumsum() + _by_level(problem.pull(odds) - problem.survivors) / diagonal
    levels = np.maximum(optimize.isotonic_regression(target, weights=diagonal).x, 0.0)
    return problem.climb(h, odds, np.diff(levels, prepend=0.0) - h)


def _newton_step(problem: _HazardLikelihood, h: Array) -> Array:
    """A damped Newton step by conjugate gradients, on intervals that all hold mass."""
    size, odds = len(h), problem.odds(h)
    gradient = problem.pull(odds) - problem.survivors
    rows, diagonal = problem.curvature(odds)
    # In the cumulative hazard, the Hessian is the Laplacian of a graph with an edge for each row.
    edges = sparse.csr_array((rows, (problem.first, problem.last)), shape=(size + 1, size + 1))
    laplacian = sparse.csgraph.laplacian(edges + edges.T).tocsr()
    em_scale = -np.expm1(-h) / problem.survivors
    error = min(problem.violation(h), 1.0)
    damping = 1e-2 * error / em_scale

    def hessian(step: Array) -> Array:
        return (laplacian @ _running(step))[:0:-1].cumsum()[::-1] + damping * step

    def precondition(residual: Array) -> Array:
        # EM's scaling suits short rows, and the minorant's suits long ones.
        return em_scale * residual + np.diff(_by_level(residual) / diagonal, prepend=0.0)

    matrix, inverse = (
        LinearOperator((size, size), f, dtype=float) for f in (hessian, precondition)
    )
    direction, _ = cg(matrix, gradient, rtol=1e-3, maxiter=200, M=inverse)
    return problem.climb(h, odds, direction)
