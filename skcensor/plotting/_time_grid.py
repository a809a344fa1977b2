"""The times at which a curve is drawn."""

import numpy as np
from numpy.typing import ArrayLike

from skcensor._utils import Array
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._predicted import as_numbers
from skcensor.inference._model_data import ModelData
from skcensor.plotting._thinning import spread_out
from skcensor.target._weights import has_weight

_N_TIMES = 200
_SHOWN_SHARES = np.array([0.001, 0.99])  # of the failures, at the two ends of a curve
_PAST_LAST_STEP = 1.05  # so that the last level shows


@np.errstate(all="ignore")
def finite_mass(laws: RowLaws) -> Array:
    """P(T < inf), of shape (rows, 1): one, less any mass at infinity."""
    log_never = laws.log_sf(np.full((1, 1), np.inf))
    # Some of SciPy's formulas give NaN at infinity, where none of its laws has mass.
    mass = np.where(np.isnan(log_never), 1.0, -np.expm1(log_never))
    return np.broadcast_to(mass, (laws.n_rows, 1))


def time_grid(times: ArrayLike | None, laws: RowLaws, data: ModelData | None) -> Array:
    """The given times; or else the range of the data; or else most of the fitted failures."""
    if times is not None:
        given = np.atleast_1d(as_numbers(times, "times"))
        if not len(given):
            raise ValueError("times is empty. Give some, or leave times out.")
        return np.sort(given)
    low, high = _range_around(_landmarks(laws, data))
    if laws.steps is not None:
        steps = laws.steps[(laws.steps >= low) & (laws.steps <= high)]
        before_first_step = np.nextafter(low, -np.inf)
        return np.r_[before_first_step, steps[spread_out(len(steps))], high]
    grid = np.linspace(low, high, _N_TIMES)
    return grid if laws.continuous else np.unique(grid.round())


@np.errstate(all="ignore")
def _landmarks(laws: RowLaws, data: ModelData | None) -> Array:
    """The times that the grid should take in. Some may be infinite."""
    if data is not None:
        y = data.y[has_weight(data.weights, len(data.y))]
        return np.concatenate([y["lower"], y["upper"]])
    if laws.steps is not None:
        return np.append(laws.steps, _PAST_LAST_STEP * laws.steps[-1:])
    return laws.quantile(finite_mass(laws) * _SHOWN_SHARES).ravel()


def _range_around(landmarks: Array) -> tuple[float, float]:
    finite = landmarks[np.isfinite(landmarks)]
    if not len(finite):
        return 0.0, 1.0
    low = finite.min()
    high = finite.max()
    if low == high:
        return min(low, 0.0), max(high, 0.0)
    # Start at zero unless that would squeeze the curve into a corner.
    if 0 <= low <= high / 2:
        return 0.0, high
    return low, high
