import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import CensoredData

from skcensor import interval_censored, right_censored
from skcensor.metrics import concordance_index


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
