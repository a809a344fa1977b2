"""Causes for the failures of a resample, so that a model of causes can be refitted to it."""

import numpy as np

from skcensor._utils import Array
from skcensor.inference._model_data import ModelData
from skcensor.target._causes import UNKNOWN, read_causes, with_causes
from skcensor.target._weights import weights_or_ones


def share_unknown(data: ModelData) -> float:
    """The share of the failures that have no cause on record."""
    failures = weights_or_ones(data.weights, len(data.y)) * (data.y["upper"] < np.inf)
    codes, _ = read_causes(data.y)
    return float(np.average(codes == UNKNOWN, weights=failures)) if failures.any() else 0.0


@np.errstate(all="ignore")
def draw_causes(
    data: ModelData, y: Array, weights: Array | None, unknown: float, rng: np.random.Generator
) -> tuple[Array, Array, Array | None]:
    """Resamples of shape (resamples, rows), with causes as the model gives them to each set.

    Returns the row of the data that each column stands for, the target and its weights. Counted
    rows get a column for each cause. The share ``unknown`` of the causes is hidden at random.
    """
    laws = data.laws()
    lower = y["lower"].T
    upper = y["upper"].T
    failed = upper < np.inf
    within = laws.log_incidence(lower, np.where(failed, upper, lower))
    logs = np.where(lower == upper, laws.log_pdf_by_cause(lower), within)
    known = np.nan_to_num(np.exp(logs - np.logaddexp.reduce(logs))) * (1 - unknown)
    # The last outcome, no label, takes what the causes leave.
    chances = np.concatenate([known, np.zeros((1, *failed.shape))]).T
    counts = rng.multinomial(weights_or_ones(weights, y.shape).astype(int), chances)

    labels = np.array([*laws.causes, ""])
    rows = np.arange(y.shape[1])
    if weights is None:
        return rows, with_causes(y, labels[counts.argmax(axis=-1)]), None
    rows, outcomes = counts.any(axis=0).nonzero()
    return rows, with_causes(y[:, rows], labels[outcomes]), counts[:, rows, outcomes].astype(float)
