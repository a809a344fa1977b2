import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import cross_val_score

from skcensor import AFTRegressor, CensoredMLE, CompetingRisks, interval_censored, right_censored
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.distributions._laws.competing import CompetingLaws
from skcensor.distributions._predicted import as_distribution
from skcensor.estimators._fitted import FittedModel
from skcensor.exceptions import IdentifiabilityWarning, NoFiniteEstimateError
from skcensor.inference import (
    ConfidenceIntervals,
    forecast_failures,
    goodness_of_fit,
    likelihood_ratio_test,
    residuals,
)
from skcensor.inference._goodness.drawn_causes import draw_causes
from skcensor.inference._model_data import read_model_data
from skcensor.model_selection import compare_models, cross_val_distribution
from skcensor.target._causes import without_causes
from tests.causes import KINDS, draw, reference_causes, scipy_log_likelihood
from tests.distributions.agreement import check_continuous
from tests.reference import reference_json
from tests.samples import objective

PAIRS = [
    ("weibull", "weibull"),
    ("lognormal", "loglogistic"),
    ("loglogistic", "weibull"),
    ("gamma", "lognormal"),
    ("exponential", "weibull"),
]


def by_cause(families):
    return dict(zip(["seal", "wear"], families, strict=True))


@pytest.mark.parametrize("case", ["armature", "device_g", "menopause", "simulated"])
def test_reference_fits(case):
    reference = reference_json(f"models/cases/competing_{case}.json")
    table, y = reference_causes(reference["data"])
    for fit in reference["fits"]:
        settings, expected = fit["settings"], fit["expect"]
        if not settings["use_causes"]:
            continue
        model = CompetingRisks(dict(enumerate(settings["distributions"], start=1)))
        model.fit(table[settings["covariates"]], y, table.get("weight"))
        assert_allclose(model.log_likelihood_, expected["log_likelihood"], rtol=0, atol=1e-6)
        assert model.param_names_ == list(expected["params"])
        assert_allclose(model.params_, list(expected["params"].values()), rtol=1e-6)
        assert_allclose(model.standard_errors_, list(expected["se"].values()), rtol=1e-4)
        intervals = ConfidenceIntervals(model)
        for curve in expected["curves"]:
            X = pd.DataFrame([curve["x"]])
            if curve["what"] == "survival":
                found = intervals.survival(curve["times"], X)
            else:
                found = intervals.incidence(curve["times"], X).xs(curve["cause"], level="cause")
            assert_allclose(found["estimate"], curve["value"], rtol=0, atol=1e-6)
            assert_allclose(found["std_error"], curve["se"], rtol=1e-4)


@pytest.mark.parametrize(
    ("families", "kind"), [*zip(PAIRS, KINDS, strict=True), (PAIRS[1], "truncated")]
)
def test_the_fit_is_the_top_of_scipys_likelihood(families, kind):
    X, y = draw(kind, n=80)
    model = CompetingRisks(by_cause(families)).fit(X, y)
    rows = scipy_log_likelihood(model, families, X, y)
    assert_allclose(model.predict_distribution(X).log_likelihood(y), rows, atol=1e-9)
    assert_allclose([model.log_likelihood_, model.score(X, y) * len(y)], rows.sum(), rtol=1e-10)

    # The values, which SciPy has just confirmed, confirm the derivatives.
    likelihood = objective(model, X, y)
    for step in 0.01 * np.linalg.cholesky(model.covariance_).T:
        up, down = likelihood.value(model.params_ + step), likelihood.value(model.params_ - step)
        assert_allclose(2 * rows.sum() - up - down, 1e-4, rtol=1e-3)
        assert abs(up - down) < 2e-6


def test_three_causes_fitted_apart_and_jointly():
    X, y = draw("entry")
    y["cause"][::3] = "bolt"
    apart = CompetingRisks().fit(X, y)
    y["cutoff"] = 1e6  # which ties the causes together, and changes nothing
    y["upper"] = np.minimum(y["upper"], 1e6)
    y["cause"][y["upper"] == 1e6] = ""
    jointly = CompetingRisks().fit(sparse.csr_array(X), y)
    assert apart.causes_.tolist() == ["bolt", "seal", "wear"]
    assert_allclose(jointly.params_, apart.params_, rtol=1e-6)
    assert_allclose(jointly.covariance_, apart.covariance_, rtol=1e-3, atol=1e-7)


