"""What the regressions share: reading the columns of X."""

from typing import Any

import numpy as np
from sklearn.utils import Tags

from skcensor._inputs import partitions
from skcensor._inputs.arguments import table_shape
from skcensor._inputs.features import feature_names, read_covariates
from skcensor._likelihood.blocks import Data, MemoryData
from skcensor._likelihood.scaling import NO_COLUMNS
from skcensor._models.aft.fit import MAX_COLUMNS
from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.estimators._maximum_likelihood import FitInput, LikelihoodEstimator
from skcensor.target._bounds import read_bounds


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
            raise ValueError(
                f"X has {shape[1]:,} columns, but a fit forms a Hessian and takes at most "
                f"{MAX_COLUMNS:,}. Reduce them first: OneHotEncoder(min_frequency=...) pools rare "
                "categories, and TruncatedSVD compresses the rest."
            )
        return read_covariates(self, X, y, reset)

    def _feature_names(self) -> list[str]:
        return feature_names(self)


def refuse_empty_table(X: Any, y: Any) -> None:
    """scikit-learn's checks want this refusal, and they give plain numbers as y."""
    shape = table_shape(X)
    plain = type(y) is np.ndarray and y.dtype.names is None
    if plain and X is not None and shape[1:] == (0,):
        raise ValueError(
            f"Found X with 0 feature(s) (shape={shape}) while a minimum of 1 is required "
            "with a plain y. To fit without covariates, pass X=None or as_censored(y)."
        )


def in_blocks(given: FitInput, family: AnalyticFamily, shape_columns: Array = NO_COLUMNS) -> Data:
    """The data as the likelihood sums them, in memory or under Dask."""
    if given.partitions is not None:
        return partitions.as_data(given.partitions, family, shape_columns)
    bounds = read_bounds(given.y, positive=family.log_time, weights=given.weights)
    return MemoryData(given.features, bounds, given.weights, shape_columns)
