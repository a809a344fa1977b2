"""Reading cluster labels."""

from typing import Any

import numpy as np
import pandas as pd

from skcensor._inputs.alignment import require_aligned
from skcensor._inputs.arguments import require_row_order
from skcensor._utils import Array, name_rows


def read_clusters(
    clusters: Any, X: Any, y: Any, weights: Array | None, n_rows: int
) -> Array | None:
    """Cluster labels as codes from zero; None stays None."""
    if clusters is None:
        return None
    require_aligned(X=X, y=y, clusters=clusters)
    require_row_order(X if y is None else y, "clusters")
    labels = np.asarray(clusters, dtype=None if hasattr(clusters, "dtype") else object)
    if labels.shape != (n_rows,):
        raise ValueError(
            f"clusters must hold one label for each of the {n_rows} rows; got shape {labels.shape}."
        )
    codes = pd.factorize(labels)[0]
    if (codes < 0).any():
        raise ValueError(
            f"clusters is missing in {name_rows(codes < 0)}. Give such a row a label of its own."
        )
    if count_clusters(codes, weights) < 2:
        raise ValueError("A clustered covariance needs at least two clusters; all rows share one.")
    return codes


def count_clusters(codes: Array, weights: Array | None) -> int:
    """The number of clusters that have weight."""
    return int(np.count_nonzero(np.bincount(codes, weights)))
