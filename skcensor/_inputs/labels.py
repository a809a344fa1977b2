"""Reading labels that sort the rows into groups."""

from typing import Any

import pandas as pd

from skcensor._utils import Array, name_rows
from skcensor.target._columns import to_pandas


def read_labels(name: str, given: Any, n_rows: int) -> tuple[Array, pd.Index]:
    """Each row's code, and the sorted labels that the codes stand for.

    The columns of a DataFrame make one label together.
    """
    if getattr(given, "ndim", 1) == 2:
        given = pd.DataFrame(given)
    elif hasattr(type(given), "columns"):  # polars' and Arrow's tables have no ndim
        given = to_pandas(given)
    labels = given if isinstance(given, pd.DataFrame | pd.Series) else pd.Series(given)
    if len(labels) != n_rows:
        raise ValueError(f"{name} has {len(labels)} labels, but y has {n_rows} rows.")
    missing = labels.isna().to_numpy().reshape(n_rows, -1).any(axis=1)
    if missing.any():
        raise ValueError(f"{name} is missing in {name_rows(missing)}. Give those rows a label.")
    if isinstance(labels, pd.DataFrame):
        codes, index = pd.MultiIndex.from_frame(labels).factorize(sort=True)
        return codes, index.set_names(list(labels.columns))
    codes, index = pd.factorize(labels, sort=True)
    return codes, index.rename(labels.name)
