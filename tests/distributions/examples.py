"""A member of each family in the catalogue."""

from skcensor._models.matching.methods import DISTANCES, routes
from skcensor.distributions._catalogue.table import CATALOGUE

_PLACED = {"loc": 3.0, "scale": 2.0}
_SHAPES = {
    "topp_leone": [2.5],
    "triangular": [0.3],
    "power": [2.5],
    "reflected_power": [2.5],
    "von_mises": [2.0],
    "generalized_logistic": [-0.15],
    "pearson3": [0.8],
    "lognormal": [0.6],
    "lognormal_3p": [0.6],
    "gamma_3p": [3.5],
    "fatigue_life": [0.6],
    "inverse_gaussian": [0.5],
    "inverse_gaussian_3p": [0.5],
    "exponential_power": [1.4],
    "generalized_pareto": [0.2],
    "generalized_pareto_min": [-0.2],
    "asymmetric_laplace": [1.6],
    "generalized_extreme_value": [-0.15],
    "generalized_extreme_value_min": [0.15],
    "gompertz": [0.3],
    "folded_normal": [1.5],
    "generalized_gamma": [0.6, 0.5],
    "beta": [2.5, 4.0],
    "beta_4p": [2.5, 3.0],
    "reflected_generalized_topp_leone": [1.6, 2.5],
    "two_sided_power": [0.35, 3.0],
    "johnson_sb": [0.5, 0.9],
    "johnson_su": [-0.6, 1.3],
    "log_beta": [2.5, 3.0, 2.0, 9.0],
    "kappa": [-0.3, 0.1],
    "beta_normal": [0.3, 0.6],
    "wakeby": [5.0, 4.0, 1.0, 0.15],
    "binomial": [12, 0.3],
    "borel_tanner": [0.5, 2],
    "consul": [3.0, 2.0],
    "generalized_lost_games": [0.7, 2.5, 1],
    "geeta": [3.0, 2.0],
    "geometric": [0.25],
    "hermite": [1.5, 1.2],
    "katz": [2.0, 0.4],
    "lagrange_poisson": [2.0, 0.3],
    "logarithmic_series": [0.85],
    "lost_games": [0.7, 2],
    "negative_binomial": [3.5, 0.4],
    "poisson": [4.2],
    "yule": [1.8],
    "zeta": [2.2],
}

#: Every entry that is not another name for one.
NAMES = [name for name, entry in CATALOGUE.items() if not entry.same_as]
CONTINUOUS = [name for name in NAMES if not CATALOGUE[name].discrete]
DISCRETE = [name for name in NAMES if CATALOGUE[name].discrete]


def supported_methods(name):
    """Without the distances, which nearly every family has."""
    return tuple(method for method in routes(CATALOGUE[name]).ways if method not in DISTANCES)


def example(name):
    """The value of every parameter, held ones too."""
    entry = CATALOGUE[name]
    shapes = _SHAPES.get(name, [2.5] * len(entry.shapes))
    values = {**_PLACED, **entry.held, **dict(zip(entry.shapes, shapes, strict=True))}
    return {name: values[name] for name in entry.ranges}
