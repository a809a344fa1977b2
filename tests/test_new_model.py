"""A model that the package has never seen gets intervals, tests, residuals and plots unaided.

It is a Weibull cure model, S = c + (1 - c) S0, written as docs/architecture.md describes: its
laws, its record and its estimator. Every answer is checked against SciPy.
"""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

from skcensor import fit_many, interval_censored, plotting, right_censored
from skcensor._inputs.features import feature_names
from skcensor._ranges import Range
from skcensor._records.record import Coefficients, FitRecord
from skcensor._records.uncertainty import Uncertainty
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.distributions._laws.analytic import AnalyticLaws
from skcensor.distributions._laws.base import RowLaws
from skcensor.estimators._regression import RegressionEstimator
from skcensor.inference import (
    ConfidenceIntervals,
    goodness_of_fit,
    likelihood_ratio_test,
    residuals,
)
from skcensor.target._weights import take_rows
from tests._likelihood.cure import fit_cure


class CureLaws(RowLaws):
    def __init__(self, cure, life):
        super().__init__(life.n_rows)
        self.cure = cure
        self.life = life

    def log_pdf(self, t):
        return np.log1p(-self.cure) + self.life.log_pdf(t)

    def log_sf(self, t):
        return np.log1p((1 - self.cure) * np.expm1(self.life.log_sf(t)))

    # Only standardized and deviance residuals need these two.
    def standardised(self, t):
        return self.life.standardised(t)

    def shifted(self, shift):
        return CureLaws(self.cure, self.life.shifted(shift))


@dataclass(kw_only=True, eq=False)
class CureRecord(FitRecord):
    """The parameters are in an order that no other model has: cure, shape, coef, intercept."""

    def distribution(self, params, X, n_rows):
        cure, shape, *coef, intercept = params
        location = intercept if X is None else intercept + X @ coef
        life = AnalyticLaws(ANALYTIC_FAMILIES["weibull"], n_rows, location, 1 / shape, None)
        return CureLaws(cure, life)


class CureModel(RegressionEstimator):
    def fit(self, X, y=None, sample_weight=None):
        features, target, weights = self._start_fit(X, y, sample_weight)
        params, root, log_likelihood = fit_cure(features, target, weights)
        names = feature_names(self)
        free = np.full(len(names) + 1, np.inf)
        ranges = Range(np.r_[0, 0, -free], np.r_[1, np.inf, free])
        columns = np.arange(len(names))
        self._store(
            CureRecord(
                family="weibull_cure",
                names=["cure", "shape", *names, "intercept"],
                params=params,
                ranges=ranges,
                uncertainty=Uncertainty.from_root(root, ranges.slope(params)),
                log_likelihood=log_likelihood,
                n_observations=len(target) if weights is None else weights.sum(),
                degrees_of_freedom=len(params),
                groups={
                    "coef": Coefficients(2 + columns, columns, "Effect on log time to failure")
                },
            )
        )
        return self


def simulate(n=300, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 2))
    life = 10 * np.exp(0.4 * X[:, 0]) * rng.weibull(2, n)
    life[rng.random(n) < 0.3] = np.inf
    end = rng.uniform(10, 60, n)
    return X, right_censored(np.minimum(life, end), life <= end)


X, Y = simulate()
TIME, EVENT = Y["lower"], Y["lower"] == Y["upper"]
MODEL = CureModel().fit(X, Y)
Z = special.ndtri(0.975)


def life(params, X):
    return stats.weibull_min(params[1], scale=np.exp(params[-1] + X @ params[2:-1]))


def survival(params, t, X):
    return params[0] + (1 - params[0]) * life(params, X).sf(t)


def quantile(params, q, X):
    return life(params, X).ppf(q / (1 - params[0]))


def row_likelihoods(params, X=X):
    density = (1 - params[0]) * life(params, X).pdf(TIME)
    return np.log(np.where(EVENT, density, survival(params, TIME, X)))


def best_with(params_from, start, X=X):
    """SciPy's maximum of the log-likelihood over the arguments of ``params_from``."""
    found = optimize.minimize(
        lambda free: -row_likelihoods(params_from(free), X).sum(),
        start,
        method="Nelder-Mead",
        options={"xatol": 1e-5, "fatol": 1e-7},
    )
    return -found.fun


