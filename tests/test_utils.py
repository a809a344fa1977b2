from pathlib import Path

import pytest

import skcensor
from skcensor import WeibullAFT
from skcensor._utils import warn
from skcensor.simulation import make_censored


def test_a_warning_names_a_caller_whose_path_starts_like_ours():
    script = f"{Path(skcensor.__file__).parent}_study.py"
    with pytest.warns(UserWarning, match="take care") as caught:
        exec(compile("warn('take care')", script, "exec"), {"warn": warn})
    assert caught[0].filename == script


@pytest.mark.parametrize(("seed", "error"), [(-1, ValueError), (0.5, TypeError), ("0", TypeError)])
def test_a_bad_seed_is_named(seed, error):
    with pytest.raises(error, match="random_state must be None, a whole number"):
        make_censored(5, random_state=seed)


def test_a_set_of_columns_is_refused():
    X, y = make_censored(50, n_features=2, random_state=0)
    with pytest.raises(ValueError, match="shape_features is a set.*Give a list"):
        WeibullAFT(shape_features={0, 1}).fit(X, y)
