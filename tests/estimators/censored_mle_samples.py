"""Samples that the tests of CensoredMLE share."""

import numpy as np

from skcensor import right_censored


def rng(seed=0):
    return np.random.default_rng(seed)


def cut_off(x, share=0.8):
    """The values as a test that ends once this share of them has failed."""
    end = np.quantile(x, share)
    return right_censored(np.minimum(x, end), x <= end)
