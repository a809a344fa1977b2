import numpy as np
import pytest
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcensor import AFTRegressor, CensoredMLE, CensoredWeibullMLE, QuantileWeibull, WeibullAFT
from skcensor.datasets import load_motorettes, load_rossi
from skcensor.exceptions import IdentifiabilityWarning
from skcensor.inference import likelihood_ratio_test

X, Y = load_rossi(return_X_y=True, as_frame=True)
FULL = WeibullAFT().fit(X, Y)


def test_all_covariates_against_none_matches_lifelines():
    lifelines = pytest.importorskip("lifelines")
    table = X.assign(week=Y["lower"], arrest=Y["upper"] < np.inf)
    wanted = lifelines.WeibullAFTFitter().fit(table, "week", "arrest").log_likelihood_ratio_test()
    found = likelihood_ratio_test(CensoredWeibullMLE().fit(Y), FULL)
    assert found.df == wanted.degrees_freedom
    assert found.statistic == pytest.approx(wanted.test_statistic, abs=1e-5)
    assert found.pvalue == pytest.approx(wanted.p_value, rel=1e-4)


def test_a_normal_mean_is_a_function_of_students_t():
    x = np.random.default_rng(0).normal(0.4, 1, 25)
    found = likelihood_ratio_test(
        CensoredMLE("normal", fixed={"loc": 0}).fit(x), CensoredMLE("normal").fit(x)
    )
    assert found.statistic == pytest.approx(25 * np.log1p(stats.ttest_1samp(x, 0)[0] ** 2 / 24))
    assert found.pvalue == pytest.approx(stats.chi2.sf(found.statistic, 1))


def test_either_order_and_pipelines():
    small = make_pipeline(StandardScaler(), AFTRegressor("exponential")).fit(X[["age"]], Y)
    assert likelihood_ratio_test(small, FULL) == likelihood_ratio_test(FULL, small)
    assert likelihood_ratio_test(small, FULL).df == 7


def test_a_held_shape_can_make_one_family_a_case_of_another():
    gamma = CensoredMLE("gamma").fit(Y)
    held = likelihood_ratio_test(CensoredMLE("weibull", fixed={"shape": 1}).fit(Y), gamma)
    named = likelihood_ratio_test(CensoredMLE("exponential").fit(Y), gamma)
    assert held.statistic == pytest.approx(named.statistic)


@pytest.mark.parametrize(
    ("model", "data", "message"),
    [
        (WeibullAFT(alpha=0.1), (X[["age"]], Y), "is penalised"),
        (QuantileWeibull(), (Y,), "not a parametric likelihood"),
        (CensoredWeibullMLE(bias_correction=True), (Y,), "bias-corrected"),
        (CensoredWeibullMLE(), (Y[:400],), "different data: 400 and 432"),
        (CensoredMLE("lognormal"), (Y,), "lognormal is not a special case of the weibull"),
        (CensoredMLE("geometric"), (Y,), "one is discrete"),
        (WeibullAFT(), (X, Y), "same number of parameters"),
        (WeibullAFT(), (X[["age"]].add_prefix("log_"), Y), "only the smaller one has 'log_age'"),
        (WeibullAFT(), (np.log(Y["lower"] + X[["age"]].T.to_numpy()).T, Y), "lower likelihood"),
    ],
)
def test_refusals(model, data, message):
    with pytest.raises(ValueError, match=message):
        likelihood_ratio_test(model.fit(*data), FULL)


LIVES = np.random.default_rng(0).gamma(4, 10, 80)


def fits(*models):
    return [model.fit(LIVES) for model in models]


def test_families_of_the_catalogue_must_be_nested():
    normal, gumbel, extreme = fits(*map(CensoredMLE, ["normal", "gumbel", "genextreme"]))
    assert likelihood_ratio_test(gumbel, extreme).df == 1
    with pytest.raises(ValueError, match="normal is not a special case of the generalized_extr"):
        likelihood_ratio_test(normal, extreme)


def test_held_values_must_agree():
    two, three, rayleigh = fits(
        CensoredMLE("weibull", fixed={"shape": 2}),
        CensoredMLE("weibull_3p", fixed={"shape": 3}),
        CensoredMLE("rayleigh_2p"),
    )
    assert likelihood_ratio_test(two, rayleigh).df == 1
    with pytest.raises(ValueError, match="weibull_3p with shape held at 3"):
        likelihood_ratio_test(two, three)


def test_an_unknown_pair_is_questioned_unless_it_is_vouched_for():
    pair = fits(CensoredMLE("maxwell"), CensoredMLE(stats.chi, fixed={"loc": 0}))
    with pytest.warns(UserWarning, match="Cannot tell whether this maxwell"):
        questioned = likelihood_ratio_test(*pair)
    assert likelihood_ratio_test(*pair, assume_nested=True) == questioned


def test_shape_features_must_be_in_the_larger_model():
    small = WeibullAFT(shape_features=["age"]).fit(X[["age"]], Y)
    with pytest.raises(ValueError, match="only the smaller one has shape features"):
        likelihood_ratio_test(small, FULL)


HEAT, HOURS = load_motorettes(return_X_y=True)
OVENS = (np.unique(HEAT) == HEAT).astype(float)  # nothing failed in the first
FAILING = OVENS[:, 0] == 0


def unidentified_fit(X, y=HOURS, **settings):
    with pytest.warns(IdentifiabilityWarning):
        return WeibullAFT(**settings).fit(X, y)


@pytest.mark.parametrize("columns", [[0, 1, 2, 3], [1, 2, 3], [0, 1, 2]], ids=str)
def test_the_shape_of_a_group_without_events_is_no_degree_of_freedom(columns):
    common = unidentified_fit(OVENS[:, columns])
    found = likelihood_ratio_test(common, unidentified_fit(OVENS[:, columns], shape_features="all"))
    apart = sum(CensoredMLE().fit(HOURS[oven == 1]).log_likelihood_ for oven in OVENS.T[1:])
    pooled = WeibullAFT().fit(OVENS[FAILING, 2:], HOURS[FAILING]).log_likelihood_
    assert found.df == 2
    assert found.pvalue == pytest.approx(stats.chi2.sf(2 * (apart - pooled), 2), rel=1e-5)


def test_an_infinite_coefficient_is_a_degree_of_freedom():
    assert likelihood_ratio_test(CensoredMLE().fit(HOURS), unidentified_fit(OVENS[:, :1])).df == 1


def test_a_second_infinite_coefficient_is_questioned():
    slopes = OVENS * np.random.default_rng(0).normal(size=(40, 1))
    pair = unidentified_fit(OVENS), unidentified_fit(np.c_[OVENS, slopes])
    with pytest.warns(IdentifiabilityWarning, match="df=4 counts 1 more.*as low as 3"):
        likelihood_ratio_test(*pair)


def test_a_redundant_column_is_no_degree_of_freedom():
    doubled = unidentified_fit(X.assign(months=12 * X["age"]), Y)
    assert likelihood_ratio_test(CensoredMLE().fit(Y), doubled).df == X.shape[1]
    for pair in (FULL, doubled), (doubled, FULL):
        with pytest.raises(ValueError, match="nothing to test.*redundant columns"):
            likelihood_ratio_test(*pair)
