import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skcensor.interop import LifelinesRegressor

lifelines = pytest.importorskip("lifelines")

rng = np.random.default_rng(0)
LEVEL = rng.choice([3, 7, 12], 60)
X = pd.DataFrame({"dose": rng.uniform(1, 5, 60), "k": pd.Categorical(LEVEL, [7, 3, 12, 20])})
T = X["dose"].to_numpy() * np.where(LEVEL == 7, 3, 1) * rng.weibull(2, 60)


@pytest.mark.parametrize(
    ("fitter", "term", "dtype"),
    [
        (lifelines.WeibullAFTFitter, "k", "category"),
        (lifelines.CoxPHFitter, "k", "category"),
        (lifelines.CoxPHFitter, "C(k)", "category"),
        (lifelines.CoxPHFitter, "C(k)", int),
    ],
)
def test_categories_and_rows_that_a_formula_cannot_take(fitter, term, dtype):
    formula = f"np.log(dose) + {term}"
    features = X.astype({"k": dtype})
    model = LifelinesRegressor(fitter(), fit_params={"formula": formula}).fit(features, T)
    table = X.assign(t=T, k=X["k"].cat.remove_unused_categories())
    direct = fitter().fit(table, "t", formula=formula)
    time = np.sort(T)[30]
    expected = direct.predict_survival_function(table[:2], times=[time]).iloc[0]
    assert_allclose(model.predict_distribution(features[:2]).sf(time), expected, rtol=1e-6)

    with pytest.raises(ValueError, match="'k' has a level in row 1 that the fit never saw"):
        model.predict(features[:2].assign(k=[3, 20]))
    for dose in -1.0, 0.0:
        with pytest.raises(ValueError, match="NaN or infinite in row 1,"):
            model.predict(features[:3].assign(dose=[1, dose, 2]))


def test_a_bad_training_row_is_named_among_all_the_rows():
    model = LifelinesRegressor(lifelines.CoxPHFitter(), fit_params={"formula": "np.log(x0)"})
    dose = np.where(np.isin(np.arange(60), [0, 5]), -1, X["dose"])
    with pytest.raises(ValueError, match="NaN or infinite in row 5,"):
        model.fit(dose[:, None], T, sample_weight=np.arange(60))


def test_a_category_of_numbers_is_not_questioned_as_a_stratum():
    model = LifelinesRegressor(lifelines.CoxPHFitter(strata=["k"]))
    numbers = X.astype(float)
    expected = model.fit(numbers, T).predict_distribution(numbers).sf(2)
    assert_allclose(model.fit(X, T).predict_distribution(X).sf(2), expected)
