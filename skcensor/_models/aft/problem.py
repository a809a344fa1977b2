"""A family's likelihood on some data, and the point from which to climb it."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from skcensor._likelihood.blocks import Block, Data
from skcensor._models.aft import existence, starts
from skcensor._models.causes import Cause
from skcensor._solvers.elastic_net import ElasticNet
from skcensor._solvers.newton import Objective, Solution, is_singular, maximise
from skcensor._utils import Array
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES, AnalyticFamily
from skcensor.target._bounds import EXACT

TRUSTED_STEPS = 20  # a well-posed fit seldom needs more, so the data are then examined
_MAX_Q = 50.0  # the generalized gamma is then its power-law limit in all but name


@dataclass(frozen=True)
class Settings:
    tol: float = 1e-12
    max_iter: int = 200
    alpha: float = 0.0
    l1_ratio: float = 0.0
    sigma: float | None = None  # a value at which to hold it
    robust: bool = False
    clusters: Array | None = None  # a code for each row

    @property
    def plain(self) -> bool:
        return self.sigma is None and not self.robust


class Problem:
    """A family's likelihood on some data, once the plainest causes of failure are ruled out."""

    def __init__(self, data: Data, family: AnalyticFamily, settings: Settings) -> None:
        self.data, self.family, self.settings, self.frame = data, family, settings, data.frame
        frame = self.frame
        self.sigma = settings.sigma if family.power else 1.0
        self.penalised = settings.alpha > 0 and frame.n_features > 0
        censuses, latest, earliest, weights = zip(*data.map(_summarise), strict=True)
        self.census: Array = sum(censuses[1:], censuses[0])
        cause = existence.simple_cause(
            self.census,
            max(latest),
            min(earliest),
            self.sigma is None,
            not (frame.n_features or data.truncated),
        )
        if cause:
            raise Cause(int(cause)).error()
        if family.free_q and not (frame.n_features or self.census[0, EXACT]):
            existence.require_three_bounds(data)
        self.unit = float(starts.rough_spread(self.census)) or 1.0
        self.concave = family.concave and not (data.truncated or len(frame.shape_columns))

        size = frame.size(family)
        free, reach = np.arange(size), np.ones(size)
        reach[1 : frame.spread] = frame.reach
        penalty = None
        if self.penalised:
            factor = np.zeros(size)
            factor[1 : frame.spread] = 1 / frame.scale  # the penalty is on X as given
            strength = settings.alpha * sum(weights)
            l1, l2 = settings.l1_ratio * factor, (1 - settings.l1_ratio) * factor**2
            penalty = ElasticNet(strength * l1, strength * l2, frame.spread)
        self.objective = Objective(
            partial(data.sum, Block.sums, family),
            free if self.sigma is None else free[free != frame.spread],
            frame.spread,
            reach,
            float(starts.informative_weight(self.census)),
            penalty,
        )

    def limit_reached(self, theta: Array) -> str | None:
        """The shape that has run so far that the data cannot tell it from its limit, if any."""
        if self.family.free_q and abs(theta[-1]) >= _MAX_Q:
            return "q" if theta[-1] > 0 else "-q"
        least_tau = (1e-7 if self.concave else 1e-3) / self.unit
        if self.family.tied_q:
            least_tau = min(3e-3, 3e-2 / self.unit**0.5)
        return "spread" if self.sigma is None and theta[self.frame.spread] <= least_tau else None

    def plain_start(self) -> Array:
        """No effect of any column, with location and spread from the times alone."""

        def log_exposure(slope: float) -> float:
            return np.logaddexp.reduce(self.data.map(Block.log_exposure, slope))

        theta = np.zeros(self.frame.size(self.family))
        theta[0], theta[self.frame.spread] = starts.plain_start(
            self.family, self.census, self.sigma, log_exposure
        )
        return theta

    def start(self, guess: Array | None) -> tuple[Array, Array]:
        """The point to climb from, with its sums. ``guess`` is in the linear parameters."""
        if guess is None and (found := self._start_from_subsample()) is not None:
            return found
        candidates = self._nested_fits() if self.family.free_q else [self.plain_start()]
        if guess is not None:
            candidates.append(self.frame.from_linear(self.family, guess))
        scored = [(theta, self.objective.sums(theta)) for theta in candidates]
        if not (scored := [pair for pair in scored if np.isfinite(pair[1].sum())]):
            raise ValueError(
                "The likelihood overflows on these data. Look for a placeholder such as 1e300 in "
                "X, y or the weights; give an open end as inf."
            )
        return max(scored, key=lambda pair: self.objective.value(*pair))

    def _nested_fits(self) -> list[Array]:
        """Fits of the families inside the generalized gamma, which it then cannot fall below."""
        found = []
        for name, q in ("weibull", 1.0), ("lognormal", 0.0), ("gamma", None):
            inner = Problem(self.data, ANALYTIC_FAMILIES[name], self.settings)
            theta = inner.climb(*inner.start(None), 1e-8, 2 * TRUSTED_STEPS).theta
            found.append(np.append(theta, 1 / theta[self.frame.spread] if q is None else q))
        return found

    def climb(self, theta: Array, sums: Array, tol: float, max_iter: int) -> Solution:
        """Newton's method, given up at the first sign that there is no ordinary maximum."""
        return maximise(
            self.objective,
            theta,
            sums=sums,
            tol=tol,
            max_iter=max_iter,
            stop=lambda theta, step: is_singular(step) or bool(self.limit_reached(theta)),
        )

    def _start_from_subsample(self) -> tuple[Array, Array] | None:
        """Fit a sixteenth of many rows, then close in with passes that skip the Hessian."""
        n_rows, size = self.data.n_rows, self.frame.size(self.family)
        step = max(16, n_rows // (2000 * size))
        if n_rows < step * max(600, 50 * size) or self.family.free_q:
            return None
        if (few := self.data.thinned(step)) is None:
            return None
        try:
            small = Problem(few, self.family, self.settings)
            pilot = small.climb(*small.start(None), 1e-4, TRUSTED_STEPS)
        except ValueError:
            return None
        if not pilot.converged or is_singular(pilot.step):
            return None
        share = self.census[0].sum() / small.census[0].sum()
        theta = pilot.theta
        if size > 6 and self.concave and not self.penalised:
            theta = self._close_in(theta, pilot.sums * share)
        sums = self.objective.sums(theta)
        # Rows unlike any in the subsample can make its fit worse than no start at all.
        distance = self.objective.step(theta, sums).gain if np.isfinite(sums.sum()) else np.inf
        return (theta, sums) if distance < 0.1 * self.objective.weight else None

    def _close_in(self, theta: Array, pilot: Array) -> Array:
        """BFGS steps on all rows, from the subsample's Hessian."""
        objective, sums, best, last = self.objective, pilot.copy(), theta, None
        hessian, enough = sums[:-1, :-1], self.settings.tol * objective.weight
        for _ in range(8):
            gradient = self.data.sum(Block.gradient, self.family, theta)
            if last is not None:
                change, expected = gradient - sums[-1, :-1], hessian @ last.local
                hessian += np.outer(change, change / (change @ last.local))
                hessian -= np.outer(expected, expected / (expected @ last.local))
            sums[-1, :-1] = gradient
            if not np.isfinite(sums.sum()):
                return best
            step = objective.step(theta, sums)
            before = objective.weight if last is None else last.gain
            if not step.gain < 0.1 * before:
                return theta if step.gain < before else best
            best, theta = theta, theta + step.move
            # The next gain should shrink by the same factor as this one did.
            if last is not None and step.gain**2 / before < enough / 2:
                break
            last = step
        return theta


def _summarise(block: Block) -> tuple[Array, float, float, float]:
    return block.census(), *existence.extremes(block), block.total_weight
