import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import interval_censored, parse_censored, right_censored
from skcensor._models.nonparametric import rank_scores
from skcensor.exceptions import IdentifiabilityWarning
from skcensor.inference import rank_test
from tests.reference import reference_data, reference_json
from tests.test_nonparametric import delayed_sample


@pytest.mark.parametrize("name", ["data/lung", "data/channing", "models/data/rossi_pooled"])
def test_matches_r(name):
    X, y, weights = reference_data(f"{name}.csv")
    for fit in reference_json(f"models/cases/log_rank_{name.rpartition('/')[2]}.json")["fits"]:
        settings, expected = fit["settings"], fit["expect"]
        result = rank_test(
            y,
            X[settings["group"]],
            weighting=["log_rank", "peto"][settings["rho"]],
            strata=X[settings["strata"]] if settings["strata"] else None,
            sample_weight=weights,
        )
        assert result.df == expected["df"]
        assert_allclose(result.statistic, expected["statistic"], rtol=1e-9)
        assert_allclose(result.pvalue, expected["p_value"], rtol=1e-9)
        for column in {"observed", "expected"} & expected.keys():
            assert_allclose(result.table[column], expected[column], rtol=1e-9)


@pytest.mark.parametrize(
    ("weighting", "one_sided"),
    [
        ("tarone_ware", 0.03217495),
        ("log_rank", 0.02752793),
        ("gehan", 0.03656224),
        ("prentice", 0.03127296),
    ],
)
def test_non_detects_match_the_unified_guidance(weighting, one_sided):
    """The EPA's example 16-5, with the answers that EnvStats prints."""
    background = ["<4", "1.5", "<2", "8.7", "5.1", "<5"]
    compliance = ["6.4", "10.9", "7", "14.3", "1.9", "10", "6.8", "<5"]
    wells = ["background"] * 6 + ["compliance"] * 8
    result = rank_test(parse_censored(background + compliance), wells, weighting=weighting)
    assert_allclose(result.pvalue, 2 * one_sided, rtol=1e-6)
    assert_allclose(stats.norm.sf(result.table.loc["compliance", "z"]), one_sided, rtol=1e-6)


def test_two_groups_match_scipy():
    time, event, _, groups = delayed_sample()
    first = groups == 0
    samples = [stats.CensoredData.right_censored(time[own], ~event[own]) for own in (first, ~first)]
    peer = stats.logrank(*samples)
    result = rank_test(right_censored(time, event), first)
    assert_allclose([result.pvalue, result.table["z"][True]], [peer.pvalue, -peer.statistic])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("gehan", "wilcoxon"), ("tarone_ware", "tarone-ware"), ("prentice", "peto")],
)
def test_several_groups_match_lifelines(ours, theirs):
    peer_test = pytest.importorskip("lifelines.statistics").multivariate_logrank_test
    time, event, _, groups = delayed_sample()
    peer = peer_test(time, groups, event, weightings=theirs)
    result = rank_test(right_censored(time, event), groups, weighting=ours)
    assert_allclose([result.statistic, result.pvalue], [peer.test_statistic, peer.p_value])


@pytest.mark.parametrize("width", [0, 2])
def test_weights_are_repeated_rows_and_blocks_change_nothing(width, monkeypatch):
    time, event, entry, weights = delayed_sample()
    time = time + np.linspace(0, 0.5, len(time))
    y = interval_censored(time, np.where(event, time + width, np.inf), entry=entry)
    groups = np.arange(len(y)) % 3
    strata = np.arange(len(y)) % 2
    repeated = rank_test(y.repeat(weights), groups.repeat(weights), strata=strata.repeat(weights))
    monkeypatch.setattr(rank_scores, "_CELLS", 1)
    weighted = rank_test(y, groups, strata=strata, sample_weight=weights)
    assert_allclose(weighted.statistic, repeated.statistic)
    assert_allclose(weighted.table, repeated.table)


def test_intervals_that_do_not_overlap_give_kruskal_and_wallis():
    time, _, _, groups = delayed_sample()
    result = rank_test(interval_censored(time, time + 1), groups, weighting="peto")
    peer = stats.kruskal(*(time[groups == group] for group in range(4)))
    assert_allclose([result.statistic, result.pvalue], peer)