def test_its_laws_get_quantiles_means_and_remaining_life():
    params, rows = MODEL.params_, X[:3]
    predicted = MODEL.predict_distribution(rows)
    assert_allclose(MODEL.score(X, Y), row_likelihoods(params).mean())
    assert_allclose(predicted.sf(np.inf), params[0])
    assert_allclose(predicted.ppf(0.4), quantile(params, 0.4, rows), rtol=1e-11)
    assert (predicted.ppf(0.9) == np.inf).all()
    assert (predicted.mean() == np.inf).all()
    area = integrate.quad_vec(lambda t: survival(params, t, rows), 0, 40, epsrel=1e-11)[0]
    assert_allclose(predicted.restricted_mean(40), area, rtol=1e-9)
    left = predicted.remaining(8)
    assert_allclose(left.sf(np.inf), params[0] / survival(params, 8, rows))
    assert (left.mean() == np.inf).all()


def test_a_set_that_is_open_above_includes_the_cured():
    params, rows = MODEL.params_, X[:3]
    y = interval_censored([9, 3, 0], [np.inf, 9, 9], entry=[2, 2, 2])
    early, late, entered = (survival(params, t, rows) for t in (3, 9, 2))
    chances = [late[0], early[1] - late[1], entered[2] - late[2]] / entered
    assert_allclose(MODEL.predict_distribution(rows).log_likelihood(y), np.log(chances))


def test_wald_intervals():
    params, intervals = MODEL.params_, ConfidenceIntervals(MODEL)
    cure = intervals.parameters().loc["cure"]
    step = Z * cure["std_error"] / (params[0] * (1 - params[0]))
    limits = special.expit(special.logit(params[0]) + np.array([-step, step]))
    assert_allclose(cure[["lower", "upper"]], limits)
    assert_allclose(MODEL.summary()[["lower", "upper"]], intervals.parameters()[["lower", "upper"]])
    for found, function in (
        (intervals.survival(12, X[:1]), lambda at: survival(at, 12, X[0])),
        (intervals.quantile(0.3, X[:1]), lambda at: quantile(at, 0.3, X[0])),
    ):
        gradient = optimize.approx_fprime(params, function)
        assert_allclose(found["std_error"], np.sqrt(gradient @ MODEL.covariance_ @ gradient), 1e-5)


def test_profile_intervals():
    intervals = ConfidenceIntervals(MODEL, X, Y, method="profile")
    for limit in intervals.parameters().loc["cure", ["lower", "upper"]]:
        best = best_with(lambda rest, cure=limit: np.r_[cure, rest], MODEL.params_[1:])
        assert_allclose(2 * (MODEL.log_likelihood_ - best), Z**2, rtol=1e-3)

    bound = ConfidenceIntervals(MODEL, X, Y, method="profile", side="lower", level=0.975)
    limit = bound.survival(12, np.zeros((1, 2)))["lower"].item()

    def with_that_survival(rest):
        hazard = -np.log((limit - rest[0]) / (1 - rest[0]))
        return np.r_[rest, np.log(12) - np.log(hazard) / rest[1]]

    best = best_with(with_that_survival, MODEL.params_[:-1])
    assert_allclose(2 * (MODEL.log_likelihood_ - best), Z**2, rtol=1e-3)


@pytest.mark.parametrize("features", [X, None], ids=["covariates", "none"])
def test_bootstrap_intervals(features):
    model = CureModel().fit(features, Y)
    options = {"method": "bootstrap", "n_resamples": 99, "random_state": 0}
    table = ConfidenceIntervals(model, features, Y, **options).parameters()
    resamples = np.random.default_rng(1).integers(len(Y), size=(99, len(Y)))
    by_hand = [fit_cure(take_rows(features, rows), Y[rows], None)[0] for rows in resamples]
    assert_allclose(table["std_error"], np.std(by_hand, axis=0), rtol=0.3)
    assert (table["lower"] < model.params_).all() and (model.params_ < table["upper"]).all()


def test_the_likelihood_ratio_test():
    small = CureModel().fit(X[:, :1], Y)
    test = likelihood_ratio_test(small, MODEL)
    gain = best_with(np.array, MODEL.params_) - best_with(np.array, small.params_, X[:, :1])
    assert test.df == 1
    assert_allclose(test.pvalue, stats.chi2.sf(2 * gain, 1), rtol=1e-3)
    assert likelihood_ratio_test(CureModel().fit(Y), small).pvalue < 1e-6


