"""The failures to come among units in service.

Unit i fails within a horizon with the chance 1 - exp(-H_i), where H_i is its cumulative hazard from
its age on. To first order, an error in the parameters moves the expected count as one common factor
on every H_i would. The delta method gives the standard error of that factor's log. The limits are
quantiles of simulated counts, each with a lognormal factor of its own.

Drawing the parameters themselves would do worse. With few failures their joint error is far from
normal, while that of a log cumulative hazard is close to it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from skcensor._inputs.alignment import require_aligned
from skcensor._inputs.arguments import table_shape
from skcensor._utils import (
    Array,
    check_level,
    check_number,
    is_dask,
    name_rows,
    public,
    read_generator,
    warn,
)
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._predicted import as_distribution, as_numbers
from skcensor.estimators._fitted import FittedModel, read_model_or_law
from skcensor.exceptions import IdentifiabilityWarning
from skcensor.inference._intervals.delta import delta_errors
from skcensor.inference._model_data import ModelData
from skcensor.target._columns import check_weights
from skcensor.target._layout import pack

_N_DRAWS = 20_000
# Units are pooled by their log cumulative hazard. In the first pool, under 2% of them fail.
_POOL_EDGES = np.append(np.arange(-4, 8, 0.25), np.inf)
_CERTAIN_HAZARD = 30.0  # beyond it, the chance of failing is too near one to give the hazard back


@public("skcensor.inference")
def forecast_failures(
    model: Any,
    ages: ArrayLike,
    horizons: ArrayLike,
    X: Any = None,
    *,
    sample_weight: Any = None,
    level: float = 0.9,
    random_state: Any = None,
    max_age: float | None = None,
) -> pd.DataFrame:
    """Forecast how many of the units in service will fail, with prediction limits.

    The limits allow for chance and for error in the fitted parameters, but not for a wrong
    model. Units fail independently, and those that fail are not replaced.

    Parameters
    ----------
    model : fitted estimator or frozen scipy distribution
        A parametric skcensor estimator, or a pipeline or search that ends in one. A scipy
        distribution is taken as known, so its limits allow for chance alone.
    ages : float or array-like of shape (rows,)
        The time that each unit has survived so far, in the units of the fit.
    horizons : float or array-like
        How far ahead to look, from now. Each count includes those of the shorter horizons.
    X : array-like of shape (rows, features), optional
        The features of the units in service.
    sample_weight : int or array-like of shape (rows,), optional
        The number of units that each row stands for.
    level : float, default=0.9
        The chance that the count lies within the limits, both included.
    random_state : int, numpy.random.Generator or RandomState, optional
        The seed of the simulation that gives the limits. The estimate does not depend on it.
    max_age : float, optional
        The age after which a failure does not count, such as the end of the warranty.

    Returns
    -------
    DataFrame
        Indexed by ``horizon``. ``estimate`` is the fitted model's expectation, and ``lower`` and
        ``upper`` are whole numbers. They are NaN, with a warning, if the fit has no standard error
        for the forecast.

    Examples
    --------
    >>> from skcensor import CensoredWeibullMLE, right_censored
    >>> y = right_censored([1, 2, 3, 1, 2, 3], [1, 1, 1, 0, 0, 0])
    >>> model = CensoredWeibullMLE().fit(y, sample_weight=[9, 7, 5, 146, 134, 89])
    >>> forecast = forecast_failures(model, [1, 2, 3], 1, sample_weight=[146, 134, 89])
    >>> forecast["estimate"].round(1).tolist()
    [28.6]
    """
    check_level(level)
    if max_age is not None:
        check_number("max_age", max_age)
    horizons = np.atleast_1d(as_numbers(horizons, "horizons"))
    if (horizons < 0).any():
        raise ValueError("horizons must not be negative: they are times ahead, counted from now.")
    units = _read_units(read_model_or_law(model), ages, X, sample_weight)
    units.require_parametric("forecast_failures")
    counts = units.whole_counts()
    ages = units.y["lower"]
    time_left = np.full(len(ages), np.inf) if max_age is None else np.maximum(max_age - ages, 0)
    has_errors = _check_errors(units, counts)

    rng = read_generator(random_state)
    tails = [(1 - level) / 2, (1 + level) / 2]
    estimates = np.zeros(len(horizons))
    limits = np.full((len(horizons), 2), np.nan)
    for at, horizon in enumerate(horizons):
        period = _Period(units, counts, np.minimum(horizon, time_left))
        hazards = period.hazards(units.laws())
        estimates[at] = counts @ -np.expm1(-hazards)
        error = _factor_error(period, hazards) if has_errors else np.nan
        if np.isfinite(error) and np.isfinite(estimates[at]):
            draws = _simulate_counts(hazards, counts, error, rng)
            limits[at] = np.quantile(draws, tails, method="inverted_cdf")
        elif has_errors:
            warn(
                f"The forecast for the horizon {horizon:g} rests on a fitted end of the support, "
                "where it has no standard error, so its limits are NaN. Fit a model without one."
            )

    lower, upper = _never_falling(horizons, limits).T
    columns = {"estimate": estimates, "lower": lower, "upper": upper}
    return pd.DataFrame(columns, index=pd.Index(horizons, name="horizon"))


def _read_units(model: FittedModel, ages: Any, X: Any, sample_weight: Any) -> ModelData:
    """The units in service, as rows that are right-censored at their ages."""
    if is_dask(X) or is_dask(ages) or is_dask(sample_weight):
        raise ValueError("A forecast cannot run distributed. Call .compute() on its inputs.")
    require_aligned(X=X, ages=ages, sample_weight=sample_weight)
    ages = as_numbers(ages, "ages")
    n_rows = ages.size if X is None else table_shape(X)[0]
    if ages.ndim and len(ages) != n_rows:
        raise ValueError(f"Give one age for each of the {n_rows} rows of X; got {len(ages)}.")
    if not n_rows:
        raise ValueError("There are no units to forecast for. Give the age of each one in service.")
    if np.isinf(ages).any():
        raise ValueError(f"ages is infinite in {name_rows(np.isinf(ages))}. Check the dates.")
    mismatch = f"there are {n_rows} ages. Give the number of units at each age."
    weights = check_weights(sample_weight, (n_rows,), mismatch)
    ages = np.full(n_rows, ages)
    if weights is not None:  # the model need not allow the age of a row that holds no units
        ages[weights == 0] = max(ages[weights > 0].min(), 0)
    transformed = model.transform(X)
    y = pack(lower=ages, upper=np.full(n_rows, np.inf))
    return ModelData(model, transformed, model.read_features(transformed), y, weights)


def _check_errors(units: ModelData, counts: Array) -> bool:
    """Whether the fit knows the error of these units' predictions. If not, it warns of why."""
    record = units.model.record
    if record is None:
        return True
    if record.principal_axes() is None:
        cause = record.why_not_maximum() or "has an estimate on a boundary. Fit a simpler model"
        warn(
            f"The limits are NaN, since there are no standard errors: this "
            f"{units.model.class_name} {cause}."
        )
        return False
    if units.features is None or not record.n_open:
        return True
    # A fit that does not record its open directions cannot vouch for any row.
    undetermined = record.undetermined_rows(units.features) | (record.open_directions is None)
    undetermined &= counts > 0
    if undetermined.any():
        warn(
            f"The data do not identify the prediction for {name_rows(undetermined)} of X, so the "
            "limits are NaN. Such a row has a level that the fit never saw, is in a group without "
            "events, or breaks a relation that collinear columns kept. Forecast the other rows "
            "alone, or fit again without that feature.",
            IdentifiabilityWarning,
        )
    return not undetermined.any()


