"""Percentile intervals from refits to resampled rows or clusters."""

from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from skcensor._many.batches import resample
from skcensor._many.refits import Refit, refit_each
from skcensor._records.record import FitRecord
from skcensor._utils import Array, warn
from skcensor.distributions._laws.base import RowLaws
from skcensor.inference._intervals.quantities import Fit, Quantity
from skcensor.inference._model_data import ModelData
from skcensor.target._weights import has_weight, weights_or_ones

_RANK_ROUNDING = 1e-9  # so that 1000 * 0.025 counts as 25
_MIRROR_SLACK = 1e-6  # as a share of the draws' range
_RARE_GROUP = "A rare group has no rows or no events, so its coefficient has no estimate."


class Bootstrap:
    """The fits of the resamples. Only the final estimator is refitted, so parameters compare."""

    def __init__(
        self,
        data: ModelData,
        clusters: Array | None,
        n_resamples: int,
        random_state: Any,
        n_jobs: int | None,
        progress: bool,
    ) -> None:
        if data.features is None and clusters is None:
            data = _merge_ties(data)
        work = _RowResampler(data, clusters).fit
        label = "Bootstrap" if progress else None
        results = resample(work, n_resamples, len(data.y), random_state, n_jobs, label)
        self._fits: list[Any] = [result for result in results if not isinstance(result, str)]
        self.n_failed = n_resamples - len(self._fits)
        if self.n_failed:
            causes = Counter(result for result in results if isinstance(result, str))
            summary = f"{self.n_failed} of {n_resamples} resamples could not be fitted"
            cause = f"The commonest cause: {causes.most_common(1)[0][0]}"
            if len(self._fits) < 2:
                raise ValueError(f"{summary}, so there are no bootstrap intervals. {cause}")
            warn(f"{summary} and are left out, so the intervals may be too narrow. {cause}")
        # No parameter of a regression is an end of the support.
        if data.model.record is not None and not data.record.groups:
            self._fits = list(_mirror_support_ends(np.array(self._fits), data.record))

    def summarise(self, quantity: Quantity, tails: list[float]) -> tuple[Array, list[Array]]:
        """The standard deviation over the resamples, and the limit at each tail probability."""
        draws = np.array([quantity.values(fit) for fit in self._fits])  # (resamples, values)
        draws[:, quantity.undetermined()] = np.nan
        draws.sort(axis=0)
        return _deviation(quantity.report(draws)), [_percentile(draws, tail) for tail in tails]


def _percentile(ordered: Array, tail: float) -> Array:
    """An order statistic, since interpolation would depend on the scale and spoil infinities."""
    count = len(ordered)
    rank = max(int((count + 1) * min(tail, 1 - tail) + _RANK_ROUNDING), 1)
    limit = ordered[rank - 1 if tail < 0.5 else count - rank]
    return np.where(np.isnan(ordered[-1]), np.nan, limit)


def _deviation(ordered: Array) -> Array:
    """The standard deviation of each sorted column, without overflow in its squares."""
    unit = np.abs(ordered).max(axis=0)
    deviation = np.where(unit == np.inf, np.inf, unit * (ordered / unit).std(axis=0, ddof=1))
    return np.where(ordered[0] == ordered[-1], 0.0, deviation)


def _mirror_support_ends(draws: Array, record: FitRecord) -> Array:
    """Mirror the draws of an end of the support in its estimate, as the basic bootstrap does.

    No resample reaches beyond the data, and that is where the true end lies.
    """
    change = draws - record.params
    slack = _MIRROR_SLACK * np.ptp(draws, axis=0)
    one_sided = (change >= -slack).all(axis=0) | (change <= slack).all(axis=0)
    irregular = np.array([name in record.notes for name in record.names], dtype=bool)
    mirrored = record.params - change
    low, high = record.ranges
    valid = ((mirrored >= low - slack) & (mirrored <= high + slack)).all(axis=0)
    return np.where(one_sided & irregular & valid, mirrored, draws)


def _merge_ties(data: ModelData) -> ModelData:
    """The distinct rows with their total weights."""
    data = data.select(has_weight(data.weights, len(data.y)))
    y, distinct_row = np.unique(data.y, return_inverse=True)
    return data._replace(y=y, weights=np.bincount(distinct_row, data.weights).astype(float))


def _same_laws(laws: RowLaws, features: None, n_rows: int) -> RowLaws:
    return laws


class _RowResampler:
    """Draws resamples as weights on the training rows, and fits them."""

    def __init__(self, data: ModelData, clusters: Array | None) -> None:
        self._data = data._replace(model=data.model.without_wrappers(), features=None)
        self._clusters = clusters
        self._weights = weights_or_ones(data.weights, len(data.y))
        if self._weights.sum() < 1.5:
            raise ValueError(
                f"The weights sum to {self._weights.sum():g}, but the bootstrap draws that many "
                "rows and needs at least two. Scale the weights to sum to the number of units."
            )

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        """Weights of shape (resamples, rows)."""
        sizes = self._weights
        if self._clusters is not None:  # each cluster with weight is one unit
            sizes = (np.bincount(self._clusters, self._weights) > 0).astype(float)
        total = sizes.sum()
        present = sizes > 0
        counts = np.zeros((count, len(sizes)))
        counts[:, present] = generator.multinomial(round(total), sizes[present] / total, count)
        if self._clusters is None:
            return counts * (total / round(total))
        return counts[:, self._clusters] * self._weights

    def fit(self, generator: np.random.Generator, count: int) -> list[Fit | str | None]:
        """For each resample its parameters, its laws if it has none, or the cause of failure."""
        weights = self.draw(generator, count)
        y = np.broadcast_to(self._data.y, weights.shape)
        refits = refit_each(self._data.model, self._data.X, y, weights)
        return [self._result(refit) for refit in refits]

    def _result(self, refit: Refit) -> Fit | str | None:
        if refit.status != "ok":
            return refit.status
        if refit.model is not None and refit.params is None:
            if self._data.X is not None:
                return refit.model.laws
            # A curve alone takes a fraction of the memory of its fitted estimator.
            return partial(_same_laws, refit.model.laws(None, 1))
        record = None if refit.model is None else refit.model.record
        # Counting what is open, not naming it, makes the coding of the columns irrelevant.
        if record is not None and record.n_open > self._data.record.n_open:
            return _RARE_GROUP
        return refit.params
