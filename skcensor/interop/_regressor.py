"""A lifelines fitter as a scikit-learn estimator."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skcensor._inputs.arguments import table_shape
from skcensor._inputs.features import read_covariates
from skcensor._models.nonparametric.breslow import breslow
from skcensor._models.nonparametric.product_limit import refuse_events_at_entry
from skcensor._models.obstacles import Obstacle
from skcensor._utils import Array, dense, is_dask, name_rows, public, warn
from skcensor.distributions._laws.base import RowLaws
from skcensor.estimators._base import CensoredEstimator
from skcensor.interop import _cox
from skcensor.interop._convert import refuse_cutoff
from skcensor.interop._fit_copy import UNCHECKED_WEIGHTS, fit_copy
from skcensor.interop._fitters import (
    check_fitter,
    is_semiparametric,
    is_univariate,
    read_settings,
    read_strata,
    unused_name,
    with_settings,
)
from skcensor.interop._formulas import (
    category_columns,
    check_formulas,
    read_formulas,
    with_categories,
)
from skcensor.interop._parametric import parametric_laws, read_spline
from skcensor.target._bounds import BLANK, RIGHT, Bounds, read_bounds
from skcensor.target._build import interval_censored
from skcensor.target._columns import check_weights, refuse
from skcensor.target._weights import has_weight, take_rows, weights_or_ones

_LIFELINES_FLOOR = np.log(1e-25)  # it clips the probability of each censored row here
_RESERVED_COLUMNS = ("Intercept", "E_lifelines_added", UNCHECKED_WEIGHTS)


@public("skcensor.interop")
class LifelinesRegressor(CensoredEstimator):
    """A lifelines model with skcensor's target, predictions and score.

    The censoring in y decides between lifelines' ``fit``, ``fit_left_censoring`` and
    ``fit_interval_censoring``. Right truncation is refused. Cox's model takes only right-censored
    data and has no ``score``, unless its baseline is a spline or piecewise constant.

    Parameters
    ----------
    fitter : lifelines fitter
        A parametric fitter, with covariates or without, or a ``CoxPHFitter``. It is never
        changed. Its settings are parameters of this estimator, such as ``fitter__penalizer``.
    fit_params : dict, optional
        Further arguments of lifelines' fit method, such as ``formula``, ``ancillary`` or
        ``fit_options``. They and ``strata`` call the columns of an array "x0", "x1" and so on.

    Attributes
    ----------
    fitter_ : lifelines fitter
        The fitted copy. Like any lifelines fitter, it keeps the training times.
    log_likelihood_ : float
        On the time scale, without lifelines' penalty. A model without a density has none.

    Examples
    --------
    >>> from lifelines import WeibullAFTFitter  # doctest: +SKIP
    >>> LifelinesRegressor(WeibullAFTFitter()).set_params(fitter__penalizer=0.1)  # doctest: +SKIP
    """

    def __init__(self, fitter: Any, *, fit_params: dict[str, Any] | None = None) -> None:
        self.fitter = fitter
        self.fit_params = fit_params

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        ignores_features = is_univariate(self.fitter)
        tags.input_tags.allow_nan = ignores_features
        tags.no_validation = ignores_features
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "fitter_")

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Get the parameters; with ``deep``, also the fitter's settings as ``fitter__<name>``."""
        settings = read_settings(self.fitter) if deep else {}
        return super().get_params(False) | {f"fitter__{k}": v for k, v in settings.items()}

    def set_params(self, **params: Any) -> Self:
        """Set parameters. A setting of the fitter, ``fitter__`` optional, gives a new fitter."""
        own = {name: params.pop(name) for name in self.get_params(False) if name in params}
        if params:
            changes = {name.removeprefix("fitter__"): value for name, value in params.items()}
            own["fitter"] = with_settings(own.get("fitter", self.fitter), changes)
        return super().set_params(**own)

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit a copy of the fitter.

        Parameters
        ----------
        X : array-like of shape (rows, features), or None
            The covariates, which a univariate fitter ignores. Without any, the target may stand
            here alone: ``fit(y)``.
        y : censored target of shape (rows,)
            Anything that ``as_censored`` accepts.
        sample_weight : array-like of shape (rows,), optional
            Frequencies.

        Returns
        -------
        self
        """
        options = dict(self.fit_params or {})
        check_fitter(self.fitter, options)
        formulas = read_formulas(options)
        levels = category_columns(X, formulas)
        features, target, weights = self._start_fit(X, y, sample_weight)
        table = self._table(features, len(target))
        table, target, weights = _take_row_options(options, table, target, weights)
        bounds, used = self._read_rows(target, weights)
        counts = take_rows(weights, used)

        training = with_categories(table[used], levels)
        check_formulas(formulas, training)
        fitter = fit_copy(self.fitter, training.reset_index(drop=True), bounds, counts, options)

        table = table[used].reset_index(drop=True)
        if is_semiparametric(fitter):
            labels = _cox.stratum_labels(fitter, table)
            self._strata = np.unique(labels, axis=0)
            self._times, self._baseline = breslow(
                bounds,
                weights_or_ones(counts, len(table)),
                _cox.relative_risk(fitter, table),
                _cox.find_strata(labels, self._strata),
            )
        else:
            laws = parametric_laws(fitter, table)
            self.log_likelihood_ = laws.total_log_likelihood(target[used], counts)
            _warn_if_floored(laws, target, used)
            _warn_if_spline_falls(fitter)
        self.fitter_ = fitter
        return self

    def _maximised_log_likelihood(self) -> float:
        if is_semiparametric(self.fitter_):
            return self.fitter_.log_likelihood_  # the partial one
        return self.log_likelihood_

    def _read_rows(self, y: Array, weights: Array | None) -> tuple[Bounds, Array]:
        """The rows for lifelines, which refuses those without weight or information; and a mask."""
        counted = has_weight(weights, len(y))
        refuse_cutoff(read_bounds(y), counted)
        if is_semiparametric(self.fitter):
            bounds = _read_cox_bounds(y, counted)
        else:
            bounds = read_bounds(y, positive=True, weights=weights)
        kinds = bounds.kinds()
        used = counted & (kinds != BLANK)
        if (kinds[used] == RIGHT).all():
            obstacle = Obstacle.NO_EVENTS if used.any() else Obstacle.NO_INFORMATION
            raise obstacle.error(
                "In cross-validation, use CensoredKFold, which shares the events among the folds."
            )
        if used.sum() == 1:
            raise ValueError("lifelines needs two informative rows or more, but y has 1 sample.")
        return bounds.select(used), used

    def _read_features(self, X: Any, y: Any = None, *, reset: bool = False) -> Any:
        if is_univariate(self.fitter if reset else self.fitter_):
            return super()._read_features(X, y, reset=reset)
        # Formulas and strata code their categories, so those are not being mistaken for numbers.
        options = self._fitted_settings["fit_params"] or {}
        strata = read_strata(self._fitted_settings["fitter"], options)
        categories = category_columns(X, [*read_formulas(options), *strata])
        if categories:
            X = X.astype(dict.fromkeys(categories, float))
        return dense(read_covariates(self, X, y, reset))

    def _table(self, features: Array | None, n_rows: int) -> pd.DataFrame:
        """The features under distinct names that lifelines does not keep for itself."""
        if features is None:
            return pd.DataFrame(index=range(n_rows))
        numbered = [f"x{j}" for j in range(features.shape[1])]
        names: list[str] = []
        for name in getattr(self, "feature_names_in_", numbered):
            names.append(unused_name(name, [*_RESERVED_COLUMNS, *names]))
        return pd.DataFrame(features, columns=names, dtype=float)

    def _cox_rows(self, features: Array | None, n_rows: int) -> _cox.CoxRows:
        table = self._table(features, n_rows)
        strata = _cox.find_strata(_cox.stratum_labels(self.fitter_, table), self._strata)
        risk = _cox.relative_risk(self.fitter_, table)
        return _cox.CoxRows(self._times, self._baseline, risk, strata)

    def _predict_laws(self, features: Any, n_rows: int) -> RowLaws:
        if is_semiparametric(self.fitter_):
            return self._cox_rows(features, n_rows).curves()
        return parametric_laws(self.fitter_, self._table(features, n_rows))

    def predict(self, X: Any = None) -> Array:
        """Predict the median of each row, so that larger means longer.

        Cox's curves fall in steps and may stop above one half. For them the baseline cumulative
        hazard is joined by straight lines, and continued past the last event at its average
        slope, so that the predictions are finite and order the rows exactly as their risks do.

        Parameters
        ----------
        X : array-like of shape (rows, features), optional
            The features. A model without covariates uses only the number of rows.

        Returns
        -------
        ndarray of shape (rows,)
        """
        check_is_fitted(self)
        if is_dask(X) or not is_semiparametric(self.fitter_):
            return super().predict(X)
        return self._cox_rows(self._read_features(X), table_shape(X)[0]).medians()

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The mean log-likelihood, as skcensor's own estimators compute it.

        Parameters
        ----------
        X : array-like of shape (rows, features), or None
            The features. Without covariates, the target may stand here alone.
        y : censored target of shape (rows,)
            Any censoring and truncation, whatever the fit had.
        sample_weight : array-like of shape (rows,), optional
            Frequencies.

        Returns
        -------
        float
            Cox's model has no density, and raises ValueError: use ``concordance_scorer``.
        """
        check_is_fitted(self)
        if is_semiparametric(self.fitter_):
            raise ValueError(
                "Cox's model has no density, so it has no log-likelihood to compare with other "
                "models'. Compare on concordance: scoring=skcensor.metrics.concordance_scorer."
            )
        return super().score(X, y, sample_weight)


