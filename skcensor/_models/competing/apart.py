"""Each cause fitted alone, with failures of the others as survivors.

If every failure is exact and of known cause, and no row has a cutoff, the likelihood is the product
of those of these fits. That is the fast path. Otherwise they give the joint fit its starts.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import block_diag

from skcensor._likelihood.blocks import MemoryData
from skcensor._models.aft.fit import fit_likelihood, fit_sample
from skcensor._models.competing.likelihood import CausedRows, cause_spans
from skcensor._models.estimate import LinearEstimate
from skcensor._models.settings import Settings
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.target._bounds import BLANK, Bounds
from skcensor.target._causes import UNKNOWN
from skcensor.target._weights import take_rows, weights_or_ones

_ROUGH = Settings(tol=1e-4, max_iter=30)
# A cause whose known failures are outnumbered by the unknown ones can give several maxima. It gets
# more starts if either of these holds as well.
_ENOUGH_KNOWN = 5  # it has fewer known failures than this for each parameter
_SWAMPED = 10  # the unknown failures are over this many times as many
_FAVOUR = 50.0  # how many times its usual odds a favoured cause gets of an unknown failure


def factorises(rows: CausedRows) -> bool:
    bounds = rows.bounds
    as_one_cause = np.where(rows.codes == UNKNOWN, bounds.upper == np.inf, bounds.exact)
    return bool(as_one_cause.all() and (bounds.cutoff is None or (bounds.cutoff == np.inf).all()))


def fit_one_cause(rows: CausedRows, family: AnalyticFamily, settings: Settings) -> LinearEstimate:
    """The AFT fit that ignores ``rows.codes``."""
    if rows.X is None:
        return fit_sample(rows.bounds, rows.weights, family, settings)
    return fit_likelihood(MemoryData(rows.X, rows.bounds, rows.weights), family, settings)


def censor_others(rows: CausedRows, k: int) -> CausedRows:
    """The rows as cause k sees them, if the likelihood factorises."""
    upper = np.where(rows.codes == k, rows.bounds.upper, np.inf)
    return rows._replace(bounds=rows.bounds._replace(upper=upper))


def join_estimates(
    estimates: list[LinearEstimate], families: Sequence[AnalyticFamily], n_features: int
) -> LinearEstimate:
    """Independent estimates as one, without the exponential's idle shape."""
    linear = []
    roots = []
    collinear = []
    infinite = []
    open_directions = []
    for one, span in zip(estimates, cause_spans(families, n_features), strict=True):
        size = span.stop - span.start
        linear.append(one.linear[:size])
        roots.append(one.root[:size])
        collinear.append(span.start + one.collinear)
        infinite.append(span.start + one.infinite)
        own = one.open_directions
        open_directions.append(np.empty((size, 0)) if own is None else own[:size])
    has_open = any(own.size for own in open_directions)
    return LinearEstimate(
        linear=np.concatenate(linear),
        root=block_diag(*roots),
        log_likelihood=sum(one.log_likelihood for one in estimates),
        n_observations=max(one.n_observations for one in estimates),
        degrees_of_freedom=sum(one.degrees_of_freedom for one in estimates),
        n_iter=max(one.n_iter for one in estimates),
        converged=all(one.converged for one in estimates),
        collinear=np.concatenate(collinear),
        infinite=np.concatenate(infinite),
        open_directions=block_diag(*open_directions) if has_open else None,
    )


def starts(rows: CausedRows, families: Sequence[AnalyticFamily]) -> Iterator[Array]:
    """Linear parameters from which to climb, the likeliest first."""
    bounds = rows.bounds
    failed = (bounds.upper < np.inf) & ((rows.codes != UNKNOWN) | (bounds.kinds() != BLANK))
    middle = np.where(failed, (np.maximum(bounds.lower, 0) + bounds.upper) / 2, bounds.lower)
    weights = weights_or_ones(rows.weights, len(middle))
    for shares in _ways_to_share(rows, failed, middle, len(families)):
        yield np.concatenate(
            [
                _rough_fit(rows, middle, weights, share, family)
                for share, family in zip(shares, families, strict=True)
            ]
        )


def _ways_to_share(rows: CausedRows, failed: Array, times: Array, n_causes: int) -> Iterator[Array]:
    """Each cause's share in each row, of shape (causes, rows)."""
    known = rows.codes == np.arange(n_causes)[:, None]
    hidden = failed & (rows.codes == UNKNOWN)
    weights = weights_or_ones(rows.weights, len(times))
    counts = known @ weights

    def share_by(odds: Array) -> Array:
        return known + hidden * (odds / odds.sum(axis=0))

    yield share_by(counts[:, None])
    if not hidden.any():
        return
    n_hidden = hidden @ weights
    enough = np.clip(_ENOUGH_KNOWN * (2 + rows.n_features), n_hidden / _SWAMPED, n_hidden + 1)
    early = times <= np.median(times[hidden])
    for k in np.flatnonzero(counts < enough):
        for favoured in early, ~early, True, False:
            odds = np.tile(counts[:, None], len(times))
            odds[k] *= np.where(favoured, _FAVOUR, 1 / _FAVOUR)
            yield share_by(odds)


def _rough_fit(
    rows: CausedRows, middle: Array, weights: Array, share: Array, family: AnalyticFamily
) -> Array:
    """Fit a cause that has its share of each failure, and outlasts the middle of the rest."""
    own = np.flatnonzero(share > 0)
    rest = np.flatnonzero(share < 1)
    both = np.append(own, rest)
    entry = take_rows(rows.bounds.entry, both)
    lower = np.append(rows.bounds.lower[own], middle[rest])
    upper = np.append(rows.bounds.upper[own], np.full(len(rest), np.inf))
    split = CausedRows(
        take_rows(rows.X, both),
        Bounds(lower, upper, entry, None, 0.0),
        weights[both] * np.append(share[own], 1 - share[rest]),
        rows.codes[both],
    )
    size = 1 + rows.n_features + bool(family.power)
    try:
        return fit_one_cause(split, family, _ROUGH).linear[:size]
    except NoFiniteEstimateError:
        # The joint likelihood may have a maximum all the same. One failure gives a constant rate.
        exposure = weights @ np.maximum(middle, 0)
        return np.append(np.log(exposure / (weights @ share)), np.zeros(size - 1))
