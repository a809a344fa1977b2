"""One boosted fit: the additive start, trees for the location, then for the spread as well."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from skcensor._models.additive.fit import AdditiveProblem
from skcensor._models.additive.model import AdditiveModel
from skcensor._models.boosting.baseline import refit_spline
from skcensor._models.boosting.gradients import LOCATION, LOG_SPREAD, PREDICTORS, Heights
from skcensor._models.boosting.rounds import Boosting, Folds, Stage, State
from skcensor._models.boosting.sample import TrainingRows, deal_folds, in_standard_form, thinned
from skcensor._models.boosting.trees import TreeSettings, bin_features
from skcensor._models.spline.links import LINKS
from skcensor._utils import Array
from skcensor.distributions._analytic.spline import Spline
from skcensor.target._bounds import RIGHT

_N_FOLDS = 5
_START_ROWS = 3000  # a single model starts from up to so many failures, and as many survivors
_LEAST_FAILURES = 2 * _N_FOLDS  # with fewer, no tree is grown
# The held-out log-likelihood that a learned spread must gain, since its best round gains by chance.
_LEAST_GAIN = 4.0


class Plan(NamedTuple):
    links: list[str]
    trees: TreeSettings
    max_iter: int
    patience: int | None  # None for a single model, without folds
    learn_spread: bool | None  # None to let the folds decide


class BoostedFit(NamedTuple):
    additive: AdditiveModel  # the mean of the folds' starts, with the final spline
    texts: list[list[str]]  # the trees of the location and of the log spread, of all the folds
    n_models: int  # by which the sums of the trees are divided
    common_log_spread: float
    gains: Array  # (features,), in log-likelihood
    scores: Array  # the mean log-likelihood of the judging rows, at the start and each kept round
    n_rounds: int  # that were run
    log_likelihood: float


class _Start(NamedTuple):
    whole: AdditiveModel  # fitted to all the rows
    mean: AdditiveModel  # of the folds' own
    locations: Array  # (folds, rows), under the mean's spline
    effects: Array  # (rows, features), of the mean
    bend_ridge: float


@np.errstate(all="ignore")
def fit_boosted(
    rows: TrainingRows,
    categorical: Array,
    plan: Plan,
    generator: np.random.Generator,
    tick: Callable[[], Any],
) -> BoostedFit:
    """Fit rows of positive weight. ``tick`` is called after each round."""
    rows = in_standard_form(rows)
    dataset, trees = _binned(rows, categorical, plan.trees)
    plan = plan._replace(trees=trees)
    folds = _deal(rows.weights, _N_FOLDS if plan.patience and dataset else 1, generator)
    start = _fit_start(rows, categorical, plan, folds)

    family = LINKS[start.mean.link].family
    heights = Heights(rows.bounds(), start.mean.spline, family)
    boosting = Boosting(heights, folds, dataset, generator)
    first = boosting.start(start.locations)
    stages, n_rounds = _run_stages(boosting, first, plan, tick) if dataset else ([], 0)

    if stages or trees.monotone.any():
        last = stages[-1].state if stages else first
        additive = _with_final_spline(start, rows, boosting.judged_predictors(last))
        location, log_spread = last.with_common_spread().mean(axis=0)
        common_log_spread = last.common_log_spread
    else:
        additive = start.whole
        location = -additive.effects(rows.X).sum(axis=1)
        log_spread = common_log_spread = 0.0
    laws = additive.laws(-location, np.exp(log_spread), len(location))

    curvatures = rows.weights * first.gradients[0].curvatures[LOCATION]
    tree_gains = sum(stage.gains() for stage in stages)
    scores = [first.score, *(score for stage in stages for score in stage.scores[: stage.n_kept])]
    return BoostedFit(
        additive=additive,
        texts=[[text for stage in stages for text in stage.texts(k)] for k in PREDICTORS],
        n_models=len(folds.training),
        common_log_spread=float(common_log_spread),
        gains=_additive_gains(start.effects, curvatures) + tree_gains,
        scores=np.array(scores) / rows.weights.sum(),
        n_rounds=n_rounds,
        log_likelihood=laws.total_log_likelihood(rows.y, rows.weights),
    )


def _fit_start(rows: TrainingRows, categorical: Array, plan: Plan, folds: Folds) -> _Start:
    """Each fold starts from effects that have not seen its held-out rows."""
    used = rows if plan.patience else thinned(rows, _START_ROWS)
    problem = AdditiveProblem(used.X, used.bounds(), used.weights, categorical)
    tuned = problem.fit(plan.links)
    whole = _made_monotone(problem.model(tuned), plan.trees.monotone)
    models = [whole]
    if len(folds.training) > 1:
        refits = (problem.reweighted(tuned, weights) for weights in folds.training)
        models = [_made_monotone(refit, plan.trees.monotone) for refit in refits]
    mean = _mean_of(models)

    # One pass over X gives every fold's effects: shape (rows, features, folds).
    side_by_side = [np.column_stack(own) for own in zip(*(m.coefs for m in models), strict=True)]
    effects = mean.expansion.combine(rows.X, side_by_side).reshape(*rows.X.shape, len(models))
    # The folds' splines differ only in their intercepts, which go into the locations.
    offsets = [model.spline.gamma[0] - mean.spline.gamma[0] for model in models]
    locations = -(effects.sum(axis=1) + offsets).T
    return _Start(whole, mean, locations, effects.mean(axis=2), problem.bend_ridge(tuned))


def _with_final_spline(start: _Start, rows: TrainingRows, predictors: Array) -> AdditiveModel:
    """The noise that the trees leave has another shape than that which the start left."""
    noise = LINKS[start.mean.link].family.noise
    spline = start.mean.spline
    spline = refit_spline(spline, noise, start.bend_ridge, rows.bounds(), rows.weights, predictors)
    return replace(start.mean, spline=spline)


def _binned(
    rows: TrainingRows, categorical: Array, trees: TreeSettings
) -> tuple[Any, TreeSettings]:
    """LightGBM's data set, or None if no tree can grow; and settings that know what can split."""
    n_failures = np.count_nonzero(rows.bounds().kinds() != RIGHT)
    if not rows.X.size or n_failures < _LEAST_FAILURES or len(rows.X) < 2 * trees.min_samples_leaf:
        return None, trees
    dataset, usable = bin_features(rows.X, categorical, trees)
    return (dataset if usable.any() else None), replace(trees, usable=usable)


