"""Where an open-ended set of angles lies, on the turn that is centred on a circular law's mode."""

from typing import Any

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._laws.base import RowLaws

_TURN = 2 * np.pi
# A set that starts this little before the turn is all of it, not a sliver of the turn before.
_OVERHANG = np.pi / 4


@np.errstate(invalid="ignore")
def onto_turn(lower: Array, upper: Array, mode: Any) -> tuple[Array, Array]:
    """The sets, with the bound of each open-ended one moved by whole turns to near the mode."""
    only_lower = np.isfinite(lower) & np.isinf(upper)
    only_upper = np.isinf(lower) & np.isfinite(upper)
    return (
        np.where(only_lower, lower - _turns_beyond(lower - mode), lower),
        np.where(only_upper, upper + _turns_beyond(mode - upper), upper),
    )


def _turns_beyond(start: Array) -> Array:
    """The whole turns in the start of a set that runs upward, measured from the mode."""
    overhangs = (start < -np.pi) & (start > -np.pi - _OVERHANG)
    return np.where(overhangs, 0.0, _TURN * np.round(start / _TURN))


def on_one_turn(laws: RowLaws, y: Array) -> Array:
    """The target, with any angles on the turn where the laws have their cdf."""
    if not laws.circular:
        return y
    shift = laws.whole_turns(np.where(y["lower"] > -np.inf, y["upper"], np.inf))
    modes = np.ravel(laws.mean())  # pooled laws have one for each row
    y = y.copy()
    y["lower"], y["upper"] = onto_turn(y["lower"] - shift, y["upper"] - shift, modes)
    return y
