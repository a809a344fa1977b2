"""Starts for a mixture, from a fit that has one component fewer.

The new component either comes from splitting an old one, or is laid over a *run* of the failures:
those between two shares of their weight, in order of time.
"""

import numpy as np

from skcensor._likelihood.census import row_moments
from skcensor._likelihood.sets import Sets
from skcensor._models.mixture.likelihood import Components
from skcensor._models.mixture.sketch import Sketch
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.target._bounds import RIGHT

# The new part's share of the old weight; then for the new part and the rest, the move of the
# location in sigmas; and for each, the change of log sigma.
_SPLITS = np.array(
    [
        [0.5, -0.8, 0.8, -0.5, -0.5],
        [0.2, -1.5, 0.3, -0.3, -0.3],
        [0.2, 1.0, -0.3, -0.8, -0.1],
        [0.5, 0.0, 0.0, -0.7, 0.4],
        [0.15, -0.5, 0.0, 0.7, -0.3],
        [0.15, 1.5, -0.2, 0.5, -0.3],
    ]
)
# The first and last share of each long run, and the change of log sigma in the old components.
_LONG_RUNS = np.array(
    [
        [0.0, 0.1, 0.0],
        [0.0, 0.3, -0.3],
        [0.0, 0.6, -0.5],
        [0.0, 1.0, 0.7],
        [0.3, 1.0, 0.7],
        [0.6, 1.0, 0.3],
        [0.85, 1.0, 0.0],
        [0.25, 0.75, 0.3],
    ]
)
_SHORT_RUNS = (1 / 6, 1 / 12, 1 / 24)  # their lengths; each overlaps its neighbours by half
_OWN_SHARE = 0.7  # of a long run's failures, that go to the new component
_EXCESS_SHARE = 0.4  # the same for a short run, which is only a cluster above the rest
_LEAST_SIGMA = 0.06  # of a new component, over the least of the old
_N_RANDOM = 24


class Starts:
    """The starts that some data suggest. Each method gives many mixtures, as ``Components``."""

    def __init__(self, family: AnalyticFamily, sketch: Sketch, origin: float) -> None:
        self._family = family
        bounds = sketch.bounds
        # A sketch is in order of kind already, so its sets keep its order.
        u, squares = row_moments(Sets(bounds.lower, bounds.upper, sketch.kinds, True, origin))
        failures = np.flatnonzero(sketch.kinds != RIGHT)
        failures = failures[u[failures].argsort(kind="stable")]
        weights = sketch.weights[failures]
        self._share_failed = weights.sum() / sketch.weights.sum()
        moments = np.array([np.ones(len(u)), u, squares])[:, failures] * weights / weights.sum()
        self._cumulative = np.pad(moments.cumsum(axis=1), ((0, 0), (1, 0)))

    def broad(self, old: Components) -> Components:
        """Splits of each component, and new components over long runs."""
        first, last, widening = _LONG_RUNS.T
        splits = [_split(old, k, _SPLITS) for k in range(len(old.weights))]
        return _joined([*splits, self._over_runs(old, first, last, _OWN_SHARE, widening)])

    def narrow(self, old: Components) -> Components:
        """New components over short runs. They are many, and few are worth a climb."""
        firsts = [np.arange(0, 1 - 0.75 * length, length / 2) for length in _SHORT_RUNS]
        lasts = [first + length for first, length in zip(firsts, _SHORT_RUNS, strict=True)]
        first, last = np.concatenate(firsts), np.concatenate(lasts)
        return self._over_runs(old, first, last, _EXCESS_SHARE, np.zeros(len(first)))

    def random(self, old: Components, rng: np.random.Generator) -> Components:
        """New components over runs that are drawn at random."""
        first, last = np.sort(rng.random((2, _N_RANDOM)), axis=0)
        return self._over_runs(old, first, last, _OWN_SHARE, rng.normal(0, 0.5, _N_RANDOM))

    def _over_runs(
        self, old: Components, first: Array, last: Array, share: float, widening: Array
    ) -> Components:
        shares = self._cumulative[0]
        length, total, squares = (
            np.interp(last, shares, sums) - np.interp(first, shares, sums)
            for sums in self._cumulative
        )
        mean = total / length
        sigma = np.sqrt(np.maximum(squares / length - mean**2, 0)) / self._family.noise_sd
        log_sigma = np.log(np.maximum(sigma, _LEAST_SIGMA * np.exp(old.log_sigmas.min())))
        weight = share * length * self._share_failed
        return Components(
            np.column_stack([np.outer(1 - weight, old.weights), weight]),
            np.column_stack([np.tile(old.locations, (len(mean), 1)), mean]),
            np.column_stack([old.log_sigmas + widening[:, None], log_sigma]),
        )


def _split(old: Components, k: int, splits: Array) -> Components:
    share, new_move, old_move, new_change, old_change = splits.T
    weights, locations, log_sigmas = (
        np.tile(np.append(values, values[k]), (len(splits), 1)) for values in old
    )
    both = [-1, k]
    weights[:, both] *= np.column_stack([share, 1 - share])
    locations[:, both] += np.exp(old.log_sigmas[k]) * np.column_stack([new_move, old_move])
    log_sigmas[:, both] += np.column_stack([new_change, old_change])
    return Components(weights, locations, log_sigmas)


def _joined(several: list[Components]) -> Components:
    return Components(*map(np.vstack, zip(*several, strict=True)))
