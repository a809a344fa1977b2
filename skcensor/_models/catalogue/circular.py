"""Open-ended sets of angles, which end at the point opposite the mode.

That point moves with loc, so the fit can gain by moving it. This does no harm where the density
there is negligible. Elsewhere the estimate depends on where the user would cut the circle.
"""

from collections.abc import Mapping

import numpy as np

from skcensor._models.catalogue.sample import Sample
from skcensor._utils import Array, warn
from skcensor.distributions._laws.open_arcs import onto_turn

_WARNING_PULL = 0.5  # in standard errors of loc; a smaller bias hardly alters an interval's cover
_REFUSED_PULL = 0.1  # in radians
_STRAY = 0.5  # in radians; so far outside its window, the error of loc does not explain a value
_REMEDY = (
    "Give each such row as an arc with two ends, such as interval_censored(limit, np.pi) for "
    "angles between -pi and pi, and give a truncated row both entry and cutoff."
)


def check_open_ends(sample: Sample, values: Mapping[str, float], loc_error: float) -> None:
    """Refuse, or warn of, a fit that open ends have pulled. A held loc has an error of zero."""
    if not np.isinf(sample.sets).any():
        return
    pull = abs(_slope_from_open_ends(sample, values)) * loc_error**2
    cause = (
        "y has open-ended rows, but a circle has no end, and these angles are too widely spread "
        "for the point opposite their mode to stand for one"
    )
    if not pull < _REFUSED_PULL or _strays_from_windows(sample, values["loc"]):
        raise ValueError(f"{cause}. {_REMEDY}")
    if pull > _WARNING_PULL * loc_error:
        warn(f"{cause}: loc may be off by {pull:.2g}. {_REMEDY}")


@np.errstate(all="ignore")
def _slope_from_open_ends(sample: Sample, values: Mapping[str, float]) -> float:
    """The part of the log-likelihood's derivative in loc that comes from moving the open ends."""
    n_values = len(sample.exact_values)
    log_probabilities = sample.terms(values)[0, n_values:]
    log_density = sample.family.call("logpdf", values, values["loc"] + np.pi)
    open_below, open_above = np.isinf(sample.sets).astype(float)
    weights = sample.effective_size * sample.term_weights[n_values:]
    return float(weights * (open_above - open_below) @ np.exp(log_density - log_probabilities))


def _strays_from_windows(sample: Sample, loc: float) -> bool:
    """Whether a truncated row lies outside its own open-ended window, on the fitted turn."""
    _, _, entry, cutoff = sample.rows
    entry, cutoff = onto_turn(entry, cutoff, loc)
    angles: Array = loc + (sample.midpoints - loc + np.pi) % (2 * np.pi) - np.pi
    outside = (angles < entry - _STRAY) | (angles > cutoff + _STRAY)
    near_the_cut = np.abs(angles - loc) > np.pi - _STRAY
    return bool((outside & ~near_the_cut & (np.isinf(entry) != np.isinf(cutoff))).any())
