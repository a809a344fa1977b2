import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import inf

from skcensor import as_censored, parse_censored

quick = settings(derandomize=True, database=None, deadline=None, max_examples=300)


@pytest.mark.parametrize(
    ("cells", "row"),
    [
        (["12.1", " +12.10\u00a0", "12,1", "=12.1", "1.21E+1", "\ufeff12.1", 12.1], (12.1, 12.1)),
        (["1e-3", "0.001", "0,001", ".001", "1,000e-3"], (0.001, 0.001)),
        (["-2", "−2", -2], (-2, -2)),
        (["1,234.5", "1.234,5", "1\u202f234,5", "1'234.5"], (1234.5, 1234.5)),
        (["1,234,567", "1.234.567", "1 234 567"], (1234567, 1234567)),
        (["<0.5", "< 0,5", "≤0.5", "<=\u00a0.5", "ND (<0.5)", "nd<0,5", "＜０．５"], (-inf, 0.5)),
        ([">100", "≥ 100", ">=100", "100+", "100 +", "(100, inf)", "[100;∞["], (100, inf)),
        (["3-5", "3–5", "3 — 5", "3 to 5", "(3, 5]", "(3,5]", "(3,5)", "]3;5]"], (3, 5)),
        (["1,5-2,5", "(1,5; 2,5]", "(1,5, 2,5]", "(1.5,2.5]", "15e-1-25e-1"], (1.5, 2.5)),
        (["-5--3", "-5 - -3", "−5 to −3", "(-5,-3]"], (-5, -3)),
        (["BLQ (<0.5)", "ND(0.5)", "<LOQ (0,5)", "ND [MDL=0.5]", "less than 0.5"], (-inf, 0.5)),
        (["0.5 U", "0,5U", "<0.5 U", "0.5 UJ", "0.5-", "(*, 0.5]"], (-inf, 0.5)),
        (["1.2 J", "1,2J", "1.2 J+", "1.2 (J)"], (1.2, 1.2)),
        (["greater than 100", ">ULOQ (100)", "100-*"], (100, inf)),
    ],
)
def test_spellings(cells, row):
    for cell in cells:
        assert parse_censored([cell]).tolist() == [row], cell


@pytest.mark.parametrize(
    "form",
    [
        list,
        np.array,
        lambda v: np.array(v, "S"),
        lambda v: pd.Series(v, dtype="string"),
        lambda v: pd.Series(v, dtype="category"),
        lambda v: pytest.importorskip("polars").Series(v),
    ],
)
def test_kinds_of_column(form):
    assert parse_censored(form(["<1", "2", "<1"])).tolist() == [(-inf, 1), (2, 2), (-inf, 1)]


def test_numbers_mix_with_text_and_keep_their_value():
    y = parse_censored([[1.234, "<0,5"], ["1.234", 7]], decimal=",")
    assert y.tolist() == [[(1.234, 1.234), (-inf, 0.5)], [(1234, 1234), (7, 7)]]
    assert parse_censored(np.array([1.234])).tolist() == [(1.234, 1.234)]


@pytest.mark.parametrize(
    ("others", "decimal", "value"),
    [([], ",", 1.234), ([], ".", 1234), (["<0,5"], None, 1.234), (["2.5+"], None, 1234)],
)
def test_the_column_or_the_caller_settles_the_mark(others, decimal, value):
    assert parse_censored(["1,234", *others], decimal=decimal)["lower"][0] == value


def test_named_limits():
    below = ["<MRL", "<PQL", "< LOR", "≤LOD", "Below Detection Limit", "below reporting limit", "U"]
    y = parse_censored([*below, "Present Above Quantification Limit"], limit=[2] * 7 + [9])
    assert y.tolist() == [(-inf, 2)] * 7 + [(9, inf)]


