"""Standard errors of any quantity, by the delta method."""

import numpy as np

from skcensor._records.record import FitRecord
from skcensor._utils import Array
from skcensor.inference._intervals.quantities import Quantity

_STEP = 1e-3  # of a central difference, in standard errors


def standard_errors(record: FitRecord, quantity: Quantity) -> Array:
    """The standard errors of the quantity's values, NaN where the model gives none.

    The variance is the sum of the squared slopes along the covariance's principal axes.
    """
    if quantity.kind == "parameters":
        return record.uncertainty.standard_errors
    estimate = quantity.values(record.params)
    axes = record.principal_axes()
    if axes is None:
        return np.full(len(estimate), np.nan)
    centre = record.ranges.to_line(record.params)
    errors = np.zeros(len(estimate))
    for step in _STEP * axes:
        ahead = quantity.values(record.ranges.from_line(centre + step))
        behind = quantity.values(record.ranges.from_line(centre - step))
        change = np.where(ahead == behind, 0.0, ahead - behind)  # equal infinities do not move
        errors = np.hypot(errors, change / (2 * _STEP))
    if quantity.kind in ("mean", "restricted_mean", "hazard"):
        errors[~np.isfinite(estimate)] = np.nan
    return errors
