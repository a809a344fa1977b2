"""Dataplot's small-sample corrections of maximum likelihood estimates.

The Fréchet and the Gumbel are the Weibull of 1 / t and of exp(-t), so they share its factor. Each
correction returns the new parameters (k,), and their derivatives in the old ones (k, k).
"""

from collections.abc import Mapping

import numpy as np

from skcensor._models.catalogue.fit import CatalogueEstimate
from skcensor._models.weibull.bias import bias_factor
from skcensor._utils import Array, join_names
from skcensor.distributions._catalogue.family import CatalogueFamily
from skcensor.target._bounds import EXACT, RIGHT, read_bounds
from skcensor.target._weights import weights_or_ones

_CORRECTED = ("weibull", "frechet", "gumbel", "exponential", "exponential_2p")


def _base_name(family: CatalogueFamily) -> str:
    return family.mirror_of or family.same_as or family.name


def require_correction(family: CatalogueFamily, held: Mapping[str, float]) -> None:
    """Refuse a model for which no correction is known."""
    if _base_name(family) not in _CORRECTED:
        given = repr(family.name)
    elif set(held) != set(family.held):
        given = f"{family.name!r} with fixed parameters"
    else:
        return
    raise ValueError(
        f"bias_correction applies to {join_names(map(repr, _CORRECTED))}, in their minimum "
        f"and maximum forms, with none of their estimates fixed; got {given}."
    )


def correct(
    family: CatalogueFamily,
    held: Mapping[str, float],
    fit: CatalogueEstimate,
    y: Array,
    weights: Array | None,
) -> CatalogueEstimate:
    """The fit with corrected estimates and covariance, and the log-likelihood there."""
    match _base_name(family):
        case "weibull" | "frechet":
            factor = bias_factor(y, weights)
            params, jacobian = _correct_shape(fit.params, factor, family.gauge_length)
        case "gumbel":
            jacobian = np.diag([1.0, bias_factor(y, weights)])
            params = jacobian @ fit.params
        case "exponential_2p":
            params, jacobian = _correct_threshold_and_scale(fit.params, y, weights)
        case _:  # the exponential's estimate has no bias to correct
            params = fit.params
            jacobian = np.eye(len(params))
    covariance = jacobian @ np.nan_to_num(fit.covariance) @ jacobian.T
    laws = family.laws({**held, **dict(zip(fit.names, params, strict=True))}, len(y))
    return fit._replace(
        params=params,
        covariance=np.where(np.isnan(fit.covariance), np.nan, covariance),
        log_likelihood=laws.total_log_likelihood(y, weights),
    )


def _correct_shape(params: Array, factor: float, gauge_length: float) -> tuple[Array, Array]:
    """Divide the shape by the factor. The specimens' scale stays, so that of unit length moves."""
    shape, scale = params
    log_growth = np.log(gauge_length) * (factor - 1) / shape
    growth = np.exp(log_growth)
    corrected_scale = scale * growth
    jacobian = np.array([[1 / factor, 0], [-corrected_scale * log_growth / shape, growth]])
    return np.array([shape / factor, corrected_scale]), jacobian


def _correct_threshold_and_scale(
    params: Array, y: Array, weights: Array | None
) -> tuple[Array, Array]:
    """The unbiased two-parameter exponential, for r failures among n units.

    The scale grows by r / (r - 1), and the threshold falls by the new scale over n.
    """
    failures, units = _count_failures(y, weights)
    loc, scale = params
    growth = failures / (failures - 1)
    corrected_scale = scale * growth
    # The threshold has no standard error, so its derivative in the scale is left out.
    return np.array([loc - corrected_scale / units, corrected_scale]), np.diag([1.0, growth])


def _count_failures(y: Array, weights: Array | None) -> tuple[float, float]:
    """The weight of the failures, and of the units still on test at the first one."""
    weights = weights_or_ones(weights, len(y))
    bounds = read_bounds(y[weights > 0])
    weights = weights[weights > 0]
    kinds = bounds.kinds()
    failures = weights @ (kinds == EXACT)
    if bounds.truncated or not np.isin(kinds, (EXACT, RIGHT)).all() or failures <= 1:
        raise ValueError(
            "The two-parameter exponential's bias correction needs more than one failure, in a "
            "complete or right-censored sample without truncation. Set bias_correction=False."
        )
    return failures, weights @ (bounds.lower >= bounds.upper.min())
