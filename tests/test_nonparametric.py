import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import check_estimator

from skcensor import interval_censored, left_censored, right_censored
from skcensor.nonparametric import KaplanMeier, Turnbull
from tests.reference import reference_data, reference_json

INF = np.inf


@pytest.mark.parametrize("model", [KaplanMeier(), Turnbull()])
def test_scikit_learn_checks(model):
    check_estimator(model, on_skip=None)


def delayed_sample(n=300, seed=0):
    rng = np.random.default_rng(seed)
    entry = rng.integers(0, 6, n) * (rng.random(n) < 0.6)
    return entry + rng.integers(1, 15, n), rng.random(n) < 0.7, entry, rng.integers(0, 4, n)


@pytest.mark.parametrize("name", ["genfan", "lung"])
def test_kaplan_meier_matches_r(name):
    _, y, weights = reference_data(f"data/{name}.csv")
    expected = reference_json(f"fits/{name}.json")["kaplan_meier"]
    table = KaplanMeier().fit(y, sample_weight=weights).summary().reset_index()
    theirs = ["time", "n_risk", "n_event", "survival", "se", "ci_lower", "ci_upper"]
    assert_allclose(table.to_numpy().T, [expected[column] for column in theirs], rtol=1e-12)


def test_kaplan_meier_matches_lifelines_with_entry_and_weights():
    lifelines = pytest.importorskip("lifelines")
    time, event, entry, weights = delayed_sample()
    model = KaplanMeier(level=0.9).fit(None, right_censored(time, event, entry=entry), weights)
    time, event, entry = (np.repeat(column, weights) for column in (time, event, entry))
    with warnings.catch_warnings(action="ignore"):
        peer = lifelines.KaplanMeierFitter(alpha=0.1).fit(time, event, entry=entry)
    table = model.summary().query("survival > 0")
    assert_allclose(table["survival"], peer.predict(table.index))
    assert_allclose(table[["lower", "upper"]], peer.confidence_interval_.loc[table.index])


def test_limits_where_the_curve_reaches_zero():
    last, before = KaplanMeier().fit([1, 2, 3]).summary().to_dict("records")[:0:-1]
    assert (last["survival"], last["std_error"], last["lower"]) == (0, 0, 0)
    assert last["upper"] == before["upper"] < 1


def test_simultaneous_band_covers_the_whole_curve():
    rng = np.random.default_rng(0)
    covered = {"pointwise": 0, "simultaneous": 0}
    for _ in range(200):
        life, limit = rng.exponential(size=(2, 150))
        y = right_censored(np.minimum(life, limit), life <= limit)
        for band in covered:
            fit = KaplanMeier(band=band).fit(y)
            truth = np.exp(-fit.times_)
            covered[band] += np.all((fit.lower_ <= truth) & (truth <= fit.upper_))
    assert covered["pointwise"] < 150 and covered["simultaneous"] >= 180


@pytest.mark.parametrize("model", [KaplanMeier(), Turnbull()])
class TestBoth:
    def test_unreached_quantiles_and_mean_are_infinite(self, model):
        curve = model.fit(right_censored([1, 2, 3, 4], [1, 0, 0, 0])).predict_distribution()
        assert_array_equal(curve.ppf([0.25, 0.5]), [[1, INF]])
        assert curve.mean() == INF
        assert_allclose(curve.restricted_mean(4), 1 + 3 * 0.75)

    def test_no_events(self, model):
        model.fit(right_censored([1, 2], [0, 0]))
        assert model.predict_distribution().sf(2) == 1
        assert model.predict() == INF and model.log_likelihood_ == 0
        assert "survival" in model.summary()

    def test_score_is_the_mean_log_likelihood_and_survives_pickling(self, model):
        time, event, entry, weights = delayed_sample()
        y = right_censored(time, event, entry=entry)
        model = pickle.loads(pickle.dumps(model.fit(y, sample_weight=weights)))
        assert_allclose(model.score(None, y, weights) * weights.sum(), model.log_likelihood_)

    def test_values_of_any_sign(self, model):
        model.fit([-2, 0, 0, 3])
        assert_allclose(model.predict_distribution().cdf([-3, -2, 0, 3]), [[0, 0.25, 0.75, 1]])

    @pytest.mark.parametrize(("event", "survival"), [(1, 0), (0, 0.25)])
    def test_empty_risk_set_warns(self, model, event, survival):
        y = right_censored([1, 2, 6, 7], [1, event, 1, 0], entry=[0, 0, 5, 5])
        with pytest.warns(UserWarning, match="risk set is empty"):
            assert_allclose(model.fit(y).predict_distribution().sf(6), survival)

    def test_event_at_entry_is_refused(self, model):
        with pytest.raises(ValueError, match="event at its entry.*row 0"):
            model.fit(right_censored([0, 2], [1, 1], entry=[0, 1]))


