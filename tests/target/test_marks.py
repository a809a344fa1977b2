"""Decimal and thousands marks, across every column that may come as text."""

import pandas as pd
import pytest
from numpy import inf

from skcensor import (
    interval_censored,
    left_censored,
    multiply_left_censored,
    parse_censored,
    right_censored,
)
from skcensor.target._columns import check_weights

READERS = {
    "time": lambda cells, **options: right_censored(cells, True, **options)["lower"],
    "entry": lambda cells, **options: right_censored(1e9, True, entry=cells, **options)["entry"],
    "cutoff": lambda cells, **options: right_censored(0.01, 1, cutoff=cells, **options)["cutoff"],
    "value": lambda cells, **options: left_censored(cells, False, **options)["upper"],
    "upper": lambda cells, **options: interval_censored(0, cells, **options)["upper"],
    "observed": lambda cells, **options: multiply_left_censored(cells, [], [], **options)["upper"],
    "limit": lambda cells, **options: parse_censored("ND", limit=cells, **options)["upper"],
}
each_reader = pytest.mark.parametrize("read", READERS.values(), ids=READERS)


@each_reader
def test_a_cell_or_the_caller_settles_the_mark(read):
    assert read(["1.250", "0.125"]).tolist() == [1.25, 0.125]
    assert read(["1.250", "12.3456"]).tolist() == [1.25, 12.3456]
    assert read(["1.250", "1.5"]).tolist() == [1.25, 1.5]
    assert read(["1.250", "0,5"]).tolist() == [1250, 0.5]
    assert read(["1,250", "0.5"]).tolist() == [1250, 0.5]
    assert read(["1.250", "980"], decimal=".").tolist() == [1.25, 980]
    assert read(["1.250", 1.125], decimal=",").tolist() == [1250, 1.125]


@each_reader
def test_a_mark_in_doubt_is_questioned(read):
    with pytest.warns(UserWarning, match=r"'1.250' \(row 1\).*decimal="):
        assert read(["980", "1.250"]).tolist() == [980, 1.25]
    with pytest.raises(ValueError, match=r"'1,250' \(row 1\).*decimal="):
        read(["980", "1,250"])
    with pytest.raises(ValueError, match="mixes decimal marks"):
        read(["0.5", "0,5"])
    with pytest.raises(ValueError, match="decimal must be"):
        read(["1"], decimal=";")


def test_one_column_settles_the_mark_of_the_others():
    assert interval_censored(["0,5"], ["1.250"]).tolist() == [(0.5, 1250)]
    assert right_censored(["1.250"], True, entry=["0.5"]).tolist() == [(1.25, 1.25, 0.5)]
    assert parse_censored(["ND", "1.250,5"], limit="1.000")["upper"].tolist() == [1000, 1250.5]
    assert parse_censored(["ND", "1,250"], limit="0,5")["upper"].tolist() == [0.5, 1.25]


@pytest.mark.parametrize("decimal", [None, ","])
def test_limits_that_can_only_have_points_keep_them(decimal):
    y = parse_censored(["ND", "ND", "1,2"], limit=["0.5", "1.000", ""], decimal=decimal)
    assert y["upper"].tolist() == [0.5, 1, 1.2]


def test_number_cells_of_a_workbook_read_as_text_are_questioned():
    with pytest.warns(UserWarning, match=r"'1.125' \(row 1\).*dtype=object.*decimal=','"):
        assert parse_censored(["<0,5", "1.125", "12"])["upper"].tolist() == [0.5, 1125, 12]
    with pytest.warns(UserWarning, match="of limit.*dtype=object"):
        assert parse_censored(["<0,5", "ND"], limit="1.125")["upper"].tolist() == [0.5, 1.125]
    with pytest.raises(ValueError, match="dtype=object"):
        right_censored(["0,5", "1.125"], True)
    assert parse_censored(["<0,5", "1.125", "2.500"])["upper"].tolist() == [0.5, 1125, 2500]
    assert parse_censored(["<0,5", 1.125])["upper"].tolist() == [0.5, 1.125]


def test_weights_as_text():
    assert check_weights(["1.250", "0,5"], (2,)).tolist() == [1250, 0.5]
    with pytest.warns(UserWarning, match="sample_weight as numbers"):
        assert check_weights(["1.250", "3"], (2,)).tolist() == [1.25, 3]


def test_a_star_is_an_open_bound():
    y = interval_censored(["*", "100", "nan"], ["100", " * ", "inf"])
    assert y.tolist() == [(-inf, 100), (100, inf), (-inf, inf)]
    with pytest.raises(ValueError, match="time is missing"):
        right_censored(["*"], True)


def test_partitions_do_not_each_infer_a_mark():
    dd = pytest.importorskip("dask.dataframe")
    time = dd.from_pandas(pd.Series(["0,5", "1.250"]), npartitions=2)
    assert right_censored(time, True, decimal=",").compute()["lower"].tolist() == [0.5, 1250]
    with pytest.raises(ValueError, match="Dask column.*decimal="):
        right_censored(time, True).blocks[0].compute()
