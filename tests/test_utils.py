from pathlib import Path

import pytest

import skcensor
from skcensor._utils import warn


def test_a_warning_names_a_caller_whose_path_starts_like_ours():
    script = f"{Path(skcensor.__file__).parent}_study.py"
    with pytest.warns(UserWarning, match="take care") as caught:
        exec(compile("warn('take care')", script, "exec"), {"warn": warn})
    assert caught[0].filename == script
