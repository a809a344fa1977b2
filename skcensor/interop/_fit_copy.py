"""Fitting a private copy of a lifelines fitter, by the method that suits the data."""

import copy
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skcensor._utils import Array, import_optional
from skcensor.distributions._predicted import as_distribution
from skcensor.interop._convert import lifelines_columns
from skcensor.interop._fitters import is_univariate, unused_name
from skcensor.interop._parametric import parametric_laws
from skcensor.target._bounds import EXACT, LEFT, Bounds

# At a lower bound of exactly zero, the gradients of lifelines' regressions are NaN.
_NEARLY_ZERO = 1e-30

# lifelines takes a fractional weight for a sampling weight, and warns. Ours are frequencies, and
# already checked. It skips its own check of a weights column that has this label.
UNCHECKED_WEIGHTS = ""

_KEPT_FROM_A_FIT = ("_concordance_index_", "_ll_null_")  # lifelines would not work them out again


@np.errstate(all="ignore")
def fit_copy(
    fitter: Any,
    table: pd.DataFrame,
    bounds: Bounds,
    weights: Array | None,
    options: Mapping[str, Any],
) -> Any:
    """Fit a copy of the fitter to informative rows, by the method that their censoring needs."""
    method, columns = _choose_method(bounds)
    if weights is not None:
        columns["weights"] = weights
    fitter = _fresh_copy(fitter)
    if is_univariate(fitter):
        named = {name: columns.pop(name) for name in ("entry", "weights") if name in columns}
        return getattr(fitter, method)(*columns.values(), **named, **options)
    _fit_regression(fitter, method, table, columns, options)
    return fitter


def _fresh_copy(fitter: Any) -> Any:
    """A copy without what an earlier fit has left behind and the next would read."""
    utils = import_optional("lifelines.utils", "lifelines")
    fresh = copy.deepcopy(fitter)
    state = vars(fresh)
    if isinstance(state.get("regressors"), utils.CovariateParameterMappings):
        del state["regressors"]
    for name in _KEPT_FROM_A_FIT:
        state.pop(name, None)
    return fresh


def _fit_regression(
    fitter: Any,
    method: str,
    table: pd.DataFrame,
    columns: dict[str, Array],
    options: Mapping[str, Any],
) -> None:
    """A regression takes one table, and the labels of the target's columns in it."""
    labels = {name: unused_name(name, table.columns) for name in columns}
    weights_label = labels.get("weights")
    fractional = "weights" in columns and (columns["weights"] % 1 != 0).any()
    if fractional:
        labels["weights"] = UNCHECKED_WEIGHTS
    table = table.assign(**{labels[name]: values for name, values in columns.items()})
    named = {f"{name}_col": labels.pop(name) for name in ("entry", "weights") if name in labels}

    if _approximates_medians(fitter):
        fitter.predict_median = partial(_exact_medians, fitter)
    getattr(fitter, method)(table, *labels.values(), **named, **options)
    vars(fitter).pop("predict_median", None)
    if fractional:
        # A CoxPHFitter leaves the work, and the label, to a model within it.
        getattr(fitter, "_model", fitter).weights_col = weights_label


def _approximates_medians(fitter: Any) -> bool:
    """Whether the medians that a fit keeps for its concordance would be read off a grid.

    lifelines warns when they are.
    """
    fitters = import_optional("lifelines.fitters", "lifelines")
    generic = (fitters.ParametricRegressionFitter, fitters.ParametericAFTRegressionFitter)
    percentile = getattr(type(fitter), "predict_percentile", None)
    return any(percentile is base.predict_percentile for base in generic)


def _exact_medians(fitter: Any, table: pd.DataFrame) -> pd.Series:
    return pd.Series(as_distribution(parametric_laws(fitter, table)).median(), index=table.index)


def _choose_method(bounds: Bounds) -> tuple[str, dict[str, Array]]:
    """The name of lifelines' fit method for these rows, and the columns that it takes."""
    if not bounds.truncated:
        bounds = bounds._replace(entry=None)
    columns = lifelines_columns(bounds)
    if "duration" in columns:
        return "fit", columns
    if not bounds.truncated and np.isin(bounds.kinds(), [EXACT, LEFT]).all():
        return "fit_left_censoring", {"duration": bounds.upper, "event": bounds.exact}
    columns["lower"] = np.maximum(columns["lower"], _NEARLY_ZERO * bounds.upper.min())
    return "fit_interval_censoring", columns
