"""Censoring schemes: each turns true values into what an observer would record."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skcensor._utils import Array, check_number, check_positive, public, read_generator
from skcensor.distributions._laws.scipy_laws import is_frozen_law
from skcensor.target._columns import read_numbers, refuse
from skcensor.target._layout import pack

_public = public("skcensor.simulation")


def check_frozen(name: str, law: Any) -> None:
    """Refuse anything but a frozen scipy distribution with valid parameters."""
    if not is_frozen_law(law) or np.isnan(law.support()).any():
        raise ValueError(
            f"{name} must be a frozen scipy distribution with valid parameters, such as "
            f"scipy.stats.expon(scale=2); got {law!r}."
        )


def stop_at(values: Array, times: Any) -> tuple[Array, Array]:
    """The bounds of values that are watched only until ``times``."""
    return np.minimum(values, times), np.where(values <= times, values, np.inf)


class Scheme:
    """A way of censoring. A subclass writes ``_bounds``."""

    def censor(self, values: ArrayLike, *, random_state: Any = None) -> Array:
        """Hide what this scheme would hide of the true values.

        Parameters
        ----------
        values : array-like of shape (rows,) or (samples, rows)
            The true values.
        random_state : int, numpy.random.Generator or RandomState, optional
            The seed or generator, for a scheme that is random.

        Returns
        -------
        censored target with the shape of ``values``
            Each row's set holds its true value.
        """
        array = read_numbers(values, "values")
        if array.ndim not in (1, 2):
            raise ValueError(
                f"values must have shape (rows,) or (samples, rows); got shape {array.shape}."
            )
        refuse(~np.isfinite(array), "values is NaN or infinite in {rows}. Give the true values.")
        lower, upper = self._bounds(array, read_generator(random_state))
        return pack(lower=lower, upper=upper)

    def _bounds(self, values: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        raise NotImplementedError


@_public
@dataclass(frozen=True)
class TypeICensoring(Scheme):
    """The test stops at a fixed time, and the units still running are right-censored.

    Parameters
    ----------
    time : float
        The end of the test. With ``inf`` nothing is censored.

    Examples
    --------
    >>> from skcensor.simulation import TypeICensoring
    >>> TypeICensoring(5).censor([2, 9]).tolist()
    [(2.0, 2.0), (5.0, inf)]
    """

    time: float

    def __post_init__(self) -> None:
        if not (isinstance(self.time, Real) and float(self.time) > -np.inf):
            raise ValueError(f"time must be a number, or inf for no end; got {self.time!r}.")

    def _bounds(self, values: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        return stop_at(values, self.time)


@_public
@dataclass(frozen=True)
class TypeIICensoring(Scheme):
    """The test stops at a fixed number of failures, and the rest are right-censored there.

    Parameters
    ----------
    n_failures : int
        The failures seen in each sample. Any that tie with the last are seen too.
    """

    n_failures: int

    def __post_init__(self) -> None:
        check_number("n_failures", self.n_failures, 1, whole=True)

    def _bounds(self, values: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        if self.n_failures > values.shape[-1]:
            raise ValueError(
                f"n_failures is {self.n_failures}, but a sample has only {values.shape[-1]} rows."
            )
        last = self.n_failures - 1
        last_failure = np.partition(values, last, axis=-1)[..., last, None]
        return stop_at(values, last_failure)


@_public
@dataclass(frozen=True)
class RandomCensoring(Scheme):
    """Each unit is watched until its own random time, and right-censored if it lasts longer.

    Parameters
    ----------
    distribution : frozen scipy distribution
        That of the censoring times, which are independent of the values.
    """

    distribution: Any

    def __post_init__(self) -> None:
        check_frozen("distribution", self.distribution)

    def _bounds(self, values: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        return stop_at(values, self.distribution.rvs(size=values.shape, random_state=rng))


@_public
@dataclass(frozen=True)
class DetectionLimits(Scheme):
    """Values up to the highest limit are only counted between successive limits.

    The classes are disjoint, as Fusek and Michálek have them: a value between the limits of
    detection and of quantification is known to be above the first.

    Parameters
    ----------
    limits : float or sequence of float
        In increasing order. A single limit gives plain left censoring.
    """

    limits: float | Sequence[float]

    def __post_init__(self) -> None:
        limits = np.atleast_1d(read_numbers(self.limits, "limits"))
        ordered = limits.ndim == 1 and np.isfinite(limits).all() and (np.diff(limits) > 0).all()
        if not (ordered and len(limits)):
            raise ValueError(
                f"limits must be one or more finite, increasing numbers; got {self.limits!r}."
            )
        object.__setattr__(self, "limits", tuple(limits.tolist()))

    def _bounds(self, values: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        edges = np.r_[-np.inf, self.limits, np.inf]
        place = np.searchsorted(edges, values)
        seen = values > edges[-2]  # above the highest limit
        return np.where(seen, values, edges[place - 1]), np.where(seen, values, edges[place])


@_public
@dataclass(frozen=True)
class MiddleCensoring(Scheme):
    """Each unit has its own random gap in observation; of a value inside it, only the gap is seen.

    Parameters
    ----------
    start, width : frozen scipy distribution
        Those of the gap's start and its length, which are independent of the values.
    """

    start: Any
    width: Any

    def __post_init__(self) -> None:
        check_frozen("start", self.start)
        check_frozen("width", self.width)
        if self.width.support()[0] < 0:
            raise ValueError("width must be a distribution that gives no negative values.")

    def _bounds(self, values: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        lower = self.start.rvs(size=values.shape, random_state=rng)
        upper = lower + self.width.rvs(size=values.shape, random_state=rng)
        hidden = (lower < values) & (values <= upper)
        return np.where(hidden, lower, values), np.where(hidden, upper, values)


@_public
@dataclass(frozen=True)
class PeriodicInspection(Scheme):
    """Units are inspected at regular times, so each failure lies between two inspections.

    Parameters
    ----------
    period : float
        The inspections are at its multiples.
    end : float, default=inf
        The time of the last inspection, at which the survivors are right-censored.
    """

    period: float
    end: float = np.inf

    def __post_init__(self) -> None:
        check_positive("period", self.period)
        if self.end != np.inf:
            check_positive("end", self.end)

    def _bounds(self, values: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        visit = np.ceil(values / self.period)
        # Rounding in the division can put a value on the wrong side of an inspection.
        visit[visit * self.period < values] += 1
        visit[(visit - 1) * self.period >= values] -= 1
        running = values > self.end
        lower = np.where(running, self.end, (visit - 1) * self.period)
        upper = np.where(running, np.inf, np.minimum(visit * self.period, self.end))
        return lower, upper
