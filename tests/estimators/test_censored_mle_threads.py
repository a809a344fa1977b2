"""Fits in the catalogue are quiet without touching the warning filters, which threads share."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import CensoredMLE

SAMPLE = np.random.default_rng(0).gamma(3, size=30)


def test_fits_in_threads_leave_the_warning_filters_alone():
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        fits = list(pool.map(lambda _: CensoredMLE("gumbel").fit(SAMPLE), range(12)))
    assert warnings.filters == before
    for fit in fits:
        assert_allclose(fit.params_, stats.gumbel_r.fit(SAMPLE), rtol=1e-6)


def test_the_filters_do_not_change_even_during_a_fit():
    """Threads show a change only by luck of timing. A law that looks for itself always sees it."""
    seen = set()

    class Watching(type(stats.gamma)):
        def _argcheck(self, a):
            seen.add(tuple(warnings.filters))
            return a > 0

    CensoredMLE(Watching(a=0, name="watching"), fixed={"loc": 0}).fit(SAMPLE)
    assert seen == {tuple(warnings.filters)}


@pytest.mark.filterwarnings("error")
def test_erlangs_shape_is_known_to_be_whole_without_a_warning():
    with pytest.raises(ValueError, match="needs a known shape"):
        CensoredMLE(stats.erlang).fit(SAMPLE)
    fit = CensoredMLE(stats.erlang, fixed={"shape": 3, "loc": 0}).fit(SAMPLE)
    assert fit.scale_ == pytest.approx(SAMPLE.mean() / 3)


@pytest.mark.filterwarnings("error")
def test_scipy_does_not_warn_of_the_inverse_gaussians_trial_quantiles():
    """Its ppf warns near 0.83 at a shape of 30, and a start for two values asks for it."""
    x = np.array([1.0, 2.0])
    fit = CensoredMLE("inverse_gaussian").fit(x)
    scale = 1 / np.mean(1 / x - 1 / x.mean())
    assert_allclose(fit.params_, [x.mean() / scale, scale], rtol=1e-6)
