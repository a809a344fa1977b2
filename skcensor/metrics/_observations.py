"""Reading the observations that a metric pairs with predictions."""

from typing import Any

import numpy as np

from skcensor._inputs.alignment import require_aligned
from skcensor._inputs.arguments import read_target, require_row_order
from skcensor._utils import Array
from skcensor.distributions._predicted import PredictedDistribution
from skcensor.target._weights import weights_or_ones


def read_observations(y: Any, sample_weight: Any, name: str, predicted: Any) -> tuple[Array, Array]:
    """The checked target and weights, which must line up with the argument called ``name``."""
    require_aligned(y=y, sample_weight=sample_weight, **{name: predicted})
    target, weights = read_target(None, y, sample_weight)
    is_distribution = isinstance(predicted, PredictedDistribution)
    one_for_all_rows = is_distribution and len(predicted) == 1
    if not one_for_all_rows:
        require_row_order(y, name)
        shape = (len(predicted),) if is_distribution else np.shape(predicted)
        if shape[:1] != target.shape:
            raise ValueError(
                f"{name} has shape {shape}, but must have the same length as y: {len(target)} rows."
            )
    return target, weights_or_ones(weights, len(target))
