"""The distributions that lifelines' parametric fitters predict."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from skcensor._utils import Array
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.distributions._laws.analytic import AnalyticLaws
from skcensor.distributions._laws.base import LOG_TIME_LIMIT, RowLaws
from skcensor.interop._fitters import is_univariate

# The fitters that are one of our families: location, sigma and q from lifelines' parameters.
_STANDARD_FORMS: dict[str, tuple[str, Callable[[dict[str, Any]], tuple[Any, Any, Any]]]] = {
    "ExponentialFitter": ("exponential", lambda p: (np.log(p["lambda_"]), 1.0, None)),
    "WeibullFitter": ("weibull", lambda p: (np.log(p["lambda_"]), 1 / p["rho_"], None)),
    "LogNormalFitter": ("lognormal", lambda p: (p["mu_"], p["sigma_"], None)),
    "LogLogisticFitter": ("loglogistic", lambda p: (np.log(p["alpha_"]), 1 / p["beta_"], None)),
    "GeneralizedGammaFitter": (
        "generalized_gamma",
        lambda p: (p["mu_"], np.exp(p["ln_sigma_"]), p["lambda_"]),
    ),
    "WeibullAFTFitter": ("weibull", lambda p: (p["lambda_"], np.exp(-p["rho_"]), None)),
    "LogNormalAFTFitter": ("lognormal", lambda p: (p["mu_"], np.exp(p["sigma_"]), None)),
    "LogLogisticAFTFitter": ("loglogistic", lambda p: (p["alpha_"], np.exp(-p["beta_"]), None)),
}


def parametric_laws(fitter: Any, table: pd.DataFrame) -> RowLaws:
    """The distribution of each row of covariates, under a fitted parametric fitter."""
    params = fitter.params_
    if is_univariate(fitter):
        designs = None
        values = params.to_dict()
    else:
        # Each of the law's parameters has its own design and coefficients.
        matrices = fitter.regressors.transform_df(table)
        params = {name: params[name].to_numpy() for name in params.index.unique(0)}
        designs = {name: matrices[name].to_numpy() for name in params}
        values = {name: designs[name] @ params[name] for name in params}
    # A user's subclass may be another model, so only lifelines' own classes are recognised.
    cls = type(fitter)
    if cls.__module__.startswith("lifelines.") and cls.__name__ in _STANDARD_FORMS:
        family, standard_form = _STANDARD_FORMS[cls.__name__]
        return AnalyticLaws(ANALYTIC_FAMILIES[family], len(table), *standard_form(values))
    return HazardLaws(fitter, params, designs, len(table))


class HazardLaws(RowLaws):
    """Any other fitter's rows, from the methods by which lifelines has a model defined.

    Its public predictions would not do: they pair every row with every time.
    """

    def __init__(
        self, fitter: Any, params: Any, designs: dict[str, Array] | None, n_rows: int
    ) -> None:
        super().__init__(n_rows)
        self._fitter = fitter
        self._params = params
        self._designs = designs
        self._rows = np.arange(1 if designs is None else n_rows)[:, None]

    def _call(self, method: str, t: Array) -> Array:
        """Evaluate a method of the fitter, which takes a flat list of times with a row for each."""
        t = np.clip(t, np.exp(-LOG_TIME_LIMIT), np.exp(LOG_TIME_LIMIT))
        t, rows = np.broadcast_arrays(t, self._rows)
        function = getattr(self._fitter, method)
        if self._designs is None:
            values = function(self._params.to_numpy(), t.ravel())
        else:
            designs = {name: design[rows.ravel()] for name, design in self._designs.items()}
            values = function(self._params, t.ravel(), designs)
        return np.reshape(values, t.shape)

    def log_sf(self, t: Array) -> Array:
        total = np.nan_to_num(self._call("_cumulative_hazard", t), nan=np.inf, posinf=np.inf)
        return np.select([t <= 0, t == np.inf], [0.0, -np.inf], -total)

    def hazard(self, t: Array) -> Array:
        return np.where(t < 0, 0.0, np.maximum(self._call("_hazard", t), 0))

    def log_pdf(self, t: Array) -> Array:
        log_sf = self.log_sf(t)
        return np.where(log_sf == -np.inf, -np.inf, np.log(self.hazard(t)) + log_sf)
