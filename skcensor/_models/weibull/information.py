"""The Weibull's expected information under detection limits and a right cut-off.

The limits and the cut-off split the time axis into ranges. One range, from the last limit to the
cut-off, gives exact values. Each of the others is a class: only the count in it is known. With g
the gradient in (log scale, log shape), a class of probability P adds g(P) g(P)' / P, and the exact
range adds the integral of g(log f) g(log f)' f.

All is in terms of z = shape * log(t / scale), for which the cumulative hazard is exp(z).
"""

from typing import Any

import numpy as np
from numpy.polynomial import legendre

from skcensor._utils import Array, name_rows
from skcensor.target._bounds import EXACT, INTERVAL, LEFT, RIGHT, Bounds
from skcensor.target._weights import has_weight

_Z_RANGE = (-700, 6.5)  # beyond these, the hazard or the survival is about to underflow
_LOWER_TAIL = 50  # the density falls as exp(z), so nothing counts this far below its highest point
_N_PANELS = 100
_NODES, _WEIGHTS = legendre.leggauss(16)
_REMEDY = "Use covariance='observed', which suits any censoring."


def check_limits(detection_limits: Any) -> Array:
    """The detection limits as an array, which is empty for None."""
    if detection_limits is None:
        return np.empty(0)
    limits = np.atleast_1d(np.asarray(detection_limits, float))
    if limits.ndim != 1 or not (np.diff(limits, prepend=0, append=np.inf) > 0).all():
        raise ValueError(
            f"detection_limits must be positive, finite and increasing; got {detection_limits!r}."
        )
    return limits


@np.errstate(all="ignore")
def weibull_information(shape: float, scale: float, limits: Array, end: float) -> Array:
    """The information of one observation about (log scale, log shape), of shape (2, 2).

    Values up to the last limit are counted between successive limits, values beyond ``end`` are
    right-censored, and the rest are exact.
    """
    edges = np.concatenate([[0.0], limits, [end, np.inf]])
    z = np.clip(shape * np.log(edges / scale), *_Z_RANGE)
    exact_range = len(limits)
    from_classes = _class_information(shape, z, exact_range)
    return from_classes + _exact_information(shape, z[exact_range], z[exact_range + 1])


def _class_information(shape: float, z: Array, exact_range: int) -> Array:
    """The sum over the ranges between successive ``z``, but for the one numbered as exact."""
    hazard = np.exp(z)
    survival = np.exp(-hazard)
    probability = survival[:-1] * -np.expm1(-np.diff(hazard))
    z_gradient = np.array([np.full(len(z), -shape), z])
    gradient = np.diff(hazard * survival * z_gradient)
    counted = probability > 0
    counted[exact_range] = False
    gradient = gradient[:, counted]
    return (gradient / probability[counted]) @ gradient.T


def _exact_information(shape: float, low: float, high: float) -> Array:
    """The integral over low < z < high, by Gauss-Legendre rules on equal panels."""
    densest = min(high, 0)
    edges = np.linspace(max(low, densest - _LOWER_TAIL), high, _N_PANELS + 1)
    half_width = np.diff(edges)[:, None] / 2
    z = (edges[:-1, None] + half_width * (1 + _NODES)).ravel()
    hazard = np.exp(z)
    probability = (half_width * _WEIGHTS).ravel() * np.exp(z - hazard)
    scores = np.array([shape * (hazard - 1), 1 + z * (1 - hazard)])
    return (scores * probability) @ scores.T


def read_design(
    bounds: Bounds, weights: Array | None, detection_limits: Any
) -> tuple[Array, float]:
    """The detection limits and right cut-off under which the data were taken.

    Without ``detection_limits``, they are the bounds of the left- and interval-censored rows.
    """
    if bounds.truncated:
        raise ValueError(f"Expected information is not defined for truncated data. {_REMEDY}")
    lower = np.maximum(bounds.lower, 0)
    upper = bounds.upper
    kinds = bounds.kinds()
    counted = has_weight(weights, len(kinds))
    in_class = ((kinds == LEFT) | (kinds == INTERVAL)) & counted
    right = (kinds == RIGHT) & counted
    exact = (kinds == EXACT) & counted

    if detection_limits is None:
        limits = np.setdiff1d([lower[in_class], upper[in_class]], 0)
    else:
        limits = check_limits(detection_limits)
    highest_limit = limits.max(initial=0)
    end = lower[right].max() if right.any() else np.inf

    edges = np.concatenate([[0.0], limits, [np.inf]])
    position = np.searchsorted(edges, upper).clip(1)
    between_limits = (edges[position - 1] == lower) & (edges[position] == upper)
    off_the_end = lower < max(end, highest_limit)
    _refuse_rows(in_class & ~between_limits, "the bounds are not two successive detection limits")
    _refuse_rows(right & off_the_end, "the censoring time is not the common cut-off")
    _refuse_rows(
        exact & (lower < highest_limit), "an exact value lies below the highest detection limit"
    )
    _refuse_rows(exact & (lower > end), "an exact value lies beyond the cut-off")
    return limits, end


def _refuse_rows(rows: Array, fault: str) -> None:
    if rows.any():
        raise ValueError(
            "Expected information needs one design for all rows: classes between successive "
            "detection limits, exact values above them, and at most one right cut-off. But "
            f"in {name_rows(rows)}, {fault}. {_REMEDY}"
        )
