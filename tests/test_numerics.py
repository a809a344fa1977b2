import numpy as np
from numpy.testing import assert_allclose
from scipy import special

from skcensor._numerics.roots import find_peaks, find_roots
from skcensor._numerics.tanh_sinh import tanh_sinh
from skcensor._ranges import Range


def test_each_cell_has_its_own_root():
    cubes = np.array([[1.0, 8.0, 1e6], [-27.0, 0.001, 64.0]])
    ends = np.full(cubes.shape, 10.0)
    expected = np.where(cubes > 1000, np.nan, np.cbrt(cubes))
    assert_allclose(find_roots(lambda x: x**3 - cubes, -ends, ends), expected, rtol=1e-12)


def test_each_cell_has_its_own_peak_or_else_an_end():
    centres = np.array([0.3, -1.7, 9.0])
    grid = np.linspace(-4, 4, 5)[:, None] + np.zeros(3)
    places, heights = find_peaks(lambda x: (x - centres) - np.exp(x - centres), grid)
    assert_allclose(places, [0.3, -1.7, 4], atol=1e-6)
    assert_allclose(heights, [-1, -1, -5 - np.exp(-5)], rtol=1e-12)


def test_tanh_sinh_takes_singular_ends():
    nodes, complements, weights = tanh_sinh(-40, 40, gap=0.1)
    assert_allclose(weights @ (nodes**-0.5 * complements**-0.25), special.beta(0.5, 0.75), 1e-12)


@np.errstate(all="ignore")
def test_wald_limits_step_in_the_log_or_the_logit():
    ranges = Range(np.array([-np.inf, 1, -np.inf, 0]), np.array([np.inf, np.inf, 5, 4]))
    expected = [3 + 1, 1 + 2 * np.exp(1 / 2), 5 - 2 * np.exp(-1 / 2)]
    expected.append(4 * special.expit(np.log(3) + 4 / 3))
    assert_allclose(ranges.wald_limit(np.full(4, 3.0), np.full(4, 0.5), z=2), expected)
    assert_allclose(ranges.from_line(ranges.to_line(np.full(4, 3.0))), 3)
