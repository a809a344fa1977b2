"""What a flexible model needs when truncation hides a tail from nearly every row.

Mass outside a row's window cancels from its likelihood. A spline that is free at that end can put
any mass there to fit the rest a little better, and so can a link under which it changes the shape
of the effects. So the hidden tail is a straight line, fitted to the quarter of the failures that
is nearest to it. Under late entry the link is the hazard, on which earlier mass has no bearing.
Under a cutoff it is the normal, since in the others' lower tails the effects cancel as well.
"""

from typing import NamedTuple

import numpy as np

from skcensor._utils import Array, warn
from skcensor.distributions._laws.base import RowLaws
from skcensor.exceptions import IdentifiabilityWarning
from skcensor.target._bounds import Bounds

_STRAIGHT_SHARE = 0.25  # of the failures, beyond the end knot on a hidden side
_MOST_TRUNCATED = 0.5  # if a larger share of the rows is truncated on one side, that tail is hidden
_MOST_UNSEEN = 0.5  # of the fitted mass, outside every row's window


class HiddenTails(NamedTuple):
    lower: bool
    upper: bool

    def knot_span(self) -> tuple[float, float]:
        """The quantiles of the failures at which the end knots go."""
        return _STRAIGHT_SHARE * self.lower, 1 - _STRAIGHT_SHARE * self.upper

    def links_among(self, links: list[str]) -> list[str]:
        preferred = "normal" if self.upper else "hazard"
        return [preferred] if any(self) and preferred in links else links


def hidden_tails(bounds: Bounds, weights: Array) -> HiddenTails:
    entry, cutoff = bounds.window()
    shares = np.average([entry > bounds.floor, cutoff < np.inf], axis=1, weights=weights)
    return HiddenTails(*(shares > _MOST_TRUNCATED).tolist())


@np.errstate(all="ignore")
def question_unseen_mass(laws: RowLaws, bounds: Bounds, weights: Array) -> None:
    """Warn if most of what the model predicts for its training rows is where nobody looked."""
    entries, cutoffs = bounds.window()
    first = np.full((1, 1), entries.min())
    last = np.full((1, 1), cutoffs.max())
    seen = np.broadcast_to(np.exp(laws.log_probability(first, last))[:, 0], len(weights))
    unseen = 1 - np.average(seen, weights=weights)
    if unseen > _MOST_UNSEEN:
        warn(
            f"The fit puts {unseen:.0%} of its mass outside ({max(first.item(), 0):g}, "
            f"{last.item():g}], where truncation lets no row be seen, so medians and other "
            "predictions of the whole life are extrapolated. Predict within that range, as "
            "predict_distribution(X).remaining(age) does, or fit AFTRegressor in a known family.",
            IdentifiabilityWarning,
        )