class _Period(NamedTuple):
    """The units, and the time ahead in which a failure of each would count."""

    units: ModelData
    counts: Array  # (rows,)
    lengths: Array  # (rows,)

    def hazards(self, laws: RowLaws) -> Array:
        """Each row's cumulative hazard over the period."""
        remaining = as_distribution(laws).remaining(self.units.y["lower"])
        return remaining.cumulative_hazard(self.lengths, paired=True)


def _log_factor(period: _Period, hazards: Array, rows: Array) -> Callable[[Array], Array]:
    """The log of the common factor, but for a constant, as a function of the parameters.

    It is a weighted mean of the rows' log H. A row's weight is the slope of its expected failures
    in log H, which is count * H * exp(-H).
    """
    units = period.units
    weights = special.softmax(np.log(period.counts[rows] * hazards[rows]) - hazards[rows])

    def log_factor(params: Array) -> Array:
        laws = units.record.distribution(params, units.features, len(units.y))
        return weights @ np.log(period.hazards(laws)[rows])

    return log_factor


@np.errstate(all="ignore")
def _factor_error(period: _Period, hazards: Array) -> float:
    """The standard error of the log of the common factor, or NaN."""
    record = period.units.model.record
    if record is None:
        return 0.0
    counted = period.counts > 0
    in_doubt = counted & (hazards > 0) & (hazards < np.inf)
    if in_doubt.any():
        return delta_errors(record, _log_factor(period, hazards, in_doubt), 1).item()
    # Every unit's fate is certain, which is believable unless it follows from a fitted end.
    laws = period.units.laws()
    end_may_move = laws.continuous and not laws.positive
    is_trivial = np.isin(period.lengths[counted], [0, np.inf]).all()
    return np.nan if end_may_move and not is_trivial else 0.0


@np.errstate(divide="ignore", over="ignore")
def _simulate_counts(
    hazards: Array, counts: Array, error: float, rng: np.random.Generator
) -> Array:
    """Draws of the number that fail. The work does not grow with the number of units."""
    log_factors = error * rng.standard_normal(_N_DRAWS)
    pools = np.digitize(np.log(hazards), _POOL_EDGES)
    at_risk = (counts > 0) & (hazards > 0)
    failures = np.zeros(_N_DRAWS, dtype=np.int64)
    for pool in np.unique(pools[at_risk]):
        rows = at_risk & (pools == pool)
        drawn_hazards = np.exp(np.log(_pooled_hazard(hazards[rows], counts[rows])) + log_factors)
        failures += rng.binomial(counts[rows].sum(), -np.expm1(-drawn_hazards))
    return failures


def _pooled_hazard(hazards: Array, counts: Array) -> float:
    """The one cumulative hazard that gives similar units the same expected failures."""
    if hazards.min() > _CERTAIN_HAZARD:
        return hazards.min()
    return -np.log1p(np.average(np.expm1(-hazards), weights=counts))


def _never_falling(horizons: Array, limits: Array) -> Array:
    """A count never falls, so each limit also binds the horizons beside it. NaN stays NaN."""
    order = horizons.argsort(kind="stable")
    bound = np.empty_like(limits)
    bound[order, 0] = np.fmax.accumulate(limits[order, 0])
    bound[order[::-1], 1] = np.fmin.accumulate(limits[order[::-1], 1])
    return np.where(np.isnan(limits), np.nan, bound)
