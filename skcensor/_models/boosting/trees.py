"""LightGBM's part: growing trees on given derivatives, and predicting from their text."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from skcensor._utils import Array, import_optional

_LARGEST = 1e30  # LightGBM takes derivatives as float32
_FIXED_PARAMS = {
    "objective": "none",
    "metric": "none",
    "verbosity": -1,
    "max_delta_step": 1.0,  # the extreme-value noise diverges under longer steps
    "bagging_freq": 1,
    "bin_construct_sample_cnt": 20_000,  # ample for the bins, and ten times as quick
    "feature_pre_filter": False,
    "deterministic": True,
    "force_col_wise": True,
}


def import_lightgbm() -> Any:
    return import_optional("lightgbm", "boost")


@dataclass(frozen=True)
class TreeSettings:
    """The estimator's settings for one predictor's trees."""

    learning_rate: float
    max_leaf_nodes: int
    max_depth: int | None
    min_samples_leaf: int
    l2_regularization: float
    max_features: float
    subsample: float
    max_bins: int
    n_threads: int
    monotone: Array  # (features,), each -1, 0 or 1
    usable: Array  # (features,), whether a split may use it

    def for_spread(self) -> "TreeSettings":
        """Slower, and without the constrained features, whose quantiles could then cross over."""
        free = self.monotone == 0
        slower = self.learning_rate / 2
        return replace(
            self, learning_rate=slower, monotone=0 * self.monotone, usable=self.usable & free
        )

    def params(self, seed: int) -> dict[str, Any]:
        params = _FIXED_PARAMS | {
            "learning_rate": self.learning_rate,
            "num_leaves": self.max_leaf_nodes,
            "max_depth": self.max_depth or -1,
            "min_data_in_leaf": self.min_samples_leaf,
            "min_data_per_group": self.min_samples_leaf,
            "lambda_l2": self.l2_regularization,
            "feature_fraction_bynode": self.max_features,
            "bagging_fraction": self.subsample,
            "max_bin": self.max_bins,
            "num_threads": self.n_threads,
            "data_random_seed": 0,
            "seed": seed,
        }
        if self.monotone.any():
            params["monotone_constraints"] = self.monotone.tolist()
        if not self.usable.all():
            params["feature_contri"] = self.usable.astype(float).tolist()
        return params


def bin_features(X: Array, categorical: Array, settings: TreeSettings) -> tuple[Any, Array]:
    """The data set that all the trees share, and which of its features can be split."""
    dataset = import_lightgbm().Dataset(
        X,
        label=np.zeros(len(X)),
        categorical_feature=np.flatnonzero(categorical).tolist(),
        params=settings.params(0),
    )
    dataset.construct()
    return dataset, np.array([dataset.feature_num_bin(j) > 1 for j in range(X.shape[1])])


class Grower:
    """One sum of trees. A row whose derivatives are zero is not trained on, but is predicted."""

    def __init__(self, dataset: Any, settings: TreeSettings, seed: int) -> None:
        self._booster = import_lightgbm().Booster(settings.params(seed), dataset)
        self._learning_rate = settings.learning_rate
        self._n_kept = 0

    def grow(self, slopes: Array, curvatures: Array) -> Array:
        """Add a tree that raises the log-likelihood. Returns the sum of all of them at each row."""
        derivatives = np.clip(-slopes, -_LARGEST, _LARGEST), np.minimum(curvatures, _LARGEST)
        self._booster.update(fobj=lambda *_: derivatives)
        scores = []

        def take(values: Array, _: Any) -> list[Any]:
            scores.append(values.copy())
            return []

        self._booster.eval_train(take)  # the public way to the sums without walking the trees
        return scores[0]

    def keep(self) -> None:
        """Mark the trees so far as those to keep."""
        self._n_kept = self._booster.current_iteration()

    def kept_text(self) -> list[str]:
        """LightGBM's text of the kept trees, if there are any."""
        return [self._booster.model_to_string(num_iteration=self._n_kept)] if self._n_kept else []

    def kept_gains(self) -> Array:
        """The rise in the log-likelihood that each feature's kept splits have given."""
        gains = self._booster.feature_importance("gain", iteration=self._n_kept)
        # LightGBM's gain is twice the rise of a full Newton step.
        return gains * (self._learning_rate - self._learning_rate**2 / 2) * (self._n_kept > 0)


@dataclass(eq=False)
class Forest:
    """Sums of trees as LightGBM's text, which its later versions read."""

    texts: list[str]

    @cached_property
    def _boosters(self) -> list[Any]:
        return [import_lightgbm().Booster(model_str=text) for text in self.texts]

    def total(self, X: Array, n_threads: int) -> Array:
        total = np.zeros(len(X))
        for booster in self._boosters:
            total += booster.predict(X, raw_score=True, num_threads=n_threads)
        return total
