"""Which method serves which family: general mechanisms, and a table of formulas."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skcensor._models.matching import formulas as f
from skcensor._models.matching import moments
from skcensor._models.matching import rank_regression as paper
from skcensor._models.matching.frequency_table import Tally
from skcensor.distributions._catalogue.family import CatalogueFamily
from skcensor.distributions._catalogue.table import CATALOGUE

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
    "ppcc",
    "rank_regression",
)
#: The methods that read plotting positions, and so take censored data.
PLOTTED = ("ppcc", "rank_regression")


class Formula(NamedTuple):
    """An estimate for one family, and what the data need for it to be in range.

    The function gets a tally in standard units, as far as the family holds loc and scale.
    """

    function: Callable[..., Any]
    needs: str = "more varied values"

    def takes(self, family: CatalogueFamily, held: Mapping[str, float]) -> bool:
        """Whether it can respect all that the user has fixed."""
        return set(held) <= {*family.held, *list(inspect.signature(self.function).parameters)[1:]}

    def __call__(
        self, family: CatalogueFamily, tally: Tally, held: Mapping[str, float]
    ) -> dict[str, float]:
        units = {name: held[name] for name in ("loc", "scale") if name in family.held}
        given = {name: value for name, value in held.items() if name not in family.held}
        estimates = self.function(tally.moved(**units), **given)
        return dict(zip(family.parameters, estimates, strict=True))


_OVERDISPERSED = "a variance above the mean"
_TAILS = "outer quantile gaps whose product is {} the middle gap squared; else see 'johnson_{}'"

FORMULAS: dict[str, dict[str, Formula]] = {
    "moments": {
        "gamma": Formula(lambda s: ((s.mean / s.sd) ** 2, s.sd * (s.sd / s.mean))),
        "gamma_3p": Formula(
            lambda s: (4 / s.skew**2, s.mean - 2 * s.sd / s.skew, s.sd * s.skew / 2),
            "a positive skewness",
        ),
        "generalized_pareto": Formula(f.pareto_moments),
        "beta": Formula(f.beta_moments, "a variance below mean (1 - mean), on (0, 1)"),
        "beta_4p": Formula(f.beta_4p_moments, "an excess kurtosis below 1.5 skewness^2"),
        "consul": Formula(
            lambda s: (s.mean, (s.mean - 1) ** 2 / (s.mean * (s.mean - 1) - s.var / s.mean)),
            "a variance between mean (mean - 1) and mean^2 (mean - 1)",
        ),
        "geeta": Formula(
            lambda s: (s.mean, 1 + (s.mean - 1) ** 2 / (s.var / s.mean - s.mean * (s.mean - 1))),
            "a variance above mean^2 (mean - 1)",
        ),
        "generalized_lost_games": Formula(f.lost_games_moments, "a variance above mean - j"),
        "hermite": Formula(
            lambda s: (2 * s.mean - s.var, (s.var - s.mean) / 2),
            "a variance between the mean and twice the mean",
        ),
        "katz": Formula(lambda s: (s.mean**2 / s.var, 1 - s.mean / s.var)),
        "lagrange_poisson": Formula(
            lambda s: (s.mean**1.5 / s.sd, 1 - np.sqrt(s.mean / s.var)), _OVERDISPERSED
        ),
        "negative_binomial": Formula(
            lambda s: (s.mean**2 / (s.var - s.mean), s.mean / s.var), _OVERDISPERSED
        ),
    },
    "l_moments": {
        "wakeby": Formula(
            f.wakeby_l_moments,
            "L-moments that some member has; 'generalized_pareto' and 'kappa' are close relatives",
        ),
    },
    "percentiles": {
        "weibull": Formula(lambda s: f.weibull_percentiles(s, 0.0)[::2]),
        "weibull_3p": Formula(
            f.weibull_percentiles,
            "a second value below the midrange, and a 17% point above the threshold",
        ),
        "rayleigh_2p": Formula(f.rayleigh_percentiles),
        "johnson_sb": Formula(f.johnson_sb_percentiles, _TAILS.format("below", "su")),
        "johnson_su": Formula(f.johnson_su_percentiles, _TAILS.format("above", "sb")),
    },
    "elemental_percentiles": {
        "weibull_3p": Formula(f.weibull_elemental, "a lower tail shorter than a Gumbel minimum's"),
        "generalized_pareto": Formula(f.pareto_elemental),
        "generalized_extreme_value": Formula(f.extreme_value_elemental),
    },
    "order_statistics": {"cauchy": Formula(f.cauchy_order_statistics, "untied middle values")},
    "weighted_order_statistics": {"cauchy": Formula(f.cauchy_weighted_order_statistics)},
    "even_points": {
        "hermite": Formula(
            f.hermite_even_points, "a share of even values of at least (1 + exp(-2 mean)) / 2"
        ),
    },
    "zero_frequency": {
        "hermite": Formula(
            lambda s: (-s.mean - 2 * np.log(s.share(0)), s.mean + np.log(s.share(0))),
            "a share of zeros between exp(-mean) and exp(-mean / 2)",
        ),
        "lagrange_poisson": Formula(
            lambda s: (-np.log(s.share(0)), 1 + np.log(s.share(0)) / s.mean),
            "a share of zeros of at least exp(-mean)",
        ),
    },
    "first_frequency": {
        name: Formula(partial(f.first_frequency, name)) for name in ("consul", "geeta")
    },
    "frequency_ratio": {
        "zeta": Formula(
            lambda s: (np.log2(s.share(1) / s.share(2)),), "some twos, and over twice as many ones"
        ),
    },
    "weighted_discrepancies": {"lagrange_poisson": Formula(f.weighted_discrepancies)},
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


def _mechanisms(
    family: CatalogueFamily, name: str | None
) -> dict[str, Callable[..., dict[str, float]]]:
    """The general methods that are valid for a family. They respect any fixed parameters."""
    law, few = family.law.name, len(family.shapes) <= 2
    smooth = few and not family.discrete and law not in _UNSUITED
    valid = {
        "moments": smooth or family.discrete or name in ("alpha", "folded_normal"),
        "modified_moments": name in _WITH_THRESHOLD,
        "l_moments": smooth and law != "invgauss",  # its far quantiles overflow
        "ppcc": smooth,
        "rank_regression": smooth and (not family.shapes or law in paper.LOG_PAPERS),
    }
    functions: dict[str, Any] = {
        "moments": moments.match_moments,
        "modified_moments": moments.match_modified_moments,
        "l_moments": moments.match_l_moments,
        "ppcc": paper.ppcc,
        "rank_regression": paper.rank_regression,
    }
    return {method: function for method, function in functions.items() if valid[method]}


class Routes(NamedTuple):
    """The family to fit, whether to -y, and for each method its formula, mechanism or both."""

    base: CatalogueFamily
    mirrored: bool
    ways: dict[str, list[Any]]


def routes(family: CatalogueFamily) -> Routes:
    def key(family: CatalogueFamily) -> tuple[Any, ...]:
        return type(family.law), family.law.name, family.arguments, set(family.held)

    # A SciPy law or another name gets the formulas of the first entry with the same parameters.
    known = next((other for other in CATALOGUE.values() if key(other) == key(family)), None)
    base = CATALOGUE[known.mirror_of or known.name] if known else family
    name = base.name if known else None
    general = _mechanisms(base, name)
    ways = {
        method: list(filter(None, [FORMULAS.get(method, {}).get(name or ""), general.get(method)]))
        for method in METHODS
    }
    return Routes(base, bool(known and known.mirror_of), {m: way for m, way in ways.items() if way})
