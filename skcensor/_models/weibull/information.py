"""The Weibull's expected information under detection limits and a right cut-off."""

from typing import Any

import numpy as np
from numpy.polynomial import legendre

from skcensor._utils import Array, name_rows
from skcensor.target._bounds import EXACT, INTERVAL, LEFT, RIGHT, Bounds

_NODES, _WEIGHTS = legendre.leggauss(16)
_REMEDY = "Use covariance='observed', which suits any censoring."


def check_limits(detection_limits: Any) -> Array:
    limits = np.atleast_1d(np.asarray(() if detection_limits is None else detection_limits, float))
    if limits.ndim != 1 or not (np.diff(limits, prepend=0, append=np.inf) > 0).all():
        raise ValueError(
            f"detection_limits must be positive, finite and increasing; got {detection_limits!r}."
        )
    return limits


@np.errstate(all="ignore")
def weibull_information(shape: float, scale: float, limits: Array, end: float) -> Array:
    """The information of one observation about (log scale, log shape).

    Values up to the last limit are counted between successive limits, values beyond ``end`` are
    right-censored, and the rest are exact.
    """
    z = np.clip(shape * np.log(np.concatenate([[0.0], limits, [end, np.inf]]) / scale), -700, 6.5)
    hazard = np.exp(z)
    survival = np.exp(-hazard)
    mass = survival[:-1] * -np.expm1(-np.diff(hazard))
    change = np.diff(hazard * survival * np.array([np.full(len(z), -shape), z]))
    counted = (np.arange(len(mass)) != len(limits)) & (mass > 0)
    information = change[:, counted] / mass[counted] @ change[:, counted].T

    low, high = z[len(limits) : len(limits) + 2]
    edges = np.linspace(max(low, min(high, 0) - 50), high, 101)
    half = np.diff(edges)[:, None] / 2
    z = (edges[:-1, None] + half * (1 + _NODES)).ravel()
    hazard = np.exp(z)
    scores = np.array([shape * (hazard - 1), 1 + z * (1 - hazard)])
    return information + scores * ((half * _WEIGHTS).ravel() * np.exp(z - hazard)) @ scores.T


def read_design(
    bounds: Bounds, weights: Array | None, detection_limits: Any
) -> tuple[Array, float]:
    """The detection limits and right cut-off under which the data were taken."""
    if bounds.truncated:
        raise ValueError(f"Expected information is not defined for truncated data. {_REMEDY}")
    kinds, lower, upper = bounds.kinds(), np.maximum(bounds.lower, 0), bounds.upper
    counted = True if weights is None else weights > 0
    classes = ((kinds == LEFT) | (kinds == INTERVAL)) & counted
    limits = check_limits(detection_limits)
    if detection_limits is None:
        limits = np.setdiff1d([lower[classes], upper[classes]], 0)
    edges = np.concatenate([[0.0], limits, [np.inf]])
    position = np.searchsorted(edges, upper).clip(1)
    fits = (edges[position] == upper) & (edges[position - 1] == lower)
    right, exact = (kinds == RIGHT) & counted, (kinds == EXACT) & counted
    end = lower[right].max(initial=0) or np.inf
    for fault, cause in (
        (classes & ~fits, "the bounds are not two successive detection limits"),
        (right & (lower < max(end, edges[-2])), "the censoring time is not the common cut-off"),
        (exact & (lower < edges[-2]), "an exact value lies below the highest detection limit"),
        (exact & (lower > end), "an exact value lies beyond the cut-off"),
    ):
        if fault.any():
            raise ValueError(
                "Expected information needs one design for all rows: classes between successive "
                "detection limits, exact values above them, and at most one right cut-off. But "
                f"in {name_rows(fault)}, {cause}. {_REMEDY}"
            )
    return limits, end
