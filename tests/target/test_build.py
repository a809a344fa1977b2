import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy import inf, nan
from numpy.testing import assert_array_equal

from skcensor import interval_censored, left_censored, multiply_left_censored, right_censored

TIME, EVENT = [5, 8, 3], [True, False, True]
ROWS = [(5, 5), (8, inf), (3, 3)]


def read_only(values):
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def polars(values):
    return pytest.importorskip("polars").Series(values)


def arrow(values):
    return pd.Series(pd.arrays.ArrowExtensionArray(pytest.importorskip("pyarrow").array(values)))


WITH_MISSING = {
    "list": list,
    "tuple": tuple,
    "object": lambda v: np.array(v, dtype=object),
    "series": lambda v: pd.Series(v, index=list("cab")),
    "nullable": lambda v: pd.Series(pd.array(v)),
    "categorical": lambda v: pd.Series(v, dtype="category"),
    "frame": lambda v: pd.DataFrame({"column": v}),
    "index": pd.Index,
    "arrow": arrow,
    "polars": polars,
}
NUMERIC = {
    "read-only": read_only,
    "float32": lambda v: np.array(v, np.float32),
    "masked": lambda v: np.ma.masked_array([x or 0 for x in v], [x is None for x in v]),
    "decimal": lambda v: [x if x is None else Decimal(x) for x in v],
    "text": lambda v: ["" if x is None else f" {x} " for x in v],
}


def each(forms):
    return pytest.mark.parametrize("form", forms.values(), ids=forms)


@each(WITH_MISSING | NUMERIC)
def test_every_kind_of_column_gives_the_same_target(form):
    y = right_censored(form(TIME), form(EVENT))
    assert type(y) is np.ndarray
    assert y.dtype == [("lower", "f8"), ("upper", "f8")]
    assert y.tolist() == ROWS
    assert left_censored(form(TIME), form(EVENT)).tolist() == [(5, 5), (-inf, 8), (3, 3)]
    y = interval_censored(form([None, 2, 0]), form([1, None, 4]), entry=form([None, 1, 2]))
    assert y.tolist() == [(-inf, 1, -inf), (2, inf, 1), (0, 4, 2)]


@each(WITH_MISSING | NUMERIC)
def test_a_missing_time_or_flag_is_named(form):
    with pytest.raises(ValueError, match="time is missing.*row 1"):
        right_censored(form([5, None, 3]), EVENT)
    with pytest.raises(ValueError, match="event is missing.*row 2"):
        right_censored(TIME, form([True, False, None]))


@each(WITH_MISSING)
def test_durations_need_a_unit(form):
    days = form([datetime.timedelta(days=n) for n in TIME])
    assert right_censored(days, EVENT, unit="days").tolist() == ROWS
    entry = form([datetime.timedelta(hours=6), None, datetime.timedelta(0)])
    y = interval_censored(days, inf, entry=entry, cutoff=pd.Timedelta(10, "D"), unit="h")
    assert y.tolist() == [(120, inf, 6, 240), (192, inf, -inf, 240), (72, inf, 0, 240)]
    with pytest.raises(ValueError, match="unit="):
        right_censored(days, EVENT)
    with pytest.raises(ValueError, match="entry holds timedeltas"):
        right_censored(TIME, EVENT, entry=entry)


@pytest.mark.parametrize(
    ("unit", "count"),
    [("D", 1461), ("Hours", 35064), ("years", 4), ("months", 48), (pd.Timedelta(3, "D"), 487)],
)
@pytest.mark.parametrize("resolution", ["D", "s", "ns"])
def test_units(unit, count, resolution):
    time = np.array([1461], "m8[D]").astype(f"m8[{resolution}]")
    assert right_censored(time, True, unit=unit)["lower"] == count


@each(WITH_MISSING)
@pytest.mark.parametrize("kind", [datetime.date, datetime.datetime])
def test_dates_are_not_durations(form, kind):
    with pytest.raises(ValueError, match="Subtract the start"):
        right_censored(form([kind(2020, 1, n) for n in TIME]), EVENT, unit="days")


@pytest.mark.parametrize(
    ("event", "event_value"),
    [
        (np.array([1, 0, 1], np.uint8), None),
        (["1", " 0", "1.0"], None),
        (["TRUE", "false ", True], None),
        (np.array([b"1", b"0", b"1"]), None),
        ([2, 1, 2], 2),
        (["2", "1", "2"], 2),
        ([2.0, 1.0, 2.0], "2"),
        ([0, 1, 0], 0),
        ([False, True, False], False),
        ([" Dead", "alive", "DEAD\u00a0"], "dead"),
        (["wear", "running", "crack"], ["wear", "crack"]),
        (["wear", "running", "crack"], {"wear", "crack"}),
        ([3, 0, 3], 3),
    ],
)
def test_event_codes(event, event_value):
    assert right_censored(TIME, event, event_value=event_value).tolist() == ROWS


def test_short_times_beside_large_codes_are_not_taken_as_swapped():
    assert right_censored([1, 2], [3, 9], event_value=9).tolist() == [(1, inf), (2, 2)]


def test_scalars_and_samples_broadcast():
    assert right_censored(7, [1, 0], entry=2).tolist() == [(7, 7, 2), (7, inf, 2)]
    assert interval_censored(0, [1, 2]).tolist() == [(0, 1), (0, 2)]
    assert right_censored(7, True).shape == (1,)
    time = np.arange(1.0, 7).reshape(2, 3)
    y = right_censored(time, [1, 0, 0], entry=[[0], [1]], cutoff=[7, inf, inf])
    assert_array_equal(y[1], right_censored(time[1], [1, 0, 0], entry=1, cutoff=[7, inf, inf]))


