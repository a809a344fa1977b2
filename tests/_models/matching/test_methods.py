"""Each method against known parameters, and against its definition worked out another way."""

import itertools
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

from skcensor import MatchingEstimator, interval_censored, left_censored, right_censored
from skcensor.distributions._catalogue.table import CATALOGUE
from skcensor.exceptions import NoFiniteEstimateError
from tests.distributions.examples import NAMES, example, supported_methods
from tests.reference import reference_data

pytestmark = pytest.mark.filterwarnings("ignore:The fitted support excludes")

PAIRS = [(name, method) for name in NAMES for method in supported_methods(name)]
# Sample moments settle quickly only where moments of twice the order exist.
LIGHT_TAILS = {
    **dict.fromkeys(["frechet", "frechet_min", "loglogistic", "pareto"], {"shape": 6.0}),
    "inverted_gamma": {"shape": 6.0},
    "generalized_extreme_value": {"shape": 0.2},
    "generalized_pareto": {"shape": -0.2},
    "generalized_logistic": {"shape": -0.08},
    "johnson_su": {"a": -1.0, "b": 3.0},
    "yule": {"alpha": 5.0},
    "zeta": {"a": 3.5},
    "hermite": {"a": 0.6},  # and its even values stand out only where a is small
}
DATAPLOT = {
    "moments": "uniform gumbel gumbel_min rayleigh_2p maxwell_2p weibull_3p gamma gamma_3p "
    "inverted_gamma lognormal_3p fatigue_life alpha generalized_pareto beta beta_4p johnson_sb "
    "johnson_su borel_tanner consul generalized_lost_games geeta hermite katz lagrange_poisson "
    "logarithmic_series lost_games negative_binomial yule zeta",
    "modified_moments": "rayleigh_2p weibull_3p gamma_3p lognormal_3p inverse_gaussian_3p pareto",
    "modified_likelihood": "pareto",
    "l_moments": "rayleigh_2p generalized_logistic pearson3 weibull_3p generalized_pareto "
    "generalized_extreme_value generalized_extreme_value_min kappa wakeby",
    "percentiles": "rayleigh_2p weibull_3p weibull_3p_max johnson_sb johnson_su",
    "elemental_percentiles": "weibull_3p generalized_pareto generalized_pareto_min "
    "generalized_extreme_value",
    "order_statistics": "cauchy",
    "weighted_order_statistics": "cauchy",
    "even_points": "hermite",
    "zero_frequency": "hermite lagrange_poisson",
    "first_frequency": "consul geeta",
    "frequency_ratio": "zeta",
    "weighted_discrepancies": "lagrange_poisson",
}


def truth(name):
    return example(name) | LIGHT_TAILS.get(name, {})


@cache
def large_sample(name):
    """A million rows as a frequency table: counts by mass, others in slices of probability."""
    law = CATALOGUE[name].freeze(truth(name))
    if CATALOGUE[name].discrete:
        values = law.support()[0] + np.arange(500)
        return values, 1e6 * law.pmf(values)
    edges = special.expit(np.linspace(-13.8, 13.8, 301))
    levels = (edges[:-1] + edges[1:]) / 2
    return law.ppf(levels), 1e6 * np.diff(edges)


def draw(name, n=60):
    return CATALOGUE[name].freeze(truth(name)).rvs(n, random_state=3)


def fit(name, method, y, weights=None, **fixed):
    fixed |= {"n": 12} if name == "binomial" else {}
    return MatchingEstimator(name, method, fixed=fixed).fit(y, sample_weight=weights)


def test_every_pair_of_dataplot_is_offered():
    assert {(name, m) for m, names in DATAPLOT.items() for name in names.split()} <= set(PAIRS)


@pytest.mark.parametrize(("name", "method"), PAIRS)
def test_a_large_sample_gives_back_the_parameters(name, method):
    y, weights = large_sample(name)
    if method in ("ppcc", "elemental_percentiles", "percentiles", "order_statistics"):
        # These read single order statistics, which slices would blur.
        slow = method == "ppcc" and name.startswith(("beta_4p", "inverse_g", "generalized_gam"))
        levels = np.arange(0.5, n := 1000 if slow else 5000) / n
        y, weights = CATALOGUE[name].freeze(truth(name)).ppf(levels), None
    model = fit(name, method, y, weights)
    assert_allclose(model.params_, [truth(name)[key] for key in model.param_names_], rtol=0.05)


