"""The fit of one family of the catalogue to one sample, by one matching method.

The steps raise NoFiniteEstimateError with a bare reason, which ``fit_matching`` makes a sentence.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from skcensor._models.catalogue.fit import CatalogueEstimate
from skcensor._models.catalogue.sample import Sample, read_sample
from skcensor._models.catalogue.support import known_support
from skcensor._models.matching.distances import overlapping
from skcensor._models.matching.frequency_table import FrequencyTable
from skcensor._models.matching.methods import DISTANCES, PLOTTED, Formula, Routes, Way, routes
from skcensor._models.matching.rank_regression import correlation, order_statistic_medians
from skcensor._models.nonparametric.positions import Positions, plotting_positions
from skcensor._utils import Array, collect_warnings, join_names, name_rows
from skcensor.distributions._catalogue.family import CatalogueFamily
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.target._weights import has_weight

Held = Mapping[str, float]
Data = FrequencyTable | Positions | Sample
_SUM_TOL = 1e-12  # weights that should add up to a whole number may fall short of it by rounding


@np.errstate(all="ignore")
@collect_warnings()  # such as those of the curves behind plotting positions
def fit_matching(
    family: CatalogueFamily,
    method: str,
    y: Array,
    weights: Array | None,
    held: Held,
    *,
    rank_on_time: bool = False,
    exact_ranks: bool = False,
) -> tuple[CatalogueEstimate, float | None]:
    """Estimate the parameters that are not ``held``, without standard errors.

    Also returns the correlation of a plotted method's points, or None for another method.
    """
    route = routes(family)
    if method in DISTANCES:  # they need no formulas, so a mirrored family serves as it is
        route = route._replace(base=family, mirrored=False)
    way = _choose_way(family, method, route, held)
    if rank_on_time:
        way = partial(way, reverse=True)
    sample = read_sample(family, held, y, weights)
    _check_censoring(method, route, sample, held, has_weight(weights, len(y)))

    data: Data
    if method in DISTANCES:
        data = sample
    elif method == "rank_regression" or _incomplete(sample, held).any():
        data = plotting_positions(y, weights, exact_ranks=exact_ranks)
    elif method == "ppcc":
        data = order_statistic_medians(_tabulate(sample), exact_ranks)
    else:
        data = _tabulate(sample)

    names = [name for name in family.ranges if name not in held]
    try:
        _require_enough(data, len(names))
        values = _estimate(family, route, way, data, held)
    except NoFiniteEstimateError as error:
        raise NoFiniteEstimateError(
            f"method={method!r} has no estimate of {family.name!r} for these data: {error}. Try "
            "another distribution or method, or CensoredMLE."
        ) from None
    estimate = CatalogueEstimate(
        names=names,
        params=np.array([values[name] for name in names]),
        limits=np.reshape([family.ranges[name] for name in names], (-1, 2)).T,
        covariance=np.full((len(names), len(names)), np.nan),
        reasons={},
        log_likelihood=sample.log_likelihood(values),
        n_observations=sample.n_observations,
        n_iter=1,
        converged=True,
    )
    if method not in PLOTTED:
        return estimate, None
    points, values = _as_base(route, data, values)
    return estimate, correlation(route.base, points, values, method == "rank_regression")


def _choose_way(family: CatalogueFamily, method: str, route: Routes, held: Held) -> Way:
    """The first of the method's ways that can respect what is held."""
    if method not in route.ways:
        advice = "CensoredMLE for maximum likelihood"
        if route.ways:
            others = join_names(map(repr, route.ways), len(route.ways)).replace(" and ", " or ")
            advice = f"method={others}, or {advice}"
        raise ValueError(f"method={method!r} does not apply to {family.name!r}. Use {advice}.")
    if len(held) == len(family.ranges):
        return lambda *_, **__: {}  # nothing is left to estimate
    for way in route.ways[method]:
        if not isinstance(way, Formula) or way.takes(family, held):
            return way
    fixed = join_names(name for name in held if name not in family.held)
    raise ValueError(
        f"method={method!r} cannot fit {family.name!r} with {fixed} fixed: its formulas estimate "
        "the parameters together. Leave that out of fixed, or use another method or CensoredMLE."
    )


