"""Data without a finite, unique maximum get a named cause; data with one get no alarm."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from skcensor import (
    AFTRegressor,
    CensoredMLE,
    CensoredWeibullMLE,
    MiddleCensoredEM,
    WeibullAFT,
    interval_censored,
    left_censored,
    right_censored,
)
from skcensor.exceptions import IdentifiabilityWarning, NoFiniteEstimateError
from tests.samples import LIFETIMES, draw

INF = np.inf
MODELS = [AFTRegressor(name) for name in LIFETIMES]
MODELS += [MiddleCensoredEM(name) for name in ("weibull", "gamma", "exponential")]
SHAPED = [model for model in MODELS if model.distribution != "exponential"]


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize("covariate", [False, True])
@pytest.mark.parametrize(
    ("y", "cause"),
    [
        (right_censored([1, 2, 3], [0, 0, 0]), "no events"),
        (left_censored([1, 2, 3], [0, 0, 0]), "left-censored"),
        (interval_censored([0, 0, 0], [INF] * 3), "nothing to fit"),
    ],
)
def test_one_sided_data(model, covariate, y, cause):
    with pytest.raises(NoFiniteEstimateError, match=cause):
        model.fit([[1], [3], [2]] if covariate else None, y)


@pytest.mark.parametrize("model", [*SHAPED, CensoredWeibullMLE()], ids=repr)
@pytest.mark.parametrize(
    ("lower", "upper", "cause"),
    [
        ([5, 5, 5], [5, 5, 5], "shrinks"),
        ([2, 5, 5], [INF, INF, 5], "shrinks"),
        ([1, 2, 0], [4, 3, 9], "shrinks"),
        ([0, 5, 5], [5, 9, INF], "shrinks"),
        ([0, 0, 3, 7], [1, 4, INF, INF], "grows without bound"),
    ],
)
def test_degenerate_spread(model, lower, upper, cause):
    with pytest.raises(NoFiniteEstimateError, match=cause):
        model.fit(interval_censored(lower, upper))


def test_only_rows_with_weight_count():
    with pytest.raises(NoFiniteEstimateError, match="no events"):
        CensoredWeibullMLE().fit(right_censored([1, 2, 3], [1, 0, 0]), sample_weight=[0, 1, 1])


def test_the_exponential_needs_no_spread():
    assert_allclose(CensoredMLE("exponential").fit([5.0, 5.0]).scale_, 5)


@pytest.mark.parametrize("model", SHAPED, ids=repr)
@pytest.mark.parametrize("case", ["exact line", "line through intervals", "wide", "falling"])
def test_degenerate_spread_with_covariates(model, case):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 400 if case == "wide" else 2))
    t, cause = np.exp(X[:, 0] - X[:, 1]), "spread shrinks to zero.*alpha"
    if case == "falling":
        seen, cause = rng.uniform(1, 3, 300), "grows without bound"
        failed = rng.random(300) < 1.2 - 0.35 * seen
        y = interval_censored(np.where(failed, 0, seen), np.where(failed, seen, INF))
    elif case == "line through intervals":
        y = interval_censored(t * rng.uniform(0.5, 1, 300), t * rng.uniform(1, 2, 300))
    else:
        y = t * (rng.random(300) if case == "wide" else 1)
    with pytest.raises(NoFiniteEstimateError, match=cause):
        model.fit(X, y)


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize(
    ("extra", "named"),
    [
        (lambda X: 7.3, ["extra"]),
        (lambda X: X["b"], ["b", "extra"]),
        (lambda X: 1e6 * X["a"] - 1e6 * X["c"] + 5e8, ["a", "c", "extra"]),
    ],
)
def test_collinear_columns(model, extra, named):
    X, y = draw(p=3)
    X = pd.DataFrame(X, columns=list("abc"))
    clean = AFTRegressor(model.distribution).fit(X, y)
    with pytest.warns(IdentifiabilityWarning, match="'extra' are not identified") as caught:
        table = model.fit(X.assign(extra=extra), y).summary()
    assert [name for name in table.index if repr(name) in str(caught[0].message)] == named
    assert table.index[table["std_error"].isna()].tolist() == named
    assert_allclose(model.predict(X.assign(extra=extra)), clean.predict(X), rtol=1e-5)
    assert_allclose(model.aic_, clean.aic_)
    rest = [name for name in "abc" if name not in named]
    assert_allclose(table["std_error"][rest], clean.summary()["std_error"][rest], rtol=1e-4)


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize("side", ["right", "left"])
@pytest.mark.parametrize("reference", [False, True])
def test_a_group_censored_on_one_side(model, side, reference):
    X, y = draw(n=200)
    group = np.arange(200) < 12
    y[group] = (9, INF) if side == "right" else (0, 9)
    rest = AFTRegressor(model.distribution).fit(X[~group], y[~group])
    X = pd.DataFrame(X, columns=["a", "b"]).assign(group=group != reference)
    with pytest.warns(IdentifiabilityWarning, match="column 'group' are infinite"):
        table = model.fit(X, y).summary()
    unknown = ["intercept"] * reference + ["group"]
    assert table.index[table["std_error"].isna()].tolist() == unknown
    assert model.converged_
    assert_allclose(model.log_likelihood_, rest.log_likelihood_, rtol=1e-9)
    assert_allclose(table["std_error"][["a", "b"]], rest.standard_errors_[1:3], rtol=1e-4)
    predicted = model.predict(X)
    assert_allclose(predicted[~group], rest.predict(X.to_numpy(float)[~group, :2]), rtol=1e-5)
    assert np.isfinite(predicted).all()
    assert ((predicted[group] > 9) == (side == "right")).all()


def test_a_fold_survives_a_rare_category():
    _, y = draw(kind="right", p=0)
    X = np.array(["rare"] + ["a", "b"] * 74 + ["a"])[:, None]
    pipeline = make_pipeline(OneHotEncoder(handle_unknown="ignore"), WeibullAFT())
    with pytest.warns(IdentifiabilityWarning):
        assert np.isfinite(cross_val_score(pipeline, X, y, error_score="raise")).all()


def test_nearly_collinear_columns_raise_no_alarm():
    _, y = draw(n=400, p=0)
    year = np.random.default_rng(0).uniform(1990, 2020, (400, 1))
    raw, centred = (WeibullAFT().fit(x ** [1, 2, 3], y) for x in (year, year - 2005))
    # Rounding year**3 changes its own contribution by 1e-9.
    assert_allclose(raw.log_likelihood_, centred.log_likelihood_, rtol=1e-9)
    assert_allclose(raw.standard_errors_[3], centred.standard_errors_[3], rtol=1e-3)


@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal"])
def test_truncation_that_leaves_only_a_power_law(family):
    """A tail heavier than Pareto's is fitted ever better as the spread grows."""
    t = np.exp(np.random.default_rng(0).weibull(0.6, 300))
    with pytest.raises(NoFiniteEstimateError, match="keeps rising"):
        CensoredMLE(family).fit(right_censored(t, True, entry=1))


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma"])
def test_a_group_whose_spread_and_location_run_off_together(family):
    """In the second group, the share that has failed is no higher at the later inspections."""
    seen = np.tile([1.0, 2, 4, 8], 2).repeat(5)
    failed = np.arange(40) % 5 < np.repeat([1, 2, 3, 4, 2, 1, 1, 1], 5)
    y = interval_censored(np.where(failed, 0, seen), np.where(failed, seen, INF))
    with pytest.raises(NoFiniteEstimateError, match="keeps rising as the spread"):
        AFTRegressor(family, shape_features=[0]).fit(np.c_[np.arange(40) >= 20], y)


