"""Royston and Parmar's model, against the reference fits, identities and a SciPy likelihood."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, interpolate, optimize, sparse, stats

from skcensor import AFTRegressor, RoystonParmarRegressor, interval_censored, right_censored
from skcensor.datasets import load_rossi
from skcensor.exceptions import IdentifiabilityWarning, NoFiniteEstimateError
from skcensor.inference import (
    ConfidenceIntervals,
    goodness_of_fit,
    likelihood_ratio_test,
    residuals,
)
from tests.reference import reference_data, reference_json, reference_path
from tests.samples import CENSORINGS, draw, scipy_log_likelihood

FAMILIES = {"hazard": "weibull", "odds": "loglogistic", "normal": "lognormal"}
NOISES = {"hazard": stats.gumbel_l, "odds": stats.logistic, "normal": stats.norm}
each_link = pytest.mark.parametrize("link", FAMILIES)


class ScipyLaw:
    """The model from SciPy's natural spline through given heights at the knots."""

    def __init__(self, link, knots, heights, effect):
        self.noise, self.ends, self.effect = NOISES[link], np.log(knots[[0, -1]]), effect
        self.spline = interpolate.CubicSpline(np.log(knots), heights, bc_type="natural")

    def z_and_slope(self, t):
        with np.errstate(divide="ignore"):
            y = np.log(np.maximum(t, 0))
        inside = np.clip(y, *self.ends)
        slope = self.spline(inside, 1)
        return self.spline(inside) + slope * (y - inside) + self.effect, slope

    def sf(self, t):
        return self.noise.sf(self.z_and_slope(t)[0])

    def cdf(self, t):
        return self.noise.cdf(self.z_and_slope(t)[0])

    def logpdf(self, t):
        z, slope = self.z_and_slope(t)
        return self.noise.logpdf(z) + np.log(slope / t)


def heights_of(model, width):
    baseline = model.predict_distribution(np.zeros((1, width)) if width else None)
    if model.link == "hazard":  # its cdf soon rounds to 1
        return np.log(baseline.cumulative_hazard(model.knots_)[0])
    return NOISES[model.link].ppf(baseline.cdf(model.knots_)[0])


def scipy_rows(model, point, X, y):
    """Each row's log-likelihood at a point that holds the heights and then the coefficients."""
    heights, coef = np.split(point, [len(model.knots_)])
    return scipy_log_likelihood(ScipyLaw(model.link, model.knots_, heights, X @ coef), y)


def scipy_scores(model, X, y):
    point = np.r_[heights_of(model, X.shape[1]), model.coef_]
    steps = 1e-6 * np.eye(len(point))
    changes = [
        scipy_rows(model, point + s, X, y) - scipy_rows(model, point - s, X, y) for s in steps
    ]
    return scipy_rows(model, point, X, y), np.transpose(changes) / 2e-6


@pytest.mark.filterwarnings("ignore:The fit puts")  # nobody enters Channing House before 61
@pytest.mark.parametrize("case", ["bc_hazard", "bc_normal", "channing", "turbine"])
def test_the_reference_fits(case):
    case = reference_json(f"models/cases/spline_{case}.json")
    folder = "models/data" if reference_path(f"models/data/{case['data']}").exists() else "data"
    table, y, weights = reference_data(f"{folder}/{case['data']}")
    for fit in case["fits"]:
        settings, expected = fit["settings"], fit["expect"]
        X = table[settings["covariates"]]
        knots = np.exp(settings["log_knots"])
        model = RoystonParmarRegressor(settings["scale"], n_knots=len(knots) - 2).fit(X, y, weights)
        assert_allclose(model.knots_, knots, rtol=1e-10)
        assert model.converged_ and model.constrained_ != expected["monotone"]
        if model.constrained_:
            assert_allclose(
                model.log_likelihood_, expected["best_monotone_log_likelihood"], atol=1e-6
            )
            continue
        assert_allclose(model.log_likelihood_, expected["log_likelihood"], rtol=0, atol=1e-6)
        summary = model.summary().loc[list(expected["params"])]
        errors = np.array(list(expected["se"].values()))
        assert (abs(summary["estimate"] - list(expected["params"].values())) < 1e-4 * errors).all()
        assert_allclose(summary["std_error"], errors, rtol=1e-4)
        for curve in expected["curves"]:
            row = pd.DataFrame([curve["x"]])[X.columns] if X.shape[1] else None
            predicted = model.predict_distribution(row)
            if curve["what"] == "hazard":
                assert_allclose(predicted.hazard(curve["times"])[0], curve["value"], rtol=1e-6)
                continue
            given = predicted.sf(curve.get("given", 0))
            assert_allclose(predicted.sf(curve["times"])[0] / given, curve["value"], atol=1e-6)
            if "given" not in curve:
                found = ConfidenceIntervals(model).survival(curve["times"], row)
                assert_allclose(found["std_error"], curve["se"], rtol=1e-4)


