import pickle
import runpy
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcensor import (
    CensoredMLE,
    CensoredWeibullMLE,
    MatchingEstimator,
    MiddleCensoredEM,
    QuantileWeibull,
    WeibullAFT,
    interval_censored,
    right_censored,
)
from skcensor.datasets import load_galaxolide, load_motorettes, load_shock_absorbers
from skcensor.inference import goodness_of_fit
from skcensor.nonparametric import KaplanMeier
from tests.reference import reference_json

STUDY = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "goodness_of_fit_study.py"))
SAMPLE = np.random.default_rng(0).weibull(1.7, 40) * 300
SHOCKS = load_shock_absorbers().target
KICKS = [109, 65, 22, 3, 1]  # von Bortkiewicz's deaths by horse kick, from 0 to 4


def run(model, *data, n_resamples=19, **options):
    return goodness_of_fit(model, *data, n_resamples=n_resamples, random_state=0, **options)


def test_dataplot_anderson_darling():
    x = reference_json("published.json")["dataplot"]["inputs"]["program2_weibbury"]
    model = CensoredWeibullMLE().fit(x)
    refitted, given = (run(model, x, n_resamples=2999, refit=refit) for refit in (True, False))
    assert refitted.statistic == pytest.approx(0.29226, abs=1e-5)
    assert given.statistic == pytest.approx(refitted.statistic, rel=1e-12)
    # Three standard errors of 2,999 resamples.
    assert refitted.pvalue == pytest.approx(0.638, abs=0.027)
    assert given.pvalue == pytest.approx(0.942, abs=0.013)


@pytest.mark.parametrize("statistic", ["ad", "ks", "cvm"])
def test_complete_data_agree_with_scipy(statistic):
    x = SAMPLE.round(-1) + 5  # with ties
    options = {"statistic": statistic, "n_mc_samples": 999, "random_state": 0}
    theirs = stats.goodness_of_fit(stats.expon, x, known_params={"loc": 0}, **options)
    ours = run(CensoredMLE("exponential").fit(x), x, statistic=statistic, n_resamples=999)
    assert ours.statistic == pytest.approx(theirs.statistic, rel=1e-10)
    assert stats.ks_2samp(ours.null_distribution, theirs.null_distribution).pvalue > 0.001


def test_a_frozen_distribution_is_fully_specified():
    law = stats.weibull_min(1.5, scale=330)
    result = run(law, SAMPLE, statistic="ks", n_resamples=499)
    assert result.pvalue == pytest.approx(stats.kstest(SAMPLE, law.cdf).pvalue, abs=0.067)


def test_a_common_truncation_gives_the_classical_statistic_of_the_truncated_law():
    x = stats.truncnorm(1, 3).rvs(30, random_state=0)
    result = run(stats.norm(), interval_censored(x, x, entry=1, cutoff=3), statistic="cvm")
    assert result.statistic == pytest.approx(stats.cramervonmises(x, "truncnorm", (1, 3)).statistic)


def test_censored_statistics_equal_their_definitions():
    lower = np.array([0.2, 0.5, 0.0, 0.3, 0.7, 0.35, 0.9])
    upper = np.array([0.2, 1.0, 0.4, 0.6, 0.7, 0.8, 1.0])
    entry, weights = np.array([0, 0.1, 0, 0.3, 0.6, 0, 0.2]), np.array([1, 2, 1, 3, 1, 1, 2])
    u = (np.arange(200_000)[:, None] + 0.5) / 200_000
    spread = np.clip((u - lower) / np.maximum(upper - lower, 1e-12), 0, 1)
    for window in np.zeros(7), entry:
        gap = (spread - np.clip((u - window) / (1 - window), 0, 1)) @ weights / 11
        wanted = {"ks": abs(gap).max(), "cvm": 11 * np.mean(gap**2)}
        wanted["ad"] = 11 * np.mean(gap**2 / (u * (1 - u))[:, 0])
        y = interval_censored(lower, upper, entry=window)
        for name, value in wanted.items():
            found = run(stats.uniform(), y, statistic=name, sample_weight=weights, n_resamples=1)
            assert found.statistic == pytest.approx(value, rel=1e-4)


def test_chi_square_of_grouped_counts_is_pearsons():
    edges, counts = np.array([0, 1, 2, 3, 5, np.inf]), np.array([21, 43, 36, 41, 9])
    y = interval_censored(edges[:-1], edges[1:])
    model = CensoredWeibullMLE().fit(y, sample_weight=counts)
    wanted = stats.chisquare(counts, 150 * np.diff(model.distribution_.cdf(edges)), ddof=2)
    result = run(model, y, statistic="chi2", sample_weight=counts, n_resamples=999)
    assert result.statistic == pytest.approx(wanted.statistic)
    assert result.pvalue == pytest.approx(wanted.pvalue, abs=0.05)