@pytest.mark.parametrize("name", ["weibull_3p", "gumbel_min", "pearson3", "johnson_sb"])
@pytest.mark.parametrize("method", ["moments", "l_moments"])
def test_any_parameters_can_be_fixed(name, method):
    values = truth(name)
    for size in range(1, len(values) + 1):
        for keys in itertools.combinations(values, size):
            model = fit(name, method, *large_sample(name), **{key: values[key] for key in keys})
            assert model.param_names_ == [key for key in values if key not in keys]
            assert_allclose(model.params_, [values[key] for key in model.param_names_], rtol=0.01)


FEW = {method: names.split()[0] for method, names in DATAPLOT.items()}
FEW |= {"ppcc": "weibull_3p", "rank_regression": "weibull"}
MORE = [("wakeby", "l_moments"), ("weibull_3p", "percentiles"), ("johnson_sb", "moments")]


@pytest.mark.parametrize(("name", "method"), [*zip(FEW.values(), FEW, strict=True), *MORE])
def test_weights_are_repeated_rows(name, method):
    y, weights = draw(name, 200), np.random.default_rng(0).integers(0, 4, 200)
    repeated = fit(name, method, np.repeat(y, weights))
    weighted = fit(name, method, y, weights)
    assert_allclose(weighted.params_, repeated.params_, rtol=1e-7)
    assert_allclose(weighted.bic_, repeated.bic_, rtol=1e-7)


@pytest.mark.parametrize("method", supported_methods("weibull_3p"))
def test_units_and_mirror_images_do_not_matter(method):
    y = draw("weibull_3p")
    expected = fit("weibull_3p", method, y).params_
    for unit in 1e-100, 1e100:
        found = fit("weibull_3p", method, y * unit).params_
        assert_allclose(found / [1, unit, unit], expected, rtol=1e-5)
    assert_allclose(fit("weibull_3p_max", method, -y).params_ * [1, -1, 1], expected, rtol=1e-5)


def test_dataplots_gamma_moments():
    _, y, _ = reference_data("dataplot_data/VANGEL31.csv")
    assert_allclose(fit("gamma", "moments", y).params_, [99.8221, 1.8612], atol=1e-4, rtol=0)


@pytest.mark.parametrize(
    "name", sorted({*DATAPLOT["moments"].split(), "weibull"} - {"alpha", "inverted_gamma"})
)
def test_the_fitted_law_has_the_samples_moments(name):
    y = draw(name, 2000)
    model, entry = fit(name, "moments", y), CATALOGUE[name]
    count = len(model.params_) - len(entry.end_shapes) - (name == "generalized_pareto")
    expected = [y.mean(), y.var(ddof=1), stats.skew(y), stats.kurtosis(y)]
    assert_allclose(np.ravel(model.distribution_.stats("mvsk"[:count])), expected[:count], 1e-6)


@pytest.mark.parametrize("name", ["alpha", "inverted_gamma"])
def test_heavy_tails_match_the_moments_of_the_reciprocal(name):
    y = draw(name)
    law = fit(name, "moments", y).distribution_
    mean, square = (law.expect(lambda x, r=r: x**-r) for r in (1, 2))
    assert_allclose([mean, square - mean**2], [np.mean(1 / y), np.var(1 / y, ddof=1)], rtol=1e-6)


@pytest.mark.parametrize("name", [*DATAPLOT["l_moments"].split(), "gamma"])
def test_the_fitted_law_has_the_samples_l_moments(name):
    y = np.sort(draw(name, 300))
    model = fit(name, "l_moments", y)
    levels = special.expit(np.linspace(-34, 34, 681))
    terms = model.distribution_.ppf(levels) * levels * (1 - levels)
    for r in range(len(model.params_)):  # L-moments are sums of these weighted moments
        observed = np.mean(y * special.comb(np.arange(300), r) / special.comb(299, r))
        assert_allclose(integrate.trapezoid(terms * levels**r, dx=0.1), observed, rtol=1e-6)


def test_wakeby_with_a_known_start():
    model = fit("wakeby", "l_moments", *large_sample("wakeby"), loc=3.0)
    assert_allclose(model.params_, [5, 4, 1, 0.15], rtol=0.02)