def test_one_cause_is_an_aft_model():
    X, y = draw("mixed")
    y["cause"][y["cause"] == "seal"] = "wear"
    model = CompetingRisks("lognormal").fit(X, y)
    plain = AFTRegressor("lognormal").fit(X, y)
    assert_allclose(model.summary(), plain.summary())
    assert_allclose(model.score(X, y), plain.score(X, y))


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_units_order_and_weights_do_not_matter(seed, kind):
    X, y = draw(kind, p=seed % 2, seed=seed)
    rng = np.random.default_rng(seed)
    weights = rng.integers(0, 4, len(y))
    rows = rng.permutation(np.repeat(np.arange(len(y)), weights))
    unit = 10 ** rng.uniform(-12, 12)
    scaled = y[rows]
    for name in "lower", "upper", "entry", "cutoff":
        scaled[name] *= unit
    scaled["cause"] = np.where(y["cause"][rows] == "seal", "zinc", y["cause"][rows])  # now last
    moved = None if X is None else 1e6 + 1e3 * X[rows]
    covariance = "robust" if seed > 2 else "observed"
    weighted = CompetingRisks(covariance=covariance).fit(X, y, weights)
    repeated = CompetingRisks(covariance=covariance).fit(moved, scaled)

    first = None if X is None else X[rows[:1]]
    expected = ConfidenceIntervals(weighted).incidence(5, first)
    found = ConfidenceIntervals(repeated).incidence(5 * unit, None if X is None else moved[:1])
    assert_allclose(found[::-1], expected, rtol=1e-5)
    assert repeated.n_observations_ == weighted.n_observations_


def test_clusters_of_copies_have_the_errors_of_the_rows():
    X, y = draw("mixed", n=60)
    rows = np.tile(np.arange(len(y)), 2)
    single = CompetingRisks(covariance="robust").fit(X, y)
    doubled = CompetingRisks(covariance="robust").fit(X[rows], y[rows], clusters=rows)
    assert_allclose(doubled.standard_errors_, single.standard_errors_, rtol=1e-6)


def laws_with(names, locations, sigmas):
    families = [ANALYTIC_FAMILIES[name] for name in names]
    qs = [sigma if name == "gamma" else None for name, sigma in zip(names, sigmas, strict=True)]
    return CompetingLaws(1, list(names), list(zip(families, locations, sigmas, qs, strict=True)))


@pytest.mark.parametrize("seed", range(8))
def test_incidences_add_up_however_the_causes_differ(seed):
    rng = np.random.default_rng(seed)
    names = rng.choice(["weibull", "lognormal", "loglogistic", "gamma"], 3)
    laws = laws_with(names, rng.normal(size=3), np.exp(rng.uniform(-7, 1.5, 3)))
    with np.errstate(all="ignore"):
        times = laws.time_at(-np.array([1e-30, 1e-3, 0.5, 3, 40, 500])[None])[0]
        edges = np.r_[0, times, times[2] * (1 + 1e-12), np.inf]
        lower, upper = np.array([(a, b) for a in edges for b in edges if a < b]).T[:, None]
        total = np.logaddexp.reduce(laws.log_incidence(lower, upper))
        assert_allclose(total, laws.log_probability(lower, upper), rtol=0, atol=1e-8)


def test_incidence_of_constant_rates():
    y = right_censored([2, 4, 6, 8], [1, 1, 1, 0], cause=[7, 7, 3, 0])
    model = CompetingRisks("exponential").fit(y)
    times = np.array([np.inf, 5, -1, 0, 1e-20, 5])
    expected = -np.expm1(-0.15 * times.clip(min=0)) * [[1 / 3], [2 / 3]]
    assert model.causes_.tolist() == [3, 7]
    assert_allclose(model.predict_incidence(None, times), [expected])
    assert_allclose(model.predict_incidence(None, times[:4], age=[3, 90]), [expected[:, :4]] * 2)
    assert model.predict_incidence(np.ones((4, 1))[:, :0], 1).shape == (4, 2, 1)


def test_the_predicted_figures_agree():
    laws = laws_with(["weibull", "lognormal"], [0.0, 1.0], [0.4, 1.5])
    assert len(check_continuous(as_distribution(laws))) == 6
    # The first of two Weibull lives of one shape is a Weibull life.
    both = as_distribution(laws_with(["weibull", "weibull"], [0.0, 0.0], [0.5, 0.5]))
    assert_allclose([both.mean(), both.std()], np.sqrt([[np.pi / 8], [0.5 - np.pi / 8]]))


