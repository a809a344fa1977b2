"""Where the observations stand on the probability paper of one law."""

from typing import NamedTuple

import numpy as np

from skcensor._models.nonparametric.positions import plotting_positions
from skcensor._utils import Array, dense
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.tails import tails
from skcensor.inference._model_data import ModelData
from skcensor.plotting._empirical import reached_range
from skcensor.target._layout import pack
from skcensor.target._weights import weights_or_ones

_INSIDE_UNIT = (1e-15, 1 - 1e-15)  # paper has no place for 0 or 1
_INSIDE_LOG_UNIT = (-1e300, -1e-300)  # the same, for log probabilities
_LATEST = np.finfo(float).max


class PaperPoints(NamedTuple):
    """The plotting positions, in order."""

    times: Array
    probabilities: Array
    adjustment: str  # what was done to the times, in words for the axis label; or ""


def mean_features(data: ModelData) -> Array | None:
    """The weighted mean row, of shape (1, columns); or None without covariates."""
    if data.features is None:
        return None
    weights = weights_or_ones(data.weights, len(data.y))
    shares = weights / weights.sum()
    return np.reshape(data.features.T @ shares, (1, -1))


def features_vary(data: ModelData) -> bool:
    """Whether the rows have features, and not all the same ones."""
    if data.features is None:
        return False
    return bool((dense(data.features.max(axis=0)) != dense(data.features.min(axis=0))).any())


@np.errstate(all="ignore")
def paper_points(data: ModelData, law: RowLaws) -> PaperPoints:
    """The observations as a sample of ``law``, which is the model's at the mean features."""
    if features_vary(data):
        return _moved_points(data, law, " at mean covariates")
    bounds = data.bounds()
    entry, cutoff = bounds.window()
    if (entry > bounds.floor).any() and (cutoff < np.inf).any():
        return _moved_points(data, law, " without truncation")

    times, failed, _ = plotting_positions(data.y, data.weights)
    # The data say nothing of the mass outside their windows, so that is the model's.
    low, high = np.exp(law.log_up_to(np.array([reached_range(data)])))[0]
    probabilities = low + (high - low) * failed
    return PaperPoints(times, np.clip(probabilities, *_INSIDE_UNIT), "")


def _moved_points(data: ModelData, law: RowLaws, adjustment: str) -> PaperPoints:
    """Move each bound to the time at which ``law`` has the survival that its own row has there."""
    if data.weights is not None:
        data = data.select(data.weights > 0)
    log_sf = tails(data.laws(), data.bounds()).above
    log_sf_at_lower, log_sf_at_upper = log_sf
    exact = data.y["lower"] == data.y["upper"]
    if (exact & (log_sf_at_upper == -np.inf)).any():
        raise ValueError(
            "y has a value at or beyond the end of the model's range or of its own truncation "
            "window, which has no place on probability paper. Use SurvivalCurveDisplay."
        )
    lower, upper = law.time_at(np.clip(log_sf, *_INSIDE_LOG_UNIT))

    # Open ends stay open, and exact values exact.
    lower[log_sf_at_lower == 0] = -np.inf
    upper[log_sf_at_upper == -np.inf] = np.inf
    lower = np.where(exact, upper, np.minimum(lower, upper))
    # A row that lands in the law's mass at infinity outlives all the points, and is not one.
    lower = np.minimum(lower, _LATEST)

    times, failed, _ = plotting_positions(pack(lower=lower, upper=upper), data.weights)
    return PaperPoints(times, failed, adjustment)
