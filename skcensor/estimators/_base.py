"""What every estimator shares: reading inputs, predicting, scoring and pickling."""

import inspect
from functools import cache, partial
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skcensor._inputs.arguments import read_target, split_arguments, table_shape
from skcensor._inputs.features import note_columns
from skcensor._models.nonparametric.curve import ProductLimit
from skcensor._utils import Array, is_dask
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._predicted import PredictedDistribution, as_distribution
from skcensor.estimators._distributed import predict_lazily, score_partitions
from skcensor.target._weights import take_rows, total_weight

FORMAT = 2  # of pickles. Those without a mark are of format 1.


class CensoredEstimator(RegressorMixin, BaseEstimator):
    """An estimator of the distribution of a censored value.

    A subclass writes ``fit``, starting with ``_start_fit``, and ``_predict_laws``. As it
    stands here it uses X only for its length; a regression overrides ``_read_features``.
    """

    _title = ""  # in legends, where the name of the class will not do
    _empirical = False  # whether it is the nonparametric estimate, which plots set beside a model
    _fitted_settings: dict[str, Any]  # as they were at the last fit, for refits to resamples
    # The private attributes that a fit sets. Pickles hold them, so a new name needs a migration.
    _private_fit: tuple[str, ...] = ()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        # A log-likelihood has no fixed bar to clear, unlike R².
        tags.regressor_tags.poor_score = True
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = True
        tags.no_validation = True
        return tags

    def _forget_fit(self) -> None:
        """Remove an earlier fit, so that none of it outlives a refit that fails or differs."""
        state = self.__dict__
        for name in [name for name in state if name[-1] == "_" and name[:2] != "__"]:
            del state[name]
        for name in self._private_fit:
            state.pop(name, None)
        self._fitted_settings = _settings_among(state)

    def _start_fit(self, X: Any, y: Any, sample_weight: Any) -> tuple[Any, Array, Array | None]:
        """Forget any earlier fit; return the checked features (or None), target and weights."""
        self._forget_fit()
        X, y = split_arguments(X, y)
        target, weights = read_target(X, y, sample_weight)
        return self._read_features(X, y, reset=True), target, weights

    def _read_features(self, X: Any, y: Any = None, *, reset: bool = False) -> Any:
        """The features as the model uses them, or None if it uses none."""
        if reset and X is not None:
            shape = table_shape(X)
            if len(shape) == 2 and shape[1]:
                note_columns(self, X)
        return None

    def _predict_laws(self, features: Any, n_rows: int) -> RowLaws:
        raise NotImplementedError

    def _maximised_log_likelihood(self) -> float:
        """The figure by which a refit recognises the training data. Cox's model overrides it."""
        return self.log_likelihood_

    def _survival_limits(self, times: Array) -> Array | None:
        """Confidence limits of shape (2, times), if the fit itself works them out."""
        return None

    def _product_limit(self) -> ProductLimit | None:
        """The risk table of a Kaplan-Meier fit, which gives intervals without a record."""
        return None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Settings that were added after the pickle was made take their defaults.
        defaults = _default_settings(type(self))  # type: ignore[arg-type]
        state = defaults | state
        stored_format = state.pop("_format", 1)
        if stored_format > FORMAT:
            raise ValueError(
                f"This {type(self).__name__} was pickled in format {stored_format} by a later "
                f"release, and this one reads up to format {FORMAT}. Upgrade skcensor."
            )
        self._restore(state, stored_format)
        super().__setstate__(state)
        if self.__sklearn_is_fitted__():
            self._fitted_settings = defaults | state.get("_fitted_settings", _settings_among(state))

    def _restore(self, state: dict[str, Any], stored_format: int) -> None:
        """Turn the pickled state into the attributes of today, in place."""

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "log_likelihood_")

    def predict_distribution(self, X: Any = None) -> PredictedDistribution:
        """Predict the whole distribution of each row.

        Parameters
        ----------
        X : array-like of shape (rows, features), optional
            The features. A model without covariates uses only the number of rows, and gives
            one row without X.

        Returns
        -------
        PredictedDistribution
            With ``sf``, ``ppf``, ``mean``, ``remaining`` and more, vectorised over the rows.
        """
        check_is_fitted(self)
        if is_dask(X):
            raise ValueError(
                "predict_distribution cannot run distributed. Call it on each partition with "
                "map_partitions or map_blocks, or use predict, which stays lazy."
            )
        return as_distribution(self._predict_laws(self._read_features(X), table_shape(X)[0]))

    def predict(self, X: Any = None) -> Array:
        """Predict the median of each row, so that larger means longer.

        Parameters
        ----------
        X : array-like of shape (rows, features), optional
            The features. A model without covariates uses only the number of rows.

        Returns
        -------
        ndarray of shape (rows,)
            A lazy Dask array if X is a Dask collection.
        """
        check_is_fitted(self)
        return predict_lazily(self, X) if is_dask(X) else self.predict_distribution(X).median()

    def predict_survival_function(self, X: Any = None) -> Array:
        """Predict one survival function for each row, as scikit-survival's models do.

        Parameters
        ----------
        X : array-like of shape (rows, features), optional
            The features.

        Returns
        -------
        ndarray of shape (rows,)
            Callables from times to survival probabilities. ``predict_distribution(X).sf(times)``
            gives the same numbers in one call.
        """
        check_is_fitted(self)
        rows = self._laws_by_row(self._read_features(X), table_shape(X)[0])
        return np.array([partial(_survival_of_row, as_distribution(laws)) for laws in rows])

    def _laws_by_row(self, features: Any, n_rows: int) -> list[RowLaws]:
        """A model whose predictions have a high fixed cost overrides this."""
        return [self._predict_laws(take_rows(features, slice(i, i + 1)), 1) for i in range(n_rows)]

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The mean log-likelihood of the observations: higher is better.

        Parameters
        ----------
        X : array-like of shape (rows, features), or None
            The features. Without covariates, the target may stand here alone.
        y : censored target of shape (rows,)
            Anything that ``as_censored`` accepts.
        sample_weight : array-like of shape (rows,), optional
            Frequencies.

        Returns
        -------
        float
            It is -inf if the model holds an observation impossible.
        """
        check_is_fitted(self)
        X, y = split_arguments(X, y)
        if is_dask(X) or is_dask(y):
            return score_partitions(self, X, y, sample_weight)
        target, weights = read_target(X, y, sample_weight)
        laws = self._predict_laws(self._read_features(X, y), len(target))
        laws.check_times(target, weights)
        return laws.total_log_likelihood(target, weights) / total_weight(weights, len(target))


def _survival_of_row(distribution: PredictedDistribution, times: Any) -> Any:
    return distribution.sf(times)[0]


@cache
def _default_settings(cls: type) -> dict[str, Any]:
    """The default of each constructor argument of the class and its bases."""
    defaults = {}
    for base in reversed(cls.__mro__[:-1]):
        if "__init__" in vars(base):
            for name, parameter in inspect.signature(vars(base)["__init__"]).parameters.items():
                if parameter.default is not parameter.empty and not hasattr(cls, name):
                    defaults[name] = parameter.default
    return defaults


def _settings_among(state: dict[str, Any]) -> dict[str, Any]:
    """The attributes that are neither private nor fitted."""
    return {name: value for name, value in state.items() if name[0] != "_" and name[-1] != "_"}
