"""Distribution calibration, for any censoring and truncation."""

from typing import Any

import numpy as np
from scipy import special
from sklearn.utils import Bunch

from skcensor._utils import Array, check_number, name_rows, public
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.open_arcs import on_one_turn
from skcensor.distributions._laws.tails import tails
from skcensor.distributions._predicted import PredictedDistribution, laws_of
from skcensor.metrics._observations import read_observations
from skcensor.target._bounds import Bounds, read_bounds

_LEAST_WIDTH = 1e-300  # an exact value is a range so narrow that it falls in one bin


@public("skcensor.metrics")
def d_calibration(
    y: Any, distribution: PredictedDistribution, *, n_bins: int = 10, sample_weight: Any = None
) -> Bunch:
    """Test whether observations fall evenly among the quantiles predicted for them.

    Under a right model, each row's ``cdf`` at its value, given its truncation, is uniform. A
    censored row is spread evenly over the range of ``cdf`` that its set covers. That smooths the
    histogram, so censoring makes the test conservative. Use rows that the model has not seen.

    Parameters
    ----------
    y : censored target of shape (rows,)
        Anything that ``as_censored`` accepts.
    distribution : PredictedDistribution
        From ``predict_distribution``: one row for each row of ``y``, or one for all.
    n_bins : int, default=10
        The number of equal bins of probability.
    sample_weight : array-like of shape (rows,), optional
        Frequencies.

    Returns
    -------
    Bunch
        Pearson's chi-squared ``statistic``, its ``pvalue``, and ``bin_masses``: the weight in each
        bin, from the earliest quantiles to the latest. A small ``pvalue`` means miscalibration.
    """
    if not isinstance(distribution, PredictedDistribution):
        raise TypeError(
            f"distribution must come from predict_distribution(model, X); got "
            f"{type(distribution).__name__}."
        )
    check_number("n_bins", n_bins, 2, whole=True)
    y, weights = read_observations(y, sample_weight, "distribution", distribution)
    laws = laws_of(distribution)
    laws.check_times(y, weights)
    bounds = read_bounds(on_one_turn(laws, y))
    counted = weights > 0
    require_possible_windows(laws, bounds, counted)
    low, high = np.exp(tails(laws, bounds).below)
    masses = _bin_masses(low[counted], high[counted], weights[counted], n_bins)
    statistic = float(np.square(masses - masses.mean()).sum() / masses.mean())
    pvalue = float(special.chdtrc(n_bins - 1, statistic))
    return Bunch(statistic=statistic, pvalue=pvalue, bin_masses=masses)


def _bin_masses(low: Array, high: Array, weights: Array, n_bins: int) -> Array:
    """The weight in each equal bin of (0, 1), with each row's spread evenly from low to high."""
    width = np.maximum(high - low, _LEAST_WIDTH)
    edges = np.arange(1, n_bins) / n_bins
    weight_below = [weights @ np.clip((edge - low) / width, 0, 1) for edge in edges]
    return np.diff(weight_below, prepend=0.0, append=weights.sum())


@np.errstate(all="ignore")
def require_possible_windows(laws: RowLaws, bounds: Bounds, counted: Array) -> None:
    """Refuse the counted rows whose window has a probability of zero or NaN."""
    entry, cutoff = bounds.window()
    possible = laws.log_probability(entry[:, None], cutoff[:, None])[:, 0] > -np.inf
    impossible = counted & ~possible
    if impossible.any():
        raise ValueError(
            f"The model gives no probability to the truncation window of {name_rows(impossible)}. "
            "Check the units of entry and cutoff, or use another model."
        )
