"""One fit among many, whose failure is a result and not an error."""

from typing import Any, NamedTuple

from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from skcensor._utils import Array, collect_warnings
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.target._read import as_censored

_HARMLESS_SAMPLE = (1, 2, 2, 3, 5, 8, 13)


class Attempt(NamedTuple):
    """A fitted clone and "ok", or None and the cause of failure."""

    model: Any
    status: str
    warnings: dict[type[Warning], str]  # the first of each category, held back

    def numbers(self) -> dict[str, float]:
        """The fit as a row of ``fit_many``'s table."""
        if self.model is None:
            return {}
        row: dict[str, float] = {}
        if getattr(self.model, "param_names_", None):
            names = self.model.param_names_
            row |= zip(names, self.model.params_, strict=True)
            row |= zip((f"se_{name}" for name in names), self.model.standard_errors_, strict=True)
        return row | {"log_likelihood": self.model.log_likelihood_}


def try_fit(estimator: Any, X: Any, y: Array, weights: Array | None = None) -> Attempt:
    """Fit a clone. One that does not converge has failed."""
    model = clone(estimator)
    with collect_warnings() as raised:
        try:
            model.fit(X, y, sample_weight=weights)
        except ValueError as error:
            return Attempt(None, str(error), {})
    if not getattr(model, "converged_", True):
        return Attempt(None, raised.get(ConvergenceWarning, "The fit did not converge."), {})
    return Attempt(model, "ok", raised)


def raise_if_settings_failed(estimator: Any, cause: str) -> list[str]:
    """Raise a cause of failure that harmless data share. Else give the columns of their fit."""
    try:
        with collect_warnings():
            model = clone(estimator).fit(None, as_censored(list(_HARMLESS_SAMPLE)))
    except ValueError as error:
        if str(error) == cause and not isinstance(error, NoFiniteEstimateError):
            raise
        return ["log_likelihood"]
    return list(Attempt(model, "ok", {}).numbers())
