"""The middle of the robust covariance: the products of the rows' scores."""

import numpy as np
from scipy import sparse

from skcensor._likelihood.blocks import Block, Data, scale_rows, weighted_gram
from skcensor._utils import Array, dense
from skcensor.distributions._analytic.families import AnalyticFamily


def _own_products(block: Block, family: AnalyticFamily, theta: Array) -> Array:
    weights = np.ones(len(block.sets.u)) if block.weights is None else block.weights
    return weighted_gram(block.scores(family, theta), weights)


def score_products(
    data: Data, family: AnalyticFamily, theta: Array, clusters: Array | None
) -> Array:
    """The sum of each cluster's score times itself.

    Without clusters, a row of weight w counts as w rows, each a cluster of its own.
    """
    if clusters is None:
        return data.sum(_own_products, family, theta)
    totals, start = np.zeros((clusters.max() + 1, len(theta))), 0
    for block in data.blocks:
        codes, member = np.unique(clusters[start + block.sets.order], return_inverse=True)
        start += block.n_rows
        scores = block.scores(family, theta)
        if block.weights is not None:
            scores = scale_rows(scores, block.weights)
        n = len(member)
        members = sparse.csr_array((np.ones(n), (member, np.arange(n))), shape=(len(codes), n))
        totals[codes] += dense(members @ scores)
    return totals.T @ totals
