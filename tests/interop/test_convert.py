import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skcensor import (
    CensoredWeibullMLE,
    WeibullAFT,
    as_censored,
    interval_censored,
    left_censored,
    right_censored,
)
from skcensor.datasets import load_galaxolide, load_rossi
from skcensor.interop import to_lifelines, to_scipy, to_sksurv

MIXED = interval_censored([1, 2, -np.inf, 3], [1, np.inf, 4, 5])


def test_round_trips():
    y = right_censored([3, 1, 2], [1, 0, 1])
    assert to_sksurv(y).tolist() == [(True, 3), (False, 1), (True, 2)]
    assert_array_equal(as_censored(to_sksurv(y)), y)
    assert sorted(as_censored(to_scipy(MIXED)).tolist()) == sorted(MIXED.tolist())
    assert to_lifelines(MIXED).to_dict("list") == {
        "lower": [1, 2, 0, 3],
        "upper": [1, np.inf, 4, 5],
    }


def test_entry_at_zero_is_no_truncation():
    y = right_censored([3, 4], [1, 0], entry=[0, 0])
    assert to_sksurv(y)["time"].tolist() == [3, 4]
    assert to_scipy(y).num_censored() == 1


def test_to_lifelines_pairs_rows_by_position():
    X = pd.DataFrame({"age": [50, 60]}, index=[7, 3])
    table = to_lifelines(right_censored([3, 4], [1, 0], entry=[1, -np.inf]), X)
    assert table.loc[3].to_dict() == {"age": 60, "duration": 4, "event": False, "entry": 0}
    assert list(X) == ["age"]
    assert list(to_lifelines(MIXED, np.eye(4)[:, :2])) == ["x0", "x1", "lower", "upper"]
    with pytest.raises(ValueError, match="already has 'duration'"):
        to_lifelines([1, 2], X.rename(columns={"age": "duration"}))


def test_lifelines_fits_the_same_model_to_the_table():
    lifelines = pytest.importorskip("lifelines")
    X, y = load_rossi(return_X_y=True, as_frame=True)
    theirs = lifelines.WeibullAFTFitter().fit(to_lifelines(y, X), "duration", "event")
    assert_allclose(theirs.log_likelihood_, WeibullAFT().fit(X, y).log_likelihood_, atol=1e-6)


def test_scipy_fits_the_same_model():
    y = load_galaxolide().target
    shape, _, scale = stats.weibull_min.fit(to_scipy(y), floc=0)
    assert_allclose([shape, scale], CensoredWeibullMLE().fit(y).params_, rtol=1e-3)


@pytest.mark.parametrize(
    ("convert", "y", "message"),
    [
        (to_sksurv, MIXED, "left- or interval-censored in rows 2 and 3"),
        (to_sksurv, right_censored([3, 4], [1, 0], entry=[0, 1]), "truncated in row 1"),
        (to_scipy, right_censored([3, 4], [1, 0], entry=[0, 1]), "truncated in row 1"),
        (to_scipy, right_censored([3, 4], [1, 1], cutoff=9), "truncated in rows 0 and 1"),
        (to_scipy, interval_censored([1, -np.inf], [1, np.inf]), "no bound at all in row 1"),
        (to_lifelines, right_censored([3, 4], [1, 1], cutoff=9), "right-truncated"),
        (to_lifelines, left_censored([2, 0, -1], [1, 0, 1]), "below zero in rows 1 and 2"),
    ],
)
def test_a_lossy_conversion_is_refused(convert, y, message):
    with pytest.raises(ValueError, match=message):
        convert(y)


@pytest.mark.parametrize("library", ["polars", "pyarrow", None])
def test_numbers_stay_numbers_beside_text(library):
    columns = {"x0": [0.5, 1.5], "x1": ["east", "west"]}
    if library is None:
        X = list(zip(*columns.values(), strict=True))
    else:
        module = pytest.importorskip(library)
        X = module.DataFrame(columns) if library == "polars" else module.table(columns)
    table = to_lifelines([1, 2], X)
    assert table[["x0", "x1"]].to_dict("list") == columns
    assert table["x0"].dtype == float
