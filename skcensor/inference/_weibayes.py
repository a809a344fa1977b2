"""Limits on a Weibull scale when the shape is known and failures are few or none.

With the shape b known, t**b is exponential with the mean scale**b. The *exposure* is the sum of
t**b over the units. If a test stops at failure r, exposure / scale**b is a gamma(r) variable.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from skcensor._inputs.arguments import read_target
from skcensor._utils import check_level, check_option, check_positive, name_rows, public
from skcensor.target._bounds import read_bounds
from skcensor.target._weights import weights_or_ones


@public("skcensor.inference")
def weibayes(
    y: Any,
    *,
    shape: float = 1.0,
    level: float = 0.95,
    side: str = "lower",
    terminated: str = "time",
    sample_weight: Any = None,
) -> pd.DataFrame:
    """Confidence limits for the scale of a Weibull of known shape, even with no failures.

    With the default shape the scale is the mean time between failures, and these are its
    chi-square limits. They make no allowance for error in the shape.

    Parameters
    ----------
    y : censored target of shape (rows,)
        Exact and right-censored times, with or without delayed entry.
    shape : float, default=1.0
        The Weibull shape, known from earlier tests or from the failure mode.
    level : float, default=0.95
        The confidence level, between 0 and 1.
    side : {"lower", "upper", "two-sided"}, default="lower"
        "lower" gives only a lower limit, and leaves ``upper`` at inf.
    terminated : {"time", "failure"}, default="time"
        Whether observation stopped at a set time, or at a set number of failures. With r
        failures the lower limit has 2r + 2 degrees of freedom in the first case, and 2r in the
        second. The upper limit has 2r.
    sample_weight : array-like of shape (rows,), optional
        Frequencies.

    Returns
    -------
    DataFrame
        One row, ``scale``, with ``estimate``, ``lower`` and ``upper``. Without a failure the
        estimate and the upper limit are inf.

    See Also
    --------
    demonstration_plan : The units or the time that a test needs to reach a given lower limit.

    Examples
    --------
    >>> from skcensor import right_censored
    >>> weibayes(right_censored([800], [0])).round()
           estimate  lower  upper
    scale       inf  267.0    inf
    """
    check_positive("shape", shape)
    check_level(level)
    check_option("side", side, ("lower", "upper", "two-sided"))
    check_option("terminated", terminated, ("time", "failure"))
    n_failures, equivalent_time = _summarise(y, sample_weight, shape)
    if terminated == "failure" and not n_failures:
        raise ValueError(
            "y has no failure, so the test cannot have stopped at one. Set terminated='time', or "
            "check the event flags."
        )

    # Each is a number of failures that the exposure could be expected to bring.
    miss = (1 - level) / 2 if side == "two-sided" else 1 - level
    most = np.inf
    fewest = 0.0
    if side != "upper":
        # A test that stops at a time might have been about to see one more failure.
        most = special.gammainccinv(n_failures + (terminated == "time"), miss)
    if side != "lower" and n_failures:
        fewest = special.gammaincinv(n_failures, miss)
    with np.errstate(divide="ignore", over="ignore"):
        scales = equivalent_time * np.array([n_failures, most, fewest]) ** (-1 / shape)
    return pd.DataFrame([scales], index=["scale"], columns=["estimate", "lower", "upper"])


def _summarise(y: Any, sample_weight: Any, shape: float) -> tuple[float, float]:
    """The number of failures, and the time for which one unit would have the whole exposure."""
    target, given = read_target(None, y, sample_weight)
    weights = weights_or_ones(given, len(target))
    counted = weights > 0
    bounds = read_bounds(target, positive=True, weights=given)
    refused = bounds.beyond_right_censoring() & counted
    if refused.any():
        raise ValueError(
            "weibayes takes exact and right-censored rows, but y is left-censored, "
            f"interval-censored or right-truncated in {name_rows(refused)}. Fit "
            "CensoredMLE('weibull', fixed={'shape': ...}), and use ConfidenceIntervals with "
            "method='profile'."
        )

    bounds = bounds.select(counted)
    weights = weights[counted]
    end = np.maximum(bounds.lower, 0)
    start = np.maximum(bounds.window()[0], 0)
    if not (end > start).any():
        raise ValueError("No unit in y has run for any time, so nothing bounds the scale.")
    longest = end.max()  # as the unit of time, it keeps the powers within floating point
    exposure = weights @ ((end / longest) ** shape - (start / longest) ** shape)
    return float(weights @ bounds.exact), float(longest * exposure ** (1 / shape))