def test_without_a_cause():
    X, y = draw("right")
    model = CompetingRisks().fit(X, y)
    cured = pickle.loads(pickle.dumps(model.without("seal")))
    wear_alone = right_censored(y["lower"], y["cause"] == "wear")
    plain = AFTRegressor().fit(X, wear_alone)
    assert (cured.causes_.tolist(), model.causes_.tolist()) == (["wear"], ["seal", "wear"])
    assert_allclose(cured.coef_, [plain.coef_])
    assert_allclose(cured.predict_incidence(X, 6)[:, 0, 0], plain.predict_distribution(X).cdf(6))
    assert cured.score(X, y) == -np.inf
    for method in "wald", "profile", "bootstrap":
        options = {"method": method, "n_resamples": 9, "level": 0.8, "random_state": 0}
        found = ConfidenceIntervals(cured, X, y, **options).quantile(0.1, X[:1])
        expected = ConfidenceIntervals(plain, X, wear_alone, **options).quantile(0.1, X[:1])
        assert_allclose(found, expected, rtol=1e-5)
    assert_allclose(residuals(cured, X, y, "deviance"), residuals(plain, X, y, "deviance"))
    forecasts = [forecast_failures(each, [3], [5], X[:1])["estimate"] for each in (cured, plain)]
    assert_allclose(*forecasts)

    assert b"_records" not in pickle.dumps(cured)
    with pytest.raises(ValueError, match="causes are 'wear', so it cannot do without 'seal'"):
        cured.without(["seal"])
    with pytest.raises(ValueError, match="Leave at least one"):
        model.without(model.causes_)


def with_a_rare_cause():
    _, y = draw("right", p=0)
    y["cause"][np.flatnonzero(y["lower"] < 5)[0]] = "bolt"
    return y


def test_a_cause_that_a_training_fold_lacks():
    y = with_a_rare_cause()
    rare = y["cause"] == "bolt"
    model = CompetingRisks({"bolt": "exponential", "seal": "weibull", "wear": "weibull"})
    with pytest.warns(UserWarning, match="failures of 'bolt', but the model was fitted to none"):
        assert np.isfinite(cross_val_score(model, y, cv=3)).all()
        found = cross_val_distribution(model, y, cv=[(~rare, rare), (y["lower"] > 0, ~rare)])
        found = found.log_likelihood(y)[rare]
    model.fit(y, sample_weight=~rare)
    assert model.causes_.tolist() == ["seal", "wear"]
    assert_allclose(found, model.score(without_causes(y[rare])))
    assert_allclose(model.score(y, sample_weight=~rare), model.score(y[~rare]))


@pytest.mark.parametrize("p", [0, 1])
def test_resamples_that_lack_a_cause_are_counted(p):
    y = with_a_rare_cause()
    X = np.cos(np.arange(len(y)))[:, None] if p else None
    model = CompetingRisks("exponential").fit(X, y)
    options = {"method": "bootstrap", "n_resamples": 12, "level": 0.5, "random_state": 0}
    with pytest.warns(UserWarning, match="A rare cause has no failure"):
        intervals = ConfidenceIntervals(model, X, y, **options)
    assert intervals.parameters().notna().all(axis=None)


def test_likelihoods_with_and_without_causes_are_never_compared():
    X, y = draw("right")
    folds = [(np.arange(80), np.arange(80, 120))]
    model = CompetingRisks().fit(X[:80], y[:80])
    alone = compare_models({"a": model, "b": CompetingRisks("lognormal")}, X, y, folds)
    mixed = compare_models({"a": model, "b": AFTRegressor()}, X, y, folds)
    assert_allclose(alone["log_likelihood"]["a"], model.score(X[80:], y[80:]))
    assert_allclose(mixed["log_likelihood"]["a"], model.score(X[80:], without_causes(y[80:])))

    full = CompetingRisks().fit(X, y)
    with pytest.raises(ValueError, match="Only one of the likelihoods includes the causes"):
        likelihood_ratio_test(CensoredMLE().fit(y), full, assume_nested=True)
    with pytest.raises(ValueError, match="not nested"):
        likelihood_ratio_test(CompetingRisks("lognormal").fit(y), full)
    assert likelihood_ratio_test(CompetingRisks(by_cause(PAIRS[4])).fit(y), full).df == 3


