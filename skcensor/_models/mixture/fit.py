"""One fit of a mixture: the highest proper maximum that its starts lead to.

With an exact value the likelihood has no upper bound, as a component can shrink onto it. So the
estimate is a local maximum, and ``SpikeRule`` says which are proper. Components are added one at a
time, and each number of them starts from the fits of the number before.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from skcensor._likelihood.blocks import MemoryData
from skcensor._likelihood.census import take_census
from skcensor._likelihood.terms import VALUE
from skcensor._models.aft.fit import fit_sample
from skcensor._models.estimate import LinearEstimate, estimate_at
from skcensor._models.mixture.fast_climbs import ManyMixtures
from skcensor._models.mixture.likelihood import Components, MixtureLikelihood
from skcensor._models.mixture.sketch import sketch_rows
from skcensor._models.mixture.starts import Starts
from skcensor._models.settings import Settings
from skcensor._models.subpopulations import LEAST_LOG_SIGMA, ShortSteps
from skcensor._solvers.newton import FAIR_TRY, Objective, Solution, maximise
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.distributions._laws.mixture import MixtureLaws
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.target._bounds import BLANK, RIGHT, Bounds
from skcensor.target._weights import weights_or_ones

_N_NARROW = 6  # of the narrow starts, the highest are climbed
_N_PARENTS = 3  # the most fits from which the next number of components starts
# A climb is given up as a spike once its ratio of spreads is below both of these: a ratio, and a
# share of the rule's ``min_spread_ratio``.
_SPIKE_RATIO = 5e-3
_SPIKE_SHARE = 0.1
_SKETCH_SLACK = 0.5  # a hill of the sketch is climbed only if it meets this share of the rule
# For each failure, how far a partial sketch may misjudge a height. Hills so near the best proper
# one are climbed too.
_SKETCH_ERROR = 0.03
# For each number of components, climbing ends after so many proper maxima, or so many climbs.
_MOST_PROPER = 3
_MOST_CLIMBS = 8
_ROUNDING = 1e-9  # so that five failures that are all a component's own count as five
_SAME_HEIGHT = 1e-3  # in log-likelihood


class SpikeRule(NamedTuple):
    """What a proper maximum has, besides positive definite information."""

    min_failures: float  # expected in each component
    min_spread_ratio: float  # the least sigma over the greatest


class Failures(NamedTuple):
    """The rows that are known to have failed."""

    lower: Array
    upper: Array
    weights: Array

    @classmethod
    def among(cls, bounds: Bounds, weights: Array | None) -> "Failures":
        weights = weights_or_ones(weights, len(bounds.lower))
        kinds = bounds.kinds()
        rows = (kinds != RIGHT) & (kinds != BLANK) & (weights > 0)
        return cls(bounds.lower[rows], bounds.upper[rows], weights[rows])


class Hill(NamedTuple):
    """Where a climb on all the rows has ended, with all that is needed to report it."""

    model: MixtureLikelihood
    objective: Objective
    top: Solution

    @property
    def height(self) -> float:
        return self.top.derivatives.value

    @property
    def components(self) -> Components:
        return self.model.row_model.to_components(self.top.theta)


class MixtureEstimate(NamedTuple):
    """It may have fewer components than were asked for, if more have no proper maximum."""

    components: Components  # in the order of theta, with the origin added to the locations
    estimate: LinearEstimate  # in theta
    heights: list[float]  # the best proper log-likelihood with at most 1, 2, ... components
    excluded_height: float  # the best that the rule excluded, unbounded spikes apart; or -inf
    n_failures: float


class _MixtureSearch:
    def __init__(
        self,
        family: AnalyticFamily,
        bounds: Bounds,
        weights: Array | None,
        rule: SpikeRule,
        settings: Settings,
    ) -> None:
        self.family = family
        self.rule = rule
        self.settings = settings
        self.data = MemoryData(None, bounds, weights)
        self.census = take_census(self.data)
        self.origin = self.data.scaling.origin
        self.sketch = sketch_rows(bounds, weights)
        self.failures = Failures.among(bounds, weights)
        self.sketched_failures = Failures.among(self.sketch.bounds, self.sketch.weights)
        self.starts = Starts(family, self.sketch, self.origin)
        self.excluded_height = -np.inf

    def objective(self, model: MixtureLikelihood) -> Objective:
        size = model.row_model.n_predictors
        return Objective(
            derivatives=partial(self.data.sum, model.derivatives),
            free=np.arange(size),
            reach=np.ones(size),
            weight=float(self.census.informative_weight),
            geometry=ShortSteps(),
        )

    def climb(self, model: MixtureLikelihood, theta: Array) -> Hill:
        objective = self.objective(model)
        top = maximise(
            objective,
            theta,
            tol=self.settings.tol,
            max_iter=self.settings.max_iter,
            stop=lambda theta, _: bool(self.is_spike(model, theta)),
        )
        return Hill(model, objective, top)

    def is_spike(self, model: MixtureLikelihood, thetas: Array) -> Array:
        log_sigmas = model.row_model.to_components(thetas).log_sigmas
        least_ratio = min(_SPIKE_RATIO, _SPIKE_SHARE * self.rule.min_spread_ratio)
        is_narrow = np.exp(-np.ptp(log_sigmas, axis=-1)) < least_ratio
        return is_narrow | (log_sigmas.min(axis=-1) < LEAST_LOG_SIGMA)

    def meets_rule(self, components: Components, failures: Failures, share: float = 1.0) -> bool:
        """Whether a mixture has this share of all that the rule asks for."""
        weights, locations, log_sigmas = components
        if np.exp(-np.ptp(log_sigmas)) < share * self.rule.min_spread_ratio:
            return False
        laws = MixtureLaws(self.family, 1, weights, locations + self.origin, np.exp(log_sigmas))
        expected = failures.weights @ laws.memberships(failures.lower, failures.upper)
        return bool(expected.min() >= share * self.rule.min_failures * (1 - _ROUNDING))

    def survey(
        self, model: MixtureLikelihood, parents: list[Components], rng: np.random.Generator | None
    ) -> tuple[Array, Array]:
        """The sketch's hills, highest first: their thetas and their heights."""
        many = ManyMixtures(model.row_model, self.sketch, self.origin)
        to_theta = model.row_model.to_theta
        starts = [to_theta(self.starts.broad(parent)) for parent in parents]
        if self.family.power:
            narrow = to_theta(self.starts.narrow(parents[0]))
            starts.append(narrow[np.argsort(-many.sums(narrow)[:, VALUE])[:_N_NARROW]])
        if rng is not None:
            starts.append(to_theta(self.starts.random(parents[0], rng)))
        return many.climb(np.vstack(starts), partial(self.is_spike, model))

    def best_proper(self, model: MixtureLikelihood, thetas: Array, heights: Array) -> Hill | None:
        """Climb the sketch's best hills on all the rows. Those that break the rule are noted."""
        is_whole = self.sketch.is_whole
        error = 0.0 if is_whole else _SKETCH_ERROR * self.failures.weights.sum()
        proper: list[Hill] = []
        lowest = -np.inf
        n_climbs = 0
        for theta, height in zip(thetas, heights, strict=True):
            if height < lowest or len(proper) == _MOST_PROPER or n_climbs == _MOST_CLIMBS:
                break
            components = model.row_model.to_components(theta)
            if not self.meets_rule(components, self.sketched_failures, _SKETCH_SLACK):
                if not proper:
                    self._exclude(self.objective(model).derivatives(theta).value)
                continue
            hill = self.climb(model, theta)
            n_climbs += 1
            if self._has_arrived(hill.top) and self.meets_rule(hill.components, self.failures):
                proper.append(hill)
                lowest = max(lowest, height - error - _SAME_HEIGHT)
            elif not self.is_spike(model, hill.top.theta):
                self._exclude(hill.height)
        return max(proper, key=lambda hill: hill.height, default=None)

    def _has_arrived(self, top: Solution) -> bool:
        """Whether a climb is at a strict maximum, or was denied the iterations to reach one."""
        cut_short = not top.converged and FAIR_TRY > top.n_iter >= self.settings.max_iter
        return cut_short or (top.certified and not top.step.singular)

    def _exclude(self, height: float) -> None:
        self.excluded_height = float(np.fmax(self.excluded_height, height))


