import numpy as np
import pandas as pd
import pytest
from numpy import inf

from skcensor import left_censored, right_censored

TIME = [5, 8, 3]


@pytest.mark.parametrize(
    "error", ["#REF!", "#NAME?", "#DIV/0!", "#WERT!", "#NV", "####", "Err:502"]
)
def test_a_spreadsheet_error_is_a_missing_flag(error):
    with pytest.raises(ValueError, match="spreadsheet.*row 2"):
        right_censored(TIME, ["F", "S", error], event_value="F")


@pytest.mark.parametrize(
    ("label", "twin"),
    [
        ("F", "\uff26"),
        ("F", "\ufeffF\u200b"),
        ("E", "\u0415"),
        ("\u0391", "a"),
        ("dead", "d\u0435\u0430d"),
        ("décès", "de\u0301ce\u0300s"),
        ("Отказ", "отказ"),
        (1, "1,0"),
    ],
)
def test_labels_that_look_the_same_are_the_same(label, twin):
    y = right_censored(TIME, [label, "#2", twin], event_value=label)
    assert y.tolist() == [(5, 5), (8, inf), (3, 3)]


def test_a_letter_for_a_digit_is_questioned():
    with pytest.warns(UserWarning, match="letter.*row 2.*event_value"):
        right_censored(TIME, ["1", "0", "l"], event_value=1)
    assert right_censored(TIME, ["1", "0", "l"], event_value=[1, "l"])["upper"][2] == 3


@pytest.mark.parametrize(
    "name", ["CNSR", "censored", "is_censored", "OS.cens", "CuCen", "NonDetect"]
)
def test_a_column_named_for_censoring_is_questioned(name):
    flags = pd.Series([0, 1, 0], name=name)
    with pytest.warns(UserWarning, match=f"{name}.*event_value=0"):
        as_read = right_censored(TIME, flags)
    with pytest.warns(UserWarning, match=f"{name}.*== 0"):
        left_censored(TIME, flags)
    assert as_read.tolist() == right_censored(TIME, flags, event_value=1).tolist()
    assert left_censored(TIME, flags == 0).tolist() == [(5, 5), (-inf, 8), (3, 3)]


@pytest.mark.parametrize("name", ["event", "uncensored", "not_censored", "census", "center", 0])
def test_other_names_are_not(name):
    assert right_censored(TIME, pd.Series([1, 0, 1], name=name))["upper"][1] == inf


def test_booleans_are_questioned_until_they_are_negated():
    table = pd.DataFrame({"time": TIME, "censored": [False, True, False]})
    with pytest.warns(UserWarning, match="censored"):
        right_censored(table["time"], table["censored"])
    assert right_censored(table["time"], ~table["censored"])["upper"][1] == inf


def test_a_remark_column_is_not_blamed_for_its_blanks():
    with pytest.raises(ValueError, match="remark != '<'"):
        left_censored([0.5, 1.2], ["<", np.nan])
