"""The boosted model, against simulated truths and identities."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skcensor import AdditiveRegressor, BoostedRegressor, interval_censored, right_censored
from skcensor._models.boosting.gradients import Heights
from skcensor._models.spline.links import LINKS
from skcensor.distributions._analytic.spline import Spline
from skcensor.distributions._laws.spline import SplineLaws
from skcensor.target._bounds import read_bounds
from tests.samples import censor, draw, scipy_log_likelihood

lightgbm = pytest.importorskip("lightgbm")
QUICK = {"random_state": 0, "learning_rate": 0.3, "n_iter_no_change": 5}


def simulate(n, kind="right", spread_varies=False, seed=0):
    """Two features interact, and the third may set the spread. Also gives the true law."""
    rng = np.random.default_rng(seed)
    X = rng.uniform(-1, 1, (n, 4))
    sigma = 0.4 * np.exp(spread_varies * X[:, 2])
    law = stats.weibull_min(1 / sigma, scale=np.exp(1.5 * X[:, 0] * X[:, 1] + 0.5 * X[:, 0]))
    return X, censor(rng, law.rvs(n, random_state=rng), kind), law


@pytest.mark.parametrize("link", LINKS)
def test_the_derivatives_are_those_of_the_predicted_laws(link):
    _, y = draw(kind="window", n=40, p=0)
    spline = Spline(np.array([0.0, 1.5, 3.0]), np.array([-2.5, 1.0, -0.02]))
    family = LINKS[link].family
    predictors = np.random.default_rng(0).normal(0, 0.3, (2, 40))

    def rows(at):
        return SplineLaws(family, 40, spline, -at[0], np.exp(at[1])).log_likelihood(y)[:, 0]

    with np.errstate(all="ignore"):
        found = Heights(read_bounds(y, positive=True), spline, family).gradients(predictors)
        assert_allclose(found.value, rows(predictors), atol=1e-10)
        for k, step in enumerate(1e-4 * np.eye(2)[:, :, None]):
            up, down = rows(predictors + step), rows(predictors - step)
            assert_allclose(found.slopes[k], (up - down) / 2e-4, atol=1e-5)
            # In 1 / spread, the second derivative is that in the log spread plus the first.
            curvature = (up + down - 2 * found.value) / 1e-8 + k * found.slopes[k]
            assert_allclose(found.curvatures[k], np.abs(curvature), atol=1e-4)


@pytest.mark.parametrize(("kind", "spread_varies"), [("interval", False), ("right", True)])
def test_it_comes_close_to_the_truth_where_the_additive_model_cannot(kind, spread_varies):
    X, y, _ = simulate(2000, kind, spread_varies)
    X_new, y_new, law = simulate(3000, kind, spread_varies, seed=1)
    truth = scipy_log_likelihood(law, y_new).mean()
    model = BoostedRegressor(**QUICK).fit(X, y)
    additive = AdditiveRegressor().fit(X, y)
    assert truth - model.score(X_new, y_new) < (truth - additive.score(X_new, y_new)) / 3
    assert model.learned_spread_ == spread_varies
    assert model.feature_importances_[3] < model.feature_importances_[:2].min() / 3
    assert_allclose(model.feature_importances_.sum(), 1)
    assert_allclose(model.validation_score_[-1], model.score(X_new, y_new), atol=0.1)


def test_truncated_rows_give_the_whole_population():
    X, y, law = simulate(5000, "none")
    entry = np.random.default_rng(1).uniform(0, 1.2, 5000)
    seen = y["lower"] > entry
    late = right_censored(y["lower"][seen], True, entry=entry[seen])
    errors = np.log(BoostedRegressor(**QUICK).fit(X[seen], late).predict(X) / law.median())
    assert abs(errors.mean()) < 0.06 and errors.std() < 0.2


def test_without_a_helpful_tree_it_is_the_additive_model():
    X, y = draw(n=30)
    model = BoostedRegressor().fit(X, y)
    assert model.best_iteration_ == 0
    assert_allclose(model.predict(X), AdditiveRegressor().fit(X, y).predict(X), rtol=1e-6)


@pytest.mark.parametrize("early_stopping", [True, False])
def test_every_quantile_obeys_a_monotone_constraint(early_stopping):
    X, y, _ = simulate(800, spread_varies=True)
    X = pd.DataFrame(X, columns=list("abcd"))
    settings = {"learn_spread": True, "early_stopping": early_stopping, "max_iter": 25}
    model = BoostedRegressor(monotonic_cst={"a": -1, "c": 1}, **settings, **QUICK).fit(X, y)
    assert model.learned_spread_
    for name, sign in ("a", -1), ("c", 1):  # the data go against both
        grid = X.iloc[np.arange(10).repeat(30)].assign(
            **{name: np.tile(np.linspace(-2, 2, 30), 10)}
        )
        quantiles = model.predict_distribution(grid).ppf([0.01, 0.5, 0.99]).reshape(10, 30, 3)
        assert (sign * np.diff(np.log(quantiles), axis=1) > -1e-9).all()


def test_gaps_and_categories_interact():
    rng = np.random.default_rng(0)
    site = rng.choice(list("abcdef"), 1500)
    is_gap = rng.random(1500) < 0.5
    X = pd.DataFrame(
        {"site": pd.Categorical(site), "x": np.where(is_gap, np.nan, rng.random(1500))}
    )
    location = np.where(np.isin(site, list("ace")) == is_gap, 1.0, -1.0)
    model = BoostedRegressor(**QUICK).fit(X, np.exp(location + rng.normal(0, 0.5, 1500)))
    assert np.abs(np.log(model.predict(X)) - location).mean() < 0.15
    reordered = X.assign(site=X["site"].cat.reorder_categories(list("fedcba")))
    assert_allclose(model.predict(reordered), model.predict(X))


def test_a_table_of_counts_is_boosted_as_its_units_are():
    cells = np.array([(a, b, k) for a in (0, 1) for b in (0, 1) for k in range(4)], dtype=float)
    edges = np.array([0, 0.5, 1, 2, np.inf])
    y = interval_censored(edges[cells[:, 2].astype(int)], edges[cells[:, 2].astype(int) + 1])
    law = stats.weibull_min(2, scale=np.where(cells[:, 0] == cells[:, 1], 0.8, 1.6))
    counts = (500 * (law.cdf(y["upper"]) - law.cdf(y["lower"]))).round()
    model = BoostedRegressor(**QUICK).fit(cells[:, :2], y, counts)
    assert_allclose(model.predict_distribution(cells[:, :2]).sf(1), law.sf(1), atol=0.03)


def test_causes_of_failure_change_nothing():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(150, 2))
    times = np.ceil(5 * rng.weibull(2, 150) * np.exp(X[:, 0] * X[:, 1] / 2))  # with many ties
    model = BoostedRegressor(early_stopping=False, max_iter=5, random_state=0)
    plain = model.fit(X, right_censored(times, True)).predict(X)
    labelled = right_censored(times, True, cause=rng.choice(["seal", "wear"], 150))
    assert_allclose(model.fit(X, labelled).predict(X), plain, rtol=1e-9)


def test_a_seed_repeats_the_fit_on_any_number_of_threads(capsys):
    X, y, _ = simulate(600)
    settings = {"early_stopping": False, "max_iter": 2}
    first = BoostedRegressor(random_state=0, **settings).fit(X, y)
    assert capsys.readouterr() == ("", "")
    again = BoostedRegressor(n_jobs=2, verbose=True, random_state=0, **settings).fit(X, y)
    assert "Boosting" in capsys.readouterr().err
    assert_array_equal(again.predict(X), first.predict(X))
    other = BoostedRegressor(random_state=1, **settings).fit(X, y)
    assert not np.allclose(other.predict(X), first.predict(X))


def test_one_model_has_the_trees_asked_for_and_is_pickled_as_text():
    X, y, _ = simulate(600)
    model = BoostedRegressor(early_stopping=False, max_iter=7, max_leaf_nodes=3).fit(X, y)
    stored = pickle.dumps(model)
    assert b"lightgbm." not in stored and b"sklearn.preprocessing" not in stored
    (text,), spread = model.__getstate__()["_forests"]
    trees = lightgbm.Booster(model_str=text).dump_model()["tree_info"]
    assert [tree["num_leaves"] for tree in trees] == [3] * 7 and not spread
    assert model.n_iter_ == model.best_iteration_ == 7 and not len(model.validation_score_)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"learning_rate": 0}, "above 0"),
        ({"max_iter": 1.5}, "max_iter"),
        ({"monotonic_cst": [1]}, "each of the 2 features"),
        ({"monotonic_cst": {"age": 1}}, "monotonic_cst holds 'age', but the columns"),
        ({"monotonic_cst": [1, 0], "categorical_features": [0]}, "levels have no order"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        BoostedRegressor(**settings).fit(*draw(n=20))
