"""Robust regression on order statistics."""

from typing import Any

import numpy as np
from scipy import stats

from skcensor._inputs.arguments import read_target
from skcensor._models.nonparametric.order_statistics import hirsch_stedinger
from skcensor._models.nonparametric.product_limit import counted_rows
from skcensor._utils import Array, check_number, name_rows, public
from skcensor.distributions._analytic.families import find_analytic_family
from skcensor.target._bounds import EXACT, LEFT

# Those whose probability plot is straight whatever their parameters.
_FAMILIES = ("lognormal", "normal", "weibull", "loglogistic", "logistic")


@public("skcensor.nonparametric")
def ros_impute(y: Any, distribution: str = "lognormal", *, offset: float = 0.375) -> Array:
    """Fill in non-detects by robust regression on order statistics (ROS).

    A line is fitted to the detects on a probability plot, at Hirsch and Stedinger's positions,
    and the non-detects are read from it. A non-detect lies below a detect at its limit.

    The values serve for summaries of the whole sample, such as its mean and standard deviation.
    One alone estimates nothing: non-detects that share a limit get theirs in the order of their
    rows, and a value can exceed its limit. Do not use them in a regression or a test.

    Parameters
    ----------
    y : censored target of shape (rows,)
        Exact values and non-detects, with any number of limits.
    distribution : {"lognormal", "normal", "weibull", "loglogistic", "logistic"}
        The family of the line, by default the lognormal. The normal and the logistic can give
        negative values.
    offset : float, default=0.375
        The a in the positions (rank - a) / (n + 1 - 2a), from 0 to 0.5. The default is Blom's, and
        the EPA's Unified Guidance uses 0.

    Returns
    -------
    ndarray of shape (rows,)
        Each detect as it is, and a value for each non-detect.

    Examples
    --------
    >>> from skcensor import parse_censored
    >>> ros_impute(parse_censored(["<1", "<1", "1.5", "2", "4", "9"])).round(2)
    array([0.32, 0.7 , 1.5 , 2.  , 4.  , 9.  ])
    """
    family = find_analytic_family(distribution, _FAMILIES)
    check_number("offset", offset, 0, 0.5)
    target, _ = read_target(None, y, None)
    bounds, _ = counted_rows(target, None)
    if family.log_time and (refused := bounds.not_lifetimes()).any():
        raise ValueError(
            f"y is zero or negative in {name_rows(refused)}, but the {family.name} takes only "
            "positive values. Give such a reading as a non-detect, or use distribution='normal'."
        )
    refused = ~np.isin(bounds.kinds(), [EXACT, LEFT]) | bounds.truncated_rows()
    if refused.any():
        raise ValueError(
            "ros_impute takes exact values and non-detects, but y is otherwise censored or "
            f"truncated in {name_rows(refused)}. Fit CensoredMLE."
        )
    detected = bounds.exact
    values = target["upper"].copy()
    if detected.all():
        return values
    if len(np.unique(bounds.upper[detected])) < 2:
        raise ValueError(
            "ros_impute needs at least two different detected values to fit its line. Report the "
            "share of non-detects and their limits instead."
        )

    positions = hirsch_stedinger(bounds, offset)
    z = family.noise.inverse_log_sf(np.log1p(-positions), None)
    heights = np.log(values) if family.log_time else values
    line = stats.linregress(z[detected], heights[detected])
    fitted = line.intercept + line.slope * z[~detected]
    values[~detected] = np.exp(fitted) if family.log_time else fitted
    return values
