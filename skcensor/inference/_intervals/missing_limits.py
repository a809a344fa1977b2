"""The warnings that say why limits are NaN, and which methods would give some."""

from typing import Any

from skcensor._records.record import FitRecord
from skcensor._utils import name_rows, warn
from skcensor.exceptions import IdentifiabilityWarning


def warn_of_no_errors(record: FitRecord, class_name: str) -> None:
    if record.criterion == "penalised":
        cause = "the fit is penalised. Use method='bootstrap'"
    elif record.criterion == "other":
        cause = "the fit is not by maximum likelihood. Use method='bootstrap'"
    elif not record.converged:
        cause = "the fit did not converge. Raise max_iter"
    else:
        cause = "the estimate is on a boundary or infinite. Use method='bootstrap'"
        if record.why_not_maximum() is None:
            cause += " or 'profile'"
    warn(f"{class_name} gives no standard error for this, so the limits are NaN: {cause}.")


def warn_of_support_end(kind: str) -> None:
    where = "near or beyond a fitted end of the support"
    if kind == "hazard":
        where += ", or where it is 0 or inf at time zero"
    methods = "'profile' or 'wald'" if kind == "survival" else "'profile'"
    warn(
        f"{kind.replace('_', ' ').capitalize()} has no standard error {where}, so those limits "
        f"are NaN. Use method={methods}."
    )


def warn_of_undetermined_rows(record: FitRecord, features: Any) -> None:
    if not record.n_open:
        return
    if record.open_directions is None:
        warn(
            "Some coefficients are not identified, and this fit does not record which predictions "
            "rest on them: limits for an unseen level or a group without events mean nothing. Fit "
            "the model again, or use method='profile'.",
            IdentifiabilityWarning,
        )
        return
    rows = record.undetermined_rows(features)
    if rows.any():
        warn(
            f"The data do not identify the prediction for {name_rows(rows)} of X, so its limits "
            "are NaN. Such a row has a level that the fit never saw, is in a group without "
            "events, or breaks a relation that collinear columns kept. method='profile' gives "
            "what the data do say, with open limits.",
            IdentifiabilityWarning,
        )
