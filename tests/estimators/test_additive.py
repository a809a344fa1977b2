"""The additive model, against simulated truths, a likelihood written with SciPy, and identities."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcensor import AdditiveRegressor, WeibullAFT, right_censored
from skcensor._models.additive.penalties import Contrasts, Penalties
from skcensor._solvers.newton import Derivatives
from skcensor.exceptions import IdentifiabilityWarning
from skcensor.plotting import EffectDisplay
from tests.samples import censor

SHAPE = 1.5


def log_ratios(X):
    """The true log hazard ratio of each feature."""
    return pd.DataFrame(
        {
            "wave": np.sin(np.pi * X["wave"]),
            "skewed": 0.5 * np.log(X["skewed"]),
            "site": X["site"].map({"a": 0.0, "b": 0.8, "c": -0.4}).astype(float),
            "noise": 0.0,
        }
    )


def simulate(n, kind="right", seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "wave": rng.uniform(-1, 1, n),
            "skewed": rng.lognormal(size=n),
            "site": pd.Categorical(rng.choice(list("abc"), n)),
            "noise": rng.normal(size=n),
        }
    )
    t = (rng.exponential(size=n) / np.exp(log_ratios(X).sum(axis=1).to_numpy())) ** (1 / SHAPE)
    return X, censor(rng, t, kind)


@pytest.mark.parametrize("kind", ["right", "interval"])
def test_it_finds_the_link_and_the_effects_within_their_limits(kind):
    X, y = simulate(3000, kind)
    model = AdditiveRegressor().fit(X, y)
    assert model.link_ == "hazard"
    for name, table in model.effects(n_points=20).groupby("feature"):
        rows = X.iloc[[0] * len(table)].assign(**{name: table["value"].tolist()})
        truth = log_ratios(rows)[name].to_numpy() - log_ratios(X)[name].mean()
        errors = np.abs(table["effect"] - truth)
        assert errors.median() < 0.08 and (errors < 3 * table["std_error"]).mean() >= 0.9


def test_the_table_of_effects_is_what_predictions_use():
    X, y = simulate(300)
    X.loc[:40, ["skewed", "site"]] = np.nan
    model = AdditiveRegressor("hazard").fit(X, y)
    for name, table in model.effects(n_points=5).groupby("feature"):
        rows = X.iloc[[50] * len(table)].assign(**{name: table["value"].tolist()})
        log_hazards = np.log(model.predict_distribution(rows).cumulative_hazard(0.7))
        assert_allclose(np.diff(log_hazards), np.diff(table["effect"]), atol=1e-9)
        assert table["value"].isna().sum() == (name in ("skewed", "site"))
    assert model.effects(2)["value"].tolist()[:3] == ["a", "b", "c"]
    with pytest.raises(ValueError, match="features holds 'sight', but the columns"):
        model.effects("sight")


def test_a_wild_value_has_no_wild_effect():
    X, y = simulate(300)
    model = AdditiveRegressor().fit(X, y)
    edge = X[:1].assign(skewed=X["skewed"].quantile(0.99))
    assert_allclose(model.predict(edge.assign(skewed=1e9)), model.predict(edge))


def test_noise_features_are_shrunk_more_than_those_that_matter():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(500, 20))
    t = np.exp(0.7 * X[:, 0] ** 2 + X[:, 1]) * rng.weibull(SHAPE, 500)
    freedom = AdditiveRegressor("hazard").fit(X, t).feature_degrees_of_freedom_
    assert freedom[0] > 4 and freedom[2:].mean() < 1.5


def test_many_weak_features_are_not_overfitted():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1060, 40))
    t = rng.weibull(SHAPE, 1060)
    model = AdditiveRegressor().fit(X[:60], t[:60])
    assert model.score(X[60:], t[60:]) > WeibullAFT().fit(t[:60]).score(t[60:]) - 0.1


def test_the_ridge_maximises_the_marginal_likelihood_of_a_normal_model():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 150))
    y = X @ rng.normal(0, 0.2, 150) + rng.normal(size=400)
    one = np.zeros(1, dtype=int)
    contrasts = Contrasts(slice(None), np.ones(150), np.empty((0, 150)))
    penalties = Penalties(contrasts, one.repeat(150), one, one + 10.0, one > 0)
    at_zero = Derivatives(0.0, X.T @ y, -X.T @ X - 10 * np.eye(150))
    (ridge,) = penalties.update(penalties.first_ridges(), np.zeros(150), at_zero)

    variances, axes = np.linalg.eigh(X @ X.T)
    best = optimize.minimize_scalar(
        lambda r: -stats.norm.logpdf(y @ axes, scale=np.sqrt(1 + variances / r)).sum(),
        bounds=(1, 1000),
    )
    assert_allclose(ridge, best.x, rtol=0.01)


def test_late_entry_is_allowed_for():
    X, y = simulate(4000, "none")
    entry = np.random.default_rng(1).uniform(0, 1, 4000)
    seen = y["lower"] > entry
    late = right_censored(y["lower"][seen], True, entry=entry[seen])
    model = AdditiveRegressor().fit(X[seen], late)
    true_medians = (np.log(2) / np.exp(log_ratios(X).sum(axis=1))) ** (1 / SHAPE)
    assert abs(np.log(model.predict(X) / true_medians).mean()) < 0.05


def test_mass_that_no_window_sees_is_questioned():
    t = np.random.default_rng(0).lognormal(size=4000)
    with pytest.warns(
        IdentifiabilityWarning, match=r"mass outside \(2, inf\].*remaining"
    ) as caught:
        AdditiveRegressor("normal").fit(right_censored(t[t > 2], True, entry=2))
    assert caught[0].filename == __file__


def test_the_plot_draws_the_table_under_a_pipelines_names():
    figure = pytest.importorskip("matplotlib.figure").Figure(dpi=50)
    X, y = simulate(300)
    X.loc[:40, "site"] = np.nan
    model = AdditiveRegressor().fit(X, y)
    display = EffectDisplay.from_estimator(model, ["wave", "site"], ax=figure.subplots(1, 2))
    assert_allclose(display.lines_[0].get_ydata(), model.effects("wave", n_points=100)["effect"])
    assert [label.get_text() for label in display.axes_[1].get_xticklabels()] == ["a", "b", "c"]

    pipeline = make_pipeline(StandardScaler(), AdditiveRegressor()).fit(X[["wave", "noise"]], y)
    display = EffectDisplay.from_estimator(pipeline)
    assert [ax.get_xlabel() for ax in display.axes_] == ["wave", "noise"]
    pytest.importorskip("matplotlib.pyplot").close(display.figure_)
    figure.draw_without_rendering()
    with pytest.raises(ValueError, match="no table of effects"):
        EffectDisplay.from_estimator(WeibullAFT().fit(y))
