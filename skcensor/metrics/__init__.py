"""Measures of predictions against censored observations, as functions and as scorers."""

from skcensor.metrics._auc import time_dependent_auc
from skcensor.metrics._brier import brier_score, integrated_brier_score
from skcensor.metrics._calibration import d_calibration
from skcensor.metrics._concordance import concordance_index, ipcw_concordance_index
from skcensor.metrics._scorers import (
    _Scorer,  # noqa: F401  Its class says that it is here, where skops looks it up.
    concordance_scorer,
    ipcw_concordance_scorer,
    log_likelihood_scorer,
    neg_integrated_brier_scorer,
    time_dependent_auc_scorer,
)

__all__ = [
    "brier_score",
    "concordance_index",
    "concordance_scorer",
    "d_calibration",
    "integrated_brier_score",
    "ipcw_concordance_index",
    "ipcw_concordance_scorer",
    "log_likelihood_scorer",
    "neg_integrated_brier_scorer",
    "time_dependent_auc",
    "time_dependent_auc_scorer",
]