@each_link
@pytest.mark.parametrize("kind", CENSORINGS)
def test_without_interior_knots_it_is_an_aft_model(link, kind):
    X, y = draw(kind=kind)
    model, aft = RoystonParmarRegressor(link, n_knots=0), AFTRegressor(FAMILIES[link])
    model.fit(X, y), aft.fit(X, y)
    assert_allclose([model.log_likelihood_, model.aic_], [aft.log_likelihood_, aft.aic_])
    assert_allclose(-model.coef_ / model.gamma_[1], aft.coef_, rtol=1e-6)
    found, expected = (ConfidenceIntervals(each).quantile(0.1, X[:2]) for each in (model, aft))
    assert_allclose(found, expected, rtol=1e-5)


@each_link
@pytest.mark.parametrize("kind", CENSORINGS)
def test_it_maximises_a_likelihood_written_with_scipy(link, kind):
    X, y = draw(kind=kind, n=300)
    weights = np.arange(300) % 4 / 2
    model = RoystonParmarRegressor(link, n_knots=1 if kind == "status" else 2).fit(X, y, weights)
    rows, scores = scipy_scores(model, X, y)
    assert_allclose(model.log_likelihood_, weights @ rows, rtol=1e-9)
    assert_allclose(model.score(X, y, weights) * weights.sum(), weights @ rows, rtol=1e-9)
    assert_allclose(weights @ scores, 0, atol=1e-4)


def test_the_sandwich_by_row_and_by_cluster():
    X, y = draw(kind="mixed")
    plain = RoystonParmarRegressor().fit(X, y)
    point = np.r_[heights_of(plain, 2), plain.coef_]

    def gradient(at):
        steps = 1e-4 * np.eye(6)
        return [
            (scipy_rows(plain, at + s, X, y) - scipy_rows(plain, at - s, X, y)).sum() / 2e-4
            for s in steps
        ]

    bread = np.linalg.inv(-optimize.approx_fprime(point, gradient, 1e-5))
    assert_allclose(plain.standard_errors_[4:], np.sqrt(bread.diagonal()[4:]), rtol=1e-3)
    for clusters in None, np.arange(150) // 3:
        scores = scipy_scores(plain, X, y)[1]
        totals = scores if clusters is None else scores.reshape(50, 3, 6).sum(axis=1)
        model = RoystonParmarRegressor(covariance="robust").fit(X, y, clusters=clusters)
        expected = np.linalg.norm(totals @ bread, axis=0)[4:]
        assert_allclose(model.standard_errors_[4:], expected, rtol=1e-3)


@pytest.mark.parametrize("l1_ratio", [0, 0.5, 1])
def test_the_elastic_net_meets_its_optimality_conditions(l1_ratio):
    X, y = draw(kind="right", n=60)
    X = np.c_[X, np.random.default_rng(0).normal(size=(60, 70))] * 2
    model = RoystonParmarRegressor(alpha=0.3, l1_ratio=l1_ratio).fit(X, y)
    slopes = scipy_scores(model, X, y)[1].mean(axis=0)
    coef, l1 = model.coef_, 0.3 * l1_ratio
    pull = slopes[4:] - 0.3 * (1 - l1_ratio) * coef
    assert_allclose(slopes[:4], 0, atol=1e-6)
    assert_allclose(pull[coef != 0], l1 * np.sign(coef[coef != 0]), atol=1e-6)
    assert (np.abs(pull[coef == 0]) <= l1 + 1e-6).all() and (coef == 0).any() == (l1_ratio > 0)


def test_hazard_ratios_are_close_to_coxs():
    cox = pytest.importorskip("lifelines").CoxPHFitter()
    X, y = load_rossi(return_X_y=True, as_frame=True)
    cox.fit(X.assign(t=y["lower"], e=y["lower"] == y["upper"]), "t", "e")
    model = RoystonParmarRegressor().fit(X, y)
    assert_allclose(model.coef_, cox.params_, atol=0.005)
    assert_allclose(model.standard_errors_[4:], cox.standard_errors_, rtol=0.01)


def test_default_knots_are_quantiles_of_the_failures_repeated_by_their_weights():
    _, y = draw(kind="mixed", p=0)
    weights = np.arange(150) % 3
    failed = y.repeat(weights)[y["upper"].repeat(weights) < np.inf]
    times = np.where(failed["lower"] > 0, (failed["lower"] + failed["upper"]) / 2, failed["upper"])
    model = RoystonParmarRegressor(n_knots=3).fit(y, sample_weight=weights)
    assert_allclose(np.log(model.knots_), np.quantile(np.log(times), np.linspace(0, 1, 5)))
    shares = RoystonParmarRegressor().fit(y, sample_weight=np.full(150, 1e-3))
    assert_allclose(shares.knots_, RoystonParmarRegressor().fit(y).knots_)


