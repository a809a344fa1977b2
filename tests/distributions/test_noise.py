"""Each noise against 40-digit arithmetic, far into both tails."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.distributions._analytic.log_gamma import LogGamma
from skcensor.distributions._analytic.noise import ExtremeValue, Logistic, Normal

mp = pytest.importorskip("mpmath").mp.clone()
mp.dps = 40
STEP = mp.mpf("1e-10")  # At 40 digits, central differences with this step keep about 20.
EXACT = {
    "weibull": (
        lambda z: z - mp.exp(z),
        lambda z: -mp.exp(z),
        lambda z: mp.log(-mp.expm1(-mp.exp(z))),
    ),
    "lognormal": (
        lambda z: mp.log(mp.npdf(z)),
        lambda z: mp.log(mp.ncdf(-z)),
        lambda z: mp.log(mp.ncdf(z)),
    ),
    "loglogistic": (
        lambda z: z - 2 * mp.log1p(mp.exp(z)),
        lambda z: -mp.log1p(mp.exp(z)),
        lambda z: -mp.log1p(mp.exp(-z)),
    ),
}


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize("z", [-800.0, -30.0, -2.0, 0.0, 0.7, 3.0, 25.0])
def test_simple_noises(name, z):
    noise = ANALYTIC_FAMILIES[name].noise
    for ours, exact in zip((noise.log_pdf, noise.log_sf, noise.log_cdf), EXACT[name], strict=True):
        expected = [float(value) for value in mp.diffs(exact, z, 2)]
        assert_allclose(np.hstack(ours(np.array([z]), None)), expected, rtol=1e-9, atol=1e-15)


def log_gamma_tail(z, q, upper):
    a = 1 / mp.mpf(q) ** 2
    x = a * mp.exp(q * z)
    return mp.log(mp.gammainc(a, *((x, mp.inf) if upper == (q > 0) else (0, x)), regularized=True))


def log_gamma_jet(z, q, upper):
    """The log tail, then its derivatives by z, zz, q, zq and qq, from seven values."""

    def at(z_steps, q_steps):
        return log_gamma_tail(z + z_steps * STEP, q + q_steps * STEP, upper)

    centre = at(0, 0)

    def along(z_steps, q_steps):
        ahead = at(z_steps, q_steps)
        behind = at(-z_steps, -q_steps)
        return (ahead - behind) / (2 * STEP), (ahead - 2 * centre + behind) / STEP**2

    by_z, by_zz = along(1, 0)
    by_q, by_qq = along(0, 1)
    _, diagonal = along(1, 1)
    by_zq = (diagonal - by_zz - by_qq) / 2
    return [float(value) for value in (centre, by_z, by_zz, by_q, by_zq, by_qq)]


@pytest.mark.parametrize("q", [-2.0, -0.3, 0.05, 0.15, 0.17, 0.7, 1.01, 4.5, 20.0])
@pytest.mark.parametrize("upper", [True, False])
def test_incomplete_gamma_and_its_shape_derivatives(q, upper):
    z = np.array([-40, -3, -0.2, 0.0, 0.03, 0.4, 1.5, 3, 9])
    z = z[(q * z < 14) & (q * z > -200)]
    tail = LogGamma().log_sf if upper else LogGamma().log_cdf
    expected = np.transpose([log_gamma_jet(mp.mpf(at), mp.mpf(q), upper) for at in z])
    for shape in np.float64(q), np.full(len(z), q):
        assert_allclose(tail(z, shape), expected, rtol=1e-8, atol=1e-13)
    assert_allclose(LogGamma().log_tail(z, q, upper), expected[0], rtol=1e-11, atol=1e-30)


def test_log_gamma_passes_smoothly_through_the_normal():
    z, noise, normal = np.linspace(-8, 8, 17), LogGamma(), ANALYTIC_FAMILIES["lognormal"].noise
    for name in "log_pdf", "log_sf", "log_cdf":
        jet = np.array(getattr(noise, name)(z, np.float64(0)))
        assert_allclose(jet[:2], getattr(normal, name)(z, None)[:2], rtol=1e-11)
        above, below = (np.array(getattr(noise, name)(z, np.float64(q))) for q in (1e-6, -1e-6))
        assert_allclose((above - below)[[0, 1, 3]] / 2e-6, jet[3:], rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("q", [-3.0, -0.005, 0.0, 1e-7, 0.02, 1.0, 4.5, 30.0])
def test_log_gamma_quantiles_invert_the_tail(q):
    log_sf = -np.array([1e-200, 1e-30, 1e-5, 0.3, 0.7, 5, 100, 650, 5000, 1e6])
    z = LogGamma().inverse_log_sf(log_sf, q)
    assert_allclose(LogGamma().log_tail(z, q, True), log_sf, rtol=1e-8)


SCIPY_LAWS = {ExtremeValue: stats.gumbel_l, Normal: stats.norm, Logistic: stats.logistic}


def test_every_noise_has_its_mean_checked():
    used = {type(family.noise) for family in ANALYTIC_FAMILIES.values()}
    assert used == {*SCIPY_LAWS, LogGamma}


@pytest.mark.parametrize("noise", SCIPY_LAWS)
def test_means_of_simple_noises(noise):
    assert_allclose(noise().mean(None), SCIPY_LAWS[noise].mean(), atol=1e-15)


@pytest.mark.parametrize("q", [-2.0, -0.3, -0.05, 0.02, 0.15, 0.17, 1.0, 4.5])
def test_mean_of_the_log_gamma(q):
    """The noise is log(q**2 G) / q, for a gamma variable G of shape 1 / q**2."""
    expected = (stats.loggamma.mean(1 / q**2) + np.log(q**2)) / q
    assert_allclose(LogGamma().mean(np.float64(q)), expected, rtol=1e-9)


@pytest.mark.parametrize("q", [-1e-9, 0.0, 1e-6])
def test_mean_of_the_log_gamma_near_the_normal(q):
    """SciPy's form cancels here. The mean is -q / 2 to first order."""
    assert_allclose(LogGamma().mean(np.float64(q)), -q / 2, rtol=1e-9)