def test_the_target_keeps_what_was_given_and_shares_no_memory():
    lower, upper = np.array([0, -inf, -3, nan]), np.array([inf, inf, -1, 2])
    y = interval_censored(lower, upper)
    assert y.tolist() == [(0, inf), (-inf, inf), (-3, -1), (-inf, 2)]
    assert np.isnan(lower[3]) and not np.shares_memory(y, upper)


def test_multiply_left_censored_classes_are_disjoint():
    y = multiply_left_censored([9, 7], [1, 2, 5], [2, 0, 1])
    assert y.tolist() == [(-inf, 1), (-inf, 1), (2, 5), (9, 9), (7, 7)]
    assert multiply_left_censored([], 3, 1).tolist() == [(-inf, 3)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: right_censored(TIME, [2, 1, 2]),
            "rows 0 and 2: its labels are 2 and 1.*event_value",
        ),
        (lambda: right_censored(TIME, list("FSF")), "'F' and 'S'.*event_value"),
        (lambda: right_censored(TIME, list("FSF"), event_value="x"), "not occur.*'F' and 'S'"),
        (lambda: right_censored(TIME, ["F", nan, " "], event_value="F"), "missing.*rows 1 and 2"),
        (lambda: right_censored(TIME, None), "event is missing"),
        (lambda: right_censored(TIME, [{}, {}, {}]), "one value a row"),
        (lambda: right_censored(EVENT, TIME), "swapped"),
        (lambda: right_censored([1, 0, 1], [0.2, 0.7, 0.4]), "swapped"),
        (lambda: right_censored([2, 1, 2], [5, 2, 3], event_value=2), "swapped"),
        (lambda: right_censored(list("FSF"), TIME, event_value="F"), "swapped"),
        (lambda: right_censored(EVENT, pd.to_timedelta(TIME, "D"), unit="D"), "swapped"),
        (lambda: left_censored(EVENT, TIME), "swapped"),
        (lambda: left_censored(TIME, ["<", "=", "="]), "labels are '<' and '='"),
        (lambda: right_censored([5, inf, 3], EVENT), "infinite.*row 1"),
        (lambda: right_censored([5, "8+", 3], EVENT), r"'8\+' \(row 1\).*parse_censored"),
        (lambda: right_censored(["2024-03-05"], True), "row 0.*subtract the start"),
        (lambda: interval_censored(["NA"], ["3"]), "row 0.*open end is blank"),
        (lambda: right_censored([5, 10**400, 3], EVENT), "row 1"),
        (lambda: right_censored([1j, 2, 3], EVENT), "Complex"),
        (lambda: right_censored(TIME, [True]), "same length"),
        (lambda: right_censored([[1, 2], [3]], True), "unequal length"),
        (lambda: right_censored(np.ones((1, 3)), np.ones((3, 1))), "same length"),
        (lambda: right_censored(np.ones((2, 2, 2)), True), "one or two dimensions"),
        (lambda: right_censored([], []), "empty"),
        (lambda: right_censored(pd.Series(TIME), pd.Series(EVENT)[::-1]), "different indexes"),
        (lambda: right_censored(TIME, EVENT, unit="M"), "unit must be"),
        (lambda: right_censored(np.array(TIME, "m8[Y]"), EVENT, unit="D"), "no fixed length"),
        (lambda: right_censored([0, 3], False, entry=1), "before its entry in row 0"),
        (lambda: interval_censored(TIME, EVENT), "upper holds booleans.*right_censored"),
        (lambda: interval_censored([1, nan], [2, None]), "Both bounds are missing.*row 1"),
        (lambda: interval_censored([[1, 4]], [[2, 3]]), r"above the upper bound in row \(0, 1\)"),
        (lambda: multiply_left_censored([5], [2, 1], [1, 1]), "increasing"),
        (lambda: multiply_left_censored([5], [1, 2], [1]), "same length"),
        (lambda: multiply_left_censored([5], [1, 2], [1, 0.5]), "whole number in row 1"),
        (lambda: multiply_left_censored([5], [1], [-1]), "negative"),
        (lambda: multiply_left_censored([[5, 6]], [1], [1]), "one-dimensional"),
        (lambda: multiply_left_censored([], [1], [0]), "empty"),
    ],
)
def test_bad_input_gets_a_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_running_units_under_a_cutoff_are_questioned():
    with pytest.warns(UserWarning, match="cutoff in row 1.*upper bound"):
        right_censored(TIME, EVENT, cutoff=10)
    with pytest.warns(UserWarning, match="cutoff in row 1.*upper bound"):
        interval_censored(TIME, [5, None, 3], cutoff=10)
    assert interval_censored(TIME, [5, 10, 3], cutoff=10)[1].tolist() == (8, 10, 10)
    assert right_censored(TIME, EVENT, cutoff=[10, None, 10])[1].tolist() == (8, inf, inf)


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: right_censored([5, None], [1, 0]), "still running is censored"),
        (lambda: right_censored([5, 8], ["F", ""], event_value="F"), "seen or censored"),
        (lambda: left_censored([5, None], [1, 0]), "its detection limit"),
        (lambda: interval_censored([5, None], [5, None]), "what is known"),
        (lambda: right_censored([5, 8], True, entry=5), "entry a little earlier"),
    ],
)
def test_the_remedy_keeps_the_rows(call, remedy):
    with pytest.raises(ValueError, match=remedy) as error:
        call()
    assert "drop" not in str(error.value).lower()


def test_counts_are_repeated_only_up_to_a_limit():
    with pytest.raises(ValueError, match="up to 100,000,000.*sample_weight"):
        multiply_left_censored([5.0], [1.0], [1e12])
