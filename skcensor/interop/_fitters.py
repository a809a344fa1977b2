"""Driving a lifelines fitter: its settings, and the fit method that suits the data."""

import copy
import inspect
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from skcensor._utils import Array, import_optional
from skcensor.interop._convert import lifelines_columns
from skcensor.target._bounds import EXACT, LEFT, Bounds

# At a lower bound of exactly zero, the gradients of lifelines' regressions are NaN.
_NEARLY_ZERO = 1e-30


def check_fitter(fitter: Any) -> None:
    """Refuse whatever is not a parametric or Cox fitter of lifelines."""
    lifelines = import_optional("lifelines", "lifelines")
    if not (
        is_univariate(fitter)
        or isinstance(fitter, lifelines.fitters.ParametricRegressionFitter | lifelines.CoxPHFitter)
    ):
        raise ValueError(
            "fitter must be an instance of one of lifelines' parametric fitters or of CoxPHFitter, "
            f"such as WeibullAFTFitter(); got {fitter!r}. For curves that assume no family, use "
            "KaplanMeier or Turnbull from skcensor.nonparametric."
        )
    if getattr(fitter, "strata", None) and not is_semiparametric(fitter):
        raise ValueError(
            "strata work only with CoxPHFitter's default, baseline_estimation_method='breslow'."
        )


def is_univariate(fitter: Any) -> bool:
    """Whether the fitter is a parametric one without covariates."""
    fitters = import_optional("lifelines.fitters", "lifelines")
    return isinstance(fitter, fitters.ParametricUnivariateFitter)


def is_semiparametric(fitter: Any) -> bool:
    """Whether the fitter is Cox's model with a baseline that rises in steps."""
    return getattr(fitter, "baseline_estimation_method", None) == "breslow"


def read_settings(fitter: Any) -> dict[str, Any]:
    """The fitter's constructor arguments, which lifelines keeps as attributes."""
    state = getattr(fitter, "__dict__", {})
    settings = {}
    for name in _constructor_arguments(type(fitter)):
        if name in state:
            settings[name] = state[name]
        elif f"_{name}" in state:
            settings[name] = state[f"_{name}"]
    return settings


def _constructor_arguments(fitter_class: type) -> Iterator[str]:
    """The names that a class takes, with those of its bases as far as ``**kwargs`` passes on."""
    for cls in fitter_class.__mro__:
        if cls is object or "__init__" not in vars(cls):
            continue
        parameters = inspect.signature(vars(cls)["__init__"]).parameters
        yield from parameters
        if all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters.values()):
            return


def with_settings(fitter: Any, changes: Mapping[str, Any]) -> Any:
    """A new fitter, built by its constructor because that derives state from the settings."""
    settings = read_settings(fitter)
    unknown = [name for name in changes if name not in settings]
    if unknown:
        raise ValueError(
            f"Invalid parameter {unknown[0]!r} for {type(fitter).__name__}. Its settings are "
            f"{', '.join(map(repr, sorted(settings)))}."
        )
    settings |= changes
    if settings.get("knots") is not None:  # the knots and their number exclude each other
        by_number = "n_baseline_knots" in changes and "knots" not in changes
        settings["knots" if by_number else "n_baseline_knots"] = None
    rebuilt = type(fitter)(**settings)
    # A choice of optimiser is an attribute, and LogLogisticAFTFitter drops model_ancillary.
    for name, value in (vars(fitter) | settings).items():
        if name.startswith("_scipy_fit") or name == "model_ancillary":
            setattr(rebuilt, name, value)
    return rebuilt


def unused_name(name: str, taken: Iterable[str]) -> str:
    """``name``, with underscores added until it is free."""
    taken = set(taken)
    while name in taken:
        name += "_"
    return name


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
    # lifelines takes these two by keyword, and the other columns by position.
    keywords = [name for name in ("entry", "weights") if name in columns]
    positional = [name for name in columns if name not in keywords]
    if is_univariate(fitter):
        arguments: list[Any] = [columns[name] for name in positional]
        named: dict[str, Any] = {name: columns[name] for name in keywords}
    else:
        # A regression takes one table, and the labels of the target's columns in it.
        labels = {name: unused_name(name, table.columns) for name in columns}
        table = table.assign(**{labels[name]: values for name, values in columns.items()})
        arguments = [table, *(labels[name] for name in positional)]
        named = {f"{name}_col": labels[name] for name in keywords}
    fit = getattr(copy.deepcopy(fitter), method)
    with np.errstate(all="ignore"):
        return fit(*arguments, **named, **options)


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
