"""Confidence intervals for the parameters and predictions of any fitted model."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from skcensor._inputs.clusters import read_clusters
from skcensor._models.nonparametric.curve import ProductLimit
from skcensor._utils import Array, check_level, check_number, check_option, public, warn
from skcensor.distributions._predicted import as_numbers
from skcensor.estimators._fitted import FittedModel
from skcensor.estimators._parametric import as_ratios
from skcensor.inference._intervals import missing_limits
from skcensor.inference._intervals.bootstrap import Bootstrap
from skcensor.inference._intervals.curve_limits import CurveLimits
from skcensor.inference._intervals.incidence import IncidencePrediction, step_columns
from skcensor.inference._intervals.model_based import FROM_COVARIANCE, SYMMETRIC, ModelBased
from skcensor.inference._intervals.pivots import BINOMIAL_METHODS
from skcensor.inference._intervals.quantities import Parameters, Prediction, Quantity, end_may_move
from skcensor.inference._intervals.rows import read_rows
from skcensor.inference._model_data import read_model_data
from skcensor.target._causes import shown_causes

_METHODS = (*FROM_COVARIANCE, "profile", "bootstrap", "exact", *BINOMIAL_METHODS)
_BOOTSTRAP_VALUES = 10_000  # the most predictions whose resamples are held at once


@public("skcensor.inference")
class ConfidenceIntervals:
    """Confidence intervals for a fitted model's parameters and predictions.

    Every result is a DataFrame with the columns ``estimate``, ``std_error``, ``lower`` and
    ``upper``. A limit that does not exist is the edge of the valid range, such as 0 or inf.

    Parameters
    ----------
    model : fitted estimator
        A skcensor estimator, a pipeline that ends in one, or a refitted search over either.
    X : array-like of shape (rows, features), optional
        The training features. Without covariates, the target may stand here alone.
    y : censored target of shape (rows,), optional
        The training target. "wald", "normal" and "t" use no data.
    sample_weight : array-like of shape (rows,), optional
        The training weights: a row of weight w counts as w rows.
    method : str, default="wald"
        - "wald" uses the model's covariance, or the errors of a ``KaplanMeier`` or
          ``AalenJohansen`` curve, on a scale that keeps the limits in range.
        - "normal" is the estimate plus or minus z standard errors.
        - "t" takes Student's t for z, with n - 1 degrees of freedom less one for each
          coefficient, or one less than the clusters.
        - "profile" inverts the likelihood-ratio test, and is the best choice with few events.
        - "bootstrap" gives percentiles over resampled rows, for any estimator.
        - "exact" uses a pivot: normal, lognormal, exponential, Rayleigh, Weibull of fixed shape,
          Poisson or binomial. The binomial also takes "wilson", "agresti_coull", "jeffreys" and
          Dataplot's "continuity_corrected".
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
        self._curve = self._fitted.product_limit() if method in FROM_COVARIANCE else None
        if method != "bootstrap":
            self._require_model_based(clusters)
        self._multiples = {side: self._multiple(tail) for side, tail in self._tails.items()}
        data = None
        if method not in FROM_COVARIANCE:
            missing_y = (
                f"method={method!r} needs the training data: ConfidenceIntervals(model, X, y, "
                "...), or ConfidenceIntervals(model, y, ...) without covariates."
            )
            data = read_model_data(self._fitted, X, y, sample_weight, missing_y)
            data.require_training_data()
        record = self._fitted.record
        if data is not None and method == "bootstrap":
            self._check_bootstrap(n_resamples, clusters)
            codes = read_clusters(clusters, X, y, data.weights, len(data.y))
            self._bootstrap = Bootstrap(data, codes, n_resamples, random_state, n_jobs, progress)
            self.n_failed_ = self._bootstrap.n_failed
        elif record is not None:
            self._model_based = ModelBased(record, self._fitted.class_name, method, data)

    def _multiple(self, tail: float) -> float:
        """The signed number of standard errors from the estimate to a limit."""
        if self.method != "t":
            return special.ndtri(tail)
        record = self._fitted.record
        if record is None:
            assert self._curve is not None
            df = self._curve.n_observations - 1
        elif record.n_clusters is None:
            df = record.n_observations - 1 - record.n_coefficients
        else:
            df = record.n_clusters - 1
        if df <= 0:
            raise ValueError(
                f"method='t' has {df:g} degrees of freedom here. It needs more rows, or weights "
                "that sum to the number of units."
            )
        return special.stdtrit(df, tail)

    def _require_model_based(self, clusters: Any) -> None:
        if self._fitted.record is None and self._curve is None:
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

    def parameters(self, *, exponentiate: bool = False) -> pd.DataFrame:
        """Intervals for the free parameters.

        Parameters
        ----------
        exponentiate : bool, default=False
            Show exp(coefficient) wherever that is a ratio, and name it in a ``ratio`` column, as
            the model's ``summary`` does. Its ``std_error`` is by the delta method.

        Returns
        -------
        DataFrame
            Indexed by name, in the order of ``params_``. In a pipeline these are the final
            estimator's parameters, for the features as they reach it, under the names that the
            transformers give them.
        """
        check_option("exponentiate", exponentiate, (False, True))
        record = self._fitted.record
        if record is None:
            raise ValueError(
                f"{self._fitted.class_name} has no parameters. Ask for quantile, survival or mean."
            )
        index = pd.Index(self._fitted.parameter_names(), name="parameter")
        with np.errstate(all="ignore"):
            columns = self._columns(Parameters(record))
        if exponentiate:
            columns |= as_ratios(columns, record.ratio_names())
        return pd.DataFrame(columns, index=index)

    def quantile(self, q: ArrayLike, X: Any = None, *, age: Any = None) -> pd.DataFrame:
        """Intervals for the times by which fractions ``q`` have failed.

        A one-sided limit is a tolerance bound: ``q=0.1`` with ``side="lower"`` bounds B10 life.

        Parameters
        ----------
        q : float or array-like
            Probabilities, from 0 to 1.
        X : array-like of shape (rows, features), optional
            The rows to predict for. A model without covariates needs none.
        age : float or array-like of shape (rows,), optional
            The time that each row has survived. The result is then of the life that is left, as
            with ``remaining``. Without X, each of several ages is a row.

        Returns
        -------
        DataFrame
            Indexed by ``q``; with X or several ages, by ``row`` and then ``q``.
        """
        q = np.atleast_1d(as_numbers(q, "q"))
        if ((q < 0) | (q > 1)).any():
            raise ValueError("q must be probabilities from 0 to 1: B10 life is q=0.1.")
        return self._predict("quantile", pd.Index(q, name="q"), X, age)

    def survival(self, times: ArrayLike, X: Any = None, *, age: Any = None) -> pd.DataFrame:
        """Pointwise intervals for the probability of surviving past ``times``.

        Parameters
        ----------
        times : float or array-like
            In the units of the fit, and counted from ``age`` if that is given.
        X, age
            As in ``quantile``.

        Returns
        -------
        DataFrame
            Indexed by ``time``; with X or several ages, by ``row`` and then ``time``.
        """
        return self._predict("survival", _time_index(times), X, age)

    def hazard(self, times: ArrayLike, X: Any = None, *, age: Any = None) -> pd.DataFrame:
        """Pointwise intervals for the hazard. The arguments and result are as in ``survival``."""
        index = _time_index(times)
        if np.isinf(index).any():
            raise ValueError("times must be finite for the hazard to have an interval.")
        return self._predict("hazard", index, X, age)

    def restricted_mean(self, times: ArrayLike, X: Any = None, *, age: Any = None) -> pd.DataFrame:
        """Intervals for the mean of min(T, t). The arguments and result are as in ``survival``."""
        return self._predict("restricted_mean", _time_index(times), X, age)

    def incidence(self, times: ArrayLike, X: Any = None, *, age: Any = None) -> pd.DataFrame:
        """Pointwise intervals for the chance of having failed of each cause by ``times``.

        The model is ``CompetingRisks`` or ``AalenJohansen``. The arguments and result are as in
        ``survival``, with ``cause`` before ``time`` in the index.
        """
        return self._predict("incidence", _time_index(times), X, age)

    def mean(self, X: Any = None, *, age: Any = None) -> pd.DataFrame:
        """Intervals for the mean.

        Parameters
        ----------
        X, age
            As in ``quantile``.

        Returns
        -------
        DataFrame
            Indexed by ``row``. Without X or several ages there is one.
        """
        return self._predict("mean", None, X, age)

    def _predict(self, kind: str, arguments: pd.Index | None, X: Any, age: Any) -> pd.DataFrame:
        rows = read_rows(self._fitted, X, age)
        if kind == "hazard" and rows.laws.steps is not None:
            raise ValueError(
                f"{self._fitted.class_name} is a curve of steps, which has no hazard rate. Use "
                "KaplanMeier.nelson_aalen for the cumulative hazard, or RoystonParmarRegressor."
            )
        values = np.zeros(1) if arguments is None else arguments.to_numpy()
        predict: Callable[..., Prediction] = partial(Prediction, self._fitted, kind, values)
        levels = [] if arguments is None else [arguments]
        if kind == "incidence":
            if not rows.laws.causes:
                raise ValueError(
                    f"{self._fitted.class_name} knows no causes of failure. Fit CompetingRisks or "
                    "AalenJohansen, or ask for survival."
                )
            predict = partial(IncidencePrediction, self._fitted, rows.laws, values)
            levels.insert(0, pd.Index(shown_causes(list(rows.laws.causes)), name="cause"))
        block_size = len(rows.labels)
        if self.method == "bootstrap":
            block_size = _BOOTSTRAP_VALUES // (len(values) + 1) + 1
        elif self._curve is not None or end_may_move(rows.laws, rows.features):
            block_size = 1  # each age has a risk table or an end of its own
        with np.errstate(all="ignore"):
            parts = [
                self._columns(predict(features, ages)) for features, ages in rows.blocks(block_size)
            ]

        record = self._fitted.record
        if record is not None and rows.features is not None and self.method != "profile":
            missing_limits.warn_of_undetermined_rows(record, rows.features)

        if not levels or X is not None or np.ndim(age):
            levels.insert(0, rows.labels)
        index = levels[0] if len(levels) == 1 else pd.MultiIndex.from_product(levels)
        copies = len(rows.labels) if rows.are_alike else 1
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return pd.DataFrame({name: np.tile(own, copies) for name, own in columns.items()}, index)

    def _columns(self, quantity: Quantity) -> dict[str, Array]:
        """The four columns of a result."""
        if self._curve is not None and isinstance(quantity, Prediction):
            return self._curve_columns(self._curve, quantity)
        record = self._fitted.record
        values = quantity.values(self._fitted.laws if record is None else record.params)
        estimate = quantity.report(values)
        if self.method == "bootstrap":
            errors, limits = self._bootstrap.summarise(quantity, list(self._tails.values()))
        else:
            errors, limits = self._model_based.summarise(quantity, values, self._tails)

        columns = {"estimate": estimate, "std_error": errors}
        for side, edge in zip(("lower", "upper"), quantity.range, strict=True):
            columns[side] = quantity.report(edge + np.zeros(len(values)))
        for side, limit in zip(self._tails, limits, strict=True):
            if self.method in SYMMETRIC:
                columns[side] = estimate + self._multiples[side] * errors
            else:
                columns[side] = quantity.report(limit)
        return columns

    def _curve_columns(self, curve: ProductLimit, prediction: Prediction) -> dict[str, Array]:
        """The four columns, from the standard errors that a curve of steps has of its own."""
        if isinstance(prediction, IncidencePrediction):
            laws = self._fitted.laws(None, 1)
            return step_columns(prediction, laws, curve, self._multiples, self.method in SYMMETRIC)
        estimate = prediction.report(prediction.values(self._fitted.laws))
        age = None if prediction.ages is None else prediction.ages.item()
        limits = CurveLimits(curve, age, self.method, self._tails, self._multiples)
        return limits.columns(prediction, estimate)


def _time_index(times: ArrayLike) -> pd.Index:
    return pd.Index(np.atleast_1d(as_numbers(times, "times")), name="time")


def _tails(level: float, side: str) -> dict[str, float]:
    """For each limit that is wanted, the probability that it lies above the true value."""
    check_option("side", side, ("two-sided", "lower", "upper"))
    check_level(level)
    miss = (1 - level) / 2 if side == "two-sided" else 1 - level
    both = {"lower": miss, "upper": 1 - miss}
    return both if side == "two-sided" else {side: both[side]}
