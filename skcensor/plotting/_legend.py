"""A fit in a few words, for a legend."""

import numpy as np

from skcensor.estimators._fitted import FittedModel

_MOST_PARAMETERS = 4  # more would not fit on a line


def number_text(value: float) -> str:
    """Three significant digits, or all those before the point if they are not too many."""
    if 1e3 <= abs(value) < 1e7:
        return f"{value:,.0f}"
    rounded = float(f"{value:.3g}")
    return f"{rounded:,g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def parameter_text(model: FittedModel) -> str:
    """Such as "shape = 3.16, scale = 27,717". Of many, only those that all rows share, if any."""
    record = model.record
    if record is None:
        return ""
    if (figures := record.headline()) is not None:
        return ", ".join(f"{name} = {number_text(value)}" for name, value in figures.items())
    shown = np.ones(len(record.params), dtype=bool)
    if shown.sum() > _MOST_PARAMETERS or record.causes:  # whose names are long
        for group in record.groups.values():
            shown[group.positions] = False
            if group.intercept is not None:
                shown[group.intercept] = False
    if shown.sum() > _MOST_PARAMETERS:
        return ""
    names = model.parameter_names()
    pairs = [f"{names[at]} = {number_text(record.params[at])}" for at in np.flatnonzero(shown)]
    return ", ".join(pairs)


def with_detail(name: str, detail: str) -> str:
    return f"{name}: {detail}" if detail else name