@np.errstate(all="ignore")
def fit_mixture(
    family: AnalyticFamily,
    n_components: int,
    bounds: Bounds,
    weights: Array | None,
    rule: SpikeRule,
    settings: Settings,
    rng: np.random.Generator | None,
) -> MixtureEstimate:
    """``rng`` adds random starts to the fixed ones."""
    plain, plain_error = _fit_plain(family, bounds, weights)
    search = _MixtureSearch(family, bounds, weights, rule, settings)
    location, sigma, _ = family.standard_form(plain.linear[0], plain.linear[1], None)
    single = Components(np.ones(1), np.array([location - search.origin]), np.log([sigma]))
    model = MixtureLikelihood(family, 1)
    best = search.climb(model, model.row_model.to_theta(single))
    heights = [best.height]
    parents = [single]
    for count in range(2, n_components + 1):
        model = MixtureLikelihood(family, count)
        thetas, sketch_heights = search.survey(model, parents, rng)
        hill = search.best_proper(model, thetas, sketch_heights)
        if hill is not None and hill.height > best.height + _SAME_HEIGHT:
            best = hill
        heights.append(best.height)
        parents = [] if hill is None else [hill.components]
        parents += map(model.row_model.to_components, thetas[: _N_PARENTS - len(parents)])
        if not parents:
            break
    if plain_error is not None and len(best.components.weights) == 1:
        raise plain_error

    estimate = estimate_at(
        search.data, search.census, best.model, best.objective, best.top, settings
    )
    components = best.components
    components = components._replace(locations=components.locations + search.origin)
    n_failures = float(search.failures.weights.sum())
    return MixtureEstimate(components, estimate, heights, search.excluded_height, n_failures)


def _fit_plain(
    family: AnalyticFamily, bounds: Bounds, weights: Array | None
) -> tuple[LinearEstimate, NoFiniteEstimateError | None]:
    """The fit of one component; or if truncation leaves it none, a mere start and the cause."""
    try:
        return fit_sample(bounds, weights, family, Settings()), None
    except NoFiniteEstimateError as error:
        if not bounds.truncated:
            raise
        untruncated = bounds._replace(entry=None, cutoff=None)
        return fit_sample(untruncated, weights, family, Settings()), error