def test_limits_fill_only_cells_that_name_none():
    y = parse_censored(["ND", "< LOD", "n.d.", "<2", "3"], limit=0.5)
    assert y["upper"].tolist() == [0.5, 0.5, 0.5, 2, 3]
    y = parse_censored(["<LOD", "<LOQ", "3"], limit=[0.5, 1.5, None])
    assert y.tolist() == [(-inf, 0.5), (-inf, 1.5), (3, 3)]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["7", "1,234"], {}, "'1,234'.*row 1.*decimal="),
        (["7", "1.234"], {}, "'1.234'.*row 1.*decimal="),
        (["0.5", "0,5"], {}, "mixes decimal marks.*row 0.*row 1"),
        (["0,5"], {"decimal": "."}, "'0,5'.*row 0"),
        (["(0,5)"], {"decimal": ","}, "row 0"),
        (["1"], {"decimal": ";"}, "decimal must be"),
        (["1", "ND"], {}, "'ND'.*row 1.*limit="),
        (["ND", "ND"], {"limit": [1, None]}, "row 1.*limit="),
        (["ND", "<LOQ"], {"limit": 1}, "different limits"),
        (["1", "5-3"], {}, "'5-3'.*row 1.*backward"),
        (["1", " "], {}, "row 1.*blank"),
        (["1", "#VALUE!"], {}, "row 1.*spreadsheet"),
        (["1", datetime.datetime(2024, 3, 5)], {}, "row 1.*date"),
        (["1", "5-Mar"], {}, "row 1.*date"),
        (["45-54", "55-64", "65-"], {}, "row 2.*open class"),
        (["1", ">ULOQ"], {}, "row 1.*above a limit"),
        (["1", 2j], {}, "row 1"),
        (["1", "0.5 R"], {}, "row 1.*remarks"),
        (["1", None], {}, "missing.*row 1"),
        (["1", True], {}, "row 1"),
        (["1", "9" * 10**6], {}, "row 1.*too long"),
        ([], {}, "empty"),
    ],
)
def test_bad_columns_get_a_cause(cells, options, message):
    with pytest.raises(ValueError, match=message) as error:
        parse_censored(cells, **options)
    assert len(str(error.value)) < 300


@pytest.mark.parametrize(
    "cell",
    ["5 mg", "10²", "1_0", "1.2.3", "2020-01-05", "1e999", "<1e999", "inf", "NA", "<", "3 5"],
)
def test_an_unreadable_cell_is_named(cell):
    with pytest.raises(ValueError, match=r"Cannot read .* \(row 1\)"):
        parse_censored(["1", cell])


def test_each_unreadable_text_has_its_own_rows_and_cause():
    with pytest.raises(ValueError, match="Cannot read") as error:
        parse_censored(["ND", "n/a", "abc", "<LOD", "#REF!", "5 mg", "abc", ""])
    missing, unknown, spreadsheet = str(error.value).splitlines()
    assert missing.startswith("Cannot read 'n/a' (row 1) and '' (row 7). Such a cell is blank")
    assert unknown.startswith("Cannot read 'abc' (rows 2 and 6) and '5 mg' (row 5). Cells must")
    assert spreadsheet.startswith("Cannot read '#REF!' (row 4). Such a cell is a spreadsheet's")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["ND", "1", "<LOD", "ND"], r"'ND' \(rows 0 and 3\) and '<LOD' \(row 2\).*limit="),
        (["5-3", "9-2"], r"'5-3' \(row 0\) and '9-2' \(row 1\).*backward"),
        (list("abcdefa"), r"'a' \(rows 0 and 6\), .*'d' \(row 3\) and others \(rows 4 and 5\)"),
    ],
)
def test_a_text_is_never_blamed_for_the_rows_of_another(cells, message):
    with pytest.raises(ValueError, match=message):
        parse_censored(cells)


PIECES = [*"0159.,;-+<>=()[] e'≤–\u00a0", "000", "to", "inf", "ND"]
CELLS = st.lists(st.sampled_from(PIECES), max_size=7).map("".join) | st.text() | st.floats()


@quick
@given(st.lists(CELLS, min_size=1, max_size=2), st.sampled_from([None, ".", ","]))
def test_any_text_gives_a_valid_target_or_a_value_error(cells, decimal):
    try:
        y = parse_censored(cells, decimal=decimal, limit=1)
    except ValueError as error:
        assert "row" in str(error)
    else:
        assert as_censored(y).shape == (len(cells),)


@quick
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=2),
    st.sampled_from(".,"),
)
def test_written_numbers_are_read_back_exactly(ends, decimal):
    low, high = sorted(ends)
    a, b = (repr(end).replace(".", decimal) for end in (low, high))
    y = parse_censored([a, f"<{a}", f"{b}+", f"{a}-{b}", f"({a}, {b}]"], decimal=decimal)
    assert y.tolist() == [(low, low), (-inf, low), (high, inf), (low, high), (low, high)]
