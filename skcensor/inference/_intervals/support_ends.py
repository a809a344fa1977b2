"""Wald limits of survival near an end of the support that the fit has placed.

The delta method fails there. Beyond the fitted end the estimate does not move, so the interval has
no width; just inside it the limit runs to the far end of (0, 1). But survival never rises, so a
limit at a time nearer the middle of the distribution also bounds all the times beyond it.
"""

import numpy as np
from scipy import special

from skcensor._records.record import FitRecord
from skcensor._utils import Array
from skcensor.inference._intervals.delta import standard_errors
from skcensor.inference._intervals.quantities import Prediction

_TAIL_SHARES = special.expit(np.arange(-20.0, 0.0, 0.25))  # of the times that lend their limits
_USUAL_Z = 1.96  # what counts as near an end does not depend on the level


def borrowed_limits(record: FitRecord, survival: Prediction, z: float) -> Array:
    """For each log survival, the limit that it takes from another time; NaN if it keeps its own.

    A lower limit (z < 0) may be borrowed near the start of the support, and an upper near its end.
    """
    times = survival.arguments
    if not survival.end_may_move:
        return np.full(survival.size, np.nan)
    near_start = z < 0
    end = survival.another("quantile", np.array([0.0 if near_start else 1.0]))
    [fitted_end] = end.values(record.params)
    if not (np.isfinite(fitted_end) and standard_errors(record, end).item() > 0):
        return np.full(survival.size, np.nan)

    # Going from the end towards the middle, the limit is useless at first and then at its best.
    shares = _TAIL_SHARES if near_start else 1 - _TAIL_SHARES
    lenders = survival.another("quantile", shares).values(record.params)
    at_lenders = survival.another("survival", lenders)
    errors = standard_errors(record, at_lenders)
    limits = survival.range.wald_limit(at_lenders.values(record.params), errors, z)
    if near_start:
        best = np.nan_to_num(limits, nan=-np.inf).argmax()
        borrows = (times < lenders[best]) & (times > end.range.low)
    else:
        best = np.nan_to_num(limits, nan=np.inf).argmin()
        borrows = (times > lenders[best]) & (times < end.range.high)
    return np.where(borrows, limits[best], np.nan)


def is_near_end(record: FitRecord, prediction: Prediction) -> Array:
    """Which hazards or restricted means are at times where the delta method fails for survival."""
    survival = prediction.another("survival", prediction.arguments)
    near = ~np.isnan(borrowed_limits(record, survival, -_USUAL_Z))
    if prediction.kind == "hazard":  # a restricted mean hardly feels the far end
        near |= ~np.isnan(borrowed_limits(record, survival, _USUAL_Z))
        near |= _jumps_at_zero(record, prediction)
    return near


def _jumps_at_zero(record: FitRecord, hazard: Prediction) -> Array:
    """Which are rates at time zero that would jump between 0 and inf as a shape passed one."""
    ages = np.zeros(1) if hazard.ages is None else hazard.ages
    at_zero = np.resize(ages[:, None] + hazard.arguments == 0, hazard.size)
    is_rate = hazard.range.high == np.inf
    return at_zero & is_rate & np.isin(hazard.values(record.params), [0, np.inf])