def _check_censoring(
    method: str, route: Routes, sample: Sample, held: Held, counted: Array
) -> None:
    """Refuse rows that the method cannot take. ``counted`` marks the sample's rows in y."""

    def refuse(rows: Array, problem: str, alternatives: tuple[str, ...]) -> None:
        if rows.any():
            marked = np.zeros(len(counted), dtype=bool)
            marked[counted] = rows
            others = "".join(f", or method={name!r}" for name in alternatives if name in route.ways)
            raise ValueError(
                f"method={method!r} {problem} in {name_rows(marked)}. Use CensoredMLE{others}."
            )

    if method in DISTANCES:
        # With its mass before the entries, any law would seem to fit perfectly.
        refuse(sample.truncated, "cannot allow for truncation, but y is truncated", PLOTTED)
    elif method not in PLOTTED:
        problem = "needs complete data, but y is censored or truncated"
        refuse(_incomplete(sample, held), problem, PLOTTED)
    if method == "chi_square":
        problem = "needs each row in one class, but y has overlapping ranges"
        refuse(overlapping(sample), problem, ("anderson_darling", "kolmogorov_smirnov"))


def _incomplete(sample: Sample, held: Held) -> Array:
    """Mark the censored and truncated rows. A class of counts that holds one number is exact."""
    exact = sample.exact
    if sample.family.discrete:
        start = known_support(sample.family, held).start
        exact = exact | (np.fmax(sample.lower, start - 1) == sample.upper - 1)
    return sample.truncated | ~exact


def _tabulate(sample: Sample) -> FrequencyTable:
    """The table of a complete sample, in which each row's value is its upper bound."""
    distinct, index = np.unique(sample.upper, return_inverse=True)
    return FrequencyTable(distinct, np.bincount(index, sample.weights))


def _require_enough(data: Data, n_free: int) -> None:
    if isinstance(data, Sample):
        if n_free and data.first == np.inf:
            raise NoFiniteEstimateError("y has no events: every row is right-censored")
        if n_free and data.last == -np.inf:
            raise NoFiniteEstimateError("every row of y is left-censored")
        if n_free > 1 and data.last <= data.first and not data.family.discrete:
            raise NoFiniteEstimateError("y has no spread (one sample, or one value fits all rows)")
    elif isinstance(data, Positions):
        count = len(np.unique(data.times))
        if count < n_free:
            times = "time" if count == 1 else "times"
            raise NoFiniteEstimateError(
                f"the probability plot has {count} distinct failure {times}, too few for the "
                "parameters (one sample, or nearly all rows tied or censored)"
            )
    elif n_free > 1 and len(data.values) == 1:
        raise NoFiniteEstimateError("y has no spread (one sample, or all values tied)")
    elif data.n < n_free * (1 - _SUM_TOL):
        raise NoFiniteEstimateError(
            f"y counts as {data.n:g} rows (weights are frequencies), fewer than the parameters"
        )


def _estimate(
    family: CatalogueFamily, route: Routes, way: Way, data: Data, held: Held
) -> dict[str, float]:
    """Every parameter, held ones too, if the estimates are in range."""
    found = way(route.base, *_as_base(route, data, held))
    if route.mirrored:
        found = _negate_loc(found)
    found = {**found, **held}
    values = {name: float(found[name]) for name in family.ranges}
    if np.isfinite(list(values.values())).all() and family.allows(values):
        return values
    given = join_names(f"{name} = {values[name]:.4g}" for name in values if name not in held)
    needs = way.needs if isinstance(way, Formula) else "varied values, and moments that exist"
    raise NoFiniteEstimateError(f"it gives {given}, out of range. It needs {needs}")


def _as_base(route: Routes, data: Any, values: Held) -> tuple[Any, dict[str, float]]:
    """The data and parameters as the route's base family has them."""
    return (data.mirrored(), _negate_loc(values)) if route.mirrored else (data, dict(values))


def _negate_loc(values: Held) -> dict[str, float]:
    return {name: -value if name == "loc" else value for name, value in values.items()}
