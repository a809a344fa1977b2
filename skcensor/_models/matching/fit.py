"""The fit of one entry of the catalogue to one sample, by one matching method."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skcensor._models.catalogue.fit import CatalogueEstimate
from skcensor._models.catalogue.sample import Sample, quietly, read_sample
from skcensor._models.matching.frequency_table import Tally
from skcensor._models.matching.methods import PLOTTED, Formula, routes
from skcensor._models.matching.rank_regression import filliben_positions
from skcensor._models.nonparametric.positions import Positions, plotting_positions
from skcensor._utils import Array, join_names, name_rows
from skcensor.distributions._catalogue.family import CatalogueFamily
from skcensor.exceptions import NoFiniteEstimateError


@quietly()
def fit_matching(
    family: CatalogueFamily, method: str, y: Array, weights: Array | None, held: Mapping[str, float]
) -> CatalogueEstimate:
    """Estimate the parameters that are not ``held``, without standard errors."""
    base, mirrored, ways = routes(family)
    way = _choose(family, method, ways, held)
    sample = read_sample(family, held, y, weights)
    incomplete = np.ones(len(y), dtype=bool) if weights is None else weights > 0
    incomplete[incomplete] = _incomplete(sample, held)
    if incomplete.any() and method not in PLOTTED:
        others = "".join(f", or method={other!r}" for other in PLOTTED if other in ways)
        raise ValueError(
            f"method={method!r} needs complete data, but y is censored or truncated in "
            f"{name_rows(incomplete)}. Use CensoredMLE{others}."
        )
    data: Tally | Positions
    if incomplete.any() or method == "rank_regression":
        data = plotting_positions(y, weights)
    else:
        distinct, index = np.unique(sample.rows[1], return_inverse=True)
        data = Tally(distinct, np.bincount(index, sample.weights))
        data = filliben_positions(data) if method == "ppcc" else data
    names = [name for name in family.ranges if name not in held]
    try:
        _require_enough(data, len(names))
        found = _flip(way(base, _mirror(data), _flip(held))) if mirrored else way(base, data, held)
        values = {name: float({**found, **held}[name]) for name in family.ranges}
        if not (np.isfinite(list(values.values())).all() and family.allows(values)):
            raise NoFiniteEstimateError(_out_of_range(way, values, held))
    except NoFiniteEstimateError as error:
        raise NoFiniteEstimateError(
            f"method={method!r} has no estimate of {family.name!r} for these data: {error}. Try "
            "another distribution or method, or CensoredMLE."
        ) from None
    params = np.array([values[name] for name in names])
    limits = np.reshape([family.ranges[name] for name in names], (-1, 2)).T
    totals = sample.log_likelihood(values), sample.n_observations
    return CatalogueEstimate(
        names, params, limits, np.full((len(names),) * 2, np.nan), {}, *totals, 1, True
    )


def _choose(
    family: CatalogueFamily, method: str, ways: dict[str, list[Any]], held: Mapping[str, float]
) -> Any:
    if method not in ways:
        others = f"method={join_names(map(repr, ways), 99).replace(' and ', ' or ')}, or "
        raise ValueError(
            f"method={method!r} does not apply to {family.name!r}. Use {others * bool(ways)}"
            "CensoredMLE for maximum likelihood."
        )
    if len(held) == len(family.ranges):
        return lambda *_: {}
    for way in ways[method]:
        if not isinstance(way, Formula) or way.takes(family, held):
            return way
    fixed = join_names(name for name in held if name not in family.held)
    raise ValueError(
        f"method={method!r} cannot fit {family.name!r} with {fixed} fixed: its formulas estimate "
        "the parameters together. Leave that out of fixed, or use another method or CensoredMLE."
    )


def _incomplete(sample: Sample, held: Mapping[str, float]) -> Array:
    """Mark the censored and truncated rows. A class of counts that holds one number is exact."""
    lower, upper = sample.rows[:2]
    single = np.maximum(lower, sample.family.end(0, held) - 1) == upper - 1
    return sample.truncated | ~(sample.exact | (single & sample.family.discrete))


def _require_enough(data: Tally | Positions, n_free: int) -> None:
    if isinstance(data, Positions):
        if (count := len(np.unique(data.times))) < n_free:
            raise NoFiniteEstimateError(
                f"the probability plot has {count} distinct failure time{'s' * (count != 1)}, too "
                "few for the parameters (one sample, or nearly all rows tied or censored)"
            )
    elif n_free > 1 and len(data.values) == 1:
        raise NoFiniteEstimateError("y has no spread (one sample, or all values tied)")
    elif data.n < n_free * (1 - 1e-12):
        raise NoFiniteEstimateError(
            f"y counts as {data.n:g} rows (weights are frequencies), fewer than the parameters"
        )


def _mirror(data: Tally | Positions) -> Tally | Positions:
    if isinstance(data, Tally):
        return data.mirrored()
    return Positions(-data.times[::-1], 1 - data.probabilities[::-1], data.weights[::-1])


def _flip(values: Mapping[str, float]) -> dict[str, float]:
    return {name: -value if name == "loc" else value for name, value in values.items()}


def _out_of_range(way: Any, values: Mapping[str, float], held: Mapping[str, float]) -> str:
    given = join_names(
        f"{name} = {value:.4g}" for name, value in values.items() if name not in held
    )
    needs = way.needs if isinstance(way, Formula) else "varied values, and moments that exist"
    return f"it gives {given}, out of range. It needs {needs}"
