import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

from skcensor import (
    AFTRegressor,
    CensoredMLE,
    CensoredWeibullMLE,
    MiddleCensoredEM,
    QuantileWeibull,
    WeibullAFT,
)
from skcensor.nonparametric import KaplanMeier
from skcensor.simulation import TypeICensoring, TypeIICensoring, _study, run_study
from skcensor.simulation._scenario import Scenario

MEASURES = ["mean", "bias", "std", "mse", "coverage", "relative_efficiency"]
PAIR = {"ML": CensoredWeibullMLE(), "Q": QuantileWeibull()}
# A user's own law, which is a Weibull but has the name of another.
NAMESAKE = type(stats.weibull_min)(a=0, name="gamma")


@pytest.mark.parametrize("method", ["wald", "normal"])
def test_the_exponential_agrees_with_exact_theory(method):
    # With r failures under type II censoring, the estimate is gamma with shape r.
    r, scale = 8, 3
    row = run_study(
        CensoredMLE("exponential"),
        distribution=stats.expon(scale=scale),
        n_samples=20,
        censoring=TypeIICensoring(r),
        n_replicates=20_000,
        level=0.9,
        method=method,
        random_state=0,
    ).loc["CensoredMLE", "scale"]
    ratio, step = stats.gamma(r, scale=1 / r), np.array([-1, 1]) * stats.norm.ppf(0.95) / r**0.5
    ends = np.exp(step) if method == "wald" else 1 / (1 - step)
    exact = [scale, 0, scale / r**0.5, scale**2 / r, np.diff(ratio.cdf(ends))[0], 1]
    for name, value in zip(MEASURES, exact, strict=True):
        assert abs(row[name] - value) <= 4 * row[f"{name}_mcse"] < 0.07
    assert (row["true"], row["n_failed"], row["failure"]) == (scale, 0, "")


def test_monte_carlo_errors_agree_with_the_bootstrap():
    table, fits = run_study(PAIR, n_replicates=3000, return_estimates=True, random_state=0)
    rows = np.random.default_rng(0).integers(3000, size=(400, 3000))
    best, ours = (fits.loc[name, "shape"].to_numpy()[rows] for name in PAIR)
    errors = fits.loc["Q", "se_shape"].to_numpy()[rows]
    resampled = [
        ours.mean(axis=1),
        ours.mean(axis=1) - 1.5,
        ours.std(axis=1),
        np.mean((ours - 1.5) ** 2, axis=1),
        np.mean(np.abs(np.log(ours / 1.5)) < 1.96 * errors / ours, axis=1),
        best.var(axis=1) / ours.var(axis=1),
    ]
    row = table.loc["Q", "shape"]
    for name, values in zip(MEASURES, resampled, strict=True):
        assert row[f"{name}_mcse"] == pytest.approx(values.std(), rel=0.15)
        assert row[name] == pytest.approx(values.mean(), abs=values.std() / 4)


def test_failed_fits_are_counted_and_left_out():
    table, fits = run_study(
        CensoredMLE("exponential"),
        distribution="exponential",
        n_samples=5,
        censoring=TypeICensoring(0.2),
        n_replicates=2000,
        return_estimates=True,
        random_state=0,
    )
    row = table.iloc[0]
    assert row["n_failed"] / 2000 == pytest.approx(np.exp(-1), abs=0.04)
    assert "no events" in row["failure"]
    assert row["mean"] == pytest.approx(fits.query("status == 'ok'")["scale"].mean())


@pytest.mark.parametrize("n_features", [0, 1])
def test_an_estimator_that_always_fails_keeps_its_rows(n_features):
    models = [WeibullAFT(), WeibullAFT(max_iter=1)]
    table = run_study(
        dict(enumerate(models)), n_features=n_features, n_replicates=3, random_state=0
    )
    assert table.groupby("estimator")["n_failed"].max().tolist() == [0, 3]
    assert table.loc[1, MEASURES].isna().all(axis=None)
    assert table.loc[1, "failure"].str.contains("stopped short").all()
    with pytest.raises(ValueError, match="alpha must be"):
        run_study(WeibullAFT(alpha=-1), n_features=n_features, n_replicates=3)


def test_an_infinite_coefficient_is_a_failure_unless_penalised():
    table = run_study(
        {"plain": WeibullAFT(), "ridge": WeibullAFT(alpha=0.1)},
        n_samples=30,
        features=[stats.bernoulli(0.05)],
        n_replicates=30,
        random_state=0,
    )
    assert 0 < table.loc[("plain", "x0"), "n_failed"] < 30
    assert table.loc[("plain", "x0"), "std"] < 2
    assert table.loc[("ridge", "x0"), "n_failed"] == 0
    assert np.isnan(table.loc[("ridge", "x0"), "coverage"])


