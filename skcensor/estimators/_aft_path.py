"""The path of an AFT regression's coefficients as its penalty weakens."""

from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Bunch

from skcensor._inputs.features import feature_names
from skcensor._inputs.partitions import any_dask, not_distributed
from skcensor._likelihood.wide import WideData
from skcensor._models.aft.path import PathFit, fit_null, fit_path
from skcensor._models.settings import Settings
from skcensor._utils import Array, check_number, public, warn
from skcensor.distributions._analytic.families import AnalyticFamily, find_analytic_family
from skcensor.distributions._predicted import as_numbers
from skcensor.estimators._aft import AFTRegressor, find_shape_columns
from skcensor.estimators._maximum_likelihood import FitInput
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.target._bounds import read_bounds

_LEAST_ALPHA = 1e-15  # for columns that have no slope at all


@public("skcensor")
def aft_path(
    X: Any,
    y: Any,
    *,
    distribution: str = "weibull",
    l1_ratio: float = 1.0,
    alphas: Any = 50,
    eps: float = 0.01,
    sample_weight: Any = None,
    shape_features: Any = None,
    tol: float = 1e-7,
    max_iter: int = 200,
) -> Bunch:
    """Fit ``AFTRegressor`` at a falling sequence of alphas, far quicker than one at a time.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (rows, features)
        The covariates. The penalty acts on them as given, so scale them first.
    y : censored target of shape (rows,)
        Anything that ``as_censored`` accepts.
    distribution : str, default="weibull"
        Any family of ``AFTRegressor``.
    l1_ratio : float, default=1.0
        From 0 for ridge to 1 for the lasso. Ridge needs ``alphas`` as a list.
    alphas : int or array-like, default=50
        A whole number of them runs geometrically from the least that zeroes every coefficient
        down to ``eps`` times that. A list is sorted, largest first.
    eps : float, default=0.01
        The last alpha over the first.
    sample_weight : array-like of shape (rows,), optional
        Frequencies: a row of weight w counts as w rows.
    shape_features : list of str, int or bool, or "all", optional
        As in ``AFTRegressor``. Their effects on the shape are not penalised.
    tol : float, default=1e-7
        As in ``AFTRegressor``, for each alpha.
    max_iter : int, default=200
        The most Newton steps for each alpha.

    Returns
    -------
    Bunch
        ``alphas``, ``intercepts`` and ``shapes`` have shape (alphas,), and ``coefs`` has shape
        (alphas, features). For "normal" and "logistic", ``shapes`` holds the scale. The
        generalized gamma adds ``qs``, and ``shape_features`` adds ``shape_coefs``.
        ``feature_names`` names the columns. An alpha with no finite maximum has NaN, with a
        warning.

    Examples
    --------
    >>> from skcensor import aft_path
    >>> from skcensor.datasets import load_rossi
    >>> X, y = load_rossi(return_X_y=True)
    >>> path = aft_path(X / X.std(axis=0), y, alphas=3)
    >>> (path.coefs != 0).sum(axis=1).tolist()
    [0, 7, 7]
    """
    family = find_analytic_family(distribution)
    check_number("l1_ratio", l1_ratio, 0, 1)
    reader = AFTRegressor(alpha=1.0, tol=tol, max_iter=max_iter)
    settings = reader._settings(l1_ratio=l1_ratio)
    given = read_path_input(reader, X, y, sample_weight)
    names = feature_names(reader)
    shape_columns = find_shape_columns(shape_features, names, family)
    data = as_wide_data(given, family, shape_columns)
    (grid,), start = alpha_grids(data, family, settings, alphas, eps, [l1_ratio])
    fit = fit_path(data, family, settings, grid, start)
    report_path(fit, grid)

    at_spread = 1 + len(names)
    path = Bunch(alphas=grid, coefs=fit.linear[:, 1:at_spread], intercepts=fit.linear[:, 0])
    path.shapes = np.exp(fit.linear[:, at_spread])
    if len(shape_columns):
        path.shape_coefs = fit.linear[:, at_spread + 1 :][:, : len(shape_columns)]
    if family.free_q:
        path.qs = fit.linear[:, -1]
    path.feature_names = names
    return path


def read_path_input(estimator: Any, X: Any, y: Any, sample_weight: Any) -> FitInput:
    """The checked data, which must be in memory and have columns."""
    if any_dask(X, y, sample_weight):
        raise not_distributed("A path of penalised fits")
    given = estimator._read_input(X, y, sample_weight, None)
    if given.features is None:
        raise ValueError("A penalty needs columns in X to act on. Without any, use AFTRegressor.")
    return given


def as_wide_data(given: FitInput, family: AnalyticFamily, shape_columns: Array) -> WideData:
    bounds = read_bounds(given.y, positive=family.log_time, weights=given.weights)
    return WideData(given.features, bounds, given.weights, shape_columns)


def alpha_grids(
    data: WideData,
    family: AnalyticFamily,
    settings: Settings,
    alphas: Any,
    eps: float,
    l1_ratios: list[float],
) -> tuple[Array, Array | None]:
    """The falling alphas for each ``l1_ratio``, and any start for ``fit_path`` that they give."""
    if not (isinstance(eps, float | np.floating) and 0 < eps < 1):
        raise ValueError(f"eps must be strictly between 0 and 1, such as 0.01; got {eps!r}.")
    if np.ndim(alphas):
        given = as_numbers(alphas, "alphas")
        if given.ndim != 1 or not len(given) or not ((given > 0) & (given < np.inf)).all():
            raise ValueError(
                f"alphas must be a whole number, or a list of positive numbers; got {alphas!r}. "
                "For no penalty, use AFTRegressor."
            )
        return np.tile(np.sort(given)[::-1], (len(l1_ratios), 1)), None
    check_number("alphas, unless it is a list,", alphas, 1, whole=True)
    if not min(l1_ratios):
        raise ValueError(
            "With l1_ratio=0 no alpha zeroes the coefficients, so there is none to start from. "
            "Give alphas as a list, such as np.geomspace(100, 0.001, 30)."
        )
    largest, start = fit_null(data, family, settings)
    firsts = max(largest, _LEAST_ALPHA) / np.array(l1_ratios)
    return np.outer(firsts, np.geomspace(1, eps, alphas)), start


def report_path(fit: PathFit, alphas: Array) -> None:
    """Warn of the alphas that have no sound fit; raise if none has a maximum."""
    missing = np.isnan(fit.linear[:, 0])
    if missing.all():
        raise NoFiniteEstimateError(fit.cause)
    if missing.any():
        warn(
            f"There is no finite maximum at {missing.sum()} of the {len(alphas)} alphas, the "
            f"largest being {alphas[missing][0]:.3g}, so their results are NaN. {fit.cause}"
        )
    if not fit.converged.all():
        short = alphas[~fit.converged]
        warn(
            f"The path stopped short of the maximum at {len(short)} of its {len(alphas)} alphas, "
            f"the largest being {short[0]:.3g}, so those may be wrong. Raise max_iter or eps.",
            ConvergenceWarning,
        )
