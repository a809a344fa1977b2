"""The one way through pipelines, searches, selectors, frozen estimators and stacks."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object


class _Layer(NamedTuple):
    """What one wrapper does around the model inside it."""

    inner: Any
    transformers: tuple[Any, ...] = ()  # applied to X in turn
    prefix: str | None = ""  # of the inner model's fit arguments; None if they are not passed on
    transparent: bool = True  # whether it predicts just what the inner model does


class _Selection(NamedTuple):
    """What a selector hands to its model. That may be a table where its transform is an array."""

    selector: Any
    inner: Any

    def transform(self, X: Any) -> Any:
        keeps_tables = hasattr(self.inner, "feature_names_in_") and hasattr(X, "columns")
        if keeps_tables and hasattr(self.selector, "get_support"):
            return X[list(self.get_feature_names_out(list(X.columns)))]
        return self.selector.transform(X)

    def get_feature_names_out(self, names: Any) -> Any:
        return self.selector.get_feature_names_out(names)


class Unwrapped(NamedTuple):
    """A model taken apart, fitted or not."""

    models: list[Any]  # from the outermost wrapper to the final model
    transformers: list[Any]  # all that X passes through on the way
    fit_prefix: str  # what goes before ``sample_weight`` in the outermost ``fit``
    transparent: bool  # false under a wrapper such as bagging, whose predictions are its own

    @property
    def final(self) -> Any:
        return self.models[-1]

    def transform(self, X: Any) -> Any:
        """X as it reaches the final model."""
        if X is not None:
            for transformer in self.transformers:
                X = transformer.transform(X)
        return X

    def feature_names(self) -> list[str] | None:
        """The names of the final model's columns, which it may never have seen; or None."""
        names = None
        try:
            for transformer in self.transformers:
                names = transformer.get_feature_names_out(names)
        except (AttributeError, ValueError):  # not every transformer names its output
            names = None
        if names is None:
            names = getattr(self.final, "feature_names_in_", None)
        return None if names is None else list(names)


def unwrap(model: Any) -> Unwrapped:
    """Follow a model's wrappers down to the final one."""
    models = [model]
    transformers: list[Any] = []
    prefixes: list[str | None] = []
    transparent = True
    while (layer := _peel(models[-1])) is not None:
        models.append(layer.inner)
        transformers += layer.transformers
        prefixes.append(layer.prefix)
        transparent &= layer.transparent
    passed_on = prefixes[: prefixes.index(None)] if None in prefixes else prefixes
    return Unwrapped(models, transformers, "".join(filter(None, passed_on)), transparent)


def refuse_bare_fitter(model: Any) -> None:
    """Refuse a model that ends in a fitter of lifelines, whose ``fit`` takes other arguments."""
    final = unwrap(model).final
    from_lifelines = any(cls.__module__.startswith("lifelines.") for cls in type(final).__mro__)
    if from_lifelines and not hasattr(final, "get_params"):
        name = type(final).__name__
        raise TypeError(
            f"{name} is a lifelines fitter, not a scikit-learn estimator. Use "
            f"skcensor.interop.LifelinesRegressor({name}()) in its place, and fit that to X and y."
        )


def is_search(model: Any) -> bool:
    """Tell whether the model is a search over settings, such as ``GridSearchCV``."""
    return hasattr(model, "best_estimator_") or (
        hasattr(model, "refit") and hasattr(model, "estimator")
    )


def group_prefixes(model: Any) -> Iterator[str]:
    """What goes before ``groups`` in ``fit``, for each step that splits its rows by group."""
    if get_routing_for_object(getattr(model, "cv", None)).consumes("split", ["groups"]):
        yield ""
    if isinstance(model, Pipeline):
        for name, step in model.steps:
            yield from (f"{name}__{prefix}" for prefix in group_prefixes(step))
    elif is_search(model):
        yield from group_prefixes(model.estimator)


def _peel(model: Any) -> _Layer | None:
    """The outermost layer, or None if the model wraps no other."""
    if isinstance(model, FrozenEstimator):  # first, since it has all the inner model's attributes
        return _Layer(model.estimator, prefix=None)
    if isinstance(model, Pipeline):
        *before, (name, last) = model.steps
        steps = tuple(step for _, step in before if step is not None and step != "passthrough")
        return _Layer(last, steps, prefix=f"{name}__")
    if is_search(model):
        return _Layer(_first_of(model, "best_estimator_", "estimator"))
    if hasattr(model, "predict_distribution"):
        return None

    transforms = hasattr(model, "transform") and hasattr(model, "predict")
    stacked = _first_of(model, "final_estimator_", "final_estimator", "meta_estimator")
    if stacked is not None:
        return _Layer(stacked, (model,), prefix=None, transparent=transforms)
    inner = _first_of(model, "estimator_", "estimator")
    if inner is None:
        return None
    if transforms:  # a selector that predicts, such as RFE
        return _Layer(inner, (_Selection(model, inner),))
    return _Layer(inner, prefix=None, transparent=False)


def _first_of(model: Any, *names: str) -> Any:
    """The first of these attributes that the model has, or None."""
    found = (getattr(model, name, None) for name in names)
    return next((value for value in found if value is not None), None)
