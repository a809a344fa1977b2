"""Recognising scikit-survival's models, without importing it."""

from typing import Any

from sklearn.pipeline import Pipeline

from skcensor._inputs.wrappers import Unwrapped


def _is_from_sksurv(model: Any) -> bool:
    return any(base.__module__.startswith("sksurv.") for base in type(model).__mro__)


def needs_sksurv_target(wrappers: Unwrapped) -> bool:
    """Whether the model must be fitted to scikit-survival's layout of y."""
    return any(map(_is_from_sksurv, wrappers.models))


def predicts_risk(wrappers: Unwrapped) -> bool:
    """Whether a larger prediction means an earlier event, as for most of its models."""
    if hasattr(wrappers.final, "predict_distribution"):
        return False
    for model in wrappers.models:
        # Importing scikit-survival gives every Pipeline this flag, which defaults to true.
        if not isinstance(model, Pipeline) and hasattr(model, "_predict_risk_score"):
            return bool(model._predict_risk_score)
    return _is_from_sksurv(wrappers.final)
