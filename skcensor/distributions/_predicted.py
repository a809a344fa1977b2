"""The distributions that a model predicts for its rows, as one vectorised object."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skcensor._utils import Array, name_rows, public, read_generator, warn
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.remaining import RemainingLaws
from skcensor.target._read import as_censored


def as_numbers(values: ArrayLike, name: str) -> Array:
    """A scalar or 1-D argument as floats, refusing what would be misread."""
    array = np.asarray(values)
    if array.dtype.kind not in "iufO":
        raise ValueError(
            f"{name} must be plain numbers in the units of the fit, not {array.dtype}."
        )
    try:
        array = array.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be plain numbers in the units of the fit.") from error
    if array.ndim > 1:
        raise ValueError(f"{name} must be a number or a 1-D array; got shape {array.shape}.")
    missing = np.isnan(array)
    if missing.any():
        raise ValueError(f"{name} is NaN in {name_rows(missing)}. Fill in or remove those values.")
    return array


def _warn_if_nan(values: Array) -> None:
    """Say why a result of shape (rows, values) has gaps."""
    missing = np.isnan(values).any(axis=1)
    if missing.any():
        warn(
            f"Some results are NaN in {name_rows(missing)}: they cannot be computed in floating "
            "point. They lie too near the end of the support, or so far into the tail that the "
            "distribution's own density underflows or loses its digits.",
            RuntimeWarning,
        )


@public("skcensor.distributions")
class PredictedDistribution:
    """The predicted distribution of every row, as ``predict_distribution`` returns it.

    A scalar argument gives an array of shape (rows,), and a vector gives (rows, values). With
    ``paired=True`` the vector holds one value for each row, and the result has shape (rows,).
    ``len`` gives the number of rows. A single row pairs with any number of values.

    Results hold far into both tails. One that floating point cannot give is NaN, with a warning,
    and a quantile or cumulative hazard that overflows is ``inf``.
    """

    def __init__(self, n_rows: int, *, _laws: RowLaws) -> None:
        self._n_rows = n_rows
        self._laws = _laws

    def __len__(self) -> int:
        return self._n_rows

    def __repr__(self) -> str:
        return f"<PredictedDistribution of {len(self)} {'row' if len(self) == 1 else 'rows'}>"

    def _one_a_row(self, values: Array, name: str) -> Array:
        if values.ndim and len(self) != 1 and len(values) != len(self):
            raise ValueError(
                f"{name} must have one value for each of the {len(self)} rows; got {len(values)}."
            )
        return values.reshape(-1, 1)

    def _at(
        self,
        function: Callable[[Array], Array],
        values: ArrayLike,
        paired: bool,
        name: str = "times",
    ) -> Array:
        """Evaluate a method of the laws on the arguments that the public ones take."""
        array = as_numbers(values, name)
        grid = self._one_a_row(array, name) if paired else array.reshape(1, -1)
        with np.errstate(all="ignore"):
            result = self._fill(function(grid), grid.shape)
        _warn_if_nan(result)
        return result if array.ndim and not paired else result[:, 0]

    def _fill(self, result: Array, shape: tuple[int, ...] = (1, 1)) -> Array:
        """A new array with a line for every row. Adding zero copies it, and turns -0.0 to 0.0."""
        return np.broadcast_to(result, np.broadcast_shapes((len(self), 1), shape)) + 0.0

    def sf(self, times: ArrayLike, *, paired: bool = False) -> Array:
        """The probability of surviving past ``times``, P(T > t)."""
        return self._at(lambda t: np.exp(self._laws.log_sf(t)), times, paired)

    def cdf(self, times: ArrayLike, *, paired: bool = False) -> Array:
        """The probability of failing by ``times``, P(T <= t)."""
        return self._at(lambda t: np.exp(self._laws.log_cdf(t)), times, paired)

    def pdf(self, times: ArrayLike, *, paired: bool = False) -> Array:
        """The density at ``times``, or the probability mass of a discrete distribution."""
        return self._at(lambda t: np.exp(self._laws.log_pdf(t)), times, paired)

    def hazard(self, times: ArrayLike, *, paired: bool = False) -> Array:
        """The failure rate at ``times`` among those that have lasted so long.

        For a discrete distribution it is the probability P(T = t | T >= t). ``hazard(inf)`` is
        the limit. Beyond a finite end of the support it is ``inf``, or 1 if discrete.
        """
        return self._at(self._hazard_or_limit, times, paired)

    def _hazard_or_limit(self, t: Array) -> Array:
        endless = t == np.inf
        if not endless.any():
            return self._laws.hazard(t)
        finite = self._laws.hazard(np.where(endless, 0.0, t))
        return np.where(endless, self._laws.final_hazard(), finite)

    def cumulative_hazard(self, times: ArrayLike, *, paired: bool = False) -> Array:
        """Minus the log of the survival probability, exact even where that underflows."""
        return self._at(self._laws.cumulative_hazard, times, paired)

    def ppf(self, q: ArrayLike, *, paired: bool = False) -> Array:
        """The time by which a fraction ``q`` has failed; ``ppf(0.1)`` is the B10 life."""
        q = as_numbers(q, "q")
        if ((q < 0) | (q > 1)).any():
            raise ValueError("q must be from 0 to 1: give 10% as 0.1.")
        return self._at(self._laws.quantile, q, paired, "q")

    def median(self) -> Array:
        """The median of each row."""
        return self.ppf(0.5)

    def mean(self) -> Array:
        """The mean of each row, which is infinite where the tail is too heavy.

        It is NaN where both tails are too heavy, as the Cauchy's are.
        """
        with np.errstate(all="ignore"):
            means = self._fill(self._laws.mean())
            if np.isnan(means).any():
                # A mean that does not exist is no failure of floating point, so it gets no warning.
                lower_half = self._laws.partial_mean(self._laws.quantile(np.full((1, 1), 0.5)))
                _warn_if_nan(np.where(lower_half == -np.inf, 0.0, means))
        return means[:, 0]

    def std(self) -> Array:
        """The standard deviation of each row, which is infinite where a tail is too heavy."""
        with np.errstate(all="ignore"):
            deviations = self._fill(self._laws.std())
        _warn_if_nan(deviations)
        return deviations[:, 0]

    def restricted_mean(self, times: ArrayLike, *, paired: bool = False) -> Array:
        """The mean of min(T, t): for a lifetime, the area under the survival curve up to t."""
        return self._at(self._laws.restricted_mean, times, paired)

    def rvs(self, size: int | None = None, *, random_state: Any = None) -> Array:
        """Draw from each row's distribution.

        Parameters
        ----------
        size : int, optional
            The number of draws for each row.
        random_state : int, numpy.random.Generator or RandomState, optional
            The seed or generator. By default a fresh generator.

        Returns
        -------
        ndarray of shape (rows,), or (rows, size) when ``size`` is given
        """
        shape = (len(self), 1 if size is None else size)
        hazards = read_generator(random_state).standard_exponential(shape)
        with np.errstate(all="ignore"):
            draws = self._fill(self._laws.time_at(-hazards), shape)
        _warn_if_nan(draws)
        return draws[:, 0] if size is None else draws

    def log_likelihood(self, y: Any) -> Array:
        """The log-likelihood of each row's observation.

        Parameters
        ----------
        y : censored target of shape (rows,)
            Anything that ``as_censored`` accepts.

        Returns
        -------
        ndarray of shape (rows,)
            The log density of an exact value or the log probability of a censored one, given
            the row's truncation.
        """
        y = as_censored(y)
        self._laws.check_times(y)
        shape = self._one_a_row(y, "y").shape
        with np.errstate(all="ignore"):
            return self._fill(self._laws.log_likelihood(y), shape)[:, 0]

    def remaining(self, age: ArrayLike) -> "PredictedDistribution":
        """The distribution of the life that is left: T - age, given T > age.

        Parameters
        ----------
        age : float or array of shape (rows,)
            The time that each row has survived.

        Returns
        -------
        PredictedDistribution
        """
        ages = self._one_a_row(as_numbers(age, "age"), "age")
        return as_distribution(RemainingLaws(self._laws, ages))


def as_distribution(laws: RowLaws) -> PredictedDistribution:
    """The laws as users get them."""
    return PredictedDistribution(laws.n_rows, _laws=laws)


def laws_of(distribution: PredictedDistribution) -> RowLaws:
    """The laws inside a distribution that a user hands back."""
    return distribution._laws
