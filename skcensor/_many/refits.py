"""Refitting a model to its resamples."""

from typing import Any, NamedTuple

from skcensor._many.attempts import try_fit
from skcensor._many.table import fit_many
from skcensor._utils import Array
from skcensor.estimators._fitted import FittedModel
from skcensor.target._weights import take_rows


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
        return [Refit(*pair) for pair in zip(table["status"], params, strict=True)]
    refits = []
    for at, sample in enumerate(y):
        attempt = try_fit(template, X, sample, take_rows(weights, at))
        if attempt.model is None:
            refits.append(Refit(attempt.status))
        else:
            fitted = FittedModel(attempt.model)
            own = None if fitted.record is None else fitted.record.params
            refits.append(Refit("ok", own, fitted))
    return refits