def _deal(weights: Array, n_folds: int, generator: np.random.Generator) -> Folds:
    if n_folds == 1:
        return Folds(weights[None], weights[None])
    held_out = deal_folds(len(weights), n_folds, generator) == np.arange(n_folds)[:, None]
    return Folds(weights * ~held_out, weights * held_out)


def _run_stages(
    boosting: Boosting, state: State, plan: Plan, tick: Callable[[], Any]
) -> tuple[list[Stage], int]:
    """The stages that are worth keeping, and the number of rounds that all of them ran."""
    location = {LOCATION: plan.trees}
    both = location | {LOG_SPREAD: plan.trees.for_spread()}
    wanted = [location]
    if both[LOG_SPREAD].usable.any():
        if plan.learn_spread:
            wanted = [both]
        elif plan.learn_spread is None and plan.patience:
            wanted = [location, both]
    kept = []
    n_rounds = 0
    for settings in wanted:
        stage = boosting.run(state, settings, plan.max_iter, plan.patience, tick)
        n_rounds += len(stage.scores)
        needed = _LEAST_GAIN if settings is not wanted[0] else 0.0
        if stage.n_kept and (plan.patience is None or stage.state.score > state.score + needed):
            kept.append(stage)
            state = stage.state
    return kept, n_rounds


def _made_monotone(model: AdditiveModel, monotone: Array) -> AdditiveModel:
    """The model with the nearest monotone B-spline coefficients, which make an effect monotone."""
    coefs = [coef.copy() for coef in model.coefs]
    for j in np.flatnonzero(monotone):
        shortens_life = monotone[j] < 0
        coefs[j][:-1] = optimize.isotonic_regression(coefs[j][:-1], increasing=shortens_life).x
    return replace(model, coefs=coefs)


def _mean_of(models: list[AdditiveModel]) -> AdditiveModel:
    gamma = np.mean([model.spline.gamma for model in models], axis=0)
    coefs = [np.mean(own, axis=0) for own in zip(*(model.coefs for model in models), strict=True)]
    return replace(models[0], spline=Spline(models[0].spline.knots, gamma), coefs=coefs)


def _additive_gains(effects: Array, curvatures: Array) -> Array:
    """The log-likelihood that each effect adds, to second order."""
    centred = effects - curvatures @ effects / curvatures.sum()
    return curvatures @ centred**2 / 2
