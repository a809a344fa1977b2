"""The catalogue of distributions, the laws that SciPy lacks, and predicted distributions.

Each law here is a ``scipy.stats`` distribution, built on first use.
"""

from importlib import import_module
from typing import Any

__all__ = [
    "PredictedDistribution",
    "available",
    "beta_normal",
    "borel_tanner",
    "consul",
    "frechet_min",
    "geeta",
    "generalized_extreme_value_min",
    "generalized_gamma",
    "generalized_lost_games",
    "generalized_pareto_min",
    "geometric_extreme_exponential",
    "hermite",
    "kappa",
    "katz",
    "lagrange_poisson",
    "log_beta",
    "logistic_exponential",
    "lost_games",
    "reflected_generalized_topp_leone",
    "slash",
    "topp_leone",
    "two_sided_power",
    "wakeby",
]


def available() -> list[str]:
    """List the names that ``distribution=`` accepts, besides those of ``scipy.stats``.

    Returns
    -------
    list of str
        In alphabetical order.
    """
    return sorted(import_module(f"{__name__}._catalogue.table").CATALOGUE)


def __getattr__(name: str) -> Any:
    if name == "PredictedDistribution":
        return import_module(f"{__name__}._predicted").PredictedDistribution
    # Pickles name a law's class, which is called <name>_gen as in SciPy.
    if name in __all__ or name.endswith("_gen"):
        laws = import_module(f"{__name__}._catalogue.table").OWN_LAWS
        found = laws | {type(law).__name__: type(law) for law in laws.values()}
        if name in found:
            return found[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
