"""Gradient-boosted trees on the censored likelihood."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from joblib import effective_n_jobs

from skcensor._inputs.chosen_columns import find_columns
from skcensor._inputs.features import feature_names, name_columns
from skcensor._models.boosting.fit import Plan, fit_boosted
from skcensor._models.boosting.sample import TrainingRows
from skcensor._models.boosting.trees import Forest, TreeSettings, import_lightgbm
from skcensor._progress import progress_bar
from skcensor._utils import (
    Array,
    check_number,
    check_option,
    check_positive,
    public,
    read_generator,
)
from skcensor.estimators._flexible import FlexibleEstimator
from skcensor.target._causes import without_causes

_DEFAULT_MAX_ITER = {True: 1000, False: 100}  # with early stopping, and without
_MOST_LEAVES = 131_072  # LightGBM's limit


@public("skcensor")
class BoostedRegressor(FlexibleEstimator):
    """Gradient-boosted trees that predict whole distributions, under any censoring and truncation.

    ``(spline(log T) - location(X)) / spread(X)`` follows an extreme-value, logistic or normal law.
    The fit starts from :class:`AdditiveRegressor`, and LightGBM's trees add what that misses. Five
    inner folds are boosted side by side, stopped by their held-out likelihood, and averaged. If no
    tree helps, the start is the answer. It needs the extra ``boost``.

    Parameters
    ----------
    link : {"auto", "hazard", "odds", "normal"}, default="auto"
        The noise: extreme-value, logistic or normal. By default the start chooses.
    learning_rate : float, default=0.1
        The share of each tree's Newton step that is taken. The spread takes half as much.
    max_iter : int, optional
        With early stopping, the most rounds for the location, and as many again with the spread:
        1,000 by default. Without, the exact number of rounds: 100 by default.
    max_leaf_nodes : int, default=6
        The most leaves in a tree.
    max_depth : int, optional
        The greatest depth of a tree.
    min_samples_leaf : int, default=20
        About the fewest distinct rows in a leaf. LightGBM judges it by their information.
    l2_regularization : float, default=5.0
        The ridge on the values of the leaves.
    max_features : float, default=0.4
        The share of the features that each split may choose from.
    subsample : float, default=0.7
        The share of the rows that each tree is grown on.
    max_bins : int, default=63
        The most bins into which a feature is cut.
    categorical_features : "from_dtype", None or array-like, default="from_dtype"
        The categorical features: names, positions or a mask. By default, the ``category`` columns
        of a table.
    monotonic_cst : array-like of shape (features,) or dict, optional
        For each feature, or by name: 1 if it may only lengthen life, -1 if it may only shorten it,
        and 0 if it is free. Every quantile obeys, so the spread does not use such features.
    early_stopping : bool, default=True
        If false, one model is grown on all the rows, with no inner folds. That is over five times
        as fast, and suits large data. On small data it overfits.
    n_iter_no_change : int, default=20
        The rounds without a new best held-out likelihood after which boosting stops.
    learn_spread : "auto" or bool, default="auto"
        Whether the spread depends on X. "auto" tries that after the location, and keeps it if the
        held-out likelihood gains; without early stopping, it does not try.
    n_jobs : int, optional
        LightGBM's threads. By default one; -1 for all the cores.
    verbose : int or bool, default=0
        Whether to show a progress bar.
    random_state : int, numpy.random.Generator or RandomState, optional
        The seed of the folds, and of each tree's rows and features.

    Attributes
    ----------
    link_ : str
        The link that was used.
    n_iter_, best_iteration_ : int
        The rounds that were run, and those that were kept. With none kept, the model is additive.
    learned_spread_ : bool
        Whether the spread depends on X.
    validation_score_ : ndarray of shape (kept rounds + 1,)
        The folds' held-out mean log-likelihood, at the start and after each kept round. It is
        empty without early stopping.
    feature_importances_ : ndarray of shape (features,)
        Each feature's share of the gain in training log-likelihood, by the start and the trees.
    categories_ : list of length n_features
        The levels of each categorical feature, and None for each other.
    log_likelihood_ : float
        That of the training rows, on the time scale.
    """

    _title = "Boosted"
    _private_fit = ("_additive", "_forests", "_n_models", "_common_log_spread")

    def __init__(
        self,
        link: str = "auto",
        *,
        learning_rate: float = 0.1,
        max_iter: int | None = None,
        max_leaf_nodes: int = 6,
        max_depth: int | None = None,
        min_samples_leaf: int = 20,
        l2_regularization: float = 5.0,
        max_features: float = 0.4,
        subsample: float = 0.7,
        max_bins: int = 63,
        categorical_features: Any = "from_dtype",
        monotonic_cst: Any = None,
        early_stopping: bool = True,
        n_iter_no_change: int = 20,
        learn_spread: bool | str = "auto",
        n_jobs: int | None = None,
        verbose: int = 0,
        random_state: Any = None,
    ) -> None:
        self.link = link
        self.learning_rate = learning_rate
        self.max_iter = max_iter
        self.max_leaf_nodes = max_leaf_nodes
        self.max_depth = max_depth
        self.min_samples_leaf = min_samples_leaf
        self.l2_regularization = l2_regularization
        self.max_features = max_features
        self.subsample = subsample
        self.max_bins = max_bins
        self.categorical_features = categorical_features
        self.monotonic_cst = monotonic_cst
        self.early_stopping = early_stopping
        self.n_iter_no_change = n_iter_no_change
        self.learn_spread = learn_spread
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit the start and grow the trees.

        Parameters
        ----------
        X : array-like of shape (rows, features), or None
            The covariates, with NaN for gaps. Without any, the target may stand here alone.
        y : censored target of shape (rows,)
            Anything that ``as_censored`` accepts.
        sample_weight : array-like of shape (rows,), optional
            Frequencies: a row of weight w counts as w rows.

        Returns
        -------
        self
        """
        import_lightgbm()
        self._check_settings()
        features, target, weights = self._read_rows(X, y, sample_weight)
        rows = TrainingRows(features, without_causes(target), weights)
        plan = self._plan()
        seed = self.random_state
        if not isinstance(seed, int | np.integer):
            # Intervals tell the training data by a refit, which must therefore repeat this one.
            seed = int(read_generator(seed).integers(2**63))
            self._fitted_settings["random_state"] = seed
        with progress_bar("Boosting" if self.verbose else None) as tick:
            fit = fit_boosted(rows, self._is_categorical(), plan, read_generator(seed), tick)

        self._additive = fit.additive
        self._forests = [Forest(texts) for texts in fit.texts]
        self._n_models = fit.n_models
        self._common_log_spread = fit.common_log_spread
        self.link_ = fit.additive.link
        self.n_iter_ = fit.n_rounds
        self.best_iteration_ = len(fit.scores) - 1
        self.learned_spread_ = bool(fit.texts[1])
        self.validation_score_ = fit.scores if fit.n_models > 1 else np.empty(0)
        self.feature_importances_ = fit.gains / (fit.gains.sum() or 1.0)
        self.log_likelihood_ = fit.log_likelihood
        self._question_fit(*rows)
        return self

    def _check_settings(self) -> None:
        for name in "learning_rate", "max_features", "subsample":
            check_positive(name, getattr(self, name), 1)
        for name in "max_iter", "max_depth":
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), 1, whole=True)
        check_number("max_leaf_nodes", self.max_leaf_nodes, 2, _MOST_LEAVES, whole=True)
        check_number("min_samples_leaf", self.min_samples_leaf, 1, whole=True)
        check_number("l2_regularization", self.l2_regularization)
        check_number("max_bins", self.max_bins, 2, whole=True)
        check_number("n_iter_no_change", self.n_iter_no_change, 1, whole=True)
        check_option("early_stopping", self.early_stopping, (True, False))
        check_option("learn_spread", self.learn_spread, ("auto", True, False))

    def _plan(self) -> Plan:
        monotone = self._read_monotone()
        trees = TreeSettings(
            learning_rate=self.learning_rate,
            max_leaf_nodes=self.max_leaf_nodes,
            max_depth=self.max_depth,
            min_samples_leaf=self.min_samples_leaf,
            l2_regularization=self.l2_regularization,
            max_features=self.max_features,
            subsample=self.subsample,
            max_bins=self.max_bins,
            n_threads=effective_n_jobs(self.n_jobs),
            monotone=monotone,
            usable=np.ones(len(monotone), dtype=bool),
        )
        return Plan(
            links=self._links(),
            trees=trees,
            max_iter=self.max_iter or _DEFAULT_MAX_ITER[bool(self.early_stopping)],
            patience=self.n_iter_no_change if self.early_stopping else None,
            learn_spread=None if self.learn_spread == "auto" else bool(self.learn_spread),
        )

    def _read_monotone(self) -> Array:
        names = feature_names(self)
        given = np.zeros(len(names)) if self.monotonic_cst is None else self.monotonic_cst
        if isinstance(given, Mapping):
            by_position = {
                find_columns("monotonic_cst", [feature], names).item(): direction
                for feature, direction in given.items()
            }
            given = [by_position.get(j, 0) for j in range(len(names))]
        if np.shape(given) != (len(names),) or not np.isin(given, (-1, 0, 1)).all():
            raise ValueError(
                f"monotonic_cst must give -1, 0 or 1 for each of the {len(names)} features, or be "
                f"a dict from names to those; got {self.monotonic_cst!r}."
            )
        monotone = np.asarray(given, dtype=int)
        unordered = [names[j] for j in np.flatnonzero(monotone * self._is_categorical())]
        if unordered:
            raise ValueError(
                f"monotonic_cst constrains {name_columns(unordered)}, whose levels have no order. "
                "Give the levels as numbers, or leave the feature free."
            )
        return monotone

    def _effect_and_spread(self, features: Array) -> tuple[Array, Array]:
        effect, _ = super()._effect_and_spread(features)
        n_threads = effective_n_jobs(self.n_jobs)
        location, log_spread = (
            forest.total(features, n_threads) / self._n_models for forest in self._forests
        )
        return effect - location, np.exp(log_spread + self._common_log_spread)

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if "_forests" in state:
            state["_forests"] = [forest.texts for forest in state["_forests"]]
        return state

    def _restore(self, state: dict[str, Any], stored_format: int) -> None:
        super()._restore(state, stored_format)
        if "_forests" in state:
            state["_forests"] = [Forest(texts) for texts in state["_forests"]]
