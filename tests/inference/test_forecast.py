import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcensor import (
    AFTRegressor,
    CensoredMLE,
    CensoredWeibullMLE,
    RoystonParmarRegressor,
    WeibullAFT,
    right_censored,
)
from skcensor.datasets import load_rossi, load_shock_absorbers
from skcensor.exceptions import IdentifiabilityWarning
from skcensor.inference import ConfidenceIntervals, forecast_failures
from skcensor.nonparametric import KaplanMeier
from tests.plotting.test_mass_at_infinity import LIFE, KnownShare

SHOCKS = load_shock_absorbers().target
WEIBULL = CensoredWeibullMLE().fit(SHOCKS)
X, Y = load_rossi(return_X_y=True, as_frame=True)
LIMITS = ["lower", "upper"]


def forecast(*arguments, **options):
    return forecast_failures(*arguments, random_state=0, **options)


@pytest.mark.parametrize("max_age", [None, 22_000])
def test_the_estimate_adds_up_the_conditional_chances(max_age):
    ages = np.array([0, 9000, 20_000, 26_000])
    counts = [5, 0, 70, 3]
    horizons = np.array([5000, 0, np.inf])
    found = forecast(WEIBULL, ages, horizons, sample_weight=counts, max_age=max_age)
    law = stats.weibull_min(WEIBULL.shape_, scale=WEIBULL.scale_)
    ends = np.maximum(np.minimum(ages + horizons[:, None], max_age or np.inf), ages)
    assert_allclose(found["estimate"], (1 - law.sf(ends) / law.sf(ages)) @ counts)
    assert_allclose(found.loc[0], 0)
    if max_age is None:
        assert_allclose(found.loc[np.inf], 78)


def test_a_known_law_has_the_limits_of_chance_alone():
    law = stats.weibull_min(3)
    ages = np.linspace(0, 2, 400)
    chances = 1 - law.sf(ages + 0.3) / law.sf(ages)
    mass = np.ones(1)
    for chance in chances:
        mass = np.convolve(mass, [1 - chance, chance])
    wanted = mass.cumsum().searchsorted([0.05, 0.95])
    assert_allclose(forecast(law, ages, 0.3).iloc[0][LIMITS], wanted, atol=1)


def test_a_vast_new_batch_has_the_confidence_limits_of_its_share():
    found = forecast(WEIBULL, 0, [8000, 30_000], sample_weight=10**12)[LIMITS] / 1e12
    survival = ConfidenceIntervals(WEIBULL, level=0.9).survival([8000, 30_000])
    assert_allclose(found, 1 - survival[["upper", "lower"]], rtol=0.03)


def test_the_error_of_a_mixed_fleet_is_that_of_its_expected_count():
    """With very many failures all is linear, so the parameters can be drawn directly."""
    model = CensoredWeibullMLE().fit(SHOCKS, sample_weight=20_000)
    ages = np.array([0, 15_000, 60_000])
    drawn = np.random.default_rng(0).multivariate_normal(model.params_, model.covariance_, 20_000)
    law = stats.weibull_min(drawn[:, :1], scale=drawn[:, 1:])
    shares = (1 - law.sf(ages + 6000) / law.sf(ages)).sum(axis=1)
    found = forecast(model, ages, 6000, sample_weight=10**9).iloc[0][LIMITS] / 1e9
    assert_allclose(found, np.quantile(shares, [0.05, 0.95]), atol=0.1 * shares.std())


def test_the_limits_cover_after_five_failures():
    rng = np.random.default_rng(0)
    covered = []
    while len(covered) < 150:
        lives = rng.weibull(2, 1000)
        failed = lives <= 0.07
        if failed.sum() >= 2:
            model = CensoredWeibullMLE().fit(right_censored(np.minimum(lives, 0.07), failed))
            _, lower, upper = forecast(model, 0.07, 0.07, sample_weight=(~failed).sum()).iloc[0]
            covered.append(lower <= np.sum(lives[~failed] <= 0.14) <= upper)
    assert 0.86 < np.mean(covered) < 0.99


