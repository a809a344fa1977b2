"""The migration of format 1, in which a fit was a set of private attributes of its estimator."""

from typing import Any

import numpy as np

from skcensor._models.catalogue.fit import CatalogueEstimate
from skcensor._records.aft import AFTRecord, ranges_of, regression_layout
from skcensor._records.catalogue import CatalogueRecord, find_catalogue_family, record_catalogue
from skcensor._records.record import Coefficients, Criterion, FitRecord
from skcensor._records.uncertainty import Uncertainty
from skcensor._utils import Array
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES

_FAR_STEP = 1e100  # moves the predictor of any row in which the column is not zero
# Those of analytic and of catalogue fits. After a refit, one pickle may hold both kinds.
OLD_ATTRIBUTES = (
    *("_family_name", "_shape_columns", "_linear", "_positions", "_logged", "_root"),
    *("_model", "_limits"),
)


def read_format1(state: dict[str, Any]) -> FitRecord:
    """The record of a fitted estimator's attributes.

    Format 1 does not say which settings made the fit. Where the fit itself does not show it, the
    settings at the time of pickling are taken.
    """
    fields = {
        "criterion": _criterion(state),
        "covariance_kind": state.get("covariance", "observed"),
        "n_clusters": state.get("n_clusters_"),
    }
    if state.get("_model") is None:
        return _read_aft(state, fields)
    return _read_catalogue(state, fields)


def _criterion(state: dict[str, Any]) -> Criterion:
    if "tol" not in state:  # only the likelihood estimators had one
        return "other"
    if state.get("bias_correction"):
        return "bias_corrected"
    if "alpha" in state and "coef_" in state and len(state["coef_"]):
        # Only a penalised regression has a root of one column.
        root = state["_root"]
        if root.shape[1] == 1 and np.isnan(root).all():
            return "penalised"
    return "likelihood"


def _read_aft(state: dict[str, Any], fields: dict[str, Any]) -> AFTRecord:
    family = ANALYTIC_FAMILIES[state["_family_name"]]
    names = state["param_names_"]
    groups: dict[str, Coefficients] = {}
    if "coef_" in state:
        features = names[1 : 1 + len(state["coef_"])]
        names, _, _, groups = regression_layout(family, features, state["_shape_columns"])
    uncertainty = Uncertainty(state["_root"], state["covariance_"], state["standard_errors_"])
    return AFTRecord(
        family=family.name,
        names=list(names),
        params=state["params_"],
        ranges=ranges_of(state["_logged"]),
        uncertainty=uncertainty,
        open_directions=_open_directions(uncertainty, state["params_"]),
        log_likelihood=state["log_likelihood_"],
        n_observations=state["n_observations_"],
        degrees_of_freedom=state["degrees_of_freedom_"],
        n_iter=state["n_iter_"],
        converged=state["converged_"],
        restricted=not groups and len(names) < len(family.param_names),
        groups=groups,
        linear=state["_linear"],
        positions=state["_positions"],
        **fields,
    )


def _open_directions(uncertainty: Uncertainty, params: Array) -> Array | None:
    """Format 1 shows them only if each is one infinite coefficient by itself."""
    unidentified = uncertainty.unidentified()
    alone = uncertainty.held() & (params != 0)
    if not unidentified.any() or (unidentified != alone).any():
        return None
    return _FAR_STEP * np.eye(len(params))[:, alone]


def _read_catalogue(state: dict[str, Any], fields: dict[str, Any]) -> CatalogueRecord:
    given, gauge_length = state["_model"]
    family = find_catalogue_family(given, gauge_length)
    names = state["param_names_"]
    held = {name: state[f"{name}_"] for name in family.ranges if name not in names}
    estimate = CatalogueEstimate(
        names=names,
        params=state["params_"],
        limits=state["_limits"],
        covariance=state["covariance_"],
        reasons=state.get("standard_error_notes_", {}),
        log_likelihood=state["log_likelihood_"],
        n_observations=state["n_observations_"],
        n_iter=state["n_iter_"],
        converged=state["converged_"],
    )
    min_threshold = -np.inf
    if family.threshold and "loc" in names:
        min_threshold = float(state["_limits"][0, names.index("loc")])
    return record_catalogue(given, family, held, estimate, min_threshold, **fields)
