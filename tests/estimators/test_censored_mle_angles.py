"""The von Mises with open-ended rows, whose open end is the point opposite the mode."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from skcensor import CensoredMLE, interval_censored
from skcensor.metrics import d_calibration

TURN = 2 * np.pi


def censored(x, limit, side, end=np.inf):
    """Angles beyond the limit, upward for side 1 and downward for -1, become sets out to end."""
    seen = side * x <= side * limit
    bounds = np.sort([np.where(seen, x, limit), np.where(seen, x, side * end)], axis=0)
    return interval_censored(*bounds)


def best_on_closed_arcs(x, limit, side):
    seen = side * x <= side * limit

    def loss(p):
        arc = abs(np.diff(stats.vonmises.cdf([limit, side * np.pi], *p))[0])
        return -stats.vonmises.logpdf(x[seen], *p).sum() - (~seen).sum() * np.log(arc)

    return optimize.minimize(loss, [2, 0.1], method="Nelder-Mead", options={"xatol": 1e-5}).x


@pytest.mark.parametrize("side", [1, -1])
def test_concentrated_angles_fit_and_score_alike_on_any_turn(side):
    x = stats.vonmises.rvs(6, size=80, random_state=0)
    fit = CensoredMLE("von_mises").fit(censored(x + 2 * TURN, 0.1 + 2 * TURN, side))
    assert_allclose(fit.params_ - [0, 2 * TURN], best_on_closed_arcs(x, 0.1, side), atol=1e-3)
    for turns in -1, 0, 2:
        y = censored(x + turns * TURN, 0.1 + turns * TURN, side)
        assert len(x) * fit.score(y) == pytest.approx(fit.log_likelihood_)


@pytest.mark.parametrize("side", [1, -1])
def test_spread_angles_need_closed_arcs(side):
    x = stats.vonmises.rvs(0.5, size=200, random_state=1)
    with pytest.raises(ValueError, match="a circle has no end"):
        CensoredMLE("von_mises").fit(censored(x, side, side))
    fit = CensoredMLE("von_mises").fit(censored(x, side, side, end=np.pi))
    assert_allclose(fit.params_, best_on_closed_arcs(x, side, side), atol=1e-3)


def test_a_small_pull_of_the_open_ends_is_reported():
    x = stats.vonmises.rvs(1, size=200, random_state=1)
    with pytest.warns(UserWarning, match="loc may be off by"):
        CensoredMLE("von_mises").fit(censored(x, 1, 1))


def test_an_open_window_must_hold_its_row():
    x = stats.vonmises.rvs(8, size=40, random_state=0) + 5
    with pytest.raises(ValueError, match="both entry and cutoff"):
        CensoredMLE("von_mises").fit(interval_censored(x, x, entry=0))


def test_calibration_does_not_depend_on_the_turn():
    x = stats.vonmises.rvs(4, loc=np.pi, size=100, random_state=0)  # both sides of the cut
    predicted = CensoredMLE("von_mises").fit(x).predict_distribution()
    assert d_calibration(x, predicted).pvalue > 0.05
    assert_allclose(d_calibration(x, predicted).pvalue, d_calibration(x % TURN, predicted).pvalue)
