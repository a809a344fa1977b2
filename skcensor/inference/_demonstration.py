"""The size of a test that is to demonstrate a life.

A product that only just meets the requirement gives each unit on test the cumulative hazard
H = (duration / scale)**shape. The test is sized so that it passes with the chance 1 - level.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from skcensor._utils import Array, check_level, check_number, check_option, check_positive, public
from skcensor.distributions._predicted import as_numbers

_ROUND_OFF = 1e-12  # relative; it must not add a unit to a plan that is just enough
_MOST_UNITS = 2**53  # floats hold every whole number up to this


@public("skcensor.inference")
def demonstration_plan(
    life: float,
    reliability: float | None = None,
    *,
    n_units: ArrayLike | None = None,
    duration: ArrayLike | None = None,
    n_failures: int = 0,
    shape: float = 1.0,
    level: float = 0.95,
    replacement: bool = False,
) -> pd.DataFrame:
    """The units, or the time, that a test needs to demonstrate a life: ``weibayes`` in reverse.

    Give either ``n_units`` or ``duration``. The test is passed if at most ``n_failures`` occur.

    Parameters
    ----------
    life : float
        The life to demonstrate.
    reliability : float, optional
        The share that must outlast ``life``: 0.9 makes it the B10 life. By default ``life`` is
        the Weibull scale, which at the default shape is the mean time between failures.
    n_units : int or array-like, optional
        The number of units on test.
    duration : float or array-like, optional
        The time for which each unit runs.
    n_failures : int, default=0
        The most failures that the test allows.
    shape : float, default=1.0
        The known Weibull shape.
    level : float, default=0.95
        The one-sided confidence level, between 0 and 1.
    replacement : bool, default=False
        Whether a unit that fails is repaired or replaced, and runs on. It needs ``shape=1``.
        The number of failures is then Poisson, and otherwise binomial.

    Returns
    -------
    DataFrame
        A row for each value given, with ``n_units`` and ``duration``. Units are rounded up.

    Examples
    --------
    >>> demonstration_plan(1000, 0.9, duration=[1000, 2000], shape=2, level=0.9)
       n_units  duration
    0       22    1000.0
    1        6    2000.0
    """
    check_positive("life", life)
    check_positive("shape", shape)
    check_level(level)
    check_number("n_failures", n_failures, whole=True)
    check_option("replacement", replacement, (False, True))
    if replacement and shape != 1:
        raise ValueError(
            "replacement=True needs shape=1, since otherwise a new unit does not fail at the rate "
            "of the one that it replaces. Plan without replacement."
        )
    hazard_at_life = _hazard_at_life(reliability)
    least_units = 1 if replacement else n_failures + 1

    def duration_for(counts: Array) -> Array:
        if replacement:
            hazard = special.gammaincinv(n_failures + 1, level) / counts
        else:
            hazard = -np.log1p(-special.betaincinv(n_failures + 1, counts - n_failures, level))
        return life * (hazard / hazard_at_life) ** (1 / shape)

    if n_units is not None and duration is None:
        counts = _read_units(n_units, least_units)
        durations = duration_for(counts)
    elif duration is not None and n_units is None:
        durations = _read_durations(duration)
        counts = _fewest_units(duration_for, durations, least_units)
    else:
        raise ValueError("Give either n_units or duration, and the plan supplies the other.")
    return pd.DataFrame({"n_units": counts, "duration": durations})


def _hazard_at_life(reliability: float | None) -> float:
    if reliability is None:
        return 1.0
    if not (isinstance(reliability, float | np.floating) and 0 < reliability < 1):
        raise ValueError(
            f"reliability must be strictly between 0 and 1, such as 0.9; got {reliability!r}."
        )
    return -np.log(reliability)


def _read_units(n_units: ArrayLike, least: int) -> Array:
    counts = np.atleast_1d(as_numbers(n_units, "n_units"))
    valid = (counts == counts.round()) & (counts >= least) & (counts <= _MOST_UNITS)
    if not valid.all():
        raise ValueError(
            f"n_units must be whole numbers of at least {least}, so that the test can be failed; "
            f"got {counts[~valid][0]:g}."
        )
    return counts.astype(np.int64)


def _read_durations(duration: ArrayLike) -> Array:
    durations = np.atleast_1d(as_numbers(duration, "duration"))
    valid = (durations > 0) & (durations < np.inf)
    if not valid.all():
        raise ValueError(f"duration must be positive and finite; got {durations[~valid][0]:g}.")
    return durations


@np.errstate(over="ignore")
def _fewest_units(duration_for: Callable[[Array], Array], durations: Array, least: int) -> Array:
    """The fewest units that need no longer than each duration, by bisection on whole numbers."""
    allowed = durations * (1 + _ROUND_OFF)
    too_few = np.full(len(durations), least - 1, dtype=np.int64)
    enough = np.full(len(durations), _MOST_UNITS, dtype=np.int64)
    if (duration_for(enough) > allowed).any():
        raise ValueError(
            f"A duration of {durations.min():g} is too short for any number of units. Check that "
            "it is in the same unit of time as life."
        )
    while (enough - too_few > 1).any():
        middle = (too_few + enough + 1) // 2
        suffices = duration_for(middle) <= allowed
        enough = np.where(suffices, middle, enough)
        too_few = np.where(suffices, too_few, middle)
    return enough
