"""Exact intervals, against textbook formulas, scipy and simulated pivots."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import CensoredMLE, left_censored, right_censored
from skcensor.inference import ConfidenceIntervals

LIMITS = ["lower", "upper"]
TAILS = np.array([0.025, 0.975])
Y = np.array([1.2, 1.9, 2.3, 3.1, 3.3, 4.0, 4.8, 5.5, 7.4, 9.9])


def exact(distribution, y, *, fixed=None, weights=None, method="exact", **options):
    model = CensoredMLE(distribution, fixed=fixed).fit(y, sample_weight=weights)
    return ConfidenceIntervals(model, y, sample_weight=weights, method=method, **options)


def limits(table):
    return table[LIMITS].to_numpy().squeeze()


def test_normal_is_student_and_chi_square():
    intervals, student = exact("normal", Y), stats.ttest_1samp(Y, 0).confidence_interval()
    spread = Y.std(ddof=1) * np.sqrt(9 / stats.chi2.isf(TAILS, 9))
    assert_allclose(limits(intervals.parameters()), [student, spread])
    assert_allclose(limits(intervals.mean()), student)


def test_normal_tolerance_factor():
    bound = exact("normal", Y, side="lower").quantile(0.1)["lower"].item()
    assert (Y.mean() - bound) / Y.std(ddof=1) == pytest.approx(2.355, abs=5e-4)  # as tabulated


@pytest.mark.parametrize("name", ["normal", "lognormal", "exponential_2p", "rayleigh"])
def test_survival_limits_invert_quantile_limits(name):
    intervals = exact(name, Y)
    assert_allclose(limits(intervals.survival(limits(intervals.quantile(0.3)))).diagonal(), 0.7)
    assert_allclose(
        limits(intervals.survival([-np.inf, 1e4, np.inf])), [[1, 1], [0, 0], [0, 0]], atol=1e-4
    )


def test_exponential_survival_limits_vanish_far_beyond_the_data():
    y = stats.expon.ppf((np.arange(30) + 0.5) / 30)
    assert_allclose(limits(exact("exponential_2p", y).survival([1e30, 1e100])), 0, atol=1e-300)


@pytest.mark.parametrize(("n", "failures", "q"), [(10, 10, 0.02), (10, 6, 0.7), (400, 400, 0.3)])
def test_two_parameter_exponential_matches_its_simulated_pivot(n, failures, q):
    def summarise(samples):
        seen = np.minimum(samples, np.sort(samples)[..., failures - 1 : failures])
        first = seen.min(axis=-1)
        return seen, first, (seen.sum(axis=-1) - n * first) / failures

    samples = np.random.default_rng(0).exponential(size=(2_000_000 // n, n))
    seen, first, spread = summarise(samples)
    found = exact("exponential_2p", right_censored(seen[0], seen[0] == samples[0])).quantile(q)
    pivots = (stats.expon.ppf(q) - first) / spread
    shares = (pivots[:, None] <= (limits(found) - first[0]) / spread[0]).mean(axis=0)
    assert_allclose(shares, TAILS, atol=4 * np.sqrt(0.025 / len(samples)))


def test_lognormal_mean_is_lands():
    # At each limit, the sample is at a 2.5% point among those with the same sum of squares.
    directions = np.random.default_rng(0).normal(size=(200_000, 10))
    cosines = directions.mean(axis=1) / np.sqrt((directions**2).mean(axis=1))
    for limit, tail in zip(limits(exact("lognormal", Y).mean()), TAILS, strict=True):
        centred = np.log(Y / limit)
        means = np.sqrt((centred**2).mean()) * cosines
        share = np.average(means > centred.mean(), weights=np.exp(-10 * means / 2))
        assert share == pytest.approx(tail, abs=0.002)


def test_a_known_threshold_shifts_the_lognormals_limits():
    plain = exact("lognormal", Y)
    shifted = exact("lognormal_3p", Y + 100, fixed={"loc": 100})
    assert_allclose(limits(shifted.parameters()), limits(plain.parameters()), rtol=1e-6)
    assert_allclose(limits(shifted.quantile(0.1)) - 100, limits(plain.quantile(0.1)), rtol=1e-6)
    assert_allclose(limits(shifted.mean()) - 100, limits(plain.mean()), rtol=1e-6)
    assert_allclose(limits(shifted.survival([99, 104])), limits(plain.survival([-1, 4])), rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "fixed", "power", "factor"),
    [("exponential", None, 1, 2), ("rayleigh", None, 2, 1), ("weibull", {"shape": 3}, 3, 2)],
)
def test_scales_under_type_two_censoring(name, fixed, power, factor):
    time = np.minimum(Y, Y[6])
    found = exact(name, right_censored(time, Y[6] >= Y), fixed=fixed, weights=[2] * 10)
    expected = (factor * 2 * (time**power).sum() / stats.chi2.isf(TAILS, 28)) ** (1 / power)
    assert_allclose(limits(found.parameters()), expected, rtol=1e-6)


def test_poisson_is_garwood():
    found = exact("poisson", [0, 1, 4], weights=[3, 2, 1])
    assert_allclose(limits(found.mean()), stats.chi2.ppf(TAILS, [12, 14]) / 12)
    assert_allclose(limits(exact("poisson", [0, 0]).parameters()), [0, -np.log(0.025) / 2])


@pytest.mark.parametrize("successes", [0, 1, 7, 20])
@pytest.mark.parametrize("method", ["exact", "wilson"])
def test_binomial_matches_scipy(method, successes):
    y = [successes // 2, successes - successes // 2]
    found = exact("binomial", y, fixed={"n": 10}, method=method).parameters()
    assert_allclose(limits(found), stats.binomtest(successes, 20).proportion_ci(method=method))


def test_agresti_coull_and_jeffreys():
    # Newcombe's example of 81 in 263.
    for method, expected in ("agresti_coull", [0.2552, 0.3663]), ("jeffreys", [0.2545, 0.3656]):
        found = exact("binomial", [81], fixed={"n": 263}, method=method).parameters()
        assert_allclose(limits(found), expected, atol=1e-4)
    assert limits(exact("binomial", [1], fixed={"n": 50}, method="agresti_coull").mean())[0] == 0


@pytest.mark.parametrize(
    ("name", "y", "options", "message"),
    [
        ("weibull", Y, {}, "no pivot"),
        ("normal", Y, {"fixed": {"loc": 4}}, "no pivot"),
        ("poisson", [1, 2], {"method": "wilson"}, "binomial"),
        ("normal", left_censored(Y, Y > 2), {}, "complete data.*rows 0 and 1"),
        ("exponential", right_censored(Y, Y < 9), {}, "type II.*row 9"),
        ("exponential", right_censored(Y, Y > 0, cutoff=20), {}, "truncated"),
    ],
)
def test_no_pivot_is_refused(name, y, options, message):
    with pytest.raises(ValueError, match=message):
        exact(name, y, **options)


@pytest.mark.parametrize("level", [0.4, 0.5])
def test_one_sided_limits_for_counts_at_low_levels(level):
    def limit(model, count, side):
        options = {"method": "exact", "side": side, "level": level}
        return ConfidenceIntervals(model.fit([count]), [count], **options).parameters()[side].item()

    binomial, poisson = CensoredMLE("binomial", fixed={"n": 20}), CensoredMLE("poisson")
    for count in 0, 1:
        assert_allclose(stats.binom.cdf(count, 20, limit(binomial, count, "upper")), 1 - level)
    assert_allclose(stats.poisson.cdf(4, limit(poisson, 4, "upper")), 1 - level)
    assert_allclose(stats.poisson.sf(3, limit(poisson, 4, "lower")), 1 - level)