def test_a_search_that_stalls_deep_in_a_tail_names_a_cause():
    X = np.c_[[1, 0, 1, 1, 1, 0], [-0.632, 0.617, -1.083, 0.569, -0.56, -0.861]]
    y = interval_censored(
        [0, 9.124, 0, 8.101, 5.099, 4.806],
        [6.081, INF, 3.112, 8.101, INF, 4.806],
        entry=[5.455, 4.896, 2.416, 6.859, 3.951, 3.479],
        cutoff=[6.853, INF, 5.226, 8.263, INF, 8.103],
    )
    with pytest.raises(NoFiniteEstimateError, match="keeps rising"):
        WeibullAFT().fit(X, y)


def test_a_rising_density_under_a_cutoff_has_no_exponential_fit():
    with pytest.raises(NoFiniteEstimateError, match="keeps rising"):
        CensoredMLE("exponential").fit(right_censored([0.4, 0.7, 0.9], True, cutoff=1))


@pytest.mark.parametrize("sign", [1, -1])
def test_generalized_gamma_with_a_hard_edge(sign):
    t = np.linspace(0.02, 1, 50) ** sign
    with pytest.raises(NoFiniteEstimateError, match=f"q goes to {'-' * (sign < 0)}infinity"):
        AFTRegressor("generalized_gamma").fit(t)


def test_a_shape_feature_that_isolates_one_event():
    _, y = draw(kind="none", p=0)
    with pytest.raises(NoFiniteEstimateError, match="shape_features"):
        WeibullAFT(shape_features=[0]).fit(np.eye(len(y), 1), y)


@pytest.mark.parametrize("model", [CensoredWeibullMLE, WeibullAFT, MiddleCensoredEM, CensoredMLE])
def test_stopping_short_warns(model):
    X, y = draw(kind="right")
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        fitted = model(max_iter=1).fit(X, y)
    assert not fitted.converged_
    assert fitted.n_iter_ == 1


@pytest.mark.parametrize("dtype", ["f8", "f4"])
def test_a_column_that_is_constant_but_for_rounding(dtype):
    _, y = draw(p=0)
    X = np.random.default_rng(0).dirichlet([1, 1, 1], len(y)).astype(dtype).sum(1, keepdims=True)
    assert np.ptp(X) > 0
    with pytest.warns(IdentifiabilityWarning, match="constant"):
        model = WeibullAFT().fit(X, y)
    assert_allclose(model.predict(X), WeibullAFT().fit(y).predict()[0])


@pytest.mark.parametrize("silent", "abc")
def test_only_the_group_without_events_is_named_among_full_dummies(silent):
    X = pd.get_dummies(pd.Series(list("abc") * 30))
    y = right_censored(np.random.default_rng(0).weibull(1.5, 90), ~X[silent])
    with pytest.warns(IdentifiabilityWarning) as caught:
        WeibullAFT().fit(X, y)
    assert f"column '{silent}' are infinite" in str(caught[1].message)


def test_three_classes_cannot_fix_three_parameters():
    y = interval_censored([0, 1, 2], [1, 2, INF])
    with pytest.raises(NoFiniteEstimateError, match="two distinct bounds"):
        AFTRegressor("generalized_gamma").fit(y, sample_weight=[10, 20, 30])
