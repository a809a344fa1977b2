"""The rows of each group that gets a curve or a line of its own."""

from typing import Any

import numpy as np
import pandas as pd

from skcensor._inputs.alignment import require_aligned
from skcensor._inputs.arguments import require_row_order
from skcensor._utils import dense, name_rows, warn
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.inference._model_data import ModelData
from skcensor.plotting._display import as_text
from skcensor.target._columns import to_pandas
from skcensor.target._weights import has_weight

_MOST_GROUPS = 10  # matplotlib has as many colours


def split_groups(
    data: ModelData, groups: Any, X: Any, y: Any
) -> tuple[dict[str, ModelData], tuple[str, ...]]:
    """Each group's data under its label, in sorted order; and the labels of those without a fit.

    X and y are as the user gave them.
    """
    require_aligned(X=X, y=y, groups=groups)
    require_row_order(X if y is None else y, "groups")
    table = as_table(groups)
    if len(table) != len(data.y):
        raise ValueError(
            f"groups must hold one label for each of the {len(data.y)} rows; got {len(table)}."
        )
    counted = has_weight(data.weights, len(data.y))
    missing = table.isna().any(axis=1).to_numpy() & counted
    if missing.any():
        raise ValueError(
            f"groups is missing in {name_rows(missing)}. Give those rows a label of their own."
        )

    rows = np.flatnonzero(counted)
    columns = [column.iloc[rows].reset_index(drop=True) for _, column in table.items()]
    grouped = pd.Series(rows).groupby(columns, observed=True)
    if grouped.ngroups > _MOST_GROUPS:
        raise ValueError(
            f"There are {grouped.ngroups:,} groups, and a plot can tell {_MOST_GROUPS} apart. "
            "Pass groups= with fewer labels, such as pandas.qcut(values, 4)."
        )
    parts = {}
    for _, own in grouped:
        label = row_label(table, own.iloc[0])
        if label in parts:
            raise ValueError(
                f"Two groups differ, but would both be called {label!r}. Round the labels, or "
                "give them one type."
            )
        parts[label] = data.select(own.to_numpy())
    if data.features is not None or not hasattr(data.model.estimator, "fit"):
        return parts, ()  # a regression or a frozen SciPy law serves every group
    return _fit_each(parts)


def name_left_out(ax: Any, labels: tuple[str, ...]) -> None:
    """Name the groups without a fit in the legend, since a picture travels without its warnings."""
    for label in labels:
        ax.plot([], [], " ", color="none", label=as_text(f"{label}: no fit, left out"))


def as_table(labels: Any) -> pd.DataFrame:
    """One or several columns of labels. Those without a name are numbered."""
    if isinstance(labels, pd.DataFrame):
        return labels
    if hasattr(labels, "columns"):
        return to_pandas(labels)
    labels = dense(labels)
    if np.ndim(labels) == 0:
        raise ValueError(f"groups must hold a label for each row, not the one value {labels!r}.")
    return pd.DataFrame(labels if np.ndim(labels) == 2 else pd.Series(labels))


def row_label(table: pd.DataFrame, row: int) -> str:
    """A row in words. A number or a flag needs its column's name, as in "dose = 5"."""
    words = []
    for name, column in table.items():
        value = column.iloc[row]
        text = f"{value:.6g}" if isinstance(value, float | np.floating) else str(value)
        speaks_for_itself = isinstance(value, str) and table.shape[1] == 1
        named = isinstance(name, str) and name and not speaks_for_itself
        words.append(f"{name} = {text}" if named else text)
    return ", ".join(words)


def _fit_each(parts: dict[str, ModelData]) -> tuple[dict[str, ModelData], tuple[str, ...]]:
    """A model without covariates cannot tell groups apart, so a copy of it is fitted to each."""
    fitted = {}
    causes = {}
    for label, part in parts.items():
        try:
            fitted[label] = part.refitted()
        except NoFiniteEstimateError as error:
            causes[label] = str(error)
        except ValueError as error:
            raise type(error)(f"In the group {label!r}: {error}") from error
    if not fitted:
        label, cause = next(iter(causes.items()))
        raise NoFiniteEstimateError(f"No group has a fit of its own. In {label!r}: {cause}")
    for label, cause in causes.items():
        warn(f"The group {label!r} has no fit of its own, and is left out of the plot. {cause}")
    return fitted, tuple(causes)
