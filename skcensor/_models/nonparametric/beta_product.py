"""A lower limit of survival that falls as the risk set thins, even where no event is seen.

Greenwood's variance moves only at events, so it takes a level stretch to be as well known at its
end as at its start. Here the limit is a quantile of a product of beta variables, as in Fay,
Brittain and Proschan (2013), Biostatistics 14, 723-736: Beta(n - d + 1, d) for each event time so
far, and Beta(r, 1) for the r rows still at risk. Without censoring it is Clopper and Pearson's.
"""

import numpy as np
from scipy import special

from skcensor._models.nonparametric.product_limit import RiskTable, risk_table
from skcensor._utils import Array
from skcensor.target._bounds import Bounds


def exits_from(start: float, bounds: Bounds, weights: Array) -> Array:
    """The times from ``start`` on at which rows leave, and the weight at risk just after each.

    The rows are exact or right-censored, and the result has shape (2, times).
    """
    entry = np.broadcast_to(bounds.window()[0], len(weights))
    late = (bounds.lower >= start) & (bounds.lower > entry)
    if not late.any():
        return np.empty((2, 0))
    # A row that enters at a time is at risk just after it.
    just_before = np.nextafter(entry[late], -np.inf)
    table = risk_table(bounds.lower[late], np.ones(late.sum(), bool), weights[late], just_before)
    return np.array([table.times, table.n_beyond])


@np.errstate(divide="ignore", invalid="ignore")
def beta_product_limit(table: RiskTable, exits: Array, miss: float) -> Array:
    """The lower limit just after each exit, which is too high with probability ``miss``."""
    times, at_risk = exits
    passed = table.times.searchsorted(times, "right")
    of_events = _log_moments(table.n_beyond + 1, table.n_event).cumsum(axis=1)
    so_far = np.pad(of_events, [(0, 0), (1, 0)])[:, passed]
    log_mean, log_ratio = so_far + _log_moments(at_risk, 1.0)

    # The product is taken to be the beta variable with the same two moments.
    mean = np.exp(log_mean)
    rest = -np.expm1(log_mean)
    size = rest / mean / np.expm1(log_ratio) - 1
    return np.where(at_risk > 0, special.betaincinv(mean * size, rest * size, miss), 0.0)


def _log_moments(a: Array, b: Array | float) -> Array:
    """The logs of E[B] and of E[B**2] / E[B]**2, for B from Beta(a, b). They add in a product."""
    return np.array([-np.log1p(b / a), np.log1p(b / a / (a + b + 1))])
