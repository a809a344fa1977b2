"""One fit of competing risks: apart if the likelihood factorises, and otherwise jointly."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from skcensor._likelihood.blocks import Data
from skcensor._likelihood.census import take_census
from skcensor._likelihood.scaling import NO_COLUMNS
from skcensor._models.aft.dependence import ColumnAlgebra, Dependence, gram_without_time
from skcensor._models.competing import apart
from skcensor._models.competing.likelihood import CausedRows, CompetingLikelihood
from skcensor._models.estimate import LinearEstimate, estimate_at
from skcensor._models.settings import Settings
from skcensor._solvers.newton import FAIR_TRY, Geometry, Objective, Solution, Step, maximise
from skcensor._utils import Array, dense
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.target._bounds import EXACT, INTERVAL, LEFT
from skcensor.target._causes import name_causes

_LONGEST_STEP = 1.0  # in a log sigma, in which the likelihood is not concave
# Beyond these log sigmas, a spread stands for zero or infinity.
_NARROWEST = -12.0
_WIDEST = 6.0
_WIDEST_GAMMA = 3.0  # the spread of its log goes as sigma**2
_SAME_HEIGHT = 1e-7  # for each unit of weight, between two ends of a search
_SAME_PEAK = 0.02  # in every entry of theta
_FLAT = 1e-9  # for each unit of weight: less curvature than this leaves a direction open
_OPEN_STEP = 1e4  # the length of an open direction, whose entries below one are then noise
_REMEDY = (
    "If the cause has few failures, merge it with another, or give it the 'exponential' in a dict "
    "of distributions."
)


@dataclass
class _ShortSpreadSteps(Geometry):
    log_sigmas: Array  # their positions in theta

    def safe_length(self, theta: Array, local: Array) -> float:
        return _LONGEST_STEP / np.abs(local[self.log_sigmas]).max(initial=_LONGEST_STEP)


@np.errstate(all="ignore")
def fit_competing(
    rows: CausedRows, labels: list[str], families: Sequence[AnalyticFamily], settings: Settings
) -> LinearEstimate:
    """Maximise the likelihood of times and causes. Every cause has a failure with weight."""
    if len(families) == 1:
        only = apart.fit_one_cause(rows, families[0], settings)
        return apart.join_estimates([only], families, rows.n_features)
    if settings.robust or not apart.factorises(rows):  # a sandwich ties the causes together
        return fit_jointly(rows, labels, families, settings)
    estimates = []
    for k, family in enumerate(families):
        try:
            estimates.append(apart.fit_one_cause(apart.censor_others(rows, k), family, settings))
        except NoFiniteEstimateError as error:
            cause = name_causes([labels[k]])
            raise NoFiniteEstimateError(f"For the cause {cause}: {error} {_REMEDY}") from None
    return apart.join_estimates(estimates, families, rows.n_features)


@np.errstate(all="ignore")
def fit_jointly(
    rows: CausedRows, labels: list[str], families: Sequence[AnalyticFamily], settings: Settings
) -> LinearEstimate:
    """Climb the joint likelihood from each start, and report the best end."""
    if settings.clusters is None:
        rows = rows.merge_ties()
    problem = _JointProblem(rows, families, settings)
    likelihood = problem.likelihood
    ends: list[Solution] = []
    for start in apart.starts(rows, families):
        ends.append(problem.climb(likelihood.from_linear(start), ends))
    solution = problem.best_of(ends)

    objective = problem.objective
    flat = np.empty((len(solution.theta), 0))
    if not solution.certified:
        settled = problem.settle(solution)
        if settled is not None:
            objective, solution, flat = settled
        elif problem.has_ended(solution):
            raise _no_maximum(problem.loosest_cause(solution, labels))

    if settings.clusters is not None:
        settings = replace(settings, clusters=settings.clusters[likelihood.order])
    data = likelihood.data
    estimate = estimate_at(data, problem.census, likelihood, objective, solution, settings)
    estimate.linear = likelihood.to_linear(solution.theta)
    estimate.root = likelihood.change @ estimate.root
    estimate.degrees_of_freedom += flat.shape[1]
    estimate.collinear = problem.collinear
    running = _OPEN_STEP * flat
    steps = np.hstack([problem.collinear_steps, running])
    if steps.size:
        estimate.open_directions = likelihood.change @ steps
        # A coefficient is judged on scaled columns, and an intercept at X = 0.
        intercepts = [span.start for span in likelihood.spans]
        running[intercepts] = likelihood.change[intercepts] @ running
        estimate.infinite = np.flatnonzero((np.abs(running) > 1).any(axis=1))
    return estimate


class _JointProblem:
    """The joint likelihood, with any redundant columns held at zero."""

    def __init__(
        self, rows: CausedRows, families: Sequence[AnalyticFamily], settings: Settings
    ) -> None:
        self.settings = settings
        self.likelihood = likelihood = CompetingLikelihood(rows, families)
        self.census = take_census(likelihood.data)
        spans = likelihood.spans
        size = spans[-1].stop
        with_sigma = [pair for pair in zip(spans, families, strict=True) if pair[1].power]
        self._log_sigmas = np.array([span.stop - 1 for span, _ in with_sigma], dtype=int)
        self._widest = np.array(
            [_WIDEST_GAMMA if family.tied_q else _WIDEST for _, family in with_sigma]
        )

        firsts = np.array([[span.start] for span in spans])
        found, steps = _dependent_columns(likelihood.data)
        self.collinear = (firsts + found.involved).ravel()
        self.collinear_steps = linalg.block_diag(*(steps[: at.stop - at.start] for at in spans))
        self.objective = Objective(
            derivatives=likelihood.total,
            free=np.setdiff1d(np.arange(size), firsts + found.dropped),
            reach=np.ones(size),
            weight=float(self.census.weight[[EXACT, LEFT, INTERVAL]].sum()),
            geometry=_ShortSpreadSteps(self._log_sigmas),
        )

    def _has_run_off(self, theta: Array) -> bool:
        log_sigmas = theta[self._log_sigmas]
        return bool(((log_sigmas < _NARROWEST) | (log_sigmas > self._widest)).any())

    def climb(self, theta: Array, earlier: Sequence[Solution] = ()) -> Solution:
        """Newton's method, given up if a spread runs off or it heads for an earlier maximum."""
        peaks = [end.theta for end in earlier if end.certified]

        def stop(theta: Array, step: Step) -> bool:
            repeats = any(np.abs(theta + step.move - peak).max() < _SAME_PEAK for peak in peaks)
            return repeats or self._has_run_off(theta)

        derivatives = self.objective.derivatives(theta)
        if not derivatives.is_finite():
            nowhere = Step(np.zeros(len(theta)), np.zeros(len(theta)), np.inf, 0.0)
            lost = replace(derivatives, value=-np.inf)
            return Solution(theta, lost, nowhere, 0, False, False, stalled=True)
        return maximise(
            self.objective,
            theta,
            tol=self.settings.tol,
            max_iter=self.settings.max_iter,
            derivatives=derivatives,
            stop=stop,
        )

    def best_of(self, ends: list[Solution]) -> Solution:
        """The highest end. A certified one wins a tie."""
        slack = _SAME_HEIGHT * self.objective.weight
        return max(ends, key=lambda end: end.derivatives.value + slack * end.certified)

    def has_ended(self, end: Solution) -> bool:
        """Whether more iterations would not have found a maximum."""
        return (
            end.converged or end.stalled or end.n_iter >= FAIR_TRY or self._has_run_off(end.theta)
        )

    def _flat_directions(self, end: Solution) -> Array:
        """Unit steps in theta along which the likelihood has no curvature, as columns."""
        curvatures, axes = np.linalg.eigh(dense(self.objective.information(end.derivatives)))
        is_flat = np.abs(curvatures) < _FLAT * self.objective.weight
        directions = np.zeros((len(end.theta), np.count_nonzero(is_flat)))
        directions[self.objective.free] = axes[:, is_flat]
        return directions

    def settle(self, end: Solution) -> tuple[Objective, Solution, Array] | None:
        """If only coefficients have run off, the maximum of the rest, and the open directions."""
        if self._has_run_off(end.theta) or not end.derivatives.is_finite():
            return None
        flat = self._flat_directions(end)
        coefficients = np.setdiff1d(
            self.objective.free,
            [*self._log_sigmas, *(span.start for span in self.likelihood.spans)],
        )
        count = flat.shape[1]
        moves_a_spread = (_OPEN_STEP * np.abs(flat[self._log_sigmas]) > 1).any()
        if not 0 < count <= len(coefficients) or moves_a_spread:
            return None
        _, most_involved = linalg.qr(flat[coefficients].T, mode="r", pivoting=True)
        rest = self.objective.holding(*coefficients[most_involved[:count]])
        found = maximise(rest, end.theta, tol=self.settings.tol, max_iter=FAIR_TRY)
        found = found._replace(n_iter=max(end.n_iter, 1))
        return (rest, found, flat) if found.certified else None

    def loosest_cause(self, end: Solution, labels: list[str]) -> str:
        """The label of the cause that the last step moved most."""
        moves = [np.abs(end.step.move[span]).max() for span in self.likelihood.spans]
        return labels[int(np.argmax(moves))]


def _dependent_columns(data: Data) -> tuple[Dependence, Array]:
    """Those of X, as positions in one cause's (m, c, s), and the steps that they leave open."""
    size = 2 + data.scaling.n_features
    if not data.scaling.n_features:
        return Dependence(NO_COLUMNS, NO_COLUMNS), np.empty((size, 0))
    gram = gram_without_time(data)
    algebra = ColumnAlgebra(data)
    return algebra.dependence(gram), algebra.open_steps(gram, size)


def _no_maximum(label: str) -> NoFiniteEstimateError:
    return NoFiniteEstimateError(
        f"The data do not determine the cause {name_causes([label])}: the likelihood keeps rising, "
        "or stays level, as its spread or its scale runs off. Too few failures are known to be "
        f"its own, they share one time or one inspection, or truncation hides too much. {_REMEDY}"
    )