def test_modified_moments_put_the_minimum_where_it_is_expected():
    n = 40
    for name in "weibull_3p", "rayleigh_2p", "pareto", "gamma_3p", "inverse_gaussian_3p":
        y = draw(name, n)
        model = fit(name, "modified_moments", y)
        law, start = model.distribution_, model.distribution_.support()[0]
        if "gamma" in name or "gaussian" in name:
            least = law.ppf(1 / (n + 1))
        else:
            least = start + integrate.quad(lambda x, law=law: law.sf(x) ** n, start, y.max())[0]
        count = len(model.params_)
        expected = [y.mean(), y.min(), y.std(ddof=1)][:count]
        assert_allclose([law.mean(), least, law.std()][:count], expected, rtol=1e-7)
    y = draw("lognormal_3p", n)
    shape, loc, scale = fit("lognormal_3p", "modified_moments", y).params_
    # Harter's table gives -2.16078 for the expected least of 40 normal values.
    assert_allclose(np.log((y.min() - loc) / scale) / shape, -2.16078, atol=1e-5)


def test_the_paretos_modified_likelihood_solves_both_equations():
    y = draw("pareto", 12)
    shape, scale = fit("pareto", "modified_likelihood", y).params_
    assert_allclose(shape, stats.pareto.fit(y, floc=0, fscale=scale)[0])
    assert_allclose(stats.pareto.mean(12 * shape, scale=scale), y.min())  # the least of 12
    assert_allclose(fit("pareto", "modified_likelihood", y, shape=shape).scale_, scale)
    assert_allclose(fit("pareto", "modified_likelihood", y, scale=scale).shape_, shape)
    for bad in [1, 1e9], [-1, 2, 3]:
        with pytest.raises(NoFiniteEstimateError, match="needs positive values, enough"):
            fit("pareto", "modified_likelihood", bad)


def test_weibull_and_rayleigh_percentiles():
    y = np.sort(draw("weibull_3p", 50))
    loc = (y[0] * y[-1] - y[1] ** 2) / (y[0] + y[-1] - 2 * y[1])
    expected = [2.989 / np.log((y[48] - loc) / (y[8] - loc)), loc, y[31] - loc]
    assert_allclose(fit("weibull_3p", "percentiles", y).params_, expected)
    axis = stats.rayleigh.ppf(np.arange(1, 51) / 51)
    assert_allclose(fit("rayleigh_2p", "percentiles", y).params_, np.polyfit(axis, y, 1)[::-1])


@pytest.mark.parametrize(
    ("name", "method", "levels"),
    [
        ("johnson_sb", "percentiles", stats.norm.cdf(0.524 * np.array([-3, -1, 1, 3]))),
        ("johnson_su", "percentiles", stats.norm.cdf(0.524 * np.array([-3, -1, 1, 3]))),
        ("cauchy", "order_statistics", [0.4435, 0.5565]),
    ],
)
def test_the_fitted_law_has_the_samples_quantiles(name, method, levels):
    y = CATALOGUE[name].freeze(example(name)).rvs(500, random_state=3)
    expected = np.quantile(y, levels, method="weibull")
    assert_allclose(fit(name, method, y).distribution_.ppf(levels), expected)


def test_weighted_order_statistics_move_with_the_data():
    y = np.sort(draw("cauchy", 30))
    u = np.pi * (np.arange(1, 31) / 31 - 0.5)
    expected = y @ (np.sin(4 * u) / np.tan(u)) / 31, 8 / 30 * y @ (np.tan(u) * np.cos(u) ** 4)
    found = fit("cauchy", "weighted_order_statistics", y + 1000).params_
    assert_allclose(found - [1000, 0], expected)


def test_elemental_percentiles_are_medians_of_exact_fits():
    y, levels = np.sort(draw("generalized_extreme_value", 6)), np.arange(1, 7) / 7
    fits = []
    for rows in map(list, itertools.combinations(range(6), 3)):

        def bend(c, rows=rows):
            gaps = np.diff(stats.genextreme.ppf(levels[rows], c)) / np.diff(y[rows])
            return np.log(gaps[0] / gaps[1])

        c = optimize.brentq(bend, -12, 12)
        fits.append([c, *np.polyfit(stats.genextreme.ppf(levels[rows], c), y[rows], 1)[::-1]])
    found = fit("generalized_extreme_value", "elemental_percentiles", y).params_
    assert_allclose(found, np.median(fits, axis=0), rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "method", "counted"),
    [
        ("hermite", "even_points", np.arange(0, 200, 2)),
        ("hermite", "zero_frequency", 0),
        ("lagrange_poisson", "zero_frequency", 0),
        ("consul", "first_frequency", 1),
        ("geeta", "first_frequency", 1),
    ],
)
def test_the_fitted_law_has_the_samples_mean_and_share(name, method, counted):
    y = draw(name, 3000)
    law = fit(name, method, y).distribution_
    assert_allclose([law.mean(), law.pmf(counted).sum()], [y.mean(), np.isin(y, counted).mean()])


