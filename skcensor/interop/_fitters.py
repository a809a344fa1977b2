"""A lifelines fitter before it is fitted: its kind and its settings."""

import inspect
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from skcensor._utils import import_optional


def check_fitter(fitter: Any, options: Mapping[str, Any]) -> None:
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
    if read_strata(fitter, options) and not is_semiparametric(fitter):
        raise ValueError(
            "strata work only with CoxPHFitter's default, baseline_estimation_method='breslow'."
        )


def read_strata(fitter: Any, options: Mapping[str, Any]) -> list[str]:
    """The columns that stratify: those among the arguments of fit, or else the fitter's own."""
    strata = options.get("strata") or getattr(fitter, "strata", None) or []
    return [str(name) for name in np.atleast_1d(strata)]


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