def test_weights_are_repeats():
    weighted = forecast(WEIBULL, [5000, 20_000], [3000, 9000], sample_weight=[40, 25])
    assert_allclose(weighted, forecast(WEIBULL, np.repeat([5000, 20_000], [40, 25]), [3000, 9000]))


def test_a_row_without_units_may_have_any_age():
    found = forecast(stats.uniform(0, 2), [1, 5], 0.5, sample_weight=[10, 0])
    assert_allclose(found["estimate"], 5)


def test_one_model_in_three_forms_gives_one_forecast():
    plain = forecast(WeibullAFT().fit(X, Y), 52, [10, 50], X)
    for model in make_pipeline(StandardScaler(), WeibullAFT()), RoystonParmarRegressor(n_knots=0):
        assert_allclose(forecast(model.fit(X, Y), 52, [10, 50], X), plain, atol=1e-3)


def test_units_that_never_fail_are_left_standing():
    model = KnownShare(0.3).fit(SHOCKS)
    found = forecast(model, [0, 10], np.inf, sample_weight=[1000, 1000]).iloc[0]
    assert_allclose(found["estimate"], 300 + 300 * LIFE.sf(10) / (1 - 0.3 * LIFE.cdf(10)))
    vast = forecast(model, 0, np.inf, sample_weight=10**9).iloc[0][LIMITS] / 1e9
    wanted = special.expit(stats.norm(special.logit(0.3), 0.1).interval(0.9))
    assert_allclose(vast, wanted, rtol=0.01)


def test_the_limits_never_fall_with_the_horizon():
    horizons = 5000 + np.array([3, 0, 2, 1, 5, 4]) / 1000
    found = forecast(WEIBULL, 9000, horizons, sample_weight=10**6)
    assert_allclose(found.index, horizons)
    assert (np.diff(found.sort_index(), axis=0) >= 0).all()


def test_a_fit_without_errors_has_no_limits():
    with pytest.warns(UserWarning, match="is penalised. Set alpha=0"):
        found = forecast(AFTRegressor(alpha=0.1).fit(X, Y), 52, 10, X).iloc[0]
    assert found["estimate"] > 0
    assert found[LIMITS].isna().all()


def test_a_row_that_is_not_identified_has_no_limits():
    with pytest.warns(IdentifiabilityWarning):
        model = WeibullAFT().fit(X.assign(unseen=0), Y)
    units = X[:3].assign(unseen=[0, 1, 0])
    with pytest.warns(IdentifiabilityWarning, match="row 1 of X"):
        assert forecast(model, 52, 10, units)["upper"].isna().all()
    assert forecast(model, 52, 10, units, sample_weight=[9, 0, 9])["upper"].item() > 0


def test_a_fitted_threshold_is_not_taken_as_certain():
    lives = 10 + np.random.default_rng(0).weibull(3, 200)
    model = CensoredMLE("weibull_3p").fit(lives)
    with pytest.warns(UserWarning, match="horizon 9.5 rests on a fitted end"):
        found = forecast(model, 0, [9.5, 11], sample_weight=100)
    assert found["upper"].isna().tolist() == [True, False]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((KaplanMeier().fit(SHOCKS), 0, 1), {}, "needs a parametric"),
        ((WEIBULL, [1, -1], 1), {}, "negative in row 1"),
        ((WEIBULL, [1, np.nan], 1), {}, "ages is NaN in row 1"),
        ((WEIBULL, [np.inf], 1), {}, "infinite in row 0"),
        ((WEIBULL, [], 1), {}, "no units"),
        ((WEIBULL, 1, -1), {}, "must not be negative"),
        ((WEIBULL, [1, 2], 1, X), {}, "each of the 432 rows"),
        ((WEIBULL, pd.Series([1, 2], [1, 0]), 1, X[:2]), {}, "different indexes"),
        ((WEIBULL, [1, 2], 1), {"sample_weight": [1, 2, 3]}, "there are 2 ages"),
        ((WEIBULL, [1, 2], 1), {"sample_weight": [1, 2.5]}, "not a whole number in row 1"),
        ((WEIBULL, 1, 1), {"level": 90}, "between 0 and 1"),
    ],
)
def test_refusals(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        forecast(*arguments, **options)