def test_frequency_ratio():
    assert_allclose(fit("zeta", "frequency_ratio", [1, 2, 3], [80, 10, 7]).a_, 3)


def test_weighted_discrepancies_vanish():
    y = draw("lagrange_poisson", 200)
    model, law = fit("lagrange_poisson", "weighted_discrepancies", y), CATALOGUE["lagrange_poisson"]
    x = np.arange(y.max() + 1)
    gaps = np.bincount(y) / 200 - model.distribution_.pmf(x)
    for step in 1e-6 * np.eye(2):
        high, low = (law.law.logpmf(x, *(model.params_ + side * step)) for side in (1, -1))
        assert abs(gaps @ (high - low) / 2e-6) < 1e-7


@pytest.mark.parametrize("name", ["weibull_3p", "gamma_3p", "generalized_extreme_value"])
def test_ppcc_agrees_with_scipy_on_tied_data(name):
    y, law = draw(name).round(1), CATALOGUE[name].law
    shape, loc, scale = fit(name, "ppcc", y).params_
    with np.errstate(all="ignore"):
        best = stats.ppcc_max(y, (0.9 * shape, 1.1 * shape), dist=law)
    assert_allclose(shape, best, rtol=1e-4)
    assert_allclose([scale, loc], stats.probplot(y, (shape,), dist=law)[1][:2])


def test_rank_regression_by_hand_with_suspensions():
    y = right_censored([10, 30, 45, 49, 82, 90, 96, 100], [0, 1, 0, 1, 1, 1, 1, 0])
    ranks = np.array([1.125, 2.4375, 3.75, 5.0625, 6.375])  # Johnson's adjusted ranks
    levels, times = (ranks - 0.3) / 8.4, np.array([30, 49, 82, 90, 96])
    axis = np.log(-np.log1p(-levels))
    slope, intercept = np.polyfit(axis, np.log(times), 1)
    assert_allclose(fit("weibull", "rank_regression", y).params_, [1 / slope, np.exp(intercept)])
    scale = fit("weibull", "rank_regression", y, shape=2).scale_
    assert_allclose(np.log(scale), np.mean(np.log(times) - axis / 2))
    slope, intercept = np.polyfit(stats.norm.ppf(levels), np.log(times), 1)
    assert_allclose(fit("lognormal", "rank_regression", y).params_, [slope, np.exp(intercept)])
    expected = np.polyfit(stats.norm.ppf(levels), times, 1)[::-1]
    assert_allclose(fit("normal", "rank_regression", y).params_, expected)


@pytest.mark.parametrize("method", ["ppcc", "rank_regression"])
@pytest.mark.parametrize("kind", ["right", "left", "interval", "truncated"])
def test_plots_take_any_censoring(method, kind):
    rng = np.random.default_rng(0)
    life, limit = 10 * rng.weibull(2, 20_000), rng.uniform(0, 20, 20_000)
    seen = life > limit / 4
    y = {
        "right": right_censored(np.minimum(life, limit), life < limit),
        "left": left_censored(np.maximum(life, limit / 2), life > limit / 2),
        "interval": interval_censored(np.floor(life), np.ceil(life)),
        "truncated": interval_censored(life[seen], life[seen], entry=limit[seen] / 4),
    }[kind]
    assert_allclose(fit("weibull", method, y).params_, [2, 10], rtol=0.03)


def test_beta_l_moments_are_matched_without_a_warning_from_the_far_tail():
    y = stats.beta(3.3, 6).ppf((np.arange(40) + 0.5) / 40)
    a, b = MatchingEstimator("beta", "l_moments").fit(y).params_
    l_scale = 2 * special.beta(2 * a, 2 * b) / ((a + b) * special.beta(a, b) ** 2)
    assert_allclose(
        [a / (a + b), l_scale], [y.mean(), np.abs(y - y[:, None]).sum() / (2 * 40 * 39)]
    )


@pytest.mark.parametrize("shape", [0.5, 25.0])
def test_ppcc_finds_an_inverse_gaussian_without_a_warning_from_a_trial_shape(shape):
    n = 40
    levels = (np.arange(1, n + 1) - 0.3175) / (n + 0.365)
    levels[[0, -1]] = 1 - 0.5 ** (1 / n), 0.5 ** (1 / n)
    law = stats.invgauss(shape, scale=2)
    y = [optimize.brentq(lambda x, p: law.cdf(x) - p, 1e-3, 1e5, args=(p,)) for p in levels]
    assert_allclose(MatchingEstimator("inverse_gaussian", "ppcc").fit(y).params_, [shape, 2], 1e-6)
