"""Damped Newton climbs from many starts at once, on a sketch of the data.

The rows are repeated for each start, so that one call of the row model serves them all. This only
finds the hills: the general solver then climbs the best on all the rows, and certifies it.
"""

from collections.abc import Callable

import numpy as np

from skcensor._likelihood.rows import Rows
from skcensor._likelihood.terms import VALUE
from skcensor._models.mixture.likelihood import MixtureRowModel
from skcensor._models.mixture.sketch import Sketch
from skcensor._utils import Array

_MOST_ROUNDS = 80
_LEAST_GAIN = 1e-4  # in log-likelihood, at which a climb has arrived
# A step goes at most a radius along each principal axis, with locations in their own sigmas.
_FIRST_RADIUS = 1.0
_LARGEST_RADIUS = 2.0
_LEAST_RADIUS = 1e-4
_WIDENING = 1.5
_NARROWING = 0.25
_SAME_PATH = 0.15  # two climbs that come this close, in those units, have joined


class ManyMixtures:
    """The log-likelihood of a sketch at many thetas. It leaves out the constant log Jacobian."""

    def __init__(self, model: MixtureRowModel, sketch: Sketch, origin: float) -> None:
        self.model = model
        self._sketch = sketch
        self._origin = origin
        self._repeated: tuple[int, Rows] | None = None

    def _rows(self, count: int) -> Rows:
        if self._repeated is None or self._repeated[0] != count:
            # Each row's copies are neighbours, and sorting by kind leaves them so.
            copies = np.arange(len(self._sketch.kinds)).repeat(count)
            bounds = self._sketch.bounds.select(copies)
            self._repeated = count, Rows(bounds, self._sketch.kinds[copies], True, self._origin)
        return self._repeated[1]

    def sums(self, thetas: Array) -> Array:
        """The terms summed over the rows; shape (thetas, terms). The value is -inf if unusable."""
        n_rows = len(self._sketch.kinds)
        terms = self._rows(len(thetas)).terms(self.model, list(np.tile(thetas.T, n_rows)))
        sums = (self._sketch.weights @ terms.reshape(len(terms), n_rows, len(thetas))).T
        sums[~np.isfinite(sums.sum(axis=1)), VALUE] = -np.inf
        return sums

    def climb(self, starts: Array, is_lost: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Where the climbs end, highest first, and their values. Those that join count once.

        Climbs at which ``is_lost(thetas)`` holds are given up, and left out.
        """
        thetas = starts.copy()
        sums = self.sums(thetas)
        radii = np.full(len(thetas), _FIRST_RADIUS)
        kept = sums[:, VALUE] > -np.inf
        active = np.flatnonzero(kept)
        for _ in range(_MOST_ROUNDS):
            steps, gains = self._steps(thetas[active], sums[active], radii[active])
            going = (gains > _LEAST_GAIN) & (radii[active] > _LEAST_RADIUS)
            active = active[going]
            if not len(active):
                break
            trials = thetas[active] + steps[going]
            found = self.sums(trials)
            rose = found[:, VALUE] > sums[active, VALUE]
            thetas[active[rose]] = trials[rose]
            sums[active[rose]] = found[rose]
            radii[active] *= np.where(rose, _WIDENING, _NARROWING)
            radii = np.minimum(radii, _LARGEST_RADIUS)

            kept[active] = ~is_lost(thetas[active])
            kept[kept] = ~self._follows_another(thetas[kept], sums[kept, VALUE])
            active = active[kept[active]]
        order = np.argsort(-sums[kept, VALUE], kind="stable")
        return thetas[kept][order], sums[kept, VALUE][order]

    def _steps(self, thetas: Array, sums: Array, radii: Array) -> tuple[Array, Array]:
        """Each climb's next step, and its gain to first order."""
        units = np.ones(thetas.shape)
        units[:, self.model.own[:, 0]] = np.exp(self.model.to_components(thetas).log_sigmas)
        hessians = sums[:, self.model.in_hessian] * units[:, None] * units[:, :, None]
        curvatures, axes = np.linalg.eigh(np.nan_to_num(hessians))
        slopes = np.einsum("sij,si->sj", axes, sums[:, self.model.in_gradient] * units)
        # Newton's step, turned uphill where the curvature is wrong, and held within the radius.
        lengths = np.nan_to_num(slopes / np.hypot(curvatures, slopes / radii[:, None]))
        return units * np.einsum("sij,sj->si", axes, lengths), np.vecdot(slopes, lengths)

    def _follows_another(self, thetas: Array, values: Array) -> Array:
        """Which climbs are close to a higher one, in whatever order they have their components."""
        components = self.model.to_components(thetas)
        order = components.locations.argsort(axis=1)
        mixtures = np.arange(len(thetas))[:, None]
        weights, locations, log_sigmas = (part[mixtures, order] for part in components)
        places = np.hstack([np.log(weights), log_sigmas, locations])
        gaps = np.abs(places[:, None] - places)
        gaps[:, :, -order.shape[1] :] /= np.exp(log_sigmas)
        ranks = values.argsort(kind="stable").argsort()
        return ((gaps < _SAME_PATH).all(axis=2) & (ranks[:, None] < ranks)).any(axis=1)