def test_chi_square_of_counts_pools_the_tail():
    model = CensoredMLE("poisson").fit(np.arange(5), sample_weight=KICKS)
    expected = 200 * np.diff(stats.poisson(0.61).cdf([-1, 0, 1, 2, np.inf]))
    table = run(model, np.arange(5), statistic="chi2", sample_weight=KICKS)
    raw = run(model, np.repeat(np.arange(5), KICKS), statistic="chi2")
    wanted = stats.chisquare([109, 65, 22, 4], expected).statistic
    assert table.statistic == pytest.approx(wanted, rel=1e-5)
    assert_allclose(raw.null_distribution, table.null_distribution)


def test_discrete_null_distribution_is_chi_square():
    y, counts = interval_censored([0, 1, 2, 2], [0, 1, 2, np.inf]), [300, 370, 215, 115]
    result = run(stats.poisson(1.2), y, statistic="chi2", sample_weight=counts, n_resamples=999)
    assert stats.kstest(result.null_distribution, stats.chi2(3).cdf).pvalue > 0.001


def test_overdispersed_counts_are_rejected():
    x = stats.nbinom(2, 0.3).rvs(150, random_state=0)
    assert run(CensoredMLE("poisson").fit(x), x, statistic="chi2").pvalue == pytest.approx(0.05)


def test_a_billion_grouped_units_are_not_expanded():
    edges = np.array([0, 0.5, 1, 2, np.inf])
    counts = np.random.default_rng(0).multinomial(10**9, np.diff(stats.expon.cdf(edges)))
    y = interval_censored(edges[:-1], edges[1:])
    assert (
        run(CensoredWeibullMLE().fit(y, sample_weight=counts), y, sample_weight=counts).pvalue
        > 0.05
    )


def test_weights_are_repeated_rows():
    counts = np.arange(38) % 3
    model = CensoredWeibullMLE().fit(SHOCKS, sample_weight=counts)
    weighted, repeated = run(model, SHOCKS, sample_weight=counts), run(model, SHOCKS.repeat(counts))
    assert weighted.statistic == pytest.approx(repeated.statistic)
    assert_allclose(weighted.null_distribution, repeated.null_distribution)


def test_p_values_are_uniform_under_the_model():
    designs = enumerate(STUDY["DESIGNS"])
    p = np.array(
        [STUDY["p_values"](name, STUDY["WEIBULL"], 50, 8, seed=at) for at, name in designs]
    )
    # Each p-value has the mean 0.525 and the standard deviation 0.29; allow three errors.
    assert_allclose(p.mean(axis=1), 0.525, atol=3 * 0.29 / np.sqrt(8))
    assert p.mean() == pytest.approx(0.525, abs=3 * 0.29 / np.sqrt(p.size))
    assert stats.binomtest(np.count_nonzero(p <= 0.05), p.size, 0.05).pvalue > 0.01


@pytest.mark.parametrize("design", STUDY["DESIGNS"])
def test_a_wrong_model_is_rejected(design):
    shares, edges = [8, 0.2, 8, 0.2, 4], [0.1, 0.2, 0.6, 0.7, 1.9, 2.3]
    three_causes = stats.rv_histogram((shares, edges), density=False).freeze()
    assert STUDY["p_values"](design, three_causes, 600, 1).item() == pytest.approx(0.05)


def test_a_seed_gives_the_same_result_for_any_number_of_workers():
    model = CensoredWeibullMLE().fit(SHOCKS)
    alone = run(model, SHOCKS, n_resamples=120)
    with joblib.parallel_config(backend="threading"):
        shared = run(model, SHOCKS, n_resamples=120, n_jobs=2)
    assert_allclose(alone.null_distribution, shared.null_distribution, rtol=1e-10)
    assert pickle.loads(pickle.dumps(shared)).pvalue == pytest.approx(alone.pvalue)


def test_pipelines_and_named_shape_features():
    X, y = load_motorettes(return_X_y=True, as_frame=True)
    plain = WeibullAFT(shape_features=list(X.columns)).fit(X, y)
    scaled = make_pipeline(StandardScaler(), WeibullAFT(shape_features="all")).fit(X, y)
    ours, theirs = run(plain, X, y), run(scaled, X, y)
    assert ours.statistic == pytest.approx(theirs.statistic, rel=1e-5)
    assert ours.pvalue == pytest.approx(theirs.pvalue)


