import io

import numpy as np
import pandas as pd
import pytest
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal

from skcensor import (
    CensoredMLE,
    MiddleCensoredEM,
    QuantileWeibull,
    RoystonParmarRegressor,
    WeibullAFT,
    as_censored,
    fit_many,
    interval_censored,
    metrics,
    right_censored,
)
from skcensor.inference import goodness_of_fit, rank_test, residuals, weibayes
from skcensor.interop import to_lifelines, to_sksurv
from skcensor.model_selection import CensoredKFold, univariate_scores
from skcensor.nonparametric import KaplanMeier, Turnbull
from skcensor.target._causes import read_causes, shown_causes
from tests.causes import draw

TEXT = right_censored([1, 2, 3, 4], [1, 1, 1, 0], entry=0.5, cause=["wear", "Ölleck", None, "x"])
NUMBERS = interval_censored([1, 2, 3, 4], [1, 5, 3, inf], cause=[10, 2, nan, 0])


def test_a_survivor_and_an_unknown_cause_have_no_label():
    assert TEXT.dtype.names == ("lower", "upper", "entry", "cause")
    assert TEXT["cause"].tolist() == ["wear", "Ölleck", "", ""]
    assert NUMBERS["cause"].tolist() == ["10", "2", "", ""]
    assert as_censored(TEXT) is TEXT


@pytest.mark.parametrize(
    "cause",
    [
        [1, None, 2.0],
        ["1", " n/a", "2 "],
        [b"1", b"", b"2"],
        pd.array([1, None, 2], dtype="Int64"),
        pd.Series(["1", None, "2"], dtype="category"),
        pd.Series(["1", None, "2"], dtype="string"),
        np.ma.array([1, 7, 2], mask=[0, 1, 0]),
    ],
)
def test_labels_in_any_column(cause):
    assert right_censored([1, 2, 3], True, cause=cause)["cause"].tolist() == ["1", "", "2"]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ([10, 2], [2, 10]),
        ([1.5, -1], [-1, 1.5]),
        (["007", "10"], ["007", "10"]),
        ([2, "a"], ["2", "a"]),
    ],
)
def test_causes_are_numbers_only_if_all_spell_one(labels, expected):
    _, found = read_causes(right_censored([1, 2], True, cause=labels))
    assert shown_causes(found).tolist() == expected


@pytest.mark.parametrize("y", [TEXT, NUMBERS], ids=["text", "numbers"])
@pytest.mark.parametrize("form", ["npy", "csv", "parquet", "records"])
def test_saving(y, form):
    file = io.BytesIO()
    if form == "npy":
        np.save(file, y, allow_pickle=False)
        restored = np.load(io.BytesIO(file.getvalue()))
    elif form == "csv":
        restored = pd.read_csv(io.StringIO(pd.DataFrame(y).to_csv(index=False)))
    elif form == "parquet":
        pytest.importorskip("pyarrow")
        pd.DataFrame(y).to_parquet(file)
        restored = pd.read_parquet(file)
    else:
        restored = pd.DataFrame(y).to_records()
    assert_array_equal(as_censored(restored), y, strict=True)


def test_joining_keeps_the_longer_labels():
    parts = [right_censored([1], 1, cause=3), right_censored([2, 3], [1, 0], cause="corrosion")]
    assert as_censored(np.concatenate(parts))["cause"].tolist() == ["3", "corrosion", ""]


def test_faults_are_still_found():
    with pytest.raises(ValueError, match=r"cause has shape \(1,\)"):
        right_censored([1, 2], [1, 1], cause=["a"])
    with pytest.raises(ValueError, match="entry is not below cutoff in row 0"):
        right_censored([1], [1], entry=3, cutoff=2, cause="a")


def test_dask_partitions_with_labels_of_different_lengths():
    dd = pytest.importorskip("dask.dataframe")
    table = pd.DataFrame({"lower": [1, 2, 3, 4], "upper": [1, inf, 3, 5.0]})
    table["cause"] = ["a", None, "corrosion", None]
    lazy = as_censored(dd.from_pandas(table, npartitions=2))
    assert_array_equal(lazy.compute(), as_censored(table))
    assert_allclose(CensoredMLE().fit(lazy).params_, CensoredMLE().fit(table).params_)
    with pytest.raises(ValueError, match="longer than 64 characters in rows 0 and 1"):
        as_censored(dd.from_pandas(table[2:].assign(cause="a" * 65), npartitions=1)).compute()


def test_everything_else_takes_the_time_to_any_failure():
    X, y = draw(n=60)
    y = interval_censored(y["lower"], y["upper"], cause=y["cause"])
    plain = interval_censored(y["lower"], y["upper"])
    model = WeibullAFT().fit(X, plain)
    estimators = [WeibullAFT(), CensoredMLE("gamma"), QuantileWeibull(), MiddleCensoredEM()]
    estimators += [RoystonParmarRegressor(), KaplanMeier(), Turnbull()]
    scorers = [getattr(metrics, name) for name in metrics.__all__ if name.endswith("scorer")]

    def results(y):
        yield from (estimator.fit(X, y).score(X, y) for estimator in estimators)
        yield from (scorer(model, X, y) for scorer in scorers)
        yield residuals(model, X, y)
        yield goodness_of_fit(model, X, y, n_resamples=3, random_state=0).null_distribution
        yield rank_test(y, X[:, 0] > 0).pvalue
        yield weibayes(y)["lower"]
        yield univariate_scores(X, y)
        yield fit_many(CensoredMLE(), y, groups=X[:, 0] > 0)["shape"]
        yield next(CensoredKFold().split(y))[1]
        yield to_lifelines(y).to_numpy(float)
        yield to_sksurv(y)["time"]

    for found, expected in zip(results(y), results(plain), strict=True):
        assert_allclose(found, expected, rtol=1e-12)
