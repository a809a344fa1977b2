"""Formulas for counts, in the shares of the rows that take particular values."""

import numpy as np

from skcensor._models.catalogue.coordinates import Axis
from skcensor._models.matching.formulas import Estimates
from skcensor._models.matching.frequency_table import FrequencyTable
from skcensor._models.matching.solve import common_root, roots
from skcensor._utils import Array
from skcensor.distributions._catalogue.table import CATALOGUE

_BOREL_LIMIT = 1e7  # with a larger shape, Consul's and Geeta's laws are Borel's, but for rounding


def hermite_even_points(table: FrequencyTable) -> Estimates:
    even_minus_odd = table.counts @ (-1) ** (table.values % 2) / table.n
    a = -np.log(even_minus_odd) / 2
    return a, (table.mean - a) / 2


def hermite_zeros(table: FrequencyTable) -> Estimates:
    log_zeros = np.log(table.share(0))
    return -table.mean - 2 * log_zeros, table.mean + log_zeros


def lagrange_poisson_zeros(table: FrequencyTable) -> Estimates:
    log_zeros = np.log(table.share(0))
    return -log_zeros, 1 + log_zeros / table.mean


def zeta_ratio(table: FrequencyTable) -> Estimates:
    return (np.log2(table.share(1) / table.share(2)),)


def first_frequency(name: str, table: FrequencyTable, mu: float | None = None) -> Estimates:
    """The mean and the share of ones, for the family "consul" or "geeta"."""
    family = CATALOGUE[name]
    _, shape = family.shapes
    if mu is None:
        mu = table.mean

    def share_of_ones(value: Array) -> Array:
        shares = family.call("pmf", {"mu": mu, shape: value}, 1)
        return np.where(value < _BOREL_LIMIT, shares, np.nan)

    found = roots(share_of_ones, Axis(*family.ranges[shape]), table.share(1), "share of ones")
    return mu, found[0]


def weighted_discrepancies(table: FrequencyTable) -> Estimates:
    """Famoye and Lee's Lagrange-Poisson equations, over every class up to the largest value.

    Each is the sum over the classes of a score times the observed minus the expected share.
    """
    family = CATALOGUE["lagrange_poisson"]
    x = np.arange(table.values[-1] + 1)
    shares = np.bincount(table.values.astype(int), table.counts) / table.n

    def equations(values: dict[str, Array]) -> Array:
        excess = (x - 1) / (values["theta"] + values["lam"] * x) - 1
        scores = np.array([1 + values["theta"] * excess, x * excess])
        return scores @ (shares - family.call("pmf", values, x))

    lam_by_moments = 1 - min(np.sqrt(table.mean / table.var), 0.99)
    lam = np.array([0.05, 0.3, 0.6, 0.9, lam_by_moments])
    found = common_root(
        equations,
        {name: Axis(*family.ranges[name]) for name in family.shapes},
        {"theta": table.mean * (1 - lam), "lam": lam},
        "its equations have no root with lam in (0, 1), as when y varies less than a Poisson count",
    )
    return tuple(found.values())
