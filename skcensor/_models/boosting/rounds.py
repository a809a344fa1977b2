"""Growing the folds' trees side by side, until their pooled held-out likelihood stops rising."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skcensor._models.boosting.gradients import LOG_SPREAD, Gradients, Heights
from skcensor._models.boosting.trees import Grower, TreeSettings
from skcensor._utils import Array

_LONGEST_RESCALING = 0.1  # of the common log spread, in one round
_FIRST_RESCALINGS = 4


class Folds(NamedTuple):
    """Weights of shape (folds, rows). A single model is judged on its own training rows."""

    training: Array
    judging: Array


class State(NamedTuple):
    """Where the folds' models stand."""

    predictors: Array  # (folds, 2, rows), without the common log spread
    common_log_spread: float
    gradients: list[Gradients]  # for each fold
    score: float  # the pooled log-likelihood of the judging rows

    def with_common_spread(self) -> Array:
        return _add_to_log_spread(self.predictors, self.common_log_spread)


def _add_to_log_spread(predictors: Array, amount: float) -> Array:
    return predictors + np.array([[0.0], [amount]])


class Stage(NamedTuple):
    state: State  # at the best round
    growers: dict[int, list[Grower]]  # for each predictor that was boosted, one for each fold
    scores: list[float]  # after each round
    n_kept: int

    def texts(self, predictor: int) -> list[str]:
        """The kept trees of one predictor."""
        return [text for grower in self.growers.get(predictor, []) for text in grower.kept_text()]

    def gains(self) -> Any:
        """Each feature's gain in log-likelihood, as a mean over the folds."""
        by_predictor = self.growers.values()
        return sum(np.mean([own.kept_gains() for own in folds], axis=0) for folds in by_predictor)


class Boosting:
    """The rows, their folds and their bins."""

    def __init__(
        self, heights: Heights, folds: Folds, dataset: Any, generator: np.random.Generator
    ) -> None:
        self._heights = heights
        self._folds = folds
        self._dataset = dataset
        self._generator = generator

    def start(self, locations: Array) -> State:
        """At these locations, of shape (folds, rows), and the best common spread."""
        state = self._evaluate(np.stack([locations, np.zeros_like(locations)], axis=1), 0.0)
        for _ in range(_FIRST_RESCALINGS):
            state = self._evaluate(state.predictors, self._rescaled(state))
        return state

    def judged_predictors(self, state: State) -> Array:
        """Each row's predictors from the fold that judges by it: shape (2, rows)."""
        judges = (self._folds.judging > 0)[:, None]
        return np.where(judges, state.with_common_spread(), 0.0).sum(axis=0)

    def _evaluate(self, predictors: Array, common_log_spread: float) -> State:
        whole = _add_to_log_spread(predictors, common_log_spread)
        gradients = [self._heights.gradients(own) for own in whole]
        score = self._pooled([own.value for own in gradients])
        return State(predictors, common_log_spread, gradients, score)

    def _pooled(self, values: list[Array]) -> float:
        return float(sum(map(np.dot, self._folds.judging, values)))

    def _rescaled(self, state: State) -> float:
        """The common log spread after a Newton step. It falls as the trees explain more."""
        slope = self._pooled([own.slopes[LOG_SPREAD] for own in state.gradients])
        curvature = self._pooled([own.curvatures[LOG_SPREAD] for own in state.gradients])
        step = np.nan_to_num(np.divide(slope, curvature))
        return state.common_log_spread + np.clip(step, -_LONGEST_RESCALING, _LONGEST_RESCALING)

    def run(
        self,
        start: State,
        settings: dict[int, TreeSettings],
        max_iter: int,
        patience: int | None,
        tick: Callable[[], Any],
    ) -> Stage:
        """Boost the predictors in ``settings``. Without ``patience``, every round is kept."""
        growers = {k: [self._grower(own) for _ in start.predictors] for k, own in settings.items()}
        state = best = start
        scores: list[float] = []
        n_kept = 0
        while len(scores) < max_iter and len(scores) - n_kept < (patience or max_iter):
            predictors = start.predictors.copy()
            for k, of_folds in growers.items():
                for fold, grower in enumerate(of_folds):
                    weights = self._folds.training[fold]
                    _, slopes, curvatures = state.gradients[fold]
                    predictors[fold, k] += grower.grow(weights * slopes[k], weights * curvatures[k])
            state = self._evaluate(predictors, self._rescaled(state))
            scores.append(state.score)
            tick()
            if not np.isfinite(state.score):
                break
            if patience is None or state.score > best.score:
                best = state
                n_kept = len(scores)
                for of_folds in growers.values():
                    for grower in of_folds:
                        grower.keep()
        return Stage(best, growers, scores, n_kept)

    def _grower(self, settings: TreeSettings) -> Grower:
        return Grower(self._dataset, settings, int(self._generator.integers(2**31 - 100)))
