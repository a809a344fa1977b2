"""Rank regression's two directions, its median ranks, and the correlation of the plot."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from skcensor import MatchingEstimator, interval_censored, left_censored, right_censored

SUSPENDED = right_censored([10, 30, 45, 49, 82, 90, 96, 100], [0, 1, 0, 1, 1, 1, 1, 0])
TIMES = np.array([30, 49, 82, 90, 96])
RANKS = np.array([1.125, 2.4375, 3.75, 5.0625, 6.375])  # Johnson's, among 8
LEVELS = {"benard": (RANKS - 0.3) / 8.4, "exact": stats.beta.median(RANKS, 9 - RANKS)}
Y = np.sort(5 + 3 * np.random.default_rng(0).weibull(2, 40))


def regress(name, y, weights=None, **settings):
    return MatchingEstimator(name, "rank_regression", **settings).fit(y, sample_weight=weights)


def test_the_nist_handbook_regresses_rank_on_time():
    # NIST/SEMATECH e-Handbook of Statistical Methods, section 8.2.2.1.
    times = np.array([54, 187, 216, 240, 244, 335, 361, 373, 375, 386, 500])
    y = right_censored(times, times < 500)
    model = regress("weibull", y, [1] * 10 + [10], regress="y_on_x")
    assert_allclose(model.shape_, 1.457519, rtol=1e-6)


def test_the_defaults_give_abernethys_line():
    assert_allclose(regress("weibull", SUSPENDED).params_, [2.024, 94.998], rtol=3e-4)


@pytest.mark.parametrize("positions", LEVELS)
def test_both_directions_are_least_squares_lines(positions):
    axis = np.log(-np.log1p(-LEVELS[positions]))
    on_rank = stats.linregress(axis, np.log(TIMES))
    on_time = stats.linregress(np.log(TIMES), axis)
    expected = {
        "x_on_y": [1 / on_rank.slope, np.exp(on_rank.intercept)],
        "y_on_x": [on_time.slope, np.exp(-on_time.intercept / on_time.slope)],
    }
    for direction, params in expected.items():
        model = regress("weibull", SUSPENDED, regress=direction, positions=positions)
        assert_allclose([*model.params_, model.correlation_], [*params, on_rank.rvalue])


def test_rank_on_time_without_a_shape_and_through_a_known_point():
    line = stats.linregress(TIMES, stats.norm.ppf(LEVELS["benard"]))
    model = regress("normal", SUSPENDED, regress="y_on_x")
    assert_allclose(model.params_, [-line.intercept / line.slope, 1 / line.slope])
    assert_allclose(model.correlation_, line.rvalue)
    hazards = -np.log1p(-LEVELS["benard"])
    model = regress("exponential", SUSPENDED, regress="y_on_x")
    assert_allclose(1 / model.scale_, TIMES @ hazards / (TIMES @ TIMES))


@pytest.mark.parametrize("fixed", [{}, {"shape": 2.0}, {"scale": 3.0}])
def test_rank_on_time_chooses_the_threshold_by_its_own_squares(fixed):
    axis = np.log(-np.log1p(-(np.arange(1, 41) - 0.3) / 40.4))
    start = {"shape": 2.0, "loc": 4.5, "scale": 3.0}
    free = [name for name in start if name not in fixed]

    def misses(params):
        shape, loc, scale = (start | dict(zip(free, params, strict=True))).values()
        return axis - shape * np.log(np.abs(Y - loc) / scale)

    expected = optimize.least_squares(misses, [start[name] for name in free], ftol=1e-14).x
    found = regress("weibull_3p", Y, regress="y_on_x", fixed=fixed).params_
    assert_allclose(found, expected, rtol=1e-5)


def test_mirror_images_and_units_keep_the_line():
    settings = {"regress": "y_on_x", "positions": "exact"}
    model = regress("weibull", SUSPENDED, **settings)
    mirrored = left_censored(-1e200 * SUSPENDED["lower"], np.isfinite(SUSPENDED["upper"]))
    other = regress("weibull_max", mirrored, **settings)
    assert_allclose(other.params_ / [1, 1e200], model.params_)
    assert_allclose(other.correlation_, model.correlation_)


@pytest.mark.filterwarnings("ignore:The fitted support excludes")
@pytest.mark.parametrize(
    ("name", "law", "fixed"),
    [
        ("normal", stats.norm, None),
        ("weibull", stats.weibull_min, None),
        ("weibull_3p", stats.weibull_min, None),
        ("weibull_3p", stats.weibull_min, {"shape": 8.0}),
        ("generalized_extreme_value", stats.genextreme, None),
    ],
)
def test_the_ppcc_is_that_of_scipys_probplot(name, law, fixed):
    y = Y.round(1)
    model = MatchingEstimator(name, "ppcc", fixed=fixed).fit(y)
    _, (_, _, expected) = stats.probplot(y, model.distribution_.args, dist=law)
    assert_allclose(model.correlation_, expected, rtol=1e-12)


def test_ppcc_takes_exact_medians():
    ranks = np.arange(1, 41)
    line = stats.linregress(stats.norm.ppf(stats.beta.median(ranks, 41 - ranks)), Y)
    model = MatchingEstimator("normal", "ppcc", positions="exact").fit(Y)
    assert_allclose([*model.params_, model.correlation_], [line.intercept, line.slope, line.rvalue])


def test_only_a_line_has_a_correlation():
    model = regress("weibull", Y)
    assert pickle.loads(pickle.dumps(model)).correlation_ == model.correlation_
    assert not hasattr(model.set_params(method="moments").fit(Y), "correlation_")
    assert np.isnan(regress("exponential", [3.0]).correlation_)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "rank_regression", "regress": "rrx"}, "regress must be"),
        ({"method": "rank_regression", "positions": "median"}, "positions must be"),
        ({"method": "ppcc", "regress": "y_on_x"}, "no meaning for method='ppcc'"),
        ({"method": "moments", "positions": "exact"}, "no meaning for method='moments'"),
        ({"method": "rank_regression", "positions": "exact"}, "needs ranks"),
    ],
)
def test_settings_that_cannot_be_honoured_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        MatchingEstimator(**settings).fit(interval_censored(np.floor(Y), np.ceil(Y)))