def test_ties_do_not_join_knots():
    edges = np.array([0, 1, 2, 3, 4, 6, np.inf])
    y = interval_censored(edges[:-1], edges[1:])
    model = RoystonParmarRegressor().fit(y, sample_weight=[5, 400, 20, 10, 8, 30])
    assert_allclose(
        np.log(model.knots_), np.quantile(np.log([1, 1.5, 2.5, 3.5, 5]), [0, 1 / 3, 2 / 3, 1])
    )
    with pytest.warns(UserWarning, match="too few distinct times for 2 interior knots"):
        assert len(model.fit(y[[0, 1, 2, 5]], sample_weight=[5, 40, 20, 30]).knots_) == 3


def falling_inspections():
    """Current-status counts in which the share that has failed falls at the last inspection."""
    seen, failed = np.array([1.0, 2, 4, 8, 16]), np.array([5, 20, 45, 60, 50])
    y = interval_censored(np.r_[0 * seen, seen], np.r_[seen, np.full(5, np.inf)])
    return y, np.r_[failed, 100 - failed]


@each_link
def test_a_curve_that_would_rise_is_fitted_under_the_constraint(link):
    y, counts = falling_inspections()
    model = RoystonParmarRegressor(link).fit(y, sample_weight=counts)
    assert model.constrained_ and model.converged_
    assert (np.diff(model.predict_distribution().sf(np.geomspace(0.1, 100, 2000))) <= 0).all()
    grid = np.linspace(*np.log(model.knots_[[0, -1]]), 400)
    slopes = interpolate.CubicSpline(np.log(model.knots_), np.eye(4), bc_type="natural")(grid, 1)
    best = optimize.minimize(
        lambda heights: -counts @ scipy_rows(model, heights, np.zeros((10, 0)), y) / 500,
        np.linspace(-2, 0.5, 4),
        method="SLSQP",
        constraints=optimize.LinearConstraint(slopes, lb=1e-7),
        tol=1e-12,
    )
    assert_allclose(model.log_likelihood_, -500 * best.fun, atol=1e-4)

    assert model.summary()["note"].str.contains("never rises").all()
    with pytest.warns(UserWarning, match="boundary.*'bootstrap'\\.$"):
        assert ConfidenceIntervals(model).survival(3)["lower"].isna().all()
    with pytest.raises(ValueError, match="never rises.*bootstrap"):
        ConfidenceIntervals(model, y, sample_weight=counts, method="profile")


@each_link
def test_predictions_agree_with_scipy(link):
    X, y = draw("loglogistic", shape=3)
    model = RoystonParmarRegressor(link, n_knots=3).fit(X, y)
    predicted = model.predict_distribution(X[:3])
    law = ScipyLaw(link, model.knots_, heights_of(model, 2), (X[:3] @ model.coef_)[:, None])
    times = np.geomspace(0.05, 150, 9)
    assert_allclose(predicted.sf(times), law.sf(times), rtol=1e-7)
    assert_allclose(predicted.hazard(times), np.exp(law.logpdf(times)) / law.sf(times), rtol=1e-7)
    q = np.array([1e-9, 0.02, 0.3, 0.5, 0.97, 1 - 1e-6])
    assert_allclose(law.cdf(predicted.ppf(q)), np.tile(q, (3, 1)), rtol=1e-7)
    assert predicted.ppf([0, 1]).tolist() == [[0, np.inf]] * 3
    assert predicted.sf([-1, 0, np.inf]).tolist() == [[1, 1, 0]] * 3

    def area(start):
        return integrate.quad_vec(
            lambda s: np.exp(s) * law.sf(np.exp(s))[:, 0], start, 40, epsrel=1e-9
        )[0]

    assert_allclose(predicted.mean(), area(-25), rtol=1e-6)
    assert_allclose(predicted.remaining(20).mean(), area(np.log(20)) / predicted.sf(20), rtol=1e-6)


def test_units_offsets_sparse_x_and_pickles_change_nothing():
    X, y = draw()
    model = RoystonParmarRegressor().fit(X, y)
    moved = sparse.csr_array(X * [1e-5, 1e4] + [3, 1e8])
    other = RoystonParmarRegressor().fit(
        moved, interval_censored(1e9 * y["lower"], 1e9 * y["upper"])
    )
    assert_allclose(pickle.loads(pickle.dumps(other)).predict(moved), 1e9 * model.predict(X), 1e-6)


