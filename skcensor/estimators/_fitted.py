"""A fitted model as the rest of the package sees it: the only door to an estimator's insides."""

from typing import Any

from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from skcensor._inputs.wrappers import Unwrapped, refuse_bare_fitter, unwrap
from skcensor._models.nonparametric.curve import ProductLimit
from skcensor._models.stages import ManyPlan
from skcensor._records.catalogue import find_catalogue_family
from skcensor._records.record import FitRecord
from skcensor._utils import Array, public
from skcensor.distributions._catalogue.family import CatalogueFamily
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.scipy_laws import ScipyLaws, is_frozen_law
from skcensor.distributions._predicted import PredictedDistribution


class FittedModel:
    """A fitted skcensor estimator, with any wrappers that X must pass through to reach it."""

    def __init__(self, model: Any) -> None:
        self.wrappers = _unwrap_fitted(model)
        self.estimator = self.wrappers.final
        self.record: FitRecord | None = getattr(self.estimator, "_record", None)

    @property
    def class_name(self) -> str:
        """For messages."""
        return type(self.estimator).__name__

    @property
    def title(self) -> str:
        """For legends: the family in words, such as "Weibull", or else the estimator's name."""
        if self.record is not None:
            return self.record.family.replace("_", " ").capitalize()
        return self.estimator._title or self.class_name

    @property
    def is_parametric(self) -> bool:
        return self.record is not None

    @property
    def is_empirical(self) -> bool:
        """Whether the model is the nonparametric estimate itself."""
        return self.estimator._empirical

    def parameter_names(self) -> list[str]:
        """The record's names, with each column called as the wrappers' transformers call it."""
        if self.record is None:
            return []
        features = self.wrappers.feature_names()
        saw_names = hasattr(self.estimator, "feature_names_in_")
        if (
            saw_names
            or features is None
            or len(features) != getattr(self.estimator, "n_features_in_", 0)
        ):
            return list(self.record.names)
        return self.record.names_for([str(name) for name in features])

    def without_wrappers(self) -> "FittedModel":
        """The final estimator alone, for X that is already transformed."""
        return FittedModel(self.estimator) if len(self.wrappers.models) > 1 else self

    def transform(self, X: Any) -> Any:
        """X as it reaches the estimator."""
        return self.wrappers.transform(X)

    def read_features(self, transformed: Any, y: Any = None) -> Any:
        """The checked features in a transformed X, or None if the model uses none."""
        return self.estimator._read_features(transformed, y)

    def laws(self, features: Any, n_rows: int) -> RowLaws:
        return self.estimator._predict_laws(features, n_rows)

    def own_survival_limits(self, times: Array) -> Array | None:
        """Confidence limits of shape (2, times) that the fit itself has worked out, if any."""
        return self.estimator._survival_limits(times)

    def product_limit(self) -> ProductLimit | None:
        """The curve with its risk table, if the model is Kaplan-Meier's."""
        return self.estimator._product_limit()

    def maximised_log_likelihood(self) -> float:
        """The fit's log-likelihood; for Cox's model, the partial one."""
        return self.estimator._maximised_log_likelihood()

    def require_maximum(self, purpose: str, alternative: str = "") -> FitRecord:
        """The record, if it is a plain maximum of the likelihood."""
        if self.record is None:
            fault = "is not a parametric likelihood estimator. Use CensoredMLE or AFTRegressor"
        elif (reason := self.record.why_not_maximum()) is not None:
            fault = reason
        else:
            return self.record
        raise ValueError(
            f"{purpose} needs a maximum-likelihood fit, but this {self.class_name} {fault}"
            f"{alternative}."
        )

    def unfitted(self, *, bias_correction: bool = True) -> Any:
        """A fresh copy with the settings that made the fit, whatever has been set since.

        It spends nothing on special standard errors, and takes X with or without column names.
        """
        settings = dict(self.estimator._fitted_settings, covariance="observed")
        if not bias_correction:
            settings["bias_correction"] = False
        if self.record is not None:
            settings |= self.record.refit_settings()
        own = self.estimator.get_params(deep=False)
        changes = {name: value for name, value in settings.items() if name in own}
        return clone(self.estimator).set_params(**changes)


class FrozenLawModel(FittedModel):
    """A frozen SciPy law, standing as a fully specified model without covariates."""

    def __init__(self, law: Any) -> None:
        self.wrappers = Unwrapped([law], [], "", transparent=True)
        self.estimator = law
        self.record = None

    @property
    def title(self) -> str:
        return self.estimator.dist.name

    @property
    def is_parametric(self) -> bool:
        return True

    @property
    def is_empirical(self) -> bool:
        return False

    def read_features(self, transformed: Any, y: Any = None) -> None:
        return None

    def laws(self, features: Any, n_rows: int) -> RowLaws:
        return ScipyLaws(self.estimator, n_rows)

    def own_survival_limits(self, times: Array) -> None:
        return None


def read_model_or_law(model: Any) -> FittedModel:
    """For the diagnostics, which also take a frozen SciPy law."""
    return FrozenLawModel(model) if is_frozen_law(model) else FittedModel(model)


def _unwrap_fitted(model: Any) -> Unwrapped:
    """The wrappers around a fitted estimator that predicts distributions."""
    wrappers = unwrap(model)
    if wrappers.transparent and hasattr(wrappers.final, "predict_distribution"):
        try:
            if hasattr(wrappers.final, "fit"):
                check_is_fitted(wrappers.final)
            return wrappers
        except NotFittedError:
            pass  # either nothing is fitted, or a search did not refit
    refuse_bare_fitter(model)
    check_is_fitted(model)
    raise TypeError(
        f"{type(model).__name__} does not predict a distribution. Give a skcensor estimator, a "
        "pipeline that ends in one, or a search over either with refit=True."
    )


@public("skcensor")
def predict_distribution(model: Any, X: Any = None) -> PredictedDistribution:
    """Predict each row's distribution, through pipelines and searches.

    Parameters
    ----------
    model : fitted estimator
        A skcensor estimator, alone or inside any nest of pipelines, refitted searches, ``RFE``,
        ``FrozenEstimator`` and stacks.
    X : array-like of shape (rows, features), optional
        The features, as ``model.predict`` takes them. A model without covariates needs none.

    Returns
    -------
    PredictedDistribution
    """
    wrappers = _unwrap_fitted(model)
    return wrappers.final.predict_distribution(wrappers.transform(X))


# What can be asked of an estimator before it is fitted


def has_parameters(estimator: Any) -> bool:
    """Whether a fit of this estimator will have a record."""
    return hasattr(estimator, "_store")


def planned_family(estimator: Any) -> CatalogueFamily | None:
    """The family that a parametric estimator is set to fit, or None if it does not say."""
    setting = getattr(estimator, "distribution", estimator._only_family)
    if setting is None:
        return None
    return find_catalogue_family(setting, getattr(estimator, "gauge_length", None) or 1.0)


def plan_many(estimator: Any) -> ManyPlan | None:
    """How to fit many samples at once as this estimator would, or None if there is no such way."""
    # A subclass may fit in its own way, so it does not inherit a plan.
    return estimator._plan_many() if "_plan_many" in vars(type(estimator)) else None
