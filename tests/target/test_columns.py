import numpy as np
import pandas as pd
import pytest

from skcensor.target._columns import check_weights, require_same_index


def test_weights_become_floats_without_needless_copies():
    weights = np.array([0, 0.5, 2])
    assert check_weights(weights, (3,)) is weights
    assert check_weights(None, (3,)) is None
    assert check_weights(2, (1, 2)).tolist() == [[2, 2]]
    assert check_weights(pd.Series([1, 0], dtype="Int64"), (2,)).dtype == np.float64


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, 2, 3], "shape"),
        ([[1, 1], [1, 1]], "shape"),
        ([1, None], "NaN or infinite in row 1"),
        ([np.inf, 1], "NaN or infinite in row 0"),
        ([1, -1], "negative in row 1"),
        ([0, 0], "weights.*zero"),
        ([1, "many"], r"'many' \(row 1\)"),
    ],
)
def test_bad_weights(weights, message):
    with pytest.raises(ValueError, match=message):
        check_weights(weights, (2,))


def test_only_pandas_inputs_must_share_an_index():
    X = pd.DataFrame({"a": [1, 2]}, index=[7, 3])
    require_same_index(X=X, y=[1, 2], sample_weight=X["a"].copy(), groups=None)
    with pytest.raises(ValueError, match="X and sample_weight have different indexes"):
        require_same_index(X=X, y=[1, 2], sample_weight=X["a"].sort_index())
    with pytest.raises(ValueError, match="same length"):
        require_same_index(X=X, y=X["a"][:1])
