"""Estimators whose fit is a vector of parameters, kept in one record."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from sklearn.utils.validation import check_is_fitted

from skcensor._records.format1 import OLD_ATTRIBUTES, read_format1
from skcensor._records.record import FitRecord
from skcensor._records.storage import from_stored, to_stored
from skcensor._utils import check_level, check_option
from skcensor.distributions._laws.base import RowLaws
from skcensor.estimators._base import CensoredEstimator


class ParametricEstimator(CensoredEstimator):
    """A subclass writes only ``fit``: from ``_start_fit`` to ``_store``, with a ``FitRecord``."""

    _private_fit = ("_record",)
    _record: FitRecord
    _only_family: str | None = None  # of an estimator that has no ``distribution`` setting

    def _store(self, record: FitRecord) -> None:
        """Keep the record, and show it as fitted attributes."""
        self._record = record
        self.__dict__.update(record.attributes())
        self.param_names_ = list(record.names)
        self.params_ = record.params
        self.covariance_ = record.uncertainty.covariance
        self.standard_errors_ = record.uncertainty.standard_errors
        self.n_observations_ = n = record.n_observations
        self.degrees_of_freedom_ = k = record.degrees_of_freedom
        self.log_likelihood_ = record.log_likelihood
        self.aic_ = 2 * k - 2 * record.log_likelihood
        self.aicc_ = self.aic_ + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else np.inf
        self.bic_ = k * float(np.log(n)) - 2 * record.log_likelihood
        self.n_iter_ = record.n_iter
        self.converged_ = record.converged
        if record.n_clusters is not None:
            self.n_clusters_ = record.n_clusters

    def _predict_laws(self, features: Any, n_rows: int) -> RowLaws:
        return self._record.distribution(self._record.params, features, n_rows)

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if "_record" in state:
            state["_record"] = to_stored(state["_record"])
        return state

    def _restore(self, state: dict[str, Any], stored_format: int) -> None:
        if stored_format == 1:
            if "params_" in state:
                state["_record"] = read_format1(state)
                state["param_names_"] = list(state["_record"].names)
            for name in OLD_ATTRIBUTES:
                state.pop(name, None)
        elif "_record" in state:
            state["_record"] = from_stored(state["_record"])

    @property
    def distribution_(self) -> Any:
        """The fitted distribution as a frozen scipy one, for a model without covariates."""
        check_is_fitted(self)
        law = self._record.frozen_law()
        if law is None:
            raise AttributeError(
                "This model is not one scipy distribution; with covariates it has a distribution "
                "for each row. Call predict_distribution(X)."
            )
        return law

    def summary(self, *, level: float = 0.95, exponentiate: bool = False) -> pd.DataFrame:
        """Tabulate the fitted parameters.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level of the limits.
        exponentiate : bool, default=False
            Show exp(coefficient) wherever that is a ratio, with its limits and its error by the
            delta method. A ``ratio`` column names it: "time ratio", "hazard ratio", "odds ratio"
            (of failure), "cure odds ratio", "shape ratio" or "scale ratio". Other parameters stay
            as they are. A model without any ratio is refused.

        Returns
        -------
        DataFrame
            A row for each parameter: ``estimate``, ``std_error``, and the Wald limits
            ``lower`` and ``upper``, taken on a scale that keeps them in range. A regression
            adds the ``p_value`` of each coefficient against zero. Where Wald theory does not
            apply to a parameter, as on a boundary, a ``note`` column says why.
        """
        check_is_fitted(self)
        check_level(level)
        check_option("exponentiate", exponentiate, (False, True))
        record = self._record
        z = special.ndtri((1 + level) / 2)
        errors = record.uncertainty.standard_errors
        columns: dict[str, Any] = {
            "estimate": record.params,
            "std_error": errors,
            "lower": record.ranges.wald_limit(record.params, errors, -z),
            "upper": record.ranges.wald_limit(record.params, errors, z),
        }
        if record.groups:
            with np.errstate(all="ignore"):
                p_values = 2 * special.ndtr(-np.abs(record.params / errors))
            columns["p_value"] = np.where(record.ranges.bounded, np.nan, p_values)
        if exponentiate:
            columns |= as_ratios(columns, record.ratio_names())
        if record.notes:
            columns["note"] = [record.notes.get(name, "") for name in record.names]
        return pd.DataFrame(columns, index=pd.Index(record.names, name="parameter"))


@np.errstate(over="ignore", invalid="ignore")
def as_ratios(columns: dict[str, Any], ratio_names: list[str]) -> dict[str, Any]:
    """The columns of a summary that change when the named ratios replace their logs."""
    is_ratio = np.array(ratio_names) != ""
    if not is_ratio.any():
        raise ValueError(
            "exponentiate=True is for coefficients that are logs of time, hazard or odds ratios, "
            "and this model has none. Leave it out."
        )
    ratios = {name: np.exp(columns[name]) for name in ("estimate", "lower", "upper")}
    ratios["std_error"] = ratios["estimate"] * columns["std_error"]
    changed = {name: np.where(is_ratio, own, columns[name]) for name, own in ratios.items()}
    return changed | {"ratio": ratio_names}
