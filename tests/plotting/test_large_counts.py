"""Counts far too large to repeat."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import CensoredWeibullMLE, right_censored
from skcensor.plotting import ResidualQQDisplay


def test_a_qq_plot_keeps_every_failure_among_a_billion_survivors(ax):
    t = np.r_[np.linspace(50, 900, 40), 1000]
    y, counts = right_censored(t, t < 1000), np.r_[np.ones(40), 1e9]
    model = CensoredWeibullMLE().fit(y, sample_weight=counts)
    display = ResidualQQDisplay.from_estimator(
        model, y, sample_weight=counts, random_state=0, ax=ax
    )
    assert len(display.residuals) < 300_000 and (~display.drawn).sum() == 40
    assert_allclose(display.theoretical[:40], stats.norm.ppf(np.arange(0.5, 40) / counts.sum()))
    assert_allclose(display.residuals[1000:-1000], display.theoretical[1000:-1000], atol=0.05)
