"""Where the search for a least distance starts, and the axes along which it moves."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np
from scipy import optimize

from skcensor._models.catalogue.coordinates import Axis, Coordinates
from skcensor._models.catalogue.sample import Sample
from skcensor._models.catalogue.set_probability import Values
from skcensor._models.catalogue.trial_points import starting_points
from skcensor._models.matching.solve import best_fit
from skcensor._utils import Array
from skcensor.distributions._catalogue.family import CatalogueFamily
from skcensor.exceptions import NoFiniteEstimateError

_START_ROWS = 200  # enough to place a start
_START_STEP = 0.5
_START_TOL = 0.01  # in the mean log-likelihood
_QUARTILES = np.array([0.25, 0.5, 0.75])


def minimise(
    residuals: Callable[[Values], Array], sample: Sample, held: Mapping[str, float], minimax: bool
) -> dict[str, float]:
    """The best parameters for residuals that take all of them. The support may leave rows out.

    Where a shape, loc and scale are all free, the last two axes stand for the median and the
    interquartile range. A law then tends to its limit along the shape's own axis, and not along a
    ridge too narrow to follow.
    """
    space = Coordinates(sample, held, -np.inf)
    by_quartiles = {"loc", "scale"} < set(space.names)
    found = [_search(residuals, space, minimax, by_quartiles)]
    if minimax and by_quartiles and not np.isfinite(sample.log_likelihood(found[0])):
        # Excluded rows make a plateau, which is easier to leave where loc has its own axis.
        with suppress(NoFiniteEstimateError):
            found.append(_search(residuals, space, minimax, by_quartiles=False))
    return min(found, key=lambda values: np.abs(residuals(values)).max())


def _search(
    residuals: Callable[[Values], Array], space: Coordinates, minimax: bool, by_quartiles: bool
) -> dict[str, float]:
    sample = space.sample
    family = sample.family
    points = starting_points(space, {})
    if not len(points):
        raise NoFiniteEstimateError("no trial parameters make every row possible")
    starts = space.values(np.array([points[0], _likelier(space, points[0])]))
    if by_quartiles:
        low, median, high = family.call("ppf", starts, _QUARTILES[:, None])
        starts |= {"loc": median, "scale": high - low}

    axes = {name: Axis(*family.ranges[name]) for name in space.names}
    for name, axis in axes.items():
        if name == "loc":
            axes[name] = axis._replace(unit=sample.width, centre=starts[name][0])
        elif name in family.units:
            axes[name] = axis._replace(unit=starts[name][0])

    def parameters(on_axes: Values) -> dict:
        values = {**space.held, **on_axes}
        return _from_quartiles(family, values) if by_quartiles else values

    return parameters(
        best_fit(lambda on_axes: residuals(parameters(on_axes)), axes, starts, minimax)
    )


def _from_quartiles(family: CatalogueFamily, values: Values) -> dict:
    """The parameters, from values whose loc is the median and scale the interquartile range."""
    low, median, high = family.call("ppf", {**values, "loc": 0.0, "scale": 1.0}, _QUARTILES)
    scale = values["scale"] / (high - low)
    return {**values, "loc": values["loc"] - scale * median, "scale": scale}


def _likelier(space: Coordinates, point: Array) -> Array:
    """A rough climb of the likelihood. Unlike a distance, it has a slope far from the data."""
    thinned = space.on(space.sample.thinned(_START_ROWS))
    steps = _START_STEP * np.vstack([np.zeros(len(point)), np.eye(len(point))])
    limits = space.contact_bounds(1)  # at contact, the likelihood may have no bound
    result = optimize.minimize(
        lambda u: -thinned.objective(np.clip(u, *limits)),
        point,
        method="Nelder-Mead",
        options={"initial_simplex": point + steps, "xatol": _START_STEP, "fatol": _START_TOL},
    )
    return np.clip(result.x, *limits)
