"""Dataplot's small-sample corrections of maximum likelihood estimates."""

from collections.abc import Mapping

import numpy as np

from skcensor._models.catalogue.fit import CatalogueEstimate
from skcensor._models.weibull.bias import bias_factor
from skcensor._utils import Array, join_names
from skcensor.distributions._catalogue.family import CatalogueFamily
from skcensor.target._bounds import EXACT, RIGHT, read_bounds

_CORRECTED = ("weibull", "frechet", "gumbel", "exponential", "exponential_2p")


def _base_name(family: CatalogueFamily) -> str:
    return family.mirror_of or family.same_as or family.name


def require_correction(family: CatalogueFamily, held: Mapping[str, float]) -> None:
    """Refuse a model for which no correction is known."""
    if _base_name(family) not in _CORRECTED or set(held) != set(family.held):
        raise ValueError(
            f"bias_correction applies to {join_names(map(repr, _CORRECTED))}, in their minimum "
            f"and maximum forms, with none of their estimates fixed; got {family.name!r}"
            f"{' with fixed parameters' * (_base_name(family) in _CORRECTED)}."
        )


def correct(
    family: CatalogueFamily,
    held: Mapping[str, float],
    fit: CatalogueEstimate,
    y: Array,
    weights: Array | None,
) -> CatalogueEstimate:
    """The fit with corrected estimates and covariance, and the log-likelihood there."""
    factor = bias_factor(y, weights)
    params, jacobian = fit.params.copy(), np.eye(len(fit.params))
    if _base_name(family) == "gumbel":
        jacobian[1, 1] = factor
        params = jacobian @ params
    elif _base_name(family) == "exponential_2p":
        events, units = _count_events(y, weights)
        jacobian[1, 1] = events / (events - 1)
        params = jacobian @ params
        params[0] -= params[1] / units
    elif _base_name(family) != "exponential":  # whose estimate has no bias to correct
        # The specimens' own scale stays as it is, so that of unit length moves.
        exponent = np.log(family.gauge_length) * (factor - 1) / params[0]
        params *= 1 / factor, np.exp(exponent)
        slope = -params[1] * exponent / fit.params[0]
        jacobian = np.array([[1 / factor, 0], [slope, np.exp(exponent)]])
    moved = jacobian @ np.nan_to_num(fit.covariance) @ jacobian.T
    laws = family.laws({**held, **dict(zip(fit.names, params, strict=True))}, len(y))
    return fit._replace(
        params=params,
        covariance=np.where(np.isnan(fit.covariance), np.nan, moved),
        log_likelihood=laws.total_log_likelihood(y, weights),
    )


def _count_events(y: Array, weights: Array | None) -> tuple[float, float]:
    """The weight of the failures, and of the units still on test at the first one."""
    weights = np.ones(len(y)) if weights is None else weights
    bounds = read_bounds(y[weights > 0])
    weights, kinds = weights[weights > 0], bounds.kinds()
    events = weights @ (kinds == EXACT)
    if bounds.truncated or not np.isin(kinds, (EXACT, RIGHT)).all() or events <= 1:
        raise ValueError(
            "The two-parameter exponential's bias correction needs more than one failure, in a "
            "complete or right-censored sample without truncation. Set bias_correction=False."
        )
    return events, weights @ (bounds.lower >= bounds.upper.min())
