"""Which method serves which family: general mechanisms, and a table of formulas."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from skcensor._models import discrepancy
from skcensor._models.matching import moments
from skcensor._models.matching.distances import least_chi_square, least_distance
from skcensor._models.matching.formulas import (
    by_frequencies,
    by_likelihood,
    by_moments,
    by_quantiles,
)
from skcensor._models.matching.frequency_table import FrequencyTable
from skcensor._models.matching.rank_regression import LOG_PAPERS, ppcc, rank_regression
from skcensor.distributions._catalogue.family import CatalogueFamily
from skcensor.distributions._catalogue.table import CATALOGUE

#: The methods that read plotting positions, and so take censored data.
PLOTTED = ("ppcc", "rank_regression")
#: The methods that minimise a statistic of fit. They read the rows themselves.
DISTANCES = ("anderson_darling", "kolmogorov_smirnov", "chi_square")
METHODS = (
    "moments",
    "modified_moments",
    "l_moments",
    "percentiles",
    "elemental_percentiles",
    "order_statistics",
    "weighted_order_statistics",
    "even_points",
    "zero_frequency",
    "first_frequency",
    "frequency_ratio",
    "weighted_discrepancies",
    "modified_likelihood",
    *PLOTTED,
    *DISTANCES,
)

#: One way to carry out a method: a Formula, or a general mechanism. It takes a family, a
#: FrequencyTable (Positions for a plotted method, a Sample for a distance) and the held parameters.
Way = Callable[..., dict[str, float]]


@dataclass(frozen=True)
class Formula:
    """An estimate for one family, and what the data need for it to be in range.

    The function gets a table in standard units, as far as the family holds loc and scale. Any
    loc that it takes or returns is in those units too.
    """

    function: Callable[..., Any]
    needs: str = "more varied values"

    def takes(self, family: CatalogueFamily, held: Mapping[str, float]) -> bool:
        """Whether it can respect all that the user has fixed."""
        _, *optional = inspect.signature(self.function).parameters
        return set(held) <= {*family.held, *optional}

    def __call__(
        self, family: CatalogueFamily, table: FrequencyTable, held: Mapping[str, float]
    ) -> dict[str, float]:
        units = {name: held[name] for name in ("loc", "scale") if name in family.held}
        given = {name: value for name, value in held.items() if name not in family.held}
        scale = units.get("scale", 1.0)
        if "loc" in given:
            given["loc"] /= scale
        estimates = self.function(table.standardised(**units), **given)
        found = dict(zip(family.parameters, estimates, strict=True))
        if "loc" in found:
            found["loc"] *= scale
        return found


_OVERDISPERSED = "a variance above the mean"
_TAILS = "outer quantile gaps whose product is {} the middle gap squared; else see 'johnson_{}'"

#: By method, and then by the family's name in the catalogue.
FORMULAS: dict[str, dict[str, Formula]] = {
    "moments": {
        "gamma": Formula(by_moments.gamma),
        "gamma_3p": Formula(by_moments.gamma_3p, "a positive skewness"),
        "generalized_pareto": Formula(by_moments.generalized_pareto),
        "beta": Formula(by_moments.beta, "a variance below mean (1 - mean), on (0, 1)"),
        "beta_4p": Formula(by_moments.beta_4p, "an excess kurtosis below 1.5 skewness^2"),
        "consul": Formula(
            by_moments.consul, "a variance between mean (mean - 1) and mean^2 (mean - 1)"
        ),
        "geeta": Formula(by_moments.geeta, "a variance above mean^2 (mean - 1)"),
        "generalized_lost_games": Formula(
            by_moments.generalized_lost_games, "a variance above mean - j"
        ),
        "hermite": Formula(by_moments.hermite, "a variance between the mean and twice the mean"),
        "katz": Formula(by_moments.katz),
        "lagrange_poisson": Formula(by_moments.lagrange_poisson, _OVERDISPERSED),
        "negative_binomial": Formula(by_moments.negative_binomial, _OVERDISPERSED),
    },
    "l_moments": {
        "wakeby": Formula(
            by_moments.wakeby,
            "L-moments that some member has; 'generalized_pareto' and 'kappa' are close relatives",
        ),
    },
    "percentiles": {
        "weibull": Formula(by_quantiles.weibull),
        "weibull_3p": Formula(
            by_quantiles.weibull_3p,
            "a second value below the midrange, and a 17% point above the threshold",
        ),
        "rayleigh_2p": Formula(by_quantiles.rayleigh_2p),
        "johnson_sb": Formula(by_quantiles.johnson_sb, _TAILS.format("below", "su")),
        "johnson_su": Formula(by_quantiles.johnson_su, _TAILS.format("above", "sb")),
    },
    "elemental_percentiles": {
        "weibull_3p": Formula(
            by_quantiles.weibull_elemental, "a lower tail shorter than a Gumbel minimum's"
        ),
        "generalized_pareto": Formula(by_quantiles.generalized_pareto_elemental),
        "generalized_extreme_value": Formula(by_quantiles.extreme_value_elemental),
    },
    "order_statistics": {"cauchy": Formula(by_quantiles.cauchy, "untied middle values")},
    "weighted_order_statistics": {"cauchy": Formula(by_quantiles.cauchy_weighted)},
    "even_points": {
        "hermite": Formula(
            by_frequencies.hermite_even_points,
            "a share of even values of at least (1 + exp(-2 mean)) / 2",
        ),
    },
    "zero_frequency": {
        "hermite": Formula(
            by_frequencies.hermite_zeros, "a share of zeros between exp(-mean) and exp(-mean / 2)"
        ),
        "lagrange_poisson": Formula(
            by_frequencies.lagrange_poisson_zeros, "a share of zeros of at least exp(-mean)"
        ),
    },
    "first_frequency": {
        name: Formula(partial(by_frequencies.first_frequency, name)) for name in ("consul", "geeta")
    },
    "frequency_ratio": {
        "zeta": Formula(by_frequencies.zeta_ratio, "some twos, and over twice as many ones"),
    },
    "weighted_discrepancies": {"lagrange_poisson": Formula(by_frequencies.weighted_discrepancies)},
    "modified_likelihood": {
        "pareto": Formula(
            by_likelihood.pareto,
            "positive values, enough of them for the smallest to have a mean (n shape > 1)",
        ),
    },
}

# Least squares and moments need a variance, and the other laws here have no usable quantiles.
_UNSUITED = ("cauchy", "slash", "alpha", "vonmises", "foldnorm")
_WITH_THRESHOLD = (
    "exponential_2p",
    "rayleigh_2p",
    "weibull_3p",
    "gamma_3p",
    "lognormal_3p",
    "inverse_gaussian_3p",
    "pareto",
)


def _mechanisms(family: CatalogueFamily, name: str | None) -> dict[str, Way]:
    """The general methods that are valid for a family. They respect any fixed parameters."""
    law = family.known_name
    regular = len(family.shapes) <= 2 and not family.discrete and law not in _UNSUITED
    valid: dict[str, Way] = {}
    if regular or family.discrete or name in ("alpha", "folded_normal"):
        valid["moments"] = moments.match_moments
    if name in _WITH_THRESHOLD:
        valid["modified_moments"] = moments.match_modified_moments
    if regular and law != "invgauss":  # its far quantiles overflow
        valid["l_moments"] = moments.match_l_moments
    if regular:
        valid["ppcc"] = ppcc
    if regular and (not family.shapes or law in LOG_PAPERS):
        valid["rank_regression"] = rank_regression
    # A search cannot vary a whole number, and a circle has no first value to count from.
    if len(family.shapes) <= 2 and set(family.integers) <= set(family.held) and not family.circular:
        valid["anderson_darling"] = partial(least_distance, discrepancy.anderson_darling)
        valid["kolmogorov_smirnov"] = partial(least_distance, discrepancy.at_knots)
        valid["chi_square"] = least_chi_square
    return valid


def _ways(family: CatalogueFamily, name: str | None) -> dict[str, list[Way]]:
    mechanisms = _mechanisms(family, name)
    ways: dict[str, list[Way]] = {}
    for method in METHODS:
        formulas = FORMULAS.get(method, {})
        if name in formulas:
            ways[method] = [formulas[name]]
        if method in mechanisms:
            ways.setdefault(method, []).append(mechanisms[method])
    return ways


class Routes(NamedTuple):
    """The family to fit, whether to -y, and for each method its formula, mechanism or both."""

    base: CatalogueFamily
    mirrored: bool
    ways: dict[str, list[Way]]


def routes(family: CatalogueFamily) -> Routes:
    """A SciPy law or another name gets the formulas of the first family with its parameters."""
    for known in CATALOGUE.values():
        if known.law_key == family.law_key and set(known.held) == set(family.held):
            base = CATALOGUE[known.mirror_of or known.name]
            return Routes(base, known.mirror_of is not None, _ways(base, base.name))
    return Routes(family, False, _ways(family, None))
