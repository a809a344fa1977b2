import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import CensoredData

from skcensor import CensoredMLE, CureRegressor, WeibullAFT, interval_censored, right_censored
from skcensor.datasets import load_rossi
from skcensor.metrics import concordance_index, ipcw_concordance_index


@pytest.mark.parametrize("distinct", [1, 2, 8, 1000])
def test_matches_lifelines_with_ties(distinct):
    peer = pytest.importorskip("lifelines.utils").concordance_index
    rng = np.random.default_rng(distinct)
    time, event = rng.integers(0, 20, 400), rng.random(400) < 0.6
    predicted = (time + rng.integers(0, 30, 400)) % distinct
    found = concordance_index(right_censored(time, event), predicted)
    assert_allclose(found, peer(time, predicted, event), rtol=1e-13)


@pytest.mark.parametrize("seed", range(20))
def test_matches_a_count_of_all_pairs(seed):
    rng = np.random.default_rng(seed)
    lower = rng.integers(-3, 10, 60).astype(float)
    upper = lower + rng.choice([0, 0, 1, 3, np.inf], 60)
    lower[rng.random(60) < 0.15] = -np.inf
    predicted = rng.choice([*range(3 * seed + 1), np.inf], 60)
    weights = rng.choice([0, 0.5, 1, 3], 60)
    before = (upper[:, None] < lower) | (upper[:, None] == lower) & (lower < upper)
    pairs = before * np.outer(weights, weights)
    credit = (predicted[:, None] < predicted) + (predicted[:, None] == predicted) / 2
    y = interval_censored(np.where(np.isinf(upper) & np.isinf(lower), -9, lower), upper)
    found = concordance_index(y, predicted, sample_weight=weights)
    assert_allclose(found, (pairs * credit).sum() / pairs.sum())


@pytest.mark.parametrize(
    ("y", "predicted", "message"),
    [
        (right_censored([1, 2], [0, 0]), [1, 2], "no comparable pairs"),
        ([1, 1], [1, 2], "no comparable pairs"),
        ([1, 2], [1, np.nan], "NaN in row 1"),
        ([1, 2], [1, 2, 3], "same length"),
        (pd.Series([1, 2]), pd.Series([1, 2], index=[1, 0]), "index"),
        (CensoredData([1], right=[2]), [1, 2], "order of its rows"),
    ],
)
def test_refusals(y, predicted, message):
    with pytest.raises(ValueError, match=message):
        concordance_index(y, predicted)


@pytest.mark.parametrize("index", [concordance_index, ipcw_concordance_index])
def test_a_distribution_is_ranked_by_its_median(index):
    X, y = load_rossi(return_X_y=True)
    model = WeibullAFT(shape_features="all").fit(X, y)
    assert index(y, model.predict_distribution(X)) == index(y, model.predict(X))
    assert index(y, CensoredMLE().fit(y).predict_distribution()) == pytest.approx(0.5)


def test_infinite_medians_keep_their_order():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(300, 1))
    life = np.where(rng.random(300) < 0.7, np.inf, np.exp(x[:, 0]) * rng.weibull(2, 300))
    y = right_censored(np.minimum(life, 8), life < 8)
    distribution = CureRegressor().fit(x, y).predict_distribution(x)
    assert np.isinf(distribution.median()).all()
    assert concordance_index(y, distribution) == concordance_index(y, x[:, 0])
