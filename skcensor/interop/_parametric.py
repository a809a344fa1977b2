"""The distributions that lifelines' parametric fitters predict."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from skcensor._utils import Array
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.distributions._laws.analytic import AnalyticLaws
from skcensor.distributions._laws.base import LOG_TIME_LIMIT, RowLaws
from skcensor.distributions._laws.means import mean_in_pieces
from skcensor.interop._fitters import is_univariate
from skcensor.interop._formulas import design_matrices
from skcensor.interop._spline import LevelledSpline, LevelledSplineLaws

# Where a cumulative hazard is watched for a fall, in log time after the last observation.
_BEYOND_THE_DATA = np.append(0, np.geomspace(0.02, LOG_TIME_LIMIT / 2, 48))
_MOST_CURED_HAZARD = 36.0  # a curve that levels off later has been clipped, not cured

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
    "GeneralizedGammaRegressionFitter": (
        "generalized_gamma",
        lambda p: (p["mu_"], np.exp(p["sigma_"]), p["lambda_"]),
    ),
}


def parametric_laws(fitter: Any, table: pd.DataFrame) -> RowLaws:
    """The distribution of each row of covariates, under a fitted parametric fitter."""
    params = _coefficients(fitter)
    if is_univariate(fitter):
        designs = None
        values = params.to_dict()
    else:
        # Each of the law's parameters has its own design and coefficients.
        matrices = design_matrices(fitter, table)
        designs = {name: matrices[name].to_numpy() for name in params}
        values = {name: designs[name] @ params[name] for name in params}
    name = _own_name(fitter)
    if name in _STANDARD_FORMS:
        family, standard_form = _STANDARD_FORMS[name]
        return AnalyticLaws(ANALYTIC_FAMILIES[family], len(table), *standard_form(values))
    spline = read_spline(fitter)
    if spline is None:
        return HazardLaws(fitter, params, designs, len(table))
    effect = 0.0 if designs is None else values["beta_"][:, None]
    if name == "CRCSplineFitter":
        return LevelledSplineLaws(spline, len(table), log_scale=effect, log_risk=0.0)
    return LevelledSplineLaws(spline, len(table), log_scale=0.0, log_risk=effect)


def _coefficients(fitter: Any) -> Any:
    """A regression's coefficients for each of the law's parameters, or else those parameters."""
    params = fitter.params_
    if is_univariate(fitter):
        return params
    return {name: params[name].to_numpy() for name in params.index.unique(0)}


def _own_name(fitter: Any) -> str | None:
    """The name of one of lifelines' own classes. A user's subclass may be another model."""
    cls = type(fitter)
    return cls.__name__ if cls.__module__.startswith("lifelines.") else None


def read_spline(fitter: Any) -> LevelledSpline | None:
    """The log cumulative hazard of a fitted spline model where all covariates are zero."""
    name = _own_name(fitter)
    if name == "SplineFitter":
        knots = np.log(fitter.knot_locations)
    elif name == "CRCSplineFitter":
        knots = fitter.knots
    elif name == "CoxPHFitter" and fitter.baseline_estimation_method == "spline":
        knots = np.log(fitter._model.knots)  # its own are None, unless they were given
    else:
        return None
    knots = np.unique(knots)
    params = _coefficients(fitter)
    designs = None
    if not is_univariate(fitter):
        designs = {name: np.zeros((1, len(values))) for name, values in params.items()}
    totals = HazardLaws(fitter, params, designs, 1).call("_cumulative_hazard", np.exp(knots))
    return LevelledSpline(knots, np.log(totals[0]))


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
        self._watched = np.max(fitter.timeline) * np.exp(_BEYOND_THE_DATA)

    def call(self, method: str, t: Array) -> Array:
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

    def _own_total(self, t: Array) -> Array:
        """The fitter's cumulative hazard."""
        return np.nan_to_num(self.call("_cumulative_hazard", t), nan=np.inf, posinf=np.inf)

    @cached_property
    def _peaks(self) -> Array:
        """The highest cumulative hazard up to each watched time, after a column of zeros."""
        totals = [self._own_total(np.full((1, 1), time)) for time in self._watched]
        return np.maximum.accumulate(np.hstack([np.zeros_like(totals[0]), *totals]), axis=1)

    def log_sf(self, t: Array) -> Array:
        total = self._own_total(t)
        if (t > self._watched[0]).any():
            total = self._mend_tail(t, total)
        return np.where(t <= 0, 0.0, -total)

    def _mend_tail(self, t: Array, total: Array) -> Array:
        """Keep the cumulative hazard from falling beyond the data, and give it its limit."""
        passed = self._watched.searchsorted(t, side="right")
        total = np.maximum(total, self._peaks[self._rows, passed])
        last = self._peaks[:, -1:]
        levels_off = last == self._peaks[:, -2:-1]
        cured = levels_off & (last < _MOST_CURED_HAZARD)
        ended = (t == np.inf) | (levels_off & (total >= last))
        return np.where(ended & ~cured, np.inf, total)

    def mean_between(self, lower: Array, upper: Array) -> Array:
        breakpoints = getattr(self._fitter, "breakpoints", None)
        if breakpoints is None:
            return super().mean_between(lower, upper)
        cuts = np.array([cut for cut in breakpoints if cut < np.inf], dtype=float)
        return mean_in_pieces(self, lower, upper, cuts, [super().mean_between] * (len(cuts) + 1))

    def hazard(self, t: Array) -> Array:
        return np.where(t < 0, 0.0, np.maximum(self.call("_hazard", t), 0))

    def log_pdf(self, t: Array) -> Array:
        log_sf = self.log_sf(t)
        return np.where(log_sf == -np.inf, -np.inf, np.log(self.hazard(t)) + log_sf)
