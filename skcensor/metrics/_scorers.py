"""The metrics as scikit-learn scorers."""

from collections.abc import Callable
from operator import methodcaller
from typing import Any

import numpy as np
from sklearn.utils.metadata_routing import MetadataRequest

from skcensor._inputs.arguments import split_arguments
from skcensor._inputs.partitions import not_distributed
from skcensor._inputs.wrappers import refuse_bare_fitter, unwrap
from skcensor._utils import Array, is_dask, public
from skcensor.distributions._predicted import laws_of
from skcensor.estimators._fitted import FittedModel, has_parameters, predict_distribution
from skcensor.interop._sksurv import predicts_risk
from skcensor.metrics._auc import AUC_NAME, time_dependent_auc
from skcensor.metrics._brier import BRIER_NAME, brier_score
from skcensor.metrics._censoring import FollowUp, read_follow_up
from skcensor.metrics._concordance import concordance_index, ipcw_concordance_index, rank_medians
from skcensor.metrics._observations import read_observations
from skcensor.target._lazy import delayed_partitions
from skcensor.target._read import as_censored
from skcensor.target._row_order import require_same_order

# The integrated Brier score is taken at this many times, between these quantiles of the events.
_N_TIMES = 100
_EVENT_QUANTILES = (0.1, 0.9)
_AUC_QUANTILES = np.arange(1, 10) / 10  # of the events: the times whose AUCs are averaged


