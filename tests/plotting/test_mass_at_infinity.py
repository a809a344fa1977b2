"""The default ranges of the plots suit a model under which some units never fail."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from skcensor import right_censored
from skcensor._ranges import Range
from skcensor._records.record import FitRecord
from skcensor._records.uncertainty import Uncertainty
from skcensor.distributions._laws.base import RowLaws
from skcensor.estimators._regression import RegressionEstimator
from skcensor.plotting import (
    CensoredDataDisplay,
    HazardCurveDisplay,
    ProbabilityPlotDisplay,
    SurvivalCurveDisplay,
)

LIFE = stats.weibull_min(2, scale=10)


class ShareFailsLaws(RowLaws):
    """A share of each row's units has the life LIFE, and the rest never fail."""

    def __init__(self, share, n_rows):
        super().__init__(n_rows)
        self.share = share

    def log_pdf(self, t):
        return np.log(self.share) + LIFE.logpdf(t)

    def log_sf(self, t):
        return np.log1p(-self.share * LIFE.cdf(t))


@dataclass(kw_only=True, eq=False)
class ShareFailsRecord(FitRecord):
    def distribution(self, params, X, n_rows):
        shift = np.zeros((1, 1)) if X is None else X
        return ShareFailsLaws(special.expit(params[0] + shift), n_rows)


class KnownShare(RegressionEstimator):
    """The share that fails is given, not estimated. The one feature shifts its logit."""

    def __init__(self, share=0.5):
        self.share = share

    def fit(self, X, y=None, sample_weight=None):
        _, target, _ = self._start_fit(X, y, sample_weight)
        record = ShareFailsRecord(
            family="share_fails",
            names=["logit"],
            params=special.logit([self.share]),
            ranges=Range(np.array([-np.inf]), np.array([np.inf])),
            uncertainty=Uncertainty.from_root(np.array([[0.1]]), np.ones(1)),
            log_likelihood=np.nan,
            n_observations=len(target),
            degrees_of_freedom=1,
        )
        self._store(record)
        return self


def simulate(shares):
    rng = np.random.default_rng(0)
    life = LIFE.rvs(len(shares), random_state=rng)
    failed = rng.random(len(shares)) < shares
    return right_censored(np.where(failed, life, 50), failed)


X = np.linspace(-2, 2, 2000)[:, None]
Y = simulate(special.expit(X[:, 0]))
SHARES = [0.999, 0.7, 0.03, 0.0005]


@pytest.mark.parametrize("share", SHARES)
@pytest.mark.parametrize("kind", [SurvivalCurveDisplay, HazardCurveDisplay])
def test_a_curve_runs_until_99_percent_of_the_failures(ax, kind, share):
    display = kind.from_estimator(KnownShare(share).fit(Y), ax=ax)
    assert_allclose(display.times[[0, -1]], [0, LIFE.ppf(0.99)], rtol=1e-8)


def test_rows_are_ranked_though_their_medians_are_infinite(ax):
    model = KnownShare(0.05).fit(X, Y)
    display = SurvivalCurveDisplay.from_estimator(model, X, times=[100], kind="cdf", ax=ax)
    shifts = np.quantile(X, [0.95, 0.75, 0.5, 0.25, 0.05])
    assert_allclose(display.values[:, 0], special.expit(special.logit(0.05) + shifts), rtol=0.01)


@pytest.mark.parametrize("share", SHARES)
def test_the_line_is_straight_on_its_paper_and_then_levels_off(ax, share):
    y = simulate(np.full(20_000, share))
    display = ProbabilityPlotDisplay.from_estimator(KnownShare(share).fit(y), y, ax=ax)
    times, probabilities = display.line_.get_data()
    assert_allclose(probabilities, share * LIFE.cdf(times), rtol=1e-8)
    assert times[-1] >= min(display.times[-1], LIFE.ppf(0.9999))
    assert ax.get_ylim()[0] < display.probabilities[0]
    assert ax.get_ylim()[1] > display.probabilities[-1]

    early = times < LIFE.ppf(0.9)
    across, up = ax.transData.transform(np.column_stack([times, probabilities])[early]).T
    assert_allclose(up, np.polyval(np.polyfit(across, up, 1), across), atol=1e-4)


def test_points_above_the_ceiling_have_a_place(ax):
    y = simulate(np.full(500, 0.6))
    display = ProbabilityPlotDisplay.from_estimator(KnownShare(0.5).fit(y), y, ax=ax)
    assert display.probabilities[-1] > 0.55
    on_screen = ax.transData.transform(display.points_.get_xydata())
    assert all(ax.bbox.contains(*point) for point in on_screen)
    assert (np.diff(on_screen[:, 1]) > 0).all()


def test_failures_beyond_the_mean_rows_ceiling_still_count_as_survivors(ax):
    display = ProbabilityPlotDisplay.from_estimator(KnownShare(0.5).fit(X, Y), X, Y, ax=ax)
    assert_allclose(display.probabilities, 0.5 * LIFE.cdf(display.times), atol=0.03)


def test_a_small_share_has_paper_without_any_failure(ax):
    y = right_censored([1, 2], [0, 0])
    display = ProbabilityPlotDisplay.from_estimator(KnownShare(0.0005).fit(y), y, ax=ax)
    assert display.line_times[0] < LIFE.ppf(0.01)
    assert display.line_times[-1] > LIFE.ppf(0.9)


def test_infinite_medians_leave_the_axis_to_the_data(ax):
    y = right_censored([4, 9, 50], [1, 1, 0])
    display = CensoredDataDisplay.from_estimator(KnownShare(0.3).fit(y), y, ax=ax)
    assert np.isinf(display.predicted).all()
    assert 50 < ax.get_xlim()[1] < 60
