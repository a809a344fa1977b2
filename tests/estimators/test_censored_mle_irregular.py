"""CensoredMLE where Wald theory fails: thresholds, ends of the support and corners."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import (
    CensoredMLE,
    interval_censored,
    left_censored,
)
from skcensor.exceptions import NoFiniteEstimateError
from tests.estimators.censored_mle_samples import cut_off, rng

INF = np.inf


def profile(name, x, thresholds):
    return np.array([CensoredMLE(name).fit(cut_off(x - t)).log_likelihood_ for t in thresholds])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("weibull", stats.weibull_min(1.6)),
        ("gamma", stats.gamma(2)),
        ("lognormal", stats.lognorm(1)),
    ],
)
def test_a_threshold_is_the_peak_of_lawless_profile_or_there_is_none(name, law, seed):
    x = 4 + law.rvs(14, random_state=seed)
    values = profile(name, x, x.min() * (1 - np.geomspace(1, 1e-7, 70)))
    rise = np.diff(values, prepend=-INF)
    peaks = values[:-1][(rise[:-1] > 0) & (rise[1:] < 0)]
    if len(peaks):
        found = CensoredMLE(f"{name}_3p").fit(cut_off(x)).log_likelihood_
        assert -1e-9 < found - peaks.max() < 0.01
    else:
        with pytest.raises(NoFiniteEstimateError, match="no interior maximum"):
            CensoredMLE(f"{name}_3p").fit(cut_off(x))


@pytest.mark.parametrize("name", ["weibull", "gamma", "lognormal"])
def test_a_threshold_stops_at_its_minimum_or_runs_away(name):
    x = 20 - rng().gamma(2, size=80)
    fit = CensoredMLE(f"{name}_3p", min_threshold=2).fit(x)
    held = CensoredMLE(name).fit(x - 2)
    assert fit.loc_ == pytest.approx(2, rel=1e-15, abs=0)
    assert "min_threshold" in fit.summary().loc["loc", "note"]
    assert_allclose(fit.params_[::2], held.params_, rtol=1e-6)
    assert np.isnan(fit.standard_errors_[1])
    assert (fit.standard_errors_[::2] > held.standard_errors_).all()
    with pytest.raises(NoFiniteEstimateError, match="loc tends to -inf"):
        CensoredMLE(f"{name}_3p", min_threshold=-INF).fit(x)


@pytest.mark.parametrize(
    ("name", "law", "missing"),
    [
        ("weibull_3p", stats.weibull_min(1.5, 5), ["loc"]),
        ("weibull_3p", stats.weibull_min(3.5, 5), []),
        ("lognormal_3p", stats.lognorm(1, 5), []),
        ("rayleigh_2p", stats.rayleigh(), ["loc"]),
        ("maxwell_2p", stats.maxwell(), []),
        ("pareto", stats.pareto(2), ["scale"]),
        ("generalized_pareto", stats.genpareto(-0.2), ["loc"]),
        ("generalized_extreme_value", stats.genextreme(0.7), ["shape", "loc", "scale"]),
        ("pearson3", stats.pearson3(1.7), ["shape", "loc", "scale"]),
        ("folded_normal", stats.expon(), ["shape"]),
    ],
)
def test_only_errors_that_do_not_apply_are_missing(name, law, missing):
    fit = CensoredMLE(name).fit(law.rvs(400, random_state=0))
    table = fit.summary()
    assert list(table.index[table["std_error"].isna()]) == missing
    assert list(fit.standard_error_notes_) == missing and ("note" in table) == bool(missing)


def test_a_threshold_that_creeps_to_its_minimum_lands_there():
    x = 5 + 2 * rng(6).weibull(2.5, 80)
    y = left_censored(np.maximum(x, 6.2), x > 6.2)
    fit = CensoredMLE("lognormal_3p").fit(y)
    assert fit.loc_ == pytest.approx(0, abs=1e-15)
    assert "min_threshold" in fit.standard_error_notes_["loc"]
    assert_allclose(fit.params_[::2], CensoredMLE("lognormal").fit(y).params_, rtol=1e-6)


def test_ends_of_the_support_land_on_the_data():
    x = rng().uniform(3.1, 7.3, 30)
    assert_allclose(CensoredMLE("uniform").fit(x).params_, [x.min(), np.ptp(x)], rtol=1e-15)
    pareto = CensoredMLE("pareto").fit(x)
    assert pareto.scale_ == pytest.approx(x.min(), rel=1e-15, abs=0)
    assert pareto.standard_errors_[0] == pytest.approx(1 / np.log(x / x.min()).mean() / 30**0.5)


def test_grouped_data_can_put_a_corner_at_a_class_edge():
    y = interval_censored([0, 1, 2, 3], [1, 2, 3, INF])
    fit = CensoredMLE("exponential_2p").fit(y, sample_weight=[45, 20, 9, 12])
    held = CensoredMLE("exponential").fit(y, sample_weight=[45, 20, 9, 12])
    assert_allclose(fit.params_, [0, held.scale_], atol=1e-6)
    assert_allclose(fit.standard_errors_, [np.nan, *held.standard_errors_], rtol=1e-4)


@pytest.mark.parametrize("n", [40, 41])
def test_laplace_is_the_median(n):
    x = rng().laplace(size=n)
    fit, scale = CensoredMLE("laplace").fit(x), np.abs(x - np.median(x)).mean()
    assert_allclose(fit.params_, [np.median(x), scale])
    assert_allclose(fit.standard_errors_, scale / np.sqrt(n), rtol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_corner_is_at_the_best_of_all_observations(seed):
    x = stats.laplace_asymmetric.rvs(1.5, size=200, random_state=seed)
    sides = [np.sqrt(np.maximum(sign * (x - x[:, None]), 0).mean(axis=1)) for sign in (1, -1)]
    assert CensoredMLE("asymmetric_laplace").fit(x).loc_ == pytest.approx(x[sum(sides).argmin()])
    x = rng(seed).triangular(0, 0.3, 1, 200)
    fit = CensoredMLE("triangular", fixed={"loc": 0, "scale": 1}).fit(x)
    assert fit.shape_ == pytest.approx(x[stats.triang.logpdf(x, x[:, None]).sum(axis=1).argmax()])


@pytest.mark.parametrize(("law", "shape"), [(stats.gennorm, 1.1), (stats.loglaplace, 3)])
def test_a_corner_that_the_catalogue_does_not_know_of_is_still_a_maximum(law, shape):
    x = law.rvs(shape, size=101, random_state=0)
    fit = CensoredMLE(law, fixed={"loc": 0} if law.a == 0 else None).fit(x)
    theirs = law.fit(x, **({"floc": 0} if law.a == 0 else {}))
    assert fit.converged_ and fit.log_likelihood_ >= law.logpdf(x, *theirs).sum() - 1e-7
    assert np.isfinite(fit.standard_errors_[0])


@pytest.mark.parametrize(
    ("distribution", "x", "cause"),
    [
        ("kappa", stats.kappa4.rvs(0.2, 0.1, size=30, random_state=5), "approaches the smallest"),
        (stats.dweibull, stats.dweibull.rvs(0.7, size=25, random_state=1), "infinite density"),
    ],
)
def test_a_spike_of_the_density_is_no_maximum(distribution, x, cause):
    with pytest.raises(NoFiniteEstimateError, match=cause):
        CensoredMLE(distribution).fit(x)


def span_of_likelihood_region(x, law, thresholds, level):
    """The shape and scale that SciPy fits at each threshold whose likelihood reaches the level."""
    fits = [law.fit(x, floc=threshold) for threshold in thresholds]
    return np.array([fit[::2] for fit in fits if law.logpdf(x, *fit).sum() > level])


@pytest.mark.parametrize(
    ("name", "law"), [("gamma_3p", stats.gamma), ("lognormal_3p", stats.lognorm)]
)
def test_errors_beside_a_threshold_on_its_minimum_allow_for_other_thresholds(name, law):
    x = stats.weibull_min.rvs(3, loc=0.5, size=100, random_state=0)
    fit = CensoredMLE(name).fit(x)
    assert list(fit.standard_error_notes_) == ["loc"] and fit.loc_ == 0
    thresholds = np.linspace(0, 0.99 * x.min(), 60)
    region = span_of_likelihood_region(x, law, thresholds, fit.log_likelihood_ - 1.92)
    table = fit.summary().drop("loc")
    farthest = np.abs(np.log(region / region[0])).max(axis=0)
    half_widths = np.log(table["upper"] / table["estimate"])
    assert ((farthest < 1.05 * half_widths) & (half_widths < 2 * farthest)).all()


def test_errors_beside_a_shape_on_its_limit_or_a_whole_number_are_wider_than_if_it_were_known():
    x = rng(3).binomial(60, 0.1, 80)
    fit = CensoredMLE("lagrange_poisson").fit(x)
    assert fit.lam_ == 0
    assert fit.standard_errors_[0] > 1.2 * np.sqrt(x.mean() / len(x))
    x = 100 + rng().poisson(40, 60)
    fit = CensoredMLE("borel_tanner").fit(x)
    known = CensoredMLE("borel_tanner", fixed={"k": fit.k_}).fit(x)
    assert fit.standard_errors_[0] > 2 * known.standard_errors_[0]