def test_residuals():
    params = MODEL.params_
    assert_allclose(residuals(MODEL, X, Y), -np.log(survival(params, TIME, X)))
    z = params[1] * (np.log(TIME) - params[-1] - X @ params[2:-1])
    assert_allclose(residuals(MODEL, X, Y, "standardized"), z)
    # An event is likeliest at z = 0, where the density of z is 1 / e; a survivor can be certain.
    gain = np.where(EVENT, np.exp(z) - z - 1, -row_likelihoods(params))
    deviance = np.where(EVENT, np.sign(z), 1) * np.sqrt(2 * gain)
    assert_allclose(residuals(MODEL, X, Y, "deviance"), deviance, atol=1e-6)
    scores = residuals(MODEL, X, Y, "quantile", random_state=0)
    assert stats.kstest(scores, "norm").pvalue > 0.05


def test_a_left_censored_row_can_be_no_likelier_than_failing_at_all():
    params, y = MODEL.params_, interval_censored([0], [8])
    gain = np.log((1 - params[0]) / (1 - survival(params, 8, X[:1])))
    assert_allclose(residuals(MODEL, X[:1], y, "deviance"), -np.sqrt(2 * gain), rtol=1e-6)


def test_goodness_of_fit_accepts_the_model_and_rejects_another():
    options = {"n_resamples": 39, "random_state": 0}
    assert goodness_of_fit(MODEL, X, Y, **options).pvalue > 0.05
    # Failures in two clumps are no Weibull.
    clumped = right_censored(np.where(EVENT, np.where(TIME < 9, 2, 9) + TIME / 20, TIME), EVENT)
    assert goodness_of_fit(CureModel().fit(clumped), clumped, **options).pvalue < 0.05


def test_it_is_pickled_and_fitted_to_many_samples():
    assert_allclose(pickle.loads(pickle.dumps(MODEL)).predict(X), MODEL.predict(X))
    table = fit_many(CureModel(), Y.reshape(2, -1))
    assert_allclose(table["cure"][1], CureModel().fit(Y[150:]).params_[0])


def test_plots():
    figure = pytest.importorskip("matplotlib.figure").Figure
    params = MODEL.params_

    def draw(display, *data, model=MODEL, **options):
        return display.from_estimator(model, *data, ax=figure().subplots(), **options)

    curves = draw(plotting.SurvivalCurveDisplay, X[:1])
    assert_allclose(curves.values[0], survival(params, curves.times, X[0]))
    assert (curves.band[0] <= curves.values).all() and (curves.values <= curves.band[1]).all()
    over_data = draw(plotting.SurvivalCurveDisplay, X, Y)
    assert_allclose(over_data.empirical[1, -1], params[0], atol=0.03)

    hazard = draw(plotting.HazardCurveDisplay, X[:1], times=[5.0, 15.0])
    density = (1 - params[0]) * life(params, X[0]).pdf(hazard.times)
    assert_allclose(hazard.values[0], density / survival(params, hazard.times, X[0]))

    paper = draw(plotting.ProbabilityPlotDisplay, X, Y)
    assert_allclose(paper.probabilities, 1 - survival(params, paper.times, X.mean(0)), atol=0.06)

    coefficients = draw(plotting.CoefficientDisplay)
    assert coefficients.names == ["x0", "x1"]
    assert coefficients.xlabel.startswith("Effect on log time to failure")
    assert_allclose(coefficients.coefficients, params[2:4])

    alone = CureModel().fit(Y)
    contour = draw(plotting.LikelihoodContourDisplay, Y, model=alone)
    assert contour.parameters == ("cure", "shape")
    pair, nothing = contour.mesh[:, 16, 12], X[:, :0]
    best = best_with(lambda intercept: np.r_[pair, intercept], alone.params_[2:], nothing)
    assert_allclose(contour.deviance[16, 12], 2 * (alone.log_likelihood_ - best), atol=0.02)

    points = draw(plotting.ResidualQQDisplay, X, Y, random_state=0)
    assert np.corrcoef(points.theoretical, points.residuals)[0, 1] > 0.99
    rows = draw(plotting.CensoredDataDisplay, X[:5], Y[:5], sort=False)
    assert_allclose(rows.predicted, quantile(params, 0.5, X[:5]))
