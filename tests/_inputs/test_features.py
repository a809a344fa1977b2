import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from skcensor import CensoredWeibullMLE, WeibullAFT
from skcensor._inputs.features import read_features
from skcensor._utils import dense

LIFE = np.random.default_rng(0).weibull(2, 30)


def pandas_frame(levels):
    return pd.DataFrame({"plant": pd.Categorical(np.resize(levels, 30))})


def polars_frame(levels):
    pl = pytest.importorskip("polars")
    return pl.DataFrame(
        {"plant": pl.Series(np.resize(levels, 30).astype(str)).cast(pl.Categorical)}
    )


def dask_frame(levels):
    dd = pytest.importorskip("dask.dataframe")
    return dd.from_pandas(pandas_frame(levels), npartitions=1)


def dask_frame_of_unknown_levels(levels):
    return dask_frame(levels).astype(int).astype("category")


@pytest.mark.parametrize(
    "frame", [pandas_frame, polars_frame, dask_frame, dask_frame_of_unknown_levels]
)
def test_a_category_of_numbers_is_questioned_unless_it_is_a_dummy(frame):
    with pytest.warns(UserWarning, match="'plant'.*OneHotEncoder.*float"):
        model = WeibullAFT().fit(frame([3, 7, 12]), LIFE)
    as_numbers = WeibullAFT().fit(pandas_frame([3, 7, 12]).astype(float), LIFE)
    assert_allclose(model.coef_, as_numbers.coef_, rtol=1e-6)
    assert WeibullAFT().fit(frame([0, 1]), LIFE).converged_


def test_booleans_and_unused_columns_are_not_questioned():
    assert WeibullAFT().fit(pandas_frame([True, False]), LIFE).converged_
    assert CensoredWeibullMLE().fit(pandas_frame([3, 7, 12]), LIFE).converged_


@pytest.mark.parametrize(
    ("dtype", "stays_sparse"),
    [
        (pd.SparseDtype(bool, False), True),
        (pd.SparseDtype(int, 0), True),
        (pd.SparseDtype(bool, True), False),
        (pd.SparseDtype(float, 1.0), False),
        (pd.SparseDtype(float, np.nan), False),
    ],
)
def test_sparse_frames_keep_their_values(dtype, stays_sparse):
    values = np.array([[1, 0], [0, 1], [1, 1]])
    frame = pd.DataFrame(values.astype(dtype.subtype)).astype(dtype)
    assert sparse.issparse(read_features(frame)) == stays_sparse
    assert_array_equal(dense(read_features(frame)), values)
    assert_array_equal(read_features(frame.assign(age=2.0))[:, :2], values)


def test_gaps_in_a_sparse_frame_are_not_zeros():
    frame = pd.DataFrame({"load": pd.arrays.SparseArray([1.0, np.nan])})
    with pytest.raises(ValueError, match="row 1, in column 'load'"):
        read_features(frame)
