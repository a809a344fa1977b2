"""Fits by least distance, against the textbook statistics minimised another way."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from skcensor import MatchingEstimator, interval_censored, left_censored, right_censored
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.inference import goodness_of_fit

AD, KS, CHI = METHODS = "anderson_darling", "kolmogorov_smirnov", "chi_square"
Y = np.sort(10 * np.random.default_rng(0).weibull(2, 50))
RANKS = np.arange(1, 51)


def fit(name, method, y, weights=None, **fixed):
    return MatchingEstimator(name, method, fixed=fixed).fit(y, sample_weight=weights)


def least(statistic, start):
    options = {"xatol": 1e-7, "fatol": 1e-12}
    return optimize.minimize(statistic, start, method="Nelder-Mead", options=options).x


def weibull_cdf(x, params):
    return -np.expm1(-((np.asarray(x) / params[1]) ** params[0]))


def pearson(counts, cdf_at_cuts):
    expected = np.sum(counts) * np.diff(cdf_at_cuts, prepend=0, append=1)
    return ((counts - expected) ** 2 / expected).sum()


def test_least_anderson_darling():
    def statistic(params):
        u = weibull_cdf(Y, params)
        return -50 - np.mean((2 * RANKS - 1) * np.log(u * (1 - u[::-1])))

    model = fit("weibull", AD, Y)
    assert_allclose(model.params_, least(statistic, [2, 10]), rtol=1e-5)
    reported = goodness_of_fit(model.distribution_, Y, n_resamples=1, random_state=0).statistic
    assert_allclose(reported, statistic(model.params_))


@pytest.mark.filterwarnings("ignore:The fitted support excludes")
@pytest.mark.parametrize(
    ("name", "law", "x"),
    [("weibull", stats.gumbel_l, np.log(Y)), ("uniform", stats.uniform, Y)],
)
def test_no_line_has_a_smaller_kolmogorov_smirnov_distance(name, law, x):
    def is_attainable(distance):
        """Whether F = law.cdf(a + b x) can lie so near every step: a linear programme."""
        levels = np.concatenate([(RANKS - 1) / 50 + distance, RANKS / 50 - distance])
        signs = np.repeat([1, -1], 50)
        rows = signs[:, None] * np.column_stack([np.ones(100), np.tile(x, 2)])
        binding = (levels > 0) & (levels < 1)
        limits = signs[binding] * law.ppf(levels[binding])
        return optimize.linprog([0, 0], rows[binding], limits, bounds=(None, None)).success

    found = stats.ks_1samp(Y, fit(name, KS, Y).distribution_.cdf).statistic
    assert is_attainable(found + 1e-5) and not is_attainable(found - 1e-5)


@pytest.mark.filterwarnings("ignore:The fitted support excludes")
def test_the_search_leaves_the_plateau_of_rows_outside_the_support():
    y = 2 + 3 * (-np.log(np.random.default_rng(7).random(40))) ** 1.4
    found = stats.ks_1samp(y, fit("weibull_3p", KS, y).distribution_.cdf).statistic
    # Plateaus lie at multiples of 1 / 40. This minimum is from SciPy's differential evolution.
    assert_allclose(found, 0.0622444, rtol=1e-5)


def test_chi_square_puts_exact_values_in_classes_of_equal_count():
    cuts = (Y[4:-1:5] + Y[5::5]) / 2
    expected = least(lambda params: pearson(np.full(10, 5), weibull_cdf(cuts, params)), [2, 10])
    assert_allclose(fit("weibull", CHI, Y).params_, expected, rtol=1e-5)


def test_chi_square_keeps_the_classes_of_grouped_data():
    counts = np.array([7, 19, 14, 10])
    y = interval_censored([0, 4, 9, 13], [4, 9, 13, np.inf])
    expected = least(lambda params: pearson(counts, weibull_cdf([4, 9, 13], params)), [2, 10])
    assert_allclose(fit("weibull", CHI, y, counts).params_, expected, rtol=1e-5)


def test_counts():
    counts = np.array([109, 65, 22, 3, 1])
    values = np.arange(5)
    expected = least(lambda mu: pearson(counts, stats.poisson.cdf(values[:-1], mu)), [1])
    assert_allclose(fit("poisson", CHI, values, counts).params_, expected, rtol=1e-5)
    below = counts.cumsum() / 200
    expected = least(lambda mu: np.abs(stats.poisson.cdf(values, mu) - below).max(), [1])
    assert_allclose(fit("poisson", KS, values, counts).params_, expected, rtol=1e-5)


def population(kind):
    """Weibull(2, 10) as it would be seen in an endless sample."""
    edges = np.linspace(0, 1, 101)
    life = stats.weibull_min(2, scale=10).ppf((edges[:-1] + edges[1:]) / 2)
    life, limit = (grid.ravel() for grid in np.meshgrid(life, [4.0, 8.0, 13.0]))
    return {
        "one limit": right_censored(np.minimum(life, 8), life < 8),
        "right": right_censored(np.minimum(life, limit), life < limit),
        "left": left_censored(np.maximum(life, limit), life > limit),
        "inspected once": interval_censored(
            np.where(life < limit, 0, limit), np.where(life < limit, limit, np.inf)
        ),
    }[kind]


@pytest.mark.parametrize(
    ("method", "kind"),
    [(CHI, "one limit"), *((m, k) for m in (AD, KS) for k in ("right", "left", "inspected once"))],
)
def test_censoring_leaves_the_estimates_consistent(method, kind):
    assert_allclose(fit("weibull", method, population(kind)).params_, [2, 10], rtol=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_weights_units_and_mirror_images(method):
    weights = np.random.default_rng(0).integers(0, 4, 50)
    expected = fit("gumbel", method, np.repeat(Y, weights)).params_
    assert_allclose(fit("gumbel", method, 1e100 * Y, weights).params_ / 1e100, expected, rtol=1e-5)
    if method != CHI:  # whose classes are counted from the left
        assert_allclose(fit("gumbel_min", method, -Y, weights).params_ * [-1, 1], expected, 1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_huge_shape_is_found_as_on_the_log_scale(method):
    y = 1e3 + Y
    loc, scale = fit("gumbel_min", method, np.log(y)).params_
    assert_allclose(fit("weibull", method, y).params_, [1 / scale, np.exp(loc)], rtol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_threshold_is_found_where_the_likelihood_has_no_maximum(method):
    y = stats.weibull_min(0.7, 5, 2).ppf((RANKS - 0.5) / 50)
    assert_allclose(fit("weibull_3p", method, y).params_, [0.7, 5, 2], rtol=0.01)
    assert_allclose(fit("weibull_3p", method, y, shape=0.7).params_, [5, 2], rtol=0.01)


@pytest.mark.parametrize(
    ("name", "method", "y", "cause"),
    [
        ("weibull", AD, right_censored([1, 2, 3], [0, 0, 0]), "no events"),
        ("weibull", KS, left_censored([1, 2, 3], [0, 0, 0]), "left-censored"),
        ("weibull", AD, right_censored([1, 2, 3], [0, 0, 1]), "no spread"),
        ("weibull_3p", KS, [1, 2], "2 distinct bounds"),
        ("weibull", CHI, [1, 2], "1 class limit,"),
        ("exponential", CHI, [2, 2], "0 class limits"),
        ("poisson", KS, [0, 0, 0], "towards a limit of mu"),
    ],
)
def test_data_without_a_minimum_name_the_cause(name, method, y, cause):
    with pytest.raises(NoFiniteEstimateError, match=cause):
        fit(name, method, y)


def test_a_gamma_that_tends_to_the_normal_has_no_estimate():
    y = 100 - np.exp(Y / 30)  # skewed to the left, as no gamma is
    with pytest.raises(NoFiniteEstimateError, match="towards a limit of shape"):
        fit("gamma_3p", KS, y)


def test_rows_that_a_distance_cannot_take_are_named():
    y = right_censored([1, 2, 3, 4, 5, 6], [1, 0, 0, 1, 1, 0])
    with pytest.raises(ValueError, match="overlapping ranges in rows 2 and 5.*anderson_darling"):
        fit("weibull", CHI, y, [1, 0, 1, 1, 1, 1])
    with pytest.raises(ValueError, match="truncated in row 1. Use CensoredMLE"):
        fit("weibull", AD, right_censored([1, 2, 3], [1, 1, 1], entry=[0, 1, 0]))
    with pytest.raises(ValueError, match="does not apply to 'von_mises'"):
        fit("von_mises", KS, [1, 2, 3])
