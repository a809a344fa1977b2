"""The covariance of a maximum: the inverse information, or the robust sandwich.

With information I, and M the sum of each cluster's score times itself, the sandwich is
``inv(I) @ M @ inv(I)``.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from skcensor._likelihood.blocks import Block, Data
from skcensor._likelihood.chain_rule import BlockModel
from skcensor._likelihood.matrices import weighted_gram
from skcensor._solvers.elimination import eliminate
from skcensor._utils import Array, dense


def covariance_root(information: Any, products: Array | None = None) -> Array | None:
    """R such that R @ R.T is the covariance; None unless the information is definite.

    ``products`` is M, for the sandwich.
    """
    root = _inverse_root(information)
    if root is None:
        return None
    if products is None:
        return root
    variances, axes = np.linalg.eigh(root.T @ products @ root)
    return root @ (axes * np.sqrt(np.abs(variances)))


def _inverse_root(information: Any) -> Array | None:
    if isinstance(information, np.ndarray):
        factor, failed = lapack.dpotrf(information)
        return None if failed else lapack.dtrtri(factor)[0]
    split = eliminate(information)
    of_rest = _inverse_root(split.complement)
    if of_rest is None:
        return None
    root = np.zeros(information.shape)
    root[split.lone, split.lone] = split.pivots**-0.5
    root[:, split.rest] = split.extend(of_rest)
    return root


def score_products(scores: Any, weights: Array | None, clusters: Array | None) -> Array:
    """M, from scores of shape (rows, parameters) and a cluster code for each row.

    Without clusters, a row of weight w counts as w rows, each a cluster of its own.
    """
    if clusters is None:
        return weighted_gram(scores, np.ones(scores.shape[0]) if weights is None else weights)
    _, totals = _cluster_totals(scores, weights, clusters)
    return totals.T @ totals


def score_products_by_block(
    data: Data, model: BlockModel, theta: Array, clusters: Array | None
) -> Array:
    """As ``score_products``, holding the scores of one block at a time."""
    if clusters is None:
        return data.sum(_products_of_rows, model, theta)
    totals = np.zeros((clusters.max() + 1, len(theta)))
    start = 0
    for block in data.blocks:
        own_clusters = clusters[start + block.sets.order]
        codes, own_totals = _cluster_totals(model.scores(block, theta), block.weights, own_clusters)
        totals[codes] += own_totals
        start += block.n_rows
    return totals.T @ totals


def _products_of_rows(block: Block, model: BlockModel, theta: Array) -> Array:
    return score_products(model.scores(block, theta), block.weights, None)


def _cluster_totals(scores: Any, weights: Array | None, clusters: Array) -> tuple[Array, Array]:
    """The codes that occur, and the weighted sum of the scores for each."""
    n_rows = len(clusters)
    codes, member = np.unique(clusters, return_inverse=True)
    entries = np.ones(n_rows) if weights is None else weights
    members = sparse.csr_array((entries, (member, np.arange(n_rows))), shape=(len(codes), n_rows))
    return codes, dense(members @ scores)
