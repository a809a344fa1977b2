"""CensoredMLE's options, its irregular fits and its refusals."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV

from skcensor import (
    CensoredMLE,
    CensoredWeibullMLE,
    interval_censored,
    left_censored,
    right_censored,
)
from skcensor.distributions import available
from skcensor.distributions._catalogue.table import CATALOGUE
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.inference import ConfidenceIntervals
from tests.distributions.examples import supported_methods
from tests.reference import reference_data, reference_json

INF = np.inf


def rng(seed=0):
    return np.random.default_rng(seed)


def cut_off(x, share=0.8):
    end = np.quantile(x, share)
    return right_censored(np.minimum(x, end), x <= end)


def awkward_sample(n=150):
    """Every kind of row, with far tails, hairline intervals and both truncations."""
    x = 5 * rng().weibull(1.7, n)
    kind = np.arange(n) % 6
    lower = np.select([kind == 1, kind == 2, kind == 3], [0, x / 2, np.floor(x)], x)
    upper = np.select([kind == 2, kind == 3, kind == 4], [INF, np.ceil(x), x * (1 + 1e-13)], x)
    entry, cutoff = np.where(kind == 5, x / 3, 0), np.where(kind == 5, x + 4, INF)
    lower[:2], upper[:2] = [400, 0], [401, 1e-200]
    weights = np.r_[1e-4, 1e-3, rng(1).choice([0, 0.5, 1, 3], n - 2)]
    return interval_censored(lower, upper, entry=entry, cutoff=cutoff), weights


@pytest.mark.parametrize("covariance", ["observed", "robust", "clustered"])
@pytest.mark.parametrize(
    ("name", "law"),
    [("weibull", stats.weibull_min), ("lognormal", stats.lognorm), ("exponential", stats.expon)],
)
def test_numerical_and_analytic_fits_agree(name, law, covariance):
    y, weights = awkward_sample()
    data = {"sample_weight": weights}
    if covariance == "clustered":
        covariance, data["clusters"] = "robust", np.arange(len(y)) % 13
    analytic = CensoredMLE(name, covariance=covariance).fit(y, **data)
    numerical = CensoredMLE(law, fixed={"loc": 0}, covariance=covariance).fit(y, **data)
    assert_allclose(numerical.params_, analytic.params_, rtol=1e-7)
    assert_allclose(numerical.covariance_, analytic.covariance_, rtol=1e-5)
    assert numerical.bic_ == pytest.approx(analytic.bic_, abs=1e-8)


@pytest.mark.parametrize("name", ["weibull", "gamma", "lognormal", "generalized_gamma"])
def test_a_fixed_shape_gives_the_same_fit_on_either_path(name):
    y = cut_off(5 * rng().weibull(1.7, 80))
    fits = [CensoredMLE(name, fixed={"shape": 0.7, "loc": loc}).fit(y) for loc in (0, 1e-14)]
    assert_allclose(fits[0].params_, fits[1].params_, rtol=1e-6)
    assert_allclose(fits[0].standard_errors_, fits[1].standard_errors_, rtol=1e-5)
    assert fits[0].aic_ == pytest.approx(fits[1].aic_)
    assert fits[0].shape_ == fits[1].shape_ == 0.7 and "shape" not in fits[0].param_names_


def test_weibayes():
    times = np.array([30.0, 50, 80, 80])
    fit = CensoredMLE(fixed={"c": 2}).fit(right_censored(times, [1, 0, 0, 0]))
    assert fit.scale_ == pytest.approx(np.sqrt(np.sum(times**2)))
    assert fit.distribution_.args == (2,)


def test_everything_fixed_only_evaluates():
    fit = CensoredMLE("gumbel", fixed={"loc": 1, "scale": 2}).fit([0.5, 3.0])
    assert fit.log_likelihood_ == pytest.approx(stats.gumbel_r(1, 2).logpdf([0.5, 3]).sum())
    assert fit.summary().empty and fit.aic_ == -2 * fit.log_likelihood_


def test_initial_chooses_among_modes_and_none_finds_the_highest():
    x = [-10, -9.9, 0, 9.9, 10, 10.1]
    cauchy = CensoredMLE("cauchy", fixed={"scale": 0.1})
    assert cauchy.fit(x).loc_ == pytest.approx(10, abs=0.01)
    assert cauchy.set_params(initial={"loc": -9.9}).fit(x).loc_ == pytest.approx(-9.95, abs=0.01)


@pytest.mark.parametrize(
    ("law", "shapes"),
    [(stats.skewnorm, [4]), (stats.t, [3]), (stats.nakagami, [2]), (stats.norminvgauss, [1, 0.5])],
)
def test_any_continuous_scipy_law(law, shapes):
    x = law.rvs(*shapes, loc=3, scale=2, size=300, random_state=0)
    fit = clone(CensoredMLE(law)).fit(x)
    assert fit.param_names_[-2:] == ["loc", "scale"]
    assert fit.log_likelihood_ >= law.logpdf(x, *law.fit(x, *shapes, loc=3, scale=2)).sum() - 1e-8


@pytest.mark.parametrize(("law", "shape"), [(stats.gennorm, 1.1), (stats.loglaplace, 3)])
def test_a_corner_that_the_catalogue_does_not_know_of_is_still_a_maximum(law, shape):
    x = law.rvs(shape, size=101, random_state=0)
    fit = CensoredMLE(law, fixed={"loc": 0} if law.a == 0 else None).fit(x)
    theirs = law.fit(x, **({"floc": 0} if law.a == 0 else {}))
    assert fit.converged_ and fit.log_likelihood_ >= law.logpdf(x, *theirs).sum() - 1e-7
    assert np.isfinite(fit.standard_errors_[0])


def test_any_discrete_scipy_law():
    x = stats.betabinom.rvs(10, 2, 3, size=300, random_state=0)
    fit = CensoredMLE("betabinom", fixed={"n": 10}).fit(x)
    theirs = stats.fit(stats.betabinom, x, {"n": (10, 10), "a": (0.1, 20), "b": (0.1, 20)})
    assert_allclose([fit.a_, fit.b_], theirs.params[1:3], rtol=1e-2)
    assert fit.log_likelihood_ >= -theirs.nllf()


def test_a_search_over_distributions():
    names = {"distribution": ["weibull", "gumbel", stats.laplace]}
    search = GridSearchCV(CensoredMLE(), names, cv=3).fit(cut_off(rng().gumbel(9, 1, 400), 0.95))
    assert search.best_params_ == {"distribution": "gumbel"}


def test_a_frequency_table_with_unequal_and_open_classes():
    y, counts = interval_censored([0, 0, 2, 4], [0, 2, 4, INF]), np.array([12, 45, 30, 13])

    def loss(mu):
        return -counts @ np.log(np.diff(stats.poisson.cdf([-1, 0, 2, 4, INF], mu)))

    best = optimize.minimize_scalar(loss, (1, 4))
    fit = CensoredMLE("poisson").fit(y, sample_weight=counts)
    assert_allclose([fit.mu_, fit.log_likelihood_], [best.x, -best.fun], rtol=1e-7)


def test_a_zero_truncated_poisson():
    k = np.array([1, 1, 2, 3, 1, 4, 2])
    mu = CensoredMLE("poisson").fit(interval_censored(k, k, entry=0 * k)).mu_
    assert mu / -np.expm1(-mu) == pytest.approx(k.mean())


@pytest.mark.parametrize(
    ("name", "fixed", "data", "estimate", "error"),
    [
        ("poisson", None, [1e8, 1e8 + 2e4], 1e8 + 1e4, np.sqrt(1e8 / 2)),
        ("binomial", {"n": 1e9}, [3], 3e-9, np.sqrt(3) * 1e-9),
        ("geometric", None, [0, 1, 5], 1 / 3, np.sqrt(2 / 81)),
        ("poisson", None, [0, 0], 0, np.nan),
        ("binomial", {"n": 5}, [5], 1, np.nan),
    ],
)
def test_closed_forms_of_discrete_laws(name, fixed, data, estimate, error):
    fit = CensoredMLE(name, fixed=fixed).fit(data)
    assert fit.params_[0] == pytest.approx(estimate, rel=1e-6, abs=0)
    assert fit.standard_errors_[0] == pytest.approx(error, rel=1e-3, abs=0, nan_ok=True)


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
    assert fit.loc_ == 2 and "min_threshold" in fit.summary().loc["loc", "note"]
    assert_allclose(fit.params_[::2], held.params_, rtol=1e-6)
    assert_allclose(fit.standard_errors_, np.insert(held.standard_errors_, 1, np.nan), rtol=1e-4)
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
    assert fit.loc_ == 0
    assert_allclose(fit.params_[::2], CensoredMLE("lognormal").fit(y).params_, rtol=1e-6)


def test_ends_of_the_support_land_exactly_on_the_data():
    x = rng().uniform(3.1, 7.3, 30)
    assert CensoredMLE("uniform").fit(x).params_.tolist() == [x.min(), np.ptp(x)]
    pareto = CensoredMLE("pareto").fit(x)
    assert pareto.scale_ == x.min()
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


def test_von_mises_finds_a_mode_that_the_data_wrap_around():
    x = rng().vonmises(0, 3, 100) % (2 * np.pi)
    fit = CensoredMLE("von_mises").fit(x)
    assert np.exp(1j * fit.loc_) == pytest.approx(np.exp(1j * stats.circmean(x)))
    arcs = interval_censored(x - 0.01, x + 0.01)
    assert_allclose(CensoredMLE("von_mises").fit(arcs).params_, fit.params_, atol=1e-3)
    assert fit.score(arcs) == pytest.approx(fit.score(x) + np.log(0.02), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "y", "cause"),
    [
        ("negative_binomial", rng().binomial(10, 0.5, 100), "n tends to inf"),
        ("zeta", np.ones(10), "a tends to inf"),
        ("cauchy", [0, 0, 0, 0, 1, 2], "scale tends to 0"),
        ("gompertz", rng().weibull(0.7, 100), "shape tends to inf"),
        ("asymmetric_laplace", rng().exponential(size=30), "shape tends to 0"),
        ("generalized_pareto", rng().beta(1, 0.5, 100), "approaches the largest value"),
        ("weibull_3p", 5 + rng().weibull(0.6, 100), "approaches the smallest value"),
        ("gumbel", [2.0], "1 sample"),
        ("gumbel", [2.0, 2.0], "spread shrinks to zero"),
        ("gumbel", right_censored([1, 2], [0, 0]), "no events"),
        ("gumbel", interval_censored([-INF, -INF], [1, 2]), "left-censored"),
        ("gumbel", interval_censored([-INF, 3], [2, INF]), "scale tends to inf"),
    ],
)
def test_a_fit_without_a_maximum_is_named(name, y, cause):
    with pytest.raises(NoFiniteEstimateError, match=cause):
        CensoredMLE(name).fit(y)


class _Overflowing(stats.rv_continuous):
    """A gamma law whose formula fails above a shape of 3."""

    def _pdf(self, x, a):
        return np.where(a > 3, np.inf, stats.gamma.pdf(x, a))


def test_an_overflow_is_not_taken_for_a_maximum():
    model = CensoredMLE(_Overflowing(a=0), fixed={"loc": 0, "scale": 1})
    with pytest.warns(ConvergenceWarning, match="stopped short"):
        assert not model.fit(rng().gamma(6, size=30)).converged_


def test_a_users_law_is_not_taken_for_the_entry_of_its_name():
    x = rng().gamma(3, size=30)
    law = type(stats.weibull_min)(a=0, name="lognormal")
    fit = CensoredMLE(law, fixed={"loc": 0}).fit(x)
    assert_allclose(fit.params_, CensoredMLE("weibull").fit(x).params_, rtol=1e-6)


def test_a_refit_keeps_nothing_of_the_other_kind_of_fit():
    x, model = rng().gamma(3, size=30), CensoredMLE()
    for name in "weibull", "gumbel", "lognormal":
        fits = model.set_params(distribution=name).fit(x), CensoredMLE(name).fit(x)
        assert_allclose(*(ConfidenceIntervals(fit).quantile(0.1) for fit in fits))


def test_stopping_short_warns():
    with pytest.warns(ConvergenceWarning, match="stopped short"):
        fit = CensoredMLE("gumbel", max_iter=1).fit(rng().normal(size=50))
    assert not fit.converged_ and fit.n_iter_ == 1


@pytest.mark.parametrize(
    ("options", "y", "message"),
    [
        ({"distribution": "poisson"}, [1, 2.5], "no whole number in row 1"),
        ({"distribution": "zeta"}, [0, 2], "support of 'zeta' in row 0: it starts at 1"),
        ({"distribution": "borel_tanner"}, [0, 1, 2, 3, 5], "row 0: it starts at 1"),
        ({"distribution": "lost_games"}, [1, 0, 2], "row 1: it starts at 1"),
        ({"distribution": "generalized_lost_games"}, [-1, 0, 2], "row 0: it starts at 0"),
        ({"distribution": "beta"}, [0.2, 1.0], "row 1: it starts at 0 and ends at 1"),
        ({"distribution": "binomial", "fixed": {"n": 3}}, [1, 4], "ends at 3"),
        ({"distribution": "frechet"}, [1, -2], "negative time in row 1"),
        ({"distribution": "weibull_3p"}, [-1, 2, 3], "Lower min_threshold"),
        ({"distribution": "gumbel", "min_threshold": 1}, [1, 2], "min_threshold applies"),
        ({"distribution": "gamma", "gauge_length": 2}, [1, 2], "gauge_length applies"),
        ({"gauge_length": 0}, [1, 2], "gauge_length must"),
        ({"distribution": "gamma", "bias_correction": True}, [1, 2], "bias_correction applies"),
        ({"fixed": {"shape": 2}, "bias_correction": True}, [1, 2], "with fixed parameters"),
        ({"initial": {"rate": 2}}, [1, 2], "initial names 'rate'"),
        ({"distribution": "uniform", "fixed": {"scale": 1}}, [1, 3], "no parameters of 'uniform'"),
    ],
)
def test_bad_input_is_named(options, y, message):
    with pytest.raises(ValueError, match=message):
        CensoredMLE(**options).fit(y)


def test_rows_without_weight_may_lie_anywhere():
    fit = CensoredMLE("poisson").fit([1, 3, -2.5], sample_weight=[1, 1, 0])
    assert fit.mu_ == pytest.approx(2)


@pytest.mark.parametrize("options", [{"bias_correction": True}, {"distribution": "weibull_3p"}, {}])
def test_gauge_length_reports_the_scale_of_unit_length(options):
    y = cut_off(2 + 5 * rng().weibull(4, 200))
    plain, gauged = (CensoredMLE(**options, gauge_length=L).fit(y) for L in (None, 25))
    factor = 25 ** (1 / plain.shape_)
    gradient = np.zeros(len(plain.params_))
    gradient[[0, -1]] = -plain.scale_ * factor * np.log(25) / plain.shape_**2, factor
    assert_allclose(gauged.params_, [*plain.params_[:-1], plain.scale_ * factor], rtol=1e-6)
    assert gauged.covariance_[-1, -1] == pytest.approx(
        gradient @ plain.covariance_ @ gradient, 1e-4
    )
    assert_allclose([gauged.score(y), *gauged.predict()], [plain.score(y), *plain.predict()])


def test_bias_corrections_of_the_extreme_value_laws_mirror_the_weibulls():
    x = 5 * rng().weibull(2, 12)
    weibull = CensoredWeibullMLE(bias_correction=True).fit(x)
    fits = [
        CensoredMLE(name, bias_correction=True).fit(data)
        for name, data in [("weibull", x), ("frechet", 1 / x), ("gumbel", -np.log(x))]
    ]
    assert_allclose([fits[0].shape_, fits[1].shape_, 1 / fits[2].scale_], weibull.shape_)
    assert fits[1].standard_errors_[0] == pytest.approx(weibull.standard_errors_[0], rel=1e-5)
    assert fits[2].log_likelihood_ == pytest.approx(weibull.log_likelihood_ + np.log(x).sum())


def test_the_exponentials_correction_is_the_unbiased_estimate():
    x, fit = np.array([3.0, 4, 6, 11]), CensoredMLE("exponential_2p", bias_correction=True).fit
    assert_allclose(fit(x).params_, [(4 * 3 - 6) / 3, 4 * (6 - 3) / 3])
    assert_allclose(fit(right_censored([3, 4, 6, 6], [1, 1, 1, 0])).params_, [3 - 3.5 / 4, 3.5])
    assert CensoredMLE("exponential", bias_correction=True).fit(x).scale_ == pytest.approx(6)
    with pytest.raises(ValueError, match="more than one failure"):
        fit(right_censored([3, 4], [1, 0]))


def dataplot_example(name):
    examples = reference_json("dataplot_examples.json")["examples"]
    found = next(example for example in examples if example["distribution"] == name)
    published = {key: item["published"] for key, item in found["confirmed"].items()}
    return CensoredMLE(name).fit(reference_data(found["data"])[1]), published, found


def test_dataplots_two_parameter_exponential():
    fit, published, _ = dataplot_example("exponential_2p")
    assert_allclose(fit.params_, [published["loc"], published["scale"]], atol=1.5e-4)
    criteria = [fit.log_likelihood_, fit.aic_, fit.aicc_, fit.bic_]
    assert_allclose(criteria, published["log_likelihood_aic_aicc_bic"], atol=1.5e-4)
    # Dataplot divides by n - 1.
    assert fit.standard_errors_[1] * np.sqrt(38 / 37) == pytest.approx(published["se_scale"], 2e-5)


def test_dataplots_lognormal():
    fit, published, example = dataplot_example("lognormal")
    ml = example["true_ml_not_published"]
    assert_allclose([fit.shape_, fit.log_likelihood_], [ml["shape"], ml["log_likelihood"]])
    shape = fit.shape_ * np.sqrt(38 / 37)  # Dataplot divides by n - 1
    assert_allclose([shape, fit.scale_], [published["shape"], published["scale"]], atol=1.5e-4)
    held = CensoredMLE("lognormal", fixed={"shape": shape}).fit(reference_data(example["data"])[1])
    assert held.log_likelihood_ == pytest.approx(published["log_likelihood_aic_aicc_bic"][0], 1e-6)


def table_row(name):
    entry = CATALOGUE[name]
    names = [name, *(other for other in available() if CATALOGUE[other].same_as == name)]
    home = "stats." if hasattr(stats, entry.law.name) else ""
    arguments = [a if isinstance(a, str) else f"{a:g}" for a in entry.arguments]
    for key in [key for key in ("loc", "scale") if key in entry.ranges]:
        if key not in entry.held:
            arguments.append(f"{key}={key}")
        elif entry.held[key] != (key == "scale"):
            arguments.append(f"{key}={entry.held[key]:g}")
    cells = [
        ", ".join(f"`{each}`" for each in names),
        ", ".join(entry.parameters),
        f"`{home}{entry.law.name}({', '.join(arguments)})`",
        ", ".join(supported_methods(name)),
    ]
    return f"| {' | '.join(cells)} |"


def test_the_documented_table_is_true():
    page = (Path(__file__).parents[2] / "docs" / "distributions.md").read_text(encoding="utf-8")
    table = page.partition("## The catalogue")[2].splitlines()
    expected = [table_row(name) for name, entry in CATALOGUE.items() if not entry.same_as]
    assert [line for line in table if line.startswith("| `")] == expected
