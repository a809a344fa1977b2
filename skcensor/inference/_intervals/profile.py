"""Profile-likelihood limits: the extremes of a quantity over the likelihood-ratio region.

Maximising the quantity subject to ``deviance <= z**2`` gives the same limit as profiling it, and
needs no model to be rewritten in terms of the quantity. What is maximised is a *height*: the
quantity mapped to the whole line, and negated for a lower limit.
"""

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skcensor._records.objective import NEAR_REACH
from skcensor._utils import Array, name_rows, warn
from skcensor.inference._intervals.quantities import Quantity
from skcensor.inference._intervals.region import Region
from skcensor.inference._intervals.region_search import Height, RegionSearch
from skcensor.inference._model_data import ModelData

# A search that ends beyond this share of the reach was stopped by the reach, not by the data.
_ENDLESS_SHARE = 0.9
# A height that rises by less than this many units over the outer half of the reach levels off.
_LEVELLING_RISE = 0.3


@np.errstate(all="ignore")
def profile_limits(data: ModelData, quantity: Quantity, z: float) -> Array:
    """Each value's limit where the signed root of the deviance is ``z``. Shape (values,)."""
    estimates = quantity.values(data.record.params)
    if z == 0 or not len(data.record.params):
        return estimates
    region = Region(data)
    defined = ~np.isnan(estimates)
    limits = np.full(len(estimates), np.nan)
    for at in np.flatnonzero(defined).tolist():
        limits[at] = _limit(region, quantity, at, z)
    failed = defined & np.isnan(limits)
    if failed.any():
        warn(
            f"The search for a profile limit did not converge in {name_rows(failed)} of the "
            "result, which is NaN there. Use method='bootstrap'.",
            ConvergenceWarning,
        )
    # The estimate is in the region, so no limit falls short of it.
    return np.maximum(limits, estimates) if z > 0 else np.minimum(limits, estimates)


def _limit(region: Region, quantity: Quantity, at: int, z: float) -> float:
    """The limit of one of the quantity's values, or NaN if the search fails."""
    function, valid = quantity.single(at)
    sign = np.sign(z)

    def height(point: Array) -> float:
        return float(sign * valid.to_line(function(region.params(point))))

    highest = _supremum(region, height, abs(z), bool(valid.bounded))
    return float(valid.from_line(sign * highest))


def _supremum(region: Region, height: Height, z: float, bounded: bool) -> float:
    """The least upper bound of the height over the region, which may have no end.

    ``bounded`` says that the quantity's range has an end, so that the height is a log or a logit.
    """
    start = _starting_point(region, height, z)
    at_start = height(start)
    if not np.isfinite(at_start):
        return at_start
    search = RegionSearch(region, height, z, start)
    highest, point = search.run()
    endless = search.overreach(point, _ENDLESS_SHARE) != 0
    if not (np.isfinite(highest) and endless.any()):
        return highest

    # The region has no end this way, so the limit exists only if the height levels off.
    rise = highest - RegionSearch(region, height, z, start, share=0.5).run().height
    if np.isnan(rise):
        return np.nan
    unit = 1.0 if bounded else search.unit
    if abs(rise) >= _LEVELLING_RISE * unit:
        return np.inf
    if region.reach[endless].max() > NEAR_REACH:
        return highest + rise  # what is left to gain falls as one over the reach
    return highest


def _starting_point(region: Region, height: Height, z: float) -> Array:
    """The estimate, unless its height is -inf, as for the lower limit of an infinite mean.

    Then there is no slope to follow, so take the highest of the region's ends in each coordinate.
    """
    origin = np.zeros(len(region.axes))
    if height(origin) > -np.inf:
        return origin
    directions = np.concatenate([region.axes.T, -region.axes.T])
    ends = [RegionSearch(region, direction.dot, z, origin).run().point for direction in directions]
    return max(ends, key=lambda point: np.nan_to_num(height(point), nan=-np.inf))
