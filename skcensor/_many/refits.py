"""Refitting a model to its resamples."""

from typing import Any, NamedTuple

import numpy as np

from skcensor._many.attempts import try_fit
from skcensor._many.table import fit_many
from skcensor._utils import Array
from skcensor.estimators._fitted import FittedModel
from skcensor.target._weights import take_rows

_RARE_CAUSE = "A rare cause has no failure, so its parameters have no estimate."


class Refit(NamedTuple):
    """The fit to one resample. Samples that are fitted together have no model of their own."""

    status: str  # "ok", or the cause of failure
    params: Array | None = None
    model: FittedModel | None = None


def refit_each(model: FittedModel, X: Any, y: Array, weights: Array | None) -> list[Refit]:
    """Fit a copy of the model to each row of y and the weights, of shape (resamples, rows)."""
    template = model.unfitted()
    if X is None and model.record is not None:
        table = fit_many(template, y, sample_weight=weights, n_jobs=1)
        params = table.reindex(columns=model.record.names).to_numpy(float)
        statuses = table["status"].to_numpy(copy=True)
        if model.record.causes:
            statuses[(statuses == "ok") & np.isnan(params).any(axis=1)] = _RARE_CAUSE
        return [Refit(*pair) for pair in zip(statuses, params, strict=True)]
    refits = []
    for at, sample in enumerate(y):
        attempt = try_fit(template, X, sample, take_rows(weights, at))
        if attempt.model is None:
            refits.append(Refit(attempt.status))
        else:
            fitted = FittedModel(attempt.model)
            own = None if fitted.record is None else fitted.record.params
            lacks_a_cause = _causes(fitted) != _causes(model)
            refits.append(Refit(_RARE_CAUSE) if lacks_a_cause else Refit("ok", own, fitted))
    return refits


def _causes(model: FittedModel) -> list[str]:
    return [] if model.record is None else model.record.causes