@pytest.mark.parametrize(
    "y",
    [
        interval_censored([1, 1], [1, 2]),
        interval_censored([1, 0], [1, 2], entry=[0.5, 0]),
        right_censored([1, 2], [1, 1], cutoff=[INF, 3]),
    ],
)
def test_kaplan_meier_points_to_turnbull(y):
    with pytest.raises(ValueError, match="row 1. Use Turnbull"):
        KaplanMeier().fit(y)
    assert_array_equal(KaplanMeier().fit(y, sample_weight=[1, 0]).times_, [1])


@pytest.mark.parametrize(
    "model",
    [
        KaplanMeier(level=95),
        KaplanMeier(band="all"),
        Turnbull(tol=-1),
        Turnbull(max_iter=0),
        Turnbull(closed="left"),
    ],
)
def test_bad_settings(model):
    with pytest.raises(ValueError, match="must be"):
        model.fit([1, 2])


@pytest.mark.parametrize("name", ["bcdeter", "turbine"])
def test_turnbull_matches_r(name):
    _, y, weights = reference_data(f"data/{name}.csv")
    expected = reference_json(f"fits/{name}.json")["turnbull"]
    model = Turnbull().fit(y, sample_weight=weights)
    for column, values in model.summary().items():
        assert_allclose(values, np.array(expected[column], dtype=float), atol=1e-9)
    assert_allclose(model.log_likelihood_, expected["log_likelihood"], rtol=1e-12)


def test_turnbull_is_kaplan_meier_on_right_censored_data():
    time, event, entry, weights = delayed_sample()
    y = right_censored(time, event, entry=entry)
    ours, product = Turnbull().fit(None, y, weights), KaplanMeier().fit(None, y, weights)
    assert_allclose(ours.predict_distribution().sf(product.times_)[0], product.survival_)
    assert_allclose(ours.log_likelihood_, product.log_likelihood_)


def test_current_status_is_isotonic_regression():
    rng = np.random.default_rng(1)
    visit = np.sort(rng.uniform(0, 3, 2000))
    failed = rng.exponential(size=2000) <= visit
    y = interval_censored(np.where(failed, 0, visit), np.where(failed, visit, INF))
    fitted = Turnbull().fit(y).predict_distribution().cdf(visit)[0]
    assert_allclose(fitted, optimize.isotonic_regression(failed).x, atol=1e-9)


def mixed_sample(rng):
    n, digits = rng.integers(1, 120), rng.integers(0, 3)
    lower = rng.uniform(1, 10, n).round(digits)
    upper = (lower + rng.exponential(rng.choice([0.3, 3]), n)).round(digits)
    kind = rng.choice(4, n, p=rng.dirichlet(np.ones(4)))
    upper = np.select([kind == 0, kind == 1], [lower, INF], upper)
    return np.where(kind == 2, 0, lower), upper, np.exp(rng.normal(0, rng.choice([0, 2]), n))