def test_intervals_residuals_and_the_test_of_fit():
    X, y = draw(kind="right", n=200, p=1)
    model = RoystonParmarRegressor(n_knots=1).fit(X, y)
    limit = ConfidenceIntervals(model, X, y, method="profile", side="upper").parameters()["upper"]
    held = optimize.minimize(
        lambda heights: -scipy_rows(model, np.r_[heights, limit["x0"]], X, y).sum(),
        heights_of(model, 1),
    )
    assert_allclose(2 * (model.log_likelihood_ + held.fun), stats.norm.ppf(0.95) ** 2, rtol=1e-3)

    # The knots stay where they are, so that the parameters of the resamples mean the same.
    options = {"n_resamples": 59, "random_state": 0}
    resampled = ConfidenceIntervals(model, X, y, method="bootstrap", **options).survival(8, X[:1])
    wald = ConfidenceIntervals(model).survival(8, X[:1])
    assert_allclose(resampled["std_error"], wald["std_error"], rtol=0.3)
    assert goodness_of_fit(model, X, y, n_resamples=19, random_state=0).pvalue > 0.05

    hazards = residuals(model, X, y)
    assert_allclose(residuals(model, X, y, "standardized"), np.log(hazards))
    event = y["lower"] == y["upper"]
    deviance = 2 * (hazards - event * (1 + np.log(hazards)))
    assert_allclose(residuals(model, X, y, "deviance") ** 2, deviance, atol=1e-9)


def test_the_likelihood_ratio_test_knows_which_splines_are_nested():
    X, y = draw(kind="right")
    one, two, three = (RoystonParmarRegressor(n_knots=k).fit(X, y) for k in (1, 2, 3))
    assert likelihood_ratio_test(AFTRegressor().fit(X, y), two).df == 2
    assert likelihood_ratio_test(one, three).df == 2  # the median is among the quartiles
    other_link = RoystonParmarRegressor("odds", n_knots=0).fit(X, y)
    for smaller in two, other_link, AFTRegressor("lognormal").fit(X, y):
        with pytest.raises(ValueError, match="not a special case"):
            likelihood_ratio_test(smaller, three)


def test_columns_that_the_data_do_not_identify():
    X, y = draw(kind="right")
    group = (y["upper"] == np.inf) & (np.arange(150) < 30)
    wide = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "twice": 2 * X[:, 1], "gamma1": group})
    with pytest.warns(IdentifiabilityWarning) as caught:
        model = RoystonParmarRegressor().fit(wide, y)
    assert "'b' and 'twice' are not identified" in str(caught[0].message)
    assert "'coef:gamma1' are infinite" in str(caught[1].message)
    rest = RoystonParmarRegressor().fit(X[~group], y[~group])
    assert model.converged_ and model.degrees_of_freedom_ == 7
    with pytest.warns(IdentifiabilityWarning, match="group without events"):
        found = ConfidenceIntervals(model).survival(8, wide)
    assert found[group].iloc[:, 1:].isna().all(axis=None)
    assert_allclose(found[~group], ConfidenceIntervals(rest).survival(8, X[~group]), rtol=1e-4)


@pytest.mark.parametrize(
    ("y", "options", "error", "message"),
    [
        (right_censored([1, 2, 3], False), {}, NoFiniteEstimateError, "no events"),
        (
            interval_censored([0, 1, 2], [1, 2, np.inf]),
            {"knots": [0.5, 1, 3]},
            NoFiniteEstimateError,
            "do not determine",
        ),
        (np.arange(1.0, 30), {"knots": [1, 10, 100, 200, 300]}, NoFiniteEstimateError, "knots"),
        ([1, 2, 3], {"knots": [2, 1]}, ValueError, "increasing order"),
        ([1, 2, 3], {"knots": 3}, ValueError, "set n_knots"),
        ([1, 2, 3], {"link": "logit"}, ValueError, "link must be"),
        ([0, 2, 3], {}, ValueError, "event at time zero"),
    ],
)
def test_refusals(y, options, error, message):
    with pytest.raises(error, match=message):
        RoystonParmarRegressor(**options).fit(y)


def test_many_rows_start_from_a_few_and_end_at_the_same_maximum():
    X, y = draw(kind="mixed", n=500)
    many = RoystonParmarRegressor().fit(X.repeat(21, axis=0), y.repeat(21))
    weighted = RoystonParmarRegressor().fit(X, y, np.full(500, 21))
    assert_allclose(many.summary(), weighted.summary(), rtol=1e-5, atol=1e-12)
    assert many.n_iter_ < weighted.n_iter_
