"""What the regressions share: reading the columns of X."""

from typing import Any

import numpy as np
from sklearn.utils import Tags

from skcensor._inputs import partitions
from skcensor._inputs.arguments import table_shape
from skcensor._inputs.features import read_covariates
from skcensor._likelihood.blocks import Data, MemoryData
from skcensor._likelihood.scaling import NO_COLUMNS, NO_OFFSET, Offset
from skcensor._likelihood.wide import MAX_PENALISED_COLUMNS, WideData, is_wide
from skcensor._models.aft.fit import MAX_COLUMNS
from skcensor._records.uncertainty import is_no_covariance, no_covariance
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.estimators._maximum_likelihood import FitInput, LikelihoodEstimator
from skcensor.target._bounds import Bounds, read_bounds

_REDUCE = (
    "To reduce the columns, OneHotEncoder(min_frequency=...) pools rare categories, and "
    "TruncatedSVD compresses the rest."
)


class RegressionEstimator(LikelihoodEstimator):
    """A likelihood estimator whose predictors are linear in the columns of X, if it has any."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = False
        tags.no_validation = False
        return tags

    def _read_features(self, X: Any, y: Any = None, *, reset: bool = False) -> Any:
        shape = table_shape(X)
        if reset:
            refuse_empty_table(X, y)
        if reset and len(shape) == 2 and shape[1] > MAX_COLUMNS:
            self._refuse_too_wide(shape[1])
        return read_covariates(self, X, y, reset)

    def _is_penalised(self) -> bool:
        """Whether the fit will have a penalty that lets it take a wide X."""
        return False

    def _refuse_too_wide(self, n_columns: int) -> None:
        if not self._is_penalised():
            raise ValueError(
                f"X has {n_columns:,} columns, but a fit without a penalty forms a Hessian and "
                f"takes at most {MAX_COLUMNS:,}. Use a regression with alpha above 0. {_REDUCE}"
            )
        if n_columns > MAX_PENALISED_COLUMNS:
            raise ValueError(
                f"X has {n_columns:,} columns, but a penalised fit takes at most "
                f"{MAX_PENALISED_COLUMNS:,}. {_REDUCE}"
            )

    def _read_input(self, X: Any, y: Any, sample_weight: Any, clusters: Any) -> FitInput:
        if y is not None and partitions.any_dask(X, y, sample_weight):
            shape = () if X is None else table_shape(partitions.stand_in(X))
            if len(shape) == 2 and shape[1] > MAX_COLUMNS:
                raise ValueError(
                    f"X has {shape[1]:,} columns, but a Dask fit forms a Hessian and takes at most "
                    f"{MAX_COLUMNS:,}. A penalised fit in memory takes more. {_REDUCE}"
                )
        return super()._read_input(X, y, sample_weight, clusters)

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if is_no_covariance(state.get("covariance_", NO_COLUMNS)):  # pickle would write it out
            state["covariance_"] = state["_record"]["uncertainty"]["covariance"] = None
        return state

    def _restore(self, state: dict[str, Any], stored_format: int) -> None:
        if state.get("covariance_", NO_COLUMNS) is None:
            state["covariance_"] = no_covariance(len(state["params_"]))
            state["_record"]["uncertainty"]["covariance"] = state["covariance_"]
        super()._restore(state, stored_format)


def refuse_empty_table(X: Any, y: Any) -> None:
    """Refuse an X without columns beside plain numbers, as scikit-learn's checks require."""
    shape = table_shape(X)
    plain = type(y) is np.ndarray and y.dtype.names is None
    if plain and X is not None and shape[1:] == (0,):
        raise ValueError(
            f"Found X with 0 feature(s) (shape={shape}) while a minimum of 1 is required "
            "with a plain y. To fit without covariates, pass X=None or as_censored(y)."
        )


def in_blocks(
    given: FitInput,
    family: AnalyticFamily,
    shape_columns: Array = NO_COLUMNS,
    penalised: bool = False,
    offset: Offset = NO_OFFSET,
) -> Data:
    """The data as the likelihood sums them, in memory or under Dask."""
    if given.partitions is not None:
        data = partitions.as_data(given.partitions, family, shape_columns)
        data.scaling.offset = offset  # every pass builds its blocks anew
        return data
    bounds = read_bounds(given.y, positive=family.log_time, weights=given.weights)
    return in_memory(given, bounds, shape_columns, penalised, offset)


def in_memory(
    given: FitInput,
    bounds: Bounds,
    shape_columns: Array = NO_COLUMNS,
    penalised: bool = False,
    offset: Offset = NO_OFFSET,
) -> Data:
    kind = WideData if penalised and is_wide(given.features) else MemoryData
    return kind(given.features, bounds, given.weights, shape_columns, offset=offset)