@pytest.mark.parametrize("truncation", [None, "entry", "cutoff"])
@pytest.mark.filterwarnings("ignore:The risk set is empty")
def test_no_point_would_gain_from_more_mass(truncation):
    rng = np.random.default_rng(2)
    checked = 0
    for _ in range(60):
        lower, upper, weights = mixed_sample(rng)
        entry, cutoff = np.zeros_like(lower), np.full_like(lower, INF)
        if truncation == "entry":
            entry = np.floor(0.99 * lower * rng.random(len(lower)) ** 3)
        if truncation == "cutoff":
            cutoff = np.ceil(upper + rng.choice([0, 2, 5, INF], len(lower)))
        y = interval_censored(lower, upper, entry=entry, cutoff=cutoff)
        model = Turnbull(closed="right").fit(None, y, weights)

        ends = np.unique([lower, upper, entry, cutoff])[1:]
        points = np.unique([ends, ends + 1e-4, ends - 1e-4])[:, None]
        holds = ((points > lower) | (lower == upper) & (points == lower)) & (points <= upper)
        sees = (points > entry) & (points <= cutoff)
        mass = (points == model.times_) @ model.mass_
        if (mass @ sees).min() == 0:  # the risk set emptied, and the maximum is only a limit
            continue
        checked += 1
        slope = holds @ (weights / (mass @ holds)) / (sees @ (weights / (mass @ sees))).clip(1e-300)
        assert slope.max() < 1 + 1e-7
        assert_allclose(mass.sum(), 1)
        direct = weights @ np.log((mass @ holds) / (mass @ sees))
        assert_allclose(model.log_likelihood_, direct, atol=1e-8)
    assert checked > 40


def test_intervals_are_open_below_and_mass_sits_at_the_upper_end():
    model = Turnbull().fit(interval_censored([0, 1, 1], [1, 2, 1]))
    assert_array_equal(model.intervals_, [[1, 1], [1, 2]])
    assert_allclose(model.predict_distribution().sf([0.9, 1, 1.9, 2]), [[1, 1 / 3, 1 / 3, 0]])


def test_lower_bound_of_zero_excludes_values_at_or_below_zero():
    assert_allclose(Turnbull().fit(interval_censored([0, 0], [0, 2])).mass_, [0.5, 0.5])
    assert_array_equal(Turnbull().fit(left_censored([2], [False])).intervals_, [[0, 2]])


@pytest.mark.parametrize(("closed", "shift"), [("right", -0.25), ("neither", 0.25)])
def test_left_censored_data_match_scipy_in_reversed_time(closed, shift):
    rng = np.random.default_rng(3)
    value, seen = rng.integers(1, 30, 200), rng.random(200) < 0.6
    peer = stats.ecdf(stats.CensoredData.right_censored(-value + shift * ~seen, ~seen)).sf
    times = np.unique(value[seen])
    curve = Turnbull(closed=closed).fit(left_censored(value, seen)).predict_distribution()
    assert_allclose(curve.cdf(times)[0], peer.evaluate(-times - 0.5), atol=1e-9)


def test_truncation_on_both_sides_is_refused():
    with pytest.raises(ValueError, match="both entry and cutoff"):
        Turnbull().fit(right_censored([2, 3], [1, 1], entry=1, cutoff=5))


def test_stopping_short_warns():
    lower = np.random.default_rng(4).uniform(0, 10, 300)
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        assert not Turnbull(max_iter=1).fit(interval_censored(lower, lower + 2)).converged_


def test_nelson_aalen_claims_no_certainty_before_the_first_event():
    # One failure among four: the hazard is 1/4, and so is its error.
    model = KaplanMeier().fit(right_censored([2, 3, 4, 5], [1, 0, 0, 0]))
    at_event = np.exp(1.959964) / 4
    assert_allclose(model.nelson_aalen([0, 1, 2])["upper"], [0, at_event, at_event], rtol=1e-6)
    survivors = KaplanMeier().fit(right_censored([2, 3], False))
    assert survivors.nelson_aalen([0, 1])["upper"].tolist() == [0, np.inf]