@pytest.mark.parametrize(
    ("estimator", "settings", "truth"),
    [
        (WeibullAFT(), {"scale": np.e, "coef": [2]}, {"intercept": 1, "x0": 2, "shape": 1.5}),
        (WeibullAFT(), {"scale": np.e}, {"intercept": 1, "shape": 1.5}),
        (
            AFTRegressor("normal"),
            {"distribution": stats.norm(3, 2), "coef": [1]},
            {"intercept": 3, "x0": 1, "scale": 2},
        ),
        (
            AFTRegressor("normal"),
            {"coef": [1]},
            dict.fromkeys(["intercept", "x0", "scale"], np.nan),
        ),
        (CensoredMLE("gamma"), {"distribution": stats.gamma(a=2)}, {"shape": 2, "scale": 1}),
        (CensoredMLE("gamma"), {"distribution": "exponential"}, {"shape": 1, "scale": 1}),
        (CensoredMLE("exponential"), {"shape": 1, "scale": 2}, {"scale": 2}),
        (CensoredMLE("gamma"), {}, {"shape": np.nan, "scale": np.nan}),
        (CensoredMLE("gamma"), {"distribution": NAMESAKE(3)}, {"shape": np.nan, "scale": np.nan}),
        (CensoredMLE("poisson"), {"distribution": "poisson", "mu": 4}, {"mu": 4}),
    ],
)
def test_true_values_are_given_only_where_names_mean_the_same(estimator, settings, truth):
    table = run_study(estimator, n_replicates=3, random_state=0, **settings).droplevel(0)
    assert table["true"].to_dict() == pytest.approx(truth, nan_ok=True)
    assert table["mean"].notna().all()
    assert table["coverage"].isna().equals(table["true"].isna())


def test_estimators_see_the_same_samples_and_stay_unfitted():
    models = [WeibullAFT(), MiddleCensoredEM()]
    table = run_study(models, n_features=1, n_replicates=5, random_state=0)
    assert_allclose(table.loc["MiddleCensoredEM", "mean"], table.loc["WeibullAFT", "mean"], 1e-4)
    assert not hasattr(models[0], "params_")
    alone = run_study(models[1], n_features=1, n_replicates=5, random_state=0)
    assert_allclose(alone["mean"], table.loc["MiddleCensoredEM", "mean"], rtol=1e-10)


def test_a_seed_gives_the_same_result_for_any_n_jobs(capsys):
    serial = run_study(PAIR, n_replicates=50, random_state=3)
    assert capsys.readouterr().err == ""
    parallel = run_study(PAIR, n_replicates=50, random_state=3, n_jobs=2, progress=True)
    assert_frame_equal(serial, parallel, rtol=1e-10, atol=1e-12)
    assert capsys.readouterr().err.endswith("50/50\n")
    other = run_study(PAIR, n_replicates=50, random_state=4)
    assert not np.allclose(other["mean"], serial["mean"])


def test_samples_are_drawn_in_bounded_batches(monkeypatch):
    drawn, draw = [], Scenario.draw

    def counted(self, replicates, rng):
        drawn.extend(replicates)
        return draw(self, replicates, rng)

    monkeypatch.setattr(Scenario, "draw", counted)
    monkeypatch.setattr(_study, "_BATCH_CELLS", 300)
    run_study(CensoredWeibullMLE(), n_samples=100, n_replicates=100)
    assert (max(drawn), sum(drawn)) == (3, 100)


@pytest.mark.parametrize(
    ("estimators", "settings", "message"),
    [
        ({}, {}, "empty"),
        (KaplanMeier(), {}, "parametric"),
        ([WeibullAFT(), WeibullAFT()], {}, "dict"),
        (PAIR, {"n_replicates": 1}, "n_replicates"),
        (PAIR, {"level": 95}, "level"),
        (PAIR, {"level": 1}, "strictly"),
        (PAIR, {"method": "profile"}, "method"),
    ],
)
def test_bad_settings_are_refused(estimators, settings, message):
    with pytest.raises(ValueError, match=message):
        run_study(estimators, **settings)


def test_the_true_scale_under_a_gauge_length_is_that_of_unit_length():
    """Four unit lengths in series have S**4, so at a shape of 2 they have half the scale."""
    model = CensoredMLE("weibull", gauge_length=4)
    table = run_study(model, n_samples=300, n_replicates=5, shape=2, scale=3, random_state=0)
    assert_allclose(table["true"], [2, 6])
    assert_allclose(table["mean"], [2, 6], rtol=0.1)
