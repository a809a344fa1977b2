"""Families whose moments or L-moments can be solved for the parameters in closed form."""

import numpy as np

from skcensor._models.matching.formulas import Estimates
from skcensor._models.matching.frequency_table import FrequencyTable


def gamma(table: FrequencyTable) -> Estimates:
    shape = (table.mean / table.sd) ** 2
    scale = table.sd * (table.sd / table.mean)
    return shape, scale


def gamma_3p(table: FrequencyTable) -> Estimates:
    shape = 4 / table.skew**2
    loc = table.mean - 2 * table.sd / table.skew
    scale = table.sd * table.skew / 2
    return shape, loc, scale


def beta(table: FrequencyTable) -> Estimates:
    shape_sum = table.mean * (1 - table.mean) / table.var - 1
    return table.mean * shape_sum, (1 - table.mean) * shape_sum


def beta_4p(table: FrequencyTable) -> Estimates:
    """Pearson's solution, by way of the sum of the shapes."""
    mean, sd, skew, kurtosis = table.moments
    shape_sum = 3 * (kurtosis - skew**2 + 2) / (1.5 * skew**2 - kurtosis)
    root = np.sqrt((skew * (shape_sum + 2)) ** 2 + 16 * (shape_sum + 1))
    standard_mean = (1 - skew * (shape_sum + 2) / root) / 2
    scale = sd * root / 2
    loc = mean - standard_mean * scale
    return shape_sum * standard_mean, shape_sum * (1 - standard_mean), loc, scale


def generalized_pareto(table: FrequencyTable, loc: float | None = None) -> Estimates:
    if loc is None:
        loc = table.smallest
    ratio = ((table.mean - loc) / table.sd) ** 2
    shape = (1 - ratio) / 2
    scale = (table.mean - loc) * (1 + ratio) / 2
    return shape, loc, scale


def consul(table: FrequencyTable) -> Estimates:
    mu = table.mean
    return mu, (mu - 1) ** 2 / (mu * (mu - 1) - table.var / mu)


def geeta(table: FrequencyTable) -> Estimates:
    mu = table.mean
    return mu, 1 + (mu - 1) ** 2 / (table.var / mu - mu * (mu - 1))


def generalized_lost_games(table: FrequencyTable, j: float | None = None) -> Estimates:
    if j is None:
        j = table.smallest
    won = table.mean - j
    p = 0.5 + (won + np.sqrt(won * (won + 8 * table.var))) / (8 * table.var)
    return p, won * (2 * p - 1) / (1 - p), j


def hermite(table: FrequencyTable) -> Estimates:
    return 2 * table.mean - table.var, (table.var - table.mean) / 2


def katz(table: FrequencyTable) -> Estimates:
    return table.mean**2 / table.var, 1 - table.mean / table.var


def lagrange_poisson(table: FrequencyTable) -> Estimates:
    return table.mean**1.5 / table.sd, 1 - np.sqrt(table.mean / table.var)


def negative_binomial(table: FrequencyTable) -> Estimates:
    return table.mean**2 / (table.var - table.mean), table.mean / table.var


def wakeby(table: FrequencyTable, loc: float | None = None) -> Estimates:
    """The mean least of j values is loc + alpha / (j + beta) + gamma / (j - delta).

    Times (j + beta) (j - delta) that is a polynomial in j, so its high differences vanish. This
    gives beta and delta, and the other parameters are then linear. It matches the L-moments.
    """
    n_linear = 3 if loc is None else 2
    j = np.arange(1.0, n_linear + 3)
    # The minima are measured from the mean, or from a known loc, in standard deviations.
    origin = table.mean if loc is None else loc
    least = (table.minima(len(j)) + (table.mean - origin)) / table.sd
    square, linear, constant = np.diff([j * j * least, j * least, least], n_linear)
    try:
        # (j + beta) (j - delta) = j^2 + difference * j + product
        difference, product = np.linalg.solve(np.transpose([linear, constant]), -square)
        middle = np.sqrt(difference**2 / 4 - product)
        beta = middle + difference / 2
        delta = middle - difference / 2
        design = np.transpose([1 / (j + beta), 1 / (j - delta), np.ones(len(j))])
        solution = np.linalg.solve(design[:n_linear, :n_linear], least[:n_linear]) * table.sd
    except np.linalg.LinAlgError:
        return (np.nan,) * 5
    alpha, gamma = solution[:2]
    if loc is None:
        loc = origin + solution[2]
    has_a_mean = delta < 1
    return alpha, beta, gamma, delta if has_a_mean else np.nan, loc
