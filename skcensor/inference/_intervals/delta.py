"""Standard errors of any quantity, by the delta method."""

from collections.abc import Callable

import numpy as np

from skcensor._records.record import FitRecord
from skcensor._utils import Array
from skcensor.inference._intervals.quantities import Prediction, Quantity

_STEP = 1e-3  # of a central difference, in standard errors


def delta_errors(record: FitRecord, function: Callable[[Array], Array], size: int) -> Array:
    """The standard errors of a function of the parameters that has ``size`` values.

    The variance is the sum of the squared slopes along the covariance's principal axes.
    """
    axes = record.principal_axes()
    if axes is None:
        return np.full(size, np.nan)
    centre = record.ranges.to_line(record.params)
    errors = np.zeros(size)
    for step in _STEP * axes:
        ahead = function(record.ranges.from_line(centre + step))
        behind = function(record.ranges.from_line(centre - step))
        change = np.where(ahead == behind, 0.0, ahead - behind)  # equal infinities do not move
        errors = np.hypot(errors, change / (2 * _STEP))
    return errors


def standard_errors(record: FitRecord, quantity: Quantity) -> Array:
    """The standard errors of the quantity's values, NaN where the model gives none."""
    if not isinstance(quantity, Prediction):
        return record.uncertainty.standard_errors
    estimate = quantity.values(record.params)
    errors = delta_errors(record, quantity.values, len(estimate))
    if quantity.kind in ("mean", "restricted_mean", "hazard"):
        errors[~np.isfinite(estimate)] = np.nan
    if quantity.kind == "quantile":
        # Within a mass at infinity the estimate does not move, but its lower limit may be finite.
        errors[(estimate == np.inf) & (np.resize(quantity.arguments, len(estimate)) < 1)] = np.nan
    if quantity.kind == "survival" and record.mass_on_boundary:
        errors[estimate == -np.inf] = np.nan  # held at zero, but not known to be zero
    return errors
