"""How much earlier each row failed than the sample as a whole, on the log-rank test's scale.

With S the sample's survival within a row's window, an exact value has the residual 1 + log S. A
set has the mean of that over the range of S that it covers, so the residual has mean zero
whatever the censoring and the window.
"""

import numpy as np
from scipy import special

from skcensor._models.nonparametric.product_limit import covering_sum, risk_table
from skcensor._models.nonparametric.turnbull import turnbull
from skcensor._utils import Array
from skcensor.distributions._laws.step import StepLaws
from skcensor.distributions._laws.tails import tails
from skcensor.target._bounds import Bounds

_MOST_ROUNDS = 200
_SETTLED = 1e-4  # the last round's largest relative change in a row's chance, given its window
_LEAST_MASS = 1e-13  # keeps each set's mass above the rounding of the running sum


def log_rank_residuals(bounds: Bounds, weights: Array) -> Array:
    """The residuals of rows of positive weight, of shape (rows,)."""
    if not bounds.beyond_right_censoring().any():
        return _martingale_residuals(bounds, weights)
    if bounds.truncated:
        start, end = _survival_within_windows(bounds, weights)
    else:
        fit = turnbull(bounds, weights)
        laws = StepLaws(fit.times(), fit.survival(), len(weights))
        start, end = np.exp(tails(laws, bounds).above)
    # The integral of 1 + log S is S log S.
    return (special.xlogy(start, start) - special.xlogy(end, end)) / (start - end)


def _martingale_residuals(bounds: Bounds, weights: Array) -> Array:
    """The event flag, less the Nelson-Aalen hazard of the time for which the row was at risk."""
    table = risk_table(bounds.lower, bounds.exact, weights, bounds.entry)
    hazard = np.append(0.0, (table.n_event / table.n_risk).cumsum())
    entry, _ = bounds.window()
    at_entry, at_exit = hazard[table.times.searchsorted([entry, bounds.lower], side="right")]
    return bounds.exact - (at_exit - at_entry)


def _survival_within_windows(bounds: Bounds, weights: Array) -> tuple[Array, Array]:
    """The survival at the start and at the end of each row's set, given its window.

    ``turnbull`` will not do: it refuses truncation on both sides, and its maximum can leave a
    window without mass. Efron and Petrosian's iteration, stopped early, gives every window some.
    """
    # Cell 2k is the kth value, and cell 2k + 1 the gap after it. A range of cells is [first, last).
    ends = np.maximum([bounds.lower, bounds.upper, *bounds.window()], bounds.floor)
    values, rank = np.unique(ends, return_inverse=True)
    first, last, entry, cutoff = 2 * rank.reshape(4, -1) + 1
    first -= bounds.exact
    entry = np.minimum(entry, first)
    n_cells = 2 * len(values)

    mass = np.ones(n_cells)
    chance = np.zeros(len(weights))
    for _ in range(_MOST_ROUNDS):
        mass = np.maximum(mass / mass.sum(), _LEAST_MASS)
        below = np.append(0.0, mass.cumsum())
        in_set = below[last] - below[first]
        in_window = below[cutoff] - below[entry]
        previous = chance
        chance = in_set / in_window
        if np.abs(chance / np.maximum(previous, _LEAST_MASS) - 1).max() < _SETTLED:
            break
        seen = covering_sum(first, last, weights / in_set, n_cells)
        expected = covering_sum(entry, cutoff, weights / in_window, n_cells)
        mass *= np.divide(seen, expected, out=np.zeros(n_cells), where=expected > 0)
    return (below[cutoff] - below[first]) / in_window, (below[cutoff] - below[last]) / in_window