@pytest.mark.parametrize("counted", [False, True])
def test_goodness_of_fit_redraws_the_causes(counted):
    _, y = draw("right", n=4000 if counted else 200, p=0)
    weights = None
    if counted:
        y["lower"], y["upper"] = y["lower"] // 2 * 2, np.ceil(y["upper"] / 2) * 2
        y, weights = np.unique(y, return_counts=True)
    options = {"n_resamples": 9, "random_state": 0, "sample_weight": weights}
    right = goodness_of_fit(CompetingRisks().fit(y, sample_weight=weights), y, **options)
    wrong = CompetingRisks("exponential").fit(y, sample_weight=weights)
    assert right.n_failed == 0
    assert (
        right.null_distribution.max() < goodness_of_fit(wrong, y, refit=False, **options).statistic
    )


@pytest.mark.parametrize("counted", [False, True])
def test_redrawn_causes_follow_the_model(counted):
    y = interval_censored([2, 3, 1, 9], [2, 6, 1, np.inf], cause=["a", "b", "b", None])
    model = CompetingRisks("exponential").fit(y)  # b has twice the rate of a, at any time
    data = read_model_data(FittedModel(model), None, y)
    resamples = np.tile(y, (1 if counted else 2000, 1))
    counts = np.full(resamples.shape, 2000.0) if counted else None
    _, drawn, weights = draw_causes(data, resamples, counts, 0.25, np.random.default_rng(0))
    weights = np.ones(drawn.shape) if weights is None else weights
    failed = drawn["upper"] < np.inf
    shares = [weights[failed & (drawn["cause"] == label)].sum() / 6000 for label in ("a", "b", "")]
    assert_allclose(shares, [0.25, 0.5, 0.25], atol=0.02)
    assert weights[~failed & (drawn["cause"] == "")].sum() == 2000


@pytest.mark.parametrize("kind", ["right", "mixed"])
def test_coefficients_that_the_data_leave_open(kind):
    X, y = draw(kind)
    y = y[(y["cause"] != "") | (y["upper"] == np.inf)]
    group = (y["cause"] != "seal") & (np.arange(len(y)) % 3 == 0)
    X = pd.DataFrame({"group": group * 1.0})
    with pytest.warns(IdentifiabilityWarning, match="column 'seal:group' are infinite"):
        model = CompetingRisks().fit(X, y)
    assert np.isnan(model.standard_errors_).tolist() == [0, 1, 0, 0, 0, 0]
    assert model.predict_incidence(X[group][:1], 12)[0, 0, 0] < 1e-6

    X = pd.DataFrame({"a": np.cos(np.arange(len(y)))})
    with pytest.warns(IdentifiabilityWarning, match="'wear:b' are not identified"):
        model = CompetingRisks().fit(X.assign(b=2 * X), y)
    assert_allclose(model.predict(X.assign(b=2 * X)), CompetingRisks().fit(X, y).predict(X))


def test_no_intercept_is_named_as_a_column():
    y = right_censored(np.arange(1, 9), [1] * 6 + [0] * 2, cause=["seal", "wear"] * 4)
    X = pd.DataFrame({"used": [1.0] * 7 + [0.0]})
    with pytest.warns(IdentifiabilityWarning, match="columns 'seal:used' and 'wear:used' are inf"):
        CompetingRisks().fit(X, y)


@pytest.mark.parametrize("first", [1.0, 0.5], ids=["apart", "jointly"])
def test_a_cause_without_a_maximum_is_named(first):
    y = interval_censored([first, 2, 3, 9], [1, 2, 3, 9], cause=["a", "a", "a", "b"])
    with pytest.raises(NoFiniteEstimateError, match="cause 'b'.*'exponential'"):
        CompetingRisks().fit(y)
    assert CompetingRisks({"a": "weibull", "b": "exponential"}).fit(y).converged_


@pytest.mark.parametrize(
    ("distribution", "event", "cause", "message"),
    [
        ("weibull", 1, None, "y has no causes"),
        ("weibull", 1, np.nan, "No failure in y has a known cause"),
        ("weibull", 0, "a", "There are no events"),
        ("normal", 1, "a", "distribution must be one of"),
        ({"b": "weibull"}, 1, "a", "no family for 'a'"),
    ],
)
def test_refusals(distribution, event, cause, message):
    with pytest.raises(ValueError, match=message):
        CompetingRisks(distribution).fit(right_censored([1, 2, 3], event, cause=cause))


def test_warnings():
    with pytest.warns(UserWarning, match="'Wear' and 'wear' are taken as different causes"):
        CompetingRisks("exponential").fit(right_censored([1, 2], 1, cause=["wear", "Wear"]))
    with pytest.warns(ConvergenceWarning):
        assert not CompetingRisks(max_iter=1).fit(*draw("mixed")).converged_
