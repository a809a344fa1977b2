"""Access to the outside answers that cannot be shipped, found through SKCENSOR_REFERENCE.

R's figures for the data sets that we do ship are in tests/data/r, and need no variable.
"""

import json
import os
from pathlib import Path

import pandas as pd
import pytest

from skcensor import interval_censored


def reference_path(name):
    """The path of a reference file. Skips the test when the folder is absent."""
    folder = os.environ.get("SKCENSOR_REFERENCE")
    if not folder:
        pytest.skip("SKCENSOR_REFERENCE is not set: these data may not be shipped")
    return Path(folder) / name


def reference_json(name):
    return json.loads(reference_path(name).read_text())


def reference_data(name):
    """X, y and weights of a reference CSV file, such as ``data/lung.csv``."""
    table = pd.read_csv(reference_path(name))
    y = interval_censored(table["lower"], table["upper"], entry=table.get("entry"))
    X = table.drop(columns=["lower", "upper", "entry", "weight"], errors="ignore")
    return X, y, table["weight"].to_numpy(float) if "weight" in table else None
