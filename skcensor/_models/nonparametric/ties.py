"""Times that differ only by round-off, such as 66.3 - 66 and 12.3 - 12, made one time."""

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._laws.step import ROUND_OFF
from skcensor.target._bounds import Bounds

# Times far from their origin, such as clock readings, are judged by their range. It counts as at
# least this share of their size, so that a sample of one time still has a tolerance.
_LEAST_RANGE = 1e-3


def merge_round_off(bounds: Bounds) -> Bounds:
    """Move each time, entry and cutoff down to the least of those that equal it but for round-off.

    The tolerance is relative, so no unit matters, and small values in a wide sample stay apart.
    """
    window = [edge for edge in (bounds.entry, bounds.cutoff) if edge is not None]
    times = np.concatenate([bounds.lower, bounds.upper[~bounds.exact], *window])
    moved, targets = _find_ties(np.sort(times[np.isfinite(times)]))
    if not len(moved):
        return bounds

    def merge(values: Array) -> Array:
        at = np.minimum(moved.searchsorted(values), len(moved) - 1)
        return np.where(moved[at] == values, targets[at], values)

    upper = merge(bounds.upper)
    entry = None
    if bounds.entry is not None:
        # A row that fails within round-off of its entry must still be at risk when it does.
        entry = np.minimum(merge(bounds.entry), np.nextafter(upper, -np.inf))
    cutoff = None if bounds.cutoff is None else merge(bounds.cutoff)
    return Bounds(merge(bounds.lower), upper, entry, cutoff, bounds.floor)


@np.errstate(over="ignore")
def _find_ties(times: Array) -> tuple[Array, Array]:
    """Of sorted finite times, the distinct ones that move, in order, and where each moves to."""
    if len(times) < 2:
        return np.empty(0), np.empty(0)
    gaps = np.diff(times)
    sizes = np.abs(times[1:])
    near = np.flatnonzero((gaps > 0) & (gaps <= ROUND_OFF * sizes))
    sizes = sizes[near]
    tolerances = ROUND_OFF * np.clip(times[-1] - times[0], _LEAST_RANGE * sizes, sizes)

    # Each time is compared with the least of its group, so that a dense run does not chain up.
    target_of: dict[float, float] = {}
    for before, time, tolerance in zip(
        times[near].tolist(), times[near + 1].tolist(), tolerances.tolist(), strict=True
    ):
        least = target_of.get(before, before)
        if time - least <= tolerance:
            target_of[time] = least
    return np.array(list(target_of)), np.array(list(target_of.values()))
