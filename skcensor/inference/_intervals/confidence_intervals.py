"""Confidence intervals for the parameters and predictions of any fitted model."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from skcensor._inputs.arguments import table_shape
from skcensor._inputs.clusters import read_clusters
from skcensor._records.record import FitRecord
from skcensor._utils import (
    Array,
    check_level,
    check_number,
    check_option,
    is_dask,
    public,
    warn,
)
from skcensor.distributions._predicted import as_numbers
from skcensor.estimators._fitted import FittedModel
from skcensor.inference._intervals import missing_limits
from skcensor.inference._intervals.bootstrap import Bootstrap
from skcensor.inference._intervals.delta import standard_errors
from skcensor.inference._intervals.pivots import BINOMIAL_METHODS, Pivot
from skcensor.inference._intervals.profile import profile_limits
from skcensor.inference._intervals.quantities import Parameters, Prediction, Quantity
from skcensor.inference._intervals.support_ends import borrowed_limits
from skcensor.inference._model_data import ModelData, read_model_data

_FROM_COVARIANCE = ("wald", "normal")
_METHODS = (*_FROM_COVARIANCE, "profile", "bootstrap", "exact", *BINOMIAL_METHODS)
_BOOTSTRAP_VALUES = 10_000  # the most predictions whose resamples are held at once


@public("skcensor.inference")
class ConfidenceIntervals:
    """Confidence intervals for a fitted model's parameters, quantiles, survival and mean.

    Every result is a DataFrame with the columns ``estimate``, ``std_error``, ``lower`` and
    ``upper``. A limit that does not exist is the edge of the valid range, such as 0 or inf.

    Parameters
    ----------
    model : fitted estimator
        A skcensor estimator, a pipeline that ends in one, or a refitted search over either.
    X : array-like of shape (rows, features), optional
        The training features. Without covariates, the target may stand here alone.
    y : censored target of shape (rows,), optional
        The training target. "wald" and "normal" use no data.
    sample_weight : array-like of shape (rows,), optional
        The training weights: a row of weight w counts as w rows.
    method : str, default="wald"
        "wald" uses the model's covariance, on a scale that keeps the limits in range. "normal" is
        the estimate plus or minus z standard errors. "profile" inverts the likelihood-ratio test,
        and is the best choice with few events. "bootstrap" gives percentiles over resampled rows,
        for any estimator. "exact" uses a pivot: normal, lognormal, exponential, Rayleigh, Weibull
        of fixed shape, Poisson or binomial. The binomial also takes "wilson", "agresti_coull"
        and "jeffreys".
    level : float, default=0.95
        The confidence level, between 0 and 1.
    side : {"two-sided", "lower", "upper"}, default="two-sided"
        "lower" gives only a lower limit, and leaves ``upper`` at the edge of the valid range.
    n_resamples : int, default=999
        The number of bootstrap resamples. They are fitted once, here, and serve every result.
    random_state : int, numpy.random.Generator or RandomState, optional
        The bootstrap's seed. The results do not depend on ``n_jobs``.
    n_jobs : int, optional
        The number of joblib workers for the bootstrap.
    progress : bool, default=False
        Show the bootstrap's progress on stderr.
    clusters : array-like of shape (rows,), optional
        A label for each row. The bootstrap then resamples whole clusters.

    Attributes
    ----------
    n_failed_ : int
        With "bootstrap", the resamples that had no estimate and are left out, with a warning.

    Examples
    --------
    >>> from skcensor import CensoredWeibullMLE, right_censored
    >>> from skcensor.inference import ConfidenceIntervals
    >>> y = right_censored([31, 45, 58, 64, 72, 80, 80], [1, 1, 1, 1, 1, 0, 0])
    >>> model = CensoredWeibullMLE().fit(y)
    >>> b10 = ConfidenceIntervals(model, y, method="profile", side="lower").quantile(0.1)
    >>> b10["lower"].round().tolist()
    [16.0]
    """

    def __init__(
        self,
        model: Any,
        X: Any = None,
        y: Any = None,
        *,
        sample_weight: Any = None,
        method: str = "wald",
        level: float = 0.95,
        side: str = "two-sided",
        n_resamples: int = 999,
        random_state: Any = None,
        n_jobs: int | None = None,
        progress: bool = False,
        clusters: Any = None,
    ) -> None:
        check_option("method", method, _METHODS)
        self.model = model
        self.method = method
        self.level = level
        self.side = side
        self._tails = _tails(level, side)
        self._fitted = FittedModel(model)
        if method != "bootstrap":
            self._require_model_based(clusters)
        if method in _FROM_COVARIANCE:
            return
        missing_y = (
            f"method={method!r} needs the training data: ConfidenceIntervals(model, X, y, ...), "
            "or ConfidenceIntervals(model, y, ...) without covariates."
        )
        data = read_model_data(self._fitted, X, y, sample_weight, missing_y)
        data.require_training_data()
        if method == "bootstrap":
            self._check_bootstrap(n_resamples, clusters)
            codes = read_clusters(clusters, X, y, data.weights, len(data.y))
            self._bootstrap = Bootstrap(data, codes, n_resamples, random_state, n_jobs, progress)
            self.n_failed_ = self._bootstrap.n_failed
        else:
            self._maximum = _at_maximum(data, method)
            if method != "profile":
                self._pivot = Pivot(self._maximum, method)

    def _require_model_based(self, clusters: Any) -> None:
        if self._fitted.record is None:
            raise ValueError(
                f"{self._fitted.class_name} has no parameters with a likelihood or a "
                f"covariance, which method={self.method!r} needs. Use method='bootstrap'."
            )
        if clusters is not None:
            raise ValueError(
                "clusters applies to method='bootstrap'. For Wald intervals, fit the model with "
                "covariance='robust' and fit(..., clusters=clusters)."
            )

    def _check_bootstrap(self, n_resamples: int, clusters: Any) -> None:
        check_number("n_resamples", n_resamples, 2, whole=True)
        record = self._fitted.record
        if clusters is None and record is not None and record.n_clusters is not None:
            warn(
                "The model was fitted with clusters, but this bootstrap resamples single rows, so "
                "its intervals may be too narrow. Pass clusters= here too."
            )
        least_tail = min(min(tail, 1 - tail) for tail in self._tails.values())
        needed = int(np.ceil(1 / least_tail - 1 - 1e-6))  # rounding must not add one
        if n_resamples < needed:
            warn(
                f"{n_resamples} resamples are too few for level={self.level}, so the limits are "
                f"their extremes and too narrow. Set n_resamples to at least {needed}."
            )

    def __repr__(self) -> str:
        settings = f"method={self.method!r}, level={self.level}, side={self.side!r}"
        return f"ConfidenceIntervals({self._fitted.class_name}, {settings})"

    def parameters(self) -> pd.DataFrame:
        """Intervals for the free parameters.

        Returns
        -------
        DataFrame
            Indexed by name, in the order of ``params_``. In a pipeline these are the final
            estimator's parameters, for the features as they reach it, under the names that the
            transformers give them.
        """
        record = self._fitted.record
        if record is None:
            raise ValueError(
                f"{self._fitted.class_name} has no parameters. Ask for quantile, survival or mean."
            )
        index = pd.Index(self._fitted.parameter_names(), name="parameter")
        return pd.DataFrame(self._columns(Parameters(record)), index=index)

    def quantile(self, q: ArrayLike, X: Any = None) -> pd.DataFrame:
        """Intervals for the times by which fractions ``q`` have failed.

        A one-sided limit is a tolerance bound: ``q=0.1`` with ``side="lower"`` bounds B10 life.

        Parameters
        ----------
        q : float or array-like
            Probabilities, from 0 to 1.
        X : array-like of shape (rows, features), optional
            The rows to predict for. A model without covariates needs none.

        Returns
        -------
        DataFrame
            Indexed by ``q``; with X, by ``row`` and then ``q``.
        """
        q = np.atleast_1d(as_numbers(q, "q"))
        if ((q < 0) | (q > 1)).any():
            raise ValueError("q must be probabilities from 0 to 1: B10 life is q=0.1.")
        return self._predict("quantile", pd.Index(q, name="q"), X)

    def survival(self, times: ArrayLike, X: Any = None) -> pd.DataFrame:
        """Pointwise intervals for the probability of surviving past ``times``.

        Parameters
        ----------
        times : float or array-like
            In the units of the fit.
        X : array-like of shape (rows, features), optional
            The rows to predict for. A model without covariates needs none.

        Returns
        -------
        DataFrame
            Indexed by ``time``; with X, by ``row`` and then ``time``.
        """
        times = np.atleast_1d(as_numbers(times, "times"))
        return self._predict("survival", pd.Index(times, name="time"), X)

    def mean(self, X: Any = None) -> pd.DataFrame:
        """Intervals for the mean.

        Parameters
        ----------
        X : array-like of shape (rows, features), optional
            The rows to predict for. A model without covariates needs none.

        Returns
        -------
        DataFrame
            Indexed by ``row``. Without X there is one.
        """
        return self._predict("mean", None, X)

    def _predict(self, kind: str, arguments: pd.Index | None, X: Any) -> pd.DataFrame:
        if is_dask(X):
            raise ValueError("Intervals cannot run distributed. Call .compute() on the rows of X.")
        features = self._fitted.read_features(self._fitted.transform(X))
        values = np.zeros(1) if arguments is None else arguments.to_numpy()
        blocks = [features]
        if features is not None and self.method == "bootstrap":
            size = _BOOTSTRAP_VALUES // (len(values) + 1) + 1
            blocks = [features[at : at + size] for at in range(0, features.shape[0], size)]
        with np.errstate(all="ignore"):
            parts = [self._columns(Prediction(self._fitted, kind, values, own)) for own in blocks]

        record = self._fitted.record
        if record is not None and features is not None and self.method != "profile":
            missing_limits.warn_of_undetermined_rows(record, features)

        rows = _row_labels(X)
        if arguments is None:
            index = rows
        else:
            index = arguments if X is None else pd.MultiIndex.from_product([rows, arguments])
        copies = len(rows) if features is None else 1  # without covariates all rows are alike
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return pd.DataFrame({name: np.tile(own, copies) for name, own in columns.items()}, index)

    @np.errstate(all="ignore")
    def _columns(self, quantity: Quantity) -> dict[str, Array]:
        """The four columns of a result."""
        record = self._fitted.record
        values = quantity.values(self._fitted.laws if record is None else record.params)
        estimate = quantity.report(values)
        if record is None or self.method == "bootstrap":
            errors, limits = self._bootstrap.summarise(quantity, list(self._tails.values()))
        else:
            errors, limits = self._from_model(record, quantity, values)

        columns = {"estimate": estimate, "std_error": errors}
        for side, edge in zip(("lower", "upper"), quantity.range, strict=True):
            columns[side] = quantity.report(edge + np.zeros(len(values)))
        for (side, tail), limit in zip(self._tails.items(), limits, strict=True):
            if self.method == "normal":
                columns[side] = estimate + special.ndtri(tail) * errors
            else:
                columns[side] = quantity.report(limit)
        if self.method == "exact" and quantity.kind == "parameters":
            columns["std_error"] = self._pivot.standard_errors(errors)
        return columns

    def _from_model(
        self, record: FitRecord, quantity: Quantity, values: Array
    ) -> tuple[Array, list[Array]]:
        """The reported standard errors, and each side's limits of the values."""
        errors = standard_errors(record, quantity)
        if self.method in _FROM_COVARIANCE and len(errors) and np.isnan(errors).all():
            missing_limits.warn_of_no_errors(record, self._fitted.class_name)
        errors = np.where(quantity.undetermined(), np.nan, errors)
        limits = [self._limits(quantity, values, errors, side) for side in self._tails]

        if isinstance(quantity, Prediction) and quantity.kind == "survival":
            near_end = np.zeros(len(values), dtype=bool)
            for tail, own in zip(self._tails.values(), limits, strict=True):
                borrowed = borrowed_limits(record, quantity, special.ndtri(tail))
                borrows = ~np.isnan(borrowed)
                near_end |= borrows
                if self.method == "wald":
                    own[borrows] = borrowed[borrows]
            errors[near_end] = np.nan
            if self.method == "normal" and near_end.any():
                missing_limits.warn_of_support_end()
        return errors * quantity.report_slope(values), limits

    def _limits(self, quantity: Quantity, values: Array, errors: Array, side: str) -> Array:
        tail = self._tails[side]
        z = special.ndtri(tail)
        if self.method in _FROM_COVARIANCE:
            return quantity.range.wald_limit(values, errors, z)
        if self.method == "profile":
            return profile_limits(self._maximum, quantity, z)
        return self._pivot.limits(quantity, tail, side == "upper")


def _at_maximum(data: ModelData, method: str) -> ModelData:
    """The data with the plain maximum-likelihood fit, from which profiles and pivots start."""
    record = data.record
    if record.criterion == "bias_corrected":
        data = data.refitted(bias_correction=False)
    data.model.require_maximum(f"method={method!r}", ", or use method='bootstrap'")
    record.warn_if_robust(f"method={method!r}")
    # A search takes its directions from the covariance, which should be the likelihood's own.
    return data if data.record.covariance_kind == "observed" else data.refitted()


def _row_labels(X: Any) -> pd.Index:
    labelled = isinstance(X, pd.DataFrame | pd.Series)
    rows = X.index.to_flat_index() if labelled else pd.RangeIndex(table_shape(X)[0])
    return rows.rename(rows.name or "row")


def _tails(level: float, side: str) -> dict[str, float]:
    """For each limit that is wanted, the probability that it lies above the true value."""
    check_option("side", side, ("two-sided", "lower", "upper"))
    check_level(level)
    miss = (1 - level) / 2 if side == "two-sided" else 1 - level
    both = {"lower": miss, "upper": 1 - miss}
    return both if side == "two-sided" else {side: both[side]}
