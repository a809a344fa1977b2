"""Whether the data were followed for long enough to tell a cure from a long life."""

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._laws.cure import CureLaws
from skcensor.target._bounds import Bounds
from skcensor.target._weights import weights_or_ones

_MOST_FAILURES_TO_COME = 0.25  # as a share of all that the model expects
_MOST_UNEXPLAINED = 0.1  # the share of units that may outlast follow-up without a proven cure
_SIGNIFICANT_GAIN = 1.353  # in log-likelihood: the 5% point of the test of a cure of zero
_REMEDY = (
    "The cure fraction, and predictions beyond that time, rest on the choice of distribution. "
    "Follow the units for longer, or compare several distributions and their profile limits."
)


@np.errstate(all="ignore")
def why_follow_up_is_short(
    laws: CureLaws, bounds: Bounds, weights: Array | None, gain: float
) -> str | None:
    """The warning, if one is due. ``gain`` is the log-likelihood over that with a cure of zero."""
    weights = weights_or_ones(weights, laws.n_rows)
    lower, upper = bounds.lower[weights > 0], bounds.upper[weights > 0]
    if (upper < np.inf).all():  # every unit was followed until it failed
        return None
    end = np.where(upper < np.inf, upper, lower).max()

    def mean_failed(time: float) -> float:
        failed = np.exp(laws.log_cdf(np.full((1, 1), time)))[:, 0]
        return float(np.average(np.broadcast_to(failed, laws.n_rows), weights=weights))

    failed = mean_failed(end)
    to_come = 1 - failed / mean_failed(np.inf)
    if to_come > _MOST_FAILURES_TO_COME:
        cause = f"the model puts {to_come:.0%} of the failures after its end at {end:g}"
    elif gain < _SIGNIFICANT_GAIN and 1 - failed > _MOST_UNEXPLAINED:
        cause = (
            f"{1 - failed:.0%} of the units outlast its end at {end:g}, and a model without a "
            "cure fits about as well"
        )
    else:
        return None
    return f"Follow-up is too short to tell a cure from a long life: {cause}. {_REMEDY}"
