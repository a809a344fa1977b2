"""The loaders. Each data set is a CSV file of covariates and bounds, and a description."""

from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from skcensor._utils import public
from skcensor.target._read import as_censored


def _load(name: str, return_X_y: bool, as_frame: bool) -> Any:
    folder = files("skcensor.datasets") / "data"
    with (folder / f"{name}.csv").open(encoding="utf-8") as file:
        frame = pd.read_csv(file, dtype={"lower": float, "upper": float})
    frame = frame.astype(dict.fromkeys(frame.select_dtypes(exclude="number"), "category"))
    X = frame.drop(columns=["lower", "upper"])
    y = as_censored(frame)
    if not as_frame and X.shape[1]:
        X = pd.get_dummies(X, drop_first=True)
    data = X if as_frame else X.to_numpy(np.float64)
    if return_X_y:
        return data, y
    return Bunch(
        data=data,
        target=y,
        feature_names=list(X.columns),
        frame=frame if as_frame else None,
        DESCR=(folder / f"{name}.txt").read_text(encoding="utf-8"),
    )


@public("skcensor.datasets")
def load_rossi(*, return_X_y: bool = False, as_frame: bool = False) -> Any:
    """Load the weeks to re-arrest of 432 convicts: right-censored, with seven covariates.

    Parameters
    ----------
    return_X_y : bool, default=False
        Return ``(data, target)`` instead of a Bunch.
    as_frame : bool, default=False
        Give ``data`` as a DataFrame instead of a float array. The target is always a structured
        array.

    Returns
    -------
    Bunch or tuple
        ``data``, ``target``, ``feature_names``, ``DESCR`` (columns, credit and licence) and
        ``frame`` (the covariates with ``lower`` and ``upper``; None without ``as_frame``).
    """
    return _load("rossi", return_X_y, as_frame)


@public("skcensor.datasets")
def load_galaxolide(*, return_X_y: bool = False, as_frame: bool = False) -> Any:
    """Load 30 galaxolide concentrations, left-censored at two detection limits.

    ``data`` has no columns. Options and result are as in :func:`load_rossi`.
    """
    return _load("galaxolide", return_X_y, as_frame)


@public("skcensor.datasets")
def load_diabetic_nephropathy(*, return_X_y: bool = False, as_frame: bool = False) -> Any:
    """Load the years to nephropathy of 731 diabetes patients: exact and interval-censored.

    The covariate is the category ``gender`` in a frame, and the indicator ``gender_male`` in an
    array. Options and result are as in :func:`load_rossi`.
    """
    return _load("diabetic_nephropathy", return_X_y, as_frame)


@public("skcensor.datasets")
def load_shock_absorbers(*, return_X_y: bool = False, as_frame: bool = False) -> Any:
    """Load the kilometres to failure of 38 shock absorbers, 27 of them suspended.

    ``data`` has no columns. Options and result are as in :func:`load_rossi`.
    """
    return _load("shock_absorbers", return_X_y, as_frame)


@public("skcensor.datasets")
def load_motorettes(*, return_X_y: bool = False, as_frame: bool = False) -> Any:
    """Load the hours to failure of 40 motors tested at four temperatures: right-censored.

    Options and result are as in :func:`load_rossi`.
    """
    return _load("motorettes", return_X_y, as_frame)
