import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from skcensor import (
    CensoredMLE,
    CensoredWeibullMLE,
    MiddleCensoredEM,
    QuantileWeibull,
    fit_many,
    interval_censored,
    right_censored,
)
from tests.samples import CENSORINGS, LIFETIMES, draw


def assert_equals_single_fits(estimator, table, samples):
    for (_, row), (y, weights) in zip(table.iterrows(), samples, strict=True):
        try:
            model = clone(estimator).fit(y, sample_weight=weights)
        except ValueError as error:
            assert str(error).startswith(row["status"])
            assert row.drop("status").isna().all()
            continue
        assert row["status"] == "ok"
        names = model.param_names_
        assert_allclose(row[names].astype(float), model.params_, rtol=1e-8)
        errors = row[[f"se_{name}" for name in names]].astype(float)
        assert_allclose(errors, model.standard_errors_, rtol=1e-6)
        assert_allclose(row["log_likelihood"], model.log_likelihood_, rtol=1e-10)


@pytest.fixture
def no_single_fits(monkeypatch):
    monkeypatch.setattr("skcensor._many.table._fit_apart", None)


@pytest.mark.usefixtures("no_single_fits")
@pytest.mark.parametrize("kind", CENSORINGS)
@pytest.mark.parametrize("family", [*LIFETIMES, "normal"])
def test_replicates_equal_single_fits(family, kind):
    _, y = draw("lognormal" if family == "normal" else family, kind, (6, 120), 0)
    weights = np.random.default_rng(1).choice([0, 0.5, 1, 3], y.shape)
    model = CensoredMLE(family)
    assert_equals_single_fits(model, fit_many(model, y), [(row, None) for row in y])
    table = fit_many(model, y, sample_weight=weights)
    assert_equals_single_fits(model, table, zip(y, weights, strict=True))


@pytest.mark.parametrize(
    ("model", "kind"),
    [
        (CensoredWeibullMLE(), "right"),
        (CensoredMLE("gamma"), "mixed"),
        (CensoredMLE("lognormal"), "status"),
        (QuantileWeibull(), "right"),
        (QuantileWeibull(weighting="gls"), "right"),
        (MiddleCensoredEM(), "middle"),
        (CensoredWeibullMLE(bias_correction=True, covariance="robust"), "right"),
    ],
)
@pytest.mark.parametrize("weighted", [False, True])
def test_ragged_groups_equal_single_fits(model, kind, weighted, monkeypatch):
    monkeypatch.setattr("skcensor._many.samples._CHUNK_CELLS", 200)
    rng = np.random.default_rng(2)
    _, y = draw("weibull", kind, 700, 0)
    groups = pd.Series(rng.geometric(0.2, len(y)), name="part")
    weights = rng.choice([0.5, 1, 2], len(y)) if weighted else None
    table = fit_many(model, y, groups=groups, sample_weight=weights)
    assert table.index.name == "part"
    assert table.index.tolist() == sorted(set(groups))
    masks = [(groups == label).to_numpy() for label in table.index]
    assert_equals_single_fits(
        model, table, [(y[m], weights[m] if weighted else None) for m in masks]
    )
    assert 0 < (table["status"] != "ok").sum() < len(table) / 2


@pytest.mark.parametrize("model", [CensoredWeibullMLE(), CensoredMLE("gamma"), QuantileWeibull()])
def test_a_bad_sample_leaves_the_others_unharmed(model):
    time = np.tile([3.0, 5, 8, 13, 21], (6, 1))
    event = np.ones(time.shape, dtype=bool)
    event[1], time[2], time[3, 2], time[4, 0] = False, 7.0, -8.0, 0.0
    y = right_censored(time, event)
    table = fit_many(model, y)
    for status, word in zip(
        table["status"], ["ok", "no events", "tied", "negative", "zero", "ok"], strict=True
    ):
        assert word in status
    assert_equals_single_fits(model, table, [(row, None) for row in y])


@pytest.mark.usefixtures("no_single_fits")
def test_long_samples_and_shared_weights():
    _, y = draw("weibull", "right", (30, 2500), 0)
    weights = np.arange(2500) % 3
    for model in CensoredWeibullMLE(), QuantileWeibull():
        table = fit_many(model, y, sample_weight=weights)
        assert_equals_single_fits(model, table, [(row, weights) for row in y])


def test_workers_and_joint_labels():
    _, y = draw("weibull", "middle", 120, 0)
    groups = pd.DataFrame({"site": np.arange(120) % 2, "analyte": list("abc") * 40})
    table = fit_many(MiddleCensoredEM(), y, groups=groups, n_jobs=2)
    assert table.index.names == ["site", "analyte"]
    assert_allclose(table["shape"], fit_many(CensoredWeibullMLE(), y, groups=groups)["shape"], 1e-5)


def test_stopping_short_is_a_status():
    _, y = draw("weibull", "mixed", (2, 50), 0)
    assert fit_many(CensoredWeibullMLE(max_iter=1), y)["status"].str.contains("stopped short").all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "1-D y with groups"),
        ({"groups": [1, 2]}, "2 labels"),
        ({"groups": ["a", None, "a"]}, "missing in row 1"),
    ],
)
def test_bad_groups(options, message):
    with pytest.raises(ValueError, match=message):
        fit_many(CensoredWeibullMLE(), interval_censored([1, 2, 3], [1, 2, 4]), **options)


def test_bad_settings_raise_while_bad_samples_keep_the_columns():
    y = right_censored(np.ones((2, 3)), False)
    with pytest.raises(ValueError, match="Unknown distribution"):
        fit_many(CensoredMLE("weibul"), y)
    table = fit_many(MiddleCensoredEM(), y)
    assert table.columns.equals(fit_many(CensoredMLE(), y).columns)
    assert table["status"].str.contains("no events").all()


def test_a_flat_ridge_is_not_taken_for_a_maximum():
    lower, upper = [7.3, 0, 7.8, 0, 0, 8.8], [np.inf, 8.7, np.inf, 11, 15.5, 15.2]
    y = interval_censored(lower, upper, entry=[5, 0, 6.6, 0, 0, 6.3])
    assert "keeps rising" in fit_many(CensoredMLE("loglogistic"), y[None])["status"][0]


def test_groups_in_another_librarys_table():
    table = pytest.importorskip("polars").DataFrame({"make": list("aaabbb"), "size": [1] * 6})
    fits = fit_many(CensoredMLE("exponential"), [1, 2, 3, 4, 5, 6], groups=table)
    assert fits.index.tolist() == [("a", 1), ("b", 1)]
    assert_allclose(fits["scale"], [2, 5])
