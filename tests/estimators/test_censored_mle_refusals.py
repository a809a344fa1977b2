"""What CensoredMLE refuses or warns of: bad input, and fits that reach no maximum."""

import numpy as np
import pytest
from scipy import stats
from sklearn.exceptions import ConvergenceWarning

from skcensor import (
    CensoredMLE,
    interval_censored,
    right_censored,
)
from skcensor.exceptions import NoFiniteEstimateError
from tests.estimators.censored_mle_samples import rng

INF = np.inf


@pytest.mark.parametrize(
    ("name", "y", "cause"),
    [
        ("negative_binomial", rng().binomial(10, 0.5, 100), "n tends to inf"),
        ("zeta", np.ones(10), "a tends to inf"),
        ("cauchy", [0, 0, 0, 0, 1, 2], "scale tends to 0"),
        ("gompertz", rng().weibull(0.7, 100), "shape tends to inf"),
        ("asymmetric_laplace", rng().exponential(size=30), "shape tends to 0"),
        ("generalized_pareto", rng().beta(1, 0.5, 100), "approaches the largest value"),
        ("weibull_3p", 5 + rng().weibull(0.6, 100), "approaches the smallest value"),
        ("gumbel", [2.0], "1 sample"),
        ("gumbel", [2.0, 2.0], "spread shrinks to zero"),
        ("gumbel", right_censored([1, 2], [0, 0]), "no events"),
        ("gumbel", interval_censored([-INF, -INF], [1, 2]), "left-censored"),
        ("gumbel", interval_censored([-INF, 3], [2, INF]), "scale tends to inf"),
    ],
)
def test_a_fit_without_a_maximum_is_named(name, y, cause):
    with pytest.raises(NoFiniteEstimateError, match=cause):
        CensoredMLE(name).fit(y)


class _Overflowing(stats.rv_continuous):
    """A gamma law whose formula fails above a shape of 3."""

    def _pdf(self, x, a):
        return np.where(a > 3, np.inf, stats.gamma.pdf(x, a))


def test_an_overflow_is_not_taken_for_a_maximum():
    model = CensoredMLE(_Overflowing(a=0), fixed={"loc": 0, "scale": 1})
    with pytest.warns(ConvergenceWarning, match="stopped short"):
        assert not model.fit(rng().gamma(6, size=30)).converged_


def test_stopping_short_warns():
    with pytest.warns(ConvergenceWarning, match="stopped short"):
        fit = CensoredMLE("gumbel", max_iter=1).fit(rng().normal(size=50))
    assert not fit.converged_ and fit.n_iter_ == 1


@pytest.mark.parametrize(
    ("options", "y", "message"),
    [
        ({"distribution": "poisson"}, [1, 2.5], "no whole number in row 1"),
        ({"distribution": "zeta"}, [0, 2], "support of 'zeta' in row 0: it starts at 1"),
        ({"distribution": "borel_tanner"}, [0, 1, 2, 3, 5], "row 0: it starts at 1"),
        ({"distribution": "lost_games"}, [1, 0, 2], "row 1: it starts at 1"),
        ({"distribution": "generalized_lost_games"}, [-1, 0, 2], "row 0: it starts at 0"),
        ({"distribution": "beta"}, [0.2, 1.0], "row 1: it starts at 0 and ends at 1"),
        ({"distribution": "binomial", "fixed": {"n": 3}}, [1, 4], "ends at 3"),
        ({"distribution": "frechet"}, [1, -2], "negative time in row 1"),
        ({"distribution": "weibull_3p"}, [-1, 2, 3], "Lower min_threshold"),
        ({"distribution": "gumbel", "min_threshold": 1}, [1, 2], "min_threshold applies"),
        ({"distribution": "gamma", "gauge_length": 2}, [1, 2], "gauge_length applies"),
        ({"gauge_length": 0}, [1, 2], "gauge_length must"),
        ({"distribution": "gamma", "bias_correction": True}, [1, 2], "bias_correction applies"),
        ({"fixed": {"shape": 2}, "bias_correction": True}, [1, 2], "with fixed parameters"),
        ({"initial": {"rate": 2}}, [1, 2], "initial names 'rate'"),
        ({"distribution": "uniform", "fixed": {"scale": 1}}, [1, 3], "no parameters of 'uniform'"),
    ],
)
def test_bad_input_is_named(options, y, message):
    with pytest.raises(ValueError, match=message):
        CensoredMLE(**options).fit(y)


def test_rows_without_weight_may_lie_anywhere():
    fit = CensoredMLE("poisson").fit([1, 3, -2.5], sample_weight=[1, 1, 0])
    assert fit.mu_ == pytest.approx(2)


def test_scipys_new_kind_of_distribution_is_told_the_classic_one():
    with pytest.raises(ValueError, match="an rv_continuous or rv_discrete"):
        CensoredMLE(stats.Normal).fit([1, 2, 3])
