import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skcensor import as_censored, interval_censored, left_censored, parse_censored, right_censored

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
dd = pytest.importorskip("dask.dataframe")

TABLE = pd.DataFrame(
    {
        "lower": [1.0, 2, 3, 4, 5, 6],
        "upper": pd.array([1, None, 5, 4, None, 8], dtype="Int64"),
        "entry": [0, 1, np.nan, 2, 2, 0],
        "state": ["dead", "alive", "alive", "alive", "Dead", "alive"],
        "span": pd.to_timedelta([1, 2, 3, 4, 5, 6], "D"),
        "cell": ["<0,5", "ND", "1,234", "2,500", "3-5", "7+"],
    }
)
CALLS = [
    lambda t: right_censored(t["lower"], t["state"], event_value="dead", entry=t["entry"]),
    lambda t: right_censored(t["span"], True, unit="h", cutoff=t["lower"] * 24),
    lambda t: left_censored(t["lower"], t["lower"] > 2),
    lambda t: interval_censored(t["lower"], t["upper"].fillna(20), cutoff=20),
    lambda t: interval_censored(t["lower"], t["upper"]),
    lambda t: parse_censored(t["cell"], decimal=",", limit=t["lower"]),
    lambda t: as_censored(t),
    lambda t: as_censored(t["lower"]),
    lambda t: as_censored(as_censored(t)),
]


def never(*args, **kwargs):
    raise AssertionError("computed at call time")


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    "rows", [lambda t: t, lambda t: t[t["lower"] > 2]], ids=["all", "filtered"]
)
def test_lazy_targets_equal_eager_ones(call, rows):
    frame = rows(dd.from_pandas(TABLE, npartitions=3))
    with dask.config.set(scheduler=never):
        y = call(frame)
    expected = call(rows(TABLE))
    assert isinstance(y, da.Array)
    assert (y.numblocks, y.dtype) == ((3,), expected.dtype)
    assert_array_equal(y.compute(scheduler="sync"), expected, strict=True)


def test_arrays_keep_the_chunks_of_the_first():
    time = np.arange(1.0, 8)
    y = right_censored(da.from_array(time, chunks=3), da.from_array(time > 4, chunks=2))
    assert y.chunks == ((3, 3, 1),)
    assert_array_equal(y.compute(), right_censored(time, time > 4))


def test_parquet_gives_a_block_for_each_partition(tmp_path):
    dd.from_pandas(TABLE, npartitions=3).to_parquet(tmp_path)
    y = as_censored(dd.read_parquet(tmp_path))
    assert [len(block.compute()) for block in y.blocks] == [2, 2, 2]


def test_an_error_names_its_partition():
    y = as_censored(dd.from_pandas(TABLE, npartitions=3)["entry"])
    with pytest.raises(ValueError, match="row 0.*partition 1; row numbers count within"):
        y.compute()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: right_censored(t["lower"], np.ones(6)), "event must be a Dask Series"),
        (lambda t: right_censored(t["lower"], da.ones(6, chunks=3)), "same partitions"),
        (lambda t: right_censored(da.ones(5), da.ones(6)), "same length"),
        (lambda t: right_censored(da.ones((2, 3)), True), "one-dimensional"),
        (lambda t: right_censored(t["lower"].max(), True), "plain scalar"),
        (lambda t: as_censored(t[["lower", "entry"]]), "right_censored"),
        (lambda t: parse_censored(t["cell"]), "decimal="),
    ],
)
def test_what_cannot_be_lazy_is_refused_at_once(call, message):
    with dask.config.set(scheduler=never), pytest.raises(ValueError, match=message):
        call(dd.from_pandas(TABLE, npartitions=3))
