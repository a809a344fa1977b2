"""lifelines' formulas: the columns that they take as categories, and the rows that they lose.

lifelines evaluates them with formulaic, which drops a row whose result is NaN, and codes a level
that it has not seen as the reference level.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from skcensor._utils import import_optional
from skcensor.target._columns import refuse

_CODED_COLUMN = re.compile(r"C\(\s*`?([^`,()]+?)`?\s*[,)]")  # the k of C(k) or C(k, contrasts)


def read_formulas(options: Mapping[str, Any]) -> list[str]:
    """The formulas among the arguments of lifelines' fit."""
    given = [options.get("formula"), options.get("ancillary")]
    given += (options.get("regressors") or {}).values()
    return [formula for formula in given if isinstance(formula, str) and formula]


def category_columns(X: Any, formulas: list[str]) -> dict[str, pd.Index]:
    """The levels of each pandas category of numbers that a formula names."""
    if not (formulas and isinstance(X, pd.DataFrame)):
        return {}
    return {
        name: dtype.categories
        for name, dtype in X.dtypes.items()
        if isinstance(dtype, pd.CategoricalDtype) and dtype.categories.dtype.kind in "biuf"
        if any(re.search(rf"(?<!\w){re.escape(str(name))}(?!\w)", text) for text in formulas)
    }


def with_categories(table: pd.DataFrame, levels: Mapping[str, Iterable[Any]]) -> pd.DataFrame:
    """The table with these columns as categories, of those of their levels that occur."""
    columns = {}
    for name, known in levels.items():
        categories = pd.Index(known)
        codes = categories.astype(float).get_indexer(table[name])
        columns[name] = pd.Categorical.from_codes(codes, categories).remove_unused_categories()
    return table.assign(**columns)


@np.errstate(all="ignore")
def check_formulas(formulas: list[str], table: pd.DataFrame) -> None:
    """Refuse the training rows that a formula cannot evaluate. The index holds their numbers."""
    formulaic = import_optional("formulaic", "lifelines")
    for formula in formulas:
        _refuse_lost_rows(formulaic.Formula(formula).get_model_matrix(table), table.index)


@np.errstate(all="ignore")
def design_matrices(fitter: Any, table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each parameter's design under a fitted regression, with a row for each of the table."""
    matrices = fitter.regressors.transform_df(with_known_levels(fitter, table))
    designs = {name: matrices[name] for name in fitter.regressors.mappings if name in matrices}
    for design in designs.values():
        _refuse_lost_rows(design, table.index)
    return designs


def with_known_levels(fitter: Any, table: pd.DataFrame) -> pd.DataFrame:
    """The table with the fit's categories. A level that the fit never saw is refused."""
    categories = {}
    for term, levels in _fitted_levels(fitter).items():
        coded = _CODED_COLUMN.match(term)
        name = coded[1] if coded else term
        if name not in table:
            continue
        codes = pd.Index(levels).astype(float).get_indexer(table[name])
        refuse(
            codes < 0,
            f"Column {name!r} has a level in {{rows}} that the fit never saw, so it has no "
            "coefficient. Merge rare levels.",
        )
        if not coded or levels.dtype.kind != "f":
            categories[name] = pd.Categorical.from_codes(codes, levels)
    return table.assign(**categories) if categories else table


def _fitted_levels(fitter: Any) -> dict[str, pd.Index]:
    """The levels of each categorical term of the fitter's formulas."""
    return {
        term: pd.Index(state["categories"])
        for mapping in fitter.regressors.mappings.values()
        for term, (_, state) in getattr(mapping, "encoder_state", {}).items()
        if "categories" in state
    }


def _refuse_lost_rows(design: pd.DataFrame, rows: pd.Index) -> None:
    kept = design.index[np.isfinite(design.to_numpy(float)).all(axis=1)]
    lost = rows.difference(kept)
    if len(lost):
        refuse(
            np.bincount(lost) > 0,
            "The formula in fit_params is NaN or infinite in {rows}, as the log of a number that "
            "is not positive would be. Correct X, or use a formula that holds for all its values.",
        )