@pytest.mark.parametrize("weighting", ["log_rank", "peto"])
def test_narrow_intervals_nearly_give_the_test_of_exact_times(weighting):
    rng = np.random.default_rng(0)
    groups = np.arange(600) % 2
    entry = rng.uniform(0, 0.5, 600) * (rng.random(600) < 0.5)
    time = entry + rng.exponential(1 + 0.3 * groups)
    upper = np.where(rng.random(600) < 0.8, time, np.inf)
    exact, narrow = (
        rank_test(interval_censored(time, end, entry=entry), groups, weighting=weighting)
        for end in (upper, upper + 1e-6)
    )
    assert exact.table["z"][1] > 2
    assert_allclose(narrow.table["z"], exact.table["z"], rtol=0.05)


@pytest.mark.parametrize("weighting", ["log_rank", "tarone_ware"])
def test_scores_of_intervals_have_their_variance_over_all_permutations(weighting):
    y = interval_censored([0, 1, 2, 2, 3, 4], [2, 3, 2, 5, np.inf, 6])
    splits = (np.isin(range(6), pair) for pair in itertools.combinations(range(6), 2))
    z = [rank_test(y, split, weighting=weighting).table["z"][True] for split in splits]
    assert_allclose([np.mean(z), np.var(z)], [0, 1], atol=1e-9)


def test_a_group_that_is_never_at_risk_is_left_out_with_a_warning():
    y = right_censored([1, 4, 5, 6, 8, 9], [0, 1, 1, 1, 1, 0])
    groups = np.array(list("abcbcc"))
    with pytest.warns(IdentifiabilityWarning, match="df=1 for 3 groups"):
        result = rank_test(y, groups)
    assert_allclose(result.pvalue, rank_test(y[1:], groups[1:]).pvalue)
    assert rank_test(y, groups, sample_weight=[0, 1, 1, 1, 1, 1]).table.index.tolist() == ["b", "c"]


@pytest.mark.parametrize(
    ("y", "groups", "settings", "message"),
    [
        ([1, 2, 3], [0, 0, 0], {}, "two groups"),
        ([1, 2, 3], [0, 1], {}, "2 labels"),
        ([1, 2, 3], [0, None, 1], {}, "groups is missing in row 1"),
        ([1, 2, 3], [0, 1, 1], {"strata": [0, 0, np.nan]}, "strata is missing in row 2"),
        ([1, 2, 3], [0, 1, 1], {"strata": [0, 1, 1]}, "cannot rank"),
        ([1, 2, 3], [0, 1, 1], {"weighting": "wilcoxon"}, "must be one of"),
        (right_censored([1, 2], [0, 0]), [0, 1], {}, "cannot rank"),
        (parse_censored(["<1", "<2"]), [0, 1], {}, "cannot rank"),
        (interval_censored([1, 2], [3, 4]), [0, 1], {}, "cannot rank"),
        (pd.Series([1, 2]), pd.Series([0, 1], index=[1, 0]), {}, "different indexes"),
        (np.arange(1, 1002), np.arange(1001), {}, "at most 1,000"),
    ],
)
def test_refusals(y, groups, settings, message):
    with pytest.raises(ValueError, match=message):
        rank_test(y, groups, **settings)


@pytest.mark.parametrize("n_second", [6, 5])
@pytest.mark.parametrize(
    "build",
    [np.asarray, pd.Series, stats.CensoredData, lambda t: right_censored(t, np.ones(len(t)))],
)
def test_two_samples_are_told_to_join(build, n_second):
    first = np.array([3.0, 5, 7, 9, 10, 14])
    second = np.array([8.0, 12, 12, 15, 18, 21])[:n_second]
    with pytest.raises(ValueError, match=r"np.concatenate\(\[y1, y2\]\)"):
        rank_test(build(first), build(second))


def test_joined_samples_match_scipy():
    y1, y2 = right_censored([3, 5, 7], [1, 0, 1]), right_censored([4, 8, 9], [1, 1, 0])
    found = rank_test(np.concatenate([y1, y2]), ["first"] * len(y1) + ["second"] * len(y2))
    expected = stats.logrank(
        stats.CensoredData([3, 7], right=[5]), stats.CensoredData([4, 8], right=[9])
    )
    assert_allclose(found.pvalue, expected.pvalue)


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_labels_in_another_librarys_table(library):
    module = pytest.importorskip(library)
    build = module.table if library == "pyarrow" else module.DataFrame
    old, new = [3.0, 5.0, 7.0, 9.0], [8.0, 12.0, 15.0, 4.0]
    groups = build({"make": ["old"] * 4 + ["new"] * 4, "size": [1] * 8})
    result = rank_test(old + new, groups, strata=build({"site": ["a"] * 8}))
    assert_allclose(result.pvalue, stats.logrank(old, new).pvalue)
    assert result.table.index.tolist() == [("new", 1), ("old", 1)]
