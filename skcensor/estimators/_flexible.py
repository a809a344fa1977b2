"""What the additive and the boosted regressions share: tables with gaps and categories."""

from typing import Any

import numpy as np
from sklearn.utils import Tags

from skcensor._inputs.features import read_covariates
from skcensor._inputs.mixed import Levels, advice_on_text, find_levels, read_mixed
from skcensor._inputs.partitions import any_dask, not_distributed
from skcensor._models.additive.model import AdditiveModel
from skcensor._models.spline.links import LINKS
from skcensor._models.spline.truncation import question_unseen_mass
from skcensor._utils import Array, check_option
from skcensor.distributions._laws.base import RowLaws
from skcensor.estimators._base import CensoredEstimator
from skcensor.estimators._regression import refuse_empty_table
from skcensor.target._bounds import read_bounds
from skcensor.target._weights import has_weight, weights_or_ones


class FlexibleEstimator(CensoredEstimator):
    """A model in which ``(spline(log T) + effect(X)) / spread(X)`` follows the link's noise."""

    link: str
    categorical_features: Any
    categories_: Levels
    _additive: AdditiveModel

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.no_validation = False
        return tags

    def _read_rows(self, X: Any, y: Any, sample_weight: Any) -> tuple[Array, Array, Array]:
        """Forget any earlier fit; return the features, target and weights of weighted rows."""
        check_option("link", self.link, ("auto", *LINKS))
        if any_dask(X, y, sample_weight):
            raise not_distributed(f"A fit of {type(self).__name__}")
        features, target, weights = self._start_fit(X, y, sample_weight)
        read_bounds(target, positive=True, weights=weights)  # names bad rows by their own numbers
        if features is None:
            features = np.empty((len(target), 0))
            self.categories_ = []
        counted = has_weight(weights, len(target))
        rows = slice(None) if counted.all() else counted
        return features[rows], target[rows], weights_or_ones(weights, len(target))[rows]

    def _read_features(self, X: Any, y: Any = None, *, reset: bool = False) -> Any:
        def read(X: Any, at_fit: bool) -> Array:
            if at_fit:
                self.categories_ = find_levels(X, self.categorical_features)
            advice = advice_on_text(self.categorical_features, at_fit)
            return read_mixed(X, self.categories_, advice)

        if reset:
            refuse_empty_table(X, y)
        return read_covariates(self, X, y, reset, read)

    def _question_fit(self, features: Array, target: Array, weights: Array) -> None:
        bounds = read_bounds(target, positive=True)
        if bounds.truncated:
            question_unseen_mass(self._predict_laws(features, len(target)), bounds, weights)

    def _links(self) -> list[str]:
        return list(LINKS) if self.link == "auto" else [self.link]

    def _is_categorical(self) -> Array:
        return np.array([levels is not None for levels in self.categories_], dtype=bool)

    def _effect_and_spread(self, features: Array) -> tuple[Array, Array]:
        """Both of shape (rows,)."""
        return self._additive.effects(features).sum(axis=1), np.ones(len(features))

    def _predict_laws(self, features: Any, n_rows: int) -> RowLaws:
        features = np.empty((n_rows, 0)) if features is None else features
        return self._additive.laws(*self._effect_and_spread(features), n_rows)

    def _laws_by_row(self, features: Any, n_rows: int) -> list[RowLaws]:
        features = np.empty((n_rows, 0)) if features is None else features
        rows = zip(*self._effect_and_spread(features), strict=True)
        return [self._additive.laws(effect, spread, 1) for effect, spread in rows]

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if "_additive" in state:
            state["_additive"] = state["_additive"].to_stored()
        return state

    def _restore(self, state: dict[str, Any], stored_format: int) -> None:
        if "_additive" in state:
            state["_additive"] = AdditiveModel.from_stored(state["_additive"])
