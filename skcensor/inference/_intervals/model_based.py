"""Limits from a fit record: by its covariance, its likelihood or a pivot."""

import numpy as np
from scipy import special

from skcensor._records.record import FitRecord
from skcensor._utils import Array
from skcensor.inference._intervals import missing_limits
from skcensor.inference._intervals.delta import standard_errors
from skcensor.inference._intervals.pivots import Pivot
from skcensor.inference._intervals.profile import profile_limits
from skcensor.inference._intervals.quantities import Prediction, Quantity
from skcensor.inference._intervals.support_ends import borrowed_limits, is_near_end
from skcensor.inference._model_data import ModelData

SYMMETRIC = ("normal", "t")
FROM_COVARIANCE = ("wald", *SYMMETRIC)


class ModelBased:
    """One method's limits. ``data`` are the training data, or None for ``FROM_COVARIANCE``."""

    def __init__(
        self, record: FitRecord, class_name: str, method: str, data: ModelData | None
    ) -> None:
        self._record = record
        self._class_name = class_name
        self._method = method
        if data is not None:
            self._maximum = _at_maximum(data, method)
            if method != "profile":
                self._pivot = Pivot(self._maximum, method)

    def summarise(
        self, quantity: Quantity, values: Array, tails: dict[str, float]
    ) -> tuple[Array, list[Array]]:
        """The reported standard errors, and each side's limits of the values."""
        errors = standard_errors(self._record, quantity)
        if self._method in FROM_COVARIANCE and len(errors) and np.isnan(errors).all():
            missing_limits.warn_of_no_errors(self._record, self._class_name)
        errors = np.where(quantity.undetermined(), np.nan, errors)
        if isinstance(quantity, Prediction) and quantity.kind in ("hazard", "restricted_mean"):
            self._drop_errors(errors, is_near_end(self._record, quantity), quantity.kind)
        limits = [self._limits(quantity, values, errors, side, tails[side]) for side in tails]

        if isinstance(quantity, Prediction) and quantity.kind == "survival":
            near_end = np.zeros(len(values), dtype=bool)
            for tail, own in zip(tails.values(), limits, strict=True):
                borrowed = borrowed_limits(self._record, quantity, special.ndtri(tail))
                borrows = ~np.isnan(borrowed)
                near_end |= borrows
                if self._method == "wald":
                    own[borrows] = borrowed[borrows]
            self._drop_errors(errors, near_end, quantity.kind)
        errors = errors * quantity.report_slope(values)
        if self._method == "exact" and quantity.kind == "parameters":
            errors = self._pivot.standard_errors(errors)
        return errors, limits

    def _drop_errors(self, errors: Array, near_end: Array, kind: str) -> None:
        """Blank the errors near an end of the support, and warn if the method needed them."""
        errors[near_end] = np.nan
        need_errors = SYMMETRIC if kind == "survival" else FROM_COVARIANCE
        if self._method in need_errors and near_end.any():
            missing_limits.warn_of_support_end(kind)

    def _limits(
        self, quantity: Quantity, values: Array, errors: Array, side: str, tail: float
    ) -> Array:
        z = special.ndtri(tail)
        if self._method in FROM_COVARIANCE:
            return quantity.range.wald_limit(values, errors, z)
        if self._method == "profile":
            return profile_limits(self._maximum, quantity, z)
        return self._pivot.limits(quantity, tail, side == "upper")


def _at_maximum(data: ModelData, method: str) -> ModelData:
    """The data with the plain maximum-likelihood fit, from which profiles and pivots start."""
    record = data.record
    if record.criterion == "bias_corrected":
        data = data.refitted(bias_correction=False)
    data.model.require_maximum(f"method={method!r}", ", or use method='bootstrap'")
    record.warn_if_robust(f"method={method!r}")
    # A search takes its directions from the covariance, which should be the likelihood's own.
    return data if data.record.covariance_kind == "observed" else data.refitted()
