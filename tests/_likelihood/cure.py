"""A Weibull cure model on the shared likelihood and solver, as a new model would be written.

S = c + (1 - c) exp(-exp(z)), with z = exp(k) (u - m) and c = expit(g). The three predictors are
g, k and the location m, which is linear in X.
"""

import numpy as np
from scipy import special

from skcensor._likelihood.blocks import MemoryData
from skcensor._likelihood.census import take_census
from skcensor._likelihood.chain_rule import BlockModel
from skcensor._likelihood.rows import RowModel
from skcensor._likelihood.sandwich import covariance_root
from skcensor._likelihood.terms import VALUE, first, pairs, second
from skcensor._solvers.newton import Objective, maximise
from skcensor.distributions._analytic.noise import ExtremeValue
from skcensor.target._bounds import read_bounds

CURE, LOG_SHAPE, LOCATION = range(3)
NOISE = ExtremeValue()


def not_cured(function, u, predictors, out):
    """Fill ``out`` with the terms of log(1 - c) + function(z)."""
    g, k, m = predictors
    shape = np.exp(k)
    z = shape * (u - m)
    value, slope, curvature = function(z, None)
    cure = special.expit(g)
    out[:] = 0.0
    out[VALUE] = value + special.log_expit(-g)
    out[first(CURE)] = -cure
    out[first(LOG_SHAPE)] = slope * z
    out[first(LOCATION)] = -slope * shape
    out[second(CURE, CURE)] = -cure * (1 - cure)
    out[second(LOG_SHAPE, LOG_SHAPE)] = (curvature * z + slope) * z
    out[second(LOG_SHAPE, LOCATION)] = -(curvature * z + slope) * shape
    out[second(LOCATION, LOCATION)] = curvature * shape**2


class CureRows(RowModel):
    n_predictors = 3

    def log_pdf(self, u, predictors, out):
        not_cured(NOISE.log_pdf, u, predictors, out)
        out[VALUE] += predictors[LOG_SHAPE]
        out[first(LOG_SHAPE)] += 1

    def log_cdf(self, u, predictors, out):
        not_cured(NOISE.log_cdf, u, predictors, out)

    def log_sf(self, u, predictors, out):
        """log(1 - F), from the terms of log F."""
        failed = np.empty_like(out)
        self.log_cdf(u, predictors, failed)
        odds = 1 / np.expm1(-failed[VALUE])
        out[:] = -odds * failed
        for both, one, other in pairs(self.n_predictors):
            out[both] -= odds * (1 + odds) * failed[one] * failed[other]
        out[VALUE] = -np.log1p(odds)


class CureLikelihood(BlockModel):
    """theta is (g, k, coefficients, intercept), in the units of ``Scaling``."""

    row_model = CureRows()

    def designs(self, block):
        return [[None], [None], [block.design(), None]]


@np.errstate(all="ignore")
def fit_cure(features, target, weights):
    """(cure, shape, coefficients, intercept), their root on the line, and the log-likelihood."""
    data = MemoryData(features, read_bounds(target, positive=True, weights=weights), weights)
    scaling = data.scaling
    size = 3 + scaling.n_features
    objective = Objective(
        derivatives=lambda theta: data.sum(CureLikelihood().derivatives, theta),
        free=np.arange(size),
        reach=np.r_[1, 1, scaling.reach, 1],
        weight=take_census(data).informative_weight,
    )
    solution = maximise(objective, np.zeros(size), tol=1e-12, max_iter=100)
    if not solution.certified:
        raise ValueError("The cure model has no certified maximum.")

    unscale = np.diag(np.r_[1, 1, 1 / scaling.scale, 1])
    unscale[-1, 2:-1] = -scaling.centre / scaling.scale
    g, k, *coef, intercept = unscale @ solution.theta
    params = np.r_[special.expit(g), np.exp(k), coef, intercept + scaling.origin]
    root = unscale @ covariance_root(objective.information(solution.derivatives))
    return params, root, solution.derivatives.value
