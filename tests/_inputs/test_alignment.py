import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import cross_val_score, permutation_test_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skcensor import WeibullAFT
from tests.samples import draw

X, Y = draw(n=60, p=2)
FRAME = pd.DataFrame(X, columns=["a", "b"])
TARGET = pd.DataFrame(Y)
PIPELINE = make_pipeline(StandardScaler().set_output(transform="pandas"), WeibullAFT())


def permutation_scores(y):
    return permutation_test_score(WeibullAFT(), FRAME, y, cv=2, n_permutations=2)[1]


def test_a_permutation_test_may_shuffle_a_frame():
    assert_allclose(permutation_scores(TARGET), permutation_scores(Y))


def test_a_transformer_may_number_the_rows_afresh():
    def scores(y, weights):
        params = {"weibullaft__sample_weight": weights}
        return cross_val_score(PIPELINE, X, y, cv=2, params=params, error_score="raise")

    weights = 1.0 + np.arange(60) % 3
    assert_allclose(scores(TARGET, pd.Series(weights)), scores(Y, weights))


@pytest.mark.parametrize(
    "call",
    [
        lambda: permutation_scores(TARGET[::-1]),
        lambda: PIPELINE.fit(FRAME, TARGET[::-1]),
        lambda: cross_val_score(PIPELINE, FRAME, TARGET[::-1], cv=2, error_score="raise"),
        lambda: WeibullAFT().fit(FRAME, TARGET.set_axis(range(100, 160))),
    ],
)
def test_the_users_own_disorder_is_refused(call):
    with pytest.raises(ValueError, match="different indexes"):
        call()
