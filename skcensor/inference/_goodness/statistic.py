"""The statistic of a test of fit, from a sample and the laws that were fitted to it."""

import numpy as np

from skcensor._models import discrepancy
from skcensor._utils import Array
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.open_arcs import on_one_turn
from skcensor.distributions._laws.tails import Tails, tails
from skcensor.inference._goodness.resimulate import share_one_distribution
from skcensor.inference._model_data import ModelData
from skcensor.target._bounds import Bounds, read_bounds

_DISTANCES = {
    "ad": discrepancy.anderson_darling,
    "ks": discrepancy.kolmogorov_smirnov,
    "cvm": discrepancy.cramer_von_mises,
}
STATISTICS = (*_DISTANCES, "chi2")
# A value is on an end of the support if it has so small a log tail, and is relatively so near.
_LOG_TAIL_AT_END = -20
_END_RTOL = 1e-9
_LEAST_EXPECTED = 1  # units in a class of the chi-square


class FitStatistic:
    """One of ``STATISTICS``, measured in the same way on the data and on each resample.

    ``given`` has all the user's rows, since one without weight still marks out a class.
    ``refit`` says that each sample is measured against its own fit.
    """

    def __init__(self, name: str, data: ModelData, given: Bounds, refit: bool) -> None:
        self.refit = refit
        self._name = name
        self._has_features = data.features is not None
        self._cuts = _cuts_between_classes(data, given) if name == "chi2" else None

    @np.errstate(all="ignore")
    def __call__(self, laws: RowLaws, y: Array, weights: Array | None) -> float:
        if weights is not None and not self._has_features:  # to save time: they add nothing
            y = y[weights > 0]
            weights = weights[weights > 0]
        y = on_one_turn(laws, y)
        if self._name == "chi2":
            return self._chi_square(laws, read_bounds(y), weights)
        logs, windows = _on_one_scale(laws, read_bounds(y))
        if self._name == "ad" and self.refit and laws.continuous:
            logs = _blank_the_ends(logs, laws, y)
        return float(_DISTANCES[self._name](discrepancy.excess(logs, weights, windows)))

    def _chi_square(self, laws: RowLaws, bounds: Bounds, weights: Array | None) -> float:
        path = discrepancy.excess(tails(laws, bounds), weights)
        if self._cuts is not None:
            cuts = _cdf_at_upper(laws, self._cuts)
        else:
            cuts = np.linspace(0, 1, discrepancy.n_classes(path.total) + 1)[1:-1]
        return float(discrepancy.chi_square(path, cuts))


def _cdf_at_upper(laws: RowLaws, bounds: Bounds) -> Array:
    """The distribution function at each upper bound, given the row's window."""
    return np.exp(tails(laws, bounds).below[1])


def _on_one_scale(laws: RowLaws, bounds: Bounds) -> tuple[Tails, Tails | None]:
    """The probabilities of the rows' sets, and of any windows, given the widest window.

    On one scale for all rows, a misfit at some time adds up instead of blurring.
    """
    if not bounds.truncated:
        return tails(laws, bounds), None
    entry, cutoff = bounds.window()
    sets = bounds._replace(
        entry=np.full(len(entry), entry.min()), cutoff=np.full(len(cutoff), cutoff.max())
    )
    windows = sets._replace(lower=entry, upper=cutoff)
    return tails(laws, sets), tails(laws, windows)


def _blank_the_ends(logs: Tails, laws: RowLaws, y: Array) -> Tails:
    """Leave out exact values on which the fit put an end of the support: they give infinity."""
    smaller_tail = np.minimum(logs.below[1], logs.above[0])
    far_out = smaller_tail <= _LOG_TAIL_AT_END
    if not far_out.any():
        return logs
    ends = laws.quantile(np.array([[0.0, 1.0]]))
    on_end = np.isclose(y["lower"][:, None], ends, rtol=_END_RTOL, atol=0).any(axis=1)
    blank = on_end & far_out
    # A blank row covers all probabilities, from 0 to 1.
    below = np.where(blank, [[-np.inf], [0.0]], logs.below)
    above = np.where(blank, [[0.0], [-np.inf]], logs.above)
    return Tails(below, above)


def _cuts_between_classes(data: ModelData, given: Bounds) -> Bounds | None:
    """The cuts between the classes of grouped or discrete data, as exact rows; else None."""
    laws = data.laws()
    if not share_one_distribution(data) or (laws.continuous and given.exact.any()):
        return None
    # The whole number k is the class (k - 1, k].
    cuts = np.unique([np.where(given.exact, given.lower - 1, given.lower), given.upper])
    in_window = data.bounds().select(np.zeros(len(cuts), dtype=int))
    cuts = np.clip(cuts, *in_window.window())
    rows = in_window._replace(lower=cuts, upper=cuts)
    total = data.whole_counts().sum()
    expected_below = total * _cdf_at_upper(laws, rows)
    kept = discrepancy.pool_small_classes(expected_below, total, _LEAST_EXPECTED)
    if not kept.any():
        raise ValueError(
            "The model expects nearly all units in one class, so chi-square has nothing to "
            "compare. Use statistic='ad'."
        )
    return rows.select(kept)
