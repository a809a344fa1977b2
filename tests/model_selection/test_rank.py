import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import interval_censored, right_censored
from skcensor.datasets import load_rossi, load_shock_absorbers
from skcensor.distributions import available
from skcensor.model_selection import _rank, rank_distributions

SAMPLE = np.random.default_rng(0).lognormal(1, 1, 60)
COUNTS = np.random.default_rng(0).poisson(9, 200)


def ranked(table):
    return table.index[table["status"] == "ok"].tolist()


def test_criteria_and_weights():
    table = rank_distributions(SAMPLE)
    assert len(ranked(table)) == 6 and table["aicc"].is_monotonic_increasing
    best = stats.lognorm.logpdf(SAMPLE, *stats.lognorm.fit(SAMPLE, floc=0)).sum()
    expected = [2, best, 4 - 2 * best, 4 - 2 * best + 12 / 57, 2 * np.log(60) - 2 * best]
    assert_allclose(table.loc["lognormal"].iloc[:5].astype(float), expected)
    weights = table["akaike_weight"].to_numpy()
    assert_allclose(weights.sum(), 1)
    assert_allclose(-2 * np.diff(np.log(weights)), np.diff(table["aicc"]))


def test_weights_are_repeated_rows():
    y = load_shock_absorbers().target
    weights = np.arange(len(y)) % 3
    table = rank_distributions(y, sample_weight=weights, n_jobs=2)
    pd.testing.assert_frame_equal(table, rank_distributions(np.repeat(y, weights)))


def test_support_and_failures_are_reported():
    names = ["gamma", "gamma_3p", "pareto", "normal", "poisson"]
    table = rank_distributions(np.append(-1, SAMPLE), distributions=names)
    assert table["status"].str.contains("support excludes").sum() == 4
    assert table["akaike_weight"].dropna().to_dict() == pytest.approx({"normal": 1})
    assert table.loc["gamma", "status"] == "skipped: its support excludes the data in row 0"
    table = rank_distributions(right_censored([1, 2], [0, 0]))
    assert table["status"].str.startswith("failed: NoFiniteEstimateError").all()


def test_aliases_do_not_split_the_weight():
    names = ["weibull", "gamma", "weibull_min", "Gamma"]
    table = rank_distributions(SAMPLE, distributions=names)
    expected = rank_distributions(SAMPLE, distributions=names[:2])
    assert_allclose(table["akaike_weight"].dropna(), expected["akaike_weight"])
    assert table.loc["weibull_min", "status"] == "skipped: it is the same family as 'weibull'"


def test_a_scipy_law_is_an_alias_only_of_the_same_model():
    table = rank_distributions(SAMPLE, distributions=["lognormal", "lognormal_3p", stats.lognorm])
    assert table.loc["lognorm", "status"] == "skipped: it is the same family as 'lognormal_3p'"
    assert sorted(ranked(table)) == ["lognormal", "lognormal_3p"]
    # SciPy's geometric starts at 1, and the catalogue's at 0.
    table = rank_distributions(COUNTS, distributions=["geometric", stats.geom])
    assert ranked(table) == ["geom", "geometric"]


def test_masses_and_densities_never_share_a_ranking():
    names = ["gamma", "geometric", "poisson"]
    assert ranked(rank_distributions(COUNTS, distributions=names)) == ["poisson", "geometric"]
    for y in load_shock_absorbers().target, load_rossi().target:
        table = rank_distributions(y, distributions=names)
        assert ranked(table) == ["gamma"]
        assert "distributions='discrete'" in table.loc["poisson", "status"]


def test_a_search_accounts_for_the_whole_catalogue(monkeypatch):
    monkeypatch.setattr(_rank, "_fit", lambda *_: {"aic": 1.0, "aicc": 1.0, "status": "ok"})
    table = rank_distributions(SAMPLE, distributions="all")
    assert sorted(table.index) == available()
    assert {"weibull_3p", "exponential_2p", "gumbel", "uniform", "beta_4p"} <= set(ranked(table))
    assert not {"beta", "weibull_max", "gumbel_max", "von_mises", "zeta"} & set(ranked(table))
    assert table["status"].str.contains("same family").sum() == 7
    assert "gamma" in ranked(rank_distributions(COUNTS, distributions="continuous"))
    discrete = rank_distributions(COUNTS, distributions="discrete")
    assert "poisson" in ranked(discrete) and "gamma" not in discrete.index
    assert "support" in rank_distributions([0, 2], distributions="lost_games")["status"].iloc[0]
    assert ranked(discrete) == ranked(rank_distributions(COUNTS, distributions="all"))


def test_too_few_rows_for_aicc():
    table = rank_distributions([1, 3], distributions=["exponential", "weibull"])
    assert table["aic"].is_monotonic_increasing and table["akaike_weight"].isna().all()


def test_bad_names_are_refused_before_any_fit():
    with pytest.raises(ValueError, match="closest names are 'weibull'"):
        rank_distributions(SAMPLE, distributions="weibul")
    with pytest.raises(ValueError, match="empty"):
        rank_distributions(SAMPLE, distributions=[])


def test_one_fit_is_weighted_once():
    x = stats.weibull_min.rvs(3, loc=-0.2, size=60, random_state=1)
    x = 0.05 + x - min(x.min(), 0)
    table = rank_distributions(x, distributions=["gamma_3p", "gamma", "weibull"])
    expected = rank_distributions(x, distributions=["gamma", "weibull"])
    assert table.loc["gamma_3p", "status"] == "same fit as 'gamma'"
    assert np.isfinite(table.loc["gamma_3p", "aic"])
    assert_allclose(table["akaike_weight"].dropna(), expected["akaike_weight"])
    # These are two ways to write one law.
    table = rank_distributions(SAMPLE, distributions=["genextreme", "invweibull"])
    assert table.loc["invweibull", "status"] == "same fit as 'genextreme'"


def test_different_laws_that_fit_a_few_classes_alike_keep_their_weights():
    y = interval_censored([0, 1, 2], [1, 2, np.inf])
    table = rank_distributions(y, distributions=["weibull", "lognormal"], sample_weight=[9, 20, 11])
    assert_allclose(table["akaike_weight"], 0.5)


def test_an_exact_zero_leaves_the_families_that_have_a_density_there():
    x = np.append(0, SAMPLE)
    table = rank_distributions(x)
    assert ranked(table) == ["exponential"]
    assert_allclose(table["log_likelihood"].iloc[0], stats.expon.logpdf(x, scale=x.mean()).sum())