@pytest.mark.parametrize(
    "model", [MiddleCensoredEM(), WeibullAFT(), CensoredWeibullMLE(covariance="expected")], ids=repr
)
def test_every_route_to_the_same_fit_gives_the_same_test(model):
    y = load_galaxolide().target
    wanted = run(CensoredWeibullMLE().fit(y), y, n_resamples=9)
    found = run(model.fit(y), None, y, n_resamples=9)
    assert_allclose(found.null_distribution, wanted.null_distribution, rtol=1e-3)


@pytest.mark.parametrize("model", [QuantileWeibull(), MatchingEstimator("weibull")], ids=repr)
def test_other_estimators_are_refitted_by_their_own_method(model):
    result = run(model.fit(SAMPLE), pd.Series(SAMPLE), statistic="ks")
    assert result.statistic == pytest.approx(stats.kstest(SAMPLE, model.distribution_.cdf)[0])
    assert result.pvalue > 0.05


def test_values_on_an_estimated_end_of_the_support_are_left_out():
    x = np.sort(np.random.default_rng(1).uniform(3, 5, 30))
    known = {"loc": x[0], "scale": np.ptp(x)}
    inner = stats.goodness_of_fit(stats.uniform, x[1:-1], known_params=known, n_mc_samples=1)
    result = run(CensoredMLE("uniform").fit(x), x, n_resamples=5)
    assert result.statistic == pytest.approx(inner.statistic * 28 / 30, rel=1e-6)
    assert np.isfinite(result.null_distribution).all()


@pytest.mark.parametrize("outside", [-1.0, 2.0])
def test_an_impossible_value_is_infinitely_far(outside):
    result = run(stats.uniform(), [0.2, 0.5, outside])
    assert (result.statistic, result.pvalue) == pytest.approx((np.inf, 0.05))


def test_angles_may_be_given_on_any_turn():
    x = stats.vonmises(2, loc=3).rvs(40, random_state=0)
    model = CensoredMLE("von_mises").fit(x)
    near, far = (run(model, x + turn, refit=False).statistic for turn in (0, 2 * np.pi))
    assert near == pytest.approx(far)
    assert near < 1


def test_failed_resamples_are_counted():
    y = right_censored([1.0, 2, 2, 2, 2, 2], [1, 0, 0, 0, 0, 0])
    with pytest.warns(UserWarning, match="of 99 resamples could not be refitted"):
        result = run(CensoredWeibullMLE().fit(y), y, n_resamples=99)
    assert 20 < result.n_failed == 99 - len(result.null_distribution)


def test_a_model_of_other_data_is_refitted_with_a_warning():
    with pytest.warns(UserWarning, match="not fitted to these data"):
        result = run(CensoredWeibullMLE().fit(SHOCKS), SAMPLE)
    assert result.statistic == pytest.approx(
        run(CensoredWeibullMLE().fit(SAMPLE), SAMPLE).statistic
    )


def test_progress_is_drawn_only_on_request(capsys):
    run(stats.expon(), SAMPLE)
    assert not capsys.readouterr().err
    run(stats.expon(), SAMPLE, progress=True)
    assert "19/19" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistic": "shapiro"}, "statistic must be one of"),
        ({"n_resamples": 0}, "n_resamples must be"),
        ({"sample_weight": np.full(38, 0.5)}, "not a whole number in rows 0"),
        ({"model": KaplanMeier().fit(SHOCKS)}, "needs a parametric"),
        ({"y": None}, "needs the observations"),
        ({"y": right_censored([0, 0], [0, 0])}, "nothing to test"),
        ({"y": interval_censored([1, 1], [1e9, 1e9]), "statistic": "chi2"}, "one class"),
    ],
)
def test_bad_input(options, message):
    usual = {"model": CensoredWeibullMLE().fit(SHOCKS), "y": SHOCKS, "refit": False}
    with pytest.raises(ValueError, match=message):
        goodness_of_fit(**usual | options)


def test_a_window_that_the_model_holds_impossible_is_refused():
    y = right_censored([0.5, 5, 6], [1, 1, 1], entry=[0, 3, 3])
    with pytest.raises(ValueError, match="truncation window of row 2"):
        goodness_of_fit(stats.uniform(), y, sample_weight=[1, 0, 1])


def test_an_unfitted_model_is_refused():
    with pytest.raises(NotFittedError):
        goodness_of_fit(CensoredWeibullMLE(), SHOCKS)
