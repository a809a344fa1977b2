import numpy as np
import pytest
from numpy import inf
from scipy import optimize, stats

from skcensor import CensoredMLE, parse_censored


@pytest.mark.parametrize(
    ("cells", "row"),
    [
        (["3", 3, "3-3", "[3, 3]"], (3, 3)),
        (["<3", "<=2", "≤2", "2-", "2 or fewer", "ND", "3 U"], (-inf, 2)),
        (["3+", ">=3", "≥3", ">2", "3 or more", "[3, inf)"], (2, inf)),
        (["3-5", "3 to 5", "[3, 5]", "(2, 5]", "[3, 6)", "(2, 6)", "]2; 6["], (2, 5)),
    ],
)
def test_classes_hold_the_whole_numbers_that_they_name(cells, row):
    assert parse_censored(cells, counts=True, limit=3).tolist() == [row] * len(cells)


def test_a_fit_to_classes_maximises_the_sum_of_their_masses():
    classes = {"0-1": [0, 1], "2": [2], "3-4": [3, 4], "5+": range(5, 60)}
    weights = np.array([30, 25, 35, 10])

    def loss(mu):
        return -weights @ np.log([stats.poisson.pmf(held, mu).sum() for held in classes.values()])

    expected = optimize.minimize_scalar(loss, bounds=(1, 5), options={"xatol": 1e-8}).x
    y = parse_censored(list(classes), counts=True)
    assert CensoredMLE("poisson").fit(y, sample_weight=weights).mu_ == pytest.approx(expected, 1e-5)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1", "<0.5"], "whole numbers.*row 1"),
        (np.array([1, 2.5]), "whole numbers.*row 1"),
        (["1", "(3, 4)"], "row 1.*no whole number"),
    ],
)
def test_what_is_no_count_is_refused(cells, message):
    with pytest.raises(ValueError, match=message):
        parse_censored(cells, counts=True)


@pytest.mark.parametrize(
    "cells",
    [
        ["0", "1", "2", ">=3"],
        ["10-19", "20-29", "30+"],
        ["1", "2", "3", "4", "5+"],
        ["<1", "1", "2", "3", "7"],
    ],
)
def test_a_column_of_counts_is_questioned(cells):
    with pytest.warns(UserWarning, match="counts=True.*counts=False"):
        default = parse_censored(cells)
    assert default.tolist() == parse_censored(cells, counts=False).tolist()


@pytest.mark.parametrize(
    "cells",
    [
        ["1", "2", "3", "4+", "5", "6+"],
        ["27", "28", "29", "30+"],
        ["<5", "12", "7", "<5"],
        ["<1.0", "1.0", "2.0", "3.0"],
        ["0-100", "100-200", "200+"],
        ["0", "(0, 2]", ">2"],
    ],
)
def test_whole_days_and_rounded_readings_are_not(cells):
    assert parse_censored(cells).tolist() == parse_censored(cells, counts=False).tolist()