def _take_row_options(
    options: dict[str, Any], table: pd.DataFrame, y: Array, weights: Array | None
) -> tuple[pd.DataFrame, Array, Array | None]:
    """Move lifelines' own weights and entry times out of the options, to where all steps see them.

    A regression's options name a column of the table. A univariate fitter's hold the values.
    """
    given = {}
    for name in "weights", "entry":
        label = options.pop(f"{name}_col", None)
        if label is None:
            given[name] = options.pop(name, None)
        elif label in table:
            given[name] = table[label].to_numpy()
            table = table.drop(columns=label)
        else:
            raise ValueError(f"fit_params has {name}_col={label!r}, but X has no such column.")
    if given["weights"] is not None:
        weights = weights_or_ones(weights, len(y)) * check_weights(given["weights"], y.shape)
    if given["entry"] is not None:
        fields: dict[str, Any] = {name: y[name] for name in y.dtype.names or ()}
        if "entry" in fields:
            raise ValueError("Both y and fit_params have entry times. Give them only in y.")
        y = interval_censored(**fields, entry=given["entry"])
    return table, y, weights


def _warn_if_spline_falls(fitter: Any) -> None:
    spline = read_spline(fitter)
    if spline is not None and spline.ever_falls:
        warn(
            "The fitted spline has a negative hazard at some times. Predictions hold survival "
            "level there, so they differ from lifelines', and medians or means may be infinite. "
            "Use fewer knots."
        )


def _read_cox_bounds(y: Array, counted: Array) -> Bounds:
    """Cox's model uses only the order of the times, so an event may be at time zero."""
    refuse(
        read_bounds(y).beyond_right_censoring() & counted,
        "Cox's model takes exact and right-censored rows, but y is left- or "
        "interval-censored in {rows}. Use an AFT fitter, or give CoxPHFitter a parametric "
        "baseline: baseline_estimation_method='piecewise' with breakpoints.",
    )
    refuse_events_at_entry(y, counted)
    return read_bounds(y, positive=True, weights=counted & (y["upper"] != 0))


def _warn_if_floored(laws: RowLaws, y: Array, used: Array) -> None:
    """Warn of rows that lifelines' interval likelihood has in effect left out."""
    if not read_bounds(y[used]).beyond_right_censoring().any():
        return
    floored = used & (y["lower"] != y["upper"])
    with np.errstate(all="ignore"):
        floored[used] &= laws.log_likelihood(y[used])[:, 0] < _LIFELINES_FLOOR
    if floored.any():
        warn(
            f"The fit gives {name_rows(floored)} a probability below 1e-25, where lifelines stops "
            "counting, so it may not be the maximum. Check those rows, or use AFTRegressor."
        )