@public("skcensor.metrics")
class _Scorer:
    """A score that sees the estimator itself, which ``make_scorer`` does not allow."""

    def __init__(
        self, name: str, score: Callable[..., float], request: bool | str | None = True
    ) -> None:
        self.__name__ = name
        self.__doc__ = score.__doc__
        self._function = score
        self._request = request

    def __call__(self, estimator: Any, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        _, target = split_arguments(X, y)
        return self._function(estimator, X, target, sample_weight)

    def set_score_request(self, *, sample_weight: bool | str | None) -> "_Scorer":
        """Return a copy that requests, declines or renames weights under metadata routing.

        The scorer itself is shared by all who import it, so it is left requesting them.
        """
        scorer = _Scorer(self.__name__, self._function, sample_weight)
        scorer.get_metadata_routing()  # refuses an invalid request
        return scorer

    def get_metadata_routing(self) -> MetadataRequest:
        """Tell scikit-learn's metadata routing what this scorer requests."""
        request = MetadataRequest(owner=self.__name__)
        request.score.add_request(param="sample_weight", alias=self._request)
        return request

    def _accept_sample_weight(self) -> bool:
        # Without routing, a weighted search calls this on every member of a dict of scorers.
        return True

    def __reduce__(self) -> Any:
        # A pickled search then names only the public scorer.
        shared = globals()[self.__name__]
        if self is shared:
            return self.__name__
        return methodcaller("set_score_request", sample_weight=self._request), (shared,)

    def __repr__(self) -> str:
        return self.__name__


def _predict_times(model: Any, X: Any, y: Any, sample_weight: Any, metric: str) -> Array:
    """``predict``, with scikit-survival's risks negated, for a metric of the rows' order."""
    if is_dask(y) or is_dask(sample_weight):
        raise not_distributed(f"{metric}, which compares all pairs of rows,")
    if is_dask(X):
        require_same_order(X=X, y=y)
    try:
        predicted = np.asarray(model.predict(X))
    except (AttributeError, ValueError):
        refuse_bare_fitter(model)  # only now, since a user's subclass may have its own predict
        raise
    wrappers = unwrap(model)
    if predicts_risk(wrappers):
        return -predicted
    endless = predicted == np.inf
    if endless.sum() > 1 and wrappers.transparent and has_parameters(wrappers.final):
        y, weights = read_observations(y, sample_weight, "X", predicted)
        distribution = predict_distribution(model, X.compute() if is_dask(X) else X)
        return rank_medians(distribution, y, weights)
    return predicted


def _concordance(model: Any, X: Any, y: Any, sample_weight: Any) -> float:
    """Score ``predict`` by ``concordance_index``. scikit-survival's risks are negated first.

    Rows whose medians are infinite, as under a cure model, are ranked by their mean life up to the
    last time in y.
    """
    predicted = _predict_times(model, X, y, sample_weight, "The concordance")
    return concordance_index(y, predicted, sample_weight=sample_weight)


def _ipcw_concordance(model: Any, X: Any, y: Any, sample_weight: Any) -> float:
    """Score ``predict`` by ``ipcw_concordance_index``, with the censoring estimated from y."""
    predicted = _predict_times(model, X, y, sample_weight, "The concordance")
    return ipcw_concordance_index(y, predicted, sample_weight=sample_weight)


def _mean_auc(model: Any, X: Any, y: Any, sample_weight: Any) -> float:
    """Score ``predict`` by its mean ``time_dependent_auc`` at the deciles of y's event times."""
    predicted = _predict_times(model, X, y, sample_weight, AUC_NAME)
    y, weights = read_observations(y, sample_weight, "X", predicted)
    times = _event_quantiles(read_follow_up(y, weights, AUC_NAME), _AUC_QUANTILES)
    return float(time_dependent_auc(y, predicted, times, sample_weight=weights).mean())


def _log_likelihood(model: Any, X: Any, y: Any, sample_weight: Any) -> float:
    """Score by the mean log-likelihood, refusing exact values where there is no density."""
    fitted = FittedModel(model)
    estimator = fitted.estimator
    X = fitted.transform(X)
    if _predicts_steps(fitted, X) and _has_exact_values(as_censored(y)):
        raise ValueError(
            f"{type(estimator).__name__} predicts a step curve, which has no density, so "
            "exact values have no log-likelihood to compare with other models'. Use "
            "concordance_scorer or neg_integrated_brier_scorer."
        )
    return estimator.score(X, y, sample_weight=sample_weight)


def _predicts_steps(fitted: FittedModel, X: Any) -> bool:
    if fitted.is_parametric:
        return False
    if is_dask(X):  # any one row will tell
        parts = (part.compute() for part in delayed_partitions(X))
        X = next(part[:1] for part in parts if part.shape[0])
    return laws_of(fitted.estimator.predict_distribution(X)).steps is not None


def _has_exact_values(target: Any) -> bool:
    return bool((target["lower"] == target["upper"]).any())


def _neg_integrated_brier(model: Any, X: Any, y: Any, sample_weight: Any) -> float:
    """Score by minus the integrated Brier score, over the middle 80% of the event times in y."""
    distribution = predict_distribution(model, X)
    y, weights = read_observations(y, sample_weight, "X", distribution)
    start, end = _event_quantiles(read_follow_up(y, weights, BRIER_NAME), _EVENT_QUANTILES)
    times = np.linspace(start, end, _N_TIMES)
    # The range may be a single time, which integrated_brier_score would refuse.
    scores = brier_score(y, distribution, times, sample_weight=weights)
    return -float(np.trapezoid(scores, dx=1 / (_N_TIMES - 1)))


def _event_quantiles(rows: FollowUp, quantiles: Any) -> Array:
    """Quantiles of the event times that some row outlives, at which any fold can be scored."""
    time, event, weights = rows
    counted = weights > 0
    usable = event & counted & (time < time[counted].max())
    if not usable.any():
        raise ValueError(
            "y has no event before the end of follow-up, so there is no range of times to score. "
            "Use fewer folds, or CensoredKFold, which shares the events among them."
        )
    return np.quantile(time[usable], quantiles, weights=weights[usable], method="inverted_cdf")


concordance_scorer = _Scorer("concordance_scorer", _concordance)
ipcw_concordance_scorer = _Scorer("ipcw_concordance_scorer", _ipcw_concordance)
time_dependent_auc_scorer = _Scorer("time_dependent_auc_scorer", _mean_auc)
log_likelihood_scorer = _Scorer("log_likelihood_scorer", _log_likelihood)
neg_integrated_brier_scorer = _Scorer("neg_integrated_brier_scorer", _neg_integrated_brier)
