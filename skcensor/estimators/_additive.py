"""Regression with a smooth effect of each feature."""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special
from sklearn.utils.validation import check_is_fitted

from skcensor._inputs.chosen_columns import find_columns
from skcensor._inputs.features import feature_names
from skcensor._models.additive.expansion import FEW_VALUES
from skcensor._models.additive.fit import AdditiveProblem
from skcensor._utils import Array, check_level, check_number, public
from skcensor.estimators._flexible import FlexibleEstimator
from skcensor.target._bounds import read_bounds


@public("skcensor")
class AdditiveRegressor(FlexibleEstimator):
    """The regression ``link(S) = spline(log t) + sum of f_j(x_j)``, which tunes itself.

    This is :class:`RoystonParmarRegressor` with a smooth effect of each feature, under any
    censoring and truncation. Its penalties are chosen by the marginal likelihood, so it needs no
    search, no scaling and no seed. X may have gaps and categories. An effect is level beyond the
    1% and 99% quantiles of its feature, so the model does not extrapolate.

    Parameters
    ----------
    link : {"auto", "hazard", "odds", "normal"}, default="auto"
        The scale on which the effects add up, as in :class:`RoystonParmarRegressor`. By default,
        that with the best AIC; but "hazard" if most rows enter late, and "normal" if most have
        a cutoff.
    categorical_features : "from_dtype", None or array-like, default="from_dtype"
        The features that get an effect for each level: names, positions or a mask. By default,
        the ``category`` columns of a table.

    Attributes
    ----------
    link_ : str
        The link that was used.
    knots_ : ndarray of shape (knots,)
        The times of the baseline spline's knots, both ends included.
    categories_ : list of length n_features
        The levels of each categorical feature, and None for each other.
    feature_degrees_of_freedom_ : ndarray of shape (features,)
        The effective number of parameters in each effect: about 1 for a plain trend.
    log_likelihood_, degrees_of_freedom_, aic_ : float
        The log-likelihood on the time scale, the effective number of parameters, and their AIC.
    n_iter_ : int
        The number of Newton steps under the chosen link.

    Examples
    --------
    >>> from skcensor import AdditiveRegressor
    >>> from skcensor.datasets import load_rossi
    >>> X, y = load_rossi(return_X_y=True, as_frame=True)
    >>> effects = AdditiveRegressor().fit(X, y).effects("age")
    >>> bool(effects["effect"].iloc[0] > 0 > effects["effect"].iloc[-1])
    True
    """

    _title = "Additive"
    _private_fit = ("_additive", "_effect_covariances", "_listed_values")

    def __init__(self, link: str = "auto", *, categorical_features: Any = "from_dtype") -> None:
        self.link = link
        self.categorical_features = categorical_features

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit the regression.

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
        features, target, weights = self._read_rows(X, y, sample_weight)
        bounds = read_bounds(target, positive=True)
        problem = AdditiveProblem(features, bounds, weights, self._is_categorical())
        fit = problem.fit(self._links())
        self._additive = problem.model(fit)
        self._effect_covariances = problem.covariances(fit)
        self._listed_values = [_values_to_list(x) for x in features.T]
        self.link_ = fit.link
        self.knots_ = np.exp(self._additive.spline.knots)
        self.feature_degrees_of_freedom_ = problem.freedom_by_feature(fit)
        self.degrees_of_freedom_ = float(fit.freedom.sum())
        self.log_likelihood_ = fit.log_likelihood
        self.aic_ = 2 * (self.degrees_of_freedom_ - self.log_likelihood_)
        self.n_iter_ = fit.n_iter
        self._question_fit(features, target, weights)
        return self

    def effects(
        self, features: Any = None, *, n_points: int = 50, level: float = 0.95
    ) -> pd.DataFrame:
        """Tabulate each feature's fitted effect.

        An effect is on the scale of the link, and is zero on average over the training rows in
        which the feature is known. A positive one shortens life. Under the "hazard" link, the
        difference between two values' effects is their log hazard ratio.

        Parameters
        ----------
        features : name, position, or a list of them, optional
            By default all of them.
        n_points : int, default=50
            The number of values of a continuous feature, from its 1% to its 99% quantile. A
            category, or a number with at most ten values, gets a row for each.
        level : float, default=0.95
            The level of the limits. They come from the curvature of the penalised likelihood, and
            hold that level on average over the values, not at each one.

        Returns
        -------
        DataFrame
            With the columns ``feature``, ``value``, ``effect``, ``std_error``, ``lower`` and
            ``upper``. A feature that had gaps ends with a row whose ``value`` is missing.
        """
        check_is_fitted(self)
        check_number("n_points", n_points, 2, whole=True)
        check_level(level)
        names = feature_names(self)
        if not names:
            raise ValueError("This model was fitted without features, so it has no effects.")
        chosen = find_columns("features", names if features is None else features, names)
        if not len(chosen):
            raise ValueError("features chooses no column. Leave it out for all of them.")
        tables = [self._effect_of(j, n_points).assign(feature=names[j]) for j in chosen]
        table = pd.concat(tables, ignore_index=True)
        half_width = special.ndtri((1 + level) / 2) * table["std_error"]
        table = table.assign(lower=table["effect"] - half_width, upper=table["effect"] + half_width)
        return table[["feature", "value", "effect", "std_error", "lower", "upper"]]

    def _effect_of(self, feature: int, n_points: int) -> pd.DataFrame:
        expansion = self._additive.expansion.of_one(feature)
        levels = self.categories_[feature]
        values = self._listed_values[feature]
        if levels is not None:
            values = np.append(expansion.points[0], values[np.isnan(values)])
        elif not np.isfinite(values).any():
            knots = expansion.points[0]
            values = np.append(np.linspace(knots[0], knots[-1], n_points), values)
        (functions,) = expansion.functions(values[:, None])
        variances = (functions @ self._effect_covariances[feature] * functions).sum(axis=1)
        if levels is not None:
            values = np.append(levels, np.nan)[np.nan_to_num(values, nan=-1).astype(int)]
        return pd.DataFrame(
            {
                "value": values,
                "effect": functions @ self._additive.coefs[feature],
                "std_error": np.sqrt(np.maximum(variances, 0)),
            }
        )


def _values_to_list(x: Array) -> Array:
    """A feature's distinct values, or none if they are many. A last NaN says that it has gaps."""
    values = np.unique(x)
    known = ~np.isnan(values)
    return values if known.sum() <= FEW_VALUES else values[~known]
